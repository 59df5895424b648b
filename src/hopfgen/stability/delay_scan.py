"""Stability along a delay that enters only as a lag, so that the equilibria stand still."""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hopfgen.arrays import IndexArray, RealArray
from hopfgen.errors import InputError
from hopfgen.stability.counting import unstable_count
from hopfgen.stability.equilibria import describe_state
from hopfgen.stability.frequencies import Frequency, crossing_frequencies
from hopfgen.stability.hopf import hopf_point, mark_coincident
from hopfgen.stability.linearisation import linearise
from hopfgen.stability.roots import spectrum
from hopfgen.stability.scan import (
    NOT_DECIDED,
    STABLE_FOR_EVERY_DELAY,
    UNSTABLE_FOR_EVERY_DELAY,
    Branch,
    Scan,
    stable_stretches,
)
from hopfgen.stability.variation import Variation
from hopfgen.system import Range

MOST_CROSSINGS = 10_000
_LARGEST_MULTIPLE = 24
_SAME_DELAY = 1e-11


@dataclass(frozen=True)
class LagLine:
    """Slot k has the lag multiples[k] * unit * tau, plus a constant."""

    multiples: IndexArray
    unit: float


def lag_line(variation: Variation) -> LagLine | None:
    """Return how the lags follow the varied value, or None if more than lags do."""
    layout = variation.system.compiled.layout
    if not set(variation.names) <= set(layout.pure_delays):
        return None
    slopes = [Fraction(0)] * (len(layout.lags) + 1)
    for name, slot, numerator, denominator in layout.lag_slopes:
        if name in variation.names:
            slopes[slot] += Fraction(numerator, denominator)
    unit = Fraction(
        math.gcd(*(s.numerator for s in slopes)), math.lcm(*(s.denominator for s in slopes))
    )
    if max(slopes) / unit > _LARGEST_MULTIPLE:
        return None
    return LagLine(np.array([int(slope / unit) for slope in slopes]), float(unit))


class DelayCrossings:
    """All the critical delays of one equilibrium, from zero delay to infinity."""

    def __init__(self, variation: Variation, line: LagLine, point: RealArray) -> None:
        self.point = point
        system = variation.system
        self._place = describe_state(system, point)
        self._slopes = line.multiples * line.unit
        at_zero = system.values * (1 - variation.direction)
        self._offsets = system.compiled.kernels.linearisation(point, at_zero)[1]
        self._blocks = linearise(system, point)
        searches = [
            crossing_frequencies(b.with_lags(self._offsets), line.multiples) for b in self._blocks
        ]
        self.frequencies = [frequency for search in searches for frequency in search.found]
        self.is_algebraic = all(search.algebraic for search in searches)
        self.warnings = [
            f"At ({self._place}) a root touches the imaginary axis near omega = {omega:.6g} "
            "without crossing it; the slightest change of a parameter may add two crossings."
            for search in searches
            for omega in search.touching
        ]
        self._unit = line.unit
        varied = self._slopes > 0
        # The shortest delay at which no lag is negative.
        self.start = max(0.0, float((-self._offsets[varied] / self._slopes[varied]).max()))
        inside = self._inside(self.start)
        early = itertools.takewhile(lambda item: item[0] < inside, self.crossings())
        self._initial = self._count_at(inside) - sum(2 * f.direction for _, f in early)

    def crossings(self) -> Iterator[tuple[float, Frequency]]:
        """Yield the critical delays in rising order, without end if there are any."""
        return heapq.merge(*map(self._sequence, self.frequencies), key=lambda item: item[0])

    def counted(self, high: float) -> list[tuple[float, Frequency, int, int]]:
        """Return each crossing up to `high`, with the unstable roots before and after it."""
        turns = sum(f.omega for f in self.frequencies) * self._unit * high / (2 * math.pi)
        if turns > MOST_CROSSINGS:
            raise InputError(
                f"the range holds about {turns:.0f} Hopf points, and the limit is "
                f"{MOST_CROSSINGS:,}; choose a shorter one."
            )
        within = itertools.takewhile(lambda item: item[0] <= high * (1 + 1e-14), self.crossings())
        counted, count = [], self._initial
        for value, frequency in within:
            counted.append((value, frequency, count, count + 2 * frequency.direction))
            count += 2 * frequency.direction
        return counted

    def branch(self, low: float, high: float) -> Branch:
        counted = self.counted(high)
        earlier = [after for value, _, _, after in counted if value <= low]
        inner = [(value, after) for value, _, _, after in counted if low < value < high]
        values = np.array([low, *(value for value, _ in inner), high])
        unstable = [earlier[-1] if earlier else self._initial, *(after for _, after in inner)]
        states = np.tile(self.point, (len(values), 1))
        if self._count_at((values[-2] + 2 * high) / 3) != unstable[-1] or min(unstable) < 0:
            self.warnings.append(
                f"At ({self._place}) the crossings do not add up to the number of unstable roots, "
                "as happens when zero is a root too. Its counts are not reliable; change a "
                "parameter slightly."
            )
            return Branch(values, states, [-1] * len(unstable), [], NOT_DECIDED)
        if 0 in unstable and self._is_always_marginal():
            return Branch(values, states, unstable, [], NOT_DECIDED)
        return Branch(values, states, unstable, stable_stretches(values, unstable), self.verdict())

    def verdict(self) -> str | None:
        """Return a verdict that holds for every delay, or None if stability changes."""
        if not self.frequencies:
            return UNSTABLE_FOR_EVERY_DELAY if self._initial else STABLE_FOR_EVERY_DELAY
        if self._initial % 2:
            return UNSTABLE_FOR_EVERY_DELAY  # a real root, which no delay can move across zero
        # Faster frequencies destabilise, so from some delay on no stable window can open.
        growth = sum(f.direction * f.omega for f in self.frequencies) * self._unit / (2 * math.pi)
        horizon = self.start + len(self.frequencies) / growth if growth > 0 else math.inf
        count = self._initial
        for value, frequency in itertools.islice(self.crossings(), 100 * MOST_CROSSINGS):
            if count <= 0:
                break
            if value > horizon:
                return UNSTABLE_FOR_EVERY_DELAY
            count += 2 * frequency.direction
        return None

    def _sequence(self, frequency: Frequency) -> Iterator[tuple[float, Frequency]]:
        speed = frequency.omega * self._unit
        first = math.ceil((self.start * speed - frequency.phase) / (2 * math.pi) - _SAME_DELAY)
        for turn in itertools.count(first):
            value = (frequency.phase + 2 * math.pi * turn) / speed
            yield (
                (value if value > self.start + 10 * _SAME_DELAY / speed else self.start),
                frequency,
            )

    def _inside(self, value: float) -> float:
        """Return a delay beyond `value`, well short of the next crossing."""
        rate = max((block.rate for block in self._blocks), default=1.0) or 1.0
        later = next((v for v, _ in self.crossings() if v > value), math.inf)
        return min((value + later) / 2, value + 1 / rate)

    def _lags_at(self, value: float) -> RealArray:
        return np.maximum(self._offsets + value * self._slopes, 0)

    def _count_at(self, value: float) -> int:
        return unstable_count(self._blocks, self._lags_at(value))

    def _is_always_marginal(self) -> bool:
        lags = self._lags_at(self._inside(self.start))
        return spectrum([block.with_lags(lags) for block in self._blocks]).marginal


def scan_delay(
    variation: Variation, line: LagLine, points: list[RealArray], bounds: Range | None
) -> Scan:
    """Return every crossing of the given equilibria within `bounds`, or within a telling range."""
    searches = [DelayCrossings(variation, line, point) for point in points]
    low, high = bounds or _telling_range(variation, searches)
    hopf = [
        point
        for search in searches
        for point in mark_coincident(
            hopf_point(variation, value, search.point, frequency.omega, (before, after))
            for value, frequency, before, after in search.counted(high)
            if value >= low * (1 - 1e-14)
        )
    ]
    branches = [search.branch(low, high) for search in searches]
    return Scan(
        variation.label,
        (low, high),
        "algebraic" if all(search.is_algebraic for search in searches) else "frequency scan",
        branches,
        sorted(hopf, key=lambda point: point.value),
        events=[],
        warnings=[warning for search in searches for warning in search.warnings],
    )


def _telling_range(variation: Variation, searches: list[DelayCrossings]) -> Range:
    """Reach past the present delay, and past each equilibrium's first change of stability."""
    low = max((search.start for search in searches), default=0.0)
    firsts = [
        (next(value for value, _ in search.crossings() if value > low), search.verdict() is None)
        for search in searches
        if search.frequencies
    ]
    telling = [value for value, matters in firsts if matters] or [v for v, _ in firsts]
    reach = max(variation.current, min(telling, default=0.0), low) or 0.5
    step = 10.0 ** math.floor(math.log10(2 * reach))
    return low, float(f"{math.ceil(2 * reach / step) * step:.2g}")
