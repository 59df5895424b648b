"""Events to look for during a run."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

from hopfgen.arrays import RealArray
from hopfgen.errors import InputError
from hopfgen.layout import Layout
from hopfgen.names import resolve_name
from hopfgen.validation import finite_number

_DIRECTIONS = {"up": 1, "down": -1, "both": 0}


@dataclass(frozen=True)
class Crossing:
    """A state or named expression passes `level`, going "up", "down" or "both" ways."""

    name: str
    level: float = 0.0
    direction: str = "both"
    _: KW_ONLY
    terminal: bool = False

    def __str__(self) -> str:
        verb = {"up": "rises through", "down": "falls through"}.get(self.direction, "crosses")
        return f"{self.name} {verb} {self.level:g}"


@dataclass(frozen=True)
class Peak:
    """A state or named expression has a local maximum or, with `trough`, a minimum."""

    name: str
    _: KW_ONLY
    trough: bool = False
    terminal: bool = False

    def __str__(self) -> str:
        return f"{self.name} has a {'trough' if self.trough else 'peak'}"


Event = Crossing | Peak


@dataclass(frozen=True)
class Occurrences:
    """When one event happened, and the state each time: `y` is (states, times)."""

    event: Event
    states: tuple[str, ...]
    t: RealArray
    y: RealArray

    def __getitem__(self, state: str) -> RealArray:
        return self.y[self.states.index(resolve_name(state, self.states, "state"))]

    def to_dict(self) -> dict[str, Any]:
        states = dict(zip(self.states, self.y, strict=True))
        return {"event": str(self.event), "t": self.t, "states": states}


class Trigger(NamedTuple):
    """An event as the solver takes it."""

    signal: int
    direction: int
    is_extremum: bool
    is_terminal: bool
    level: float


def signal_index(layout: Layout, name: str) -> int:
    """Return the place of a state or named expression among the states and then the definitions."""
    signals = layout.states + layout.definitions
    return signals.index(resolve_name(str(name), signals, "state or definition"))


def as_trigger(event: Event, layout: Layout) -> Trigger:
    if not isinstance(event, Event):
        raise InputError(f"an event must be a hopfgen.Crossing or hopfgen.Peak, not {event!r}.")
    signal = signal_index(layout, event.name)
    if isinstance(event, Peak):
        return Trigger(signal, 1 if event.trough else -1, True, event.terminal, 0.0)
    if event.direction not in _DIRECTIONS:
        raise InputError(f"a crossing goes up, down or both ways, not {event.direction!r}.")
    level = finite_number(event.level, "the level of a crossing")
    return Trigger(signal, _DIRECTIONS[event.direction], False, event.terminal, level)


def occurrences(events: tuple[Event, ...], layout: Layout, hits: RealArray) -> list[Occurrences]:
    tables = (hits[hits[:, 0] == index].T for index in range(len(events)))
    return [
        Occurrences(event, layout.states, table[1], table[2:])
        for event, table in zip(events, tables, strict=True)
    ]
