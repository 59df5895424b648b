"""A sampled history from a table: times, and a column for each state that it gives."""

from collections.abc import Sequence

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import InputError
from hopfgen.files import PathLike
from hopfgen.names import find_name
from hopfgen.system import System
from hopfgen.tables import TableFormat, read_table

_TIME_NAMES = ("t", "time")


def read_samples(
    path: PathLike, system: System, form: TableFormat
) -> tuple[dict[str, tuple[RealArray, RealArray]], list[str]]:
    """Return (times, values) by state, and warnings. Time is named t or time, or comes first."""
    table = read_table(path, (*_TIME_NAMES, *system.states), form)
    states = {name: _state_of(name, system.states) for name in table.names}
    others = [name for name, state in states.items() if state is None]
    time = next((name for name in others if name.lower() in _TIME_NAMES), table.names[0])
    if states[time] is not None or not any(states.values()):
        raise InputError(
            f"{path} needs a column of times, named t, and columns named after "
            f"{', '.join(system.states)}; it has {', '.join(table.names)}."
        )
    times = table.numbers(time)
    order = np.argsort(times, kind="stable")
    if (repeats := order[1:][np.diff(times[order]) == 0]).size:
        raise InputError(f"{table.place(repeats[0])}: the time {times[repeats[0]]:g} comes twice.")
    samples = {}
    for name, state in states.items():
        if state is None:
            continue
        values = table.numbers(name, gaps=True)
        rows = order[~np.isnan(values[order])]
        if state in samples or len(rows) < 2:
            fault = f"gives {state} again" if state in samples else "has fewer than two values"
            raise InputError(f"{path}: the column {name} {fault}.")
        samples[state] = times[rows], values[rows]
    unused = [
        f"the column {name} of {path} names no state, and is left out."
        for name in others
        if name != time
    ]
    return samples, [*table.warnings, *unused]


def _state_of(column: str, states: Sequence[str]) -> str | None:
    """Ignore the case of a name where that leaves no doubt."""
    if (state := find_name(column, states)) or column in _TIME_NAMES:
        return state
    alike = [state for state in states if state.casefold() == column.casefold()]
    return alike[0] if len(alike) == 1 else None
