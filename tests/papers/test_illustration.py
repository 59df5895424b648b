import math
from dataclasses import replace

import numpy as np
import pytest
from support import system

from hopfgen import ComputationError, InputError
from hopfgen.illustration import illustrate
from hopfgen.illustration.scenes import outcome_of

T = np.linspace(0, 100, 4001)
WAVE = np.sin(3 * T)


def first_change(model, vary=None, bounds=None):
    return next(point for point in model.hopf(vary, bounds) if point.changes_stability)


def outcomes(pictures):
    return {scene.title: scene.outcome for scene in pictures.scenes}


@pytest.mark.parametrize(
    ("departure", "outcome"),
    [
        (np.exp(-0.001 * T) * WAVE, "decays"),
        (np.exp(-T), "decays"),
        (0 * T, "decays"),
        (0.01 + np.exp(-T) * WAVE, "decays"),
        (WAVE, "persists"),
        (np.tanh(T / 10) * WAVE, "persists"),
        (np.exp(0.001 * T) * WAVE, "grows"),
        (np.tanh(T), "settles elsewhere"),
    ],
)
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_outcomes_of_known_curves(departure, outcome, unit):
    assert outcome_of(unit * departure[None]) == outcome


@pytest.mark.parametrize("r", [1e-4, 1, 1e4])
def test_hutchinson_grows_to_its_classical_amplitude_in_any_unit_of_time(r):
    model = system("hutchinson").with_parameters(r=r, tau=1 / r)
    pictures = illustrate(model, first_change(model))
    assert outcomes(pictures)["below"] == "decays"
    above = pictures.scenes[-1]
    assert above.outcome == "persists"
    excess = r * above.system.parameters["tau"] - math.pi / 2
    swing = np.ptp(above.y[0, -500:]) / 2 / above.rest[0]
    assert swing == pytest.approx(math.sqrt(40 * excess / (3 * math.pi - 2)), rel=0.05)


def test_a_subcritical_point_gets_a_small_and_a_large_shock():
    model = system("seis")
    seen = outcomes(illustrate(model, first_change(model)))
    assert list(seen) == ["below, small shock", "below, large shock", "at", "above"]
    assert (seen["below, small shock"], seen["below, large shock"]) == ("decays", "blows up")
    assert seen["above"] == "blows up"


def test_each_side_of_every_switch_behaves_as_its_roots_say():
    model = system("switches")
    points = [point for point in model.hopf("tau", (0, 12)) if point.changes_stability]
    assert {point.direction for point in points} == {"stabilising", "destabilising"}
    for point in points:
        for scene in illustrate(model, point).scenes:
            if scene.title != "at" and "large" not in scene.title:
                assert (scene.outcome == "decays") == scene.system.equilibria()[0].stable


def test_an_equilibrium_that_moves_is_followed():
    model = system("seis").with_parameters(tau=5.5)
    for scene in illustrate(model, first_change(model, "gamma", (0.4, 0.6))).scenes[::3]:
        assert scene.rest == pytest.approx(scene.system.equilibria()[-1].point)


def test_tied_delays_move_together():
    model = system("siqr")
    below = illustrate(model, first_change(model, "tau1,tau2")).scenes[0]
    assert below.system.parameters["tau1"] == below.system.parameters["tau2"] < 0.4297
    assert below.outcome == "decays"


def test_slow_growth_is_owned_up_to_and_shocks_start_non_negative():
    model = system("seir_logistic")
    pictures = illustrate(model, first_change(model))
    assert any("slow" in warning for warning in pictures.warnings)
    assert all(scene.y[:, 0].min() > 0 for scene in pictures.scenes)


@pytest.mark.parametrize(("name", "rows"), [("hutchinson", 2), ("siqr", 5)])
def test_plot_has_a_row_for_each_state_and_a_portrait(name, rows):
    model = system(name)
    figure = illustrate(model, first_change(model)).plot()
    figure.draw_without_rendering()
    assert len(figure.axes) == 3 * rows


def test_points_that_cannot_be_shown_are_refused():
    model = system("seis")
    point = first_change(model)
    with pytest.raises(InputError, match="not one of this system"):
        illustrate(model.with_parameters(A=6), point)
    with pytest.raises(ComputationError, match="no single pair"):
        illustrate(model, replace(point, q=None, dlambda=None))
