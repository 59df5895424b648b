"""The bifurcation diagram, and pictures of single orbits."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Annotation

from hopfgen.arrays import RealArray
from hopfgen.figures import BLUE, GREEN, PALETTE, PURPLE, RED, new_figure, plain_label
from hopfgen.names import resolve_name
from hopfgen.orbits import events
from hopfgen.orbits.results import Orbit, OrbitBranch, Orbits
from hopfgen.orbits.summary import VERDICTS
from hopfgen.stability.hopf import HopfPoint
from hopfgen.stability.scan import Scan

_STYLES = {True: "-", False: "--", None: "-."}
_COLOURS = {True: BLUE, False: RED, None: "grey"}
# The marker, its colour, its tag in the picture, and its entry in the legend.
_MARKS = {
    "hopf": ("o", "black", "H", "H: Hopf point"),
    events.FOLD: ("s", PURPLE, "F", "F: fold of orbits"),
    events.PERIOD_DOUBLING: ("D", PURPLE, "PD", "PD: period doubling"),
    events.TORUS: ("^", PURPLE, "T", "T: torus"),
    events.BRANCH_POINT: ("P", PURPLE, "BP", "BP: branch point"),
    events.LEAVES_ORTHANT: ("X", "dimgrey", "N", "N: a state passes zero"),
    events.ENTERS_ORTHANT: ("X", "dimgrey", "N", "N: a state passes zero"),
}
# The normal form is drawn over this fraction of its branch's extent.
_PREDICTED = 0.4
_MOST_PANELS = 8
_TAG_SIZE = (0.03, 0.06)


def plot_diagram(result: Orbits, state: str | None) -> Figure:
    system = result.system
    if state is None:
        state = system.states[(system.compiled.layout.infected or (0,))[-1]]
    state = resolve_name(state, system.states, "state")
    figure = new_figure(7.5, 6.2)
    extremes, periods = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    if result.scan:
        _equilibria(extremes, result.scan, system.states.index(state))
    for branch in result.branches:
        _branch(extremes, periods, branch, state, system.states.index(state))
        for point in branch.hopf:
            _prediction(extremes, periods, point, state, float(np.ptp(branch.outline.values)))
    if result.at is not None:
        for axes in (extremes, periods):
            axes.axvline(result.at, color="lightgrey", zorder=0)
    extremes.set(ylabel=plain_label(f"{state}: least and greatest"), title=plain_label(system.name))
    periods.set(xlabel=plain_label(result.parameter.replace(",", " = ")), ylabel="period")
    periods.ticklabel_format(useOffset=False)
    shown = [period for branch in result.branches for period in branch.outline.periods]
    if shown and max(shown) > 100 * min(shown):
        periods.set_yscale("log")
    for axes in (extremes, periods):
        axes.margins(y=0.15)
        _thin_out_tags(axes)
    entries = {str(line.get_label()): line for line in extremes.get_lines()}
    _legend(figure, {label: line for label, line in entries.items() if label[0] != "_"})
    return figure


def plot_orbits(orbits: Sequence[Orbit]) -> Figure:
    """Draw each state over one period, beside the multipliers."""
    states = list(orbits[0].min)[:_MOST_PANELS]
    figure = new_figure(8.5, max(3.4, 1.3 * len(states) + 0.9))
    grid = figure.add_gridspec(len(states), 2, width_ratios=(2, 1.1))
    panels = [figure.add_subplot(grid[row, 0]) for row in range(len(states))]
    plane = figure.add_subplot(grid[:, 1])
    for axes in panels[:-1]:
        axes.tick_params(labelbottom=False)
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    plane.plot(circle.real, circle.imag, color="lightgrey")
    entries = {}
    for orbit, colour in zip(orbits, itertools.cycle(PALETTE)):
        t = np.union1d(orbit.t, np.linspace(0, orbit.period, 400))
        for axes, name, y in zip(panels, states, orbit(t), strict=False):
            (line,) = axes.plot(t, y, _STYLES[orbit.stable], color=colour)
            axes.set_ylabel(plain_label(name))
            entries[f"period {orbit.period:.6g}, {VERDICTS[orbit.stable]}"] = line
        plane.plot(orbit.multipliers.real, orbit.multipliers.imag, "x", color=colour)
    panels[-1].set_xlabel("time")
    plane.set(title="multipliers", xlabel="Re", ylabel="Im")
    plane.set_aspect("equal", adjustable="datalim")
    _legend(figure, entries)
    return figure


def _legend(figure: Figure, entries: dict[str, Line2D]) -> None:
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=3, frameon=False)


def _equilibria(axes: Axes, scan: Scan, column: int) -> None:
    for branch in scan.branches:
        for stable, piece in _runs(
            [None if count < 0 else count == 0 for count in branch.unstable]
        ):
            axes.plot(
                branch.values[piece], branch.states[piece, column], _STYLES[stable],
                color="black", linewidth=1.1, label=f"equilibrium, {VERDICTS[stable]}",
            )  # fmt: skip


def _branch(extremes: Axes, periods: Axes, branch: OrbitBranch, state: str, column: int) -> None:
    outline = branch.outline
    curves = [(extremes, outline.min[:, column]), (extremes, outline.max[:, column])]
    for stable, piece in _runs(outline.stable):
        for axes, heights in (*curves, (periods, outline.periods)):
            axes.plot(
                outline.values[piece], heights[piece], _STYLES[stable],
                color=_COLOURS[stable], linewidth=1.6, label=f"orbit, {VERDICTS[stable]}",
            )  # fmt: skip
    for point in branch.hopf:
        _mark(extremes, "hopf", point.value, [point.equilibrium[state]])
        _mark(periods, "hopf", point.value, [point.period])
    for event in branch.events:
        _mark(extremes, event.kind, event.value, [event.orbit.min[state], event.orbit.max[state]])
        _mark(periods, event.kind, event.value, [event.period])


def _mark(axes: Axes, kind: str, value: float, heights: list[float]) -> None:
    marker, colour, tag, label = _MARKS[kind]
    axes.plot([value] * len(heights), heights, marker, color=colour, markersize=5.5, label=label)
    axes.annotate(
        tag, (value, heights[-1]), (-3, 6), textcoords="offset points", fontsize=8, ha="right"
    )


def _thin_out_tags(axes: Axes) -> None:
    """Drop each tag that would overprint an earlier one."""
    axes.autoscale_view()
    places: list[RealArray] = []
    for tag in [text for text in axes.texts if isinstance(text, Annotation)]:
        place = (axes.transScale + axes.transLimits).transform(tag.xy)
        if any((np.abs(place - other) < _TAG_SIZE).all() for other in places):
            tag.remove()
        else:
            places.append(place)


def _prediction(extremes: Axes, periods: Axes, point: HopfPoint, state: str, reach: float) -> None:
    if point.amplitude is None or point.mu2 is None or point.T2 is None:
        return
    roots = np.sqrt(_PREDICTED * reach) * np.linspace(-1, 1, 201)
    values = point.value + np.sign(point.mu2) * roots**2
    _overlay(extremes, values, point.equilibrium[state] + point.amplitude[state] * roots)
    stretch = point.T2 * roots[roots >= 0] ** 2 / abs(point.mu2)
    _overlay(periods, values[roots >= 0], point.period * (1 + stretch))


def _overlay(axes: Axes, x: RealArray, y: RealArray) -> None:
    """Draw a curve that has no say in the limits of the axes."""
    axes.add_artist(
        Line2D(x, y, linestyle=":", color=GREEN, linewidth=1.8, label="normal form", zorder=1)
    )


def _runs(stable: Sequence[bool | None]) -> list[tuple[bool | None, slice]]:
    """Return the points of each stretch over which stability stays the same."""
    runs, first = [], 0
    for verdict, run in itertools.groupby(stable):
        last = first + len(list(run))
        runs.append((verdict, slice(first, last + 1)))
        first = last
    return runs
