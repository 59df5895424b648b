import numpy as np
import pytest
from support import system

import hopfgen

pytestmark = pytest.mark.filterwarnings("ignore:The search for equilibria is not exhaustive")


def linear(**entries):
    return system("two_lags").with_parameters(entries)


def unstable_roots_by_dense_winding(values, tau):
    """The argument principle on a fixed, fine contour, sharing nothing with hopfgen."""
    a, b, c = (np.array([[values[f"{m}{i}{j}"] for j in "12"] for i in "12"]) for m in "abc")
    d = np.diag([values["d11"], 0])
    radius = 1 + sum(np.abs(m).sum() for m in (a, b, c, d))
    arc = radius * np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 2000))
    points = np.concatenate([arc, 1j * np.linspace(radius, -radius, 40000)])[:, None, None]
    delayed = [np.exp(-points * lag) for lag in (tau, values["lag"], 2 * tau)]
    m = points * np.eye(2) - a - b * delayed[0] - c * delayed[1] - d * delayed[2]
    phase = np.unwrap(np.angle(m[:, 0, 0] * m[:, 1, 1] - m[:, 0, 1] * m[:, 1, 0]))
    return round((phase[-1] - phase[0]) / (2 * np.pi))


@pytest.mark.parametrize("seed", range(30))
def test_crossings_imply_the_independent_count_on_random_models(seed):
    generator = np.random.default_rng(seed)
    names = [name for name in linear().parameters if name[0] in "abcd"[: 2 + seed % 3]]
    values = dict(zip(names, generator.normal(size=len(names)), strict=True))
    model = linear(**values | {"a11": -abs(values["a11"]), "a22": -abs(values["a22"])})
    model = model.with_parameters(lag=generator.uniform(0, 3) * (seed % 2))
    (branch,) = model.analyze("tau", (0, 8)).scan.branches
    for index in np.argsort(np.diff(branch.values))[-3:]:
        tau = np.interp(generator.uniform(0.3, 0.7), [0, 1], branch.values[index : index + 2])
        expected = unstable_roots_by_dense_winding(model.parameters, tau)
        assert branch.unstable[index] == expected
        assert model.with_parameters(tau=tau).equilibria()[0].unstable_roots == expected


@pytest.mark.parametrize(
    ("a", "b", "verdict"),
    [
        (-2, 1, "stable for every delay"),
        (-1, -1, "stable for every delay"),  # the gain is exactly 1 at zero frequency
        (1, 0.5, "unstable for every delay"),
        (-1, 2, "unstable for every delay"),
        (-1, -2, None),
    ],
)
def test_scalar_equation_gets_its_textbook_verdict(a, b, verdict):
    assert linear(a11=a, b11=b).analyze("tau").scan.branches[0].verdict == verdict


def test_a_delay_that_stabilises_is_not_called_unstable_for_every_delay():
    model = linear(a11=0, a12=1, a21=-1, a22=0.1, b21=0.3)  # x'' - 0.1 x' + x = 0.3 x(t - tau)
    (branch,) = model.analyze("tau", (0, 0.1)).scan.branches
    assert (branch.verdict, branch.stable_intervals) == (None, [])
    assert len(model.analyze("tau", (0, 4)).scan.branches[0].stable_intervals) == 1


def test_the_quadrant_of_the_phase_is_kept():
    (point,) = linear(a11=0.5, b11=-1).hopf("tau", (0, 2))
    assert point.value == pytest.approx(np.arccos(0.5) / np.sqrt(0.75), rel=1e-13)
    first = linear(a11=-1, b11=2).hopf("tau", (0, 4))[0]
    assert first.value == pytest.approx((2 * np.pi - np.pi / 3) / np.sqrt(3), rel=1e-13)


@pytest.mark.parametrize("lag", [0, 1e-12])
@pytest.mark.parametrize("excess", [1e-3, 1e-7])
def test_two_frequencies_a_hair_apart_are_both_found(excess, lag):
    damping = 0.02
    gain = damping * np.sqrt(1 - damping**2 / 4) * (1 + excess)
    model = linear(a11=0, a12=1, a22=0, c21=-1, a21=0, b21=-gain, lag=lag)
    points = model.with_parameters(a22=-damping).hopf("tau", (0, 3))
    middle = 1 - damping**2 / 2
    half_gap = np.sqrt(gain**2 - damping**2 * (1 - damping**2 / 4))
    expected = np.sqrt([middle + half_gap, middle - half_gap])
    assert [point.omega for point in points] == pytest.approx(expected, rel=1e-8)
    assert [point.unstable_after for point in points] == [2, 0]


def test_stable_intervals_follow_the_switches():
    (branch,) = system("switches").analyze("tau", (0, 14)).scan.branches
    expected = [[0, 0.52823554], [2.94674281, 6.34132372], [9.87808291, 12.15441191]]
    np.testing.assert_allclose(branch.stable_intervals, expected, rtol=1e-8)


def test_a_double_root_is_degenerate_and_counts_twice():
    points = linear(a11=0, a22=0, b11=-1, b22=-1).hopf("tau", (0, 2))
    assert [point.criticality for point in points] == ["degenerate"] * 2
    assert points[-1].unstable_after == 4
    assert "multiple" in points[0].notes[0]


def test_a_root_on_the_axis_at_zero_delay_is_a_crossing_at_zero():
    model = linear(a11=0, a12=1, a21=-1, a22=0, b21=0.5)
    analysis = model.analyze("tau", (0, 1))
    assert [(p.value, p.direction) for p in analysis.hopf] == [(0, "stabilising")]
    assert analysis.scan.branches[0].stable_intervals == [(0, 1)]


def test_a_ring_solved_by_lu_matches_its_closed_form():
    gain, size = 1.05, 7
    omega = np.sqrt(gain**2 - 1)
    with pytest.warns(hopfgen.HopfgenWarning, match="not exhaustive"):
        (point,) = system("ring").with_parameters(gain=-gain).hopf("tau", (0, 2))
    tau = (np.pi / size - np.arctan(omega)) / omega
    assert (point.value, point.omega) == pytest.approx((tau, omega), rel=1e-12)
    np.testing.assert_allclose(
        point.q, (-np.exp(-1j * np.pi / size)) ** np.arange(size), rtol=1e-11
    )
    # tanh''' = -2, and every neuron contributes alike.
    assert point.c1 == pytest.approx(-(1 + 1j * omega) / (1 + tau * (1 + 1j * omega)), rel=1e-11)


def test_default_range_shows_the_first_loss_of_stability():
    analysis = system("seir_logistic").analyze()
    assert analysis.scan.range[0] == 0
    assert 38.16 < analysis.scan.range[1] < 400


def test_a_range_with_too_many_crossings_is_refused_at_once():
    with pytest.raises(hopfgen.InputError, match="choose a shorter one"):
        system("seis").hopf("tau", (0, 1e12))
