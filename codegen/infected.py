"""Complete the list of infected states with those that carry the infection back to them."""

from collections.abc import Collection, Sequence

import sympy as sp

from hopfgen.codegen.terms import Term, additive_terms, is_loss


def with_carriers(
    declared: Sequence[int],
    states: Sequence[sp.Symbol],
    rates: Sequence[sp.Expr],
    defaults: dict[sp.Symbol, float],
) -> list[int]:
    """Return `declared`, then each state that only disease fills and that feeds disease in turn.

    Recovered people who relapse, and the stages of a distributed delay, are such states. R0
    would be wrong without them. `rates` are the right-hand sides at rest.
    """
    if not declared:
        return []
    varying = set(states)
    terms = [
        additive_terms(r, lambda part: not varying.isdisjoint(part.free_symbols)) for r in rates
    ]

    def remaining(row: int, empty: Collection[int]) -> list[Term]:
        zeros = {states[index]: sp.S.Zero for index in empty}
        return [term for term in terms[row] if term.core.xreplace(zeros) != 0]

    def is_fed_by(row: int, sources: Collection[int]) -> bool:
        """Whether all gains come from `sources`, and no loss involves another state."""
        losses = [term for term in terms[row] if is_loss(term.coefficient, defaults)]
        return (
            len(losses) < len(terms[row])
            and all(term in losses for term in remaining(row, sources))
            and all(term.core.free_symbols & varying == {states[row]} for term in losses)
        )

    fed = set(declared)
    while added := {row for row in range(len(states)) if row not in fed and is_fed_by(row, fed)}:
        fed |= added

    infected = list(declared)
    while added := {
        index
        for row in infected
        for term in remaining(row, infected)
        for index in fed.difference(infected)
        if term.core.xreplace({states[index]: sp.S.Zero}) == 0
    }:
        infected += sorted(added)
    return infected
