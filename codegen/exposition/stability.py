"""The sections on each factor of a characteristic function, case by case."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from hopfgen.codegen.exposition.characteristic import Characteristic, NamedFactor
from hopfgen.codegen.exposition.crossings import Case, Crossings
from hopfgen.codegen.exposition.delays import Delays
from hopfgen.codegen.exposition.hurwitz import routh_hurwitz
from hopfgen.codegen.exposition.setting import Setting


@dataclass(frozen=True)
class Criteria:
    """What decides whether a factor has all its roots to the left of the axis."""

    factor: NamedFactor
    # Without delay it has, if all of these are positive.
    determinants: Sequence[sp.Expr]
    # The coefficients of the auxiliary polynomial; None if no single one covers all delays.
    auxiliary: Sequence[sp.Expr] | None


def stability(
    setting: Setting, found: Characteristic, delays: Delays, varied: Sequence[sp.Symbol]
) -> list[Criteria]:
    """Write the conditions at zero delay, and the crossings, of every factor."""
    criteria = []
    real = [factor for factor in found.factors if not factor.can_oscillate]
    for factor in real:
        (constant, _), *_ = factor.terms.values()
        criteria.append(Criteria(factor, [constant], [sp.S.One]))
    if real:
        roots = [-c.determinants[0] for c in criteria]
        opening = "Whatever the delays, the" if delays.items else "The"
        setting.sheet.say(opening + " real roots include {}.", roots)
    if setting.totals:
        setting.sheet.say(
            "Each conserved total has a root at 0, which has no bearing on stability."
        )
    others = [factor for factor in found.factors if factor.can_oscillate]
    for number, factor in enumerate(others, start=1):
        heading = f"Factor {number}: " if len(others) > 1 else ""
        criteria.append(_factor(setting, factor, delays, varied, heading))
    return criteria


def _factor(
    setting: Setting, factor: NamedFactor, delays: Delays, varied: Sequence[sp.Symbol], heading: str
) -> Criteria:
    def section(key: str, title: str) -> None:
        title = heading + title
        factor.sheet.section(key, title[0].upper() + title[1:], level=2)

    present = factor.exact.others
    symbols = [delays.items[index].symbol for index in present]
    first = "case 1, " * (len(present) > 1) + "no delay" if present else "Routh-Hurwitz conditions"
    section("hurwitz", first)
    if impure := [d.symbol for d in delays.items if not d.is_pure and d.symbol in symbols]:
        factor.sheet.say("Where {} is set to 0, do so inside the coefficients too.", impure)
    determinants = routh_hurwitz(setting, factor)
    if not present:
        return Criteria(factor, determinants, [sp.S.One])
    if len(present) == 1:
        section("crossings", "crossings of the imaginary axis")
        crossings = Crossings(setting, factor.sheet, delays, Case(tuple(present)))
        return Criteria(factor, determinants, crossings.write(factor))

    chosen = [i for i in present if delays.items[i].symbol in varied] or present[:1]
    for number, (title, case) in enumerate(_cases(present, chosen), start=2):
        section(f"case{number}", f"case {number}, {title}")
        sheet = factor.sheet.within(f"case{number}", str(number))
        _describe(setting, case, delays, present)
        Crossings(setting, sheet, delays, case).write(factor)
    return Criteria(factor, determinants, None)


def _cases(present: Sequence[int], chosen: Sequence[int]) -> Iterator[tuple[str, Case]]:
    """For two delays: each alone, both equal, and one varied with the other fixed."""
    for index in present:
        yield "one delay alone", Case((index,), tuple(i for i in present if i != index))
    yield "equal delays", Case(tuple(present))
    moving = chosen if len(chosen) < len(present) else chosen[:1]
    yield "unequal delays", Case(tuple(moving))


def _describe(setting: Setting, case: Case, delays: Delays, present: Sequence[int]) -> None:
    first, *tied = (delays.items[index].symbol for index in case.varied)
    zero = [sp.Eq(delays.items[index].symbol, 0) for index in case.zero]
    relations = [*zero, *(sp.Eq(symbol, first) for symbol in tied)]
    fixed = [delays.items[i].symbol for i in present if i not in case.varied + case.zero]
    wording = "Let {} vary" + ", with {}" * bool(relations) + ", and hold {} fixed" * bool(fixed)
    setting.sheet.say(f"{wording}.", first, *filter(None, (relations, fixed)))
