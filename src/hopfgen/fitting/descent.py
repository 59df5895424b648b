"""Descend from one point to the nearest minimum, with SciPy's least-squares solvers."""

from contextlib import suppress

import numpy as np
from scipy.optimize import least_squares, leastsq

from hopfgen.arrays import RealArray
from hopfgen.fitting.problem import Problem, Trial

_TRIALS_PER_UNKNOWN = 100
# A descent ends this many standard errors from its minimum.
_THERE, _ROUGHLY_THERE = 1e-3, 0.3
# The first step changes the unknowns by at most this share of their size.
_FIRST_STEP = 0.25
# The residual of a point that failed; those of the start have norm 1. It shortens the next step.
_FAILED = 3.0


class _Arrived(Exception):
    """Ends a descent at once. SciPy's own tests need a further step to see that it has."""


class _OutOfBounds(Exception):
    pass


def descend(problem: Problem, start: Trial, weights: RealArray, is_rough: bool = False) -> Trial:
    """Use Levenberg-Marquardt, which has the least overhead, until it meets a bound."""
    objective = _Objective(problem, start, weights, _ROUGHLY_THERE if is_rough else _THERE)
    tolerance = 1e-3 if is_rough else problem.rtol
    trials = _TRIALS_PER_UNKNOWN * (1 if is_rough else len(start.point) + 1)
    residuals, jacobian, first = objective.residuals, objective.jacobian, np.ones(len(start.point))
    with np.errstate(all="ignore"), suppress(_Arrived):
        with suppress(_OutOfBounds):
            if len(weights) >= len(first):
                leastsq(
                    residuals, first, Dfun=jacobian, diag=first, factor=_FIRST_STEP,
                    ftol=tolerance, xtol=tolerance, maxfev=trials, full_output=True,
                )  # fmt: skip
                return objective.best
        least_squares(
            residuals, objective.best_x, jacobian, (objective.low, objective.high),
            ftol=tolerance, xtol=tolerance, gtol=1e-15, max_nfev=trials,
        )  # fmt: skip
    return objective.best


class _Objective:
    """The problem in variables x that start at 1, so that units play no part."""

    def __init__(self, problem: Problem, start: Trial, weights: RealArray, nearness: float) -> None:
        unknowns = problem.unknowns
        self._problem, self._origin, self._nearness = problem, start.point, nearness
        self._weights = weights / max(np.sqrt(start.cost(weights)), 1e-100)
        self._sizes = _step_sizes(start, self._weights, unknowns.high - unknowns.low)
        self.low = 1 + (unknowns.low - start.point) / self._sizes
        self.high = 1 + (unknowns.high - start.point) / self._sizes
        self.best, self.best_x = start, np.ones(len(start.point))

    def residuals(self, x: RealArray) -> RealArray:
        problem, weights = self._problem, self._weights
        if (x == self.best_x).all():
            return self.best.residuals * weights
        if not ((self.low <= x) & (x <= self.high)).all():
            raise _OutOfBounds
        point = self._origin + (x - 1) * self._sizes
        with problem.surviving_failure():
            found = problem.residuals(point.clip(problem.unknowns.low, problem.unknowns.high))
            if found.cost(weights) < self.best.cost(weights):
                self.best, self.best_x = problem.differentiated(found), x.copy()
                if self.best.distance(weights) < self._nearness:
                    raise _Arrived
            return found.residuals * weights
        return np.full(len(weights), _FAILED)

    def jacobian(self, x: RealArray) -> RealArray:
        """SciPy asks for it only at a point that it has accepted, which is the best so far."""
        return self.best.jacobian * self._weights[:, None] * self._sizes


def _step_sizes(start: Trial, weights: RealArray, widths: RealArray) -> RealArray:
    """Return each unknown's own size; for one at zero, the change that would matter to the fit."""
    effects = np.linalg.norm(start.jacobian * weights[:, None], axis=0)
    telling = np.minimum(1 / np.where(effects > 0, effects, 1), widths)
    is_zero = (np.abs(start.point) < 1e-6 * telling) & (effects > 1e-6) | (start.point == 0)
    return np.where(is_zero, telling, np.abs(start.point))
