"""From a System and a rectangle to a Chart."""

import itertools
from collections import Counter
from collections.abc import Sequence

import numpy as np

from hopfgen.charts.regions import stable_patches
from hopfgen.charts.result import Axis, Chart, Curve, Stretch
from hopfgen.charts.search import CurveSearch
from hopfgen.charts.special import SpecialPoints, first_lyapunov
from hopfgen.charts.strands import Strand
from hopfgen.continuation.events import branching
from hopfgen.continuation.family import Family
from hopfgen.continuation.problem import Point
from hopfgen.continuation.tracing import CLOSED
from hopfgen.continuation.tracks import UNKNOWN, survey
from hopfgen.errors import InputError
from hopfgen.stability.variation import Variation
from hopfgen.system import System
from hopfgen.validation import whole_number

_FEWEST_LINES, _MOST_LINES = 3, 200
# Counting this far right of the axis, beside the bound on the roots, leaves the critical ones out.
_CLEAR_OF_AXIS = 1e-10


def chart(system: System, x: Axis, y: Axis, *, lines: int = 7) -> Chart:
    """Return the Hopf, fold and transcritical curves of all equilibria in a rectangle.

    `x` and `y` are each (name, low, high); a name such as "tau1,tau2" ties parameters together.
    Curves are first sought on `lines` lines in each direction.
    """
    lines = whole_number(lines, "lines", _FEWEST_LINES, _MOST_LINES)
    family = _rectangle(system, (x, y))
    with np.errstate(all="ignore"):
        search = CurveSearch(family, lines)
        points = SpecialPoints(search).found
        remarks = [*system.compiled.layout.notes, *search.warnings]
        curves = [_curve(strand, remarks) for strand in search.strands]
        boundaries = [
            strand.plane[stretch.first : stretch.last + 1]
            for strand, curve in zip(search.strands, curves, strict=True)
            for stretch in curve.stretches
            if not stretch.unstable_roots
        ]
        patches, region_remarks = stable_patches(search, boundaries)
    if "normal_form" not in family.kernels and any(curve.kind == "hopf" for curve in curves):
        remarks.append(
            "The normal form is not available for state-dependent delays, so Hopf curves have no "
            "criticality and no Bautin points."
        )
    first, second = (
        (variation.label, float(low), float(high))
        for variation, low, high in zip(family.variations, family.low, family.high, strict=True)
    )
    curves.sort(key=lambda curve: min(stretch.unstable_roots or 0 for stretch in curve.stretches))
    points.sort(key=lambda point: (point.kind, *point.at.values()))
    warnings = list(dict.fromkeys(remarks + region_remarks))
    return Chart(system, first, second, curves, points, patches, warnings)


def _rectangle(system: System, axes: Sequence[Axis]) -> Family:
    for letter, axis in zip("xy", axes, strict=True):
        if not isinstance(axis, (tuple, list)) or len(axis) != 3:
            raise InputError(f"{letter} must be (name, low, high), but is {axis!r}.")
    first, second = variations = [Variation.of(system, axis[0]) for axis in axes]
    if shared := [name for name in first.names if name in second.names]:
        raise InputError(f"{shared[0]} is on both axes; choose two different parameters.")
    # A delay such as tau2 - tau1 must stay at zero or more in all four corners.
    highs = dict.fromkeys(first.names, axes[0][2]) | dict.fromkeys(second.names, axes[1][2])
    top = Variation(system.with_parameters(highs), first.names)
    across = top.checked_range(axes[0][1:])
    for value in across:
        upward = Variation(top.at(value), second.names).checked_range(axes[1][1:])
    return Family(variations, [across, upward])


def _curve(strand: Strand, remarks: list[str]) -> Curve:
    family, u = strand.family, strand.path.u
    is_hopf, kind = strand.kind == "hopf", strand.kind
    cuts = {0, len(u) - 1, *np.flatnonzero(~np.array(strand.is_regular)).tolist()}
    l1 = first_lyapunov(strand, u)[0] if is_hopf else None
    stretches, kinds = [], Counter[str]()
    for first, last in itertools.pairwise(sorted(cuts)):
        criticality = direction = None
        inner = strand.points[first + 1 : last] or [strand.path.arc(first).nearest(0.5)]
        if is_hopf and "normal_form" in family.kernels:
            sound = first_lyapunov(strand, np.array([point.u for point in inner]))[1]
            criticality = _criticality(float(np.nansum(np.sign(sound))))
        elif kind == "transcritical":
            name, direction = branching(family, inner[len(inner) // 2].u, strand.problem.largest)
            kinds[name] += last - first
        unstable = _other_unstable_roots(strand, inner, remarks)
        stretches.append(Stretch(first, last, unstable, criticality, direction))
    labels = [variation.label for variation in family.variations]
    parameters = np.clip(u[:, family.parameters], family.low, family.high)
    return Curve(
        kinds.most_common(1)[0][0] if kinds else kind,
        dict(zip(labels, parameters.T, strict=True)),
        dict(zip(family.system.states, u[:, family.states].T, strict=True)),
        u[:, -1] if is_hopf else None,
        # At a break l1 is zero, or may be infinite.
        l1 if l1 is None else np.where(strand.is_regular, l1, np.nan),
        stretches,
        closed=strand.path.endings[0] == CLOSED,
    )


def _criticality(sign: float) -> str:
    return "supercritical" if sign < 0 else "subcritical" if sign > 0 else "degenerate"


def _other_unstable_roots(strand: Strand, points: list[Point], remarks: list[str]) -> int | None:
    """Count at two places of a stretch: they differ if a codimension-two point was missed."""
    places = dict.fromkeys(points[len(points) * quarter // 4] for quarter in (1, 3))
    counts = {survey(strand.family, point, _CLEAR_OF_AXIS).unstable for point in places} - {UNKNOWN}
    if len(counts) > 1:
        ends = " and ".join(strand.family.describe(point.u) for point in places)
        remarks.append(
            f"On a {strand.kind} curve between {ends}, more roots cross than the listed points "
            "explain. Try more lines, or a smaller rectangle."
        )
    return min(counts, default=None)
