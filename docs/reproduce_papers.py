"""Repeats the analyses of the five papers; errata.md lists where the printed results differ.

Three data sets are not bundled, because the papers do not print them in full. To include them, pass a folder with
carbon_fiber_strength.csv, afghanistan_co2.csv and bank_waiting_times.csv:

    python docs/reproduce_papers.py [FOLDER]
"""

import sys
from pathlib import Path

import rayfit as rf

GARIMA = "power_garima_rayleigh power_garima_lindley rayleigh lindley"
INVERSE = "apgir apeir generalized_inverse_rayleigh exponentiated_inverse_rayleigh transmuted_inverse_rayleigh"
GEOMETRIC = (
    "rayleigh_geometric weibull rayleigh gamma exponentiated_exponential lindley lindley_geometric exponential "
    "transmuted_lindley_geometric exponential_geometric weibull_geometric half_logistic_generalized_weibull"
)
SINE = "sine_power_rayleigh power_rayleigh weighted_rayleigh rayleigh"
COMPARISONS = [
    ("Power Garima-Rayleigh, Table 2", "gauge_length_10mm", GARIMA),
    ("Power Garima-Rayleigh, Table 3", "carbon_fiber_strength", GARIMA),
    (
        "New Lindley-Rayleigh, Tables 3 and 4",
        "march_precipitation",
        "new_lindley_rayleigh generalized_rayleigh exponential_power gompertz exponential_extension",
    ),
    ("APGIR, Table 2", "chemotherapy_survival", f"{INVERSE} two_parameter_rayleigh"),
    ("APGIR, Table 3", "carbon_fiber_100", f"{INVERSE} modified_inverse_rayleigh"),
    ("Rayleigh-geometric, Tables 4 to 6", "afghanistan_co2", GEOMETRIC),
    ("Rayleigh-geometric, Tables 4, 7 and 8", "bank_waiting_times", GEOMETRIC),
    ("Sine power Rayleigh, Table 2", "carbon_fiber_50mm", SINE),
    ("Sine power Rayleigh, Table 3", "leukemia_survival", SINE),
]
GEOMETRIC_SETTINGS = [rf.RayleighGeometric(*v) for v in [(0.12, 4.5), (0.38, 1), (0.63, 8), (0.94, 0.3), (0.08, 1.7)]]
MOMENT_SETTINGS = [
    rf.RayleighGeometric(*v) for v in [(0.12, 4.5), (0.38, 1.0), (0.63, 8.0), (0.94, 0.3), (0.08, 1.7), (0.01, 0.01)]
]
MODE_SETTINGS = [rf.RayleighGeometric(*v) for v in [(0.01, 1.0), (0.14, 1.0), (0.58, 1.0), (0.83, 1.0), (0.99, 1.0)]]
GARIMA_SETTINGS = [
    rf.PowerGarimaRayleigh(*v)
    for v in [
        (5.0, 1.5, 1.5, 3.0),
        (3.0, 1.5, 1.5, 3.0),
        (1.5, 1.5, 1.5, 3.0),
        (1.0, 1.5, 1.5, 3.0),
        (0.5, 1.5, 1.5, 3.0),
        (0.3, 1.5, 1.5, 3.0),
        (1.5, 30.0, 1.5, 3.0),
        (1.5, 15.0, 1.5, 3.0),
        (1.5, 5.0, 1.5, 3.0),
        (1.5, 2.5, 1.5, 3.0),
        (1.5, 1.0, 1.5, 3.0),
        (1.5, 0.5, 1.5, 3.0),
        (1.5, 5.0, 3.0, 3.5),
        (1.5, 5.0, 2.0, 3.5),
        (1.5, 5.0, 1.5, 3.5),
        (1.5, 5.0, 1.0, 3.5),
        (1.5, 5.0, 0.5, 3.5),
        (1.5, 5.0, 0.3, 3.5),
        (1.5, 2.5, 1.0, 5.0),
        (1.5, 2.5, 1.0, 4.0),
        (1.5, 2.5, 1.0, 3.0),
        (1.5, 2.5, 1.0, 2.5),
        (1.5, 2.5, 1.0, 2.0),
        (1.5, 2.5, 1.0, 1.5),
    ]
]
SINE_SETTINGS = [rf.SinePowerRayleigh(*v) for v in [(1.5, 1.35), (0.5, 2.2)]]
SINE_SIZES = [25, 75, 150, 300, 500]
APGIR_SETTINGS = [
    rf.APGIR(*v)
    for v in [
        (18.451, 1.251, 0.6534),
        (17.451, 1.451, 0.3534),
        (17.451, 1.251, 0.6534),
        (17.451, 1.301, 0.6534),
        (17.451, 1.451, 0.6034),
    ]
]


def show(title, result):
    print(f"\n== {title}\n\n{result}")


def summaries(dists, *names):
    return rf.Table(("setting", *names), [(dist.params, *(getattr(dist, name)() for name in names)) for dist in dists])


def main(folder=None):
    for title, name, models in COMPARISONS:
        if name not in rf.datasets.names() and folder is None:
            show(title, f"Needs {name}.csv.")
            continue
        x = rf.datasets.load(name) if name in rf.datasets.names() else rf.read_sample(Path(folder) / f"{name}.csv")
        comparison = rf.compare(x, models.split())
        show(title, comparison)
        if models is GEOMETRIC:
            print(rf.likelihood_ratio_test(comparison.fits["RayleighGeometric"], comparison.fits["WeibullGeometric"]))
    for method in ("mle", "lse", "cvm"):
        fit = rf.fit(rf.NewLindleyRayleigh, rf.datasets.load("march_precipitation"), method=method)
        show("New Lindley-Rayleigh, Tables 1 to 3", f"{fit}\n\n{fit.gof()}")
    show("Power Garima-Rayleigh, Table 1", summaries(GARIMA_SETTINGS, "mean", "var", "skewness", "kurtosis"))
    show("Rayleigh-geometric, Table 1", summaries(MOMENT_SETTINGS, "mean", "var"))
    show("Rayleigh-geometric, Table 2", summaries(MODE_SETTINGS, "mode"))
    studies = [
        ("Rayleigh-geometric, Table 3", GEOMETRIC_SETTINGS, [10, 25, 50, 75, 100, 150, 200, 250, 300], 10_000),
        ("Sine power Rayleigh, Table 1", SINE_SETTINGS, SINE_SIZES, 1000),
        ("APGIR, Table 1", APGIR_SETTINGS, [50, 90, 200], 1000),
    ]
    for title, truths, sizes, reps in studies:
        table = rf.simulate(truths, sizes, reps, rng=1, workers=-1).table
        show(title, table.select("setting", "n", "parameter", "mean", "median", "bias", "mae", "mse", "n_limit"))


if __name__ == "__main__":
    main(*sys.argv[1:2])
