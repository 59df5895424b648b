"""Find the lowest minimum: descend from each start, and weigh each column by its own noise."""

from dataclasses import dataclass, replace

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import ComputationError
from hopfgen.fitting.descent import descend
from hopfgen.fitting.problem import Problem, Trial
from hopfgen.fitting.uncertainty import Directions, column_noise, is_patterned, is_poor

_RESCUE_STARTS = 12
# After a poor fit, other starts lie within this factor of the given one.
_NEARBY = 1.6
_WINDOW_GROWTH = 1.6
_REWEIGHTINGS = 8
_NEAR_ENOUGH = 0.01
_COVARIANCE_RTOL = 3e-5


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
    points = [unknowns.start, *(unknowns.further_starts(starts - 1, seed) if starts > 1 else ())]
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
    elif starts == 1:
        minima = _rescued(problem, minima, weights, seed)
    costs = np.array([trial.cost(weights) if trial else np.nan for trial in minima])
    best = min(filter(None, minima), key=lambda trial: trial.cost(weights))
    exact = np.square(problem.resolution(best) * weights).sum()
    relative = (np.maximum(costs, exact) / max(best.cost(weights), exact)).tolist()
    if noise is None and problem.loss.estimates_noise and len(data.columns) > 1:
        best, weights = _reweighted(problem, best, weights)
    return Search(_sharpened(problem, best, weights), weights, relative, remarks)


def _rescued(
    problem: Problem, minima: list[Trial | None], weights: RealArray, seed: int
) -> list[Trial | None]:
    """Return a minimum from another start in place of a poor one, if a good one can be found."""
    if all(is_poor(problem, trial) for trial in filter(None, minima)):
        for point in problem.unknowns.further_starts(_RESCUE_STARTS, seed + 1, _NEARBY):
            if (trial := _from_start(problem, point, weights)) and not is_poor(problem, trial):
                return [min(filter(None, [*minima, trial]), key=lambda t: t.cost(weights))]
    return minima


def _sharpened(problem: Problem, trial: Trial, weights: RealArray) -> Trial:
    """Make the Jacobian accurate enough for standard errors, which magnify its error."""
    singular = Directions.of(trial.jacobian * weights[:, None]).singular
    least = singular[-1] if len(singular) == len(trial.point) else 0.0
    sharp = replace(problem, gradient_rtol=_COVARIANCE_RTOL * least)
    with problem.surviving_failure():
        trial = sharp.differentiated(trial)
    if trial.distance(weights) < _NEAR_ENOUGH:
        return trial
    # Rough derivatives may have led the search to the wrong place.
    exact = replace(problem, gradient_rtol=0)
    return descend(exact, exact.attempt(trial.point) or trial, weights)


def _from_start(problem: Problem, point: RealArray, weights: RealArray) -> Trial | None:
    start = problem.attempt(point)
    direct = descend(problem, start, weights) if start else None
    if direct and not (is_patterned(problem, direct) or is_poor(problem, direct)):
        return direct
    found = filter(None, (direct, _through_windows(problem, point, weights)))
    return min(found, key=lambda trial: trial.cost(weights), default=None)


def _through_windows(problem: Problem, point: RealArray, weights: RealArray) -> Trial | None:
    """Fit ever more of the data, each time from the last result.

    A wrong period puts a long run out of phase, which makes false minima. A short run has none.
    """
    data, trial = problem.data, None
    counts = [len(data.times)]
    while counts[-1] >= max(2 * len(point) + 3, len(data.times) / 25):
        counts.append(int(counts[-1] / _WINDOW_GROWTH))
    if len(counts) == 1:
        return None
    for end in data.times[np.array(counts[::-1]) - 1]:
        window = replace(problem, data=data.until(end))
        if (start := window.attempt(point)) is None:
            return None
        window_weights = weights[data.times[data.moment] <= end]
        trial = descend(window, start, window_weights, is_rough=end < data.times[-1])
        point = trial.point
    return trial


def _reweighted(problem: Problem, trial: Trial, weights: RealArray) -> tuple[Trial, RealArray]:
    for _ in range(_REWEIGHTINGS):
        updated = 1 / column_noise(problem, trial, weights)[problem.data.series]
        if np.ptp(np.log(updated / weights)) < 0.01:
            break
        trial, weights = descend(problem, trial, updated), updated
    return trial, weights
