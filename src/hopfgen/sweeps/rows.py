"""The results of a sweep, as they are computed, sent between processes and stored."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hopfgen.arrays import RealArray

Rows: TypeAlias = NDArray[np.void]

# An undefined count; undefined numbers are NaN.
UNDEFINED = -1
_COUNTS = ("equilibria", "unstable_roots", "unstable_before", "unstable_after")


class Status(IntEnum):
    OK = 0
    NO_CROSSING = 1
    NO_EQUILIBRIUM = 2
    INVALID = 3
    FAILED = 4


class Criticality(IntEnum):
    SUPERCRITICAL = 0
    SUBCRITICAL = 1
    DEGENERATE = 2


def row_type(states: int) -> np.dtype[np.void]:
    """Return the layout that `hopfgen.native.sweep` writes to."""
    return np.dtype(
        [(name, np.intc) for name in ("status", "criticality", *_COUNTS)]
        + [(name, float) for name in ("R0", "critical", "omega", "l1")]
        + [(name, float, (states,)) for name in ("state", "disease_free_state", "critical_state")]
    )


def blank_rows(count: int, states: int) -> Rows:
    row = np.empty(1, row_type(states))
    for name in row.dtype.names or ():
        row[name] = UNDEFINED if row[name].dtype == np.intc else np.nan
    row["status"] = Status.FAILED
    return np.repeat(row, count)


@dataclass(frozen=True)
class Batch:
    """The results of consecutive samples."""

    rows: Rows
    # (samples, 2, parameters): those of R0, then those of the critical value.
    elasticities: RealArray
    # Why a sample failed, or what to beware of, by its place in the batch.
    notes: dict[int, str]

    def __len__(self) -> int:
        return len(self.rows)

    @classmethod
    def unfilled(cls, count: int, states: int, parameters: int) -> Self:
        return cls(np.empty(count, row_type(states)), np.empty((count, 2, parameters)), {})

    def put(self, start: int, part: Self) -> int:
        """Copy `part` in from row `start` on, and return the row after it."""
        stop = start + len(part)
        # NumPy copies bytes several times faster than it copies fields.
        self.rows[start:stop].view(np.uint8)[:] = part.rows.view(np.uint8)
        self.elasticities[start:stop] = part.elasticities
        self.notes.update({start + place: note for place, note in part.notes.items()})
        return stop
