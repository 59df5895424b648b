"""Derived formulas against the papers' own, against closed forms, and against eigenvalues."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from support import model_path, reference

import hopfgen
from hopfgen.codegen.models import seir_incidence

Pi, A, beta, beta_E, beta_I, mu, sigma, gamma, kappa, alpha, d, a = sp.symbols(
    "Pi A beta beta_E beta_I mu sigma gamma kappa alpha d a"
)
k1, k2 = mu + kappa + sigma, mu + gamma + alpha
R0 = beta * (beta_E * k2 + beta_I * sigma) / (k1 * k2)


def same(left, right):
    return sp.cancel(left - right) == 0


def test_seir_latent_has_the_published_threshold_and_equilibrium(derived):
    latent = derived("seir_latent")
    assert same(latent.expand("R0"), R0)
    assert same(latent.expand("disease_free.S"), Pi / mu)
    scale = Pi / (k1 * k2 * R0 - sigma * alpha)
    assert same(latent.expand("endemic.S"), scale * (k1 * k2 - sigma * alpha) / mu)
    assert same(latent.expand("endemic.E"), scale * k2 * (R0 - 1))
    assert same(latent.expand("endemic.R"), scale * (kappa * k2 + sigma * gamma) * (R0 - 1) / mu)
    assert latent["endemic.I"].has(latent.symbols["R0"] - 1)
    assert same(latent.expand("disease_free.e0"), (k1 * k2) ** 2 * (1 - R0**2))


def test_common_factors_are_pulled_out(derived):
    latent = derived("seir_latent")
    assert latent["characteristic"] == (latent.symbols["lambda"] + mu) * latent.symbols["chi"]
    assert same(latent.expand("m0"), mu * k1 * k2)


def test_siqr_has_a_quadratic_whose_discriminant_is_the_published_threshold(derived):
    siqr = derived("siqr")
    assert siqr["R0"] == 0
    threshold = A**2 * beta / (4 * d * (d + a + sigma + gamma) ** 2)
    assert same(siqr.expand("endemic.discriminant"), (A * beta) ** 2 * (1 - 1 / threshold))
    expected = next(row for row in reference("hopf") if row["model"] == "siqr")["hopf"][0]
    assert float(siqr.evaluate()["endemic.plus"]) == pytest.approx(expected["equilibrium"]["I"])
    values = siqr.evaluate(equilibrium=expected["equilibrium"])
    for state in "SQR":
        assert float(values[f"endemic.{state}"]) == pytest.approx(expected["equilibrium"][state])
    assert {f"case{number}" for number in range(2, 6)} <= {s.key for s in siqr.sections}


def test_an_undefined_incidence_gives_the_saturated_one_as_a_case():
    general = hopfgen.derive(seir_incidence.model(sp.Function("f")))
    assert "R0 = sigma*f_I(A/mu, 0)/(k1*(mu + sigma))" in str(general)
    assert "F_SII = f_SII(S_star, I_star)" in str(general)
    point = next(row for row in reference("hopf") if row["model"] == "seir_incidence")["hopf"][0]
    values = general.evaluate(
        {"tau": point["value"]},
        point["equilibrium"],
        point["omega"],
        functions={"f": lambda S, I: S * I / (10 + 9 * I)},
    )
    assert complex(values["c1"]) == pytest.approx(complex(*point["c1"]), rel=1e-8, abs=0)
    assert abs(values["endemic.equation"]) < 1e-12
    with pytest.raises(hopfgen.InputError, match="f is undefined: give it under `functions`"):
        general.evaluate()["R0"]


def test_equilibria_that_are_not_rational(derived):
    roots = derived("survival").evaluate()
    found = sorted(float(roots[key]) for key in roots if key.startswith("equilibrium.root"))
    assert found == pytest.approx([0, (np.log(60) - 0.2) / 0.001])
    assert any("not rational" in warning for warning in derived("survival").warnings)


def test_a_conserved_total_fixes_the_equilibrium(derived):
    values = derived("closed_sirs").evaluate({"history.S": 1900})
    assert float(values["R0"]) == pytest.approx(0.0005 * 2000 / 0.2)
    assert float(sum(values[f"endemic.{state}"] for state in "SIR")) == pytest.approx(2000)


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ({"H": "b*V*(1 - H) - g*H", "V": "c*H*(1 - V) - m*V"}, np.sqrt(3 * 5 / (2 * 7))),
        ({"S": "1 - S - b*S*H - c*S*V", "H": "b*S*H - g*H", "V": "c*S*V - m*V"}, 3 / 2),
        ({"S": "1 - S", "H": "b*S*H - min(g*H, 9*c)", "V": "H - m*V"}, 3 / 2),
    ],
    ids=["host and vector", "two strains", "capped treatment"],
)
def test_reproduction_numbers(invent, equations, expected):
    model = invent(equations, {"b": 3, "c": 5, "g": 2, "m": 7}, infected=["H", "V"])
    exposition = hopfgen.derive(model)
    assert float(exposition.evaluate()["R0"]) == pytest.approx(expected)
    assert exposition.findings["threshold"].status == "proved"  # without delay it is a theorem


def test_an_ambiguous_split_is_reported_and_can_be_given(invent):
    equations = {"S": "1 - S - b*S*I", "I": "b*S*I + v*I - g*I"}
    parameters = {"b": 3, "v": 1, "g": 2}
    guessed = hopfgen.derive(invent(equations, parameters, infected=["I"]))
    assert any("ambiguous: v*I" in warning for warning in guessed.warnings)
    assert guessed.evaluate()["R0"] == 2
    given = hopfgen.derive(
        invent(equations, parameters, infected=["I"], new_infections={"I": "b*S*I"})
    )
    assert (given.warnings, given.evaluate()["R0"]) == ((), 3)


def companion(invent, degree, delayed=""):
    equations = {f"x{k}": f"x{k + 1}" for k in range(degree - 1)}
    equations[f"x{degree - 1}"] = "".join(f" - c{k}*x{k}" for k in range(degree)) + delayed
    parameters = {f"c{k}": 1 for k in range(degree)}
    return hopfgen.derive(invent(equations, parameters | ({"g": 1, "tau": 1} if delayed else {})))


@pytest.mark.parametrize("degree", [2, 3, 5, 7])
def test_hurwitz_determinants_agree_with_the_roots(invent, degree):
    exposition, generator = companion(invent, degree), np.random.default_rng(degree)
    for trial in range(12):
        pair = complex(generator.uniform(0.1, 1) * (-1) ** trial, generator.uniform(0.5, 3))
        real = -generator.uniform(0.1, 3, degree - 2)
        rising = np.poly([pair, pair.conjugate(), *real]).real[:0:-1]
        values = exposition.evaluate({f"c{k}": c for k, c in enumerate(rising)})
        assert all(values[f"hurwitz{k + 1}"] > 0 for k in range(degree)) == (pair.real < 0)
    rising = np.poly([2j, -2j, *real]).real[:0:-1]
    values = exposition.evaluate({f"c{k}": c for k, c in enumerate(rising)})
    assert float(values["hopf_frequency_squared"]) == pytest.approx(4)


@pytest.mark.parametrize("degree", [3, 4])
def test_critical_points_of_the_auxiliary_polynomial(invent, degree):
    exposition = companion(invent, degree, " - g*x0(t - tau)")
    values = exposition.evaluate({f"c{k}": c for k, c in enumerate([2, 3, 4, 0.5][:degree])})
    slope = np.polyder([1, *(float(values[f"e{k}"]) for k in reversed(range(degree)))])
    keys = ["z_min"] if degree == 3 else ["z1", "z2", "z3"]
    places = [complex(values[key]) for key in keys]
    assert np.abs(np.polyval(slope, places)).max() < 1e-11
    assert len(set(np.round(places, 6))) == len(keys)


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "-a*x(t - tau) - b*x(t - 2*tau) - c*x(t - 3*tau/2) - x**3"},
        {"x": "-a*x(t - tau) + y", "y": "-b*y(t - tau) + z/3", "z": "-c*z(t - tau) - x/5"},
        {"x": "-a*x(t - tau) - b*x(t - tau - fixed) - c*x(t - 2*tau)"},
    ],
    ids=["commensurate lags", "cubic in the exponential", "another delay held fixed"],
)
def test_higher_powers_of_the_exponential(invent, equations):
    parameters = {"a": 1, "b": 0.7, "c": 0.4, "tau": 1, "fixed": 0.3}
    exposition = hopfgen.derive(invent(equations, parameters))
    prefix = "case5." if "case5.h" in exposition else ""

    def at(tau, omega):
        return exposition.evaluate({"tau": tau}, dict.fromkeys(equations, 0), omega)

    def residual(tau, omega):
        value = mpmath.det(at(tau, omega)["D"])
        return value.real, value.imag

    tau, omega = mpmath.findroot(residual, (0.7, 1.5), tol=1e-24)
    values = at(tau, omega)
    assert abs(values["characteristic"]) < 1e-12
    assert float(values[f"{prefix}tau_0"]) == pytest.approx(float(tau), rel=1e-9)
    assert abs(values[f"{prefix}h"]) < 1e-9 * abs(at(tau, omega * 1.1)[f"{prefix}h"])
    slope = float((1 / values["dlambda"]).real)
    assert float(values[f"{prefix}transversality"]) == pytest.approx(slope, rel=1e-9)


def test_too_many_states_for_cofactors_leave_a_linear_solve(invent):
    # Hutchinson's equation drives a chain that does not act back, so its c1 is the whole system's.
    chain = {f"y{k}": f"{f'y{k - 1}' if k else 'x'} - {k + 1}*y{k}" for k in range(11)}
    exposition = hopfgen.derive(invent({"x": "x*(1 - x(t - tau))"} | chain, {"tau": 1}))
    assert "left as a linear solve" in " ".join(str(exposition).split())
    state = {"x": 1} | {f"y{k}": 1 / mpmath.factorial(k + 1) for k in range(11)}
    values = exposition.evaluate({"tau": np.pi / 2}, state, 1)
    assert float(values["mu2"]) == pytest.approx((3 * np.pi - 2) / 10, rel=1e-12)


def test_a_determinant_that_is_too_long_is_left_as_one(invent):
    names = [(row, column) for row in range(7) for column in range(7)]
    equations = {f"x{i}": " + ".join(f"c{i}{j}*x{j}" for j in range(7)) for i in range(7)}
    matrix = np.random.default_rng(0).normal(size=(7, 7))
    exposition = hopfgen.derive(invent(equations, {f"c{i}{j}": matrix[i, j] for i, j in names}))
    assert any("too long to write out" in warning for warning in exposition.warnings)
    value = complex(exposition.evaluate(omega=2)["characteristic"])
    assert value == pytest.approx(np.linalg.det(2j * np.eye(7) - matrix))


def test_intermediates_never_take_a_name_from_the_model(invent):
    taken = ["A", "B", "D", "a11", "omega", "lambda", "mu2", "g20", "c1", "p", "q1", "z", "theta"]
    equation = f"({'*'.join(taken)})*E1*(1 - E1(t - tau0))"
    exposition = hopfgen.derive(invent({"E1": equation}, dict.fromkeys([*taken, "tau0"], 1)))
    assert exposition.symbols.keys().isdisjoint([*taken, "E1", "tau0"])
    looks = {symbol.latex for symbol in exposition.symbols.values()}
    assert looks.isdisjoint([r"\omega", r"\lambda", r"\mu_{2}", "a_{11}", "z", r"\tau_{0}", "A"])
    values = exposition.evaluate({"tau0": np.pi / 2}, {"E1": 1}, 1)
    assert float(values["mu2"]) == pytest.approx((3 * np.pi - 2) / 10, rel=1e-12)
    assert values["a11"] == 0


def test_what_is_out_of_scope_is_said(invent, derived):
    assert "depends on time" in derived("state_dependent").warnings[0]
    frozen = hopfgen.derive(invent({"x": "1 - x(t - 1 - x)"}, {}))
    assert "g20" not in frozen
    assert "depends on the state" in frozen.warnings[-1]
    assert frozen.evaluate()["lag1"] == 2


def test_look_up_and_evaluation_name_their_faults(derived):
    seis = derived("seis")
    with pytest.raises(hopfgen.InputError, match="did you mean 'g20'"):
        seis["g200"]
    with pytest.raises(hopfgen.InputError, match="give `omega`"):
        seis.evaluate()["g20"]
    with pytest.raises(hopfgen.InputError, match="tau must be a finite real number"):
        seis.evaluate({"tau": float("nan")})
    with pytest.raises(hopfgen.ComputationError, match="a denominator is 0"):
        seis.evaluate({"d": 0})["R0"]
    with pytest.raises(hopfgen.InputError, match="unknown parameter 'taw'"):
        hopfgen.derive(model_path("seis"), "taw")


def test_a_replaced_step_reaches_later_ones(derived):
    seis = derived("seis")
    values = seis.with_step("c1", 3 + sp.I).evaluate()
    assert values["beta2"] == 6
    assert pickle.loads(pickle.dumps(seis["c1"])) == seis["c1"]
