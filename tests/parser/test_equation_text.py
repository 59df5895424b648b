import pytest
import sympy as sp

from hopfgen import InputError, OutOfScopeError, limits
from hopfgen.codegen.parser import Scope, parse_expression

t, beta, tau, gamma = sp.symbols("t beta tau gamma")
S, I = sp.Function("S"), sp.Function("I")
SCOPE = Scope(parameters=["beta", "tau", "gamma", "tau1"], signals=["S", "I"])


def parse(text):
    return parse_expression(text, SCOPE)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("S(t) + S", 2 * S(t)),
        ("S^2 + S**2 + S²", 3 * S(t) ** 2),
        ("β·S×I(t − τ)", beta * S(t) * I(t - tau)),
        ("I(t – τ₁) ÷ γ", I(t - sp.Symbol("tau1")) / gamma),
        ("ln(S) + Log(S) + log(S, 2)", 2 * sp.log(S(t)) + sp.log(S(t)) / sp.log(2)),
        ("1e−3*S⁻¹", 1 / (1000 * S(t))),
        ("-S^2", -(S(t) ** 2)),
        ("2^3^2", 512),
        ("2^-S*I", 2 ** -S(t) * I(t)),
        ("S/-2/beta*I", -S(t) * I(t) / (2 * beta)),
        ("S - I - beta", S(t) - I(t) - beta),
        ("0.1 + .2", sp.Rational(3, 10)),
        ("-(beta + gamma)*I", sp.Mul(-1, beta + gamma, I(t))),
        ("\u00a0S\n\t+ I\u200b", S(t) + I(t)),
        ("sin(2*π*t)", sp.sin(2 * sp.pi * t)),
        ("S if t ≤ 3 else I", sp.Piecewise((S(t), t <= 3), (I(t), True))),
        ("beta*(1 < t < 3)", beta * sp.Piecewise((1, (t > 1) & (t < 3)), (0, True))),
        ("abs(exp(S))", sp.Max(sp.exp(S(t)), -sp.exp(S(t)))),
        ("tan(S + pi/2)", -1 / sp.tan(S(t))),
    ],
)
def test_notation(text, expected):
    assert parse(text) == expected


@pytest.mark.parametrize(
    "name", ["S", "E", "I", "N", "Q", "beta", "gamma", "lambda", "pi", "double"]
)
def test_declared_names_are_ordinary(name):
    assert parse_expression(f"2*{name}", Scope(parameters=[name])) == 2 * sp.Symbol(name)
    delayed = parse_expression(f"{name}(t - 1)*{name}", Scope(signals=[name]))
    assert delayed == sp.Function(name)(t - 1) * sp.Function(name)(t)


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ("beta S I", "beta*S*I"),
        ("-β S(t - τ) I - 2 gamma I", "-β*S(t - τ)*I - 2*gamma*I"),
        ("2beta(S + I)(S - I)", "2*beta*(S + I)*(S - I)"),
        ("betaSI", "beta*S*I"),
        ("βSI", "beta*S*I"),
        ("gama*I", "did you mean 'gamma'"),
        ("epx(S)", "did you mean 'exp'"),
        ("np.exp(S)", "drop the 'np.'"),
        ("I_tau", "I(t - tau)"),
        ("e^S", "exp(x)"),
        ("0,5*S", "decimals with a point"),
        ("I(t - 0,5)", "decimals take a point"),
        ("1 000*S", "write it as 1000"),
        ("1.2.3", "malformed number"),
        ("S[t - tau]", "round brackets"),
        ("S²(t - tau)", "put the power last"),
        ("S³^2", "put the power last"),
    ],
)
def test_a_slip_is_answered_with_its_fix(text, fix):
    with pytest.raises(InputError) as caught:
        parse(text)
    assert fix in str(caught.value)


@pytest.mark.parametrize(
    ("text", "column"),
    [("S + * I", 5), ("(S + I", 7), ("S + I)", 6), ("", 1), ("S $ I", 3), ("S.real", 2)],
)
def test_a_syntax_error_is_pointed_at(text, column):
    with pytest.raises(InputError, match="syntax error") as caught:
        parse(text)
    *_, excerpt, caret = str(caught.value).split("\n")
    assert excerpt == f"    {text}"
    assert caret == f"    {' ' * (column - 1)}^ column {column}"


@pytest.mark.parametrize(
    ("text", "scope"),
    [
        ("S'(t - tau)", "neutral"),
        ("diff(S(t - tau), t)", "neutral"),
        ("dS/dt", "neutral"),
        ("D^0.5 S", "fractional"),
        ("diff(S, t, 0.5)", "fractional"),
        ("diff(S, x, 2)", "spatial"),
        ("∇²S", "spatial"),
        ("S_xx", "spatial"),
        ("S(t, 1)", "spatial"),
        ("integral(S)", "gamma_delay"),
    ],
)
def test_other_kinds_of_equation_are_named(text, scope):
    with pytest.raises(OutOfScopeError, match=scope):
        parse(text)


@pytest.mark.parametrize(
    "text", ["S/0", "log(0)", "log(S, 0)", "log(S, 1)", "tan(pi/2)", "sqrt(-1)", "mod(S, 0)"]
)
def test_values_must_be_real_and_finite(text):
    with pytest.raises(InputError, match=r"not finite|real"):
        parse(text)


@pytest.mark.parametrize(
    "text",
    [
        "9**9**9**9", "1e999", "1e-999", "1e-200*1e-200*S", "1" * 5000, "2^(S + 10^9)",
        "((2*S)^1000)^1000", "exp(exp(exp(exp(9))))", "exp(10^15*log(2))",
        "exp(1)^(10^15*log(2*S))", "1e300*" * 5000 + "S", "(" * 5000 + "S" + ")" * 5000,
        "-" * 5000 + "S", "~" * 5000 + "S", "S^" * 5000 + "S",
        "(1 if " * 25 + "S" + "<I else S+t)" * 25,
        "S+" * limits.EXPRESSION_NODES + "S",
    ],
    ids=lambda text: text[:24],
)  # fmt: skip
def test_limits(text):
    with pytest.raises(InputError, match="limit"):
        parse(text)


def test_python_is_never_run(tmp_path):
    for text in (f"open('{tmp_path}/made', 'w')", "S.__class__", "lambda: 1", "exit(1)"):
        with pytest.raises(InputError):
            parse(text)
    assert not list(tmp_path.iterdir())
