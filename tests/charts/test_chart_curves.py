"""Curves are found without a starting point, and the stable region is the right one."""

import math

import numpy as np
import pytest
from matplotlib.path import Path
from support import system

SQUARE = ("p", -1, 1), ("q", -1, 1)
ISLANDS = {
    "hopf": lambda size: {"d0": size, "d0_ring": -1, "d2": -1},
    "fold": lambda size: {"c0": size, "c0_ring": -1, "c1": 0, "c2": -1},
    "transcritical": lambda size: {"c1": size, "c1_ring": -1, "c2": -1},
}


def chart(name, x, y, **values):
    return system(name).with_parameters(values).chart(x, y)


def stable_count(found, place):
    return sum(
        p.stable_equilibria for p in found.stable_region if Path(p.outline).contains_point(place)
    )


@pytest.mark.parametrize(
    ("kind", "radius", "moved"),
    [
        ("hopf", 0.003, {}),
        ("hopf", 0.5, {"shift": 2, "drift": 0.7}),
        ("fold", 0.03, {}),
        ("transcritical", 0.03, {}),
        ("transcritical", 0.3, {"shift": 2, "drift": 0.7}),
    ],
)
def test_closed_curves_are_found_once_even_between_the_lines(kind, radius, moved):
    found = chart("unfoldings", *SQUARE, p0=0.13, q0=0.4, **ISLANDS[kind](radius**2), **moved)
    (curve,) = found.curves
    assert (curve.kind, curve.closed, found.points, found.warnings) == (kind, True, [], [])
    np.testing.assert_allclose(
        np.hypot(curve.at["p"] - 0.13, curve.at["q"] - 0.4), radius, rtol=1e-8
    )
    disc = math.pi * radius**2 / 4
    expected = {"hopf": 1 - disc, "fold": disc, "transcritical": 1}[kind]
    assert found.stable_fraction == pytest.approx(expected, abs=0.02 * disc + 1e-5)


def test_hutchinsons_curves_are_hyperbolas_right_up_to_a_rate_of_zero():
    found = chart("hutchinson", ("r", 0, 3), ("tau", 0, 3))
    for curve, turn in zip(found.curves, (0, 1), strict=True):
        product = math.pi / 2 + 2 * math.pi * turn
        np.testing.assert_allclose(curve.at["r"] * curve.at["tau"], product, rtol=1e-11)
        assert [(s.criticality, s.unstable_roots) for s in curve.stretches] == [
            ("supercritical", 2 * turn)
        ]
    area = math.pi / 2 * (1 + math.log(18 / math.pi))
    assert found.stable_fraction == pytest.approx(area / 9, rel=1e-3)


def test_a_transcritical_curve_turns_backward_where_its_fold_begins():
    found = chart("treated_sis", ("beta", 0, 0.006), ("alpha", 0, 0.02))
    curves = {curve.kind: curve for curve in found.curves}
    threshold = curves["transcritical"]
    np.testing.assert_allclose(threshold.at["beta"], 0.003, rtol=1e-11)
    first, second = threshold.stretches
    assert {first.direction, second.direction} == {"forward", "backward"}
    assert threshold.at["alpha"][first.last] == pytest.approx(0.0015, rel=1e-6)
    assert curves["fold"].at["alpha"].min() == pytest.approx(0.0015, rel=1e-6)
    assert (found.points, found.warnings) == ([], [])


@pytest.mark.parametrize("shift", [0, 1])
def test_a_pitchfork_curve_and_the_hopf_curves_of_all_three_equilibria(shift):
    found = chart("unfoldings", ("d0", -1, 1), ("c1", -1, 1), c3=-1, d2=-1, shift=shift)
    assert sorted(curve.kind for curve in found.curves) == ["hopf", "hopf", "hopf", "pitchfork"]
    assert [point.kind for point in found.points] == ["bogdanov_takens"]
    assert found.stable_fraction == pytest.approx(5 / 8, rel=1e-6)  # d0 < max(0, c1)


def test_state_dependent_and_gamma_delays():
    found = chart("spread_lags", ("level", 0, 3), ("mean", 0, 6))
    (point,) = found.points
    assert point.at == pytest.approx({"level": math.pi - 2, "mean": 4}, rel=1e-10)
    assert {s.criticality for curve in found.curves for s in curve.stretches} == {None}
    assert "state-dependent" in found.warnings[0]


def test_a_region_that_ends_at_infinity_is_still_shaded_and_remarked_on():
    found = chart("unfoldings", ("c1", -1, 1), ("d0", -1, 1), c0=1, k1=1e-30)
    assert found.stable_fraction == pytest.approx(1 / 4, abs=0.01)
    assert "negative or infinite" in found.warnings[-1]


def test_the_chart_does_not_depend_on_units():
    plain, scaled = (
        chart("treated_sis", ("beta", 0, 0.006), ("tau", 0, 3), unit=unit) for unit in (1, 1e-8)
    )
    assert [p.at for p in scaled.points] == [pytest.approx(p.at, rel=1e-10) for p in plain.points]
    assert scaled.stable_fraction == pytest.approx(plain.stable_fraction, rel=1e-3)
    assert len(scaled.curves) == len(plain.curves) == 4


@pytest.mark.parametrize(
    ("name", "x", "y"),
    [
        ("siqr", ("tau1", 0, 12), ("tau2", 0, 8)),
        ("siqr", ("beta", 0, 0.004), ("tau1,tau2", 0, 5)),
        ("seis", ("beta", 0, 0.004), ("tau", 0, 30)),
        ("seir_latent", ("beta", 2, 10), ("tau", 0, 8)),
        ("duffing", ("a", -1, 1), ("b", -1, 1)),
    ],
)
def test_curves_and_shading_agree_with_the_analysis_at_random_places(name, x, y):
    found = chart(name, x, y)
    assert found.warnings == []
    generator = np.random.default_rng(0)
    for place in generator.uniform((x[1], y[1]), (x[2], y[2]), (15, 2)):
        values = {
            key: value
            for axis, value in zip((x, y), place, strict=True)
            for key in axis[0].split(",")
        }
        equilibria = system(name).with_parameters(values).equilibria()
        assert stable_count(found, place) == sum(e.stable for e in equilibria)
    # Along a line of delays the algebraic method lists every Hopf point.
    for value in generator.uniform(x[1], x[2], 3):
        expected = system(name).with_parameters({x[0]: value}).hopf(y[0], y[1:])
        hopf = [curve for curve in found.curves if curve.kind == "hopf"]
        assert sum(np.diff(curve.at[x[0]] < value).sum() for curve in hopf) == len(expected)


@pytest.mark.parametrize("seed", [12, 21, 27, 33])
def test_random_linear_models_leave_nothing_unexplained(seed):
    generator = np.random.default_rng(seed)
    values = {name: generator.normal() for name in system("two_lags").parameters}
    values |= {"tau": 1, "lag": generator.uniform(0, 2)}
    name = generator.choice(["a11", "b12", "c22"])
    found = chart("two_lags", (name, -2, 2), ("tau", 0, 4), **values)
    assert found.warnings == []
    expected = system("two_lags").with_parameters(values | {name: 0.77}).hopf("tau", (0, 4))
    hopf = [curve for curve in found.curves if curve.kind == "hopf"]
    assert sum(np.diff(curve.at[name] < 0.77).sum() for curve in hopf) == len(expected)
