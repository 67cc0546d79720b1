"""Starting points for the search, tabulated against the spread of the data.

A start fixes the shape coordinates but one. That one is chosen so that the model is as spread out as the sample, and
the scale so that it has the same centre. Neither depends on more than two statistics, so the kernel only interpolates.
"""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

from rayfit._kernels import core
from rayfit._typing import Floats
from rayfit.distributions.chain import Chain
from rayfit.inference.identification import Redundancy, find_redundancy

_MOST_STARTS = 36
_LOGITS = np.linspace(-9.0, 9.0, 37)
_WEIGHTS = np.cosh(_LOGITS / 2) ** -2 / np.sum(np.cosh(_LOGITS / 2) ** -2)
_SWEEP = np.sinh(np.linspace(-2.8, 6.0, 177))


@dataclass(frozen=True)
class Start:
    """Stage coordinates, of which number `spread` is matched to the data and those in `scanned` wait for the rest."""

    coordinates: tuple[float, ...]
    spread: int | None
    scanned: tuple[int, ...] = ()


# Chains whose likelihood is known well enough to need fewer starts than the general rule gives, or other ones.
_SPECIAL: dict[tuple[str, ...], list[Start]] = {
    ("rayleigh", "geometric"): [Start((0, 0), 1)],
    ("inverse_rayleigh", "proportional_hazards", "alpha_power"): [
        Start((0, 0, a), 1, (2,)) for a in (0.0, 2.0, -2.0, 4.0, -4.0)
    ],
}
# The first two coordinates of garima_chart.pxi: asinh of the baseline's c, and the stretched g.
_GARIMA_STARTS = [(0.5, 0.5), (-1.0, -1.0), (-1.0, 2.0), (-3.0, 0.0), (1.5, 0.5), (0.5, -2.0)]


def _general_starts(chain: Chain, held: set[int]) -> list[Start]:
    """Combine the stages' own starts; the first is the plainest submodel."""
    firsts = np.cumsum([0] + [len(stage.parameters) for stage in chain.stages]).tolist()
    spreads = [first + s.spread for s, first in zip(chain.stages, firsts, strict=False) if s.spread is not None]
    spread = next((j for j in spreads if j not in held), None)
    choices = [stage.starts or ((0.0,) * len(stage.parameters),) for stage in chain.stages]
    points = [sum(parts, ()) for parts in itertools.product(*choices)]
    points = [tuple(points[0][j] if j == spread or j in held else v for j, v in enumerate(point)) for point in points]
    points = list(dict.fromkeys(points))
    scanned = tuple(j for j in range(len(chain.slots)) if len({point[j] for point in points}) > 1)
    # The nearest to the plainest come first: they are its submodels' starts.
    plainest = points[0]
    points.sort(key=lambda point: int(np.count_nonzero(np.subtract(point, plainest))))
    return [Start(point, spread, scanned) for point in points[:_MOST_STARTS]]


def _tabulate(chain: Chain, start: Start) -> Floats:
    """Return the start's coordinates at each spread of the kernel's grid, for data whose mean logarithm is 0."""
    baseline, size = chain.stages[0], len(chain.slots)
    sweep = np.zeros(1) if start.spread is None else np.unique(_SWEEP.clip(*chain.slots[start.spread].domain.reach))
    points = np.zeros((sweep.size, core.PARAMETER_LIMIT))
    points[:, :size] = start.coordinates
    if start.spread is not None:
        points[:, start.spread] = sweep
    logs = chain.kernel.log_quantiles(points, _LOGITS)
    with np.errstate(all="ignore"):
        mean = logs @ _WEIGHTS
        logs -= mean[:, None]
        if baseline.power:
            gap = np.log1p(np.expm1(baseline.power * logs) @ _WEIGHTS)
            spread = np.log(np.sqrt(2 * gap) / abs(baseline.power))
            scale = abs(baseline.power) * mean + np.sign(baseline.power) * gap
        else:
            spread, scale = np.log(logs**2 @ _WEIGHTS) / 2, np.exp(points[:, 1]) * mean
        for j, slot in enumerate(chain.slots):
            if slot.domain.link == "log1p":
                points[:, j] = np.log1p(np.expm1(points[:, j]) * np.exp(slot.dimension * mean))
    if baseline.scaled:
        points[:, 0] = scale
    usable = np.isfinite(spread) & np.isfinite(points).all(axis=1)
    points, spread = points[usable, :size], spread[usable]
    if not spread.size:
        return np.tile(start.coordinates, (core.SPREAD_GRID.size, 1))
    # Where the spread levels off the coordinate is on its way to a limit, which is no place to start from.
    moving = np.abs(np.gradient(spread, np.arcsinh(sweep[usable]))) > 0.03 if spread.size > 1 else np.ones(1, bool)
    moving[np.argmin(np.abs(sweep[usable]))] = True
    order = np.argsort(spread[moving])
    return np.stack([np.interp(core.SPREAD_GRID, spread[moving][order], c[moving][order]) for c in points.T], axis=1)


def _tabulate_charted(scale: float, bend: float) -> Floats:
    # A Weibull's log cumulative hazard has mean -0.58 and standard deviation 1.28.
    level, slope = -0.4, np.log(1.15) - core.SPREAD_GRID
    return np.stack(np.broadcast_arrays(scale, bend, level, slope), axis=1)


def _mask(indices: set[int] | tuple[int, ...]) -> int:
    return sum(1 << j for j in indices)


@dataclass(frozen=True)
class Plan:
    """How a model is fitted while some parameters are fixed."""

    fitter: core.Fitter
    redundancy: Redundancy


def build_fitter(chain: Chain, starts: list[tuple[Start, set[int]]], charted: list[tuple[float, float]]) -> core.Fitter:
    """Build a fitter from starts, each with the redundant coordinates that it holds, and from charted starts."""
    tables = [_tabulate_charted(*start) for start in charted] + [_tabulate(chain, start) for start, _ in starts]
    options = [(0, 0b11, True)] * len(charted) + [(_mask(held), _mask(s.scanned), False) for s, held in starts]
    redundant = any(held for _, held in starts)
    return core.Fitter(chain.kernel, np.array(tables, float), np.array(options, np.intc), redundant)


@cache
def plan_for(chain: Chain, fixed: frozenset[str]) -> Plan:
    redundancy = find_redundancy(chain, fixed)
    kernels = tuple(stage.kernel for stage in chain.stages)
    if not fixed and kernels in (("rayleigh", "power_garima"), ("lindley_baseline", "power_garima")):
        return Plan(build_fitter(chain, [], _GARIMA_STARTS), redundancy)
    if not fixed and not redundancy.count and kernels in _SPECIAL:
        return Plan(build_fitter(chain, [(start, set()) for start in _SPECIAL[kernels]], []), redundancy)
    index = {slot.name: j for j, slot in enumerate(chain.slots)}
    starts = [
        (start, {index[name] for name in held})
        for held in redundancy.choices
        for start in _general_starts(chain, {index[name] for name in held | fixed})
    ]
    return Plan(build_fitter(chain, starts, []), redundancy)
