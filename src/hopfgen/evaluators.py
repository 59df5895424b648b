"""A model's generated formulas, callable on one point or on arrays of points."""

import sys
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hopfgen.arrays import ComplexArray, RealArray
from hopfgen.compiled import CompiledModel, State
from hopfgen.errors import InputError

Changes: TypeAlias = Mapping[str, ArrayLike] | None


class Evaluators:
    """The compiled formulas of one System.

    A `state` is an array whose last axis runs over the states, or a mapping from their names.
    `delayed` has one more axis before that, over `System.lags`; by default the past equals the
    present. `parameters` maps names to numbers or arrays. All leading axes broadcast.
    """

    def __init__(self, compiled: CompiledModel, values: RealArray) -> None:
        self._compiled = compiled
        self._kernels = compiled.kernels
        self._layout = compiled.layout
        self._values = values

    def rhs(
        self,
        state: State,
        delayed: ArrayLike | None = None,
        *,
        t: ArrayLike = 0.0,
        parameters: Changes = None,
    ) -> RealArray:
        """Return the derivative of each state."""
        return np.asarray(self._kernels.rhs(t, self._slots(state, delayed), self._p(parameters)))

    def jacobians(
        self,
        state: State,
        delayed: ArrayLike | None = None,
        *,
        t: ArrayLike = 0.0,
        parameters: Changes = None,
    ) -> tuple[RealArray, RealArray]:
        """Return A, and the B_k stacked in the order of `System.lags`."""
        entries = self._kernels.jacobian(t, self._slots(state, delayed), self._p(parameters))
        matrices = self._compiled.matrices(entries)
        return matrices[..., 0, :, :], matrices[..., 1:, :, :]

    def characteristic_coefficients(
        self, state: State, *, parameters: Changes = None
    ) -> dict[tuple[int, ...], RealArray]:
        """Return det D: key (j, m1, m2, ...) multiplies l**j exp(-l (m1 lag1 + m2 lag2 + ...))."""
        entries, _ = self._kernels.linearisation(
            self._compiled.state_array(state), self._p(parameters)
        )
        coefficients = np.moveaxis(self._kernels.characteristic_coefficients(entries), -1, 0)
        return dict(zip(self._layout.characteristic_terms, coefficients, strict=True))

    def characteristic_matrix(
        self, state: State, root: ArrayLike, *, parameters: Changes = None
    ) -> tuple[ComplexArray, ComplexArray]:
        """Return D(root) and its derivative."""
        linearisation = self._kernels.linearisation(
            self._compiled.state_array(state), self._p(parameters)
        )
        matrix, slope = self._kernels.characteristic_matrix(*linearisation, root)
        return matrix, slope

    def bilinear(
        self, state: State, u: ArrayLike, v: ArrayLike, *, parameters: Changes = None
    ) -> ComplexArray:
        """Return f''(u, v). Each direction has a row for time t and one for each lag."""
        return np.asarray(
            self._kernels.bilinear(self._compiled.state_array(state), self._p(parameters), u, v)
        )

    def trilinear(
        self, state: State, u: ArrayLike, v: ArrayLike, w: ArrayLike, *, parameters: Changes = None
    ) -> ComplexArray:
        """Return f'''(u, v, w), with directions as for `bilinear`."""
        return np.asarray(
            self._kernels.trilinear(self._compiled.state_array(state), self._p(parameters), u, v, w)
        )

    def normal_form(
        self, state: State, omega: ArrayLike, *, parameters: Changes = None
    ) -> dict[str, Any]:
        """Return q, adjoint, g20, g11, g02, g21, c1, E1, E2, W20, W11 and c1_size.

        They mean something only at an equilibrium where i*omega is a root, which is not checked.
        """
        return self._kernels.normal_form.named(
            self._compiled.state_array(state), self._p(parameters), omega
        )

    def next_generation(
        self, state: State, *, parameters: Changes = None
    ) -> tuple[RealArray, RealArray]:
        """Return F and V at a disease-free state. R0 is the spectral radius of F V^-1."""
        new, transitions = self._kernels.next_generation(
            self._compiled.state_array(state), self._p(parameters)
        )
        return new, transitions

    def _slots(self, state: State, delayed: ArrayLike | None) -> RealArray:
        now = self._compiled.state_array(state)[..., None, :]
        shape = (len(self._layout.lags), now.shape[-1])
        past = now if delayed is None else np.atleast_2d(np.asarray(delayed, float))
        if delayed is not None and past.shape[-2:] != shape:
            raise InputError(
                f"delayed has shape {past.shape}, but must end in (lags, states) = {shape}."
            )
        batch = np.broadcast_shapes(now.shape[:-2], past.shape[:-2])
        slots = np.empty((*batch, shape[0] + 1, shape[1]))
        slots[..., :1, :], slots[..., 1:, :] = now, past
        return slots

    def _p(self, parameters: Changes) -> RealArray:
        if not parameters:
            return self._values
        batch = np.broadcast_shapes(*map(np.shape, parameters.values()))
        values = np.tile(self._values, (*batch, 1))
        for name, value in parameters.items():
            values[..., self._compiled.value_index(name)] = value
        return values


def export_evaluators(namespace: dict[str, Any]) -> None:
    """Give a standalone generated module its evaluators as functions, at its default values."""
    compiled = CompiledModel(sys.modules[namespace["__name__"]])
    evaluators = Evaluators(compiled, np.array(compiled.source.values))
    layout = compiled.layout
    namespace.update(
        {name: getattr(evaluators, name) for name in vars(Evaluators) if not name.startswith("_")},
        states=layout.states,
        lags=layout.lags,
        parameters=dict(zip(layout.parameters, compiled.source.values, strict=False)),
    )
