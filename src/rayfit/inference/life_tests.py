"""Samples stated the way a life test reports them."""

import numpy as np
from numpy.typing import ArrayLike

from rayfit._checks import as_count
from rayfit._typing import Floats
from rayfit.inference.sample import Sample
from rayfit.inference.schemes import Progressive, Scheme, TypeI, TypeII


def _with_survivors(failures: Floats, n: int, end: float, scheme: Scheme) -> Sample:
    survivors = as_count(n, "n", failures.size) - failures.size
    sample = Sample(np.append(failures, np.full(survivors, end)), censored=np.arange(int(n)) >= failures.size)
    sample._scheme = scheme
    return sample


def type_i_sample(failures: ArrayLike, n: int, time: float) -> Sample:
    """State a test of `n` units that was stopped at `time`.

    Parameters
    ----------
    failures : array_like
        The failure times.
    n : int
        The number of units on test.
    time : float
        When the test ended.

    Returns
    -------
    Sample
        It remembers the scheme, which a bootstrap repeats.
    """
    x, scheme = Sample(failures)._columns.x, TypeI(time)
    if x.max() > time:
        raise ValueError(f"failures[{np.argmax(x > time)}] is after the end of the test at {time}")
    return _with_survivors(x, n, time, scheme)


def type_ii_sample(failures: ArrayLike, n: int) -> Sample:
    """State a test of `n` units that was stopped at the last of `failures`.

    Parameters
    ----------
    failures : array_like
        The failure times.
    n : int
        The number of units on test.

    Returns
    -------
    Sample
        It remembers the scheme, which a bootstrap repeats.
    """
    x = Sample(failures)._columns.x
    return _with_survivors(x, n, x.max(), TypeII(x.size))


def progressive_sample(failures: ArrayLike, removals: ArrayLike) -> Sample:
    """State a progressive Type-II test.

    Parameters
    ----------
    failures : array_like
        The failure times, in increasing order.
    removals : array_like of int
        How many survivors were withdrawn at each.

    Returns
    -------
    Sample
        It remembers the scheme, which a bootstrap repeats.
    """
    x, scheme = Sample(failures)._columns.x, Progressive(np.atleast_1d(removals).tolist())
    if len(scheme.removals) != x.size:
        raise ValueError(f"there are {x.size} failures but {len(scheme.removals)} removals")
    if np.any(np.diff(x) < 0):
        raise ValueError(f"failures must be in increasing order, but failures[{np.argmax(np.diff(x) < 0) + 1}] is not")
    batch = scheme._spread(x[None])
    sample = Sample(batch.x[0], censored=None if batch.censored is None else batch.censored[0])
    sample._scheme = scheme
    return sample
