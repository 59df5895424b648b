"""Find a model's equilibria, and say how far the search can be trusted."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import ComputationError, InputError, OutOfScopeError
from hopfgen.native.steady import SteadySolver, same_point
from hopfgen.system import System

_STARTS = 600
MOST_FOUND_NUMERICALLY = 64
_SINGULAR = 1e-9
# Where along a family of equilibria to look for one that is admissible, in typical sizes.
FAMILY_SAMPLES = (0.7, 0.07, 1e-4, 13.0)


@dataclass(frozen=True)
class EquilibriumSearch:
    """The isolated equilibria, disease-free ones first."""

    points: list[RealArray]
    # "elimination", which is exhaustive, or "multi-start", which is not.
    method: str
    warnings: list[str]

    @property
    def exhaustive(self) -> bool:
        return self.method == "elimination"


def typical_sizes(system: System) -> RealArray:
    """Return a positive size for each state, from the initial state."""
    sizes = np.abs(system.compiled.kernels.initial(system.values))
    if not np.isfinite(sizes).all():
        state = system.states[int(np.argmin(np.isfinite(sizes)))]
        raise ComputationError(
            f"the history of {state} is not finite at t = 0; check the parameters."
        )
    return np.where(sizes > 0, sizes, sizes.max() or 1.0)


def find_equilibria(system: System) -> EquilibriumSearch:
    layout = system.compiled.layout
    solver = SteadySolver(system.compiled.kernels, layout)
    sizes = typical_sizes(system)
    _check_defined(system, sizes)
    obstacle = layout.elimination_failure
    if (pivot := solver.zero_pivot(system.values)) is not None:
        obstacle = f"the elimination divides by {layout.pivots[pivot]}, which is zero here"
    if obstacle:
        candidates = _multi_start(system, solver, sizes)
        warnings = [
            f"The search for equilibria is not exhaustive: {obstacle}, so Newton's method ran "
            f"from {_STARTS} starting points around the history."
        ]
    else:
        candidates, warnings = _on_chains(system, solver, sizes), []

    points, families = [], []
    for point in candidates:
        if (direction := _family_direction(system, solver, point, sizes)) is None:
            points.append(point)
        else:
            families.append((point, direction))
    if families:
        complaint = _not_isolated(system, *families[0])
        if not points:
            raise OutOfScopeError(complaint)
        warnings.append(f"Some {complaint} Only the isolated ones are listed.")
    points.sort(key=lambda point: (np.abs(point[list(layout.infected)]).sum(), *point))
    return EquilibriumSearch(points, "multi-start" if obstacle else "elimination", warnings)


def state_shift(system: System, point: RealArray, dp: RealArray) -> RealArray:
    """Return how an equilibrium moves along dp; NaN where it is at a fold or branch point."""
    kernels = system.compiled.kernels
    forcing = kernels.steady_tangent(point, system.values, dp)
    if not forcing.any():
        return np.zeros_like(point)
    try:
        return np.linalg.solve(kernels.steady(point, system.values)[2], -forcing)
    except np.linalg.LinAlgError:
        return np.full_like(point, np.nan)


def equilibrium_kind(system: System, points: RealArray) -> str | None:
    """Return "endemic" or "disease-free" for a point or a branch; None without `infected`."""
    if not (infected := list(system.compiled.layout.infected)):
        return None
    return "endemic" if points[..., infected].any() else "disease-free"


def describe_state(system: System, point: RealArray) -> str:
    return ", ".join(
        f"{name} = {value:.6g}" for name, value in zip(system.states, point, strict=True)
    )


def _check_defined(system: System, sizes: RealArray) -> None:
    trials = np.outer(FAMILY_SAMPLES, sizes * (1 + np.sqrt(np.arange(len(sizes)) + 2) % 1))
    rates = system.compiled.kernels.steady(np.vstack([sizes, trials]), system.values)[0]
    if not (is_defined := np.isfinite(rates).any(axis=0)).all():
        raise InputError(
            f"the equation of {system.states[int(np.argmin(is_defined))]} is not finite at these "
            "values; look for a parameter that makes it divide by zero or overflow."
        )


def _on_chains(system: System, solver: SteadySolver, sizes: RealArray) -> list[RealArray]:
    found: list[RealArray] = []
    for factor in FAMILY_SAMPLES:
        for point in solver.enumerate(system.values, factor * sizes):
            _add_if_new(found, point)
    return found


def _add_if_new(found: list[RealArray], point: RealArray) -> None:
    if not any(same_point(point, other) for other in found):
        found.append(point)


def starting_points(system: System, solver: SteadySolver, sizes: RealArray) -> Iterator[RealArray]:
    """Yield points that spread ever wider around the history, some with states at zero."""
    layout = system.compiled.layout
    generator = np.random.default_rng(0)
    healthy = np.ones(len(sizes))
    healthy[list(layout.infected)] = 0
    yield from (sizes, sizes * healthy, 0 * sizes)
    # Where only a zero pivot stopped the elimination, it still works for values close by.
    wobble = generator.uniform(1, 2, len(system.values))
    yield from solver.enumerate(
        system.values * (1 + 1e-6 * wobble) + 1e-12 * wobble * (system.values == 0), sizes
    )
    for index in range(_STARTS):
        decades = 0.5 + 6 * (index / _STARTS) ** 2
        spread = generator.uniform(-decades, decades, len(sizes) + 1)
        start = sizes * 10 ** (spread[0] if index % 3 == 0 else spread[1:])
        if not layout.nonnegative:
            start *= generator.choice([-1, 1], len(sizes))
        if index % 4 == 0:
            start *= healthy if index % 8 else generator.random(len(sizes)) < 0.6
        yield start


def _multi_start(system: System, solver: SteadySolver, sizes: RealArray) -> list[RealArray]:
    found: list[RealArray] = []
    nothing = np.empty((0, len(sizes)))
    for index, start in enumerate(starting_points(system, solver, sizes)):
        known = np.array(found) if found and index % 2 else nothing
        point = solver.search(start, system.values, sizes, known)
        if point is None and index < 12:
            # Newton's method fails where the Jacobian is singular, as on a family of equilibria.
            point = _least_squares(system, solver, start, sizes)
        if point is not None and not (system.compiled.layout.nonnegative and point.min() < 0):
            _add_if_new(found, point)
        if len(found) == MOST_FOUND_NUMERICALLY:
            break
    return found


def _scaled_equations(
    system: System, point: RealArray, sizes: RealArray
) -> tuple[RealArray, RealArray]:
    """Return the residual and Jacobian, with states in `sizes` and each equation in its terms."""
    residual, terms, jacobian = system.compiled.kernels.steady(point, system.values)
    with np.errstate(all="ignore"):
        rows = np.abs(jacobian) @ sizes + terms
        rows[rows == 0] = 1
        return residual / rows, jacobian * sizes / rows[:, None]


def _least_squares(
    system: System, solver: SteadySolver, start: RealArray, sizes: RealArray
) -> RealArray | None:
    """Return the equilibrium that the Gauss-Newton method reaches, singular or not."""
    point = start
    for _ in range(100):
        residual, jacobian = _scaled_equations(system, point, sizes)
        if not np.isfinite(jacobian).all() or not np.abs(point / sizes).max() < 1e12:
            return None
        step = np.linalg.lstsq(jacobian, residual, rcond=1e-11)[0]
        point = point - sizes * step
        if np.abs(step).max() < 1e-14 * max(1, np.abs(point / sizes).max()):
            point = np.where(np.abs(point) < 1e-12 * sizes, 0, point)
            return point if solver.residual(point, system.values) < 1e-10 else None
    return None


def _family_direction(
    system: System, solver: SteadySolver, point: RealArray, sizes: RealArray
) -> RealArray | None:
    """Return the direction in which more equilibria adjoin `point`, or None if it is isolated."""
    sizes = np.where(point != 0, np.abs(point), sizes)
    _, jacobian = _scaled_equations(system, point, sizes)
    if not np.isfinite(jacobian).all():
        return None
    _, singular_values, directions = np.linalg.svd(jacobian)
    for direction in directions[singular_values < _SINGULAR]:
        neighbour = _least_squares(system, solver, point + 0.05 * sizes * direction, sizes)
        if neighbour is not None and 0.02 < np.linalg.norm((neighbour - point) / sizes) < 0.1:
            return np.asarray(direction)
    return None


def _not_isolated(system: System, point: RealArray, direction: RealArray) -> str:
    moving = [name for name, part in zip(system.states, direction, strict=True) if abs(part) > 1e-6]
    return (
        f"equilibria are not isolated: a whole family of them passes through "
        f"({describe_state(system, point)}), along which {', '.join(moving)} can change, and no "
        "linear conserved total picks one. Add turnover (births and deaths, however slow), or "
        "write a state that the others determine in terms of them. Simulation works as it is."
    )
