"""SEIS with saturated incidence, and a delay in the return to susceptibility."""

import sympy as sp

from hopfgen.codegen.model import Model


def model() -> Model:
    t, tau = sp.symbols("t tau")
    S, E, I, F = sp.symbols("S E I F", cls=sp.Function)
    A, d, beta, alpha, gamma, mu, epsilon, delta = sp.symbols(
        "A d beta alpha gamma mu epsilon delta"
    )
    return Model(
        name="seis",
        description="Liu (2017), Discrete Dyn. Nat. Soc. 2340549, system 2",
        define={F: beta * S(t) * I(t) / (1 + alpha * I(t))},
        equations={
            S: A - d * S(t) - F(t) + gamma * I(t - tau),
            E: mu * F(t) - (d + epsilon) * E(t),
            I: (1 - mu) * F(t) + epsilon * E(t) - (d + delta) * I(t) - gamma * I(t - tau),
        },
        parameters={
            A: 5, d: 0.01, beta: 0.5, alpha: 0.4, gamma: 0.5, mu: 0.65, epsilon: 0.1,
            delta: 0.02, tau: 4.475,
        },
        history={S: 27.5, E: 260.5, I: 65},
        infected=[E, I],
    )  # fmt: skip
