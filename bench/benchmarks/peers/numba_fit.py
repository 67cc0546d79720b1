"""Newton's method in Numba, with each two-parameter likelihood differentiated by hand.

Every model has the coordinates (c, s): c is the logarithm of the baseline's rate, and s its other parameter. A
function of terms returns the log-likelihood, then its derivatives in c, s, cc, cs and ss.
"""

from math import cos, exp, expm1, log, pi, sin, sqrt

import numba
import numpy as np

compiled = numba.njit(fastmath={"contract", "reassoc", "arcp", "nsz", "afn"}, error_model="numpy")


@compiled
def geometric_terms(x, logx, c, p):
    n, rate = x.size, exp(c)
    value = dc = dp = dcc = dcp = dpp = 0.0
    for i in range(n):
        z = rate * x[i] ** 2
        survival = exp(-z)
        inverse = 1 / (1 - p * survival)
        odds = survival * inverse
        value += logx[i] - z + 2 * log(inverse)
        dc -= z * (1 + 2 * p * odds)
        dp += odds
        dcc -= z * (1 + 2 * p * odds * (1 - z * inverse))
        dcp -= z * odds * inverse
        dpp += odds**2
    return value + n * (c + log(2 - 2 * p)), dc + n, 2 * dp - n / (1 - p), dcc, 2 * dcp, 2 * dpp - n / (1 - p) ** 2


@compiled
def lindley_terms(x, logx, c, logtheta):
    n, rate, theta = x.size, exp(c), exp(logtheta)
    value = dc = dcc = logs = slopes = 0.0
    for i in range(n):
        z = rate * x[i] ** 2
        cdf = -expm1(-z)
        logcdf, slope = log(cdf), z * (1 - cdf) / cdf
        inverse = 1 / (1 - logcdf)
        pull = (theta - 1 - inverse) * slope
        value += logx[i] - z - log(inverse)
        dc += pull - z
        dcc += pull * (1 - z - slope) - z - (inverse * slope) ** 2
        logs += logcdf
        slopes += slope
    share = theta / (1 + theta)
    value += (theta - 1) * logs + n * (c + log(2 * theta * share))
    return value, dc + n, theta * logs + n * (2 - share), dcc, theta * slopes, theta * logs - n * share * (1 - share)


@compiled
def sine_terms(x, logx, c, power):
    n = x.size
    value = dc = dk = dcc = dck = dkk = 0.0
    for i in range(n):
        y = logx[i]
        logz = c + power * y
        z = exp(logz)
        angle = pi / 2 * exp(-z)
        sine = sin(angle)
        speed = z * angle / sine
        first = speed * cos(angle)
        second = first * (z - 1) - z - speed**2
        value += logz - y - z + log(sine)
        dc += 1 - z - first
        dk += (1 - z - first) * y
        dcc += second
        dck += second * y
        dkk += second * y * y
    return value + n * log(pi / 2 * power), dc, dk + n / power, dcc, dck, dkk - n / power**2


@compiled
def geometric_start(x, logx):
    return -0.25 - log(np.mean(x**2)), 0.4


@compiled
def lindley_start(x, logx):
    return -log(np.mean(x**2)), 0.4


@compiled
def sine_start(x, logx):
    power = 1.25 / sqrt(np.var(logx))
    return -1.1 - power * np.mean(logx), power


def make_fitter(terms, start, low, high):
    @compiled
    def fit_all(samples):
        logliks = np.empty(len(samples))
        for row in range(len(samples)):
            x = samples[row]
            logx = np.log(x)
            c, s = start(x, logx)
            value, dc, ds, dcc, dcs, dss = terms(x, logx, c, s)
            for _ in range(100):
                slope, curvature = ds - dcs * dc / dcc, abs(dss - dcs**2 / dcc)
                step_s = min(max(slope / curvature, low - s), 0.9 * (high - s))
                step_c = (dc + dcs * step_s) / abs(dcc)
                if dc * step_c + ds * step_s < 1e-10:
                    break
                for _ in range(30):
                    trial = terms(x, logx, c + step_c, s + step_s)
                    if trial[0] >= value:
                        break
                    step_c, step_s = step_c / 2, step_s / 2
                else:
                    break
                c, s = c + step_c, s + step_s
                value, dc, ds, dcc, dcs, dss = trial
            logliks[row] = value
        return logliks

    return fit_all


FITTERS = {
    "RayleighGeometric": make_fitter(geometric_terms, geometric_start, 0.0, 1.0),
    "NewLindleyRayleigh": make_fitter(lindley_terms, lindley_start, -50.0, 50.0),
    "SinePowerRayleigh": make_fitter(sine_terms, sine_start, 1e-6, 1e6),
}
