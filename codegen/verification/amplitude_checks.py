"""The amplitude and period laws, mu2 and T2, against simulation and against small orbits."""

import cmath
import math

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.codegen.verification.point_checks import place_of
from hopfgen.codegen.verification.precise import UndefinedError, precise, rounded
from hopfgen.codegen.verification.results import ORBITS, SIMULATION, Ledger
from hopfgen.codegen.verification.simulation_checks import simulated
from hopfgen.codegen.verification.sun_star import PreciseHopf
from hopfgen.orbits import measure_onset
from hopfgen.stability.hopf import HopfPoint
from hopfgen.stability.variation import Variation

AMPLITUDE_LAW = "amplitude law (mu2)"
SMALL_ORBITS = "mu2 and T2"

_BY_SIMULATION, _BY_ORBITS = 1e-2, 1e-3
_HALVINGS = 7
# Over this many periods, a Kaiser window keeps the other harmonics out of the first.
_PERIODS, _SAMPLES_PER_PERIOD, _KAISER = 12, 16, 20.0
# Other modes are left this many of their own decay times to fade.
_FADING = 8.0


def check_orbits(ledger: Ledger, variation: Variation, found: HopfPoint) -> None:
    assert found.mu2 is not None
    assert found.T2 is not None
    assert found.dlambda is not None
    place = place_of(found)
    with ledger.attempt(ORBITS, SMALL_ORBITS):
        onset = measure_onset(variation.system, found)
        # T2 is a difference of two terms, and may be zero.
        period_terms = abs(onset.T2) + 1e-2 * abs(onset.mu2 * found.dlambda) / found.omega
        for name, predicted, measured, error, size in (
            ("mu2", found.mu2, onset.mu2, onset.mu2_error, abs(onset.mu2)),
            ("T2", found.T2, onset.T2, onset.T2_error, period_terms),
        ):
            if 3 * error < _BY_ORBITS * size:
                ledger.record(ORBITS, name, abs(predicted - measured) / size, _BY_ORBITS, place)
            else:
                ledger.skip(ORBITS, name, f"{place} the orbits give it only to within {error:.1e}")


def check_amplitude(
    ledger: Ledger, variation: Variation, found: HopfPoint, exact: PreciseHopf
) -> None:
    assert found.mu2 is not None
    with ledger.attempt(SIMULATION, AMPLITUDE_LAW, place_of(found)):
        if not found.changes_stability:
            raise UndefinedError("other roots are unstable and would swamp the oscillation")
        residual = _settled_error(found.mu2, _Experiment(variation, found, exact))
        ledger.record(SIMULATION, AMPLITUDE_LAW, residual, _BY_SIMULATION, place_of(found))


def _settled_error(predicted: float, experiment: "_Experiment") -> float:
    """Halve the oscillation until measurements agree: two to confirm mu2, three to refute it."""
    rough, agreements = math.nan, 0
    for level in range(_HALVINGS):
        try:
            fine = experiment.measured_mu2(experiment.largest_size / 2**level)
        except UndefinedError:
            if level:
                raise
            continue
        agreements = agreements + 1 if abs(fine - rough) < _BY_SIMULATION * abs(fine) else 0
        error = abs(predicted * 3 / (4 * fine - rough) - 1)
        if agreements > (error > _BY_SIMULATION):
            return error
        rough = fine
    raise UndefinedError("the oscillation grows too slowly to measure while it is small")


class _Experiment:
    """Finds the size of oscillation that neither grows nor fades, be it stable or not.

    The growth rate of a small oscillation is linear in its squared size. Two runs, one inside
    and one outside the predicted orbit, give that line, and its zero is the orbit.
    """

    def __init__(self, variation: Variation, found: HopfPoint, exact: PreciseHopf) -> None:
        self._variation, self._found, self._form = variation, found, exact.nonlinear
        self._point, self._scales = exact.point, exact.point.scales.astype(float)
        self._q = rounded(exact.mode.q)
        self._harmonics = rounded(self._form["E1"].value), rounded(self._form["E2"].value).real
        self._watched = int(np.argmax(np.abs(self._q) / self._scales))

        roots = variation.at(found.value).roots(found.equilibrium)
        others = roots[
            np.abs(np.abs(roots.imag) + 1j * roots.real - found.omega) > 1e-6 * found.omega
        ]
        longest = float(max(exact.point.lags))
        gap = min([*-others.real, 1 / longest if longest else math.inf])
        if not gap > 1e-5 * found.omega:
            raise UndefinedError("another mode fades too slowly")
        wait = _FADING / gap
        self._window = (
            np.arange(_PERIODS * _SAMPLES_PER_PERIOD) * found.period / _SAMPLES_PER_PERIOD
        )
        self._starts = wait, wait + max(wait, _PERIODS * found.period)

    @property
    def largest_size(self) -> float:
        """Keep the nonlinear terms small, and the change of the oscillation over a run too."""
        c1, terms = complex(self._form["c1"].value), float(self._form["c1"].terms)
        duration = self._starts[1] + self._window[-1]
        return math.sqrt(min(0.01 * self._found.omega / terms, 0.05 / abs(c1.real * duration)))

    def measured_mu2(self, size: float) -> float:
        assert self._found.mu2 is not None
        distance = self._found.mu2 * size**2
        (inner, slow), (outer, fast) = (self._growth(distance, k * size) for k in (0.5, 1.4))
        return distance * (fast - slow) / (inner * fast - outer * slow)

    def _growth(self, distance: float, size: float) -> tuple[float, float]:
        """Return the squared size of an oscillation, and its growth rate."""
        found, (double, mean) = self._found, self._harmonics
        # The equilibrium follows the parameter, and so may the level of a conserved total.
        moved = self._point.moved(dp=precise(distance * self._variation.direction))
        rest = moved.settled().x[0].astype(float)

        def history(time: float) -> RealArray:
            z = size * cmath.exp(1j * found.omega * time)
            return np.asarray(rest + (2 * z * self._q + z**2 * double).real + size**2 * mean)

        times = np.add.outer(self._starts, self._window).ravel()
        run = simulated(self._variation.at(found.value + distance), history, times, self._scales)
        swings = (run[self._watched] - rest[self._watched]).reshape(2, -1)
        weights = np.kaiser(len(self._window), _KAISER)
        waves = weights * np.exp(-1j * found.omega * self._window) / weights.sum()
        early, late = np.abs(swings @ waves / self._q[self._watched])
        return early * late, math.log(late / early) / (self._starts[1] - self._starts[0])
