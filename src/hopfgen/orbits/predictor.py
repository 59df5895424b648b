"""Guess the next orbit of a branch from the last two."""

import numpy as np

from hopfgen.orbits.cycle import Cycle
from hopfgen.orbits.mesh import Mesh
from hopfgen.orbits.stations import Station

# A positive state is in a trough below this fraction of its swing.
_TROUGH = 1e-2


class Predictor:
    """The parabola that leaves `last` along its tangent, and has passed through `before`."""

    def __init__(self, before: Station, last: Station, mesh: Mesh) -> None:
        self.cycle, self.tangent = last.cycle.on(mesh), last.tangent.on(mesh)
        self._metric = last.scales.near(self.cycle)
        # A drift in phase is no part of the branch's shape, and must not be extrapolated.
        slope, earlier = self.cycle.slope(), before.cycle.on(mesh)
        lag = self._metric.dot(slope, earlier - self.cycle) / self._metric.dot(slope, slope)
        profile = before.cycle.at(mesh.nodes - lag)
        self._before = Cycle.of(mesh, profile, earlier.log_period, earlier.value)
        self._behind = self._metric.dot(self.tangent, self.cycle - self._before)

    def guess(self, step: float) -> Cycle:
        weight = (step / self._behind) ** 2 if 3 * self._behind > step else 0.0
        lead = step + weight * self._behind
        guess = self.cycle + lead * self.tangent + weight * (self._before - self.cycle)
        # A deep trough changes by orders of magnitude in a step, but its logarithm is smooth.
        now, earlier, ceiling = self.cycle.profile, self._before.profile, _TROUGH * self.cycle.swing
        deep = (now < ceiling) & ((now > 0) & (earlier > 0)).all(axis=0)
        rise = lead * self.tangent.profile[deep] / now[deep]
        logarithms = np.log(now[deep]) + rise + weight * np.log(earlier[deep] / now[deep])
        highest = np.log(np.maximum(guess.profile, ceiling)[deep])
        guess.profile[deep] = np.exp(np.minimum(logarithms, highest))
        return guess

    def bend(self, station: Station) -> float:
        """Return about half the angle through which the branch has turned on the way there."""
        chord = station.cycle - self.cycle
        along = self._metric.dot(chord, self.tangent)
        turn = self._metric.norm(station.tangent - self.tangent)
        offset = self._metric.norm(chord - along * self.tangent)
        # The tangent of a spiky orbit turns fast while the chord keeps its way, so it counts less.
        return max(offset / along, turn**2 / 3) if along > 0 else np.inf
