"""Stability along a parameter that moves the equilibria."""

import numpy as np

from hopfgen.continuation.branches import Branches, Census, Effort
from hopfgen.continuation.crossings import Watch
from hopfgen.continuation.events import steady_events
from hopfgen.continuation.family import Family
from hopfgen.continuation.tracing import CLOSED, EDGE
from hopfgen.errors import InputError
from hopfgen.stability.hopf import HopfPoint, hopf_point, mark_coincident
from hopfgen.stability.scan import NOT_DECIDED, Branch, Scan, stable_stretches
from hopfgen.stability.variation import Variation
from hopfgen.system import Range

_EFFORT = Effort(steps=64, glances=1024, searches=16, most_unstable=400)
# Without a range, a delay is followed this many times further until stability changes.
_WIDENINGS = (1, 4, 16)


def scan_by_continuation(variation: Variation, bounds: Range | None) -> Scan:
    """Follow every equilibrium over `bounds`, or over a range around the present value."""
    if bounds is not None:
        return _scan(variation, bounds)
    low, high = _usual_range(variation)
    is_delay = set(variation.names) <= set(variation.system.compiled.layout.delays)
    first = _scan(variation, (low, high))
    for factor in _WIDENINGS if is_delay else ():
        scan = first if factor == 1 else _scan(variation, (low, factor * high))
        if scan.hopf or scan.events:
            return scan
    return first


def _usual_range(variation: Variation) -> Range:
    """Return zero to twice the present value, or less where a delay would turn negative."""
    value = variation.current
    for low, high in ((0, 2), (0.5, 2), (1, 2), (0, 1), (0.9, 1.1)):
        ends = sorted(float(f"{end * (value or 0.5):.12g}") + 0.0 for end in (low, high))
        try:
            return variation.checked_range((ends[0], ends[1]))
        except InputError:
            continue
    raise InputError(f"give a range for {variation.label}.")


@np.errstate(all="ignore")
def _scan(variation: Variation, bounds: Range) -> Scan:
    family = Family([variation], [bounds])
    census = Census(family)
    found = Branches(family, census, _EFFORT)
    infected = list(family.layout.infected)
    watches = sorted(
        found.watches, key=lambda watch: np.abs(watch.path.u[:, infected]).max(initial=0)
    )
    hopf = [point for watch in watches for point in _hopf_points(variation, bounds, watch)]
    return Scan(
        variation.label,
        bounds,
        "continuation",
        [_branch(watch, bounds) for watch in watches],
        sorted(hopf, key=lambda point: point.value),
        steady_events(found),
        list(dict.fromkeys(census.warnings + found.warnings)),
    )


def _hopf_points(variation: Variation, bounds: Range, watch: Watch) -> list[HopfPoint]:
    points = []
    for node in watch.nodes:
        if (crossing := node.crossing) and crossing.omega:
            state, value = node.point.u[:-1], float(node.point.u[-1])
            counts = (node.unstable - crossing.change, node.unstable)
            if not crossing.rises:
                counts = counts[::-1]
            if bounds[0] <= value <= bounds[1]:
                point = hopf_point(variation, value, state, crossing.omega, counts)
                points += [point] * (abs(crossing.change) // 2)
    # A branch that folds back may pass one value with two different equilibria.
    groups: list[list[HopfPoint]] = []
    for point in points:
        if groups and np.allclose(point.point, groups[-1][-1].point, rtol=1e-6, atol=0):
            groups[-1].append(point)
        else:
            groups.append([point])
    return [point for group in groups for point in mark_coincident(group)]


def _branch(watch: Watch, bounds: Range) -> Branch:
    u = np.array([node.point.u for node in watch.nodes])
    noise = np.array([node.point.noise for node in watch.nodes])
    u[:, :-1][(np.abs(u) <= noise)[:, :-1]] = 0
    unstable = [node.unstable for node in watch.nodes[:-1]]
    values = np.clip(u[:, -1], *bounds)
    for end, ending in zip((0, -1), watch.path.endings, strict=True):
        if ending == EDGE:
            values[end] = min(bounds, key=lambda bound: abs(bound - values[end]))
    if values[0] > values[-1]:
        u, values, unstable = u[::-1], values[::-1], unstable[::-1]
    if watch.is_neutral and 0 in unstable:
        return Branch(values, u[:, :-1], unstable, [], NOT_DECIDED)
    intervals = sorted(stable_stretches(values, unstable))
    if watch.path.endings[0] == CLOSED and unstable[0] == unstable[-1] == 0:
        joined = [interval for interval in intervals if values[0] in interval]
        others = [interval for interval in intervals if interval not in joined]
        ends = [end for interval in joined for end in interval]
        intervals = sorted([*others, (min(ends), max(ends))]) if ends else intervals
    return Branch(values, u[:, :-1], unstable, intervals)
