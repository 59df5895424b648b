"""The same results from threads, process pools and a Dask cluster, also when workers are lost."""

import multiprocessing
import os
import signal
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import support

from hopfgen import ComputationError, InputError
from hopfgen.executors import reporting, run_chunks

GRID = {"beta": np.linspace(0, 1, 30), "tau": [4, 7, -1]}


def assert_same(result, expected):
    np.testing.assert_equal(result.columns(), expected.columns())


def test_results_come_in_order_whichever_finishes_first():
    def slow_first(chunk):
        time.sleep(0.05 if chunk == 0 else 0)
        return chunk

    assert list(run_chunks(slow_first, range(50), threads=4)) == list(range(50))


def test_an_error_reaches_the_caller_and_cancels_the_rest():
    started = []

    def fail(chunk):
        started.append(chunk)
        raise InputError("no good")

    with pytest.raises(InputError, match="no good"):
        list(run_chunks(fail, range(10_000), threads=2))
    assert len(started) < 20


def test_threads_and_an_executor_exclude_each_other():
    with ThreadPoolExecutor(1) as pool, pytest.raises(InputError, match="either"):
        list(run_chunks(abs, [1], executor=pool, threads=2))


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_bar_is_drawn_only_on_a_terminal(is_terminal, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with reporting(True, 10, "samples", done=3) as advance:
        time.sleep(0.6 * is_terminal)
        advance(4)
    assert ("7/10" in capsys.readouterr().err) == is_terminal


def test_a_sweep_does_not_depend_on_how_it_is_run():
    system = support.system("seis").with_parameters(mu=0.6)
    expected = system.sweep(grid=GRID, elasticities=True, threads=1)
    assert_same(system.sweep(grid=GRID, elasticities=True, threads=3), expected)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_same(system.sweep(grid=GRID, elasticities=True, executor=pool), expected)
        with pytest.raises(ComputationError, match="a worker died"):
            list(run_chunks(os._exit, [1], executor=pool))


@pytest.fixture(scope="module")
def worker_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("worker-cache")


@pytest.fixture(scope="module")
def client(worker_cache, tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            # The scheduler serves its health pages regardless, by default on a fixed port.
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path_factory.mktemp("dask"),
            env={"HOPFGEN_CACHE_DIR": str(worker_cache)},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_dask_workers_with_an_empty_cache_build_the_model(client, worker_cache):
    system, grid = support.system("hutchinson"), {"r": np.linspace(0.5, 2, 40)}
    assert not (worker_cache / "modules").exists()
    assert_same(system.sweep(grid=grid, executor=client), system.sweep(grid=grid))
    assert len(list(worker_cache.glob("modules/*/checksum"))) == 1


def test_a_dask_ensemble_equals_the_local_one(client):
    system, parameters = support.system("seis"), {"tau": np.linspace(1, 5, 12)}
    remote = system.ensemble(20, parameters=parameters, executor=client)
    np.testing.assert_equal(remote.y, system.ensemble(20, parameters=parameters).y)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_dask_worker_killed_mid_sweep_loses_nothing(client):
    system = support.system("siqr")
    grid = {"beta": np.linspace(1e-3, 4e-3, 200), "p": np.linspace(0.3, 0.9, 200)}
    workers, killed = client.run(os.getpid), []
    assert os.getpid() not in workers.values()

    def kill_a_busy_worker(done, total):
        busy = [address for address, tasks in client.processing().items() if tasks]
        if busy and not killed:
            os.kill(workers[busy[0]], signal.SIGKILL)
            killed.append(done / total)

    remote = system.sweep(grid=grid, executor=client, progress=kill_a_busy_worker)
    assert 0 < killed[0] < 1
    assert_same(remote, system.sweep(grid=grid))
