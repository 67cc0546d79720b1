import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import rayfit as rf

X = rf.datasets.load("march_precipitation")
FLAGS = np.arange(30) % 3 == 1
FIT, CENSORED = rf.fit(rf.Weibull, X), rf.fit(rf.Weibull, X, censored=FLAGS)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def line(ax, label):
    return next(drawn for drawn in ax.lines if drawn.get_label() == label).get_xydata().T


@pytest.mark.parametrize(
    ("plot", "method"), [("density", "pdf"), ("cdf", "cdf"), ("survival", "sf"), ("hazard", "hazard")]
)
def test_curves_are_the_distributions(plot, method):
    _, ax = plt.subplots()
    assert getattr(rf.plots, plot)([FIT, rf.fit(rf.Gamma, X)], ax=ax) is ax
    x, y = line(ax, "Weibull")
    assert_allclose(
        y,
        getattr(stats.weibull_min(FIT.params["shape"], scale=FIT.params["scale"]), method)(x)
        if method != "hazard"
        else FIT.dist.pdf(x) / FIT.dist.sf(x),
        atol=1e-12,
    )
    assert len(getattr(rf.plots, plot)([rf.Weibull(0.5, 1), rf.Weibull(3, 1)]).lines) == 2


def test_kaplan_meier_and_its_band_are_scipys():
    expected = stats.ecdf(stats.CensoredData.right_censored(X, FLAGS)).sf
    ax = rf.plots.survival(CENSORED)
    x, y = line(ax, "Kaplan-Meier")
    assert_allclose(y[1:], expected.evaluate(x[1:]), atol=1e-12)
    with pytest.warns(RuntimeWarning):
        band = expected.confidence_interval(method="log-log")
    assert np.isclose(ax.collections[0].get_paths()[0].vertices[:, 1], band.low.evaluate(1.5)).any()


@pytest.mark.parametrize("kind", ["censored", "interval", "truncated below", "truncated above"])
def test_diagnostics_are_right_for_incomplete_data(kind):
    life, end = rf.Weibull(2, 5).rvs((2, 3000), rng=1)
    sample = {
        "censored": rf.Sample(np.minimum(life, end), censored=life > end),
        "interval": rf.Sample(np.floor(life), np.floor(life) + 1),
        "truncated below": rf.Sample(life[life > end / 2], truncated_below=end[life > end / 2] / 2),
        "truncated above": rf.Sample(life[life < 6], truncated_above=6),
    }[kind]
    panels = rf.fit(rf.Weibull, sample).plot()
    assert_allclose(*line(panels[1, 0], "Weibull"), atol=0.04)
    assert sum(bar.get_width() * bar.get_height() for bar in panels[0, 0].patches) == pytest.approx(1, abs=0.02)


def test_bars_of_interval_data_are_the_intervals():
    ax = rf.plots.density(rf.fit(rf.Weibull, rf.Sample([0, 1, 2, 3], [1, 2, 3, np.inf], weights=[3, 5, 4, 2])))
    assert_allclose([(bar.get_x(), 14 * bar.get_height()) for bar in ax.patches], [(0, 3), (1, 5), (2, 4)], atol=1e-6)


def test_total_time_on_test():
    x = np.sort(rf.datasets.load("chemotherapy_survival"))
    _, y = line(rf.plots.total_time_on_test(rf.fit(rf.Weibull, x)), "data")
    assert_allclose(y[1:], (np.cumsum(x) + np.arange(44, -1, -1) * x) / x.sum())


def test_likelihood_plots():
    x, y = line(rf.plots.profile(FIT, "shape"), "Weibull")
    assert_allclose(y, [stats.weibull_min.logpdf(X, k, scale=np.mean(X**k) ** (1 / k)).sum() for k in x])
    shape, scale = rf.plots.contours(FIT).collections[0].get_paths()[2].vertices[5]
    assert FIT.loglik - rf.Weibull(shape, scale).loglik(X) == pytest.approx(stats.chi2.ppf(0.95, 2) / 2, 0.01)


def test_a_summary_against_a_parameter():
    x, y = line(rf.plots.summary("gamma", "mean", {"shape": np.linspace(1, 3, 5), "rate": [1, 2]}), "rate=2")
    assert_allclose(y, x / 2)


def test_a_study_against_n():
    study = rf.simulate(rf.Exponential(1), [40, 10], 100, rng=1)
    assert_allclose(
        rf.plots.study(study, "mse").lines[0].get_xydata(),
        np.column_stack([study.table["n"], study.table["mse"]])[::-1],
    )


def test_fits_of_different_data_are_not_overlaid():
    with pytest.raises(ValueError, match="same data"):
        rf.plots.pp([FIT, CENSORED])
