"""A sweep's rows, against closed forms and `analyze`."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import support

from hopfgen.sweeps import running
from hopfgen.sweeps.expansion import expansion_of


def scattered(system, count, spread, seed=0):
    """Return samples around the defaults; a default of zero takes either sign, or stays zero."""
    generator = np.random.default_rng(seed)
    return {
        name: value * np.exp(spread * generator.normal(size=count))
        if value
        else generator.normal(size=count) * (generator.random(count) < 0.7)
        for name, value in system.parameters.items()
    }


def systems_of(result):
    for row in np.ndindex(result.shape):
        yield row, result.system.with_parameters({n: v[row] for n, v in result.samples.items()})


def reported(equilibria):
    """The documented rule, from the counts of `analyze`: a saddle has an odd one."""
    return ([e for e in equilibria if e.unstable_roots % 2 == 0] or equilibria)[-1]


def assert_crossing(result, row, point):
    assert result.status[row] == ("ok" if point else "no crossing")
    if point is None:
        assert np.isnan([result.critical[row], result.omega[row], result.l1[row]]).all()
        return
    assert result.critical[row] == pytest.approx(point.value, rel=1e-9)
    assert result.omega[row] == pytest.approx(point.omega, rel=1e-9)
    l1 = np.nan if point.l1 is None else point.l1
    assert result.l1[row] == pytest.approx(l1, rel=1e-6, abs=0, nan_ok=True)
    assert result.criticality[row] == point.criticality
    assert result.unstable_before[row] == point.unstable_before
    assert result.unstable_after[row] == point.unstable_after


@pytest.fixture
def general_rows(monkeypatch):
    """The samples that the compiled solver hands to the general code."""
    handed, settle = set(), running.settle

    def spy(plan, picker, sample, row):
        handed.add(sample.tobytes())
        return settle(plan, picker, sample, row)

    monkeypatch.setattr(running, "settle", spy)
    return handed


@pytest.mark.parametrize(
    ("name", "vary", "bounds", "count"),
    [
        ("seis", "tau", (0, 30), 25),
        ("seis", "tau", (10, 40), 10),
        ("seir_latent", "tau", (0, 200), 25),
        ("seir_logistic", "tau", (0, 200), 25),
        ("seir_incidence", "tau", (0, 10), 25),
        ("siqr", "tau1", (0, 3), 20),
        ("siqr", "tau2", (0, 5), 20),
        ("siqr", "tau1,tau2", (0.2, 3), 20),
        ("closed_sirs", "tau", (0, 40), 20),
        ("switches", "tau", (0, 12), 20),
        ("two_lags", "tau", (0, 6), 40),
        ("two_lags", "lag", (1, 6), 20),
        ("mackey_glass", "tau", (0, 4), 8),
        ("ring", "tau", (0, 3), 3),
        ("sweep_stages", "tau", (0, 100), 15),
        ("sweep_harvest", "tau", (0, 5), 25),
    ],
)
def test_rows_agree_with_analyze(name, vary, bounds, count, general_rows):
    system = support.system(name)
    result = system.sweep(scattered(system, count, 0.6), vary=vary, range=bounds)
    assert len(general_rows) <= count // 5
    assert (result.status == "ok").any()
    for row, sample in systems_of(result):
        analysis = sample.analyze(vary, bounds)
        r0 = np.nan if analysis.R0 is None else analysis.R0
        assert result.R0[row] == pytest.approx(r0, rel=1e-11, nan_ok=True)
        assert result.equilibria[row] == len(analysis.equilibria)
        if not analysis.equilibria:
            assert result.status[row] == "no equilibrium"
            continue
        chosen = reported(analysis.equilibria)
        state = {name: values[row] for name, values in result.equilibrium.items()}
        assert state == pytest.approx(chosen.state, rel=1e-10, abs=0)
        assert result.unstable_roots[row] == chosen.unstable_roots
        crossings = (p for p in analysis.hopf if p.equilibrium == chosen.state)
        assert_crossing(result, row, next(crossings, None))


@pytest.mark.parametrize(("name", "vary"), [("seis", None), ("siqr", "tau2"), ("switches", None)])
def test_the_general_code_gives_the_same_rows(name, vary, monkeypatch):
    system = support.system(name)
    samples = scattered(system, 20, 1.0)
    compiled = system.sweep(samples, vary=vary).columns()
    monkeypatch.setattr(running, "SampleSolver", Mock())
    for column, values in system.sweep(samples, vary=vary).columns().items():
        if values.dtype == float:
            np.testing.assert_allclose(values, compiled[column], rtol=1e-7)
        else:
            np.testing.assert_equal(values, compiled[column])


def test_hutchinson_in_closed_form():
    rates = np.geomspace(1e-9, 1e9, 19)
    result = support.system("hutchinson").sweep({"r": rates, "tau": 2 / rates})
    assert result.critical == pytest.approx(np.pi / 2 / rates, rel=1e-13, abs=0)
    assert result.omega == pytest.approx(rates, rel=1e-13, abs=0)
    assert set(result.criticality) == {"supercritical"}
    assert set(result.unstable_roots) == {2}


def test_a_lag_that_is_negative_at_zero_delay(general_rows):
    # Without harvest x = 1, and the lag tau + c is critical at pi / (2 omega).
    system = support.system("sweep_harvest").with_parameters(status=0)
    result = system.sweep(grid={"c": [-0.7, 0, 0.7, 2]})
    expected = [np.pi / 2 + 0.7, np.pi / 2, np.pi / 2 - 0.7, 5 * np.pi / 2 - 2]
    assert result.critical == pytest.approx(expected, rel=1e-13)
    assert (list(result.unstable_before), general_rows) == ([0, 0, 0, 2], set())


def test_units_change_no_row_and_keep_it_compiled(general_rows):
    system, people = support.system("seis"), np.array([1, 1e-9, 1e9])
    samples = {"A": 5 * people, "beta": 0.5 / people, "alpha": 0.4 / people}
    result = system.sweep(samples | {"history.I": 65 * people, "history.E": 260 / people})
    assert not general_rows
    for column in (result.R0, result.critical, result.l1 * people**2):
        assert column == pytest.approx(column[0], rel=1e-11, abs=0)


def test_a_ring_in_closed_form():
    # (1 + i omega)**7 = -(gain z)**7 first holds where omega tau + atan(omega) = pi / 7.
    gains = np.array([-1.02, -1.05, -1.1])
    result, omega = support.system("ring").sweep(grid={"gain": gains}), np.sqrt(gains**2 - 1)
    assert result.omega == pytest.approx(omega, rel=1e-11)
    assert result.critical == pytest.approx((np.pi / 7 - np.arctan(omega)) / omega, rel=1e-10)


def test_a_root_on_the_axis_at_the_start_goes_to_the_general_code(general_rows):
    system = support.system("switches")
    result = system.sweep(grid={"c": [0.0, 0.1]})
    assert len(general_rows) == 1
    assert (result.critical[0], result.omega[0]) == pytest.approx((0, np.sqrt(1.2)))


def test_a_double_root_has_no_normal_form_or_elasticities():
    twins = support.system("two_lags").with_parameters(b11=-2, b22=-2)
    result = twins.sweep(grid={"lag": [1.0]}, elasticities=True)
    assert result.critical[0] == pytest.approx(2 * np.pi / 3 / np.sqrt(3))
    assert result.criticality[0] == "degenerate"
    assert "multiple" in result.notes[0]
    assert np.isnan([result.l1[0], result.critical_elasticity["b11"][0]]).all()


def test_a_delay_in_a_coefficient_moves_the_equilibrium():
    result = support.system("survival").sweep(grid={"p": [0.5, 5, 30]}, range=(0, 1.5))
    assert list(result.status) == ["no crossing", "no crossing", "ok"]
    assert result.equilibrium["N"] == pytest.approx([0, *(1000 * (np.log([5, 30]) - 0.2))])
    # With L = log(p) - delta tau, the characteristic equation is l + 1 = (1 - L) exp(-l tau).
    tau, omega = result.critical[2], result.omega[2]
    level = np.log(30) - 0.2 * tau
    assert 1j * omega + 1 == pytest.approx((1 - level) * np.exp(-1j * omega * tau))
    assert omega * tau < np.pi
    assert result["critical_equilibrium.N"][2] == pytest.approx(1000 * level)


def test_any_parameter_can_be_varied():
    result = support.system("brusselator").sweep(grid={"a": [0.5, 1, 3]}, vary="b", range=(0, 6))
    assert result.critical == pytest.approx([1.25, 2, np.nan], nan_ok=True)


def test_without_a_delay_or_with_vary_false_no_crossing_is_sought():
    plain = support.system("brusselator").sweep(grid={"b": [1, 5]})
    assert (plain.vary, list(plain.unstable_roots), set(plain.status)) == (None, [0, 2], {"ok"})
    assert "critical" not in support.system("seis").sweep(grid={"A": [5]}, vary=False).columns()


def test_the_equilibrium_can_be_named():
    system = support.system("siqr")
    grid, listed = {"beta": [0.002, 1e-7]}, [e.state["I"] for e in system.equilibria()]
    for wanted, expected in [
        (None, [listed[2], 0]),
        ("endemic", [listed[2], np.nan]),
        ("disease-free", [0, 0]),
        (1, [listed[1], np.nan]),
        (-1, [listed[2], 0]),
    ]:
        result = system.sweep(grid=grid, equilibrium=wanted)
        assert result.equilibrium["I"] == pytest.approx(expected, nan_ok=True)
        assert list(result.status == "no equilibrium") == list(np.isnan(expected))


def test_bad_samples_get_a_status_and_spoil_no_other():
    samples = {"tau": [5, -1, 5, 5], "beta": [0.5, 0.5, np.nan, 0]}
    result = support.system("seis").sweep(samples)
    assert list(result.status[:3]) == ["ok", "invalid", "invalid"]
    assert "negative" in result.notes[1]
    assert "beta must be a finite number" in result.notes[2]
    assert (result.R0[3], result.equilibrium["S"][3]) == pytest.approx((0, 500))
    assert any("Invalid: 2 samples" in warning for warning in result.warnings)


def test_values_that_leave_the_equations_undefined_are_invalid():
    result = support.system("sweep_stages").sweep(grid={"K": [0, 1000]})
    assert list(result.status) == ["invalid", "ok"]
    assert "not finite" in result.notes[0]


def test_r0_is_undefined_where_an_unlisted_state_starts_infections():
    result = support.system("sweep_stages").sweep(grid={"spill": [0, 1e-4]})
    expected = [sample.analyze().R0 for _, sample in systems_of(result)]
    assert expected[1] is None
    np.testing.assert_allclose(result.R0, [expected[0], np.nan], rtol=1e-11)


def test_a_family_of_equilibria_is_named_as_the_reason():
    result = support.system("hutchinson").sweep(grid={"r": [0, 1]})
    assert list(result.status) == ["no equilibrium", "ok"]
    assert "not isolated" in result.notes[0]


def test_a_failure_keeps_what_was_found():
    result = support.system("siqr").sweep(grid={"tau2": [1e9]}, vary="tau1")
    assert (result.status[0], result.equilibria[0]) == ("failed", 3)
    assert "too long" in result.notes[0]


def test_a_delay_too_long_to_count_roots_at_still_has_its_critical_value():
    result = support.system("hutchinson").sweep({"r": [1], "tau": [1e9]})
    assert (result.critical[0], result.unstable_roots[0]) == (pytest.approx(np.pi / 2), -1)
    assert "too many characteristic roots" in result.notes[0]


@pytest.mark.parametrize("name", ["sweep_stages", "siqr", "two_lags"])
def test_the_expansion_is_the_determinant(name):
    compiled, generator = support.system(name).compiled, np.random.default_rng(0)
    expansion = expansion_of(replace(compiled.layout, characteristic_terms=()))
    entries = np.append(generator.normal(size=len(compiled.layout.pattern)), 1)
    sums = np.eye(1, expansion.size, expansion.size - 1)[0]
    for target, source, entry, sign in expansion.program:
        sums[target] += sign * sums[source] * entries[entry]
    root, *factors = variables = generator.normal(size=compiled.layout.sizes["slots"])
    matrix = np.tensordot([1, *factors], compiled.matrices(entries[:-1]), 1)
    expanded = sums[: len(expansion.terms)] @ np.prod(variables ** np.array(expansion.terms), 1)
    assert expanded == pytest.approx(np.linalg.det(root * np.eye(len(matrix)) - matrix))
