"""The parameter values of a sweep: a table, a grid, or each row of a table at each grid point."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hopfgen.arrays import RealArray
from hopfgen.errors import InputError
from hopfgen.stability.variation import Variation
from hopfgen.system import System
from hopfgen.tables import TableLike, read_table
from hopfgen.tables.cells import Cell, is_value

MOST_SAMPLES = 50_000_000
_ROW_LABELS = {"(column 1)", "id", "index", "row", "run", "sample", "draw", "iteration", "chain"}


@dataclass(frozen=True)
class Samples:
    # The table's length if there is a table, then the length of each axis of the grid.
    shape: tuple[int, ...]
    names: tuple[str, ...]
    # A row for each sample, with the last axis of `shape` changing fastest.
    table: RealArray
    # The values along each axis of the grid, by label; "tau1,tau2" ties two names.
    grid: dict[str, RealArray]
    warnings: list[str]

    def __len__(self) -> int:
        return len(self.table)

    @classmethod
    def of(
        cls, system: System, table: TableLike | None, grid: Mapping[str, ArrayLike] | None
    ) -> Self:
        if table is None and not grid:
            raise InputError("give a table of samples or a grid of values to sweep over.")
        columns, warnings = ({}, []) if table is None else _read(system, table)
        axes = _axes(grid or {})
        groups = [columns] * (table is not None) + [{key: axis} for key, axis in axes.items()]
        shape = tuple(len(next(iter(group.values()))) for group in groups)
        check_sample_count(math.prod(shape))
        spread: dict[str, RealArray] = {}
        for dimension, group in enumerate(groups):
            for key, values in group.items():
                along = values.reshape(-1, *[1] * (len(shape) - 1 - dimension))
                for name in Variation.of(system, key).names:
                    if name in spread:
                        raise InputError(f"the samples give {name} twice.")
                    spread[name] = np.broadcast_to(along, shape)
        stacked = np.stack(list(spread.values()), axis=-1).reshape(-1, len(spread))
        labelled = {Variation.of(system, key).label: axis for key, axis in axes.items()}
        return cls(shape, tuple(spread), stacked, labelled, warnings)


def check_sample_count(count: int) -> None:
    if count > MOST_SAMPLES:
        raise InputError(
            f"the sweep has {count:,} samples, and the limit is {MOST_SAMPLES:,}; split it up."
        )


def _axes(grid: Mapping[str, ArrayLike]) -> dict[str, RealArray]:
    if not isinstance(grid, Mapping):
        raise InputError("a grid maps each parameter to its values, as in {'beta': [0.1, 0.2]}.")
    axes = {}
    for key, values in grid.items():
        axis = np.atleast_1d(np.asarray(values, object))
        try:
            axes[str(key)] = axis = axis.astype(float)
        except (TypeError, ValueError):
            raise InputError(f"the grid of {key} must be a sequence of numbers.") from None
        if axis.ndim != 1 or not len(axis) or not np.isfinite(axis).all():
            raise InputError(f"the grid of {key} must be one sequence of finite numbers.")
    return axes


def _read(system: System, source: TableLike) -> tuple[dict[str, RealArray], list[str]]:
    if (columns := _plain_arrays(source)) is not None:
        return columns, []
    table = read_table(source, system.compiled.layout.values)
    columns, remarks = {}, []
    for name in table.names:
        try:
            Variation.of(system, name)
        except InputError as error:
            if not _only_labels(name, table.columns[name]):
                raise InputError(f"{table.origin}, column {name!r}: {error}") from None
            remarks.append(f"The column {name!r} names no parameter, and is left out.")
        else:
            columns[name] = table.numbers(name, gaps=True)
    if not columns:
        raise InputError(f"no column of {table.origin} is named after a parameter.")
    return columns, [*table.warnings, *remarks]


def _only_labels(name: str, cells: Sequence[Cell]) -> bool:
    """Whether a column names or describes the rows. One of numbers is a misspelt parameter."""
    filled = [cell for cell in cells if cell is not None]
    return name.casefold() in _ROW_LABELS or 2 * sum(map(is_value, filled)) <= len(filled)


def _plain_arrays(source: Any) -> dict[str, RealArray] | None:
    """Return columns that are arrays of floats already, and need not be read cell by cell."""
    if isinstance(source, Mapping) or hasattr(source, "to_numpy"):
        columns = {str(key): values for key, values in source.items()}
        if all(getattr(values, "dtype", None) == np.float64 for values in columns.values()):
            arrays = {key: np.ma.filled(np.asanyarray(v), np.nan) for key, v in columns.items()}
            shapes = [array.shape for array in arrays.values()]
            if len(set(shapes)) == 1 and len(shapes[0]) == 1 and shapes[0] != (0,):
                return arrays
    return None
