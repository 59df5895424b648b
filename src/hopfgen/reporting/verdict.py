"""The findings in plain words, for the top of the report."""

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.stability.analysis import Analysis, Equilibrium
from hopfgen.stability.equilibria import describe_state, equilibrium_kind
from hopfgen.stability.hopf import HopfPoint
from hopfgen.stability.scan import Scan
from hopfgen.stability.summary import hopf_in_words, r0_in_words

_MOST_NAMED = 4


def verdict(analysis: Analysis) -> list[str]:
    sentences = [_at_present(analysis)]
    if analysis.R0 is not None:
        sentences[0] += f" {r0_in_words(analysis.R0, analysis.equilibria)}"
    if analysis.scan is not None and analysis.scan.branches:
        sentences += _along(analysis, analysis.scan)
    elif analysis.scan is None and analysis.equilibria:
        sentences.append("No bifurcation was sought: name a parameter to vary, and its range.")
    return sentences


def equilibrium_name(analysis: Analysis, point: RealArray) -> str:
    """Return the shortest name that tells an equilibrium from the others, without an article."""
    infected = list(analysis.system.compiled.layout.infected)
    kind = equilibrium_kind(analysis.system, point)
    name = f"{kind} equilibrium" if kind else "equilibrium"
    alike = [other.point for other in analysis.equilibria if other.kind == kind]
    if len(alike) <= 1:
        return name
    differing = np.flatnonzero(np.ptp(alike, axis=0) > 1e-6 * np.abs(alike).max(axis=0))
    index = min(differing, key=lambda i: (i not in infected, point[i] == 0), default=0)
    return f"{name} with {analysis.system.states[index]} = {point[index]:.4g}"


def stability_word(equilibrium: Equilibrium) -> str:
    if equilibrium.stable:
        return "stable"
    return "unstable" if equilibrium.unstable_roots else "not decided by its linearisation"


def _at_present(analysis: Analysis) -> str:
    system = analysis.system
    if not analysis.equilibria:
        admitted = "non-negative " if system.compiled.layout.nonnegative else ""
        return f"No {admitted}equilibrium was found at these parameter values."
    delays = [f"{name} = {system.parameters[name]:g}" for name in system.compiled.layout.delays]
    setting = f"At {', '.join(delays)}" if 0 < len(delays) <= 3 else "At these parameter values"
    ranked = sorted(analysis.equilibria, key=lambda e: (not e.stable, e.kind != "endemic"))
    clauses = [
        f"the {equilibrium_name(analysis, equilibrium.point)} is {stability_word(equilibrium)}"
        for equilibrium in ranked[:_MOST_NAMED]
    ]
    more = len(ranked) - len(clauses)
    return f"{setting}, {'; '.join(clauses)}." + (f" {more} more are listed below." if more else "")


def _along(analysis: Analysis, scan: Scan) -> list[str]:
    label, (low, high) = scan.label, scan.range
    decisive = [point for point in scan.hopf if point.changes_stability]
    sentences = [_hopf(analysis, label, point) for point in decisive[:_MOST_NAMED]]
    if more := len(decisive) - len(sentences):
        sentences.append(f"Stability changes {more} more times up to {label} = {high:g}.")
    if not decisive:
        sentences.append(
            f"No Hopf bifurcation changes the stability of an equilibrium as {label} goes from "
            f"{low:g} to {high:g}."
        )
    sentences += [
        f"There is a {event.kind} point at {label} = {event.value:.6g}, where "
        f"{describe_state(analysis.system, np.array(list(event.equilibrium.values())))}."
        for event in scan.events[:_MOST_NAMED]
    ]
    lasting = [
        f"The {equilibrium_name(analysis, branch.states[0])} is {branch.verdict} {label}."
        for branch in scan.branches
        if branch.verdict
    ]
    return [*sentences, " ".join(lasting[:_MOST_NAMED])] if lasting else sentences


def _hopf(analysis: Analysis, label: str, point: HopfPoint) -> str:
    change = "loses" if point.direction == "destabilising" else "gains"
    kind = f"{point.criticality} " if point.criticality else ""
    return (
        f"The {equilibrium_name(analysis, point.point)} {change} stability as {label} rises past "
        f"{point.value:.6g}, in a {kind}Hopf bifurcation with period {point.period:.5g}. "
        f"{hopf_in_words(point)}"
    )
