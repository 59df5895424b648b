"""The parameter that an analysis varies, or several that move together."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import InputError
from hopfgen.names import split_names
from hopfgen.system import Names, Range, System
from hopfgen.validation import finite_number

# A gamma-distributed delay has no mean of zero, so a range from zero starts at this fraction.
_SHORTEST_MEAN = 1e-4


@dataclass(frozen=True)
class Variation:
    """Sets every one of `names` to the same value."""

    system: System
    names: tuple[str, ...]

    @classmethod
    def of(cls, system: System, vary: Names) -> Self:
        """Read "tau", "tau1,tau2" or a sequence of names."""
        places = dict.fromkeys(map(system.compiled.value_index, split_names(vary)))
        if not places:
            raise InputError("name at least one parameter to vary.")
        return cls(system, tuple(system.compiled.layout.values[place] for place in places))

    @property
    def label(self) -> str:
        return ",".join(self.names)

    @property
    def current(self) -> float:
        return float(self.system.values[self.system.compiled.value_index(self.names[0])])

    @property
    def direction(self) -> RealArray:
        """The derivative of the vector p with respect to the varied value."""
        return np.array([name in self.names for name in self.system.compiled.layout.values], float)

    def at(self, value: float) -> System:
        return self.system.with_parameters(dict.fromkeys(self.names, value))

    def checked_range(self, bounds: Range) -> Range:
        """Return the bounds as floats, if they rise and keep every delay at zero or more."""
        if np.shape(bounds) != (2,):
            raise InputError(f"the range of {self.label} must be a pair (low, high).")
        low, high = (finite_number(bound, f"the range of {self.label}") for bound in bounds)
        if low >= high:
            raise InputError(f"the range of {self.label} must rise, but is {low:g} to {high:g}.")
        if low == 0 and not set(self.names).isdisjoint(self.system.compiled.layout.gamma_means):
            low = _SHORTEST_MEAN * high
        self.at(low), self.at(high)
        return low, high
