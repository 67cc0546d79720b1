"""What a complete or right-censored sample says without a model."""

import numpy as np
from numpy.typing import NDArray

from rayfit._typing import Floats
from rayfit.inference.sample import Sample
from rayfit.inference.schemes import Batch
from rayfit.report.table import Table


def is_right_censored(sample: Sample) -> bool:
    """Tell whether every unit is an exact failure or a survivor, and none was truncated."""
    columns = sample._columns
    return columns.entry is None and (columns.upper is None or columns.censored is not None)


def has_units(sample: Sample) -> bool:
    """Tell whether the weights are counts, so that the sample can be laid out unit by unit."""
    return not np.any(sample._weights % 1)


def in_order(batch: Batch) -> Batch:
    """Sort each row; at equal times, failures come before survivors."""
    if batch.censored is None:
        return Batch(np.sort(batch.x))
    order = np.lexsort((batch.censored, batch.x))
    return Batch(np.take_along_axis(batch.x, order, 1), np.take_along_axis(batch.censored, order, 1))


def ordered_units(sample: Sample, purpose: str) -> Batch:
    """Return one row with an entry for each unit."""
    if not is_right_censored(sample):
        raise ValueError(f"{purpose} is defined for complete and right-censored data only")
    if not has_units(sample):
        raise ValueError(f"{purpose} needs whole-number weights")
    counts = sample._weights.astype(np.intp)
    censored = np.repeat(sample._upper == np.inf, counts)[None]
    return in_order(Batch(np.repeat(sample._columns.x, counts)[None], censored if censored.any() else None))


def product_limit(events: NDArray[np.bool_]) -> Floats:
    """Return the Kaplan-Meier estimate of the cdf just after each of the ordered units, given which are events."""
    result: Floats = 1 - np.cumprod(1 - events / np.arange(events.shape[-1], 0, -1), axis=-1)
    return result


def empirical_cdf(ordered: Batch) -> Floats:
    n = ordered.x.shape[1]
    return np.arange(1, n + 1)[None] / n if ordered.censored is None else product_limit(~ordered.censored)


def summarise(sample: Sample) -> Table:
    """Return one row of statistics. Moments are NaN under censoring, where the quartiles are Kaplan and Meier's.

    Skewness and excess kurtosis divide the central moments by powers of the standard deviation with n - 1.
    """
    columns = ("n", "failed", "min", "q1", "median", "q3", "max", "mean", "sd", "skewness", "excess_kurtosis")
    values = np.full(9, np.nan)
    if is_right_censored(sample) and has_units(sample):
        units = ordered_units(sample, "a summary")
        x = units.x[0]
        if units.censored is None:
            values[:6] = *np.quantile(x, [0, 0.25, 0.5, 0.75, 1]), x.mean()
            if x[0] < x[-1]:
                deviations = (x - x.mean()) / (x[-1] - x[0])  # so that powers cannot overflow
                sd = deviations.std(ddof=1)
                values[6:] = sd * (x[-1] - x[0]), np.mean((deviations / sd) ** 3), np.mean((deviations / sd) ** 4) - 3
        else:
            reached = np.searchsorted(empirical_cdf(units)[0], np.array([0.25, 0.5, 0.75]) - 1e-12)
            values[:5] = x[0], *np.append(x, np.nan)[reached], x[-1]
    return Table(columns, [(sample.n, sample._counts()["failed"], *values.tolist())])
