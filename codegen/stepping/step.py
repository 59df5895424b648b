"""Write out the explicit Runge-Kutta step of a small model with constant lags."""

from collections.abc import Sequence
from dataclasses import dataclass

from hopfgen.codegen.derivation import Derivation
from hopfgen.native.solver.tableaux import TSIT5

# Beyond these sizes the runtime's loops are as fast, and cost no time to compile.
_MOST_STATES = 12
_MOST_READS = 16


@dataclass(frozen=True)
class Stage:
    node: float
    # Whether the stage before it stood at another time, and so read another past.
    moves: bool
    # The stage's state, as text for each component.
    state: tuple[str, ...]


@dataclass(frozen=True)
class WrittenStep:
    states: int
    slots: int
    frozen: int
    # The places in c, and the delayed ones in x, that f reads.
    constants: tuple[int, ...]
    delayed: tuple[int, ...]
    # For each slot that f reads: the slot, and the states that it reads there.
    reads: tuple[tuple[int, tuple[int, ...]], ...]
    stages: tuple[Stage, ...]
    # For each component: its error, and its dense output's coefficients from theta**2 on.
    errors: tuple[str, ...]
    dense: tuple[tuple[str, ...], ...]


def write_step(derivation: Derivation) -> WrittenStep | None:
    equations = derivation.equations
    reads = derivation.dynamics.reads(equations.rhs)
    is_small = equations.size <= _MOST_STATES and sum(map(len, reads)) <= _MOST_READS
    if not is_small or set(derivation.lag_kinds) - {"constant"}:
        return None
    frozen = derivation.dynamics.frozen
    operands = derivation.tape.inputs(derivation.f, set(frozen).__contains__)
    components = range(equations.size)
    stages = (
        Stage(
            node,
            node != before,
            tuple(f"y[{i}][j] + {_sum(row, i, 'h[j] * ')}" for i in components),
        )
        for before, node, row in zip(TSIT5.nodes, TSIT5.nodes[1:], TSIT5.stages[1:], strict=False)
    )
    return WrittenStep(
        states=equations.size,
        slots=len(equations.x),
        frozen=max(len(frozen), 1),
        constants=tuple(index for index, symbol in enumerate(frozen) if symbol in operands),
        delayed=tuple(
            slot * equations.size + state for slot, read in enumerate(reads, 1) for state in read
        ),
        reads=tuple((slot, tuple(states)) for slot, states in enumerate(reads, 1) if states),
        stages=tuple(stages),
        errors=tuple(_sum(TSIT5.error, i) for i in components),
        dense=tuple(tuple(_sum(row, i) for row in TSIT5.dense) for i in components),
    )


def _sum(weights: Sequence[float], component: int, factor: str = "") -> str:
    """The newest stage comes last, so that only one product and one sum wait for it."""
    terms = (f"{factor}{weight!r} * k{k}[{component}][j]" for k, weight in enumerate(weights))
    return " + ".join(terms).replace(f"+ {factor}-", f"- {factor}")
