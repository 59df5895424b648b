"""Simulation against the equations, and the predicted growth rates against simulation."""

import cmath
from collections.abc import Callable
from typing import Any

import numpy as np
from mpmath import mp

from hopfgen.arrays import RealArray
from hopfgen.codegen.verification.point_checks import place_of, relative
from hopfgen.codegen.verification.precise import UndefinedError, precise, rounded
from hopfgen.codegen.verification.reference import Point, Reference
from hopfgen.codegen.verification.results import SIMULATION, Ledger, discrepancy
from hopfgen.codegen.verification.sun_star import Mode, PreciseHopf, mode_near
from hopfgen.stability.analysis import Equilibrium
from hopfgen.stability.equilibria import describe_state, typical_sizes
from hopfgen.stability.hopf import HopfPoint, is_on_kink
from hopfgen.stability.variation import Variation
from hopfgen.system import System

_RTOL = 1e-12
_MOST_STEPS = 3_000_000
# The relative size of a shock: its square is the error of a growth rate, as is _RTOL over it.
_SHOCK = 1e-4
_DEFECT, _GROWTH, _SPEED = 1e-5, 1e-4, 1e-2


def simulated(
    system: System, history: Callable[[float], RealArray], times: RealArray, scales: RealArray
) -> RealArray:
    """Return the states (states, times), as accurately as double precision allows."""
    run = system.simulate(
        times[-1], t_eval=times, history=history, rtol=_RTOL, atol=_RTOL * scales / 1e3,
        max_steps=_MOST_STEPS,
    )  # fmt: skip
    if not run.success:
        raise UndefinedError(f"the simulation stopped ({run.message.rstrip('.')})")
    return np.asarray(run.y)


def check_solution(ledger: Ledger, reference: Reference) -> None:
    """Differentiate a run from the model's own history, and compare with f. Any model has this."""
    name, system = "a simulation solves the equations", reference.system
    with ledger.attempt(SIMULATION, name):
        start = reference.point(system.compiled.kernels.initial(system.values), system.values)
        typical = typical_sizes(system)
        quickest = 1 / (float(max(start.sizes / start.scales)) or 1)
        span = min(4 * max(float(max(start.lags)), quickest), 1e4 * quickest)
        run = system.simulate(span, rtol=_RTOL, atol=1e-17 * typical, max_steps=_MOST_STEPS // 30)
        if not run.end > 0:
            raise UndefinedError(f"the simulation stopped ({run.message.rstrip('.')})")
        # A run that stops early is steep near its end, and differences fail there.
        for time in run.end * np.random.default_rng(0).uniform(0.01, 0.9, 8):
            point = _along(reference, run, time)
            width = 1e-5 * min(quickest, run.end, 1 / (float(max(point.sizes / point.scales)) or 1))
            slope = (run(time + width) - run(time - width)) / (2 * width)
            residual = relative(point.f - slope, point.sizes + point.scales / (1e3 * width) / 1e2)
            ledger.record(SIMULATION, name, residual, _DEFECT, f"at t = {time:.6g}")


def _along(reference: Reference, run: Any, time: float) -> Point:
    """Fill the slots in order, since a lag may depend on the states at earlier ones."""
    values = reference.system.values
    x = np.tile(run(time), (len(reference.lags), 1))
    for slot, lag in enumerate(reference.lags):
        x[slot] = run(time - float(reference.point(x, values, time).values([lag])[0]))
    return reference.point(x, values, time)


def check_growth(ledger: Ledger, reference: Reference, equilibrium: Equilibrium) -> None:
    name, system, root = (
        "growth rate at the rightmost root",
        reference.system,
        equilibrium.rightmost,
    )
    place = f"at ({describe_state(system, equilibrium.point)})"
    with ledger.attempt(SIMULATION, name, place):
        if not root or is_on_kink(system, equilibrium.point):
            raise UndefinedError("the linearisation predicts no growth or decay")
        point = reference.point(equilibrium.point, system.values)
        measured = _measured_root(system, point, mode_near(point, root))
        residual = abs(measured - root) / (abs(root.real) + 1e-2 * abs(root))
        ledger.record(SIMULATION, name, residual, _GROWTH, place)


def check_speed(ledger: Ledger, variation: Variation, found: HopfPoint, exact: PreciseHopf) -> None:
    name = "growth rate on both sides of a Hopf point"
    assert found.dlambda is not None
    shift = min(1e-3 * found.omega / abs(found.dlambda), 1e-3 * abs(found.value) or np.inf)
    with ledger.attempt(SIMULATION, name, place_of(found)):
        rates = []
        for side in (-shift, shift):
            point = exact.point.moved(dp=precise(side * variation.direction)).settled()
            mode = mode_near(point, exact.mode.root + side * exact.dlambda)
            rates.append(_measured_root(variation.at(found.value + side), point, mode).real)
        speed = (rates[1] - rates[0]) / (2 * shift)
        residual = discrepancy(found.dlambda.real, speed, abs(found.dlambda))
        ledger.record(SIMULATION, name, residual, _SPEED, place_of(found))


def _measured_root(system: System, point: Point, mode: Mode) -> complex:
    """Start on the mode and see how it grows and turns. Opposite shocks cancel quadratic terms."""
    root, scales, rest = complex(mode.root), point.scales.astype(float), point.x[0].astype(float)
    span = 3 / max(abs(root.real), abs(root) / 10)
    past = -root.real * float(max(point.lags))
    if past > 5:
        raise UndefinedError("a shock fades too much within one delay to be measured")
    largest = int(np.argmax(np.abs(rounded(mode.q)) / scales))
    shape = rounded(mode.q / mode.q[largest]) * scales[largest]
    shape *= _SHOCK * np.exp(-max(past, root.real * span))

    def response(phase: complex) -> float:
        def history(time: float) -> RealArray:
            return np.asarray(rest + (shape * cmath.exp(root * time) / phase).real)

        return float(simulated(system, history, np.array([span]), scales)[largest, -1])

    final = sum(phase * response(phase) for phase in (1, -1, 1j, -1j)) / 2
    return root + complex(mp.log(final / (shape[largest] * cmath.exp(root * span)))) / span
