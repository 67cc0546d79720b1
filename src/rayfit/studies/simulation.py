"""The entry to simulation studies."""

import os
from collections.abc import Iterable
from concurrent.futures import Executor
from contextlib import ExitStack
from pathlib import Path

from rayfit._checks import as_workers
from rayfit._threads import stoppable_pool
from rayfit._typing import Seed
from rayfit.distributions.distribution import Distribution
from rayfit.distributions.registry import Model
from rayfit.inference.schemes import Scheme
from rayfit.studies.checkpoint import open_checkpoint
from rayfit.studies.design import Design, as_seed
from rayfit.studies.runner import Runner
from rayfit.studies.study import Study

_BYTES_PER_OBSERVATION = 100  # the draws and the kernel's terms, under censoring


def _memory() -> int:
    physical, limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), Path("/sys/fs/cgroup/memory.max")
    text = limit.read_text().strip() if limit.exists() else ""
    return min(physical, int(text)) if text.isdigit() else physical


def _check_memory(design: Design, threads: int) -> None:
    widths = [2 * len(design.fitted(source.truth).parameters) + 1 for source in design.sources]
    # The medians need one more copy of a cell.
    kept = 8 * design.reps * (sum(widths) * len(design.methods) + max(widths)) * design.keep_estimates
    working, memory = _BYTES_PER_OBSERVATION * max(design.sizes) * threads, _memory()
    if kept + working > 0.8 * memory:
        advice = (
            "use a smaller n or fewer workers" if working > kept else "keep_estimates=False keeps the summaries only"
        )
        raise ValueError(
            f"this study needs {(kept + working) / 1e9:,.1f} GB and the machine has {memory / 1e9:.1f}; {advice}"
        )


def _capacity(executor: Executor) -> int:
    """Guess how many tasks an executor runs at once; the interface has no way to ask."""
    if hasattr(executor, "_client"):
        return max(sum(executor._client.nthreads().values()), 4)
    return int(getattr(executor, "_max_workers", 16))


def simulate(
    truth: Distribution | Iterable[Distribution],
    n: int | Iterable[int],
    reps: int,
    *,
    model: Model | str | None = None,
    methods: str | Iterable[str] = ("mle",),
    censoring: Scheme | Iterable[Scheme | None] | None = None,
    level: float = 0.95,
    interval: str = "transformed",
    rng: Seed = None,
    workers: int = 1,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    keep_estimates: bool = True,
    progress: bool | None = None,
) -> Study:
    """Run a simulation study over every combination of `truth`, `n`, `censoring` and `methods`.

    On one release and instruction set, a seed gives the same bits however the study is run, and adding a cell changes
    no other. Fits never start from the true values, and replications without an estimate are counted, not redrawn.

    Parameters
    ----------
    truth : distribution, or a list of them
        What the samples are drawn from.
    n : int, or a list of them
        The sample sizes.
    reps : int
        The replications in each cell.
    model : model or str, optional
        The model to fit, if not the true one.
    methods : str, or a list of them
        The estimators, as for `fit`. All see the same samples.
    censoring : scheme from `rayfit.censoring`, or a list of them, optional
        None in a list stands for complete samples.
    level : float
        The confidence level.
    interval : {"transformed", "wald", "profile", "bootstrap"}
        As for `Fit.confint`. The bootstrap refits 999 samples for each replication.
    rng : int, SeedSequence or Generator, optional
        The seed. If there is none, one is drawn, or taken from `checkpoint`, and kept as `Study.seed`.
    workers : int
        The number of threads; -1 for every core.
    executor : concurrent.futures.Executor, optional
        Where to run the blocks instead, such as Dask's ``client.get_executor()``. It is left open.
    checkpoint : path, optional
        A file in which finished blocks are stored, and from which a later call goes on.
    keep_estimates : bool
        If false, only summaries are kept, in memory that does not grow with `reps`.
    progress : bool, optional
        Whether to show a progress bar. By default, after two seconds, on a terminal or in a notebook.

    Returns
    -------
    Study

    Examples
    --------
    >>> import rayfit as rf
    >>> study = rf.simulate(rf.RayleighGeometric(p=0.38, sigma=1.0), n=[25, 100], reps=1000, rng=1)
    >>> study.table["parameter"]
    ['p', 'sigma', 'p', 'sigma']
    """
    design = Design.checked(truth, n, censoring, methods, reps, model, level, interval, keep_estimates)
    threads = as_workers(workers)
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError("executor must be a concurrent.futures.Executor; for Dask, pass client.get_executor()")
    if executor is not None and workers != 1:
        raise ValueError("give workers or executor, not both")
    _check_memory(design, threads)
    with ExitStack() as stack:
        given = None if rng is None else as_seed(rng)
        store = None if checkpoint is None else stack.enter_context(open_checkpoint(checkpoint, given))
        seed = as_seed(given) if store is None else store.seed
        if executor is None:
            pool, stop = stack.enter_context(stoppable_pool(threads))
            cells = Runner(design, seed, store, 0.05).run(lambda work: pool.submit(work, stop), 4 * threads, progress)
        else:
            # A task costs milliseconds to ship, so it is made longer.
            runner = Runner(design, seed, store, 0.8)
            cells = runner.run(executor.submit, 4 * _capacity(executor), progress)
    return Study(design, seed, cells)
