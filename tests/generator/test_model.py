import numpy as np
import pytest
import sympy as sp
from support import system

import hopfgen
from hopfgen import InputError, Model, OutOfScopeError, gamma_delay, limits
from hopfgen.codegen.budget import within_budget
from hopfgen.codegen.derivation import Derivation
from hopfgen.codegen.equations import Equations
from hopfgen.codegen.models import seir_incidence
from hopfgen.codegen.pipeline import generate

t, tau, r, z = sp.symbols("t tau r z")
x, y = sp.symbols("x y", cls=sp.Function)


def scalar(rate, **options):
    defaults = {"equations": {x: rate}, "parameters": {r: 1, tau: 2}, "history": {x: 1}}
    return Model(**defaults | options)


def test_delays_are_read_from_the_equations():
    model = scalar(x(t - tau) + x(-tau + t) * x(t - 2 * tau) + x(t - 3) + x(t))
    assert set(model.lags) == {tau, 2 * tau, 3}
    assert scalar(-x(t)).lags == ()


def test_keys_and_symbols_may_take_any_usual_form():
    time, rate = sp.Symbol("t", real=True), sp.Symbol("r", positive=True)
    u = sp.Function("x", positive=True)
    for key in (u, u(time), u(time).diff(time), "x", sp.Symbol("x")):
        model = Model({key: -rate * u(time - 1.5)}, {"r": np.float32(2)}, {u: np.int64(1)})
        assert model.equations == {"x": -r * x(t - sp.Rational(3, 2))}


def test_a_definition_can_be_delayed_and_can_use_later_ones():
    model = scalar("F(t - tau)", define={"F": "G(t - 1)*t", "G": "x**2"})
    assert model.equations["x"] == x(t - tau - 1) ** 2 * (t - tau)


def test_a_parameter_given_by_others_follows_them():
    model = scalar("b*x", parameters={"r": 1, "b": "2*r"})
    assert (model.parameters, model.equations["x"]) == ({"r": 1}, 2 * r * x(t))


@pytest.mark.parametrize(
    ("rate", "options", "error", "message"),
    [
        (sp.Symbol("tua") * x(t), {}, InputError, "unknown name 'tua'; did you mean 'tau'"),
        (y(t - 1), {}, InputError, "unknown state 'y'"),
        (x(t + 1), {}, InputError, "future"),
        (x(t + tau), {}, InputError, "future"),
        (x(t - tau), {"parameters": {tau: -1}}, InputError, "negative"),
        (x(t), {"history": {}}, InputError, "no history for x"),
        (x(t), {"history": {x: x(t)}}, InputError, "history of x.*uses a state"),
        (x(t), {"history": {x: 1, y: 1}}, InputError, "unknown state 'y'"),
        (x(t), {"parameters": {r: float("nan")}}, InputError, "parameter r.*not a finite"),
        (x(t), {"parameters": {r: sp.oo}}, InputError, "not finite"),
        (x(t), {"parameters": {r: True}}, InputError, "expected a number"),
        (x(t), {"parameters": {"x": 1}}, InputError, "declared twice"),
        (x(t), {"parameters": {"t": 1}}, InputError, "t is time"),
        (x(t), {"infected": ["X"]}, InputError, "did you mean 'x'"),
        (x(t), {"define": {"a": "b", "b": "a"}}, InputError, "circle"),
        (sp.I * x(t), {}, InputError, "imaginary unit"),
        (sp.besselj(0, x(t)), {}, InputError, "besselj is not supported"),
        (sp.Piecewise((1, t < 1)), {}, InputError, "last branch"),
        (x(t - tau).diff(t), {}, OutOfScopeError, "neutral"),
        (x(t).diff(t), {}, OutOfScopeError, "neutral"),
        (x(t, z).diff(z, 2), {}, OutOfScopeError, "spatial"),
        (sp.Derivative(x(t), (t, r)), {}, OutOfScopeError, "fractional"),
        (sp.Integral(x(z), (z, t - 1, t)), {}, OutOfScopeError, "gamma_delay"),
        (gamma_delay(x(t), tau, 2.5), {}, InputError, "whole number"),
        (gamma_delay(x(t), tau, 2), {"parameters": {tau: 0}}, InputError, "must be positive"),
        (x(t), {"equations": {}}, InputError, "no equations"),
    ],
)
def test_bad_models_are_refused_with_the_cause(rate, options, error, message):
    with pytest.raises(error, match=message):
        scalar(rate, **options)


def test_limits_on_states_delays_and_growth():
    names = [f"x{i}" for i in range(limits.STATES + 1)]
    with pytest.raises(InputError, match="201 states; the limit is 200"):
        Model(dict.fromkeys(names, 0), {}, dict.fromkeys(names, 0))
    with pytest.raises(InputError, match="delays; the limit is 500"):
        scalar(sp.Add(*(x(t - k) for k in range(1, limits.DELAYS + 2))))
    doubling = {f"f{k + 1}": f"sin(f{k}) + cos(f{k})" for k in range(60)}
    with pytest.raises(InputError, match="limit"):
        scalar("f60", define={"f0": "x"} | doubling)


def test_any_incidence_function():
    model = seir_incidence.model(lambda s, i: r * s * i**2, {r: 1})
    assert model.equations["S"].has(r * sp.Function("S")(t) * sp.Function("I")(t) ** 2)
    assert "alpha" not in model.parameters
    with pytest.raises(InputError, match="leaves f undefined"):
        hopfgen.load(seir_incidence.model(sp.Function("f")))


def test_user_text_never_becomes_code():
    pyx = generate(system("awkward").model, standalone=True).pyx
    code = pyx[pyx.index("cdef void") :]
    assert [word for word in ("lambda", "beta", "import os", "awkward") if word in code] == []
    assert "\nimport os" not in pyx
    assert pyx.isascii()


def test_gamma_delay_has_the_exact_hopf_point_and_history():
    rate = "r*x*(1 - gamma_delay(x, tau, 2))"
    model = hopfgen.load(scalar(rate, history={x: "exp(t)"}, nonnegative=True))
    model = model.with_parameters(tau=4)
    # l (1 + l tau/2)**2 + r = 0 has the roots +-2i/tau at r tau = 4.
    roots = model.roots({"x": 1, "x_stage1": 1, "x_stage2": 1})
    assert roots[0] == pytest.approx(0.5j, abs=1e-14)
    assert model.compiled.kernels.initial(model.values) == pytest.approx([1, 1 / 3, 1 / 9])
    assert [point.value for point in model.hopf("tau", (0, 10))] == pytest.approx([4], rel=1e-10)
    with pytest.raises(InputError, match="mean"):
        model.with_parameters(tau=0)


def test_conserved_totals_may_weigh_states_by_parameters():
    model = Model({x: y(t - tau) - x(t), y: r * (x(t) - y(t - tau))}, {r: 2, tau: 1}, {x: 1, y: 1})
    equations = Equations(model)
    (total,) = Derivation(equations).totals
    assert [equations.readable(weight) for weight in total.weights] == [r, 1]


def test_symbolic_work_stops_at_its_budget():
    def endless():
        while True:
            pass

    with pytest.raises(TimeoutError):
        within_budget(endless, 0.01)
    assert within_budget(lambda: 7, 5) == 7


def test_elimination_past_its_budget_goes_numeric(monkeypatch):
    monkeypatch.setattr(limits, "SYMBOLIC_SECONDS", 0.0)
    names = [f"x{i}" for i in range(30)]
    crowding = " - ".join(names)
    rates = {name: f"{name}*({i} - {crowding} - {name})" for i, name in enumerate(names)}
    model = Model(rates, {}, dict.fromkeys(names, 1))
    assert "budget" in Derivation(Equations(model)).elimination


def test_a_state_called_like_a_product_is_remarked_on():
    assert "write x*(1 - x)" in generate(scalar("x(1 - x)"), standalone=False).pyx
    assert system("state_dependent").compiled.layout.notes == ()
