"""A fit with exact gradients, against least_squares with finite differences over JiTCDDE.

Both sides are compiled before the clock starts, use the same tolerances, start from the same
values, and must end at the same optimum.
"""

import warnings

import numpy as np
from jitcdde import UnsuccessfulIntegration, jitcdde, t, y
from scipy.optimize import least_squares
from symengine import symbols
from timing import best_time, compare, show

import hopfgen

RTOL = 1e-8
SYSTEM = hopfgen.load("seis")
TRUTH = {"tau": 5.0, "beta": 0.45, "gamma": 0.48, "epsilon": 0.11}
HISTORY = SYSTEM.simulate(1)(0.0)
LONGEST_DELAY = 10.0


def compiled_peer(names):
    p = SYSTEM.parameters | dict(zip(names, symbols(names), strict=True))
    incidence = p["beta"] * y(0) * y(2) / (1 + p["alpha"] * y(2))
    recovery = p["gamma"] * y(2, t - p["tau"])
    equations = [
        p["A"] - p["d"] * y(0) - incidence + recovery,
        p["mu"] * incidence - (p["d"] + p["epsilon"]) * y(1),
        (1 - p["mu"]) * incidence + p["epsilon"] * y(1) - (p["d"] + p["delta"]) * y(2) - recovery,
    ]
    peer = jitcdde(equations, control_pars=symbols(names), max_delay=LONGEST_DELAY, verbose=False)
    peer.compile_C(simplify=False)
    return peer


def peer_fit(peer, names, times, observed):
    def residuals(values):
        peer.purge_past()
        peer.constant_past(HISTORY)
        peer.set_parameters(*values)
        peer.set_integration_parameters(rtol=RTOL, atol=RTOL)
        peer.adjust_diff()
        try:
            return np.array([peer.integrate(time)[2] for time in times]) - observed
        except UnsuccessfulIntegration:
            return np.full(len(times), np.inf)

    start = np.array([SYSTEM.parameters[name] for name in names])
    upper = [LONGEST_DELAY if name == "tau" else np.inf for name in names]
    # SciPy's default step of 1.5e-8 would difference the integrator's error.
    options = {"diff_step": np.sqrt(RTOL), "x_scale": start, "ftol": RTOL, "xtol": RTOL}
    return least_squares(residuals, start, bounds=(0, upper), **options).x


def measure(names, days):
    times = np.arange(1.0, days + 1)
    truth = SYSTEM.with_parameters({name: TRUTH[name] for name in names})
    observed = np.random.default_rng(0).normal(truth.simulate(days, t_eval=times)["I"], 1.0)
    peer = compiled_peer(names)

    def ours():
        return SYSTEM.fit({"t": times, "I": observed}, names, rtol=RTOL)

    def theirs():
        return peer_fit(peer, names, times, observed)

    estimates = ours().parameters.values()
    gap = max(abs(e.value - x) / e.stderr for e, x in zip(estimates, theirs(), strict=True))
    assert gap < 0.05, "the optima differ"
    compare(f"seis, {days} days, {', '.join(names)}", best_time(ours), best_time(theirs))
    show("  distance between the two optima, in standard errors", f"{gap:.1e}")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="jitcdde")
    print("Fitting, against least_squares with finite differences over JiTCDDE")
    measure(["tau", "beta"], 100)
    measure(list(TRUTH), 100)
    measure(list(TRUTH), 365)
