"""The unit of work: a block of replications, drawn from its own stream, fitted and summarised."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rayfit._kernels import core, tally
from rayfit._typing import Floats
from rayfit.distributions.registry import Model
from rayfit.inference.intervals import Intervals, wald_ends
from rayfit.inference.problem import BOUNDARY, Problem, plain_problem
from rayfit.inference.sample import Sample
from rayfit.inference.schemes import Batch, Scheme
from rayfit.studies.design import Source


class Outcome(NamedTuple):
    """The results of one estimator on some replications. `estimates` has the parameters, their SEs and the status."""

    tally: Floats
    estimates: Floats | None


@dataclass(frozen=True)
class Block:
    """All that a worker needs; it holds no samples, and pickles into a few hundred bytes."""

    source: Source
    seed: int
    index: int
    count: int
    model: Model
    methods: tuple[str, ...]
    level: float
    interval: str
    keep_estimates: bool


def true_values(source: Source, model: Model) -> Floats:
    return source.truth._values if model._chain is source.truth._chain else np.full(len(model.parameters), np.nan)


def sample_of(batch: Batch, row: int, scheme: Scheme) -> Sample:
    sample = Sample(batch.x[row], censored=None if batch.censored is None else batch.censored[row])
    sample._scheme = scheme
    return sample


def _interval_ends(block: Block, problem: Problem, batch: Batch, rows: Floats, stop: bytearray) -> Floats:
    if block.interval in ("transformed", "wald"):
        return wald_ends(problem, rows, block.level, block.interval == "transformed")
    ends = np.full((2, block.count, problem.size), np.nan)
    for i in np.flatnonzero(problem.field(rows, "status") <= BOUNDARY).tolist():
        seeds, sample = block.source.seeds(block.seed, block.index, i), sample_of(batch, i, block.source.scheme)
        intervals = Intervals(problem, sample, rows[i], block.level, block.interval, rng=seeds, stop=stop)
        ends[:, i] = np.transpose([intervals.parameter(j) for j in range(problem.size)])
    return ends


def _run_block(block: Block, room: Floats, stop: bytearray) -> list[Outcome]:
    batch = block.source.draw(block.seed, block.index, room[: block.count])
    columns, bounds = batch.flatten()
    outcomes = []
    for method in block.methods:
        problem = plain_problem(block.model, method)
        rows = problem.solve(columns, bounds, stop=stop)
        params, se, status = problem.params(rows), problem.se(rows), problem.field(rows, "status")
        low, high = _interval_ends(block, problem, batch, rows, stop)
        summary = tally.tally(params, se, status, low, high, true_values(block.source, block.model))
        outcomes.append(Outcome(summary, np.column_stack([params, se, status]) if block.keep_estimates else None))
    return outcomes


class Delivery(NamedTuple):
    outcomes: list[list[Outcome]]
    seconds: float
    instruction_set: str


class Work:
    """One task for an executor: blocks of one source, in order.

    It is a plain class because Dask takes lists, dataclasses and partials apart to hash them, which would cost a sixth
    as much as running the blocks.
    """

    def __init__(self, blocks: list[Block]) -> None:
        self.blocks = blocks

    def __call__(self, stop: bytearray | None = None) -> Delivery:
        began, flag = time.perf_counter(), bytearray(1) if stop is None else stop
        # Dask's workers return freed memory to the system at once, so a new array for each block would be slow.
        room = np.empty((self.blocks[0].count, self.blocks[0].source.n))
        outcomes = [_run_block(block, room, flag) for block in self.blocks]
        return Delivery(outcomes, time.perf_counter() - began, core.INSTRUCTION_SET)
