"""Name the points at which a real root crosses zero."""

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.continuation.branches import Branches, null_vectors
from hopfgen.continuation.family import Family
from hopfgen.stability.scan import Event

_SYMMETRIC = 1e-7
# left . (second derivative)(right, right)
_FORM = "i,kij,j,k"


def steady_events(branches: Branches) -> list[Event]:
    """Return the folds and branch points by rising value."""
    family, events = branches.family, []
    for crossing in (crossing for crossing in branches.crossings if not crossing.omega):
        *state, value = crossing.point.u.tolist()
        kind, detail = (
            ("fold", None)
            if crossing.turns
            else branching(family, crossing.point.u, branches.largest)
        )
        events.append(
            Event(kind, value, dict(zip(family.system.states, state, strict=True)), detail)
        )
    return sorted(events, key=lambda event: event.value)


def branching(family: Family, u: RealArray, sizes: RealArray) -> tuple[str, str | None]:
    """Return the kind of a branch point and, on the orthant's boundary, its direction.

    This is the sign of the coefficient a of Castillo-Chavez and Song (2004): the branch is
    "backward" if it enters the orthant on the side where a few cases cannot start an outbreak.
    """
    x = u[family.states]
    scale = np.where(x != 0, np.abs(x), sizes)
    jacobian = family.steady(u)[2][:, family.states]
    changes = family.steady_changes(u)[family.states]
    if not np.isfinite(changes).all():
        return "transcritical", None
    right, left = null_vectors(jacobian, scale)
    entering = (right / scale)[x == 0]
    right = right * (np.sign(entering.sum()) or 1)
    left = left * np.sign(left @ right)
    quadratic = np.einsum(_FORM, left, changes, right, right)
    terms = np.einsum(_FORM, *map(np.abs, (left, changes, right, right)))
    # Where all second derivatives vanish, those some way along the null vector give sign and size.
    shifted = u.copy()
    shifted[family.states] += 0.01 * right
    nearby = np.einsum(_FORM, left, family.steady_changes(shifted)[family.states], right, right)
    is_pitchfork = abs(quadratic) < _SYMMETRIC * (terms + np.nan_to_num(abs(nearby)))
    kind, bend = ("pitchfork", nearby) if is_pitchfork else ("transcritical", quadratic)
    signs = np.sign(entering[np.abs(entering) > 1e-9])
    if not (family.layout.nonnegative and len(set(signs)) == 1 and bend):
        return kind, None
    return kind, "backward" if bend > 0 else "forward"
