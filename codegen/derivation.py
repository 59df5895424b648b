"""What the generator derives from a model before any code is laid out."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import sympy as sp

from hopfgen.codegen.conservation import ConservedTotal, conserved_totals, steady_equations
from hopfgen.codegen.determinants import QuasiPolynomial, quasi_polynomial
from hopfgen.codegen.elimination import Elimination, eliminate
from hopfgen.codegen.equations import Equations
from hopfgen.codegen.next_generation import InfectionSplit, split_infections
from hopfgen.codegen.polynomials import NotEliminableError
from hopfgen.codegen.primitives import Floor, Step, lower
from hopfgen.codegen.stepping.dynamics import Dynamics
from hopfgen.codegen.symbols import t
from hopfgen.codegen.tape import Tape

Place = tuple[int, int, int]
Derivative = Callable[[Sequence[sp.Expr]], list[sp.Expr]]


class Derivation:
    """The mathematics of one model, staged on one tape. Each part is derived on first use."""

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self.tape = Tape(constants=equations.p)
        self.f = self.stage(equations.rhs)
        self.lags = self.stage(equations.lags)
        self.dynamics = Dynamics(equations, self.tape)

    def stage(self, expressions: Iterable[sp.Expr]) -> list[sp.Expr]:
        """Put expressions in x, p and t on the tape, and return their values."""
        return [self.tape.record(lower(expression)) for expression in expressions]

    def gradient(self, values: Sequence[sp.Expr], symbol: sp.Symbol) -> list[sp.Expr]:
        return self.tape.direction({symbol: sp.S.One})(values)

    def along(self, dx: Sequence[sp.Expr] = (), dp: Sequence[sp.Expr] = ()) -> Derivative:
        """Return the derivative along dp, and along dx in every slot alike."""
        seeds = {x: d for slot in self.equations.x for x, d in zip(slot, dx, strict=False)}
        return self.tape.direction(seeds | dict(zip(self.equations.p, dp, strict=False)))

    @cached_property
    def jacobian(self) -> dict[Place, sp.Expr]:
        """The entries of A (slot 0) and each B_k that are not zero, by (slot, row, column)."""
        used = self.equations.used_symbols(self.equations.rhs)
        entries = {
            (slot, row, column): entry
            for slot, symbols in enumerate(self.equations.x)
            for column, symbol in enumerate(symbols)
            if symbol in used
            for row, entry in enumerate(self.gradient(self.f, symbol))
            if entry != 0
        }
        return dict(sorted(entries.items()))

    @cached_property
    def lag_kinds(self) -> list[str]:
        return [
            "state" if self.equations.has_states(lag) else "time" if lag.has(t) else "constant"
            for lag in self.equations.lags[1:]
        ]

    @cached_property
    def gamma_means(self) -> list[sp.Expr]:
        means = dict.fromkeys(stage.mean for stage in self.equations.model.stages.values())
        return [self.equations.positional(mean) for mean in means]

    @cached_property
    def totals(self) -> tuple[ConservedTotal, ...]:
        return conserved_totals(self.equations) if self.equations.autonomous else ()

    @cached_property
    def steady(self) -> list[sp.Expr]:
        return steady_equations(self.equations, self.totals)

    @cached_property
    def elimination(self) -> Elimination | str:
        """The triangular chains, or the reason why there are none."""
        if not self.equations.autonomous:
            return "the model depends on time"
        try:
            return eliminate(self.steady, self.equations.x[0], self.equations.infected)
        except NotEliminableError as reason:
            return str(reason)

    @cached_property
    def infections(self) -> InfectionSplit:
        return split_infections(self.equations)

    @cached_property
    def characteristic(self) -> QuasiPolynomial | None:
        """det D in terms of the Jacobian entries, unless it is too long to write out."""
        return quasi_polynomial(self.jacobian, self.equations.size, len(self.lags))

    @cached_property
    def kinks(self) -> list[sp.Expr]:
        """Expressions in the states that vanish where f is not smooth."""
        kinked = {node for rate in self.equations.rhs for node in lower(rate).atoms(Step, Floor)}
        return [
            node.args[0] - (Floor(node.args[0] + sp.S.Half) if isinstance(node, Floor) else 0)
            for node in sorted(kinked, key=sp.default_sort_key)
            if self.equations.has_states(node)
        ]
