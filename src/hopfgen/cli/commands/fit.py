"""`hopfgen fit`"""

from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable
from pathlib import Path

from hopfgen.cli.options import (
    Outcome,
    Parser,
    Subcommands,
    add_command,
    assignment,
    load_system,
    number,
)
from hopfgen.cli.table_options import add_table_options, table_format
from hopfgen.errors import InputError
from hopfgen.files import check_writable


def register(subcommands: Subcommands) -> None:
    parser = add_command(
        subcommands,
        "fit",
        run,
        "fit parameters, delays and initial values to data",
        [
            "seis cases.csv --fit tau,beta",
            "model.toml cases.xlsx --fit tau,beta,history.I --map admitted=I --loss poisson",
            "model.toml cases.csv --fit tau --bounds tau=1:30 --starts 20 -o fitted.toml",
        ],
    )
    parser.add_argument("data", metavar="DATA", help="a CSV, TSV or .xlsx file with time first")
    parser.add_argument(
        "--fit",
        action="append",
        required=True,
        metavar="P,P",
        help="parameters, and numbers such as history.S or initial.S; --set gives their start",
    )
    parser.add_argument("--loss", default="squared", help="squared (the default), log or poisson")
    _add_repeated(parser, "--bounds", _bounds, "P=LO:HI", "bound an unknown; a side may be empty")
    parser.add_argument("--starts", type=int, default=1, metavar="N", help="start from N points")
    parser.add_argument("--seed", type=int, default=0, help="draws the further starting points")
    parser.add_argument("--vary", metavar="P", help="the delay whose critical value is reported")
    parser.add_argument("--rtol", type=number, default=1e-8, help="tolerance of the integration")
    parser.add_argument(
        "--max-steps", type=int, default=100_000, metavar="N", help="steps allowed to a trial point"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="save the fitted model as TOML")
    parser.add_argument("--plot", metavar="FILE", help="draw the fit and its residuals")
    _add_column_options(parser)
    add_table_options(parser, dates=True)


def _add_column_options(parser: Parser) -> None:
    mapping = "say which state or definition a column measures; COLUMN= leaves it out"
    _add_repeated(parser, "--map", _mapping, "COLUMN=NAME", mapping)
    noise = "fix the relative noise of every column, which is otherwise estimated"
    _add_repeated(parser, "--noise", assignment, "COLUMN=SD", noise)
    parser.add_argument("--time", metavar="COLUMN", help="the times (default: the first column)")
    parser.add_argument(
        "--origin", metavar="TIME", help="where the model starts (default: 0, or the first date)"
    )
    parser.add_argument(
        "--time-unit", metavar="UNIT", help="for dates: hour, day (the default), week, month, year"
    )


def _add_repeated(
    parser: Parser, flag: str, read: Callable[[str], object], metavar: str, help: str
) -> None:
    parser.add_argument(
        flag, action="append", default=[], type=read, metavar=metavar, help=f"{help}; repeatable"
    )


def run(arguments: Namespace) -> Outcome:
    _check_outputs(arguments)
    result = load_system(arguments).fit(
        arguments.data,
        ",".join(arguments.fit),
        loss=arguments.loss,
        bounds=dict(arguments.bounds),
        starts=arguments.starts,
        seed=arguments.seed,
        columns=dict(arguments.map),
        noise=dict(arguments.noise),
        time=arguments.time,
        origin=arguments.origin,
        time_unit=arguments.time_unit,
        format=table_format(arguments),
        vary=arguments.vary,
        rtol=arguments.rtol,
        max_steps=arguments.max_steps,
    )
    if arguments.plot:
        from hopfgen.figures import save_figure

        save_figure(result.plot(), arguments.plot)
    if not result.converged:
        unsaved = f", so {arguments.output} was not written" if arguments.output else ""
        complaint = f"error: the fit did not converge{unsaved}."
        return Outcome(result.to_dict(), str(result), [complaint], status=1)
    if arguments.output:
        result.save(arguments.output)
    return Outcome(result.to_dict(), str(result))


def _check_outputs(arguments: Namespace) -> None:
    if arguments.output:
        if Path(arguments.output).suffix.lower() != ".toml":
            raise InputError(f"-o saves the fitted model, so {arguments.output} must end in .toml.")
        check_writable(arguments.output)
    if arguments.plot:
        from hopfgen.figures import check_figure_path

        check_figure_path(arguments.plot)


def _bounds(text: str) -> tuple[str, tuple[float | None, ...]]:
    name, _, pair = text.partition("=")
    sides = [side.strip() for side in pair.split(":")]
    if len(sides) != 2:
        raise ArgumentTypeError(f"expected P=LO:HI, such as tau=1:30, but found {text!r}")
    return name.strip(), tuple(
        float(side) if side in ("inf", "-inf") else number(side) if side else None for side in sides
    )


def _mapping(text: str) -> tuple[str, str | None]:
    column, equals, name = text.rpartition("=")
    if not equals:
        raise ArgumentTypeError(f"expected COLUMN=NAME, such as cases=I, but found {text!r}")
    return column.strip(), name.strip() or None
