"""Confidence intervals for parameters, quantiles and survival probabilities, by each method."""

import math
import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rayfit._checks import as_choice, as_count, as_level
from rayfit._typing import Floats, Seed
from rayfit.distributions.distribution import Distribution
from rayfit.distributions.parameters import PROBABILITY, REAL, SCALE, Domain
from rayfit.inference.bootstrap import refit
from rayfit.inference.problem import BOUNDARY, FAILED, LIMIT, FitWarning, Problem
from rayfit.inference.profile import constrained_loglik, parameter_profile, profile_ends
from rayfit.inference.sample import Columns, Sample
from rayfit.inference.wald import wald_interval

INTERVALS = ("transformed", "wald", "profile", "bootstrap")
_NONE = (math.nan, math.nan)
# Beyond this the made-up units of a constrained fit would drown the real ones in rounding error.
_LOGITS = replace(REAL, low=-14.0, high=14.0)


def check_interval(interval: str, estimator: str) -> str:
    if as_choice(interval, "interval method", INTERVALS) == "profile" and estimator != "mle":
        raise ValueError(f"a profile likelihood interval is not defined for method {estimator!r}; use 'bootstrap'")
    return interval


@dataclass
class Intervals:
    """The intervals of one fit by one method."""

    problem: Problem
    sample: Sample
    row: Floats
    level: float
    method: str
    resamples: int = 999
    rng: Seed = None
    stop: bytearray | None = None

    def __post_init__(self) -> None:
        self.level, self.resamples = as_level(self.level), as_count(self.resamples, "resamples")
        check_interval(self.method, self.problem.method)
        self.estimate = self.problem.params(self.row)
        self.status = self.problem.field(self.row, "status")
        self.top = float(self.problem.field(self.row, "loglik"))
        self.dist = self.problem.model._of(self.estimate)

    @property
    def available(self) -> bool:
        """A profile needs a finite supremum, and the others a distribution that is the estimate."""
        if self.method == "profile":
            return self.status != FAILED and not self.problem.unbounded(self.row)
        return self.status not in (LIMIT, FAILED)

    @cached_property
    def refits(self) -> Distribution:
        """The bootstrap's fitted distributions. Those on the way to a limit stay in: they are its extreme values."""
        rows = refit(self.problem, self.sample, self.dist, self.resamples, np.random.default_rng(self.rng), self.stop)
        failed = self.problem.field(rows, "status") == FAILED
        if failed.any() and self.stop is None:
            warnings.warn(
                f"{failed.sum()} of {failed.size} bootstrap fits failed and are left out", FitWarning, stacklevel=2
            )
        return self.problem.model._of(self.problem.params(rows[~failed]))

    def _percentiles(self, values: Floats) -> tuple[float, float]:
        if not values.size:
            return _NONE
        low, high = np.quantile(values, [(1 - self.level) / 2, (1 + self.level) / 2], method="weibull")
        return float(low), float(high)

    def _wald(self, domain: Domain, estimate: float, se: float) -> tuple[float, float]:
        return wald_interval(domain, estimate, se, self.level, self.method == "transformed")

    def parameter(self, j: int) -> tuple[float, float]:
        parameter = self.problem.model._chain.parameters[j]
        value, se = float(self.estimate[j]), float(self.problem.se(self.row)[j])
        if parameter.name in self.problem.fixed:
            return value, value
        if not self.available:
            return _NONE
        if self.method == "profile":
            if math.isnan(se) and parameter.dimension:
                se = 0.1 * float(self.dist.ppf(0.75) - self.dist.ppf(0.25)) ** -parameter.dimension
            profile = parameter_profile(self.problem, self.sample, self.estimate, parameter.name, self.stop)
            return profile_ends(profile, self.top, value, se, parameter.domain, self.level)
        if self.method == "bootstrap":
            return self._percentiles(self.refits._values[:, j]) if self.status <= BOUNDARY else _NONE
        return self._wald(parameter.domain, value, se)

    def _cumhazard_se(self, time: float) -> float:
        """Apply the delta method, with a parameter on an edge held there."""
        if self.problem.method != "mle" or self.status > BOUNDARY:
            return math.nan
        survivor = Columns(np.array([time]), np.array([np.inf]))
        effects = self.dist._chain.kernel.likelihood(self.estimate, survivor)[1] * np.nan_to_num(
            self.problem.se(self.row)
        )
        return math.sqrt(max(float(effects @ self.problem.correlation(self.row) @ effects), 0.0))

    def _constrained(self, time: float, logit: float) -> float:
        return constrained_loglik(self.problem, self.sample, self.estimate, time, logit)

    def quantile(self, q: float) -> tuple[float, float]:
        if not self.available:
            return _NONE
        if self.method == "bootstrap":
            return self._percentiles(self.refits.ppf(q))
        time, domain = self.dist.ppf(q), SCALE if self.problem.positive else REAL
        se = self._cumhazard_se(time) / self.dist.hazard(time)
        if self.method != "profile":
            return self._wald(domain, time, se)
        logit = math.log(q) - math.log1p(-q)
        _require_moderate(logit)
        return profile_ends(lambda t: self._constrained(t, logit), self.top, time, se, domain, self.level)

    def survival(self, time: float) -> tuple[float, float]:
        if not self.available:
            return _NONE
        if self.method == "bootstrap":
            return self._percentiles(self.refits.sf(time))
        sf, logit = self.dist.sf(time), self.dist._at("logit", time)
        if math.isinf(logit):
            # Before an estimated location, the survival probability is 1 only if that estimate is right.
            return float(sf) if self.problem.positive or not math.isfinite(time) else math.nan, float(sf)
        se = self._cumhazard_se(time)
        if self.method == "wald":
            return self._wald(PROBABILITY, sf, sf * se)
        se = se / self.dist.cdf(time) if se else 0.0
        if self.method == "transformed":
            early, late = self._wald(REAL, logit, se)
        else:
            _require_moderate(logit)
            ends = profile_ends(lambda t: self._constrained(time, t), self.top, logit, se, _LOGITS, self.level)
            early, late = (end if abs(end) < _LOGITS.high else end * math.inf for end in ends)
        with np.errstate(over="ignore"):
            return float(1 / (1 + np.exp(late))), float(1 / (1 + np.exp(early)))


def _require_moderate(logit: float) -> None:
    if not _LOGITS.contains(logit):
        raise ValueError("a profile interval needs a probability between 1e-6 and 1 - 1e-6; use another method")
