"""What a plot is about: some labelled distributions, and perhaps the data that they were fitted to."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from rayfit._typing import Floats, Values
from rayfit.distributions.distribution import Distribution
from rayfit.distributions.registry import short_name
from rayfit.inference.nonparametric import Steps, estimate_cdf
from rayfit.inference.results import Fit
from rayfit.inference.sample import Sample, same_units

Shown: TypeAlias = Fit | Distribution | Iterable[Fit | Distribution]


@dataclass(frozen=True)
class Curve:
    """A distribution, given that the unit fails inside `window`."""

    label: str
    dist: Distribution
    window: tuple[float, float]

    @property
    def _mass(self) -> Values:
        return self.dist.sf(self.window[0]) - self.dist.sf(self.window[1])

    def pdf(self, x: Floats) -> Values:
        return self.dist.pdf(x) / self._mass

    def cdf(self, x: Floats) -> Values:
        return (self.dist.sf(self.window[0]) - self.dist.sf(x)) / self._mass

    def ppf(self, q: Floats) -> Values:
        return self.dist.isf(self.dist.sf(self.window[0]) - q * self._mass)


@dataclass(frozen=True)
class Subjects:
    curves: list[Curve]
    sample: Sample | None
    steps: Steps | None

    def data(self) -> Steps:
        if self.steps is None:
            raise ValueError("this plot compares with data, so it needs a Fit")
        return self.steps

    @property
    def last_time(self) -> float:
        assert self.sample is not None
        times = np.append(self.sample._columns.x, self.sample._upper)
        return float(times[np.isfinite(times)].max())

    def grid(self) -> Floats:
        origin = min(curve.dist.support()[0] for curve in self.curves)
        if self.steps is None:
            ends = np.array([curve.dist.ppf([0.001, 0.9, 0.995]) for curve in self.curves])
            low, high = ends[:, 0].min(), np.minimum(ends[:, 2], origin + 3 * (ends[:, 1] - origin)).max()
        else:
            low, high, origin = self.steps.times[0], self.last_time, max(origin, self.steps.window[0])
        margin = 0.08 * (high - low) or 0.1 * abs(high)
        start = origin if low - origin < 0.5 * (high - low) else max(low - margin, origin)
        return np.linspace(start, min(high + margin, self.curves[0].window[1]), 401)[1:]


def _label(item: Fit | Distribution, items: list[Fit | Distribution]) -> str:
    if isinstance(item, Fit):
        notes = [item.method] if len({other.method for other in items if isinstance(other, Fit)}) > 1 else []
        notes += [item.status] if item.status in ("limit", "failed") else []
        return short_name(item.model.__name__) + (f" ({', '.join(notes)})" if notes else "")
    item._require_scalar("a plot (use a list of distributions)")
    values = ", ".join(f"{name}={value:.4g}" for name, value in item.params.items())
    return values if len(set(map(type, items))) == 1 else f"{short_name(type(item).__name__)}({values})"


def gather(shown: Shown) -> Subjects:
    items = [shown] if isinstance(shown, Fit | Distribution) else list(shown)
    if not items or not all(isinstance(item, Fit | Distribution) for item in items):
        raise TypeError("expected a Fit, a distribution with its parameters, or a list of them")
    samples = [item._sample for item in items if isinstance(item, Fit)]
    if not all(same_units(samples[0], other) for other in samples[1:]):
        raise ValueError("fits in one plot must be of the same data")
    steps = estimate_cdf(samples[0]) if samples else None
    if steps is not None and not steps.times.size:
        raise ValueError("the sample has no failure to plot")
    window = (-np.inf, np.inf) if steps is None else steps.window
    curves = [Curve(_label(item, items), item.dist if isinstance(item, Fit) else item, window) for item in items]
    return Subjects(curves, samples[0] if samples else None, steps)
