"""States that take almost no part in an oscillation."""

import math

import pytest

import hopfgen
from hopfgen.orbits import measure_onset

FAINT_FOLLOWER = """
[parameters]
tau = 1
coupling = 1e-11

[equations]
x = "x*(1 - x(t - tau))"
y = "3 - y + coupling*x + coupling*y**2"

[history]
x = 1.2
y = 3
"""


def test_a_barely_coupled_state_does_not_disturb_the_orbit(tmp_path):
    """x obeys Hutchinson's equation, whose period at tau = 2 is in the reference data."""
    (tmp_path / "follower.toml").write_text(FAINT_FOLLOWER)
    model = hopfgen.load(tmp_path / "follower.toml")
    point = min(model.hopf("tau", (1, 2)), key=lambda point: point.equilibrium["y"])
    assert measure_onset(model, point).mu2 == pytest.approx((3 * math.pi - 2) / 10, rel=1e-5)
    (orbit,) = model.orbits("tau", (1, 2), at=2, hopf=[point]).orbits
    assert orbit.period == pytest.approx(8.805487304, rel=1e-7)
    assert orbit.stable
