"""Pictures of runs and ensembles: one panel for each state, as their sizes often differ."""

import warnings
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hopfgen.figures import BLUE, ORANGE, RED, new_figure, plain_label
from hopfgen.simulation.ensembles import Ensemble
from hopfgen.simulation.run import Run
from hopfgen.system import System

_MOST_PANELS = 12
_PANELS_IN_COLUMN = 6
_SMOOTH_POINTS = 2000


def plot_run(run: Run, names: str | Sequence[str] | None) -> Figure:
    figure, panels = _panels(run.system, names)
    for name, axes in panels.items():
        if name in run.states and run.statistics.accepted < _SMOOTH_POINTS:
            times = np.linspace(run.start, run.end, _SMOOTH_POINTS)
            axes.plot(times, run(times)[run.states.index(name)], color=BLUE, linewidth=1.2)
        else:
            axes.plot(run.t, run[name], color=BLUE, linewidth=1.2)
        for found in run.events:
            if found.event.name == name and name in run.states:
                axes.plot(found.t, found[name], "o", color=ORANGE, markersize=4)
        if not run.success:
            axes.axvline(run.end, color=RED, linestyle="--", linewidth=1)
    ending = "" if run.success else f" (failed at t = {run.end:.6g})"
    figure.suptitle(plain_label(run.system.name + ending))
    return figure


def plot_ensemble(members: Ensemble, names: str | Sequence[str] | None) -> Figure:
    figure, panels = _panels(members.system, names)
    for name, axes in panels.items():
        with warnings.catch_warnings(action="ignore"):  # about times that no member reached
            levels = np.nanpercentile(members[name], [5, 25, 50, 75, 95], axis=0)
        for low, high in ((levels[0], levels[4]), (levels[1], levels[3])):
            axes.fill_between(members.t, low, high, color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(members.t, levels[2], color=BLUE, linewidth=1.2)
    failed = f", {np.sum(~members.success)} failed" if not members.success.all() else ""
    title = f"{members.system.name}: median, 50% and 90% of {len(members)} members{failed}"
    figure.suptitle(plain_label(title))
    return figure


def _panels(system: System, names: str | Sequence[str] | None) -> tuple[Figure, dict[str, Axes]]:
    if names is None:
        stages = system.compiled.layout.stages
        names = [name for i, name in enumerate(system.states) if i not in stages][:_MOST_PANELS]
    names = [names] if isinstance(names, str) else list(names)
    columns = -(-len(names) // _PANELS_IN_COLUMN)
    rows = -(-len(names) // columns)
    figure = new_figure(3.5 + 3.5 * columns, 1.6 + 1.3 * rows)
    grid = figure.subplots(rows, columns, sharex=True, squeeze=False)
    for axes in grid[-1]:
        axes.set_xlabel("t")
    for axes in grid.T.flat[len(names) :]:
        axes.remove()
    panels = dict(zip(names, grid.T.flat, strict=False))
    for name, axes in panels.items():
        axes.set_ylabel(plain_label(name))
        axes.margins(x=0.01)
    return figure, panels
