"""Periodic piecewise polynomials on [0, 1], held by their values at the Radau points."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import Legendre

from hopfgen.arrays import IndexArray, RealArray
from hopfgen.native.piecewise import extrema, interpolate, stencil

# No interval is longer than this many times the mean.
_LONGEST = 4.0


@dataclass(frozen=True)
class Element:
    """The reference interval [0, 1]. Its `points` are 0 and then the Radau IIA points."""

    points: RealArray
    # Radau quadrature, and the derivative at each of `points` from the values there.
    weights: RealArray
    derivative: RealArray
    # The largest error in an interval, over its length times the defect at its left end.
    error_constant: float


@cache
def element(degree: int) -> Element:
    radau = Legendre.basis(degree, (0, 1)) - Legendre.basis(degree - 1, (0, 1))
    roots = np.sort(radau.roots().real)
    roots -= radau(roots) / radau.deriv()(roots)
    points = np.concatenate([[0.0], roots[:-1], [1.0]])
    gaps = points[:, None] - points + np.eye(degree + 1)
    products = gaps.prod(axis=1)
    derivative = products[:, None] / products / gaps
    derivative -= np.diag(derivative.sum(axis=1))
    weights = np.linalg.inv(derivative[1:, 1:])[-1]
    constant = np.abs(radau.integ(lbnd=0)(roots)).max() / abs(radau(0.0))
    return Element(points, weights, derivative, float(constant))


@dataclass(frozen=True, eq=False)
class Mesh:
    """A profile on it is an array (nodes, states), with `degree` nodes in each interval.

    An interval ends on its last node and starts on the node before its first, so that a
    profile is continuous and periodic by construction.
    """

    breaks: RealArray
    degree: int

    @classmethod
    def uniform(cls, intervals: int, degree: int) -> "Mesh":
        return cls(np.linspace(0, 1, intervals + 1), degree)

    @property
    def intervals(self) -> int:
        return len(self.breaks) - 1

    @property
    def element(self) -> Element:
        return element(self.degree)

    @cached_property
    def widths(self) -> RealArray:
        return np.diff(self.breaks)

    @cached_property
    def nodes(self) -> RealArray:
        return (
            self.breaks[1:, None] - self.widths[:, None] * (1 - self.element.points[1:])
        ).ravel()

    @cached_property
    def weights(self) -> RealArray:
        """The weights of the nodes in a mean over the period."""
        return np.outer(self.widths, self.element.weights).ravel()

    @cached_property
    def members(self) -> IndexArray:
        """The nodes that each interval's polynomial passes through; the very first is -1."""
        return np.arange(self.intervals)[:, None] * self.degree + np.arange(-1, self.degree)

    def stencil(self, phases: RealArray) -> tuple[IndexArray, RealArray]:
        """Return, for each phase, its interval's first member and the weights of all members.

        Nodes are counted on across periods, so phases below 0 give negative ones.
        """
        first, basis = stencil(self.breaks, self.element.points, phases.ravel())
        return first.reshape(phases.shape), basis.reshape(*phases.shape, self.degree + 1)

    def evaluate(self, profile: RealArray, phases: RealArray) -> tuple[RealArray, RealArray]:
        """Return the values and the slopes at any phases: each (*phases.shape, states)."""
        values, slopes = interpolate(
            self.breaks, self.element.points, np.ascontiguousarray(profile), phases.ravel()
        )
        shape = (*phases.shape, profile.shape[1])
        return values.reshape(shape), slopes.reshape(shape)

    def slopes(self, profile: RealArray) -> RealArray:
        """Return the derivative at each node, from the left."""
        return self._increments(profile)[:, 1:].reshape(profile.shape)

    def extrema(self, profile: RealArray) -> tuple[RealArray, RealArray]:
        """Return each state's least and greatest value, between the nodes too."""
        return extrema(self.element.points, np.ascontiguousarray(profile))

    def errors(self, profile: RealArray) -> RealArray:
        """Estimate the error of a collocation solution: (intervals, states).

        The equation holds at the end of each interval, so the jump in slope there is the defect
        with which the next one starts.
        """
        slopes = self._increments(profile)
        jumps = np.abs(slopes[:, 0] - np.roll(slopes[:, -1], 1, axis=0))
        return self.element.error_constant * self.widths[:, None] * jumps

    def equidistributed(self, shares: RealArray, intervals: int) -> "Mesh":
        """Return a mesh that spends its intervals in proportion to `shares` of the present ones."""
        shares = np.maximum(shares, shares.sum() * self.widths / _LONGEST) + 1e-12 * self.widths
        running = np.concatenate([[0.0], np.cumsum(shares)])
        breaks = np.interp(np.linspace(0, running[-1], intervals + 1), running, self.breaks)
        return Mesh(breaks, self.degree)

    def subdivided(self, parts: IndexArray | int) -> "Mesh":
        """Return the mesh with each interval cut into equal parts."""
        running = np.concatenate([[0], np.cumsum(np.broadcast_to(parts, self.intervals))])
        return Mesh(np.interp(np.arange(running[-1] + 1), running, self.breaks), self.degree)

    def _increments(self, profile: RealArray) -> RealArray:
        pieces = profile[self.members]
        return self.element.derivative @ (pieces - pieces[:, :1]) / self.widths[:, None, None]
