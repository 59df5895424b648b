"""A Hopf point in many digits, with c1 by the sun-star formula instead of Hassard's.

With phi(s) = q exp(i omega s), h20 = D(2 i omega)^-1 B(phi, phi), h11 = D(0)^-1 B(phi, conj phi):

    c1 = p [B(conj phi, h20) + 2 B(phi, h11) + C(phi, phi, conj phi)] / 2
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from mpmath import mp

from hopfgen.codegen.verification.precise import (
    Array,
    Factorisation,
    Number,
    UndefinedError,
    conjugate,
    derivative,
    precise,
)
from hopfgen.codegen.verification.reference import CONVERGED, MOST_ITERATIONS, Point, Reference
from hopfgen.stability.hopf import HopfPoint
from hopfgen.stability.variation import Variation

# The square of this is the error of dlambda; the roots that it separates are far more accurate.
_PARAMETER_STEP = 1e-20
_ON_AXIS = 1e-40


@dataclass(frozen=True)
class Mode:
    """A simple characteristic root with D q = 0, adjoint D = 0 and adjoint D' q = 1."""

    root: Number
    q: Array
    adjoint: Array


def mode_near(point: Point, guess: Number, unit_entry: int | None = None) -> Mode:
    """Return the mode whose root is near `guess`, by inverse iteration from an arbitrary vector."""
    arbitrary = precise(np.random.default_rng(0).uniform(1, 2, len(point.scales)))
    root, q = mp.mpc(guess), point.scales * arbitrary
    rate = abs(root) or (point.sizes / point.scales).max() or 1
    for count in range(MOST_ITERATIONS):
        # A hair off the root, D is never exactly singular.
        root += rate * CONVERGED**1.5
        matrix, slope = point.characteristic(root), point.characteristic_slope(root)
        image = Factorisation(matrix).solve(slope @ q)
        largest = int(np.argmax(np.abs(image / point.scales)))
        change = q[largest] / image[largest] if count else 0
        root, q = root - change, image / image[largest]
        if count and abs(change) < CONVERGED * rate:
            q = q if unit_entry is None else q / q[unit_entry]
            row = Factorisation(matrix.T).solve(arbitrary / point.scales)
            return Mode(root, q, row / (row @ slope @ q))
    raise UndefinedError("the characteristic root is not simple")


class Sized(NamedTuple):
    """A value, and the size of the terms in it: the scale on which it is small or wrong."""

    value: Any
    terms: Any


@dataclass(frozen=True)
class PreciseHopf:
    point: Point
    value: Number
    mode: Mode
    dlambda: Number

    @property
    def omega(self) -> Number:
        return self.mode.root.imag

    @cached_property
    def linear(self) -> dict[str, Sized]:
        scales, q, p = self.point.scales, self.mode.q, self.mode.adjoint
        adjoint_sizes = (1 / scales) * np.abs(p * scales).max()
        return {
            "critical": Sized(self.value, self.omega / abs(self.dlambda)),
            "omega": Sized(self.omega, 0),
            "period": Sized(2 * mp.pi / self.omega, 0),
            "dlambda": Sized(self.dlambda, abs(self.dlambda)),
            "transversality": Sized(mp.re(1 / self.dlambda), 1 / abs(self.dlambda)),
            "q": Sized(q, scales * self._reach),
            "p": Sized(p, adjoint_sizes),
            "q_star": Sized(conjugate(p), adjoint_sizes),
        }

    @cached_property
    def nonlinear(self) -> dict[str, Sized]:
        """The normal form, with W20 and W11 in every slot."""
        point, p, omega, speed = self.point, self.mode.adjoint, self.omega, self.dlambda
        phi = self._phi
        mirror = conjugate(phi)
        (b20, e1), (b11, e2) = self._second_order
        h20, h11 = over_lags(e1, 2j * omega, point.lags), over_lags(e2, 0, point.lags)
        cubic = point.form(phi, phi, mirror)
        parts = cubic, point.form(mirror, h20), 2 * point.form(phi, h11)
        c1 = p @ sum(parts) / 2
        w20, w11 = self.manifold(point.lags)
        g21 = p @ (cubic + point.form(mirror, w20) + 2 * point.form(phi, w11))
        mu2, norm = -c1.real / speed.real, omega * sum(np.abs(self.mode.q) ** 2)

        # A term that vanishes, as by symmetry, is judged by what a typical nonlinearity gives.
        weights = np.abs(p)
        second = weights @ point.sizes * self._reach**2
        third = sum(weights @ np.abs(part) for part in parts) + second * self._reach / 1e4
        third += (weights @ np.abs(b20)) * (weights @ np.abs(b11)) / omega
        bend = point.scales * (self._reach * (self._reach + second / omega))
        return {
            "g20": Sized(p @ b20, second),
            "g11": Sized(p @ b11, second),
            "g02": Sized(p @ conjugate(b20), second),
            "E1": Sized(e1, bend),
            "E2": Sized(e2, bend),
            "W20": Sized(w20, bend),
            "W11": Sized(w11, bend),
            "g21": Sized(g21, third),
            "c1": Sized(c1, third),
            "l1": Sized(c1.real / norm, third / norm),
            "beta2": Sized(2 * c1.real, third),
            "mu2": Sized(mu2, third / abs(speed.real)),
            "T2": Sized(
                -(c1.imag + mu2 * speed.imag) / omega, third * abs(speed / speed.real) / omega
            ),
        }

    def manifold(self, lags: Sequence[Number] | Array) -> list[Array]:
        """Return Hassard's W20 and W11 at minus each lag: h without its part on the critical pair.

        The part of v exp(l s) along a mode is adjoint D(l) v / (l - root).
        """
        root, q, p = 1j * self.omega, self.mode.q, self.mode.adjoint
        pair = (root, q, p), (-root, conjugate(q), conjugate(p))
        return [
            over_lags(vector, exponent, lags)
            - sum(over_lags(v, r, lags) * (left @ forcing / (exponent - r)) for r, v, left in pair)
            for (forcing, vector), exponent in zip(self._second_order, (2 * root, 0), strict=True)
        ]

    @cached_property
    def _reach(self) -> Number:
        return np.abs(self.mode.q / self.point.scales).max()

    @cached_property
    def _phi(self) -> Array:
        return over_lags(self.mode.q, 1j * self.omega, self.point.lags)

    @cached_property
    def _second_order(self) -> list[tuple[Array, Array]]:
        """The forcing and the response at twice the frequency, and at frequency zero."""
        point, phi = self.point, self._phi
        b20, b11 = point.form(phi, phi), point.form(phi, conjugate(phi))
        balance = -b11
        balance[point.reference.conserved_rows] = mp.zero
        return [
            (b20, Factorisation(point.characteristic(2j * self.omega)).solve(b20)),
            (b11, Factorisation(point.steady_jacobian).solve(balance)),
        ]


def over_lags(vector: Array, exponent: Number, lags: Sequence[Number] | Array) -> Array:
    """Return vector * exp(exponent * s) at s = -lag, with a row for each lag."""
    return np.array([vector * mp.exp(-exponent * lag) for lag in lags])


def refine(reference: Reference, variation: Variation, found: HopfPoint) -> PreciseHopf:
    """Locate the crossing again, with `found` as no more than the starting guess."""
    if found.q is None:
        raise UndefinedError("the root is multiple")
    direction, value = precise(variation.direction), mp.mpf(found.value)
    point = reference.point(found.point, variation.at(found.value).values).settled()
    mode = mode_near(point, 1j * found.omega)

    def root_at(shift: Number) -> Number:
        return mode_near(point.moved(dp=direction * shift).settled(), mode.root).root

    for _ in range(MOST_ITERATIONS):
        dlambda = derivative(root_at, 1, _PARAMETER_STEP * (abs(value) or 1))
        if not abs(dlambda.real) > 1e-12 * abs(dlambda):
            raise UndefinedError("the pair does not cross the axis at a non-zero speed")
        if abs(mode.root.real) < _ON_AXIS * found.omega:
            unit_entry = int(np.flatnonzero(found.q)[0])
            return PreciseHopf(point, value, mode_near(point, mode.root, unit_entry), dlambda)
        shift = -mode.root.real / dlambda.real
        value, point = value + shift, point.moved(dp=direction * shift).settled()
        mode = mode_near(point, mode.root + shift * dlambda)
    raise UndefinedError("Newton's method does not settle on the crossing")
