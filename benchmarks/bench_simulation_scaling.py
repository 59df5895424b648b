"""The simulator against itself: overhead, stiff models, small delays, long spans and ensembles."""

import subprocess
import sys
from functools import partial

import numpy as np
from timing import best_time, compare, duration, show

import hopfgen

# Robertson's kinetics, with the slow reaction delayed.
ROBERTSON = hopfgen.Model(
    {"A": "-slow + back", "B": "slow - back - 3e7*B^2", "C": "3e7*B^2"},
    {"tau": 1},
    {"A": 1, "B": 0, "C": 0},
    define={"slow": "0.04*A(t - tau)", "back": "1e4*B*C"},
    name="robertson",
)
# getrusage would count the memory of the parent too.
PEAK_MEMORY = """
import re, sys, hopfgen
until = float(sys.argv[1])
hopfgen.load("seir_incidence").with_parameters(tau=3.17).simulate(until, t_eval=[until])
print(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1])
"""


def overhead(seis: hopfgen.System) -> None:
    call = partial(seis.simulate, 1e-3, t_eval=[1e-3], rtol=1e-8, atol=1e-8, first_step=1.0)
    show("one call of simulate that takes a single step", duration(best_time(call)))


def stiffness() -> None:
    run = partial(hopfgen.load(ROBERTSON).simulate, 1000, t_eval=[1000])
    automatic, explicit = run(), run(method="explicit")
    compare(
        "delayed Robertson kinetics: automatic against explicit",
        best_time(run),
        best_time(partial(run, method="explicit")),
    )
    steps = f"{automatic.statistics.accepted:,} against {explicit.statistics.accepted:,}"
    show("  steps", f"{steps}; they differ by {np.abs(automatic.y / explicit.y - 1).max():.1e}")


def small_delay(seis: hopfgen.System) -> None:
    runs = (seis.with_parameters(tau=tau).simulate(100, t_eval=[100]) for tau in (0, 1e-2, 1e-9))
    steps = ", ".join(str(run.statistics.accepted) for run in runs)
    show("seis: steps to t = 100 at tau = 0, 0.01 and 1e-9", steps)


def span() -> None:
    cycle = hopfgen.load("seir_incidence").with_parameters(tau=3.17)
    spans = (1e5, 1e6)
    short, long = (best_time(partial(cycle.simulate, end, t_eval=[end])) for end in spans)
    show(
        "ten times the span",
        f"{duration(long)} against {duration(short)}: {long / short:.3g} times",
    )
    if sys.platform == "linux":
        commands = ([sys.executable, "-c", PEAK_MEMORY, str(end)] for end in spans)
        short, long = (int(subprocess.check_output(command)) / 1024 for command in commands)
        show("  peak memory of the process", f"{long:.1f} MB against {short:.1f} MB")


def ensembles(seis: hopfgen.System) -> None:
    delays, times = np.linspace(3, 5, 4000), np.linspace(0, 1000, 11)
    run = partial(seis.ensemble, 1000, parameters={"tau": delays}, t_eval=times)
    one, two = (best_time(partial(run, threads=threads), 2.0) for threads in (1, 2))
    compare(f"ensemble of {len(delays)}: two threads against one", two, one)
    systems = [seis.with_parameters(tau=tau) for tau in delays]
    singly = best_time(lambda: [system.simulate(1000, t_eval=times) for system in systems], 2.0)
    compare("  one thread, in SIMD lanes, against one run after another", one, singly)


def main() -> None:
    seis = hopfgen.load("seis")
    overhead(seis)
    stiffness()
    small_delay(seis)
    span()
    ensembles(seis)


if __name__ == "__main__":
    main()
