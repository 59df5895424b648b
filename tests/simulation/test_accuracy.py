"""Reference solutions, orders of convergence, and errors that follow the tolerance."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import reference, system

import hopfgen
from hopfgen.compiled import CompiledModel

METHODS = ["explicit", "implicit"]


def sines(times):
    return np.array([np.sin(times), 2 + np.cos(times)])


def slope(x, y):
    return np.polyfit(np.log(x), np.log(y), 1)[0]


@pytest.mark.parametrize("options", [{}, {"method": "implicit", "rtol": 1e-9}], ids=str)
@pytest.mark.parametrize("row", reference("trajectories"), ids=lambda r: f"{r['model']}{r['set']}")
def test_reference_trajectories(row, options):
    run = system(row["model"]).with_parameters(row["set"]).simulate(row["t"], **options)
    assert run.success
    assert run.t[-1] == row["t"]
    assert dict(zip(run.states, run.y[:, -1], strict=True)) == pytest.approx(row["state"], rel=1e-7)


def fixed_steps(method, step, until):
    options = {"first_step": step, "max_step": step, "atol": 1e9, "rtol": 1e-13, "method": method}
    return system("stiff_sine").simulate(until, **options)


@pytest.mark.parametrize("method", METHODS)
def test_method_has_order_five(method):
    steps = 2.0 ** -np.arange(3, 7)
    runs = [fixed_steps(method, step, 4) for step in steps]
    assert [run.statistics.accepted for run in runs] == list(4 / steps)
    assert 4.8 < slope(steps, [np.abs(run.y - sines(run.t)).max() for run in runs]) < 6


@pytest.mark.parametrize("method", METHODS)
def test_dense_output_has_local_order_five(method):
    steps = 2.0 ** -np.arange(4, 8)
    times = [np.linspace(0, step, 11) for step in steps]
    errors = [np.abs(fixed_steps(method, t[-1], t[-1])(t) - sines(t)).max() for t in times]
    assert 4.8 < slope(steps, errors) < 5.5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("tau", "until"), [(1, 10), (1, 2000), (0.05, 200), (1e-4, 200), (0, 200)])
def test_global_error_follows_the_tolerance(method, tau, until):
    model = system("stiff_sine").with_parameters(tau=tau)
    times = np.linspace(0, until, 997)
    tolerances = 10.0 ** -np.arange(5, 11)
    runs = [model.simulate(until, t_eval=times, rtol=r, atol=r, method=method) for r in tolerances]
    errors = np.array([np.abs(run.y - sines(times)).max() for run in runs])
    assert 0.85 < slope(tolerances, errors) < 1.2
    assert (errors < 100 * tolerances).all()


@pytest.mark.parametrize("seed", range(6))
def test_random_delays_against_the_exact_series(seed):
    # u' = -u(t - a) - u(t - b) from a unit jump: the Laplace transform inverts term by term.
    a, b = np.random.default_rng(seed).uniform(0.02, 0.6, 2)
    exact = sum(
        (-max(2 - i * a - j * b, 0)) ** (i + j) / math.factorial(i) / math.factorial(j)
        for i in range(25)
        for j in range(25)
    )
    for method in METHODS:
        run = system("jump_start").with_parameters(a=a, b=b).simulate(2, method=method)
        assert run.final == pytest.approx([exact], abs=1e-8)


def test_zero_delay_is_the_ode():
    model = system("seis").with_parameters(tau=0)
    times = np.linspace(0, 50, 11)
    run = model.simulate(50, t_eval=times, rtol=1e-10)
    ode = solve_ivp(
        lambda _, y: model.evaluate.rhs(y),
        (0, 50),
        run.y[:, 0],
        "DOP853",
        times,
        rtol=1e-13,
        atol=0,
    )
    assert run.y == pytest.approx(ode.y, rel=1e-8)


@pytest.mark.parametrize("tau", [1e-3, 1e-6, 1e-12, 1e-18])
def test_tiny_delay_does_not_shrink_the_steps(tau):
    run, ode = (system("hutchinson").with_parameters(tau=d).simulate(20) for d in (tau, 0))
    assert run.statistics.accepted < 2 * ode.statistics.accepted
    assert run(3.0) == pytest.approx(ode(3.0), abs=tau + 1e-8)


def test_a_hundred_delays():
    # x = exp(root*t) solves x' = -sum(w x(t - lag)) if the weights fit the root.
    lags, root = np.sqrt(np.arange(2, 102)) / 5, -0.2
    terms = " + ".join(f"x(t - {lag!r})" for lag in lags.tolist())
    weight = -root / np.exp(-root * lags).sum()
    model = hopfgen.load(hopfgen.Model({"x": f"-w*({terms})"}, {"w": weight}, {"x": "exp(-t/5)"}))
    run = model.simulate(20)
    assert run["x"] == pytest.approx(np.exp(root * run.t), rel=1e-7)
    # From a unit jump, the method of steps gives a sum over single and double echoes.
    echoes = np.clip(0.8 - lags, 0, None).sum()
    doubles = (np.clip(0.8 - lags[:, None] - lags, 0, None) ** 2 / 2).sum()
    run = model.simulate(0.8, history=0, initial=1)
    assert run.final == pytest.approx([1 - weight * echoes + weight**2 * doubles], rel=1e-9)


def test_pantograph_with_bounded_output():
    exact = sum((-6.0) ** k * 0.5 ** (k * (k - 1) / 2) / math.factorial(k) for k in range(40))
    run = system("varying_lags").simulate(6, t_eval=[6], rtol=1e-10)
    assert run["pantograph"] == pytest.approx([exact], rel=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_lag_that_crosses_a_jump_forwards_and_backwards(method):
    run = (
        system("varying_lags")
        .with_parameters(base=2.7, swing=1.5, speed=3)
        .simulate(9, method=method)
    )
    fine = np.linspace(0, 9, 4_000_001)
    is_open = fine - 2.7 - 1.5 * np.sin(3 * fine) > 0
    assert np.count_nonzero(np.diff(is_open)) >= 3
    assert run["gate"][-1] == pytest.approx(9 * is_open.mean(), abs=1e-5)
    assert run["sine"] == pytest.approx(np.sin(run.t), abs=1e-6)


def test_lag_that_rests_on_a_discontinuity():
    run = system("varying_lags").simulate(20, t_eval=np.arange(21))
    assert run["stairs"] == pytest.approx(0.5 ** np.arange(21), rel=1e-12)
    assert run.statistics.rejected < run.statistics.accepted / 20


@pytest.mark.parametrize("far", [55, 70])
def test_lag_that_leaps_into_the_forgotten_past(far):
    model = system("varying_lags").with_parameters(q=1, far=far)
    assert model.simulate(63, t_eval=[63])["leaping"] == pytest.approx([np.sin(63)], abs=1e-6)
    resumed = model.simulate(63, history=model.simulate(59, t_eval=[59]))
    if far < 60:
        assert resumed["leaping"][-1] == pytest.approx(np.sin(63), abs=1e-6)
    else:
        assert "before the history begins" in resumed.message


def test_state_dependent_lag_meets_the_initial_jump():
    # x = 1 - t/2 until t - 1 - c*x = 0; from then on x' = -(1 - (t - 1 - c*x)/2).
    c, meeting = 0.3, 1.3 / 1.15
    second = solve_ivp(
        lambda t, x: -1 + (t - 1 - c * x) / 2, (meeting, 1.8), [1 - meeting / 2], rtol=1e-12, atol=0
    )
    assert system("varying_lags").simulate(1.8)["x"][-1] == pytest.approx(second.y[0, -1], abs=1e-8)


@pytest.mark.parametrize("name", ["seis", "siqr", "forced_parts"])
def test_generated_step_agrees_with_the_general_one(name, monkeypatch):
    model = system(name)
    assert model.compiled.module.STEPS
    written = model.simulate(20, t_eval=[5, 20], rtol=1e-9)
    monkeypatch.setattr(model.compiled.module, "STEPS", ())
    general = hopfgen.System(CompiledModel(model.compiled.module, model.compiled.source))
    assert general.simulate(20, t_eval=[5, 20], rtol=1e-9).y == pytest.approx(written.y, rel=1e-9)


@pytest.mark.parametrize(("time", "size"), [(1e6, 1), (1e-6, 1), (1, 1e-9), (1e3, 1e9)])
def test_default_tolerances_do_not_depend_on_units(time, size):
    model = system("seis")
    values = dict(zip(model.compiled.layout.values, model.values, strict=True))
    scaled = {name: values[name] / time for name in ("A", "d", "beta", "gamma", "epsilon", "delta")}
    scaled |= {"A": scaled["A"] * size, "beta": scaled["beta"] / size, "tau": values["tau"] * time}
    scaled |= {"alpha": values["alpha"] / size}
    history = np.array([27.5, 0, 65])
    plain = model.simulate(3, history=history)
    run = model.with_parameters(scaled).simulate(3 * time, history=size * history)
    assert abs(run.statistics.accepted - plain.statistics.accepted) <= 1
    assert run.final / size == pytest.approx(plain.final, rel=1e-9)


@pytest.mark.parametrize("k", [1e3, 1e6, 1e9])
def test_stiffness_is_detected(k):
    times = np.linspace(0, 20, 501)
    run = system("stiff_sine").with_parameters(k=k).simulate(20, t_eval=times, atol=1e-8)
    assert run.statistics.accepted < 3000
    assert run.statistics.implicit > run.statistics.accepted / 2
    assert run.y == pytest.approx(sines(times), abs=1e-6)
    assert run.warnings == []


def test_stiffness_in_a_short_delay():
    run = system("stiff_sine").with_parameters(b=1e6, tau=1e-7).simulate(20, atol=1e-8)
    assert run.statistics.accepted < 3000
    assert run.y == pytest.approx(sines(run.t), abs=1e-6)


def test_explicit_method_names_the_implicit_one():
    run = system("stiff_sine").with_parameters(k=1e4).simulate(20, method="explicit")
    assert run.success
    assert "stiff" in run.warnings[0]
    assert 'method="implicit"' in run.warnings[0]
