"""What every plot shares: a figure without global state, one palette, and atomic saving."""

from pathlib import Path

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from hopfgen.errors import InputError
from hopfgen.files import PathLike, check_writable, replacing

# Okabe and Ito's palette, which stays distinct for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)
CRITICALITY_COLOURS = {
    "supercritical": BLUE,
    "subcritical": RED,
    "degenerate": "black",
    None: "grey",
}


def new_figure(width: float = 7.0, height: float = 4.5) -> Figure:
    return Figure(figsize=(width, height), dpi=130, layout="constrained")


def plain_label(text: str) -> str:
    """Return a user's text in a form that matplotlib does not read as mathematics."""
    return text.replace("$", r"\$")


def check_figure_path(path: PathLike) -> None:
    """Refuse a file name that no figure can be saved under, before any long computation."""
    if Path(path).suffix.lower().lstrip(".") not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"cannot tell a picture format from {path}; end it in .png, .svg or .pdf.")
    check_writable(path)


def save_figure(figure: Figure, path: PathLike) -> None:
    check_figure_path(path)
    with replacing(path) as scratch:
        figure.savefig(scratch)
