"""The outcome of a reproduction, as data, as a table and as figures."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING, Any, TypeAlias

from hopfgen.illustration import Illustration
from hopfgen.papers import digits
from hopfgen.papers.catalogue import describe_values

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Some illustrations take long runs, which wait until a figure is asked for.
Illustrators: TypeAlias = dict[str, Callable[[], Illustration]]
_WIDTH = 100


@dataclass(frozen=True)
class Claim:
    """A printed number or verdict, beside the computed one."""

    where: str
    # The values that differ from the paper's main example.
    parameters: dict[str, float]
    quantity: str
    label: str
    printed: str
    computed: float | str
    detail: str
    agrees: bool
    # Why the two differ, where that is known.
    cause: str | None

    @property
    def place(self) -> str:
        values = describe_values(self.parameters)
        return f"{self.where}, with {values}" if values else self.where

    @property
    def computed_text(self) -> str:
        if isinstance(self.computed, str):
            return self.computed
        return digits.beside(self.printed, self.computed)


@dataclass(frozen=True, repr=False)
class Findings:
    """All the claims of one paper."""

    name: str
    citation: str
    claims: list[Claim]
    illustrators: Illustrators = field(compare=False)

    @property
    def differing(self) -> list[Claim]:
        return [claim for claim in self.claims if not claim.agrees]

    def to_dict(self) -> dict[str, Any]:
        claims = [vars(claim) for claim in self.claims]
        return {"name": self.name, "citation": self.citation, **_tally(self), "claims": claims}

    def __repr__(self) -> str:
        causes = list(dict.fromkeys(claim.cause for claim in self.claims if claim.cause))
        lines = [textwrap.fill(f"{self.name}: {self.citation}", _WIDTH), ""]
        lines.append(_row("", "printed", "computed", ""))
        for place, claims in groupby(self.claims, key=lambda claim: claim.place):
            lines.append(place)
            for claim in claims:
                verdict = "agrees" if claim.agrees else "DIFFERS"
                mark = f" [{causes.index(claim.cause) + 1}]" if claim.cause else ""
                lines.append(_row(claim.label, claim.printed, claim.computed_text, verdict + mark))
                lines += [_row("", "", claim.detail, "")] if claim.detail else []
        lines += ["", _summary(self)]
        if any(claim.quantity == "beta2" for claim in self.claims):
            lines.append("Computed c1 and beta2 are in time scaled by the delay; dlambda is not.")
        lines += [
            textwrap.fill(f"[{number}] {cause}", _WIDTH, subsequent_indent="    ")
            for number, cause in enumerate(causes, 1)
        ]
        return "\n".join(lines)


@dataclass(frozen=True, repr=False)
class Reproduction:
    """The result of `hopfgen.reproduce`. Printing it gives the tables."""

    papers: list[Findings]

    def figures(self) -> dict[str, "Figure"]:
        """Draw the papers' figures, and one of each computed Hopf point, keyed by a file stem."""
        return {
            f"{paper.name}-{name}": illustrator().plot()
            for paper in self.papers
            for name, illustrator in paper.illustrators.items()
        }

    def to_dict(self) -> dict[str, Any]:
        return {**_tally(*self.papers), "papers": [paper.to_dict() for paper in self.papers]}

    def __repr__(self) -> str:
        total = [f"In all, {_summary(*self.papers)}"] if len(self.papers) > 1 else []
        return "\n\n\n".join([*map(repr, self.papers), *total])


def _row(label: str, printed: str, computed: str, verdict: str) -> str:
    return f"  {label:<32}{printed:<27}{computed:<27}{verdict}".rstrip()


def _tally(*papers: Findings) -> dict[str, int]:
    differ = sum(len(paper.differing) for paper in papers)
    return {"agree": sum(len(paper.claims) for paper in papers) - differ, "differ": differ}


def _summary(*papers: Findings) -> str:
    tally = _tally(*papers)
    unexplained = sum(not claim.cause for paper in papers for claim in paper.differing)
    ending = f", {unexplained} of them for no known cause." if unexplained else "."
    return f"{tally['agree']} claims agree and {tally['differ']} differ{ending}"
