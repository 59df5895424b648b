"""The kernels that the integrator calls."""

from collections.abc import Sequence

import sympy as sp

from hopfgen.codegen.derivation import Derivative
from hopfgen.codegen.kernels.frame import Frame, Outputs
from hopfgen.codegen.stepping.dynamics import switch_arguments
from hopfgen.codegen.symbols import t

# Stands for a jump that does not repeat, or never ends.
_NEVER = sp.Float(1e300)


def _tangent(frame: Frame, dx: Sequence[sp.Symbol]) -> Derivative:
    """Return the derivative along the kernel's dt and dp, and `dx` for the slots."""
    slots = (symbol for slot in frame.equations.x for symbol in slot)
    seeds = dict(zip(slots, dx, strict=False))
    seeds |= dict(zip([t, *frame.equations.p], [*frame["dt"], *frame["dp"]], strict=True))
    return frame.tape.direction(seeds)


def _watched(frame: Frame) -> list[sp.Expr]:
    return switch_arguments(frame.derivation.dynamics.switches, frame.tape)


def freeze(frame: Frame) -> Outputs:
    dynamics = frame.derivation.dynamics
    return {"c": [*frame["p"], *dynamics.hoisted, *[sp.S.Zero] * len(dynamics.switches)]}


def flow(frame: Frame) -> Outputs:
    return {"f": frame.derivation.f}


def flow_tangent(frame: Frame) -> Outputs:
    return {"df": _tangent(frame, frame["dx"])(frame.derivation.f)}


def watches(frame: Frame) -> Outputs:
    return {"argument": _watched(frame), "lag": frame.derivation.lags}


def watches_tangent(frame: Frame) -> Outputs:
    tangent = _tangent(frame, frame["dx"])
    return {"dargument": tangent(_watched(frame)), "dlag": tangent(frame.derivation.lags)}


def definitions_tangent(frame: Frame) -> Outputs:
    values = frame.derivation.stage(frame.equations.definitions)
    return {"dvalue": _tangent(frame, frame["dx"])(values)}


def history_tangent(frame: Frame) -> Outputs:
    tangent, switches = _tangent(frame, ()), frame.derivation.dynamics.history_switches
    values = frame.derivation.stage(frame.equations.history)
    return {
        "x": values,
        "dx": tangent(values),
        "mode": list(switches),
        "dargument": tangent(switch_arguments(switches, frame.tape)),
    }


def initial_tangent(frame: Frame) -> Outputs:
    values = frame.derivation.stage(frame.equations.initial)
    return {"dx": frame.derivation.along(dp=frame["dp"])(values)}


def schedule(frame: Frame) -> Outputs:
    times = frame.derivation.stage(
        _NEVER if time is None else frame.equations.positional(time)
        for jump in frame.equations.model.expanded.jumps
        for time in (jump.at, jump.every, jump.until)
    )
    changes = frame.derivation.along(dp=frame["dp"])(times)
    return {"time": times, "dtime": changes} if times else None


def resets(frame: Frame) -> Outputs:
    values = frame.derivation.stage(frame.derivation.dynamics.resets)
    return {"target": values, "dtarget": _tangent(frame, frame["dx"])(values)} if values else None


def hazards(frame: Frame) -> Outputs:
    values = frame.derivation.stage(value for _, value in frame.derivation.dynamics.hazards)
    return {"value": values} if values else None


def losses(frame: Frame) -> Outputs:
    values = frame.derivation.stage(value for *_, value in frame.derivation.dynamics.losses)
    return {"value": values} if values else None


RECIPES = (
    freeze, flow, flow_tangent, watches, watches_tangent, definitions_tangent, history_tangent,
    initial_tangent, schedule, resets, hazards, losses,
)  # fmt: skip
