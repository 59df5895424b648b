"""The collocation equations of a periodic orbit, and their derivatives.

With time in periods they are u'(s) = T f(u(s - lag_k/T)) at each node. A conserved total takes
the place of one state's equation, which removes its neutral direction and its unit multiplier.
"""

from functools import cached_property

import numpy as np

from hopfgen.arrays import ComplexArray, IndexArray, RealArray
from hopfgen.errors import OutOfScopeError
from hopfgen.orbits.cycle import Cycle
from hopfgen.stability.variation import Variation

Triplets = tuple[IndexArray, IndexArray, RealArray]

_LAG_STEP = 1e-5


class Family:
    """A model as one value varies."""

    def __init__(self, variation: Variation) -> None:
        self.variation = variation
        self.compiled = variation.system.compiled
        self.kernels, layout = self.compiled.kernels, self.compiled.layout
        self.direction = variation.direction
        self.totals = list(layout.conserved_rows)
        self.slots = len(layout.lags) + 1
        self.has_moving_lags = "state" in layout.lag_kinds
        # 1 for a state with a differential equation, and 0 for one that a total determines.
        self.mass = np.ones(len(layout.states))
        self.mass[self.totals] = 0

    def values(self, value: float) -> RealArray:
        return np.where(self.direction, value, self.variation.system.values)

    def lags(self, states: RealArray, values: RealArray) -> RealArray:
        """Return the lags at each of the present `states`: (points, slots)."""
        return self.kernels.lags(0.0, np.repeat(states[:, None], self.slots, axis=1), values)

    def check_lags(self, state: RealArray, value: float) -> None:
        """Refuse a delay that depends on a delayed state."""
        present, values = np.tile(state, (self.slots, 1)), self.values(value)
        unknown = np.where(np.arange(self.slots)[:, None], np.nan, present)
        changed = self.kernels.lags(0.0, unknown, values) != self.kernels.lags(0.0, present, values)
        if changed.any():
            raise OutOfScopeError(
                f"the delay {self.compiled.layout.lags[changed.argmax() - 1]} depends on a delayed "
                "state; orbits can be followed only where delays depend on the present state."
            )


class Collocation:
    """The equations at one cycle. Each part is computed when it is first needed."""

    def __init__(self, family: Family, cycle: Cycle) -> None:
        self.family, self.cycle, self.mesh = family, cycle, cycle.mesh
        self.values = family.values(cycle.value)
        self.lags = family.lags(cycle.profile, self.values)
        self.phases = self.mesh.nodes[:, None] - self.lags / cycle.period
        # (nodes, slots, states)
        self.slots, self.slopes = self.mesh.evaluate(cycle.profile, self.phases)
        self.rates = family.kernels.rhs(0.0, self.slots, self.values)
        if family.totals:
            excess = family.kernels.steady(cycle.profile, self.values)[0]
            self.rates[:, family.totals] = -excess[:, family.totals] / cycle.period

    @property
    def residual(self) -> RealArray:
        return self.family.mass * self.slopes[:, 0] - self.cycle.period * self.rates

    @cached_property
    def matrices(self) -> RealArray:
        """A(s) and each B_k(s), times the period: (nodes, slots, states, states)."""
        family = self.family
        entries = family.kernels.jacobian(0.0, self.slots, self.values)
        matrices = family.compiled.matrices(self.cycle.period * entries)
        if family.totals:
            matrices[:, :, family.totals] = 0
            matrices[:, 0, family.totals] = -family.kernels.conserved(self.values)
        if family.has_moving_lags:
            matrices[:, 0] -= self._drift(matrices).transpose(0, 2, 1) @ self._lag_gradients()
        return matrices

    @cached_property
    def exponents(self) -> ComplexArray:
        """The eigenvalues of A in the middle of each interval, per period: (intervals, states)."""
        middles = self.matrices[self.mesh.degree // 2 :: self.mesh.degree, 0]
        return np.linalg.eigvals(self.family.mass[:, None] * middles).astype(complex)

    def borders(self) -> tuple[RealArray, RealArray]:
        """Return the residual's derivatives by the logarithm of the period and by the value."""
        family, cycle = self.family, self.cycle
        forcing, dlags = family.kernels.parameter_tangent(
            0.0, self.slots, self.values, family.direction
        )
        drift = self._drift(self.matrices)
        by_period = -family.mass * cycle.period * self.rates - _summed(self.lags, drift)
        by_value = _summed(dlags, drift) - cycle.period * forcing
        if family.totals:
            shift = family.kernels.steady_tangent(cycle.profile, self.values, family.direction)
            by_value[:, family.totals] = shift[:, family.totals]
        return by_period, by_value

    def variational(self) -> Triplets:
        """Return the rows, columns and entries of the equations linearised in the profile.

        Unknown `node * states + state` is counted on across periods: the past is negative.
        """
        mesh, mass = self.mesh, self.family.mass
        count, span = len(mass), np.arange(mesh.degree + 1)
        starts = count * np.arange(len(mesh.nodes))[:, None]
        slot, row, column = np.nonzero(self.matrices.any(axis=0))
        entries = -self.matrices[:, slot, row, column]
        now, past = slot == 0, slot > 0
        first, basis = mesh.stencil(self.phases[:, 1:])
        states = np.flatnonzero(mass)[:, None]
        members = np.repeat(mesh.members, mesh.degree, axis=0)[:, None]
        derivative = mesh.element.derivative[1:] / mesh.widths[:, None, None]
        parts = [
            (
                starts[..., None] + states,
                count * members + states,
                derivative.reshape(members.shape),
            ),
            (starts + row[now], starts + column[now], entries[:, now]),
            (
                (starts + row[past])[..., None],
                count * (first[:, slot[past] - 1, None] + span) + column[past, None],
                entries[:, past, None] * basis[:, slot[past] - 1],
            ),
        ]
        rows, columns, values = (
            np.concatenate([array.ravel() for array in arrays])
            for arrays in zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
        )
        return rows, columns, values

    def _drift(self, matrices: RealArray) -> RealArray:
        """Return how the residual grows with each lag: (nodes, slots, states)."""
        drift = np.einsum("pkij,pkj->pki", matrices, self.slopes) / self.cycle.period
        drift[:, 0] = 0
        return drift

    def _lag_gradients(self) -> RealArray:
        """Return d lag / d state by central differences: (nodes, slots, states)."""
        profile, lags = self.cycle.profile, self.family.lags
        steps = _LAG_STEP * (self.cycle.swing + _LAG_STEP * np.abs(self.cycle.mean))
        steps[steps == 0] = _LAG_STEP
        rises = [
            lags(profile + step, self.values) - lags(profile - step, self.values)
            for step in np.diag(steps)
        ]
        return np.stack(rises, axis=-1) / (2 * steps)


def _summed(lags: RealArray, drift: RealArray) -> RealArray:
    return np.einsum("pk,pki->pi", lags, drift)
