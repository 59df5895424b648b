import pytest
from support import model_path

from hopfgen.cli import build_parser
from hopfgen.generated import BUNDLED

HOPF_KEYS = {
    "value", "omega", "equilibrium", "dlambda", "q", "g20", "g11", "g02", "g21", "c1", "l1",
    "mu2", "beta2", "T2", "criticality", "unstable_after",
}  # fmt: skip


def test_analyze_prints_the_documented_json(cli):
    result = cli("analyze", "seis", "--set", "τ=6", "--range", 0, 30, "--json").json
    disease_free, endemic = result["equilibria"]
    assert disease_free["state"] == {"S": 500, "E": 0, "I": 0}
    assert (endemic["stable"], endemic["unstable_roots"]) == (False, 2)
    assert endemic["rightmost"][0] > 0
    assert all(point.keys() >= HOPF_KEYS for point in result["hopf"])
    assert [p["value"] for p in result["hopf"]] == pytest.approx([5.5139106096, 22.7444958835])
    assert result["hopf"][0]["q"][0] == [1, 0]


def test_a_bare_analysis_reads_as_words(cli):
    text = cli("analyze", "seis").out
    for phrase in (
        "R0 = 443.8",
        "stable from 0 to 5.51391",
        "subcritical",
        "unstable for every delay",
    ):
        assert phrase in text
    assert len(text.splitlines()) < 25


def test_a_model_without_delay_has_equilibria_and_null_r0(cli):
    result = cli("analyze", model_path("brusselator"), "--json").json
    assert (result["R0"], result["hopf"], result["equilibria"][0]["stable"]) == (None, [], True)


def test_a_python_file_may_print_without_spoiling_the_json(cli, tmp_path):
    (tmp_path / "logistic.py").write_text(
        "import sympy as sp, hopfgen\nprint('hello')\n"
        "t, r, tau = sp.symbols('t r tau'); x = sp.Function('x')\n"
        "rate = r*x(t)*(1 - x(t - tau))\n"
        "model = hopfgen.Model({x: rate}, {r: 2, tau: 1}, {x: 1}, nonnegative=True)"
    )
    result = cli("analyze", tmp_path / "logistic.py", "--json").json
    assert (result["model"], result["hopf"][0]["omega"]) == ("logistic", pytest.approx(2))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("analyze sies", "did you mean 'seis'"),
        ("analyze nowhere/model.toml", "does not exist"),
        ("analyze seis --set tua=1", "did you mean 'tau'"),
        ("analyze seis --set tau", "NAME=VALUE"),
        ("analyze seis --set tau=nan", "not a finite number"),
        ("analyze seis --set tau=-1e-3", "future"),
        ("analyze seis --set S=1", "history.S"),
        ("analyze seis --set F=1", "defined from other names"),
        ("analyze seis --vary delay", "unknown parameter"),
        ("analyze seis --range 5 1", "must rise"),
        ("analyze seis --range -1e-1 1", "negative"),
        ("analyze seis --range 0 inf", "not a finite number"),
        ("analyse seis", "invalid choice"),
        ("", "required"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, arguments, message):
    completed = cli(*arguments.split())
    assert (completed.status, completed.out) == (2, "")
    assert message in completed.err
    assert completed.err.count("\n") == 1


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_overflow_exits_1_with_advice(cli):
    completed = cli("analyze", "seir_logistic", "--set", "beta=1e300", "--set", "beta_I=1e12")
    assert (completed.status, completed.out) == (1, "")
    assert "extremely large or small" in completed.err


def test_list_names_the_bundled_models(cli):
    assert tuple(model["name"] for model in cli("list", "--json").json["models"]) == BUNDLED


def test_every_command_has_json_and_examples():
    (subcommands,) = [action for action in build_parser()._actions if action.choices]
    for name, parser in subcommands.choices.items():
        assert "--json" in parser.format_help()
        assert f"examples:\n  hopfgen {name}" in parser.format_help()
