"""The formulas of Hassard, Kazarinoff and Wan (1981), in the model's own time.

Here q(s) stands for q exp(i omega s).
"""

import sympy as sp


def w20_weights(g20: sp.Expr, g02: sp.Expr, omega: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Return (a, b) in W20(s) = a q(s) + b conj q(s) + E1 exp(2 i omega s)."""
    return sp.I * g20 / omega, sp.I * sp.conjugate(g02) / (3 * omega)


def w11_weights(g11: sp.Expr, omega: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Return (a, b) in W11(s) = a q(s) + b conj q(s) + E2."""
    return -sp.I * g11 / omega, sp.I * sp.conjugate(g11) / omega


def cubic_term(third: sp.Expr, with_w20: sp.Expr, with_w11: sp.Expr) -> sp.Expr:
    """Combine C(q, q, conj q), B(conj q, W20) and B(q, W11); the adjoint row makes it g21."""
    return third + with_w20 + 2 * with_w11


def c1(g20: sp.Expr, g11: sp.Expr, g02: sp.Expr, g21: sp.Expr, omega: sp.Expr) -> sp.Expr:
    quadratic = g20 * g11 - 2 * sp.Abs(g11) ** 2 - sp.Abs(g02) ** 2 / 3
    return sp.I / (2 * omega) * quadratic + g21 / 2
