"""SEIR with any incidence f(S, I), and a delay in the end of latency."""

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from hopfgen.codegen.model import Model


def model(
    incidence: Callable[[sp.Expr, sp.Expr], sp.Expr] | None = None,
    parameters: Mapping[Any, float] | None = None,
) -> Model:
    """Return the model with the paper's saturated incidence, or with your own.

    Args:
        incidence: f(S, I). An undefined `sympy.Function` gives the general model, to derive.
        parameters: values for the symbols in `incidence`, and any defaults to replace.
    """
    t, tau = sp.symbols("t tau")
    S, E, I, F = sp.symbols("S E I F", cls=sp.Function)
    A, alpha, mu, gamma, beta, sigma = sp.symbols("A alpha mu gamma beta sigma")
    saturated = beta * S(t) * I(t) / (1 + alpha * I(t))
    force = saturated if incidence is None else incidence(S(t), I(t))
    defaults = {A: 10, alpha: 0.9, mu: 0.005, gamma: 0.02, beta: 0.1, sigma: 0.5, tau: 2.2182}
    unused = {"alpha", "beta"} - {str(symbol) for symbol in force.free_symbols}
    values = {str(key): value for key, value in defaults.items() if str(key) not in unused}
    return Model(
        name="seir_incidence",
        description="Kaddar, Bernoussi, Asserda, On the dynamics of a delayed SEIR epidemic model, "
        f"system 2{' with saturated incidence' if incidence is None else ''}",
        define={F: force},
        equations={
            S: A - mu * S(t) - F(t),
            E: F(t) - mu * E(t) - sigma * E(t - tau),
            I: sigma * E(t - tau) - (mu + gamma) * I(t),
        },
        parameters=values | {str(key): value for key, value in (parameters or {}).items()},
        history={S: 86.36577, E: 16.2469, I: 381.7174},
        infected=[E, I],
    )
