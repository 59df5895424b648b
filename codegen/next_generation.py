"""Tell new infections from transitions, for the next-generation matrix."""

from dataclasses import dataclass

import sympy as sp

from hopfgen.codegen.equations import Equations
from hopfgen.codegen.terms import Term, additive_terms, is_loss
from hopfgen.codegen.text import to_text


@dataclass(frozen=True)
class InfectionSplit:
    """For each infected state at rest, its derivative is new_infections - transitions."""

    new_infections: tuple[sp.Expr, ...]
    transitions: tuple[sp.Expr, ...]
    # One remark for each state added to the infected, and each term that could count either way.
    ambiguities: tuple[str, ...]


def split_infections(equations: Equations) -> InfectionSplit:
    """Use the model's own `new_infections` if it has them; else classify term by term."""
    model = equations.model
    rates = [equations.at_rest(equations.rhs[index]) for index in equations.infected]
    names = [model.states[index] for index in equations.infected]
    remarks = [
        f"{name} is counted among the infected states, as the infection returns through it."
        for name in names
        if name not in model.infected and name not in model.stages
    ]
    if given := model.expanded.new_infections:
        new = [
            equations.at_rest(equations.positional(given.get(state, sp.S.Zero))) for state in names
        ]
    else:
        classifier = _Classifier(equations, rates)
        new = [classifier.new_infections(row) for row in range(len(rates))]
        remarks += classifier.ambiguities
    transitions = tuple(gain - rate for gain, rate in zip(new, rates, strict=True))
    return InfectionSplit(tuple(new), transitions, tuple(remarks))


def _mirrors(term: Term, gain: Term) -> bool:
    """Whether a term looks like the same flow as `gain`: the same states, and a shared rate."""
    rate = gain.coefficient.free_symbols
    return term.core == gain.core and bool(rate & term.coefficient.free_symbols or not rate)


class _Classifier:
    def __init__(self, equations: Equations, rates: list[sp.Expr]) -> None:
        self._equations = equations
        self._infected = [equations.x[0][index] for index in equations.infected]
        self._uninfected = set(equations.x[0]) - set(self._infected)
        self._names = dict(zip(equations.x[0], equations.model.states, strict=True))
        self._healthy_losses = [
            -term.value
            for state, rate in zip(equations.x[0], equations.rhs, strict=True)
            if state in self._uninfected
            for term in additive_terms(equations.at_rest(rate), equations.has_states)
        ]
        self._terms = [additive_terms(rate, equations.has_states) for rate in rates]
        self.ambiguities: list[str] = []

    def new_infections(self, row: int) -> sp.Expr:
        terms = [term for term in self._terms[row] if term.core.has(*self._infected)]
        contacts = [
            term for term in terms if not self._uninfected.isdisjoint(term.core.free_symbols)
        ]
        # A loss that mirrors a contact, as when latency is a fixed delay, nets off against it.
        gains = [term for term in contacts if not self._is_loss(term)]
        new = [term.value for term in contacts if any(_mirrors(term, gain) for gain in gains)]
        others = (term for term in terms if term not in contacts and not self._is_loss(term))
        return sp.Add(*new, *(term.value for term in others if self._infects(term, row)))

    def _is_loss(self, term: Term) -> bool:
        return is_loss(term.coefficient, self._equations.defaults)

    def _infects(self, gain: Term, row: int) -> bool:
        """Classify a gain that involves infected states only."""
        stages = self._equations.model.stages
        if any(self._names.get(state) in stages for state in (gain.core, self._infected[row])):
            return False
        # Newborns who are infected instead of susceptible: vertical transmission.
        is_diverted = gain.value in self._healthy_losses
        if self._is_transfer(gain, row) and not is_diverted:
            return False
        # In beta*(N - S_eliminated)*I, each linear gain comes with a nonlinear loss.
        rate = gain.coefficient.free_symbols
        saturates = any(
            self._is_loss(term)
            and term.core != gain.core
            and term.core.has(gain.core)
            and rate & term.coefficient.free_symbols
            for term in self._terms[row]
        )
        if saturates or gain.core not in self._infected:
            return True
        is_new = is_diverted or gain.core == self._infected[row]
        self.ambiguities.append(
            f"{to_text(self._equations.readable(gain.value))} in the equation of "
            f"{self._names[self._infected[row]]} was counted as "
            f"{'new infections' if is_new else 'a transition'}. The other choice changes R0, "
            "though not the threshold R0 = 1; give `new_infections` to decide."
        )
        return bool(is_new)

    def _is_transfer(self, gain: Term, row: int) -> bool:
        return any(
            self._is_loss(term) and _mirrors(term, gain)
            for other, terms in enumerate(self._terms)
            if other != row
            for term in terms
        )
