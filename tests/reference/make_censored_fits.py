"""Writes censored_fits.json. Needs lifelines, and R with the survival package; rayfit is not used."""

import json
import subprocess
from pathlib import Path

import lifelines
import numpy as np

MODELS = {
    "Weibull": ("weibull", lifelines.WeibullFitter),
    "LogNormal": ("lognormal", lifelines.LogNormalFitter),
    "LogLogistic": ("loglogistic", lifelines.LogLogisticFitter),
    "Exponential": ("exponential", lifelines.ExponentialFitter),
}


def survreg(distribution, x, upper, weights):
    def vector(values):
        return "c(" + ",".join("NA" if v in (0, np.inf) else repr(v) for v in values) + ")"

    program = f"""library(survival)
    fit <- survreg(Surv({vector(x)}, {vector(upper)}, type="interval2") ~ 1, weights={vector(weights)},
                   dist="{distribution}", control=survreg.control(rel.tolerance=1e-13))
    cat(sprintf("%.17g", c(fit$loglik[1], predict(fit, type="quantile", p=0.5)[1])))"""
    output = subprocess.run(["Rscript", "-"], input=program, text=True, capture_output=True, check=True).stdout
    return dict(zip(("loglik", "median"), map(float, output.split()), strict=True))


def main():
    rng = np.random.default_rng(20)
    life, end = (np.round(scale * rng.weibull(1.6, 40), 3) for scale in (50, 70))
    visit, kind, ones = np.floor(life / 15) * 15, rng.integers(4, size=40), np.ones(40)
    right = np.minimum(life, end), np.where(life > end, np.inf, life)
    samples = {
        "right": (*right, ones),
        "left": (np.where(life < 25, 0, life), np.maximum(life, 25), ones),
        "interval": (visit, visit + 15, ones),
        "mixed and weighted": (
            np.choose(kind, [life, right[0], visit, visit]),
            np.choose(kind, [life, right[1], visit + 15, visit + 15]),
            rng.integers(1, 5, 40).astype(float),
        ),
    }
    cases = []
    for name, columns in samples.items():
        x, upper, weights = (column.tolist() for column in columns)
        fits = {model: survreg(distribution, x, upper, weights) for model, (distribution, _) in MODELS.items()}
        cases.append(
            {"name": name, "source": "survreg", "sample": {"x": x, "upper": upper, "weights": weights}, "fits": fits}
        )
    entry = np.round(right[0] * rng.uniform(0, 0.8, 40), 3)
    fitters = {model: fitter().fit(right[0], life <= end, entry=entry) for model, (_, fitter) in MODELS.items()}
    cases.append(
        {
            "name": "right with delayed entry",
            "source": "lifelines",
            "sample": {"x": right[0].tolist(), "upper": right[1].tolist(), "truncated_below": entry.tolist()},
            "fits": {
                model: {"loglik": f.log_likelihood_, "median": f.median_survival_time_} for model, f in fitters.items()
            },
        }
    )
    Path(__file__).with_name("censored_fits.json").write_text(json.dumps(cases) + "\n")


if __name__ == "__main__":
    main()
