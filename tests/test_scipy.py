"""SciPy's own checks of a distribution. They are private, so only this module imports them."""

import numpy as np
import pytest
from scipy import stats
from scipy.stats.tests import common_tests as common
from scipy.stats.tests import test_continuous_basic as basic
from support import every_model, typical

import rayfit as rf


@every_model
@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
def test_scipys_checks(model):
    frozen = typical(model).to_scipy()
    family, shapes, name = frozen.dist, frozen.args, model.__name__
    for check in (
        basic.check_cdf_ppf,
        basic.check_sf_isf,
        basic.check_cdf_sf,
        basic.check_ppf_isf,
        basic.check_pdf,
        basic.check_pdf_logpdf,
        basic.check_cdf_logcdf,
        basic.check_sf_logsf,
        basic.check_pdf_logpdf_at_endpoints,
        common.check_normalization,
        common.check_entropy,
    ):
        check(family, shapes, name)
    for check in (
        common.check_edge_support,
        common.check_pickling,
        common.check_freezing,
        common.check_random_state_property,
        common.check_ppf_dtype,
    ):
        check(family, shapes)
    common.check_private_entropy(family, shapes, stats.rv_continuous)
    mean, variance = frozen.stats()
    common.check_moment(family, shapes, mean, variance, name)
    common.check_mean_expect(family, shapes, mean, name)


def test_works_in_kstest_and_probplot():
    dist = rf.RayleighGeometric(0.4, 2)
    x = dist.rvs(500, rng=1)
    assert stats.kstest(x, dist.to_scipy().cdf).pvalue > 0.01
    assert stats.probplot(x, dist=dist.to_scipy())[1][2] > 0.99
    assert np.allclose(rf.Weibull(2, 3).to_scipy().stats("mvsk"), stats.weibull_min(2, scale=3).stats("mvsk"))
