"""Match the columns of a table to a model, and put its times on the model's clock."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Self, TypeAlias

import numpy as np

from hopfgen.arrays import IndexArray, RealArray
from hopfgen.errors import InputError
from hopfgen.names import find_name, resolve_name, unknown_name
from hopfgen.system import System
from hopfgen.tables import Table, TableFormat, TableLike, read_table
from hopfgen.tables.header import without_unit
from hopfgen.validation import finite_number

Origin: TypeAlias = float | str | date

_DAYS = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
_LEAST_SERIAL_DATE = 10_000
_TIME_NAMES = ("t", "time", "hour", "day", "week", "month", "year", "date")


@dataclass(frozen=True)
class Observations:
    """Value k was read at `times[moment[k]]`, in column `series[k]` and row `rows[k]`."""

    table: Table
    # Each observed column, and the state or definition that it measures.
    columns: dict[str, str]
    times: RealArray
    values: RealArray
    series: IndexArray
    moment: IndexArray
    rows: IndexArray
    time_label: str
    warnings: list[str]

    def place(self, index: int) -> str:
        column = list(self.columns)[self.series[index]]
        return f"{self.table.place(int(self.rows[index]))}, column {column!r}"

    def until(self, end: float) -> Self:
        kept = self.times[self.moment] <= end
        arrays = {
            name: getattr(self, name)[kept] for name in ("values", "series", "moment", "rows")
        }
        return replace(self, times=self.times[self.times <= end], **arrays)


def read_observations(
    system: System,
    data: TableLike,
    columns: Mapping[str, str | None],
    time: str | None,
    origin: Origin | None,
    time_unit: str | None,
    format: TableFormat | None,
) -> Observations:
    observables = [*system.states, *system.compiled.layout.definitions]
    table = read_table(data, [*observables, *columns, *filter(None, [time])], format)
    remarks: list[str] = []
    time = _time_column(table, time, observables, remarks)
    matched = _matched_columns(table, time, columns, observables, remarks)
    grid = np.array([table.numbers(column, gaps=True) for column in matched])
    for column in np.array(list(matched))[np.isnan(grid).all(axis=1)].tolist():
        remarks.append(f"The column {column!r} is empty.")
        del matched[column]
    if not matched:
        raise InputError(f"{table.origin}: the observed columns hold no values.")
    grid = grid[~np.isnan(grid).all(axis=1)]
    series, rows = np.nonzero(~np.isnan(grid))

    clock, label = _clock(table, time, origin, time_unit, remarks)
    _check_times(table, clock, rows, remarks)
    times, moment = np.unique(clock[rows], return_inverse=True)
    order = np.lexsort((moment, series))
    series, moment, rows = series[order], moment[order], rows[order]
    return Observations(
        table, matched, times, grid[series, rows], series, moment, rows, label,
        [*table.warnings, *remarks],
    )  # fmt: skip


def _observable(column: str, observables: Collection[str]) -> str | None:
    return find_name(column, observables) or find_name(without_unit(column), observables)


def _time_column(
    table: Table, named: str | None, observables: Collection[str], remarks: list[str]
) -> str:
    if named is not None:
        return resolve_name(named, table.names, "column")
    first, *others = table.names
    timely = [
        name
        for name in others
        if without_unit(name).lower().removesuffix("s") in _TIME_NAMES
        and not _observable(name, observables)
    ]
    is_observed = _observable(first, observables) is not None
    if (is_observed or first == "(column 1)") and len(timely) == 1:
        remarks.append(f"Time was taken from the column {timely[0]!r}, not from the first.")
        return timely[0]
    if is_observed:
        raise InputError(
            f"{table.origin}: the first column must be time, but {first!r} is a name of the "
            "model. Put time first, or name its column with --time."
        )
    return first


def _matched_columns(
    table: Table,
    time: str,
    given: Mapping[str, str | None],
    observables: Collection[str],
    remarks: list[str],
) -> dict[str, str]:
    others = [name for name in table.names if name != time]
    if not others:
        raise InputError(f"{table.origin} has only one column; it needs times and observations.")
    mapped = {}
    for column, name in given.items():
        if name in others and not find_name(column, others):
            raise InputError(f"there is no column {column!r}; did you mean --map {name}={column}?")
        target = resolve_name(name, observables, "state or definition") if name else None
        mapped[resolve_name(column, others, "column")] = target
    found = {column: mapped.get(column, _observable(column, observables)) for column in others}
    for name in [name for name in observables if name not in found.values()]:
        alike = [other for other in (*others, *observables) if other.casefold() == name.casefold()]
        if len(alike) == 2 and alike[0] in others and alike[0] not in mapped:
            found[alike[0]] = name
            remarks.append(f"The column {alike[0]!r} was taken for {name}.")
    unused = [column for column in others if found[column] is None and column not in mapped]
    if not any(found.values()):
        hint = f" ({unknown_name(unused[0], observables, 'name').rstrip('.')})" if unused else ""
        raise InputError(
            f"{table.origin}: no column is named after a state or definition{hint}. "
            f"Say what a column measures with --map {others[0]}={next(iter(observables))}."
        )
    if unused:
        listed = ", ".join(map(repr, unused))
        remarks.append(f"Columns that name nothing in the model were not fitted: {listed}.")
    return {column: name for column, name in found.items() if name}


def _clock(
    table: Table, column: str, origin: Origin | None, unit: str | None, remarks: list[str]
) -> tuple[RealArray, str]:
    """Return the model's time for each row, NaN for a gap, and what to call it on an axis."""
    if not table.has_dates(column):
        if unit is not None:
            raise InputError(f"--time-unit is for dates, but the column {column!r} holds numbers.")
        numbers = table.numbers(column, gaps=True)
        if origin is None and "date" in column.lower() and (numbers > _LEAST_SERIAL_DATE).any():
            raise InputError(
                f"{table.origin}: the column {column!r} seems to hold a spreadsheet's day numbers. "
                f"Say where the model starts, as in --origin {np.nanmin(numbers):g}."
            )
        shift = 0.0 if origin is None else finite_number(origin, "the origin of numeric times")
        return numbers - shift, f"{column} - {shift:g}" if shift else column
    unit = resolve_name((unit or "day").removesuffix("s"), _DAYS, "time unit")
    dates = table.dates(column)
    start = min(filter(None, dates)) if origin is None else _date(origin, table.date_order)
    label = f"{unit}s since {start.isoformat(' ').removesuffix(' 00:00:00')}"
    remarks.append(f"The dates were counted as {label}; --time-unit and --origin change that.")
    step = timedelta(_DAYS[unit])
    return np.array([(moment - start) / step if moment else np.nan for moment in dates]), label


def _date(origin: Origin, order: str | None) -> datetime:
    try:
        (moment,) = read_table({"t": [origin]}, format=TableFormat(dates=order)).dates("t")
    except InputError:
        moment = None
    if moment is None:
        raise InputError(f"the origin of dates must be one such as 2024-01-31, not {origin!r}.")
    return moment


def _check_times(table: Table, clock: RealArray, rows: IndexArray, remarks: list[str]) -> None:
    times = clock[rows]
    if np.isnan(times).any():
        raise InputError(f"{table.place(rows[np.isnan(times)][0])} has values but no time.")
    if times.min() < 0:
        raise InputError(
            f"{table.place(rows[times.argmin()])}: the time {times.min():g} lies before the "
            "model starts, at 0. Move that start with --origin, or leave the row out."
        )
    if times.max() == 0:
        raise InputError(f"{table.origin} has no observation after time 0.")
    if times.min() > 3 * np.ptp(times) > 0:
        remarks.append(
            f"The model starts at time 0, long before the first observation at {times.min():g}. "
            f"To start it there, give --origin {times.min():g}."
        )
