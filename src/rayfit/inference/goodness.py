"""Tests of goodness of fit."""

import math
import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray
from scipy import special

from rayfit._checks import as_count
from rayfit._typing import Floats, Seed
from rayfit.distributions.distribution import Distribution
from rayfit.inference.bootstrap import parametric_refits
from rayfit.inference.empirical import empirical_cdf, in_order, ordered_units
from rayfit.inference.problem import FAILED, FitWarning, Problem
from rayfit.inference.sample import Sample
from rayfit.inference.schemes import Batch
from rayfit.report.table import Table


class TestResult(NamedTuple):
    """A test statistic and its p-value."""

    statistic: float
    pvalue: float


@dataclass(frozen=True, repr=False)
class GoodnessOfFit:
    """The result of `Fit.gof`.

    Attributes
    ----------
    ks, cvm, ad
        The Kolmogorov-Smirnov, Cramer-von Mises and Anderson-Darling tests, each with ``statistic`` and ``pvalue``.
    w_star, a_star : float
        The statistics of Chen and Balakrishnan (1995); NaN under censoring.
    note : str
        How the p-values were found, and whether they allow for the estimation.
    """

    ks: TestResult
    cvm: TestResult
    ad: TestResult
    w_star: float
    a_star: float
    note: str

    def __repr__(self) -> str:
        rows = [("KS", *self.ks), ("CvM", *self.cvm), ("AD", *self.ad)]
        table = Table(("test", "statistic", "pvalue"), rows)
        return f"{table}\n\nW* {self.w_star:.6g}  A* {self.a_star:.6g}\n{self.note}"


def kolmogorov_smirnov(cdf: Floats, steps: Floats, ordered: Batch) -> Floats:
    """Return the greatest distance from the empirical `steps`, up to the last failure, for each row."""
    before = np.zeros_like(steps)
    before[:, 1:] = steps[:, :-1]
    distance = np.maximum(steps - cdf, cdf - before)
    result: Floats = (distance if ordered.censored is None else distance * ~ordered.censored).max(axis=1)
    return result


def _quadratic(logcdf: Floats, logsf: Floats) -> tuple[Floats, Floats]:
    n = logcdf.shape[1]
    middles = (np.arange(n) + 0.5) / n
    cvm = 1 / (12 * n) + np.sum((np.exp(logcdf) - middles) ** 2, axis=1)
    return cvm, -n - 2 * np.sum(middles * logcdf + (1 - middles) * logsf, axis=1)


def _censored_quadratic(
    logcdf: Floats, logsf: Floats, steps: Floats, failed: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """Integrate n (step - F)^2 dF, plain and over F (1 - F), exactly between the units, up to the last failure."""
    n = logcdf.shape[1]
    within = np.maximum.accumulate(failed[:, ::-1], axis=1)[:, ::-1]
    level, cdf = (np.pad(values, ((0, 0), (1, 0))) for values in (steps, np.exp(logcdf)))
    level = level[:, :-1]
    cvm = ((cdf[:, 1:] - level) ** 3 - (cdf[:, :-1] - level) ** 3) / 3
    with np.errstate(invalid="ignore"):
        left = np.where(level > 0, level**2 * np.diff(logcdf, prepend=0.0), 0.0)
        ad = left - (1 - level) ** 2 * np.diff(logsf, prepend=0.0) - np.diff(cdf)
    return n * np.sum(cvm, axis=1, where=within), n * np.sum(ad, axis=1, where=within)


def _statistics(dist: Distribution, ordered: Batch) -> Floats:
    """Return KS, CvM and AD, with a column for each row of the batch."""
    logit, steps = dist._at("logit", ordered.x), empirical_cdf(ordered)
    log_larger = -np.log1p(np.exp(-np.abs(logit)))
    logcdf, logsf = log_larger + np.minimum(logit, 0), log_larger - np.maximum(logit, 0)
    if ordered.censored is None:
        quadratic = _quadratic(logcdf, logsf)
    else:
        quadratic = _censored_quadratic(logcdf, logsf, steps, ~ordered.censored)
    return np.array([kolmogorov_smirnov(np.exp(logcdf), steps, ordered), *quadratic])


def _chen_balakrishnan(dist: Distribution, x: Floats) -> tuple[float, float]:
    logcdf, logsf, n = dist.logcdf(x), dist.logsf(x), x.size
    normal = np.where(logcdf < logsf, special.ndtri_exp(logcdf), -special.ndtri_exp(logsf))
    if not np.isfinite(normal).all() or np.ptp(normal) == 0:
        return math.nan, math.nan
    normal = (normal - normal.mean()) / normal.std(ddof=1)
    cvm, ad = _quadratic(special.log_ndtr(normal), special.log_ndtr(-normal))
    return float(cvm[0] * (1 + 0.5 / n)), float(ad[0] * (1 + 0.75 / n + 2.25 / n**2))


def anderson_darling_pvalue(z: float, n: int) -> float:
    """Evaluate the approximation of Marsaglia and Marsaglia (2004), and beyond its range the limiting law's tail."""
    if z > 6:
        return math.sqrt(3) * math.erfc(math.sqrt(z)) * (1 + 11 / (36 * z))
    if z < 2:
        x = (
            math.exp(-1.2337141 / z)
            / math.sqrt(z)
            * polyval(z, [2.00012, 0.247105, -0.0649821, 0.0347962, -0.011672, 0.00168691])
        )
    else:
        x = math.exp(-math.exp(polyval(z, [1.0776, -2.30695, 0.43424, -0.082433, 0.008056, -0.0003146])))
    knee = 0.01265 + 0.1757 / n
    if x > 0.8:
        correction = polyval(x, [-130.2137, 745.2337, -1705.091, 1950.646, -1116.360, 255.7844])
    elif x < knee:
        t = x / knee
        correction = math.sqrt(t) * (1 - t) * (49 * t - 102) * (0.0037 / n**2 + 0.00078 / n + 0.00006)
    else:
        shape = polyval((x - knee) / (0.8 - knee), [-0.00022633, 6.54034, -14.6538, 14.458, -8.259, 1.91864])
        correction = shape * (0.04213 + 0.01365 / n)
    return float(min(max(1 - x - correction / n, 0.0), 1.0))


def _plain_pvalues(dist: Distribution, x: Floats, observed: Floats) -> list[float]:
    from scipy import stats  # slow to import

    cvm = stats.cramervonmises(x, dist.cdf).pvalue if x.size > 1 else math.nan
    return [stats.kstwo.sf(observed[0], x.size), cvm, anderson_darling_pvalue(observed[2], x.size)]


def _bootstrap_pvalues(
    problem: Problem, sample: Sample, dist: Distribution, observed: Floats, resamples: int, rng: Seed
) -> list[float]:
    reached, usable = np.zeros(3), 0
    for batch, rows in parametric_refits(problem, sample, dist, resamples, np.random.default_rng(rng)):
        fitted = problem.field(rows, "status") != FAILED
        statistics = _statistics(problem.model._of(problem.params(rows)[:, None]), in_order(batch))[:, fitted]
        reached += np.sum(statistics >= observed[:, None], axis=1)
        usable += int(fitted.sum())
    if usable < resamples:
        warnings.warn(
            f"{resamples - usable} of {resamples} bootstrap fits failed and are left out", FitWarning, stacklevel=4
        )
    return list((reached + 1) / (usable + 1))


def goodness_of_fit(
    problem: Problem, sample: Sample, dist: Distribution, bootstrap: int | None, rng: Seed
) -> GoodnessOfFit:
    units = ordered_units(sample, "goodness of fit")
    observed = _statistics(dist, units)[:, 0]
    if bootstrap is not None:
        pvalues = _bootstrap_pvalues(problem, sample, dist, observed, as_count(bootstrap, "bootstrap"), rng)
        note = f"The p-values come from {bootstrap} refitted samples, and allow for the estimation."
    elif units.censored is None:
        pvalues = _plain_pvalues(dist, units.x[0], observed)
        note = "The p-values do not allow for the estimation, so they are too large; use bootstrap=999."
        note = note if problem.identified else "No parameter was estimated, so the p-values hold as they stand."
    else:
        pvalues, note = [math.nan] * 3, "Under censoring there are only bootstrap p-values; use bootstrap=999."
    ks, cvm, ad = (TestResult(float(value), float(p)) for value, p in zip(observed, pvalues, strict=True))
    starred = _chen_balakrishnan(dist, units.x) if units.censored is None else (math.nan, math.nan)
    return GoodnessOfFit(ks, cvm, ad, *starred, note)
