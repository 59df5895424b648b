"""The printed chain, evaluated at the reference Hopf points."""

import re

import mpmath
import numpy as np
import pytest
import sympy as sp
from support import as_complex, reference

POINTS = [(row, point) for row in reference("hopf") for point in row["hopf"]]
CASES = {"tau1": "case2.", "tau2": "case3.", "tau1,tau2": "case4."}


def label(value):
    return f"{value['model']}-{value['vary']}" if "model" in value else f"{value['value']:.4g}"


def values_at(derived, row, point):
    parameters = row["set"] | dict.fromkeys(row["vary"].split(","), point["value"])
    exposition = derived(row["model"], None if row["vary"] == "tau" else row["vary"])
    return exposition.evaluate(parameters, point["equilibrium"], point["omega"])


@pytest.mark.parametrize(("row", "point"), POINTS, ids=label)
def test_normal_form_agrees_with_the_reference(derived, row, point):
    values = values_at(derived, row, point)
    assert complex(values["dlambda"]) == pytest.approx(
        as_complex(point["dlambda"]), rel=1e-9, abs=0
    )
    if point["criticality"] == "degenerate":
        assert abs(values["c1"]) < 1e-14
        return
    q = [complex(entry) for entry in values["q"]]
    np.testing.assert_allclose(q, [as_complex(entry) for entry in point["q"]], rtol=1e-9)
    floor = 1e-12 * abs(as_complex(point["g20"]))
    for key in ("g20", "g11", "g02", "g21", "c1"):
        assert complex(values[key]) == pytest.approx(as_complex(point[key]), rel=1e-8, abs=floor)
    for key in ("l1", "mu2", "beta2", "T2"):
        assert float(values[key]) == pytest.approx(point[key], rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("row", "point"), [(r, p) for r, p in POINTS if r["vary"].startswith("tau")], ids=label
)
def test_crossing_formulas_give_the_reference_delay(derived, row, point):
    values, prefix = values_at(derived, row, point), ""
    if row["model"] == "siqr":
        prefix = CASES[row["vary"]] if row["set"] or "," in row["vary"] else "case5."
        prefix = "factor2." if point["criticality"] == "degenerate" else prefix
    phase = point["omega"] * point["value"]
    assert float(values[f"{prefix}cos"]) == pytest.approx(np.cos(phase), abs=1e-9)
    assert float(values[f"{prefix}sin"]) == pytest.approx(np.sin(phase), abs=1e-9)
    turns = float(point["value"] - values[f"{prefix}tau_0"]) * point["omega"] / (2 * np.pi)
    assert turns == pytest.approx(round(turns), abs=1e-9)
    assert round(turns) >= 0
    size = values[f"{prefix}P_R"] ** 2 + values[f"{prefix}P_I"] ** 2
    assert abs(values[f"{prefix}h"]) < 1e-9 * size
    if row["model"] != "survival":  # there the delay is in the coefficients too
        expected = (1 / as_complex(point["dlambda"])).real
        assert float(values[f"{prefix}transversality"]) == pytest.approx(expected, rel=1e-8)


def read_printed_chain(text, known):
    """Work through the formulas of a text derivation as a reader would, with no help from it."""
    known = known | {
        "eye": lambda size: sp.eye(int(size)),
        "solve": lambda matrix, vector: matrix.LUsolve(sp.Matrix(vector)),
    }
    displayed = re.findall(r"^    (\w+)(?:\(\w+\))? = (.*)", re.sub(r"\n {8}", " ", text), re.M)
    formulas = dict(displayed)

    def value(name):
        if name not in known:
            if name not in formulas:  # an entry of a vector, such as p2 or W20_at1_3
                vector, index = re.fullmatch(r"(\w+?)_?(\d)", name).groups()
                return value(vector)[int(index) - 1]
            formula = re.sub(r"\blambda\b", "root", formulas[name])
            names = set(re.findall(r"\b[A-Za-z]\w*", formula))
            names -= {"exp", "conjugate", "re", "im", "Abs"}
            result = sp.parse_expr(formula, {other: value(other) for other in names})
            result = sp.Matrix(result) if isinstance(result, (list, tuple)) else result
            known[name] = sp.N(result, 20).expand()
        return known[name]

    return value


def test_the_text_alone_leads_a_reader_to_the_reference(derived):
    point = next(point for row, point in POINTS if row["model"] == "seis")
    exposition = derived("seis")
    numbers = exposition.model.parameters | {"tau": point["value"], "omega": point["omega"]}
    known = {name: sp.Float(number, 20) for name, number in numbers.items()}
    value = read_printed_chain(str(exposition), known | {"root": sp.I * known["omega"]})
    assert float(value("I_star")) == pytest.approx(point["equilibrium"]["I"], rel=1e-12)
    for name in ("g20", "g21", "c1", "mu2", "T2"):
        assert complex(value(name)) == pytest.approx(as_complex(point[name]), rel=1e-8, abs=0)


def test_a_mode_of_another_factor_falls_back_on_a_linear_solve(derived):
    row, point = next(pair for pair in POINTS if pair[1]["criticality"] == "degenerate")
    values = values_at(derived, row, point)
    assert list(values["q"])[:3] == [0, 0, 1]
    assert mpmath.norm(values["D"] * values["q"]) < 1e-14
    assert values.solved == ["q"]


def test_the_printed_cofactors_serve_the_main_factor(derived):
    values = values_at(derived, *POINTS[0])
    assert values["c1"] != 0
    assert values.solved == []
