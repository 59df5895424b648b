"""The names that a claim may use, and how each gets its value."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy as sp
from mpmath import mp

from hopfgen.codegen.exposition import Exposition, derive
from hopfgen.codegen.verification.exposition_checks import printed_values
from hopfgen.codegen.verification.precise import Factorisation, Number, UndefinedError
from hopfgen.codegen.verification.reference import Reference
from hopfgen.codegen.verification.setting import Setting
from hopfgen.codegen.verification.sun_star import Sized
from hopfgen.errors import ComputationError, InputError
from hopfgen.names import find_name, resolve_name, split_names
from hopfgen.system import Names

# Reaches a derived quantity whose name the model has taken, as in derived.omega.
PREFIX = "derived."
# What a quantity needs for its value.
NOTHING, THRESHOLD, EQUILIBRIUM, HOPF = range(4)

_NOISE = 1e-25
_KINDS = ("number", "vector", "matrix")
_LINEAR = ("critical", "omega", "period", "dlambda", "transversality", "q", "p", "q_star")
_NONLINEAR = ("g20", "g11", "g02", "g21", "c1", "l1", "beta2", "mu2", "T2", "E1", "E2")
_VECTORS = ("q", "p", "q_star", "E1", "E2")


@dataclass(frozen=True)
class Quantity:
    needs: int
    compute: Callable[[Setting], Sized]
    # For each index, the states that it runs over.
    axes: tuple[Sequence[str], ...] = ()
    # Whether it is a variable such as lambda, which a counterexample must state.
    is_free: bool = False

    def value(self, setting: Setting) -> Number:
        """Return the value, with the noise that differences leave in a true zero removed."""
        value, terms = self.compute(setting)
        real, imag = (
            p if abs(p) > _NOISE * terms else mp.zero for p in (mp.re(value), mp.im(value))
        )
        return mp.mpc(real, imag) if imag else real

    def entry(self, name: str, indices: list[str]) -> "Quantity":
        if len(indices) != len(self.axes):
            example = f"{name}[{', '.join(axis[0] for axis in self.axes)}]" if self.axes else name
            raise InputError(f"{name} is a {_KINDS[len(self.axes)]}: write {example}, say.")
        place = tuple(map(_position, indices, self.axes))

        def compute(setting: Setting) -> Sized:
            value, terms = self.compute(setting)
            return Sized(value[place], np.broadcast_to(terms, value.shape)[place])

        return Quantity(self.needs, compute) if place else self


def _position(index: str, states: Sequence[str]) -> int:
    if not (index.isascii() and index.isdigit()):
        return states.index(resolve_name(index, states, "state"))
    if not 1 <= int(index) <= len(states):
        raise InputError(f"the index {index} is out of range: count from 1 to {len(states)}.")
    return int(index) - 1


class Vocabulary:
    """The model's own names come first, then the derived quantities."""

    def __init__(
        self, reference: Reference, vary: Names | None, exposition: Exposition | None
    ) -> None:
        self._reference, self._exposition = reference, exposition
        layout = reference.system.compiled.layout
        names = layout.default_delay if vary is None else vary
        self.varied = [
            resolve_name(name, layout.values, "parameter") for name in split_names(names)
        ]

    @property
    def names(self) -> list[str]:
        return [*self._own, *self._derived]

    def find(self, word: str, *, is_subject: bool = False) -> Quantity | None:
        """Look up `name` or `name[i, j]`. No claim is about a parameter, unless it is varied."""
        name, _, rest = word.partition("[")
        indices = [index.strip() for index in rest.rstrip("]").split(",")] if rest else []
        own, derived = (
            find_name(word, self._own),
            find_name(name.removeprefix(PREFIX), self._derived),
        )
        if is_subject and own in self.varied:
            return self._derived["critical"]
        if own and not (is_subject and derived and own in self._reference.model.parameters):
            return self._own[own]
        return self._derived[derived].entry(name, indices) if derived else None

    def find_printed(self, word: str) -> Quantity | None:
        """Look up a key or an intermediate of the written derivation, which takes longer."""
        if self._exposition is None:
            self._exposition = derive(self._reference.model, self.varied or None)
        exposition, name = self._exposition, word.removeprefix(PREFIX)
        if key := find_name(name, list(exposition)):
            symbol, is_function = exposition.step(key).symbol, exposition.step(key).argument
        elif known := find_name(name, exposition.symbols):
            symbol, is_function = exposition.symbols[known], None
        else:
            return None
        # Only what cannot be evaluated without a frequency belongs to a Hopf point.
        anywhere = dict.fromkeys(self._reference.model.states, mp.sqrt(2))
        needs = EQUILIBRIUM
        try:
            exposition.evaluate(equilibrium=anywhere, disease_free=anywhere).of(symbol)
        except InputError:
            needs = EQUILIBRIUM if is_function else HOPF
        except ComputationError:
            pass
        return Quantity(needs, partial(_printed, exposition, symbol))

    @cached_property
    def _own(self) -> dict[str, Quantity]:
        reference, model = self._reference, self._reference.model
        own = {p.name: Quantity(NOTHING, partial(_value, i)) for i, p in enumerate(reference.p)}
        for index, name in enumerate(model.states):
            own[name] = Quantity(EQUILIBRIUM, partial(_state, index))
        for name, body in zip(model.expanded.definitions, reference.definitions, strict=True):
            needs = NOTHING if body.free_symbols <= set(reference.p) else EQUILIBRIUM
            own[name] = Quantity(needs, partial(_definition, body, needs))
        return own

    @cached_property
    def _derived(self) -> dict[str, Quantity]:
        model = self._reference.model
        square, infected = (model.states, model.states), (model.infected, model.infected)
        known = {
            **dict.fromkeys("ij", Quantity(NOTHING, lambda _: Sized(mp.j, 0))),
            "lambda": Quantity(EQUILIBRIUM, lambda s: Sized(s.root, 0), is_free=True),
            "z": Quantity(EQUILIBRIUM, lambda s: Sized(-(s.root**2), 0), is_free=True),
            "theta": Quantity(HOPF, lambda s: Sized(-_theta_lag(s), 0), is_free=True),
            "D": Quantity(EQUILIBRIUM, _characteristic_matrix, square),
            "characteristic": Quantity(EQUILIBRIUM, _characteristic),
        }
        for slot in range(len(model.lags) + 1):
            known[f"B{slot}" if slot else "A"] = Quantity(
                EQUILIBRIUM, partial(_matrix, slot), square
            )
        if len(model.lags) == 1:
            known["B"] = known["B1"]
        if model.infected:
            known["R0"] = Quantity(THRESHOLD, lambda s: Sized(s.healthy.reproduction_number(), 1))
            for index, name in enumerate("FV"):
                known[name] = Quantity(THRESHOLD, partial(_next_generation, index), infected)
        for name in (*_LINEAR, *_NONLINEAR):
            known[name] = Quantity(HOPF, partial(_at_hopf, name), square[: name in _VECTORS])
        for index, name in enumerate(("W20", "W11")):
            known[name] = Quantity(HOPF, partial(_manifold, index), square[:1])
        for name in self.varied:
            if not re.search(r"\d$", name):
                known[f"{name}0"] = known["critical"]
        return known


def _printed(exposition: Exposition, symbol: sp.Symbol, setting: Setting) -> Sized:
    healthy = None
    with suppress(UndefinedError):
        healthy = setting.healthy
    value = printed_values(exposition, setting.point, setting.root.imag, healthy).of(symbol)
    if isinstance(value, mp.matrix):
        raise InputError(f"{symbol} is not a single number; name one of its entries, as printed.")
    return Sized(value, 0)


def _value(index: int, setting: Setting) -> Sized:
    return Sized(
        setting.point.p[index] if setting.at_hopf else mp.mpf(setting.system.values[index]), 0
    )


def _state(index: int, setting: Setting) -> Sized:
    return Sized(setting.point.x[0, index], setting.point.scales[index])


def _definition(body: sp.Expr, needs: int, setting: Setting) -> Sized:
    if needs == NOTHING and not setting.at_hopf:
        anywhere = np.ones(len(setting.system.states))
        return Sized(setting.reference.point(anywhere, setting.system.values).values([body])[0], 0)
    return Sized(setting.point.values([body])[0], 0)


def _matrix(slot: int, setting: Setting) -> Sized:
    return Sized(setting.point.matrices[slot], setting.point.entry_sizes)


def _characteristic_matrix(setting: Setting) -> Sized:
    return Sized(setting.point.characteristic(setting.root), setting.point.entry_sizes)


def _characteristic(setting: Setting) -> Sized:
    return Sized(Factorisation(setting.point.characteristic(setting.root)).determinant, 0)


def _next_generation(index: int, setting: Setting) -> Sized:
    point, infected = setting.healthy, setting.reference.infected
    return Sized(point.next_generation()[index], point.entry_sizes[np.ix_(infected, infected)])


def _at_hopf(name: str, setting: Setting) -> Sized:
    return setting.hopf.linear[name] if name in _LINEAR else _nonlinear(setting)[name]


def _nonlinear(setting: Setting) -> dict[str, Any]:
    if "state" in setting.system.compiled.layout.lag_kinds:
        raise UndefinedError("the normal form is not available for state-dependent delays")
    return setting.hopf.nonlinear


def _theta_lag(setting: Setting) -> Number:
    return mp.mpf(f"{float(setting.draw * max(setting.point.lags)):.2g}") * setting.uses_theta


def _manifold(index: int, setting: Setting) -> Sized:
    terms = _nonlinear(setting)["W20"].terms
    return Sized(setting.hopf.manifold([_theta_lag(setting)])[index][0], terms)
