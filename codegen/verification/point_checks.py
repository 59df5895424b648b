"""What the analysis reports at equilibria and Hopf points, against the reference."""

from typing import Any

import numpy as np
from mpmath import mp

from hopfgen.codegen.verification.precise import Array, Factorisation, Number, precise, rounded
from hopfgen.codegen.verification.reference import Point, Reference
from hopfgen.codegen.verification.results import (
    IDENTITIES,
    KERNELS,
    NORMAL_FORM,
    Ledger,
    discrepancy,
)
from hopfgen.codegen.verification.sun_star import PreciseHopf
from hopfgen.stability.analysis import Analysis
from hopfgen.stability.equilibria import describe_state
from hopfgen.stability.hopf import HopfPoint, is_on_kink
from hopfgen.stability.linearisation import spectral_radius
from hopfgen.stability.r0 import disease_free_state
from hopfgen.system import System

_IDENTITY = 1e-10
_ROOT = 1e-8
_FORM = 1e-7

HOPF_ROWS = {
    "critical value and omega": ("critical", "omega"),
    "q and p": ("q", "p"),
    "dlambda": ("dlambda",),
    "g20, g11 and g02": ("g20", "g11", "g02"),
    "E1, E2, W20 and W11": ("E1", "E2", "W20", "W11"),
    "g21": ("g21",),
    "c1": ("c1",),
    "l1, beta2, mu2 and T2": ("l1", "beta2", "mu2", "T2"),
}


def place_of(found: HopfPoint) -> str:
    return f"at {found.parameter} = {found.value:.6g}"


def check_equilibria(ledger: Ledger, reference: Reference, analysis: Analysis) -> None:
    system = reference.system
    for equilibrium in analysis.equilibria:
        place = f"at ({describe_state(system, equilibrium.point)})"
        point = reference.point(equilibrium.point, system.values)
        _check_at_rest(ledger, point, place)
        name = "the rightmost root solves det D = 0"
        if is_on_kink(system, equilibrium.point):
            ledger.skip(IDENTITIES, name, f"{place} the equations are not smooth")
        elif equilibrium.rightmost is not None:
            with ledger.attempt(IDENTITIES, name, place):
                distance = distance_from_singular(point, mp.mpc(equilibrium.rightmost))
                ledger.record(IDENTITIES, name, distance, _ROOT, place)

    healthy, _ = disease_free_state(system, [e.point for e in analysis.equilibria])
    if analysis.R0 is not None and healthy is not None:
        place = "at the disease-free state"
        with ledger.attempt(KERNELS, "R0", place):
            expected = reference.point(healthy, system.values).reproduction_number()
            ledger.record(KERNELS, "R0", discrepancy(analysis.R0, expected, 1), _FORM, place)


def _check_at_rest(ledger: Ledger, point: Point, place: str) -> None:
    name, rows = "the equilibrium solves f = 0", point.reference.conserved_rows
    with ledger.attempt(IDENTITIES, name, place):
        # An exact zero needs no scale, which would take derivatives that may not exist.
        residual = relative(point.f, point.sizes) if point.f.any() else 0.0
        ledger.record(IDENTITIES, name, residual, _IDENTITY, place)
        if rows:
            drift = relative(point.steady[rows], np.abs(point.weights) @ point.scales)
            ledger.record(IDENTITIES, "the equilibrium keeps the totals", drift, _IDENTITY, place)


def relative(residuals: Array, sizes: Array) -> float:
    return max(float(abs(r) / size) if r else 0.0 for r, size in zip(residuals, sizes, strict=True))


def _terms_of_characteristic(point: Point, root: Number) -> Array:
    weights = np.array([abs(mp.exp(-root * lag)) for lag in point.lags])
    terms = (np.abs(point.matrices) * weights[:, None, None]).sum(axis=0)
    return np.asarray(terms + np.eye(len(terms), dtype=int) * abs(root))


def distance_from_singular(point: Point, root: Number) -> float:
    """How far the terms of D must change for it to be singular; this suits multiple roots too."""
    factors = Factorisation(point.characteristic(root))
    if not factors.determinant:
        return 0.0
    inverse = np.array([factors.solve(unit) for unit in precise(np.eye(len(point.scales)))]).T
    # A term that has cancelled inside a Jacobian entry still counts.
    terms = _terms_of_characteristic(point, root) + np.diag(point.sizes / point.scales) / 1e4
    return 1 / spectral_radius(np.abs(rounded(inverse)) @ np.abs(rounded(terms)))


def check_identities(ledger: Ledger, reference: Reference, at: System, found: HopfPoint) -> None:
    """Put the reported numbers into the model's own D, which needs no second computation."""
    point, place = reference.point(found.point, at.values), place_of(found)
    _check_at_rest(ledger, point, place)
    if found.q is None or found.adjoint is None:
        return
    root, q, p = mp.mpc(0, found.omega), precise(found.q), precise(found.adjoint)
    matrix, terms = point.characteristic(root), _terms_of_characteristic(point, root)
    # An entry that should be zero may hold rounding errors of the largest.
    q_sizes = np.abs(q) + point.scales * (np.abs(q / point.scales).max() / 1e4)
    p_sizes = np.abs(p) + (1 / point.scales) * (np.abs(p * point.scales).max() / 1e4)
    for name, residual in (
        ("D q = 0", relative(matrix @ q, terms @ q_sizes)),
        ("p D = 0", relative(p @ matrix, p_sizes @ terms)),
        ("p D' q = 1", abs(p @ point.characteristic_slope(root) @ q - 1)),
        ("the first non-zero entry of q is 1", abs(found.q[np.flatnonzero(found.q)[0]] - 1)),
    ):
        ledger.record(IDENTITIES, name, residual, _IDENTITY, place)


def check_hopf(ledger: Ledger, at: System, found: HopfPoint, exact: PreciseHopf) -> None:
    place, expected = place_of(found), exact.linear
    reported: dict[str, Any] = vars(found) | {"critical": found.value, "p": found.adjoint}
    if found.c1 is None:
        reason = " ".join(found.notes)
        ledger.skip(NORMAL_FORM, "c1", f"{place} {reason[:1].lower()}{reason[1:]}")
    else:
        form = at.compiled.kernels.normal_form.named(found.point, at.values, found.omega)
        reported |= {key: form[key] for key in ("E1", "E2", "W20", "W11")}
        expected = expected | exact.nonlinear
    for name, keys in HOPF_ROWS.items():
        residuals = [discrepancy(reported[key], *expected[key]) for key in keys if key in expected]
        if residuals:
            ledger.record(NORMAL_FORM, name, max(residuals), _FORM, place)
    if found.side is not None:
        name = "supercritical" if expected["c1"].value.real < 0 else "subcritical"
        ledger.record(NORMAL_FORM, "criticality", float(name != found.criticality), 0, place)
