"""The derivation as text, LaTeX, Markdown and JSON."""

import re
import shutil
import subprocess

import pytest
import sympy as sp
from support import model_path

import hopfgen
from hopfgen.codegen.exposition import Statement
from hopfgen.codegen.exposition.breaking import LINE_WIDTH, width
from hopfgen.codegen.latex import escape_text, name_latex
from hopfgen.generated import BUNDLED

HOSTILE = r"<script>x</script> \input{other} 100% $_^ & é β 中"
needs_pdflatex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


def typeset(exposition, folder):
    (folder / "pages.tex").write_text(exposition.latex(standalone=True), encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "pages.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout[-2000:]
    return done.stdout


@needs_pdflatex
@pytest.mark.parametrize("name", [*BUNDLED, "awkward"])
def test_no_formula_runs_off_the_page(derived, name, tmp_path):
    assert "Overfull" not in typeset(derived(name), tmp_path)


@needs_pdflatex
def test_names_and_descriptions_stay_text(invent, tmp_path):
    equations = {r"\end x": r"-`a$b`*`\end x`(t - τ) - é*`\end x`**2"}
    model = invent(equations, {"a$b": 1, "τ": 1, "é": 0.25}, description=HOSTILE, name=HOSTILE)
    exposition = hopfgen.derive(model)
    assert r"\input" not in exposition.latex()
    assert "<script>" not in exposition._repr_markdown_()
    assert HOSTILE in str(exposition)
    assert "Overfull" not in typeset(exposition, tmp_path)


def test_escapes():
    assert escape_text("a_b & \\x é") == r"a\_b \& \textbackslash{}x \'{e}"
    assert [name_latex(name) for name in ("beta_E", "τ₁", "rate")] == [
        r"\beta_{E}",
        r"\tau_{1}",
        r"\mathrm{rate}",
    ]


@pytest.mark.parametrize(
    "wrap",
    [lambda s: s, lambda s: -s / (1 + s), sp.sqrt, sp.exp, sp.Abs, lambda s: 3 * s**2 * (s + 2)],
)
def test_long_formulas_break_without_losing_a_term(wrap):
    terms = sp.symbols("x10:50")
    formula = wrap(sp.Add(*terms))
    lines = Statement(sp.Symbol("y"), "=", formula).lines
    assert len(lines) > 1
    assert max(map(width, lines)) <= LINE_WIDTH
    assert all(line.count(r"\left") == line.count(r"\right") for line in lines)
    assert len(re.findall(r"x_\{\d+\}", " ".join(lines))) == 40 * formula.count(terms[0])


def test_decimals_are_printed_as_they_were_written(invent):
    assert "x' = -0.263*x" in str(hopfgen.derive(invent({"x": "-0.263*x"}, {})))


def test_a_notebook_gets_mathematics(derived):
    hutchinson = derived("hutchinson")
    assert "g_{21}" in hutchinson["c1"]._repr_latex_()
    assert hutchinson.step("mu2")._repr_latex_().startswith(r"$$\begin{aligned} & \mu_{2} =")
    assert "## The normal form at a Hopf point" in hutchinson._repr_markdown_()


def test_command_line(cli, tmp_path):
    model = model_path("hutchinson")
    document = cli("derive", model, "--json").json
    assert (document["vary"], document["quantities"]["beta2"]) == (["tau"], "2*re(c1)")
    assert {"key": "orthant", "status": "proved"}.items() <= document["findings"][0].items()

    shown = cli("derive", model, "--show", "c1", "--show", "equilibrium").out
    assert "c1 = " in shown
    assert "x_eq1 = 1" in shown
    assert "mu2" not in shown

    assert cli("derive", model, "-o", tmp_path / "a.tex").out == ""
    assert (tmp_path / "a.tex").read_text() == cli("derive", model, "--latex").out


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--show", "g200"], "did you mean 'g20'"),
        (["--vary", "x"], "unknown parameter 'x'"),
        (["--set", "rr=1"], "unknown parameter 'rr'"),
        (["--assume", "r < 1"], "give one with `lyapunov`"),
        (["-o", "missing/a.txt"], "missing"),
    ],
)
def test_bad_command_lines(cli, arguments, complaint):
    completed = cli("derive", model_path("hutchinson"), *arguments)
    assert (completed.status, completed.out) == (2, "")
    assert complaint in completed.err


def test_the_disease_free_state_is_not_listed_as_endemic(invent):
    equations = {"S": "1 - S - b*exp(-I)*S*I", "I": "b*exp(-I)*S*I - I"}
    exposition = hopfgen.derive(invent(equations, {"b": 3}, infected=["I"]))
    (infected,) = exposition["endemic.equation"].free_symbols - {sp.Symbol("b")}
    assert exposition["endemic.equation"].subs(infected, 0) != 0
    assert "endemic.root1" not in exposition
    assert "elay" not in str(exposition)


@pytest.mark.parametrize(
    ("rate", "varied"),
    [("exp(-a)*x(t - a) - x*x(t - b)", "b"), ("x*(a - gamma_delay(x, b, 2))", "b")],
)
def test_the_delay_varied_by_default_is_that_of_analyze(invent, rate, varied):
    exposition = hopfgen.derive(invent({"x": rate}, {"a": 1, "b": 2}))
    assert exposition.vary == (varied,)
    assert "mu2" in exposition


def test_the_total_is_not_confused_with_a_parameter_called_n(invent):
    exposition = hopfgen.derive(invent({"x": "N - x", "y": "x - 2*y"}, {"N": 1}))
    assert "N_total = x + y" in str(exposition)
