"""Draw a fit: each column with the fitted curve, above its residuals."""

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from hopfgen.figures import BLUE, new_figure, plain_label

if TYPE_CHECKING:
    from hopfgen.fitting.result import Fit

_CURVE_POINTS = 1500


def plot_fit(fit: "Fit") -> Figure:
    across = 1 if len(fit.series) == 1 else 2
    down = math.ceil(len(fit.series) / across)
    figure = new_figure(3.5 + 3.5 * across, 0.7 + 3.8 * down)
    grid = figure.add_gridspec(2 * down, across, height_ratios=[2.4, 1] * down)
    end = max(series.t[-1] for series in fit.series.values())
    run = fit.system.simulate(end, t_eval=np.linspace(0, end, _CURVE_POINTS))
    for index, (column, series) in enumerate(fit.series.items()):
        row, place = divmod(index, across)
        above = figure.add_subplot(grid[2 * row, place])
        below = figure.add_subplot(grid[2 * row + 1, place], sharex=above)
        above.plot(series.t, series.observed, "o", color="black", markersize=3, label="observed")
        above.plot(run.t, run[series.name], color=BLUE, label="fitted")
        label = column if column == series.name else f"{column} ({series.name})"
        above.set(ylabel=plain_label(label), yscale="log" if fit.loss == "log" else "linear")
        above.tick_params(labelbottom=False)
        below.axhline(0, color=BLUE, linewidth=0.8)
        below.plot(series.t, series.residuals, "o", color="black", markersize=2.5)
        below.set(xlabel=plain_label(fit.time_label), ylabel="residual")
    figure.legend(handles=figure.axes[0].lines, loc="outside lower center", ncols=2, frameon=False)
    values = ", ".join(f"{name} = {value.value:.4g}" for name, value in fit.parameters.items())
    figure.suptitle(plain_label(f"{fit.system.name}: {values}"), fontsize="medium", wrap=True)
    return figure
