"""`hopfgen derive`"""

from argparse import Namespace
from pathlib import Path

from hopfgen.cli.options import Outcome, Subcommands, add_command
from hopfgen.files import write_text


def register(subcommands: Subcommands) -> None:
    parser = add_command(
        subcommands,
        "derive",
        run,
        "set out the algebra: equilibria, R0, stability conditions and the normal form",
        ["seis", "siqr --vary tau1,tau2 -o siqr.tex", "seir_latent --show R0 g20"],
    )
    parser.add_argument(
        "--vary",
        metavar="P",
        help="the bifurcation parameter, or P1,P2 to tie two (default: the first delay)",
    )
    parser.add_argument("--latex", action="store_true", help="write LaTeX instead of text")
    parser.add_argument(
        "-o", "--output", metavar="FILE", type=Path, help="write to a file; .tex implies --latex"
    )


def run(arguments: Namespace) -> Outcome:
    from hopfgen.codegen.exposition import derive

    exposition = derive(arguments.model, arguments.vary, parameters=dict(arguments.set))
    output = arguments.output
    as_latex = arguments.latex or (output is not None and output.suffix.lower() == ".tex")
    text = exposition.latex(standalone=True) if as_latex else str(exposition)
    if output is not None:
        write_text(output, text)
    return Outcome(exposition.to_dict() if arguments.json else {}, "" if output else text)
