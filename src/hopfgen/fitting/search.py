"""Find the lowest minimum: descend from each start, and weigh each column by its own noise."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from hopfgen.arrays import RealArray
from hopfgen.errors import ComputationError
from hopfgen.fitting.problem import Problem, Trial
from hopfgen.fitting.uncertainty import column_noise, is_patterned

_TRIALS_PER_UNKNOWN = 100
_RESCUE_STARTS = 12
_WINDOW_GROWTH = 1.6
_REWEIGHTINGS = 8


@dataclass(frozen=True)
class Search:
    best: Trial
    # One for each observation: the reciprocal of its column's noise, up to a common factor.
    weights: RealArray
    # The minimum from each start, relative to the lowest; NaN where the model could not be run.
    costs: list[float]
    warnings: list[str]


def search(problem: Problem, noise: RealArray | None, starts: int, seed: int) -> Search:
    """Minimise the loss. Without `noise`, the relative noise of the columns is estimated too."""
    data, unknowns = problem.data, problem.unknowns
    sizes = [problem.loss.size(data.values[data.series == k]) for k in range(len(data.columns))]
    weights = 1 / np.array(sizes if noise is None else noise)[data.series]
    points = [unknowns.start, *unknowns.further_starts(starts - 1, seed)]
    minima, remarks = [_from_start(problem, point, weights) for point in points], []
    if not any(minima):
        cause = problem.tally.failures[0]
        minima += [
            _from_start(problem, point, weights)
            for point in unknowns.further_starts(_RESCUE_STARTS, seed + 1)
        ]
        if not any(minima):
            raise ComputationError(
                f"the fit cannot start: {cause} {len(minima) - 1} other starting points failed "
                "too; give values nearer to the data with --set."
            )
        remarks.append(f"Other starting points were tried, as the given one fails: {cause}")
    costs = np.array([trial.cost(weights) if trial else np.nan for trial in minima])
    best = min(filter(None, minima), key=lambda trial: trial.cost(weights))
    exact = np.square(problem.resolution(best) * weights).sum()
    relative = (np.maximum(costs, exact) / max(best.cost(weights), exact)).tolist()
    if noise is None and problem.loss.estimates_noise and len(data.columns) > 1:
        best, weights = _reweighted(problem, best, weights)
    with problem.surviving_failure():
        best = problem.differentiated(best, is_rough=False)
    return Search(best, weights, relative, remarks)


def _from_start(problem: Problem, point: RealArray, weights: RealArray) -> Trial | None:
    start = problem.attempt(point)
    direct = _descend(problem, start, weights) if start else None
    if direct and not is_patterned(problem, direct):
        return direct
    found = filter(None, (direct, _through_windows(problem, point, weights)))
    return min(found, key=lambda trial: trial.cost(weights), default=None)


def _through_windows(problem: Problem, point: RealArray, weights: RealArray) -> Trial | None:
    """Fit ever more of the data, each time from the last result.

    A wrong period puts a long run out of phase, which makes false minima. A short run has none.
    """
    data, trial = problem.data, None
    counts = [len(data.times)]
    while counts[-1] >= max(3 * len(point) + 4, len(data.times) / 12):
        counts.append(int(counts[-1] / _WINDOW_GROWTH))
    if len(counts) == 1:
        return None
    for end in data.times[np.array(counts[::-1]) - 1]:
        window = replace(problem, data=data.until(end))
        if (start := window.attempt(point)) is None:
            return None
        window_weights = weights[data.times[data.moment] <= end]
        trial = _descend(window, start, window_weights, is_rough=end < data.times[-1])
        point = trial.point
    return trial


def _reweighted(problem: Problem, trial: Trial, weights: RealArray) -> tuple[Trial, RealArray]:
    for _ in range(_REWEIGHTINGS):
        updated = 1 / column_noise(problem, trial, weights)[problem.data.series]
        if np.ptp(np.log(updated / weights)) < 0.01:
            break
        trial, weights = _descend(problem, trial, updated), updated
    return trial, weights


def _descend(problem: Problem, start: Trial, weights: RealArray, is_rough: bool = False) -> Trial:
    """Run SciPy's trust-region method in variables that start at 1, so that units play no part."""
    unknowns = problem.unknowns
    weights = weights / max(np.sqrt(start.cost(weights)), 1e-100)
    sizes = _step_sizes(start, weights, unknowns.high - unknowns.low)
    best = start

    def residuals(x: RealArray) -> RealArray:
        nonlocal best
        if (x == 1).all():
            return start.residuals * weights
        point = (start.point + (x - 1) * sizes).clip(unknowns.low, unknowns.high)
        with problem.surviving_failure():
            found = problem.residuals(point)
            if found.cost(weights) < best.cost(weights):
                best = problem.differentiated(found)
            return found.residuals * weights
        return np.full(len(weights), np.inf)  # the method then tries a shorter step

    def jacobian(x: RealArray) -> RealArray:
        """SciPy asks for it only at a point that it has accepted, which is the best so far."""
        return best.jacobian * weights[:, None] * sizes

    low, high = (1 + (bound - start.point) / sizes for bound in (unknowns.low, unknowns.high))
    tolerance = 1e-3 if is_rough else problem.rtol
    with np.errstate(all="ignore"):
        least_squares(
            residuals,
            np.ones(len(sizes)),
            jacobian,
            bounds=(low, high),
            ftol=tolerance,
            xtol=tolerance,
            gtol=1e-15,
            max_nfev=_TRIALS_PER_UNKNOWN * (1 if is_rough else len(sizes) + 1),
        )
    return best


def _step_sizes(start: Trial, weights: RealArray, widths: RealArray) -> RealArray:
    """Return each unknown's own size; for one at zero, the change that would matter to the fit."""
    effects = np.linalg.norm(start.jacobian * weights[:, None], axis=0)
    telling = np.minimum(1 / np.where(effects > 0, effects, 1), widths)
    is_zero = np.abs(start.point) < 1e-6 * telling
    return np.where(is_zero & ((effects > 1e-6) | (start.point == 0)), telling, np.abs(start.point))
