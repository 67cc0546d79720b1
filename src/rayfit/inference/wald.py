"""Wald intervals, for one fit or for many at once."""

from collections.abc import Callable, Iterable
from functools import partial
from statistics import NormalDist

import numpy as np

from rayfit._kernels import wald
from rayfit._typing import Floats
from rayfit.distributions.parameters import REAL, Domain


def normal_quantile(level: float) -> float:
    return -NormalDist().inv_cdf((1 - level) / 2)


def wald_ends(domains: Iterable[Domain], level: float, transformed: bool) -> Callable[[Floats], Floats]:
    """Return a function from rows of estimates and SEs to an array [low or high][parameter][row].

    With `transformed`, an interval is symmetric in the log or the logit, and so stays in range.
    """
    ranges = [(domain.low, domain.high) if transformed else (REAL.low, REAL.high) for domain in domains]
    return partial(wald.ends, ranges=np.array(ranges, float), z=normal_quantile(level))
