import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal, poisson

import eigengraph as eg
from eigengraph.account.steps import find, warnings_of
from eigengraph.diagnostics.shares import UnequalTotals
from eigengraph.tables.depths import AdjustedForDepth, counts_behind

pytestmark = pytest.mark.filterwarnings("error")


def reads(rows=1500, depth=1000.0, spread=1.2, size=30):
    """Counts of independent parts, most of them rare, in rows of unequal depth."""
    rng = np.random.default_rng(0)
    amounts = np.exp(rng.normal(size=(rows, size)) + np.linspace(-3.5, 3.5, size))
    totals = depth * rng.lognormal(0, spread, (rows, 1))
    return rng.poisson(totals * amounts / amounts.sum(axis=1, keepdims=True))


def centred(logs):
    return logs - logs.mean(axis=1, keepdims=True)


def shared_by_rare_parts(values):
    """The mean correlation between disjoint differences of a rare part and an abundant one."""
    differences = values[:, :10] - values[:, -10:]
    return np.corrcoef(differences.T)[np.triu_indices(10, 1)].mean()


@pytest.mark.parametrize("spread", [0.0, 1.2])
def test_independent_parts_share_nothing_whether_depths_are_equal_or_not(spread):
    counts = reads(spread=spread)
    adjusted = eg.prepare(counts, log1p=True, composition=True).values
    error = 1 / np.sqrt(len(counts) * 45)
    assert abs(shared_by_rare_parts(centred(np.log1p(counts)))) > 5 * error
    assert abs(shared_by_rare_parts(adjusted)) < 4 * error + 0.005
    assert_allclose(adjusted.sum(axis=1), 0, atol=1e-9)


@pytest.mark.parametrize(("added", "zero"), [(1, 1), (0.5, 0.5), (0, 0.65)])
@pytest.mark.parametrize("mean", [0.1, 3.0])
def test_a_response_is_unbiased_for_the_slope_in_the_log_depth(added, zero, mean):
    counts = np.arange(60)
    logs = np.log(np.where(counts > 0, counts + added, zero))
    found = counts_behind(logs[None], plus_one=False)
    assert_allclose(found.values[0], counts)
    above, below = (poisson.pmf(counts, mean * np.exp(step)) @ logs for step in (1e-5, -1e-5))
    assert poisson.pmf(counts, mean) @ found.responses[0] == pytest.approx((above - below) / 2e-5)


def test_deep_counts_and_shares_keep_their_log_ratios():
    counts = reads(200, depth=1e8)
    table = eg.prepare(counts, log1p=True, composition=True)
    assert_allclose(table.values, centred(np.log1p(counts)), atol=0.01)
    assert_allclose(eg.Covariance(table).sample.depths[:, 0], counts.sum(axis=1))
    assert find(table.account, AdjustedForDepth).largest == counts.sum(axis=1).max()
    shares = eg.prepare(counts / counts.sum(axis=1)[:, None], log=True, composition=True)
    assert (find(shares.account, AdjustedForDepth), shares.depths) == (None, None)


def test_counts_are_known_however_their_logarithms_were_taken():
    counts = reads(200)
    expected = eg.prepare(counts, log1p=True, composition=True).values
    for logs in (
        np.log1p(counts),
        eg.prepare(counts, log1p=True),
        eg.prepare(counts + 1, log=True),
    ):
        assert_allclose(eg.prepare(logs, composition=True).values, expected, atol=1e-9)


def test_other_columns_and_gaps_stay():
    frame = pd.DataFrame(reads(200)).assign(ph=np.random.default_rng(1).normal(size=200))
    frame = frame.mask((frame.index == 3)[:, None] & (frame.columns == 29))
    table = eg.prepare(frame, log1p=True, composition=list(range(30)))
    assert_allclose(table.values[:, -1], frame.ph)
    assert np.argwhere(np.isnan(table.values)).tolist() == [[3, 29]]


def test_new_rows_get_the_fitted_curves_after_saving(tmp_path):
    counts = reads(300, size=20)
    table = eg.prepare(counts, log1p=True, composition=True)
    eg.LikelihoodModel(table, link="markov").fit([(18, 19)]).save(tmp_path / "fit.json")
    results = eg.load(tmp_path / "fit.json")
    basis = np.linalg.svd(np.ones((1, 20)))[2][1:].T
    covariance = basis.T @ results.fitted_covariance.to_numpy() @ basis
    law = multivariate_normal(table.values.mean(axis=0) @ basis, covariance)
    assert results.score(counts[:40]) == pytest.approx(law.logpdf(table.values[:40] @ basis).mean())


def test_raw_counts_of_unequal_depth_are_pointed_to_compositions_and_hold_no_codes():
    counts = reads(200)
    counts[:, :2] = np.minimum(counts[:, :2], 2)
    counts[np.argsort(counts.sum(axis=1))[-1], :2] = 9, 99
    for table in (counts, eg.prepare(counts, log1p=True)):
        with pytest.warns(eg.EigengraphWarning) as caught:
            account = eg.Covariance(table).account
        assert find(account, UnequalTotals).warning() in [str(w.message) for w in caught]
        assert not any("code" in text for text in warnings_of(account))


@pytest.mark.filterwarnings("ignore")
def test_other_counts_get_no_such_pointer():
    rng = np.random.default_rng(0)
    seasons = np.exp(2 * np.sin(np.arange(400) / 8))[:, None]
    for counts in (
        reads(200, spread=0.2),
        rng.poisson(np.exp(rng.normal(3, 2, (400, 12)))),  # heavy tails, but nothing in common
        rng.poisson(seasons * rng.uniform(5, 20, 12)),
        rng.binomial(4, rng.beta(1, 2, (400, 1)), (400, 20)),  # ratings with a common trait
    ):
        assert find(eg.Covariance(counts).account, UnequalTotals) is None
