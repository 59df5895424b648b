"""The part of the rectangle in which some equilibrium is stable."""

import itertools

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.charts.polylines import distance, intersections, rising_pieces
from hopfgen.charts.result import Patch
from hopfgen.charts.search import CurveSearch
from hopfgen.charts.strands import FLATNESS
from hopfgen.continuation.branches import OFFSET
from hopfgen.continuation.problem import Point
from hopfgen.continuation.tracing import CLOSED, EDGE
from hopfgen.continuation.tracks import survey

_STRIPS = 80
_THINNEST = 1e-6
# The polygons of one curve, traced twice, are this near to each other.
_COINCIDENT = 2 * FLATNESS
_NEIGHBOURS = 6
_SIDES = [np.array([[x, 0.0], [x, 1.0]]) for x in (0, 1)]


def stable_patches(
    search: CurveSearch, boundaries: list[RealArray]
) -> tuple[list[Patch], list[str]]:
    """Return patches that tile the stable region, and remarks. `boundaries` can bound it."""
    family, remarks = search.family, []
    if (end := _unexplained_end(search)) is None:
        cells = _counted_cells(search, boundaries)
    else:
        cells = _strips(search)
        remarks.append(
            f"Near {family.describe(end)} a stable equilibrium ends on no bifurcation curve (it "
            "turns negative or infinite), so the stable region is sampled in strips."
        )
    return [Patch(family.low + outline * family.width, n) for outline, n in cells if n], remarks


def _counted_cells(search: CurveSearch, boundaries: list[RealArray]) -> list[tuple[RealArray, int]]:
    """Where equilibria are slow to find, a cell takes the count of one within sight of it."""
    cells: list[tuple[RealArray, int]] = []
    centres: list[RealArray] = []
    for outline, centre in _cells(boundaries):
        gaps = [] if search.census.is_quick else [np.hypot(*(old - centre)) for old in centres]
        for k in np.argsort(gaps)[:_NEIGHBOURS]:
            if not any(intersections(np.array([centre, centres[k]]), line) for line in boundaries):
                count = cells[k][1]
                break
        else:
            count = _stable_count(search, centre)
        cells.append((outline, count))
        centres.append(centre)
    return cells


def _distinct(pieces: list[RealArray]) -> list[RealArray]:
    """Keep one of the curves that mirror-image equilibria draw on top of each other."""
    kept: list[RealArray] = []
    for piece in sorted(pieces, key=lambda piece: -np.ptp(piece, axis=0).sum()):
        if not any(all(distance(old, point) < _COINCIDENT for point in piece) for old in kept):
            kept.append(piece)
    return kept


def _cells(boundaries: list[RealArray]) -> list[tuple[RealArray, RealArray]]:
    """Cut the unit square into cells that no boundary enters. Return their outlines and centres.

    Between the heights at which boundaries end, turn or meet, they keep their order.
    """
    # Rounding keeps a level curve from turning at every point.
    lines = [line.round(9) for line in boundaries]
    pieces = [piece for line in lines for piece in rising_pieces(line)]
    heights = {0.0, 1.0, *(line[end, 1] for line in lines + pieces for end in (0, -1))}
    # The polygons of two copies of one curve cross at every turn, which tells nothing.
    for first, second in itertools.combinations(_distinct(pieces), 2):
        for i, s, _, _ in intersections(first, second):
            heights.add((1 - s) * first[i, 1] + s * first[i + 1, 1])
    cells = []
    for bottom, top in itertools.pairwise(sorted(heights)):
        middle = bottom + (1 - OFFSET) * (top - bottom)
        spanning = [piece for piece in pieces + _SIDES if piece[0, 1] < middle < piece[-1, 1]]
        walls = sorted(((_across(piece, middle), piece) for piece in spanning), key=lambda w: w[0])
        for (left, first), (right, second) in itertools.pairwise(walls):
            if top - bottom > _THINNEST and right - left > _COINCIDENT:
                outline = [_between(second, bottom, top), _between(first, bottom, top)[::-1]]
                cells.append((np.vstack(outline), np.array([(left + right) / 2, middle])))
    return cells


def _across(piece: RealArray, height: float) -> float:
    return float(np.interp(height, piece[:, 1], piece[:, 0]))


def _between(piece: RealArray, bottom: float, top: float) -> RealArray:
    inner = piece[(bottom < piece[:, 1]) & (piece[:, 1] < top)]
    return np.vstack([(_across(piece, bottom), bottom), inner, (_across(piece, top), top)])


def _stable_count(search: CurveSearch, place: RealArray) -> int:
    family = search.family
    parameters, still = family.low + place * family.width, np.zeros(family.parameters.stop)
    surveys = [
        survey(family, Point(np.append(state, parameters), still, still, still))
        for state in search.census.at(family, parameters)
    ]
    return sum(found.unstable == 0 and not found.is_neutral for found in surveys)


def _unexplained_end(search: CurveSearch) -> RealArray | None:
    """Return a place inside the rectangle where a stable branch ends away from every curve."""
    for fixed, value, branches in search.lines:
        for watch, end in itertools.product(branches.watches, (0, -1)):
            if watch.path.endings[end] not in (EDGE, CLOSED) and watch.nodes[end].unstable == 0:
                u = search.lift(fixed, value, watch.path.u[end])
                place = search.family.in_unit_box(u)
                if 1e-3 < place[1 - fixed] < 1 - 1e-3 and not search.is_near_zero_root(place, 1e-3):
                    return u
    return None


def _strips(search: CurveSearch) -> list[tuple[RealArray, int]]:
    """Probe along level strips, and bisect wherever the count changes."""
    number = _STRIPS if search.census.is_quick else _STRIPS // 4
    places, cells = (np.arange(number) + OFFSET) / number, []
    for row, height in enumerate(places):

        def count_at(x: float, height: float = height) -> int:
            return _stable_count(search, np.array([x, height]))

        counts, ends = [count_at(x) for x in places], [0.0]
        changes = np.flatnonzero(np.diff(counts)).tolist()
        for k in changes:
            low, high = places[k : k + 2]
            for _ in range(5):
                middle = (low + high) / 2
                low, high = (middle, high) if count_at(middle) == counts[k] else (low, middle)
            ends.append((low + high) / 2)
        bottom, top = row / number, (row + 1) / number
        for k, (left, right) in zip([*changes, -1], itertools.pairwise([*ends, 1.0]), strict=True):
            outline = np.array([(right, bottom), (right, top), (left, top), (left, bottom)])
            cells.append((outline, counts[k]))
    return cells
