"""Plots that set a fit against the nonparametric estimate, point by point."""

from typing import Any

import numpy as np

from rayfit._extras import require
from rayfit.plots._curves import density, survival
from rayfit.plots._subjects import Shown, gather
from rayfit.report.drawing import DATA_COLOUR, Axes, axes, draw_against_diagonal, draw_curves


def pp(fits: Shown, ax: Axes | None = None) -> Axes:
    """Plot the nonparametric cdf, at the middle of each step, against the fitted one."""
    subjects = gather(fits)
    steps = subjects.data()
    points = [(curve.label, curve.cdf(steps.times), steps.positions) for curve in subjects.curves]
    return draw_against_diagonal(axes(ax, "fitted probability", f"{steps.name} probability"), points, (0, 0))


def qq(fits: Shown, ax: Axes | None = None) -> Axes:
    """Plot the failure times against the fitted quantiles at the middle of each nonparametric step."""
    subjects = gather(fits)
    steps = subjects.data()
    points = [(curve.label, curve.ppf(steps.positions), steps.times) for curve in subjects.curves]
    return draw_against_diagonal(axes(ax, "fitted quantile", "observed time"), points, (steps.times[0],) * 2)


def total_time_on_test(fits: Shown, ax: Axes | None = None) -> Axes:
    """Plot the scaled total time on test up to the last failure: concave if the hazard rises, convex if it falls."""
    subjects = gather(fits)
    steps, ax = subjects.data(), axes(ax, "share of the failures", "scaled total time on test")
    start = max(steps.window[0], min(steps.times[0], 0.0))
    totals = np.cumsum(np.diff(steps.times, prepend=start) * (1 - steps.cdf + steps.masses))
    ax.plot(
        np.append(0, steps.cdf / steps.cdf[-1]),
        np.append(0, totals / totals[-1]),
        ".-",
        color=DATA_COLOUR,
        linewidth=1,
        label="data",
    )
    ax.plot([0, 1], [0, 1], color="0.6", linewidth=0.8)
    x, shares, curves = np.linspace(start, steps.times[-1], 2001), np.linspace(0, 1, 201), []
    for curve in subjects.curves:
        cdf = curve.cdf(x)
        total = np.append(0, np.cumsum(1 - (cdf[1:] + cdf[:-1]) / 2))
        curves.append((curve.label, np.interp(shares, cdf / cdf[-1], total / total[-1])))
    return draw_curves(ax, shares, curves)


def diagnostics(fits: Shown, ax: Any = None) -> Any:
    """Draw `density`, `survival`, `pp` and `qq` in the four Axes of `ax`, and return those as a 2 x 2 array."""
    if ax is None:
        _, ax = require("matplotlib.pyplot").subplots(2, 2, figsize=(9, 7), layout="constrained")
    if np.size(ax) != 4:
        raise ValueError("ax must hold four Axes, such as those of plt.subplots(2, 2)")
    shown = list(fits) if hasattr(fits, "__iter__") else fits
    for plot, panel in zip((density, survival, pp, qq), np.ravel(ax), strict=True):
        plot(shown, panel)
    # The survival panel names every curve, and has an empty corner to do it in.
    for panel in np.ravel(ax)[[0, 2, 3]]:
        panel.get_legend().remove()
    return np.reshape(ax, (2, 2))
