"""The options of a simulation, checked and put in the form that the solver reads."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from hopfgen.arrays import RealArray
from hopfgen.errors import InputError
from hopfgen.layout import Layout
from hopfgen.names import resolve_name, split_names
from hopfgen.native.solver.interface import METHODS
from hopfgen.simulation.events import Event, Trigger, as_trigger
from hopfgen.system import System
from hopfgen.validation import finite_number

PerState: TypeAlias = ArrayLike | Mapping[str, float]

DEFAULT_RTOL = 1e-8
_LEAST_RTOL = 1e-15
INITIAL = "initial."


class Options(TypedDict, total=False):
    """The keywords that `simulate` and `ensemble` share; see `read_settings`."""

    t_eval: ArrayLike | None
    rtol: float
    atol: PerState | None
    method: str
    events: Event | Sequence[Event]
    sensitivities: str | Sequence[str]
    first_step: float | None
    max_step: float | None
    max_steps: int | None


class Settings(NamedTuple):
    until: float
    times: RealArray | None
    rtol: float
    atol: RealArray | None
    method: str
    # Zero leaves the choice to the solver.
    first_step: float
    max_step: float
    max_steps: float
    events: tuple[Event, ...]
    triggers: tuple[Trigger, ...]
    # For each sensitivity: its name, its direction in p, and the inverse of its own size.
    unknowns: tuple[str, ...]
    dp: RealArray | None
    inverse_sizes: RealArray | None


def read_settings(
    system: System,
    until: float,
    *,
    t_eval: ArrayLike | None = None,
    rtol: float = DEFAULT_RTOL,
    atol: PerState | None = None,
    method: str = "auto",
    events: Event | Sequence[Event] = (),
    sensitivities: str | Sequence[str] = (),
    first_step: float | None = None,
    max_step: float | None = None,
    max_steps: int | None = None,
) -> Settings:
    layout = system.compiled.layout
    if not _LEAST_RTOL <= (rtol := finite_number(rtol, "rtol")) < 1:
        raise InputError(f"rtol is {rtol:g}, but must be at least {_LEAST_RTOL:g} and below 1.")
    if method not in METHODS:
        method = resolve_name(str(method), METHODS, "method")
    listed: tuple[Any, ...] = tuple(events) if isinstance(events, (tuple, list)) else (events,)
    return Settings(
        finite_number(until, "until"),
        None if t_eval is None else _times(t_eval),
        rtol,
        None if atol is None else _atol(atol, layout),
        method,
        0.0 if first_step is None else _positive(first_step, "first_step"),
        math.inf if max_step is None else _positive(max_step, "max_step"),
        math.inf if max_steps is None else _positive(max_steps, "max_steps"),
        listed,
        tuple([as_trigger(event, layout) for event in listed]),
        *(_directions(system, sensitivities) if len(sensitivities) else ((), None, None)),
    )


def check_span(settings: Settings, start: float) -> None:
    if not settings.until > start:
        raise InputError(
            f"until is {settings.until:g}, but must lie after the start, t = {start:g}: "
            "a delay equation runs forwards only."
        )
    times = settings.times
    if times is not None and not start <= times[0] <= times[-1] <= settings.until:
        raise InputError(
            f"t_eval runs from {times[0]:g} to {times[-1]:g}, but must lie between the start, "
            f"{start:g}, and until = {settings.until:g}."
        )


def real_array(values: Any, what: str) -> RealArray:
    try:
        return np.array(values, float, order="C", ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{what} must hold real numbers only.") from None


def by_state(given: Any, layout: Layout, what: str) -> dict[int, Any]:
    """Return, by position, what a mapping, a sequence or one value for all gives the states."""
    states = layout.states
    if isinstance(given, Mapping):
        names = (resolve_name(str(getattr(key, "name", key)), states, "state") for key in given)
        return dict(zip(map(states.index, names), given.values(), strict=True))
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if not isinstance(given, (list, tuple)):
        return dict.fromkeys(range(len(states)), given)
    if len(given) != len(states):
        raise InputError(f"{what} needs one entry for each of {', '.join(states)}, or a mapping.")
    return dict(enumerate(given))


def _positive(value: float, name: str) -> float:
    if value != math.inf and not finite_number(value, name) > 0:
        raise InputError(f"{name} must be positive, but is {value}.")
    return float(value)


def _times(t_eval: ArrayLike) -> RealArray:
    times = real_array(t_eval, "t_eval")
    if (
        times.ndim != 1
        or not times.size
        or np.count_nonzero(times[1:] >= times[:-1]) < times.size - 1
    ):
        raise InputError("t_eval must be a list of one or more times, in rising order.")
    return times


def _atol(atol: PerState, layout: Layout) -> RealArray:
    if type(atol) is float and 0 <= atol < math.inf:
        return np.array([atol] * len(layout.states))
    given = by_state(atol, layout, "atol")
    if missing := [state for index, state in enumerate(layout.states) if index not in given]:
        raise InputError(f"atol lacks {', '.join(missing)}.")
    values = [finite_number(given[index], "atol") for index in range(len(given))]
    if min(values) < 0:
        raise InputError(f"atol must not be negative, but is {min(values):g}.")
    return np.array(values)


def _directions(
    system: System, sensitivities: str | Sequence[str]
) -> tuple[tuple[str, ...], RealArray, RealArray]:
    layout = system.compiled.layout
    names = split_names(sensitivities)
    dp, inverse_sizes = np.zeros((len(names), len(layout.values))), np.ones(len(names))
    for row, name in enumerate(names):
        if name.startswith(INITIAL):
            state = resolve_name(name.removeprefix(INITIAL), layout.states, "state")
            size = system.compiled.kernels.initial(system.values)[layout.states.index(state)]
            names[row] = INITIAL + state
        else:
            index = system.compiled.value_index(name)
            names[row], dp[row, index], size = layout.values[index], 1.0, system.values[index]
        inverse_sizes[row] = 1 / abs(size) if abs(size) > 1e-100 else 1.0
    return tuple(names), dp, inverse_sizes
