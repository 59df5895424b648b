"""The result of a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import HopfgenError
from hopfgen.files import PathLike, write_text
from hopfgen.fitting import diagnosis
from hopfgen.fitting.derived import CriticalDelay, critical_delay, r0_estimate
from hopfgen.fitting.problem import Problem
from hopfgen.fitting.search import Search
from hopfgen.fitting.summary import summarise
from hopfgen.fitting.uncertainty import Estimate, Uncertainty
from hopfgen.system import Names, System

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")


@dataclass(frozen=True)
class Series:
    """One column of the data beside the fitted model. `name` is what it measures."""

    name: str
    t: RealArray
    observed: RealArray
    fitted: RealArray
    # Positive where the observation lies above the fit, on the scale of the loss.
    residuals: RealArray
    # The standard deviation of one residual; NaN if the data are too few to tell.
    noise: float


class Fit:
    """The result of `System.fit`. Printing it gives a summary in words.

    Attributes:
        system: the model at the fitted values.
        parameters: the estimate of each unknown.
        covariance: a matrix in the order of `parameters`; NaN for `unidentifiable` ones.
        unidentifiable: the unknowns for which other values fit the data equally well.
        series: the data and the fit, by column.
        loss: its name; `cost` is the sum of all squared residuals, without weights.
        converged: whether the search ended at a minimum.
        starts: the minimum from each start, as a multiple of the lowest; NaN if it failed.
    """

    def __init__(self, problem: Problem, found: Search, vary: Names | None) -> None:
        self._problem, self._found, self._vary = problem, found, vary
        self._uncertainty = uncertainty = Uncertainty.of(problem, found.best, found.weights)
        names, point = problem.unknowns.names, found.best.point
        self.system: System = problem.unknowns.at(point)
        self.parameters = {
            name: uncertainty.estimate(value, unit)
            for name, value, unit in zip(names, point.tolist(), np.eye(len(names)), strict=True)
        }
        self.covariance = uncertainty.covariance
        self.unidentifiable = [
            name for name, seen in zip(names, uncertainty.identifiable, strict=True) if not seen
        ]
        self.series = dict(map(self._series, range(len(problem.data.columns))))
        self.time_label = problem.data.time_label
        self.loss = problem.loss.name
        self.cost = float(np.square(found.best.residuals).sum())
        self.degrees_of_freedom = uncertainty.degrees_of_freedom
        self.converged = diagnosis.has_converged(problem, found)
        self.starts = found.costs
        self.trial_points = problem.tally.points
        self.failed_points = len(problem.tally.failures)

    @property
    def correlation(self) -> RealArray:
        errors = np.sqrt(self.covariance.diagonal())
        with np.errstate(invalid="ignore"):
            return np.clip(self.covariance / np.outer(errors, errors), -1, 1)

    @property
    def critical_delay(self) -> CriticalDelay | None:
        """Where stability changes, at the fitted values. `warnings` say why there is none."""
        return self._critical_delay[0]

    @property
    def R0(self) -> Estimate | None:
        return self._r0[0]

    @cached_property
    def warnings(self) -> list[str]:
        problem, found = self._problem, self._found
        remarks = [
            *problem.data.warnings,
            *problem.unknowns.warnings,
            *found.warnings,
            *([] if self.converged else [self._why_unconverged()]),
            *diagnosis.reservations(problem, found, self._uncertainty),
            *found.best.run.warnings,
            *self._r0[1],
            *self._critical_delay[1],
        ]
        return list(dict.fromkeys(remarks))

    def save(self, path: PathLike) -> None:
        """Write the fitted model as a TOML file that `hopfgen.load` reads."""
        write_text(path, self.system.to_toml())

    def plot(self) -> "Figure":
        """Draw each column with the fitted curve, above its residuals."""
        from hopfgen.fitting.plotting import plot_fit

        return plot_fit(self)

    def to_dict(self) -> dict[str, Any]:
        bound = diagnosis.at_bounds(self._problem, self._found)
        return {
            "model": self.system.name,
            "parameters": {
                name: vars(estimate)
                | {"identifiable": name not in self.unidentifiable, "at_bound": is_bound}
                for (name, estimate), is_bound in zip(self.parameters.items(), bound, strict=True)
            },
            "correlation": {
                name: dict(zip(self.parameters, row, strict=True))
                for name, row in zip(self.parameters, self.correlation.tolist(), strict=True)
            },
            "unidentifiable": self.unidentifiable,
            "R0": self.R0 and vars(self.R0),
            "critical_delay": self.critical_delay and self.critical_delay.to_dict(),
            "loss": self.loss,
            "cost": self.cost,
            "degrees_of_freedom": self.degrees_of_freedom,
            "converged": self.converged,
            "starts": self.starts,
            "trial_points": self.trial_points,
            "failed_points": self.failed_points,
            "time": self.time_label,
            "series": {column: vars(series) for column, series in self.series.items()},
            "warnings": self.warnings,
        }

    def __repr__(self) -> str:
        return summarise(self)

    def _series(self, index: int) -> tuple[str, Series]:
        data, best = self._problem.data, self._found.best
        column, name = list(data.columns.items())[index]
        chosen = data.series == index
        noise = float(np.sqrt(self._uncertainty.variance) / self._found.weights[chosen][0])
        times = data.times[data.moment[chosen]]
        return column, Series(
            name, times, data.values[chosen], best.fitted[chosen], -best.residuals[chosen], noise
        )

    def _why_unconverged(self) -> str:
        failures = self._problem.tally.failures
        cause = f" The last trial point that failed: {failures[-1]}" if failures else ""
        return (
            "The search stopped short of a minimum, so neither values nor errors hold. "
            f"Try other starting values, --bounds or more --starts.{cause}"
        )

    @cached_property
    def _critical_delay(self) -> tuple[CriticalDelay | None, list[str]]:
        layout = self.system.compiled.layout
        delays = [name for name in self.parameters if name in layout.delays]
        vary = self._vary or delays[:1] or layout.default_delay
        if not vary:
            return None, []
        return self._implied("critical delay", partial(critical_delay, vary))

    @cached_property
    def _r0(self) -> tuple[Estimate | None, list[str]]:
        return self._implied("R0", r0_estimate)

    def _implied(
        self, what: str, derive: Callable[..., tuple[T | None, list[str]]]
    ) -> tuple[T | None, list[str]]:
        """A fit stands even where the fitted model has no equilibria to analyse."""
        try:
            return derive(self.system, self._problem.unknowns.places, self._uncertainty)
        except HopfgenError as error:
            return None, [f"No {what} is given: {error}"]
