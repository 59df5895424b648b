"""Units and the order of the states change no verdict."""

import numpy as np
import pytest
import sympy as sp
from support import system

import hopfgen
from hopfgen.loader import load_model

# For each model: the parameters that are not rates, and each parameter's power of population.
UNITS = {
    "seis": (["alpha", "mu"], {"A": 1, "beta": -1, "alpha": -1}),
    "seir_incidence": (["alpha"], {"A": 1, "beta": -1, "alpha": -1}),
    "seir_latent": (["beta_E", "beta_I"], {"Pi": 1}),
    "seir_logistic": (["beta_E", "beta_I", "K"], {"K": 1}),
    "siqr": ([], {"A": 1, "beta": -2}),
    "closed_sirs": ([], {"beta": -1}),
}
SCANS = {
    "seis": ("tau", 30),
    "seir_incidence": ("tau", 10),
    "seir_latent": ("tau", 30),
    "seir_logistic": ("tau", 40),
    "siqr": ("tau2", 4),
    "closed_sirs": ("tau", 10),
}


def rescaled(name, time, population):
    model = system(name)
    not_rates, powers = UNITS[name]
    values = {}
    for key, value in zip(model.compiled.layout.values, model.values, strict=True):
        if key.startswith("history."):
            values[key] = value * population
        elif key.startswith("tau"):
            values[key] = value * time
        else:
            values[key] = (
                value * population ** powers.get(key, 0) / (1 if key in not_rates else time)
            )
    return model.with_parameters(values)


def assert_same_verdicts(analysis, expected, time=1.0):
    assert pytest.approx(expected.R0, rel=1e-10) == analysis.R0
    assert len(analysis.equilibria) == len(expected.equilibria)
    for ours, theirs in zip(analysis.equilibria, expected.equilibria, strict=True):
        assert (ours.stable, ours.unstable_roots) == (theirs.stable, theirs.unstable_roots)
        assert ours.rightmost * time == pytest.approx(theirs.rightmost, rel=1e-7)
    verdicts = [[branch.verdict for branch in a.scan.branches] for a in (analysis, expected)]
    assert verdicts[0] == verdicts[1]

    def facts(points, unit):
        return sorted(
            (round(p.value / unit, 7), p.unstable_after, p.criticality, str(p.side)) for p in points
        )

    assert facts(analysis.hopf, time) == facts(expected.hopf, 1.0)
    assert analysis.warnings == expected.warnings


@pytest.mark.parametrize(
    ("time", "population"), [(1e6, 1), (1e-6, 1), (1, 1e6), (1, 1e-6), (1e-6, 1e6)]
)
@pytest.mark.parametrize("name", UNITS)
def test_rescaling_time_and_population(name, time, population):
    vary, high = SCANS[name]
    expected = system(name).analyze(vary, (0, high))
    analysis = rescaled(name, time, population).analyze(vary, (0, high * time))
    assert_same_verdicts(analysis, expected, time)


@pytest.fixture(scope="module", params=[("siqr", "RQSI"), ("seir_latent", "IRES")], ids=str)
def reordered(request):
    """The model with its states in another order, each in a unit that is a parameter."""
    name, order = request.param
    model = load_model(name)
    unit = {state: sp.Symbol(f"unit_{state}") for state in order}

    def in_units(expression):
        return expression.replace(
            lambda node: getattr(node, "name", None) in unit, lambda node: node * unit[node.name]
        )

    return name, hopfgen.load(
        hopfgen.Model(
            {state: in_units(model.equations[state]) / unit[state] for state in order},
            model.parameters | dict.fromkeys(unit.values(), 1),
            {state: model.expanded.history[state] / unit[state] for state in order},
            infected=model.infected,
        )
    )


@pytest.mark.parametrize("seed", range(4))
def test_reordering_states_and_giving_each_its_own_unit(reordered, seed):
    name, model = reordered
    vary, high = SCANS[name]
    units = 10 ** np.random.default_rng(seed).uniform(-6, 6, 4) if seed else np.ones(4)
    model = model.with_parameters(
        {f"unit_{s}": u for s, u in zip(model.states, units, strict=True)}
    )
    assert_same_verdicts(model.analyze(vary, (0, high)), system(name).analyze(vary, (0, high)))
