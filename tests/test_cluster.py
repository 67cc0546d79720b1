import os
import signal
from concurrent.futures import Executor

import pytest
from distributed import Client, LocalCluster

import rayfit as rf
from rayfit.cli import main

DESIGN = {"truth": rf.RayleighGeometric(0.38, 1), "n": [20, 50], "reps": 60_000, "rng": 1}


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


class Saboteur(Executor):
    """Kills one worker of the cluster as the tenth task goes in, and watches how many tasks are in flight."""

    def __init__(self, client):
        self._client, self.inner, self.futures, self.most = client, client.get_executor(), [], 0
        self.victim = next(iter(client.run(os.getpid).values()))

    def submit(self, *args):
        self.futures.append(self.inner.submit(*args))
        self.most = max(self.most, sum(not future.done() for future in self.futures))
        if len(self.futures) == 10:
            os.kill(self.victim, signal.SIGKILL)
        return self.futures[-1]


def test_dask_gives_the_same_bits_though_a_worker_is_killed(client):
    executor = Saboteur(client)
    assert rf.simulate(**DESIGN, executor=executor).table.to_csv() == rf.simulate(**DESIGN).table.to_csv()
    assert len(executor.futures) > 16 >= executor.most


def test_the_command_line_takes_a_scheduler(client, capsys):
    arguments = [
        "simulate",
        "weibull",
        "--params",
        "shape=2,scale=1",
        "--n",
        "10",
        "--reps",
        "99",
        "--seed",
        "1",
        "--format",
        "csv",
    ]
    assert main([*arguments, "--scheduler", client.scheduler.address]) == 0
    assert capsys.readouterr().out == rf.simulate(rf.Weibull(2, 1), 10, 99, rng=1).table.to_csv()
