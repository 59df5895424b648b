"""Each cause that the data files give for a difference, shown to produce the printed value."""

import numpy as np
import pytest
from support import system

from hopfgen.papers import digits, thresholds
from hopfgen.papers.catalogue import read_paper


def printed(paper, quantity):
    return [case.printed[quantity] for case in read_paper(paper).cases if quantity in case.printed][
        -1
    ]


def assert_as_printed(paper, values):
    for quantity, value in values.items():
        assert digits.agrees(printed(paper, quantity), value), (quantity, value)


def first_hopf(model):
    return next(point for point in model.hopf("tau", (0, 60)) if point.changes_stability)


def larger_root(coefficients):
    return np.roots(coefficients).real.max()


def hassard(c1, dlambda, tau, omega):
    """The papers' closing formulas, which take c1 in scaled time and dlambda as it is."""
    mu2 = -c1.real / dlambda.real
    return {"mu2": mu2, "beta2": 2 * c1.real, "T2": -(c1.imag + mu2 * dlambda.imag) / (tau * omega)}


def without_cubic_terms(model):
    """Return c1 less the third derivatives' part of g21/2, in scaled time, and what follows."""
    point = first_hopf(model)
    mode = np.outer([1, np.exp(-1j * point.omega * point.value)], point.q)
    cubic = point.adjoint @ model.evaluate.trilinear(point.point, mode, mode, mode.conj())
    c1 = point.value * (point.c1 - cubic / 2)
    closing = hassard(c1, point.dlambda, point.value, point.omega)
    return {"c1.real": c1.real, "c1.imag": c1.imag, **closing}


def test_seir_latent_dropped_the_cubic_terms_and_mixed_time_scales():
    values = without_cubic_terms(system("seir_latent"))
    del values["T2"]
    assert_as_printed("seir_latent", values)


def test_seir_logistic_did_the_same_at_the_other_papers_beta():
    model = system("seir_logistic").with_parameters(beta=7.2875)
    values = without_cubic_terms(model)
    values["T2"] *= 10
    assert_as_printed("seir_logistic", values | {"delay": first_hopf(model).value})


def test_two_decimal_points_are_one_place_off():
    assert digits.agrees("0.085", system("seir_latent").with_parameters(beta=2).r0() / 10)
    assert_as_printed("seir_logistic", {"omega": first_hopf(system("seir_logistic")).omega / 10})


def test_seir_logistic_has_its_orbits_below_the_critical_delay():
    assert float(printed("seir_logistic", "mu2")) < 0
    assert first_hopf(system("seir_logistic")).side == "below"


def test_seir_latent_conditions_are_sufficient_but_not_sharp():
    model = system("seir_latent")
    bounds = thresholds("seir_latent", model.parameters)
    assert [bounds[f"beta_{name}"] for name in ("endemic", "stable", "hopf")] == pytest.approx(
        [2.3508, 4.6348, 6.9856], abs=5e-5
    )
    verdicts = [
        model.with_parameters(beta=b).analyze().scan.branches[-1].verdict for b in (6.96, 6.97)
    ]
    assert verdicts == ["stable for every delay", None]


def test_seis_rounded_a_factor_and_then_its_quadratic():
    leaving, beta_k = 0.11 * 0.53, 0.0518
    assert_as_printed(
        "seis",
        {
            "quadratic.1": leaving * (2 * 0.01 * 0.4 + 0.5) - beta_k * (5 * 0.4 + 0.5),
            "quadratic.0": leaving * 0.01 - beta_k * 5,
        },
    )
    infectious = larger_root([float(printed("seis", f"quadratic.{n}")) for n in (2, 1, 0)])
    susceptible = leaving * (1 + 0.4 * infectious) / beta_k
    exposed = 0.325 * susceptible * infectious / (0.11 * (1 + 0.4 * infectious))
    assert_as_printed("seis", {"state.S": susceptible, "state.I": infectious})
    assert f"{exposed:.3f}0" == printed("seis", "state.E")


@pytest.mark.parametrize(
    ("paper", "delays"), [("seis", {"tau": 5.1686}), ("siqr", {"tau1": 0.572, "tau2": 0})]
)
def test_the_printed_state_does_not_explain_the_printed_crossing(paper, delays):
    model = system(paper).with_parameters(delays)
    state = {name: float(printed(paper, f"state.{name}")) for name in model.states}
    omega = next(float(c.printed["omega"]) for c in read_paper(paper).cases if "omega" in c.printed)
    matrix, slope = model.evaluate.characteristic_matrix(state, 1j * omega)
    newton_step = 1 / np.trace(np.linalg.solve(matrix, slope))
    assert abs(newton_step) > 0.01 * omega


def test_siqr_rounded_its_quadratic():
    infectious = larger_root([0.0010, -0.02, 0.0052])
    assert_as_printed("siqr", {"state.I": infectious, "state.Q": 0.3 * infectious / 0.86})


@pytest.mark.parametrize("paper", ["seis", "siqr"])
def test_closing_values_follow_from_the_printed_c1_and_dlambda(paper):
    def number(quantity):
        return float(printed(paper, quantity))

    c1, dlambda = (complex(number(f"{z}.real"), number(f"{z}.imag")) for z in ("c1", "dlambda"))
    values = hassard(c1, dlambda, number("delay"), number("omega"))
    assert values == pytest.approx({name: number(name) for name in values}, rel=2e-5)


def test_no_root_of_siqr_on_the_axis_has_a_printed_frequency():
    """Whatever the delays, |root| is at most the spectral radius of |A| + sum |B_k|."""
    model = system("siqr")
    now, delayed = model.evaluate.jacobians(model.equilibria()[-1].point)
    bound = np.abs(np.linalg.eigvals(np.abs(now) + np.abs(delayed).sum(axis=0))).max()
    assert bound < 2.9448 < 3.6828


def test_seis_figures_3_and_4_lie_between_the_two_critical_delays():
    assert float(printed("seis", "delay")) < 5.485 < first_hopf(system("seis")).value


@pytest.mark.parametrize(("shock", "survives"), [(20, True), (40, False)])
def test_seis_is_subcritical_in_simulation(shock, survives):
    model = system("seis").with_parameters(tau=5.5)
    rest = model.equilibria()[-1].state
    run = model.simulate(20000, history=rest | {"I": rest["I"] + shock}, t_eval=[20000])
    assert (run.success and abs(run["I"][-1] - rest["I"]) < 1) == survives


@pytest.mark.parametrize("paper", ["seir_latent", "seir_logistic"])
def test_a_delayed_loss_goes_on_when_S_is_zero(paper):
    rate = system(paper).evaluate.rhs([0, 0, 4000, 4000], [[4000, 0, 4000, 0]])
    assert rate[0] < 0


def test_seir_incidence_loses_its_disease_free_state_through_negative_E():
    model = system("seir_incidence").with_parameters(beta=1e-6)
    assert model.r0() == pytest.approx(thresholds("seir_incidence", model.parameters)["R0"])
    assert model.r0() == pytest.approx(0.079, abs=5e-4)
    assert first_hopf(model).value == pytest.approx(3.1703, abs=5e-5)
    run = model.with_parameters(tau=3.3).simulate(300, history={"S": 2000, "E": 1e-3, "I": 1e-3})
    assert run["E"].min() < -1e-2
