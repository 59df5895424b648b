"""det D as a sum of monomials, for models too large for the generator to write it out.

Laplace's expansion goes row by row, with one partial sum for each set of used columns and each
monomial. For a sparse model these stay few, and the products are listed once as a program.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hopfgen.layout import Layout

# Beyond this, the general code is as fast.
_MOST_PRODUCTS = 150_000

Monomial = tuple[int, ...]
# A term in a row of D: (column, the exponent that it raises if any, Jacobian entry, sign).
Term = tuple[int, int | None, int, int]


@dataclass(frozen=True)
class Expansion:
    """Each line (to, from, entry, sign) of `program` does sums[to] += sign * sums[from] * J[entry].

    There are `size` sums. The first are the coefficients of `terms`; the last sum and the last J
    are 1. The program is empty where the model has the kernel `characteristic_coefficients`.
    """

    terms: tuple[Monomial, ...]
    size: int
    program: NDArray[np.intc]


@lru_cache(maxsize=8)
def expansion_of(layout: Layout) -> Expansion | None:
    """Return None if the expansion is too long to pay."""
    if terms := layout.characteristic_terms:
        return Expansion(terms, len(terms), np.empty((0, 4), np.intc))
    rows = _rows(layout)
    order = _narrow_order(rows)
    sums = {(0, (0,) * layout.sizes["slots"]): 0}
    program: list[tuple[int, int, int, int]] = []
    size = 1
    for step, row in enumerate(order):
        reachable = sum({1 << term[0] for later in order[step + 1 :] for term in rows[later]})
        needed = (1 << len(rows)) - 1 & ~reachable
        following: dict[tuple[int, Monomial], int] = {}
        for (used, monomial), source in sums.items():
            for column, factor, entry, sign in rows[row]:
                now_used = used | 1 << column
                if now_used == used or needed & ~now_used:
                    continue
                key = now_used, _times(monomial, factor)
                target = following.setdefault(key, size + len(following))
                program.append((target, source, entry, sign * _parity(used, column)))
            if len(program) > _MOST_PRODUCTS:
                return None
        sums, size = following, size + len(following)

    lines = np.array(program, np.intc)
    lines[:, :2] = size - 1 - lines[:, :2]
    for step, row in enumerate(order):
        lines[lines[:, 0] < len(sums), 3] *= _parity(sum(1 << r for r in order[:step]), row)
    return Expansion(tuple(monomial for _, monomial in reversed(sums)), size, lines)


def _rows(layout: Layout) -> dict[int, list[Term]]:
    rows: dict[int, list[Term]] = defaultdict(list)
    for state in range(len(layout.states)):
        rows[state].append((state, 0, len(layout.pattern), 1))
    for entry, (slot, row, column) in enumerate(layout.pattern):
        rows[row].append((column, slot or None, entry, -1))
    return rows


def _narrow_order(rows: dict[int, list[Term]]) -> list[int]:
    """Take next the row that brings in the fewest new columns."""
    left = {row: {term[0] for term in terms} for row, terms in rows.items()}
    order = []
    while left:
        order.append(min(left, key=lambda row: len(left[row])))
        opened = left.pop(order[-1])
        left = {row: columns - opened for row, columns in left.items()}
    return order


def _times(monomial: Monomial, factor: int | None) -> Monomial:
    if factor is None:
        return monomial
    return (*monomial[:factor], monomial[factor] + 1, *monomial[factor + 1 :])


def _parity(used: int, index: int) -> int:
    """Return the sign that placing `index` after the set bits of `used` gives a permutation."""
    return -1 if (used >> index).bit_count() % 2 else 1
