"""The kinds of history that vary in time. Each gives some of the states."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import InputError, OutOfScopeError
from hopfgen.simulation.settings import real_array

_SWITCH_SAMPLES = 1024
_BISECTIONS = 60
# A cubic spline's third derivative jumps at its knots.
_KNOT_ORDER = 3


class Curve:
    """The history of the states at `columns`, known from `earliest` to `latest`."""

    earliest = -math.inf
    latest = math.inf

    def __init__(self, columns: Sequence[int]) -> None:
        self.columns = list(columns)

    def values(self, times: RealArray, p: RealArray, dp: RealArray) -> RealArray:
        """Return (times, 1 + directions, columns): the states, then their changes along dp."""
        layers = np.zeros((len(times), 1 + len(dp), len(self.columns)))
        layers[:, 0] = self._states(times)
        return layers

    def breaks(self, low: float, high: float, p: RealArray, dp: RealArray) -> RealArray:
        """Return the known discontinuities, as rows of `Past.sources`."""
        return np.empty((0, 2 + len(dp)))

    def _states(self, times: RealArray) -> RealArray:
        raise NotImplementedError


class Constant(Curve):
    def __init__(self, column: int, value: float) -> None:
        super().__init__([column])
        self._value = value

    def _states(self, times: RealArray) -> RealArray:
        return np.full((len(times), 1), self._value)


class Function(Curve):
    """A Python function of t."""

    def __init__(self, columns: Sequence[int], function: Callable[[float], Any]) -> None:
        super().__init__(columns)
        self._function = function

    def _states(self, times: RealArray) -> RealArray:
        values = real_array([self._function(time) for time in times.tolist()], "the history")
        if values.size != len(times) * len(self.columns):
            raise InputError(f"the history function must return {len(self.columns)} number(s).")
        return values.reshape(len(times), -1)


class Samples(Curve):
    """A cubic spline through values of shape (columns, times)."""

    def __init__(self, columns: Sequence[int], times: Any, values: Any) -> None:
        from scipy.interpolate import CubicSpline

        super().__init__(columns)
        times = real_array(times, "the times of a sampled history")
        values = np.atleast_2d(real_array(values, "a sampled history"))
        shape = len(columns), len(times)
        if times.ndim != 1 or len(times) < 2 or not (np.diff(times) > 0).all():
            raise InputError("a sampled history needs two or more times, in rising order.")
        if shape not in (values.shape, values.shape[::-1]):
            raise InputError(
                f"a sampled history has shape {values.shape}, but needs (states, times) = {shape}."
            )
        if not (np.isfinite(values).all() and np.isfinite(times).all()):
            raise InputError("a sampled history holds a gap or a value that is not finite.")
        self._spline = CubicSpline(times, values.T if values.shape == shape else values)
        self.earliest, self.latest = float(times[0]), float(times[-1])

    def breaks(self, low: float, high: float, p: RealArray, dp: RealArray) -> RealArray:
        rows = np.zeros((len(self._spline.x), 2 + len(dp)))
        rows[:, 0], rows[:, 1] = self._spline.x, _KNOT_ORDER
        return rows

    def _states(self, times: RealArray) -> RealArray:
        return np.asarray(self._spline(times))


class Expressions(Curve):
    """Expressions in t and p, through a function with the signature of `history_tangent`."""

    def __init__(self, columns: Sequence[int], tangent: Callable[..., Any]) -> None:
        super().__init__(columns)
        self._tangent = tangent

    def values(self, times: RealArray, p: RealArray, dp: RealArray) -> RealArray:
        changes = (self._tangent(times, p, 0.0, direction)[1] for direction in dp)
        return np.stack([self._tangent(times, p, 0.0, 0 * p)[0], *changes], axis=1)

    def breaks(self, low: float, high: float, p: RealArray, dp: RealArray) -> RealArray:
        rows = [super().breaks(low, high, p, dp)]
        if not self._modes(np.array([high]), p).size:
            return rows[0]
        grid = np.linspace(low, high, _SWITCH_SAMPLES + 1)
        left, ends = grid[:-1], grid[1:]
        while (flips := (self._modes(left, p) != self._modes(ends, p)).any(axis=1)).any():
            left, ends = left[flips], ends[flips]
            before, right = self._modes(left, p), ends
            for _ in range(_BISECTIONS):
                middle = (left + right) / 2
                stays = (self._modes(middle, p) == before).all(axis=1)
                left, right = np.where(stays, middle, left), np.where(stays, right, middle)
            switches = np.argmax(self._modes(right, p) != before, axis=1)
            rows.append(np.column_stack([right, 0 * right, *self._shifts(right, switches, p, dp)]))
            left = right
        return np.concatenate(rows)

    def _modes(self, times: RealArray, p: RealArray) -> RealArray:
        return np.nan_to_num(self._tangent(times, p, 0.0, 0 * p)[2])

    def _shifts(
        self, times: RealArray, switches: Any, p: RealArray, dp: RealArray
    ) -> list[RealArray]:
        """Return how the times at which `switches` flip move along each direction."""
        places = np.arange(len(times)), switches
        speeds = self._tangent(times, p, 1.0, 0 * p)[3][places]
        pushes = [self._tangent(times, p, 0.0, direction)[3][places] for direction in dp]
        if any(push[speeds == 0].any() for push in pushes):
            raise OutOfScopeError("a switch in the history only grazes, so it has no sensitivity.")
        return [-push / np.where(speeds == 0, 1.0, speeds) for push in pushes]
