"""Roots and their count, on equations that Lambert's W solves."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.special import lambertw

from hopfgen import ComputationError
from hopfgen.native.blocks import spectral_radius, strong_blocks
from hopfgen.stability.counting import count_right_of, frequency_bound, unstable_count
from hopfgen.stability.linearisation import Block
from hopfgen.stability.roots import roots_right_of, spectrum

BRANCHES = np.arange(-3000, 3001)


def exact_roots(modes, lag, edge):
    """Return the roots right of `edge` of l = a + b exp(-l lag), for each (a, b)."""
    roots = np.concatenate(
        [a + lambertw(b * lag * np.exp(-a * lag), BRANCHES) / lag for a, b in modes]
    )
    return roots[roots.real > edge]


def mixed(modes, lag, units=1.0, seed=0):
    """Return the blocks of uncoupled scalar equations, seen in a random basis and other units."""
    size = len(modes)
    basis = np.linalg.qr(np.random.default_rng(seed).normal(size=(size, size)))[0]
    scales = units ** np.linspace(-1, 1, size)
    matrices = np.array([basis * part @ basis.T for part in np.transpose(modes)])
    matrices = matrices * scales / scales[:, None]
    return [Block(block, np.array([0.0, lag])) for block in strong_blocks(matrices)]


def assert_same_roots(found, expected, tolerance):
    assert len(found) == len(expected)
    distances = np.abs(found[:, None] - expected) / np.abs(expected)
    assert distances[linear_sum_assignment(distances)].max(initial=0) < tolerance


@pytest.mark.parametrize(
    ("a", "b", "lag", "edge"),
    [
        (0, -1, 1, -4),
        (-1, 0.5, 2, -2),
        (0.3, -2, 0.7, -5),
        (0, -1, 1e-6, -2),
        (-1, -1.5, 300, 0),
        (-1, -0.9, 500, -0.001),
        (-1e6, -2e6, 3e-6, -1e6),
        (-1e-6, -2e-6, 3e6, -1e-6),
    ],
)
def test_scalar_equations(a, b, lag, edge):
    blocks = mixed([(a, b)], lag)
    assert_same_roots(roots_right_of(blocks, edge), exact_roots([(a, b)], lag, edge), 1e-11)
    assert unstable_count(blocks) == len(exact_roots([(a, b)], lag, 0))


@pytest.mark.parametrize("seed", range(30))
def test_random_systems_in_any_units(seed):
    generator = np.random.default_rng(seed)
    modes = generator.normal(size=(generator.integers(2, 9), 2))
    lag = 10 ** generator.uniform(-1, 1.2)
    blocks, edge = mixed(modes, lag, units=1e6, seed=seed), -1 / lag
    assert_same_roots(roots_right_of(blocks, edge), exact_roots(modes, lag, edge), 1e-9)
    everything, found = exact_roots(modes, lag, -np.inf), spectrum(blocks)
    assert found.complete
    assert found.unstable == (everything.real > 0).sum()
    assert found.rightmost.real == pytest.approx(everything.real.max(), rel=1e-9)
    assert frequency_bound(blocks[0], edge) > exact_roots(modes, lag, edge).imag.max(initial=0)


def test_a_double_real_root_is_listed_twice():
    roots = roots_right_of(mixed([(0, -1 / np.e)], 1.0), -2)
    assert roots == pytest.approx([-1, -1], rel=1e-6)


@pytest.mark.parametrize("copies", [2, 3, 5])
def test_identical_patches_repeat_their_roots(copies):
    modes = [(-0.2, -1.0)] * copies + [(-0.5, -0.3)]
    blocks = mixed(modes, 2.0)
    assert_same_roots(roots_right_of(blocks, -1), exact_roots(modes, 2.0, -1), 1e-7)
    assert unstable_count(blocks) == spectrum(blocks).unstable == 2 * copies


@pytest.mark.parametrize("fast", [1e3, 1e6, 1e9])
def test_a_fast_state_does_not_hide_the_slow_roots(fast):
    # y follows x closely, so x' = -y(t - 2) has nearly the roots of x' = -x(t - 2).
    matrices = np.array([[[0, 0], [fast, -fast]], [[0, -1], [0, 0]]], float)
    blocks = [Block(block, np.array([0.0, 2.0])) for block in strong_blocks(matrices)]
    roots = roots_right_of(blocks, -1.3)
    assert_same_roots(roots, exact_roots([(0, -1)], 2.0, -1.3), 20 / fast)
    assert roots * (1 + roots / fast) == pytest.approx(-np.exp(-2 * roots), rel=1e-10)
    assert spectrum(blocks).rightmost == pytest.approx(roots[0])


def test_a_root_on_the_axis_is_marginal_and_not_unstable():
    blocks = mixed([(0, -1)], np.pi / 2)
    assert count_right_of(blocks[0], 0.0) is None
    assert (spectrum(blocks).marginal, unstable_count(blocks)) == (True, 0)


def test_too_many_roots_are_refused():
    with pytest.raises(ComputationError, match="too many"):
        roots_right_of(mixed([(0, -1)], 1.0), -40)


@pytest.mark.parametrize("size", [1, 2, 3, 5, 8, 12])
def test_spectral_radius_matches_lapack(size):
    generator = np.random.default_rng(size)
    cycle = np.roll(np.eye(size), 1, axis=0)
    for _ in range(50):
        sparse = generator.normal(size=(size, size)) * (generator.random((size, size)) < 0.5)
        scales = 10 ** generator.uniform(-6, 6, size)
        for matrix in (sparse + np.diag(generator.normal(size=size)), cycle):
            expected = np.abs(np.linalg.eigvals(matrix)).max()
            assert spectral_radius(matrix * scales / scales[:, None]) == pytest.approx(expected)
