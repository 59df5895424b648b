"""Set each printed value beside the computed one."""

from dataclasses import replace
from functools import partial

import numpy as np

from hopfgen.generated import BUNDLED
from hopfgen.illustration import Illustration, Scene, illustrate
from hopfgen.papers import digits
from hopfgen.papers.catalogue import Paper, read_paper
from hopfgen.papers.conditions import thresholds
from hopfgen.papers.quantities import QUANTITIES, Reading, Setting, measure
from hopfgen.papers.results import Claim, Findings, Illustrators, Reproduction

_VALUES_TRIED = 24


def reproduce(paper: str | None = None) -> Reproduction:
    """Recompute what a paper prints; by default, all five. Papers go by their model's name."""
    return Reproduction([_findings(read_paper(n)) for n in (BUNDLED if paper is None else [paper])])


def _findings(paper: Paper) -> Findings:
    claims: list[Claim] = []
    columns: dict[str, list[Scene]] = {}
    figures: Illustrators = {}
    for case in paper.cases:
        setting = Setting(paper, case)
        for quantity in case.printed:
            reading = (
                _throughout(quantity, setting) if case.throughout else measure(quantity, setting)
            )
            claims.append(_claim(setting, quantity, reading))
        if case.figure:
            scenes = columns.setdefault(case.figure, [])
            scenes.append(setting.run)
            figures[case.figure] = partial(Illustration, paper.name, scenes)
        if case.figure_at_hopf:
            figures[case.figure_at_hopf] = partial(illustrate, setting.system, setting.hopf)
    return Findings(paper.name, paper.citation, claims, figures)


def _throughout(quantity: str, setting: Setting) -> Reading:
    """Try a claim about a whole interval at values inside it, and report the first exception."""
    paper, case = setting.paper, setting.case
    assert case.throughout is not None
    name, *ends = case.throughout
    bounds = thresholds(paper.name, setting.system.parameters)
    low, high = (bounds[end] if isinstance(end, str) else end for end in ends)
    for value in np.geomspace(low * (1 + 1e-5), high * (1 - 1e-5), _VALUES_TRIED):
        reading = measure(quantity, Setting(paper, replace(case, set=case.set | {name: value})))
        if reading.value != case.printed[quantity]:
            return Reading(reading.value, f"at {name} = {value:.5g}")
    return Reading(reading.value, f"at {_VALUES_TRIED} values of {name}, {low:.5g} to {high:.5g}")


def _claim(setting: Setting, quantity: str, reading: Reading) -> Claim:
    paper, case = setting.paper, setting.case
    printed, computed = case.printed[quantity], reading.value
    agrees = printed == computed if isinstance(computed, str) else digits.agrees(printed, computed)
    cause = None if agrees or quantity not in case.causes else paper.causes[case.causes[quantity]]
    label = QUANTITIES[quantity].label.format(kind=setting.equilibrium.kind)
    return Claim(
        case.where, case.set, quantity, label, printed, computed, reading.detail, agrees, cause
    )
