"""The rings model: z' = (a + i + b|z|^2 - |z|^4) z + k z(t - tau) has circles for orbits."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq, newton
from support import system

pytestmark = pytest.mark.filterwarnings("ignore::hopfgen.HopfgenWarning")


def rings(**values):
    return system("rings").with_parameters(values)


def squared_radii(a, b):
    roots = np.roots([-1, b, a])
    return sorted(root.real for root in roots if not root.imag and root.real > 0)


def a_for(squared_radius, b):
    return squared_radius**2 - b * squared_radius


@pytest.mark.parametrize("seed", range(4))
def test_both_sides_of_a_fold_in_any_units(seed):
    generator = np.random.default_rng(seed)
    b, unit, pace = generator.uniform(0.5, 1.2), *10 ** generator.uniform(-8, 8, 2)
    a = -generator.uniform(0.1, 0.9) * b**2 / 4
    result = rings(b=b, unit=unit, pace=pace).orbits("a", (-1, 0.5), at=a)
    (fold,) = result.events
    assert (fold.kind, fold.value) == ("fold", pytest.approx(-(b**2) / 4, rel=1e-8))
    assert fold.orbit.max["x"] == pytest.approx(math.sqrt(b / 2), rel=1e-6)
    assert fold.orbit.multipliers[:2] == pytest.approx([1, 1], abs=1e-6)
    assert [orbit.stable for orbit in result.orbits] == [False, True]
    for orbit, square in zip(result.orbits, squared_radii(a, b), strict=True):
        assert orbit.value == a
        assert orbit.period == pytest.approx(2 * math.pi / pace, rel=1e-9)
        assert orbit.max["y"] == pytest.approx(unit * math.sqrt(square), rel=1e-8)
        radial = math.exp(4 * math.pi * square * (b - 2 * square))
        assert orbit.multipliers[:2] == pytest.approx(sorted([1, radial])[::-1], abs=1e-7, rel=1e-7)


def test_the_steps_do_not_depend_on_units():
    plain, scaled = (
        model.orbits("a", (-1, 0.5)).orbits for model in (rings(), rings(unit=1e9, pace=1e-6))
    )
    assert [o.value for o in scaled] == pytest.approx([o.value for o in plain], abs=1e-7)


def test_an_invading_state_gives_a_branch_point():
    _, event = rings(threshold=0.8).orbits("a", (-1, 0.5)).events
    assert (event.kind, event.value) == ("branch_point", pytest.approx(a_for(0.8, 1), rel=1e-7))


def test_a_fold_just_outside_the_range_ends_the_branch():
    result = rings().orbits("a", (-0.24999, 0.5))
    assert (result.branches[0].end.reason, result.branches[0].end.value) == ("range", -0.24999)
    assert not result.events
    assert not any(orbit.stable for orbit in result.orbits)


def test_a_branch_between_two_hopf_points_is_followed_once():
    result = rings(b=-1, c=1).orbits("a", (-1, 2), at=1 - 1e-6)
    (branch,), (orbit,) = result.branches, result.orbits
    assert (branch.start.value, branch.end.value) == pytest.approx((0, 1), abs=1e-12)
    assert branch.end.reason == "hopf"
    (square,) = squared_radii(orbit.value - orbit.value**2, -1)
    assert orbit.max["x"] == pytest.approx(math.sqrt(square), rel=1e-6)
    assert orbit.stable


def test_a_torus_point_matches_the_rotating_frame():
    """There the wave is an equilibrium, whose exponents solve a 2 by 2 determinant."""
    k = 0.3
    model = rings(a=-0.1, b=-1, k=k)
    (event,) = model.orbits("tau", (3, 10.6), max_branches=1).events
    tau = event.value
    omega = brentq(lambda w: w - 1 + k * math.sin(w * tau), 0.7, 2 * math.pi / event.period + 1e-3)
    (square,) = squared_radii(-0.1 + k * math.cos(omega * tau), -1)

    def determinant(root):
        lagged = k * (np.exp(-root * tau) - 1)
        plain = root - lagged * math.cos(omega * tau)
        return (plain + 2 * square * (1 + 2 * square)) * plain + (
            lagged * math.sin(omega * tau)
        ) ** 2

    pair = next(m for m in event.orbit.multipliers if m.imag > 0)
    guesses = (np.log(pair) + 2j * math.pi * np.arange(-2, 3)) / event.period
    root = newton(determinant, min(guesses, key=lambda guess: abs(determinant(guess))), tol=1e-13)
    assert event.kind == "torus"
    assert event.period == pytest.approx(2 * math.pi / omega, rel=1e-8)
    assert root.real * event.period == pytest.approx(0, abs=1e-6)
    assert np.exp(root * event.period) == pytest.approx(pair, abs=1e-6)


def test_the_period_grows_without_bound_before_a_saddle_node_on_the_circle():
    result = rings(b=-1, drag=1.5).orbits("a", (-1, 2))
    end = result.branches[0].end
    assert (end.reason, end.value) == ("period", pytest.approx(a_for(1 / 1.5**2, -1), rel=1e-3))
    for orbit in result.orbits:
        (square,) = squared_radii(orbit.value, -1)
        assert orbit.period == pytest.approx(2 * math.pi / math.sqrt(1 - 2.25 * square), rel=1e-7)


def test_a_branch_stops_short_of_a_pole():
    result = rings(b=-1, pole=1.5).orbits("a", (-1, 2), at=0.645)
    end = result.branches[0].end
    assert (end.reason, end.value) == ("pole", pytest.approx(a_for(1 / 1.5**2, -1), rel=1e-2))
    assert result.orbits == []
    assert any("beyond its computed part" in warning for warning in result.warnings)


def test_an_isola_is_found_by_simulation_and_closes():
    """The growth rate at the origin is at most -0.075, so there is no Hopf point."""
    model = rings(a=0.25, c=2, k=-0.2, tau=0)
    assert "no Hopf point" in model.orbits("a", (-1, 1)).warnings[-1]
    result = model.orbits("a", (-1, 1), from_simulation=60, at=0.25)
    (branch,) = result.branches
    assert branch.end.reason == "closed"
    folds = sorted(event.value for event in result.events)
    assert folds == pytest.approx(sorted(np.roots([-2, 1, 0.05])), rel=1e-7)
    radii = sorted(orbit.max["x"] ** 2 for orbit in result.orbits)
    assert radii == pytest.approx(squared_radii(-0.075, 1), rel=1e-7)


@pytest.mark.parametrize("start", [-0.1, 0.5])
def test_a_simulated_orbit_is_followed_both_ways(start):
    (branch,) = rings(a=start).orbits("a", (-1, 0.5), from_simulation=60).branches
    assert (branch.start.reason, branch.end.reason) == ("hopf", "range")
    assert [event.kind for event in branch.events] == ["fold"]
    assert [o.stable for o in branch.orbits] == [o.max["x"] ** 2 > 0.5 for o in branch.orbits]
    assert branch.outline.stable == list(branch.outline.max[:-1, 0] ** 2 > 0.5 - 1e-6)


def test_a_degenerate_hopf_point_gets_a_message():
    result = rings(b=0).orbits("a", (-1, 1))
    assert result.branches == []
    assert "degenerate" in result.warnings[-1]


def test_a_fold_close_to_the_hopf_point_is_not_skipped():
    (fold,) = rings(b=1e-3).orbits("a", (-1, 1e-3)).events
    assert fold.value == pytest.approx(-0.25e-6, rel=1e-4)


@pytest.mark.parametrize("degree", [3, 4])
def test_a_fixed_mesh_converges_at_its_order_and_knows_its_error(degree):
    errors = []
    for intervals in (16, 32):
        (orbit,) = rings(b=-1).orbits("a", (-1, 2), at=2, intervals=intervals, degree=degree).orbits
        t = np.linspace(0, orbit.period, 2001)
        x, y, _ = orbit(t)
        wave = (x + 1j * y) * np.exp(-2j * math.pi * t / orbit.period)
        errors.append(np.abs(wave - np.exp(1j * np.angle(wave.mean()))).max() / 2)
        assert 0.2 < orbit.error / errors[-1] < 5
    assert math.log2(errors[0] / errors[1]) == pytest.approx(degree + 1, abs=0.5)
