"""`hopfgen orbits`: its JSON, files, limits and refusals."""

import csv

import pytest
from support import model_path, system

import hopfgen

SEIS = ("orbits", "seis", "--vary", "tau", "--range", 5.3, 6)


def test_json_of_a_branch(cli):
    data = cli("orbits", "seis", "--vary", "tau", "--range", 4.85, 6, "--json").json
    values = [orbit["value"] for orbit in data["orbits"]]
    assert values == sorted(values, reverse=True)
    assert values[-1] == 4.85
    for orbit in data["orbits"]:
        moduli = [abs(complex(*pair)) for pair in orbit["multipliers"]]
        assert moduli == sorted(moduli, reverse=True)
        assert orbit["stable"] is False
        assert orbit["profile"]["t"][-1] == pytest.approx(orbit["period"])
        assert orbit["min"]["I"] <= min(orbit["profile"]["states"]["I"])
        assert orbit["max"]["I"] >= max(orbit["profile"]["states"]["I"])
    assert [event["kind"] for event in data["events"]] == ["leaves_orthant"]
    assert data["branches"][0]["end"]["reason"] == "range"


@pytest.mark.parametrize(("at", "count"), [(5.3, 1), (5.4, 1), (5.513910, 1), (5.6, 0), (6, 0)])
def test_at_gives_only_the_orbits_at_that_value(cli, at, count):
    assert [o["value"] for o in cli(*SEIS, "--at", at, "--json").json["orbits"]] == [at] * count


def test_at_next_to_the_hopf_point_admits_its_error():
    model = system("seis")
    (point,) = model.hopf("tau", (5.3, 6))
    assert model.orbits("tau", (5.3, 6), at=point.value).orbits == []
    result = model.orbits("tau", (5.3, 6), at=point.value * (1 - 1e-11))
    assert result.orbits[0].period == pytest.approx(point.period)
    assert "ill-conditioned" in result.warnings[-1]


def test_files_and_summary(cli, tmp_path):
    table, diagram, picture = (tmp_path / name for name in ("o.csv", "d.svg", "o.png"))
    done = cli(*SEIS, "--at", 5.4, "-o", table, "--plot", diagram, "--plot-orbits", picture)
    assert "subcritical Hopf point" in done.out
    assert "leaves the range" in done.out
    (row,) = csv.DictReader(table.read_text().splitlines())
    assert (row["tau"], row["stable"]) == ("5.4", "False")
    assert "normal form" in diagram.read_text()
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_the_diagram_dashes_what_is_unstable():
    figure = system("switches").orbits("tau", (3.5, 10)).plot("v")
    styles = {line.get_label(): line.get_linestyle() for line in figure.axes[0].get_lines()}
    assert styles["orbit, stable"] == styles["equilibrium, stable"] == "-"
    assert styles["orbit, unstable"] == styles["equilibrium, unstable"] == "--"
    assert sorted(text.get_text() for text in figure.axes[0].texts) == ["F", "H", "H"]


def test_orbits_that_are_negative_from_the_start_are_followed_only_on_request(cli):
    command = ("orbits", "seir_latent", "--vary", "tau", "--range", 1, 2, "--json")
    data = cli(*command).json
    assert (data["orbits"], len(data["skipped"])) == ([], 1)
    assert "--all-hopf" in data["warnings"][-1]
    orbits = cli(*command, "--all-hopf", "--max-orbits", 3).json["orbits"]
    assert [orbit["nonnegative"] for orbit in orbits] == [False] * 3


def test_limits_on_the_work_are_reported():
    result = system("switches").orbits("tau", (0, 7), max_orbits=4, max_branches=1)
    assert (len(result.orbits), result.branches[0].end.reason) == (4, "limit")
    assert "incomplete" in result.warnings[-1]
    assert len(result.skipped) == 2


def test_chosen_hopf_points():
    model = system("switches")
    points = model.hopf("tau", (0, 20))
    (branch,) = model.orbits("tau", (0, 7), hopf=[points[1]]).branches
    assert [point.value for point in branch.hopf] == pytest.approx(
        [points[1].value, points[0].value]
    )
    with pytest.raises(hopfgen.InputError, match="not one of"):
        model.orbits("tau", (0, 7), hopf=points[-1:])


@pytest.mark.parametrize(
    ("extra", "complaint"),
    [
        (("--at", 7), "outside the range"),
        (("--rtol", 0), "rtol must be"),
        (("--degree", 40), "degree must be"),
        (("--intervals", 1), "intervals must be"),
        (("--doublings", -1), "doublings must be"),
        (("--from-simulation", 100), "outside the range"),
        (("--set", "tau=5.4", "--from-simulation", -1), "must be positive"),
        (("--state", "Z"), "unknown state"),
        (("--plot", "diagram.txt"), "picture format"),
        (("--plot-orbits", "orbit.png"), "--at"),
        (("-o", "no/such/folder.csv"), "cannot write"),
    ],
)
def test_bad_input(cli, extra, complaint):
    done = cli(*SEIS, *extra)
    assert (done.status, done.out) == (2, "")
    assert complaint in done.err


def test_a_model_that_depends_on_time_is_refused(cli):
    done = cli("orbits", model_path("state_dependent"), "--vary", "history.y", "--range", 0, 1)
    assert done.status == 2
    assert "depends on time" in done.err
