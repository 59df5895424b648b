"""Keep a branch accurate where small local errors add up to a large one."""

import contextlib
from dataclasses import replace

import numpy as np

from hopfgen.orbits.corrector import Corrector, NotConverged
from hopfgen.orbits.settings import FINEST_RTOL, MOST_INTERVALS
from hopfgen.orbits.stations import Station, held
from hopfgen.system import Range

# One orbit in five is solved again on a halved mesh, and each one while errors are amplified.
_AUDIT_EVERY = 5
_SENSITIVE = 2.0
# The mesh tightens once the error, or that of the trivial multiplier, is this many times rtol.
_SLACK = 5.0
_MOST_TIGHTENING = 1e3
# Beyond this multiplier, rounding and not the mesh limits the others.
_TOO_UNSTABLE = 1e8


class Accuracy:
    """Holds the corrector of one branch, and lowers its local tolerance as far as is needed."""

    def __init__(self, corrector: Corrector, bounds: Range) -> None:
        self.corrector, self._settings, self._bounds = corrector, corrector.settings, bounds
        self._finest = max(self._settings.rtol / _MOST_TIGHTENING, FINEST_RTOL)
        self._orbits = 0
        # The error of a whole orbit over the largest local one, as last measured.
        self._amplification = 1.0

    def assured(self, station: Station) -> Station:
        """Return the orbit with its error stated, solved again if that was too large."""
        if self._settings.intervals:
            return station
        self._orbits += 1
        is_audited = self._orbits % _AUDIT_EVERY == 2 or self._amplification > _SENSITIVE
        with contextlib.suppress(NotConverged):
            while _is_affordable(station):
                if is_audited:
                    self._audit(station)
                excess, rtol = self._excess(station), self.corrector.settings.rtol
                if excess < _SLACK or rtol == self._finest:
                    self._set_rtol(2 * rtol if excess < 0.5 else rtol)
                    break
                self._set_rtol(rtol / 10)
                station, is_audited = self._solved_again(station), True
        if not _is_affordable(station):
            self._set_rtol(2 * self.corrector.settings.rtol)
        station.error *= self._amplification
        return station

    def _excess(self, station: Station) -> float:
        spectrum, error = station.floquet, station.error * self._amplification
        worst = max(error, spectrum.error) if spectrum.largest < _TOO_UNSTABLE else error
        return worst / self._settings.rtol

    def _audit(self, station: Station) -> None:
        """Measure the error across the branch; at a fixed value it has no bound near a fold."""
        coarse = station.cycle
        halved = coarse.on(coarse.mesh.subdivided(2))
        change = self.corrector.solve_on_mesh(halved, station.tangent).cycle - coarse
        metric = station.scales.near(coarse)
        error = max(
            float(np.abs(change.profile / metric.swings).max()) / 2,
            abs(change.log_period),
            abs(change.value) / max(metric.value, abs(coarse.value)),
        )
        self._amplification = max(error / max(station.error, FINEST_RTOL / 10), 1.0)

    def _solved_again(self, station: Station) -> Station:
        assert station.solution is not None
        guess = station.cycle.on(self.corrector.next_mesh(station.solution))
        if station.value in self._bounds:
            return held(self.corrector, guess, station.tangent)
        return Station.of(self.corrector.solve(guess, station.tangent), station.scales)

    def _set_rtol(self, rtol: float) -> None:
        rtol = min(max(rtol, self._finest), self._settings.rtol)
        self.corrector = replace(self.corrector, settings=replace(self._settings, rtol=rtol))


def _is_affordable(station: Station) -> bool:
    return station.cycle.mesh.intervals < MOST_INTERVALS / 4
