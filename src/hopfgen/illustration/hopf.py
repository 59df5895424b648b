"""Choose the parameter values, shocks and span that make a Hopf point visible."""

import math
from dataclasses import dataclass

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import ComputationError, InputError
from hopfgen.illustration.scenes import (
    DECAYS,
    Illustration,
    Scene,
    populations,
    simulate_scene,
    state_sizes,
)
from hopfgen.native.steady import SteadySolver
from hopfgen.stability.counting import unstable_count
from hopfgen.stability.equilibria import state_shift
from hopfgen.stability.hopf import HopfPoint
from hopfgen.stability.linearisation import linearise
from hopfgen.stability.variation import Variation
from hopfgen.system import System

# Over a whole run the critical mode should grow or decay by this many factors of e.
_GROWTH = 8.0
_FEWEST_CYCLES, _MOST_CYCLES = 40, 4000
_MOST_STEPS = 4e5
_CYCLES_AT_CRITICAL = 24
_SAMPLES_PER_CYCLE, _FEWEST_SAMPLES = 32, 20_000
# A swing is moderate up to this share of each state's size.
_MODERATE = 0.5
_ATTEMPTS = 6


def illustrate(system: System, point: HopfPoint) -> Illustration:
    """Simulate `system` on both sides of one of its Hopf points, and at it.

    On the stable side of a subcritical point there are two runs: a small shock that dies out,
    and a large one that does not. Each scene reports what its run did, not what was expected.
    """
    stage = _Stage.around(system, point)
    scenes = []
    for title, sign in (("below", -1), ("at", 0), ("above", 1)):
        is_stable = (point.unstable_before if sign < 0 else point.unstable_after) == 0
        if sign and is_stable and point.criticality == "subcritical":
            scenes += stage.both_shocks(title, sign)
        else:
            share = 0.8 if sign and is_stable else 0.2 if sign else 0.1
            scenes.append(stage.scene(title, sign, share * stage.reach))
    heading = f"{point.criticality or ''} Hopf point at {_setting(point, point.value)}".strip()
    return Illustration(heading, scenes, _remarks(stage, scenes))


@dataclass(frozen=True)
class _Stage:
    variation: Variation
    point: HopfPoint
    # How far the runs on either side are from the critical value.
    distance: float
    cycles: int
    # The amplitude, as a multiple of q, of the orbit at that distance; or a moderate one.
    reach: float

    @classmethod
    def around(cls, system: System, point: HopfPoint) -> "_Stage":
        if point.q is None or point.dlambda is None or not abs(point.dlambda.real) > 0:
            raise ComputationError(
                f"no single pair of roots crosses at {_setting(point, point.value)} at a non-zero "
                "speed, so there are no two sides to show. Simulate at values of your own."
            )
        variation = Variation.of(system, point.parameter)
        critical = variation.at(point.value)
        settled = _equilibrium_near(critical, point.point)
        if settled is None or not np.allclose(settled, point.point, rtol=1e-6):
            raise InputError("the Hopf point is not one of this system; pass the one it came from.")
        sizes = state_sizes(critical, point.point)
        swings = 2 * np.abs(point.q) / sizes
        # A state that rests at zero has no size for the orbit to outgrow.
        largest = float(swings[np.abs(point.point) > 1e-9 * sizes].max(initial=0))
        moderate = _MODERATE / largest if largest else math.inf
        mu2 = abs(point.mu2) if point.side and point.mu2 else None

        rate = max(block.rate for block in linearise(critical, point.point))
        affordable = _MOST_STEPS / (point.period * rate / 3 + _SAMPLES_PER_CYCLE)
        most_cycles = float(np.clip(affordable, _FEWEST_CYCLES, _MOST_CYCLES))
        # Distance times cycles is fixed by the growth wanted. Come close enough for a moderate
        # orbit, if the longer run is affordable.
        product = _GROWTH / (point.period * abs(point.dlambda.real))
        wanted = mu2 * moderate**2 if mu2 else math.inf
        distance = float(np.clip(wanted, product / most_cycles, product / _FEWEST_CYCLES))
        distance = _clear_of_other_bifurcations(variation, point, distance)
        reach = math.sqrt(distance / mu2) if mu2 else _MODERATE / 3 / float(swings.max())
        cycles = round(min(product / distance, most_cycles))
        return cls(variation, point, distance, cycles, min(reach, 1.5 * moderate))

    def scene(self, title: str, sign: int, amplitude: float) -> Scene:
        """Start on the critical eigenfunction, so that other modes hardly show."""
        point, value = self.point, self.point.value + sign * self.distance
        rest = _equilibrium_at(self.variation, point, value)
        assert rest is not None
        cycles = self.cycles if sign else _CYCLES_AT_CRITICAL
        mode = 2 * amplitude * np.asarray(point.q)
        # A population that the swing would take below zero swings by a factor instead.
        by_factor = populations(self.variation.system, rest) & (np.abs(mode) > rest)

        def history(t: float) -> RealArray:
            swing = (mode * np.exp(1j * point.omega * t)).real
            is_held = by_factor & (swing < 0)
            share = np.divide(swing, rest, out=np.zeros_like(swing), where=is_held)
            return np.where(is_held, rest / (1 - share), rest + swing)

        return simulate_scene(
            self.variation.at(value),
            rest,
            history,
            cycles * point.period,
            samples=max(cycles * _SAMPLES_PER_CYCLE, _FEWEST_SAMPLES),
            title=title,
            setting=_setting(point, value, self.distance),
        )

    def both_shocks(self, title: str, sign: int) -> list[Scene]:
        """The normal form only estimates the unstable orbit, so widen the bracket as needed."""
        for attempt in range(_ATTEMPTS):
            small = self.scene(f"{title}, small shock", sign, 0.5 * self.reach / 2**attempt)
            if small.outcome == DECAYS:
                break
        for attempt in range(_ATTEMPTS):
            large = self.scene(f"{title}, large shock", sign, 1.2 * self.reach * 1.5**attempt)
            if large.outcome != DECAYS:
                break
        return [small, large]


def _equilibrium_near(system: System, guess: RealArray) -> RealArray | None:
    compiled = system.compiled
    return SteadySolver(compiled.kernels, compiled.layout).polish(guess, system.values)


def _equilibrium_at(variation: Variation, point: HopfPoint, value: float) -> RealArray | None:
    slope = state_shift(variation.at(point.value), point.point, variation.direction)
    guess = point.point + (value - point.value) * np.nan_to_num(slope)
    return _equilibrium_near(variation.at(value), guess)


def _clear_of_other_bifurcations(variation: Variation, point: HopfPoint, distance: float) -> float:
    """Shorten `distance` until only the critical pair has crossed, even at twice as far."""

    def count(offset: float) -> int | None:
        try:
            rest = _equilibrium_at(variation, point, point.value + offset)
            system = variation.at(point.value + offset)
            return None if rest is None else unstable_count(linearise(system, rest))
        except (InputError, ComputationError):  # such as a negative delay
            return None

    distance = min(distance, abs(point.value) / 4 or distance)
    for _ in range(20):
        counts = [count(step * distance) for step in (-2, -1, 1, 2)]
        if counts == 2 * [point.unstable_before] + 2 * [point.unstable_after]:
            return distance
        distance /= 2
    raise ComputationError(
        f"the equilibrium cannot be followed to both sides of {_setting(point, point.value)}: "
        "another bifurcation, or the end of the parameter's range, is too close."
    )


def _setting(point: HopfPoint, value: float, distance: float | None = None) -> str:
    digits = 6
    if distance and value:
        digits = max(4, 2 + math.ceil(math.log10(abs(value) / distance)))
    return f"{point.parameter.replace(',', ' = ')} = {value:.{digits}g}"


def _remarks(stage: _Stage, scenes: list[Scene]) -> list[str]:
    point, remarks = stage.point, []
    assert point.dlambda is not None
    growth = abs(point.dlambda.real) * stage.distance * stage.cycles * point.period
    if growth < 1:
        remarks.append(
            f"Growth and decay are slow: about {math.expm1(growth):.0%} in {stage.cycles} cycles."
        )
    if not point.changes_stability:
        remarks.append("The equilibrium is unstable on both sides, so other modes take over.")
    if any(s.title.endswith("large shock") and s.outcome == DECAYS for s in scenes):
        remarks.append("Every shock tried died out: the unstable orbit does not reach this far.")
    return remarks + [remark for scene in scenes for remark in scene.remarks]
