"""`hopfgen build`"""

from argparse import Namespace
from pathlib import Path

from hopfgen.cli.options import Outcome, Subcommands, add_command, load_system


def register(subcommands: Subcommands) -> None:
    parser = add_command(
        subcommands,
        "build",
        run,
        "derive and compile a model, into the cache or as a module to ship",
        ["my_model.toml", "my_model.toml --out modules"],
    )
    parser.add_argument(
        "-o", "--out", type=Path, metavar="DIR", help="leave an importable module in this folder"
    )


def run(arguments: Namespace) -> Outcome:
    if arguments.out is None:
        path = Path(str(load_system(arguments).compiled.module.__file__))
    else:
        from hopfgen.codegen.building import build_standalone
        from hopfgen.codegen.model_files import with_values
        from hopfgen.loader import load_model

        path = build_standalone(
            with_values(load_model(arguments.model), dict(arguments.set)), arguments.out
        )
    return Outcome({"module": path.name.split(".")[0], "path": str(path)}, f"Built {path}")
