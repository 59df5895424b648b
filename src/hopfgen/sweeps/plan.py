"""What a sweep computes for each sample. A plan is checked once, and then sent to the workers."""

from dataclasses import dataclass
from functools import lru_cache
from numbers import Integral
from typing import Literal, Self, TypeAlias

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import InputError
from hopfgen.native.selection import EquilibriumPicker
from hopfgen.native.steady import SteadySolver
from hopfgen.stability.analysis import scan_parameter
from hopfgen.stability.delay_scan import LagLine, lag_line
from hopfgen.stability.equilibria import starting_points
from hopfgen.stability.variation import Variation
from hopfgen.sweeps.expansion import Expansion, expansion_of
from hopfgen.system import Names, Range, System

Wanted: TypeAlias = Literal["endemic", "disease-free"] | int | None


@dataclass(frozen=True)
class Plan:
    system: System
    sampled: tuple[str, ...]
    # Empty if no crossing is sought.
    varied: tuple[str, ...]
    # None only for a delay that is only a lag, whose crossings are found up to infinity.
    bounds: Range | None
    wanted: Wanted
    # The names that elasticities are taken to.
    elastic: tuple[str, ...]

    @classmethod
    def of(
        cls,
        system: System,
        sampled: tuple[str, ...],
        vary: Names | Literal[False] | None,
        bounds: Range | None,
        wanted: Wanted,
        elasticities: bool | Names,
    ) -> Self:
        layout = system.compiled.layout
        SteadySolver(system.compiled.kernels, layout)  # refuses a model that depends on time
        if vary is None:
            vary = layout.default_delay or False
        if vary is False:
            if bounds is not None:
                raise InputError("a range needs a parameter to vary; name one.")
            varied: tuple[str, ...] = ()
        else:
            variation = Variation.of(system, vary)
            varied = variation.names
            if bounds is not None:
                bounds = variation.checked_range(bounds)
            elif lag_line(variation) is None:
                bounds = scan_parameter(system, varied, None).range
        if isinstance(elasticities, (bool, np.bool_)):
            elastic = tuple(dict.fromkeys((*layout.parameters, *sampled))) if elasticities else ()
        else:
            elastic = Variation.of(system, elasticities).names
        return cls(system, sampled, varied, bounds, _checked(system, wanted), elastic)

    @property
    def direction(self) -> RealArray:
        return Variation(self.system, self.varied).direction

    @property
    def line(self) -> LagLine | None:
        return lag_line(Variation(self.system, self.varied)) if self.varied else None

    @property
    def expansion(self) -> Expansion | None:
        return expansion_of(self.system.compiled.layout)

    @property
    def moves(self) -> bool:
        """Whether the crossing takes continuation, as more than lags change with what is varied."""
        return bool(self.varied) and self.line is None

    def picker(self) -> EquilibriumPicker:
        return EquilibriumPicker(self.system.compiled, self.wanted, _starts(self.system))

    def values(self, table: RealArray) -> RealArray:
        """Return the vector p of each sample."""
        values = np.tile(self.system.values, (len(table), 1))
        values[:, [self.system.compiled.value_index(name) for name in self.sampled]] = table
        return values


@lru_cache(maxsize=8)
def _starts(system: System) -> RealArray:
    """Return the starting points of the search for equilibria, in typical sizes of the states."""
    layout, ones = system.compiled.layout, np.ones(len(system.states))
    solver = SteadySolver(system.compiled.kernels, layout)
    return np.array(
        list(starting_points(system, solver, ones)) if layout.elimination_failure else [ones]
    )


def _checked(system: System, wanted: Wanted) -> Wanted:
    if isinstance(wanted, Integral) and not isinstance(wanted, bool) and abs(wanted) < 2**31:
        return int(wanted)
    if wanted not in (None, "endemic", "disease-free"):
        raise InputError(
            "the equilibrium must be 'endemic', 'disease-free' or a place in the list that "
            f"analyze gives, such as 0 or -1, but is {wanted!r}."
        )
    if wanted and not system.compiled.layout.infected:
        raise InputError(
            f"no equilibrium is {wanted} unless the model lists its states under `infected`."
        )
    return wanted
