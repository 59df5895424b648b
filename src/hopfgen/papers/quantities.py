"""Compute what a paper prints, by the same calls that serve any model."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hopfgen.errors import ComputationError
from hopfgen.illustration import Scene, simulate_scene
from hopfgen.loader import load
from hopfgen.papers import digits
from hopfgen.papers.catalogue import Case, Paper, describe_values
from hopfgen.papers.conditions import guarantee
from hopfgen.stability.analysis import Analysis, Equilibrium
from hopfgen.stability.hopf import HopfPoint
from hopfgen.system import System

_SAMPLES = 8000


class Reading(NamedTuple):
    """A computed number or verdict, and anything that helps to read it."""

    value: float | str
    detail: str = ""


class Setting:
    """A paper's model at the values of one case. Each analysis runs once, on first use."""

    def __init__(self, paper: Paper, case: Case) -> None:
        self.paper, self.case = paper, case
        self.system = load(paper.name).with_parameters(paper.set | case.set)

    @cached_property
    def analysis(self) -> Analysis:
        return self.system.analyze(self.case.vary)

    @property
    def equilibrium(self) -> Equilibrium:
        """The one that the papers mean: with the most infection, or else the most people."""
        return self.analysis.equilibria[-1]

    @property
    def first_loss(self) -> HopfPoint | None:
        own = (point for point in self.analysis.hopf if point.equilibrium == self.equilibrium.state)
        return next((point for point in own if point.unstable_before == 0), None)

    @property
    def hopf(self) -> HopfPoint:
        if self.first_loss is None:
            raise ComputationError(f"{self.paper.name} has no Hopf point in {self.case.where}.")
        return self.first_loss

    @cached_property
    def run(self) -> Scene:
        assert self.case.until is not None
        start = self.system.compiled.state_array(self.paper.start | self.case.start)
        return simulate_scene(
            self.system,
            self.equilibrium.point,
            lambda _: start,
            self.case.until,
            samples=_SAMPLES,
            title=self.case.where,
            setting=describe_values(self.case.set),
        )

    def time_scaled(self, name: str) -> complex:
        assert self.hopf.time_scaled is not None
        return complex(self.hopf.time_scaled[name])


def _along_delay(s: Setting) -> Reading:
    assert s.analysis.scan is not None
    branch = s.analysis.scan.branches[-1]
    if branch.verdict or branch.unstable[0]:
        return Reading(branch.verdict or "unstable without delay")
    return Reading("stable up to a Hopf point", f"at {s.hopf.parameter} = {s.hopf.value:.5g}")


def _is_critical(s: Setting) -> Reading:
    """Whether the case's delay is the critical one, to the digits that it is given with."""
    given = str(s.case.set[s.hopf.parameter])
    if digits.agrees(given, s.hopf.value):
        return Reading("yes")
    return Reading("no", f"that is {digits.beside(given, s.hopf.value)}")


def _sign(s: Setting) -> str:
    names = s.run.negative_states
    return f"{', '.join(names)} turns negative" if names else "stays non-negative"


def _endemic_count(s: Setting) -> str:
    return str(sum(equilibrium.kind == "endemic" for equilibrium in s.analysis.equilibria))


def _fold_ratio(system: System) -> float:
    """Return beta over the least beta at which an endemic state exists."""
    beta = system.parameters["beta"]
    scan = system.analyze("beta", (beta / 1000, beta)).scan
    assert scan is not None
    return beta / min(event.value for event in scan.events if event.kind == "fold")


def _seis_quadratic(system: System) -> list[float]:
    """Return the coefficients of the paper's quadratic in I, the constant one first.

    It is S' times beta k (1 + alpha I), with S from the paper's (4) and k as below.
    """
    p, infectious = system.parameters, np.array([0.0, 1.0, 2.0])
    leaving, saturation = p["d"] + p["epsilon"], 1 + p["alpha"] * infectious
    beta_k = p["beta"] * ((1 - p["mu"]) * leaving + p["mu"] * p["epsilon"])
    susceptible = leaving * (p["d"] + p["gamma"] + p["delta"]) * saturation / beta_k
    rate = system.evaluate.rhs({"S": susceptible, "E": 0, "I": infectious})[:, 0]
    return list(np.polynomial.polynomial.polyfit(infectious, -beta_k * saturation * rate, 2))


def _guarantee(s: Setting) -> str:
    return guarantee(s.paper.name, s.system.parameters, s.equilibrium.state)


class Quantity(NamedTuple):
    label: str
    compute: Callable[[Setting], Any]


def _component(name: str) -> Quantity:
    return Quantity(f"endemic {name}", lambda s: s.equilibrium.state[name])


def _coefficient(power: int) -> Quantity:
    return Quantity(f"coefficient b{power}", lambda s: _seis_quadratic(s.system)[power])


def _complex_parts(name: str, compute: Callable[[Setting], Any]) -> dict[str, Quantity]:
    return {
        f"{name}.real": Quantity(f"Re {name}", lambda s: compute(s).real),
        f"{name}.imag": Quantity(f"Im {name}", lambda s: compute(s).imag),
    }


# The keys of `printed` in the data files. The papers scale time by the delay, so c1 and beta2
# are compared in that form.
QUANTITIES = {
    "R0": Quantity("R0", lambda s: s.analysis.R0),
    "fold_ratio": Quantity("R0, as beta over its fold value", lambda s: _fold_ratio(s.system)),
    "endemic_states": Quantity("endemic states", _endemic_count),
    **{f"state.{name}": _component(name) for name in "SEIQR"},
    **{f"quadratic.{power}": _coefficient(power) for power in range(3)},
    "delays": Quantity("{kind} state", _along_delay),
    "run": Quantity("distance to {kind} state", lambda s: s.run.outcome),
    "guarantee": Quantity("the theorem's hypotheses give", _guarantee),
    "stability": Quantity(
        "{kind} state", lambda s: "stable" if s.equilibrium.stable else "unstable"
    ),
    "critical": Quantity("at the critical delay", _is_critical),
    "sign": Quantity("a non-negative start", _sign),
    "delay": Quantity("critical delay", lambda s: s.hopf.value),
    "omega": Quantity("omega", lambda s: s.hopf.omega),
    **_complex_parts("dlambda", lambda s: s.hopf.dlambda),
    **_complex_parts("c1", lambda s: s.time_scaled("c1")),
    "mu2": Quantity("mu2", lambda s: s.hopf.mu2),
    "beta2": Quantity("beta2", lambda s: s.time_scaled("beta2").real),
    "T2": Quantity("T2", lambda s: s.hopf.T2),
    "criticality": Quantity("bifurcation", lambda s: s.hopf.criticality),
    "side": Quantity("side of the orbits", lambda s: s.hopf.side),
    "orbits": Quantity("orbits", lambda s: "stable" if s.hopf.orbits_stable else "unstable"),
    "period": Quantity("period", lambda s: "increases" if (s.hopf.T2 or 0) > 0 else "decreases"),
}


def measure(quantity: str, setting: Setting) -> Reading:
    result = QUANTITIES[quantity].compute(setting)
    return result if isinstance(result, Reading) else Reading(result)
