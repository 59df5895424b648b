"""Whether R0 < 1 makes the disease-free equilibrium stable at every delay."""

import cmath
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np
import sympy as sp

from hopfgen import limits
from hopfgen.codegen import algebra
from hopfgen.codegen.budget import within_budget
from hopfgen.codegen.exposition.delays import Delays
from hopfgen.codegen.exposition.naming import Name
from hopfgen.codegen.exposition.setting import Setting
from hopfgen.codegen.exposition.stability import Criteria
from hopfgen.codegen.qualitative import Context, Finding, Status
from hopfgen.codegen.qualitative.proofs import inequalities
from hopfgen.codegen.qualitative.signs import Prover, slack
from hopfgen.codegen.sentences import sentence
from hopfgen.errors import InputError

_KEY = "threshold"


def threshold(setting: Setting, r0: Name, criteria: Sequence[Criteria], delays: Delays) -> Finding:
    """Prove it from the signs of the criteria, or find a delay with a root on the axis."""
    scope = " at every delay" if delays.items else ""
    claim = sentence("If {}, this equilibrium is locally stable{}.", r0 < 1, scope)
    context = setting.context()

    def decide() -> Finding:
        pivots = setting.abbreviations.pivots.get(r0, {})
        for change in _below_threshold(context, r0, pivots):
            if example := _crossing(setting, criteria, delays, {**context.defaults, **change}):
                size = sp.N(context.written_out(r0).xreplace({**context.defaults, **change}), 6)
                reason = sentence("There {}, and a pair of roots is on the axis.", sp.Eq(r0, size))
                return Finding(_KEY, claim, Status.REFUTED, reason, example=change | example)
        for below in _parametrisations(setting, context, r0):
            conditions = _conditions(setting, context, criteria, below)
            if conditions is not None:
                reason = sentence(
                    "For positive parameters it is stable without delay, and no root can cross "
                    "the axis."
                    if delays.items
                    else "For positive parameters it meets the Routh-Hurwitz conditions."
                )
                return Finding(_KEY, claim, Status.PROVED, reason, conditions)
        return Finding(_KEY, claim, Status.UNDECIDED)

    try:
        return within_budget(decide, limits.SYMBOLIC_SECONDS / 4)
    except (TimeoutError, InputError):
        return Finding(_KEY, claim, Status.UNDECIDED, sentence("The formulas are too long."))


def _parametrisations(
    setting: Setting, context: Context, r0: Name
) -> Iterator[dict[sp.Expr, sp.Expr]]:
    """Solve R0, or each of the numbers of which it is the largest, for one parameter.

    Putting 1/(1 + s) for the number then covers exactly its values between 0 and 1.
    """
    value = setting.sheet.meanings[r0]
    numbers = value.args if isinstance(value, sp.Max) else [r0]
    options = [
        [
            (pivot, context.written_out(formula.xreplace({number: 1 / (1 + slack())})))
            for pivot, formula in setting.abbreviations.pivots[number].items()
        ]
        for number in numbers
    ]
    for choice in map(dict, product(*options)):
        if len(choice) == len(numbers) and not sp.Tuple(*choice.values()).has(*choice):
            yield choice
    yield {}


def _conditions(
    setting: Setting, context: Context, criteria: Sequence[Criteria], below: dict[sp.Expr, sp.Expr]
) -> tuple[sp.Rel, ...] | None:
    """Return what makes every criterion positive, if that is so at the set parameters."""
    prover, conditions = Prover(context.defaults, is_strict=True), set[sp.Expr]()

    def holds(condition: sp.Expr) -> bool:
        """Unless R0 < 1 has been put in, a condition would restate it, or contradict it."""
        return bool(below) and (algebra.value_at(condition, context.defaults) or 0) > 0

    zero_roots = sum(c.factor.exact.multiplicity for c in criteria if c.determinants == [0])
    if zero_roots > len(setting.totals):
        return None
    for criterion in (c for c in criteria if c.determinants != [0]):
        if criterion.auxiliary is None:
            return None
        for staged in (*criterion.determinants, *criterion.auxiliary):
            value = algebra.factored(setting.sheet.written_out(staged).xreplace(below))
            needed = prover.nonnegative(value)
            is_zero = value == 0 and staged in criterion.determinants
            if is_zero or needed is None or not all(map(holds, needed)):
                return None
            conditions |= needed
    return inequalities(context, frozenset(conditions), strict=True)


def _below_threshold(
    context: Context, r0: Name, pivots: Mapping[sp.Expr, sp.Expr]
) -> list[dict[sp.Expr, sp.Expr]]:
    """Return no change if R0 < 1 as set, and else round values of one parameter that make it so."""

    def is_below(change: dict[sp.Expr, sp.Expr]) -> bool:
        value = algebra.value_at(context.written_out(r0), {**context.defaults, **change})
        return value is not None and 0 <= value < 1

    changes: list[dict[sp.Expr, sp.Expr]] = [{}]
    for pivot, formula in pivots.items():
        half = algebra.value_at(
            context.written_out(formula.xreplace({r0: sp.S.Half})), context.defaults
        )
        changes += [{pivot: sp.Rational(f"{half:.0e}")}] if half and half > 0 else []
    return list(filter(is_below, changes))


def _crossing(
    setting: Setting, criteria: Sequence[Criteria], delays: Delays, values: algebra.Defaults
) -> dict[sp.Expr, sp.Expr] | None:
    """Return a critical delay of a factor P + Q exp(-lambda tau) with |P(0)| < |Q(0)|."""

    def falling(coefficients: Sequence[sp.Expr]) -> list[float | None]:
        return [algebra.value_at(setting.sheet.written_out(c), values) for c in coefficients[::-1]]

    for criterion in criteria:
        terms = criterion.factor.terms
        if len(terms) != 2 or criterion.auxiliary is None:
            continue
        (_, p), (powers, q) = terms.items()
        (index,) = criterion.factor.exact.others
        rows = [falling(row) for row in (criterion.auxiliary, p, q)]
        if not delays.items[index].is_pure or any(None in row for row in rows):
            continue
        h, without, delayed = (np.array(row, float) for row in rows)
        if h[-1] < 0:
            root = 1j * max(z.real for z in np.roots(h) if z.imag == 0) ** 0.5
            angle = -cmath.phase(-np.polyval(without, root) / np.polyval(delayed, root))
            lag = angle % cmath.tau / root.imag
            delay = delays.items[index]
            return {delay.symbol: sp.Float(lag / float(powers[index] * delay.unit), 6)}
    return None
