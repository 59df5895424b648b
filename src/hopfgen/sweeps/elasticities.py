"""Exact elasticities, d log y / d log parameter, from the generated derivatives.

Each function takes many samples at once, and gives NaN where y has no derivative.
"""

from collections.abc import Iterator

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.compiled import Kernels
from hopfgen.sweeps.plan import Plan
from hopfgen.sweeps.rows import Criticality, Rows

# Two eigenvalues this close are taken for one double eigenvalue, as with two equally fit strains.
_DOUBLE = 1e-7


def elasticities(plan: Plan, values: RealArray, rows: Rows) -> RealArray:
    """Return those of R0 and of the critical value: (samples, 2, parameters)."""
    found = np.full((len(rows), 2, len(plan.elastic)), np.nan)
    if not plan.elastic:
        return found
    compiled = plan.system.compiled
    places = [compiled.value_index(name) for name in plan.elastic]
    units = np.eye(values.shape[1])[places]
    spreads = rows["R0"] > 0
    # A multiple root has no normal form, and no derivative either.
    is_simple = (rows["criticality"] != Criticality.DEGENERATE) | np.isfinite(rows["l1"])
    crosses = np.isfinite(rows["critical"]) & (rows["critical"] != 0) & is_simple
    with np.errstate(all="ignore"):
        if spreads.any():
            found[spreads, 0] = _of_r0(compiled.kernels, values[spreads], rows[spreads], units)
        if crosses.any():
            found[crosses, 1] = _of_critical_value(
                compiled.kernels, values[crosses], rows[crosses], units, plan.direction
            )
        found *= values[:, None, places]
    found[:, 1, [name in plan.varied for name in plan.elastic]] = np.nan
    return np.where(np.isfinite(found), found + 0.0, np.nan)


def _of_r0(kernels: Kernels, p: RealArray, rows: Rows, units: RealArray) -> RealArray:
    """With F v = R0 V v and w F = R0 w V, d R0 = w (dF - R0 dV) v / (w V v)."""
    x, r0 = np.ascontiguousarray(rows["disease_free_state"]), rows["R0"]
    new, transitions = kernels.next_generation(x, p)
    right = _leading_vector(np.linalg.solve(transitions, new), r0)
    left = _leading_vector(np.linalg.solve(transitions.mT, new.mT), r0)

    def between(matrices: RealArray) -> RealArray:
        return np.einsum("si,sij,sj->s", left, matrices, right)

    slopes = []
    for shift, unit in _shifts(kernels, x, p, units):
        d_new, d_transitions = kernels.next_generation_tangent(x, p, shift, unit)
        slopes.append(between(d_new) / r0 - between(d_transitions))
    return np.transpose(slopes / between(transitions))


def _of_critical_value(
    kernels: Kernels, values: RealArray, rows: Rows, units: RealArray, direction: RealArray
) -> RealArray:
    """The root stays on the axis, so d value = -Re (d root / d parameter) / Re dlambda."""
    x, root = np.ascontiguousarray(rows["critical_state"]), 1j * rows["omega"]
    p = np.where(direction != 0, rows["critical"][:, None], values)
    mode = kernels.eigenvectors(*kernels.linearisation(x, p), root)
    own, *others = (
        kernels.root_derivative(x, p, root, *mode, shift, unit).real
        for shift, unit in _shifts(kernels, x, p, np.vstack([direction, units]))
    )
    return np.transpose(others / -(own * rows["critical"]))


def _leading_vector(matrices: RealArray, radii: RealArray) -> RealArray:
    """Return the eigenvector for the spectral radius, where that is a simple eigenvalue."""
    eigenvalues, vectors = np.linalg.eig(matrices)
    is_leading = np.abs(eigenvalues - radii[:, None]) < _DOUBLE * radii[:, None]
    chosen = vectors[np.arange(len(radii)), :, is_leading.argmax(axis=1)].real
    return np.where(is_leading.sum(axis=1, keepdims=True) == 1, chosen, np.nan)


def _shifts(
    kernels: Kernels, x: RealArray, p: RealArray, directions: RealArray
) -> Iterator[tuple[RealArray, RealArray]]:
    """Yield how the equilibria move along each direction in p, with that direction."""
    jacobians = kernels.steady(x, p)[2]
    forcing = np.stack([kernels.steady_tangent(x, p, dp) for dp in directions], axis=-1)
    is_regular = np.isfinite(np.linalg.slogdet(jacobians).logabsdet)
    shifts = np.where(forcing.any(axis=1, keepdims=True), np.nan, np.zeros_like(forcing))
    shifts[is_regular] = np.linalg.solve(jacobians[is_regular], -forcing[is_regular])
    return zip(np.moveaxis(shifts, -1, 0), directions, strict=True)
