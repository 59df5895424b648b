"""How stability changes along one parameter: the result that both kinds of scan return."""

from dataclasses import dataclass, field
from typing import Any

from hopfgen.arrays import RealArray
from hopfgen.stability.hopf import HopfPoint
from hopfgen.system import Range

STABLE_FOR_EVERY_DELAY = "stable for every delay"
UNSTABLE_FOR_EVERY_DELAY = "unstable for every delay"
NOT_DECIDED = "not decided"


@dataclass(frozen=True)
class Branch:
    """One equilibrium, followed along the parameter. Row k of each array is one sample.

    Special points are samples. `unstable[k]` counts the unstable roots from sample k to k + 1,
    and is -1 where they could not be counted.
    """

    values: RealArray = field(repr=False)
    states: RealArray = field(repr=False)
    unstable: list[int] = field(repr=False)
    stable_intervals: list[Range]
    # A verdict that holds for all delays, inside the range or not; or "not decided".
    verdict: str | None = None


@dataclass(frozen=True)
class Event:
    """A "fold", "transcritical" or "pitchfork" point; `detail` may be "forward" or "backward"."""

    kind: str
    value: float
    equilibrium: dict[str, float]
    detail: str | None = None


@dataclass(frozen=True)
class Scan:
    parameter: str
    range: Range
    # "algebraic" or "frequency scan" for a delay that is only a lag; else "continuation".
    method: str
    branches: list[Branch]
    hopf: list[HopfPoint]
    events: list[Event]
    warnings: list[str]

    @property
    def label(self) -> str:
        """The varied parameter in a sentence: tied ones read "tau1 = tau2"."""
        return self.parameter.replace(",", " = ")

    def to_dict(self, states: tuple[str, ...]) -> dict[str, Any]:
        branches = [
            {
                "range": [branch.values.min(), branch.values.max()],
                "start": dict(zip(states, branch.states[0], strict=True)),
                "end": dict(zip(states, branch.states[-1], strict=True)),
                "stable_intervals": branch.stable_intervals,
                "verdict": branch.verdict,
            }
            for branch in self.branches
        ]
        return {
            "vary": self.parameter,
            "range": self.range,
            "crossing_method": self.method,
            "branches": branches,
            "hopf": [point.to_dict() for point in self.hopf],
            "events": [vars(event) for event in self.events],
        }


def stable_stretches(values: RealArray, unstable: list[int]) -> list[Range]:
    """Return the parameter intervals over which consecutive samples have no unstable root."""
    stretches: list[list[float]] = []
    for index, count in enumerate(unstable):
        if count == 0:
            if not index or unstable[index - 1]:
                stretches.append([float(values[index])])
            stretches[-1].append(float(values[index + 1]))
    return [(min(ends), max(ends)) for ends in stretches if min(ends) < max(ends)]
