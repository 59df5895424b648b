"""The cubic on [0, 1] with given values and slopes at its ends."""

import math
from typing import NamedTuple

from hopfgen.stability.bracketing import root_between


class Cubic(NamedTuple):
    start: float
    start_slope: float
    end: float
    end_slope: float

    @property
    def defect(self) -> float:
        """How far it is from a parabola: a generous bound on its error as an interpolant."""
        return abs(self.end - self.start - (self.start_slope + self.end_slope) / 2)

    def __call__(self, t: float) -> float:
        square, cube = self._upper_coefficients()
        return self.start + t * (self.start_slope + t * (square + t * cube))

    def turning_points(self) -> list[float]:
        square, cube = self._upper_coefficients()
        discriminant = square * square - 3 * cube * self.start_slope
        if not discriminant > 0:
            return []
        larger = -(square + math.copysign(math.sqrt(discriminant), square))
        roots = [self.start_slope / larger, larger / (3 * cube) if cube else math.inf]
        return sorted(t for t in roots if 0 < t < 1)

    def root(self) -> float:
        """Return a zero or, if the ends have one sign, the end that is nearer to being one."""
        if min(self.start, self.end) < 0 < max(self.start, self.end):
            return root_between(self.__call__, 0.0, 1.0)
        return float(abs(self.end) < abs(self.start))

    def _upper_coefficients(self) -> tuple[float, float]:
        cube = self.start_slope + self.end_slope - 2 * (self.end - self.start)
        return self.end - self.start - self.start_slope - cube, cube
