"""The second Lyapunov coefficient, by a Poincare-Lindstedt expansion to fifth order.

Where Re c1 = 0, the normal form z' = i omega z + c1 z |z|^2 + c2 z |z|^4 has the solution
z = eps exp((i omega + c1 eps^2 + c2 eps^4) t) to that order. The state is a sum of terms
eps^k h[k, m] exp(i m phase). The generated `series` kernel gives each order of f at a ring of
phases, a Fourier transform splits it into harmonics m, and each harmonic is one linear solve.
"""

import math

import numpy as np

from hopfgen.arrays import ComplexArray, RealArray
from hopfgen.signatures import SERIES_ORDER
from hopfgen.system import System

_PHASES = 2 * SERIES_ORDER + 2
_HARMONICS = np.fft.fftfreq(_PHASES, 1 / _PHASES).round().astype(int)
_FACTORIALS = np.array([math.factorial(order) for order in range(SERIES_ORDER + 1)])


def second_lyapunov(system: System, point: RealArray, omega: float) -> float:
    """Return l2 = Re c2 / (omega |q|^4) at a Hopf point with l1 = 0; NaN at a resonance."""
    kernels, size = system.compiled.kernels, len(point)
    entries, lags = kernels.linearisation(point, system.values)
    q = kernels.eigenvectors(entries, lags, 1j * omega)[0]
    q = q / np.linalg.norm(q)
    matrices, slopes = kernels.characteristic_matrix(entries, lags, 1j * omega * np.arange(4))
    # The rows of conserved totals keep the mean state on its level.
    matrices[0] = -kernels.steady(point, system.values)[2]
    bordered = np.block([[matrices[1], (slopes[1] @ q)[:, None]], [q.conj(), 0]])

    shapes = np.zeros((SERIES_ORDER + 1, _PHASES, size), complex)
    shapes[1, 1], shapes[1, -1] = q, q.conj()
    coefficient, bend = 0j, 0.0
    try:
        for order in range(2, SERIES_ORDER + 1):
            forcing = _forcing(system, point, lags, shapes, (omega, bend), order)
            forcing[0, list(system.compiled.layout.conserved_rows)] = 0
            # Higher harmonics cannot return to the first by the last order.
            for harmonic in range(order % 2, min(order, SERIES_ORDER + 1 - order) + 1, 2):
                if harmonic == 1:
                    *shape, coefficient = np.linalg.solve(bordered, np.append(forcing[1], 0))
                    bend = coefficient.imag
                else:
                    shape = list(np.linalg.solve(matrices[harmonic], forcing[harmonic]))
                shapes[order, -harmonic], shapes[order, harmonic] = np.conj(shape), shape
    except np.linalg.LinAlgError:
        return math.nan
    return float(coefficient.real / omega)


def _forcing(
    system: System,
    point: RealArray,
    lags: RealArray,
    shapes: ComplexArray,
    frequency: tuple[float, float],
    order: int,
) -> ComplexArray:
    """Return the harmonics of f - x' at one order, for the frequency omega + bend eps^2."""
    omega, bend = frequency
    turns = -1j * _HARMONICS[:, None, None] * lags[:, None]
    slots = np.zeros((SERIES_ORDER + 1, _PHASES, *turns.shape[1:2], len(point)), complex)
    for power in range(SERIES_ORDER // 2 + 1):
        factor = np.exp(omega * turns) * (bend * turns) ** power / _FACTORIALS[power]
        slots[2 * power :] += factor * shapes[: SERIES_ORDER + 1 - 2 * power, :, None]
    curve = np.fft.ifft(slots, axis=1, norm="forward") * _FACTORIALS[:, None, None, None]
    derivatives = system.compiled.kernels.series(point, system.values, curve[1:].swapaxes(0, 1))
    rates = np.fft.fft(derivatives[:, order - 1], axis=0, norm="forward") / _FACTORIALS[order]
    return np.asarray(rates - 1j * bend * _HARMONICS[:, None] * shapes[order - 2])
