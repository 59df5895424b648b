"""Shorten formulas by the constants that a derivation has named, such as k1 and R0."""

import sympy as sp

from hopfgen.codegen import algebra
from hopfgen.codegen.partials import Undefined

# Trying every substitution on a longer formula takes longer than anyone would spend reading it.
_LONGEST_TRIED = 1500
_MOST_PIVOTS = 4


class Abbreviations:
    """Named constants. Each is used by solving it for one of its parameters, where that helps."""

    def __init__(self, defaults: algebra.Defaults) -> None:
        self.defaults = dict(defaults)
        self._meanings: dict[sp.Expr, sp.Expr] = {}
        # For each constant: some of its parameters, each in terms of it and the others.
        self.pivots: dict[sp.Expr, dict[sp.Expr, sp.Expr]] = {}

    def add(self, symbol: sp.Symbol, value: sp.Expr) -> None:
        self._meanings[symbol] = self.written_out(value)
        if (default := algebra.value_at(value, self.defaults)) is not None:
            self.defaults[symbol] = default
        parameters = sorted(self._ingredients(value), key=str)
        is_root = value.is_Pow and value.exp == sp.S.Half
        relation = value**2 - symbol**2 if is_root else value - symbol
        solutions = {pivot: algebra.solved_for(relation, pivot) for pivot in parameters}
        usable = [(pivot, s) for pivot, s in solutions.items() if s is not None]
        usable.sort(key=lambda item: algebra.size(item[1]))
        self.pivots[symbol] = dict(usable[:_MOST_PIVOTS])

    def _ingredients(self, expression: sp.Expr) -> set[sp.Expr]:
        return expression.atoms(sp.Symbol, Undefined) - self._meanings.keys()

    def written_out(self, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace(self._meanings)

    def shorten(self, expression: sp.Expr) -> sp.Expr:
        """Return an equal expression, factorised and as short as a greedy search finds."""
        if expression.is_Atom or algebra.size(expression) > _LONGEST_TRIED:
            return expression
        best = algebra.factored(self.written_out(expression))
        if algebra.size(best) <= _LONGEST_TRIED:
            # Sums go into each factor on its own merits; a ratio such as R0 into all or none.
            sums = [symbol for symbol in self.pivots if self._meanings[symbol].is_Add]
            powers = (f.args if f.is_Pow else (f, 1) for f in sp.Mul.make_args(best))
            best = sp.Mul(*(self._greedy(base, sums) ** power for base, power in powers))
            best = self._greedy(best, [symbol for symbol in self.pivots if symbol not in sums])
        return algebra.oriented(algebra.shortest(best, expression), self.defaults)

    def _greedy(self, best: sp.Expr, symbols: list[sp.Expr]) -> sp.Expr:
        for symbol in symbols:
            present = self._ingredients(best)
            usable = ({p: value} for p, value in self.pivots[symbol].items() if p in present)
            tried = (algebra.factored(best.xreplace(change)) for change in usable)
            # A formula that gains a parameter on which it does not depend would mislead.
            best = algebra.shortest(best, *(f for f in tried if self._ingredients(f) <= present))
        return best
