"""The look that all plots share."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from rayfit._extras import require
from rayfit._typing import Values

Axes: TypeAlias = Any  # matplotlib.axes.Axes, which is an optional dependency

DATA_COLOUR, FILL_COLOUR = "0.25", "0.87"
# Line styles and markers differ as well as colours, so that a figure survives printing in grey.
_DASHES, _MARKERS = ("-", "--", "-.", ":"), "os^Dv"


def axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    if ax is None:
        _, ax = require("matplotlib.pyplot").subplots(layout="constrained")
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def line_style(index: int) -> dict[str, Any]:
    return {"color": f"C{index}", "linestyle": _DASHES[index % len(_DASHES)]}


def marker_style(index: int) -> dict[str, Any]:
    return {"color": f"C{index}", "marker": _MARKERS[index % len(_MARKERS)], "markersize": 4}


def finish(ax: Axes) -> Axes:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small")
    return ax


def draw_curves(ax: Axes, x: Values, curves: Iterable[tuple[str, Values]]) -> Axes:
    for index, (label, y) in enumerate(curves):
        ax.plot(x, y, label=label, **line_style(index))
    return finish(ax)


def draw_against_diagonal(ax: Axes, points: Iterable[tuple[str, Values, Values]], start: tuple[float, float]) -> Axes:
    for index, (label, x, y) in enumerate(points):
        ax.plot(x, y, label=label, linestyle="none", markerfacecolor="none", **marker_style(index))
    ax.axline(start, slope=1, color=DATA_COLOUR, linewidth=0.8)
    return finish(ax)
