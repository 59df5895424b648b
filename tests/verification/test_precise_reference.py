"""The checker itself, against closed forms and the reference values."""

import numpy as np
import pytest
import sympy as sp
from mpmath import mp
from support import as_complex, reference, system

from hopfgen.codegen import symbols
from hopfgen.codegen.verification import precise
from hopfgen.codegen.verification.reference import Reference
from hopfgen.codegen.verification.results import discrepancy
from hopfgen.codegen.verification.sun_star import refine
from hopfgen.stability.variation import Variation

x = sp.Symbol("x")


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(precise.DIGITS):
        yield


def refined(at, vary, bounds):
    found = at.analyze(vary, bounds).hopf
    return [refine(Reference(at, at.model), Variation.of(at, vary), point) for point in found]


def test_hutchinson_agrees_with_its_closed_forms_to_thirty_digits():
    (exact,) = refined(system("hutchinson"), "tau", (0, 2))
    assert abs(exact.value - mp.pi / 2) < 1e-30
    assert abs(exact.dlambda - 1 / (1 + 0.5j * mp.pi)) < 1e-30
    assert abs(exact.nonlinear["mu2"].value - (3 * mp.pi - 2) / 10) < 1e-30


@pytest.mark.parametrize("case", reference("hopf"), ids=lambda case: case["model"])
def test_the_sun_star_route_gives_the_reference_values(case):
    at = system(case["model"]).with_parameters(case["set"])
    for expected in case["hopf"][:1]:
        low, high = expected["value"] * 0.999, expected["value"] * 1.001
        points = refined(at, case["vary"], (low, high))
        exact = min(points, key=lambda point: abs(point.omega - expected["omega"]))
        for name in ("g20", "g11", "g02", "g21", "c1", "mu2", "T2", "l1"):
            value, terms = exact.nonlinear[name]
            assert discrepancy(as_complex(expected[name]), value, terms) < 1e-9, name


@pytest.mark.parametrize(
    "expression",
    [
        *(f(x + 1 if f is sp.acosh else x) for f in symbols.SMOOTH_FUNCTIONS),
        *(f(3 * x - 2) for f in (sp.Abs, sp.sign, sp.Heaviside, sp.floor, sp.ceiling)),
        sp.Min(x, 1 - x) + 2 * sp.Max(x, x**2) + sp.Mod(-7 * x, 2) + sp.pi * sp.E ** (x / 3),
        sp.Piecewise((1 / (10 * x - 3), (x > 1) | (x < 0)), (x**x, (x <= 1) & (x >= 0)), (0, True)),
    ],
    ids=str,
)
def test_every_function_of_a_model_is_evaluated_as_sympy_does(expression):
    expected = mp.mpf(expression.subs(x, sp.Rational(3, 10)).evalf(60))
    assert abs(precise.evaluate(expression, {x: mp.mpf(3) / 10}) - expected) < 1e-55


def test_a_mixed_derivative_along_complex_directions():
    u, v, w = (precise.precise(d) for d in ([1 + 2j, 3], [0.5j, -1], [2, 1 - 1j]))
    scales = precise.precise([1.0, 1.0])
    found = precise.multilinear(lambda d: np.array([mp.exp(d[0] + 2 * d[1])]), [u, v, w], scales)
    assert abs(found[0] - mp.fprod(d[0] + 2 * d[1] for d in (u, v, w))) < 1e-40


@pytest.mark.parametrize("seed", range(5))
def test_elimination_solves_sparse_and_badly_scaled_systems(seed):
    generator = np.random.default_rng(seed)
    sparse = generator.normal(size=(7, 7)) * (generator.random((7, 7)) < 0.3)
    plain = sparse + np.eye(7)[generator.permutation(7)]
    matrix = precise.precise(plain * 10.0 ** generator.integers(-15, 15, (7, 1)))
    solution = precise.precise(generator.normal(size=7))
    factors = precise.Factorisation(matrix)
    assert np.abs(factors.solve(matrix @ solution) - solution).max() < 1e-80
    assert float(factors.determinant) == pytest.approx(np.linalg.det(matrix.astype(float)), 1e-9, 0)


@pytest.mark.parametrize("found", [np.nan, np.inf, [1.0, np.nan]])
def test_a_result_that_is_not_finite_never_agrees(found):
    assert discrepancy(found, 1.0, 1.0) == np.inf
