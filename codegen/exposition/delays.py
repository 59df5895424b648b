"""Write a model's lags in terms of independent delays."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy as sp

from hopfgen.codegen.exposition.naming import Label
from hopfgen.codegen.exposition.setting import Setting


@dataclass(frozen=True)
class Delay:
    symbol: sp.Symbol
    # Every lag holds a whole number of times `unit * symbol`.
    unit: sp.Rational
    # Whether it leaves the equilibrium and the coefficients alone.
    is_pure: bool


@dataclass(frozen=True)
class Delays:
    items: tuple[Delay, ...]
    # For each slot: its lag, and how many units of each delay make that up.
    lags: tuple[sp.Expr, ...]
    multiples: tuple[tuple[int, ...], ...]

    def lag(self, multiples: Sequence[int]) -> sp.Expr:
        return sp.Add(*(n * d.unit * d.symbol for n, d in zip(multiples, self.items, strict=True)))


def independent_delays(setting: Setting) -> Delays:
    """Keep lags such as tau1 + 2*tau2; name any other, which then counts as a delay of its own."""
    lags, in_rates = [sp.S.Zero], setting.equations.used_symbols(setting.equations.rhs)
    coefficients = {setting.equations.readable(symbol) for symbol in in_rates}
    coefficients |= {
        s for total in setting.totals for s in setting.sheet.meanings[total.value].free_symbols
    }
    for slot, positional in enumerate(setting.equations.lags[1:], start=1):
        lag = setting.at(positional, setting.star)
        if not _slopes(lag) or lag.has(*setting.star):
            setting.sheet.say("Give a name to the lag")
            is_tied = not lag.free_symbols.isdisjoint([*coefficients, *setting.star])
            lag = setting.sheet.define(Label("tau", (str(slot),)), lag, key=f"lag{slot}")
            coefficients |= {lag} if is_tied else set()
        lags.append(lag)
    slopes = [_slopes(lag) for lag in lags]
    declared = {sp.Symbol(name): place for place, name in enumerate(setting.model.parameters)}
    symbols = dict.fromkeys(symbol for slope in slopes for symbol in slope)
    items = tuple(
        Delay(s, common_unit(slope.get(s, 0) for slope in slopes), s not in coefficients)
        for s in sorted(symbols, key=lambda symbol: declared.get(symbol, len(declared)))
    )
    multiples = (tuple(int(slope.get(d.symbol, 0) / d.unit) for d in items) for slope in slopes)
    return Delays(items, tuple(lags), tuple(multiples))


def common_unit(multiples: Iterable[sp.Rational]) -> sp.Rational:
    """Return the greatest common divisor of fractions. SymPy's own stops early at 1."""
    fractions = [sp.Rational(multiple) for multiple in multiples]
    return sp.Rational(math.gcd(*(f.p for f in fractions)), math.lcm(*(f.q for f in fractions)))


def _slopes(lag: sp.Expr) -> dict[sp.Symbol, sp.Rational]:
    """Return the weights of a positive combination of symbols, and nothing for any other lag."""
    terms = [term.as_coeff_Mul() for term in sp.Add.make_args(lag)]
    is_plain = all(weight > 0 and symbol.is_Symbol for weight, symbol in terms)
    return {symbol: weight for weight, symbol in terms} if is_plain else {}
