"""Faults planted in the generator reach a compiled module, and verify must see each."""

import pytest
import sympy as sp
from support import model_path

import hopfgen
from hopfgen.codegen import hassard, tape
from hopfgen.codegen.building import build_standalone
from hopfgen.codegen.verification import results
from hopfgen.loader import load_model

C1 = results.NORMAL_FORM, "c1"
BY_SIMULATION = results.SIMULATION, "amplitude law (mu2)"
BY_ORBITS = results.ORBITS, "mu2"


@pytest.fixture
def failures(cli, tmp_path, monkeypatch):
    """Compile Mackey and Glass's equation with whatever is planted, and return what fails."""
    monkeypatch.setenv("HOPFGEN_CFLAGS", "-O0")  # the module is used once

    def run():
        binary = build_standalone(load_model(model_path("mackey_glass")), tmp_path)
        completed = cli("verify", binary, "--json")
        assert completed.status == 1
        assert completed.json["passed"] is False
        checks = completed.json["checks"]
        return {(check["group"], check["name"]) for check in checks if check["status"] == "failed"}

    return run


def groups(failed):
    return {group for group, _ in failed}


def test_a_dropped_cubic_term(monkeypatch, failures):
    monkeypatch.setattr(hassard, "cubic_term", lambda third, w20, w11: w20 + 2 * w11)
    failed = failures()
    assert {C1, (results.NORMAL_FORM, "g21"), BY_SIMULATION, BY_ORBITS} <= failed
    assert (results.NORMAL_FORM, "g20, g11 and g02") not in failed
    assert groups(failed).isdisjoint({results.IDENTITIES, results.KERNELS, results.DERIVATIVES})


def test_a_wrong_sign(monkeypatch, failures):
    right = hassard.c1
    monkeypatch.setattr(hassard, "c1", lambda a, b, c, g21, omega: right(a, b, c, -g21, omega))
    failed = failures()
    assert {C1, BY_SIMULATION, BY_ORBITS} <= failed
    assert (results.NORMAL_FORM, "g21") not in failed


def test_a_wrong_conjugate(monkeypatch, failures):
    right = hassard.w20_weights
    monkeypatch.setattr(
        hassard, "w20_weights", lambda g20, g02, omega: right(g20, sp.conjugate(g02), omega)
    )
    assert {C1, (results.NORMAL_FORM, "E1, E2, W20 and W11")} <= failures()


def test_a_derivative_rule_that_is_wrong_by_one_part_in_a_million(monkeypatch, failures):
    right = tape._tangent

    def wrong(symbol, step, tangents):
        return right(symbol, step, tangents) * (1 + sp.Rational(int(step.is_Pow), 10**6))

    monkeypatch.setattr(tape, "_tangent", wrong)
    failed = failures()
    assert {
        (results.IDENTITIES, "D q = 0"),
        (results.DERIVATIVES, "A and B_k"),
        (results.DERIVATIVES, "third derivatives C(u, v, w)"),
    } <= failed
    assert (results.KERNELS, "right-hand side f") not in failed


def test_an_analysis_that_breaks_down_is_a_failure_and_not_a_skip(monkeypatch):
    def broken(*_):
        raise hopfgen.ComputationError("the crossings do not add up.")

    monkeypatch.setattr(hopfgen.System, "analyze", broken)
    result = hopfgen.verify("seis")
    assert not result
    assert [check.note for check in result.failures] == ["the crossings do not add up"]
