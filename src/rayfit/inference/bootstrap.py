"""Draws samples like the observed one, and refits them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rayfit._typing import Floats
from rayfit.distributions.distribution import Distribution
from rayfit.inference.empirical import has_units, is_right_censored, ordered_units, product_limit
from rayfit.inference.problem import Problem
from rayfit.inference.sample import Columns, Sample
from rayfit.inference.schemes import Batch, Scheme, cut_at

_VALUES_AT_ONCE = 2**18


@dataclass(frozen=True, eq=False)
class _ObservedCensoring(Scheme):
    """Censoring times drawn from their own Kaplan-Meier estimate; what that leaves over is never censored."""

    times: Floats
    cdf: Floats

    def _draw(self, truth: Distribution, room: Floats, stream: np.random.Generator) -> Batch:
        ends = np.append(self.times, np.inf)[np.searchsorted(self.cdf, stream.random(room.shape), side="right")]
        return cut_at(truth._fill(room, stream), ends)


def _chunks(total: int, size: int) -> Iterator[int]:
    step = max(_VALUES_AT_ONCE // size, 1)
    return (min(step, total - done) for done in range(0, total, step))


def parametric_refits(
    problem: Problem,
    sample: Sample,
    dist: Distribution,
    resamples: int,
    stream: np.random.Generator,
    stop: bytearray | None = None,
) -> Iterator[tuple[Batch, Floats]]:
    """Yield batches drawn from `dist` and censored as the sample was, each with its rows of results."""
    units = ordered_units(sample, "the parametric bootstrap")
    scheme, n = sample._scheme or Scheme(), units.x.size
    if sample._scheme is None and units.censored is not None:
        scheme = _ObservedCensoring(units.x[0], product_limit(units.censored[0]))
    for count in _chunks(resamples, n):
        batch = scheme._draw(dist, np.empty((count, n)), stream)
        columns, bounds = batch.flatten()
        yield batch, problem.solve(columns, bounds, stop=stop)


def _resampled_refits(
    problem: Problem, sample: Sample, resamples: int, stream: np.random.Generator
) -> Iterator[Floats]:
    size = sample._columns.x.size
    for count in _chunks(resamples, size):
        x, upper, _, entry, exit = (
            None if column is None else np.tile(column, count) for column in sample._columns[:5]
        )
        weight = stream.multinomial(int(sample.n), sample._weights / sample.n, count).astype(float).reshape(-1)
        assert x is not None
        yield problem.solve(Columns(x, upper, weight, entry, exit), np.arange(0, x.size + 1, size, dtype=np.intp))


def refit(
    problem: Problem,
    sample: Sample,
    dist: Distribution,
    resamples: int,
    stream: np.random.Generator,
    stop: bytearray | None = None,
) -> Floats:
    """Return the rows of a bootstrap: parametric where the censoring can be repeated, and of the units otherwise."""
    if not has_units(sample):
        raise ValueError("the bootstrap needs whole-number weights")
    if is_right_censored(sample):
        return np.concatenate([rows for _, rows in parametric_refits(problem, sample, dist, resamples, stream, stop)])
    return np.concatenate(list(_resampled_refits(problem, sample, resamples, stream)))
