"""Periodic orbits: their branches, Floquet multipliers and bifurcations."""

from hopfgen.orbits.driver import continue_orbits
from hopfgen.orbits.onset import Onset, SmallOrbit, measure_onset
from hopfgen.orbits.results import End, Orbit, OrbitBranch, OrbitEvent, Orbits
from hopfgen.orbits.summary import event_in_words

__all__ = [
    "End",
    "Onset",
    "Orbit",
    "OrbitBranch",
    "OrbitEvent",
    "Orbits",
    "SmallOrbit",
    "continue_orbits",
    "event_in_words",
    "measure_onset",
]
