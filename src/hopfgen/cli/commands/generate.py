"""`hopfgen generate`"""

from argparse import Namespace

from hopfgen.cli.options import Outcome, Subcommands, add_command


def register(subcommands: Subcommands) -> None:
    parser = add_command(
        subcommands,
        "generate",
        run,
        "rewrite the Cython source of the bundled models",
        ["", "--check"],
        takes_model=False,
    )
    parser.add_argument("--check", action="store_true", help="change nothing; show a diff if stale")


def run(arguments: Namespace) -> Outcome:
    from hopfgen.codegen.bundle import refresh

    diffs = refresh(write=not arguments.check)
    data, stale = {"stale": list(diffs), "diff": "".join(diffs.values())}, ", ".join(diffs)
    if not diffs:
        return Outcome(data, "The generated modules are up to date.")
    if arguments.check:
        return Outcome(
            data, "".join(diffs.values()), [f"stale: {stale}. Run `hopfgen generate`."], 1
        )
    return Outcome(data, f"Rewrote {stale}. Compile them with `make build`.")
