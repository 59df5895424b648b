"""A model over a box of parameters, as a function of u = (states, parameters, anything else)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hopfgen.arrays import RealArray
from hopfgen.native.axis import MovingCharacteristic
from hopfgen.native.steady import SteadySolver
from hopfgen.stability.equilibria import describe_state
from hopfgen.stability.variation import Variation
from hopfgen.system import Range, System


class Family:
    """The System of some Variations, with each of their values free within its range."""

    def __init__(self, variations: Sequence[Variation], ranges: Sequence[Range]) -> None:
        self.variations = tuple(variations)
        self.system = variations[0].system
        self.kernels, self.layout = self.system.compiled.kernels, self.system.compiled.layout
        self.solver = SteadySolver(self.kernels, self.layout)
        self.low, self.high = np.array(ranges, float).T
        self.width = self.high - self.low
        # The equations may be singular on an edge, as at a rate of zero. This is near enough.
        edges = np.abs([self.low, self.high])
        self._margins = 1e-9 * np.where(edges, np.minimum(edges, self.width), self.width)
        self.directions = np.array([variation.direction for variation in variations])
        self.size = len(self.layout.states)
        self.states = slice(0, self.size)
        self.parameters = slice(self.size, self.size + len(variations))
        self._fixed = self.system.values * (1 - self.directions.sum(axis=0))
        # (dx, dp) along each state and then each parameter.
        basis = np.eye(self.parameters.stop)
        self.basis = basis[:, self.states].copy(), basis[:, self.parameters] @ self.directions

    def values(self, parameters: RealArray) -> RealArray:
        """Return the vector p of the kernels."""
        return np.asarray(self._fixed + parameters @ self.directions)

    def rest(self, u: RealArray) -> tuple[RealArray, RealArray]:
        """Return the arguments (x, p) of the kernels."""
        return u[..., self.states], self.values(u[..., self.parameters])

    def in_unit_box(self, u: RealArray) -> RealArray:
        """Return the parameters as fractions of their ranges."""
        return np.asarray((u[..., self.parameters] - self.low) / self.width)

    def beside_edges(self, u: RealArray, leeway: float = 1) -> NDArray[np.bool_]:
        """Return whether each parameter is all but at its low end (row 0) or high end (row 1)."""
        parameters = u[self.parameters]
        return np.array([parameters - self.low, self.high - parameters]) <= leeway * self._margins

    def system_at(self, parameters: RealArray) -> System:
        return System(self.system.compiled, self.values(np.clip(parameters, self.low, self.high)))

    def describe(self, u: RealArray) -> str:
        place = zip(self.variations, u[self.parameters], strict=True)
        values = ", ".join(f"{variation.label} = {value:.8g}" for variation, value in place)
        return f"{values} ({describe_state(self.system, u[self.states])})"

    def steady(self, u: RealArray) -> tuple[RealArray, RealArray, RealArray]:
        """Return the equilibrium equations, their term sizes, and their Jacobian in (x, p)."""
        x, p = self.rest(u)
        residual, sizes, by_state = self.kernels.steady(x, p)
        jacobian = np.empty((self.size, self.parameters.stop))
        jacobian[:, self.states] = by_state
        for column, direction in enumerate(self.directions, self.size):
            jacobian[:, column] = self.kernels.steady_tangent(x, p, direction)
        return residual, sizes, jacobian

    def orientation(self, u: RealArray) -> float:
        """Return the sign of the steady Jacobian's determinant, which a zero root changes."""
        return float(np.linalg.slogdet(self.kernels.steady(*self.rest(u))[2])[0])

    def linearisation_changes(
        self, x: RealArray, p: RealArray, dx: RealArray, dp: RealArray
    ) -> tuple[RealArray, RealArray]:
        """Return the derivatives of the Jacobian entries and the lags along each (dx, dp)."""
        entries, lags = self.kernels.linearisation_tangent(x, p, dx, dp)
        if not np.isfinite(entries).all():
            # A term such as I**1.5 has no second derivative at I = 0, even if I stays there.
            speeds = np.abs(
                np.concatenate([dx / np.where(x, x, np.inf), dp / np.where(p, p, 1)], -1)
            )
            step = 1e-5 / speeds.max(axis=-1, keepdims=True, initial=1e-100)
            ahead, behind = (
                self.kernels.linearisation(x + shift * dx * (x != 0), p + shift * dp)[0]
                for shift in (step, -step)
            )
            entries = np.where(np.isfinite(entries), entries, (ahead - behind) / (2 * step))
        return entries, lags

    def steady_changes(self, u: RealArray) -> RealArray:
        """Return the derivative of the steady Jacobian along each state and parameter."""
        x, p = self.rest(u)
        entries = self.linearisation_changes(x, p, *self.basis)[0]
        changes: RealArray = self.system.compiled.matrices(entries).sum(axis=1)
        if rows := list(self.layout.conserved_rows):
            changes[:, rows] = [self._weight_changes(p, dp) for dp in self.basis[1]]
        return changes

    def characteristic(self, u: RealArray, tangent: RealArray) -> MovingCharacteristic | None:
        """Return det D, without the zero roots of conserved totals, as u moves along `tangent`.

        Returns None where there is no linearisation.
        """
        x, p = self.rest(u)
        dx, dp = tangent[self.states], tangent[self.parameters] @ self.directions
        entries, lags = self.kernels.linearisation(x, p)
        rates, lag_rates = self.linearisation_changes(x, p, dx, dp)
        both = np.array([entries, rates])
        if not (np.isfinite(both).all() and lags.min() >= -1e-9 * self.width.max()):
            return None
        matrices = self.system.compiled.matrices(both)
        if determined := list(self.layout.conserved_rows):
            kept = np.delete(np.arange(self.size), determined)
            driven = matrices[:, :, kept][..., determined]
            matrices = matrices[:, :, kept][..., kept] - driven @ self.kernels.conserved(p)[:, kept]
            matrices[1] -= driven[0] @ self._weight_changes(p, dp)[:, kept]
            matrices = np.ascontiguousarray(matrices)
        return MovingCharacteristic(matrices[0], matrices[1], lags, lag_rates)

    def _weight_changes(self, p: RealArray, dp: RealArray) -> RealArray:
        """The weights of conserved totals are nearly always numbers, and have no tangent kernel."""
        moved = dp != 0
        step = 1e-5 * min(np.abs(p[moved] / dp[moved]), default=0.0) or 1e-8
        ahead, behind = self.kernels.conserved([p + step * dp, p - step * dp])
        return np.asarray((ahead - behind) / (2 * step))
