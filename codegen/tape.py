"""Symbolic expressions staged over named intermediates, and their derivatives.

Each intermediate is one operation on earlier ones, and equal operations share a name. So common
subexpressions are eliminated as they arise, and a fifth derivative stays a short program where
the written-out expression would fill a book.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import sympy as sp

from hopfgen.codegen.primitives import Floor, PowerLog, ScaledPower, Select, Step

IMAGINARY_UNIT = sp.Symbol("imaginary_unit")
_LONGEST_SUM = 24


@dataclass(frozen=True, eq=False)
class Call:
    """One use of another kernel or a routine, with flattened arguments and results."""

    function: str
    arguments: tuple[tuple[sp.Expr, ...], ...]
    results: tuple[tuple[sp.Symbol, ...], ...]


class Tape:
    """A growing straight-line program. A *value* is a number, or a number times a symbol."""

    def __init__(self, constants: Iterable[sp.Symbol] = ()) -> None:
        self.steps: dict[sp.Symbol, sp.Expr | Call] = {}
        self.operands: dict[sp.Symbol, tuple[sp.Symbol, ...]] = {}
        self.complex_symbols = {IMAGINARY_UNIT}
        # Symbols that depend on the run-time values alone.
        self.constants = set(constants)
        self._order: dict[sp.Symbol, int] = {}
        self._values: dict[sp.Expr, sp.Expr] = {}
        self._names: dict[sp.Expr, sp.Symbol] = {}
        self._sizes: dict[sp.Symbol, sp.Expr] = {}

    def symbols(self, stem: str, count: int, *, is_complex: bool = False) -> list[sp.Symbol]:
        """Return symbols for an input array. The same stem gives the same symbols."""
        symbols = [sp.Symbol(f"{stem}_{index}") for index in range(count)]
        if is_complex:
            self.complex_symbols.update(symbols)
        return symbols

    def record(self, expression: sp.Expr | int) -> sp.Expr:
        """Stage `expression`, and return its value."""
        expression = sp.S(expression) if isinstance(expression, int) else expression
        if expression.is_Symbol or expression.is_Number:
            return expression
        if expression not in self._values:
            self._values[expression] = self._stage(expression)
        return self._values[expression]

    def call(
        self,
        function: str,
        arguments: Sequence[Sequence[sp.Expr]],
        results: Sequence[tuple[int, bool]],
    ) -> list[list[sp.Symbol]]:
        """Stage a call whose results have the given (length, is_complex)."""
        values = tuple(tuple(map(self.record, argument)) for argument in arguments)
        arrays = [
            self.symbols(f"r{len(self.steps)}_{index}", length, is_complex=is_complex)
            for index, (length, is_complex) in enumerate(results)
        ]
        call = Call(function, values, tuple(map(tuple, arrays)))
        operands = _symbols_in(value for argument in values for value in argument)
        for symbol in (symbol for array in arrays for symbol in array):
            self._append(symbol, call, operands)
        return arrays

    def needed(
        self, values: Iterable[sp.Expr], given: Callable[[sp.Symbol], bool]
    ) -> list[sp.Symbol]:
        """Return, in order, the steps that `values` need, not looking behind `given` ones."""
        found: set[sp.Symbol] = set()
        pending = list(_symbols_in(values))
        while pending:
            symbol = pending.pop()
            if symbol in self.steps and symbol not in found and not given(symbol):
                found.add(symbol)
                pending.extend(self.operands[symbol])
        return sorted(found, key=self._order.__getitem__)

    def inputs(
        self, values: Sequence[sp.Expr], given: Callable[[sp.Symbol], bool]
    ) -> list[sp.Symbol]:
        """Return the `given` symbols that `values` read."""
        operands = [
            operand for step in self.needed(values, given) for operand in self.operands[step]
        ]
        return list(filter(given, dict.fromkeys([*operands, *_symbols_in(values)])))

    def direction(
        self, seeds: Mapping[sp.Symbol, sp.Expr]
    ) -> Callable[[Sequence[sp.Expr]], list[sp.Expr]]:
        """Return the derivative along which each symbol in `seeds` changes by its value there."""
        tangents: dict[sp.Symbol, sp.Expr] = dict(seeds)

        def derivative(values: Sequence[sp.Expr]) -> list[sp.Expr]:
            for symbol in self.needed(values, tangents.__contains__):
                moves = any(tangents.get(operand, 0) != 0 for operand in self.operands[symbol])
                step = self.steps[symbol]
                tangents[symbol] = self.record(_tangent(symbol, step, tangents) if moves else 0)
            return [_along(value, tangents) for value in values]

        return derivative

    def size(self, value: sp.Expr) -> sp.Expr:
        """Return the size of the terms that make up a real value, as if none cancelled."""
        for symbol in self.needed([value], self._sizes.__contains__):
            step = self.steps[symbol]
            if isinstance(step, (sp.Add, sp.Mul)):
                self._sizes[symbol] = self.record(step.func(*map(self._size_of, step.args)))
        return self._size_of(value)

    def _size_of(self, value: sp.Expr) -> sp.Expr:
        number, symbol = value.as_coeff_Mul()
        if symbol.is_Number:
            return abs(value)
        known = self._sizes.get(symbol)
        return abs(number) * (
            self._name(sp.Abs(symbol, evaluate=False)) if known is None else known
        )

    def _stage(self, expression: sp.Expr) -> sp.Expr:
        if expression is sp.I:
            return IMAGINARY_UNIT
        if expression.is_number and expression.is_real:
            return expression.evalf(20)
        arguments = [self.record(argument) for argument in expression.args]
        if expression.is_Add:
            return self._sum(arguments)
        if expression.is_Mul:
            return self._product(arguments)
        if expression.is_Pow:
            return self._power(*arguments)
        if isinstance(expression, (Select, Step, Floor)):
            simplified = expression.func(*arguments)
            return self._name(simplified) if simplified.is_Function else simplified
        return self._name(expression.func(*arguments, evaluate=False))

    def _sum(self, terms: list[sp.Expr]) -> sp.Expr:
        total = sp.Add(*terms)
        if not total.is_Add:
            return total
        if len(total.args) > _LONGEST_SUM:
            parts = range(0, len(total.args), _LONGEST_SUM)
            return self._sum([self._sum(total.args[i : i + _LONGEST_SUM]) for i in parts])
        # One sign for a sum and its negative, so that a loss and the matching gain share a name.
        lead = min(total.args, key=lambda term: self._rank(term.as_coeff_Mul()[1]))
        return -self._name(-total) if lead.as_coeff_Mul()[0] < 0 else self._name(total)

    def _product(self, factors: list[sp.Expr]) -> sp.Expr:
        number = sp.Mul(*(factor.as_coeff_Mul()[0] for factor in factors))
        symbols = sorted((f.as_coeff_Mul()[1] for f in factors if not f.is_Number), key=self._rank)
        # Constants multiply apart from the rest, so that both parts can be shared and hoisted.
        groups = [[s for s in symbols if (s in self.constants) == kind] for kind in (True, False)]

        def multiply(left: sp.Symbol, right: sp.Symbol) -> sp.Symbol:
            return self._name(left * right)

        parts = [reduce(multiply, group) for group in groups if group]
        return number * reduce(multiply, parts) if parts and number else number

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if not exponent.is_Number:
            return self._name(ScaledPower(1, base, exponent))
        if base.is_Number:
            return self.record(base**exponent)
        if not exponent.is_Integer:
            return self._name((base if base.is_Symbol else self._name(base)) ** exponent)
        number, symbol = base.as_coeff_Mul()
        if exponent < 0:
            symbol = self._name(1 / symbol)
        return number**exponent * (
            symbol if abs(exponent) == 1 else self._name(symbol ** abs(exponent))
        )

    def _rank(self, symbol: sp.Expr) -> tuple[int, str]:
        return self._order.get(symbol, -1), getattr(symbol, "name", "")

    def _name(self, operation: sp.Expr) -> sp.Symbol:
        if operation not in self._names:
            symbol = self._names[operation] = sp.Symbol(f"s{len(self.steps)}")
            operands = _symbols_in(operation.args)
            self._append(symbol, operation, operands)
            if self.constants.issuperset(operands):
                self.constants.add(symbol)
            if not self.complex_symbols.isdisjoint(operands) and not isinstance(operation, sp.Abs):
                self.complex_symbols.add(symbol)
        return self._names[operation]

    def _append(
        self, symbol: sp.Symbol, step: sp.Expr | Call, operands: tuple[sp.Symbol, ...]
    ) -> None:
        self._order[symbol] = len(self.steps)
        self.steps[symbol] = step
        self.operands[symbol] = operands


def _symbols_in(values: Iterable[sp.Expr]) -> tuple[sp.Symbol, ...]:
    return tuple(value.as_coeff_Mul()[1] for value in values if not value.is_Number)


def _along(value: sp.Expr, tangents: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    number, symbol = value.as_coeff_Mul()
    return number * tangents.get(symbol, sp.S.Zero)


def _tangent(symbol: sp.Symbol, step: sp.Expr, tangents: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Apply the chain rule to one step, whose own value is `symbol`."""
    changes = [_along(argument, tangents) for argument in step.args]
    if step.is_Add:
        return sp.Add(*changes)
    if step.is_Mul:
        return changes[0] * step.args[1] + step.args[0] * changes[1]
    if isinstance(step, (Step, Floor)):
        return sp.S.Zero
    if isinstance(step, Select):
        return Select(step.args[0], changes[1], changes[2])
    if isinstance(step, ScaledPower):
        scale, base, exponent = step.args
        return (
            changes[0] * ScaledPower(1, base, exponent)
            + changes[1] * ScaledPower(scale * exponent, base, exponent - 1)
            + changes[2] * symbol * PowerLog(base)
        )
    if step.is_Pow:
        slope = -(symbol**2) if step.exp == -1 else step.exp * step.base ** (step.exp - 1)
    elif isinstance(step, PowerLog):
        slope = 1 / step.args[0]
    else:
        slope = step.fdiff().xreplace({step: symbol})
    return slope * changes[0]
