"""Chase a root that nearly crosses the axis, to find the closed curve inside which it does."""

from typing import NamedTuple

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.continuation.family import Family
from hopfgen.stability.bracketing import root_between

_LONGEST_STEP = 0.04


class Sighting(NamedTuple):
    """An equilibrium u = (x, p) and one of its roots, with their slopes over the unit square."""

    u: RealArray
    root: complex
    u_slopes: RealArray
    root_slopes: RealArray


class _OutOfSightError(Exception):
    """The equilibrium or its root could not be followed."""


def chase(family: Family, u: RealArray, root: complex) -> Sighting | None:
    """Bring `root` as near to the imaginary axis as it gets, by the BFGS method.

    The result is on the axis if the root can cross. A real root may stop short of it, at a fold.
    """
    side = np.sign(root.real)
    try:
        here = _sight(family, u, root)
    except _OutOfSightError:
        return None
    gradient = side * here.root_slopes.real
    inverse_hessian = np.eye(2) * _LONGEST_STEP / np.hypot(*gradient)
    reach = _LONGEST_STEP
    for _ in range(60):
        step = -inverse_hessian @ gradient
        place = family.in_unit_box(here.u)
        step = np.clip(place + step * min(1, reach / np.hypot(*step)), 0, 1) - place
        if not np.hypot(*step) > 1e-6:
            break
        try:
            there = _moved(family, here, step)
            if side * there.root.real <= 0:
                return _on_axis(family, here, step)
        except _OutOfSightError:
            there = here
        if not side * there.root.real < side * here.root.real:
            reach = np.hypot(*step) / 3
            continue
        change = side * there.root_slopes.real - gradient
        if (curvature := change @ step) > 0:
            shear = np.eye(2) - np.outer(step, change) / curvature
            inverse_hessian = shear @ inverse_hessian @ shear.T + np.outer(step, step) / curvature
        here, gradient, reach = there, gradient + change, min(2 * reach, _LONGEST_STEP)
    return here


def _on_axis(family: Family, here: Sighting, step: RealArray) -> Sighting:
    t = root_between(lambda t: _moved(family, here, t * step).root.real, 0.0, 1.0, 1e-12)
    found = _moved(family, here, t * step)
    if abs(found.root.real) > 1e-8 * abs(here.root):
        raise _OutOfSightError  # the sign changed because Newton's method went to another root
    return found._replace(root=1j * found.root.imag)


def _moved(family: Family, here: Sighting, step: RealArray) -> Sighting:
    return _sight(
        family, here.u + step @ here.u_slopes, complex(here.root + step @ here.root_slopes)
    )


def _sight(family: Family, guess: RealArray, root: complex) -> Sighting:
    x = family.solver.polish(*family.rest(guess))
    if x is None or (family.layout.nonnegative and x.min() < 0):
        raise _OutOfSightError
    u = np.append(x, guess[family.parameters])
    jacobian = family.steady(u)[2]
    try:
        shifts = np.linalg.solve(jacobian[:, family.states], -jacobian[:, family.parameters])
    except np.linalg.LinAlgError:
        raise _OutOfSightError from None
    slopes = np.hstack([shifts.T * (x != 0), np.eye(2)]) * family.width[:, None]
    functions = [family.characteristic(u, slope) for slope in slopes]
    roots = np.array(
        [function.refine(root) if function else (np.nan,) * 2 for function in functions]
    )
    if not np.isfinite(roots).all():
        raise _OutOfSightError
    return Sighting(u, complex(roots[0, 0]), slopes, roots[:, 1])
