import numpy as np
import pytest
from support import system

import hopfgen


def states(model):
    return [equilibrium.point for equilibrium in model.equilibria()]


@pytest.mark.parametrize("seed", range(20))
def test_siqr_has_the_roots_of_its_quadratic(seed):
    factors = np.exp(np.random.default_rng(seed).normal(size=8))
    base = system("siqr")
    model = base.with_parameters(
        {n: v * f for (n, v), f in zip(base.parameters.items(), factors, strict=False)}
    )
    p = model.parameters
    loss = p["d"] + p["a"] + p["sigma"] + p["gamma"]
    roots = np.roots([loss * p["beta"], -p["A"] * p["beta"], p["d"] * loss])
    expected = [0, *sorted(roots[np.isreal(roots)].real)]
    assert [point[1] for point in states(model)] == pytest.approx(expected, rel=1e-11)


def test_a_fold_gives_one_equilibrium_not_two():
    model = system("siqr").with_parameters(A=2, beta=0.1, d=0.1, a=0.4, sigma=0.3, gamma=0.2)
    assert [point[1] for point in states(model)] == pytest.approx([0, 1])


@pytest.mark.parametrize("excess", [-1e-9, 1e-9])
def test_the_endemic_state_appears_exactly_at_r0_one(excess):
    model = system("seis")
    model = model.with_parameters(beta=0.5 * (1 + excess) / model.r0(), tau=0)
    analysis = model.analyze()
    assert [e.kind for e in analysis.equilibria] == ["disease-free", "endemic"][: 1 + (excess > 0)]
    assert analysis.equilibria[0].stable is (excess < 0)


def test_r0_of_one_is_not_decided_whichever_way_it_rounds():
    for gamma in (0.07, 0.11, 0.3, 0.7):
        model = system("closed_sirs").with_parameters(gamma=gamma, beta=gamma / 1000, tau=1)
        analysis = model.analyze("tau", (0, 2))
        assert [(e.stable, e.unstable_roots) for e in analysis.equilibria] == [(False, 0)]
        assert analysis.scan.branches[0].verdict == "not decided"
        assert "at the threshold" in str(analysis)


def test_a_parameter_that_divides_by_zero_is_refused():
    with pytest.raises(hopfgen.InputError, match="equation of S is not finite"):
        system("seir_logistic").with_parameters(K=0).analyze()


def test_the_history_fixes_a_conserved_total():
    model = system("closed_sirs").with_parameters({"history.S": 1900})
    np.testing.assert_allclose(states(model), [[2000, 0, 0], [400, 960, 640]], rtol=1e-13)
    assert model.r0() == pytest.approx(5)
    assert np.abs(model.roots(model.equilibria()[1])).min() > 0.01  # the zero root is deflated


def test_a_numerical_search_says_that_it_is_one():
    with pytest.warns(hopfgen.HopfgenWarning, match="not exhaustive.*not rational"):
        found = states(system("survival"))
    np.testing.assert_allclose(found, [[0], [(np.log(60) - 0.2) / 0.001]], rtol=1e-13)


@pytest.mark.parametrize("history", [0, 1e-2, 3e3, 1e6])
@pytest.mark.filterwarnings("ignore::hopfgen.HopfgenWarning")
def test_the_numerical_search_does_not_need_a_good_history(history):
    assert len(states(system("survival").with_parameters({"history.N": history}))) == 2


def test_a_zero_pivot_falls_back_to_the_numerical_search():
    with pytest.warns(hopfgen.HopfgenWarning, match="divides by sigma, which is zero"):
        found = states(system("siqr").with_parameters(sigma=0))
    expected = [0, *sorted(np.roots([0.22 * 0.002, -10 * 0.002, 0.01 * 0.22]))]
    assert [point[1] for point in found] == pytest.approx(expected, rel=1e-11)


def test_the_summary_does_not_promise_safety_where_a_delay_undoes_r0():
    text = str(system("seir_incidence").with_parameters(beta=1e-6, tau=4).analyze())
    assert "below 1, yet the disease-free state is unstable" in text


def test_negative_equilibria_are_kept_unless_the_model_is_nonnegative():
    found = states(system("duffing").with_parameters(a=-4))
    np.testing.assert_allclose(found, [[-2, 0], [0, 0], [2, 0]], rtol=1e-14)


def test_families_of_equilibria_are_named():
    with pytest.raises(hopfgen.OutOfScopeError, match="not isolated"):
        system("kermack").equilibria()
    with pytest.raises(hopfgen.OutOfScopeError, match="not isolated"):
        system("two_lags").with_parameters(a11=-1, b11=1).equilibria()


def test_a_model_that_depends_on_time_is_refused():
    with pytest.raises(hopfgen.OutOfScopeError, match="depends on time"):
        system("state_dependent").analyze()


def test_r0_of_the_published_models():
    assert system("seir_latent").with_parameters(beta=2).r0() == pytest.approx(0.8508, abs=5e-5)
    assert system("siqr").r0() == 0
    assert system("seir_incidence").r0() == pytest.approx(0.5 * 0.1 * 2000 / (0.505 * 0.025))
    assert system("seis").r0() == pytest.approx(0.5 * 500 * (0.35 + 0.65 * 0.1 / 0.11) / 0.53)
    assert system("hutchinson").r0() is None


def test_roots_refuses_a_point_that_is_no_equilibrium():
    with pytest.raises(hopfgen.InputError, match="not an equilibrium"):
        system("seis").roots({"S": 1, "E": 1, "I": 1})
