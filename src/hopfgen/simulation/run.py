"""The result of one simulation."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hopfgen.arrays import RealArray
from hopfgen.errors import ComputationError, InputError
from hopfgen.native.solver.exchange import HEADER, TERMS, Outcome, Statistics
from hopfgen.simulation import pieces
from hopfgen.simulation.diagnosis import explain_end, has_succeeded, remarks
from hopfgen.simulation.events import Occurrences, occurrences, signal_index
from hopfgen.simulation.history import Origin
from hopfgen.simulation.settings import Settings, real_array
from hopfgen.simulation.solving import solve
from hopfgen.system import System

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Run:
    """A solution. `t` holds the times, and `y` is (states, times).

    `run["I"]` is a state or a named expression at `t`, and `run(12.5)` the state at any time.
    """

    def __init__(self, origin: Origin, settings: Settings, outcome: Outcome) -> None:
        self._origin, self._settings, self._outcome = origin, settings, outcome
        self.system: System = origin.system
        self.states: tuple[str, ...] = self.system.compiled.layout.states
        self.t: RealArray = outcome.outputs[:, 0]
        self.y: RealArray = outcome.outputs.T[1 : 1 + len(self.states)]
        self.start: float = origin.start
        # The time that was reached: `until`, unless an event or a failure came first.
        self.end: float = outcome.end
        self.success: bool = has_succeeded(outcome)
        self.statistics: Statistics = outcome.statistics
        self.unknowns: tuple[str, ...] = settings.unknowns

    @cached_property
    def message(self) -> str:
        """Why the run ended."""
        return explain_end(self.system, self._settings, self._outcome)

    @cached_property
    def warnings(self) -> list[str]:
        notes = self.system.compiled.layout.notes
        return [*notes, *remarks(self.system, self._settings, self._outcome)]

    @cached_property
    def events(self) -> list[Occurrences]:
        """The occurrences of each event that was asked for."""
        return occurrences(self._settings.events, self.system.compiled.layout, self._outcome.hits)

    @property
    def final(self) -> RealArray:
        """The state at `end`."""
        return self.past(0.0)[0][-1, HEADER::TERMS][: len(self.states)]

    def __getitem__(self, name: str) -> RealArray:
        return self._outcome.outputs[:, 1 + signal_index(self.system.compiled.layout, name)]

    def sensitivity(self, name: str) -> RealArray:
        """Return the derivatives of a state or named expression, as (unknowns, times)."""
        if not self.unknowns:
            raise InputError("this run has no sensitivities; name some in `sensitivities=`.")
        layout = self.system.compiled.layout
        signals = len(layout.states) + len(layout.definitions)
        return self._outcome.outputs.T[1 + signals + signal_index(layout, name) :: signals]

    def __call__(self, t: ArrayLike) -> RealArray:
        """Return the state at one time, or (states, times) at several.

        A run with `t_eval` keeps only its last delay, and repeats itself once for earlier times.
        """
        times = real_array(t, "t").reshape(np.shape(t))
        stored, _ = self.past(self.end - times.min(initial=self.end))
        if not ((stored[0, 0] <= times) & (times <= self.end)).all():
            first = stored[0, 0] if stored[0, 0] > pieces.DAWN else -np.inf
            raise InputError(f"this run is known from t = {first:g} to {self.end:g} only.")
        return pieces.evaluate(stored, times, len(self.states))

    def past(self, reach: float) -> tuple[RealArray, RealArray]:
        """Return the solver's pieces and sources, back to `reach` before the end if possible."""
        outcome = self._outcome
        if not len(outcome.pieces):
            raise ComputationError(self.message)
        if outcome.pieces[0, 0] > max(self.end - reach, self.start - 1e-300):
            outcome = self._whole
        return outcome.pieces, outcome.sources

    @cached_property
    def _whole(self) -> Outcome:
        return solve(self._origin, self._settings._replace(times=None))

    def to_dict(self) -> dict[str, Any]:
        result = {
            "t": self.t,
            "states": dict(zip(self.states, self.y, strict=True)),
            "definitions": {name: self[name] for name in self.system.compiled.layout.definitions},
            "events": [found.to_dict() for found in self.events],
            "success": self.success,
            "message": self.message,
            "end": self.end,
            "steps": self.statistics._asdict(),
            "warnings": self.warnings,
        }
        if self.unknowns:
            result["sensitivities"] = {
                state: dict(zip(self.unknowns, self.sensitivity(state), strict=True))
                for state in self.states
            }
        return result

    def plot(self, names: str | Sequence[str] | None = None) -> "Figure":
        """Draw states or named expressions against time; by default the model's own states."""
        from hopfgen.simulation.plotting import plot_run

        return plot_run(self, names)

    def __repr__(self) -> str:
        return (
            f"<Run of {self.system.name}: {', '.join(self.states)} at {len(self.t)} times, "
            f"from t = {self.start:g} to {self.end:g}>"
            + "".join(f"\nwarning: {warning}" for warning in self.warnings)
        )
