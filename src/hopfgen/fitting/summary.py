"""A fit in plain words."""

import math
from typing import TYPE_CHECKING

from hopfgen.fitting.derived import CriticalDelay
from hopfgen.fitting.diagnosis import SAME_MINIMUM
from hopfgen.fitting.uncertainty import Estimate
from hopfgen.stability.equilibria import describe_state
from hopfgen.stability.summary import wrapped

if TYPE_CHECKING:
    from hopfgen.fitting.result import Fit


def summarise(fit: "Fit") -> str:
    count = sum(len(series.t) for series in fit.series.values())
    lines = [f"{fit.system.name}, fitted to {count} observations under the {fit.loss} loss:"]
    width = max(map(len, fit.parameters))
    lines += [f"  {name:<{width}} = {_in_full(value)}" for name, value in fit.parameters.items()]
    lines += ["", *_correlations(fit, width)] if len(fit.parameters) > 1 else []
    noise = ", ".join(f"{column} {series.noise:.3g}" for column, series in fit.series.items())
    lines += ["", f"Standard deviation of the residuals: {noise}."]
    if len(fit.starts) > 1:
        reached = sum(cost < SAME_MINIMUM for cost in fit.starts)
        lines.append(f"{reached} of {len(fit.starts)} starts reached this minimum.")
    if fit.failed_points:
        lines.append(f"The model failed at {fit.failed_points} of {fit.trial_points} trial points.")
    if fit.R0:
        lines += ["", f"R0 = {_in_full(fit.R0)}"]
    if fit.critical_delay:
        lines += ["", *_critical_lines(fit, fit.critical_delay)]
    lines += ["", *(f"Note: {warning}" for warning in fit.warnings)]
    return "\n".join(map(wrapped, lines)).rstrip()


def _digits(estimate: Estimate) -> int:
    """Return how many digits of the value reach the second digit of its error."""
    if not (estimate.stderr and estimate.value):
        return 6
    return min(10, max(4, 2 + math.ceil(math.log10(abs(estimate.value) / estimate.stderr))))


def _in_full(estimate: Estimate) -> str:
    digits = _digits(estimate)
    if estimate.interval is None:
        return f"{estimate.value:.{digits}g}, with no standard error"
    if estimate.stderr == 0:
        return f"{estimate.value:.{digits}g}, which no fitted unknown changes"
    value, error, (low, high) = estimate.value, estimate.stderr, estimate.interval
    return f"{value:.{digits}g} ± {error:.3g} (95%: {low:.{digits}g} to {high:.{digits}g})"


def _correlations(fit: "Fit", width: int) -> list[str]:
    names, cell = list(fit.parameters), max(width, 6) + 1
    lines = ["Correlations:", " " * (width + 2) + "".join(f"{name:>{cell}}" for name in names[:-1])]
    for index, row in enumerate(fit.correlation[1:], 1):
        cells = ("-" if math.isnan(value) else f"{value:.3f}" for value in row[:index])
        lines.append(f"  {names[index]:<{width}}" + "".join(f"{text:>{cell}}" for text in cells))
    return lines


def _critical_lines(fit: "Fit", critical: CriticalDelay) -> list[str]:
    point, margin = critical.hopf, critical.margin
    kind = ", ".join(filter(None, (point.direction, point.criticality)))
    is_stable = (point.unstable_before if margin.value > 0 else point.unstable_after) == 0
    verdict = f"on the {'stable' if is_stable else 'unstable'} side"
    if margin.interval is None or margin.interval[0] < 0 < margin.interval[1]:
        verdict = "and the data do not settle on which side it lies"
    error = "" if margin.stderr is None else f" ± {margin.stderr:.3g}"
    return [
        f"Critical {point.parameter} = {_in_full(critical)}",
        f"  A Hopf point of ({describe_state(fit.system, point.point)}): {kind}, "
        f"period {point.period:.5g}.",
        f"  The fitted model is {abs(margin.value):.4g}{error} "
        f"{'below' if margin.value > 0 else 'above'} it, {verdict}.",
    ]
