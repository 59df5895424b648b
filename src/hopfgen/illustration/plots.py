"""Time series and phase portraits of runs, side by side."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hopfgen.arrays import RealArray
from hopfgen.figures import PALETTE, RED, new_figure, plain_label
from hopfgen.illustration.scenes import Scene

_MOST_STATES = 4
# With more cycles than this, lines merge into a band, so the band is drawn instead.
_MOST_CYCLES = 120
_BINS = 250


def plot_scenes(title: str, scenes: Sequence[Scene]) -> Figure:
    shown, pair = _chosen_states(scenes)
    figure = new_figure(max(5.0, 0.6 + 2.7 * len(scenes)), 3.7 + 1.15 * len(shown))
    grid = figure.subplots(
        len(shown) + 1, len(scenes), squeeze=False, height_ratios=[*[1] * len(shown), 2.1]
    )
    figure.suptitle(plain_label(title))
    for column, scene in zip(grid.T, scenes, strict=True):
        heading = f"{scene.title}\n{scene.setting}\n{scene.outcome}"
        column[0].set_title(plain_label(heading), fontsize="medium")
        for axes, index, colour in zip(column, shown, PALETTE, strict=False):
            _time_series(axes, scene, index, colour)
            axes.tick_params(labelbottom=index == shown[-1])
        column[-2].set_xlabel("t")
        _portrait(column[-1], scene, pair)
    for axes, index in zip(grid[:, 0], shown, strict=False):
        axes.set_ylabel(plain_label(scenes[0].system.states[index]))
    for axes in grid.flat:
        axes.tick_params(labelsize="x-small")
        axes.ticklabel_format(useOffset=False, scilimits=(-4, 7))
        axes.yaxis.get_offset_text().set_fontsize("x-small")
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.yaxis.set_major_locator(MaxNLocator(3))
    handles, labels = grid[-1, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _chosen_states(scenes: Sequence[Scene]) -> tuple[list[int], tuple[int, int] | None]:
    """Return the states that move most, and the two of them whose portrait is most open."""
    departure = np.hstack([scene.y - scene.y.mean(axis=1, keepdims=True) for scene in scenes])
    spread = departure.std(axis=1)
    movement = spread / (np.abs(scenes[0].rest) + spread + np.finfo(float).tiny)
    shown = sorted(np.argsort(-movement, kind="stable")[:_MOST_STATES].tolist())
    moving = [index for index in shown if spread[index] > 0]
    if len(moving) < 2:
        return shown, None
    likeness = np.abs(np.corrcoef(departure[moving])[0, 1:])
    return shown, (moving[0], moving[1 + int(np.argmin(likeness))])


def _time_series(axes: Axes, scene: Scene, index: int, colour: str) -> None:
    values = scene.y[index]
    if (cycles := _cycles(values)) > _MOST_CYCLES:
        starts = np.linspace(0, len(values), min(_BINS, cycles // 3), endpoint=False).astype(int)
        low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
        axes.fill_between(scene.t[starts], low, high, facecolor=(colour, 0.35), edgecolor=colour)
    else:
        axes.plot(scene.t, values, color=colour, linewidth=0.8)
    axes.axhline(scene.rest[index], color="black", linewidth=0.5, linestyle=":")


def _portrait(axes: Axes, scene: Scene, pair: tuple[int, int] | None) -> None:
    names = scene.system.states
    cycle = len(scene.t) // max(1, *map(_cycles, scene.y[list(pair or [0])]))
    if pair is None:
        # One state is drawn against its own past.
        back = max(1, cycle // 4)
        x, y, rest = scene.y[0, back:], scene.y[0, :-back], scene.rest[[0, 0]]
        labels = names[0], f"{names[0]}(t - {scene.t[back]:.3g})"
    else:
        (x, y), rest = scene.y[list(pair)], scene.rest[list(pair)]
        labels = names[pair[0]], names[pair[1]]
    axes.plot(x, y, color="0.7", linewidth=0.5, rasterized=len(x) > 5000)
    axes.plot(x[-cycle - 2 :], y[-cycle - 2 :], color=PALETTE[0], linewidth=1.2, label="last cycle")
    axes.plot(x[0], y[0], "o", color=RED, markersize=4, label="start")
    axes.plot(*rest, "+", color="black", label="equilibrium")
    axes.set(xlabel=plain_label(labels[0]), ylabel=plain_label(labels[1]))


def _cycles(values: RealArray) -> int:
    """Count the peaks that stand out from rounding error."""
    steps = np.diff(values)
    steps = steps[np.abs(steps) > 1e-9 * np.abs(values).max()]
    return int(((steps[:-1] > 0) & (steps[1:] < 0)).sum())
