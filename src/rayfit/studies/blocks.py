"""The unit of work: a block of replications, drawn from its own stream, fitted and summarised."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rayfit._kernels import core, tally
from rayfit._typing import Floats
from rayfit.distributions.registry import Model
from rayfit.inference.intervals import Intervals
from rayfit.inference.problem import BOUNDARY, Problem, plain_problem
from rayfit.inference.sample import Sample
from rayfit.inference.schemes import Batch, Scheme
from rayfit.inference.wald import wald_ends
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


def _refitted_ends(block: Block, problem: Problem, batch: Batch, rows: Floats, stop: bytearray) -> Floats:
    """Return profile or bootstrap intervals, in the layout of `wald_ends`."""
    ends = np.full((2, problem.size, block.count), np.nan)
    for i in np.flatnonzero(problem.field(rows, "status") <= BOUNDARY).tolist():
        seeds, sample = block.source.seeds(block.seed, block.index, i), sample_of(batch, i, block.source.scheme)
        intervals = Intervals(problem, sample, rows[i], block.level, block.interval, rng=seeds, stop=stop)
        ends[..., i] = np.transpose([intervals.parameter(j) for j in range(problem.size)])
    return ends


def _run_blocks(blocks: list[Block], stop: bytearray) -> Iterator[list[Outcome]]:
    # A block's samples push the interpreter out of the caches, so all that can be is done before the first.
    first, source = blocks[0], blocks[0].source
    streams = [source.stream(block.seed, block.index) for block in blocks]
    truth, domains = true_values(source, first.model), [p.domain for p in first.model._chain.parameters]
    by_wald = first.interval in ("transformed", "wald")
    ends_of = wald_ends(domains, first.level, first.interval == "transformed")
    # Dask's workers return freed memory to the system at once, so a new array for each block would be slow.
    room = np.empty((first.count, source.n))
    for block, stream in zip(blocks, streams, strict=True):
        batch = source.draw(stream, room[: block.count])
        columns, bounds = batch.flatten()
        outcomes = []
        for method in block.methods:
            problem = plain_problem(block.model, method)
            rows = problem.solve(columns, bounds, stop=stop)
            ends = ends_of(rows) if by_wald else _refitted_ends(block, problem, batch, rows, stop)
            summary, estimates = tally.tally(rows, ends, truth)
            outcomes.append(Outcome(summary, estimates if block.keep_estimates else None))
        yield outcomes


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
        outcomes = list(_run_blocks(self.blocks, flag))
        return Delivery(outcomes, time.perf_counter() - began, core.INSTRUCTION_SET)
