"""Broadcasts integrals over parameters and arguments, and chooses between a series and quadrature."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from rayfit._checks import as_choice
from rayfit._kernels import quadrature, series
from rayfit._typing import Floats, Values

if TYPE_CHECKING:
    from rayfit.distributions.pointwise import Pointwise

METHODS = ("auto", "series", "quadrature")
_ACCURACY = 1e-9


def _rows(dist: "Pointwise", chosen: Values) -> Floats:
    rows: Floats = np.broadcast_to(dist._values, (*chosen.shape, dist._values.shape[-1]))[chosen]
    return rows


def log_expectation(
    dist: "Pointwise",
    kind: str,
    wanted: Values = True,
    argument: Values = 0.0,
    offset: Values = 0.0,
    low: Values = -np.inf,
    high: Values = np.inf,
    conditional: bool = False,
    other: "Pointwise | None" = None,
) -> tuple[Floats, Floats]:
    """Return log |E g| and its sign where `wanted`, and NaN elsewhere; quadrature.pyx lists the kinds of g."""
    chosen, *columns, _ = np.broadcast_arrays(
        wanted, argument, offset, low, high, dist._origin + (other or dist)._origin
    )
    rival = () if other is None else (other._chain.kernel, _rows(other, chosen))
    argument, offset, low, high = (column[chosen] for column in columns)
    logs, signs, errors = quadrature.integrate(
        dist._chain.kernel, kind, _rows(dist, chosen), argument, offset, low, high, conditional, *rival
    )
    # What is far beyond the range of doubles rounds to 0 or infinity however rough it is.
    missed = ~(errors <= _ACCURACY) & ~((np.abs(logs) > 800) & (kind != "density_power") & (errors < np.inf))
    if missed.any():
        worst = errors[missed].max()
        message = f"an integral of {type(dist).__name__} missed its accuracy: the relative error may be {worst:.1g}"
        warnings.warn(message, RuntimeWarning, stacklevel=4)
    result = np.full((2, *chosen.shape), np.nan)
    result[0, ...][chosen], result[1, ...][chosen] = logs, signs
    return result[0], result[1]


def expectation(dist: "Pointwise", kind: str, wanted: Values = True, **options: Values) -> Floats:
    logs, signs = log_expectation(dist, kind, wanted, **options)
    with np.errstate(over="ignore"):
        return np.asarray(signs * np.exp(logs))


def log_series(
    dist: "Pointwise", method: str, wanted: Values, r: Values = 0.0, v: Values = 1.0, t: Values = np.inf
) -> Floats:
    """Return the logarithm of the integral of x^r pdf^v up to t where a series should give it, and NaN elsewhere."""
    name = dist._series
    if as_choice(method, "method", METHODS) == "series" and not name:
        raise ValueError(f"{type(dist).__name__} has no series; use method='quadrature' or 'auto'")
    if method == "auto":
        # The other series have inner integrals or thousands of terms, and are slower than quadrature.
        wanted = wanted & (
            dist._values[..., 0] < 0.9 if name == "rayleigh_geometric" else name == "sine_power_rayleigh"
        )
    chosen, r, v, t, _ = np.broadcast_arrays(wanted & (method != "quadrature"), r, v, t, dist._origin)
    result = np.full(chosen.shape, np.nan)
    if chosen.any():
        result[chosen] = series.sum_series(
            name, dist._chain.kernel, _rows(dist, chosen), r[chosen], v[chosen], t[chosen]
        )
    # An entropy divides by 1 - v, which magnifies the error of the sum.
    result[(v != 1) & (np.abs(v - 1) < 1e-2)] = np.nan
    if method == "series" and np.isnan(result[chosen]).any():
        raise ValueError(f"the series of {type(dist).__name__} cannot reach its accuracy here; use method='quadrature'")
    return result
