"""The `hopfgen` command. Each module in `commands` adds one subcommand."""

import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from numpy.linalg import LinAlgError

from hopfgen.cli import commands
from hopfgen.cli.options import Parser
from hopfgen.errors import HopfgenError, HopfgenWarning
from hopfgen.serialisation import to_json

_INTERRUPTED = 130
_EXAMPLES = """\
examples:
  hopfgen list
  hopfgen analyze seis
  hopfgen analyze my_model.toml --vary tau --range 0 30 --json
  hopfgen simulate seis --set tau=5 --until 500 --plot run.png

exit status: 0 done, 1 the computation failed, 2 bad input"""


def build_parser() -> Parser:
    parser = Parser(
        prog="hopfgen",
        description="Equilibria, Hopf bifurcations and simulation of delay equations.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"hopfgen {version('hopfgen')}")
    subcommands = parser.add_subparsers(metavar="COMMAND", required=True)
    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}").register(subcommands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    try:
        arguments = build_parser().parse_args(argv)
        with warnings.catch_warnings():
            warnings.simplefilter("default", HopfgenWarning)
            warnings.showwarning = _show_warning
            outcome = arguments.run(arguments)
        _show(to_json(outcome.data) if arguments.json else outcome.text)
        for message in outcome.messages:
            print(f"hopfgen: {message}", file=sys.stderr)
    except HopfgenError as error:
        print(f"hopfgen: error: {error}", file=sys.stderr)
        return error.exit_status
    except (LinAlgError, OverflowError) as error:
        advice = "look for a value that is extremely large or small"
        print(f"hopfgen: error: the arithmetic broke down ({error}); {advice}.", file=sys.stderr)
        return HopfgenError.exit_status
    except KeyboardInterrupt:
        print("hopfgen: interrupted.", file=sys.stderr)
        return _INTERRUPTED
    return int(outcome.status)


def _show_warning(message: Warning | str, *_place: object, **_more: object) -> None:
    print(f"hopfgen: warning: {message}", file=sys.stderr)


def _show(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    try:
        if text:
            print(
                text.rstrip("\n").encode(encoding, "backslashreplace").decode(encoding), flush=True
            )
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
