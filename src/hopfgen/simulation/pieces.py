"""Piecewise polynomials in the solver's layout: read them, and fit them to a function."""

from collections.abc import Callable

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import InputError
from hopfgen.native.solver.exchange import HEADER, TERMS

# The start of a constant history's only piece.
DAWN = -1e300
_FIRST_PIECES = 16
_MOST_HALVES = 100_000
# Shares of the whole range: no piece is narrower than the first, and one that is narrower than the
# second lies at a discontinuity.
_NARROWEST, _NARROW = 1e-13, 1e-7

_NODES = (1 - np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)) / 2
_CHECKS = (1 - np.cos(np.pi * np.arange(TERMS + 1) / TERMS)) / 2
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True))
_AT_CHECKS = np.vander(_CHECKS, TERMS, increasing=True)


def evaluate(pieces: RealArray, times: RealArray, components: int) -> RealArray:
    """Return the first `components` at `times`, as (components, *times.shape)."""
    rows = pieces[np.maximum(np.searchsorted(pieces[:, 0], times, side="right") - 1, 0)]
    theta = (times - rows[..., 0]) * rows[..., 1]
    terms = rows[..., HEADER : HEADER + TERMS * components].reshape(*times.shape, -1, TERMS)
    values = np.polynomial.polynomial.polyval(theta[..., None], np.moveaxis(terms, -1, 0), False)
    return np.moveaxis(np.asarray(values, float), -1, 0)


def constant(values: RealArray) -> RealArray:
    piece = np.zeros((1, HEADER + TERMS * values.size))
    piece[0, 0], piece[0, HEADER::TERMS] = DAWN, values.ravel()
    return piece


def approximate(
    function: Callable[[RealArray], RealArray], edges: RealArray, tolerance: float
) -> tuple[RealArray, RealArray]:
    """Fit `function`, which maps times to rows, by halving the intervals between `edges`.

    Return the pieces, and the times of the discontinuities that the halving ran into.
    """
    span = edges[-1] - edges[0]
    hair = 16 * np.spacing(np.abs(edges).max())
    grid = np.linspace(edges[0], edges[-1], _FIRST_PIECES + 1)
    gaps = np.abs(grid[:, None] - edges).min(axis=1)
    edges = np.union1d(edges, grid[gaps > _NARROW * span])
    left, right = edges[:-1], edges[1:]
    done: list[RealArray] = []
    largest = np.zeros(1)
    while left.size:
        width = right - left
        times = left[:, None] + width[:, None] * np.concatenate([_NODES, _CHECKS])
        # The ends may lie on either side of a jump.
        inset = np.minimum(hair, width / 2)
        times[:, TERMS], times[:, -1] = left + inset, right - inset
        values = function(times.ravel()).reshape(*times.shape, -1)
        with np.errstate(invalid="ignore", over="ignore"):
            base = values[:, :1]
            terms = _FIT @ (values[:, :TERMS] - base)
            terms[:, :1] += base
            sizes = np.nan_to_num(np.abs(values), posinf=0.0).max(axis=1)
            largest = largest if done else sizes.max(axis=0)
            drift = 8 * hair * np.ptp(values, axis=1) / width[:, None]
            allowed = tolerance * (sizes + 1e-3 * largest) + drift
            errors = np.abs(_AT_CHECKS @ terms - values[:, TERMS:]).max(axis=1)
        is_void = ~np.any(np.all(np.isfinite(values), axis=2), axis=1)
        is_done = (errors <= allowed).all(axis=1) | is_void | (width <= _NARROWEST * span + hair)
        rows = terms.transpose(0, 2, 1).reshape(len(left), -1)
        done.append(np.column_stack([left, 1 / width, rows])[is_done])
        left, right = left[~is_done], right[~is_done]
        if 2 * left.size > _MOST_HALVES:
            raise InputError("the history is too rough to resolve; give samples of it instead.")
        middle = (left + right) / 2
        left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
    pieces = np.concatenate(done)
    pieces = pieces[np.argsort(pieces[:, 0])]
    return pieces, _rough_spots(pieces, span, 1e3 * tolerance * largest)


def _rough_spots(pieces: RealArray, span: float, noise: RealArray) -> RealArray:
    terms = pieces[:, HEADER:].reshape(len(pieces), -1, TERMS)
    with np.errstate(invalid="ignore"):
        after, before = terms[1:, :, 0], terms[:-1].sum(axis=2)
        jumps = (np.abs(after - before) > noise + 1e-6 * np.abs(after)).any(axis=1)
    inverse = np.pad(pieces[:, 1], 1)
    is_finest = (inverse[1:-1] >= inverse[:-2]) & (inverse[1:-1] >= inverse[2:])
    is_kink = is_finest & (pieces[:, 1] * span * _NARROW > 1)
    return pieces[1:, 0][jumps | is_kink[1:]]
