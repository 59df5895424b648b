"""Forward sensitivities, against closed forms and central differences."""

import numpy as np
import pytest
from support import system

from hopfgen import InputError

# Away from the times at which a sensitivity itself jumps.
TIMES = np.array([0, 0.137, 1.071, 2.913, 4.567, 6.789])


def differences(model, unknown, signal, history=None, step=1e-5):
    def moved(change):
        options = {"t_eval": TIMES, "rtol": 1e-13, "method": "explicit", "history": history}
        if unknown.startswith("initial."):
            state = unknown.removeprefix("initial.")
            initial = {state: model.simulate(1, history=history)[state][0] + change}
            return model.simulate(TIMES[-1], initial=initial, **options)[signal]
        value = model.values[model.compiled.value_index(unknown)]
        return model.with_parameters({unknown: value + change}).simulate(TIMES[-1], **options)[
            signal
        ]

    return (moved(step) - moved(-step)) / (2 * step)


CASES = [
    ("seis", {}, ["tau", "beta", "alpha", "history.I", "initial.I"], ["S", "I", "F"]),
    ("siqr", {}, ["tau1", "tau2", "gamma", "initial.Q"], ["I", "R"]),
    ("siqr", {"tau2": 0.3}, ["tau1", "tau2"], ["I"]),
    ("hutchinson", {"tau": 0.002}, ["tau", "initial.x"], ["x"]),
    ("jump_start", {}, ["a", "b", "history.u", "initial.u"], ["u"]),
    ("jump_start", {"a": 0.4}, ["a", "b"], ["u"]),
    ("survival", {}, ["tau", "p"], ["N"]),
    ("stiff_sine", {"k": 50}, ["tau", "initial.z"], ["x", "z"]),
    ("varying_lags", {}, ["q", "swing", "base", "c", "initial.x"], ["pantograph", "gate", "x"]),
    (
        "forced_parts",
        {},
        ["begin", "end", "tau", "r", "share", "first", "period", "level", "width"],
        ["locked", "total", "gain", "pulsed", "echo", "capped", "weekly"],
    ),
    ("forced_parts", {"begin": 3, "tau": 1}, ["begin", "first", "tau"], ["total", "echo"]),
]


@pytest.mark.parametrize("method", ["explicit", "implicit"])
@pytest.mark.parametrize(("name", "values", "unknowns", "signals"), CASES)
def test_against_differences(name, values, unknowns, signals, method):
    model = system(name).with_parameters(values)
    run = model.simulate(TIMES[-1], t_eval=TIMES, sensitivities=unknowns, rtol=1e-10, method=method)
    assert run.success
    for signal in signals:
        for unknown, found in zip(unknowns, run.sensitivity(signal), strict=True):
            expected = differences(model, unknown, signal)
            scale = np.abs(expected).max() + 0.1 * np.abs(run[signal]).max()
            assert found == pytest.approx(expected, abs=2e-6 * scale), (signal, unknown)


def test_jump_from_a_discontinuous_start():
    # u = 1 - (t - b) - (t - a) once both delays have passed, until t = 2b.
    run = system("jump_start").simulate(0.39, t_eval=[0.1, 0.25, 0.39], sensitivities="a,b")
    assert run.sensitivity("u") == pytest.approx(np.array([[0, 0, 1], [0, 1, 1]]), abs=1e-12)


def test_delay_at_zero_has_its_one_sided_derivative():
    model = system("hutchinson")
    near, at = (
        model.with_parameters(tau=tau).simulate(3, initial=0.7, sensitivities=["tau"], rtol=1e-11)
        for tau in (1e-7, 0)
    )
    slope = (near.final - at.final) / 1e-7
    assert at.sensitivity("x")[:, -1] == pytest.approx(slope, rel=1e-3)


def test_switch_that_moves_inside_the_history():
    model, history = system("seis"), {"I": "65 if t < -10*epsilon else 70 + beta*t"}
    run = model.simulate(TIMES[-1], t_eval=TIMES, history=history, sensitivities="epsilon,beta,tau")
    for unknown, found in zip(run.unknowns, run.sensitivity("S"), strict=True):
        assert found == pytest.approx(differences(model, unknown, "S", history), rel=1e-5, abs=1e-6)


def test_jumps_that_would_move_apart_are_refused():
    model = system("forced_parts").with_parameters(first=0)
    run = model.simulate(3, initial={"pulsed": 0.5}, sensitivities=["first"])
    assert not run.success
    assert "first would move apart" in run.message


def test_unknown_names():
    with pytest.raises(InputError, match="did you mean 'tau'"):
        system("seis").simulate(1, sensitivities=["taux"])
    with pytest.raises(InputError, match="no sensitivities"):
        system("seis").simulate(1).sensitivity("I")
