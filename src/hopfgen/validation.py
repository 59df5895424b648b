"""Check the numbers that a user passes in."""

import math
from numbers import Integral
from typing import Any

from hopfgen.errors import InputError


def finite_number(value: Any, name: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, but is {value!r}.")
    return number


def whole_number(value: Any, name: str, low: int, high: float = math.inf) -> int:
    if not isinstance(value, Integral) or not low <= int(value) <= high:
        bounds = f"of {low} or more" if high == math.inf else f"from {low} to {high:,}"
        raise InputError(f"{name} must be a whole number {bounds}, but is {value!r}.")
    return int(value)
