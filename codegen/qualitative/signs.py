"""Prove the sign of an expression, and find what that asks of the parameters.

The rules are few, and each is sound: products and sums of terms of known sign, squares, and a
handful of functions. Failure to find a proof therefore says nothing.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef

from hopfgen.codegen import algebra
from hopfgen.codegen.partials import Undefined
from hopfgen.codegen.symbols import shifted, t
from hopfgen.codegen.terms import additive_terms, by_core

# Expressions that a proof needs to be non-negative.
Conditions: TypeAlias = frozenset[sp.Expr]
# For each sign, 1 or -1, that an expression can be shown to have: the conditions for it.
Signs: TypeAlias = dict[int, Conditions]
# An expression rewritten, and what each new non-negative variable in it stands for.
_Form: TypeAlias = tuple[sp.Expr, dict[sp.Expr, sp.Expr]]

_ALWAYS: Conditions = frozenset()
_NEVER_NEGATIVE = (sp.exp, sp.cosh, sp.Abs, sp.Heaviside)
_SIGN_KEEPING = (sp.tanh, sp.atan, sp.sinh, sp.asinh, sp.erf, sp.sign)
_MOST_SQUARES = 4
_LONGEST_SQUARE = 100


def varies(expression: sp.Basic) -> bool:
    """Whether it depends on time, or on a variable that a proof has introduced."""
    return any(symbol == t or symbol.is_Dummy for symbol in expression.free_symbols)


def slack() -> sp.Dummy:
    return sp.Dummy(nonnegative=True)


@dataclass(frozen=True)
class Prover:
    """Takes as non-negative: time, the states named, and each parameter that is so as set."""

    defaults: Mapping[sp.Expr, sp.Rational]
    states: Collection[str] = ()
    # Further expressions that are taken to be non-negative, at every time.
    hypotheses: Sequence[sp.Expr] = ()
    # With positive parameters and strict conditions, a strict proof shows a strict sign.
    is_strict: bool = False
    _asks: bool = True
    _known: dict[sp.Expr, Signs] = field(default_factory=dict, init=False, compare=False)

    def nonnegative(self, expression: sp.Expr) -> Conditions | None:
        """Return the conditions under which `expression` >= 0 wherever it is defined."""
        proofs = []
        for form, meanings in self._forms(expression):
            conditions = self._signs(form).get(1)
            if conditions is not None:
                proofs.append(frozenset(c.xreplace(meanings) for c in conditions))
                if not any(map(self._is_open, proofs[-1])):
                    break
        best = min(proofs, key=self._cost, default=None)
        return None if best is None else frozenset(filter(self._is_open, best))

    def is_evident(self, expression: sp.Expr) -> bool:
        """Whether `expression` >= 0 follows from the signs of the parameters and states alone."""
        return 1 in self._signs_unasked(expression)

    def fails(self, condition: sp.Expr) -> bool:
        """Whether a condition is known to be false at the set parameters."""
        value = algebra.value_at(condition, self.defaults)
        return value is not None and value < 0

    def _cost(self, conditions: Conditions) -> tuple[int, int, int]:
        unknown = [c for c in conditions if self._is_open(c)]
        return sum(map(self.fails, unknown)), len(unknown), sum(map(algebra.size, unknown))

    def _is_open(self, condition: sp.Expr) -> bool:
        """Whether a condition is more than a hypothesis restated."""
        implied = (form for h in self.hypotheses for form in (condition / h, condition - h))
        return not any(map(self.is_evident, implied))

    def _forms(self, expression: sp.Expr) -> Iterator[_Form]:
        """Yield `expression`, then with bounds and with one or two hypotheses put in."""
        yield expression, {}
        bounded = {wave: _between(-1, 1) for wave in expression.atoms(sp.sin, sp.cos)}
        bounded |= {log: log.args[0] - 1 - slack() for log in expression.atoms(sp.log)}
        if bounded and not self.is_strict:
            yield expression.xreplace(bounded), {}
        instances = self._instances(expression)
        singles = [(h, form) for h in instances for form in _substitutions(expression, h)]
        yield from (form for _, form in singles)
        for used, (form, meanings) in singles:
            for hypothesis in instances[instances.index(used) + 1 :]:
                yield from ((f, meanings | m) for f, m in _substitutions(form, hypothesis))

    def _instances(self, expression: sp.Expr) -> list[sp.Expr]:
        applied = expression.atoms(AppliedUndef) - expression.atoms(Undefined)
        times = sorted({t, *(state.args[0] for state in applied)}, key=sp.default_sort_key)
        return list(dict.fromkeys(shifted(h, time) for h in self.hypotheses for time in times))

    def _signs_unasked(self, expression: sp.Expr) -> Signs:
        return self._unasking._signs(expression)

    @cached_property
    def _unasking(self) -> "Prover":
        return replace(self, hypotheses=(), _asks=False) if self._asks else self

    def _signs(self, expression: sp.Expr) -> Signs:
        if expression not in self._known:
            forms = dict.fromkeys((expression, algebra.factored(expression)))
            self._known[expression] = self._either(map(self._product, forms))
        return self._known[expression]

    def _either(self, alternatives: Iterable[Signs]) -> Signs:
        best: Signs = {}
        for signs in alternatives:
            for sign, conditions in signs.items():
                best[sign] = min(best.get(sign, conditions), conditions, key=self._cost)
        return best

    def _product(self, product: sp.Expr) -> Signs:
        if product == 0:
            return {1: _ALWAYS, -1: _ALWAYS}
        factors = sp.Mul.make_args(product)
        constant = sp.Mul(*(factor for factor in factors if not varies(factor)))
        if self._asks:
            parts = [self._constant(constant), *map(self._factor, filter(varies, factors))]
        else:
            parts = list(map(self._factor, factors))
        signs: Signs = {1: _ALWAYS}
        for part in parts:
            signs = self._either({a * b: signs[a] | part[b]} for a in signs for b in part)
        return signs

    def _constant(self, constant: sp.Expr) -> Signs:
        """Ask of the parameters whatever is not evident about the sign of a constant."""
        sign, doubtful, assumed = 1, sp.S.One, _ALWAYS
        if evident := self._signs_unasked(constant):
            return evident
        for factor in sp.Mul.make_args(algebra.factored(constant)):
            base, power = factor.as_base_exp()
            if evident := self._signs_unasked(factor):
                sign *= max(evident)
            elif isinstance(base, Undefined):
                assumed |= {base}
            else:
                doubtful *= base if power.is_Integer and power.is_odd else factor
        if doubtful == 1:
            return {sign: assumed}
        return {sign: assumed | {doubtful}, -sign: assumed | {-doubtful}}

    def _factor(self, factor: sp.Expr) -> Signs:
        if factor.is_number:
            return (
                {1: _ALWAYS} if factor.is_positive else {-1: _ALWAYS} if factor.is_negative else {}
            )
        if factor.is_Symbol:
            is_known = factor == t or factor.is_nonnegative or self.defaults.get(factor, -1) >= 0
            return {1: _ALWAYS} if is_known else {}
        if factor.is_Add:
            return self._sum(factor)
        if factor.is_Pow:
            return self._power(*factor.args)
        if isinstance(factor, Undefined):
            return {1: frozenset([factor])} if self._asks else {}
        if isinstance(factor, AppliedUndef):
            return {1: _ALWAYS} if factor.name in self.states else {}
        return self._integral(factor) if isinstance(factor, sp.Integral) else self._function(factor)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Signs:
        if exponent.is_even and not self.is_strict:
            return {1: _ALWAYS}
        signs = self._signs(base)
        if exponent.is_even:
            return self._either({1: conditions} for conditions in signs.values())
        return signs if exponent.is_odd else _only(1, signs)

    def _function(self, value: sp.Expr) -> Signs:
        if isinstance(value, sp.exp) or (isinstance(value, _NEVER_NEGATIVE) and not self.is_strict):
            return {1: _ALWAYS}
        if isinstance(value, _SIGN_KEEPING):
            return self._signs(value.args[0])
        if isinstance(value, sp.log):
            return self._signs(value.args[0] - 1)
        if isinstance(value, sp.Piecewise):
            return _all(self._signs(branch) for branch, _ in value.args)
        if isinstance(value, (sp.Max, sp.Min)):
            each = [self._signs(argument) for argument in value.args]
            enough = 1 if isinstance(value, sp.Max) else -1
            return self._either([_all(each), *(_only(enough, signs) for signs in each)])
        return {}

    def _sum(self, total: sp.Expr) -> Signs:
        if not self._asks:
            return _all(map(self._signs, total.args))
        terms = by_core(additive_terms(total, varies))
        termwise = _all(self._product(coefficient * core) for core, coefficient in terms.items())
        if self.is_strict or _ALWAYS in termwise.values():
            return termwise
        return self._either([termwise, self._as_square(total)])

    def _as_square(self, total: sp.Expr) -> Signs:
        """a x**2 + b x + c has the sign of a and c, if they share it and b**2 <= 4 a c."""
        states = sorted(total.atoms(AppliedUndef), key=sp.default_sort_key)
        is_small = len(states) <= _MOST_SQUARES and algebra.size(total) <= _LONGEST_SQUARE
        for state in states if is_small and not total.has(Undefined, sp.Integral) else ():
            coefficients = algebra.coefficients_in(total, state)
            if coefficients is not None and len(coefficients) == 3:
                c, b, a = coefficients
                ends = _all([self._signs(a), self._signs(c)])
                gap = self._signs(4 * a * c - b**2).get(1) if ends else None
                return {} if gap is None else {sign: ends[sign] | gap for sign in ends}
        return {}

    def _integral(self, integral: sp.Integral) -> Signs:
        *inner, (variable, low, high) = integral.limits
        integrand = sp.Integral(integral.function, *inner) if inner else integral.function
        length, proofs = self._signs(high - low).get(1), []
        for point in (high - slack(), low + slack()) if length is not None else ():
            if (conditions := self.nonnegative(integrand.xreplace({variable: point}))) is not None:
                proofs.append({1: conditions | (length or _ALWAYS)})
        # Up to a state, it is enough that the integrand changes sign at the lower limit.
        start = self._signs(low).get(1)
        if isinstance(high, AppliedUndef) and not integrand.has(high) and start is not None:
            # Between the limits, only properties of undefined functions are sure to hold.
            everywhere = [h for h in self.hypotheses if h.has(Undefined)]
            outward = replace(self, hypotheses=everywhere).nonnegative(
                (high - low) * integrand.xreplace({variable: high})
            )
            proofs += [] if outward is None else [{1: outward | start}]
        return self._either(proofs)


def _substitutions(expression: sp.Expr, hypothesis: sp.Expr) -> Iterator[_Form]:
    """Solve `hypothesis` = slack for an undefined function, or else a state, and put that in."""
    outside = expression.xreplace({part: sp.Dummy() for part in expression.atoms(sp.Integral)})
    pivots = hypothesis.atoms(Undefined) or hypothesis.atoms(AppliedUndef)
    for pivot in sorted(filter(outside.has, pivots), key=sp.default_sort_key):
        excess = slack()
        if (value := algebra.solved_for(hypothesis - excess, pivot)) is not None:
            yield expression.xreplace({pivot: value}), {excess: hypothesis}


def _between(low: int, high: int) -> sp.Expr:
    weight = slack()
    return (high + low * weight) / (1 + weight)


def _only(sign: int, signs: Signs) -> Signs:
    return {sign: signs[sign]} if sign in signs else {}


def _all(each: Iterable[Signs]) -> Signs:
    shared: Signs = {1: _ALWAYS, -1: _ALWAYS}
    for signs in each:
        shared = {sign: shared[sign] | signs[sign] for sign in shared if sign in signs}
        if not shared:
            break
    return shared
