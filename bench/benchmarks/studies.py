"""How studies scale, and what their options cost."""

import statistics
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import rayfit as rf
from rayfit.inference.problem import Problem
from rayfit.inference.schemes import Batch

from .peers.formulas import TRUTHS, TWO_PARAMETER
from .timing import in_new_process, ratio, seconds

TRUTH = rf.RayleighGeometric(0.38, 1)
study = partial(rf.simulate, TRUTH, 100, rng=1, keep_estimates=False)


def reps_for(duration):
    return int(duration * 10**6 / seconds(lambda: study(10**6, workers=2)))


class Scaling:
    unit = "ratio"

    def track_two_threads_speedup(self):
        return ratio(lambda: study(10**6), lambda: study(10**6, workers=2))

    def track_time_of_ten_times_the_reps(self):
        return ratio(lambda: study(10**7), lambda: study(10**6), rounds=1)

    def track_share_not_fitting(self, name, n):
        """All that a study and its table cost beyond the fitting kernel alone, on samples that are in the cache."""
        truth = getattr(rf, name)(*TRUTHS[name])
        problem, count = Problem(name), min(2**17 // n, 2048) if name in TWO_PARAMETER else 200
        blocks = 300 if name in TWO_PARAMETER else 5

        def share(seed):
            stream = np.random.default_rng(seed)
            batches = (Batch(truth.rvs((count, n), stream)).flatten() for _ in range(blocks))
            fitting = sum(seconds(partial(problem.solve, *batch)) for batch in batches)
            return 1 - fitting / seconds(lambda: rf.simulate(truth, n, blocks * count, rng=seed).table)

        return statistics.median(map(share, range(9)))

    track_share_not_fitting.params = (list(TRUTHS), [10, 100, 1000])
    track_share_not_fitting.param_names = ("model", "n")

    def track_cost_of_a_checkpoint(self):
        """On a study of 30 seconds, as is the next."""
        reps = reps_for(30)
        with tempfile.TemporaryDirectory() as folder:
            stored = seconds(lambda: study(reps, workers=2, checkpoint=Path(folder) / "run.rfc"))
        return stored / seconds(lambda: study(reps, workers=2))

    def track_cost_of_dask(self):
        from distributed import Client, LocalCluster

        reps = reps_for(30)
        options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
            spread = seconds(lambda: study(reps, executor=client.get_executor()))
        return spread / seconds(lambda: study(reps, workers=2))


class Memory:
    unit = "MB"

    def track_table_3(self):
        settings = [(0.12, 4.5), (0.38, 1), (0.63, 8), (0.94, 0.3), (0.08, 1.7)]
        design = f"[rf.RayleighGeometric(*s) for s in {settings}], [10, 25, 50, 75, 100, 150, 200, 250, 300], 10_000"
        return in_new_process(f"str(rf.simulate({design}, rng=1, workers=2))")[2]

    def track_ten_million_summaries(self):
        return in_new_process(f"rf.simulate(rf.{TRUTH!r}, 100, 10**7, rng=1, workers=2, keep_estimates=False)")[2]
