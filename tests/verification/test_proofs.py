"""Identities are proved, refuted or left undecided, and never mixed up."""

import pytest
import sympy as sp
from derivations import derived
from mpmath import mp
from support import system

from hopfgen.codegen.verification.precise import DIGITS, UndefinedError
from hopfgen.codegen.verification.proofs import prove_identities
from hopfgen.codegen.verification.reference import Reference
from hopfgen.codegen.verification.results import Ledger
from hopfgen.codegen.verification.zeros import vanish

a, b, x = free = sp.symbols("a b x")


@pytest.mark.parametrize(
    ("expression", "is_zero"),
    [
        ((a**2 - b**2) / (a - b) - a - b, True),
        (sp.exp(-x * (a + 2 * b)) - sp.exp(-a * x) * sp.exp(-b * x / 2) ** 4, True),
        (x * (x ** (a - 1) + 1) - x**a - x, True),
        ((sp.sqrt(a / b) - 1) * (sp.sqrt(a / b) + 1) - a / b + 1, True),
        (a / b - b / a, False),
        (sp.exp(a * x) - sp.exp(b * x), False),
    ],
)
def test_zero_or_not(expression, is_zero):
    assert vanish([expression], set(free)) is is_zero


@pytest.mark.parametrize(
    "expression",
    [sp.sin(x) ** 2 + sp.cos(x) ** 2 - 1, sp.sqrt(x**2) - x, sp.Symbol("defined_elsewhere") - a],
)
def test_what_algebra_cannot_tell_is_not_refuted(expression):
    with pytest.raises(UndefinedError):
        vanish([expression], set(free))


def test_a_condition_counts_at_each_of_its_roots():
    where = b * (x - a) * (x - b), x
    assert vanish([x**2 - (a + b) * x + a * b], set(free), where)
    assert not vanish([x - a], set(free), where)


@pytest.mark.parametrize(
    ("key", "check"),
    [
        ("endemic.S", "f = 0 (endemic)"),
        ("B1", "D linearises the equations"),
        ("q", "D q = 0 at every root of chi"),
        ("v", "p D = 0 at every root of chi"),
        ("normaliser", "nu makes p D' q = 1"),
    ],
)
def test_a_formula_that_is_right_at_the_set_values_only_is_refuted(key, check):
    derivation = derived("closed_sirs")
    at, value, ledger = system("closed_sirs"), derivation[key], Ledger()
    error = sp.Symbol("beta") - sp.Rational(str(at.parameters["beta"]))
    if value.is_Matrix:
        wrong = value + value.applyfunc(lambda entry: error if entry not in (0, 1) else 0)
    else:
        wrong = value + error
    with mp.workdps(DIGITS):
        prove_identities(ledger, Reference(at, at.model), derivation.with_step(key, wrong))
    assert check in {row.name for row in ledger.checks if row.status == "failed"}
