"""The named models. Each is a record: the order of its parameters, and its stages."""

from math import inf, log

import numpy as np

from rayfit._typing import Floats
from rayfit.distributions import stages
from rayfit.distributions.chain import chain
from rayfit.distributions.distribution import Distribution
from rayfit.distributions.parameters import LOCATION, NON_NEGATIVE, POWER, REAL, SCALE, Parameter
from rayfit.distributions.stages import Stage, Tails, exponential, inverse_rayleigh, lindley, rayleigh, weibull


def _scale(name: str, factor: float = 1.0, multiple: float = 1.0) -> Parameter:
    """Return the parameter v of a baseline whose e^c is ``multiple * v**factor``."""
    return Parameter(name, SCALE, factor, log(multiple))


def _tied_scale(name: str, factor: float) -> Parameter:
    """Return the parameter v of a baseline that is a law for ``(v**factor * x)**k``."""
    return Parameter(name, SCALE, factor, tied=True)


_RAYLEIGH = rayleigh(_scale("sigma", -2, 0.5))
_POWER_RAYLEIGH = weibull(_scale("theta", -2, 0.5), Parameter("beta", POWER), multiple=2)
_INVERSE_THETA = inverse_rayleigh(_scale("theta", -1))
_GENERALIZED_INVERSE = (inverse_rayleigh(_scale("lam", 2)), stages.PROPORTIONAL_HAZARDS)
_EXPONENTIATED_INVERSE = (_INVERSE_THETA, stages.EXPONENTIATED.named("beta"))
_LINDLEY = lindley(_scale("theta"))
_GARIMA_LIMITS = {
    "alpha+": "a distribution with some of its mass at infinity",
    "alpha- beta-": "sf = (1 + t / 2) exp(-t), with t a power of the baseline's -log cdf",
}


class PowerGarimaRayleigh(Distribution):
    """The power Garima-Rayleigh distribution.

    sf = (1 + beta w / (2 + beta)) exp(-beta w), where w = (G^alpha / (1 - G^alpha))^lam and G is the Rayleigh cdf.

    Parameters
    ----------
    alpha, beta, lam, sigma : array_like
        Positive; `sigma` is the scale.
    """

    _chain = chain("alpha beta lam sigma", _RAYLEIGH, stages.POWER_GARIMA)
    _series = "power_garima_rayleigh"
    _limits = {"sigma+": "sf = (1 + c t) exp(-t), with t a power of x (a Weibull if c = 0)", **_GARIMA_LIMITS}


class NewLindleyRayleigh(Distribution):
    """The new Lindley-Rayleigh distribution: cdf = G^theta (1 - theta log G / (1 + theta)), G = 1 - exp(-alpha x^2).

    Parameters
    ----------
    alpha, theta : array_like
        Positive.
    """

    _chain = chain("alpha theta", rayleigh(_scale("alpha")), stages.LINDLEY)
    _series = "new_lindley_rayleigh"


class AlphaPowerGeneralizedInverseRayleigh(Distribution):
    """The alpha power generalized inverse Rayleigh distribution, or APGIR.

    cdf = (alpha^G - 1) / (alpha - 1), where G = 1 - (1 - exp(-(lam x)^-2))^beta; at alpha = 1 it is G.

    Parameters
    ----------
    alpha, beta, lam : array_like
        Positive.
    """

    _chain = chain("alpha beta lam", *_GENERALIZED_INVERSE, stages.ALPHA_POWER)
    _series = "apgir"
    _limits = {"alpha+": "a Frechet of shape 2 beta", "alpha-": "a GeneralizedInverseRayleigh"}


class RayleighGeometric(Distribution):
    """The Rayleigh-geometric distribution: cdf = (1 - S) / (1 - p S), where S = exp(-x^2 / (2 sigma^2)).

    Parameters
    ----------
    p : array_like
        In [0, 1).
    sigma : array_like
        Positive.
    """

    _chain = chain("p sigma", _RAYLEIGH, stages.GEOMETRIC)
    _series = "rayleigh_geometric"
    _limits = {"p+": "a LogLogistic of shape 2"}


class SinePowerRayleigh(Distribution):
    """The sine power Rayleigh distribution: cdf = sin(pi G / 2), where G = 1 - exp(-x^(2 beta) / (2 theta^2)).

    Parameters
    ----------
    beta, theta : array_like
        Positive.
    """

    _chain = chain("beta theta", _POWER_RAYLEIGH, stages.SINE)
    _series = "sine_power_rayleigh"


class Rayleigh(Distribution):
    """The Rayleigh distribution: cdf = 1 - exp(-x^2 / (2 sigma^2)).

    Parameters
    ----------
    sigma : array_like
        Positive.
    """

    _chain = chain("sigma", _RAYLEIGH)


class PowerRayleigh(Distribution):
    """The power Rayleigh distribution, a Weibull by another name: cdf = 1 - exp(-x^(2 beta) / (2 theta^2)).

    Parameters
    ----------
    beta, theta : array_like
        Positive.
    """

    _chain = chain("beta theta", _POWER_RAYLEIGH)
    _family = "Weibull"


class WeightedRayleigh(Distribution):
    """The weighted Rayleigh distribution: cdf = P(beta / 2 + 1, x^2 / (2 theta^2)).

    Parameters
    ----------
    beta : array_like
        At least 0.
    theta : array_like
        Positive.
    """

    _chain = chain(
        "beta theta",
        Stage(
            "weighted_rayleigh",
            (_scale("theta", -2, 0.5), Parameter("beta", NON_NEGATIVE)),
            lambda _, beta: Tails(beta + 2, order=2.0),
            spread=1,
            power=2,
        ),
    )


class GeneralizedRayleigh(Distribution):
    """The generalized Rayleigh (Burr X) distribution: cdf = (1 - exp(-(lam x)^2))^alpha.

    Parameters
    ----------
    alpha, lam : array_like
        Positive.
    """

    _chain = chain("alpha lam", rayleigh(_scale("lam", 2)), stages.EXPONENTIATED)


class TwoParameterRayleigh(Distribution):
    """The Rayleigh distribution with a location: cdf = 1 - exp(-alpha (x - mu)^2) for x > mu.

    Parameters
    ----------
    alpha : array_like
        Positive.
    mu : array_like
        Any real number.
    """

    _chain = chain(
        "alpha mu",
        Stage(
            "shifted_rayleigh",
            (_scale("alpha"), Parameter("mu", LOCATION, dimension=-1)),
            lambda *_: Tails(2.0, order=2.0),
            power=2,
        ),
    )


class WeibullRayleigh(Distribution):
    """The Weibull-Rayleigh distribution: cdf = 1 - exp(-alpha (exp(theta x^2 / 2) - 1)^beta).

    Parameters
    ----------
    alpha, beta, theta : array_like
        Positive.
    """

    _chain = chain("alpha beta theta", rayleigh(_scale("theta", multiple=0.5)), stages.WEIBULL_ODDS)
    _limits = {"theta-": "a Weibull"}


class InverseRayleigh(Distribution):
    """The inverse Rayleigh distribution: cdf = exp(-(omega / x)^2).

    Parameters
    ----------
    omega : array_like
        Positive.
    """

    _chain = chain("omega", inverse_rayleigh(_scale("omega", -2)))
    _family = "InverseRayleigh"


class GeneralizedInverseRayleigh(Distribution):
    """The generalized inverse Rayleigh distribution: cdf = 1 - (1 - exp(-(lam x)^-2))^beta.

    Parameters
    ----------
    beta, lam : array_like
        Positive.
    """

    _chain = chain("beta lam", *_GENERALIZED_INVERSE)


class ExponentiatedInverseRayleigh(Distribution):
    """An inverse Rayleigh of which only beta theta is identified: cdf = exp(-beta theta / x^2).

    Parameters
    ----------
    beta, theta : array_like
        Positive.
    """

    _chain = chain("beta theta", *_EXPONENTIATED_INVERSE)
    _family = "InverseRayleigh"


class AlphaPowerExponentiatedInverseRayleigh(Distribution):
    """The alpha power exponentiated inverse Rayleigh distribution.

    cdf = (alpha^G - 1) / (alpha - 1), where G = exp(-beta theta / x^2). Only the product beta theta is identified.

    Parameters
    ----------
    alpha, beta, theta : array_like
        Positive.
    """

    _chain = chain("alpha beta theta", *_EXPONENTIATED_INVERSE, stages.ALPHA_POWER)
    _limits = {"alpha+": "an InverseRayleigh"}


class TransmutedInverseRayleigh(Distribution):
    """The transmuted inverse Rayleigh distribution: cdf = G (1 + lam - lam G), where G = exp(-theta / x^2).

    Parameters
    ----------
    theta : array_like
        Positive.
    lam : array_like
        In [-1, 1].
    """

    _chain = chain("theta lam", _INVERSE_THETA, stages.TRANSMUTED)


class ModifiedInverseRayleigh(Distribution):
    """The modified inverse Rayleigh distribution: cdf = exp(-alpha / x - theta / x^2).

    Parameters
    ----------
    alpha, theta : array_like
        At least 0, and not both 0.
    """

    _chain = chain(
        "alpha theta",
        Stage(
            "modified_inverse_rayleigh",
            (Parameter("alpha", NON_NEGATIVE, dimension=-1), Parameter("theta", NON_NEGATIVE, dimension=-2)),
            lambda alpha, _: Tails(inf, np.where(alpha > 0, 1.0, 2.0)),
            starts=((0.7, 0.2),),
            power=-1,
            scaled=False,
        ),
    )

    @staticmethod
    def _check_together(*values: Floats) -> None:
        if np.any(values[0] + values[1] == 0):
            raise ValueError("alpha and theta must not both be 0")


class Exponential(Distribution):
    """The exponential distribution: cdf = 1 - exp(-lam x).

    Parameters
    ----------
    lam : array_like
        Positive.
    """

    _chain = chain("lam", exponential(_scale("lam")))


class ExponentiatedExponential(Distribution):
    """The exponentiated exponential distribution: cdf = (1 - exp(-lam x))^alpha.

    Parameters
    ----------
    alpha, lam : array_like
        Positive.
    """

    _chain = chain("alpha lam", exponential(_scale("lam")), stages.EXPONENTIATED)


class ExponentialGeometric(Distribution):
    """The exponential-geometric distribution: cdf = (1 - S) / (1 - p S), where S = exp(-beta x).

    Parameters
    ----------
    p : array_like
        In [0, 1).
    beta : array_like
        Positive.
    """

    _chain = chain("p beta", exponential(_scale("beta")), stages.GEOMETRIC)
    _limits = {"p+": "a LogLogistic of shape 1"}


class ExponentialPower(Distribution):
    """The exponential power distribution: cdf = 1 - exp(1 - exp((lam x)^alpha)).

    Parameters
    ----------
    alpha, lam : array_like
        Positive.
    """

    _chain = chain(
        "alpha lam",
        Stage(
            "exponential_power",
            (_tied_scale("lam", 1), Parameter("alpha", POWER)),
            lambda _, alpha: Tails(alpha, order=inf),
            spread=1,
        ),
    )


class ExponentialExtension(Distribution):
    """Nadarajah and Haghighi's extension of the exponential: cdf = 1 - exp(1 - (1 + lam x)^alpha).

    Parameters
    ----------
    alpha, lam : array_like
        Positive.
    """

    _chain = chain(
        "alpha lam",
        Stage(
            "exponential_extension",
            (_scale("lam"), Parameter("alpha")),
            lambda _, alpha: Tails(1.0, order=alpha),
            spread=1,
            power=1,
        ),
    )
    _limits = {"alpha+": "a Gompertz"}


class Gompertz(Distribution):
    """The Gompertz distribution: cdf = 1 - exp(-(theta / alpha) (exp(alpha x) - 1)).

    Parameters
    ----------
    alpha : array_like
        At least 0; 0 gives the exponential.
    theta : array_like
        Positive.
    """

    _chain = chain(
        "alpha theta",
        Stage(
            "gompertz",
            (_scale("theta"), Parameter("alpha", NON_NEGATIVE, dimension=1)),
            lambda _, alpha: Tails(1.0, order=np.where(alpha > 0, inf, 1.0)),
            spread=1,
            power=1,
        ),
    )


class Weibull(Distribution):
    """The Weibull distribution: cdf = 1 - exp(-(x / scale)^shape).

    Parameters
    ----------
    shape, scale : array_like
        Positive.
    """

    _chain = chain("shape scale", weibull(_tied_scale("scale", -1), Parameter("shape", POWER)))
    _family = "Weibull"


class WeibullGeometric(Distribution):
    """The Weibull-geometric distribution: cdf = (1 - S) / (1 - p S), where S = exp(-(beta x)^alpha).

    Parameters
    ----------
    p : array_like
        In [0, 1).
    alpha, beta : array_like
        Positive.
    """

    _chain = chain("p alpha beta", weibull(_tied_scale("beta", 1), Parameter("alpha", POWER)), stages.GEOMETRIC)
    _limits = {"p+": "a LogLogistic"}


class ExponentiatedWeibullGeometric(Distribution):
    """The exponentiated Weibull-geometric distribution.

    cdf = (1 - theta) G / (1 - theta G), where G = (1 - exp(-(beta x)^gamma))^alpha.

    Parameters
    ----------
    alpha, beta, gamma : array_like
        Positive.
    theta : array_like
        In [0, 1).
    """

    _chain = chain(
        "alpha beta gamma theta",
        weibull(_tied_scale("beta", 1), Parameter("gamma", POWER)),
        stages.EXPONENTIATED,
        stages.COMPLEMENTARY_GEOMETRIC,
    )


class HalfLogisticGeneralizedWeibull(Distribution):
    """The half-logistic generalized Weibull distribution.

    cdf = (1 - S) / (1 + S), where S = exp(1 - (1 + gamma x^eta)^omega).

    Parameters
    ----------
    omega, eta, gamma : array_like
        Positive.
    """

    _chain = chain(
        "omega eta gamma",
        Stage(
            "generalized_weibull",
            (_scale("gamma"), Parameter("eta", POWER), Parameter("omega")),
            lambda _, eta, omega: Tails(eta, order=eta * omega),
            starts=((0, 0, 0), (0, 0, -2), (0, 0, 2)),
            spread=1,
        ),
        stages.HALF_LOGISTIC,
    )
    _limits = {"omega+": "a half-logistic ExponentialPower"}


class Gamma(Distribution):
    """The gamma distribution: cdf = P(shape, rate x), the regularised lower incomplete gamma function.

    Parameters
    ----------
    shape, rate : array_like
        Positive.
    """

    _chain = chain(
        "shape rate",
        Stage(
            "gamma",
            (_scale("rate"), Parameter("shape", POWER)),
            lambda _, shape: Tails(shape, order=1.0),
            spread=1,
            power=1,
        ),
    )


class Lindley(Distribution):
    """The Lindley distribution, which is not a scale family: cdf = 1 - (1 + theta x / (1 + theta)) exp(-theta x).

    Parameters
    ----------
    theta : array_like
        Positive.
    """

    _chain = chain("theta", _LINDLEY)


class LindleyGeometric(Distribution):
    """The Lindley-geometric distribution: cdf = (1 - S) / (1 - p S), where S is the sf of `Lindley`.

    Parameters
    ----------
    p : array_like
        In [0, 1).
    theta : array_like
        Positive.
    """

    _chain = chain("p theta", _LINDLEY, stages.GEOMETRIC)


class TransmutedLindleyGeometric(Distribution):
    """The transmuted Lindley-geometric distribution.

    cdf = G (1 + lam - lam G), where G is the cdf of `LindleyGeometric`.

    Parameters
    ----------
    p : array_like
        In [0, 1).
    theta : array_like
        Positive.
    lam : array_like
        In [-1, 1].
    """

    _chain = chain("p theta lam", _LINDLEY, stages.GEOMETRIC, stages.TRANSMUTED)


class PowerGarimaLindley(Distribution):
    """The power Garima-Lindley distribution: cdf = that of `PowerGarimaRayleigh`, with G the cdf of ``Lindley(tau)``.

    Parameters
    ----------
    alpha, beta, lam, tau : array_like
        Positive.
    """

    _chain = chain("alpha beta lam tau", _LINDLEY.named("tau"), stages.POWER_GARIMA)
    _limits = _GARIMA_LIMITS


class LogNormal(Distribution):
    """The log-normal distribution: cdf = Phi((log x - mu) / sigma).

    Parameters
    ----------
    mu : array_like
        Any real number.
    sigma : array_like
        Positive.
    """

    _chain = chain(
        "mu sigma",
        Stage(
            "log_normal",
            (Parameter("mu", REAL, -1, tied=True), Parameter("sigma", POWER, -1)),
            lambda *_: Tails(inf),
            spread=1,
        ),
    )


class LogLogistic(Distribution):
    """The log-logistic distribution: cdf = 1 / (1 + (x / scale)^-shape).

    Parameters
    ----------
    shape, scale : array_like
        Positive.
    """

    _chain = chain(
        "shape scale",
        Stage(
            "log_logistic",
            (_tied_scale("scale", -1), Parameter("shape", POWER)),
            lambda _, shape: Tails(shape, shape),
            spread=1,
        ),
    )
