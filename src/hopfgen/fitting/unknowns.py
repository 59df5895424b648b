"""What is fitted: names, bounds and starting points."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import InputError
from hopfgen.names import find_name, split_names
from hopfgen.system import Names, System
from hopfgen.validation import finite_number

Bounds: TypeAlias = Mapping[str, tuple[float | None, float | None]]

# Further starts lie within this factor of the first, on a side that has no bound.
_SPREAD = 3.0


@dataclass(frozen=True)
class Unknowns:
    system: System
    places: list[int]
    low: RealArray
    high: RealArray
    start: RealArray
    warnings: list[str]

    @classmethod
    def of(cls, system: System, unknowns: Names, bounds: Bounds) -> Self:
        names = [name for name in split_names(unknowns) if name]
        if not names:
            raise InputError("name at least one parameter to fit.")
        system = _with_initial_values(system, names)
        places = list(dict.fromkeys(map(system.compiled.value_index, names)))
        limits = {place: _natural_bounds(system, place) for place in places}
        for name, pair in bounds.items():
            if (place := system.compiled.value_index(str(name))) not in limits:
                raise InputError(f"{name} has bounds, but is not among the names to fit.")
            limits[place] = _checked_bounds(str(name), pair, limits[place])
        low, high = np.array(list(limits.values())).T
        defaults = system.values[places]
        start = np.array(list(map(_inside, defaults, low, high)))
        remarks = [
            f"{system.compiled.layout.values[place]} = {default:g} lies outside its bounds, so "
            f"the fit started from {value:g}."
            for place, default, value in zip(places, defaults, start, strict=True)
            if value != default
        ]
        return cls(system, places, low, high, start, remarks)

    @cached_property
    def names(self) -> list[str]:
        return [self.system.compiled.layout.values[place] for place in self.places]

    def at(self, values: RealArray) -> System:
        return self.system.with_parameters(dict(zip(self.names, values.tolist(), strict=True)))

    def further_starts(self, count: int, seed: int, spread: float = _SPREAD) -> RealArray:
        """Return a Latin hypercube, logarithmic for a positive range of over a decade."""
        generator = np.random.default_rng(seed)
        columns = []
        for low, high, start in zip(self.low, self.high, self.start, strict=True):
            share = (generator.permutation(count) + generator.random(count)) / count
            if not math.isfinite(high - low):
                near = sorted((start / spread, start * spread)) if start else (-1.0, 1.0)
                low, high = max(low, near[0]), min(high, near[1])
            is_wide = 0 < 8 * low < high
            columns.append(low * (high / low) ** share if is_wide else low + (high - low) * share)
        return np.transpose(columns)


def _inside(value: float, low: float, high: float) -> float:
    if low <= value <= high:
        return value
    return (low + high) / 2 if math.isfinite(high - low) else min(max(value, low), high)


def _with_initial_values(system: System, names: list[str]) -> System:
    """Give the model an [initial] entry for each initial.S to be fitted that it lacks."""
    asked = [name.removeprefix("initial.") for name in names if name.startswith("initial.")]
    states = [state for name in asked if (state := find_name(name, system.states))]
    lacking = [state for state in states if f"initial.{state}" not in system.compiled.layout.values]
    if not lacking:
        return system
    from hopfgen.codegen.model_files import with_initial
    from hopfgen.loader import load

    starts = dict(zip(system.states, system.compiled.kernels.initial(system.values), strict=True))
    return load(with_initial(system.model, {state: float(starts[state]) for state in lacking}))


def _natural_bounds(system: System, place: int) -> tuple[float, float]:
    """A delay stays at zero or more, and so does whatever starts so in a non-negative model."""
    layout = system.compiled.layout
    keeps_sign = layout.nonnegative or layout.values[place] in layout.delays
    return 0.0 if keeps_sign and system.values[place] >= 0 else -math.inf, math.inf


def _checked_bounds(
    name: str, pair: tuple[float | None, float | None], natural: tuple[float, float]
) -> tuple[float, float]:
    if np.shape(np.array(pair, object)) != (2,):
        raise InputError(f"the bounds of {name} must be a pair (low, high).")
    given = [usual if bound is None else bound for bound, usual in zip(pair, natural, strict=True)]
    low, high = (
        bound if bound in (-math.inf, math.inf) else finite_number(bound, f"a bound of {name}")
        for bound in given
    )
    if low >= high:
        raise InputError(f"the bounds of {name} must rise, but are {low:g} to {high:g}.")
    return low, high
