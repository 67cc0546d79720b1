import numpy as np
import pytest
from support import dataset, paper_table

import rayfit as rf

X = rf.datasets.load("chemotherapy_survival")


def test_the_catalogue_is_ranked():
    comparison = rf.compare(X, workers=2)
    rows = {row["model"]: row for row in comparison.table.to_dicts()}
    assert len(rows) == 34
    assert comparison.table["aic"] == sorted(comparison.table["aic"])
    assert round(rows["Exponential"]["aic"], 2) == 118.44
    assert round(rows["GeneralizedInverseRayleigh"]["ks"], 4) == 0.2254
    assert (rows["Weibull"]["same_as"], rows["InverseRayleigh"]["same_as"]) == (
        "PowerRayleigh",
        "ExponentiatedInverseRayleigh",
    )
    assert repr(comparison) == repr(rf.compare(X))
    assert max(map(len, repr(comparison).splitlines())) <= 100


def test_unbounded_likelihoods_come_last():
    table = rf.compare([2.0] * 5, ["weibull", "exponential", "rayleigh"], sort="loglik").table
    assert (table["model"], table["status"][-1]) == (["Rayleigh", "Exponential", "Weibull"], "limit")


def test_one_models_trouble_does_not_hide_the_others():
    table = rf.compare(X - 1, [rf.Weibull, rf.TwoParameterRayleigh]).table
    assert table["status"] == ["converged", "failed"]
    assert "positive" in table["message"][1]
    with pytest.raises(ValueError, match="positive"):
        rf.compare(X - 1)


@pytest.mark.parametrize("row", paper_table("rayleigh-geometric", "4"), ids=lambda row: row["dataset"])
def test_summary_is_the_papers_table_4(row):
    (summary,) = rf.compare(dataset(row["dataset"]), ["rayleigh"]).summary.to_dicts()
    for name in summary.keys() - {"n", "failed"}:
        assert summary[name] == pytest.approx(row["computed"][name])


def test_summary_of_censored_data_has_no_moments():
    (summary,) = rf.compare([1, 2, 3, 4], ["rayleigh"], censored=[0, 1, 0, 1]).summary.to_dicts()
    assert (summary["failed"], summary["q1"], summary["median"]) == (2, 1, 3)
    assert np.isnan([summary["q3"], summary["mean"]]).all()
