"""Branches of orbits in plain words."""

import itertools
from typing import TYPE_CHECKING

from hopfgen.orbits import endings, events

if TYPE_CHECKING:
    from hopfgen.orbits.results import Orbit, OrbitBranch, OrbitEvent, Orbits

_ENDS = {
    endings.RANGE: "it leaves the range at {where}",
    endings.HOPF: "it meets a Hopf point at {where}",
    endings.HALVING: "it meets a period doubling at {where}",
    endings.CLOSED: "it closes into a loop at {where}",
    endings.PERIOD: "its period grows without bound near {where}",
    endings.AMPLITUDE: "its amplitude grows without bound near {where}",
    endings.POLE: "it nears a pole of the equations at {where}",
    endings.TROUGH: f"a state falls below {endings.EXTINCT:.0e} of its peak at {{where}}",
    endings.LIMIT: "it reaches the limit on the number of orbits at {where}",
    endings.STALLED: "it cannot be followed past {where}, as {cause}",
}
_EVENTS = {
    events.FOLD: "fold of orbits",
    events.PERIOD_DOUBLING: "period doubling",
    events.TORUS: "torus bifurcation",
    events.BRANCH_POINT: "branch point, where another branch of orbits crosses",
    events.LEAVES_ORTHANT: "{state} turns negative on the orbit",
    events.ENTERS_ORTHANT: "{state} stops being negative on the orbit",
}
VERDICTS = {True: "stable", False: "unstable", None: "of unknown stability"}
_MOST_MULTIPLIERS_SHOWN = 4


def place(parameter: str, value: float) -> str:
    return f"{parameter.replace(',', ' = ')} = {value:.7g}"


def end_in_words(reason: str, where: str, cause: str = "") -> str:
    return _ENDS[reason].format(where=where, cause=cause)


def event_in_words(event: "OrbitEvent") -> str:
    return _EVENTS[event.kind].format(state=event.state)


def summarise(result: "Orbits") -> str:
    low, high = result.range
    lines = [f"{result.system.name}: orbits for {result.parameter} from {low:g} to {high:g}"]
    for number, branch in enumerate(result.branches):
        lines += ["", *_branch_lines(result.parameter, number, branch)]
    if result.at is not None:
        where = place(result.parameter, result.at)
        lines += ["", f"At {where}:" if result.orbits else f"No branch has an orbit at {where}."]
        lines += [line for orbit in result.orbits for line in _orbit_lines(orbit)]
    lines += ["", *(f"Note: {warning}" for warning in result.warnings)]
    return "\n".join(lines).rstrip()


def _branch_lines(parameter: str, number: int, branch: "OrbitBranch") -> list[str]:
    outline = branch.outline
    lines = [
        f"Branch {number}, of {len(branch.orbits)} orbits",
        f"  Start: {branch.start.message}.",
    ]
    first = 0
    for verdict, run in itertools.groupby(outline.stable):
        last = first + len(list(run))
        periods = outline.periods[first : last + 1]
        lines.append(
            f"  {VERDICTS[verdict].capitalize()} from {outline.values[first]:.7g} to "
            f"{outline.values[last]:.7g}, with period {periods.min():.5g} to {periods.max():.5g}."
        )
        first = last
    lines += [
        f"  At {place(parameter, event.value)}: {event_in_words(event)}." for event in branch.events
    ]
    return [*lines, f"  End: {branch.end.message}."]


def _orbit_lines(orbit: "Orbit") -> list[str]:
    multipliers = ", ".join(
        f"{m.real:.6g}{m.imag:+.6g}i" if m.imag else f"{m.real:.6g}"
        for m in orbit.multipliers[:_MOST_MULTIPLIERS_SHOWN]
    )
    error = f", relative error about {orbit.error:.0e}" if orbit.error < 1 else ""
    return [
        f"  On branch {orbit.branch}: period {orbit.period:.9g}, {VERDICTS[orbit.stable]}{error}",
        *(f"    {name} from {low:.7g} to {orbit.max[name]:.7g}" for name, low in orbit.min.items()),
        f"    multipliers {multipliers}",
    ]
