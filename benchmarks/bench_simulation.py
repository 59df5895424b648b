"""Work and precision against JiTCDDE, at equal achieved error and with compiling left out.

    python benchmarks/bench_simulation.py [PICTURE]

The error is the largest over ten output times and all states, relative to each state's size.
Where JiTCDDE offers two ways to start, it gets the better one at each error.
"""

import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy as sp
from jitcdde import jitcdde, t, y
from sympy.core.function import AppliedUndef
from timing import compare, show

import hopfgen
from hopfgen.arrays import RealArray
from hopfgen.figures import BLUE, ORANGE, new_figure, save_figure

ERRORS = (1e-5, 1e-7, 1e-9)
TOLERANCES = 10.0 ** -np.arange(3.0, 14.0)
MACKEY_GLASS = hopfgen.Model(
    {"x": "beta*x(t - tau)/(1 + x(t - tau)**n) - gamma*x"},
    {"beta": 0.2, "gamma": 0.1, "n": 10, "tau": 17},
    {"x": 0.5},
    name="mackey_glass",
)
# The model, the span, and how much of it the error is taken over: seis is soon at rest.
# Mackey-Glass is chaotic, so its span is one that can still be predicted.
CASES = {
    "seis": ("seis", 1000, 100),
    "seir_latent": ("seir_latent", 2000, 2000),
    "seir_logistic": ("seir_logistic", 1000, 1000),
    "seir_incidence": ("seir_incidence", 1000, 1000),
    "siqr": ("siqr", 1000, 1000),
    "mackey_glass": (MACKEY_GLASS, 500, 500),
}
Solver = Callable[[float], tuple[float, RealArray]]


@dataclass(frozen=True)
class Curve:
    errors: RealArray
    seconds: RealArray

    def time_for(self, error: float) -> float:
        """Interpolate between the runs that no other beats in both error and time."""
        order = np.argsort(self.errors)
        seconds = np.minimum.accumulate(self.seconds[order])
        is_best = seconds == self.seconds[order]
        logs = np.log(self.errors[order][is_best]), np.log(seconds[is_best])
        return float(np.exp(np.interp(np.log(error), *logs, left=np.nan)))


def ours(system: hopfgen.System, times: RealArray, sizes: RealArray) -> Solver:
    def solve(tolerance: float) -> tuple[float, RealArray]:
        atol = tolerance * sizes
        start = time.perf_counter()
        values = system.simulate(times[-1], t_eval=times, rtol=tolerance, atol=atol).y
        return time.perf_counter() - start, values

    return solve


def theirs(system: hopfgen.System, times: RealArray, sizes: RealArray) -> list[Solver]:
    """Only the integration is timed: not the setting of the past or of the tolerances."""
    model = system.model
    # Whole numbers stay whole, so that powers are multiplied out.
    values = {sp.Symbol(k): int(v) if v.is_integer() else v for k, v in model.parameters.items()}

    def translate(node: sp.Expr) -> sp.Expr:
        when = node.args[0].xreplace({sp.Symbol("t"): sp.sympify(t)})
        index = model.states.index(node.name)
        return sp.sympify(y(index) if node.args[0].is_Symbol else y(index, when))

    rates = [rate.xreplace(values) for rate in model.equations.values()]
    rates = [rate.xreplace({n: translate(n) for n in rate.atoms(AppliedUndef)}) for rate in rates]
    lags = [float(lag.xreplace(values)) for lag in model.lags]
    solver = jitcdde(rates, delays=lags, verbose=False)
    solver.compile_C(simplify=False)
    history = system.compiled.kernels.history(0.0, system.values)

    def starting(with_steps: bool) -> Solver:
        def solve(tolerance: float) -> tuple[float, RealArray]:
            solver.purge_past()
            solver.constant_past(history)
            solver.set_integration_parameters(
                rtol=tolerance, atol=tolerance * sizes.min(), first_step=1e-3, min_step=1e-14
            )
            solver._initiate()
            start = time.perf_counter()
            solver.step_on_discontinuities() if with_steps else solver.adjust_diff(1e-10)
            result = [solver.integrate(time) for time in times]
            return time.perf_counter() - start, np.transpose(result)

        return solve

    return [starting(False)] + ([starting(True)] if sum(lags) < times[0] else [])


def measure(solvers: list[Solver], exact: RealArray, sizes: RealArray, least: float) -> Curve:
    points = []
    for solve in solvers:
        for tolerance in TOLERANCES:
            seconds, values = solve(tolerance)
            repeats = int(np.clip(0.2 / seconds, 3, 1000))
            seconds = min(solve(tolerance)[0] for _ in range(repeats))
            error = np.max(np.abs(values[:, : exact.shape[1]] - exact) / sizes[:, None])
            points.append((error, seconds))
            if error < 0.3 * least:
                break
    return Curve(*np.transpose(points))


def race(model: str | hopfgen.Model, until: float, checked: float) -> tuple[Curve, Curve]:
    system = hopfgen.load(model)
    checks = np.linspace(0, checked, 11)[1:]
    times = np.union1d(checks, [until])
    exact = system.simulate(checked, t_eval=checks, rtol=1e-14, method="explicit").y
    sizes = np.abs(exact).max(axis=1)
    sides = [ours(system, times, sizes)], theirs(system, times, sizes)
    fast, slow = (measure(solvers, exact, sizes, min(ERRORS)) for solvers in sides)
    return fast, slow


def race_on_absolute_error() -> tuple[float, float]:
    """Time seis to t = 1000 with an error of 1e-7 in the state at t = 100."""
    system, times, ones = hopfgen.load("seis"), np.array([100.0, 1000.0]), np.ones(3)
    exact = system.simulate(100, t_eval=[100], rtol=1e-14).y
    sides = [ours(system, times, ones)], theirs(system, times, ones)
    fast, slow = (measure(solvers, exact, ones, 1e-7).time_for(1e-7) for solvers in sides)
    return fast, slow


def draw(results: dict[str, tuple[Curve, Curve]], path: str) -> None:
    figure = new_figure(9.0, 5.5)
    grid = figure.subplots(2, 3, sharex=True)
    for axes, (name, curves) in zip(grid.flat, results.items(), strict=True):
        for curve, label, colour in zip(
            curves, ("hopfgen", "JiTCDDE"), (BLUE, ORANGE), strict=True
        ):
            errors = np.sort(curve.errors)
            axes.loglog(errors, [1e3 * curve.time_for(error) for error in errors], color=colour)
            axes.loglog(curve.errors, 1e3 * curve.seconds, "o", color=colour, ms=3, label=label)
        axes.set_title(f"{name}, to t = {CASES[name][1]}", fontsize=10)
        axes.grid(alpha=0.3)
    grid[0, 0].legend()
    figure.supxlabel("achieved relative error")
    figure.supylabel("time (ms)")
    save_figure(figure, path)


def main() -> None:
    warnings.simplefilter("ignore")
    results = {name: race(*case) for name, case in CASES.items()}
    for error in ERRORS:
        pairs = {name: [curve.time_for(error) for curve in both] for name, both in results.items()}
        for name, pair in pairs.items():
            compare(f"{name}, error {error:g}, against JiTCDDE", *pair)
        mean = np.exp(np.mean([np.log(slow / fast) for fast, slow in pairs.values()]))
        show(f"geometric mean at error {error:g}", f"{mean:.3g} times faster")
    compare("seis, absolute error 1e-07 at t = 100, against JiTCDDE", *race_on_absolute_error())
    if len(sys.argv) > 1:
        draw(results, sys.argv[1])


if __name__ == "__main__":
    main()
