"""The nonparametric estimate of a cdf, for plots: Kaplan and Meier's where that applies, and Turnbull's otherwise."""

from typing import NamedTuple

import numpy as np

from rayfit._typing import Floats
from rayfit.inference.sample import Sample
from rayfit.inference.wald import normal_quantile


class Steps(NamedTuple):
    """`cdf` holds from each of `times` on. Under truncation it is conditional on a failure inside `window`."""

    name: str
    times: Floats
    cdf: Floats
    window: tuple[float, float]
    greenwood: Floats | None = None  # the variance of log sf

    @property
    def masses(self) -> Floats:
        return np.diff(self.cdf, prepend=0.0)

    @property
    def positions(self) -> Floats:
        """Where to plot each step: at its middle, unless the failures are only known to have come by then."""
        return self.cdf if self.name == "Turnbull" else self.cdf - self.masses / 2

    def survival_band(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """Return pointwise limits on the log-log scale."""
        sf = 1 - self.cdf
        with np.errstate(all="ignore"):
            stretch = np.exp(
                normal_quantile(level) * np.sqrt(np.nan if self.greenwood is None else self.greenwood) / -np.log(sf)
            )
            return sf**stretch, sf ** (1 / stretch)


def _weight_from(values: Floats, weights: Floats, times: Floats) -> Floats:
    """Return the weight of the values at or after each time."""
    order = np.argsort(values)
    return np.append(np.cumsum(weights[order][::-1])[::-1], 0.0)[np.searchsorted(values[order], times)]


def _kaplan_meier(x: Floats, failed: np.ndarray, weights: Floats, entry: Floats) -> Steps:
    times, index = np.unique(x[failed], return_inverse=True)
    deaths = np.bincount(index, weights[failed])
    # A unit that fails at the moment of its entry was at risk then.
    entered = np.where(failed & (entry == x), np.nextafter(entry, -np.inf), entry)
    at_risk = np.maximum(_weight_from(x, weights, times) - _weight_from(entered, weights, times), deaths)
    with np.errstate(divide="ignore"):
        greenwood = np.cumsum(deaths / (at_risk * (at_risk - deaths)))
    name = "empirical" if failed.all() and entry.max() == -np.inf else "Kaplan-Meier"
    return Steps(name, times, 1 - np.cumprod(1 - deaths / at_risk), (entry.min(), np.inf), greenwood)


def _turnbull(x: Floats, upper: Floats, weights: Floats, entry: Floats, exit: Floats) -> Steps:
    """Iterate the self-consistency equations, with each mass at the right end of its interval."""
    upper = np.minimum(upper, exit)
    times = np.unique(upper)
    first = np.searchsorted(times, np.where(x == upper, np.nextafter(x, -np.inf), np.maximum(x, entry)), side="right")
    own = first, np.searchsorted(times, upper, side="right")
    seen = np.minimum(np.searchsorted(times, entry, side="right"), first), np.searchsorted(times, exit, side="right")

    def pull(spans: tuple[np.ndarray, np.ndarray], cumulative: Floats) -> Floats:
        share = weights / (cumulative[spans[1]] - cumulative[spans[0]])
        return np.cumsum(np.bincount(spans[0], share, times.size + 1) - np.bincount(spans[1], share, times.size + 1))[
            :-1
        ]

    masses = np.full(times.size, 1 / times.size)
    for _ in range(5000):
        cumulative = np.append(0.0, np.cumsum(masses))
        previous, masses = masses, masses * pull(own, cumulative) / pull(seen, cumulative)
        masses /= masses.sum()
        if np.abs(masses - previous).max() < 1e-8:
            break
    shown = np.isfinite(times) & (masses > 1e-3 / times.size)
    return Steps("Turnbull", times[shown], np.cumsum(masses)[shown].clip(max=1), (entry.min(), exit.max()))


def estimate_cdf(sample: Sample) -> Steps:
    counted = sample._weights > 0
    columns = (sample._columns.x, sample._upper, sample._weights, *sample._window)
    x, upper, weights, entry, exit = (column[counted] for column in columns)
    if np.all(((x == upper) | (upper == np.inf)) & (exit == np.inf)):
        return _kaplan_meier(x, x == upper, weights, entry)
    return _turnbull(x, upper, weights, entry, exit)
