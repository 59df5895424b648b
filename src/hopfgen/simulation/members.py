"""The members of an ensemble: how they are given, and how a batch of them is run."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import InputError
from hopfgen.native.solver.exchange import Outcome, Past
from hopfgen.simulation.diagnosis import has_succeeded, remarks
from hopfgen.simulation.events import Occurrences, occurrences
from hopfgen.simulation.history import History, Origin
from hopfgen.simulation.resumption import origin_of
from hopfgen.simulation.settings import INITIAL, PerState, Settings, by_state, real_array
from hopfgen.simulation.solving import Poll, job_for, solve
from hopfgen.system import System


class Members(NamedTuple):
    values: RealArray
    # One for each member, or None where all start from the model's own history.
    histories: Sequence[History] | None
    initials: Sequence[dict[str, Any]] | None

    def split(self, size: int) -> "Iterator[Members]":
        for first in range(0, len(self.values), size):
            rows = slice(first, first + size)
            histories, initials = (part and part[rows] for part in (self.histories, self.initials))
            yield Members(self.values[rows], histories, initials)

    def origin(self, member: int, system: System, start: float | None) -> Origin:
        history = self.histories[member] if self.histories else None
        initial = self.initials[member] if self.initials else None
        return origin_of(System(system.compiled, self.values[member]), history, initial, start)


class Results(NamedTuple):
    """The fields of `Ensemble` that have a row for each member."""

    values: RealArray
    success: list[bool]
    end: list[float]
    messages: list[list[str]]
    events: list[list[Occurrences]]


def read_columns(parameters: Any, histories: Sequence[History] | None) -> dict[str, RealArray]:
    """Return each varied name with one value for each member."""
    if isinstance(histories, (Mapping, str)):
        raise InputError("histories must be a list, with one history for each member.")
    if parameters is not None and not hasattr(parameters, "keys"):
        rows = list(parameters)
        if not all(isinstance(row, Mapping) and row.keys() == rows[0].keys() for row in rows):
            raise InputError("parameters must map names to values, alike for every member.")
        parameters = {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}
    given = {} if parameters is None else dict(parameters)
    columns = {str(name): real_array(values, str(name)) for name, values in given.items()}
    for name, values in columns.items():
        if values.ndim != 1 or not np.isfinite(values).all():
            raise InputError(f"{name} must be a list of finite numbers, one for each member.")
    lengths = {len(values) for values in columns.values()}
    lengths |= set() if histories is None else {len(histories)}
    if not lengths or 0 in lengths:
        raise InputError("an ensemble needs members: give parameters or histories.")
    if len(lengths - {1}) > 1:
        raise InputError(f"the members' lists differ in length: {sorted(lengths - {1})}.")
    return {name: np.resize(values, max(lengths)) for name, values in columns.items()}


def list_members(
    system: System,
    columns: dict[str, RealArray],
    histories: Sequence[History] | None,
    history: History,
    initial: PerState | None,
) -> Members:
    pasts = [history] if histories is None else list(histories)
    count = max([len(pasts), *map(len, columns.values())])
    values = np.tile(system.values, (count, 1))
    shared = {} if initial is None else by_state(initial, system.compiled.layout, "initial")
    starts = {system.states[column]: [value] * count for column, value in shared.items()}
    for name, column in columns.items():
        if name.startswith(INITIAL):
            starts[name.removeprefix(INITIAL)] = column.tolist()
        else:
            values[:, system.compiled.value_index(name)] = column
    if histories is None and history is None and not starts:
        return Members(values, None, None)
    initials = [{state: column[i] for state, column in starts.items()} for i in range(count)]
    return Members(values, pasts * (count // len(pasts)), initials)


def run_members(
    system: System, settings: Settings, start: float, poll: Poll, members: Members
) -> Results:
    """Prepare every member, and then solve them all in one call that holds no GIL."""
    assert settings.times is not None
    layout, count = system.compiled.layout, len(members.values)
    signals = len(layout.states) + len(layout.definitions)
    values = np.full((count, 1 + len(settings.unknowns), signals, len(settings.times)), np.nan)
    unseen = occurrences(settings.events, layout, np.empty((0, 2 + len(layout.states))))
    messages: list[list[str]] = [[] for _ in range(count)]
    results = Results(values, [False] * count, [start] * count, messages, [unseen] * count)
    starts = _prepare(system, settings, start, members, messages)
    outcomes = job_for(system.compiled, settings).solve(start, list(starts.values()), poll, False)
    tables = values.reshape(count, -1, len(settings.times))
    for member, outcome in zip(starts, outcomes, strict=True):
        if outcome.status == "past too short":
            outcome = solve(members.origin(member, system, start), settings, poll)
        tables[member, :, : len(outcome.outputs)] = outcome.outputs.T[1:]
        results.success[member], results.end[member] = has_succeeded(outcome), outcome.end
        if _may_have_remarks(settings, outcome):
            messages[member] = remarks(
                System(system.compiled, starts[member][0]), settings, outcome
            )
        if settings.events:
            results.events[member] = occurrences(settings.events, layout, outcome.hits)
    return results


def _prepare(
    system: System, settings: Settings, start: float, members: Members, messages: list[list[str]]
) -> dict[int, tuple[RealArray, Past]]:
    """Return the values and the past of each member that can start; give the others a message."""
    is_plain = members.histories is None and not settings.unknowns
    if is_plain and system.compiled.layout.has_constant_history:
        past = Past()
        return {member: (values, past) for member, values in enumerate(members.values)}
    starts = {}
    for member in range(len(members.values)):
        origin = members.origin(member, system, start)
        try:
            starts[member] = origin.system.values, origin.past(settings)
        except InputError as error:
            messages[member].append(str(error))
    return starts


def _may_have_remarks(settings: Settings, outcome: Outcome) -> bool:
    return not has_succeeded(outcome) or len(outcome.remarks) > 0 or settings.method == "explicit"
