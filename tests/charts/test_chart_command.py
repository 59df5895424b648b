import csv
import json
import pickle

import pytest
from support import model_path, system

from hopfgen import InputError

SIQR = ("chart", "siqr", "--x", "tau1", 0, 1, "--y", "tau2", 0, 1.5)


def test_json_csv_and_plot(cli, tmp_path):
    table, picture = tmp_path / "curves.csv", tmp_path / "chart.png"
    axes = ("--x", "b", 0.01, 0.7, "--y", "tau", 1, 16)
    done = cli("chart", model_path("duffing"), *axes, "--json", "-o", table, "--plot", picture)
    assert done.status == 0
    kinds = [point["kind"] for point in done.json["points"]]
    assert kinds == ["bautin", "bautin", "double_hopf"]
    assert all(list(point["at"]) == ["b", "tau"] for point in done.json["points"])
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [row["kind"] for row in rows if not row["curve"]] == kinds
    first = done.json["curves"][0]
    assert {float(row["b"]) for row in rows if row["curve"] == "0"} == set(first["at"]["b"])
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_the_summary_names_the_boundary(cli, tmp_path):
    done = cli(*SIQR, "-o", tmp_path / "chart.json")
    assert "supercritical Hopf, from (0.64031, 0) to (0, 1.17045)" in done.out
    assert len(json.loads((tmp_path / "chart.json").read_text())["curves"]) == 1


def test_a_rectangle_without_curves(cli, tmp_path):
    axes = ("--x", "tau1", 0, 0.1, "--y", "tau2", 0, 0.1)
    result = cli("chart", "siqr", *axes, "--json", "--plot", tmp_path / "empty.svg").json
    assert (result["curves"], result["points"]) == ([], [])
    assert result["stable_fraction"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("--x", "tau2", 0, 1), "tau2 is on both axes"),
        (("--x", "tua1", 0, 1), "did you mean 'tau1'"),
        (("--x", "tau1", 1, 0), "must rise"),
        (("--x", "tau1", -1, 1), "negative"),
        (("--x", "tau1", 0, "one"), "'one' is not a finite number"),
        (("--lines", 1), "lines must be"),
        (("--plot", "chart.doc"), "picture format"),
        (("-o", "no/such/folder/chart.csv"), "no/such/folder"),
    ],
)
def test_bad_input_is_explained(cli, change, message):
    done = cli(*SIQR, *change)
    assert done.status == 2
    assert message in done.err


@pytest.mark.parametrize("axis", ["tau1", ("tau1", 0), ("tau1", 0, None), ("tau1", "a", 1)])
def test_a_malformed_axis_is_refused(axis):
    with pytest.raises(InputError, match="tau1"):
        system("siqr").chart(axis, ("tau2", 0, 1))


def test_a_chart_can_be_pickled():
    chart = system("siqr").chart(("tau1", 0, 1), ("tau2", 0, 1.5))
    assert pickle.loads(pickle.dumps(chart)).to_csv() == chart.to_csv()
