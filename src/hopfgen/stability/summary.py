"""An analysis in plain words."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from hopfgen.stability.equilibria import describe_state, equilibrium_kind
from hopfgen.stability.hopf import HopfPoint
from hopfgen.stability.scan import Branch, Scan
from hopfgen.system import System

if TYPE_CHECKING:
    from hopfgen.stability.analysis import Analysis, Equilibrium

_WIDTH = 100
_MOST_POINTS_SHOWN = 12


def summarise(analysis: "Analysis") -> str:
    system, scan = analysis.system, analysis.scan
    lines = [f"{system.name}: {system.description}" if system.description else system.name]
    if analysis.R0 is not None:
        lines += ["", r0_in_words(analysis.R0, analysis.equilibria)]
    lines += ["", _equilibria_heading(analysis)]
    lines += [_equilibrium_line(system, equilibrium) for equilibrium in analysis.equilibria]
    if scan is None:
        lines += [
            "",
            "No parameter is a delay. To look for Hopf points, name a parameter to vary.",
        ]
    elif scan.branches:
        lines += [
            "",
            f"As {scan.label} goes from {scan.range[0]:g} to {scan.range[1]:g}:",
        ]
        lines += [_branch_line(system, scan, branch) for branch in scan.branches]
        lines += _special_points(system, scan)
    lines += ["", *(f"Note: {warning}" for warning in analysis.warnings)]
    return "\n".join(map(wrapped, lines)).rstrip()


def hopf_in_words(point: HopfPoint) -> str:
    """Say what is born at a Hopf point, and what that means for the model's behaviour."""
    if point.side is None:
        return " ".join(point.notes) or "The pair does not cross at a non-zero speed."
    where = f"Just {point.side} it"
    if point.orbits_stable:
        meaning = f"{where}, a small, stable oscillation takes over from the equilibrium."
    elif point.changes_stability:
        meaning = (
            f"{where}, the equilibrium is stable but ringed by an unstable oscillation: small "
            "shocks die out, larger ones do not. On the other side, any shock grows large."
        )
    else:
        meaning = f"{where}, there is an unstable oscillation; the equilibrium is unstable anyway."
    return " ".join([meaning, *point.notes])


def r0_in_words(r0: float, equilibria: "list[Equilibrium]") -> str:
    return f"R0 = {r0:.5g}: {_r0_meaning(r0, equilibria)}."


def _r0_meaning(r0: float, equilibria: "list[Equilibrium]") -> str:
    if abs(r0 - 1) < 1e-12:
        return "exactly at the threshold for an outbreak"
    if r0 > 1:
        return "a few cases can start an outbreak"
    if all(e.unstable_roots for e in equilibria if e.kind == "disease-free"):
        return "below 1, yet the disease-free state is unstable at these values"
    if any(e.stable for e in equilibria if e.kind == "endemic"):
        return "a few cases die out, but a large outbreak can persist"
    return "a few cases cannot start an outbreak"


def wrapped(line: str) -> str:
    """Return a line folded to the width of a terminal, with a hanging indent."""
    indent = " " * (len(line) - len(line.lstrip()) + 4)
    printable = "".join(letter if letter.isprintable() else " " for letter in line)
    # Keep "name = value" on one line.
    filled = textwrap.fill(printable.replace(" = ", "\0=\0"), _WIDTH, subsequent_indent=indent)
    return filled.replace("\0", " ")


def _equilibria_heading(analysis: "Analysis") -> str:
    system = analysis.system
    delays = ", ".join(
        f"{name} = {system.parameters[name]:g}" for name in system.compiled.layout.delays
    )
    found = "all there are" if analysis.equilibrium_method == "elimination" else "numerical search"
    if not analysis.equilibria:
        admitted = "non-negative " if system.compiled.layout.nonnegative else ""
        return f"No {admitted}equilibrium was found."
    return f"Equilibria{f' at {delays}' if delays else ''} ({found}):"


def _equilibrium_line(system: System, equilibrium: "Equilibrium") -> str:
    name = f"{equilibrium.kind} " if equilibrium.kind else ""
    if equilibrium.unstable_roots:
        plural = "s" if equilibrium.unstable_roots > 1 else ""
        verdict = f"unstable ({equilibrium.unstable_roots} growing root{plural})"
    else:
        verdict = "stable" if equilibrium.stable else "not decided"
    return f"  {name}({describe_state(system, equilibrium.point)}): {verdict}"


def _branch_line(system: System, scan: Scan, branch: Branch) -> str:
    kind = equilibrium_kind(system, branch.states) or ""
    name = f"{kind} ({describe_state(system, branch.states[0])})".lstrip()
    if not np.allclose(branch.states, branch.states[0], rtol=1e-9, atol=0):
        name += f" at {scan.label} = {branch.values[0]:.6g}, and moving"
    intervals = " and ".join(
        f"from {low:.6g} to {high:.6g}" for low, high in branch.stable_intervals
    )
    fallback = f"stable {intervals}" if intervals else "not stable anywhere in this range"
    return f"  {name}: {branch.verdict or fallback}"


def _special_points(system: System, scan: Scan) -> list[str]:
    lines = []
    for event in scan.events:
        kind = f"{event.kind.capitalize()} point{f' ({event.detail})' if event.detail else ''}"
        place = describe_state(system, np.array(list(event.equilibrium.values())))
        lines += ["", f"{kind} at {scan.label} = {event.value:.6g}, where {place}."]
    decisive = [point for point in scan.hopf if point.changes_stability]
    for point in decisive[:_MOST_POINTS_SHOWN]:
        lines += ["", *_hopf_lines(system, scan, point)]
    if len(decisive) > _MOST_POINTS_SHOWN:
        lines += ["", f"Stability changes {len(decisive) - _MOST_POINTS_SHOWN} more times."]
    for sort in ("disease-free", "endemic", None):
        others = [
            f"{point.value:.6g}"
            for point in scan.hopf
            if not point.changes_stability and equilibrium_kind(system, point.point) == sort
        ]
        if others:
            shown = ", ".join(others[:5]) + (f" and {len(others) - 5} more" if others[5:] else "")
            which = f"{'a' if sort == 'disease-free' else 'an'} {sort or ''}".strip()
            lines += ["", f"Hopf points of {which} equilibrium that is already unstable: {shown}."]
    return lines if scan.hopf else [*lines, "", "No Hopf point in this range."]


def _hopf_lines(system: System, scan: Scan, point: HopfPoint) -> list[str]:
    kind = ", ".join(filter(None, (point.direction, point.criticality)))
    lines = [f"Hopf point at {scan.label} = {point.value:.6g}: {kind}, period {point.period:.5g}."]
    if len(scan.branches) > 1:
        lines.append(f"  Equilibrium: {describe_state(system, point.point)}.")
    lines.append(f"  {hopf_in_words(point)}")
    if point.amplitude:
        swings = ", ".join(f"{name} ±{size:.4g}" for name, size in point.amplitude.items())
        distance = f"|{scan.parameter.split(',')[0]} - {point.value:.6g}|"
        lines.append(f"  While small, it swings by {swings}, times sqrt{distance}.")
        emptied = [name for name, a in point.amplitude.items() if a and not point.equilibrium[name]]
        if emptied and system.compiled.layout.nonnegative:
            lines.append(f"  That takes {', '.join(emptied)} below zero, which the model allows.")
    return lines
