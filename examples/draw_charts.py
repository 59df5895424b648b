"""Draw the two charts of docs/charts.md, with what the papers prove laid over them.

Run it from the repository's root: python examples/draw_charts.py [FOLDER]
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import hopfgen
from hopfgen.charts.plotting import add_legend
from hopfgen.figures import save_figure
from hopfgen.papers import printed_delays, thresholds

PRINTED = {"color": "black", "marker": "x", "linestyle": "", "zorder": 5, "clip_on": False}


def siqr_chart() -> Figure:
    chart = hopfgen.load("siqr").chart(("tau1", 0, 1), ("tau2", 0, 1.5))
    figure = chart.plot()
    (axes,) = figure.axes
    printed = [(point["tau1"], point["tau2"]) for point in printed_delays("siqr")]
    for index, (tau1, tau2) in enumerate(printed):
        # Each theorem holds along one segment: the last has tau2 fixed, the others start at zero.
        start = tau2 if index == len(printed) - 1 else 0
        label = None if index else "paper: stable"
        axes.plot([0, tau1], [start, tau2], "k:", linewidth=1.6, clip_on=False, label=label)
    axes.plot(*zip(*printed, strict=True), **PRINTED, label="paper: critical delays")
    axes.set_title("siqr: the darker region has a stable endemic equilibrium")
    add_legend(axes)
    return figure


def seir_latent_chart() -> Figure:
    system = hopfgen.load("seir_latent")
    figure = system.chart(("beta", 0, 10), ("tau", 0, 60)).plot()
    (axes,) = figure.axes
    bounds = thresholds("seir_latent", system.parameters)
    axes.axvspan(
        bounds["beta_endemic"], bounds["beta_stable"], facecolor="none", edgecolor="0.35",
        hatch="//", linewidth=0.8, label="paper: stable for\nevery delay",
    )  # fmt: skip
    label = "paper: a Hopf point\nexists to the right"
    axes.axvline(bounds["beta_hopf"], color="black", linestyle=":", label=label)
    (point,) = printed_delays("seir_latent")
    axes.plot(point["beta"], point["tau"], **PRINTED, label="paper: critical delay")
    axes.set_title("seir_latent: the thin curves belong to the disease-free equilibrium")
    add_legend(axes)
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "docs/images")
    save_figure(siqr_chart(), folder / "chart_siqr.png")
    save_figure(seir_latent_chart(), folder / "chart_seir_latent.png")
