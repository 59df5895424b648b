import pytest
import sympy as sp
from support import TESTS

from hopfgen import InputError, Jump, Model, OutOfScopeError, gamma_delay, limits
from hopfgen.codegen.model_files import from_toml, read_model, to_toml, with_values
from hopfgen.codegen.models import bundled_model
from hopfgen.generated import BUNDLED

CLEAN = """\
# Größe
infected = ["I"]

[parameters]
beta = 0.5
tau = 2
shift = -1e-3

[equations]
S = "shift - beta*S*I(t - tau)"
I = "beta*S*I(t - tau) - I"

[history]
S = 0.9
I = 0.1
"""
PYTHON = """\
from dataclasses import dataclass
import hopfgen

@dataclass
class Größe:
    value: "float" = 0.5

model = hopfgen.Model({"x": "-a*x(t - 1)"}, {"a": Größe().value}, {"x": 1})
"""


def facts(model):
    kept = (
        "written",
        "parameters",
        "states",
        "infected",
        "nonnegative",
        "functions",
        "description",
    )
    return {name: getattr(model, name) for name in kept}


def assert_round_trip(model):
    text = to_toml(model)
    again = from_toml(text)
    assert facts(again) == facts(model)
    assert to_toml(again) == text


@pytest.mark.parametrize("path", sorted((TESTS / "models").glob("*.toml")), ids=lambda p: p.stem)
def test_model_files_survive_a_round_trip(path):
    assert_round_trip(read_model(path))


@pytest.mark.parametrize("name", BUNDLED)
def test_bundled_models_survive_a_round_trip(name):
    assert_round_trip(bundled_model(name))


def test_every_construct_survives_a_round_trip():
    t, a, b, tau = sp.symbols("t a b tau")
    x, y, F, f = sp.symbols("x y F f", cls=sp.Function)
    smooth = sp.erf(x(t)) + sp.atanh(y(t)) ** -a + sp.E**a + sp.pi / 3 + sp.sqrt(2) / sp.sqrt(x(t))
    kinked = sp.Max(x(t), 0.3) * sp.Heaviside(t - 1, 1) - sp.Mod(t, 7) * sp.Abs(sp.floor(y(t)))
    switch = sp.Piecewise((a, (t < 1) | ((t >= 2) & (x(t) > b))), (-0.25 / x(t), True))
    model = Model(
        {
            x: sp.Mul(-2, a + b, F(t - tau)) + smooth + gamma_delay(x(t) * y(t), tau, 3),
            y: kinked + switch + f(x(t), y(t - 0.1 - y(t) ** 2)) + 1.234567890123e-300 * x(t),
        },
        {a: 0.1, b: 1 / 3, tau: 1e-7, "twice": 2 * a},
        {x: sp.Rational(1, 3), y: sp.exp(t / 10)},
        initial={y: a / b},
        define={F: x(t) / (1 + y(t))},
        infected=[y],
        new_infections={y: switch},
        nonnegative=False,
        jumps=[Jump(0, {x: x(t) + 1}, every=tau, until=10), Jump(a, {y: 0})],
        description='a "b" \u2212 \u201cc\u201d # d\n\\ \'\'\' """ τ = 1',
    )
    assert_round_trip(model)


@pytest.mark.parametrize(
    "name",
    [
        "E", "I", "N", "Q", "gamma", "lambda", "pi", "π", "double", "exp", "sqrt", "Max", "acos",
        "True", "Piecewise", "if", "and", "x'", "dx/dt", "a b", "a.b", "2x", "e1", "x²", "name",
        'q"#', "R₀", "\\alpha_{1}",
    ],
)  # fmt: skip
@pytest.mark.parametrize("is_state", [False, True])
def test_any_name_survives_a_round_trip(name, is_state):
    t, u = sp.Symbol("t"), sp.Function("u")
    value = sp.Function(name)(t - 1) if is_state else sp.Symbol(name)
    rate = sp.Piecewise((sp.exp(value) * sp.pi, t < 1), (sp.Max(sp.sqrt(value), u(t)), True))
    states = {"u": rate} | ({name: -u(t)} if is_state else {})
    assert_round_trip(Model(states, {} if is_state else {name: 2}, dict.fromkeys(states, 1)))


def test_decimals_are_written_as_they_were_typed():
    model = Model({"x": "0.35*x(t - 0.3) - 1e-9/x + x/3"}, {}, {"x": 1})
    assert 'x = "x/3 + 0.35*x(t - 0.3) - 1e-09/x"' in to_toml(model)


def test_values_replace_defaults():
    model = with_values(from_toml(CLEAN), {"β": 0.7, "history.I": 0.2})
    assert model.parameters["beta"] == 0.7
    assert model.written.history["I"] == sp.Rational(1, 5)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("-", "\u2212"),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace('= "', "= \u201c").replace('"\n', "\u201d\n"),
        CLEAN.replace('= "', "= \u2018").replace('"\n', "\u2019\n"),
        CLEAN.replace('S = "', "S' = \"").replace('I = "', 'dI/dt = "'),
        CLEAN.replace('S = "', 'S(t) = "').replace('I = "', '"I\'(t)" = "'),
        CLEAN.replace("beta*", "β*").replace("tau)", "τ)"),
        CLEAN.replace("0.5", '"1/2"'),
    ],
)
def test_typed_and_pasted_forms(text):
    assert facts(from_toml(text)) == facts(from_toml(CLEAN))


def test_greek_keys_need_no_quotes():
    assert from_toml(CLEAN.replace("beta =", "β =")).parameters["β"] == 0.5


@pytest.mark.filterwarnings("ignore:.*is not Unicode")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_model_files_in_any_encoding(tmp_path, encoding):
    for name, text in {"m.toml": CLEAN, "m.py": PYTHON}.items():
        (tmp_path / name).write_text(text, encoding, newline="\r\n")
    assert facts(read_model(tmp_path / "m.toml")) == facts(from_toml(CLEAN))
    assert read_model(tmp_path / "m.py").parameters == {"a": 0.5}


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (
            "beta*S*I(t - tau) - I",
            "bta*S",
            "equation of I: unknown name 'bta'; did you mean 'beta'",
        ),
        ("beta*S*I(t - tau) - I", "beta S I", r"for a product write beta\*S\*I"),
        ("(t - tau) - I", "(t + tau) - I", "future"),
        ("tau = 2", "tau = -2", "negative"),
        ("I = 0.1", "", "no history for I"),
        ("0.5", "inf", "parameter beta: inf is not a finite"),
        ("0.9", "nan", "history of S: nan is not a finite"),
        ("0.5", "1e-400", "limit on number size"),
        ("0.5", "0,5", r"line 5.*decimal with a point"),
        ("0.5", "1/2", 'goes in quotes: beta = "1/2"'),
        ("tau = 2", "tau = 2\ntau = 3", "tau is given twice"),
        ("[equations]", "[equations]\nS' = 1", "two equations for S"),
        ("[history]", "[histroy]", "did you mean 'history'"),
        ('["I"]', '"I"', "infected must be a list"),
        ("# Größe", "format = 2", "format 2 is not known"),
        ("# Größe", "jumps = [1]", "needs a time"),
        ("0.5", "[" * 5000, "limit"),
        ("beta =", "b." * 20_000 + "c =", "limit"),
        ("0.5", "9" * 5000, "limit"),
        ("[equations]", "[equations]\n" + "".join(f"x{i} = 1\n" for i in range(999)), "limit is"),
        ("- I", "".join(f"+ I(t - {i})" for i in range(limits.DELAYS + 2)), "delays; the limit"),
    ],
    ids=lambda text: text[:16],
)
def test_bad_input_is_named(old, new, complaint):
    with pytest.raises(InputError, match=complaint):
        from_toml(CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "scope"),
    [
        ("- I", "- I'(t - tau)", "neutral"),
        ("# Größe", "order = 0.9", "fractional"),
        ('S = "', '"D^0.9 S" = "', "fractional"),
        ('S = "', '"S(x, t)" = "', "spatial"),
    ],
)
def test_out_of_scope_is_named(old, new, scope):
    with pytest.raises(OutOfScopeError, match=scope):
        from_toml(CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("m.toml", CLEAN.replace("*S*", " S "), "an operator is missing"),
        ("m.toml", "#" * (limits.MODEL_FILE_BYTES + 1), "larger than the limit"),
        ("m.toml", "", "no equations"),
        ("m.py", "x = (", "syntax error on line 1"),
        ("m.py", "\n1/0", "line 2: ZeroDivisionError"),
        ("m.py", "from sympy import *\nI(1)", 'I = Function("I")'),
        ("m.py", "from sympy import *\nbeta*Symbol('x')", 'beta = Symbol("beta")'),
        ("m.py", "x = 1", "variable named `model`"),
    ],
    ids=lambda text: text[:16],
)
def test_the_command_exits_2_with_one_message(cli, tmp_path, name, text, complaint):
    (tmp_path / name).write_text(text, "utf-8")
    completed = cli("analyze", tmp_path / name, "--json")
    assert (completed.status, completed.out) == (2, "")
    assert completed.err.count("hopfgen: error:") == 1
    assert complaint in completed.err
