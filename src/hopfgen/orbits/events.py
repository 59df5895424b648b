"""Find where, between two stations, a branch folds, changes stability or turns negative."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.orbits.corrector import NotConverged
from hopfgen.orbits.stations import Arc, Station

FOLD = "fold"
PERIOD_DOUBLING = "period_doubling"
TORUS = "torus"
BRANCH_POINT = "branch_point"
LEAVES_ORTHANT = "leaves_orthant"
ENTERS_ORTHANT = "enters_orthant"
OPPOSITES = {LEAVES_ORTHANT: ENTERS_ORTHANT, ENTERS_ORTHANT: LEAVES_ORTHANT}

# A branch that leans less than this is vertical as far as the error can tell.
_VERTICAL = 1e-6
# Past this error the multipliers no longer locate anything.
_TRUSTED = 1e-3
_REAL = 1e-5
_MOST_SPLITS = 16


def events_on(arc: Arc, splits: int = _MOST_SPLITS) -> list[Station]:
    """Return the special points of an arc in order, and count the unstable multipliers along it."""
    start, end = arc.start, arc.end
    if splits and _is_ambiguous(start, end):
        with contextlib.suppress(NotConverged):
            middle = arc.station(0.5)
            halves = Arc(arc.corrector, start, middle), Arc(arc.corrector, middle, end)
            return [*events_on(halves[0], splits - 1), middle, *events_on(halves[1], splits - 1)]
    found = [*_folds(arc), *_orthant_crossings(arc)]
    has_fold = any(station.kind == FOLD for station in found)
    if end.solution:
        end.unstable = end.count_unstable()
        if end.unstable is None and end.margin < _TRUSTED and not has_fold:
            end.unstable = start.unstable
        if start.solution and max(start.margin, end.margin) < _TRUSTED:
            found += _crossings(arc, has_fold)
    found.sort(key=lambda station: arc.metric.dot(arc.chord, station.cycle))
    count = start.unstable
    for station in found:
        if station.kind not in (LEAVES_ORTHANT, ENTERS_ORTHANT) and count is not None:
            change = 2 if station.kind == TORUS else 1
            towards = end.unstable
            count = None if towards is None else count + (change if towards > count else -change)
        station.unstable = count
    return found


def _is_ambiguous(start: Station, end: Station) -> bool:
    """Whether multipliers have crossed both ways, which hides them from the count."""
    if not (start.solution and end.solution):
        return False
    before, after = start.count_unstable(), end.count_unstable()
    if before is None or after is None:
        return False
    flips = sum(int((station.floquet.others.real < -1).sum()) for station in (start, end)) % 2
    return flips + _turns(start, end) > abs(after - before)


def _turns(start: Station, end: Station) -> bool:
    return start.lean * end.lean < 0 and max(abs(start.lean), abs(end.lean)) > _VERTICAL


def _folds(arc: Arc) -> list[Station]:
    if not _turns(arc.start, arc.end):
        return []
    return [replace(arc.root(lambda station: station.lean), kind=FOLD)]


def _orthant_crossings(arc: Arc) -> list[Station]:
    layout = arc.corrector.family.compiled.layout
    was_inside, is_inside = (station.clearances().min() > 0 for station in (arc.start, arc.end))
    if not layout.nonnegative or was_inside == is_inside:
        return []
    inside, outside = (arc.start, arc.end) if was_inside else (arc.end, arc.start)
    negative = np.flatnonzero(outside.clearances() < 0)
    if not inside.solution and (inside.extrema[0][negative] == 0).any():
        return []  # the equilibrium itself is on the boundary

    def remaining(station: Station) -> RealArray:
        # Relative, or a state that is all but zero throughout would hide the one that crosses.
        return station.clearances()[negative] / inside.clearances()[negative]

    station = arc.root(lambda station: float(remaining(station).min()))
    state = layout.states[negative[remaining(station).argmin()]]
    return [replace(station, kind=LEAVES_ORTHANT if was_inside else ENTERS_ORTHANT, state=state)]


def _crossings(arc: Arc, has_fold: bool) -> list[Station]:
    """Locate each multiplier that crosses the unit circle: the k-th modulus is continuous."""
    if arc.start.unstable is None or arc.end.unstable is None:
        return []
    rank, stop = sorted((arc.start.unstable, arc.end.unstable))
    found = []
    while rank < stop and not (has_fold and stop - rank == 1):
        station = arc.root(lambda station, rank=rank: _growth(station, rank))  # type: ignore[misc]
        if station.margin > _TRUSTED or abs(_growth(station, rank)) > _TRUSTED:
            break
        kind = _kind(station, rank)
        if has_fold and kind in (FOLD, BRANCH_POINT):
            has_fold = False
        else:
            found.append(replace(station, kind=kind))
        rank += 2 if kind == TORUS else 1
    return found


def _growth(station: Station, rank: int) -> float:
    others = station.floquet.others
    return math.log(max(abs(others[rank]) if rank < len(others) else 0.0, 0.1))


def _kind(station: Station, rank: int) -> str:
    multiplier = station.floquet.others[rank]
    if abs(multiplier.imag) > _REAL:
        return TORUS
    if multiplier.real < 0:
        return PERIOD_DOUBLING
    return FOLD if abs(station.lean) < 100 * _VERTICAL else BRANCH_POINT
