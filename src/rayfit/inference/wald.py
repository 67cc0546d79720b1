"""Wald intervals, for one fit or for many at once."""

from statistics import NormalDist

import numpy as np

from rayfit._typing import Values
from rayfit.distributions.parameters import Domain


def normal_quantile(level: float) -> float:
    return -NormalDist().inv_cdf((1 - level) / 2)


def wald_interval(
    domain: Domain, estimate: Values, se: Values, level: float, transformed: bool
) -> tuple[Values, Values]:
    """With `transformed`, the interval is symmetric in the log or the logit, and so stays in range."""
    half = normal_quantile(level) * se
    if not transformed or domain.low == -np.inf:
        return estimate - half, estimate + half
    with np.errstate(all="ignore"):
        above, below = estimate - domain.low, domain.high - estimate
        if domain.high == np.inf:
            stretch = np.exp(half / above)
            return estimate / stretch, estimate * stretch
        width = domain.high - domain.low
        stretch, odds = np.exp(half * width / (above * below)), below / above
        return domain.low + width / (1 + odds * stretch), domain.low + width / (1 + odds / stretch)
