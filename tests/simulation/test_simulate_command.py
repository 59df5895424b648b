import numpy as np
import pytest
from support import model_path, reference


def test_json(cli):
    done = cli("simulate", "seis", "--until", 100, "--points", 5, "--rtol", 1e-9, "--json")
    assert done.status == 0
    assert done.json["t"] == [0, 25, 50, 75, 100]
    assert done.json["warnings"] == []
    final = {name: values[-1] for name, values in done.json["states"].items()}
    assert final == pytest.approx(reference("trajectories")[0]["state"], rel=1e-7)


def test_failed_run_keeps_its_solution(cli, tmp_path):
    table, picture = tmp_path / "run.csv", tmp_path / "run.png"
    flags = ["-o", table, "--plot", picture, "--json"]
    done = cli("simulate", "seis", "--set", "tau=8", "--until", 1000, *flags)
    assert done.status == 1
    assert "pole" in done.err
    assert "-gamma*I(t - tau)" in done.json["warnings"][0]
    assert done.json["t"][-1] == done.json["end"] < 1000
    assert table.read_text().startswith("t,S,E,I\n")
    assert list(np.loadtxt(table, delimiter=",", skiprows=1)[:, 3]) == done.json["states"]["I"]
    assert picture.stat().st_size > 5000


def test_history_and_terminal_event(cli):
    flags = ["--history", "y=cos(t)", "--crossing", "y=0", "--stop"]
    done = cli("simulate", model_path("sine"), "--until", 9, *flags)
    assert done.status == 0
    assert "y crosses 0: t = 1.570796" in done.out


def test_history_file(cli, tmp_path):
    times = np.linspace(-2, 0, 200)
    rows = "".join(f"{t:.12f};{np.cos(t):.12f}\r\n" for t in times).replace(".", ",")
    (tmp_path / "past.csv").write_text(f"time;y\r\n{rows}", encoding="utf-16")
    flags = ["--history-file", tmp_path / "past.csv", "--points", 1, "--json"]
    done = cli("simulate", model_path("sine"), "--until", 9, *flags)
    assert done.json["states"]["y"] == pytest.approx([np.cos(9)], abs=1e-7)


def test_history_file_with_other_columns(cli, tmp_path):
    (tmp_path / "past.csv").write_text("Remarks,Y,Time\nlast,1,0\n,,-1\nfirst,1,-2\n")
    flags = ["--history-file", tmp_path / "past.csv", "--json"]
    done = cli("simulate", model_path("sine"), "--until", 0.5, *flags)
    assert done.json["states"]["y"][-1] == pytest.approx(0.5)
    assert "Remarks" in done.json["warnings"][0]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("t,y\n-2,1\n0,\n", "column y has fewer"),
        ("t,y\n-2,1\n0,1\n0,2\n", "line 4"),
        ("t,x\n-2,1\n0,1\n", "named after y"),
        ("t,y\n-1,1\n0,1\n", "delays need"),
    ],
)
def test_bad_history_file(cli, tmp_path, text, complaint):
    (tmp_path / "past.csv").write_text(text)
    done = cli(
        "simulate", model_path("sine"), "--until", 1, "--history-file", tmp_path / "past.csv"
    )
    assert done.status == 2
    assert complaint in done.err


@pytest.mark.parametrize(
    "flags",
    [
        "--until 0",
        "--until -5",
        "--until nan",
        "--until 5 --points 0",
        "--until 5 --rtol -1",
        "--until 5 --set tau=-1",
        "--until 5 --method euler",
        "--until 5 --history I",
        "--until 5 --history X=1",
        "--until 5 --history I=__import__('os')",
        "--until 5 --peak X",
        "--until 5 --stop",
        "--until 5 --plot run.xyz",
        "--until 5 -o /no/such/folder/run.csv",
    ],
)
def test_bad_input(cli, flags):
    done = cli("simulate", "seis", *flags.split(), "--json")
    assert (done.status, done.out) == (2, "")
    assert done.err.startswith("hopfgen: error: ")
