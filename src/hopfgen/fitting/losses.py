"""Each loss as a sum of squared residuals, so that one least-squares solver serves them all."""

import numpy as np

from hopfgen.arrays import RealArray


class SquaredLoss:
    """Errors of constant spread."""

    name = "squared"
    # What the loss needs of an observation and of the model's value for it.
    needs = "finite values"
    estimates_noise = True

    def admits(self, observed: RealArray) -> np.ndarray:
        return np.isfinite(observed)

    def size(self, observed: RealArray) -> float:
        """Return the size of the residuals that a useless model would leave in one column."""
        return float(max(observed.std(), 1e-3 * np.abs(observed).max()) or 1)

    def residuals(self, fitted: RealArray, observed: RealArray) -> tuple[RealArray, RealArray]:
        """Return the residuals, and their derivatives with respect to `fitted`."""
        return fitted - observed, np.ones_like(fitted)

    def standardised(self, fitted: RealArray, observed: RealArray) -> tuple[RealArray, RealArray]:
        """Like `residuals`, for the variance of the errors and the Fisher information."""
        return self.residuals(fitted, observed)


class LogLoss(SquaredLoss):
    """Errors in proportion to the value."""

    name = "log"
    needs = "values above zero (the Poisson loss allows counts of zero)"

    def admits(self, observed: RealArray) -> np.ndarray:
        return observed > 0

    def size(self, observed: RealArray) -> float:
        return 1.0

    def residuals(self, fitted: RealArray, observed: RealArray) -> tuple[RealArray, RealArray]:
        return np.log(fitted / observed), 1 / fitted


class PoissonLoss(SquaredLoss):
    """Counts. The squares of deviance residuals sum to -2 log likelihood, up to a constant."""

    name = "poisson"
    needs = "counts of zero or more, and a positive mean wherever the count is positive"
    estimates_noise = False
    # The least mean of a zero count. A mean that has died out is known only to the solver's atol.
    _FLOOR = 1e-9

    def admits(self, observed: RealArray) -> np.ndarray:
        return observed >= 0

    def size(self, observed: RealArray) -> float:
        return 1.0

    def residuals(self, fitted: RealArray, observed: RealArray) -> tuple[RealArray, RealArray]:
        excess = fitted / observed - 1
        # The ratio of the deviance to its quadratic part; a series where the difference cancels.
        exact = 2 * (excess - np.log1p(excess)) / excess**2
        ratio = np.sqrt(np.where(np.abs(excess) < 1e-5, 1 - 2 * excess / 3, exact))
        root = np.sqrt(observed)
        # A negative mean for a zero count costs as much as a positive one, not less.
        empty = np.sqrt(2 * np.maximum(np.abs(fitted), self._FLOOR))
        empty_slope = np.sign(fitted) * (np.abs(fitted) > self._FLOOR) / empty
        return (
            np.where(observed > 0, root * excess * ratio, empty),
            np.where(observed > 0, root / (fitted * ratio), empty_slope),
        )

    def standardised(self, fitted: RealArray, observed: RealArray) -> tuple[RealArray, RealArray]:
        spread = np.sqrt(np.maximum(np.abs(fitted), self._FLOOR))
        return (fitted - observed) / spread, 1 / spread


LOSSES = {loss.name: loss for loss in (SquaredLoss(), LogLoss(), PoissonLoss())}
