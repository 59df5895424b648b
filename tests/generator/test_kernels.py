"""Compiled kernels against Cauchy integrals of the plain equations, taken without the tape."""

import math
from functools import cache

import numpy as np
import pytest
import sympy as sp
from support import system

import hopfgen
from hopfgen.codegen.equations import Equations

NAMES = ["awkward", "seir_logistic", "siqr", "mackey_glass"]


@cache
def plain_function(name):
    """Return f(x, p) for complex arguments."""
    equations = Equations(system(name).model)
    x = [symbol for slot in equations.x for symbol in slot]
    # Every sample lies on these sides of the kinks.
    s, e, i, q = (x * 2)[:4]
    smooth = {sp.Max(s, 2 * e): 2 * e, sp.Abs(i - 5): 5 - i, sp.Min(q, 9): q}
    rates = [
        rate.xreplace(smooth).replace(sp.Piecewise, lambda first, *_: first.expr)
        for rate in equations.rhs
    ]
    return sp.lambdify([x, equations.p], rates, ["scipy", "numpy"])


def taylor(function, order, radius=0.03):
    angles = np.exp(2j * np.pi * np.arange(32) / 32)
    values = np.array([function(radius * z) for z in angles])
    return np.fft.fft(values, axis=0)[order] / 32 / radius**order * math.factorial(order)


@pytest.fixture(params=NAMES)
def sample(request):
    model, generator = system(request.param), np.random.default_rng(1)
    shape = (len(model.lags) + 1, len(model.states))
    state = generator.uniform(0.9, 1.1, shape[1])

    def f(change, dp=0):
        slots = state + change + np.zeros(shape)
        return plain_function(request.param)(slots.ravel(), model.values + dp)

    real, imaginary = generator.uniform(-1, 1, (2, 5, *shape))
    return model, state, f, real + 1j * imaginary


def close(actual, expected, tolerance=1e-9):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max())


def test_rhs_and_jacobians(sample):
    model, state, f, (u, *_) = sample
    moved = state + 0.02 * u.real
    close(model.evaluate.rhs(moved[0], moved[1:]), f(0.02 * u.real), 1e-14)
    a, b = model.evaluate.jacobians(state)
    close(a @ u[0] + np.einsum("kij,kj->i", b, u[1:]), taylor(lambda z: f(z * u), 1))


def test_forms_by_polarisation(sample):
    model, state, f, (u, v, w, *_) = sample

    def power(direction, order):
        return taylor(lambda z: f(z * direction), order)

    close(model.evaluate.bilinear(state, u, v), (power(u + v, 2) - power(u - v, 2)) / 4)
    signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    third = sum(a * b * power(u + a * v + b * w, 3) for a, b in signs) / 24
    close(model.evaluate.trilinear(state, u, v, w), third, 1e-8)


def test_series_to_fifth_order(sample):
    model, state, f, v = sample
    derivatives = model.compiled.kernels.series(state, model.values, v)

    def along_curve(z):
        return f(sum(v[k - 1] * z**k / math.factorial(k) for k in range(1, 6)))

    for order in range(1, 6):
        close(derivatives[order - 1], taylor(along_curve, order, radius=0.1), 1e-7)


def test_parameter_derivatives(sample):
    model, state, f, (u, *_) = sample
    dp = np.random.default_rng(2).uniform(-1, 1, len(model.values)) * model.values
    tangent, _ = model.compiled.kernels.parameter_tangent(0, state + 0 * u.real, model.values, dp)
    close(tangent, taylor(lambda z: f(0, z * dp), 1))


def test_characteristic_coefficients_and_matrix(sample):
    model, state, _, (u, *_) = sample
    root = 0.3 + 0.8j
    a, b = model.evaluate.jacobians(state)
    lags = model.compiled.kernels.lags(0, u.real, model.values)[1:]
    factors = np.exp(-root * lags)
    expected = root * np.eye(len(a)) - a - np.tensordot(factors, b, 1)
    matrix, slope = model.evaluate.characteristic_matrix(state, root)
    close(matrix, expected, 1e-14)
    close(slope, np.eye(len(a)) + np.tensordot(lags * factors, b, 1), 1e-14)
    terms = model.evaluate.characteristic_coefficients(state).items()
    total = sum(c * np.prod(np.array([root, *factors]) ** powers) for powers, c in terms)
    assert total == pytest.approx(np.linalg.det(expected), rel=1e-11)


def test_a_hill_function_has_finite_derivatives_at_zero():
    evaluate, u = system("mackey_glass").with_parameters(n=2).evaluate, np.ones((2, 1))
    assert evaluate.trilinear([0], u, u, u) == pytest.approx(-12)  # 2 x/(1 + x**2) = 2 x - 2 x**3


def test_evaluators_broadcast_over_states_and_parameters():
    model = system("seis")
    states = np.random.default_rng(3).uniform(1, 9, (4, 1, 3))
    rates = model.evaluate.rhs(states, parameters={"beta": np.array([0.1, 0.2])})
    assert rates.shape == (4, 2, 3)
    s, e, i = states[2, 0]
    assert rates[2, 1, 1] == pytest.approx(0.65 * 0.2 * s * i / (1 + 0.4 * i) - 0.11 * e)
    named = model.evaluate.rhs({"S": s, "E": e, "I": [i, i]}, parameters={"β": 0.2})
    np.testing.assert_array_equal(named, [rates[2, 1]] * 2)
    assert model.evaluate.rhs(np.empty((0, 3))).shape == (0, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2],), "must run over S, E, I"),
        (([1, 2, 3], [1, 2]), "lags, states"),
        (({"S": 1},), "lacks E, I"),
    ],
)
def test_wrong_shapes_are_named(arguments, message):
    with pytest.raises(hopfgen.InputError, match=message):
        system("seis").evaluate.rhs(*arguments)
