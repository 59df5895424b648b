"""Find every root that crosses the imaginary axis along a branch of equilibria.

At each point the argument principle counts the unstable roots. An arc is settled once each root
that is fast enough to reach the axis has been followed across it, the rest of det D is too slow to
vanish, and the crossings add up to the change in the count. Any other arc is split.
"""

import itertools
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from hopfgen.continuation.arcs import Arc, LostError, Path
from hopfgen.continuation.problem import Point
from hopfgen.continuation.tracing import ORTHANT
from hopfgen.continuation.tracks import (
    TOUCHING_DEPTH,
    UNKNOWN,
    Survey,
    Track,
    follow_roots,
    near_misses,
    survey,
)
from hopfgen.stability.bracketing import root_between

# The count on an arc where rounding would decide it, until its neighbours do.
_NUMB = -2
# Off centre, so that a symmetric range does not put a point on a singularity.
_SPLIT = 0.47
_DEEPEST, _BLURRED_DEPTH = 50, 6
_MOST_SPLITS, _MOST_UNRESOLVED = 20_000, 100


@dataclass(frozen=True)
class Crossing:
    """`change` roots turn unstable along the path. `omega` is zero for a real one."""

    point: Point
    omega: float
    change: int
    # Whether the parameter rises along the path up to the crossing, and turns back there.
    rises: bool
    turns: bool

    @property
    def is_branch_point(self) -> bool:
        return not (self.omega or self.turns)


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


def watch_roots(path: Path, most_unstable: int) -> Watch:
    """Hopf points are not sought where there are more than `most_unstable` unstable roots."""
    return _Watcher(path, most_unstable).run()


class _Watcher:
    def __init__(self, path: Path, most_unstable: int) -> None:
        self._most_unstable = most_unstable
        self._path, self._family = path, path.problem.family
        self._watch = Watch(path)
        self._splits, self._has_crowd = 0, False

    def run(self) -> Watch:
        points, nodes = self._path.points, self._watch.nodes
        # An end on the orthant's boundary usually has a root at zero, which is not this path's.
        head, tail = (ending == ORTHANT and len(points) > 2 for ending in self._path.endings)
        surveys = [survey(self._family, point) for point in points[head : len(points) - tail]]
        self._has_crowd = any(found.unstable > self._most_unstable for found in surveys)
        nodes += [Node(points[0], _NUMB)] * head
        for start, end in itertools.pairwise(surveys):
            self._settle(start, end, 0)
        nodes += [Node(point, _NUMB) for point in points[-1 - tail :]]
        self._watch.nodes = _bridged(nodes, self._watch.unresolved)
        self._watch.is_neutral = all(found.is_neutral for found in surveys)
        return self._watch

    def _settle(self, start: Survey, end: Survey, depth: int) -> None:
        arc = Arc(self._path.problem, start.point, end.point)
        if self._is_numb(arc, depth):
            self._watch.nodes.append(Node(start.point, _NUMB))
            return
        is_hopeless = [not 0 <= found.unstable <= self._most_unstable for found in (start, end)]
        is_futile = any(is_hopeless) or len(self._watch.unresolved) > _MOST_UNRESOLVED
        is_last = depth >= (TOUCHING_DEPTH if is_futile else _DEEPEST)
        is_last |= self._splits > _MOST_SPLITS or bool(
            (np.abs(arc.chord) <= 1e-9 * np.abs(arc.end.u)).all()
        )
        middle = None
        with suppress(LostError):
            if (
                not any(is_hopeless)
                and (tracks := follow_roots(arc, start, end, depth)) is not None
            ):
                self._record(arc, start, tracks)
                self._watch.approaches += near_misses(arc, start, end)
                return
            if not (is_last or all(is_hopeless)):
                middle = survey(self._family, arc.at(_SPLIT))
        if middle is None:
            self._give_up(arc, start, end)
            return
        self._splits += 1
        self._settle(start, middle, depth + 1)
        self._settle(middle, end, depth + 1)

    def _is_numb(self, arc: Arc, depth: int) -> bool:
        """Whether rounding could decide on which side of the axis a real root is."""
        family, ends = self._family, (arc.start, arc.end)
        if max(map(abs, (arc.chord[-1], *arc.slopes(-1)))) <= 1e-11 * abs(arc.end.u[-1]):
            return True
        # Where symmetric branches meet, the equations stay all but singular for a while.
        if depth >= _BLURRED_DEPTH and all((end.noise > 1e-11 * end.scale).any() for end in ends):
            return True
        # Cancellation, as in 1 - exp(-mu*tau), can spoil the states well before a singular edge.
        is_spoilt = all((end.noise > 1e-9 * np.abs(end.u)).any() for end in ends)
        first, last = (family.beside_edges(end.u, 1e4 if is_spoilt else 1) for end in ends)
        return bool((first & last).any())

    def _give_up(self, arc: Arc, start: Survey, end: Survey) -> None:
        """Leave an arc unresolved, but for a zero root, which the steady Jacobian shows as well."""
        watch, family = self._watch, self._family
        counts = start.unstable, end.unstable
        # Beyond a crowded part there are too many roots even to count.
        is_crowded = max(counts) > self._most_unstable or (self._has_crowd and UNKNOWN in counts)
        (watch.crowded if is_crowded else watch.unresolved).append(start.point)
        watch.nodes.append(Node(start.point, start.unstable))
        if not family.orientation(arc.start.u) * family.orientation(arc.end.u) < 0:
            return
        t = root_between(lambda t: family.orientation(arc.nearest(t).u), 0.0, 1.0, 1e-12)
        crossing = _crossing(arc, arc.nearest(t), 0.0, 1 if end.unstable > start.unstable else -1)
        watch.nodes.append(Node(crossing.point, end.unstable, crossing))

    def _record(self, arc: Arc, start: Survey, tracks: list[Track]) -> None:
        crossings = [self._locate(arc, track) for track in tracks if track.direction]
        nodes = self._watch.nodes
        nodes.append(Node(start.point, start.unstable))
        for crossing in sorted(crossings, key=lambda crossing: arc.normal @ crossing.point.u):
            nodes.append(Node(crossing.point, nodes[-1].unstable + crossing.change, crossing))
        # At a pitchfork no root crosses, but the branch has its extreme value there.
        course = arc.cubic(*((end.u[-1], end.tangent[-1]) for end in (arc.start, arc.end)))
        turns = [] if crossings else course.turning_points()
        nodes += [Node(arc.interpolate(t), start.unstable) for t in turns]
        self._watch.touches += [arc.interpolate(t) for track in tracks for t in track.touches()]

    def _locate(self, arc: Arc, track: Track) -> Crossing:
        roots = {arc.start: track.start[:2], arc.end: track.end[:2]}

        def measure(point: Point) -> tuple[float, float]:
            if point not in roots:
                function = self._family.characteristic(point.u, point.tangent)
                guess = track.guess(arc, float(arc.normal @ (point.u - arc.start.u)))
                if function is None or not np.isfinite((root := function.refine(guess))[0]):
                    raise LostError
                roots[point] = root
            return roots[point][0].real, roots[point][1].real

        short, t = arc.close_in(measure)
        ends = short.start, short.end
        omega = short.cubic(*((roots[end][0].imag, roots[end][1].imag) for end in ends))(t)
        return _crossing(short, short.interpolate(t), omega, track.change)


def _bridged(nodes: list[Node], unresolved: list[Point]) -> list[Node]:
    """Give numb stretches the counts of their neighbours. If those differ, it is a flat fold."""
    bridged, felt = list(nodes), [k for k, node in enumerate(nodes) if node.unstable != _NUMB]
    for before, after in itertools.pairwise([-1, *felt, len(nodes)]):
        if after == before + 1:
            continue
        sides = [nodes[k] for k in (before, after) if 0 <= k < len(nodes)]
        first, last = (sides[0].unstable, sides[-1].unstable) if sides else (UNKNOWN, UNKNOWN)
        middle = (before + after + 1) // 2
        for k in range(before + 1, after):
            bridged[k] = Node(nodes[k].point, first if k < middle else last)
        if (last - first) % 2 and min(first, last) >= 0:
            rises, later = (bool(side.point.tangent[-1] > 0) for side in sides)
            point = nodes[middle].point
            bridged[middle] = Node(
                point, last, Crossing(point, 0.0, last - first, rises, rises != later)
            )
        elif last != first:
            unresolved.append(nodes[middle].point)
    return bridged


def _crossing(arc: Arc, point: Point, omega: float, change: int) -> Crossing:
    before, after = (bool(end.tangent[-1] > 0) for end in (arc.start, arc.end))
    if not omega and before == after:
        point = point.with_exact_zeros()
    return Crossing(point, omega, change, before, before != after)
