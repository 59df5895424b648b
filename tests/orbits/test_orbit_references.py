"""Orbits against other programs, the normal form, and simulation."""

import dataclasses

import numpy as np
import pytest
from support import reference, system

import hopfgen
from hopfgen.orbits import measure_onset

pytestmark = pytest.mark.filterwarnings("ignore::hopfgen.HopfgenWarning")

# A range about each model's first change of stability.
ONSETS = [
    ("seis", "tau", (5.3, 6)),
    ("seir_incidence", "tau", (3, 3.17)),
    ("seir_latent", "tau", (20, 30)),
    ("seir_logistic", "tau", (30, 40)),
    ("siqr", "tau1", (0.3, 0.5)),
    ("siqr", "tau1,tau2", (0.3, 0.5)),
    ("closed_sirs", "tau", (4, 4.6)),
    ("survival", "tau", (0.5, 1)),
    ("brusselator", "b", (3, 4)),
]


def first_point(model, vary, bounds):
    return next(point for point in model.hopf(vary, bounds) if point.changes_stability)


def distance_after(model, orbit, periods):
    """Run from the orbit; return the largest departure from it, in swings."""
    run = model.simulate(periods * orbit.period, history=orbit, rtol=1e-11)
    swings = np.array([orbit.max[name] - orbit.min[name] for name in model.states])
    return (np.abs(run.y - orbit(run.t)).max(axis=1) / swings).max()


def late_peaks(model, until):
    run = model.simulate(until, rtol=1e-10)
    x = run(np.linspace(until - 40, until, 400_001))[0]
    peaks = x[1:-1][(x[1:-1] > x[:-2]) & (x[1:-1] >= x[2:])]
    return peaks[peaks > 1.1]


@pytest.mark.parametrize("expected", reference("orbits"), ids=lambda row: row["model"])
def test_reference_orbits(expected):
    result = system(expected["model"]).orbits(
        expected["vary"], expected["range"], at=expected["value"]
    )
    (orbit,) = result.orbits
    assert orbit.value == expected["value"]
    assert orbit.period == pytest.approx(expected["period"], rel=1e-7)
    assert orbit.min == pytest.approx(expected["min"], rel=1e-5)
    assert orbit.max == pytest.approx(expected["max"], rel=1e-5)
    leading = expected.get("multipliers", [1])
    assert orbit.multipliers[: len(leading)] == pytest.approx(leading, rel=1e-5)
    assert orbit.stable == (max(leading) == 1)
    assert np.abs(orbit.multipliers - 1).min() < 1e-6


@pytest.mark.parametrize(("name", "vary", "bounds"), ONSETS)
def test_branches_agree_with_the_normal_form(name, vary, bounds):
    model = system(name)
    point = first_point(model, vary, bounds)
    onset = measure_onset(model, point)
    assert (onset.mu2, onset.T2) == pytest.approx((point.mu2, point.T2), rel=1e-5)

    near = point.value + point.mu2 * onset.orbits[-1].size ** 2 / 16
    result = model.orbits(vary, bounds, at=near)
    (orbit,) = result.orbits
    amplitudes, period = point.predict(near)
    assert {s: (orbit.max[s] - orbit.min[s]) / 2 for s in orbit.max} == pytest.approx(
        amplitudes, rel=2e-3
    )
    assert orbit.period - point.period == pytest.approx(period - point.period, rel=2e-3)
    (branch,) = result.branches
    assert orbit.stable == branch.orbits[0].stable == point.orbits_stable
    assert branch.end.reason == "range"
    assert max(orbit.multiplier_error for orbit in branch.orbits) < 1e-6


def test_onset_exposes_a_wrong_normal_form():
    model = system("seis")
    point = first_point(model, "tau", (0, 6))
    onset = measure_onset(model, dataclasses.replace(point, mu2=-3 * point.mu2, T2=0.0))
    assert (onset.mu2, onset.T2) == pytest.approx((point.mu2, point.T2), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "values", "vary", "bounds", "at"),
    [
        ("siqr", {}, "tau1,tau2", (0.3, 0.5), 0.5),
        ("closed_sirs", {}, "tau", (4, 4.6), 4.55),
        ("survival", {}, "tau", (0.5, 3), 2.5),
        ("seir_latent", {}, "tau", (22, 30), 23.0),
        ("duffing", {}, "tau", (7.1, 9), 8.0),
        ("moving_lag", {}, "k", (2, 4), 3.5),
        ("moving_lag", {"c": 0, "floor": -0.2}, "k", (2, 3), 2.8),
    ],
)
def test_orbits_solve_the_equations(name, values, vary, bounds, at):
    model = system(name).with_parameters(values)
    orbits = model.orbits(vary, bounds, at=at).orbits
    assert orbits
    for orbit in orbits:
        assert (
            distance_after(model.with_parameters(dict.fromkeys(vary.split(","), at)), orbit, 1)
            < 2e-6
        )


@pytest.mark.parametrize(
    ("name", "vary", "bounds", "at", "until"),
    [("siqr", "tau1", (0.3, 0.5), 0.5, 2500), ("moving_lag", "k", (2, 4), 3.0, 150)],
)
def test_a_long_simulation_settles_on_the_stable_orbit(name, vary, bounds, at, until):
    (orbit,) = system(name).orbits(vary, bounds, at=at).orbits
    run = system(name).with_parameters({vary: at}).simulate(until, rtol=1e-10)
    last = run(np.linspace(until - orbit.period, until, 20_001))
    assert orbit.stable
    assert last.min(axis=1) == pytest.approx(list(orbit.min.values()), rel=1e-6)
    assert last.max(axis=1) == pytest.approx(list(orbit.max.values()), rel=1e-6)
    assert last[:, 0] == pytest.approx(last[:, -1], rel=1e-6, abs=1e-7)


def test_simulation_confirms_the_first_period_doubling():
    model = system("mackey_glass")
    (event,) = model.orbits("tau", (0.3, 1.5)).events
    assert event.kind == "period_doubling"
    before, after = (
        late_peaks(model.with_parameters(tau=event.value + shift), 12_000)
        for shift in (-3e-3, 3e-3)
    )
    assert np.ptp(before) < 1e-5
    assert np.abs(np.diff(after)).min() > 5e-3
    assert np.ptp(after[::2]) < 1e-5

    single, double = model.orbits("tau", (0.3, 1.5), at=event.value + 3e-3, doublings=1).orbits
    assert (single.stable, double.stable) == (False, True)
    assert double.max["x"] == pytest.approx(after.max(), rel=1e-6)


def test_a_cascade_of_doublings_approaches_feigenbaums_ratio():
    result = system("mackey_glass").orbits("tau", (0.3, 1.65), doublings=3)
    gaps = np.diff([event.value for event in result.events])
    assert [branch.start.reason for branch in result.branches] == ["hopf", *3 * ["period_doubling"]]
    assert gaps[:-1] / gaps[1:] == pytest.approx([4.669, 4.669], rel=0.1)


def test_a_doubled_orbit_from_a_simulation_leads_back_to_its_doubling():
    model = system("mackey_glass").with_parameters(tau=1.4)
    (doubling,) = model.orbits("tau", (0.3, 1.5)).events
    (branch,) = model.orbits("tau", (1, 1.5), from_simulation=200).branches
    assert branch.start.reason == "period_halving"
    assert branch.start.value == pytest.approx(doubling.value, rel=1e-6)
    assert branch.start.period == pytest.approx(2 * doubling.period, rel=1e-6)


@pytest.mark.parametrize(("tau", "complaint"), [(0.2, "comes to rest"), (0.46, "has not settled")])
def test_a_simulation_without_an_orbit_is_explained(tau, complaint):
    with pytest.raises(hopfgen.ComputationError, match=complaint):
        system("mackey_glass").with_parameters(tau=tau).orbits("tau", (0, 3), from_simulation=80)


@pytest.mark.parametrize(
    ("name", "bounds", "state", "window"),
    [("seis", (4.8, 6), "I", (0.885, 0.895)), ("seir_incidence", (3, 3.163), "E", (1, 1.00001))],
)
def test_leaving_the_orthant_is_marked(name, bounds, state, window):
    result = system(name).orbits("tau", bounds)
    (event,), (branch,) = result.events, result.branches
    assert (event.kind, event.state) == ("leaves_orthant", state)
    assert window[0] < event.value / branch.start.value < window[1]
    assert event.orbit.min[state] == pytest.approx(0, abs=1e-5)
    reach = abs(event.value - branch.start.value)
    for orbit in branch.orbits:
        assert orbit.nonnegative == (abs(orbit.value - branch.start.value) < reach)


def test_a_conserved_total_stays_fixed_and_adds_no_multiplier():
    model = system("closed_sirs").with_parameters(tau=6)
    (orbit,) = model.orbits("history.S", (2000, 2400), at=2300).orbits
    assert orbit.y.sum(axis=0) == pytest.approx(2400, rel=1e-12)
    assert (np.abs(orbit.multipliers - 1) < 1e-5).sum() == 1


def test_a_deep_trough_keeps_its_digits():
    (orbit,) = system("hutchinson").orbits("tau", (1, 4), at=4).orbits
    run = system("hutchinson").with_parameters(tau=4).simulate(400, rtol=1e-12, atol=1e-300)
    least = run(np.linspace(300, 400, 400_001)).min()
    assert least < 1e-17
    assert orbit.min["x"] == pytest.approx(least, rel=1e-5, abs=0)
    assert orbit.nonnegative


def test_a_branch_ends_where_its_trough_has_lost_all_meaning():
    result = system("hutchinson").orbits("tau", (1, 7), step=0.2)
    assert result.branches[0].end.reason == "trough"
    assert 0 < result.orbits[-1].min["x"] < 1e-75
    assert any("incomplete" in warning for warning in result.warnings)


def test_a_delay_longer_than_the_period_repeats_the_first_branch():
    """An orbit for the delay tau also solves the equation for tau plus its period."""
    model = system("mackey_glass")
    (short,) = model.orbits("tau", (0.3, 0.7), at=0.6).orbits
    (long,) = model.orbits("tau", (3.5, 5), at=0.6 + 2 * short.period).orbits
    assert (long.period, long.max["x"]) == pytest.approx((short.period, short.max["x"]), rel=1e-7)
    assert long.unstable_multipliers == 4


@pytest.mark.parametrize(
    ("name", "bounds"),
    [("seir_latent", (25, 26)), ("mackey_glass", (19, 21)), ("switches", (23, 24))],
)
def test_multipliers_of_a_tiny_orbit_are_those_of_the_equilibrium(name, bounds):
    """They include modes that turn dozens of times in a period, and delays of many periods."""
    model = system(name)
    point = max(model.hopf("tau", bounds), key=lambda point: point.point[-1])
    near = point.value * (1 + 1e-7 * np.sign(point.mu2))
    (orbit,) = model.orbits("tau", bounds, at=near, hopf=[point], max_orbits=1).orbits
    edge = np.log(0.3) / max(point.period, point.value)
    roots = model.with_parameters(tau=point.value).roots(point.equilibrium, edge)
    expected = np.sort(np.exp(roots.real * point.period))[::-1]
    assert np.abs(orbit.multipliers[: len(roots)]) == pytest.approx(expected, abs=1e-5)


def test_a_branch_states_the_error_that_it_has():
    """In this model small local errors add up to a large shift of the delay."""
    model = system("seir_latent")
    for orbit in model.orbits("tau", (18, 30)).orbits[4::5]:
        (exact,) = model.orbits("tau", (18, 30), at=orbit.value, degree=10, step=0.3).orbits
        assert abs(orbit.period / exact.period - 1) < 5 * orbit.error < 5e-6


def test_mirror_images_are_separate_branches():
    """A double well has two equilibria with the same Hopf points."""
    model = system("duffing").with_parameters(a=-1, b=0.1)
    point = model.hopf("tau", (0, 3))[0]
    at = point.value + 0.01 * np.sign(point.mu2)
    first, second = model.orbits("tau", (point.value - 0.02, point.value + 0.02), at=at).orbits
    assert first.max["x"] == pytest.approx(-second.min["x"], rel=1e-7)
    assert first.max["x"] * second.max["x"] < 0
