"""The linear delay equation at an equilibrium, cut into small well-scaled blocks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import ComputationError
from hopfgen.native.blocks import spectral_radius as spectral_radius
from hopfgen.native.blocks import strong_blocks
from hopfgen.stability.equilibria import describe_state
from hopfgen.system import System

_RANK_TOLERANCE = 1e-13


@dataclass(frozen=True)
class Block:
    """y'(t) = sum of matrices[k] y(t - lags[k]), for states that all drive each other.

    The roots of a model are those of its blocks. Slot k is the model's, so some matrices are 0.
    """

    matrices: RealArray
    lags: RealArray

    @property
    def size(self) -> int:
        return int(self.matrices.shape[1])

    @cached_property
    def rate(self) -> float:
        """The size of the entries, as a frequency that does not depend on the states' units."""
        return spectral_radius(np.abs(self.matrices).sum(axis=0))

    def with_lags(self, lags: RealArray) -> "Block":
        return Block(self.matrices, lags)

    def merged(self) -> "Block":
        """Return the same equation with one matrix for each distinct lag, lag 0 first."""
        lags, used = self.lags.tolist(), np.flatnonzero(self.matrices.any(axis=(1, 2))).tolist()
        kept = sorted({0.0, *(lags[slot] for slot in used)})
        if kept == lags:
            return self
        matrices = np.zeros((len(kept), self.size, self.size))
        for slot in used:
            matrices[kept.index(lags[slot])] += self.matrices[slot]
        return Block(matrices, np.array(kept))


def linearise(system: System, point: RealArray) -> list[Block]:
    """Return the blocks at an equilibrium, without the zero roots of conserved totals."""
    entries, lags = system.compiled.kernels.linearisation(point, system.values)
    if not np.isfinite(entries).all():
        raise ComputationError(
            f"the equations have no finite derivative at ({describe_state(system, point)}), "
            "so its stability cannot be judged by linearising."
        )
    if not (lags >= 0).all():
        lag = system.lags[int(np.argmin(lags >= 0)) - 1]
        raise ComputationError(f"the delay {lag} is negative at ({describe_state(system, point)}).")
    matrices = _on_conserved_level(system, system.compiled.matrices(entries))
    return [Block(block, lags) for block in strong_blocks(matrices)]


def low_rank_factors(matrices: RealArray) -> tuple[RealArray, RealArray]:
    """Return U and V, as narrow as possible, with matrices[k] = U[k] V.

    A delayed incidence that enters two equations has rank 1, however many states it uses.
    """
    stacked = matrices.reshape(-1, matrices.shape[2])
    columns = np.abs(stacked).max(axis=0)
    columns[columns == 0] = 1
    lengths = np.abs(stacked / columns).max(axis=1)
    rows = stacked[lengths > 0] / columns / lengths[lengths > 0, None]
    _, singular_values, directions = np.linalg.svd(rows, full_matrices=False)
    basis = directions[singular_values > _RANK_TOLERANCE * singular_values[0]]
    return (matrices / columns) @ basis.T, basis * columns


def _on_conserved_level(system: System, matrices: RealArray) -> RealArray:
    """Express the state that each conserved total determines through the other states."""
    determined = list(system.compiled.layout.conserved_rows)
    if not determined:
        return matrices
    kept = [index for index in range(len(system.states)) if index not in determined]
    weights = system.compiled.kernels.conserved(system.values)
    rows = matrices[:, kept]
    return rows[:, :, kept] - rows[:, :, determined] @ weights[:, kept]
