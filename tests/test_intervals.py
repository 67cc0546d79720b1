import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support import without_fit_warnings

import rayfit as rf

X = rf.datasets.load("march_precipitation")
Z, CUT = stats.norm.ppf(0.975), stats.chi2.ppf(0.95, 1) / 2


def test_wald_intervals_of_an_exponential():
    fit, rate, relative = rf.fit(rf.Exponential, X), 1 / X.mean(), Z * np.array([-1, 1]) / np.sqrt(X.size)
    assert_allclose(fit.confint(method="wald")["lam"], rate * (1 + relative), 1e-5)
    assert_allclose(fit.confint()["lam"], rate * np.exp(relative), 1e-5)
    assert_allclose(fit.quantile_confint(0.1), -np.log(0.9) / rate * np.exp(relative), 1e-5)
    assert_allclose(fit.survival_confint(2, method="wald"), np.exp(-2 * rate) * (1 + 2 * rate * relative), 1e-5)


def test_a_probability_is_transformed_by_its_logit():
    fit = rf.fit(rf.RayleighGeometric, X)
    p, se = fit.params["p"], fit.se["p"]
    assert_allclose(
        fit.confint()["p"], stats.logistic.cdf(np.log(p / (1 - p)) + np.array([-Z, Z]) * se / (p * (1 - p)))
    )


def weibull_profile(scale_given_shape):
    def loss(shape):
        return -stats.weibull_min.logpdf(X, shape, scale=scale_given_shape(shape)).sum()

    return -optimize.minimize_scalar(loss, bounds=(0.5, 5), options={"xatol": 1e-9}).fun


def test_profile_ends_are_where_the_likelihood_has_dropped():
    fit = rf.fit(rf.Weibull, X)
    heights = [weibull_profile(lambda k, end=end: end) for end in fit.confint(method="profile")["scale"]]
    heights += [
        weibull_profile(lambda k, t=t: t / (-np.log(0.9)) ** (1 / k))
        for t in fit.quantile_confint(0.1, method="profile")
    ]
    heights += [
        weibull_profile(lambda k, s=s: 3 / (-np.log(s)) ** (1 / k)) for s in fit.survival_confint(3, method="profile")
    ]
    assert_allclose(heights, fit.loglik - CUT, atol=1e-5)


@without_fit_warnings
def test_a_profile_may_end_at_an_edge_or_at_infinity():
    assert rf.fit(rf.RayleighGeometric, X).confint(method="profile")["p"][0] == 0
    ends = rf.fit(rf.ExponentialExtension, X).confint(method="profile")
    assert (ends["alpha"][1], ends["lam"][0]) == (np.inf, 0)
    on_edge = rf.fit(rf.WeightedRayleigh, X)
    low, high = on_edge.confint(method="profile")["beta"]
    assert low == 0
    assert rf.fit(rf.WeightedRayleigh, X, fixed={"beta": high}).loglik == pytest.approx(on_edge.loglik - CUT)


def test_a_profile_follows_a_limit_beyond_the_range_of_doubles():
    x = rf.datasets.load("gauge_length_10mm")
    fit = rf.fit(rf.WeibullGeometric, x)
    assert fit.loglik - rf.fit(rf.LogLogistic, x).loglik < CUT
    assert fit.confint(method="profile")["beta"][0] == 0


def test_survival_before_an_estimated_location_is_not_certain():
    assert np.isnan(rf.fit(rf.TwoParameterRayleigh, X + 10).survival_confint(10.0)[0])


def test_profile_intervals_cover():
    study = rf.simulate(rf.Weibull(1.5, 2), 100, 1500, interval="profile", rng=1)
    assert all(0.93 <= coverage <= 0.97 for coverage in study.table["coverage"])


def test_bootstrap_of_an_exponential_tends_to_its_known_law():
    fit = rf.fit(rf.Exponential, X)
    expected = fit.params["lam"] * 60 / stats.chi2.ppf([0.975, 0.025], 60)
    assert_allclose(fit.confint(method="bootstrap", resamples=20_000, rng=1)["lam"], expected, 0.015)
    assert_allclose(
        fit.survival_confint(1, method="bootstrap", resamples=20_000, rng=1), np.exp(-expected[::-1]), 0.015
    )


def test_bootstrap_repeats_a_known_scheme():
    fit = rf.fit(rf.Exponential, rf.censoring.type_ii_sample(np.sort(X)[:8], n=30))
    expected = fit.params["lam"] * 16 / stats.chi2.ppf([0.975, 0.025], 16)
    assert_allclose(fit.confint(method="bootstrap", resamples=20_000, rng=1)["lam"], expected, 0.03)


def test_bootstrap_of_interval_data_is_near_wald():
    lower = np.floor(rf.Weibull(2, 5).rvs(300, rng=1))
    fit = rf.fit(rf.Weibull, rf.Sample(lower, lower + 1))
    assert_allclose(list(fit.confint(method="bootstrap", rng=1).values()), list(fit.confint().values()), 0.03)


def test_other_estimators_have_only_the_bootstrap():
    fit = rf.fit(rf.Weibull, X, method="cvm")
    assert np.isnan(fit.confint()["shape"]).all()
    low, high = fit.confint(method="bootstrap", rng=1)["shape"]
    assert low < fit.params["shape"] < high
    with pytest.raises(ValueError, match="not defined for method 'cvm'"):
        fit.confint(method="profile")
