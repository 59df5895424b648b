"""`hopfgen reproduce`"""

from argparse import Namespace
from pathlib import Path

from hopfgen.cli.options import Outcome, Subcommands, add_command
from hopfgen.errors import InputError
from hopfgen.generated import BUNDLED
from hopfgen.names import resolve_name


def register(subcommands: Subcommands) -> None:
    parser = add_command(
        subcommands,
        "reproduce",
        run,
        "recompute what the five papers print, and say where it agrees",
        ["", "seis --json", "siqr --figures figures --format pdf"],
        takes_model=False,
    )
    parser.add_argument(
        "paper", metavar="PAPER", nargs="?", help=f"one of {', '.join(BUNDLED)} (default: all)"
    )
    parser.add_argument("--figures", metavar="DIR", type=Path, help="draw the figures into DIR")
    parser.add_argument(
        "--format", choices=("png", "svg", "pdf"), default="png", help="of the figures"
    )


def run(arguments: Namespace) -> Outcome:
    from hopfgen.papers import reproduce

    if arguments.paper is not None:
        resolve_name(arguments.paper, BUNDLED, "paper")
    if arguments.figures is not None:
        _make_folder(arguments.figures)
    reproduction = reproduce(arguments.paper)
    paths = []
    if arguments.figures is not None:
        from hopfgen.figures import save_figure

        for stem, figure in reproduction.figures().items():
            paths.append(str(arguments.figures / f"{stem}.{arguments.format}"))
            save_figure(figure, paths[-1])
    messages = [f"wrote {len(paths)} figures to {arguments.figures}."] if paths else []
    return Outcome(reproduction.to_dict() | {"figures": paths}, str(reproduction), messages)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}.") from None
