"""The printed chain, evaluated at the reference Hopf points."""

from functools import cache

import numpy as np
import pytest
from support import as_complex, model_path, reference

import hopfgen

POINTS = [(row, point) for row in reference("hopf") for point in row["hopf"]]
CASES = {"tau1": "case2.", "tau2": "case3.", "tau1,tau2": "case4."}


@cache
def derived(name, vary):
    return hopfgen.derive(model_path(name), vary)


def label(value):
    return f"{value['model']}-{value['vary']}" if "model" in value else f"{value['value']:.4g}"


def values_at(row, point):
    parameters = row["set"] | dict.fromkeys(row["vary"].split(","), point["value"])
    exposition = derived(row["model"], row["vary"])
    return exposition.evaluate(parameters, point["equilibrium"], point["omega"])


@pytest.mark.parametrize(("row", "point"), POINTS, ids=label)
def test_normal_form_agrees_with_the_reference(row, point):
    values = values_at(row, point)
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
def test_crossing_formulas_give_the_reference_delay(row, point):
    values, prefix = values_at(row, point), ""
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
