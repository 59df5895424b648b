"""Checkpoints, and the `sweep` command."""

import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
import support

from hopfgen import InputError
from hopfgen.sweeps import checkpoint

SEIS = support.system("seis")
INPUTS = {"grid": {"beta": np.linspace(0.1, 1, 40), "tau": [4, -1]}, "elasticities": True}


def interrupt(path):
    def stop_halfway(done, total):
        if done >= total / 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        SEIS.sweep(**INPUTS, checkpoint=path, progress=stop_halfway)


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        return database.execute(statement).fetchall()


def test_an_interrupted_sweep_goes_on_where_it_stopped(tmp_path):
    interrupt(tmp_path / "saved")
    seen = []
    result = SEIS.sweep(**INPUTS, checkpoint=tmp_path / "saved", progress=lambda *n: seen.append(n))
    assert 40 <= result.resumed < seen[0][0]
    assert seen[-1] == (80, 80)
    assert result.to_dict() == SEIS.sweep(**INPUTS).to_dict()
    assert SEIS.sweep(**INPUTS, checkpoint=tmp_path / "saved").resumed == 80


def test_damaged_rows_are_computed_again(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "_SECONDS_BETWEEN_SAVES", -1)
    whole = SEIS.sweep(**INPUTS, checkpoint=tmp_path / "saved")
    execute(tmp_path / "saved", "UPDATE batches SET rows = zeroblob(length(rows)) WHERE start > 30")
    result = SEIS.sweep(**INPUTS, checkpoint=tmp_path / "saved")
    assert 30 < result.resumed < 80
    assert result.to_dict() == whole.to_dict()


@pytest.mark.parametrize(
    ("system", "changes", "difference"),
    [
        (SEIS.with_parameters(mu=0.6), {}, "parameter values"),
        (support.system("seir_incidence"), {}, "model"),
        (SEIS, {"grid": {"beta": np.linspace(0.1, 2, 40), "tau": [4, -1]}}, "samples"),
        (SEIS, {"range": (0, 5)}, "options"),
        (SEIS, {"equilibrium": 0}, "options"),
        (SEIS, {"elasticities": False}, "options"),
    ],
)
def test_other_inputs_are_refused_and_the_file_is_kept(system, changes, difference, tmp_path):
    interrupt(path := tmp_path / "saved")
    before = path.read_bytes()
    with pytest.raises(InputError, match=f"differs in its {difference}"):
        system.sweep(**INPUTS | changes, checkpoint=path)
    assert path.read_bytes() == before


def test_other_formats_and_other_files_are_refused_and_kept(tmp_path):
    interrupt(newer := tmp_path / "newer")
    execute(newer, "PRAGMA user_version = 99")
    execute(foreign := tmp_path / "foreign", "CREATE TABLE mine (x)")
    (text := tmp_path / "text").write_text("beta,gamma\n" * 100)
    (short := tmp_path / "short").write_text("x")
    for path, message in [
        (newer, "format 99"),
        (foreign, "not a checkpoint"),
        (text, "not a database"),
        (short, "not a checkpoint"),
    ]:
        before = path.read_bytes()
        with pytest.raises(InputError, match=message):
            SEIS.sweep(**INPUTS, checkpoint=path)
        assert path.read_bytes() == before


def test_the_command_prints_json(cli):
    grid = ("--grid", "beta", 0.125, 0.5, 3, "--log", "beta")
    data = cli("sweep", "seis", *grid, "--elasticities", "A", "--equilibrium", -1, "--json").json
    assert data["samples"] == {"beta": pytest.approx([0.125, 0.25, 0.5])}
    assert data["critical"][2] == pytest.approx(SEIS.hopf()[0].value)
    assert data["R0_elasticity"] == {"A": pytest.approx([1, 1, 1])}


def test_the_command_writes_files_and_leaves_no_checkpoint(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text("beta\n0.4\n0.5\n")
    done = cli("sweep", "seis", "--samples", "in.csv", "-o", "out.csv", "--plot", "out.png")
    assert (done.status, done.err) == (0, "")
    assert "2 lose stability (subcritical)" in done.out
    cli("sweep", "seis", "--samples", "in.csv", "-o", "out.json", "--no-hopf", "--processes", 1)
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"in.csv", "out.csv", "out.json", "out.png"}
    assert '"counts": {"ok": 2}' in (tmp_path / "out.json").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "give the samples"),
        ("--grid beta 0 1 2.5", "whole number"),
        ("--grid beta 0 x 3", "not a finite number"),
        ("--grid beta 0 1 1e30", "the limit is"),
        ("--grid beta 0 1 3 --grid beta 1 2 3", "twice"),
        ("--grid beta 0 1 3 --log beta", "positive"),
        ("--grid beta 0 1 3 --log mu", "needs --grid mu"),
        ("--grid beta 0 1 3 --no-hopf --vary tau", "nothing to vary"),
        ("--grid beta 0 1 3 -o missing/out.csv", "cannot write"),
        ("--grid beta 0 1 3 --plot out.doc", "picture format"),
        ("--grid beta 0 1 3 --processes 0", "--processes"),
        ("--grid beta 0 1 3 -o out.csv --threads 0", "threads"),
        ("--samples in.csv -o in.csv", "overwritten"),
        ("--samples in.csv", "cannot read"),
    ],
)
def test_bad_command_lines(arguments, message, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = cli("sweep", "seis", *arguments.split())
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert list(tmp_path.iterdir()) == []


# Saves its first chunk, and then waits to be stopped.
PAUSING = """
import sys, time
from hopfgen.cli import main
from hopfgen.sweeps.checkpoint import Checkpoint

def save_and_wait(self, done, reach=Checkpoint.reach):
    reach(self, done)
    self.save()
    print("saved", flush=True)
    time.sleep(60)

Checkpoint.reach = save_and_wait
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_command_resumes(name, cli, tmp_path):
    arguments = ["sweep", "seis", "--grid", "beta", "0.1", "1", "400", "-o"]
    output, expected = tmp_path / "out.csv", tmp_path / "expected.csv"
    with subprocess.Popen(
        [sys.executable, "-c", PAUSING, *arguments, output],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stdout.readline() == "saved\n"
        process.send_signal(getattr(signal, name))
        complaint = process.stderr.read()
    assert ("the same command goes on" in complaint) == (name == "SIGINT")
    assert "Traceback" not in complaint
    assert not output.exists()
    assert "rows from" in cli(*arguments, output).err
    cli(*arguments, expected)
    assert output.read_text() == expected.read_text()
