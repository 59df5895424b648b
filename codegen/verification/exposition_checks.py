"""The formulas that `derive` prints, evaluated as printed, against the reference."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from mpmath import mp

from hopfgen.codegen.exposition import Exposition
from hopfgen.codegen.verification.point_checks import HOPF_ROWS, distance_from_singular, place_of
from hopfgen.codegen.verification.precise import (
    DIGITS,
    Factorisation,
    Number,
    UndefinedError,
    precise,
)
from hopfgen.codegen.verification.proofs import families
from hopfgen.codegen.verification.reference import Point, Reference
from hopfgen.codegen.verification.results import DERIVATION, Ledger, discrepancy
from hopfgen.codegen.verification.setting import by_importance
from hopfgen.codegen.verification.sun_star import PreciseHopf, refine
from hopfgen.errors import ComputationError
from hopfgen.stability.analysis import Analysis, scan_parameter
from hopfgen.stability.equilibria import describe_state
from hopfgen.stability.hopf import HopfPoint, is_on_kink
from hopfgen.stability.r0 import disease_free_state
from hopfgen.stability.variation import Variation

_TOLERANCE = 1e-20
_NUDGE = 1e-15
_CROSSINGS = "auxiliary polynomial, tau_j and transversality"
_MOST_DELAYS = 3


def printed_values(
    exposition: Exposition, point: Point, omega: Number = None, healthy: Point | None = None
) -> Any:
    """Return the values of the printed formulas at an equilibrium, as a mapping."""
    reference = point.reference

    def state(at: Point) -> dict[str, Number]:
        # The reference leaves noise where a state is zero; a formula may divide by that state.
        exact = np.where(np.abs(at.x[0] / at.scales) > 1e-50, at.x[0], mp.zero)
        return dict(zip(reference.model.states, exact, strict=True))

    values = {symbol.name: value for symbol, value in zip(reference.p, point.p, strict=True)}
    disease_free = state(healthy) if healthy else None
    return exposition.evaluate(
        values, state(point), omega, digits=DIGITS, disease_free=disease_free
    )


def as_array(value: Any) -> Any:
    if not isinstance(value, mp.matrix):
        return value
    return np.array(value.tolist(), object)


class _Formulas:
    """Evaluates twice, a little apart, to learn how large the terms are that cancel to zero."""

    def __init__(self, exposition: Exposition, point: Point, omega: Number) -> None:
        noise = precise(np.random.default_rng(0).uniform(0.5, 1, len(point.p) + len(point.scales)))
        dp, dx = np.split(noise * _NUDGE, [len(point.p)])
        nudged = point.moved(point.x[0] * dx, point.p * dp)
        self._values = printed_values(exposition, point, omega, point)
        self._nudged = printed_values(exposition, nudged, omega * (1 - _NUDGE), nudged)

    def __getitem__(self, key: str) -> Any:
        return as_array(self._values[key])

    def error(self, key: str, expected: Any, terms: Any = None) -> float:
        found = np.reshape(self[key], np.shape(expected))
        if terms is None:
            terms = np.abs(np.reshape(as_array(self._nudged[key]), found.shape) - found) / _NUDGE
        return discrepancy(found, expected, terms)


def check_equilibria(
    ledger: Ledger, reference: Reference, exposition: Exposition, analysis: Analysis
) -> None:
    system = reference.system
    healthy, _ = disease_free_state(system, [e.point for e in analysis.equilibria])
    for equilibrium in analysis.equilibria:
        place = f"at ({describe_state(system, equilibrium.point)})"
        with ledger.attempt(DERIVATION, "equilibria and their linearisation", place):
            if is_on_kink(system, equilibrium.point):
                raise UndefinedError("the equations are not smooth")
            point = reference.point(equilibrium.point, system.values).settled()
            omega = point.frequency
            formulas = _Formulas(exposition, point, omega)
            is_healthy = healthy is not None and np.array_equal(healthy, equilibrium.point)
            has_r0 = is_healthy and analysis.R0 is not None
            for name, residual in _at_equilibrium(exposition, formulas, point, omega, has_r0):
                ledger.record(DERIVATION, name, residual, _TOLERANCE, place)


def _at_equilibrium(
    exposition: Exposition, formulas: _Formulas, point: Point, omega: Number, has_r0: bool
) -> Iterator[tuple[str, float]]:
    if fits := list(_family_errors(exposition, formulas, point)):
        yield "the equilibrium fits one of the printed families", min(fits)
    determinant = Factorisation(point.characteristic(1j * omega)).determinant
    matrices = {f"B{k}" if k else "A": matrix for k, matrix in enumerate(point.matrices)}
    for prefix in ("", "disease_free.") if has_r0 else ("",):
        for key, matrix in matrices.items():
            if prefix + key in exposition:
                yield "A and B_k", formulas.error(prefix + key, matrix, point.entry_sizes)
        if (key := f"{prefix}characteristic") in exposition:
            yield "characteristic quasi-polynomial", formulas.error(key, determinant)
    if has_r0 and "R0" in exposition:
        terms = point.entry_sizes[np.ix_(point.reference.infected, point.reference.infected)]
        for key, matrix in zip("FV", point.next_generation(), strict=True):
            yield "F, V and R0", formulas.error(key, matrix, terms)
        yield "F, V and R0", formulas.error("R0", point.reproduction_number(), 1)
    if keys := [key for key in exposition if re.fullmatch(r"(factor\d+\.)?hurwitz\d+", key)]:
        yield from _hurwitz(all(formulas[key] > 0 for key in keys), point)


def _family_errors(exposition: Exposition, formulas: _Formulas, point: Point) -> Iterator[float]:
    states = point.reference.model.states
    for family in families(exposition):
        errors = []
        # A formula of another family may well have no value here.
        with suppress(ComputationError):
            for state, value, scale in zip(states, point.x[0], point.scales, strict=True):
                if family + state in exposition:
                    errors.append(formulas.error(family + state, value, scale))
            conditions = [
                key for key in (f"{family}polynomial", f"{family}equation") if key in exposition
            ]
            errors += [formulas.error(key, 0) for key in conditions]
            if errors:
                yield max(errors)


def _hurwitz(are_positive: bool, point: Point) -> Iterator[tuple[str, float]]:
    """Compare with the eigenvalues. A real one may belong to a factor that needs no criterion."""
    scaled = (point.matrices.sum(axis=0) * np.outer(1 / point.scales, point.scales)).astype(float)
    roots = np.linalg.eigvals(scaled)
    margin = 1e-7 * np.abs(roots).max()
    roots = roots[np.argsort(np.abs(roots))][len(point.reference.conserved_rows) :]
    if (roots.real < -margin).all():
        yield "Routh-Hurwitz conditions", float(not are_positive)
    elif ((roots.real > margin) & (np.abs(roots.imag) > 1e3 * margin)).any():
        yield "Routh-Hurwitz conditions", float(are_positive)


def check_hopf(
    ledger: Ledger,
    exposition: Exposition,
    variation: Variation,
    found: HopfPoint,
    exact: PreciseHopf,
) -> None:
    place = place_of(found)
    with ledger.attempt(DERIVATION, "the normal form", place):
        formulas = _Formulas(exposition, exact.point, exact.omega)
        if set(variation.names) <= set(variation.system.compiled.layout.pure_delays):
            _check_crossing(ledger, formulas, _cases(exposition), variation, exact, place)
        expected = exact.linear | (exact.nonlinear if found.c1 is not None else {})
        for name, keys in HOPF_ROWS.items():
            for key in (key for key in keys if key in expected and key in exposition):
                value, terms = expected[key]
                residual = formulas.error(key, value[0] if key[0] == "W" else value, terms)
                ledger.record(DERIVATION, name, residual, _TOLERANCE, place)


def check_cases(ledger: Ledger, reference: Reference, exposition: Exposition) -> None:
    """With several delays, check the formulas for each one alone and for all of them equal."""
    delays = reference.system.compiled.layout.pure_delays
    if not 1 < len(delays) <= _MOST_DELAYS or delays != reference.system.compiled.layout.delays:
        return
    at_zero = reference.system.with_parameters(dict.fromkeys(delays, 0))
    cases = _cases(exposition)
    # The last case of each factor is the general one, which would fit in place of the others.
    special = [case for case in cases if "case" not in case or _next_case(case) in cases]
    for names in (*((delay,) for delay in delays), delays):
        variation = Variation(at_zero, names)
        with ledger.attempt(DERIVATION, _CROSSINGS, f"for {variation.label} alone"):
            for found in by_importance(scan_parameter(at_zero, names, None).hopf)[:1]:
                exact = refine(reference, variation, found)
                formulas = _Formulas(exposition, exact.point, exact.omega)
                place = f"{place_of(found)}, with no other delay"
                _check_crossing(ledger, formulas, special, variation, exact, place)


def _cases(exposition: Exposition) -> list[str]:
    """Return the prefix of each set of crossing formulas that is in terms of the parameters."""
    if any(re.fullmatch(r"lag\d+", key) for key in exposition):
        return []
    keys = [key for key in exposition if not key.startswith("disease_free")]
    cases = [key.removesuffix("tau_0") for key in keys if key.rpartition(".")[2] == "tau_0"]
    # A delay that also enters the coefficients has no transversality formula of its own.
    return [case for case in cases if f"{case}transversality" in exposition]


def _next_case(prefix: str) -> str:
    return re.sub(r"(?<=case)\d+", lambda number: str(int(number[0]) + 1), prefix)


def _check_crossing(
    ledger: Ledger,
    formulas: _Formulas,
    cases: list[str],
    variation: Variation,
    exact: PreciseHopf,
    place: str,
) -> None:
    """The crossing must be that of one factor in one case, in every formula."""
    fits = []
    for case in cases:
        with suppress(ComputationError):
            first = formulas[f"{case}tau_0"]
            earliest = exact.point.moved(dp=precise(variation.direction) * (first - exact.value))
            fits.append(
                max(
                    formulas.error(f"{case}h", 0),
                    distance_from_singular(earliest, 1j * exact.omega),
                    float(not 0 <= first <= exact.value * (1 + _NUDGE)),
                    formulas.error(f"{case}transversality", *exact.linear["transversality"]),
                )
            )
    if fits:
        ledger.record(DERIVATION, _CROSSINGS, min(fits), _TOLERANCE, place)
    else:
        ledger.skip(DERIVATION, _CROSSINGS, "they are not written out in terms of the delay itself")
