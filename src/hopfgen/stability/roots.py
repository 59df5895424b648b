"""Characteristic roots: Chebyshev collocation, Newton's method, and a check of the count."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from hopfgen.arrays import ComplexArray, RealArray
from hopfgen.errors import ComputationError
from hopfgen.native.characteristic import CharacteristicFunction
from hopfgen.stability.counting import ON_AXIS, count_right_of, frequency_bound, unstable_count
from hopfgen.stability.linearisation import Block, low_rank_factors

# One collocation resolves the roots whose imaginary part is within this many 1/lag of its centre.
_REACH = 24.0
_MOST_WINDOWS = 300


@dataclass(frozen=True)
class Spectrum:
    """What decides the stability of an equilibrium."""

    rightmost: complex | None
    unstable: int
    # Whether a root lies on the imaginary axis, to working precision.
    marginal: bool
    # Whether the roots found were as many as the argument principle counts.
    complete: bool


def spectrum(blocks: list[Block]) -> Spectrum:
    rightmost, unstable, marginal, complete = [], 0, False, True
    for block in blocks:
        finder = _RootFinder(block)
        roots, is_complete = finder.right_of(finder.below_leading())
        margins = ON_AXIS * block.rate + 1e-11 * np.abs(roots)
        unstable += int((roots.real > margins).sum()) if is_complete else unstable_count([block])
        marginal |= bool((np.abs(roots.real) <= margins).any())
        complete &= is_complete
        rightmost += roots[:1].tolist()
    return Spectrum(
        max(rightmost, key=lambda z: z.real, default=None), unstable, marginal, complete
    )


def roots_right_of(blocks: list[Block], abscissa: float) -> ComplexArray:
    """Return all roots with real part above `abscissa`, repeated by multiplicity."""
    found = [np.empty(0, complex)]
    for block in blocks:
        roots, is_complete = _RootFinder(block).right_of(abscissa)
        if not is_complete:
            raise ComputationError(
                f"not all roots right of {abscissa:g} were found, as there are too many or they "
                "are too close together; ask for a half-plane further right."
            )
        found.append(roots[roots.real > abscissa])
    return _ordered(np.concatenate(found))


def _ordered(roots: ComplexArray) -> ComplexArray:
    return roots[np.lexsort((-roots.imag, -roots.real))]


@lru_cache(maxsize=32)
def _chebyshev(degree: int, signals: int) -> tuple[RealArray, RealArray, RealArray]:
    """Return nodes from 0 down to -1, their barycentric weights, and the derivative matrix.

    That takes the signals at all nodes to their derivatives at all but the first.
    """
    nodes = (np.cos(np.pi * np.arange(degree + 1) / degree) - 1) / 2
    weights = np.where(np.arange(degree + 1) % 2, -1.0, 1.0)
    weights[[0, -1]] /= 2
    derivative = weights / weights[:, None] / (nodes[:, None] - nodes + np.eye(degree + 1))
    np.fill_diagonal(derivative, 0)
    np.fill_diagonal(derivative, -derivative.sum(axis=1))
    return nodes, weights, np.kron(derivative[1:], np.eye(signals))


class _RootFinder:
    """Searches strips of the upper half-plane, from the real axis up, until the count is met."""

    def __init__(self, block: Block) -> None:
        self._block = block = block.merged()
        self._span = float(block.lags[-1])
        self._windows: dict[tuple[int, int], ComplexArray] = {}
        if self._span:
            self._function = CharacteristicFunction(block.matrices, block.lags)
            # Far fewer nodes will do where no root can oscillate quickly.
            reach = min(_REACH, frequency_bound(block) * self._span)
            self._degree = 8 + math.ceil(0.6 * reach)

    def below_leading(self) -> float:
        """Return an abscissa just left of the imaginary axis and of the rightmost root."""
        if not self._span:
            return -np.inf
        parts = np.append(self._window(0, self._degree).real, -np.inf)
        edge = min(parts.max(), 0.0) if len(parts) > 1 else 0.0
        gap = edge - parts[parts < edge - 1e-7 * abs(edge) - 1e-11 * self._block.rate].max()
        return float(edge - min(gap / 2, 0.05 / self._span, 0.05 * self._block.rate))

    def right_of(self, abscissa: float) -> tuple[ComplexArray, bool]:
        """Return the roots right of (or a hair left of) `abscissa`, and whether that is all."""
        if not self._span:
            return _ordered(np.linalg.eigvals(self._block.matrices[0]).astype(complex)), True
        nudge = 1e-9 / self._span
        while (expected := count_right_of(self._block, abscissa)) is None:
            abscissa, nudge = abscissa - nudge, 10 * nudge
        height = frequency_bound(self._block, abscissa) * self._span
        windows = min(math.ceil(height / (2 * _REACH) + 0.5), _MOST_WINDOWS)
        degree = max(self._degree, 8 + math.ceil(0.6 * min(_REACH, height)))
        for attempt in (degree, 3 * degree) if windows < _MOST_WINDOWS else (degree,):
            roots = np.empty(0, complex)
            for index in range(windows):
                if len(roots) >= expected:
                    break
                upper = self._window(index, attempt)
                upper = upper[upper.real > abscissa]
                roots = np.concatenate([roots, upper, upper[upper.imag > 0].conj()])
            if len(roots) == expected:
                break
        return _ordered(roots), len(roots) == expected

    def _window(self, index: int, degree: int) -> ComplexArray:
        if (index, degree) not in self._windows:
            centre, reach = 2 * index * _REACH / self._span, _REACH / self._span
            guesses = self._collocate(1j * centre if index else 0.0, degree)
            guesses = guesses[(np.abs(guesses.imag - centre) < 1.1 * reach) & (guesses.imag >= 0)]
            roots = self._polished(guesses)
            inside = (centre - reach <= roots.imag) & (roots.imag < centre + reach)
            self._windows[index, degree] = roots[inside]
        return self._windows[index, degree]

    def _polished(self, guesses: ComplexArray) -> ComplexArray:
        """Each close guess stands for one root, so a multiple root keeps its multiplicity."""
        rate, span = self._block.rate, self._span
        kept: list[complex] = []
        strays: list[tuple[complex, float]] = []
        refined = self._function.refine(guesses, rate)
        for guess, root in zip(guesses.tolist(), refined.tolist(), strict=True):
            if not cmath.isfinite(root):
                continue
            scale = abs(root) + 1e-3 * min(rate, 1 / span)
            is_real = abs(root.imag) <= 1e-8 * scale
            upper = complex(root.real, 0 if is_real else abs(root.imag))
            if abs(root - guess) <= 1e-3 * min(scale, 1e2 / span):
                kept += [upper] * (2 if is_real and guess.imag else 1)
            else:
                strays.append((upper, scale))
        for root, scale in strays:
            if all(abs(root - other) > 1e-6 * scale for other in kept):
                kept.append(root)
        return np.array(kept, complex)

    @cached_property
    def _factors(self) -> tuple[RealArray, RealArray]:
        return low_rank_factors(self._block.matrices[1:])

    def _collocate(self, centre: complex, degree: int) -> ComplexArray:
        """Return the eigenvalues of the generator, discretised in the delayed signals only."""
        block, (inputs, outputs) = self._block, self._factors
        (rank, size), lags = outputs.shape, block.lags[1:, None]
        nodes, weights, derivative = _chebyshev(degree, rank)
        offsets = lags / self._span + nodes
        offsets[offsets == 0] = 1e-150
        basis = weights / offsets
        basis = basis / basis.sum(axis=1, keepdims=True) * np.exp(-centre * lags)
        past = np.einsum("kj,kir->ijr", basis, inputs).reshape(size, -1)
        generator = np.concatenate([past, derivative / self._span])
        present = generator[:, :rank] @ outputs
        present[:size] += block.matrices[0] - centre * np.eye(size)
        matrix = np.concatenate([present, generator[:, rank:]], axis=1)
        return np.linalg.eigvals(matrix) + complex(centre)
