"""Count characteristic roots in a half-plane by the argument principle."""

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import ComputationError
from hopfgen.native.characteristic import CharacteristicFunction
from hopfgen.stability.linearisation import Block, spectral_radius

# A root counts as on the imaginary axis if its real part is this small beside a block's rate.
ON_AXIS = 1e-13
_MOST_STEPS = 2e7


def frequency_bound(block: Block, abscissa: float = 0.0) -> float:
    """Return a height above which D(l) is diagonally dominant for all Re l >= abscissa.

    No root lies there. The block must have its undelayed matrix, and no other, in slot 0.
    """
    diagonal = np.diag(block.matrices[0])
    with np.errstate(over="ignore", invalid="ignore"):
        coupling = np.tensordot(np.exp(-abscissa * block.lags), np.abs(block.matrices), 1)
    coupling[np.diag_indices(block.size)] -= np.abs(diagonal)
    if not np.isfinite(coupling).all():
        return np.inf
    radius = spectral_radius(coupling)
    heights = 1.05 * (radius or block.rate) * 0.6 ** np.arange(12 if block.size < 16 else 4)
    distances = np.hypot(heights[:, None], np.maximum(abscissa - diagonal, 0))
    radii = np.abs(np.linalg.eigvals(coupling / distances[:, :, None])).max(axis=1)
    return float(heights[radii < 0.97].min())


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
    change = CharacteristicFunction(block.matrices, block.lags).phase_change(abscissa, height)
    if change is None:
        return None
    return round(block.size / 2 - (change + _phase_above(block, abscissa + 1j * height)) / np.pi)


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


def _phase_above(block: Block, top: complex) -> float:
    """Return the change in arg det D from `top` straight up to infinity."""
    distances = top - np.diag(block.matrices[0])
    matrix = top * np.eye(block.size) - np.tensordot(np.exp(-top * block.lags), block.matrices, 1)
    # Dominance keeps these eigenvalues within 1 of 1 all the way, so their arguments do not wrap.
    factors = np.linalg.eigvals(matrix / distances[:, None])
    return float((np.pi / 2 - np.angle(distances)).sum() - np.angle(factors).sum())
