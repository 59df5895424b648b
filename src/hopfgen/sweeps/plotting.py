"""One column of a sweep against its samples: a curve, a map, or a scatter for each parameter."""

import math
from typing import TYPE_CHECKING, Literal

import numpy as np
from matplotlib.figure import Figure

from hopfgen.arrays import RealArray
from hopfgen.errors import InputError
from hopfgen.figures import BLUE, CRITICALITY_COLOURS, new_figure, plain_label

if TYPE_CHECKING:
    from hopfgen.sweeps.result import Sweep

_MOST_DOTS = 20_000
_PANELS_ACROSS = 3
_BLANK = "0.9"


def plot_sweep(sweep: "Sweep", column: str | None) -> Figure:
    if column is None:
        candidates = ("critical", "R0")
        first_state = f"equilibrium.{sweep.system.states[0]}"
        column = next((c for c in candidates if np.isfinite(getattr(sweep, c)).any()), first_state)
    values = sweep[column]
    if values.dtype == object:
        raise InputError(f"the column {column} holds text; plot one that holds numbers.")
    if values.dtype != float:
        values = np.where(values < 0, np.nan, values)
    label = f"critical {sweep.vary}" if column == "critical" else column.replace(".", " ", 1)
    is_map = len(sweep.grid) == len(sweep.shape) == 2 and min(sweep.shape) > 1
    figure = (_map if is_map else _panels)(sweep, values, plain_label(label))
    figure.suptitle(plain_label(sweep.system.name))
    return figure


def _scale(values: RealArray) -> Literal["log", "linear"]:
    """Take logarithms of positive values where most lie far below the largest."""
    values = values[np.isfinite(values)]
    is_skewed = len(values) and values.min() > 0 and values.max() > 8 * np.median(values)
    return "log" if is_skewed else "linear"


def _map(sweep: "Sweep", values: RealArray, label: str) -> Figure:
    figure = new_figure()
    axes = figure.subplots()
    (x_name, x), (y_name, y) = sweep.grid.items()
    (x, columns), (y, rows) = np.unique(x, return_index=True), np.unique(y, return_index=True)
    mesh = axes.pcolormesh(
        x, y, values[np.ix_(columns, rows)].T, norm=_scale(values), rasterized=True
    )
    figure.colorbar(mesh, label=f"{label} (grey: none)" if np.isnan(values).any() else label)
    axes.set(xlabel=plain_label(x_name), ylabel=plain_label(y_name), facecolor=_BLANK)
    axes.set(xscale=_scale(x), yscale=_scale(y), xlim=x[[0, -1]], ylim=y[[0, -1]])
    return figure


def _panels(sweep: "Sweep", values: RealArray, label: str) -> Figure:
    is_curve = len(sweep.grid) == len(sweep.shape) == 1
    inputs = sweep.grid if is_curve else sweep.samples
    across = min(len(inputs), _PANELS_ACROSS)
    down = math.ceil(len(inputs) / across)
    figure = new_figure() if across == 1 else new_figure(3.2 * across, 2.6 * down + 0.8)
    # A stride could fall in step with a grid.
    shown = np.random.default_rng(0).permutation(len(sweep))[:_MOST_DOTS]
    y, kinds = values.ravel()[shown], sweep.criticality.ravel()[shown]
    colours = CRITICALITY_COLOURS if sweep.vary else {None: BLUE}
    size = 4 if len(shown) < 500 else 1.5
    for place, (name, column) in enumerate(inputs.items()):
        axes, x = figure.add_subplot(down, across, place + 1), column.ravel()[shown]
        for kind, colour in colours.items():
            if (chosen := (kinds == kind) & np.isfinite(y)).any():
                axes.plot(x[chosen], y[chosen], ".", ms=size, color=colour, label=kind)
        # Samples without a value keep their room on the axis.
        axes.update_datalim(np.column_stack([x, x]), updatey=False)
        axes.set(xlabel=plain_label(name), xscale=_scale(x), yscale=_scale(y))
        axes.set_ylabel("" if place % across else label)
    if handles := figure.axes[0].get_legend_handles_labels()[0]:
        figure.legend(handles=handles, loc="outside lower center", ncols=4, markerscale=3)
    return figure
