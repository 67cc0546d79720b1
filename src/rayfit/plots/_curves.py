"""Functions of time, and summaries as functions of a parameter."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from rayfit._checks import as_choice, as_floats
from rayfit.distributions.distribution import SUMMARIES
from rayfit.distributions.registry import Model, resolve
from rayfit.plots._subjects import Shown, Subjects, gather
from rayfit.report.drawing import DATA_COLOUR, FILL_COLOUR, Axes, axes, draw_curves


def _limit_height(ax: Axes, curves: list[tuple[str, np.ndarray]], at_least: float = 0.0) -> None:
    """Keep a curve that is unbounded at one end from flattening the others."""
    values = [y[np.isfinite(y)] for _, y in curves]
    tops = [min(y.max(), 2.5 * np.quantile(y[y > 1e-3 * y.max()], 0.9)) for y in values if y.size and y.max() > 0]
    ax.set_ylim(0, 1.08 * max([*tops, at_least]) or None)


def density(fits: Shown, ax: Axes | None = None) -> Axes:
    """Plot densities, over the histogram if there are data. Under censoring its bars hold the nonparametric masses."""
    subjects, ax = gather(fits), axes(ax, "time", "density")
    tallest = 0.0
    if (steps := subjects.steps) is not None:
        bins = int(np.clip(2 * steps.times.size ** (1 / 3) + 1, min(steps.times.size, 3), 60))
        if steps.name == "Turnbull":
            # Each mass lies somewhere before its time, so bars must end at those times.
            last = np.unique(np.linspace(-1, steps.times.size - 1, bins + 1).round().astype(int))[1:]
            edges = np.append(max(steps.window[0], min(0.0, subjects.grid()[0])), steps.times[last])
            masses = np.diff(steps.cdf[last], prepend=0.0)
        else:
            masses, edges = np.histogram(steps.times, bins, weights=steps.masses)
        heights = masses / np.diff(edges)
        label = "data" if steps.name == "empirical" else f"data ({steps.name})"
        ax.bar(edges[:-1], heights, np.diff(edges), align="edge", color=FILL_COLOUR, edgecolor="white", label=label)
        tallest = heights.max()
    x = subjects.grid()
    curves = [(curve.label, curve.pdf(x)) for curve in subjects.curves]
    _limit_height(ax, curves, tallest)
    return draw_curves(ax, x, curves)


def _draw_steps(ax: Axes, subjects: Subjects, survival: bool) -> None:
    if (steps := subjects.steps) is None or subjects.sample is None:
        return
    times = np.concatenate([[min(subjects.grid()[0], steps.times[0])], steps.times, [subjects.last_time]])
    levels = np.concatenate([[0.0], steps.cdf, steps.cdf[-1:]])
    levels = 1 - levels if survival else levels
    ax.step(times, levels, where="post", color=DATA_COLOUR, linewidth=1, label=steps.name)
    if survival and steps.greenwood is not None:
        low, high = (np.append(end, end[-1]) for end in steps.survival_band())
        ax.fill_between(times[1:], low, high, step="post", color=FILL_COLOUR, linewidth=0, label="95% pointwise band")
    if (survivors := np.unique(subjects.sample.x[subjects.sample.censored])).size:
        heights = levels[np.searchsorted(steps.times, survivors, side="right")]
        ax.plot(survivors, heights, "|", color=DATA_COLOUR, label="censored")


def cdf(fits: Shown, ax: Axes | None = None) -> Axes:
    """Plot cdfs, against the nonparametric one if there are data."""
    subjects, ax = gather(fits), axes(ax, "time", "cdf")
    _draw_steps(ax, subjects, survival=False)
    x = subjects.grid()
    return draw_curves(ax, x, [(curve.label, curve.cdf(x)) for curve in subjects.curves])


def survival(fits: Shown, ax: Axes | None = None) -> Axes:
    """Plot survival functions, against the Kaplan-Meier estimate and its 95% band if there are data."""
    subjects, ax = gather(fits), axes(ax, "time", "survival probability")
    _draw_steps(ax, subjects, survival=True)
    x = subjects.grid()
    return draw_curves(ax, x, [(curve.label, 1 - curve.cdf(x)) for curve in subjects.curves])


def hazard(fits: Shown, ax: Axes | None = None) -> Axes:
    """Plot hazard functions."""
    subjects, ax = gather(fits), axes(ax, "time", "hazard")
    x = subjects.grid()
    # Each curve ends where its distribution does; a hazard that soars beyond would hide the rest.
    curves = [
        (c.label, np.where(c.dist.sf(x) > 1e-4 * c.dist.sf(x[0]), c.dist.hazard(x), np.nan)) for c in subjects.curves
    ]
    _limit_height(ax, curves)
    return draw_curves(ax, x, curves)


def summary(model: Model | str, name: str, params: Mapping[str, ArrayLike], ax: Axes | None = None) -> Axes:
    """Plot a summary of a model against one of its parameters.

    Parameters
    ----------
    model : model or str
    name : str
        A method without arguments, such as ``"mean"`` or ``"skewness"``.
    params : dict
        Every parameter. The first that is an array runs along the x axis; a second array gives a curve for each value.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    values = {key: as_floats(value, key) for key, value in params.items()}
    arrays = [key for key, value in values.items() if value.ndim]
    if len(arrays) not in (1, 2):
        raise ValueError("one or two of the parameters must be arrays")
    others = [{arrays[1]: value} for value in values[arrays[1]]] if len(arrays) == 2 else [{}]
    method = getattr(resolve(model), as_choice(name, "summary", SUMMARIES))
    curves = [
        ("".join(f"{k}={v:g}" for k, v in other.items()), method(resolve(model)(**(values | other))))
        for other in others
    ]
    return draw_curves(axes(ax, arrays[0], name.replace("_", " ")), values[arrays[0]], curves)
