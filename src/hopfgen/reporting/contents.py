"""Compute what a report shows. A part that does not apply to the model says why instead."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from hopfgen.codegen.exposition import derive
from hopfgen.codegen.verification import Verification, verify
from hopfgen.codegen.verification.setting import by_importance
from hopfgen.errors import ComputationError, OutOfScopeError
from hopfgen.illustration import illustrate
from hopfgen.reporting import pictures, tables
from hopfgen.reporting.blocks import Block, Mathematics, Paragraph, Part, Picture, sentence
from hopfgen.reporting.verdict import verdict
from hopfgen.stability.analysis import Analysis
from hopfgen.stability.hopf import HopfPoint
from hopfgen.stability.scan import Scan
from hopfgen.system import Names, Range, System

_MOST_BRANCHES = 3
_MOST_ORBITS = 30


@dataclass(frozen=True)
class Contents:
    title: str
    description: str
    verdict: list[str]
    verification: Verification
    parts: list[Part]
    # One line for each part that could not be computed.
    warnings: list[str]

    @property
    def pictures(self) -> list[Picture]:
        return [block for part in self.parts for block in part.blocks if isinstance(block, Picture)]


def gather(
    system: System, vary: Names | None, bounds: Range | None, until: float | None
) -> Contents:
    gatherer, analysis, notes = _Gatherer(), None, list[str]()
    try:
        analysis = system.analyze(vary, bounds)
        findings, notes = verdict(analysis), analysis.warnings
    except OutOfScopeError as reason:
        findings = [sentence(str(reason))]
    if analysis is not None and analysis.equilibria:
        _add_stability(gatherer, analysis)
    if until is not None or not any(part.key == "sides" for part in gatherer.parts):
        gatherer.add("simulation", "Simulation", lambda: _own_run(system, analysis, until))
    gatherer.add("parameters", "Parameters", lambda: [tables.parameters(system)])
    varied = analysis.scan.parameter if analysis and analysis.scan else vary
    derivation = gatherer.add("derivation", "Derivation", lambda: _derivation(system, varied))[0]
    exposition = derivation.exposition if isinstance(derivation, Mathematics) else None
    checked = verify(system, vary, bounds, derivation=exposition)
    gatherer.add("verification", "Verification", lambda: _verification(checked))

    orthant = exposition.findings["orthant"] if exposition else None
    if orthant and orthant.status == "refuted" and system.compiled.layout.nonnegative:
        findings.append("A state can turn negative in this model; the derivation shows how.")
    opening: list[Block] = [*map(Paragraph, findings), _assurance(checked), *_notes(notes)]
    parts = [Part("verdict", "Verdict", opening), *gatherer.parts]
    return Contents(system.name, system.description, findings, checked, parts, gatherer.warnings)


class _Gatherer:
    def __init__(self) -> None:
        self.parts: list[Part] = []
        self.warnings: list[str] = []

    def add(self, key: str, title: str, compute: Callable[[], list[Block]]) -> list[Block]:
        try:
            blocks = compute()
        except (ComputationError, OutOfScopeError) as reason:
            blocks = [Paragraph(sentence(f"left out, because {reason}"), is_warning=True)]
            self.warnings.append(sentence(f"{title}: left out, because {reason}"))
        self.parts.append(Part(key, title, blocks))
        return blocks


def _add_stability(gatherer: _Gatherer, analysis: Analysis) -> None:
    system, scan = analysis.system, analysis.scan
    hopf = next(iter(by_importance(analysis.hopf)), None)
    gatherer.add("equilibria", "Equilibria", lambda: _equilibria(analysis))
    gatherer.add("roots", "Characteristic roots", lambda: _roots(analysis, hopf))
    if scan is None or not scan.branches:
        return
    title = f"Stability along {scan.label}"
    gatherer.add("stability", title, lambda: _stability(analysis, scan))
    if hopf is None:
        return
    if hopf.changes_stability:
        gatherer.add("sides", "Simulations on both sides", lambda: _both_sides(system, hopf))
    gatherer.add("orbits", "Periodic orbits", lambda: _orbits(system, scan))


def _notes(warnings: Iterable[str]) -> list[Block]:
    return [Paragraph(f"Note: {warning}") for warning in warnings]


def _assurance(checked: Verification) -> Paragraph:
    if checked.passed:
        return Paragraph(f"Checks by independent routes: {checked.summary}.")
    names = "; ".join(check.name for check in checked.failures)
    return Paragraph(f"Do not rely on this report. These checks failed: {names}.", is_warning=True)


def _equilibria(analysis: Analysis) -> list[Block]:
    is_exhaustive = analysis.equilibrium_method == "elimination"
    admitted = " without negative states" if analysis.system.compiled.layout.nonnegative else ""
    search = (
        f"These are all the isolated equilibria{admitted}, found by elimination."
        if is_exhaustive
        else f"A numerical search found these equilibria{admitted}; there may be more."
    )
    return [Paragraph(search), tables.equilibria(analysis)]


def _roots(analysis: Analysis, hopf: HopfPoint | None) -> list[Block]:
    caption = (
        "The rightmost characteristic roots at the present parameter values. A root right of the "
        "vertical line (red) is a growing mode"
        + ("; at the Hopf point, a pair (amber) is on the line." if hopf else ".")
    )
    return [Picture("roots", pictures.roots_figure(analysis, hopf), caption)]


def _stability(analysis: Analysis, scan: Scan) -> list[Block]:
    caption = "The growth rate of the leading mode. An equilibrium is stable where it is negative."
    picture = Picture("stability", pictures.stability_figure(analysis, scan), caption)
    return [picture, *tables.hopf_points(analysis, scan)]


def _both_sides(system: System, hopf: HopfPoint) -> list[Block]:
    shown = illustrate(system, hopf)
    caption = "Time series and phase portraits after a shock, around the critical value."
    return [Picture("sides", shown.plot(), caption), *_notes(shown.warnings)]


def _own_run(system: System, analysis: Analysis | None, until: float | None) -> list[Block]:
    run = system.simulate(_telling_span(system, analysis) if until is None else until)
    caption = "The solution from the model's own history, at the present parameter values."
    return [Picture("simulation", run.plot(), caption), *_notes(run.warnings)]


def _telling_span(system: System, analysis: Analysis | None) -> float:
    """Long enough for the slowest mode to show, and for no more than forty of its periods."""
    equilibria = analysis.equilibria if analysis else []
    roots = [e.rightmost for e in [e for e in equilibria if e.stable] or equilibria if e.rightmost]
    kernels = system.compiled.kernels
    start = np.tile(kernels.initial(system.values), (len(system.lags) + 1, 1))
    longest = float(np.nanmax(kernels.lags(0.0, start, system.values)))
    if not roots:
        return float(f"{30 * longest or 100:.2g}")
    slowest = max(6 / max(abs(root.real), abs(root) / 40) for root in roots)
    return float(f"{max(slowest, 5 * longest):.2g}")


def _orbits(system: System, scan: Scan) -> list[Block]:
    starts = [point for point in scan.hopf if point.changes_stability] or scan.hopf[:1]
    orbits = system.orbits(
        scan.parameter, scan.range, hopf=starts[:_MOST_BRANCHES], max_orbits=_MOST_ORBITS, rtol=1e-6
    )
    caption = (
        "The bifurcation diagram: equilibria and the extremes of the orbits, solid where stable "
        "and dashed where not, with the prediction of the normal form; and the period."
    )
    _, *stories = str(replace(orbits, warnings=[])).split("\n\n")
    lines = (map(str.strip, story.splitlines()) for story in stories)
    told = [*(Paragraph(" ".join(map(sentence, s))) for s in lines), *_notes(orbits.warnings)]
    if not orbits.branches:
        return told
    return [Picture("orbits", pictures.orbits_figure(orbits), caption), *told]


def _derivation(system: System, vary: Names | None) -> list[Block]:
    return [Mathematics(derive(system, vary))]


def _verification(checked: Verification) -> list[Block]:
    introduction = (
        "Each result is computed a second time, by a route that shares nothing with the first. "
        "The residual is the largest relative difference found."
    )
    return [Paragraph(introduction), tables.verification(checked), *_notes(checked.warnings)]
