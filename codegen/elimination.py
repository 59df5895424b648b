"""Reduce rational equilibrium equations to triangular chains, for all parameter values at once.

The method is Wu's: factorise, split into cases, and remove one state at a time by
pseudo-division. Every equilibrium lies on a chain, provided that no pivot is zero.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from hopfgen import limits
from hopfgen.codegen.budget import within_budget
from hopfgen.codegen.polynomials import NotEliminableError, Polynomial, PolynomialRing

_MOST_CHAINS = 256
# Longer eliminants would cost more time to compile than they are worth.
_MOST_COMPILED_TERMS = 1200


@dataclass(frozen=True)
class Link:
    """A polynomial in one state, whose coefficients use only the states before it in the chain."""

    state: int
    coefficients: tuple[sp.Expr, ...]


@dataclass(frozen=True)
class Elimination:
    chains: tuple[tuple[Link, ...], ...]
    # Expressions in the parameters that the chains take to be non-zero.
    pivots: tuple[sp.Expr, ...]


def eliminate(
    steady: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], keep_longest: Sequence[int] = ()
) -> Elimination:
    """Triangularise `steady` = 0, preferring to end on one of the states in `keep_longest`.

    Raises NotEliminableError where the system is not rational or is too hard.
    """

    def attempt(keep_sums: bool) -> Elimination:
        ring = PolynomialRing(steady, unknowns, keep_sums=keep_sums)
        return _Eliminator(ring, keep_longest).run(steady)

    def both_attempts() -> Elimination:
        try:
            return attempt(keep_sums=False)
        except NotEliminableError:
            return attempt(keep_sums=True)

    try:
        return within_budget(both_attempts, limits.SYMBOLIC_SECONDS)
    except (TimeoutError, RecursionError):
        raise NotEliminableError(
            f"elimination did not finish within its budget of {limits.SYMBOLIC_SECONDS:g} s"
        ) from None


_Chain = tuple[tuple[int, Polynomial], ...]


class _Eliminator:
    def __init__(self, ring: PolynomialRing, keep_longest: Sequence[int]) -> None:
        self._ring = ring
        self._reluctance = {state: rank + 1 for rank, state in enumerate(keep_longest)}
        self._pivots: list[Polynomial] = []

    def run(self, steady: Sequence[sp.Expr]) -> Elimination:
        fractions = [self._ring.fraction(equation) for equation in steady]
        nonzero = [factor for _, bottom in fractions for factor in self._factors(bottom)]
        chains: list[_Chain] = []
        for chain in self._solve([[top] for top, _ in fractions], nonzero, fresh=len(fractions)):
            chains.append(chain)
            if len(chains) > _MOST_CHAINS:
                raise NotEliminableError(
                    f"the equilibria split into more than {_MOST_CHAINS} cases"
                )
        kept = [*self._pivots, *(polynomial for chain in chains for _, polynomial in chain)]
        if sum(map(len, kept)) > _MOST_COMPILED_TERMS:
            raise NotEliminableError("the polynomials grow too long")
        return Elimination(
            tuple(tuple(self._link(*link) for link in chain) for chain in chains),
            tuple(map(self._ring.expression, self._pivots)),
        )

    def _link(self, state: int, polynomial: Polynomial) -> Link:
        coefficients = self._ring.coefficients(polynomial, state)
        return Link(state, tuple(map(self._ring.expression, coefficients)))

    def _factors(self, polynomial: Polynomial, *, are_pivots: bool = False) -> list[Polynomial]:
        """Return the factors that hold a state, and note the others as pivots if asked."""
        factors = [factor for factor, _ in polynomial.factor()[1]]
        varying = [factor for factor in factors if any(self._ring.degrees(factor))]
        if are_pivots:
            self._pivots += [f for f in factors if f not in varying and f not in self._pivots]
        return sorted(varying, key=len)

    def _solve(
        self, system: list[list[Polynomial]], nonzero: list[Polynomial], fresh: int
    ) -> Iterator[_Chain]:
        """Yield chains for equations given as lists of factors; the first `fresh` are raw."""
        factorised = [
            self._factors(raw, are_pivots=True) for (raw,) in system[:fresh] if not raw.is_zero()
        ]
        system = [
            [f for f in factors if f not in nonzero] for factors in factorised + system[fresh:]
        ]
        if not system:
            yield ()
        elif not all(system):
            return
        elif splitting := [factors for factors in system if len(factors) > 1]:
            cases = min(splitting, key=lambda factors: sum(map(len, factors)))
            rest = [factors for factors in system if factors is not cases]
            for index, factor in enumerate(cases):
                others = [factors for factors in rest if factor not in factors]
                yield from self._solve([[factor], *others], nonzero + cases[:index], fresh=0)
        else:
            yield from self._reduce([factors[0] for factors in system], nonzero)

    def _reduce(self, system: list[Polynomial], nonzero: list[Polynomial]) -> Iterator[_Chain]:
        ring = self._ring
        divisor, state = self._choose(system, nonzero)
        *lower, lead = ring.coefficients(divisor, state)
        others = [polynomial for polynomial in system if polynomial is not divisor]
        touched = [polynomial for polynomial in others if ring.degrees(polynomial)[state]]
        untouched = [[polynomial] for polynomial in others if not ring.degrees(polynomial)[state]]

        doubtful = [f for f in self._factors(lead, are_pivots=bool(touched)) if f not in nonzero]
        if doubtful:
            remainder = divisor - lead * ring.generators[state] ** len(lower)
            without_lead = [[remainder], doubtful, *([polynomial] for polynomial in others)]
            yield from self._solve(without_lead, nonzero, fresh=1)

        known = nonzero + doubtful
        reduced = [[ring.pseudo_remainder(polynomial, divisor, state)] for polynomial in touched]
        if len(lower) > 1 and touched:
            yield from self._solve([*reduced, [divisor], *untouched], known, len(reduced))
        elif (carried := self._carry(known, divisor, state)) is not None:
            for chain in self._solve([*reduced, *untouched], carried, len(reduced)):
                yield (*chain, (state, divisor))

    def _carry(
        self, nonzero: list[Polynomial], divisor: Polynomial, state: int
    ) -> list[Polynomial] | None:
        """Restate what is non-zero without `state`; None where the divisor contradicts it."""
        carried = []
        for polynomial in nonzero:
            if not self._ring.degrees(polynomial)[state]:
                carried.append(polynomial)
            elif self._ring.degrees(divisor)[state] == 1:
                remainder = self._ring.pseudo_remainder(polynomial, divisor, state)
                if remainder.is_zero():
                    return None
                carried += self._factors(remainder)
        return carried

    def _choose(
        self, system: list[Polynomial], nonzero: list[Polynomial]
    ) -> tuple[Polynomial, int]:
        """Pick the division that is linear, splits into no cases and adds the fewest terms."""
        ring = self._ring
        degrees = [ring.degrees(polynomial) for polynomial in system]
        uses = [sum(map(bool, column)) for column in zip(*degrees, strict=True)]

        def cost(candidate: tuple[int, int]) -> tuple[int, ...]:
            row, state = candidate
            lead = ring.coefficients(system[row], state)[-1]
            doubtful = any(ring.degrees(lead)) and any(
                f not in nonzero for f in self._factors(lead)
            )
            return (
                degrees[row][state] if uses[state] > 1 else min(degrees[row][state], 2),
                doubtful,
                sum(map(bool, degrees[row])) > 1 and self._reluctance.get(state, 0),
                (len(system[row]) - 1) * (uses[state] - 1),
                len(lead),
            )

        candidates = [
            (r, s) for r, row in enumerate(degrees) for s, power in enumerate(row) if power
        ]
        row, state = min(candidates, key=cost)
        return system[row], state
