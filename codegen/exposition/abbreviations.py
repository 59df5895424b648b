"""Shorten formulas by the constants that a derivation has named, such as k1 and R0."""

import sympy as sp

from hopfgen.codegen import algebra

# Trying every substitution on a longer formula takes longer than anyone would spend reading it.
_LONGEST_TRIED = 1500
_MOST_PIVOTS = 4


class Abbreviations:
    """Named constants. Each is used by solving it for one of its parameters, where that helps."""

    def __init__(self, defaults: algebra.Defaults) -> None:
        self.defaults = dict(defaults)
        self._meanings: dict[sp.Expr, sp.Expr] = {}
        self._pivots: list[dict[sp.Expr, sp.Expr]] = []

    def add(self, symbol: sp.Symbol, value: sp.Expr) -> None:
        self._meanings[symbol] = self.written_out(value)
        if (default := algebra.value_at(value, self.defaults)) is not None:
            self.defaults[symbol] = default
        parameters = sorted(value.free_symbols - self._meanings.keys(), key=str)
        solutions = {pivot: algebra.solved_for(value - symbol, pivot) for pivot in parameters}
        usable = [(pivot, s) for pivot, s in solutions.items() if s is not None]
        usable.sort(key=lambda item: algebra.size(item[1]))
        self._pivots.append(dict(usable[:_MOST_PIVOTS]))

    def written_out(self, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace(self._meanings)

    def shorten(self, expression: sp.Expr) -> sp.Expr:
        """Return an equal expression, factorised and as short as a greedy search finds."""
        if expression.is_Atom or algebra.size(expression) > _LONGEST_TRIED:
            return expression
        best = algebra.factored(self.written_out(expression))
        for pivots in self._pivots if algebra.size(best) <= _LONGEST_TRIED else ():
            present = best.free_symbols
            tried = (best.xreplace({p: s}) for p, s in pivots.items() if p in present)
            best = algebra.shortest(best, *map(algebra.factored, tried))
        return algebra.oriented(algebra.shortest(best, expression), self.defaults)
