"""What Python hands to the solver, and what it gets back."""

from typing import NamedTuple

from hopfgen.arrays import RealArray

# The layout of a piece, as in step.pxd.
HEADER, TERMS = 2, 5
# The kinds of remark on a state, as in state.pxd.
DRAINED, SET_NEGATIVE, RESURFACED = range(3)


class Past(NamedTuple):
    """Where a run starts from. Whatever is None comes from the model's own constant history."""

    pieces: RealArray | None = None
    # A row for each discontinuity: its time, the derivative that jumps, and how the time moves.
    sources: RealArray | None = None
    # The state, then its sensitivities. NaN stands for the model's own initial value.
    y: RealArray | None = None
    # Whether jumps that are due at the start have been applied already.
    is_resumed: bool = False
    # How far back to keep the past during the run, if further than the lags show.
    reach: float = 0.0


class Statistics(NamedTuple):
    """Counts of steps. `stiff` are explicit steps that stability, not accuracy, kept short."""

    accepted: int
    rejected: int
    implicit: int
    stiff: int


class Outcome(NamedTuple):
    status: str
    # The switch, slot, hazard, jump, event or direction that `status` is about.
    culprit: int
    end: float
    last_step: float
    # The earliest time that a variable lag asked for in that step.
    earliest_read: float
    statistics: Statistics
    # Rows of t, then the states and definitions, then the same along each direction.
    outputs: RealArray
    # Rows of (event, t, state...), and of (kind, state, t, slots...).
    hits: RealArray
    remarks: RealArray
    # The stored past, ending in a constant piece that holds the last state.
    pieces: RealArray
    sources: RealArray
    # After a failure: the slots at the end, their rates of change, and each state's largest size.
    wreck: tuple[RealArray, RealArray, RealArray] | None
