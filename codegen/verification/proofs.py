"""Prove the identities that the written formulas must meet, for all values of the parameters."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial

import sympy as sp

from hopfgen.codegen.budget import within_budget
from hopfgen.codegen.exposition import Exposition
from hopfgen.codegen.exposition.document import written_out
from hopfgen.codegen.polynomials import NotEliminableError
from hopfgen.codegen.verification.precise import UndefinedError
from hopfgen.codegen.verification.reference import Reference
from hopfgen.codegen.verification.results import PROOFS, Ledger
from hopfgen.codegen.verification.zeros import vanish

_SECONDS = 2
_FAMILY = re.compile(r"(disease_free|endemic|equilibrium)\d*\.")


def families(exposition: Exposition) -> list[str]:
    """Return the prefix of the keys of each family of equilibria."""
    return list(dict.fromkeys(match[0] for key in exposition if (match := _FAMILY.match(key))))


def prove_identities(ledger: Ledger, reference: Reference, exposition: Exposition) -> None:
    for name, proof in _Identities(reference, exposition).proofs():
        with ledger.attempt(PROOFS, name):
            try:
                holds = within_budget(proof, _SECONDS)
            except (TimeoutError, NotEliminableError, RecursionError):
                raise UndefinedError("the formulas are too long to multiply out") from None
            ledger.record(PROOFS, name, float(not holds), 0, "the sides differ as polynomials")


class _Identities:
    def __init__(self, reference: Reference, exposition: Exposition) -> None:
        self._reference, self._exposition = reference, exposition
        self._meanings = {step.symbol: step.value for step in map(exposition.step, exposition)}
        self._root = exposition.variables.root
        self._free = {*reference.p, *exposition.star, self._root}

    def proofs(self) -> Iterator[tuple[str, Callable[[], bool]]]:
        for family in families(self._exposition):
            name = family.rstrip(".").replace("_", "-")
            yield f"f = 0 ({name})", partial(self._is_at_rest, family)
        if "D" in self._exposition:
            yield "D linearises the equations", self._is_linearisation
        if "q" in self._exposition:
            yield "D q = 0 at every root of chi", partial(self._is_null, "q")
            yield "p D = 0 at every root of chi", partial(self._is_null, "v")
            yield "nu makes p D' q = 1", self._is_normalised

    def _is_at_rest(self, family: str) -> bool:
        steps, states = self._exposition.steps, self._reference.model.states
        solved = {x: steps[family + x].symbol for x in states if family + x in steps}
        polynomial = steps.get(f"{family}polynomial")
        if len(states) - len(solved) > (polynomial is not None):
            raise UndefinedError("it is given neither in closed form nor by one polynomial")
        unknown, condition = (polynomial.argument, polynomial.value) if polynomial else (None, 0)
        point = [solved.get(state, unknown) for state in states]
        rates = sp.Tuple(*self._reference.rates).xreplace(self._at(point))
        condition, *rates = written_out(sp.Tuple(condition, *rates), self._meanings)
        return vanish(rates, {*self._reference.p, unknown}, (condition, unknown))

    def _is_linearisation(self) -> bool:
        reference, rates = self._reference, sp.Matrix(self._reference.rates)
        own = self._root * sp.eye(len(rates))
        for lag, states in zip(reference.lags, reference.x, strict=True):
            own -= rates.jacobian(list(states)) * sp.exp(-self._root * lag)
        printed = self._anywhere(self._exposition["D"], self._free)
        return vanish(list(printed - own.xreplace(self._at(self._exposition.star))), self._free)

    def _is_null(self, key: str) -> bool:
        if not self._exposition[key].is_Matrix:
            raise UndefinedError("the vector is left as a linear solve")
        matrix, vector, factor = (self._staged(self._exposition[k]) for k in ("D", key, "chi"))
        product = matrix * vector if key == "q" else vector.T * matrix
        return vanish(list(product), self._free | self._slopes, (factor, self._root))

    def _is_normalised(self) -> bool:
        """This must hold for any q and v, so their entries stay unknowns."""
        right, left = (sp.Matrix(self._exposition.step(key).entries) for key in "qv")
        entries = {entry: sp.Dummy() for entry in right.free_symbols | left.free_symbols}
        slope = self._staged(self._exposition["D"]).diff(self._root)
        product = left.xreplace(entries).T * slope * right.xreplace(entries)
        normaliser = self._staged(self._exposition["normaliser"].xreplace(entries))
        return vanish(
            [product[0] - 1 / normaliser], {*self._free, *self._slopes, *entries.values()}
        )

    def _at(self, point: Sequence[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
        return {x: at for slot in self._reference.x for x, at in zip(slot, point, strict=True)}

    @cached_property
    def _slopes(self) -> set[sp.Expr]:
        """The named partial derivatives: the scalars that are written in terms of the states."""
        star = self._exposition.star
        return {name for name, v in self._meanings.items() if not v.is_Matrix and v.has(*star)}

    def _staged(self, formula: sp.Basic) -> sp.Basic:
        return self._anywhere(formula, self._free | self._slopes)

    def _anywhere(self, formula: sp.Basic, kept: set[sp.Expr]) -> sp.Basic:
        """Write a formula out at any equilibrium, with lambda in place of i omega."""
        meanings = {name: value for name, value in self._meanings.items() if name not in kept}
        omega = self._exposition.variables.omega
        return written_out(formula, meanings).xreplace({omega: -sp.I * self._root})
