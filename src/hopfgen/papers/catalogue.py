"""What the papers print, read from the data files beside this module."""

import tomllib
from dataclasses import dataclass, field, replace
from importlib.resources import files
from typing import Any

from hopfgen.generated import BUNDLED
from hopfgen.names import resolve_name


@dataclass(frozen=True)
class Case:
    """What a paper says in one place, at one choice of values: a [[case]] of its data file."""

    where: str
    # Quantity (see `quantities.QUANTITIES`) to its printed digits or verdict.
    printed: dict[str, str] = field(default_factory=dict)
    # Quantity to the key, in `Paper.causes`, of the reason why it differs.
    causes: dict[str, str] = field(default_factory=dict)
    # Changes to the paper's parameters, and to its constant history.
    set: dict[str, float] = field(default_factory=dict)
    start: dict[str, float] = field(default_factory=dict)
    vary: str | None = None
    # A parameter and two bounds, each a number or one of the paper's thresholds.
    throughout: tuple[str, str | float, str | float] | None = None
    # The span of a simulation, and the figure that it is a column of.
    until: float | None = None
    figure: str | None = None
    # The name for an illustration of this case's Hopf point.
    figure_at_hopf: str | None = None


@dataclass(frozen=True)
class Paper:
    """`name` is that of the bundled model."""

    name: str
    citation: str
    set: dict[str, float]
    start: dict[str, float]
    cases: list[Case]
    causes: dict[str, str]


def read_paper(name: str) -> Paper:
    name = resolve_name(name, BUNDLED, "paper")
    data = tomllib.loads((files(__package__) / f"{name}.toml").read_text(encoding="utf-8"))
    cases = [case for table in data.pop("case") for case in _expanded(table)]
    return Paper(name, cases=cases, **data)


def printed_delays(paper: str) -> list[dict[str, float]]:
    """Return the critical delays that a paper prints, each with the values it was found at."""
    return [
        case.set | dict.fromkeys((case.vary or "tau").split(","), float(case.printed["delay"]))
        for case in read_paper(paper).cases
        if "delay" in case.printed
    ]


def describe_values(values: dict[str, float]) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in values.items())


def _expanded(table: dict[str, Any]) -> list[Case]:
    """Turn `each = { tau = [...] }` into one case for each value."""
    each = table.pop("each", {})
    case = Case(**table)
    variants = [{name: value} for name, values in each.items() for value in values]
    return [replace(case, set=case.set | variant) for variant in variants] or [case]
