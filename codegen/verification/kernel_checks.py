"""Compiled kernels and their derivatives, at random states and parameter values."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from mpmath import mp

from hopfgen.arrays import ComplexArray, RealArray
from hopfgen.codegen.verification.precise import (
    Array,
    Factorisation,
    Number,
    UndefinedError,
    derivative,
    precise,
    rounded,
    step,
)
from hopfgen.codegen.verification.reference import Point, Reference
from hopfgen.codegen.verification.results import (
    DERIVATIVES,
    IDENTITIES,
    KERNELS,
    Ledger,
    discrepancy,
)
from hopfgen.signatures import SERIES_ORDER
from hopfgen.stability.equilibria import describe_state, typical_sizes

_TOLERANCE = 1e-9
_SAMPLES = 4
_ATTEMPTS = 40

# The group and name of a check, and its residual.
Residuals = Iterator[tuple[str, str, float]]


def check_kernels(ledger: Ledger, reference: Reference, equilibria: list[RealArray]) -> None:
    """Compare around the history and the equilibria, wherever the equations have a value."""
    system, generator = reference.system, np.random.default_rng(0)
    layout, typical = system.compiled.layout, typical_sizes(system)
    centres = [system.compiled.kernels.initial(system.values), *reversed(equilibria)]
    parts: list[Callable[[_Sample], Residuals]] = [_values, _first_derivatives]
    if not layout.autonomous:
        ledger.skip(DERIVATIVES, "second and higher derivatives", "the model depends on time")
    elif "state" in layout.lag_kinds:
        parts += [_at_rest]
        ledger.skip(DERIVATIVES, "second and higher derivatives", "a delay depends on the state")
    else:
        parts += [_at_rest, _higher_derivatives]

    compared = 0
    for attempt in range(_ATTEMPTS):
        centre = centres[attempt % len(centres)]
        # Closing in on the centre finds room in a narrow domain, as that of sqrt(1 - x).
        spread = 0.5 * 0.85 ** (attempt - compared)
        centre = np.where(centre == 0, spread * typical, centre)
        sample = _Sample(reference, centre, spread, generator)
        try:
            residuals = [residual for part in parts for residual in part(sample)]
        except UndefinedError:
            continue
        place = f"at ({describe_state(system, sample.x[0])}), with perturbed parameters"
        for group, name, residual in residuals:
            ledger.record(group, name, residual, _TOLERANCE, place)
        if (compared := compared + 1) == _SAMPLES:
            break
    if not compared:
        ledger.skip(KERNELS, "every kernel", "the equations have no real value near the history")


class _Sample:
    """Random arguments for the kernels. Parameters move too, so that equal ones differ."""

    def __init__(
        self, reference: Reference, centre: RealArray, spread: float, generator: np.random.Generator
    ) -> None:
        self.reference, self._generator = reference, generator
        self.compiled, values = reference.system.compiled, reference.system.values
        self.kernels = self.compiled.kernels
        self.x = centre * (1 + spread * self._random(reference.x.shape))
        noise = spread / 5 * self._random(values.shape)
        self.p = np.where(values == 0, np.abs(noise), values * (1 + noise))
        self.time = 10 ** generator.uniform(-1, 2.5)
        self.dx, self.dp = (
            self.x[0] * self._random(centre.shape),
            self.p * self._random(noise.shape),
        )
        self.moving = reference.point(self.x, self.p, self.time)
        self.resting = reference.point(self.x[0], self.p)

    def direction(self) -> ComplexArray:
        real, imaginary = self.x * self._random((2, *self.x.shape))
        return np.asarray(real + 1j * imaginary)

    def tangent(self, quantity: Callable[[Point], Array], point: Point, dx: RealArray) -> Any:
        """Differentiate along (dx, dp), with a step that suits a differenced quantity."""
        shift, change = precise(dx), precise(self.dp)
        return derivative(lambda s: quantity(point.moved(shift * s, change * s)), 1, step(2))

    def _random(self, shape: tuple[int, ...]) -> RealArray:
        return self._generator.uniform(-1, 1, shape)


def _values(sample: _Sample) -> Residuals:
    kernels, point, reference = sample.kernels, sample.moving, sample.reference
    arguments = sample.time, sample.x, sample.p
    yield KERNELS, "right-hand side f", discrepancy(kernels.rhs(*arguments), point.f, point.sizes)
    past = replace(point, time=-point.time / 100)
    start = replace(point, time=mp.zero)
    given = [
        i for i, name in enumerate(reference.model.states) if name not in reference.model.stages
    ]
    for name, found, where, expressions in (
        ("delays", kernels.lags(*arguments)[1:], point, reference.lags[1:]),
        ("named definitions", kernels.definitions(*arguments), point, reference.definitions),
        ("history", kernels.history(float(past.time), sample.p)[given], past,
         [reference.history[i] for i in given]),
        ("initial state", kernels.initial(sample.p)[given], start,
         [reference.initial[i] for i in given]),
    ):  # fmt: skip
        if expressions:
            expected, terms = where.values(expressions), where.magnitudes(expressions)
            yield KERNELS, name, discrepancy(found, expected, terms)
    if reference.conserved_rows:
        weights = kernels.conserved(sample.p)
        drift = rounded(weights @ point.f / (np.abs(weights) @ point.sizes))
        yield IDENTITIES, "conserved totals: w f = 0", float(np.abs(drift).max())


def _first_derivatives(sample: _Sample) -> Residuals:
    kernels, point = sample.kernels, sample.moving
    arguments = sample.time, sample.x, sample.p
    matrices = sample.compiled.matrices(kernels.jacobian(*arguments))
    yield DERIVATIVES, "A and B_k", discrepancy(matrices, point.matrices, point.entry_sizes)
    if len(sample.p):
        found = np.concatenate(kernels.parameter_tangent(*arguments, sample.dp))
        expected = sample.tangent(lambda at: np.append(at.f, at.lags), point, 0 * sample.dx)
        terms = np.append(point.sizes, point.magnitudes(sample.reference.lags))
        yield DERIVATIVES, "f and the delays by the parameters", discrepancy(found, expected, terms)


def _at_rest(sample: _Sample) -> Residuals:
    kernels, point, rest = sample.kernels, sample.resting, (sample.x[0], sample.p)
    terms = point.entry_sizes
    entries, lags = kernels.linearisation(*rest)
    matrices = sample.compiled.matrices(entries)
    yield DERIVATIVES, "A and B_k", discrepancy(matrices, point.matrices, terms)

    changes = sample.compiled.matrices(
        kernels.linearisation_tangent(*rest, sample.dx, sample.dp)[0]
    )
    expected = sample.tangent(lambda at: at.matrices, point, sample.dx)
    yield DERIVATIVES, "A and B_k along a branch", discrepancy(changes, expected, terms)

    # Totals that take in gamma-delay stages start from the generator's own values.
    rows = [i for i in range(len(terms)) if i not in sample.reference.conserved_rows]
    residual, _, jacobian = kernels.steady(*rest)
    yield KERNELS, "equilibrium equations", max(
        discrepancy(residual[rows], point.f[rows], point.sizes[rows]),
        discrepancy(jacobian[rows], point.matrices.sum(axis=0)[rows], terms[rows]),
    )  # fmt: skip

    yield from _characteristic(sample, entries, lags, float(point.frequency) * (0.3 + 1.1j))
    if infected := sample.reference.infected:
        found, block = kernels.next_generation(*rest), terms[np.ix_(infected, infected)]
        yield DERIVATIVES, "F and V", discrepancy(found, point.next_generation(), block)


def _characteristic(
    sample: _Sample, entries: RealArray, lags: RealArray, root: complex
) -> Residuals:
    kernels, point, exact_root = sample.kernels, sample.resting, mp.mpc(root)
    matrix, slope = kernels.characteristic_matrix(entries, lags, root)
    expected, terms = point.characteristic(exact_root), point.entry_sizes
    differenced = derivative(
        lambda s: point.characteristic(exact_root + s), 1, step(1) * abs(exact_root)
    )
    yield KERNELS, "characteristic matrix D and D'", max(
        discrepancy(matrix, expected, terms), discrepancy(slope, differenced, terms / abs(root))
    )  # fmt: skip
    if "characteristic_coefficients" in kernels:
        bases = np.array([root, *np.exp(-root * lags[1:])])
        monomials = (bases ** np.array(sample.compiled.layout.characteristic_terms)).prod(axis=1)
        parts = kernels.characteristic_coefficients(entries) * monomials
        determinant = Factorisation(expected).determinant
        # Terms cancel inside the coefficients too, and the diagonal shows their size.
        size = np.abs(parts).sum() + np.prod(
            abs(root) + np.diag(np.abs(point.matrices).sum(axis=0))
        )
        yield (
            KERNELS,
            "characteristic quasi-polynomial",
            discrepancy(parts.sum(), determinant, size),
        )


def _higher_derivatives(sample: _Sample) -> Residuals:
    kernels, point, rest = sample.kernels, sample.resting, (sample.x[0], sample.p)
    for name, kernel, order in (
        ("second derivatives B(u, v)", kernels.bilinear, 2),
        ("third derivatives C(u, v, w)", kernels.trilinear, 3),
    ):
        directions = [sample.direction() for _ in range(order)]
        expected = point.form(*map(precise, directions))
        yield DERIVATIVES, name, discrepancy(kernel(*rest, *directions), expected, point.sizes)

    orders = np.arange(1, SERIES_ORDER + 1)
    curve = np.array([sample.direction().real for _ in orders])

    def along(s: Number) -> Array:
        steps = (precise(v) * s**k / math.factorial(k) for k, v in enumerate(curve, 1))
        return point.moved(sum(steps)).f

    # Turning the curve's parameter in the complex plane multiplies order k by turn**k.
    turns = (0.6 + 0.8j) ** orders
    found = kernels.series(*rest, curve * turns[:, None, None]) / turns[:, None]
    series = [derivative(along, order) for order in orders.tolist()]
    terms = np.outer([math.factorial(order) for order in orders], point.sizes)
    yield DERIVATIVES, f"derivatives up to order {SERIES_ORDER}", discrepancy(found, series, terms)
