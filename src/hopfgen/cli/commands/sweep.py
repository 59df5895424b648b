"""`hopfgen sweep`"""

import signal
import sys
from argparse import ArgumentTypeError, Namespace
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hopfgen.arrays import RealArray
from hopfgen.cli.options import (
    Outcome,
    Subcommands,
    add_command,
    add_variation,
    load_system,
    number,
)
from hopfgen.cli.table_options import add_table_options, table_format
from hopfgen.errors import InputError
from hopfgen.files import check_writable, write_text
from hopfgen.serialisation import to_json

if TYPE_CHECKING:
    from hopfgen.sweeps import Sweep

_MOST_PROCESSES = 1024


def register(subcommands: Subcommands) -> None:
    parser = add_command(
        subcommands,
        "sweep",
        run,
        "find R0, the equilibrium and its first Hopf point for many parameter samples",
        [
            "seis --grid beta 0.1 1 100 --grid gamma 0.3 0.7 100 -o seis.csv --plot seis.png",
            "siqr --samples draws.csv --vary tau1,tau2 --elasticities --json",
        ],
    )
    parser.add_argument("--samples", metavar="TABLE", help="a table with a column per parameter")
    parser.add_argument(
        "--grid",
        action="append",
        default=[],
        nargs=4,
        metavar=("P", "LO", "HI", "N"),
        help="N evenly spaced values of P; repeatable",
    )
    parser.add_argument(
        "--log", action="append", default=[], metavar="P", help="space the grid of P by ratios"
    )
    add_variation(parser, required=False)
    parser.add_argument("--no-hopf", action="store_true", help="skip the Hopf point")
    parser.add_argument(
        "--equilibrium",
        metavar="WHICH",
        help="endemic, disease-free, or a place in analyze's list such as 0 or -1 "
        "(default: the last that is no saddle)",
    )
    parser.add_argument(
        "--elasticities",
        nargs="?",
        const=True,
        default=False,
        metavar="P,P",
        help="add those of R0 and the critical value, to these parameters or to all",
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="write the rows, as .csv or .json")
    parser.add_argument("--plot", metavar="FILE", help="draw the critical value, or else R0")
    parser.add_argument(
        "--checkpoint",
        metavar="FILE",
        help="keep finished rows here, and go on from them (default: beside the output)",
    )
    workers = parser.add_mutually_exclusive_group()
    workers.add_argument("--threads", type=int, metavar="N", help="default: one for each core")
    workers.add_argument(
        "--processes", type=int, metavar="N", help="faster where the equilibrium moves with P"
    )
    add_table_options(parser)


def run(arguments: Namespace) -> Outcome:
    from hopfgen.sweeps import sweep
    from hopfgen.tables import read_table

    if arguments.no_hopf and (arguments.vary or arguments.range):
        raise InputError("--no-hopf leaves nothing to vary; drop it, or drop --vary and --range.")
    if not (arguments.samples or arguments.grid):
        raise InputError("give the samples, as --grid P LO HI N or as --samples TABLE.")
    grid, checkpoint = _grid(arguments), _checkpoint(arguments)
    _check_outputs(arguments)
    system, samples = load_system(arguments), None
    if arguments.samples:
        names = system.compiled.layout.values
        samples = read_table(arguments.samples, names, table_format(arguments))
    wanted = arguments.equilibrium
    with _executor(arguments.processes) as executor, _resumable(checkpoint):
        result = sweep(
            system,
            samples,
            grid=grid,
            vary=False if arguments.no_hopf else arguments.vary,
            range=arguments.range,
            equilibrium=int(wanted) if wanted and wanted.removeprefix("-").isdecimal() else wanted,
            elasticities=arguments.elasticities,
            threads=arguments.threads,
            executor=executor,
            progress=True,
            checkpoint=checkpoint,
        )
        _write(result, arguments)
    if checkpoint and not arguments.checkpoint:
        checkpoint.unlink(missing_ok=True)
    messages = [f"took {result.resumed:,} rows from {checkpoint}."] if result.resumed else []
    shows_rows = arguments.json and not arguments.output
    return Outcome(result.to_dict() if shows_rows else result.overview(), str(result), messages)


def _grid(arguments: Namespace) -> dict[str, RealArray]:
    from hopfgen.sweeps.samples import check_sample_count

    grid = {}
    for name, *texts in arguments.grid:
        try:
            low, high, count = map(number, texts)
        except ArgumentTypeError as error:
            raise InputError(f"--grid {name}: {error}.") from None
        if name in grid:
            raise InputError(f"the samples give {name} twice.")
        if count != int(count) or count < (1 if low == high else 2):
            raise InputError(f"--grid {name}: N must be a whole number, 2 or more.")
        if name in arguments.log and min(low, high) <= 0:
            raise InputError(f"--log {name} needs a grid of positive values.")
        check_sample_count(int(count))
        grid[name] = (np.geomspace if name in arguments.log else np.linspace)(low, high, int(count))
    if strays := set(arguments.log) - set(grid):
        raise InputError(f"--log {min(strays)} needs --grid {min(strays)} LO HI N.")
    return grid


def _checkpoint(arguments: Namespace) -> Path | None:
    if arguments.checkpoint:
        return Path(arguments.checkpoint)
    output = Path(arguments.output or "")
    is_file = (
        arguments.output and not output.is_symlink() and (output.is_file() or not output.exists())
    )
    return output.with_name(f"{output.name}.checkpoint") if is_file else None


def _check_outputs(arguments: Namespace) -> None:
    if arguments.plot:
        from hopfgen.figures import check_figure_path

        check_figure_path(arguments.plot)
    taken = {Path(path).resolve() for path in (arguments.model, arguments.samples) if path}
    for path in filter(None, (arguments.output, arguments.plot, arguments.checkpoint)):
        target = Path(path).resolve()
        if target in taken:
            raise InputError(f"{path} is named twice, and would be overwritten.")
        check_writable(path)
        taken.add(target)


@contextmanager
def _executor(processes: int | None) -> Iterator[Executor | None]:
    if processes is None:
        yield None
        return
    from concurrent.futures import ProcessPoolExecutor

    if not 1 <= processes <= _MOST_PROCESSES:
        raise InputError(f"--processes must be from 1 to {_MOST_PROCESSES}.")
    # Ctrl-C reaches the workers too, but only this process should act on it.
    ignoring = (signal.SIGINT, signal.SIG_IGN)
    with ProcessPoolExecutor(processes, initializer=signal.signal, initargs=ignoring) as pool:
        yield pool


@contextmanager
def _resumable(checkpoint: Path | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        if checkpoint and checkpoint.exists():
            print(f"hopfgen: the same command goes on from {checkpoint}.", file=sys.stderr)
        raise


def _write(result: "Sweep", arguments: Namespace) -> None:
    if arguments.output and Path(arguments.output).suffix.lower() == ".json":
        write_text(arguments.output, to_json(result.to_dict()) + "\n")
    elif arguments.output:
        result.write_csv(arguments.output)
    if arguments.plot:
        from hopfgen.figures import save_figure

        save_figure(result.plot(), arguments.plot)
