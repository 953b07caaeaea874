import operator
import os
import socket
import time

import pytest

from hhjax import InputError
from hhjax.projection import cluster
from hhjax.projection.cluster import connect

distributed = pytest.importorskip("distributed")


def local_cluster(workers, *, processes):
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, processes=processes, **options
    )


def test_without_a_scheduler_jobs_run_in_order():
    with connect(None) as run:
        assert list(run(operator.neg, range(3))) == [(0, 0), (1, -1), (2, -2)]


def test_every_job_finishes_once_although_a_worker_is_killed():
    def slow(job):
        time.sleep(0.05)
        return job**2, os.getpid()

    found = []
    with local_cluster(2, processes=True) as workers, connect(workers.scheduler_address) as run:
        for job, (square, pid) in run(slow, range(20)):
            found.append((job, square))
            if len(found) == 3:
                next(n for n in workers.workers.values() if n.pid == pid).process.process.kill()
    assert sorted(found) == [(job, job**2) for job in range(20)]


def test_an_error_in_a_job_comes_back_as_itself():
    with (
        local_cluster(1, processes=False) as workers,
        connect(workers.scheduler_address) as run,
        pytest.raises(FileNotFoundError),
    ):
        list(run(os.stat, ["no such file"]))


def test_a_scheduler_that_stops_midway_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 1)
    with (
        local_cluster(1, processes=False) as workers,
        pytest.raises(InputError, match="stopped working"),
        connect(workers.scheduler_address) as run,
    ):
        for _ in run(time.sleep, [0.05] * 50):
            workers.close()


def test_a_scheduler_without_workers_is_refused(monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_FOR_A_WORKER", 0.2)
    with (
        local_cluster(0, processes=False) as empty,
        pytest.raises(InputError, match="has no workers"),
        connect(empty.scheduler_address),
    ):
        pass


def test_an_unreachable_scheduler_is_named_and_nothing_is_written(
    hhjax_command, monkeypatch, tmp_path
):
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        flags = ["--households=POL", "--r-star=1:2:3", "--attack-rate=0.2", "--out", tmp_path / "a"]
        status, _, message = hhjax_command("sweep", *flags, "--scheduler", address)
    assert status == 2 and f"No Dask scheduler answers at {address}" in message
    assert not any(tmp_path.iterdir())
