"""Look for a history at which an expression is negative, in exact arithmetic."""

import random
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from sympy.polys.polyerrors import BasePolynomialError

from hopfgen.codegen import numbers
from hopfgen.codegen.partials import vanishing_with
from hopfgen.codegen.qualitative.context import Context, now
from hopfgen.codegen.symbols import lag_of, t

_RANDOM_TRIALS = 80
_SIZES = [sp.Integer(10) ** power for power in (0, 1, 2, 3, 4, 5, 6, 8, 12, -1, -2, -4, -8)]


@dataclass(frozen=True)
class Example:
    """The states at the times that matter. A continuous history can take any such values."""

    values: dict[sp.Expr, sp.Expr]
    # The same with every state that shares a value, to substitute.
    point: dict[sp.Expr, sp.Expr]
    # Whether the history is constant, so that the values hold at all times.
    is_constant: bool
    result: sp.Expr


@dataclass(frozen=True)
class Search:
    """A search at the set parameters, over histories without a negative state."""

    context: Context
    # Inequalities that an example must meet, and expressions that must have a value at it.
    hypotheses: Sequence[sp.Rel] = ()
    defined: Sequence[sp.Expr] = ()
    zero_now: Collection[str] = ()
    negative: Collection[str] = ()

    def negative_value(self, expression: sp.Expr) -> Example | None:
        """Return a history at which `expression` is negative, with values as round as possible."""
        everything = sp.Tuple(expression, *self.hypotheses, *self.defined, *map(now, self.zero_now))
        states, defaults = self.context.states_in(everything), self.context.defaults
        # Values at single times say nothing of an integral, or of where a varying lag points.
        is_constant = not all(lag_of(x.args[0]).xreplace(defaults).is_number for x in states)
        first: dict[sp.Expr, sp.Expr] = {}
        places = {
            x: now(x.name) if is_constant else first.setdefault(x.xreplace(defaults), x)
            for x in states
        }
        shown = {places[x] for x in self._relevant(expression)}

        def attempt(sizes: dict[sp.Expr, sp.Expr]) -> Example | None:
            values = {place: self._signed(place, size) for place, size in sizes.items()}
            point = {t: values.get(t, sp.S.Zero)} | {x: values[at] for x, at in places.items()}
            result = self.value(expression, point)
            if result is None or result >= 0 or not self._admits(point):
                return None
            listed = {place: value for place, value in values.items() if place in {*shown, t}}
            return Example(listed, point, is_constant, result)

        frozen = expression.xreplace(
            dict.fromkeys([*states, *expression.atoms(sp.Integral)], sp.Dummy())
        )
        unknowns = [*dict.fromkeys(places.values()), *[t] * frozen.has(t)]
        sizes = next(filter(attempt, self._trials(unknowns)), None)
        if sizes is None:
            return None
        for place in unknowns:
            rounder = (sizes | {place: size} for size in _SIZES[:5])
            sizes = next(filter(attempt, rounder), sizes)
        return attempt(sizes)

    def _relevant(self, expression: sp.Expr) -> list[sp.Expr]:
        return [
            *self.context.states_in(sp.Tuple(expression, *self.hypotheses)),
            *map(now, self.zero_now),
        ]

    def _signed(self, place: sp.Expr, size: sp.Expr) -> sp.Expr:
        if place.args == (t,) and place.name in self.zero_now:
            return sp.S.Zero
        return -size if place != t and place.name in self.negative else size

    def value(self, expression: sp.Expr, point: Mapping[sp.Expr, sp.Expr]) -> sp.Expr | None:
        """Return the real value at `point`, unless there is none or its sign is in doubt."""
        zeros = [x for x, value in point.items() if value == 0 and x != t]
        try:
            exact = _at(vanishing_with(expression, zeros), {**self.context.defaults, **point})
            exact = exact.replace(sp.Integral, _integrate)
            if exact.is_Rational:
                return exact
            value = exact.evalf(15, strict=True) if exact.is_number else sp.nan
        except (ArithmeticError, TypeError, ValueError, BasePolynomialError):
            return None
        return value if value.is_real else None

    def _admits(self, point: Mapping[sp.Expr, sp.Expr]) -> bool:
        for hypothesis in self.hypotheses:
            margin = self.value(self.context.written_out(hypothesis.gts - hypothesis.lts), point)
            if margin is None or margin < 0 or (margin == 0 and "=" not in hypothesis.rel_op):
                return False
        values = {**self.context.defaults, **point}
        try:
            return not any(_at(e, values).has(sp.nan, sp.zoo) for e in self.defined)
        except (ArithmeticError, TypeError, ValueError):
            return False

    def _trials(self, places: list[sp.Expr]) -> Iterator[dict[sp.Expr, sp.Expr]]:
        """Yield equal values, then powers of ten, and at last the model's constants among them."""
        generator = random.Random(0)
        plain = [*_SIZES, *[sp.S.Zero] * 4]
        yield from (dict.fromkeys(places, size) for size in _SIZES)
        for choices in (plain, plain + 2 * self.context.landmarks):
            for _ in range(_RANDOM_TRIALS):
                sizes = {place: generator.choice(choices) for place in places}
                yield sizes | ({t: sp.Integer(generator.randrange(400))} if t in sizes else {})


def _at(node: sp.Basic, values: Mapping[sp.Expr, sp.Expr]) -> sp.Basic:
    """Substitute, but refuse a number such as 2**(10**12), on which no budget could stop SymPy."""
    if node in values or not node.args:
        return values.get(node, node)
    arguments = [_at(argument, values) for argument in node.args]
    if isinstance(node, (sp.Pow, sp.exp, sp.sinh, sp.cosh)) and arguments[-1].is_number:
        numbers.check_exponent(arguments[-1])
    return node.func(*arguments)


def _integrate(integrand: sp.Expr, *limits: sp.Tuple) -> sp.Expr:
    """Integrate exactly, or give NaN: quadrature across a pole could fake an example."""
    for variable, low, high in limits:
        if low == high or not integrand.has(variable):
            integrand = integrand * (high - low)
            continue
        bottom = sp.denom(sp.together(integrand.replace(sp.exp, lambda _: sp.S.One))).as_poly(
            variable
        )
        is_elementary = all(isinstance(f, sp.exp) for f in integrand.atoms(sp.Function))
        if not is_elementary or bottom is None:
            return sp.nan
        if bottom.degree() > 0 and bottom.count_roots(min(low, high), max(low, high)):
            return sp.nan
        primitive = _primitive(integrand, variable)
        integrand = primitive.xreplace({variable: high}) - primitive.xreplace({variable: low})
    return integrand


@lru_cache(maxsize=64)
def _primitive(integrand: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    terms = (term.as_independent(variable, as_Add=False) for term in sp.Add.make_args(integrand))
    primitive = sp.Add(*(factor * sp.integrate(rest, variable) for factor, rest in terms))
    return sp.nan if primitive.has(sp.Integral) else primitive
