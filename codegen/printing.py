"""Print a kernel's part of the tape as Cython statements."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from hopfgen.codegen.kernels.frame import Kernel
from hopfgen.codegen.primitives import Floor, PowerLog, ScaledPower, Select, Step
from hopfgen.codegen.tape import IMAGINARY_UNIT, Call, Tape
from hopfgen.signatures import KERNELS, ROUTINES, Argument

_LONGEST_INLINED = 70
_MOST_ZEROS_WRITTEN = 4
_HIGHEST_MULTIPLIED_POWER = 4
# Names from libc.math and hopfgen.native.scalars. Other functions keep SymPy's name.
_REAL_FUNCTIONS = {
    sp.Abs: "fabs", Step: "step", Floor: "floor", Select: "choose",
    ScaledPower: "scaled_power", PowerLog: "power_log", sp.conjugate: "",
}  # fmt: skip
_COMPLEX_FUNCTIONS = {
    sp.Abs: "modulus", sp.exp: "complex_exp", sp.conjugate: "conjugate", Select: "choose_complex",
}  # fmt: skip


@dataclass(frozen=True)
class Function:
    """A kernel as text, ready for the template."""

    name: str
    summary: str
    # (C type, name) of each pointer argument.
    arguments: tuple[tuple[str, str], ...]
    statements: tuple[str, ...]


def c_type(is_complex: bool) -> str:
    return "double complex" if is_complex else "double"


def print_kernel(kernel: Kernel, tape: Tape, states: int) -> Function:
    signature = kernel.signature
    printer = Printer(tape, states)
    for argument in signature.inputs:
        printer.bind(argument.name, kernel.inputs[argument.name], is_complex=argument.is_complex)
    for alias, symbol in kernel.aliases.items():
        if symbol in printer.text:
            printer.text.setdefault(alias, printer.text[symbol])
    return Function(
        kernel.name,
        signature.summary,
        (
            *((f"const {c_type(a.is_complex)}*", a.name) for a in signature.inputs),
            *((f"{c_type(a.is_complex)}*", a.name) for a in signature.outputs),
        ),
        printer.statements(kernel.outputs),
    )


class Printer:
    """Prints values once as local variables, or in place where they are used only once."""

    def __init__(self, tape: Tape, states: int) -> None:
        self._tape = tape
        self._states = states
        # How to read each symbol that is known so far.
        self.text: dict[sp.Symbol, str] = {IMAGINARY_UNIT: "1j"}
        self._arrays: dict[tuple[tuple[sp.Expr, ...], bool], str] = {}
        self._bare_sums: dict[sp.Symbol, str] = {}
        self._lines: list[str] = []
        self._locals = 0

    def bind(self, array: str, symbols: Sequence[sp.Symbol], *, is_complex: bool = False) -> None:
        """Read `symbols` from consecutive places of `array`."""
        self._arrays[tuple(symbols), is_complex] = array
        self.text.update({symbol: f"{array}[{index}]" for index, symbol in enumerate(symbols)})

    def statements(self, outputs: Mapping[str, Sequence[sp.Expr]]) -> tuple[str, ...]:
        """Return the statements that fill each named array with its values."""
        tape = self._tape
        values = [value for array in outputs.values() for value in array]
        needed = tape.needed(values, self.text.__contains__)
        uses = Counter(value.as_coeff_Mul()[1] for value in values)
        for symbol in needed:
            step = tape.steps[symbol]
            repeats = isinstance(step, sp.Pow) and step.exp.is_Integer and step.exp > 1
            uses.update(tape.operands[symbol] * (2 if repeats else 1))
        for symbol in needed:
            step = tape.steps[symbol]
            if not isinstance(step, Call):
                self._define(symbol, step, inline=uses[symbol] == 1)
            elif symbol not in self.text:
                self._call(step)
        for array, entries in outputs.items():
            self._fill(array, entries)
        return tuple(self._lines)

    def _define(self, symbol: sp.Symbol, step: sp.Expr, *, inline: bool) -> None:
        text = self._operation(step)
        if inline and len(text) <= _LONGEST_INLINED:
            self.text[symbol] = text if step.is_Function else f"({text})"
            self._bare_sums[symbol] = text
        else:
            name = self.text[symbol] = self._local("s")
            self._lines.append(
                f"cdef {c_type(symbol in self._tape.complex_symbols)} {name} = {text}"
            )

    def _local(self, stem: str) -> str:
        self._locals += 1
        return f"{stem}{self._locals}"

    def _declare(self, argument: Argument, length: int) -> str:
        name = self._local(f"{argument.name}_")
        self._lines.append(f"cdef {c_type(argument.is_complex)} {name}[{max(length, 1)}]")
        return name

    def _call(self, call: Call) -> None:
        signature = (KERNELS | ROUTINES)[call.function]
        arguments = [str(self._states)] if call.function in ROUTINES else []
        for argument, values in zip(signature.inputs, call.arguments, strict=True):
            key = values, argument.is_complex
            if key not in self._arrays:
                self._arrays[key] = self._declare(argument, len(values))
                self._fill(self._arrays[key], values)
            arguments.append(self._arrays[key])
        for argument, symbols in zip(signature.outputs, call.results, strict=True):
            arguments.append(self._declare(argument, len(symbols)))
            self.bind(arguments[-1], symbols, is_complex=argument.is_complex)
        prefix = "linalg." if call.function in ROUTINES else "_"
        self._lines.append(f"{prefix}{call.function}({', '.join(arguments)})")

    def _fill(self, array: str, values: Sequence[sp.Expr]) -> None:
        is_sparse = sum(value == 0 for value in values) > _MOST_ZEROS_WRITTEN
        if is_sparse:
            self._lines.append(f"memset({array}, 0, {len(values)} * sizeof({array}[0]))")
        self._lines += [
            f"{array}[{index}] = {self._whole(value)}"
            for index, value in enumerate(values)
            if value != 0 or not is_sparse
        ]

    def _whole(self, value: sp.Expr) -> str:
        return self._bare_sums.get(value) or self._value(value)

    def _value(self, value: sp.Expr) -> str:
        if value.is_Number:
            return repr(float(value))
        number, symbol = value.as_coeff_Mul()
        if abs(number) == 1:
            return self.text[symbol] if number > 0 else f"-{self.text[symbol]}"
        return f"{float(number)!r} * {self.text[symbol]}"

    def _operation(self, step: sp.Expr) -> str:
        if step.is_Add:
            terms = sorted(map(self._value, step.args), key=lambda text: text.startswith("-"))
            return terms[0] + "".join(
                f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms[1:]
            )
        if step.is_Mul:
            return " * ".join(map(self._value, step.args))
        if step.is_Pow:
            return self._power(self._value(step.base), step.exp)
        is_complex = any(a.as_coeff_Mul()[1] in self._tape.complex_symbols for a in step.args)
        names = _COMPLEX_FUNCTIONS if is_complex else _REAL_FUNCTIONS
        return (
            f"{names.get(step.func, step.func.__name__)}({', '.join(map(self._whole, step.args))})"
        )

    def _power(self, base: str, exponent: sp.Expr) -> str:
        if exponent == -1:
            return f"1.0 / {base}"
        if exponent == sp.S.Half:
            return f"sqrt({base})"
        if exponent.is_Integer and exponent <= _HIGHEST_MULTIPLIED_POWER:
            return " * ".join([base] * int(exponent))
        if exponent.is_Integer:
            return f"whole_power({base}, {exponent})"
        return f"pow({base}, {float(exponent)!r})"
