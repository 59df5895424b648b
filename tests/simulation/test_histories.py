"""Every form of history, and continuing a run."""

import pickle

import numpy as np
import pytest
import sympy as sp
from support import system

from hopfgen import InputError

SINE = system("sine")  # y' = -y(t - pi/2)
GRID = np.linspace(-2, 0, 400)
T = sp.Symbol("t")


@pytest.mark.parametrize(
    "history",
    [
        "cos(t)",
        {"y": sp.cos(T)},
        np.cos,
        lambda t: {"y": np.cos(t)},
        (GRID, np.cos(GRID)),
        (GRID, {"y": np.cos(GRID)}),
        {"y": (GRID, np.cos(GRID))},
    ],
)
def test_forms_of_history(history):
    run = SINE.simulate(10, history=history)
    assert run["y"] == pytest.approx(np.cos(run.t), abs=1e-7)
    assert run(-1.0) == pytest.approx([np.cos(1)])


@pytest.mark.parametrize(
    ("history", "area"),
    [
        ("2 if t < -0.7 else 1", 2 * (np.pi / 2 - 0.7) + 0.7),
        (lambda t: 2 if t < -0.7 else 1, 2 * (np.pi / 2 - 0.7) + 0.7),
        ("1 + 1000*Heaviside(t + 0.50001)*Heaviside(-0.5 - t)", np.pi / 2 + 0.01),
        ("max(1 + 2*t, 0)", 0.25),
        (lambda t: max(1 + t / 0.3, 0), 0.15),
        ("1 + floor(-4*t)", np.pi / 2 + 3.75 + 6 * (np.pi / 2 - 1.5)),
    ],
)
def test_piecewise_history(history, area):
    run = SINE.simulate(np.pi / 2, history=history)
    assert run.final == pytest.approx([1 - area], abs=1e-9)
    assert run.statistics.rejected <= 2


def test_constants_and_a_differing_initial_state():
    assert SINE.simulate(1, history=2).final == pytest.approx([0], abs=1e-12)
    run = SINE.simulate(2, history={"y": 0}, initial={"y": 3})
    assert run.final == pytest.approx([3 - 3 * (2 - np.pi / 2)])


def test_history_replaces_the_initial_value_of_the_model():
    assert list(system("jump_start").simulate(1, history=2).y[:, 0]) == [2]


def test_partial_history_keeps_the_rest():
    run = system("seis").simulate(1, history={"I": "60 + tau*t"})
    assert run(-1.0) == pytest.approx([27.5, 260.5, 60 - 4.475])


def test_samples_that_end_elsewhere_set_the_start():
    times = np.linspace(3, 5, 300)
    run = SINE.simulate(9, history=(times, np.sin(times)))
    assert run.t[0] == 5
    assert run.final == pytest.approx([np.sin(9)], abs=1e-7)


@pytest.mark.parametrize("name", ["seis", "jump_start", "forced_parts", "varying_lags"])
@pytest.mark.parametrize("pause", [0.25, 3, 5.5])
def test_continuing_equals_one_run(name, pause):
    model = system(name)
    first = model.simulate(pause, t_eval=[pause], rtol=1e-11)
    second = model.simulate(9, history=first, rtol=1e-11)
    assert second.t[0] == pause
    assert second.final == pytest.approx(model.simulate(9, rtol=1e-11).final, rel=1e-8, abs=1e-9)


def test_earlier_run_moved_to_zero():
    run = SINE.simulate(3, history=SINE.simulate(5), start=0)
    assert run["y"] == pytest.approx(np.sin(run.t + 5), abs=1e-7)


def test_longer_delay_gets_the_past_that_was_forgotten():
    short, long = system("hutchinson"), system("hutchinson").with_parameters(tau=150, r=0.001)
    bounded, whole = (short.simulate(200, t_eval=times, rtol=1e-12) for times in ([200], None))
    assert list(long.simulate(300, history=bounded).final) == list(
        long.simulate(300, history=whole).final
    )


def test_dense_output_of_a_run_with_t_eval():
    run = SINE.simulate(300, t_eval=[300], rtol=1e-10)
    assert run(12.5) == pytest.approx([np.sin(12.5)], abs=1e-8)
    assert run([1, 2, 300]).shape == (1, 3)
    assert pickle.loads(pickle.dumps(run))(12.5) == run(12.5)
    with pytest.raises(InputError, match="known from"):
        run(301)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"history": (GRID[300:], GRID[300:])}, "delays need t = -1.57"),
        ({"history": (GRID[::-1], GRID)}, "rising order"),
        ({"history": (GRID, GRID[1:])}, "shape"),
        ({"history": (GRID, GRID * np.nan)}, "not finite"),
        ({"history": "sin(tt)"}, "unknown name"),
        ({"history": "log(t)"}, "not finite"),
        ({"history": {"x": 1}}, "unknown state"),
        ({"history": [1, 2, 3]}, "one entry for each"),
        ({"history": lambda t: [1, 2]}, "must return 1"),
        ({"initial": {"y": np.inf}}, "finite"),
        ({"t_eval": [2, 1]}, "rising"),
        ({"t_eval": [1, 6]}, "between"),
        ({"t_eval": [np.nan]}, "t_eval"),
        ({"rtol": 0}, "rtol"),
        ({"atol": -1}, "atol"),
        ({"max_step": 0}, "max_step"),
        ({"method": "implicti"}, "did you mean 'implicit'"),
        ({"start": 5}, "forwards"),
    ],
)
def test_bad_input(options, complaint):
    with pytest.raises(InputError, match=complaint):
        SINE.simulate(5, **options)
