"""A delay model, as its user writes it."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from hopfgen import limits
from hopfgen.codegen import numbers
from hopfgen.codegen.chains import LinearChains
from hopfgen.codegen.checks import check_size, located, name_of, standard_form
from hopfgen.codegen.parser import Scope
from hopfgen.codegen.symbols import GammaDelay, lag_of, shifted, t
from hopfgen.errors import InputError
from hopfgen.names import resolve_name

Expressions = dict[str, sp.Expr]


@dataclass(frozen=True)
class Jump:
    """Set states to new values at time `at`, and again `every` so long, up to `until`.

    The new values may use the state just before the jump; the times may use parameters.
    """

    at: Any
    set: Mapping[Any, Any]
    every: Any = None
    until: Any = None


@dataclass(frozen=True)
class Sections:
    """A model's expressions, by the part that they play."""

    equations: Expressions
    history: Expressions
    initial: Expressions
    definitions: Expressions
    new_infections: Expressions
    jumps: tuple[Jump, ...] = field(default=())


class Model:
    """A system of delay equations in SymPy, with states as functions of t: `I(t - tau)`.

    Keys are SymPy functions, symbols or names; values are expressions, numbers or the text
    that a model file would hold.

    Args:
        equations: the derivative of each state.
        parameters: a default for each parameter. Changing one never recompiles.
        history: each state for t <= 0, as a number or an expression in t and the parameters.
        initial: values at t = 0 that differ from the history.
        define: named expressions, which can be delayed and observed like states.
        infected: the infected states, for R0.
        new_infections: the new infections entering each infected state, where the split that
            hopfgen would choose is not the one you mean.
        nonnegative: keep only equilibria without negative states. The default is true where
            `infected` is given.
        jumps: scheduled changes of the state.
        functions: functions left undefined, such as f in f(S, I). Those applied to states in a
            SymPy expression are recognised. Such a model can be derived but not compiled.
    """

    def __init__(
        self,
        equations: Mapping[Any, Any],
        parameters: Mapping[Any, Any] | None = None,
        history: Mapping[Any, Any] | None = None,
        *,
        initial: Mapping[Any, Any] | None = None,
        define: Mapping[Any, Any] | None = None,
        infected: Sequence[Any] = (),
        new_infections: Mapping[Any, Any] | None = None,
        nonnegative: bool | None = None,
        jumps: Sequence[Jump] = (),
        functions: Sequence[Any] = (),
        description: str = "",
        name: str = "model",
    ) -> None:
        self.name = name
        self.description = description
        rates, given = _named(equations, "equations"), _named(parameters, "parameters")
        defined = _named(define, "define")
        _check_names(rates, given, defined)
        signals = [*rates, *defined]
        found = _undefined_functions([*rates.values(), *defined.values()], signals)
        self.functions = tuple(sorted({*map(name_of, functions), *found}))
        self.parameters, derived = _split_parameters(given)
        self._scope = Scope(self.parameters, [*signals, *derived], self.functions)

        with located("infected"):
            self.infected = tuple(
                dict.fromkeys(resolve_name(name_of(key), rates, "state") for key in infected)
            )
        self.nonnegative = bool(self.infected) if nonnegative is None else nonnegative
        self.written = Sections(
            equations=self._section(rates, rates, "equation"),
            history=self._section(history, rates, "history"),
            initial=self._section(initial, rates, "initial value"),
            definitions=self._section(derived | defined, [*derived, *defined], "definition"),
            new_infections=self._section(new_infections, self.infected, "new infections"),
            jumps=tuple(self._jump(jump, rates) for jump in jumps),
        )
        if missing := [state for state in rates if state not in self.written.history]:
            raise InputError(
                f"no history for {', '.join(missing)}: give each state's value for t <= 0 "
                "under `history`."
            )

        self._inlined = _inline_definitions(self.written.definitions)
        chains = LinearChains([*self._scope.signals, *self.parameters])
        self.expanded = self._expand(chains)
        # Each state that a gamma-distributed delay added, and the delay that it is a stage of.
        self.stages = chains.stages
        self.states = tuple(self.expanded.equations)
        _check_count("states", len(self.states), limits.STATES)
        _check_count("delays", len(self.lags), limits.DELAYS)
        self._check_lags()

    @property
    def equations(self) -> Expressions:
        """The derivative of each state, with definitions written out."""
        return self.expanded.equations

    @cached_property
    def lags(self) -> tuple[sp.Expr, ...]:
        """The distinct non-zero lags. A lag follows any lag that it depends on."""
        sections = self.expanded
        resets = [value for jump in sections.jumps for value in jump.set.values()]
        expressions = [*sections.equations.values(), *sections.definitions.values(), *resets]
        lags = {lag_of(value.args[0]) for value in self._states_in(expressions)} - {0}
        return tuple(sorted(lags, key=lambda lag: (len(self._states_in([lag])), str(lag))))

    def expression(self, value: Any) -> sp.Expr:
        """Return text or a SymPy expression in this model's own symbols, definitions inlined."""
        return _inline(standard_form(value, self._scope), self._inlined)

    def __repr__(self) -> str:
        return f"<Model {self.name}: states {', '.join(self.states)}>"

    def _repr_latex_(self) -> str:
        from hopfgen.codegen.latex import model_latex

        return model_latex(self)

    def _states_in(self, expressions: Iterable[sp.Expr]) -> set[AppliedUndef]:
        applied = (value for item in expressions for value in item.atoms(AppliedUndef))
        return {value for value in applied if value.name not in self.functions}

    def _section(
        self, given: Mapping[Any, Any] | None, keys: Iterable[str], role: str
    ) -> Expressions:
        section: Expressions = {}
        for key, value in _named(given, role).items():
            with located(f"{role} of {key}"):
                name = resolve_name(key, list(keys), "state")
                if name in section:
                    raise InputError(f"{name} is given twice.")
                section[name] = standard_form(value, self._scope)
        return section

    def _jump(self, jump: Jump, states: Iterable[str]) -> Jump:
        with located("jump"):
            if not isinstance(jump, Jump) or not jump.set:
                raise InputError("a jump needs a time `at` and new values under `set`.")
            section = self._section(jump.set, states, "new value")
            return _map_times(jump, lambda time: standard_form(time, self._scope), section)

    def _expand(self, chains: LinearChains) -> Sections:
        def moving(section: Mapping[str, sp.Expr], role: str) -> Expressions:
            return _each(section, role, lambda value: chains.replace(_inline(value, self._inlined)))

        def fixed(value: sp.Expr) -> sp.Expr:
            value = _inline(value, self._inlined)
            if self._states_in([value]) or value.has(GammaDelay):
                raise InputError(f"{value} uses a state, but only parameters can stand here.")
            return value

        written = self.written
        equations = moving(written.equations, "equation")
        definitions = moving(written.definitions, "definition")
        new_infections = moving(written.new_infections, "new infections")
        with located("jump"):
            jumps = [_map_times(j, fixed, moving(j.set, "new value")) for j in written.jumps]
            if any(time is not None and time.has(t) for j in jumps for time in _times(j)):
                raise InputError("the times of a jump cannot depend on t.")
        return Sections(
            equations=equations | chains.equations,
            history=_each(written.history, "history", fixed),
            initial=_each(written.initial, "initial value", lambda v: shifted(fixed(v), sp.S.Zero)),
            definitions=definitions,
            new_infections=new_infections,
            jumps=tuple(jumps),
        )

    def _check_lags(self) -> None:
        defaults = {sp.Symbol(name): value for name, value in self.parameters.items()}
        for stage in self.stages.values():
            if not sp.sympify(stage.mean.xreplace(defaults)).is_positive:
                raise InputError(f"the mean of the gamma_delay of {stage.source} must be positive.")
        for state, equation in self.equations.items():
            for value in sorted(self._states_in([equation]), key=str):
                lag = lag_of(value.args[0])
                size = sp.sympify(lag.xreplace(defaults))
                with located(f"equation of {state}"):
                    if size.is_number and numbers.to_float(size) < 0:
                        raise InputError(
                            f"{value} lies in the future: its delay {lag} is negative "
                            f"({float(size):g}). A delay must be zero or more."
                        )


def _named(mapping: Mapping[Any, Any] | None, role: str) -> dict[str, Any]:
    if mapping is None:
        return {}
    if not isinstance(mapping, Mapping):
        raise InputError(f"{role} must map names to values, but is a {type(mapping).__name__}.")
    named = {name_of(key): value for key, value in mapping.items()}
    if len(named) < len(mapping):
        raise InputError(f"{role}: a name is given twice.")
    return named


def _check_count(kind: str, count: int, limit: int) -> None:
    if count > limit:
        raise InputError(f"the model has {count} {kind}; the limit is {limit}.")


def _check_names(states: Iterable[str], parameters: Iterable[str], defined: Iterable[str]) -> None:
    states, parameters, defined = list(states), list(parameters), list(defined)
    if not states:
        raise InputError("the model has no equations: give the derivative of at least one state.")
    _check_count("states", len(states), limits.STATES)
    _check_count("parameters and definitions", len(parameters + defined), limits.PARAMETERS)
    for name, count in Counter(states + parameters + defined).items():
        if name == "t":
            raise InputError("t is time, and cannot name a state or parameter; rename it.")
        if count > 1:
            raise InputError(f"{name} is declared twice among states, parameters and definitions.")


def _undefined_functions(values: Iterable[Any], signals: Sequence[str]) -> set[str]:
    expressions = [value for value in values if isinstance(value, sp.Basic)]
    for expression in expressions:
        with located("equations"):
            check_size(expression)
    applied = {value for item in expressions for value in item.atoms(AppliedUndef)}
    return {
        value.name
        for value in applied
        if value.name not in signals and any(a.has(AppliedUndef) for a in value.args)
    }


def _split_parameters(given: Mapping[str, Any]) -> tuple[dict[str, float], dict[str, Any]]:
    """Separate numbers from entries that follow other parameters, which act as definitions."""
    values, derived = {}, {}
    for name, value in given.items():
        with located(f"parameter {name}"):
            expression = standard_form(value, Scope(parameters=given))
            if expression.is_number:
                values[name] = numbers.to_float(expression)
            else:
                derived[name] = expression
    return values, derived


def _times(jump: Jump) -> tuple[Any, Any, Any]:
    return jump.at, jump.every, jump.until


def _map_times(jump: Jump, convert: Callable[[Any], sp.Expr], values: Expressions) -> Jump:
    every, until = (None if time is None else convert(time) for time in _times(jump)[1:])
    return Jump(convert(jump.at), values, every, until)


def _each(
    section: Mapping[str, sp.Expr], role: str, convert: Callable[[sp.Expr], sp.Expr]
) -> Expressions:
    converted = {}
    for name, value in section.items():
        with located(f"{role} of {name}"):
            converted[name] = convert(value)
    return converted


def _inline(expression: sp.Expr, definitions: Expressions) -> sp.Expr:
    if not expression.args or not definitions:
        return expression
    arguments = [_inline(argument, definitions) for argument in expression.args]
    if isinstance(expression, AppliedUndef) and expression.name in definitions:
        return shifted(definitions[expression.name], arguments[0])
    if all(new is old for new, old in zip(arguments, expression.args, strict=True)):
        return expression
    check_size(sp.Tuple(*arguments))
    rebuilt = numbers.power(*arguments) if expression.is_Pow else expression.func(*arguments)
    return numbers.checked(rebuilt) if isinstance(rebuilt, sp.Expr) else rebuilt


def _inline_definitions(definitions: Expressions) -> Expressions:
    uses = {
        name: sorted({value.name for value in body.atoms(AppliedUndef)} & definitions.keys())
        for name, body in definitions.items()
    }
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        circle = " -> ".join(reversed(error.args[1]))
        raise InputError(f"definitions refer to each other in a circle: {circle}.") from None
    inlined: Expressions = {}
    for name in order:
        with located(f"definition of {name}"):
            inlined[name] = _inline(definitions[name], inlined)
    return inlined
