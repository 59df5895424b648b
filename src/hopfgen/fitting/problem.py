"""The residuals and their exact Jacobian, from the sensitivity equations."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dposv

from hopfgen.arrays import RealArray
from hopfgen.errors import ComputationError, InputError
from hopfgen.fitting.losses import SquaredLoss
from hopfgen.fitting.observations import Observations
from hopfgen.fitting.unknowns import Unknowns
from hopfgen.simulation import Run, simulate
from hopfgen.system import System

# How far the error of a whole run may exceed the tolerance of one step.
_ERROR_GROWTH = 100
_AGREEMENT = 3e-3
# Squares of larger numbers could overflow.
_HUGE = 1e100


@dataclass(frozen=True)
class Residuals:
    """The model at one point of the unknowns. Arrays have one row for each observation."""

    point: RealArray
    fitted: RealArray
    residuals: RealArray
    # The derivative of each residual with respect to its fitted value.
    slopes: RealArray
    run: Run

    def cost(self, weights: RealArray) -> float:
        weighted = self.residuals * weights
        return float(weighted @ weighted)


@dataclass(frozen=True)
class Trial(Residuals):
    """Adds the derivatives of the fitted values with respect to the unknowns."""

    gradient: RealArray

    @cached_property
    def jacobian(self) -> RealArray:
        return self.slopes[:, None] * self.gradient

    def distance(self, weights: RealArray) -> float:
        """Return the length of the Gauss-Newton step, in standard errors, ignoring bounds."""
        jacobian, residuals = self.jacobian * weights[:, None], self.residuals * weights
        normal, slope = jacobian.T @ jacobian, residuals @ jacobian
        _, step, failure = dposv(normal, slope)
        gain = math.inf if failure else abs(slope @ step)
        return math.sqrt(len(weights) * gain / (residuals @ residuals or 1))


@dataclass
class Tally:
    points: int = 0
    failures: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Problem:
    unknowns: Unknowns
    data: Observations
    loss: SquaredLoss
    rtol: float
    max_steps: int
    # A search needs accurate residuals, but only a few digits of their derivatives.
    gradient_rtol: float = 1e-3
    tally: Tally = field(default_factory=Tally)

    def residuals(self, point: RealArray) -> Residuals:
        """Integrate at `point`. Raise a ComputationError where the loss has no value."""
        self.tally.points += 1
        try:
            run = self._run(self.unknowns.at(point), self.rtol, [])
        except InputError as error:
            if self.tally.points == 1:
                raise  # a fault of the model or the options, which no other point would mend
            raise ComputationError(str(error)) from None
        fitted = self._fitted(run)
        with np.errstate(all="ignore"):
            residuals, slopes = self.loss.residuals(fitted, self.data.values)
        if not (is_usable := np.abs(residuals) + np.abs(slopes) < _HUGE).all():
            index = int(is_usable.argmin())
            raise ComputationError(
                f"the model gives {fitted[index]:g} for {self.data.place(index)}, but the "
                f"{self.loss.name} loss needs {self.loss.needs}."
            )
        return Residuals(point, fitted, residuals, slopes, run)

    def differentiated(self, known: Residuals) -> Trial:
        """Integrate the sensitivities, roughly if that run stays near the accurate one."""
        system, names = known.run.system, self.unknowns.names
        run = None
        if self.rtol < self.gradient_rtol:
            with suppress(ComputationError):
                run = self._run(system, self.gradient_rtol, names)
        if run is None or not self._agrees(run, known):
            run = self._run(system, self.rtol, names)
        slopes = np.array([run.sensitivity(name) for name in self.data.columns.values()])
        gradient = slopes[self.data.series, :, self.data.moment]
        if not np.abs(gradient).max() < _HUGE:
            raise ComputationError("the model's values have no finite derivative here.")
        return Trial(known.point, known.fitted, known.residuals, known.slopes, known.run, gradient)

    def attempt(self, point: RealArray) -> Trial | None:
        with self.surviving_failure():
            return self.differentiated(self.residuals(point))
        return None

    @contextmanager
    def surviving_failure(self) -> Iterator[None]:
        try:
            yield
        except ComputationError as error:
            self.tally.failures.append(str(error))

    def resolution(self, trial: Trial) -> RealArray:
        """Return, for each observation, a residual too small to tell from integration error."""
        series, sizes = self.data.series, np.zeros(len(self.data.columns))
        with np.errstate(all="ignore"):
            slopes = self.loss.standardised(trial.fitted, self.data.values)[1]
        np.maximum.at(sizes, series, np.abs(trial.fitted * slopes))
        return _ERROR_GROWTH * self.rtol * np.where(sizes > 0, sizes, 1)[series]

    def _run(self, system: System, rtol: float, sensitivities: list[str]) -> Run:
        times = self.data.times
        run = simulate(
            system, times[-1], t_eval=times, rtol=rtol, sensitivities=sensitivities,
            max_steps=self.max_steps,
        )  # fmt: skip
        if not run.success:
            raise ComputationError(run.message)
        return run

    def _fitted(self, run: Run) -> RealArray:
        values = np.array([run[name] for name in self.data.columns.values()])
        return values[self.data.series, self.data.moment]

    def _agrees(self, run: Run, known: Residuals) -> bool:
        gaps = np.square((self._fitted(run) - known.fitted) * known.slopes)
        sizes = np.square(known.fitted * known.slopes)
        return bool((np.bincount(self.data.series, gaps - _AGREEMENT**2 * sizes) <= 0).all())
