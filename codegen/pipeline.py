"""The compiler: Model -> Equations -> Derivation -> Kernels -> Cython."""

from dataclasses import dataclass

from hopfgen.codegen.derivation import Derivation
from hopfgen.codegen.describe import describe_layout, describe_source
from hopfgen.codegen.equations import Equations
from hopfgen.codegen.kernels import derive_kernels
from hopfgen.codegen.model import Model
from hopfgen.codegen.printing import print_kernel
from hopfgen.codegen.rendering import render, string_literals
from hopfgen.codegen.stepping.step import write_step
from hopfgen.errors import InputError
from hopfgen.layout import Source
from hopfgen.signatures import ABI


@dataclass(frozen=True)
class Generated:
    pyx: str
    source: Source


def generate(model: Model, *, standalone: bool) -> Generated:
    """Return the Cython module of `model`.

    A `standalone` module carries the model's defaults. Any other holds only its structure, so
    that models which differ in their values share one compiled module.
    """
    if model.functions:
        raise InputError(
            f"the model leaves {', '.join(model.functions)} undefined, so it can be derived but "
            "not compiled. Write the function out to analyse or simulate the model."
        )
    equations = Equations(model)
    derivation = Derivation(equations)
    layout = describe_layout(derivation)
    source = describe_source(equations)
    kernels = derive_kernels(derivation, layout)
    pyx = render(
        "module.pyx.j2",
        abi=ABI,
        layout=string_literals(layout.to_json()),
        source=string_literals(source.to_json()) if standalone else None,
        functions=[print_kernel(kernel, derivation.tape, equations.size) for kernel in kernels],
        step=write_step(derivation),
    )
    return Generated(pyx, source)
