"""Turn any form of history and initial state into the past that the solver starts from."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import InputError, OutOfScopeError
from hopfgen.layout import Layout
from hopfgen.native.solver.exchange import Past
from hopfgen.simulation import curves, pieces
from hopfgen.simulation.settings import INITIAL, Settings, by_state
from hopfgen.system import System
from hopfgen.validation import finite_number

# A mapping from states to numbers, text, SymPy expressions, functions or samples; one of those for
# all states; or an earlier Run.
History: TypeAlias = Any

_MODEL_PAST = Past()
_MOST_SOURCES = 2000
# A variable lag starts with this many times its first value, and gets more when it asks.
_SPARE_DEPTH = 1.5


class Origin:
    """The model's own history, with any given parts in its place."""

    def __init__(self, system: System, history: History, initial: Any, start: float | None) -> None:
        self.system = system
        self._curves: list[curves.Curve] = []
        self._replaced: list[int] = []
        self._initial = {} if initial is None else _initial_values(initial, system.compiled.layout)
        if history is not None:
            self._read(history)
        self.start = self._default_start() if start is None else finite_number(start, "start")

    def past(self, settings: Settings, depth: float = 0.0) -> Past:
        """Return the past, back to `depth` or as far as the lags show."""
        layout = self.system.compiled.layout
        is_constant = layout.has_constant_history and not self._curves
        if is_constant and not (self._replaced or self._initial or settings.unknowns):
            return _MODEL_PAST
        dp = np.empty((0, len(layout.values))) if settings.dp is None else settings.dp
        last = self._values(np.array([self.start]), dp)[0]
        y = self._start_state(last, settings, dp)
        if is_constant:
            return Past(pieces.constant(last), None, y)
        needed, depth = self._depths(y[0], settings, depth)
        earliest = max((curve.earliest for curve in self._curves), default=-math.inf)
        latest = min((curve.latest for curve in self._curves), default=math.inf)
        self._check_cover(earliest, latest, needed)
        return Past(*self._approximate(max(self.start - depth, earliest), settings, dp), y)

    def _read(self, history: History) -> None:
        layout = self.system.compiled.layout
        every_state = range(len(layout.states))
        if _is_samples(history) and isinstance(history[1], Mapping):
            history = {name: (history[0], values) for name, values in history[1].items()}
        if _is_function(history):
            self._curves.append(curves.Function(every_state, partial(_whole, history, self.system)))
        elif _is_samples(history):
            self._curves.append(curves.Samples(every_state, *history))
        else:
            self._read_each(by_state(history, layout, "history"))
        varying = {column for curve in self._curves for column in curve.columns}
        self._replaced += varying
        if varying and not varying.issuperset(layout.stages):
            raise OutOfScopeError(
                "gamma_delay averages the whole past, so a history that varies must stand in the "
                f"model itself, or give {layout.states[layout.stages[0]]} and the other stages too."
            )

    def _read_each(self, given: dict[int, Any]) -> None:
        layout = self.system.compiled.layout
        numbers, formulas = {}, {}
        for column, entry in given.items():
            name = f"history.{layout.states[column]}"
            if isinstance(entry, Real) and name in layout.values:
                numbers[name] = float(entry)
                self._replaced.append(column)
            elif isinstance(entry, Real):
                self._curves.append(curves.Constant(column, finite_number(entry, name)))
            elif _is_samples(entry):
                self._curves.append(curves.Samples([column], *entry))
            elif _is_function(entry):
                self._curves.append(curves.Function([column], entry))
            else:
                formulas[column] = entry
        if numbers:
            self.system = self.system.with_parameters(numbers)
        if formulas:
            from hopfgen.codegen.stepping.formulas import Formula

            named = {layout.states[column]: entry for column, entry in formulas.items()}
            formula = Formula(named, layout.parameters)
            self._curves.append(curves.Expressions(list(formulas), formula))

    def _default_start(self) -> float:
        """Start at zero, unless there are samples that do not lead up to it."""
        if not self._curves or all(curve.earliest < 0 <= curve.latest for curve in self._curves):
            return 0.0
        return min(curve.latest for curve in self._curves)

    def _own_curve(self) -> curves.Curve:
        compiled = self.system.compiled
        states = range(len(compiled.layout.states))
        return curves.Expressions(states, compiled.kernels.history_tangent)

    def _values(self, times: RealArray, dp: RealArray) -> RealArray:
        values = self._own_curve().values(times, self.system.values, dp)
        for curve in self._curves:
            values[..., curve.columns] = curve.values(times, self.system.values, dp)
        return values

    def _start_state(self, last: RealArray, settings: Settings, dp: RealArray) -> RealArray:
        """Return (1 + directions, states) at the start, given the history's values there."""
        compiled, p, y = self.system.compiled, self.system.values, last.copy()
        states = compiled.layout.states
        if pinned := [column for column in compiled.layout.pinned if column not in self._replaced]:
            own = np.vstack([compiled.kernels.initial(p), compiled.kernels.initial_tangent(p, dp)])
            y[:, pinned] = own[:, pinned]
        for column, value in self._initial.items():
            y[0, column], y[1:, column] = value, 0.0
        for row, name in enumerate(settings.unknowns, 1):
            if name.startswith(INITIAL):
                y[row, states.index(name.removeprefix(INITIAL))] = 1.0
        if not np.isfinite(y[0]).all():
            state = states[np.argmin(np.isfinite(y[0]))]
            raise InputError(f"the history of {state} is not finite at t = {self.start:g}.")
        return y

    def _depths(self, state: RealArray, settings: Settings, least: float) -> tuple[float, float]:
        """Return how much history the constant lags need, and how much is worth having."""
        compiled = self.system.compiled
        slots = np.tile(state, (len(compiled.layout.lags) + 1, 1))
        lags = np.nan_to_num(compiled.kernels.lags(self.start, slots, self.system.values))
        is_fixed = np.array(["constant", *compiled.layout.lag_kinds]) == "constant"
        needed = float(lags[is_fixed].max())
        spare = _SPARE_DEPTH * float(lags[~is_fixed].max(initial=0.0))
        return needed, max(needed, spare, least) or 1e-6 * (settings.until - self.start)

    def _check_cover(self, earliest: float, latest: float, needed: float) -> None:
        slack = 1e-9 * needed
        if earliest > self.start - needed + slack or latest < self.start - slack:
            raise InputError(
                f"the history covers t = {earliest:g} to {min(latest, self.start):g}, but the "
                f"delays need t = {self.start - needed:g} to {self.start:g}. Give a longer one."
            )

    def _approximate(
        self, low: float, settings: Settings, dp: RealArray
    ) -> tuple[RealArray, RealArray]:
        high, p = self.start, self.system.values
        known = [curve.breaks(low, high, p, dp) for curve in (self._own_curve(), *self._curves)]
        sources = _distinct(np.concatenate(known), low, high)
        fitted, rough = pieces.approximate(
            lambda times: self._values(times, dp),
            np.concatenate([[low], sources[:, 0], [high]]),
            max(1e-3 * settings.rtol, 1e-14),
        )
        found = np.zeros((len(rough), sources.shape[1]))
        found[:, 0] = rough
        if len(sources) > _MOST_SOURCES:
            sources = sources[sources[:, 1] == 0]
        sources = np.concatenate([sources, found[~np.isin(rough, sources[:, 0])]])
        return fitted, sources[np.argsort(sources[:, 0])]


def _distinct(sources: RealArray, low: float, high: float) -> RealArray:
    """Sort the sources inside (low, high), and merge those that rounding alone sets apart."""
    hair = 1e-14 * max(abs(low), abs(high))
    sources = sources[(sources[:, 0] > low + hair) & (sources[:, 0] < high - hair)]
    sources = sources[np.argsort(sources[:, 0])]
    groups = np.cumsum(np.diff(sources[:, 0], prepend=-np.inf) > hair)
    sources = sources[np.lexsort((sources[:, 1], groups))]
    is_first = np.diff(groups, prepend=-1) > 0
    twins = np.flatnonzero(~is_first & (sources[:, 1] == 0))
    if not np.allclose(sources[twins, 2:], sources[twins - 1, 2:], atol=0):
        raise OutOfScopeError(
            "two switches in the history coincide but would move apart, so there is no "
            "sensitivity. Change one of their times a little."
        )
    return sources[is_first]


def _initial_values(initial: Any, layout: Layout) -> dict[int, float]:
    return {
        column: finite_number(value, f"the initial value of {layout.states[column]}")
        for column, value in by_state(initial, layout, "initial").items()
    }


def _is_function(entry: Any) -> bool:
    # SymPy's symbols can be called too.
    return callable(entry) and not hasattr(entry, "free_symbols")


def _is_samples(entry: Any) -> bool:
    is_pair = isinstance(entry, (tuple, list)) and len(entry) == 2
    return is_pair and not isinstance(entry[0], str) and hasattr(entry[0], "__len__")


def _whole(function: Callable[[float], Any], system: System, time: float) -> Any:
    state = function(time)
    return system.compiled.state_array(state) if isinstance(state, Mapping) else state
