"""The roots near the imaginary axis at one point of a branch, and their tracks across one arc."""

import itertools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hopfgen.continuation.arcs import Arc
from hopfgen.continuation.cubic import Cubic
from hopfgen.continuation.family import Family
from hopfgen.continuation.problem import Point
from hopfgen.native.axis import LEAN, MovingCharacteristic

UNKNOWN = -1
# After this many splits, a root that still cannot be told from touching the axis is taken to touch.
TOUCHING_DEPTH = 10
# Where a branch turns at a pitchfork a real root does touch, and the equations are singular.
_PITCHFORK_DEPTH = 4


class Root(NamedTuple):
    place: complex
    # Along the tangent of the point that the root belongs to.
    velocity: complex
    multiplicity: int

    @property
    def excess(self) -> tuple[float, float]:
        """How far right of the surveyed line it is, and how fast that changes."""
        return self.place.real - LEAN * self.place.imag, self.velocity.real


@dataclass(frozen=True)
class Survey:
    point: Point
    function: MovingCharacteristic | None = None
    unstable: int = UNKNOWN
    roots: list[Root] = field(default_factory=list)
    pace: float = math.inf

    @property
    def is_neutral(self) -> bool:
        return any(abs(root.place.real) < LEAN * root.place.imag for root in self.roots)


class Track(NamedTuple):
    """One root at the two ends of an arc, and its distance from the axis in between."""

    start: Root
    end: Root
    excess: Cubic

    @property
    def direction(self) -> int:
        return (self.excess.end > 0) - (self.excess.start > 0)

    @property
    def is_on_axis(self) -> bool:
        """Whether the root lives there, as in a conservative model."""
        start, start_slope, end, end_slope = map(abs, self.excess)
        return (
            max(start, end, 1e-4 * start_slope, 1e-4 * end_slope)
            <= 10 * LEAN * self.start.place.imag
        )

    @property
    def change(self) -> int:
        return self.direction * self.start.multiplicity * (2 if self.start.place.imag else 1)

    def guess(self, arc: Arc, t: float) -> complex:
        height = arc.cubic(*((root.place.imag, root.velocity.imag) for root in self[:2]))
        return complex(self.excess(t), height(t))

    def touches(self) -> list[float]:
        """Return each t at which a pair reaches the axis without crossing it."""
        excess, omega = self.excess, self.start.place.imag
        turns = excess.turning_points()
        if not (turns and omega) or self.direction or self.is_on_axis:
            return []
        blur = excess.defect + 1e-3 * abs(excess.start_slope) + 10 * LEAN * omega
        return [t for t in turns if abs(excess(t)) <= blur]


def survey(family: Family, point: Point, abscissa: float = 0.0) -> Survey:
    """Count the roots right of `abscissa`, which is a fraction of the bound on their size."""
    function = family.characteristic(point.u, point.tangent)
    # The second line clears a root that is exactly on the first.
    for shift in (abscissa, abscissa + 1e-13):
        if function and (found := function.survey(shift * (function.rate or 1.0))):
            return Survey(point, function, found[0], [Root(*root) for root in found[1]], found[2])
    return Survey(point)


def follow_roots(arc: Arc, start: Survey, end: Survey, depth: int) -> list[Track] | None:
    """Follow the roots that could reach the axis on this arc; None if it must be split."""
    forward, backward = arc.lengths
    if start.pace * forward > 1 or end.pace * backward > 1:
        return None
    pairs = [(root, _carry(root, forward, end)) for root in _threats(start, forward)]
    arrivals = _threats(end, backward)
    pairs += [
        (_carry(root, -backward, start), root) for root in _unreached(arrivals, pairs, backward)
    ]
    if not all(_is_smooth(arc, *pair) for pair in pairs):
        return None
    tracks = [
        Track(a, b, arc.cubic(a.excess, b.excess)) for a, b in pairs if not _is_clear(arc, a, b)
    ]
    if not all(_is_decided(arc, track, depth) for track in tracks):
        return None
    is_complete = sum(track.change for track in tracks) == end.unstable - start.unstable
    return tracks if is_complete else None


def near_misses(arc: Arc, start: Survey, end: Survey) -> list[tuple[Point, complex]]:
    """Return those of the nearest roots that come closer to the axis, then turn away."""
    found = []
    for root in sorted(start.roots, key=lambda root: abs(root.place.real))[: 3 * bool(end.roots)]:
        move = arc.lengths[0] * root.velocity
        if -move.real * root.place.real > 1e-9 * root.place.real**2:
            distances = [abs(other.place - root.place - move) for other in end.roots]
            later = end.roots[distances.index(min(distances))]
            if min(later.place.real * root.place.real, later.velocity.real * root.place.real) > 0:
                found.append((start.point, root.place))
    return found


def _threats(survey: Survey, length: float) -> list[Root]:
    return [root for root in survey.roots if abs(root.excess[0]) <= 3 * length * abs(root.velocity)]


def _carry(root: Root, length: float, target: Survey) -> Root:
    assert target.function is not None
    return Root(*target.function.refine(root.place + length * root.velocity), root.multiplicity)


def _unreached(roots: list[Root], pairs: list[tuple[Root, Root]], length: float) -> list[Root]:
    """Return the roots at which none of the pairs ends."""
    if not (roots and pairs):
        return roots
    places, velocities, _ = np.array(roots).T
    gaps = np.abs(places[:, None] - [end.place for _, end in pairs]).min(axis=1)
    is_reached = gaps <= 1e-7 * (np.abs(places) + length * np.abs(velocities))
    return list(itertools.compress(roots, ~is_reached))


def _is_clear(arc: Arc, start: Root, end: Root) -> bool:
    """Whether a root moves along the axis, and far too slowly towards it to arrive."""
    sway = arc.lengths[0] * abs(start.velocity.real) + arc.lengths[1] * abs(end.velocity.real)
    first, last = start.excess[0], end.excess[0]
    return first * last > 0 and min(abs(first), abs(last)) > sway + abs(last - first)


def _is_smooth(arc: Arc, start: Root, end: Root) -> bool:
    """Whether the two ends of a track are one root, with nothing eventful between them."""
    first, last = arc.lengths[0] * start.velocity, arc.lengths[1] * end.velocity
    defect = abs(end.place - start.place - (first + last) / 2)
    is_one_kind = (start.place.imag == 0) == (end.place.imag == 0)
    return is_one_kind and defect <= 0.05 * max(abs(first), abs(last)) + 1e-7 * abs(start.place)


def _is_decided(arc: Arc, track: Track, depth: int) -> bool:
    """Whether the root surely crosses once, or surely not at all."""
    excess = track.excess
    turns = [excess(t) for t in excess.turning_points()]
    if track.is_on_axis:
        return True
    if track.direction:
        slowest = min(track.direction * excess.start_slope, track.direction * excess.end_slope)
        return slowest > 4 * excess.defect or depth >= TOUCHING_DEPTH
    side = 1 if excess.start > 0 else -1
    clearance = min(side * value for value in (excess.start, excess.end, *turns))
    speed = max(abs(excess.start_slope), abs(excess.end_slope))
    first, last = arc.slopes(-1)
    is_turning = not track.start.place.imag and first * last < 0.1 * max(first**2, last**2)
    if depth >= (_PITCHFORK_DEPTH if is_turning else TOUCHING_DEPTH):
        return clearance >= -excess.defect - 1e-3 * speed
    slowest = min(abs(excess.start_slope), abs(excess.end_slope))
    return clearance > excess.defect + 1e-3 * speed or (not turns and slowest > 4 * excess.defect)
