"""Count characteristic roots in a half-plane by the argument principle."""

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import ComputationError
from hopfgen.native.blocks import dominance_height
from hopfgen.native.characteristic import CharacteristicFunction
from hopfgen.stability.linearisation import Block

# A root counts as on the imaginary axis if its real part is this small beside a block's rate.
ON_AXIS = 1e-13
_MOST_STEPS = 2e7


def frequency_bound(block: Block, abscissa: float = 0.0) -> float:
    """Return a height above which D(l) is diagonally dominant for all Re l >= abscissa.

    No root lies there. The block must have its undelayed matrix, and no other, in slot 0.
    """
    return dominance_height(block.matrices, block.lags, abscissa, block.rate)


def count_right_of(block: Block, abscissa: float) -> int | None:
    """Return the number of roots with real part above `abscissa`; None if one lies on the line."""
    block = block.merged()
    if len(block.lags) == 1:
        return int((np.linalg.eigvals(block.matrices[0]).real > abscissa).sum())
    height = frequency_bound(block, abscissa)
    if height * block.lags[-1] > _MOST_STEPS:
        raise ComputationError(
            f"there are too many characteristic roots to count right of {abscissa:g}: the delay "
            f"{block.lags[-1]:g} is too long beside rates of {block.rate:g}. Shorten the delay, or "
            "replace the fastest states by their steady values."
        )
    function = CharacteristicFunction(block.matrices, block.lags)
    if (change := function.phase_change(abscissa, height)) is None:
        return None
    return round(block.size / 2 - (change + function.phase_above(abscissa + 1j * height)) / np.pi)


def unstable_count(blocks: list[Block], lags: RealArray | None = None) -> int:
    """Return the number of roots with positive real part, at other lags if they are given."""
    return sum(_unstable_in(block if lags is None else block.with_lags(lags)) for block in blocks)


def _unstable_in(block: Block) -> int:
    for margin in (ON_AXIS, 1e2 * ON_AXIS, 1e4 * ON_AXIS, 1e6 * ON_AXIS):
        if (count := count_right_of(block, margin * block.rate)) is not None:
            return count
    raise ComputationError(
        "characteristic roots crowd the imaginary axis; change a value slightly."
    )
