"""`hopfgen simulate`"""

from argparse import ArgumentTypeError, Namespace
from typing import TYPE_CHECKING, Any

import numpy as np

from hopfgen.cli.options import Outcome, Subcommands, add_command, assignment, load_system, number
from hopfgen.cli.table_options import add_table_options, table_format
from hopfgen.errors import InputError
from hopfgen.files import check_writable, write_text
from hopfgen.serialisation import to_csv
from hopfgen.system import System

if TYPE_CHECKING:
    from hopfgen.simulation import Run

_MOST_POINTS = 10_000_000
_EVENTS_SHOWN = 6


def register(subcommands: Subcommands) -> None:
    parser = add_command(
        subcommands,
        "simulate",
        run,
        "solve the model in time",
        [
            "seis --until 500 --plot run.png",
            "seis --set tau=5 --until 1000 --points 101 -o run.csv",
            "seis --until 200 --history 'I=65 + 5*sin(t)' --initial S=30 --peak I",
            "seis --set tau=6 --until 500 --crossing I=0 --stop",
        ],
    )
    add = parser.add_argument
    add("--until", type=number, required=True, metavar="T", help="the time to stop at")
    add("--points", type=int, default=1001, metavar="N", help="even output times (default: 1001)")
    add("--rtol", type=number, default=1e-8, help="relative tolerance (default: 1e-8)")
    add("--atol", type=number, help="absolute tolerance (default: follows each state's size)")
    add("--method", default="auto", help="auto (default), explicit, or implicit for stiff models")
    add("--max-step", type=number, metavar="H", help="the longest step to take")
    add("-o", "--output", metavar="FILE", help="write the solution as CSV")
    add("--plot", metavar="FILE", help="draw the solution (.png, .svg or .pdf)")
    many: dict[str, Any] = {"action": "append", "default": []}
    add("--history", type=_formula, metavar="NAME=EXPR", help="a state's history in t", **many)
    add("--history-file", metavar="FILE", help="a table of samples: time, then states by name")
    add("--initial", type=assignment, metavar="NAME=VALUE", help="a value at the start", **many)
    add("--crossing", type=assignment, metavar="NAME=LEVEL", help="find each crossing", **many)
    add("--peak", metavar="NAME", help="find each peak", **many)
    add("--stop", action="store_true", help="stop at the first crossing or peak")
    add_table_options(parser)


def _formula(text: str) -> tuple[str, float | str]:
    name, equals, formula = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"expected NAME=EXPR, such as I=10*exp(t), but found {text!r}")
    try:
        return assignment(text)
    except ArgumentTypeError:
        return name.strip(), formula


def run(arguments: Namespace) -> Outcome:
    _check_request(arguments)
    system = load_system(arguments)
    samples: dict[str, Any] = {}
    remarks: list[str] = []
    if arguments.history_file is not None:
        from hopfgen.simulation.sample_files import read_samples

        samples, remarks = read_samples(arguments.history_file, system, table_format(arguments))
    result = _simulate(system, samples | dict(arguments.history), arguments)
    if arguments.output:
        rows = np.vstack([result.t, result.y]).T.tolist()
        write_text(arguments.output, to_csv(["t", *result.states], rows))
    if arguments.plot:
        from hopfgen.figures import save_figure

        save_figure(result.plot(), arguments.plot)
    warnings = [*remarks, *result.warnings]
    messages = [f"warning: {warning}" for warning in warnings]
    if not result.success:
        messages[-1] = f"error: {result.message}"
    data = result.to_dict() | {"warnings": warnings}
    return Outcome(data, _summary(result), messages, status=0 if result.success else 1)


def _check_request(arguments: Namespace) -> None:
    if not 1 <= arguments.points <= _MOST_POINTS:
        raise InputError(f"--points is {arguments.points}, but must be from 1 to {_MOST_POINTS:,}.")
    if arguments.stop and not (arguments.crossing or arguments.peak):
        raise InputError("--stop needs a --crossing or a --peak to stop at.")
    for path in filter(None, (arguments.output, arguments.plot)):
        check_writable(path)
    if arguments.plot:
        from hopfgen.figures import check_figure_path

        check_figure_path(arguments.plot)


def _simulate(system: System, history: dict[str, Any], arguments: Namespace) -> "Run":
    from hopfgen.simulation import Crossing, Peak, simulate
    from hopfgen.simulation.history import Origin

    start = Origin(system, history, None, None).start
    times = np.linspace(min(start, arguments.until), arguments.until, arguments.points)
    times[-1] = arguments.until
    options = {name: getattr(arguments, name) for name in ("rtol", "atol", "method", "max_step")}
    options |= {"history": history or None, "initial": dict(arguments.initial), "progress": True}
    options["events"] = [
        *(Crossing(name, level, terminal=arguments.stop) for name, level in arguments.crossing),
        *(Peak(name, terminal=arguments.stop) for name in arguments.peak),
    ]
    result = simulate(system, arguments.until, t_eval=times, **options)
    if result.end < arguments.until:
        # The same steps again, so that the output ends where the run did.
        times = np.append(times[times < result.end], result.end)
        result = simulate(system, arguments.until, t_eval=times, **options)
    return result


def _summary(result: "Run") -> str:
    steps = result.statistics
    implicit = f", {steps.implicit:,} of them implicit" if steps.implicit else ""
    ending = result.message if result.success else f"failed at t = {result.end:.8g}."
    width = max(map(len, (*result.states, "state")))
    lines = [f"{result.system.name}: {ending[:-1]}, in {steps.accepted:,} steps{implicit}.", ""]
    lines.append(f"{'state':<{width}} {'final':>16} {'least':>13} {'greatest':>13}")
    for state, values in zip(result.states, result.y, strict=True):
        if values.size:
            figures = f"{values[-1]:>16.9g} {values.min():>13.6g} {values.max():>13.6g}"
            lines.append(f"{state:<{width}} {figures}")
    lines.append(f"(least and greatest of the {len(result.t):,} output times)")
    for found in result.events:
        times = ", ".join(f"{time:.8g}" for time in found.t[:_EVENTS_SHOWN])
        more = f", ... ({len(found.t)} times)" if len(found.t) > _EVENTS_SHOWN else ""
        lines.append(f"{found.event}: {f't = {times}{more}' if times else 'never'}")
    return "\n".join(lines)
