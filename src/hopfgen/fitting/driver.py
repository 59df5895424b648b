"""Check what was asked, search, and return the Fit."""

from collections.abc import Mapping

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.errors import InputError
from hopfgen.fitting.losses import LOSSES
from hopfgen.fitting.observations import Origin, read_observations
from hopfgen.fitting.problem import Problem
from hopfgen.fitting.result import Fit
from hopfgen.fitting.search import search
from hopfgen.fitting.unknowns import Bounds, Unknowns
from hopfgen.names import resolve_name
from hopfgen.stability.variation import Variation
from hopfgen.system import Names, System
from hopfgen.tables import TableFormat, TableLike
from hopfgen.validation import finite_number, whole_number


def fit(
    system: System,
    data: TableLike,
    unknowns: Names,
    *,
    loss: str = "squared",
    bounds: Bounds | None = None,
    starts: int = 1,
    seed: int = 0,
    columns: Mapping[str, str | None] | None = None,
    noise: Mapping[str, float] | None = None,
    time: str | None = None,
    origin: Origin | None = None,
    time_unit: str | None = None,
    format: TableFormat | None = None,
    vary: Names | None = None,
    rtol: float = 1e-8,
    max_steps: int = 100_000,
) -> Fit:
    """Fit `unknowns` to `data`, starting from the system's present values.

    Args:
        data: a CSV, TSV or .xlsx file, a mapping of names to columns, or a data frame. The
            first column is time; the others are matched to states and definitions by name.
        unknowns: parameters, and numbers such as history.S or initial.S.
        loss: "squared", "log" or "poisson".
        bounds: (low, high) by name; None keeps a side as it is. Delays stay at zero or more,
            and so do the unknowns of a non-negative model that start so.
        starts: the number of starting points, the given one included. `seed` draws the others.
        columns: what each column of another name measures; None leaves a column out.
        noise: the relative standard deviation of each column. By default it is estimated.
        time: the column of times, if it is not the first.
        origin: the time or date in the data at which the model starts: 0, or the first date.
        time_unit: the model's unit for dates: hour, day (the default), week, month or year.
        format: the decimal mark, order of dates, encoding or sheet, where the file leaves a doubt.
        vary: the delay whose critical value is reported: by default the first fitted one.
        rtol: the tolerance of the integration.
        max_steps: the number of steps after which a trial point counts as failed.
    """
    starts, seed = whole_number(starts, "starts", 1), whole_number(seed, "seed", 0)
    if vary is not None:
        Variation.of(system, vary)
    chosen = LOSSES[resolve_name(str(loss).lower(), LOSSES, "loss")]
    observations = read_observations(system, data, columns or {}, time, origin, time_unit, format)
    free = Unknowns.of(system, unknowns, bounds or {})
    problem = Problem(free, observations, chosen, rtol, max_steps)
    _check_data(problem)
    return Fit(problem, search(problem, _noise_levels(problem, noise), starts, seed), vary)


def _check_data(problem: Problem) -> None:
    data, loss, count = problem.data, problem.loss, len(problem.unknowns.places)
    if len(data.values) < count:
        raise InputError(
            f"{count} unknowns need at least as many observations, but {data.table.origin} has "
            f"{len(data.values)}."
        )
    for index in np.flatnonzero(~loss.admits(data.values)).tolist():
        raise InputError(
            f"{data.place(index)} is {data.values[index]:g}, but the {loss.name} loss needs "
            f"{loss.needs}. Empty the cell, or choose another loss."
        )


def _noise_levels(problem: Problem, noise: Mapping[str, float] | None) -> RealArray | None:
    if not noise:
        return None
    if not problem.loss.estimates_noise:
        raise InputError("under the Poisson loss the counts set their own noise; give none.")
    columns = problem.data.columns
    levels = {
        resolve_name(column, columns, "observed column"): finite_number(level, f"noise of {column}")
        for column, level in noise.items()
    }
    if lacking := [column for column in columns if levels.get(column, 0) <= 0]:
        raise InputError(f"give a noise above zero for every column; {lacking[0]!r} has none.")
    return np.array([levels[column] for column in columns])
