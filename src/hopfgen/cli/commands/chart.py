"""`hopfgen chart`"""

from argparse import ArgumentTypeError, Namespace

from hopfgen.cli.options import Outcome, Subcommands, add_command, load_system, number
from hopfgen.errors import InputError
from hopfgen.files import check_writable, write_text
from hopfgen.serialisation import to_json


def register(subcommands: Subcommands) -> None:
    parser = add_command(
        subcommands,
        "chart",
        run,
        "draw the Hopf, fold and transcritical curves in two parameters",
        [
            "siqr --x tau1 0 1 --y tau2 0 1.5 --plot siqr.png",
            "seir_latent --x beta 0 10 --y tau 0 60 -o curves.csv",
            "siqr --x beta 0 0.003 --y tau1,tau2 0 2 --json",
        ],
    )
    for axis, direction in (("--x", "horizontal"), ("--y", "vertical")):
        parser.add_argument(
            axis, nargs=3, required=True, metavar=("P", "LO", "HI"),
            help=f"the {direction} parameter (or P1,P2 to tie two) and its range",
        )  # fmt: skip
    parser.add_argument(
        "--lines", type=int, metavar="N", help="search along N lines each way (default: 7)"
    )
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="write the curves and points as CSV, or as .json"
    )
    parser.add_argument("--plot", metavar="FILE", help="draw the chart: .png, .svg or .pdf")


def run(arguments: Namespace) -> Outcome:
    x, y = _axis("--x", *arguments.x), _axis("--y", *arguments.y)
    for path in filter(None, (arguments.output, arguments.plot)):
        check_writable(path)
    if arguments.plot:
        from hopfgen import figures

        figures.check_figure_path(arguments.plot)
    options = {} if arguments.lines is None else {"lines": arguments.lines}
    chart = load_system(arguments).chart(x, y, **options)
    if arguments.output:
        is_json = arguments.output.lower().endswith(".json")
        write_text(arguments.output, to_json(chart.to_dict()) + "\n" if is_json else chart.to_csv())
    if arguments.plot:
        figures.save_figure(chart.plot(), arguments.plot)
    return Outcome(chart.to_dict(), str(chart))


def _axis(flag: str, name: str, low: str, high: str) -> tuple[str, float, float]:
    try:
        return name, number(low), number(high)
    except ArgumentTypeError as error:
        raise InputError(f"{flag} takes a name and two numbers, but {error}.") from None
