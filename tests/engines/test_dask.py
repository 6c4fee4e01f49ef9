import os
import signal
import socket

import numpy as np
import psutil
import pytest
from helpers import blobs, csv_rows

from domainclust import DomainclustError
from domainclust.engines.dask import DaskEngine

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def engine():
    with DaskEngine(workers=2) as started:
        yield started


def outcome(done):
    return (done.folder / "assignments.jsonl").read_bytes(), csv_rows(done.folder / "results.csv")[0][
        "bytes_per_sentence"
    ]


def test_a_local_cluster_listens_on_loopback_only(engine):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    listening = [
        each.laddr.ip for process in processes for each in process.net_connections() if each.status == "LISTEN"
    ]
    assert set(listening) == {"127.0.0.1"}


def test_local_workers_keep_freed_memory(engine):
    assert set(engine.client.run(os.getenv, "MALLOC_TRIM_THRESHOLD_").values()) == {None}


@pytest.mark.parametrize("method", ["estimator=random_knots_spatial", "experiment=frugal"])
def test_workers_encode_and_give_the_local_result(cli, labelled, engine, method):
    arguments = [f"data.path={labelled}", method, "k=4", "block_rows=40"]
    spread = cli(*arguments, "engine=dask", f"engine.address={engine.client.scheduler.address}", "cache_dir=other")
    assert outcome(spread) == outcome(cli(*arguments))


def test_a_worker_killed_in_mid_run_changes_nothing(cli, engine, monkeypatch):
    np.save("x.npy", blobs(2000, spread=6)[0])
    arguments = ["data=none", "encoder=precomputed", "encoder.path=x.npy", "experiment=frugal", "k=4", "block_rows=200"]
    result, calls, killed = DaskEngine._result, iter(range(999)), []

    def kill_once(self, future):
        if next(calls) == 23:
            killed.append(min(self.client.run(os.getpid).values()))
            os.kill(killed[0], signal.SIGKILL)
        return result(self, future)

    monkeypatch.setattr(DaskEngine, "_result", kill_once)
    spread = cli(*arguments, "engine=dask", f"engine.address={engine.client.scheduler.address}")
    assert killed and "is gone" in spread.err and outcome(spread) == outcome(cli(*arguments))


def test_an_unreachable_scheduler(cli, labelled):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"engine.address=tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert (
            "Cannot reach a Dask scheduler"
            in cli(f"data.path={labelled}", "engine=dask", address, "engine.timeout=1", status=1).err
        )


def test_tls_without_a_certificate_is_refused_before_any_connection(cli, labelled):
    run = cli(f"data.path={labelled}", "engine=dask", "engine.address=tls://127.0.0.1:1", status=1)
    assert "needs a certificate" in run.err


def test_an_open_address_is_refused_where_dask_requires_encryption(cli, labelled):
    import dask

    with dask.config.set({"distributed.comm.require-encryption": True}):
        run = cli(f"data.path={labelled}", "engine=dask", "engine.address=tcp://127.0.0.1:1", status=1)
    assert "Give engine.address as tls://" in run.err


def test_workers_that_are_all_paused_give_an_error(engine):
    def set_status(name, dask_worker):
        dask_worker.status = type(dask_worker.status)[name]

    engine.client.run(set_status, "paused")
    engine.timeout = 0.2
    try:
        with pytest.raises(DomainclustError, match="--memory-limit 0"):
            list(engine.map(abs, [1]))
    finally:
        engine.timeout = 15
        engine.client.run(set_status, "running")


@pytest.mark.parametrize(("gpus", "threads", "expected"), [("", "", ["1"]), ("4,7", "3", ["3", "3"])])
def test_local_workers_follow_the_cores_threads_and_gpus_allowed(monkeypatch, gpus, threads, expected):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", gpus)
    monkeypatch.setenv("OMP_NUM_THREADS", threads) if threads else monkeypatch.delenv("OMP_NUM_THREADS", False)
    monkeypatch.setattr("dask.system.cpu_count", lambda: 1)
    with DaskEngine() as own:
        assert list(own.client.run(os.getenv, "OMP_NUM_THREADS").values()) == expected
        assert sorted(own.client.run(os.getenv, "CUDA_VISIBLE_DEVICES").values()) == gpus.split(",")
    assert os.getenv("OMP_NUM_THREADS", "") == threads
