"""`hopfgen derive`"""

from argparse import Namespace
from pathlib import Path

from hopfgen.cli.options import Outcome, Subcommands, add_command
from hopfgen.files import check_writable, write_text


def register(subcommands: Subcommands) -> None:
    parser = add_command(
        subcommands,
        "derive",
        run,
        "set out the algebra: equilibria, R0, stability conditions and the normal form",
        [
            "seis",
            "siqr --vary tau1,tau2 -o siqr.tex",
            "seir_latent --show R0 --show endemic --latex",
            'seir_latent --show lyapunov --lyapunov "R0*E + beta*beta_I/k2*I '
            '+ R0*integral(F(s), s, t - tau, t)"',
        ],
    )
    parser.add_argument(
        "--vary",
        metavar="P",
        help="the bifurcation parameter, or P1,P2 to tie two (default: as in analyze)",
    )
    parser.add_argument(
        "--show",
        action="append",
        default=[],
        metavar="KEY",
        help="print only this section or quantity, such as endemic or g20; repeatable",
    )
    parser.add_argument(
        "--lyapunov",
        metavar="V",
        help="check a functional; write an integral as integral(E(s), s, t - tau, t)",
    )
    parser.add_argument(
        "--assume",
        action="append",
        default=[],
        metavar="INEQUALITY",
        help='what that check may use, such as "R0 <= 1"; repeatable',
    )
    parser.add_argument("--latex", action="store_true", help="write a LaTeX document, not text")
    parser.add_argument(
        "-o", "--output", metavar="FILE", type=Path, help="write to a file; .tex implies --latex"
    )


def run(arguments: Namespace) -> Outcome:
    from hopfgen.codegen.exposition import derive

    output = arguments.output
    if output is not None:
        check_writable(output)
    exposition = derive(
        arguments.model,
        arguments.vary,
        parameters=dict(arguments.set),
        lyapunov=arguments.lyapunov,
        assume=arguments.assume,
    )
    if arguments.show:
        exposition = exposition.excerpt(*arguments.show)
    is_latex = arguments.latex or (output is not None and output.suffix.lower() == ".tex")
    text = exposition.latex(standalone=True) if is_latex else str(exposition)
    if output is None:
        return Outcome(exposition.to_dict() if arguments.json else {}, text)
    write_text(output, text)
    return Outcome(exposition.to_dict() if arguments.json else {}, "", exposition.warnings)
