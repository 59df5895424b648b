"""Draw a chart: heavy lines where stability changes, light ones on unstable equilibria."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from hopfgen.charts.result import NAMES, Chart
from hopfgen.figures import CRITICALITY_COLOURS, GREEN, ORANGE, PURPLE, new_figure, plain_label

_CURVE_COLOURS = {"fold": PURPLE, "transcritical": ORANGE, "pitchfork": GREEN}
_MARKERS = {
    "bautin": "o",
    "double_hopf": "D",
    "zero_hopf": "s",
    "bogdanov_takens": "^",
    "cusp": "v",
}
_SHADES = {"stable": "#dff0e6", "several stable equilibria": "#b5dcc5"}


def plot_chart(chart: Chart) -> Figure:
    """The legend belongs to the axes, and lists whatever has a label."""
    figure = new_figure(8.0, 5.0)
    axes = figure.add_subplot()
    _shade(axes, chart)
    _draw_curves(axes, chart)
    for kind, marker in _MARKERS.items():
        if places := [list(point.at.values()) for point in chart.points if point.kind == kind]:
            x, y = np.transpose(places)
            axes.scatter(
                x, y, s=32 if len(places) < 12 else 10, marker=marker, zorder=4,
                facecolor="white", edgecolor="black", linewidth=0.9, label=NAMES[kind],
            )  # fmt: skip
    axes.set(xlim=chart.x[1:], ylim=chart.y[1:], title=plain_label(chart.system.name))
    axes.ticklabel_format(scilimits=(-3, 5))
    axes.set(xlabel=plain_label(chart.x[0]), ylabel=plain_label(chart.y[0]))
    add_legend(axes)
    return figure


def add_legend(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")


def _shade(axes: Axes, chart: Chart) -> None:
    for fewest, (label, colour) in enumerate(_SHADES.items(), 1):
        outlines = [p.outline for p in chart.stable_region if p.stable_equilibria >= fewest]
        if outlines:
            # One compound path has no seams between its parts.
            parts = [Path(np.vstack([outline, outline[0]]), closed=True) for outline in outlines]
            whole = Path.make_compound_path(*parts)
            axes.add_patch(PathPatch(whole, facecolor=colour, linewidth=0, label=label))


def _draw_curves(axes: Axes, chart: Chart) -> None:
    labelled = set()
    stretches = [(curve, stretch) for curve in chart.curves for stretch in curve.stretches]
    for curve, stretch in sorted(stretches, key=lambda pair: pair[1].unstable_roots != 0):
        style: dict[str, Any] = {"linewidth": 2.0, "zorder": 3}
        label = curve.label(stretch)
        if stretch.unstable_roots != 0:
            style = {"linewidth": 0.7, "alpha": 0.55, "zorder": 2}
            label += ",\nalready unstable"
        axes.plot(
            *(values[stretch.first : stretch.last + 1] for values in curve.at.values()),
            color=_CURVE_COLOURS.get(curve.kind, CRITICALITY_COLOURS[stretch.criticality]),
            linestyle="--" if stretch.direction == "backward" else "-",
            label=None if label in labelled else label,
            **style,
        )
        labelled.add(label)
