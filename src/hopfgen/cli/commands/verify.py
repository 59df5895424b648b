"""`hopfgen verify`"""

from argparse import ArgumentTypeError, Namespace

from hopfgen.cli.options import Outcome, Subcommands, add_command, add_variation, load_system


def register(subcommands: Subcommands) -> None:
    parser = add_command(
        subcommands,
        "verify",
        run,
        "check the derivation by independent routes, or check a formula or number of your own",
        [
            "seis",
            "siqr --vary tau1,tau2 --range 0 2",
            'seis --claim "omega = 0.36465" --claim "A[S,S] = -d - beta*I/(1 + alpha*I)"',
            'seis --define "k = d + epsilon" --claim "E = mu*F/k"',
        ],
    )
    add_variation(parser, required=False)
    claims = parser.add_argument_group("your own formulas and numbers")
    claims.add_argument(
        "--claim",
        action="append",
        metavar="'LEFT = RIGHT'",
        help="check this equation instead; it may use the parameters, the states at equilibrium, "
        "R0, A[i,j], B1[i,j], characteristic, lambda, omega, q[i], g20, c1, mu2 and every other "
        "name that `derive` prints; repeatable",
    )
    claims.add_argument(
        "--define",
        action="append",
        default=[],
        type=_definition,
        metavar="'NAME = FORMULA'",
        help="an abbreviation for use in claims; repeatable",
    )
    claims.add_argument(
        "--equilibrium",
        type=lambda text: int(text) if text.isdecimal() else text,
        metavar="WHICH",
        help="disease-free, endemic, or a number in the order of `analyze` (default: the last)",
    )
    claims.add_argument(
        "--point",
        type=int,
        metavar="N",
        help="the Hopf point, from 1 (default: the first at which stability changes)",
    )


def run(arguments: Namespace) -> Outcome:
    from hopfgen.codegen.verification import verify

    result = verify(
        load_system(arguments),
        arguments.vary,
        arguments.range,
        claims=arguments.claim,
        define=dict(arguments.define),
        equilibrium=arguments.equilibrium,
        point=arguments.point,
    )
    return Outcome(result.to_dict(), str(result), status=0 if result.passed else 1)


def _definition(text: str) -> tuple[str, str]:
    name, equals, formula = text.partition("=")
    if not (equals and name.strip().isidentifier()):
        raise ArgumentTypeError(
            f"expected NAME = FORMULA, such as 'k = d + mu', but found {text!r}"
        )
    return name.strip(), formula
