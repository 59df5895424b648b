"""`hopfgen list`"""

from argparse import Namespace

from hopfgen.cli.options import Outcome, Subcommands, add_command
from hopfgen.generated import BUNDLED
from hopfgen.loader import load


def register(subcommands: Subcommands) -> None:
    add_command(subcommands, "list", run, "list the bundled models", [""], takes_model=False)


def run(arguments: Namespace) -> Outcome:
    systems = [load(name) for name in BUNDLED]
    models = [
        {
            "name": s.name,
            "description": s.description,
            "states": s.states,
            "parameters": s.parameters,
        }
        for s in systems
    ]
    lines = [
        f"{s.name}: states {', '.join(s.states)}; delays {', '.join(s.lags)}\n    {s.description}"
        for s in systems
    ]
    return Outcome({"models": models}, "\n".join(lines))
