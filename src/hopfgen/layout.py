"""What the runtime knows about a compiled model, without SymPy."""

import json
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Self

from hopfgen.signatures import SERIES_ORDER

Chain = tuple[tuple[int, int, int], ...]


def _frozen(value: Any) -> Any:
    return tuple(_frozen(item) for item in value) if isinstance(value, list) else value


class _Record:
    """JSON round trip for the flat dataclasses below."""

    def to_json(self: Any) -> str:
        """Return the record as ASCII text with one field on each line."""
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in asdict(self).items())
        return "{" + ",\n".join(lines) + "}"

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls(**{key: _frozen(value) for key, value in json.loads(text).items()})


@dataclass(frozen=True)
class Layout(_Record):
    """The structure that a module was compiled for. It holds no parameter values."""

    states: tuple[str, ...]
    parameters: tuple[str, ...]
    # The names of the vector p: the parameters, then numbers such as history.S and initial.S.
    values: tuple[str, ...]
    definitions: tuple[str, ...]
    infected: tuple[int, ...]
    nonnegative: bool
    # Whether t stays out of the right-hand side and the lags, and no jumps are scheduled.
    autonomous: bool
    # One text for each slot after the first.
    lags: tuple[str, ...]
    # "constant", "time" or "state": what each of those lags depends on.
    lag_kinds: tuple[str, ...]
    # (parameter, slot, numerator, denominator) of d lag / d parameter, where that is a number.
    lag_slopes: tuple[tuple[str, int, int, int], ...]
    # Parameters that stand in a lag; and those that stand nowhere else, with numeric slopes.
    delays: tuple[str, ...]
    pure_delays: tuple[str, ...]
    # (slot, row, column) of each Jacobian entry that is not identically zero.
    pattern: tuple[tuple[int, int, int], ...]
    # For each conserved total, the state whose steady equation it replaces.
    conserved_rows: tuple[int, ...]
    # Each chain lists (state, degree, index of the constant coefficient) in solving order.
    # A state that a chain leaves out is free. None where elimination did not apply.
    chains: tuple[Chain, ...] | None
    elimination_failure: str
    eliminant_terms: int
    pivots: tuple[str, ...]
    kinks: int
    # Exponents of (lambda, exp(-lambda*lag 1), ...); empty where det D is too long to expand.
    characteristic_terms: tuple[tuple[int, ...], ...]
    # Remarks on how the model was read, and on how new infections were told from transitions.
    notes: tuple[str, ...]
    r0_notes: tuple[str, ...]
    # The mean of each gamma-distributed delay, and the states that those delays added.
    gamma_means: tuple[str, ...]
    stages: tuple[int, ...]
    # For each lag, the states that are read there.
    reads: tuple[tuple[int, ...], ...]
    # How many constants are hoisted out of f.
    hoisted: int
    # (kind, text) of each switch's argument, and of each quantity at whose zero f is singular.
    switches: tuple[tuple[str, str], ...]
    hazards: tuple[tuple[str, str], ...]
    # (state, text, whether it is delayed) of each term that could take a state below zero.
    losses: tuple[tuple[int, str, bool], ...]
    jumps: int
    has_constant_history: bool
    history_switches: int
    # The states whose initial value is given apart from the history.
    pinned: tuple[int, ...]

    @property
    def default_delay(self) -> tuple[str, ...]:
        """What to vary if nothing is named: the first pure delay, else any, else nothing."""
        return (self.pure_delays or self.delays)[:1]

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The dimensions that `hopfgen.signatures` names."""
        return {
            "states": len(self.states),
            "slots": len(self.lags) + 1,
            "values": len(self.values),
            "definitions": len(self.definitions),
            "infected": len(self.infected),
            "totals": len(self.conserved_rows),
            "entries": len(self.pattern),
            "eliminant_terms": self.eliminant_terms,
            "pivots": len(self.pivots),
            "kinks": self.kinks,
            "characteristic_terms": len(self.characteristic_terms),
            "orders": SERIES_ORDER,
            "gamma_means": len(self.gamma_means),
            "frozen": len(self.values) + self.hoisted + len(self.switches),
            "switches": len(self.switches),
            "history_switches": self.history_switches,
            "hazards": len(self.hazards),
            "losses": len(self.losses),
            "jumps": self.jumps,
            "jump_times": 3,
        }


@dataclass(frozen=True)
class Source(_Record):
    """A model as its user gave it: all that may change without compiling again."""

    name: str
    description: str
    # Defaults for Layout.values.
    values: tuple[float, ...]
    # The whole model in its text form.
    toml: str
