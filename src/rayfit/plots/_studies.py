"""The results of a study against the sample size."""

import math
from collections import defaultdict

from rayfit._checks import as_choice
from rayfit.report.drawing import DATA_COLOUR, Axes, axes, finish, line_style, marker_style
from rayfit.studies.study import Study

_SERIES = ("true_model", "setting", "censoring", "method", "parameter")


def study(study: Study, measure: str = "bias", parameter: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot a measure against n, with bars of 1.96 Monte Carlo standard errors.

    Parameters
    ----------
    study : Study
    measure : {"bias", "mse", "coverage"}
    parameter : str, optional
        By default, all of them.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    as_choice(measure, "measure", ("bias", "mse", "coverage"))
    rows = study.table.to_dicts()
    if parameter is not None:
        as_choice(parameter, "parameter", dict.fromkeys(study.table["parameter"]))
        rows = [row for row in rows if row["parameter"] == parameter]
    rows = [row for row in rows if not math.isnan(row[measure])]
    if not rows:
        raise ValueError(f"this study has no {measure} to plot: it is NaN in every row")
    varying = [key for key in _SERIES if len({row[key] for row in rows}) > 1]
    series = defaultdict(list)
    for row in rows:
        series["; ".join(row[key] for key in varying)].append((row["n"], row[measure], 1.96 * row[f"{measure}_mcse"]))
    name = "MSE" if measure == "mse" else measure
    ax = axes(ax, "n", name if "parameter" in varying else f"{name} of {rows[0]['parameter']}")
    for index, (label, points) in enumerate(series.items()):
        ax.errorbar(
            *zip(*sorted(points), strict=True), label=label, capsize=2, **(line_style(index) | marker_style(index))
        )
    if measure != "mse":
        ax.axhline(0 if measure == "bias" else study._design.level, color=DATA_COLOUR, linewidth=0.8)
    sizes = sorted(study._design.sizes)
    ax.set(xscale="log", yscale="log" if measure == "mse" and any(row["mse"] > 0 for row in rows) else "linear")
    ax.set_xticks(sizes, map(str, sizes))
    ax.set_xticks([], minor=True)
    return finish(ax)
