"""The sections on qualitative results."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from hopfgen import limits
from hopfgen.codegen.budget import within_budget
from hopfgen.codegen.exposition.document import Prose
from hopfgen.codegen.exposition.naming import Label, Name, Rank
from hopfgen.codegen.exposition.printers import as_text
from hopfgen.codegen.exposition.setting import Setting
from hopfgen.codegen.latex import name_latex
from hopfgen.codegen.qualitative import (
    Context,
    Finding,
    Status,
    check_functional,
    orthant_invariance,
    total_population,
)
from hopfgen.codegen.qualitative.context import now
from hopfgen.codegen.sentences import sentence
from hopfgen.codegen.symbols import t


def write_qualitative(setting: Setting, functional: Any, assume: Sequence[Any]) -> None:
    sheet, context = setting.sheet, setting.context()
    sheet.section("qualitative", "Qualitative results")
    sheet.say(
        "A proof covers all parameter values that meet its assumptions; a parameter that is set "
        "to 0 or more is taken to stay so. An example is at the set values, unless it gives others."
    )
    sheet.section("orthant", "Positivity", level=2)
    orthant = _orthant(context)
    report(setting, orthant[0], has_example=len(orthant) == 1)
    for finding in orthant[1:]:
        report(setting, finding)
    sheet.section("population", "The total population", level=2)
    _population(setting, context, orthant[0])
    if functional is not None:
        sheet.section("lyapunov", "The Lyapunov functional", level=2)
        _functional(setting, context, functional, assume, orthant)


def report(setting: Setting, finding: Finding, *, has_example: bool = True) -> None:
    """Write a claim, whether it is proved, refuted or not decided, and on what grounds."""
    setting.findings[finding.key] = finding
    parts = ["Claim: ", *finding.claim]
    if finding.example and has_example:
        values = [sp.Eq(name, value, evaluate=False) for name, value in finding.example.items()]
        parts += sentence(" Refuted by this example: {}.", values)
    else:
        parts += [f" {finding.status.capitalize()}."]
    parts += [" ", *finding.reason] if finding.reason else []
    parts += [" This rests on"] if finding.assumptions else []
    setting.sheet.add(Prose(tuple(parts)))
    for assumption in finding.assumptions:
        setting.sheet.state(assumption.lhs, assumption.rel_op, assumption.rhs)


def finding_to_dict(finding: Finding) -> dict[str, Any]:
    return {
        "key": finding.key,
        "claim": Prose(finding.claim).text,
        "status": finding.status.value,
        "reason": Prose(finding.reason).text,
        "assumptions": list(map(as_text, finding.assumptions)),
        "example": {as_text(name): float(value) for name, value in finding.example.items()},
        "terms": list(map(as_text, finding.terms)),
    }


def _orthant(context: Context) -> tuple[Finding, ...]:
    try:
        return within_budget(lambda: orthant_invariance(context), limits.SYMBOLIC_SECONDS)
    except TimeoutError:
        return (_out_of_time("orthant", "The non-negative orthant is invariant."),)


def _out_of_time(key: str, claim: str) -> Finding:
    return Finding(key, sentence(claim), Status.UNDECIDED, sentence("The search ran out of time."))


def _total_symbol(setting: Setting) -> sp.Expr:
    """Use the model's own name for the total, if it has one."""
    model = setting.model
    total = sp.Add(*(now(state) for state in model.states if state not in model.stages))
    own = (name for name, value in setting.definitions.items() if value == total)
    name = next(own, getattr(total, "name", ""))
    if name:
        return now(name)
    is_taken = "N" in {*model.states, *model.parameters, *model.written.definitions}
    return setting.sheet.name(Label("N", ("total",) * is_taken, rank=Rank.STATE))


def _population(setting: Setting, context: Context, orthant: Finding) -> None:
    sheet, size = setting.sheet, _total_symbol(setting)
    latex = size.latex if isinstance(size, Name) else name_latex(size.name)
    start = sheet.name(Label(size.name, tail="_initial", phrase=f"{latex}(0)"))
    limit = sheet.name(Label(size.name, ("max",)))
    try:
        found = within_budget(
            lambda: total_population(context, size, start, limit), limits.SYMBOLIC_SECONDS
        )
    except TimeoutError:
        report(setting, _out_of_time("bound", "The total population is bounded above."))
        return
    sheet.say("Add the equations:")
    if found.total.is_Add:
        sheet.state(size, "=", found.total)
    label = Label(size.name, tail="_rate", phrase=f"{latex}'")
    sheet.define(label, found.derivative, key="population.derivative")
    report(setting, found.finding)
    if found.bound not in (None, start):
        sheet.say("So the region {} is positively invariant and attracts, where", size <= limit)
        sheet.define(limit, found.bound, key="population.bound")
    if found.envelope is not None:
        sheet.say("and by comparison")
        sheet.state(size, "<=", found.envelope)
    rests_on_states = any(map(context.states_in, found.finding.assumptions))
    if rests_on_states and orthant.status != Status.PROVED:
        sheet.say(
            "All this holds only while no state is negative, which the model does not assure."
        )


def _functional(
    setting: Setting,
    context: Context,
    functional: Any,
    assume: Sequence[Any],
    orthant: Sequence[Finding],
) -> None:
    sheet = setting.sheet
    checked = check_functional(context, functional, assume, orthant)
    sheet.say("Along solutions, the functional and its derivative are")
    symbol = sheet.define(Label("V", ("L",)), checked.functional, key="lyapunov")
    label = Label(symbol.name, tail="_rate", phrase=f"{symbol.latex}'")
    sheet.define(label, checked.derivative, key="lyapunov.derivative")
    if setting.model.expanded.jumps:
        sheet.warn("This is the derivative between jumps; the jumps themselves are not checked.")
    outside = checked.functional.xreplace(
        dict.fromkeys(checked.functional.atoms(sp.Integral), sp.S.One)
    )
    if any(state.args != (t,) for state in context.states_in(outside)):
        sheet.warn(
            "A delayed state stands outside the integrals, so this holds only after its lag."
        )
    for finding in checked.findings:
        report(setting, replace(finding, key=f"lyapunov.{finding.key}"))
