"""What the commands share: their common options, and the form of their results."""

import argparse
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn, TypeAlias

from hopfgen.errors import InputError
from hopfgen.loader import load
from hopfgen.system import System

Subcommands: TypeAlias = "argparse._SubParsersAction[Parser]"


@dataclass(frozen=True)
class Outcome:
    """`text` goes to stdout, or `data` under --json. `messages` go to stderr either way."""

    data: Mapping[str, Any]
    text: str
    messages: Sequence[str] = ()
    status: int = 0


class Parser(argparse.ArgumentParser):
    """Reports a bad command line in one message, like any other bad input."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, **settings)
        # argparse would take -1e-3 for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d|-inf")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`).")


def add_command(
    subcommands: Subcommands,
    name: str,
    run: Callable[[argparse.Namespace], Outcome],
    summary: str,
    examples: Sequence[str],
    *,
    takes_model: bool = True,
) -> Parser:
    """Add a subcommand with --json and, if it takes a model, MODEL and --set."""
    epilog = "examples:" + "".join(f"\n  hopfgen {name} {line}".rstrip() for line in examples)
    parser = subcommands.add_parser(name, help=summary, description=summary, epilog=epilog)
    parser.set_defaults(run=run)
    if takes_model:
        parser.add_argument("model", metavar="MODEL", help="a bundled name, or a .toml or .py file")
        parser.add_argument(
            "--set",
            action="append",
            default=[],
            type=assignment,
            metavar="NAME=VALUE",
            help="change a parameter, or a number such as history.S; repeatable",
        )
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of text")
    return parser


def add_variation(parser: Parser, *, required: bool) -> None:
    default = "" if required else " (default: the first delay)"
    parser.add_argument(
        "--vary", metavar="P", required=required, help=f"a parameter, or P1,P2 to tie two{default}"
    )
    parser.add_argument(
        "--range", nargs=2, type=number, metavar=("LO", "HI"), required=required, help="its range"
    )


def load_system(arguments: argparse.Namespace) -> System:
    return load(arguments.model).with_parameters(dict(arguments.set))


def number(text: str) -> float:
    """Read a finite number, or a fraction such as 1/3."""
    top, slash, bottom = text.replace("\u2212", "-").partition("/")
    try:
        value = float(top) / float(bottom) if slash else float(top)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")
    return value


def assignment(text: str) -> tuple[str, float]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, such as tau=5, but found {text!r}")
    try:
        return name.strip(), number(value)
    except argparse.ArgumentTypeError as error:
        raise argparse.ArgumentTypeError(f"{name.strip()}: {error}") from None
