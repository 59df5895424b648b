"""Samples in, and tables and pictures out."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest
import support

from hopfgen import InputError
from hopfgen.serialisation import to_json

SEIS = support.system("seis")


def test_a_grid_takes_every_combination_and_keeps_its_shape():
    result = SEIS.sweep(grid={"β": [0.3, 0.5, 0.7], "gamma": [0.4, 0.5]})
    assert result.shape == result.critical.shape == (3, 2)
    assert result.samples["beta"].tolist() == [[0.3, 0.3], [0.5, 0.5], [0.7, 0.7]]
    reference = next(row for row in support.reference("hopf") if row["model"] == "seis")
    assert result.critical[1, 1] == pytest.approx(reference["hopf"][0]["value"], rel=1e-9)


def test_a_table_and_a_grid_combine_and_names_can_be_tied():
    result = support.system("siqr").sweep({"A": [9, 10, 11]}, grid={"tau1,tau2": [0.3, 0.5]})
    assert result.shape == (3, 2)
    assert result.samples["tau2"].tolist() == result.samples["tau1"].tolist() == [[0.3, 0.5]] * 3
    assert result.unstable_roots[1].tolist() == [0, 2]


def test_a_file_with_row_labels_remarks_and_a_gap(tmp_path):
    (tmp_path / "draws.csv").write_text(";beta;gamma;Remarks\n1;0,5;0,5;usual\n2;;0,4;lost\n")
    result = SEIS.sweep(tmp_path / "draws.csv")
    assert list(result.samples) == ["beta", "gamma"]
    assert list(result.status) == ["ok", "invalid"]
    assert any("'Remarks'" in warning for warning in result.warnings)


def test_row_numbers_and_mostly_text_are_left_out_but_a_misspelt_parameter_is_not():
    table = {"Run": [1, 2, 3], "beta": [0.3, 0.4, 0.5], "site": ["north", "12", "east"]}
    assert list(SEIS.sweep(table).samples) == ["beta"]
    with pytest.raises(InputError, match="column 'gama'"):
        SEIS.sweep(table | {"gama": ["0.4", "unknown", "0.5"]})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give a table of samples or a grid"),
        ({"grid": {"betta": [1]}}, "did you mean 'beta'"),
        ({"grid": {"S": [1]}}, "history.S"),
        ({"grid": {"beta": []}}, "finite numbers"),
        ({"grid": {"beta": [[1, 2]]}}, "one sequence"),
        ({"grid": {"beta": ["high"]}}, "sequence of numbers"),
        ({"grid": {"beta": [np.inf]}}, "finite numbers"),
        ({"grid": [1, 2]}, "maps each parameter"),
        ({"grid": dict.fromkeys(["A", "d", "mu"], np.ones(10_000))}, "the limit is"),
        ({"samples": {"beta": [1]}, "grid": {"β": [1]}}, "beta twice"),
        ({"samples": {"beta": np.ones(2), "mu": np.ones(3)}}, "differ in length"),
        ({"samples": {"gama": [1]}}, "column 'gama'"),
        ({"samples": np.ones((3, 2))}, "mapping of names"),
        ({"grid": {"A": [5]}, "range": (3, 1)}, "must rise"),
        ({"grid": {"A": [5]}, "range": (0, 1), "vary": False}, "needs a parameter"),
        ({"grid": {"A": [5]}, "equilibrium": "first"}, "must be 'endemic'"),
        ({"grid": {"A": [5]}, "elasticities": "zeta"}, "unknown parameter"),
        ({"grid": {"A": [5]}, "threads": 0}, "threads must be"),
        ({"grid": {"A": [5]}, "executor": "dask"}, "executor must be"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        SEIS.sweep(**arguments)


def test_models_that_cannot_give_what_is_asked():
    with pytest.raises(InputError, match="depends on time"):
        support.system("state_dependent").sweep(grid={"history.y": [1]})
    with pytest.raises(InputError, match="infected"):
        support.system("hutchinson").sweep(grid={"r": [1]}, equilibrium="endemic")


def test_csv_and_json_hold_the_same_rows_in_full_precision(tmp_path):
    result = SEIS.sweep({"beta": [0.5, 0.5, 0.5], "tau": [1, -1, 1], "gamma": [0.5, 0.5, 1e-3]})
    result.write_csv(tmp_path / "rows.csv")
    with open(tmp_path / "rows.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    data = json.loads(to_json(result.to_dict()))
    assert [row["status"] for row in rows] == data["status"] == ["ok", "invalid", "no crossing"]
    assert float(rows[0]["critical"]) == data["critical"][0] == result.critical[0]
    assert float(rows[2]["equilibrium.I"]) == data["equilibrium"]["I"][2]
    for column in ("critical", "criticality", "unstable_after"):
        assert (rows[2][column], data[column][2]) == ("", None)
    assert data["notes"] == [{"row": 1, "note": rows[1]["note"]}]


def test_a_parameter_named_like_a_column_keeps_its_own():
    result = support.system("sweep_harvest").sweep(grid={"omega": [2.0], "status": [0.1]})
    assert result["sample.omega"] == 2
    assert result["omega"] == result.omega != 2
    assert result["status"] == "ok"


def test_the_summary_counts_the_outcomes():
    text = repr(support.system("seir_latent").sweep(grid={"beta": [2, 5, 7.5]}))
    assert "1 ok, 2 no crossing" in text
    assert "1 lose stability (subcritical), 2 stay stable" in text


def test_plots_show_the_column_asked_for():
    curve = SEIS.sweep(grid={"beta": [0.3, 0.5]})
    assert sorted(curve.plot().axes[0].lines[0].get_ydata()) == sorted(curve.critical)
    plane = SEIS.sweep(grid={"beta": [0.3, 0.5, 0.7], "gamma": [0.5, 0.4]})
    drawn = plane.plot("R0").axes[0].collections[0].get_array()
    assert drawn.tolist() == plane.R0[:, ::-1].T.tolist()
    assert len(SEIS.sweep({"beta": [0.3, 0.5], "mu": [0.5, 0.6]}).plot("l1").axes) == 2
    with pytest.raises(InputError, match="holds text"):
        curve.plot("status")


def test_a_sweep_imports_no_generator():
    code = (
        "import hopfgen, sys; hopfgen.load('seis').sweep(grid={'A': [5]}, elasticities=True); "
        "sys.exit(any(name in sys.modules for name in ('sympy', 'jinja2', 'Cython')))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
