"""The inputs of one kernel as symbols, and its outputs as values on the tape."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp

from hopfgen.codegen.derivation import Derivation
from hopfgen.codegen.symbols import t
from hopfgen.layout import Layout
from hopfgen.signatures import KERNELS, ROUTINES, Argument, Signature

# Flattened arrays by argument name; None where the kernel does not apply to the model.
Outputs: TypeAlias = Mapping[str, Sequence[sp.Expr]] | None


@dataclass(frozen=True)
class Kernel:
    name: str
    signature: Signature
    inputs: Mapping[str, Sequence[sp.Symbol]]
    # Further symbols that read an input: at rest, each delayed state is the present one.
    aliases: Mapping[sp.Symbol, sp.Symbol]
    outputs: Mapping[str, Sequence[sp.Expr]]


class Frame:
    """What a recipe works with. `frame["u"]` is the flattened input u."""

    def __init__(self, name: str, derivation: Derivation, layout: Layout) -> None:
        self.name = name
        self.derivation = derivation
        self.equations = derivation.equations
        self.tape = derivation.tape
        self.layout = layout
        self._inputs = {argument.name: self._symbols(argument) for argument in KERNELS[name].inputs}

    def __getitem__(self, name: str) -> list[sp.Symbol]:
        return self._inputs[name]

    def call(self, function: str, *arguments: Sequence[sp.Expr]) -> list[list[sp.Symbol]]:
        """Call an earlier kernel or a routine, and return its flattened outputs."""
        outputs = (KERNELS | ROUTINES)[function].outputs
        return self.tape.call(
            function, arguments, [(self._length(o), o.is_complex) for o in outputs]
        )

    def kernel(self, outputs: Mapping[str, Sequence[sp.Expr]]) -> Kernel:
        signature = KERNELS[self.name]
        values = {o.name: [self.tape.record(e) for e in outputs[o.name]] for o in signature.outputs}
        for argument in signature.outputs:
            assert len(values[argument.name]) == self._length(argument), (self.name, argument.name)
        now, *pasts = self.equations.x
        aliases = {past: x for slot in pasts for past, x in zip(slot, now, strict=True)}
        return Kernel(self.name, signature, self._inputs, aliases, values)

    def _length(self, argument: Argument) -> int:
        return math.prod(self.layout.sizes[dimension] for dimension in argument.shape)

    def _symbols(self, argument: Argument) -> list[sp.Symbol]:
        length = self._length(argument)
        if argument.name == "x":
            return [symbol for slot in self.equations.x for symbol in slot][:length]
        if argument.name == "c":
            return self.derivation.dynamics.frozen
        if argument.name in ("t", "p"):
            return [t] if argument.name == "t" else self.equations.p
        return self.tape.symbols(argument.name, length, is_complex=argument.is_complex)
