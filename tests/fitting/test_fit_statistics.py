"""Estimates and their errors, against closed forms and repeated sampling."""

import numpy as np
import pytest
from scipy import optimize, stats
from support import system

TIMES = np.linspace(0.5, 20, 40)


def hutchinson_data(times=TIMES, noise=0.0, seed=0, **truth):
    run = system("hutchinson").with_parameters(truth).simulate(times[-1], t_eval=times, rtol=1e-11)
    return {"t": times, "x": run["x"] + np.random.default_rng(seed).normal(0, noise, len(times))}


def test_agrees_with_curve_fit_of_a_closed_form():
    # Up to t = tau, Hutchinson's equation with history h has the solution h exp(r (1 - h) t).
    def exact(t, r, h):
        return h * np.exp(r * (1 - h) * t)

    t = np.linspace(0.1, 5, 25)
    x = exact(t, 0.8, 1.5) + np.random.default_rng(1).normal(0, 0.03, len(t))
    values, covariance = optimize.curve_fit(exact, t, x, (1, 1.2), xtol=1e-13, ftol=1e-13)
    fit = system("hutchinson").with_parameters(tau=6).fit({"t": t, "x": x}, "r,history.x")
    np.testing.assert_allclose([e.value for e in fit.parameters.values()], values, rtol=1e-6)
    np.testing.assert_allclose(fit.covariance, covariance, rtol=1e-4)
    reach = stats.t.ppf(0.975, 23) * np.sqrt(covariance[0, 0])
    assert fit.parameters["r"].interval == pytest.approx((values[0] - reach, values[0] + reach))
    expected = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    assert fit.correlation[0, 1] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("loss", ["squared", "log", "poisson"])
def test_intervals_have_their_stated_coverage(loss):
    times, repeats = np.arange(1.0, 31), 150
    # A hundred times the population, so that the oscillation stands out from Poisson noise.
    pasts = {"history.S": 2750, "history.E": 26050, "history.I": 6500}
    start = system("seis").with_parameters(pasts, A=500, beta=0.005, alpha=0.004)
    truth = start.with_parameters(tau=5.0, beta=0.0045)
    run, rng = truth.simulate(30, t_eval=times), np.random.default_rng(7)
    covered, scores = 0, []
    for _ in range(repeats):
        data = {"t": times}
        for name, spread in (("S", 0.01), ("I", 0.05)):
            errors = rng.normal(0, spread, len(times))
            data[name] = {
                "squared": run[name] + 5000 * errors,
                "log": run[name] * np.exp(errors),
                "poisson": rng.poisson(run[name]),
            }[loss]
        tau = start.fit(data, "tau,beta", loss=loss, rtol=1e-6).parameters["tau"]
        covered += tau.interval[0] < 5 < tau.interval[1]
        scores.append((tau.value - 5) / tau.stderr)
    assert stats.binomtest(covered, repeats, 0.95).pvalue > 0.01
    assert 0.85 < np.std(scores) < 1.2


def test_each_column_gets_its_own_noise_unless_it_is_given():
    times, rng = np.linspace(0, 40, 200), np.random.default_rng(2)
    run = system("seis").simulate(40, t_eval=times)
    data = {"t": times, "S": rng.normal(run["S"], 0.1), "I": rng.normal(run["I"], 4)}
    estimated = system("seis").fit(data, "tau,beta")
    assert [s.noise for s in estimated.series.values()] == pytest.approx([0.1, 4], rel=0.15)
    plain = system("seis").fit(data, "tau,beta", noise={"S": 1, "I": 1})
    assert plain.cost < estimated.cost
    assert plain.series["S"].noise == plain.series["I"].noise


def test_the_units_of_a_column_play_no_part():
    times, rng = np.arange(1.0, 40), np.random.default_rng(3)
    run = system("reported_cases").simulate(40, t_eval=times)
    infected, cases = rng.normal(run["I"], 20), rng.normal(run["cases"], 3)
    first, second = (
        system("reported_cases")
        .with_parameters(share=0.3 * unit, tau=2.4)
        .fit({"t": times, "I": infected, "cases": unit * cases}, "tau,beta,share")
        .parameters["tau"]
        for unit in (1, 1e-9)
    )
    assert (second.value, second.stderr) == pytest.approx((first.value, first.stderr), rel=1e-5)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_unit_of_time_plays_no_part(unit):
    data = hutchinson_data(noise=0.01, r=1.1, tau=1.3)
    plain = system("hutchinson").fit(data, "tau,r").parameters["tau"]
    scaled = system("hutchinson").with_parameters(r=1 / unit, tau=unit)
    tau = scaled.fit({"t": unit * TIMES, "x": data["x"]}, "tau,r").parameters["tau"]
    assert (tau.value / unit, tau.stderr / unit) == pytest.approx((plain.value, plain.stderr), 1e-5)


def test_overdispersed_counts_widen_the_errors():
    times, rng = np.arange(1.0, 200), np.random.default_rng(4)
    mean = system("seis").simulate(200, t_eval=times)["I"]
    plain, clumped = (
        system("seis").fit({"t": times, "I": k * rng.poisson(mean / k)}, "gamma", loss="poisson")
        for k in (1, 9)
    )
    assert plain.series["I"].noise == 1
    assert any("times as much as Poisson" in warning for warning in clumped.warnings)
    ratio = clumped.parameters["gamma"].stderr / plain.parameters["gamma"].stderr
    assert ratio == pytest.approx(3, rel=0.2)


def test_unknowns_that_the_data_cannot_identify_are_named():
    times = np.arange(1.0, 40)
    infected = np.random.default_rng(5).normal(system("reported_cases").simulate(40)(times)[1], 5)
    data = {"t": times, "I": infected}
    fit = system("reported_cases").fit(data, "beta,care,tau,share")
    assert fit.unidentifiable == ["beta", "care", "share"]
    assert fit.parameters["beta"].stderr is None
    assert any("cannot identify beta and care" in warning for warning in fit.warnings)
    assert any("cannot identify share: it has no effect" in warning for warning in fit.warnings)
    reduced = system("reported_cases").fit(data, "beta,tau")
    assert fit.parameters["tau"].stderr == pytest.approx(reduced.parameters["tau"].stderr, rel=1e-3)


def test_as_many_observations_as_unknowns_give_no_errors():
    fit = system("hutchinson").fit({"t": [1], "x": [1.2 * np.exp(-0.4)]}, "r")
    assert (fit.parameters["r"].value, fit.parameters["r"].stderr) == (pytest.approx(2), None)
    assert any("no standard errors" in warning for warning in fit.warnings)


def test_the_critical_delay_of_hutchinson_is_pi_over_2r():
    fit = system("hutchinson").fit(hutchinson_data(noise=0.02, r=1.1, tau=1.3), "tau,r")
    (tau, r), critical = fit.parameters.values(), fit.critical_delay
    slope = -np.pi / (2 * r.value**2)
    assert critical.value == pytest.approx(np.pi / (2 * r.value))
    assert critical.stderr == pytest.approx(-slope * r.stderr)
    assert critical.margin.value == pytest.approx(critical.value - tau.value)
    gradient = np.array([-1, slope])
    assert critical.margin.stderr == pytest.approx(np.sqrt(gradient @ fit.covariance @ gradient))
    assert "below it, on the stable side" in " ".join(str(fit).split())


def test_errors_of_r0_and_of_a_critical_delay_whose_equilibrium_moves():
    times = np.arange(1.0, 40)
    infected = np.random.default_rng(6).normal(system("seis").simulate(40)(times)[2], 1)
    fit = system("seis").fit({"t": times, "I": infected}, "gamma")
    gamma = fit.parameters["gamma"]
    above, below = (fit.system.with_parameters(gamma=gamma.value + h) for h in (1e-6, -1e-6))
    change = above.hopf("tau", (0, 8))[0].value - below.hopf("tau", (0, 8))[0].value
    assert fit.critical_delay.stderr == pytest.approx(abs(change) / 2e-6 * gamma.stderr, rel=1e-5)
    # R0 is inversely proportional to the rate of leaving I.
    assert fit.R0.stderr == pytest.approx(fit.R0.value / (0.03 + gamma.value) * gamma.stderr)


def test_a_model_that_never_oscillates_has_no_critical_delay():
    truth = system("mackey_glass").with_parameters(n=2)
    fit = truth.fit({"t": TIMES, "x": truth.simulate(20)(TIMES)[0]}, "tau")
    assert fit.critical_delay is None
    assert any("stable for every delay" in warning for warning in fit.warnings)


@pytest.mark.parametrize("start", [1.2, 1.5, 2.3, 2.8])
def test_a_long_oscillation_does_not_trap_the_search(start):
    data = hutchinson_data(np.arange(1.0, 150, 0.5), noise=0.05, tau=1.9)
    fit = system("hutchinson").with_parameters(tau=start).fit(data, "tau,r")
    assert fit.parameters["tau"].value == pytest.approx(1.9, abs=0.01)


def test_more_starts_find_a_distant_minimum_reproducibly():
    data, far = hutchinson_data(noise=0.01, tau=1.7), system("hutchinson").with_parameters(tau=25)
    assert far.fit(data, "tau").unidentifiable == ["tau"]
    first, second = (far.fit(data, "tau", bounds={"tau": (0.5, 30)}, starts=6) for _ in range(2))
    assert first.parameters["tau"].value == pytest.approx(1.7, abs=0.01)
    assert first.starts == second.starts
    assert first.starts[0] > 100


def test_bounds_hold_and_are_reported():
    fit = system("hutchinson").fit(hutchinson_data(tau=1.3), "tau", bounds={"tau": (None, 1.2)})
    assert fit.converged
    assert fit.parameters["tau"].value == pytest.approx(1.2)
    assert fit.to_dict()["parameters"]["tau"]["at_bound"]


@pytest.mark.parametrize(("name", "truth"), [("tau", 0.7), ("k", -0.1), ("history.v", 0.05)])
def test_an_unknown_can_start_from_zero(name, truth):
    position = system("switches").with_parameters({name: truth}).simulate(20)(TIMES)[0]
    fit = system("switches").with_parameters({name: 0}).fit({"t": TIMES, "x": position}, name)
    assert fit.parameters[name].value == pytest.approx(truth, rel=1e-5)


def test_a_failed_trial_point_does_not_end_the_fit():
    # A step far beyond the true gamma makes the model blow up.
    times = np.arange(2.0, 400, 2)
    data = {"t": times, "I": system("seis").with_parameters(gamma=0.61).simulate(400)(times)[2]}
    fit = system("seis").with_parameters(gamma=0.4).fit(data, "gamma")
    assert fit.failed_points > 0
    assert fit.parameters["gamma"].value == pytest.approx(0.61, rel=1e-6)


def test_a_start_that_blows_up_is_left_behind():
    times = np.arange(2.0, 400, 2)
    data = {"t": times, "I": system("seis").simulate(400)(times)[2]}
    assert not system("seis").with_parameters(tau=8).simulate(400).success
    fit = system("seis").with_parameters(tau=8).fit(data, "tau")
    assert fit.parameters["tau"].value == pytest.approx(4.475, rel=1e-6)


@pytest.mark.parametrize("count", [20, 41, 61])
@pytest.mark.parametrize("start", [0.72, 1.27])
def test_a_sparsely_sampled_oscillation_gives_its_delay_and_no_false_minimum(count, start):
    truth, times = system("mackey_glass").with_parameters(tau=1), np.linspace(0, 50, count)
    x = truth.simulate(50, t_eval=times)["x"] + np.random.default_rng(0).normal(0, 0.01, count)
    fit = truth.with_parameters(tau=start).fit({"t": times, "x": x}, "tau")
    assert fit.parameters["tau"].value == pytest.approx(1, abs=2e-3)


def test_a_minimum_that_explains_little_is_not_passed_over_in_silence():
    truth, times = system("mackey_glass").with_parameters(tau=1), np.linspace(0, 50, 41)
    data = {"t": times, "x": truth.simulate(50, t_eval=times)["x"]}
    fit = truth.with_parameters(tau=0.7).fit(data, "tau", bounds={"tau": (0.6, 0.8)})
    assert any("may be a local minimum" in warning for warning in fit.warnings)
