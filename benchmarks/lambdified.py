"""The first Hopf point of seis and its l1, as SymPy's lambdify and NumPy compute them.

Both forms take the parameters in the order of PARAMETERS, and return the critical delay and l1.
They start from the endemic state in closed form and check nothing, so they do less than a sweep.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp

PARAMETERS = sp.symbols("A d beta alpha gamma mu epsilon delta")
NOW, PAST = sp.symbols("S E I"), sp.symbols("S_past E_past I_past")


def _seis() -> tuple[sp.Matrix, list[sp.Expr]]:
    """Return the right-hand side and the endemic equilibrium."""
    (A, d, beta, alpha, gamma, mu, epsilon, delta), (S, E, I) = PARAMETERS, NOW
    incidence, recovery = beta * S * I / (1 + alpha * I), gamma * PAST[2]
    rhs = [
        A - d * S - incidence + recovery,
        mu * incidence - (d + epsilon) * E,
        (1 - mu) * incidence + epsilon * E - (d + delta) * I - recovery,
    ]
    flow = (d + delta + gamma) / (1 - mu + epsilon * mu / (d + epsilon))
    ill = (A - d * flow / beta) / (d * flow * alpha / beta + flow - gamma)
    return sp.Matrix(rhs), [flow * (1 + alpha * ill) / beta, mu * flow * ill / (d + epsilon), ill]


def _compiled(arguments: Sequence[Any], expressions: Any) -> Callable[..., Any]:
    return sp.lambdify(arguments, list(expressions), "numpy", cse=True)


class WithMatrices:
    """As it is usually written: lambdify gives the derivatives, and NumPy does the algebra."""

    def __init__(self) -> None:
        rhs, endemic = _seis()
        slots, at_rest = [*NOW, *PAST], dict(zip(PAST, NOW, strict=True))
        self.equilibrium = _compiled([PARAMETERS], endemic)
        self.derivatives, derivative = [], sp.Array(list(rhs))
        for _ in range(3):
            derivative = sp.derive_by_array(derivative, slots)
            entries = derivative.subs(at_rest).tolist()
            self.derivatives.append(sp.lambdify([PARAMETERS, NOW], entries, "numpy", cse=True))

    def __call__(self, p: Sequence[float]) -> tuple[float, float]:
        x = self.equilibrium(p)
        first, second, third = (np.array(f(p, x), float) for f in self.derivatives)
        a, b = first[:3].T, first[3:].T
        undelayed = np.poly(a)
        delayed = np.poly(a + b) - undelayed
        mirror = np.array([-1, 1, -1, 1])
        moduli = np.convolve(undelayed, undelayed * mirror) - np.convolve(delayed, delayed * mirror)
        squares = -np.roots(moduli[::2])
        omega = np.sqrt(squares.real[squares.imag == 0].max())
        z = -np.polyval(undelayed, 1j * omega) / np.polyval(delayed, 1j * omega)
        tau = -np.angle(z) % (2 * np.pi) / omega

        left, _, right = np.linalg.svd(1j * omega * np.eye(3) - a - b * z)
        q, row = right[-1].conj(), left[:, -1].conj()
        row = row / (row @ (q + tau * z * b @ q))
        mode = np.concatenate([q, q * z])

        def form(u: Any, v: Any) -> Any:
            return np.einsum("jki,j,k->i", second, u, v)

        h20 = np.linalg.solve(2j * omega * np.eye(3) - a - b * z * z, form(mode, mode))
        h11 = np.linalg.solve(-a - b, form(mode, mode.conj()))
        cubic = (
            np.einsum("jkli,j,k,l->i", third, mode, mode, mode.conj())
            + form(mode.conj(), np.concatenate([h20, h20 * z * z]))
            + 2 * form(mode, np.concatenate([h11, h11]))
        )
        return tau, (row @ cubic).real / (2 * omega)


class WrittenOut:
    """As fast as lambdify gets: scalar formulas throughout, for one sample or arrays of them."""

    def __init__(self) -> None:
        rhs, endemic = _seis()
        slots, at_rest = [*NOW, *PAST], dict(zip(PAST, NOW, strict=True))
        root, z, x = sp.symbols("root z x")
        u, v, w = (sp.symbols(f"{name}:6") for name in "uvw")
        b = sp.symbols("b:3")
        point = [PARAMETERS, NOW]

        self.equilibrium = _compiled([PARAMETERS], endemic)
        present, past = rhs.jacobian(NOW).subs(at_rest), rhs.jacobian(PAST).subs(at_rest)
        matrix = root * sp.eye(3) - present - past * z
        entries = sp.Matrix(3, 3, sp.symbols("m:9"))
        self.matrix = _compiled([*point, root, z], matrix)
        self.past = _compiled([*point, u[:3]], past * sp.Matrix(u[:3]))
        adjugate = entries.adjugate()
        self.null_vectors = _compiled([list(entries)], [*adjugate[:, 2], *adjugate[2, :]])
        self.solve = _compiled([list(entries), b], adjugate * sp.Matrix(b) / entries.det())

        # det D = P + Q z, in terms of the Jacobians' entries.
        a = sp.Matrix(3, 3, sp.symbols("a:9"))
        self.present = _compiled(point, present)
        p, q = sp.Poly((root * sp.eye(3) - a - past * z).det(), z).all_coeffs()[::-1]
        moduli = sp.expand(p * p.subs(root, -root) - q * q.subs(root, -root)).subs(root**2, -x)
        self.cubic = _compiled([PARAMETERS, list(a)], sp.Poly(moduli, x).all_coeffs()[1:])
        self.factor = _compiled([PARAMETERS, list(a), root], [-p / q])

        second = (rhs.jacobian(slots) * sp.Matrix(u)).jacobian(slots) * sp.Matrix(v)
        third = second.jacobian(slots) * sp.Matrix(w)
        self.second = _compiled([*point, u, v], second.subs(at_rest))
        self.third = _compiled([*point, u, v, w], third.subs(at_rest))

    def __call__(self, p: Sequence[Any]) -> tuple[Any, Any]:
        x = self.equilibrium(p)
        a = self.present(p, x)
        companion = np.zeros((*np.shape(p[0]), 3, 3))
        companion[..., 1, 0] = companion[..., 2, 1] = 1
        for column, coefficient in enumerate(self.cubic(p, a)):
            companion[..., 0, column] = -coefficient
        squares = np.linalg.eigvals(companion)
        omega = np.sqrt(np.where(squares.imag == 0, squares.real, 0).max(axis=-1))
        (z,) = self.factor(p, a, 1j * omega)
        tau = -np.angle(z) % (2 * np.pi) / omega
        return tau, self._l1(p, x, omega, tau, z)

    def _l1(self, p: Any, x: Any, omega: Any, tau: Any, z: Any) -> Any:
        def dot(left: Sequence[Any], right: Sequence[Any]) -> Any:
            return sum(a * b for a, b in zip(left, right, strict=True))

        def over_slots(vector: Sequence[Any], factor: Any) -> list[Any]:
            return [*vector, *(entry * factor for entry in vector)]

        vectors = self.null_vectors(self.matrix(p, x, 1j * omega, z))
        q, row = [entry / vectors[0] for entry in vectors[:3]], vectors[3:]
        scale = dot(row, q) + tau * z * dot(row, self.past(p, x, q))
        mode = over_slots(q, z)
        mirror = [entry.conjugate() for entry in mode]
        b20, b11 = self.second(p, x, mode, mode), self.second(p, x, mode, mirror)
        h20 = over_slots(self.solve(self.matrix(p, x, 2j * omega, z * z), b20), z * z)
        h11 = over_slots(self.solve(self.matrix(p, x, 0, 1), b11), 1)
        cubic = (
            dot(row, self.third(p, x, mode, mode, mirror))
            + dot(row, self.second(p, x, mirror, h20))
            + 2 * dot(row, self.second(p, x, mode, h11))
        )
        return (cubic / scale).real / (2 * omega * dot(q, mirror[:3]).real)
