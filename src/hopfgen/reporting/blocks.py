"""What a report is made of, in no particular format. All text is plain, and not yet escaped."""

from dataclasses import dataclass
from typing import ClassVar, TypeAlias

from matplotlib.figure import Figure

from hopfgen.codegen.exposition import Exposition

_PAGE_INCHES = 8.5


@dataclass(frozen=True)
class Paragraph:
    kind: ClassVar[str] = "paragraph"
    text: str
    is_warning: bool = False


@dataclass(frozen=True)
class Row:
    cells: tuple[str, ...]
    # "heading" for a row that spans the table; or the status of a check.
    kind: str = ""


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"
    header: tuple[str, ...]
    rows: list[Row]
    # The columns' relative widths on paper.
    widths: tuple[float, ...]

    @property
    def shares(self) -> list[float]:
        return [width / sum(self.widths) for width in self.widths]


@dataclass(frozen=True)
class Picture:
    kind: ClassVar[str] = "picture"
    name: str
    figure: Figure
    caption: str

    @property
    def share(self) -> float:
        """The part of a page's width at which the lettering has a common size."""
        return min(1.0, self.figure.get_figwidth() / _PAGE_INCHES)


@dataclass(frozen=True)
class Mathematics:
    kind: ClassVar[str] = "mathematics"
    exposition: Exposition


Block: TypeAlias = Paragraph | Table | Picture | Mathematics


@dataclass(frozen=True)
class Part:
    key: str
    title: str
    blocks: list[Block]


def shown(number: complex | None, digits: int = 6) -> str:
    if number is None:
        return "undefined"
    real = f"{number.real + 0.0:.{digits}g}"
    if not number.imag:
        return real
    return f"{real} {'-' if number.imag < 0 else '+'} {abs(number.imag):.{digits}g}i"


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."
