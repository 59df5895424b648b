"""Switches, scheduled jumps and events, against closed forms."""

import numpy as np
import pytest
from scipy.integrate import quad
from support import system

from hopfgen import Crossing, InputError, Peak

PARTS = system("forced_parts")
P = PARTS.parameters


def locked(t):
    return np.exp(-P["r"] * (np.maximum(t, 0) - np.clip(t - P["begin"], 0, P["end"] - P["begin"])))


def pulsed(t):
    value, since = 1.0, 0.0
    for pulse in np.arange(P["first"], t + 1e-12, P["period"]):
        value = (1 - P["share"]) * (1 - (1 - value) * np.exp(-P["mu"] * (pulse - since)))
        since = pulse
    return 1 - (1 - value) * np.exp(-P["mu"] * (t - since))


def delayed_integral(function, until, breaks):
    return quad(function, -P["tau"], until - P["tau"], points=breaks, epsabs=1e-13, limit=200)[0]


@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_lockdown_and_pulses_and_their_echoes(method):
    times = np.array([0, 1, 2.5, 3, 4, 7, 8])
    run = PARTS.simulate(8, t_eval=times, rtol=1e-10, method=method)
    assert run["locked"] == pytest.approx(locked(times), rel=1e-9)
    assert run["pulsed"] == pytest.approx([pulsed(t) for t in times], rel=1e-9)
    assert run["total"][-1] == pytest.approx(delayed_integral(locked, 8, [0, 2.5, 4]), rel=1e-9)
    assert run["echo"][-1] == pytest.approx(delayed_integral(pulsed, 8, [1, 3, 5]), rel=1e-9)
    assert run["gain"][-1] == pytest.approx(P["r"] * (run(8)[1] - run(8 - P["tau"])[1]), rel=1e-12)


def test_steps_land_on_the_echoes():
    mesh = PARTS.simulate(8).t
    for source in (0, P["begin"], P["end"], P["first"]):
        for echo in source + P["tau"] * np.arange(3):
            assert np.abs(mesh - echo).min() < 1e-13


def test_switch_on_a_state():
    switch = -np.log(P["level"]) / P["r"]
    exact = P["level"] * np.exp(-2 * P["r"] * (5 - switch))
    assert PARTS.simulate(5)["capped"][-1] == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize("width", [0.1, 1e-3, 1e-5])
def test_narrow_windows_are_found_while_nothing_moves(width):
    run = PARTS.with_parameters(width=width, r=0, first=1e9).simulate(700)
    assert run["window"][-1] == pytest.approx(2 * width, rel=1e-6)
    assert run["weekly"][-1] == pytest.approx(100 * width, rel=1e-6)
    assert run["summit"][-1] == pytest.approx(112 * 2 * width, rel=1e-5)


def test_jump_at_the_start_and_at_the_end():
    run = PARTS.with_parameters(first=0, period=0.1, mu=0).simulate(0.3, t_eval=[0, 0.3])
    assert run["pulsed"] == pytest.approx([0.6, 0.6**4])


def test_jump_needs_a_positive_period():
    run = PARTS.with_parameters(period=0).simulate(5)
    assert not run.success
    assert "period" in run.message


def test_crossings_and_peaks_of_a_sine():
    events = [Crossing("y", 0.5), Crossing("y", 0.5, "up"), Peak("y"), Peak("y", trough=True)]
    both, up, peaks, troughs = system("sine").simulate(13, events=events, rtol=1e-10).events
    assert both.t / np.pi == pytest.approx([1 / 6, 5 / 6, 13 / 6, 17 / 6], abs=1e-8)
    assert up.t == pytest.approx(both.t[::2])
    assert peaks.t / np.pi == pytest.approx([0.5, 2.5], abs=1e-8)
    assert troughs["y"] == pytest.approx([-1, -1])


def test_two_crossings_inside_one_step():
    run = system("sine").simulate(15, events=Crossing("y", np.cos(0.002)), rtol=1e-10)
    rise, fall = run.events[0].t[-2:]
    assert not ((rise < run.t) & (run.t < fall)).any()
    assert [rise, fall] == pytest.approx([4.5 * np.pi - 0.002, 4.5 * np.pi + 0.002], abs=1e-6)


def test_terminal_event():
    run = system("sine").simulate(9, t_eval=[1, 3, 4], events=Crossing("y", terminal=True))
    assert run.success
    assert run.end == pytest.approx(np.pi, abs=1e-7)
    assert list(run.t) == [1, 3]
    assert "y crosses 0" in run.message


def test_peak_of_a_definition():
    run = system("seis").simulate(40, t_eval=np.linspace(0, 40, 40_001), events=Peak("F"))
    flow = run["F"]
    is_peak = (flow[1:-1] > flow[:-2]) & (flow[1:-1] > flow[2:])
    assert is_peak.any()
    assert run.events[0].t == pytest.approx(run.t[1:-1][is_peak], abs=1e-3)


def test_jump_over_a_level_is_a_crossing():
    run = PARTS.simulate(1.5, events=Crossing("pulsed", 0.8, "down"))
    assert list(run.events[0].t) == [1]


def test_noise_at_an_equilibrium_has_no_peaks():
    run = system("seis").with_parameters(tau=1).simulate(20_000, events=Peak("I"))
    assert (run.events[0].t < 1000).all()


@pytest.mark.parametrize("event", [Peak("z"), Crossing("y", 0, "sideways"), print])
def test_bad_events(event):
    with pytest.raises(InputError):
        system("sine").simulate(1, events=[event])
