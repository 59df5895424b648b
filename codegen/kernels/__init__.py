"""Derivation -> Kernels: one function for each entry of `hopfgen.signatures.KERNELS`."""

from hopfgen.codegen.derivation import Derivation
from hopfgen.codegen.kernels import equilibrium, evaluation, linear, normal_form, stepping
from hopfgen.codegen.kernels.frame import Frame, Kernel
from hopfgen.layout import Layout
from hopfgen.signatures import KERNELS

_RECIPES = {
    recipe.__name__: recipe
    for module in (evaluation, stepping, equilibrium, linear, normal_form)
    for recipe in module.RECIPES
}
_ALWAYS = {recipe.__name__ for recipe in (*evaluation.RECIPES, *stepping.RECIPES)}


def derive_kernels(derivation: Derivation, layout: Layout) -> list[Kernel]:
    """Return every kernel that applies to the model, in the order of the table."""
    kernels = []
    for name in KERNELS:
        if layout.autonomous or name in _ALWAYS:
            frame = Frame(name, derivation, layout)
            if (outputs := _RECIPES[name](frame)) is not None:
                kernels.append(frame.kernel(outputs))
    return kernels
