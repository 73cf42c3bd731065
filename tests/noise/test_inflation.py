import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.sparse import csc_array
from statsmodels.tsa.stattools import acf

import eigengraph as eg
from eigengraph.noise.long_run import Clusters, Window, bartlett_inflation
from eigengraph.noise.units import shortfall, stretches, unit_totals

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.errors.EigengraphWarning")

PAIRS = np.array([[0, 1], [0, 2], [1, 3]])
COUNT, GROUPS = 300, np.arange(300) // 5


def with_gaps(rows, rng):
    return np.where(rng.random(rows.shape) < 0.3, np.nan, rows)


def imputed(rows, rng):
    lost = rng.random(rows.shape) < 0.3
    return [np.where(lost, rng.normal(size=rows.shape), rows) for _ in range(3)]


#: Each takes independent normal columns to a table and its options.
DESIGNS = {
    "weights": lambda x, rng: (x, {"weights": np.tile([1, 1, 6], COUNT // 3)}),
    "shared scale": lambda x, rng: (x * rng.choice([0.5, 2], (COUNT, 1)), {}),
    "clusters": lambda x, rng: (x + rng.normal(size=(60, 4))[GROUPS], {"groups": GROUPS}),
    "series": lambda x, rng: (lfilter([1], [1, -0.6], x, axis=0), {"cov_type": "hac"}),
    "em": lambda x, rng: (with_gaps(x, rng), {"missing": "em"}),
    "pairwise": lambda x, rng: (with_gaps(x, rng), {"missing": "pairwise"}),
    "ordinal": lambda x, rng: (x > 0, {"ordinal": True}),
}


def observed(design, rng):
    table, options = design(rng.normal(size=(COUNT, 4)), rng)
    return eg.Covariance(table, **options)


@pytest.mark.parametrize("design", DESIGNS)
def test_the_inflation_is_that_of_independent_columns(design):
    rng, squares = np.random.default_rng(0), []
    pairs = np.column_stack(np.triu_indices(4, 1))
    for _ in range(40):
        data = observed(DESIGNS[design], rng)
        spread, (i, j) = np.sqrt(np.diag(data.operator)), pairs.T
        correlations = data.operator[i, j] / (spread[i] * spread[j])
        squares.extend(COUNT * correlations**2 / data.noise.pair_inflation(pairs))
    # Without the inflation the mean would be about 2, and the squares are χ² with the variance 2.
    assert np.mean(squares) == pytest.approx(1, abs=4 * np.sqrt(2 / len(squares)))


@pytest.mark.parametrize("design", [*DESIGNS.values(), lambda x, rng: (imputed(x, rng), {})])
def test_nothing_is_lost_with_the_rows(design):
    data = observed(design, np.random.default_rng(1))
    noise, bare = data.noise, data.without_rows().noise
    assert_allclose(bare.pair_inflation(PAIRS), noise.pair_inflation(PAIRS))
    assert_allclose(bare.pair_shares, noise.pair_shares)
    assert bare.design_effect == noise.design_effect
    assert bare.total_variance(np.eye(4)) == pytest.approx(noise.total_variance(np.eye(4)))


def test_bartletts_formula_is_the_sum_of_statsmodels_autocorrelations():
    rows = np.random.default_rng(2).normal(size=(101, 4)).cumsum(axis=0)
    lagged = np.array([acf(column, nlags=24)[1:] for column in rows.T])
    expected = 1 + 2 * (lagged @ lagged.T)[tuple(PAIRS.T)]
    assert_allclose(bartlett_inflation(rows - rows.mean(axis=0), PAIRS), expected)


def test_clusters_inflate_a_correlation_by_moultons_factor():
    rng, groups = np.random.default_rng(5), np.arange(50_000) // 5
    shares = np.array([0.8, 0.5, 0, 0.2])
    rows = np.sqrt(shares) * rng.normal(size=(10_000, 4))[groups]
    rows += np.sqrt(1 - shares) * rng.normal(size=rows.shape)
    found = Clusters(np.arange(0, 50_000, 5), 1.0).inflation(rows, np.ones(50_000), PAIRS)
    # An intraclass correlation has an error of about 0.005 here.
    assert_allclose(found, 1 + 4 * shares[PAIRS].prod(axis=1), atol=0.08)


def test_the_logarithms_errors_in_clusters_need_no_rows():
    data = observed(DESIGNS["clusters"], np.random.default_rng(1))
    whole, bare = (
        eg.reconstruct(one, method="logarithm", support=PAIRS.tolist(), normalization="link").bse
        for one in (data, data.without_rows())
    )
    assert_allclose(bare, whole, rtol=1e-3)


def test_the_design_effect_is_kishs_and_moultons():
    rng, groups = np.random.default_rng(3), np.arange(4000) // 5
    rows = rng.standard_t(9, (4000, 20))
    assert eg.Covariance(rows, cov_type="robust").noise.design_effect == 1
    weighted = eg.Covariance(rows, weights=np.tile([1, 3], 2000), cov_type="robust")
    assert weighted.noise.design_effect == pytest.approx(5 / 4)
    # Columns with the intraclass correlation ½ have products with ¼. The error is about 0.015.
    rows = rng.normal(size=(4000, 20)) + rng.normal(size=(800, 20))[groups]
    assert eg.Covariance(rows, groups=groups).noise.design_effect == pytest.approx(2, abs=0.1)


def test_the_shortfall_is_that_of_the_total_of_an_autoregression():
    covariance = 0.7 ** np.abs(np.subtract.outer(np.arange(6), np.arange(6)))
    assert shortfall(Window(2, 0.7), 6) == pytest.approx(6 * 1.7 / 0.3 / covariance.sum())


def test_stretches_add_up_their_rows():
    rows, units = np.random.default_rng(4).normal(size=(120, 3)), stretches(np.arange(120), 10)
    shares = csc_array((np.ones(120), (units, np.arange(120))))
    assert_allclose(unit_totals(shares, np.split(rows, [7, 64])), rows.reshape(12, 10, 3).sum(1))
