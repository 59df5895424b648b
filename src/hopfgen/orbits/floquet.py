"""Floquet multipliers, from the collocation equations marched through one period."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from hopfgen.arrays import ComplexArray, RealArray
from hopfgen.native.marching import March
from hopfgen.orbits.collocation import Collocation
from hopfgen.orbits.cycle import Scales

# The mesh resolves every mode that keeps this fraction over a period, or over a longer delay.
_SURVIVAL = 0.25
_FEWEST_LISTED = 5
_MOST_LISTED = 100
_MOST_NODES = 8000
_LARGEST_DENSE = 90
_ANGLES = 24
_RADIANS_PER_NODE = 0.5
# Distances from 1: of a trivial multiplier that needs no help, and of one that may meet it.
_CLEAN = 1e-10
_NEAR = 0.05
# Multipliers below this fraction of the largest are lost in its rounding error.
_ROUNDING = 1e-13
_OVERFLOW = 1e140


@dataclass(frozen=True)
class Floquet:
    # The multiplier of a shift along the orbit; None where a far larger one drowns it.
    trivial: complex | None
    # The leading other multipliers, by falling modulus.
    others: ComplexArray
    # The trivial multiplier should be 1, and so shows the error of all.
    error: float
    # False if modes that decay slowly or grow may be missing.
    complete: bool = True

    @property
    def largest(self) -> float:
        """The largest modulus among the others; infinite if perturbations overflow."""
        return float(abs(self.others[0])) if len(self.others) else 0.0

    @property
    def multipliers(self) -> ComplexArray:
        if self.trivial is None:
            return self.others[np.isfinite(self.others)]
        return _by_modulus(np.append(self.others, self.trivial))

    @property
    def grows(self) -> bool:
        """Whether a multiplier is outside the unit circle, whatever the error."""
        return self.largest * _ROUNDING > 1 or self.largest > 1 + 10 * self.error


_UNKNOWN = Floquet(None, np.empty(0, complex), math.inf, complete=False)


class Monodromy:
    """Maps the history of a perturbation to that one period later.

    A state's history reaches back only as far as the equations look at it.
    """

    def __init__(self, equations: Collocation, scales: Scales) -> None:
        cycle = equations.cycle
        (_, count), size, degree = cycle.profile.shape, cycle.profile.size, cycle.mesh.degree
        sizes = np.repeat(scales.local_sizes(cycle), degree, axis=0).ravel()
        rows, columns, entries = equations.variational()
        entries *= sizes[columns % size]
        entries /= np.bincount(rows, np.abs(entries))[rows]
        earliest = np.zeros(count, np.intp)
        np.minimum.at(earliest, columns % count, columns)
        past = np.arange(earliest.min(), 0)
        is_kept = past >= earliest[past % count]
        history = past[is_kept]
        # Where each unknown stands in the march: the history first, then the period.
        places = np.concatenate([np.cumsum(is_kept) - 1, len(history) + np.arange(size)])
        self._later = places[len(past) + history + size]
        self._march = March(
            rows, places[len(past) + columns], entries, len(history), size, count * degree
        )
        shift = (equations.slopes[:, 0].ravel() / sizes)[history % size]
        # The perturbation that moves the orbit along itself.
        self.shift: RealArray = shift / np.linalg.norm(shift)

    def __call__(self, histories: RealArray) -> RealArray:
        columns = np.ascontiguousarray(histories.reshape(len(histories), -1))
        images = self._march.solve(columns)[self._later]
        if not np.abs(images).max() < _OVERFLOW:
            raise OverflowError
        return images.reshape(histories.shape)

    def deflated(self, histories: RealArray) -> RealArray:
        """The same map with the trivial multiplier moved to 0."""
        images = self(histories)
        return images - np.multiply.outer(self.shift, self.shift @ images)


def floquet(equations: Collocation, scales: Scales) -> Floquet:
    """Return the multipliers of a solved orbit."""
    if (equations.lags < 0).any():
        return _UNKNOWN
    with np.errstate(all="ignore"):
        equations, is_resolved = _resolving(equations)
        floor = _SURVIVAL ** (1 / _span(equations))
        try:
            found = _split_spectrum(Monodromy(equations, scales), floor)
        except OverflowError:
            return Floquet(None, np.array([math.inf], complex), math.inf)
        except (ArpackError, np.linalg.LinAlgError):
            return _UNKNOWN
    others = found.others
    if equations.family.slots == 1:
        others = others[: int(equations.family.mass.sum()) - 1]
    listed = max(int((np.abs(others) > floor).sum()), _FEWEST_LISTED)
    if listed < len(others) and others[listed - 1].imag > 0:
        listed += 1
    is_whole = len(others) < _MOST_LISTED or abs(others[-1]) < 1
    return replace(found, others=others[:listed], complete=is_resolved and is_whole)


def _split_spectrum(monodromy: Monodromy, floor: float) -> Floquet:
    """Tell the trivial multiplier from the others.

    At a fold, and near a Hopf point, a second multiplier meets it, and together they lose half
    their digits. The known eigenvector then parts them.
    """
    shift = monodromy.shift
    found = _leading(monodromy, len(shift), floor)
    if (noise := _ROUNDING * abs(found[0])) > 1:
        return Floquet(None, found[np.abs(found) > 1e3 * noise], math.inf)
    distances = np.abs(found - 1)
    nearest, second = np.sort(np.append(distances, math.inf))[:2]
    if nearest < _CLEAN or second > min(1e4 * nearest, _NEAR):
        index = distances.argmin()
        return Floquet(found[index], np.delete(found, index), max(float(nearest), 1e-3 * noise))
    quotient = float(shift @ monodromy(shift))
    others = _leading(monodromy.deflated, len(shift), floor)[: len(shift) - 1]
    return Floquet(quotient, others, max(abs(quotient - 1), float(nearest * second)))


def _leading(linear_map: Callable[[RealArray], RealArray], size: int, floor: float) -> ComplexArray:
    """Return the eigenvalues by falling modulus, at least down to `floor`."""
    wanted = _FEWEST_LISTED + 3
    operator = LinearOperator((size, size), linear_map, dtype=float)
    while size > max(_LARGEST_DENSE, 6 * wanted):
        start = np.random.default_rng(0).standard_normal(size)
        found = eigs(
            operator, wanted, ncv=3 * wanted, v0=start, tol=1e-10, return_eigenvectors=False
        )
        if (
            np.abs(found).min() < max(floor, _ROUNDING * np.abs(found).max())
            or wanted >= _MOST_LISTED
        ):
            return _by_modulus(found)
        wanted *= 2
    return _by_modulus(np.linalg.eigvals(linear_map(np.eye(size))))


def _span(equations: Collocation) -> float:
    """Return the longer of the period and the longest delay, in periods."""
    return max(1.0, float(equations.lags.max()) / equations.cycle.period)


def _resolving(equations: Collocation) -> tuple[Collocation, bool]:
    """Return the equations on a mesh that resolves perturbations faster than the orbit itself."""
    mesh = equations.mesh
    rates = np.maximum(_fastest_lasting_rate(equations), _passing_rates(equations))
    needed = mesh.widths * rates / (_RADIANS_PER_NODE * mesh.degree)
    excess = needed.sum() * mesh.degree / _MOST_NODES
    parts = np.maximum(np.ceil(needed / max(excess, 1)), 1).astype(np.intp)
    if parts.max() > 1:
        equations = Collocation(equations.family, equations.cycle.on(mesh.subdivided(parts)))
    return equations, excess <= 1


def _fastest_lasting_rate(equations: Collocation) -> float:
    """Estimate, per period, the largest |exponent| of a mode that survives.

    With coefficients averaged over the period, an exponent is an eigenvalue of A + sum B_k z_k,
    where z_k has any argument and the modulus that the decay allows.
    """
    weights, family = equations.mesh.weights, equations.family
    matrices = np.tensordot(weights, equations.matrices, 1)
    matrices[0, family.totals] = 0
    decay = math.log(_SURVIVAL) / _span(equations)
    lags = weights @ equations.lags / equations.cycle.period
    # Angles crowd towards 0, where a delayed gain balances an undelayed loss.
    angles = np.pi * np.linspace(0, 1, _ANGLES if family.slots > 1 else 1) ** 2
    factors = np.exp(1j * np.outer(angles, np.arange(family.slots) ** 2) - decay * lags)
    exponents = np.linalg.eigvals(np.tensordot(factors, matrices, 1))
    return float(np.abs(exponents[exponents.real > decay]).max(initial=0.0))


def _passing_rates(equations: Collocation) -> RealArray:
    """Return, for each interval, the rate of passing growth or of the decay that may undo it.

    A coarse mesh understates both, and their product decides whether a canard is stable.
    """
    exponents = equations.exponents
    return np.minimum(np.abs(exponents).max(axis=1), 2 * exponents.real.max(initial=0.0))


def _by_modulus(numbers: ArrayLike) -> ComplexArray:
    multipliers = np.asarray(numbers, complex)
    return multipliers[np.lexsort((-multipliers.imag, -np.abs(multipliers)))]
