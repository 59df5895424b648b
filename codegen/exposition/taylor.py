"""The partial derivatives of the nonlinear flows at the starred equilibrium."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, permutations

import sympy as sp
from sympy.core.function import AppliedUndef

from hopfgen.codegen import algebra
from hopfgen.codegen.exposition.flows import Flow
from hopfgen.codegen.exposition.naming import Label
from hopfgen.codegen.exposition.setting import Setting, starred
from hopfgen.codegen.partials import derivative, subscript
from hopfgen.codegen.symbols import lag_of, shifted, t

_LONGEST_FACTORED = 400


@dataclass(frozen=True)
class Argument:
    """What a flow depends on: a state, or a named sum of states such as N, at one time."""

    name: str
    slot: int
    # The weight of each state in it.
    weights: dict[int, sp.Expr]
    # It, as the model writes it, and at the equilibrium.
    written: sp.Expr
    resting: sp.Expr


class Function:
    """A nonlinear function, with a name for each partial derivative that is not zero."""

    def __init__(
        self, setting: Setting, label: Label, shape: sp.Expr, resting: dict[sp.Symbol, sp.Expr]
    ) -> None:
        self._setting, self.label, self._resting = setting, label, resting
        self._variables = list(resting)
        self._slopes: dict[tuple[int, ...], sp.Expr] = {(): shape}
        self._partials: dict[int, dict[tuple[int, ...], sp.Expr]] = {}

    def partials(self, order: int) -> dict[tuple[int, ...], sp.Expr]:
        """Return the partials by rising positions of arguments, defining them on first use."""
        if order not in self._partials:
            self._partials[order] = {place: self._define(place) for place in self.places(order)}
        return self._partials[order]

    def places(self, order: int) -> list[tuple[int, ...]]:
        places = combinations_with_replacement(range(len(self._variables)), order)
        return [place for place in places if self._slope(place) != 0]

    def _slope(self, place: tuple[int, ...]) -> sp.Expr:
        if place not in self._slopes:
            lower, variable = self._slope(place[:-1]), self._variables[place[-1]]
            slope = derivative(lower, variable) if lower.has(variable) else sp.S.Zero
            is_short = algebra.size(slope) <= _LONGEST_FACTORED
            self._slopes[place] = algebra.tidy(slope) if is_short else slope
        return self._slopes[place]

    def _define(self, place: tuple[int, ...]) -> sp.Expr:
        by = subscript(self._variables[position].name for position in place)
        value = algebra.oriented(self._slope(place), self._setting.defaults)
        label = Label(self.label.stem, (*self.label.subscripts, *by))
        return self._setting.sheet.define(label, value.xreplace(self._resting))


@dataclass(frozen=True)
class Nonlinearity:
    """A function, applied to arguments at particular times, and its weight in each equation."""

    function: Function
    arguments: tuple[Argument, ...]
    weights: tuple[sp.Expr, ...]
    symbol: sp.Expr
    value: sp.Expr

    def gradient(self) -> Iterator[tuple[int, int, sp.Expr]]:
        """Yield (slot, state, slope); the slopes for one place add up."""
        for (position,), partial in self.function.partials(1).items():
            argument = self.arguments[position]
            yield from ((argument.slot, i, w * partial) for i, w in argument.weights.items())

    def form(self, *directions: Sequence[sp.Expr]) -> sp.Expr:
        """Apply the second or third derivative to directions, given by argument."""
        return sp.Add(
            *(
                partial
                * sp.Add(*(_product(directions, order) for order in set(permutations(place))))
                for place, partial in self.function.partials(len(directions)).items()
            )
        )


def _product(directions: Sequence[Sequence[sp.Expr]], positions: Sequence[int]) -> sp.Expr:
    return sp.Mul(*(d[position] for d, position in zip(directions, positions, strict=True)))


class Nonlinearities:
    """Names the flows of a model, and the sums of states in them."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._sums = {n: v for n, v in setting.definitions.items() if self._weights(v, 0)}
        self._resting_sums: dict[str, sp.Expr] = {}
        self._variables: dict[str, sp.Symbol] = {}
        self._functions: dict[sp.Expr, Function] = {}
        self._unnamed = sum(not flow.name for flow in setting.split.flows)
        self.items = [self._nonlinearity(flow) for flow in setting.split.flows]

    def define_sums(self) -> None:
        """Write the value at the equilibrium of each sum that a flow depends on."""
        for name, symbol in self._resting_sums.items():
            self._setting.sheet.define(symbol, self._setting.at_rest(self._sums[name]))

    @property
    def sums(self) -> list[sp.Expr]:
        return [sp.Symbol(name) for name in self._resting_sums]

    def _weights(self, total: sp.Expr, slot: int) -> dict[int, sp.Expr]:
        """Return the weights of a sum of states with numbers for coefficients; else nothing."""
        terms = [term.as_coeff_Mul() for term in total.args] if total.is_Add else []
        places = [self._setting.place.get(state, (-1, -1)) for _, state in terms]
        if any(place[0] != slot for place in places):
            return {}
        return {i: weight for (_, i), (weight, _) in zip(places, terms, strict=True)}

    def _nonlinearity(self, flow: Flow) -> Nonlinearity:
        value, arguments = self._in_arguments(flow.value)
        is_mixed = len({argument.slot for argument in arguments}) > 1
        variables = [self._variable(argument, is_mixed=is_mixed) for argument in arguments]
        shape = value.xreplace({a.written: v for a, v in zip(arguments, variables, strict=True)})
        if shape not in self._functions:
            resting = {v: a.resting for a, v in zip(arguments, variables, strict=True)}
            self._functions[shape] = Function(self._setting, self._label(flow), shape, resting)
        function = self._functions[shape]
        time = t if is_mixed else arguments[0].written.args[0]
        symbol = sp.Function(function.label.text)(time)
        return Nonlinearity(function, tuple(arguments), flow.weights, symbol, value)

    def _label(self, flow: Flow) -> Label:
        if flow.name:
            return Label(flow.name)
        number = (str(len(self._functions) + 1),) if self._unnamed > 1 else ()
        return Label(self._setting.sheet.name(Label("Phi", number)).name)

    def _variable(self, argument: Argument, *, is_mixed: bool) -> sp.Symbol:
        name = argument.name
        if is_mixed and argument.slot:
            lag = lag_of(argument.written.args[0])
            name += f"_{lag if lag.is_Symbol else f'lag{argument.slot}'}"
        return self._variables.setdefault(name, sp.Dummy(name))

    def _in_arguments(self, value: sp.Expr) -> tuple[sp.Expr, list[Argument]]:
        setting = self._setting
        self._adopt_sums(value)
        arguments = []
        for slot, states in enumerate(setting.x):
            time = states[0].args[0]
            for name, total in self._sums.items() if value.has(*states) else ():
                written = sp.Function(name)(time)
                if (shorter := value.subs(shifted(total, time), written)).has(written):
                    value = shorter
                    arguments.append(self._sum_argument(name, slot, written))
        arguments[:0] = [
            Argument(setting.model.states[i], slot, {i: sp.S.One}, x, setting.star[i])
            for x, (slot, i) in setting.place.items()
            if value.has(x)
        ]
        return value, arguments

    def _adopt_sums(self, value: sp.Expr) -> None:
        """Name a sum of three or more states, such as the population, if the model does not."""
        for total in sorted(value.atoms(sp.Add), key=sp.default_sort_key):
            states = total.atoms(AppliedUndef) & self._setting.place.keys()
            slot = min((self._setting.place[state][0] for state in states), default=0)
            if len(weights := self._weights(total, slot)) > 2:
                present = sp.Add(*(w * self._setting.x[0][i] for i, w in weights.items()))
                if present not in self._sums.values():
                    self._sums[self._setting.sheet.name("N").name] = present

    def _sum_argument(self, name: str, slot: int, written: sp.Expr) -> Argument:
        if name not in self._resting_sums:
            self._resting_sums[name] = self._setting.sheet.name(starred(name))
        weights = self._weights(self._sums[name], 0)
        return Argument(name, slot, weights, written, self._resting_sums[name])
