"""Locate the codimension-two points on the curves, and break the curves there."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.charts.conditions import ZeroRootProblem
from hopfgen.charts.determinants import Minor
from hopfgen.charts.lyapunov import second_lyapunov
from hopfgen.charts.polylines import distance, intersections
from hopfgen.charts.result import SpecialPoint
from hopfgen.charts.search import CurveSearch
from hopfgen.charts.strands import Strand, zero_on
from hopfgen.continuation.arcs import Arc, LostError
from hopfgen.continuation.events import branching
from hopfgen.continuation.problem import Point
from hopfgen.continuation.tracing import LIMIT, STALLED
from hopfgen.stability.hopf import DEGENERATE, is_on_kink

# l1 may have a pole at a break, so it is sampled this near to one, as a fraction of an arc.
_GUARD = 1e-4
# A Hopf curve stops within this fraction of the rectangle of the double zero that ends it.
_SHORT_OF_END = 1e-4


def first_lyapunov(strand: Strand, u: RealArray) -> tuple[RealArray, RealArray]:
    """Return l1 at points of a Hopf curve, and the same with NaN where it is lost in rounding."""
    family, seed = strand.family, strand.path.u[len(strand.points) // 2]
    is_smooth = not is_on_kink(family.system_at(seed[family.parameters]), seed[family.states])
    if "normal_form" not in family.kernels or strand.problem.multiplicity > 1 or not is_smooth:
        return np.full(u.shape[:-1], np.nan), np.full(u.shape[:-1], np.nan)
    form = family.kernels.normal_form.named(*family.rest(u), u[..., -1])
    l1 = form["c1"].real / (u[..., -1] * (np.abs(form["q"]) ** 2).sum(axis=-1))
    return l1, np.where(np.abs(form["c1"].real) > DEGENERATE * form["c1_size"], l1, np.nan)


class SpecialPoints:
    def __init__(self, search: CurveSearch) -> None:
        self._search, self._family = search, search.family
        self.found: list[SpecialPoint] = []
        self._places: list[tuple[str, Point]] = []
        multiple = [s for s in search.strands if s.kind != "hopf" and s.problem.multiplicity > 1]
        for first, second in itertools.product(self._of_kind("hopf"), multiple):
            self._multiple_zero_hopf(first, second)
        self._multiple_zeros = [point for _, point in self._places]
        # The list of strands grows while it is read, as points reveal short curves.
        for strand in search.strands:
            if isinstance(strand.problem, ZeroRootProblem):
                self._double_zeros(strand, strand.problem.minor)
            else:
                self._zero_hopf(strand)
        hopf = self._of_kind("hopf")
        for kind, point in self._places:
            for strand in search.strands if kind == "zero_hopf" else ():
                strand.break_at(point.u if strand.kind == "hopf" else point.u[:-1], _GUARD)
        for first, second in itertools.combinations_with_replacement(hopf, 2):
            self._double_hopf(first, second)
        for strand in hopf:
            self._bautin(strand)
            self._join_double_zeros(strand)
        for strand in self._of_kind("fold"):
            self._cusps(strand)
        for strand in self._of_kind("transcritical"):
            self._reversals(strand)

    def _of_kind(self, kind: str) -> list[Strand]:
        return [strand for strand in self._search.strands if strand.kind == kind]

    def _add(
        self, kind: str, point: Point, omega: tuple[float, ...] = (), l2: float | None = None
    ) -> bool:
        """List a point, unless it was met on another curve."""
        family, u = self._family, point.u
        if any(kind == other_kind and point.coincides(other) for other_kind, other in self._places):
            return False
        self._places.append((kind, point))
        labels = [variation.label for variation in family.variations]
        at = dict(zip(labels, u[family.parameters].tolist(), strict=True))
        state = dict(zip(family.system.states, u[family.states].tolist(), strict=True))
        self.found.append(SpecialPoint(kind, at, state, omega, l2))
        return True

    def _expect_hopf_curves(self, point: Point, count: int) -> None:
        """Look close by if fewer Hopf curves reach this point than must."""
        place = self._family.in_unit_box(point.u)
        for fixed, offset in itertools.product((0, 1), (2e-3, -2e-3)):
            reaching = [distance(s.plane, place) < 3 * _SHORT_OF_END for s in self._of_kind("hopf")]
            if sum(reaching) < count:
                self._search.look_along(fixed, place[fixed] + offset)

    def _double_zeros(self, strand: Strand, block: Minor) -> None:
        """A second zero root is a Bogdanov-Takens point if it forms a chain with the first."""
        family = self._family
        whole = Minor(strand.problem, strand.path.u[len(strand.points) // 2])

        def slope(u: RealArray, minor: Minor = whole) -> float:
            """Return the derivative of det D at zero, up to a constant factor."""
            linearisation = family.kernels.linearisation(*family.rest(u))
            change = family.kernels.characteristic_matrix(*linearisation, 0)[1].real
            change[list(family.layout.conserved_rows)] = 0
            return float(minor.expand(family.steady(u)[2], change)[2])

        if strand.problem.multiplicity > 1:
            return
        values = strand.resolve_dips(lambda rows: np.array([slope(u) for u in rows]))
        for arc in strand.sign_changes(values):
            point = zero_on(arc, lambda point: slope(point.u))
            strand.break_at(point.u)
            singular = block.singular_values(family.steady(point.u)[2])
            is_in_block = slope(arc.start.u, block) * slope(arc.end.u, block) <= 0
            is_chain = is_in_block and (singular < 1e-10).sum() < 2
            if is_chain and self._add("bogdanov_takens", point):
                self._expect_hopf_curves(point, 1)

    def _zero_hopf(self, strand: Strand) -> None:
        family = self._family
        whole = Minor(strand.problem, strand.path.u[len(strand.points) // 2])

        def determinant(point: Point) -> tuple[float, float]:
            moving = np.flatnonzero(point.tangent[:-1])
            change = np.tensordot(point.tangent[moving], family.steady_changes(point.u)[moving], 1)
            value, _, slope = whole.expand(family.steady(point.u)[2], change)
            return value, float(slope)

        values = strand.resolve_dips(
            lambda u: np.linalg.det(whole.scaled(family.kernels.steady(*family.rest(u))[2]))
        )
        for arc in strand.sign_changes(values):
            with suppress(LostError):
                short, t = arc.close_in(determinant)
                point = short.interpolate(t).with_exact_zeros()
                if self._is_near_multiple_zero(point):
                    continue
                if self._add("zero_hopf", point, (float(point.u[-1]),)):
                    self._expect_hopf_curves(point, 1 + self._is_branch_point(point))

    def _is_near_multiple_zero(self, point: Point) -> bool:
        """Whether a listed point explains this one: the curves that meet there are blurred."""
        place = self._family.in_unit_box(point.u)
        return any(
            np.abs(self._family.in_unit_box(other.u) - place).max() < _SHORT_OF_END
            and abs(other.u[-1] / point.u[-1] - 1) < 1e-3
            for other in self._multiple_zeros
        )

    def _multiple_zero_hopf(self, hopf: Strand, zero: Strand) -> None:
        """Roots that cross zero together may leave the sign of the determinant as it was."""
        for point, _ in self._crossings(hopf, zero):
            self._add("zero_hopf", point, (float(point.u[-1]),))

    def _double_hopf(self, first: Strand, second: Strand) -> None:
        for pair in self._crossings(first, second):
            slow, fast = sorted(pair, key=lambda point: point.u[-1])
            # With one frequency, it is the Hopf curves of two branches that meet at a branch point.
            if fast.u[-1] - slow.u[-1] > 1e-6 * max(slow.scale[-1], fast.scale[-1]):
                self._add("double_hopf", slow, (float(slow.u[-1]), float(fast.u[-1])))
                first.break_at(pair[0].u, _GUARD)
                second.break_at(pair[1].u, _GUARD)

    def _crossings(self, first: Strand, second: Strand) -> Iterator[tuple[Point, Point]]:
        """Yield a point of each curve wherever they cross with the same equilibrium."""
        paths, plane, states = (first.path, second.path), first.plane, self._family.states
        for i, s, j, t in intersections(plane, plane if first is second else second.plane):
            arcs = paths[0].arc(i), paths[1].arc(j)
            here, there = arcs[0].interpolate(s), arcs[1].interpolate(t)
            is_closure = first is second and here.coincides(there, 1e-3)
            scale = np.maximum(here.scale[states], there.scale[states])
            if is_closure or (np.abs(here.u[states] - there.u[states]) > 0.02 * scale).any():
                continue
            pair = self._meeting(arcs, np.array([s, t]))
            if pair and (np.abs(pair[0].u[states] - pair[1].u[states]) <= 1e-6 * scale).all():
                yield pair

    def _meeting(self, arcs: tuple[Arc, Arc], places: RealArray) -> tuple[Point, Point] | None:
        """Return the points at which two arcs have the same parameters, by Newton's method."""
        parameters, width = self._family.parameters, self._family.width
        with suppress(LostError, np.linalg.LinAlgError):
            for _ in range(12):
                a, b = arcs[0].at(places[0]), arcs[1].at(places[1])
                gap = a.u[parameters] - b.u[parameters]
                noise = 10 * (a.noise[parameters] + b.noise[parameters]) + 1e-13 * width
                if (np.abs(gap) <= noise).all():
                    return a, b
                slopes = (
                    a.tangent[parameters] / (arcs[0].normal @ a.tangent),
                    -b.tangent[parameters] / (arcs[1].normal @ b.tangent),
                )
                places = places - np.linalg.solve(np.transpose(slopes), gap)
        return None

    def _bautin(self, strand: Strand) -> None:
        family = self._family
        values = strand.resolve_dips(lambda u: first_lyapunov(strand, u)[1])
        if np.isnan(values).all():
            return
        # A point that is a Bautin point to rounding must not hide the change of sign.
        is_lone = np.isnan(values) & (np.roll(values, 1) * np.roll(values, -1) < 0)
        values = np.where(is_lone, first_lyapunov(strand, strand.path.u)[0], values)
        for arc in strand.sign_changes(values):
            point = zero_on(arc, lambda point: float(first_lyapunov(strand, point.u)[0]))
            strand.break_at(point.u)
            sizes = np.abs(first_lyapunov(strand, np.array([arc.start.u, arc.end.u, point.u]))[0])
            if sizes[2] < 1e-3 * sizes[:2].max():  # and so not a pole
                system, omega = family.system_at(point.u[family.parameters]), float(point.u[-1])
                l2 = second_lyapunov(system, point.u[family.states], omega)
                self._add("bautin", point, (omega,), l2)

    def _join_double_zeros(self, strand: Strand) -> None:
        family = self._family
        for end, (kind, point) in itertools.product((0, -1), self._places):
            is_loose = strand.path.endings[end] in (LIMIT, STALLED)
            if is_loose and kind == "bogdanov_takens" and strand.points[end] not in strand.breaks:
                gap = np.abs(family.in_unit_box(point.u) - strand.plane[end]).max()
                if gap < _SHORT_OF_END:
                    strand.extend(end, np.append(point.u[: family.parameters.stop], 0.0))

    def _cusps(self, strand: Strand) -> None:
        """At a cusp the curve runs on in the states, while it reverses in the parameters."""
        family = self._family
        headings = np.array([p.tangent[family.parameters] / family.width for p in strand.points])
        reverses = (headings[:-1] * headings[1:]).sum(axis=1) < 0
        arcs = strand.sign_changes(np.cumprod([1.0, *np.where(reverses, -1.0, 1.0)]))
        for arc in arcs:
            point = zero_on(arc, partial(self._advance, arc.start))
            strand.break_at(point.u)
            # A pair of mirror-image folds reverses too, where it ends on a pitchfork.
            if not self._is_branch_point(point):
                self._add("cusp", point)

    def _advance(self, start: Point, point: Point) -> float:
        parameters, width = self._family.parameters, self._family.width
        return float((start.tangent[parameters] / width) @ (point.tangent[parameters] / width))

    def _is_branch_point(self, point: Point) -> bool:
        """Whether a branch-point curve passes through the parameters and the states of `point`."""
        family = self._family
        scale = np.append(point.scale[family.states], family.width)
        place = point.u[: len(scale)] / scale
        lines = [s.path.u[:, : len(scale)] / scale for s in self._of_kind("transcritical")]
        return any(distance(line, place) < 1e-3 for line in lines)

    def _reversals(self, strand: Strand) -> None:
        """Break a transcritical curve where it turns from forward to backward."""

        def direction(point: Point) -> float:
            detail = branching(self._family, point.u, strand.problem.largest)[1]
            return {"forward": 1.0, "backward": -1.0, None: np.nan}[detail]

        for arc in strand.sign_changes(np.array([direction(point) for point in strand.points])):
            strand.break_at(zero_on(arc, direction, 1e-9).u)
