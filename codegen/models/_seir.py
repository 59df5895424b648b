"""What the two SEIR models of Sirijampa, Chinviriyasit and Chinviriyasit share."""

from collections.abc import Mapping, Sequence

import sympy as sp

from hopfgen.codegen.model import Model

t = sp.Symbol("t")
N = sp.Function("N")


def infectious_latency(
    name: str,
    description: str,
    recruitment: sp.Expr,
    parameters: Mapping[str, float],
    delay: float,
    history: Sequence[float],
) -> Model:
    """Return SEIR with delayed standard incidence, in which the exposed are infectious too."""
    S, E, I, R, F = sp.symbols("S E I R F", cls=sp.Function)
    beta, beta_E, beta_I, tau = sp.symbols("beta beta_E beta_I tau")
    mu, sigma, gamma, kappa, alpha = sp.symbols("mu sigma gamma kappa alpha")
    return Model(
        name=name,
        description=description,
        define={
            N: S(t) + E(t) + I(t) + R(t),
            F: beta * (beta_E * E(t) + beta_I * I(t)) * S(t) / N(t),
        },
        equations={
            S: recruitment - F(t - tau) - mu * S(t),
            E: F(t - tau) - (mu + sigma + kappa) * E(t),
            I: sigma * E(t) - (mu + alpha + gamma) * I(t),
            R: kappa * E(t) + gamma * I(t) - mu * R(t),
        },
        parameters={
            **parameters, beta_E: 0.21, beta_I: 0.84, mu: 0.000263, sigma: 2.32, gamma: 1.4,
            kappa: 1.3, alpha: 0.065, tau: delay,
        },
        history=dict(zip((S, E, I, R), history, strict=True)),
        infected=[E, I],
    )  # fmt: skip
