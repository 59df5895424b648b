"""The characteristic roots in the complex plane, and stability along a parameter."""

import math
from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hopfgen.arrays import ComplexArray, RealArray
from hopfgen.errors import ComputationError
from hopfgen.figures import BLUE, CRITICALITY_COLOURS, GREEN, ORANGE, RED, new_figure, plain_label
from hopfgen.orbits import Orbits
from hopfgen.reporting.verdict import equilibrium_name
from hopfgen.stability.analysis import Analysis
from hopfgen.stability.hopf import HopfPoint
from hopfgen.stability.linearisation import linearise
from hopfgen.stability.roots import roots_right_of, spectrum
from hopfgen.stability.scan import Branch, Scan
from hopfgen.stability.variation import Variation
from hopfgen.system import System

_MOST_PANELS = 6
_ENOUGH_ROOTS = 9
_FARTHEST = 15
_SAMPLES = 80


def roots_figure(analysis: Analysis, hopf: HopfPoint | None) -> Figure:
    """Draw a panel for each equilibrium at the present values, and one for the Hopf point."""
    system = analysis.system
    linearisable = [e for e in analysis.equilibria if e.unstable_roots is not None]
    panels = [
        (equilibrium_name(analysis, e.point), system, e.point) for e in linearisable[-_MOST_PANELS:]
    ]
    if hopf is not None:
        at = Variation.of(system, hopf.parameter).at(hopf.value)
        title = f"Hopf point, {hopf.parameter.replace(',', ' = ')} = {hopf.value:.6g}"
        panels = [*panels[1 - _MOST_PANELS :], (title, at, hopf.point)]
    if not panels:
        raise ComputationError("no equilibrium can be linearised")
    figure, grid = _panels(len(panels), 2.8)
    for axes, (title, at, point) in zip(grid, panels, strict=True):
        _draw_roots(axes, at, point)
        _entitle(axes, title)
    return figure


def _draw_roots(axes: Axes, system: System, point: RealArray) -> None:
    roots = _leading_roots(system, point)
    on_axis = np.abs(roots.real) <= 1e-9 * np.abs(roots)
    axes.axvline(0, color="grey", linewidth=0.8)
    axes.axhline(0, color="lightgrey", linewidth=0.6, zorder=0)
    for chosen, colour in ((roots.real < 0, BLUE), (roots.real > 0, RED), (on_axis, ORANGE)):
        axes.plot(roots[chosen].real, roots[chosen].imag, "o", color=colour, markersize=4)
    axes.set(xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$")
    axes.margins(0.1)
    if on_axis.all():
        reach = np.abs(roots).max(initial=0) or 1
        axes.set_xlim(-reach, reach)
    _tidy(axes)


def _leading_roots(system: System, point: RealArray) -> ComplexArray:
    """Move left until there are enough roots to show their pattern."""
    blocks = linearise(system, point)
    span = max((block.merged().lags[-1] for block in blocks), default=0.0)
    if not span:
        return roots_right_of(blocks, -np.inf)
    rightmost = spectrum(blocks).rightmost or 0j
    roots = np.array([rightmost, rightmost.conjugate()])
    with suppress(ComputationError):
        for depth in np.arange(0.05, 8, 0.4):
            roots = roots_right_of(blocks, min(rightmost.real, 0) - depth / span)
            if len(roots) >= _ENOUGH_ROOTS:
                break
    # Far faster roots would squeeze the leading pair into a dot. Growing ones are always shown.
    leading = next((abs(root.imag) for root in roots if root.imag), math.inf)
    is_far = (np.abs(roots.imag) > _FARTHEST * leading) & (roots.real < 0)
    return roots[: np.argmax(is_far)] if is_far.any() else roots


def stability_figure(analysis: Analysis, scan: Scan) -> Figure:
    """Draw the real part of the rightmost root along each branch of equilibria."""
    branches = scan.branches[-_MOST_PANELS:]
    figure, grid = _panels(len(branches), 2.9)
    for axes, branch in zip(grid, branches, strict=True):
        _draw_stability(axes, analysis.system, scan, branch)
        middle = branch.states[len(branch.states) // 2]
        is_fixed = (branch.states == middle).all()
        title = equilibrium_name(analysis, middle)
        _entitle(axes, title if is_fixed else title.split(" with ")[0])
    kinds = dict.fromkeys(point.criticality for point in scan.hopf)
    handles = [Patch(color=GREEN, alpha=0.15, linewidth=0, label="stable")]
    markers = [
        Line2D([], [], marker="o", linestyle="", color=CRITICALITY_COLOURS[kind], label=label)
        for kind in kinds
        for label in [f"{kind or ''} Hopf point".strip()]
    ]
    figure.legend(handles=[*handles, *markers], loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw_stability(axes: Axes, system: System, scan: Scan, branch: Branch) -> None:
    variation = Variation.of(system, scan.parameter)
    values, states = _samples(branch)
    growth = [
        _growth(variation.at(value), state) for value, state in zip(values, states, strict=True)
    ]
    axes.axhline(0, color="grey", linewidth=0.8)
    axes.plot(values, growth, color="black", linewidth=1.2)
    for low, high in branch.stable_intervals:
        axes.axvspan(low, high, color=GREEN, alpha=0.15, linewidth=0)
    for point in scan.hopf:
        near = np.isclose(branch.values, point.value, rtol=1e-9, atol=0)
        if np.isclose(branch.states[near], point.point, rtol=1e-6, atol=0).all(axis=1).any():
            size = 6 if point.changes_stability else 3
            axes.plot(
                point.value, 0, "o", color=CRITICALITY_COLOURS[point.criticality], markersize=size
            )
    axes.set(xlabel=plain_label(scan.label), ylabel=r"largest Re $\lambda$", xlim=scan.range)
    _tidy(axes)


def _samples(branch: Branch) -> tuple[RealArray, RealArray]:
    """Fill in along an equilibrium that stands still; thin out one that was followed."""
    values, states = branch.values, branch.states
    changes = 1 + np.flatnonzero(np.diff(np.equal(branch.unstable, 0)))
    if (states == states[0]).all():
        values = np.union1d(np.linspace(values.min(), values.max(), _SAMPLES), values[changes])
        return values, np.tile(states[0], (len(values), 1))
    kept = np.union1d(np.linspace(0, len(values) - 1, 2 * _SAMPLES).round().astype(int), changes)
    return values[kept], states[kept]


def _growth(system: System, point: RealArray) -> float:
    try:
        rightmost = spectrum(linearise(system, point)).rightmost
    except ComputationError:
        return math.nan
    return math.nan if rightmost is None else rightmost.real


def orbits_figure(orbits: Orbits) -> Figure:
    """Draw the bifurcation diagram, closer up if the orbits fill little of the range."""
    figure, (low, high) = orbits.plot(), orbits.range
    values = np.concatenate([branch.outline.values for branch in orbits.branches])
    margin = np.ptp(values) / 2
    if margin > 1e-9 * (high - low):
        for axes in figure.axes:
            axes.set_xlim(max(low, values.min() - margin), min(high, values.max() + margin))
    return figure


def _panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = new_figure(6 if count == 1 else 9, height * rows + 0.3)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def _entitle(axes: Axes, title: str) -> None:
    # The padding leaves room for the power of ten above the vertical axis.
    axes.set_title(plain_label(title), fontsize="medium", pad=16, wrap=True)


def _tidy(axes: Axes) -> None:
    axes.locator_params(nbins=5)
    axes.ticklabel_format(scilimits=(-2, 4), useMathText=True, useOffset=False)
