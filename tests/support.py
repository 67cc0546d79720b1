"""Reference files, data sets and strategies that several test modules share."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import rayfit as rf

ROOT = Path(__file__).parents[1]
HEADLINE = [rf.PowerGarimaRayleigh, rf.NewLindleyRayleigh, rf.APGIR, rf.RayleighGeometric, rf.SinePowerRayleigh]
every_model = pytest.mark.parametrize("model", rf.models.values(), ids=list(rf.models))
every_headline_model = pytest.mark.parametrize("model", HEADLINE)
without_fit_warnings = pytest.mark.filterwarnings("ignore::rayfit.FitWarning")


@cache
def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def paper_table(paper, number):
    return next(t["rows"] for t in reference("paper_tables") if (t["paper"], t["table"]) == (paper, number))


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=[f"{i}-{case.get('model', '')}" for i, case in enumerate(cases)])


def dataset(name):
    if name in rf.datasets.names():
        return rf.datasets.load(name)
    path = ROOT.parent / "shared" / "data" / f"{name}.csv"
    if not path.exists():
        pytest.skip(f"{name} was recovered from other people's repositories, and is not distributed")
    return np.loadtxt(path, skiprows=1)


def typical(model):
    """The model at unremarkable parameters."""
    domains = [parameter.domain for parameter in model._chain.parameters]
    return model(*(0.3 + 0.1 * j if domain.high == 1 else 1.4 + 0.3 * j for j, domain in enumerate(domains)))


def distributions(model, spread=1.5):
    def values(domain):
        if domain.high == 1:
            return st.just(float(domain.low)) | st.floats(domain.low + 0.01, 0.99)
        return st.floats(-spread, spread).map(np.exp)

    return st.builds(model, *(values(parameter.domain) for parameter in model._chain.parameters))
