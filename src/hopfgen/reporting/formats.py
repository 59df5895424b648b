"""Write a report as one HTML page, as LaTeX with its pictures beside it, or as PDF."""

import base64
import io
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from hopfgen.codegen.latex import escape_text
from hopfgen.codegen.rendering import render
from hopfgen.errors import ComputationError, InputError
from hopfgen.files import check_writable, replacing, write_text
from hopfgen.reporting.contents import Contents
from hopfgen.reporting.mathml import Typesetter

# Writes the contents to a path, and returns the files that it made.
Writer = Callable[[Contents, Path], list[Path]]

# A picture with more points than fit in this many bytes of SVG becomes a PNG.
_LARGEST_DRAWING = 600_000


def writer_for(path: Path) -> Writer:
    """Choose the format by the file's name, and refuse a path that cannot be written."""
    suffix = path.suffix.lower()
    writers: dict[str, Writer] = {".html": _html, ".htm": _html, ".tex": _latex, ".pdf": _pdf}
    if suffix not in writers:
        raise InputError(f"cannot tell a format from {path}; end it in .html, .tex or .pdf.")
    check_writable(path)
    if suffix == ".pdf" and not shutil.which("pdflatex"):
        raise InputError(
            "a PDF needs pdflatex, which is not installed; write .html or .tex instead."
        )
    return writers[suffix]


def _filled(template: str, contents: Contents, **helpers: Any) -> str:
    return render(template, contents=contents, version=version("hopfgen"), **helpers)


def _html(contents: Contents, path: Path) -> list[Path]:
    write_text(path, _filled("report.html.j2", contents, typeset=Typesetter(), embed=_data_address))
    return [path]


def _data_address(figure: Figure) -> str:
    kind, picture = "svg+xml", _saved(figure, "svg", metadata={"Date": None})
    if len(picture) > _LARGEST_DRAWING:
        kind, picture = "png", _saved(figure, "png", dpi=170)
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"


def _saved(figure: Figure, format: str, **options: Any) -> bytes:
    stream = io.BytesIO()
    # With a fixed salt and no date, the same input gives the same file.
    with matplotlib.rc_context({"svg.hashsalt": "hopfgen", "pdf.fonttype": 42}):
        figure.savefig(stream, format=format, **options)
    return stream.getvalue()


def _latex(contents: Contents, path: Path) -> list[Path]:
    # The names stand in \includegraphics, where nothing can be escaped.
    stem = re.sub(
        r"[^A-Za-z0-9-]", lambda odd: "_" if odd[0] in "_ " else f"{ord(odd[0]):x}", path.stem
    )
    files = {picture.name: f"{stem}-{picture.name}.pdf" for picture in contents.pictures}
    text = _filled("report.tex.j2", contents, text=escape_text, files=files)
    for picture in contents.pictures:
        with replacing(path.with_name(files[picture.name])) as scratch:
            scratch.write_bytes(_saved(picture.figure, "pdf", metadata={"CreationDate": None}))
    write_text(path, text)
    return [path, *map(path.with_name, files.values())]


def _pdf(contents: Contents, path: Path) -> list[Path]:
    with tempfile.TemporaryDirectory() as folder:
        source = _latex(contents, Path(folder, "report.tex"))[0]
        command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error"]
        done = subprocess.run([*command, source.name], cwd=folder, capture_output=True, check=False)
        if done.returncode:
            faults = re.findall(r"^! (.*)", done.stdout.decode(errors="replace"), re.MULTILINE)
            raise ComputationError(
                f"pdflatex failed ({faults[0] if faults else 'with no message'}); "
                "write a .tex file to see where, or an .html file instead."
            )
        with replacing(path) as scratch:
            shutil.copyfile(source.with_suffix(".pdf"), scratch)
    return [path]
