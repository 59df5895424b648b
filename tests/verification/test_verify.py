"""Every model gets the checks that apply to it, and a reason for each of the others."""

import numpy as np
import pytest
import sympy as sp
from derivations import derived
from mpmath import mp
from support import model_path, system

import hopfgen
from hopfgen.codegen.verification import results
from hopfgen.generated import BUNDLED


def names(result, status):
    return {check.name for check in result.checks if check.status == status}


def reasons(result):
    return " ".join(check.note for check in result.checks if check.status == "skipped")


@pytest.mark.parametrize("name", [*BUNDLED, "closed_sirs", "survival"])
def test_every_kind_of_check_runs_and_passes(name):
    result = hopfgen.verify(system(name), derivation=derived(name))
    unproved = {"f = 0 (equilibrium)"} if name == "survival" else set()  # it is not rational
    assert (result.failures, names(result, "skipped")) == ([], unproved)
    assert len(result.groups) == 8
    assert {"p D' q = 1", "c1", "amplitude law (mu2)", "mu2", "T2"} <= names(result, "passed")


@pytest.mark.parametrize(
    ("name", "options", "reason", "still_checked"),
    [
        ("brusselator", {}, "no delay parameter", "third derivatives C(u, v, w)"),
        ("seis", {"range": (0, 1)}, "no Hopf point for tau from 0 to 1", "R0"),
        ("kermack", {}, "not isolated", "conserved totals: w f = 0"),
        ("state_dependent", {}, "depends on time", "a simulation solves the equations"),
        ("siqr", {"vary": "tau2", "range": (3.7, 3.8)}, "degenerate", "q and p"),
        ("hutchinson", {"range": (7, 8)}, "other roots are unstable", "mu2"),
    ],
)
def test_what_does_not_apply_is_skipped_with_a_reason(name, options, reason, still_checked):
    result = hopfgen.verify(system(name), **options, derivation=derived(name, options.get("vary")))
    assert result.passed
    assert reason in reasons(result)
    assert still_checked in names(result, "passed")
    assert "skipped, because" in str(result)


def test_a_state_dependent_delay_keeps_its_linear_checks():
    x, (t, tau) = sp.Function("x"), sp.symbols("t tau")
    model = hopfgen.Model({x: x(t) * (1 - x(t - tau - x(t) / 3))}, {tau: 1}, {x: 1.1})
    result = hopfgen.verify(model)
    assert result.passed
    assert {"dlambda", "growth rate on both sides of a Hopf point"} <= names(result, "passed")
    assert "not available for state-dependent delays" in reasons(result)


@pytest.mark.parametrize(
    ("name", "values", "vary", "bounds"),
    [
        ("hutchinson", {"r": 1e-9, "tau": 1e9}, None, None),
        ("seis", {"A": 5e12, "beta": 0.5e-12, "alpha": 0.4e-12}, None, None),
        ("seis", {"tau": 5.5}, "gamma", (0.4, 0.6)),
        ("brusselator", {}, "b", (1, 6)),
        ("closed_sirs", {"tau": 8}, "history.S", (500, 5000)),
    ],
)
def test_other_units_and_other_parameters(name, values, vary, bounds):
    at = system(name).with_parameters(values)
    result = hopfgen.verify(at, vary, bounds, derivation=derived(name, vary))
    assert [check for check in result.checks if check.status != "passed"] == []


def test_a_delay_inside_a_coefficient_does_not_cost_the_checks_of_another():
    equations = {"x": "x*(1 - exp(-w)*x(t - w) - 2*x(t - tau))"}
    result = hopfgen.verify(hopfgen.Model(equations, {"w": 0.2, "tau": 1}, {"x": 0.5}))
    written = {check.name: check.status for check in result.groups[results.DERIVATION]}
    assert set(written.values()) == {"passed"}
    assert {"auxiliary polynomial, tau_j and transversality", "c1"} <= written.keys()


def test_a_fractional_power_is_differentiated_from_inside_its_domain():
    result = hopfgen.verify(system("mackey_glass").with_parameters(n=9.65))
    (roots,) = (check for check in result.checks if check.name.startswith("the rightmost root"))
    assert result.passed
    assert (roots.status, roots.cases) == ("passed", 2)


@pytest.mark.parametrize("name", ["hutchinson", "closed_sirs"])
def test_no_false_alarm_at_random_parameters(name):
    generator, at = np.random.default_rng(3), system(name)
    values = {key: value * generator.uniform(0.5, 2) for key, value in at.parameters.items()}
    assert hopfgen.verify(at.with_parameters(values), derivation=derived(name)).failures == []


@pytest.mark.parametrize(
    ("name", "key", "check"),
    [
        ("closed_sirs", "endemic.S", "the equilibrium fits one of the printed families"),
        ("closed_sirs", "R0", "F, V and R0"),
        ("closed_sirs", "characteristic", "characteristic quasi-polynomial"),
        ("closed_sirs", "hurwitz2", "Routh-Hurwitz conditions"),
        ("closed_sirs", "sin", "auxiliary polynomial, tau_j and transversality"),
        ("hutchinson", "g02", "g20, g11 and g02"),
        ("siqr", "case2.e0", "auxiliary polynomial, tau_j and transversality"),
    ],
)
def test_a_wrong_sign_in_a_printed_formula_is_caught(name, key, check):
    altered = derived(name).with_step(key, -derived(name)[key])
    result = hopfgen.verify(system(name), derivation=altered)
    assert check in names(result, "failed")
    assert {failure.group for failure in result.failures} <= {results.DERIVATION, results.PROOFS}


def test_the_command_prints_a_table_or_json(cli):
    text, data = (cli("verify", model_path("hutchinson"), *flag) for flag in ([], ["--json"]))
    assert (text.status, data.status) == (0, 0)
    assert "residual" in text.out
    assert text.out.rstrip().endswith("0 failed, 0 skipped.")
    assert max(map(len, text.out.splitlines())) <= 100
    assert all(check["residual"] <= check["tolerance"] for check in data.json["checks"])


def test_a_bad_range_is_bad_input_and_not_a_skip(cli):
    completed = cli("verify", "seis", "--range", 3, 1)
    assert (completed.status, completed.out) == (2, "")


def test_the_callers_precision_is_left_alone():
    with mp.workdps(21):
        hopfgen.verify(system("hutchinson"))
        assert mp.dps == 21
