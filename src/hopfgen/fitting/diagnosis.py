"""Judge a finished search, and word every reservation about it."""

from collections.abc import Iterable, Iterator
from itertools import combinations, compress

import numpy as np
from scipy.optimize import lsq_linear

from hopfgen.fitting.problem import Problem
from hopfgen.fitting.search import Search
from hopfgen.fitting.uncertainty import Directions, Uncertainty, is_patterned, is_poor

_TIED = 0.995
# Two unknowns that are both known this well are told apart, whatever their correlation.
_SHARP = 0.01
SAME_MINIMUM = 1 + 1e-4


def at_bounds(problem: Problem, found: Search) -> list[bool]:
    unknowns, point = problem.unknowns, found.best.point
    nearness = 1e-6 * np.maximum(np.abs(point), np.abs(unknowns.start))
    return list(map(bool, np.minimum(point - unknowns.low, unknowns.high - point) <= nearness))


def has_converged(problem: Problem, found: Search) -> bool:
    """Whether the best step within the bounds would gain less than one residual's variance."""
    trial, weights, unknowns = found.best, found.weights, problem.unknowns
    cost = trial.cost(weights)
    if trial.distance(weights) < 0.1:
        return True
    if cost <= np.square(10 * problem.resolution(trial) * weights).sum():
        return True
    jacobian = trial.jacobian * weights[:, None] / np.sqrt(cost)
    lengths = Directions.of(jacobian).lengths
    # Damping keeps the step out of directions that the data barely see.
    damped = np.vstack([jacobian / lengths, 1e-3 * np.eye(len(lengths))])
    target = np.concatenate([-trial.residuals * weights / np.sqrt(cost), 0 * lengths])
    room = [(bound - trial.point) * lengths for bound in (unknowns.low, unknowns.high)]
    gain = 1 - 2 * lsq_linear(damped, target, (room[0], room[1]), method="bvls").cost
    return bool(gain < min(0.1, 1 / len(weights)))


def reservations(problem: Problem, found: Search, uncertainty: Uncertainty) -> Iterator[str]:
    names = problem.unknowns.names
    if bound := list(compress(names, at_bounds(problem, found))):
        yield (
            f"The fit ends on a bound of {_listed(bound)}, where standard errors do not hold. "
            "--bounds can widen it."
        )
    yield from _identification(problem, found, uncertainty)
    if not np.isfinite(uncertainty.variance):
        yield "There are only as many observations as unknowns, so there are no standard errors."
    if uncertainty.is_estimated and not problem.loss.estimates_noise:
        yield (
            f"The counts vary {uncertainty.variance:.3g} times as much as Poisson counts would; "
            "the standard errors were widened to match."
        )
    if is_patterned(problem, found.best):
        yield (
            "The residuals follow a pattern, so the standard errors are too small. The model "
            "may miss part of the data's course, or this may be a local minimum, which more "
            "--starts would leave."
        )
    elif len(found.costs) == 1 and is_poor(problem, found.best):
        yield (
            "The fit leaves much of the data's variation unexplained. Unless that is noise, this "
            "may be a local minimum, which more --starts would leave."
        )
    if len(found.costs) > 1 and sum(cost < SAME_MINIMUM for cost in found.costs) == 1:
        yield f"Only one of {len(found.costs)} starts reached this minimum; a lower one may exist."


def _identification(problem: Problem, found: Search, uncertainty: Uncertainty) -> Iterator[str]:
    names, blind = problem.unknowns.names, uncertainty.directions.blind
    # The projector on the blind directions does not depend on their arbitrary basis.
    linked = np.abs(blind.T @ blind) > 1e-6
    hidden = [not seen for seen in uncertainty.identifiable]
    groups = dict.fromkeys(tuple(compress(names, row & hidden)) for row in linked[hidden])
    for group in groups:
        if len(group) == 1:
            yield f"The data cannot identify {group[0]}: it has no effect on what was observed."
        else:
            yield (
                f"The data cannot identify {_listed(group)}: other combinations of them fit "
                "equally well. Fix one, or observe another state."
            )
    covariance = uncertainty.covariance
    errors = np.sqrt(covariance.diagonal())
    if loose := list(compress(names, errors > np.abs(found.best.point))):
        yield f"The data hardly determine {_listed(loose)}: the standard error exceeds the value."
    is_sharp = errors < _SHARP * np.abs(found.best.point)
    for i, j in combinations(range(len(names)), 2):
        if (
            not (is_sharp[i] and is_sharp[j])
            and abs(covariance[i, j]) > _TIED * errors[i] * errors[j]
        ):
            yield (
                f"The data hardly tell {names[i]} from {names[j]}: their correlation is "
                f"{covariance[i, j] / (errors[i] * errors[j]):.4f}."
            )


def _listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
