"""Bounds, positivity and Lyapunov functionals."""

import random

import pytest
import sympy as sp
from support import model_path

import hopfgen
from hopfgen.codegen.models import seir_incidence
from hopfgen.codegen.qualitative.signs import Prover

t, s, u, tau = sp.symbols("t s u tau")
S, E, I, R, Q, F, x, y = sp.symbols("S E I R Q F x y", cls=sp.Function)
A, Pi, K, r, d, a, b, p, mu, sigma, gamma, alpha, beta = sp.symbols(
    "A Pi K r d a b p mu sigma gamma alpha beta"
)
tau1, tau2, kappa, beta_E, beta_I = sp.symbols("tau1 tau2 kappa beta_E beta_I")
INCIDENCE_TAIL = " + E + (sigma + mu)/sigma*I + mu*integral(E(s), s, t - tau, t)"


def assumptions(exposition, key):
    (finding,) = (f for f in exposition.to_dict()["findings"] if f["key"] == key)
    assert finding["status"] == "proved"
    return finding["assumptions"]


@pytest.mark.parametrize(
    ("name", "terms", "bound"),
    [
        ("seir_latent", {-F(t - tau)}, Pi / mu),
        ("seir_logistic", {-F(t - tau)}, K * (r - mu) / r),
        ("seir_incidence", {-sigma * E(t - tau)}, A / mu),
        ("seis", {-gamma * I(t - tau)}, A / d),
        ("siqr", {-F(t - tau1), -gamma * I(t - tau2), -p * Q(t - tau2)}, A / d),
    ],
)
def test_each_paper_has_a_delayed_loss_and_a_conditional_bound(derived, name, terms, bound):
    exposition = derived(name)
    orthant = exposition.findings["orthant"]
    assert (orthant.status, set(orthant.terms)) == ("refuted", terms)
    assert sp.cancel(exposition["population.bound"] - bound) == 0
    assert "I >= 0" in assumptions(exposition, "bound")

    model = exposition.model
    state = next(value.name for value, number in orthant.example.items() if number == 0)
    parameters = {sp.Symbol(key): value for key, value in model.parameters.items()}
    assert min(orthant.example.values()) == 0
    assert model.equations[state].xreplace({**parameters, **orthant.example}) < 0


@pytest.mark.parametrize(
    ("equation", "parameters", "status", "conditions"),
    [
        ("b*x*(1 - x(t - tau))", {}, "proved", ()),
        ("(1 - b)*x(t - tau) - x", {"b": 0.5}, "proved", (b <= 1,)),
        ("(1 - b)*x(t - tau) - x", {"b": 2}, "refuted", ()),
        ("1 + b*cos(t) - x", {"b": 0.5}, "proved", (b <= 1,)),
        ("1 + b*cos(t) - x", {"b": 2}, "refuted", ()),
        ("-x(t - tau)", {"tau": 0}, "not decided", ()),
        ("exp(x(t - tau)) - 1 - x(t - tau)", {}, "not decided", ()),
    ],
)
def test_orthant(invent, equation, parameters, status, conditions):
    model = invent({"x": equation}, {"b": 1, "tau": 1} | parameters)
    finding = hopfgen.derive(model).findings["orthant"]
    assert (finding.status, finding.assumptions) == (status, conditions)


def test_a_jump_can_break_positivity_and_the_bound(invent):
    model = invent({"x": "1 - x"}, {}, jumps=[hopfgen.Jump(1, {"x": "x - 5"})])
    assert {f.status for f in hopfgen.derive(model).findings.values()} == {"not decided"}


def test_the_bound_takes_the_lowest_death_rate(invent, derived):
    model = invent({"x": "A - a*x - x*y", "y": "x*y - b*y"}, {"A": 1, "a": 2, "b": 1})
    exposition = hopfgen.derive(model)
    assert exposition["population.bound"] == A / b
    assert assumptions(exposition, "bound") == ["x >= 0", "b <= a"]
    assert derived("hutchinson").findings["bound"].status == "not decided"
    assert derived("closed_sirs")["population.derivative"] == 0


def test_the_bound_with_an_undefined_removal(invent):
    equations = {"S": "A - mu*S - S*I", "I": "S*I - mu*I - g(I)"}
    exposition = hopfgen.derive(invent(equations, {"A": 1, "mu": 1}, functions=["g"]))
    assert exposition["population.bound"] == A / mu
    assert assumptions(exposition, "bound") == ["g(I) >= 0"]


def test_r0_below_one_is_not_always_enough(derived):
    assert assumptions(derived("seir_latent"), "threshold") == []
    assert assumptions(derived("seir_logistic"), "threshold") == ["mu < r"]
    refuted = hopfgen.derive("seir_incidence", parameters={"beta": 1e-6}).findings["threshold"]
    assert refuted.status == "refuted"
    assert float(refuted.example[tau]) == pytest.approx(3.1703, abs=1e-4)  # tests/reference


def test_the_functional_of_seir_latent():
    text = "R0*E + beta*beta_I/k2*I + R0*integral(F(s), s, t - tau, t)"
    exposition = hopfgen.derive("seir_latent", lyapunov=text)
    force, total = beta * (beta_E * E(t) + beta_I * I(t)), S(t) + E(t) + I(t) + R(t)
    published = force * (exposition.expand("R0") * S(t) / total - 1)
    assert sp.cancel(exposition.expand("lyapunov.derivative") - published) == 0
    signs = ["S >= 0", "E >= 0", "I >= 0", "R >= 0"]
    assert assumptions(exposition, "lyapunov.derivative") == [*signs, "R0 <= 1"]
    assert exposition.findings["lyapunov.derivative.as_set"].status == "refuted"  # R0 is 3.1
    kept = exposition.findings["lyapunov.signs"]
    assert (kept.status, kept.terms) == ("refuted", (-F(t - tau),))


def test_the_functional_of_seir_incidence_rests_on_a_sign_that_the_model_breaks():
    functional = (
        sp.Integral(1 - A / (mu * u), (u, A / mu, S(t)))
        + E(t)
        + (sigma + mu) / sigma * I(t)
        + mu * sp.Integral(E(t + s), (s, -tau, 0))
    )
    exposition = hopfgen.derive("seir_incidence", parameters={"beta": 1e-6}, lyapunov=functional)
    rate = (mu + sigma) * (mu + gamma) / sigma
    published = mu * (1 - A / (mu * S(t))) * (A / mu - S(t))
    published += rate * I(t) * (exposition.expand("R0") / (1 + alpha * I(t)) - 1)
    assert sp.cancel(exposition.expand("lyapunov.derivative") - published) == 0
    assert assumptions(exposition, "lyapunov.derivative") == ["S >= 0", "I >= 0", "R0 <= 1"]
    assert "E >= 0" in assumptions(exposition, "lyapunov.functional")
    assert exposition.findings["lyapunov.functional.E"].example[E(t)] < 0
    kept = exposition.findings["lyapunov.signs"]
    assert (kept.status, kept.terms) == ("refuted", (-sigma * E(t - tau),))


def test_with_any_incidence_it_needs_the_hypotheses_of_the_paper():
    model = seir_incidence.model(sp.Function("f"))
    text = "integral(1 - f_I(S_dfe, 0)/f_I(u, 0), u, S_dfe, S)" + INCIDENCE_TAIL
    hypotheses = ["f(S, I) <= f_I(S, 0)*I", "(S - S_dfe)*(f_I(S, 0) - f_I(S_dfe, 0)) >= 0"]
    exposition = hopfgen.derive(model, lyapunov=text, assume=hypotheses)
    assert {"I >= 0", "R0 <= 1"} <= set(assumptions(exposition, "lyapunov.derivative"))
    assert "E >= 0" in assumptions(exposition, "lyapunov.functional")
    without = hopfgen.derive(model, lyapunov=text, assume=hypotheses[1:])
    assert without.findings["lyapunov.derivative"].status == "not decided"


@pytest.fixture
def scalar(invent):
    return invent({"x": "-a*x + b*x(t - tau)"}, {"a": 2, "b": 1, "tau": 1})


def test_krasovskii_needs_no_sign_of_the_state(scalar):
    exposition = hopfgen.derive(scalar, lyapunov="x^2 + a*integral(x(s)^2, s, t - tau, t)")
    assert assumptions(exposition, "lyapunov.functional") == []
    (condition,) = exposition.findings["lyapunov.derivative"].assumptions
    assert condition.subs({a: 2, b: 2})
    assert not condition.subs({a: 2, b: 2.1})


def test_a_wrong_functional_is_refuted(scalar):
    finding = hopfgen.derive(scalar, lyapunov="x^2").findings["lyapunov.derivative"]
    assert finding.status == "refuted"
    assert (x(t) * (-2 * x(t) + x(t - tau))).xreplace(finding.example) > 0


@pytest.mark.parametrize(
    ("functional", "expected"),
    [
        ("integral(x(t - s), s, 0, tau)", x(t) - x(t - tau)),
        (
            "integral(integral(x(u)^2, u, s, t), s, t - tau, t)",
            tau * x(t) ** 2 - sp.Integral(x(u) ** 2, (u, t - tau, t)),
        ),
        (
            "integral(exp(a*(s - t))*x(s), s, t - tau, t)",
            x(t)
            - sp.exp(-a * tau) * x(t - tau)
            - a * sp.Integral(sp.exp(a * (s - t)) * x(s), (s, t - tau, t)),
        ),
        ("x - 1 - log(x)", (1 - 1 / x(t)) * (b * x(t - tau) - a * x(t))),
    ],
)
def test_leibniz_rule(scalar, functional, expected):
    found = hopfgen.derive(scalar, lyapunov=functional)["lyapunov.derivative"]
    assert sp.simplify(found - expected) == 0


def test_a_region_may_be_assumed(invent):
    equations = {"S": "A - mu*S - b*S*I", "I": "b*S*I - (mu + gamma)*I"}
    model = invent(equations, {"A": 1, "mu": 1, "b": 1, "gamma": 1}, infected=["I"])
    assert hopfgen.derive(model, lyapunov="I").findings["lyapunov.derivative"].status == "refuted"
    inside = hopfgen.derive(model, lyapunov="I", assume="S <= S_dfe")
    assert assumptions(inside, "lyapunov.derivative") == ["I >= 0", "R0 <= 1", "S <= S_dfe"]
    assert inside.findings["lyapunov.signs"].status == "proved"


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["integral(x, s, t - tau, t)"], "a bare x means x(t)"),
        (["integral(x(s), s)"], "integral(integrand, variable, from, to)"),
        (["s*integral(x(s), s, t - tau, t)"], "s is used outside its integral"),
        (["integral(x(r), r, t - tau, t)"], "r cannot be a variable of integration"),
        (["x(t + 1)"], "lies in the future"),
        (["r"], "does not depend on any state"),
        (["__import__('os')"], "the functional:"),
        (["x", "--assume", "x + 1"], "expected an inequality"),
    ],
)
def test_bad_functionals(cli, arguments, complaint):
    completed = cli("derive", model_path("hutchinson"), "--lyapunov", *arguments)
    assert completed.status == 2
    assert complaint in completed.err


def test_whatever_is_proved_holds_at_random_points():
    generator = random.Random(1)
    leaves = [x(t), y(t), a, b, sp.S.One, sp.Integer(2)]
    builders = [
        sp.Add, sp.Mul, sp.Max, sp.Min, lambda v, w: v - w, lambda v, w: (v - w) ** 2,
        lambda v, w: v / (1 + w**2), lambda v, w: v + sp.cos(w), lambda v, w: v * sp.tanh(w),
        lambda v, w: v - sp.log(1 + w**2),
    ]  # fmt: skip

    def tree(depth):
        if not depth:
            return generator.choice(leaves)
        return generator.choice(builders)(tree(depth - 1), tree(generator.randrange(depth)))

    prover, checked = Prover({a: sp.S.One, b: sp.Integer(2)}, ["x"]), 0
    for expression in (tree(2) for _ in range(120)):
        conditions = prover.nonnegative(expression)
        for _ in range(6 * (conditions is not None)):
            point = {leaf: sp.Float(generator.expovariate(0.5)) for leaf in (x(t), a, b)}
            point[y(t)] = sp.Float(generator.gauss(0, 3))
            if all(condition.xreplace(point) >= 0 for condition in conditions):
                assert expression.xreplace(point) >= -1e-9, expression
                checked += 1
    assert checked > 150
