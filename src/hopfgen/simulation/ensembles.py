"""Many runs of one model in one call."""

import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import InputError
from hopfgen.executors import ExecutorLike, Progress, reporting, run_chunks, thread_count
from hopfgen.simulation.events import Occurrences, signal_index
from hopfgen.simulation.history import History
from hopfgen.simulation.members import list_members, read_columns, run_members
from hopfgen.simulation.settings import (
    Options,
    PerState,
    check_span,
    read_settings,
)
from hopfgen.system import System

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEFAULT_POINTS = 201
_SMALL_CHUNK, _LARGEST_CHUNK = 4, 128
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
    columns = read_columns(parameters, histories)
    whole = list_members(system, columns, histories, history, initial)
    first = whole.origin(0, system, start)
    settings = read_settings(system, until, **options)
    if settings.times is None:
        settings = settings._replace(times=np.linspace(first.start, until, _DEFAULT_POINTS))
    check_span(settings, first.start)
    assert settings.times is not None

    count, workers = len(whole.values), thread_count(threads)
    size = min(max(count // (_CHUNKS_PER_THREAD * workers), _SMALL_CHUNK), _LARGEST_CHUNK)
    size = min(size, -(-count // workers))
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
        work = partial(run_members, system, settings, first.start, poll)
        results = run_chunks(work, whole.split(size), executor=executor, threads=threads)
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
