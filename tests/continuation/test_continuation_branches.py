"""Branches and special points that are known in closed form, and are easy to miss or invent."""

import math

import numpy as np
import pytest
from support import system

from hopfgen import OutOfScopeError
from hopfgen.stability.analysis import scan_parameter


def scan(name, vary, bounds, **values):
    return scan_parameter(system(name).with_parameters(values), vary, bounds)


def events(found):
    return [(event.kind, event.detail) for event in found.events]


def values(items):
    return [item.value for item in items]


@pytest.mark.parametrize(("radius", "shift"), [(0.1, 0), (0.003, 300)])
def test_an_isola_is_one_closed_branch_with_two_folds(radius, shift):
    found = scan(
        "unfoldings", "p", (-2, 2), c0=radius**2, c0_ring=-1, c1=0, c2=-1, p0=0.3, shift=shift
    )
    (branch,) = found.branches
    ends = (0.3 - radius, 0.3 + radius)
    assert events(found) == [("fold", None)] * 2
    assert values(found.events) == pytest.approx(ends, rel=1e-11)
    assert branch.stable_intervals == [pytest.approx(ends)]
    assert found.warnings == []


@pytest.mark.parametrize(("radius", "shift", "drift"), [(1e-3, 0, 0), (0.1, 1, 0.5)])
def test_two_branches_that_cross_twice_are_not_confused(radius, shift, drift):
    found = scan(
        "unfoldings",
        "p",
        (-2, 2),
        c1=radius**2,
        c1_ring=-1,
        c2=-1,
        p0=0.3,
        shift=shift,
        drift=drift,
    )
    assert events(found) == [("transcritical", None)] * 2
    assert values(found.events) == pytest.approx([0.3 - radius, 0.3 + radius], rel=1e-9)
    assert sorted(len(branch.stable_intervals) for branch in found.branches) == [1, 2]
    assert found.warnings == []


@pytest.mark.parametrize("shift", [0, 2])
def test_a_pitchfork_is_one_event_and_no_fold(shift):
    found = scan("unfoldings", "c1", (-1, 1), c3=-1, shift=shift)
    assert events(found) == [("pitchfork", None)]
    assert values(found.events) == pytest.approx([0], abs=1e-10)
    intervals = sorted(branch.stable_intervals for branch in found.branches)
    np.testing.assert_allclose(intervals, [[(-1, 0)], [(0, 1)]], atol=1e-9)


def test_a_slightly_imperfect_pitchfork_is_a_fold():
    found = scan("unfoldings", "c1", (-1, 1), c3=-1, c0=1e-6, shift=2)
    assert events(found) == [("fold", None)]
    assert found.events[0].value == pytest.approx(3 * (1e-6 / 2) ** (2 / 3), rel=1e-9)


def test_narrow_hysteresis_far_from_the_origin_is_resolved():
    found = scan("unfoldings", "c0", (-1, 1), c3=-1, c1=1e-3, shift=300)
    edge = 2 * (1e-3 / 3) ** 1.5
    assert values(found.events) == pytest.approx([-edge, edge], rel=1e-9)
    assert len(found.branches) == 1


def test_two_crossings_inside_one_step_do_not_cancel():
    found = scan("unfoldings", "p", (-2, 2), d0=1e-8, d0_ring=-1, p0=0.3)
    assert values(found.hopf) == pytest.approx([0.2999, 0.3001], rel=1e-10)
    assert [point.direction for point in found.hopf] == ["destabilising", "stabilising"]


def test_a_pair_that_only_touches_the_axis_is_a_warning():
    found = scan("unfoldings", "p", (-2, 2), d0=0, d0_ring=-1, p0=0.3)
    assert found.hopf == []
    assert "touches the imaginary axis" in found.warnings[0]


def test_a_centre_is_not_called_stable():
    (branch,) = (found := scan("unfoldings", "c1", (-2, -1), d0=0)).branches
    assert (found.hopf, branch.stable_intervals, branch.verdict) == ([], [], "not decided")


def test_a_branch_may_escape_to_infinity():
    found = scan("unfoldings", "c1", (-1, 1), c0=1, k1=1e-30)  # x = -1/c1
    assert (len(found.branches), found.events, found.warnings) == (2, [], [])
    stable = [interval for branch in found.branches for interval in branch.stable_intervals]
    assert stable == [pytest.approx((-1, 0), abs=1e-8)]


def treated_fold(alpha, total=1000, gamma=1, r=2):
    """The least beta = (gamma + r/(1 + alpha I))/(total - I)."""
    level = (math.sqrt(r * r + gamma * r * (1 + alpha * total)) - r) / gamma
    return (gamma + r / level) / (total - (level - 1) / alpha)


@pytest.mark.parametrize(("alpha", "high"), [(0.05, 0.01), (0.05, 1000), (0.00151, 0.01)])
@pytest.mark.parametrize("unit", [1, 1e-7])
def test_a_backward_bifurcation_in_a_closed_population(alpha, high, unit):
    found = scan("treated_sis", "beta", (0, high), alpha=alpha, unit=unit)
    assert events(found) == [("fold", None), ("transcritical", "backward")]
    assert values(found.events) == pytest.approx([treated_fold(alpha), 0.003], rel=1e-9)
    assert [len(branch.stable_intervals) for branch in found.branches] == [1, 1]
    assert found.warnings == []


def test_the_bifurcation_is_forward_just_below_the_critical_saturation():
    found = scan("treated_sis", "beta", (0, 0.01), alpha=0.00149)
    assert events(found) == [("transcritical", "forward")]


def test_a_trickle_of_imported_cases_leaves_no_transcritical_point():
    found = scan("treated_sis", "beta", (0, 0.01), alpha=1e-4, imports=1e-10)
    assert (found.events, found.branches[0].stable_intervals) == ([], [(0, 0.01)])


def test_the_conserved_total_can_be_varied():
    found = scan("treated_sis", "history.S", (0, 3000))
    assert found.events[-1].value == pytest.approx(3 / 0.002, rel=1e-10)


def test_a_parameter_in_the_weights_of_a_total_moves_no_root():
    found = scan("treated_sis", "unit", (0.1, 3), tau=1.3)
    assert [len(set(branch.unstable)) for branch in found.branches] == [1, 1, 1]
    assert (found.hopf, found.events, found.warnings) == ([], [], [])


def test_a_double_zero_at_the_threshold_is_still_found():
    found = scan("treated_sis", "beta", (0.002, 0.01), tau=1)  # gamma tau = 1
    assert values(found.events) == pytest.approx([0.003], rel=1e-9)
    assert "multiple root" in found.warnings[0]


@pytest.mark.parametrize(("name", "vary"), [("closed_sirs", "xi"), ("hutchinson", "r")])
def test_a_rate_of_zero_at_the_end_of_the_range_invents_nothing(name, vary):
    found = scan(name, vary, (0, 0.3))
    assert (found.events, found.hopf, found.warnings) == ([], [], [])
    assert [branch.stable_intervals for branch in found.branches] == [[], [(0, 0.3)]]


def test_a_branch_that_is_flat_to_rounding_ends_in_one_event():
    found = scan("mackey_glass", "gamma", (0, 10))  # x**10 = 2/gamma - 1
    assert values(found.events) == pytest.approx([2], rel=1e-12)
    assert all("not exhaustive" in warning for warning in found.warnings)


def test_a_state_dependent_delay_gets_linear_stability_only():
    (point,) = scan("spread_lags", "level", (0, 3)).hopf  # the lag is 1 + level/2 = pi/2
    assert (point.value, point.omega) == pytest.approx((math.pi - 2, 1), rel=1e-11)
    assert point.dlambda.real == pytest.approx(0.5 / (1 + math.pi**2 / 4), rel=1e-9)
    assert point.criticality is None
    assert "state-dependent" in point.notes[0]


def test_the_mean_of_a_gamma_delay_can_start_at_zero():
    found = scan("spread_lags", "mean", (0, 6))  # l (1 + l mean/2)**2 + 1 = 0
    assert [(p.value, p.omega) for p in found.hopf] == [pytest.approx((4, 0.5), rel=1e-11)]
    assert found.branches[0].stable_intervals == [pytest.approx((found.range[0], 4))]


def test_a_negative_delay_is_reported_and_not_called_stable():
    found = scan("spread_lags", "level", (-5, 0))
    assert found.branches[0].stable_intervals == [pytest.approx((-2, 0), abs=1e-3)]
    assert "could not be followed" in found.warnings[0]


def test_tied_parameters_move_together():
    found = scan("unfoldings", "k0,tau", (0.5, 2))
    assert values(found.hopf) == pytest.approx([math.sqrt(math.pi / 2)], rel=1e-11)


def test_the_default_range_holds_the_present_value():
    found = scan("brusselator", "b", None)
    assert (found.range, values(found.hopf)) == ((0, 4), [pytest.approx(3.25)])


def test_equilibria_that_are_not_isolated_stop_a_scan_and_a_chart():
    with pytest.raises(OutOfScopeError, match=r"not isolated.*y1, y3 can change"):
        scan("kermack", "history.y1", (1, 5))
    with pytest.raises(OutOfScopeError, match="not isolated"):
        system("kermack").chart(("history.y1", 1, 5), ("history.y2", 0, 1))
