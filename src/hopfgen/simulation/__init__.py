"""Solve a model in time: one run, or an ensemble of them."""

from hopfgen.simulation.ensembles import Ensemble, ensemble
from hopfgen.simulation.events import Crossing, Occurrences, Peak
from hopfgen.simulation.run import Run
from hopfgen.simulation.single import simulate

__all__ = ["Crossing", "Ensemble", "Occurrences", "Peak", "Run", "ensemble", "simulate"]
