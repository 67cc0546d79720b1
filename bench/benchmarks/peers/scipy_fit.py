"""One run of SciPy's L-BFGS-B from the true values."""

import numpy as np
from scipy import optimize

from .formulas import LOGPDF, TRUTHS


def fit(name, x):
    """Return the log-likelihood that a search with numerical gradients reaches."""
    with np.errstate(all="ignore"):
        if name == "RayleighGeometric":
            options = {"x0": TRUTHS[name], "bounds": [(0, 1 - 1e-9), (1e-9, None)]}
            return -optimize.minimize(lambda t: -LOGPDF[name](x, *t).sum(), method="L-BFGS-B", **options).fun
        start = np.log(TRUTHS[name])
        return -optimize.minimize(lambda t: -LOGPDF[name](x, *np.exp(t)).sum(), start, method="L-BFGS-B").fun


def fit_with_gradient(x):
    """Fit the Rayleigh-geometric in (p, log rate) with an analytic gradient."""
    squares, n = x * x, x.size

    def loss(point):
        p, z = point[0], np.exp(point[1]) * squares
        survival = np.exp(-z)
        rest = 1 - p * survival
        odds, total = survival / rest, z.sum()
        value = total + 2 * np.log(rest).sum() - n * (point[1] + np.log1p(-p))
        return value, [n / (1 - p) - 2 * odds.sum(), total + 2 * p * (z @ odds) - n]

    start, bounds = [0.4, -0.25 - np.log(squares.mean())], [(0, 1 - 1e-9), (None, None)]
    return optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds)


def fit_any(model, x):
    """Run one search for any model. It borrows rayfit's density, which is faster than a NumPy formula of its own."""
    domains = [parameter.domain for parameter in model._chain.parameters]
    logged = np.array([domain.low == 0 and not domain.has_low for domain in domains])
    bounds = [
        (-30, 30) if log else (d.low, min(d.high - 1e-9, x.min() - 1e-6 if d.link == "location" else np.inf))
        for d, log in zip(domains, logged, strict=True)
    ]
    out = np.empty(x.size)

    def loss(point):
        model._chain.kernel.evaluate("logpdf", np.where(logged, np.exp(point), point)[None], x, out)
        return -out.sum()

    with np.errstate(all="ignore"):
        return optimize.minimize(loss, np.full(logged.size, 0.1), method="L-BFGS-B", bounds=bounds)
