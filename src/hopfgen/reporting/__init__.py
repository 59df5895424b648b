"""One document with everything that hopfgen finds out about a model."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hopfgen.codegen.verification import Verification
from hopfgen.errors import InputError
from hopfgen.files import PathLike
from hopfgen.loader import ModelLike, load
from hopfgen.reporting.contents import gather
from hopfgen.reporting.formats import writer_for
from hopfgen.system import Names, Range
from hopfgen.validation import finite_number

__all__ = ["Report", "report"]


@dataclass(frozen=True, repr=False)
class Report:
    """What `hopfgen.report` wrote. The first of `files` is the document."""

    files: list[Path]
    verdict: list[str]
    verification: Verification
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        files = list(map(str, self.files))
        return vars(self) | {"files": files, "verification": self.verification.to_dict()}

    def __repr__(self) -> str:
        written = f"Wrote {', '.join(map(str, self.files))}."
        return "\n".join([*self.verdict, f"Checks: {self.verification.summary}.", written])


def report(
    model: ModelLike,
    path: PathLike,
    vary: Names | None = None,
    range: Range | None = None,
    *,
    until: float | None = None,
) -> Report:
    """Write a report on `model`: a self-contained .html page, a .tex document, or a .pdf.

    `vary` and `range` are those of `System.analyze`. `until` adds a simulation of that length
    from the model's own history.
    """
    path = Path(path).expanduser()
    write = writer_for(path)
    if until is not None and finite_number(until, "until") <= 0:
        raise InputError(f"until must be positive, but is {until:g}.")
    contents = gather(load(model), vary, range, until)
    return Report(write(contents, path), contents.verdict, contents.verification, contents.warnings)
