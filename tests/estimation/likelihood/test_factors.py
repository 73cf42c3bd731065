import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.optimize import minimize
from statsmodels.tools.numdiff import approx_fprime

import eigengraph as eg
from drawing import G2, covered, draw, edges, f1, sar
from eigengraph.account.steps import find
from eigengraph.estimation.likelihood.factors import Factors
from eigengraph.estimation.likelihood.gaussian import Blocks, GaussianFit
from eigengraph.estimation.likelihood.scales import Scales
from eigengraph.estimation.likelihood.steps import ChoseFactors
from eigengraph.estimation.links import MARKOV
from eigengraph.estimation.selection.scoring import final_fit
from eigengraph.estimation.settings import Settings
from tolerances import assert_mean_within

RING = np.roll(np.eye(8), 1, axis=0) + np.roll(np.eye(8), -1, axis=0)


def with_factors(weights, count, nobs, seed, df=None):
    rng = np.random.default_rng(seed + 1000)
    loadings = rng.uniform(0.6, 1.4, (len(weights), count))
    loadings[:, 1:] *= rng.choice([-1, 1], loadings[:, 1:].shape)
    rows = draw(weights, sar(), nobs, seed, df) + rng.normal(size=(nobs, count)) @ loadings.T
    return rows, loadings


@pytest.mark.parametrize("dense_nodes", [40, 0])
def test_equals_a_general_optimiser_with_a_numerical_sandwich(monkeypatch, dense_nodes):
    monkeypatch.setattr("eigengraph.estimation.likelihood.gaussian.DENSE_NODES", dense_nodes)
    rows = with_factors(0.15 * RING, 1, 4000, 0, df=12)[0]
    rows -= rows.mean(axis=0)
    i, j = np.transpose(edges(RING))

    def covariance(parameters):
        weights, (log_scales, loadings) = np.zeros((8, 8)), parameters[8:].reshape(2, 8)
        weights[i, j] = weights[j, i] = parameters[:8]
        return expm(weights) * np.exp(np.add.outer(log_scales, log_scales)) + np.outer(
            *[loadings] * 2
        )

    def log_likelihoods(parameters):
        matrix = covariance(parameters)
        squares = np.sum(rows @ np.linalg.inv(matrix) * rows, axis=1)
        return -(np.linalg.slogdet(matrix)[1] + squares) / 2

    start = np.repeat([0.3, 0.0, 1.0], 8)
    best = minimize(lambda p: -log_likelihoods(p).mean(), start, tol=1e-8, jac="3-point").x
    slopes = approx_fprime(best, lambda p: covariance(p).ravel(), centered=True)
    precision = np.linalg.inv(covariance(best))
    bread = np.linalg.inv(len(rows) / 2 * slopes.T @ np.kron(precision, precision) @ slopes)
    scores = approx_fprime(best, log_likelihoods, centered=True)
    errors = np.sqrt(np.diag(bread @ scores.T @ scores @ bread))

    results = eg.LikelihoodModel(rows, link="heat", factors=1, normalization="link").fit(RING)
    assert_allclose(results.params, best[:8], atol=1e-4)
    assert_allclose(results.loadings["factor 1"], best[16:], atol=1e-4)
    assert_allclose(results.fitted_covariance, covariance(best), atol=1e-3)
    assert_allclose(results.bse, errors[:8], rtol=0.02)
    assert results.goodness_of_fit.df == 36 - 24


@pytest.mark.parametrize("count", [0, 1, 2])
def test_auto_finds_the_count_and_the_graph(count):
    rows, loadings = with_factors(G2, count, 5000, count)
    results = eg.reconstruct(rows, factors="auto")
    assert results.loadings.shape == (15, count)
    assert f1(results, G2) > 0.95
    assert_allclose(results.loadings @ results.loadings.T, loadings @ loadings.T, atol=0.5)
    assert results.goodness_of_fit.pvalue > 1e-4


def test_a_wrong_loading_does_not_leave_a_star_of_false_edges():
    """The plain search ends at one in about a third of these."""
    scores = []
    for seed in range(4):
        graph = eg.simulate.graph("erdos-renyi", 20, density=0.25, weights="uniform", seed=seed)
        weights = 0.7 * graph.to_numpy()
        results = eg.reconstruct(with_factors(weights, 1, 20000, seed)[0], factors=1)
        scores.append(f1(results, weights))
    assert np.median(scores) > 0.98


def test_the_count_looks_past_counts_that_bring_no_gain():
    """Five traits of four items each, which pay as factors only once they are all there."""
    loadings = np.kron(np.eye(5), np.ones((4, 1))) + 0.25 * np.cos(np.arange(100).reshape(20, 5))
    matrix = eg.Covariance.from_matrix(loadings @ loadings.T + np.eye(20), nobs=10**5)
    results = eg.reconstruct(matrix, factors="auto")
    assert (results.loadings.shape[1], results.support) == (5, [])


def test_a_heywood_case_converges_and_has_tests():
    """The first loading exceeds its column's spread, so the plain likelihood has no maximum."""
    loadings = np.r_[1.02, np.full(7, 0.5)]
    matrix = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    matrix[1, 2] = matrix[2, 1] = 0.5
    results = eg.LikelihoodModel(
        eg.Covariance.from_matrix(matrix, nobs=500), link="markov", factors=1, normalization="link"
    ).fit([(1, 2)])
    assert results.problem is None
    assert 0.98 < results.loadings.iloc[0, 0] < 1
    assert_allclose(results.params, 0.25 / 0.75, atol=0.02)
    assert_allclose(results.bse, (1 - 1 / 9) / 500**0.5, rtol=0.1)


def dense_field():
    """Return rows in which all pairs depend weakly, so that no sparse model fits."""
    signs = np.triu(np.random.default_rng(0).choice([-1, 1], (24, 24)), 1)
    return draw(0.055 * (signs + signs.T), np.exp, 600)


def test_auto_without_a_factor_ends_as_the_default_does():
    rows = dense_field()
    default, results = eg.reconstruct(rows), eg.reconstruct(rows, factors="auto")
    assert results.estimator == default.estimator == "logarithm"
    assert results.to_frame().equals(default.to_frame())
    assert find(results.account, ChoseFactors).count == results.loadings.shape[1]


def test_a_gross_misfit_beside_factors_is_a_warning():
    rows = dense_field() + np.random.default_rng(1).normal(size=(600, 1))
    with pytest.warns(eg.EigengraphWarning) as caught:
        results = eg.reconstruct(rows, factors=1)
    assert any("Beside the hidden factors" in str(one.message) for one in caught)
    assert results.loadings.shape[1] == 1
    assert "given up" not in results.summary().as_text()


def test_intervals_cover():
    fits = [
        eg.reconstruct(with_factors(G2, 1, 2000, seed)[0], support=G2, factors=1)
        for seed in range(30)
    ]
    assert_mean_within([covered(results, G2).mean() for results in fits], 0.945, 0.955)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"factors": 4}, "3 hidden factor"),
        ({"factors": "many"}, "one of 'auto'"),
        ({"factors": 1, "method": "efficient"}, "factors applies to"),
    ],
)
def test_bad_options_name_the_cause(options, words):
    with pytest.raises(eg.EigengraphError, match=words):
        eg.reconstruct(draw(G2, sar(), 200), **options)


@pytest.mark.parametrize("scale", [1e-7, 1e-8, 1e-9])
def test_a_factor_cannot_win_by_swallowing_a_column_in_rounding_error(scale):
    observations = eg.Covariance(with_factors(0.15 * RING, 1, 500, 0)[0])
    scales = Scales(np.r_[scale, np.ones(7)])
    blocks = Blocks(scales, MARKOV, Factors(1))
    fit = GaussianFit(observations, np.array(edges(RING)), np.full(8, 0.1), blocks)
    assert fit.discrepancy == np.inf
    with pytest.raises(eg.EigengraphError, match="no finite fit"):
        final_fit(fit, Settings())
