"""On random models, the reported crossings imply the true number of unstable roots."""

import numpy as np
import pytest
from support import system

from hopfgen.continuation import scan_by_continuation
from hopfgen.stability.variation import Variation

pytestmark = pytest.mark.filterwarnings("ignore:The search for equilibria is not exhaustive")


def counted_by_winding(model, state):
    """The argument principle by brute force, on a half disc that holds every unstable root."""
    entries, lags = model.compiled.kernels.linearisation(state, model.values)
    matrices = model.compiled.matrices(entries)
    radius = 1.1 * np.abs(np.linalg.eigvals(np.abs(matrices).sum(axis=0))).max()
    arc = radius * np.exp(1j * np.linspace(0, np.pi / 2, 500))
    contour = np.append(arc, 1j * np.append(radius * np.geomspace(1, 1e-8, 500), 0))

    def determinant(points):
        delayed = np.tensordot(np.exp(-points[:, None] * lags), matrices, 1)
        return np.linalg.det(points[:, None, None] * np.eye(len(state)) - delayed)

    while True:
        values = determinant(contour)
        turns = np.angle(values[1:] / values[:-1])
        is_coarse = (np.abs(turns) > 0.5) | (np.abs(np.diff(contour)) * lags.max() > 0.3)
        if not is_coarse.any():
            return round(turns.sum() / np.pi)
        coarse = np.flatnonzero(is_coarse)
        contour = np.insert(contour, coarse + 1, (contour[coarse] + contour[coarse + 1]) / 2)


def assert_counts_hold(model, vary, bounds, generator):
    variation = Variation.of(model, vary)
    scan = scan_by_continuation(variation, bounds)
    assert [warning for warning in scan.warnings if "not exhaustive" not in warning] == []
    changes = sum(np.abs(np.diff(branch.unstable)).sum() for branch in scan.branches)
    assert changes - 2 * len(scan.hopf) in range(len(scan.events), 2 * len(scan.events) + 1)
    for value in generator.uniform(*bounds, 4):
        there = variation.at(value)
        implied = [
            branch.unstable[index]
            for branch in scan.branches
            for index in np.flatnonzero(np.diff(branch.values < value))
        ]
        counted = [counted_by_winding(there, e.point) for e in there.equilibria()]
        assert sorted(implied) == sorted(counted)
    return scan


@pytest.mark.parametrize("seed", range(25))
def test_random_linear_models_with_three_delays(seed):
    generator = np.random.default_rng(seed)
    model = system("two_lags")
    values = {name: generator.normal() for name in model.parameters}
    values |= {"tau": generator.uniform(0, 3), "lag": generator.uniform(0, 3)}
    vary = generator.choice([*values, "tau", "tau,lag"])
    bounds = (0, 6) if vary in ("tau", "lag", "tau,lag") else (-3, 3)
    scan = assert_counts_hold(model.with_parameters(values), vary, bounds, generator)
    # Walking the public list of Hopf points must give the same counts.
    if not scan.events:
        befores = [point.unstable_before for point in scan.hopf]
        afters = [point.unstable_after for point in scan.hopf]
        (branch,) = scan.branches
        assert [*befores, branch.unstable[-1]] == [branch.unstable[0], *afters]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("name", ["siqr", "seis", "seir_incidence", "survival"])
def test_published_models_at_random_parameters(name, seed):
    generator = np.random.default_rng(seed)
    model = system(name)
    values = {key: value * generator.uniform(0.5, 1.5) for key, value in model.parameters.items()}
    vary = generator.choice(list(values))
    bounds = (0.02 * values[vary], 5 * values[vary])
    assert_counts_hold(model.with_parameters(values), vary, bounds, generator)


@pytest.mark.parametrize("seed", range(10))
def test_random_polynomial_models_with_folds(seed):
    generator = np.random.default_rng(seed)
    names = ["c0", "c1", "c2", "d0", "d1", "d2", "c0_ring", "c1_ring", "drift", "k0", "k1"]
    values = {name: generator.normal() for name in names} | {"c3": -1}
    model = system("unfoldings").with_parameters(values)
    assert_counts_hold(model, generator.choice(["p", "c0", "c1"]), (-2, 2), generator)
