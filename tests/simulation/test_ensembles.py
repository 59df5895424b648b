import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from support import system

from hopfgen import Crossing, InputError

SEIS = system("seis")
TIMES = np.linspace(0, 400, 9)
DELAYS = np.linspace(0, 8, 41)


def by_delay(**options):
    return SEIS.ensemble(400, parameters={"tau": DELAYS}, t_eval=TIMES, **options)


def test_members_equal_single_runs_and_failures_are_marked():
    members = by_delay()
    assert 0 < members.success.sum() < len(members)
    for index, tau in enumerate(DELAYS):
        run = SEIS.with_parameters(tau=tau).simulate(400, t_eval=TIMES)
        assert np.array_equal(members.y[index, :, : len(run.t)], run.y)
        assert np.isnan(members["F"][index, len(run.t) :]).all()
        assert (members.success[index], members.messages[index]) == (run.success, run.warnings)
    assert "members failed" in repr(members)


@pytest.mark.parametrize("threads", [2, 5])
def test_results_do_not_depend_on_the_threads(threads):
    assert np.array_equal(by_delay(threads=threads).y, by_delay(threads=1).y, equal_nan=True)


def test_process_pool():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert np.array_equal(by_delay(executor=pool).y, by_delay().y, equal_nan=True)


def test_histories_of_every_kind():
    grid = np.linspace(-2, 0, 300)
    histories = ["2*sin(t)", np.cos, (grid, np.sin(grid)), 0]
    members = system("sine").ensemble(5, histories=histories)
    t = members.t
    assert members["y"] == pytest.approx(
        np.array([2 * np.sin(t), np.cos(t), np.sin(t), 0 * t]), abs=1e-7
    )


def test_initial_values_events_and_sensitivities():
    members = system("jump_start").ensemble(
        1,
        parameters=[{"initial.u": value} for value in (1, 2, 3)],
        events=Crossing("u"),
        sensitivities=["initial.u"],
    )
    # The model is linear.
    assert members["u"] == pytest.approx(np.outer([1, 2, 3], members["u"][0]))
    assert members.sensitivity("u")[2, 0] == pytest.approx(members["u"][0])
    assert members.events[2][0].t == pytest.approx(members.events[0][0].t)


@pytest.mark.parametrize("name", ["hutchinson", "stiff_sine"])
def test_negative_delay_fails_only_its_member(name):
    members = system(name).ensemble(5, parameters={"tau": [1, -1, 0.5]})
    assert list(members.success) == [True, False, True]
    assert "negative" in members.messages[1][-1]


def test_member_that_cannot_start_fails_alone():
    members = system("sine").ensemble(5, histories=[1, "log(t)"])
    assert list(members.success) == [True, False]
    assert "not finite" in members.messages[1][-1]


def test_variable_lag_that_needs_more_history():
    model = system("varying_lags")
    members = model.ensemble(6, parameters={"swing": [0.5, 0.9], "speed": [2, 30]})
    assert members["sine"] == pytest.approx(np.tile(np.sin(members.t), (2, 1)), abs=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"parameters": {"tau": []}},
        {"parameters": {"tau": [1, 2], "beta": [1, 2, 3]}},
        {"parameters": {"taux": [1]}},
        {"parameters": {"initial.X": [1]}},
        {"parameters": {"tau": [np.nan]}},
        {"parameters": [1, 2]},
        {"histories": [1], "history": 1},
        {"histories": {"I": [1, 2]}},
        {"histories": [1, {"X": 1}]},
    ],
)
def test_bad_input(options):
    with pytest.raises(InputError):
        SEIS.ensemble(1, **options)


def test_plot():
    assert len(by_delay().plot(["I", "F"]).axes) == 2
