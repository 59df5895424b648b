"""SIQR with quadratic incidence, a latent period and a delay in recovery."""

import sympy as sp

from hopfgen.codegen.model import Model


def model() -> Model:
    t, tau1, tau2 = sp.symbols("t tau1 tau2")
    S, I, Q, R, F = sp.symbols("S I Q R F", cls=sp.Function)
    A, beta, d, a, sigma, gamma, b, p = sp.symbols("A beta d a sigma gamma b p")
    return Model(
        name="siqr",
        description="Liu, Wang (2016), Adv. Difference Equ., system 2",
        define={F: beta * S(t) * I(t) ** 2},
        equations={
            S: A - F(t - tau1) - d * S(t),
            I: F(t - tau1) - (d + a + sigma) * I(t) - gamma * I(t - tau2),
            Q: sigma * I(t) - (d + b) * Q(t) - p * Q(t - tau2),
            R: gamma * I(t - tau2) + p * Q(t - tau2) - d * R(t),
        },
        parameters={
            A: 10, beta: 0.002, d: 0.01, a: 0.01, sigma: 0.3, gamma: 0.2, b: 0.25, p: 0.6,
            tau1: 0.3, tau2: 0.45,
        },
        history={S: 13, I: 19, Q: 7, R: 770},
        infected=[I, Q],
    )  # fmt: skip
