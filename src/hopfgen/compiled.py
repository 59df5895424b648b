"""A generated module, checked and wrapped for the runtime."""

from collections.abc import Mapping
from types import ModuleType
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hopfgen.arrays import RealArray
from hopfgen.errors import BuildError, InputError, OutOfScopeError
from hopfgen.layout import Layout, Source
from hopfgen.names import find_name, resolve_name
from hopfgen.native.kernel import Kernel
from hopfgen.signatures import ABI, KERNELS, Argument

State: TypeAlias = ArrayLike | Mapping[str, ArrayLike]

REBUILD = "Build it again with `hopfgen build`, or reinstall hopfgen if the model is a bundled one."


class Kernels:
    """A module's kernels as attributes, with the signatures of `hopfgen.signatures.KERNELS`."""

    def __init__(self, module: ModuleType, layout: Layout) -> None:
        self._capsules = module.KERNELS
        self._layout = layout

    def __contains__(self, name: str) -> bool:
        return name in self._capsules

    def __getattr__(self, name: str) -> Kernel:
        if name not in KERNELS:
            raise AttributeError(name)
        if name not in self:
            raise OutOfScopeError(self._why_absent(name))
        signature = KERNELS[name]
        kernel = Kernel(
            self._capsules[name],
            self._resolved(signature.inputs),
            self._resolved(signature.outputs),
        )
        setattr(self, name, kernel)
        return kernel

    def _resolved(
        self, arguments: tuple[Argument, ...]
    ) -> tuple[tuple[str, tuple[int, ...], bool], ...]:
        sizes = self._layout.sizes
        return tuple(
            (a.name, tuple(sizes[size] for size in a.shape), a.is_complex) for a in arguments
        )

    def _why_absent(self, name: str) -> str:
        if not self._layout.autonomous:
            refusal = (
                "the model depends on time itself (through t or scheduled jumps), so it has no "
                "equilibria to analyse. Simulate it, or make the forcing a constant parameter."
            )
            return " As written, ".join([*self._layout.notes[:1], refusal])
        if name.startswith("next_generation"):
            return "R0 needs the infected states: list them under `infected`."
        if name in ("characteristic_coefficients", "adjugate"):
            return "the model is too large for det D to be written out; use characteristic_matrix."
        if name in ("eliminants", "pivots"):
            return f"there is no elimination: {self._layout.elimination_failure}."
        return "the normal form is not available for state-dependent delays."


class CompiledModel:
    """What all Systems of one model share."""

    def __init__(self, module: ModuleType, source: Source | None = None) -> None:
        if not hasattr(module, "KERNELS"):
            raise BuildError(f"{module.__name__} is not a module that hopfgen generated.")
        if module.ABI != ABI:
            raise BuildError(
                f"{module.__name__} was built for interface {module.ABI}, but this hopfgen has "
                f"interface {ABI}. {REBUILD}"
            )
        self.module = module
        self.layout = Layout.from_json(module.LAYOUT)
        self.source = source or Source.from_json(module.SOURCE)
        self.kernels = Kernels(module, self.layout)
        self._index_of = {name: index for index, name in enumerate(self.layout.values)}
        self._places = np.array(self.layout.pattern, np.intp).reshape(-1, 3).T

    def value_index(self, name: str) -> int:
        """Return the place in the vector p of a parameter, or of a number such as history.S."""
        if name in self._index_of:
            return self._index_of[name]
        if find_name(name, self.layout.definitions):
            raise InputError(f"{name} is defined from other names; set those instead.")
        if state := find_name(name, self.layout.states):
            raise InputError(
                f"{state} is a state, not a parameter; its history is history.{state}."
            )
        return self._index_of[resolve_name(name, self._index_of, "parameter")]

    def matrices(self, entries: RealArray) -> RealArray:
        """Spread Jacobian entries over dense matrices: (..., slots, states, states)."""
        sizes = self.layout.sizes
        matrices = np.zeros((*entries.shape[:-1], sizes["slots"], sizes["states"], sizes["states"]))
        slots, rows, columns = self._places
        matrices[..., slots, rows, columns] = entries
        return matrices

    def state_array(self, state: State) -> RealArray:
        """Return states given by name or by position as an array: (..., states)."""
        names = self.layout.states
        if isinstance(state, Mapping):
            given = {resolve_name(name, names, "state"): value for name, value in state.items()}
            if missing := [name for name in names if name not in given]:
                raise InputError(f"the state lacks {', '.join(missing)}.")
            state = np.stack(np.broadcast_arrays(*(given[name] for name in names)), axis=-1)
        array = np.atleast_1d(np.asarray(state, float))
        if array.shape[-1] != len(names):
            raise InputError(f"the last axis of a state must run over {', '.join(names)}.")
        return array
