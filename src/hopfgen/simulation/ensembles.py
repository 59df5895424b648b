"""Many runs of one model in one call."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import InputError
from hopfgen.executors import ExecutorLike, Progress, reporting, run_chunks, thread_count
from hopfgen.native.solver.exchange import Outcome
from hopfgen.simulation.diagnosis import has_succeeded, remarks
from hopfgen.simulation.events import Occurrences, occurrences, signal_index
from hopfgen.simulation.history import History, Origin
from hopfgen.simulation.resumption import origin_of
from hopfgen.simulation.settings import (
    INITIAL,
    Options,
    PerState,
    Settings,
    by_state,
    check_span,
    read_settings,
    real_array,
)
from hopfgen.simulation.solving import Poll, job_for, solve
from hopfgen.system import System

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEFAULT_POINTS = 201
_LARGEST_CHUNK = 128
_CHUNKS_PER_THREAD = 8


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Runs on common times `t`. A member's values are NaN after its `end`."""

    system: System
    t: RealArray
    # (members, 1 + unknowns, states and definitions, times)
    values: RealArray
    parameters: dict[str, RealArray]
    unknowns: tuple[str, ...]
    success: np.typing.NDArray[np.bool_]
    end: RealArray
    # For each member: its warnings, with any failure last; and the occurrences of each event.
    messages: list[list[str]]
    events: list[list[Occurrences]]

    @property
    def y(self) -> RealArray:
        """(members, states, times)"""
        return self.values[:, 0, : len(self.system.states)]

    @property
    def warnings(self) -> list[str]:
        found = list(self.system.compiled.layout.notes)
        remarked = [i for i, texts in enumerate(self.messages) if texts and self.success[i]]
        for members, what in ((np.flatnonzero(~self.success), "failed"), (remarked, "warned")):
            if len(members):
                found.append(
                    f"{len(members)} of {len(self)} members {what}; see `messages`. "
                    f"In member {members[0]}, {self.messages[members[0]][-1]}"
                )
        return found

    def __len__(self) -> int:
        return len(self.success)

    def __getitem__(self, name: str) -> RealArray:
        """Return a state or named expression, as (members, times)."""
        return self.values[:, 0, signal_index(self.system.compiled.layout, name)]

    def sensitivity(self, name: str) -> RealArray:
        """Return (members, unknowns, times)."""
        return self.values[:, 1:, signal_index(self.system.compiled.layout, name)]

    def to_dict(self) -> dict[str, Any]:
        return {
            "t": self.t,
            "parameters": self.parameters,
            "states": {state: self[state] for state in self.system.states},
            "success": self.success,
            "end": self.end,
            "messages": self.messages,
            "warnings": self.warnings,
        }

    def plot(self, names: str | Sequence[str] | None = None) -> "Figure":
        """Draw the median of the members, and the bands that hold 50% and 90% of them."""
        from hopfgen.simulation.plotting import plot_ensemble

        return plot_ensemble(self, names)

    def __repr__(self) -> str:
        return (
            f"<Ensemble of {self.system.name}: {len(self)} members at {len(self.t)} times>"
            + "".join(f"\nwarning: {warning}" for warning in self.warnings)
        )


class _Chunk(NamedTuple):
    values: RealArray
    # For each member, or None where all start from the model's own history.
    histories: Sequence[History] | None
    initials: Sequence[dict[str, Any]] | None


class _Results(NamedTuple):
    values: RealArray
    success: list[bool]
    end: list[float]
    messages: list[list[str]]
    events: list[list[Occurrences]]


def ensemble(
    system: System,
    until: float,
    *,
    parameters: Mapping[str, Any] | Sequence[Mapping[str, float]] | None = None,
    histories: Sequence[History] | None = None,
    history: History = None,
    initial: PerState | None = None,
    start: float | None = None,
    threads: int | None = None,
    executor: ExecutorLike | None = None,
    progress: Progress = False,
    **options: Unpack[Options],
) -> Ensemble:
    """Run one member for each set of `parameters` or each of `histories`, on all cores.

    `parameters` maps names, such as tau, history.I or initial.I, to one value for each member.
    The other options are those of `simulate`; `t_eval` is by default 201 even times.
    """
    if histories is not None and history is not None:
        raise InputError("give either history, for all members, or histories, one for each.")
    columns = _columns(parameters, histories)
    whole = _members(system, columns, histories, history, initial)
    first = origin_of(system, whole.histories[0] if whole.histories else None, initial, start)
    settings = read_settings(system, until, **options)
    if settings.times is None:
        settings = settings._replace(times=np.linspace(first.start, until, _DEFAULT_POINTS))
    check_span(settings, first.start)
    assert settings.times is not None

    count, workers = len(whole.values), thread_count(threads)
    size = min(_LARGEST_CHUNK, -(-count // (_CHUNKS_PER_THREAD * workers)))
    parts = []
    with ExitStack() as stack:
        advance = stack.enter_context(reporting(progress, count, "runs"))
        poll = None
        if executor is None and workers > 1:
            # A pool waits for its threads, so they must hear of Ctrl-C before it closes.
            executor, threads = stack.enter_context(ThreadPoolExecutor(workers)), None
            stop = threading.Event()
            stack.callback(stop.set)
            poll = partial(_give_up_if, stop)
        work = partial(_run_chunk, system, settings, first.start, poll)
        results = run_chunks(work, _split(whole, size), executor=executor, threads=threads)
        for part in stack.enter_context(closing(results)):
            parts.append(part)
            advance(len(part.end))
    values, success, end, messages, events = zip(*parts, strict=True)
    return Ensemble(
        system,
        settings.times,
        np.concatenate(values),
        columns,
        settings.unknowns,
        np.concatenate(success),
        np.concatenate(end),
        [member for part in messages for member in part],
        [member for part in events for member in part],
    )


def _give_up_if(stop: threading.Event, _: float) -> None:
    if stop.is_set():
        raise CancelledError


def _columns(parameters: Any, histories: Sequence[History] | None) -> dict[str, RealArray]:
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


def _members(
    system: System,
    columns: dict[str, RealArray],
    histories: Sequence[History] | None,
    history: History,
    initial: PerState | None,
) -> _Chunk:
    pasts = [history] if histories is None else list(histories)
    count = max(map(len, [*columns.values(), pasts]))
    values = np.tile(system.values, (count, 1))
    shared = {} if initial is None else by_state(initial, system.compiled.layout, "initial")
    starts = {system.states[column]: [value] * count for column, value in shared.items()}
    for name, column in columns.items():
        if name.startswith(INITIAL):
            starts[name.removeprefix(INITIAL)] = column.tolist()
        else:
            values[:, system.compiled.value_index(name)] = column
    if histories is None and history is None and not starts:
        return _Chunk(values, None, None)
    initials = [{state: column[i] for state, column in starts.items()} for i in range(count)]
    return _Chunk(values, pasts * (count // len(pasts)), initials)


def _split(whole: _Chunk, size: int) -> Iterator[_Chunk]:
    for first in range(0, len(whole.values), size):
        yield _Chunk._make(part if part is None else part[first : first + size] for part in whole)


def _run_chunk(
    system: System, settings: Settings, start: float, poll: Poll, chunk: _Chunk
) -> _Results:
    compiled, layout = system.compiled, system.compiled.layout

    def origin(member: int) -> Origin:
        history = chunk.histories[member] if chunk.histories else None
        initial = chunk.initials[member] if chunk.initials else None
        return origin_of(System(compiled, chunk.values[member]), history, initial, start)

    if chunk.histories is None and layout.has_constant_history and not settings.unknowns:
        past = origin(0).past(settings)
        members = [(values, past) for values in chunk.values]
    else:
        origins = map(origin, range(len(chunk.values)))
        members = [(each.system.values, each.past(settings)) for each in origins]
    outcomes = job_for(compiled, settings).solve(start, members, poll, False)

    assert settings.times is not None
    signals = len(layout.states) + len(layout.definitions)
    shape = len(outcomes), 1 + len(settings.unknowns), signals, len(settings.times)
    results = _Results(np.full(shape, np.nan), [], [], [], [])
    tables = results.values.reshape(len(outcomes), -1, shape[-1])
    for member, outcome in enumerate(outcomes):
        if outcome.status == "past too short":
            outcome = solve(origin(member), settings, poll)
        tables[member, :, : len(outcome.outputs)] = outcome.outputs.T[1:]
        results.success.append(has_succeeded(outcome))
        results.end.append(outcome.end)
        results.messages.append(_messages(system, members[member][0], settings, outcome))
        results.events.append(
            occurrences(settings.events, layout, outcome.hits) if settings.events else []
        )
    return results


def _messages(system: System, values: RealArray, settings: Settings, outcome: Outcome) -> list[str]:
    if has_succeeded(outcome) and not len(outcome.negatives) and settings.method != "explicit":
        return []
    return remarks(System(system.compiled, values), settings, outcome)
