"""Exact elasticities, against closed forms and central differences."""

import numpy as np
import pytest
import support

STEP = 1e-5


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("seis", {}),
        ("seir_latent", {}),
        ("seir_logistic", {}),
        ("seir_incidence", {}),
        ("siqr", {"vary": "tau1"}),
        ("siqr", {"vary": "tau1,tau2"}),
        ("closed_sirs", {"elasticities": "beta,gamma,xi,history.S"}),
        ("sweep_stages", {"elasticities": "r,K,beta,sigma,k,mu,xi"}),
        ("sweep_harvest", {}),
        ("survival", {"range": (0.5, 1), "elasticities": "delta,p"}),
    ],
)
def test_elasticities_match_differences(name, options):
    system, options = support.system(name), {"elasticities": True} | options
    values = dict(zip(system.compiled.layout.values, system.values, strict=True))
    first = next(iter(values))
    exact = system.sweep(grid={first: [values[first]]}, **options)
    assert exact.status[0] == "ok"
    for parameter in exact.R0_elasticity:
        grid = {parameter: values[parameter] * np.exp([-STEP, STEP])}
        nearby = system.sweep(grid=grid, **options | {"elasticities": False})
        for column, found in (("R0", exact.R0_elasticity), ("critical", exact.critical_elasticity)):
            low, high = nearby[column]
            if parameter in found:
                expected = np.log(high / low) / (2 * STEP) if low > 0 else np.nan
                assert found[parameter][0] == pytest.approx(expected, 1e-5, 1e-7, nan_ok=True)


def test_closed_forms():
    # R0 = beta N / gamma, and Hutchinson's critical delay is pi / (2 r).
    closed = support.system("closed_sirs").sweep(grid={"history.S": [400, 900]}, elasticities=True)
    assert closed.R0_elasticity["history.S"] == pytest.approx([0.8, 0.9], rel=1e-13)
    assert closed.R0_elasticity["gamma"] == pytest.approx([-1, -1], rel=1e-13)
    logistic = support.system("hutchinson").sweep(grid={"r": [0.1, 7]}, elasticities=True)
    assert logistic.critical_elasticity["r"] == pytest.approx([-1, -1], rel=1e-13)
    assert "tau" not in logistic.critical_elasticity


def test_elasticities_to_all_rates_add_up_as_a_change_of_time_requires():
    generator = np.random.default_rng(0)
    samples = {"beta": generator.uniform(0.2, 1, 500), "gamma": generator.uniform(0.3, 0.7, 500)}
    rates = ["A", "d", "beta", "gamma", "epsilon", "delta"]
    result = support.system("seis").sweep(samples, elasticities=rates)
    assert sum(result.R0_elasticity.values()) == pytest.approx(0, abs=1e-12)
    assert sum(result.critical_elasticity.values()) == pytest.approx(-1, rel=1e-11)


def test_a_sample_without_a_crossing_has_only_those_of_r0():
    result = support.system("seir_latent").sweep(grid={"beta": [5.0]}, elasticities="beta")
    assert result.status[0] == "no crossing"
    assert result.R0_elasticity["beta"][0] == pytest.approx(1)
    assert np.isnan(result.critical_elasticity["beta"][0])
