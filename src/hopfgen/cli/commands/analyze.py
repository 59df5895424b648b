"""`hopfgen analyze`"""

from argparse import Namespace

from hopfgen.cli.options import Outcome, Subcommands, add_command, add_variation, load_system


def register(subcommands: Subcommands) -> None:
    parser = add_command(
        subcommands,
        "analyze",
        run,
        "find R0, the equilibria, their stability and every Hopf point",
        [
            "seis",
            "siqr --vary tau1,tau2 --range 0 2",
            "seis --set tau=5.5 --vary gamma --range 0.4 0.6",
        ],
    )
    add_variation(parser, required=False)


def run(arguments: Namespace) -> Outcome:
    analysis = load_system(arguments).analyze(arguments.vary, arguments.range)
    return Outcome(analysis.to_dict(), str(analysis))
