"""Failures are explained in the model's terms, and long runs stay small and can be stopped."""

import signal
import threading

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import system

from hopfgen import Crossing

FAILURES = system("failures")


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("method", ["auto", "implicit"])
@pytest.mark.parametrize(
    ("parameter", "time", "cause"),
    [
        ("blow", 1, "u grows without bound"),
        ("root", 2 - 2 * np.log(2), "v reaches zero or below, where its fractional power"),
        ("slide", 2 / 3, "flips back and forth"),
        ("pole", 0.5, "the divisor x reaches zero"),
        ("ahead", 1, "is negative, which looks into the future"),
    ],
)
def test_cause_and_time_of_a_failure(parameter, time, cause, method, rtol):
    run = FAILURES.with_parameters({parameter: 1}).simulate(3, rtol=rtol, method=method)
    assert not run.success
    assert cause in run.message
    assert run.warnings[-1] == run.message
    assert run.end == pytest.approx(time, rel=max(30 * rtol, 1e-6))
    assert np.isfinite(run.y).all()
    assert run.t[-1] == run.end


def test_solution_may_come_to_rest_on_the_edge_of_a_root():
    run = FAILURES.with_parameters(edge=1).simulate(3, t_eval=[1, 3])
    assert run["y"] == pytest.approx([0.25, 0], abs=1e-7)


def test_state_may_leave_zero_at_high_order():
    run = FAILURES.with_parameters(late=1).simulate(3)
    assert run["z"][-1] == pytest.approx(2**8 / 8, rel=1e-7)


@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 1e-8, 1e-11])
def test_seis_past_its_unstable_orbit(rtol):
    model = system("seis").with_parameters(tau=5.5)
    rest = model.equilibria()[-1].state
    run = model.simulate(5000, history=rest | {"I": rest["I"] + 40}, rtol=rtol)
    negative, failure = run.warnings
    assert negative.startswith("I goes below zero at t = ")
    assert "delayed loss term -gamma*I(t - tau)" in negative
    assert "the divisor alpha*I + 1 reaches zero" in failure
    assert run["I"][-1] == pytest.approx(-1 / 0.4, abs=0.01)
    assert model.simulate(5000, history=rest | {"I": rest["I"] + 20}, rtol=rtol).warnings == []


def test_time_at_which_a_state_turns_negative():
    run = system("seir_incidence").with_parameters(tau=3.3).simulate(300)
    time = float(run.warnings[0].split("t = ")[1].split(":")[0])
    assert run.success
    assert "-sigma*E(t - tau)" in run.warnings[0]
    assert run(time)[1] == pytest.approx(0, abs=0.01)
    assert (run["E"][run.t < time - 0.01] > 0).all()


def test_decay_to_zero_is_no_warning():
    for options in ({}, {"atol": 1e-6}, {"rtol": 1e-3}):
        assert system("seir_latent").with_parameters(beta=1).simulate(1e5, **options).warnings == []


@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_deep_trough_is_followed_or_reported(method):
    # Hutchinson's equation in log x has no trough to resolve.
    model, r, tau = system("hutchinson").with_parameters(r=4, tau=1), 4, 1
    run = model.simulate(40, method=method, events=Crossing("x", 1, "up"))
    assert run["x"].min() < 1e-19
    assert run.warnings == []
    rises, past, value = [], lambda _: np.log(run["x"][0]), np.log(run["x"][:1])
    for start in range(0, 40, tau):
        part = solve_ivp(
            lambda t, _, past=past: r * (1 - np.exp(past(t - tau))), (start, start + tau), value,
            "DOP853", rtol=1e-12, atol=1e-12, dense_output=True, events=lambda _, u: u[0],
        )  # fmt: skip
        past, value = part.sol, part.y[:, -1]
        rises += list(part.t_events[0])
    assert run.events[0].t == pytest.approx(rises[1::2], rel=1e-6)
    (warning,) = model.simulate(40, method="explicit", atol=1e-9).warnings
    assert "x falls below atol" in warning


@pytest.mark.parametrize(("history", "end"), [("1/(t + 1)", np.pi / 2 - 1), ("sqrt(t + 1)", 0)])
def test_singular_history_ends_the_run(history, end):
    run = system("sine").simulate(5, history=history)
    assert not run.success
    assert run.end == pytest.approx(end)


def test_step_limit():
    run = system("seis").simulate(1000, max_steps=50)
    assert not run.success
    assert sum(run.statistics[:2]) == 50


def test_stored_past_does_not_grow_with_the_span():
    model = system("mackey_glass").with_parameters(tau=2)
    run = model.simulate(50_000, t_eval=[50_000])
    assert run.statistics.accepted > 300_000
    assert len(run.past(0)[0]) < 300


@pytest.mark.parametrize("members", [None, 4])
def test_interrupt(members):
    model = system("mackey_glass").with_parameters(tau=2)
    call = model.simulate if members is None else model.ensemble
    options = {} if members is None else {"histories": [0.5] * members, "threads": 2}
    timer = threading.Timer(0.2, signal.pthread_kill, [threading.get_ident(), signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        call(1e12, t_eval=[1e12], **options)
    timer.join()


def test_progress():
    reports = []
    model = system("mackey_glass").with_parameters(tau=2)
    model.simulate(2e5, t_eval=[2e5], progress=lambda done, total: reports.append(done / total))
    assert len(reports) > 2
    assert reports == sorted(reports)
    assert reports[-1] == 1
