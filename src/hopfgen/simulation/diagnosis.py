"""Say, in the model's own terms, why a run ended and what is suspect about it."""

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.native.solver.exchange import RESURFACED, SET_NEGATIVE, Outcome
from hopfgen.simulation.settings import Settings
from hopfgen.system import System

_STATES_SHOWN = 8
# Fewer stiff steps than this cost too little to mention.
_MANY_STEPS = 2000
_HAZARDS = {
    "divisor": "the divisor {} reaches zero, so the equations have a pole there",
    "root": "{} reaches zero or below, where its fractional power is not real",
    "logarithm": "{} reaches zero or below, where its logarithm is not defined",
    "domain": "{} reaches zero or below, which takes an inverse function out of its domain",
}
_STIFF = 'Use the implicit method, Rodas5P: method="implicit" or "auto" (--method).'


def has_succeeded(outcome: Outcome) -> bool:
    return outcome.status in ("finished", "event")


def remarks(system: System, settings: Settings, outcome: Outcome) -> list[str]:
    found = _on_states(system, settings, outcome.remarks)
    if _is_stiff(settings, outcome):
        found.append(f"the model is stiff: stability, not accuracy, kept the steps short. {_STIFF}")
    if not has_succeeded(outcome):
        found.append(explain_end(system, settings, outcome))
    return found


def explain_end(system: System, settings: Settings, outcome: Outcome) -> str:
    if outcome.status == "finished":
        return f"reached t = {outcome.end:g}."
    if outcome.status == "event":
        return f"stopped at t = {outcome.end:.8g}, where {settings.events[outcome.culprit]}."
    where = f" ({_state_text(system, outcome.wreck[0][0])})" if outcome.wreck else ""
    return f"the run failed at t = {outcome.end:.8g}{where}: {_cause(system, settings, outcome)}"


def _is_stiff(settings: Settings, outcome: Outcome) -> bool:
    steps = outcome.statistics
    return settings.method == "explicit" and steps.stiff > max(_MANY_STEPS, steps.accepted / 2)


def _state_text(system: System, state: RealArray) -> str:
    largest = sorted(np.argsort(-np.abs(state))[:_STATES_SHOWN])
    return ", ".join(f"{system.states[index]} = {state[index]:.6g}" for index in largest)


def _cause(system: System, settings: Settings, outcome: Outcome) -> str:
    layout, culprit = system.compiled.layout, outcome.culprit
    match outcome.status:
        case "pole":
            return _HAZARDS["divisor"].format(layout.hazards[culprit][1]) + "."
        case "chattering":
            switches = [text for _, text in layout.switches] + ["t", *layout.lags]
            return (
                f"the switch at {switches[culprit]} flips back and forth without end, as each side "
                "drives the solution towards the other. Smooth it, with tanh for instance, or let "
                "it act on a delayed state."
            )
        case "negative lag":
            return f"the delay {layout.lags[culprit - 1]} is negative, which looks into the future."
        case "bad schedule":
            return f"jump {culprit + 1} needs finite times, and a period `every` above zero."
        case "past too short":
            return (
                f"a delay reaches back to t = {outcome.earliest_read:.6g}, before the history "
                "begins. Give a longer history."
            )
        case "not differentiable":
            return (
                f"two jumps coincide that {settings.unknowns[culprit]} would move apart, so there "
                "is no sensitivity to it. Change one of their times a little."
            )
        case "too many steps":
            return f"it took max_steps = {settings.max_steps:.0f} steps."
        case "out of memory":
            return "memory ran out. Give t_eval, so that only the last delay is kept."
    return _singularity(system, settings, outcome)


def _singularity(system: System, settings: Settings, outcome: Outcome) -> str:
    """Look a little way past the last good step, for what made the steps vanish."""
    assert outcome.wreck is not None
    slots, rates, peaks = outcome.wreck
    layout, state = system.compiled.layout, slots[0]
    ahead = 1e4 * outcome.last_step
    with np.errstate(all="ignore"):
        is_growing = (np.abs(state) >= peaks) & (np.abs(rates[0]) * ahead > 1e-3 * np.abs(state))
        is_growing = (is_growing & (state != 0)) | (np.abs(state) > 1e50)
        hazard = _nearest_hazard(system, outcome.end, slots, np.nan_to_num(rates), ahead)
    if not np.isfinite(slots).all():
        slot, column = np.argwhere(~np.isfinite(slots))[0]
        lag = f" at t - ({layout.lags[slot - 1]})" if slot else ""
        return f"the history of {layout.states[column]} is not finite{lag}."
    if hazard is not None:
        kind, text = layout.hazards[hazard]
        return _HAZARDS[kind].format(text) + "."
    if is_growing.any():
        name = layout.states[np.argmax(np.where(is_growing, np.abs(state), 0))]
        return f"{name} grows without bound (blow-up)."
    if not np.isfinite(rates[0]).all():
        return f"the equation of {layout.states[np.argmin(np.isfinite(rates[0]))]} is not finite."
    if _is_stiff(settings, outcome):
        return f"the model is too stiff for the explicit method. {_STIFF}"
    suspects = "the equations or their sensitivities" if settings.unknowns else "the equations"
    return (
        f"the steps shrank to {outcome.last_step:.2g}. Either {suspects} are singular there, or "
        "rounding errors exceed the tolerance: try a larger rtol or atol."
    )


def _nearest_hazard(
    system: System, time: float, slots: RealArray, rates: RealArray, ahead: float
) -> int | None:
    layout = system.compiled.layout
    if not layout.hazards:
        return None
    hazards = system.compiled.kernels.hazards
    now = hazards(time, slots, system.values)
    later = hazards(time + ahead, slots + ahead * rates, system.values)
    is_divisor = np.array([kind == "divisor" for kind, _ in layout.hazards])
    # Positive where the quantity heads for zero: the share of the way that it covers.
    share = np.nan_to_num((now - later) / now, nan=0.0)
    is_undefined = not np.isfinite(rates).all() or (np.abs(rates) > 1e300).any() or not rates.any()
    if is_undefined:
        share[np.where(is_divisor, now == 0, now <= 0)] = np.inf
    return int(np.argmax(share)) if share.max() > 0.1 else None


def _on_states(system: System, settings: Settings, rows: RealArray) -> list[str]:
    """Explain each state that went wrong, up to one that makes all that follows unreliable."""
    found: list[str] = []
    is_negative = False
    for row in rows:
        kind, name, time = row[0], system.states[int(row[1])], row[2]
        if kind == RESURFACED:
            return [*found, _resurfaced(name, time, settings)]
        if kind == SET_NEGATIVE:
            found.append(f"{name} is set below zero at t = {time:.6g}.")
        else:
            found.append(
                f"{name} goes below zero at t = {time:.6g}{_drain(system, row, is_negative)}"
            )
        is_negative = True
    return found


def _resurfaced(name: str, time: float, settings: Settings) -> str:
    if settings.atol is None:
        level, remedy = (
            "what rounding lets it resolve",
            "Add a small inflow, or model its logarithm.",
        )
    else:
        level, remedy = "atol", "Lower atol, or leave it out."
    return (
        f"{name} falls below {level} at t = {time:.6g} and later grows again, so the timing and "
        f"even the sign of that rise are unreliable. {remedy}"
    )


def _drain(system: System, row: RealArray, follows_another: bool) -> str:
    """Name the term that takes a state below zero."""
    layout = system.compiled.layout
    state, time, slots = int(row[1]), row[2], row[3:].reshape(-1, len(layout.states))
    values = system.compiled.kernels.losses(time, slots, system.values) if layout.losses else ()
    terms = [
        (not is_delayed, value, text)
        for value, (owner, text, is_delayed) in zip(values, layout.losses, strict=True)
        if owner == state and value < 0
    ]
    if follows_another and not any(text.startswith("-") for *_, text in terms):
        return ", as a consequence."
    if not terms:
        return ", though no term drives it there: try a smaller rtol or atol."
    is_instant, value, text = min(terms)
    return (
        f": the {'' if is_instant else 'delayed '}loss term {text} = {value:.4g} goes on draining "
        f"it when it is empty, so the model does not keep {layout.states[state]} non-negative."
    )
