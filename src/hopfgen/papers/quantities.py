"""Compute what a paper prints, by the same calls that serve any model."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hopfgen.errors import ComputationError
from hopfgen.illustration import Scene, simulate_scene
from hopfgen.loader import load
from hopfgen.papers import digits
from hopfgen.papers.catalogue import Case, Paper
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
        # The runs made so far, for the figures.
        self.scenes: dict[str, Scene] = {}

    @cached_property
    def analysis(self) -> Analysis:
        return self.system.analyze(self.case.vary)

    @cached_property
    def hopf(self) -> HopfPoint:
        """The point at which the endemic state first loses stability."""
        if (point := self._first_loss("endemic")) is None:
            raise ComputationError(f"{self.paper.name} has no Hopf point in {self.case.where}.")
        return point

    def equilibria(self, kind: str) -> list[Equilibrium]:
        return [e for e in self.analysis.equilibria if e.kind == kind]

    def equilibrium(self, kind: str = "endemic") -> Equilibrium:
        """Where there are two, the papers mean the one with more infection, or more people."""
        return self.equilibria(kind)[-1]

    def time_scaled(self, name: str) -> complex:
        assert self.hopf.time_scaled is not None
        return complex(self.hopf.time_scaled[name])

    def along_delay(self, kind: str) -> Reading:
        assert self.analysis.scan is not None
        point = self.equilibrium(kind).point
        branch = next(b for b in self.analysis.scan.branches if np.array_equal(b.states[0], point))
        if branch.verdict:
            return Reading(branch.verdict)
        if (loss := self._first_loss(kind)) is None or branch.unstable[0]:
            return Reading("unstable without delay")
        return Reading("stable up to a Hopf point", f"at {loss.parameter} = {loss.value:.5g}")

    def stability(self) -> Reading:
        return Reading("stable" if self.equilibrium().stable else "unstable")

    def is_critical(self) -> Reading:
        """Whether the case's delay is the critical one, to the digits that it is given with."""
        given = str(self.case.set[self.hopf.parameter])
        if digits.agrees(given, self.hopf.value):
            return Reading("yes")
        return Reading("no", f"that is {digits.beside(given, self.hopf.value)}")

    def run(self, kind: str) -> Scene:
        assert self.case.until is not None
        if kind not in self.scenes:
            start = self.system.compiled.state_array(self.paper.start | self.case.start)
            self.scenes[kind] = simulate_scene(
                self.system,
                self.equilibrium(kind).point,
                lambda _: start,
                self.case.until,
                samples=_SAMPLES,
                title=self.case.where,
                setting=", ".join(f"{name} = {value:g}" for name, value in self.case.set.items()),
            )
        return self.scenes[kind]

    def sign(self) -> Reading:
        names = self.run("endemic").negative_states
        return Reading(f"{', '.join(names)} turns negative" if names else "stays non-negative")

    def _first_loss(self, kind: str) -> HopfPoint | None:
        state = self.equilibrium(kind).state
        losses = (p for p in self.analysis.hopf if p.equilibrium == state and not p.unstable_before)
        return next(losses, None)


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
    return guarantee(s.paper.name, s.system.parameters, s.equilibrium().state)


class Quantity(NamedTuple):
    label: str
    compute: Callable[[Setting], Any]


def _component(name: str) -> Quantity:
    return Quantity(f"endemic {name}", lambda s: s.equilibrium().state[name])


def _coefficient(power: int) -> Quantity:
    return Quantity(f"coefficient b{power}", lambda s: _seis_quadratic(s.system)[power])


def _complex_parts(name: str, compute: Callable[[Setting], Any]) -> dict[str, Quantity]:
    return {
        f"{name}.real": Quantity(f"Re {name}", lambda s: compute(s).real),
        f"{name}.imag": Quantity(f"Im {name}", lambda s: compute(s).imag),
    }


def _of_equilibrium(prefix: str, kind: str) -> dict[str, Quantity]:
    return {
        f"{prefix}delays": Quantity(f"{kind} state", lambda s: s.along_delay(kind)),
        f"{prefix}run": Quantity(f"distance to {kind} state", lambda s: s.run(kind).outcome),
    }


# The keys of `printed` in the data files. The papers scale time by the delay, so c1 and beta2
# are compared in that form.
QUANTITIES = {
    "R0": Quantity("R0", lambda s: s.analysis.R0),
    "fold_ratio": Quantity("R0, as beta over its fold value", lambda s: _fold_ratio(s.system)),
    "endemic_states": Quantity("endemic states", lambda s: str(len(s.equilibria("endemic")))),
    **{f"state.{name}": _component(name) for name in "SEIQR"},
    **{f"quadratic.{power}": _coefficient(power) for power in range(3)},
    **_of_equilibrium("", "endemic"),
    **_of_equilibrium("free.", "disease-free"),
    "guarantee": Quantity("the theorem's hypotheses give", _guarantee),
    "stability": Quantity("endemic state", Setting.stability),
    "critical": Quantity("at the critical delay", Setting.is_critical),
    "sign": Quantity("a non-negative start", Setting.sign),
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
