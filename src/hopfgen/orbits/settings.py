"""How accurately, and how far, orbits are followed."""

from dataclasses import dataclass

from hopfgen.errors import InputError
from hopfgen.validation import finite_number, whole_number

FEWEST_INTERVALS = 8
MOST_INTERVALS = 500
FINEST_RTOL = 1e-11


@dataclass(frozen=True)
class Settings:
    rtol: float = 1e-7
    degree: int = 7
    # A fixed number of intervals, which then takes the place of `rtol`.
    intervals: int | None = None
    # The longest step along a branch, as a relative change of the orbit.
    step: float = 0.1
    max_orbits: int = 300

    def __post_init__(self) -> None:
        _check_between(self.rtol, "rtol", FINEST_RTOL, 1e-2)
        _check_between(self.step, "step", 1e-4, 0.5)
        whole_number(self.degree, "degree", 2, 12)
        whole_number(self.max_orbits, "max_orbits", 1, 100_000)
        if self.intervals is not None:
            whole_number(self.intervals, "intervals", 4, 5000)


def _check_between(number: float, name: str, low: float, high: float) -> None:
    if isinstance(number, str) or not low <= finite_number(number, name) <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, but is {number!r}.")
