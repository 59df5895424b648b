"""A simulation that starts near an equilibrium, and what became of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hopfgen.arrays import RealArray
from hopfgen.stability.equilibria import typical_sizes
from hopfgen.system import System

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DECAYS, PERSISTS, GROWS = "decays", "persists", "grows"
BLOWS_UP, SETTLES_ELSEWHERE = "blows up", "settles elsewhere"
# The least relative change, from one sixth of a run to the next, that counts as a trend.
_TREND = 2e-3
# In units of the states' sizes: where a run has blown up, and how much of such a run to keep.
_UNBOUNDED, _KEPT = 1e6, 5.0


@dataclass(frozen=True, repr=False)
class Scene:
    """One run. `y` is (states, times); `outcome` says what the departure from `rest` does."""

    title: str
    setting: str
    system: System
    rest: RealArray
    t: RealArray
    y: RealArray
    outcome: str

    @property
    def negative_states(self) -> list[str]:
        """The states that fall clearly below zero."""
        is_negative = self.y.min(axis=1) < -1e-6 * np.abs(self.y).max(axis=1)
        return [name for name, flag in zip(self.system.states, is_negative, strict=True) if flag]

    @property
    def remarks(self) -> list[str]:
        if self.system.compiled.layout.nonnegative and (names := self.negative_states):
            return [f"Negative values of {', '.join(names)} occur in the run {self.caption}."]
        return []

    @property
    def caption(self) -> str:
        return f"{self.title} ({self.setting})"

    def to_dict(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "parameters": self.system.parameters,
            "start": dict(zip(self.system.states, self.y[:, 0], strict=True)),
            "until": self.t[-1],
            "outcome": self.outcome,
        }

    def __repr__(self) -> str:
        return f"{self.caption}: the departure from equilibrium {self.outcome}"


@dataclass(frozen=True, repr=False)
class Illustration:
    """Runs of one model, to be seen side by side."""

    title: str
    scenes: list[Scene]
    warnings: list[str] = field(default_factory=list)

    def plot(self) -> "Figure":
        """Return a column for each run: time series above, and a phase portrait below."""
        from hopfgen.illustration.plots import plot_scenes

        return plot_scenes(self.title, self.scenes)

    def to_dict(self) -> dict[str, Any]:
        scenes = [scene.to_dict() for scene in self.scenes]
        return {"title": self.title, "scenes": scenes, "warnings": self.warnings}

    def __repr__(self) -> str:
        notes = [f"Note: {warning}" for warning in self.warnings]
        return "\n  ".join([self.title, *map(repr, self.scenes), *notes])


def simulate_scene(
    system: System,
    rest: RealArray,
    history: Callable[[float], RealArray],
    until: float,
    *,
    samples: int,
    title: str,
    setting: str,
) -> Scene:
    """Run from `history`, and judge the departure from the equilibrium `rest`."""
    times = np.linspace(0, until, samples + 1)
    sizes = np.maximum(state_sizes(system, rest), np.abs(history(0.0)))
    # Between outbreaks a population can fall by many orders, and must keep its sign.
    floor = sizes * np.where(populations(system, rest), 1e-100, 1e-15)
    run = system.simulate(until, history=history, t_eval=times, rtol=1e-8, atol=floor)
    t, y = run.t, run.y
    departure = (np.abs(y - rest[:, None]) / sizes[:, None]).max(axis=0)
    if run.success and departure.max() < _UNBOUNDED:
        return Scene(title, setting, system, rest, t, y, outcome_of(y - rest[:, None]))
    kept = 1 + int(np.flatnonzero(departure < _KEPT).max(initial=1))
    return Scene(title, setting, system, rest, t[:kept], y[:, :kept], BLOWS_UP)


def populations(system: System, rest: RealArray) -> NDArray[np.bool_]:
    """Mark the states that are positive at rest, and meant never to be negative."""
    return (rest > 0) & system.compiled.layout.nonnegative


def state_sizes(system: System, rest: RealArray) -> RealArray:
    """Return a scale for each state. Only a population is measured by its equilibrium alone."""
    others = np.maximum(np.abs(rest), typical_sizes(system))
    return np.where(populations(system, rest), rest, others)


def outcome_of(departure: RealArray) -> str:
    """Judge the trend at the end of a run from its (states, times) departure, evenly sampled."""
    peaks = np.abs(departure).max(axis=1, keepdims=True)
    windows = np.array_split(departure / np.where(peaks > 0, peaks, 1), 6, axis=1)
    first, middle, last = map(_size, windows[-3:])
    if last < 1e-4 or last < (1 - _TREND) * middle < (1 - _TREND) ** 2 * first:
        return DECAYS
    if last > (1 + _TREND) * middle > (1 + _TREND) ** 2 * first:
        return GROWS
    if windows[-1].std(axis=1).max() > 0.1 * last:
        return PERSISTS
    # A shock can shift a conserved total, and with it the equilibrium, a little.
    return DECAYS if last < 0.1 else SETTLES_ELSEWHERE


def _size(window: RealArray) -> float:
    """The root mean square, tapered so that a partial cycle at either end does not count."""
    return float(np.sqrt(np.average((window**2).mean(axis=0), weights=np.hanning(window.shape[1]))))
