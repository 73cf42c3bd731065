import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import norm, rankdata

import eigengraph as eg
from eigengraph._utils.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
COUNTS = pd.DataFrame(RNG.poisson(RNG.gamma(1, 3, (120, 1)), (120, 3)), columns=list("abc"))
EXTRA = pd.DataFrame({"z": RNG.standard_normal(120), "site": RNG.choice(list("xyz"), 120)})


def test_elementwise_steps():
    nonzero = COUNTS[COUNTS.any(axis=1)]
    table = eg.prepare(COUNTS, drop_zero_rows=True, log1p=True)
    pd.testing.assert_frame_equal(table.to_frame(), np.log1p(nonzero))
    assert table.steps == (f"dropped {120 - len(nonzero)} all-zero rows", "log1p")
    changes = eg.prepare(COUNTS + 1, log=True, difference=12).to_frame()
    pd.testing.assert_frame_equal(changes, np.log(COUNTS + 1).diff(12).dropna())


def test_normal_scores_share_ties_and_ignore_monotone_changes():
    expected = norm.ppf(rankdata(COUNTS, axis=0) / 121)
    for data in (COUNTS, np.exp(COUNTS / 9)):
        np.testing.assert_allclose(eg.prepare(data, rank_normal=True), expected / expected.std(0))


def test_weighted_ranks_count_the_weights():
    weights = RNG.integers(1, 4, 120)
    repeated = eg.prepare(np.repeat(COUNTS.to_numpy(), weights, axis=0), rank_normal=True).values
    scores = eg.prepare(COUNTS, weights=weights, rank_normal=True).values
    # They differ only by the n + 1 of the denominator, which matters in the far tail.
    assert np.abs(np.repeat(scores, weights, axis=0) - repeated).mean() < 0.01


def test_regression_matches_statsmodels_and_lowers_n():
    weights, time = RNG.uniform(1, 2, 120), np.arange(120)
    design = np.c_[EXTRA["z"], pd.get_dummies(EXTRA["site"]), time, time**2].astype(float)
    expected = np.transpose([sm.WLS(COUNTS[k], design, weights).fit().resid for k in COUNTS])
    for data, covariates in ((COUNTS.join(EXTRA), ["z", "site"]), (COUNTS, EXTRA)):
        table = eg.prepare(data, covariates=covariates, trend=2, weights=weights)
        np.testing.assert_allclose(table, expected, atol=1e-9)
        assert table.labels == ("a", "b", "c")
        assert eg.Covariance(table).nobs == 115


def test_a_trend_counts_the_rows_that_were_dropped():
    kept = COUNTS[COUNTS.any(axis=1)]
    expected = sm.OLS(kept["a"], sm.add_constant(kept.index.to_numpy())).fit().resid
    table = eg.prepare(COUNTS, drop_zero_rows=True, trend=True)
    np.testing.assert_allclose(table.values[:, 0], expected)


def test_conditional_variances_are_one():
    values = eg.prepare(COUNTS, scale="conditional").values
    for k in range(3):
        residuals = sm.OLS(values[:, k], sm.add_constant(np.delete(values, k, 1))).fit().resid
        assert residuals.var() == pytest.approx(1)


@pytest.mark.parametrize(
    "options",
    [
        {"log1p": True},
        {"rank_normal": True},
        {"trend": 1},
        {"covariates": EXTRA},
        {"scale": "conditional"},
        {"scale": "marginal"},
    ],
)
def test_a_missing_value_stays_missing_and_spreads_no_further(options):
    gappy = COUNTS.mask(np.random.default_rng(1).random(COUNTS.shape) < 0.1)
    before = gappy.copy()
    np.testing.assert_array_equal(np.isnan(eg.prepare(gappy, **options).values), gappy.isna())
    pd.testing.assert_frame_equal(gappy, before)


def test_what_is_computed_from_a_missing_value_is_missing():
    data = COUNTS.astype(float)
    data.iloc[5] = [np.nan, 0, 0]
    assert np.argwhere(np.isnan(eg.prepare(data, difference=1))).tolist() == [[4, 0], [5, 0]]
    assert 5 in eg.prepare(data, drop_zero_rows=True).index
    for name in EXTRA:
        table = eg.prepare(COUNTS, covariates=EXTRA[name].mask(EXTRA.index == 7))
        assert np.argwhere(np.isnan(table)).tolist() == [[7, 0], [7, 1], [7, 2]]
    with pytest.warns(eg.EigengraphWarning, match="observed part of each column"):
        eg.Covariance(eg.prepare(data, trend=1), missing="em")


def test_the_record_of_chained_calls_reaches_the_summary():
    data = eg.simulate.gaussian(eg.simulate.graph("kite"), 500, seed=0)
    data.insert(0, "date", pd.date_range("2020-01-01", periods=500))
    table = eg.prepare(eg.prepare(np.exp(data.set_index("date")).reset_index(), log=True), trend=1)
    summary = " ".join(str(eg.reconstruct(table, method="likelihood").summary()).split())
    assert "set aside 'date' (dates); log; regressed out a trend of degree 1" in summary


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"log": True}, "above 0, unlike 'a', 'b', 'c'. For counts, use log1p"),
        ({"log": True, "log1p": True}, "one of"),
        ({"log1p": ["a"]}, "True or False"),
        ({"difference": 120}, "below the 120 rows"),
        ({"difference": 1, "drop_zero_rows": True}, "gaps in time"),
        ({"trend": -1}, "at least 0"),
        ({"scale": "unit"}, "scale must be"),
        ({"covariates": "q"}, "Unknown column 'q' in covariates"),
        ({"covariates": np.ones(50)}, "50 rows"),
        ({"covariates": COUNTS["b"]}, "Nothing is left of column 'b'"),
        ({"covariates": EXTRA["z"].map("id{}".format)}, "too many for categories"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        eg.prepare(COUNTS, **options)


def test_a_list_of_imputations_is_prepared_one_at_a_time():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 3)))
    with pytest.raises(InputError, match="prepare each one"):
        eg.prepare([table, table], trend=1)
