"""Fitting several models to one sample, and ranking them."""

import math
import textwrap
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rayfit._checks import as_choice, as_workers
from rayfit._threads import stoppable_pool
from rayfit.distributions import registry
from rayfit.distributions.registry import Model, short_name
from rayfit.inference.empirical import empirical_cdf, has_units, is_right_censored, ordered_units, summarise
from rayfit.inference.goodness import kolmogorov_smirnov
from rayfit.inference.problem import Problem, plain_problem
from rayfit.inference.results import CRITERIA, Fit
from rayfit.inference.sample import Sample, as_sample
from rayfit.report.table import WIDTH, Table

_COLUMNS = ("model", "k", "loglik", *CRITERIA, "ks", "status", "params", "se", "same_as", "message")
SORT_KEYS = (*CRITERIA, "loglik", "ks")


class Comparison:
    """Models fitted to one sample, best first, as `compare` returns them.

    Attributes
    ----------
    table : Table
        A row for each model. ``k`` counts its identified parameters, and ``same_as`` names another of the models that
        holds exactly the same distributions.
    fits : dict
        The `Fit` of each model by class name, in the order of the table.
    """

    def __init__(self, sample: Sample, table: Table, fits: dict[str, Fit]) -> None:
        self._sample, self.table, self.fits = sample, table, fits

    @property
    def summary(self) -> Table:
        """The sample's size, quartiles, mean, standard deviation, skewness and excess kurtosis."""
        return summarise(self._sample)

    def __repr__(self) -> str:
        details = []
        for row in self.table.to_dicts():
            estimates = ", ".join(
                f"{name}={value:.5g} ({row['se'][name]:.3g})".removesuffix(" (nan)")
                for name, value in row["params"].items()
            )
            same = f"The same family as {row['same_as']}." if row["same_as"] else ""
            parts = [f"{short_name(row['model'])}:", estimates and f"{estimates}.", same, row["message"]]
            details.append(textwrap.fill(" ".join(filter(None, parts)), WIDTH, subsequent_indent="    "))
        # Two decimals are what a criterion can tell, and leave room for the longest name.
        digits = dict.fromkeys(("loglik", *CRITERIA), 2) | {"ks": 3}
        ranking = Table(
            ("model", "k", *digits, "status"),
            (
                [
                    short_name(row["model"]),
                    row["k"],
                    *(Decimal(f"{row[c]:.{d}f}") for c, d in digits.items()),
                    row["status"],
                ]
                for row in self.table.to_dicts()
            ),
        )
        sections = [
            self._sample._describe(),
            self.summary,
            ranking,
            "Estimates (standard errors):\n" + "\n".join(details),
        ]
        return "\n\n".join(map(str, sections))

    def _repr_html_(self) -> str:
        return self.summary._repr_html_() + self.table._repr_html_()


def _distances(sample: Sample, fits: list[Fit]) -> list[float]:
    """Return the KS statistic of each fit, or NaN for data on which it is not defined."""
    if not (is_right_censored(sample) and has_units(sample)):
        return [math.nan] * len(fits)
    units = ordered_units(sample, "KS")
    cdfs = np.array([fit.dist.cdf(units.x[0]) for fit in fits])
    return list(kolmogorov_smirnov(cdfs, empirical_cdf(units), units).tolist())


def _rows(sample: Sample, outcomes: dict[Model, Fit | ValueError]) -> Iterable[tuple[bool, dict[str, Any]]]:
    """Yield each model's row, after whether it belongs at the bottom."""
    distances = iter(_distances(sample, [fit for fit in outcomes.values() if isinstance(fit, Fit)]))
    named_twice = [model for model in outcomes if model._family]
    for model, fit in outcomes.items():
        twins = [other.__name__ for other in named_twice if other._family == model._family and other is not model]
        row = dict.fromkeys(_COLUMNS, math.nan) | {"model": model.__name__, "same_as": ", ".join(twins)}
        if isinstance(fit, ValueError):
            yield (
                True,
                row | {"k": len(model.parameters), "status": "failed", "params": {}, "se": {}, "message": str(fit)},
            )
            continue
        row |= {name: getattr(fit, name) for name in ("loglik", *CRITERIA, "status", "params", "se")}
        converged = row["status"] == "converged"
        row |= {"k": fit._problem.identified, "ks": next(distances), "message": "" if converged else fit.message}
        yield row["status"] == "failed" or fit._problem.unbounded(fit._row), row


def compare(
    x: ArrayLike | Sample,
    models: Iterable[Model | str] | None = None,
    *,
    censored: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    sort: str = "aic",
    workers: int = 1,
) -> Comparison:
    """Fit models by maximum likelihood and rank them.

    Failed fits and unbounded likelihoods come last. No warning is issued: each row has its status.

    Parameters
    ----------
    x, censored, weights
        As for `fit`.
    models : iterable of models or names, optional
        By default, the whole catalogue.
    sort : {"aic", "aicc", "bic", "hqic", "loglik", "ks"}
        What to rank by.
    workers : int
        The number of threads; -1 for every core.

    Returns
    -------
    Comparison
    """
    as_choice(sort, "sort", SORT_KEYS)
    sample, threads = as_sample(x, censored, weights), as_workers(workers)
    listed = registry.models.values() if models is None else [models] if isinstance(models, str | type) else models
    problems = [plain_problem(model, "mle") for model in dict.fromkeys(map(registry.resolve, listed))]
    if not problems:
        raise ValueError("models is empty")
    # Times that are not positive are an error in the data, unless the user chose a model that allows them.
    sample._check_for(models is None or all(problem.positive for problem in problems))

    def attempt(problem: Problem, stop: bytearray | None = None) -> Fit | ValueError:
        try:
            sample._check_for(problem.positive)
        except ValueError as error:
            return error
        return Fit(problem, sample, problem.solve(sample._columns, stop=stop)[0])

    if threads == 1:
        results = list(map(attempt, problems))
    else:
        with stoppable_pool(threads) as (pool, stop):
            results = list(pool.map(lambda problem: attempt(problem, stop), problems))
    outcomes = {problem.model: result for problem, result in zip(problems, results, strict=True)}
    sign = -1 if sort == "loglik" else 1
    ranked = sorted(
        _rows(sample, outcomes), key=lambda item: (item[0], math.isnan(item[1][sort]), sign * item[1][sort])
    )
    fits = {fit.model.__name__: fit for fit in results if isinstance(fit, Fit)}
    table = Table(_COLUMNS, ([row[column] for column in _COLUMNS] for _, row in ranked))
    return Comparison(sample, table, {name: fits[name] for name in table["model"] if name in fits})
