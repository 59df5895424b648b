"""Recognise that a branch has come to an end."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hopfgen.orbits.collocation import Collocation
from hopfgen.orbits.cycle import Cycle
from hopfgen.orbits.stations import Station
from hopfgen.stability.hopf import HopfPoint

RANGE = "range"
HOPF = "hopf"
HALVING = "period_halving"
CLOSED = "closed"
PERIOD = "period"
AMPLITUDE = "amplitude"
POLE = "pole"
TROUGH = "trough"
LIMIT = "limit"
STALLED = "stalled"
INCOMPLETE = (TROUGH, LIMIT, STALLED)
RUNAWAYS = (PERIOD, AMPLITUDE, POLE)

# How near a branch is taken to each kind of junction. The mesh has no symmetry over half a
# period, and its error would bend the branch away from a period doubling.
_VANISHED = 1e-4
_HALVED = 4e-3
_UNBOUNDED = 1e8
# The mesh grows with the logarithm of a trough's depth, and no population is this large.
EXTINCT = 1e-80
_STANDSTILL = 1e-3
_LOOSE = 0.02
# A pole is near when the Jacobian changes this many times faster than the states.
_POLE_SENSITIVITY = 1e3
_PROBE = 1e-8


@dataclass(frozen=True)
class Junction:
    """A known Hopf point or period doubling, with the period of the orbits born there."""

    value: float
    period: float
    # It tells apart mirror images, which share their value and period.
    mean: tuple[float, ...]

    @classmethod
    def at_hopf(cls, point: HopfPoint) -> "Junction":
        return cls(point.value, point.period, tuple(point.point))

    @classmethod
    def at_cycle(cls, cycle: Cycle, loops: int = 1) -> "Junction":
        return cls(cycle.value, loops * cycle.period, tuple(cycle.mean))


class Collapse:
    """Where an orbit's odd part would vanish, if it shrank on as near a junction."""

    def __init__(self, station: Station) -> None:
        self.station, cycle = station, station.cycle
        metric = station.scales.near(cycle)
        odd = cycle.odd_part()
        self.size = metric.norm(odd)
        approach = -metric.dot(odd, station.tangent)
        self.distance = self.size**2 / approach if approach > 0 else math.inf

    def limit(self) -> Cycle:
        """All but the odd part changes with the square of the distance."""
        ahead = self.station.cycle + self.distance / 2 * self.station.tangent
        return ahead - ahead.odd_part()

    def reaches(self, junction: Junction) -> bool:
        if not self.distance < 0.1:
            return False
        cycle, limit = self.station.cycle, self.limit()
        levels = self.station.scales.near(cycle).levels
        value_slack = 0.05 * abs(limit.value - cycle.value) + 1e-8 * self.station.scales.value
        period_slack = 0.1 * abs(limit.log_period - cycle.log_period) + 1e-4
        return (
            abs(junction.value - limit.value) < value_slack
            and abs(math.log(junction.period) - limit.log_period) < period_slack
            and bool((np.abs(limit.mean - junction.mean) < 0.02 * levels).all())
        )

    @property
    def is_complete(self) -> bool:
        """Whether to end here although no known junction is ahead."""
        if not self.distance < _HALVED:
            return False
        return self.distance < _VANISHED or not self._is_hopf(self.limit())

    def end(self, junction: Junction | None) -> tuple[str, Station]:
        """Return the kind of junction, and the branch's last station on it."""
        station, limit = self.station, self.limit()
        kind = HOPF if self._is_hopf(limit) else HALVING
        known = junction or Junction.at_cycle(limit)
        profile = np.tile(known.mean, (len(limit.profile), 1)) if kind == HOPF else limit.profile
        cycle = Cycle.of(limit.mesh, profile, math.log(known.period), known.value)
        return kind, Station(cycle, -1 * station.cycle.odd_part(), station.scales)

    def _is_hopf(self, limit: Cycle) -> bool:
        return bool((limit.swing / self.station.scales.near(limit).swings).max() < 2 * self.size)


def runaway(stations: Sequence[Station], strictness: float = 1.0) -> str | None:
    """Return why the branch cannot be followed to the edge of the range, if that has shown."""
    last = stations[-1]
    if last.solution is None:
        return None
    if (last.cycle.swing / last.scales.states).max() > _UNBOUNDED * strictness:
        return AMPLITUDE
    if (last.scales.local_sizes(last.cycle) < EXTINCT * last.cycle.swing).any():
        return TROUGH
    # Once the multipliers have drowned in rounding, little is learnt from going on.
    patience = _LOOSE if last.floquet.trivial is None else strictness
    if _period_diverges(stations, _STANDSTILL / patience):
        return PERIOD
    is_near_pole = _pole_sensitivity(last.solution.equations()) > _POLE_SENSITIVITY * strictness
    return POLE if is_near_pole else None


def incipient(stations: Sequence[Station]) -> str | None:
    """Return the runaway, not yet plain, that explains why a branch could not be continued."""
    return runaway(stations, _LOOSE)


def _period_diverges(stations: Sequence[Station], standstill: float) -> bool:
    """Whether the period has doubled while the value and the range of the states stood still."""
    last = stations[-1]
    halved = last.cycle.log_period - math.log(2)
    earlier = next((s for s in reversed(stations) if s.cycle.log_period < halved), None)
    if earlier is None:
        return False
    travelled = max(abs(station.value - last.value) for station in stations)
    growth = np.abs(last.cycle.swing - earlier.cycle.swing) / last.scales.near(last.cycle).swings
    return abs(last.value - earlier.value) < standstill * travelled and (
        growth.max() < 50 * standstill
    )


def _pole_sensitivity(equations: Collocation) -> float:
    """Return the relative change of the Jacobian over that of the states, where it peaks."""
    cycle, kernels = equations.cycle, equations.family.kernels
    # Uneven factors, so that a sum of states that nears zero does not scale with them.
    factors = _PROBE * np.cos(np.arange(len(cycle.swing)))
    moved = equations.slots + factors * np.minimum(np.abs(equations.slots), cycle.swing)
    with np.errstate(all="ignore"):
        before, after = kernels.jacobian(0.0, np.array([equations.slots, moved]), equations.values)
        sizes = np.abs(before)
        peaks = sizes.max(axis=0)
        # A kink makes an entry jump without making it large.
        spiked = peaks > 100 * (cycle.mesh.weights @ np.sqrt(sizes)) ** 2
        changes = np.abs(after - before).max(axis=0)[spiked] / peaks[spiked]
    return float(changes.max(initial=0.0)) / _PROBE
