"""`hopfgen report`"""

from argparse import Namespace

from hopfgen.cli.options import (
    Outcome,
    Subcommands,
    add_command,
    add_variation,
    load_system,
    number,
)


def register(subcommands: Subcommands) -> None:
    parser = add_command(
        subcommands,
        "report",
        run,
        "write the verdict, pictures, derivation and checks as one document",
        ["seis -o seis.html", "siqr --vary tau1,tau2 --range 0 1 -o siqr.tex"],
    )
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="a self-contained .html page, a .tex document with its pictures beside it, or a .pdf",
    )
    add_variation(parser, required=False)
    parser.add_argument(
        "--until", type=number, metavar="T", help="add a run to T from the model's own history"
    )


def run(arguments: Namespace) -> Outcome:
    from hopfgen.reporting import report

    system = load_system(arguments)
    result = report(
        system, arguments.output, arguments.vary, arguments.range, until=arguments.until
    )
    status = 0 if result.verification.passed else 1
    return Outcome(result.to_dict(), str(result), result.warnings, status)
