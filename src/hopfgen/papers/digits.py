"""Judge a computed number by the digits that were printed."""

from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal


def agrees(printed: str, computed: float) -> bool:
    """Whether `computed`, rounded or cut off at the last printed digit, reads as `printed`."""
    target, exact = Decimal(printed), Decimal(computed)
    if not exact.is_finite():
        return False
    last = int(target.as_tuple().exponent)
    digits = exact.scaleb(-last)
    return any(
        digits.to_integral_value(rule) == target.scaleb(-last)
        for rule in (ROUND_HALF_UP, ROUND_DOWN)
    )


def beside(printed: str, computed: float) -> str:
    """Return `computed` with one more significant digit than `printed`, and at least four."""
    digits = max(4, len(Decimal(printed).as_tuple().digits) + 1)
    return f"{computed:.{digits - 1}e}" if "e" in printed else f"{computed:#.{digits}g}"
