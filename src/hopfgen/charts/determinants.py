"""Determinants of parts of the steady Jacobian, with derivatives that hold where they vanish."""

import numpy as np

from hopfgen.arrays import IndexArray, RealArray
from hopfgen.continuation.problem import Problem


class Minor:
    """Chosen rows and columns, in units that are fixed at the seed of a curve."""

    def __init__(
        self,
        problem: Problem,
        seed: RealArray,
        rows: IndexArray | None = None,
        columns: IndexArray | None = None,
    ) -> None:
        family, typical = problem.family, problem.typical[: problem.family.parameters.stop]
        self.rows = np.arange(family.size) if rows is None else rows
        self.columns = np.arange(family.size) if columns is None else columns
        # An entry may be zero at the seed, so its size is also judged by how fast it changes.
        changes = np.abs(np.nan_to_num(family.steady_changes(seed), posinf=0, neginf=0))
        changes[problem.zero_states] = 0
        entries = np.abs(family.steady(seed)[2][:, family.states]) + np.tensordot(
            typical, changes, 1
        )
        self.row_sizes = (self.cut(entries) * typical[self.columns]).max(axis=1, initial=0)
        self._similar = typical[self.columns] / typical[self.columns, None]
        self._units = typical[self.columns] / np.where(self.row_sizes, self.row_sizes, 1)[:, None]

    def cut(self, matrices: RealArray) -> RealArray:
        return matrices[..., self.rows[:, None], self.columns]

    def scaled(self, matrices: RealArray) -> RealArray:
        return self.cut(matrices) * self._units

    def singular_values(self, matrix: RealArray) -> RealArray:
        return np.asarray(np.linalg.svd(self.scaled(matrix), compute_uv=False))

    def expand(self, matrix: RealArray, changes: RealArray) -> tuple[float, float, RealArray]:
        """Return the determinant, the size of its terms, and its derivative along each change."""
        scaled = self.scaled(matrix)
        if not np.isfinite(scaled).all():
            return np.nan, np.nan, np.full(changes.shape[:-2], np.nan)
        left, values, right = np.linalg.svd(scaled)
        sign = np.sign(np.linalg.det(left @ right))
        others = np.where(np.eye(len(values), dtype=bool), 1.0, values).prod(axis=1)
        cofactors = sign * (left * others) @ right
        slopes = (self.scaled(changes) * cofactors).sum(axis=(-2, -1))
        return sign * values.prod(), max(values[0], 1.0) * others[-1], slopes

    def cluster(
        self, matrix: RealArray, changes: RealArray, count: int
    ) -> tuple[float, float, RealArray]:
        """Like `expand`, for the sum of the `count` smallest eigenvalues.

        Where symmetry makes them vanish together the determinant is flat, but their sum is not.
        """
        block = self.cut(matrix) * self._similar
        try:
            left, _, right = np.linalg.svd(np.linalg.matrix_power(block, count))
            left, right = left[:, -count:].T, right[-count:].T
            weights = (right @ np.linalg.solve(left @ right, left)).T * self._similar
        except np.linalg.LinAlgError:
            return np.nan, np.nan, np.full(changes.shape[:-2], np.nan)
        terms = self.cut(matrix) * weights
        return terms.sum(), np.abs(terms).sum(), (self.cut(changes) * weights).sum(axis=(-2, -1))
