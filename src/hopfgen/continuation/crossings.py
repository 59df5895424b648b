"""Find every root that crosses the imaginary axis along a branch of equilibria.

At each point the argument principle counts the unstable roots. An arc is settled once each root
that is fast enough to reach the axis has been followed across it, the rest of det D is too slow to
vanish, and the crossings add up to the change in the count. Any other arc is split.
"""

import itertools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hopfgen.continuation.arcs import Arc, LostError, Path
from hopfgen.continuation.cubic import Cubic
from hopfgen.continuation.family import Family
from hopfgen.continuation.problem import Point
from hopfgen.continuation.tracing import ORTHANT
from hopfgen.native.axis import LEAN, MovingCharacteristic

# Hopf points are not sought where an equilibrium has more unstable roots than this.
MOST_UNSTABLE = 400
UNKNOWN = -1
# Off centre, so that a symmetric range does not put a point on a singularity.
_SPLIT = 0.47
_DEEPEST, _TOUCHING_DEPTH = 36, 10
_MOST_SPLITS = 20_000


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


@dataclass(frozen=True)
class Crossing:
    """`change` roots turn unstable along the path. `omega` is zero for a real one."""

    point: Point
    omega: float
    change: int
    # Whether the parameter rises along the path up to the crossing, and whether it turns back there.
    rises: bool
    turns: bool


@dataclass(frozen=True)
class Node:
    """A point of a path, and the number of unstable roots from there to the next."""

    point: Point
    unstable: int
    crossing: Crossing | None = None


@dataclass
class Watch:
    """What happens to the roots along one path."""

    path: Path
    nodes: list[Node] = field(default_factory=list)
    # Where a root comes nearest to the axis without crossing it, and that root.
    approaches: list[tuple[Point, complex]] = field(default_factory=list)
    touches: list[Point] = field(default_factory=list)
    crowded: list[Point] = field(default_factory=list)
    unresolved: list[Point] = field(default_factory=list)
    # Whether a pair stays on the axis all along, so that no point is asymptotically stable.
    is_neutral: bool = False

    @property
    def crossings(self) -> list[Crossing]:
        return [node.crossing for node in self.nodes if node.crossing]


class _Track(NamedTuple):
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
        return max(map(abs, self.excess)) <= 10 * LEAN * self.start.place.imag

    @property
    def change(self) -> int:
        return self.direction * self.start.multiplicity * (2 if self.start.place.imag else 1)


def survey(family: Family, point: Point, abscissa: float = 0.0) -> Survey:
    """Count the roots right of `abscissa`, which is a fraction of the bound on their size."""
    function = family.characteristic(point.u, point.tangent)
    # The second line clears a root that is exactly on the first.
    for shift in (abscissa, abscissa + 1e-13):
        if function and (found := function.survey(shift * (function.rate or 1.0))):
            return Survey(point, function, found[0], [Root(*root) for root in found[1]], found[2])
    return Survey(point)


def watch_roots(path: Path) -> Watch:
    return _Watcher(path).run()


class _Watcher:
    def __init__(self, path: Path) -> None:
        self._path, self._family = path, path.problem.family
        self._watch = Watch(path)
        self._splits = 0

    def run(self) -> Watch:
        points, nodes = self._path.points, self._watch.nodes
        # An end on the orthant's boundary usually has a root at zero, which is not this path's.
        head, tail = (ending == ORTHANT and len(points) > 2 for ending in self._path.endings)
        surveys = [survey(self._family, point) for point in points[head : len(points) - tail]]
        nodes += [Node(points[0], surveys[0].unstable)] * head
        for start, end in itertools.pairwise(surveys):
            self._settle(start, end, 0)
        nodes += [Node(point, surveys[-1].unstable) for point in points[-1 - tail :]]
        self._watch.is_neutral = all(found.is_neutral for found in surveys)
        return self._watch

    def _settle(self, start: Survey, end: Survey, depth: int) -> None:
        watch, arc = self._watch, Arc(self._path.problem, start.point, end.point)
        counts = start.unstable, end.unstable
        is_hopeless = [not 0 <= count <= MOST_UNSTABLE for count in counts]
        if all(is_hopeless) or (any(is_hopeless) and depth >= _TOUCHING_DEPTH):
            (watch.crowded if max(counts) > 0 else watch.unresolved).append(start.point)
            watch.nodes.append(Node(start.point, min(counts)))
            return
        try:
            tracks = None if any(is_hopeless) else _tracks(arc, start, end, depth)
            if tracks is not None:
                self._record(arc, start, tracks)
                watch.approaches += _approaches(arc, start, end)
                return
            self._splits += 1
            if depth >= _DEEPEST or self._splits > _MOST_SPLITS:
                raise LostError
            middle = survey(self._family, arc.at(_SPLIT))
        except LostError:
            watch.unresolved.append(start.point)
            watch.nodes.append(Node(start.point, max(counts)))
            return
        self._settle(start, middle, depth + 1)
        self._settle(middle, end, depth + 1)

    def _record(self, arc: Arc, start: Survey, tracks: list[_Track]) -> None:
        crossings = [self._locate(arc, track) for track in tracks if track.direction]
        nodes = self._watch.nodes
        nodes.append(Node(start.point, start.unstable))
        for crossing in sorted(crossings, key=lambda crossing: arc.normal @ crossing.point.u):
            nodes.append(Node(crossing.point, nodes[-1].unstable + crossing.change, crossing))
        for track in tracks:
            excess = track.excess
            for t in excess.turning_points() if track.start.place.imag else ():
                if abs(excess(t)) <= excess.defect + 1e-3 * abs(excess.start_slope) and not (
                    track.direction or track.is_on_axis
                ):
                    self._watch.touches.append(arc.interpolate(t))

    def _locate(self, arc: Arc, track: _Track) -> Crossing:
        roots = {arc.start: track.start[:2], arc.end: track.end[:2]}

        def measure(point: Point) -> tuple[float, float]:
            if point not in roots:
                function = self._family.characteristic(point.u, point.tangent)
                guess = _guess(arc, track, float(arc.normal @ (point.u - arc.start.u)))
                if function is None or not np.isfinite((root := function.refine(guess))[0]):
                    raise LostError
                roots[point] = root
            return roots[point][0].real, roots[point][1].real

        short, t = arc.close_in(measure)
        ends = short.start, short.end
        omega = short.cubic(*((roots[end][0].imag, roots[end][1].imag) for end in ends))(t)
        before, after = (bool(end.tangent[self._family.size] > 0) for end in ends)
        point = short.interpolate(t)
        if not omega and before == after:
            # The branch that is met here may lie in a face, which only exact zeros reveal.
            point.u[np.abs(point.u) < 1e-9 * np.abs(arc.chord)] = 0
        return Crossing(point, omega, track.change, before, before != after)


def _guess(arc: Arc, track: _Track, t: float) -> complex:
    height = arc.cubic(*((root.place.imag, root.velocity.imag) for root in track[:2]))
    return complex(track.excess(t), height(t))


def _tracks(arc: Arc, start: Survey, end: Survey, depth: int) -> list[_Track] | None:
    """Follow the roots that could reach the axis on this arc; None if it must be split."""
    forward, backward = arc.lengths
    if start.pace * forward > 1 or end.pace * backward > 1:
        return None
    pairs = [(root, _carry(root, forward, end)) for root in _threats(start, forward)]
    pairs += [
        (_carry(root, -backward, start), root)
        for root in _threats(end, backward)
        if not any(_is_same(root, reached, backward) for _, reached in pairs)
    ]
    tracks = [_Track(a, b, arc.cubic(a.excess, b.excess)) for a, b in pairs]
    if not all(_is_smooth(arc, track) and _is_decided(track, depth) for track in tracks):
        return None
    is_complete = sum(track.change for track in tracks) == end.unstable - start.unstable
    return tracks if is_complete else None


def _approaches(arc: Arc, start: Survey, end: Survey) -> list[tuple[Point, complex]]:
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


def _is_same(root: Root, other: Root, length: float) -> bool:
    return abs(root.place - other.place) <= 1e-7 * (abs(root.place) + length * abs(root.velocity))


def _is_smooth(arc: Arc, track: _Track) -> bool:
    """Whether the two ends of a track are one root, with nothing eventful between them."""
    start, end = track.start, track.end
    first, last = arc.lengths[0] * start.velocity, arc.lengths[1] * end.velocity
    defect = abs(end.place - start.place - (first + last) / 2)
    is_one_kind = (start.place.imag == 0) == (end.place.imag == 0)
    return is_one_kind and defect <= 0.05 * max(abs(first), abs(last)) + 1e-12 * abs(start.place)


def _is_decided(track: _Track, depth: int) -> bool:
    """Whether the root surely crosses once, or surely not at all."""
    excess = track.excess
    turns = [excess(t) for t in excess.turning_points()]
    if track.is_on_axis:
        return True
    if track.direction:
        slowest = min(track.direction * excess.start_slope, track.direction * excess.end_slope)
        return slowest > 4 * excess.defect or depth >= _TOUCHING_DEPTH
    side = 1 if excess.start > 0 else -1
    clearance = min(side * value for value in (excess.start, excess.end, *turns))
    speed = max(abs(excess.start_slope), abs(excess.end_slope))
    if depth >= _TOUCHING_DEPTH:
        return clearance >= -excess.defect - 1e-3 * speed
    slowest = min(abs(excess.start_slope), abs(excess.end_slope))
    return clearance > excess.defect + 1e-3 * speed or (not turns and slowest > 4 * excess.defect)
