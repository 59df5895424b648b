"""The basic reproduction number, from the next-generation matrix."""

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.stability.equilibria import EquilibriumSearch, describe_state, find_equilibria
from hopfgen.system import System


def disease_free_state(
    system: System, points: list[RealArray]
) -> tuple[RealArray | None, list[str]]:
    """Return the disease-free equilibrium that R0 refers to, and any remark on the choice."""
    infected = list(system.compiled.layout.infected)
    healthy = [point for point in points if not point[infected].any()]
    if not healthy:
        return None, ["R0 is undefined: no isolated disease-free equilibrium was found."]
    settled = [point for point in healthy if _attracts_without_disease(system, point)] or healthy
    chosen = max(settled, key=np.sum)
    if len(settled) == 1:
        return chosen, []
    return chosen, [
        f"There are {len(settled)} disease-free equilibria; R0 is that of the largest, "
        f"({describe_state(system, chosen)})."
    ]


def reproduction_number(
    system: System, search: EquilibriumSearch | None = None
) -> tuple[float | None, list[str]]:
    """Return R0, or None where it is undefined, with any remarks."""
    layout = system.compiled.layout
    if not layout.infected:
        return None, []
    point, remarks = disease_free_state(system, (search or find_equilibria(system)).points)
    if point is None:
        return None, remarks
    new, transitions = system.compiled.kernels.next_generation(point, system.values)
    if not (np.isfinite(new).all() and np.isfinite(transitions).all()):
        return None, ["R0 is undefined: the incidence has no derivative at the disease-free state."]
    if sources := _hidden_sources(system, point):
        return None, [
            f"R0 is undefined: {', '.join(sources)} can start an infection without any infected "
            "state being present. Add them to `infected`."
        ]
    if np.linalg.eigvals(transitions).real.min() <= 0:
        return None, [
            "R0 is undefined: without new infections, the infected states do not die out. "
            "Check `infected`, or name the infection terms under `new_infections`."
        ]
    radius = np.abs(np.linalg.eigvals(np.linalg.solve(transitions, new))).max()
    return float(radius), [*remarks, *(f"R0: {note}" for note in layout.r0_notes)]


def _undelayed_jacobian(system: System, point: RealArray) -> RealArray:
    entries, _ = system.compiled.kernels.linearisation(point, system.values)
    return system.compiled.matrices(entries).sum(axis=0)


def _hidden_sources(system: System, point: RealArray) -> list[str]:
    infected = list(system.compiled.layout.infected)
    feeds = np.abs(_undelayed_jacobian(system, point)[infected]).sum(axis=0)
    return [name for i, name in enumerate(system.states) if feeds[i] and i not in infected]


def _attracts_without_disease(system: System, point: RealArray) -> bool:
    layout = system.compiled.layout
    others = [index for index in range(len(point)) if index not in layout.infected]
    jacobian = _undelayed_jacobian(system, point)[np.ix_(others, others)]
    if not np.isfinite(jacobian).all():
        return False
    rates = np.linalg.eigvals(jacobian)
    return bool((rates.real <= 1e-12 * np.abs(rates).max(initial=0)).all())
