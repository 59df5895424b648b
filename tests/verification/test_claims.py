"""Users' own formulas and numbers."""

import math

import mpmath
import pytest
import sympy as sp
from support import system

import hopfgen

SEIS_R0 = "beta*A/d*(mu*epsilon/(d + epsilon) + 1 - mu)/(d + delta + gamma)"


@pytest.fixture(autouse=True)
def few_samples(monkeypatch):
    """One parameter set at each distance keeps these tests quick."""
    monkeypatch.setattr("hopfgen.codegen.verification.claims._SAMPLES", 5)


def judged(name, claim, **options):
    (check,) = hopfgen.verify(system(name), claims=claim, **options).checks
    return check


@pytest.mark.parametrize(
    ("name", "claim"),
    [
        ("seis", f"R0 = {SEIS_R0}"),
        ("seis", "R0 = beta*S*(1 - mu*d/(d + epsilon))/(d + delta + gamma)"),
        ("seis", "E = mu*F/(d + epsilon)"),
        ("seis", "A[S, I] = -β*S/(1 + α*I)²"),
        ("seis", "B[3,3] = -gamma"),
        ("seis", "V[I, E] = -epsilon"),
        ("seis", "q[2] = mu*(A[1,1] + d - A[1,3]*(-q[I]))/(-i*omega - d - epsilon)"),
        ("seis", "a13 = -beta*S_star/(1 + alpha*I)^2"),
        ("seis", "h = z^3 + e2*z^2 + e1*z + e0"),
        ("seis", "omega^6 + (m2^2 - 2*m1 - gamma^2)*omega^4 + e1*omega^2 = -e0"),
        ("seis", "tau_0 = critical"),
        ("closed_sirs", "S + I + R = history.S + history.I + history.R"),
        ("hutchinson", "tau0 = pi/(2*r)"),
        ("hutchinson", "cos(omega*tau) = 0"),
        ("hutchinson", "mu2 = (3*pi - 2)/(10*r)"),
        ("hutchinson", "characteristic = lambda + r*exp(-lambda*tau)"),
        ("hutchinson", "g11 = 0"),
        (
            "mackey_glass",
            "W20[x] = i*g20/omega*exp(i*omega*theta) + E1[x]*exp(2i*omega*theta)"
            " + i*conj(g02)/(3*omega)*exp(-i*omega*theta)",
        ),
    ],
)
def test_right_formulas_hold(name, claim):
    check = judged(name, claim)
    assert check.status == "passed", check.note
    assert check.cases == 6 or claim == "g11 = 0"


def test_a_formula_that_holds_only_by_coincidence_gets_a_counterexample():
    check = judged("hutchinson", "tau0 = pi/2*r")
    assert check.status == "failed"
    assert "holds at the present values but not in general" in check.note
    r = check.counterexample["parameters"]["r"]
    assert check.counterexample["left"] == pytest.approx(math.pi / (2 * r))
    assert check.counterexample["right"] == pytest.approx(math.pi * r / 2)


@pytest.mark.parametrize("formula", ["1/(x - 1)", "exp(exp(exp(500*r)))"])
def test_a_formula_without_a_value_is_wrong(formula):
    check = judged("hutchinson", f"x = {formula}")
    assert (check.status, check.counterexample["right"]) == ("failed", None)


def test_a_parameter_that_is_zero_hides_no_missing_term():
    at = system("seis").with_parameters(delta=0)
    assert not hopfgen.verify(at, claims={"R0": SEIS_R0.replace(" + delta", "")})


def test_a_counterexample_names_the_value_of_a_free_variable():
    check = judged("hutchinson", "characteristic = lambda + r*exp(lambda*tau)")
    root = check.counterexample["lambda"]
    assert check.counterexample["left"] == pytest.approx(root + complex(mpmath.exp(-root)))


@pytest.mark.parametrize(
    ("claim", "slip"),
    [
        ("mu2 = re(c1)/re(dlambda)", "the opposite sign"),
        ("q_star[2] = p[2]", "the conjugate"),
        ("beta2 = 2*tau*re(c1)", "tau times as much"),
    ],
)
def test_the_usual_slips_are_named(claim, slip):
    assert slip in judged("seis", claim).note


@pytest.mark.parametrize(
    ("number", "status"),
    [
        *((right, "passed") for right in ("1.571", "1.570", "1.6", "15.708e-1", repr(math.pi / 2))),
        *((wrong, "failed") for wrong in ("1.572", "1.5700", "1.5", "2", "-1.571", "1.571+0.1i")),
    ],
)
def test_a_number_is_held_to_the_digits_given(number, status):
    assert judged("hutchinson", f"tau = {number}").status == status


def test_a_small_real_part_is_not_excused_by_a_large_imaginary_part():
    assert judged("seir_latent", "c1 = 1.8686e-15 - 1.3607e-12i").status == "passed"
    assert judged("seir_latent", "c1 = 1.8786e-15 - 1.3607e-12i").status == "failed"


def test_claims_from_sympy_and_python_numbers():
    r, omega = sp.symbols("r omega", positive=True)
    claims = {"omega": r, "dlambda": r**2 / (1 + sp.I * sp.pi / 2), "period": 6.283, "x": 1}
    assert hopfgen.verify(system("hutchinson"), claims=claims)
    assert hopfgen.verify(system("hutchinson"), claims={"dlambda": 1 / (1 + 0.5j * math.pi)})
    assert not hopfgen.verify(system("hutchinson"), claims=[sp.Eq(omega, 2 * r)])


def test_the_equilibrium_and_the_hopf_point_can_be_chosen():
    assert judged("seis", "S = A/d", equilibrium="disease-free").status == "passed"
    assert judged("seis", "S = A/d").status == "failed"
    assert judged("siqr", "I = 0.2636", equilibrium=2).status == "passed"
    assert judged("hutchinson", "tau = 7.854", range=(0, 10), point=2).status == "passed"


def test_a_models_own_name_wins_except_as_the_subject():
    # In siqr, p is a rate; in seis, A is one.
    assert judged("siqr", "B2[Q,Q] = -p").status == "passed"
    assert judged("siqr", "q_star[1] = conj(derived.p[1])").status == "passed"
    assert judged("seis", "A[1,1] = -A/S - gamma*I/S").status == "passed"


def test_another_parameter_can_be_varied():
    check = judged("brusselator", "b = 1 + a^2", vary="b", range=(0.5, 30))
    assert (check.status, check.cases) == ("passed", 6)


def test_a_claim_that_cannot_be_tested_does_not_pass(cli):
    completed = cli("verify", "seis", "--claim", "omega = 0.36", "--range", 0, 1)
    assert completed.status == 1
    assert "skipped, because there is no Hopf point for tau from 0 to 1" in completed.out


def test_the_command_takes_abbreviations_and_reports_each_claim(cli):
    completed = cli(
        "verify", "seis", "--json", "--define", "k = d + epsilon", "--define", "share = mu/k",
        "--claim", "E = share*F", "--claim", "tau = 5.1686",
    )  # fmt: skip
    right, wrong = completed.json["checks"]
    assert (completed.status, right["status"], wrong["status"]) == (1, "passed", "failed")
    assert wrong["counterexample"]["left"] == pytest.approx([5.5139, 0], abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--claim", "R0"], "write one equation"),
        (["--claim", "omegaa = 1"], "did you mean 'omega'"),
        (["--claim", "q = 1"], "q is a vector: write q[S]"),
        (["--claim", "q[0] = 1"], "count from 1 to 3"),
        (["--claim", "q[X] = 1"], "unknown state 'X'"),
        (["--claim", "R0 = beta(1 - mu)"], "beta*(1 - mu)"),
        (["--claim", "S = t"], "time has no place"),
        (["--claim", "1 = 1"], "nothing to check"),
        (["--claim", "R0 = len(beta)"], "unknown function 'len'"),
        (["--claim", "S = 1", "--equilibrium", "sick"], "disease-free, endemic"),
        (["--claim", "S = 1", "--point", "0"], "numbered from 1"),
        (["--claim", "omega = 1", "--vary", "zeta"], "unknown parameter"),
        (["--point", "1"], "only apply to claims"),
        (["--define", "k"], "NAME = FORMULA"),
    ],
)
def test_bad_claims_are_explained(cli, arguments, message):
    completed = cli("verify", "seis", *arguments)
    assert completed.status == 2
    assert message in completed.err
