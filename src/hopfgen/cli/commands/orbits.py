"""`hopfgen orbits`"""

from argparse import Namespace
from collections.abc import Callable

from hopfgen.cli.options import (
    Outcome,
    Subcommands,
    add_command,
    add_variation,
    load_system,
    number,
)
from hopfgen.errors import InputError
from hopfgen.files import check_writable, write_text
from hopfgen.names import resolve_name

_TUNING: dict[str, tuple[Callable[[str], float], str, str]] = {
    "rtol": (number, "R", "the error allowed, relative to each state's swing (default: 1e-7)"),
    "step": (number, "S", "the longest step, as a relative change of the orbit (default: 0.1)"),
    "degree": (int, "M", "the degree of the polynomials (default: 7)"),
    "intervals": (int, "N", "a fixed number of mesh intervals, in place of --rtol"),
    "max_orbits": (int, "N", "the most steps along one branch (default: 300)"),
    "max_branches": (int, "N", "the most Hopf points to start from (default: 20)"),
}


def register(subcommands: Subcommands) -> None:
    parser = add_command(
        subcommands,
        "orbits",
        run,
        "follow the periodic orbits from each Hopf point, with their stability",
        [
            "seis --vary tau --range 4.5 6 --plot diagram.png",
            "seis --vary tau --range 5.3 6 --at 5.4 --plot-orbits orbit.png",
            "blood.toml --vary tau --range 0.3 1.7 --doublings 2 -o orbits.csv",
            "blood.toml --set tau=1 --vary n --range 8 12 --from-simulation 200",
        ],
    )
    add_variation(parser, required=True)
    add = parser.add_argument
    add("--at", type=number, metavar="VALUE", help="give the orbits at exactly this value")
    add(
        "--doublings", type=int, nargs="?", default=0, const=1, metavar="N",
        help="follow the doubled branch through N period doublings in a row (1 if N is left out)",
    )  # fmt: skip
    add(
        "--from-simulation", type=number, metavar="T",
        help="start from the orbit that a run up to time T settles on, not from Hopf points",
    )  # fmt: skip
    add(
        "--all-hopf",
        action="store_true",
        help="also follow orbits that are negative from the start",
    )
    for name, (kind, metavar, text) in _TUNING.items():
        add(f"--{name.replace('_', '-')}", type=kind, metavar=metavar, help=text)
    add("-o", "--output", metavar="FILE", help="write one row for each orbit, as CSV")
    add("--plot", metavar="FILE", help="draw the bifurcation diagram and the period")
    add("--state", metavar="NAME", help="the state in the diagram (default: the last infected one)")
    add("--plot-orbits", metavar="FILE", help="draw the orbits of --at, and their multipliers")


def run(arguments: Namespace) -> Outcome:
    system = load_system(arguments)
    if arguments.state:
        resolve_name(arguments.state, system.states, "state")
    _check_outputs(arguments)
    options = ("at", "doublings", "from_simulation", "all_hopf", *_TUNING)
    given = {name: value for name in options if (value := getattr(arguments, name)) is not None}
    result = system.orbits(arguments.vary, arguments.range, **given)

    messages = []
    if arguments.output:
        write_text(arguments.output, result.to_csv())
    if arguments.plot or arguments.plot_orbits:
        from hopfgen.figures import save_figure
        from hopfgen.orbits.plots import plot_orbits

        if arguments.plot:
            save_figure(result.plot(arguments.state), arguments.plot)
        if arguments.plot_orbits and result.orbits:
            save_figure(plot_orbits(result.orbits), arguments.plot_orbits)
        elif arguments.plot_orbits:
            messages.append(
                f"there is no orbit to draw, so {arguments.plot_orbits} was not written."
            )
    return Outcome(result.to_dict(), str(result), messages)


def _check_outputs(arguments: Namespace) -> None:
    if arguments.plot_orbits and arguments.at is None:
        raise InputError("--plot-orbits draws the orbits at one value; give it with --at.")
    for path in filter(None, (arguments.plot, arguments.plot_orbits)):
        from hopfgen.figures import check_figure_path

        check_figure_path(path)
    if arguments.output:
        check_writable(arguments.output)
