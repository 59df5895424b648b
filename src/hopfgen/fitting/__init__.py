"""Fit parameters, delays and initial values to data, with exact gradients."""

from hopfgen.fitting.derived import CriticalDelay
from hopfgen.fitting.driver import fit
from hopfgen.fitting.result import Fit
from hopfgen.fitting.uncertainty import Estimate

__all__ = ["CriticalDelay", "Estimate", "Fit", "fit"]
