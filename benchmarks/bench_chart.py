"""Charts from nothing but a rectangle, and continuation beside the algebraic method."""

import subprocess
import sys

from timing import best_time, duration, show

import hopfgen
from hopfgen.charts.result import Axis
from hopfgen.continuation import scan_by_continuation
from hopfgen.stability.variation import Variation

CHARTS: list[tuple[str, Axis, Axis]] = [
    ("siqr", ("tau1", 0, 1), ("tau2", 0, 1.5)),
    ("siqr", ("tau1", 0, 12), ("tau2", 0, 8)),
    ("seis", ("beta", 0, 1), ("tau", 0, 30)),
    ("seir_latent", ("beta", 0, 10), ("tau", 0, 60)),
]


def time_chart(name: str, x: Axis, y: Axis) -> None:
    system = hopfgen.load(name)
    chart = system.chart(x, y)
    seconds = best_time(lambda: system.chart(x, y), least=1)
    points = sum(len(curve.at[x[0]]) for curve in chart.curves)
    show(
        f"{name} chart, {x[0]} to {x[2]:g} and {y[0]} to {y[2]:g}",
        f"{duration(seconds)}: {len(chart.curves)} curves of {points} points in all, "
        f"{len(chart.points)} of codimension two",
    )


def main() -> None:
    for row in CHARTS:
        time_chart(*row)
    name, x, y = CHARTS[0]
    command = [
        sys.executable,
        "-m",
        "hopfgen",
        "chart",
        name,
        "--x",
        *map(str, x),
        "--y",
        *map(str, y),
    ]
    whole = best_time(lambda: subprocess.run(command, capture_output=True, check=True))
    show("the first chart from the command line, whole process", duration(whole))

    system = hopfgen.load("seis")
    followed = best_time(lambda: scan_by_continuation(Variation.of(system, "tau"), (0, 30)))
    algebraic = best_time(lambda: system.hopf("tau", (0, 30)))
    show(
        "seis in tau: continuation against the algebraic method",
        f"{duration(followed)} against {duration(algebraic)}",
    )


if __name__ == "__main__":
    main()
