import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.stats.sandwich_covariance import S_crosssection, S_hac_simple

import eigengraph as eg
from eigengraph.moments.scaling import weighted_moments
from eigengraph.noise.base import MatrixNoise
from eigengraph.noise.long_run import Clusters, Window, long_run_sum
from eigengraph.noise.rows import RowNoise

RNG = np.random.default_rng(0)
ROWS = RNG.standard_t(6, (230, 4))
WEIGHTS = RNG.integers(0, 3, len(ROWS)) * 1.0
STARTS = np.array([0, 1, 2, 5, 25, 26, 28, 200])
PIECES = np.split(ROWS, [2, 25, 26, 60, 100])
PAIRS = [(i, j) for i in range(6) for j in range(i)]


def margin(draws):
    """Four standard errors of the mean."""
    return 4 * np.std(draws, ddof=1) / np.sqrt(len(draws))


def series(memory, nobs, size=6, seed=0):
    shocks = np.random.default_rng(seed).standard_normal((size, nobs))
    each = np.broadcast_to(memory, size)
    return np.transpose(
        [lfilter([np.sqrt(1 - r**2)], [1, -r], x) for r, x in zip(each, shocks, strict=True)]
    )


def variance_of_product(data, i=0, j=1):
    entry = np.zeros((1, data.size, data.size))
    entry[0, i, j] = entry[0, j, i] = 0.5
    return data.noise.variance(entry)[0] / (data.operator[i, i] * data.operator[j, j])


def test_a_prewhitened_sum_is_the_bartlett_sum_of_the_filtered_rows():
    filtered = lfilter([1, -0.6], [1], np.vstack([ROWS, np.zeros(4)]), axis=0)
    expected = S_hac_simple(filtered, nlags=3) / 0.4**2
    assert_allclose(long_run_sum(PIECES, Window(3, 0.6)), expected)


def test_groups_may_straddle_pieces():
    groups = np.searchsorted(STARTS, np.arange(len(ROWS)), "right") - 1
    assert_allclose(long_run_sum(PIECES, Clusters(STARTS, 2)), 2 * S_crosssection(ROWS, groups))


@pytest.mark.parametrize(
    "dependence", [Window(), Window(0, 0.3), Window(4, 0.5), Window(110), Clusters(STARTS, 1.2)]
)
def test_the_total_variance_is_the_trace_of_sigma(dependence):
    noise = RowNoise(ROWS, *weighted_moments(ROWS, WEIGHTS), WEIGHTS, dependence)
    whitener = RNG.normal(size=(4, 4))
    expected = MatrixNoise(noise.sigma).total_variance(whitener)
    assert noise.total_variance(whitener) == pytest.approx(expected)


def test_a_stride_applies_the_window_to_totals_of_rows():
    mean, operator = weighted_moments(ROWS, WEIGHTS)
    shares = np.einsum("ti,tj->tij", ROWS - mean, ROWS - mean) - operator
    shares = shares[(slice(None), *np.triu_indices(4))] * WEIGHTS[:, None]
    totals = np.add.reduceat(shares, np.arange(0, len(ROWS), 7))
    noise = RowNoise(ROWS, mean, operator, WEIGHTS, Window(2, stride=7))
    expected = S_hac_simple(totals, nlags=2)
    assert_allclose(noise.sigma, expected / np.count_nonzero(WEIGHTS))
    assert_allclose(long_run_sum(np.split(shares, [2, 5, 14, 100]), Window(2, stride=7)), expected)


@pytest.mark.parametrize(
    ("memory", "nobs", "draws"), [(0.5, 500, 40), (0.8, 1000, 40), (0.8, 12000, 12)]
)
def test_the_default_window_has_no_bias_where_the_plain_one_has(memory, nobs, draws):
    data = [eg.Covariance(series(memory, nobs, seed=seed), cov_type="hac") for seed in range(draws)]
    truth, pairs = (1 + memory**2) / (1 - memory**2), [(0, 1), (2, 3), (4, 5), (0, 5)]

    def ratios(samples):
        return (
            np.array([[variance_of_product(x, *pair) for pair in pairs] for x in samples]) / truth
        )

    default, plain = ratios(data).mean(axis=1), ratios(x.uncorrected() for x in data).mean(axis=1)
    assert default.mean() == pytest.approx(1, abs=margin(default))
    assert (default - plain).mean() > margin(default - plain)


def test_memory_that_outlasts_an_autoregression_is_allowed_for():
    truth, ratios = 1 + 2 * 0.25 * 0.81 / 0.19, []
    for seed in range(0, 24, 2):
        data = eg.Covariance(series(0.9, 3000, seed=seed) + series(0, 3000, seed=seed + 1))
        ratios.append(np.mean([variance_of_product(data, *pair) for pair in PAIRS]) / truth)
    # An AR(1) of the products would give only half.
    assert np.mean(ratios) == pytest.approx(1, abs=margin(ratios))


def test_persistent_columns_hardly_inflate_the_variance_of_white_ones():
    data = eg.Covariance(series([0, 0, 0.9, 0.9, 0.9, 0.9], 4000))
    assert variance_of_product(data) < 1.5
    persistent = np.mean(
        [variance_of_product(data, i, j) for i in range(2, 6) for j in range(2, i)]
    )
    bias = 0.1  # the window is unbiased only on average over all the products
    # A variance with d degrees of freedom has the relative error √(2/d), and there are six.
    assert persistent == pytest.approx(1.81 / 0.19, rel=4 * np.sqrt(2 / data.noise.dof / 6) + bias)


def test_the_degrees_of_freedom_match_the_scatter_of_the_estimate():
    data = [eg.Covariance(series(0.3, 600, seed=seed), cov_type="hac") for seed in range(100)]
    pairs = [(0, 1), (2, 3), (4, 5)]
    variances = np.array([[variance_of_product(x, *pair) for pair in pairs] for x in data])
    # A product of normal variables has the excess kurtosis 6, which adds 6/n whatever the window.
    expected = 2 / np.mean([x.noise.dof for x in data]) + 6 / 600
    squares = (variances.ravel() / variances.mean() - 1) ** 2
    assert squares.mean() == pytest.approx(expected, abs=margin(squares))


def test_a_change_of_regime_in_one_column_does_not_swamp_the_errors_of_the_others():
    variances = []
    for seed in range(8):
        rows = series(0, 3000, seed=seed)
        rows[1500:, 5] *= 6
        variances.append(variance_of_product(eg.Covariance(rows, cov_type="hac")))
    # The truth is 1, and memory beyond an AR(1) may add a half to what the window has.
    assert np.mean(variances) < 1.5 + margin(variances)
