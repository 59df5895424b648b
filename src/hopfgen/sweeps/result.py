"""The result of a sweep, as arrays, as a table and in words."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hopfgen.arrays import RealArray
from hopfgen.files import PathLike, replacing
from hopfgen.names import resolve_name
from hopfgen.serialisation import to_csv
from hopfgen.sweeps.plan import Plan
from hopfgen.sweeps.rows import UNDEFINED, Batch, Criticality, Status
from hopfgen.sweeps.samples import Samples
from hopfgen.sweeps.summary import summarise, warnings_on

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Columns = dict[str, NDArray[Any]]

_STATUSES = np.array([status.name.lower().replace("_", " ") for status in Status], object)
# The last entry is the one that UNDEFINED indexes.
_CRITICALITIES = np.array([*(kind.name.lower() for kind in Criticality), None], object)
_ROWS_AT_ONCE = 20_000


class Sweep:
    """Each array has an entry for each sample, in the `shape` of the table and the grid.

    An undefined number is NaN, and an undefined count is -1. `sweep["R0"]` or
    `sweep["equilibrium.I"]` gives a column by its name in the CSV form.
    """

    def __init__(self, plan: Plan, samples: Samples, batch: Batch, resumed: int) -> None:
        self.system = plan.system
        self.vary = ",".join(plan.varied) or None
        # None stands for every delay.
        self.range = plan.bounds
        self.shape, self.grid = samples.shape, samples.grid
        # How many rows came from a checkpoint.
        self.resumed = resumed
        # By the sample's row in the CSV form, counted from 0.
        self.notes = batch.notes
        self.warnings = [*samples.warnings, *warnings_on(plan, batch)]

        rows = batch.rows.reshape(self.shape)
        self.samples = self._named(samples.names, samples.table)
        self.status: NDArray[np.object_] = _STATUSES[rows["status"]]
        self.R0: RealArray = rows["R0"]
        self.equilibria: NDArray[np.intc] = rows["equilibria"]
        self.equilibrium = self._named(self.system.states, batch.rows["state"])
        self.unstable_roots: NDArray[np.intc] = rows["unstable_roots"]
        self.critical: RealArray = rows["critical"]
        self.omega: RealArray = rows["omega"]
        self.l1: RealArray = rows["l1"]
        self.criticality: NDArray[np.object_] = _CRITICALITIES[rows["criticality"]]
        self.unstable_before: NDArray[np.intc] = rows["unstable_before"]
        self.unstable_after: NDArray[np.intc] = rows["unstable_after"]
        self.critical_equilibrium = self._named(self.system.states, batch.rows["critical_state"])
        self.R0_elasticity = self._named(plan.elastic, batch.elasticities[:, 0])
        of_critical = self._named(plan.elastic, batch.elasticities[:, 1])
        self.critical_elasticity = {n: e for n, e in of_critical.items() if n not in plan.varied}
        self._moves = plan.moves

    def __len__(self) -> int:
        return self.status.size

    def __getitem__(self, name: str) -> NDArray[Any]:
        columns = self.columns()
        return columns[resolve_name(name, columns, "column")].reshape(self.shape)

    def __repr__(self) -> str:
        return summarise(self)

    def columns(self) -> Columns:
        """Return the flat columns that apply to this sweep, ready for a data frame."""
        results: Columns = {}
        for name, value in self._results().items():
            parts = value if isinstance(value, dict) else {"": value}
            results |= {f"{name}.{key}" if key else name: part for key, part in parts.items()}
        results["note"] = np.full(len(self), None, object)
        results["note"][list(self.notes)] = list(self.notes.values())
        samples = {f"sample.{n}" if n in results else n: v for n, v in self.samples.items()}
        return {name: column.reshape(-1) for name, column in (samples | results).items()}

    def counts(self) -> dict[str, int]:
        """Return the number of samples with each status that occurs."""
        counts = {status: int((self.status == status).sum()) for status in _STATUSES}
        return {status: count for status, count in counts.items() if count}

    def overview(self) -> dict[str, Any]:
        """Return what `to_dict` says of the sweep as a whole."""
        return {
            "model": self.system.name,
            "parameters": self.system.parameters,
            "vary": self.vary,
            "range": self.range,
            "shape": self.shape,
            "counts": self.counts(),
            "warnings": self.warnings,
        }

    def to_dict(self) -> dict[str, Any]:
        def listed(value: NDArray[Any] | Columns) -> Any:
            if isinstance(value, dict):
                return {name: listed(part) for name, part in value.items()}
            return np.ma.masked_where(_is_undefined(value), value).ravel().tolist()

        columns = {"samples": self.samples, **self._results()}
        notes = [{"row": row, "note": note} for row, note in self.notes.items()]
        return self.overview() | listed(columns) | {"notes": notes}

    def write_csv(self, path: PathLike) -> None:
        with replacing(path) as scratch, open(scratch, "w", encoding="utf-8", newline="") as file:
            file.writelines(self._csv_pieces())

    def plot(self, column: str | None = None) -> "Figure":
        """Draw a column against the samples; by default the critical value, or else R0."""
        from hopfgen.sweeps.plotting import plot_sweep

        return plot_sweep(self, column)

    def _named(self, names: tuple[str, ...], table: RealArray) -> dict[str, RealArray]:
        return {name: table[:, k].reshape(self.shape) for k, name in enumerate(names)}

    def _results(self) -> dict[str, Any]:
        names = ["status", "R0", "equilibria", "equilibrium", "unstable_roots"]
        if self.vary:
            names += ["critical", "omega", "l1", "criticality", "unstable_before", "unstable_after"]
            names += ["critical_equilibrium"] * self._moves
        if self.R0_elasticity and self.system.compiled.layout.infected:
            names.append("R0_elasticity")
        if self.critical_elasticity and self.vary:
            names.append("critical_elasticity")
        return {name: getattr(self, name) for name in names}

    def _csv_pieces(self) -> Iterator[str]:
        columns = self.columns()
        yield to_csv(list(columns), [])
        for start in range(0, len(self), _ROWS_AT_ONCE):
            cells = (_cells(column[start : start + _ROWS_AT_ONCE]) for column in columns.values())
            yield "\n".join(map(",".join, zip(*cells, strict=True))) + "\n"


def _is_undefined(column: NDArray[Any]) -> NDArray[np.bool_]:
    return ~np.isfinite(column) if column.dtype == float else column == UNDEFINED


def _cells(column: NDArray[Any]) -> list[str]:
    """Format a whole column at once, which is several times faster than a CSV writer."""
    values = column.tolist()
    if column.dtype == object:
        quoted = {text: to_csv([text], []).rstrip("\n") if text else "" for text in set(values)}
        return [quoted[text] for text in values]
    cells = list(map(repr, values))
    for place in np.flatnonzero(_is_undefined(column)).tolist():
        cells[place] = ""
    return cells
