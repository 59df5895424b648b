"""A point in the space of periodic orbits, and a way to measure there that ignores units."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hopfgen.arrays import RealArray
from hopfgen.orbits.mesh import Mesh

# A state whose swing is below this fraction of its size takes no part in the oscillation.
_STILL = 1e-12
_FAINT = 1e-5
_ROUNDING = 1e-14
# Errors inside an interval do not accumulate, so a trough needs fewer digits than a peak.
_TROUGH_SLACK = 30.0
_DEEPEST_TROUGH = 1e-250


@dataclass(frozen=True, eq=False)
class Cycle:
    """An orbit, or a direction in which one can change.

    `vector` holds the profile, the logarithm of the period, and the varied value.
    """

    mesh: Mesh
    vector: RealArray

    @classmethod
    def of(cls, mesh: Mesh, profile: RealArray, log_period: float, value: float) -> "Cycle":
        return cls(mesh, np.concatenate([profile.ravel(), [log_period, value]]))

    @cached_property
    def profile(self) -> RealArray:
        return self.vector[:-2].reshape(len(self.mesh.nodes), -1)

    @property
    def log_period(self) -> float:
        return float(self.vector[-2])

    @property
    def period(self) -> float:
        return math.exp(self.vector[-2])

    @property
    def value(self) -> float:
        return float(self.vector[-1])

    @cached_property
    def mean(self) -> RealArray:
        return self.mesh.weights @ self.profile

    @cached_property
    def swing(self) -> RealArray:
        return np.ptp(self.profile, axis=0)

    def at(self, phases: RealArray) -> RealArray:
        return self.mesh.evaluate(self.profile, phases)[0]

    def on(self, mesh: Mesh) -> "Cycle":
        if mesh is self.mesh:
            return self
        return Cycle.of(mesh, self.at(mesh.nodes), self.log_period, self.value)

    def with_value(self, value: float) -> "Cycle":
        return Cycle.of(self.mesh, self.profile, self.log_period, value)

    def slope(self) -> "Cycle":
        """Return the direction of a shift in phase."""
        return Cycle.of(self.mesh, self.mesh.slopes(self.profile), 0, 0)

    def odd_part(self) -> "Cycle":
        """Return what changes sign over half a period.

        It vanishes where a branch ends, on a Hopf point as on a period doubling.
        """
        return Cycle.of(self.mesh, (self.profile - self.at(self.mesh.nodes + 0.5)) / 2, 0, 0)

    def __add__(self, other: "Cycle") -> "Cycle":
        return Cycle(self.mesh, self.vector + other.on(self.mesh).vector)

    def __sub__(self, other: "Cycle") -> "Cycle":
        return Cycle(self.mesh, self.vector - other.on(self.mesh).vector)

    def __rmul__(self, factor: float) -> "Cycle":
        return Cycle(self.mesh, factor * self.vector)


@dataclass(frozen=True)
class Scales:
    """What counts as a large change of each state, and of the varied value."""

    states: RealArray
    value: float

    def near(self, cycle: Cycle) -> "Metric":
        swings = np.maximum(cycle.swing / 2, self.states)
        return Metric(swings, np.maximum(swings, np.abs(cycle.mean)), self.value)

    def swings(self, cycle: Cycle) -> RealArray:
        """Return each state's swing, or a stand-in where that is lost in rounding."""
        swings = np.maximum(cycle.swing, _FAINT * np.abs(cycle.mean))
        return np.where(self._is_moving(cycle), swings, np.maximum(self.states, swings))

    def local_sizes(self, cycle: Cycle) -> RealArray:
        """Return what errors are measured against: (intervals, states).

        That is a state's swing or, if less, its size in the interval: the depth of the trough
        between two outbreaks sets the time to the next.
        """
        nearby, swings = np.abs(cycle.profile)[cycle.mesh.members].max(axis=1), self.swings(cycle)
        sizes = np.clip(_TROUGH_SLACK * nearby, _DEEPEST_TROUGH * swings, swings)
        return np.where(self._is_moving(cycle), sizes, swings)

    def errors(self, cycle: Cycle) -> RealArray:
        """Return the estimated relative error in each interval."""
        noise = _ROUNDING * np.abs(cycle.profile[:: cycle.mesh.degree])
        errors = np.maximum(cycle.mesh.errors(cycle.profile) - noise, 0)
        return (errors / self.local_sizes(cycle)).max(axis=1)

    def _is_moving(self, cycle: Cycle) -> NDArray[np.bool_]:
        return cycle.swing > _STILL * np.maximum(self.states, np.abs(cycle.mean))


@dataclass(frozen=True)
class Metric:
    """Measures changes of shape against each state's swing, and of its mean against its level."""

    swings: RealArray
    levels: RealArray
    value: float

    def dual(self, direction: Cycle) -> RealArray:
        """Return the row whose product with a vector on the same mesh is the inner product."""
        shape, mean = direction.profile - direction.mean, direction.mean
        profile = (shape / self.swings**2 + mean / self.levels**2) / len(mean)
        profile *= direction.mesh.weights[:, None]
        ends = [direction.log_period, direction.value / self.value**2]
        return np.concatenate([profile.ravel(), ends])

    def dot(self, first: Cycle, second: Cycle) -> float:
        return float(self.dual(first) @ second.on(first.mesh).vector)

    def norm(self, direction: Cycle) -> float:
        return math.sqrt(max(self.dot(direction, direction), 0.0))

    def unit(self, direction: Cycle) -> Cycle:
        return 1 / self.norm(direction) * direction
