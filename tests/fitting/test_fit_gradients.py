"""The Jacobian that the solver gets, against central differences of its residuals."""

import numpy as np
import pytest
from support import system

from hopfgen.fitting.losses import LOSSES
from hopfgen.fitting.observations import read_observations
from hopfgen.fitting.problem import Problem
from hopfgen.fitting.unknowns import Unknowns


@pytest.mark.parametrize(
    ("model", "observed", "unknowns", "until", "loss"),
    [
        ("seis", "S,I,F", "tau,beta,gamma,history.E", 40, "squared"),
        ("seis", "E", "tau,mu,history.I", 40, "log"),
        ("siqr", "I", "tau1,tau2", 3, "squared"),
        ("jump_start", "u", "a,b,history.u,initial.u", 1.93, "squared"),
        ("survival", "N", "tau,p,history.N", 7.7, "poisson"),
        ("reported_cases", "I,cases", "tau,beta,share,initial.I,history.S", 31.3, "poisson"),
    ],
)
def test_gradients_match_finite_differences(model, observed, unknowns, until, loss):
    start = system(model)
    run = start.simulate(until, t_eval=np.linspace(0, until, 24)[1:])
    data = {"t": run.t} | {name: 1.1 * run[name] for name in observed.split(",")}
    if loss == "poisson":
        data[observed.split(",")[0]][3] = 0
    observations = read_observations(start, data, {}, None, None, None, None)
    free = Unknowns.of(start, unknowns, {})
    problem = Problem(free, observations, LOSSES[loss], 1e-12, 10**6, gradient_rtol=1e-12)
    point = problem.unknowns.start
    exact = problem.differentiated(problem.residuals(point)).jacobian
    for column, step in zip(exact.T, np.diag(1e-5 * np.where(point, point, 1)), strict=True):
        above, below = (problem.residuals(point + sign * step).residuals for sign in (1, -1))
        estimate = (above - below) / (2 * step.sum())
        np.testing.assert_allclose(column, estimate, atol=1e-5 * np.abs(estimate).max())


def test_poisson_residuals_square_to_the_deviance():
    from scipy.stats import poisson

    counts = np.array([0, 1, 7, 7, 7, 400.0])
    means = np.array([2.5, 0.01, 7, 7 + 1e-6, 7.001, 350])
    with np.errstate(all="ignore"):
        residuals, slopes = LOSSES["poisson"].residuals(means, counts)
    deviance = 2 * (poisson.logpmf(counts, counts) - poisson.logpmf(counts, means))
    np.testing.assert_allclose(residuals**2, deviance, atol=1e-11)
    np.testing.assert_allclose(residuals * slopes, 1 - counts / means, atol=1e-12)
    assert slopes[2] == pytest.approx(7**-0.5)
