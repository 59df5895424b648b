"""Draw the README's picture: python examples/overview.py docs/images/overview.png"""

import sys

import numpy as np

import hopfgen
from hopfgen.figures import BLUE, ORANGE, RED, new_figure, save_figure

BELOW, ABOVE = 0.3, 0.6
RANGE = (0.15, 0.7)

system = hopfgen.load("siqr")
(hopf,) = system.hopf("tau1", RANGE)
rest = hopf.equilibrium["I"]

figure = new_figure(10, 3.1)
plane, diagram, runs = figure.subplots(1, 3, width_ratios=(3, 4, 4))

for delay in np.linspace(*RANGE, 25):
    roots = system.with_parameters(tau1=delay).roots(hopf.equilibrium, right_of=-0.2)
    pair = roots[roots.imag != 0]
    plane.plot(pair.real, pair.imag, ".", color=BLUE if delay < hopf.value else RED)
plane.axvline(0, color="grey", linewidth=0.8)
plane.set(title="A pair of roots crosses the axis,", xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$")

diagram.plot((RANGE[0], hopf.value), (rest, rest), color=BLUE, label="stable equilibrium")
diagram.plot((hopf.value, RANGE[1]), (rest, rest), "--", color=RED, label="unstable equilibrium")
(branch,) = system.orbits("tau1", RANGE, hopf=[hopf], step=0.02).branches
outline, column = branch.outline, system.states.index("I")
for extreme in (outline.min, outline.max):
    diagram.plot(outline.values, extreme[:, column], color=ORANGE)
diagram.plot([], [], color=ORANGE, label="extremes of the orbit")
diagram.plot(hopf.value, rest, "o", color="black")
diagram.set(title="periodic orbits branch off,", xlabel=r"delay $\tau_1$", ylabel="infected")
diagram.legend(frameon=False, fontsize="small", loc="upper left")

for delay, colour in ((ABOVE, ORANGE), (BELOW, BLUE)):
    shock = hopf.equilibrium | {"I": rest + 2.5}
    run = system.with_parameters(tau1=delay).simulate(
        200, history=shock, t_eval=np.linspace(0, 200, 1500)
    )
    runs.plot(run.t, run["I"], color=colour, linewidth=1, label=rf"$\tau_1$ = {delay}")
runs.set(title="and outbreaks recur.", xlabel="time", ylim=diagram.get_ylim())
runs.legend(frameon=False, fontsize="small", loc="upper left", ncols=2)

for axes in figure.axes:
    axes.locator_params(nbins=5)
    axes.spines[["top", "right"]].set_visible(False)
save_figure(figure, sys.argv[1] if len(sys.argv) > 1 else "overview.png")
