"""Every frequency at which a block can have a root on the imaginary axis, as a lag varies.

With z = exp(-i omega tau), the varied terms close a loop around the rest of the block, and a
root needs an eigenvalue 1/z of the loop gain on the unit circle. The sorted moduli of those
eigenvalues are continuous in omega, so each crossing is a change of sign that can be bracketed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hopfgen.arrays import ComplexArray, IndexArray, RealArray
from hopfgen.errors import ComputationError
from hopfgen.stability.bracketing import root_between
from hopfgen.stability.counting import frequency_bound
from hopfgen.stability.linearisation import Block, low_rank_factors

_NOISE = 1e-11
_DECADES = 13
_POINTS_PER_DECADE = 12
_MOST_POINTS = 400_000
_LARGEST_EIGENPROBLEM = 700


@dataclass(frozen=True)
class Frequency:
    """A root is at i*omega whenever omega * tau equals `phase`, modulo 2 pi."""

    omega: float
    phase: float
    # +1 if the root then moves right as tau grows, and -1 if left.
    direction: int


@dataclass(frozen=True)
class Frequencies:
    found: list[Frequency]
    # Whether an eigenvalue problem, and not a scan alone, isolated the candidates.
    algebraic: bool
    # Frequencies at which a root touches the axis without crossing it.
    touching: list[float]


def crossing_frequencies(block: Block, multiples: IndexArray) -> Frequencies:
    """Find the crossings when slot k has the lag block.lags[k] + multiples[k] * tau."""
    if not block.matrices[multiples > 0].any():
        return Frequencies([], algebraic=True, touching=[])
    loop = _Loop(block, multiples)
    candidates = loop.algebraic_candidates()
    grid, gains = _refined(loop, _grid(loop, candidates))
    found: list[Frequency] = []
    for omega, directions in _grouped(_sign_changes(loop, grid, gains)):
        eigenvalues = loop.eigenvalues(np.array([omega]))[0]
        nearest = np.argsort(np.abs(np.abs(eigenvalues) - 1))[: len(directions)]
        phases = np.angle(eigenvalues[nearest]) % (2 * np.pi)
        found += [Frequency(omega, float(p), d) for p, d in zip(phases, directions, strict=True)]
    return Frequencies(found, candidates is not None, _touching(grid, gains, found))


class _Loop:
    def __init__(self, block: Block, multiples: IndexArray) -> None:
        used = block.matrices.any(axis=(1, 2))
        is_varied = multiples > 0
        self._rest = Block(block.matrices[~is_varied], block.lags[~is_varied]).merged()
        self._inputs, self._outputs = low_rank_factors(block.matrices[is_varied & used])
        self._offsets, self._multiples = block.lags[is_varied & used], multiples[is_varied & used]
        self._rank = len(self._outputs)
        self._width = self._rank * int(self._multiples.max())
        self.fixed_span = float(np.abs(block.lags[used]).max())
        self.bound = frequency_bound(block)
        self.poles = np.linalg.eigvals(self._rest.matrices.sum(axis=0))

    def eigenvalues(self, omegas: RealArray) -> ComplexArray:
        """Return the eigenvalues of the loop gain, in companion form, at each frequency."""
        points, rest = 1j * omegas[:, None], self._rest
        matrices = points[:, :, None] * np.eye(rest.size) - np.tensordot(
            np.exp(-points * rest.lags), rest.matrices, 1
        )
        inputs = self._stacked_inputs(np.exp(-points * self._offsets))
        try:
            responses = np.linalg.solve(matrices, inputs)
        except np.linalg.LinAlgError:  # exactly on an undamped mode of the rest
            return self.eigenvalues(omegas * (1 + 1e-14))
        gains = np.tile(np.eye(self._width, k=-self._rank, dtype=complex), (len(omegas), 1, 1))
        gains[:, : self._rank] = self._outputs @ responses
        return gains[:, 0] if self._width == 1 else np.linalg.eigvals(gains)

    def log_gains(self, omegas: RealArray) -> RealArray:
        pieces = np.array_split(omegas, 1 + len(omegas) * self._rest.size**2 // 10**6)
        moduli = np.concatenate([np.abs(self.eigenvalues(piece)) for piece in pieces])
        return np.log(np.clip(np.sort(moduli, axis=1), 1e-3, 1e30))

    def algebraic_candidates(self) -> RealArray | None:
        """Return frequencies that include every crossing; None if other lags are in the way.

        An eigenvalue of G(i omega) on the unit circle makes I - G(s) x G(-s) singular at
        s = i omega, and those s are the eigenvalues of one constant matrix.
        """
        size, width = self._rest.size, self._width
        if self.fixed_span or 2 * size * width > _LARGEST_EIGENPROBLEM:
            return None
        a, b = self._rest.matrices[0], self._stacked_inputs(np.ones((1, len(self._offsets))))[0]
        c, d, one = (
            np.eye(width, self._rank) @ self._outputs,
            np.eye(width, k=-self._rank),
            np.eye(width),
        )
        first = size * width
        output = np.hstack([np.kron(c, one), np.zeros((width**2, first))])
        feedback = np.hstack([np.kron(c, d), -np.kron(one, c)])
        signal = np.linalg.solve(np.eye(width**2) - np.kron(d, d), feedback)
        closed = np.vstack(
            [np.kron(b, one) @ signal, np.kron(one, b) @ (output + np.kron(d, one) @ signal)]
        )
        closed[:first, :first] += np.kron(a, one)
        closed[first:, first:] -= np.kron(one, a)
        return np.abs(np.linalg.eigvals(closed).imag)

    def _stacked_inputs(self, factors: NDArray[Any]) -> NDArray[Any]:
        stacked = np.zeros((len(factors), self._rest.size, self._width), factors.dtype)
        for inputs, factor, multiple in zip(self._inputs, factors.T, self._multiples, strict=True):
            stacked[:, :, (multiple - 1) * self._rank : multiple * self._rank] += (
                factor[:, None, None] * inputs
            )
        return stacked


def _grid(loop: _Loop, candidates: RealArray | None) -> RealArray:
    turns = loop.bound * loop.fixed_span
    if 4 * turns > _MOST_POINTS:
        raise ComputationError(
            f"the fixed delay {loop.fixed_span:g} is too long beside rates of {loop.bound:g} "
            "to search for crossings; shorten it."
        )
    resonances = (
        loop.poles.imag + np.outer([-2, -0.7, 0, 0.7, 2], loop.poles.real) + 1e-9 * loop.bound
    )
    parts = [
        loop.bound * np.logspace(-_DECADES, 0, _DECADES * _POINTS_PER_DECADE),
        np.linspace(0, loop.bound, 40 + int(4 * turns)),
        resonances[:, loop.poles.imag > 0].ravel(),
    ]
    if candidates is not None:
        ordered = np.unique(candidates)
        parts += [ordered / 2, np.sqrt(ordered[1:] * ordered[:-1])]
    grid = np.unique(np.concatenate(parts))
    grid = grid[(grid > 1e-15 * loop.bound) & (grid <= loop.bound)]
    return grid[np.diff(grid, prepend=0) > 1e-12 * grid]


def _dips(gains: RealArray) -> IndexArray:
    """Return the samples beside which a modulus may reach 1 and turn back unseen."""
    left, middle, right = gains[:-2], gains[1:-1], gains[2:]
    rise = np.maximum(np.abs(left), np.abs(right)) - np.abs(middle)
    is_lowest = (np.abs(middle) <= np.abs(left)) & (np.abs(middle) <= np.abs(right))
    is_dip = is_lowest & (left * middle > 0) & (right * middle > 0) & (np.abs(middle) < 8 * rise)
    return 1 + np.flatnonzero((is_dip & (rise > _NOISE)).any(axis=1))


def _refined(loop: _Loop, grid: RealArray) -> tuple[RealArray, RealArray]:
    gains = loop.log_gains(grid)
    for _ in range(40):
        if not len(dips := _dips(gains)):
            break
        added = np.unique([(grid[dips - 1] + grid[dips]) / 2, (grid[dips] + grid[dips + 1]) / 2])
        grid, order = np.unique(np.concatenate([grid, added]), return_index=True)
        gains = np.concatenate([gains, loop.log_gains(added)])[order]
    return grid, gains


def _sign_changes(loop: _Loop, grid: RealArray, gains: RealArray) -> list[tuple[float, int]]:
    changes = []
    for rank, column in enumerate(gains.T):

        def gain(omega: float, rank: int = rank) -> float:
            return float(loop.log_gains(np.array([omega]))[0, rank])

        clear = np.flatnonzero(np.abs(column) > _NOISE)
        for index in np.flatnonzero(np.diff(np.sign(column[clear]))):
            low, high = clear[index : index + 2]
            omega = root_between(gain, grid[low], grid[high])
            changes.append((omega, int(np.sign(column[low]))))
    return sorted(changes)


def _grouped(changes: list[tuple[float, int]]) -> list[tuple[float, list[int]]]:
    """Join the crossings that symmetry puts at one frequency."""
    groups: list[tuple[float, list[int]]] = []
    for omega, direction in changes:
        if groups and omega - groups[-1][0] < 1e-10 * omega:
            groups[-1][1].append(direction)
        else:
            groups.append((omega, [direction]))
    return groups


def _touching(grid: RealArray, gains: RealArray, found: list[Frequency]) -> list[float]:
    is_near = np.abs(gains).min(axis=1) < 10 * _NOISE
    # A gain of 1 at zero frequency is no root, so only runs that start later count.
    starts = grid[1:][is_near[1:] & ~is_near[:-1]]
    return [float(w) for w in starts if all(abs(w - f.omega) > 1e-3 * w for f in found)]
