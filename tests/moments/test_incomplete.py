import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import multivariate_normal
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import eigengraph as eg
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.pairs import triangle

TRUTH = np.array([[1, 0.6, 0.3], [0.6, 2, -0.5], [0.3, -0.5, 1.5]])
UPPER = triangle(3)


def draw(rng, count):
    """The first column is always seen, and makes the others go missing."""
    rows = rng.multivariate_normal([1, -2, 5], TRUTH, count)
    rows[:, 1:][rng.random((count, 2)) < expit(2 * rows[:, :1] - 3)] = np.nan
    return rows


def log_likelihoods(parameters, rows):
    matrix = np.zeros((3, 3))
    matrix[UPPER] = matrix.T[UPPER] = parameters[:6]
    values, seen = np.empty(len(rows)), ~np.isnan(rows)
    for pattern in np.unique(seen, axis=0):
        law = multivariate_normal(parameters[6:][pattern], matrix[np.ix_(pattern, pattern)])
        members = (seen == pattern).all(axis=1)
        values[members] = law.logpdf(rows[members][:, pattern])
    return values


@pytest.mark.parametrize(
    "options", [{}, {"cov_type": "gaussian"}, {"cov_type": "hac", "maxlags": 2}]
)
def test_estimate_and_noise_match_a_numerical_likelihood(options):
    rng = np.random.default_rng(0)
    rows, weights = draw(rng, 150), rng.uniform(0.5, 2, 150)
    weights /= weights.mean()
    data = eg.Covariance(rows, missing="em", weights=weights, **options)
    best = np.r_[data.operator[UPPER], data.means]
    scores = weights[:, None] * approx_fprime(best, log_likelihoods, args=(rows,), centered=True)
    np.testing.assert_allclose(scores.mean(axis=0), 0, atol=1e-6)

    information = -approx_hess(best, lambda point: weights @ log_likelihoods(point, rows))
    apart = np.abs(np.subtract.outer(np.arange(150), np.arange(150)))
    meat = scores.T @ np.maximum(1 - apart / (data.maxlags + 1), 0) @ scores
    if data.cov_type == "gaussian":
        meat = information * np.mean(weights**2)
    bread = np.linalg.inv(information)[:6]
    np.testing.assert_allclose(data.noise.sigma, 150 * bread @ meat @ bread.T, rtol=2e-3, atol=2e-3)


def test_intervals_cover_where_dropping_rows_is_biased():
    hits, draws = {"em": [], "drop": []}, 60
    for seed in range(draws):
        rows = draw(np.random.default_rng(seed), 600)
        for missing, found in hits.items():
            data = eg.Covariance(rows, missing=missing, cov_type="robust")
            errors = np.sqrt(np.diag(data.noise.sigma) / data.nobs)
            found.append(np.mean(np.abs(data.operator - TRUTH)[UPPER] < 1.96 * errors))
    margins = {missing: 4 * np.std(found) / np.sqrt(draws) for missing, found in hits.items()}
    assert np.mean(hits["em"]) == pytest.approx(0.95, abs=margins["em"])
    assert np.mean(hits["drop"]) < 0.95 - margins["drop"]


def test_units_and_empty_rows_change_nothing():
    rows, units = draw(np.random.default_rng(1), 200), np.array([1e-9, 1, 1e9])
    data = eg.Covariance(rows, missing="em")
    other = eg.Covariance(np.vstack([rows * units, np.full(3, np.nan)]), missing="em")
    np.testing.assert_allclose(other.operator / np.outer(units, units), data.operator)
    assert other.nobs == data.nobs == 200
    assert data.rows is None
    assert "by EM" in data.preparation[0]


def test_complete_rows_are_treated_as_usual():
    rows = np.random.default_rng(2).standard_normal((50, 90))[:, :5]
    assert (eg.Covariance(rows, missing="em").operator == eg.Covariance(rows).operator).all()


@pytest.mark.parametrize("method", ["auto", "bagging"])
def test_a_graph_is_recovered_from_incomplete_rows(method):
    graph = eg.simulate.graph("kite")
    rows = eg.simulate.gaussian(graph, 4000, seed=0)
    rows = rows.mask(np.random.default_rng(0).random(rows.shape) < 0.1)
    results = eg.reconstruct(eg.Covariance(rows, missing="em"), method=method, seed=0)
    assert np.array_equal(results.adjacency != 0, graph != 0)


def test_refusals():
    rng = np.random.default_rng(3)
    rows = rng.standard_normal((40, 3))
    rows[:20, 0] = rows[20:, 2] = np.nan
    with pytest.raises(InputError, match=r"\(0, 2\) are observed together"):
        eg.Covariance(rows, missing="em")
    wide = np.where(rng.random((30, 81)) < 0.05, np.nan, rng.standard_normal((30, 81)))
    with pytest.raises(SizeLimitError, match="at most 80"):
        eg.Covariance(wide, missing="em")
    with pytest.raises(InputError, match="Too few values"):
        eg.Covariance(wide[:, :40], missing="em")
