"""Standard errors from the Fisher information, and which unknowns the data leave open."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import chdtrc, stdtrit

from hopfgen.arrays import RealArray
from hopfgen.fitting.problem import Problem, Trial

LEVEL = 0.95
# A combination of unknowns is blind if it moves the fit this much less than each does alone.
_BLIND = 1e-6
_INVOLVED = 1e-3
_OVERDISPERSED = 1e-3
_LEAST_FREEDOM = 3
_MOST_LAGS = 10
_POOR = 0.25


@dataclass(frozen=True)
class Estimate:
    """A value, its standard error and its 95% interval; None where the data leave it open."""

    value: float
    stderr: float | None
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class Directions:
    """The singular value decomposition of a Jacobian with columns of unit length."""

    lengths: RealArray
    left: RealArray
    singular: RealArray
    seen: RealArray
    blind: RealArray

    @classmethod
    def of(cls, jacobian: RealArray, has_effect: np.ndarray | bool = True) -> Self:
        lengths = np.linalg.norm(jacobian, axis=0)
        lengths[lengths == 0] = 1
        left, singular, right = np.linalg.svd(jacobian * has_effect / lengths, full_matrices=False)
        rank = int((singular > _BLIND).sum())
        return cls(lengths, left[:, :rank], singular[:rank], right[:rank], right[rank:])


@dataclass(frozen=True)
class Uncertainty:
    directions: Directions
    # The variance of a weighted residual; NaN if the data are too few to estimate it.
    variance: float
    degrees_of_freedom: int
    # Whether `variance` is an estimate. For Poisson counts it is 1, unless they belie that.
    is_estimated: bool

    @classmethod
    def of(cls, problem: Problem, trial: Trial, weights: RealArray) -> Self:
        errors, slopes = problem.loss.standardised(trial.fitted, problem.data.values)
        jacobian = (slopes * weights)[:, None] * trial.gradient
        # An effect that is all integration error must not be scaled up into a real one.
        sizes = np.maximum(np.abs(trial.point), np.abs(problem.unknowns.start))
        effects = np.linalg.norm(jacobian, axis=0) * sizes
        resolution = float(np.linalg.norm(problem.resolution(trial) * weights))
        directions = Directions.of(jacobian, (effects > 1e-3 * resolution) | (sizes == 0))
        freedom = len(errors) - len(directions.singular)
        # Even exact data are fitted no better than the model is integrated.
        total = max(float(np.square(errors * weights).sum()), (resolution / 10) ** 2)
        if problem.loss.estimates_noise or (freedom and chdtrc(freedom, total) < _OVERDISPERSED):
            return cls(directions, total / freedom if freedom else np.nan, freedom, True)
        return cls(directions, 1.0, freedom, False)

    @cached_property
    def identifiable(self) -> list[bool]:
        return [self._is_seen(unit) for unit in np.eye(len(self.directions.lengths))]

    @property
    def covariance(self) -> RealArray:
        """NaN in the rows and columns of unknowns that the data cannot identify."""
        factor = self.directions.seen / self.directions.singular[:, None] / self.directions.lengths
        known = np.outer(self.identifiable, self.identifiable)
        return np.where(known, self.variance * factor.T @ factor, np.nan)

    def estimate(self, value: float, gradient: RealArray) -> Estimate:
        """Propagate the uncertainty to a quantity with this gradient in the unknowns."""
        if not (np.isfinite([self.variance, *gradient]).all() and self._is_seen(gradient)):
            return Estimate(value, None, None)
        parts = (
            self.directions.seen @ (gradient / self.directions.lengths) / self.directions.singular
        )
        stderr = float(np.sqrt(self.variance) * np.linalg.norm(parts))
        freedom = self.degrees_of_freedom if self.is_estimated else 1e12
        reach = float(stdtrit(freedom, (1 + LEVEL) / 2)) * stderr
        return Estimate(value, stderr, (value - reach, value + reach))

    def _is_seen(self, gradient: RealArray) -> bool:
        if not len(self.directions.blind):
            return True
        scaled = gradient / self.directions.lengths
        blind = np.linalg.norm(self.directions.blind @ scaled)
        return bool(blind <= _INVOLVED * np.linalg.norm(scaled))


def column_noise(problem: Problem, trial: Trial, weights: RealArray) -> RealArray:
    """Estimate each column's standard deviation, allowing for the share of the fit that it bears.

    A column with too few values for that keeps its weight relative to the others.
    """
    series = problem.data.series
    leverage = np.square(Directions.of(trial.jacobian * weights[:, None]).left).sum(axis=1)
    squares = np.square(np.maximum(np.abs(trial.residuals), problem.resolution(trial)) * weights)
    totals, freedom = np.bincount(series, squares), np.bincount(series, 1 - leverage)
    counts = np.bincount(series)
    pooled = totals.sum() / max(freedom.sum(), 1)
    is_ample = counts >= len(trial.point) + _LEAST_FREEDOM
    variances = np.where(is_ample, totals / np.maximum(freedom, 1), pooled)
    return np.sqrt(variances) * counts / np.bincount(series, weights)


def is_patterned(problem: Problem, trial: Trial) -> bool:
    """Whether the residuals of some column hang together more than independent errors would."""
    resolution = problem.resolution(trial)
    for column in range(len(problem.data.columns)):
        chosen = problem.data.series == column
        residuals = trial.residuals[chosen]
        if problem.loss.name == "poisson":
            # Zero counts under a small mean all fall short of it, however good the model.
            residuals = residuals[np.maximum(trial.fitted, problem.data.values)[chosen] > 2]
        is_resolved = np.linalg.norm(residuals) > 10 * np.linalg.norm(resolution[chosen])
        if is_resolved and _is_correlated(residuals):
            return True
    return False


def _is_correlated(residuals: RealArray) -> bool:
    """An oscillation that is sampled a few times in a period shows only at the longer lags."""
    chance, lags = 1 / np.sqrt(len(residuals)), range(1, min(_MOST_LAGS, len(residuals)) + 1)
    correlations = np.array([residuals[k:] @ residuals[:-k] for k in lags]) / (
        residuals @ residuals
    )
    is_smooth = correlations[0] > min(0.6, 3 * chance)
    return bool(is_smooth or np.abs(correlations).max() > np.clip(4 * chance, 0.5, 0.7))


def is_poor(problem: Problem, trial: Trial) -> bool:
    """Whether the fit leaves much of the variance of every column unexplained."""
    series, values = problem.data.series, problem.data.values
    means = np.bincount(series, values) / np.bincount(series)
    left, whole = (
        np.bincount(series, (values - fit) ** 2) for fit in (trial.fitted, means[series])
    )
    return bool((left > _POOR * whole + 1e-10 * means**2).all())
