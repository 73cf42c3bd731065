import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import logm

from drawing import G2, function_of, sar
from eigengraph._utils.arrays import correlations_of
from eigengraph._utils.pairs import triangle
from eigengraph.estimation.groups.weights import Weights

PLACES = triangle(15)
MATRIX = correlations_of(function_of(G2, sar()))


def test_the_weights_invert_their_link():
    assert_allclose(Weights(MATRIX, 0, -0.5).values, 2 * G2[PLACES], atol=1e-5)
    assert_allclose(Weights(MATRIX, 0).values, logm(MATRIX).real[PLACES], atol=1e-10)
    partial = np.eye(15) - correlations_of(np.linalg.inv(MATRIX))
    assert_allclose(Weights(MATRIX, 0, -1).values, partial[PLACES], atol=1e-5)


def with_factors(power, factors, rng):
    """Weights at correlations that follow the link exactly, once the ridge is added."""
    values, vectors = np.linalg.eigh(G2 / 2)
    levels = (1 + power * values) ** (1 / power) if power else np.exp(values)
    loadings = rng.uniform(-0.6, 0.6, (15, factors))
    spread = np.sqrt(1.02 - np.sum(loadings**2, axis=1))
    residual = correlations_of((vectors * levels) @ vectors.T) * np.outer(spread, spread)
    matrix = residual + loadings @ loadings.T - 0.02 * np.eye(15)
    return Weights(matrix, 0.02, power, loadings, ((G2 == 0) & (np.eye(15) == 0))[PLACES])


@pytest.mark.parametrize(
    ("power", "factors"), [(None, 0), *((a, r) for a in (-1, -0.5, 0, 1) for r in (0, 1))]
)
def test_the_slopes_and_the_falls_are_finite_differences(power, factors):
    rng = np.random.default_rng(0)
    weights, row = with_factors(power, factors, rng), rng.normal(size=(1, 15))
    change, step = row.T @ row, 2e-3
    moved = (correlations_of(weights.correlations + sign * step * change) for sign in (1, -1))
    upper, lower = (weights.at(matrix, 0.02)[0].values for matrix in moved)
    expected = (upper - lower) / (2 * step)
    tolerance = 0.01 * np.abs(expected).max()
    assert_allclose(weights.slopes(change[PLACES][None])[0], expected, atol=tolerance)
    from_rows = weights.completed(weights.raw_slopes_of_rows(row), row**2)
    assert_allclose(from_rows[0], expected, atol=tolerance)
    falls = weights.completed(weights.falls(1e-5 * change[None]), None)
    assert_allclose(falls[0] / 1e-5, expected, atol=tolerance)


@pytest.mark.parametrize("power", [None, -1, 0])
def test_the_formula_for_the_bias_removes_most_of_it(power):
    rng, nobs, edges = np.random.default_rng(0), 50, (G2 != 0)[PLACES]
    truth, root = Weights(MATRIX, 0, power).values[edges].mean(), np.linalg.cholesky(MATRIX)
    raw, corrected = [], []
    for _ in range(150):
        weights = Weights(np.corrcoef(root @ rng.normal(size=(15, nobs))), 0, power)
        raw.append(weights.values[edges].mean() - truth)
        corrected.append(raw[-1] - weights.gaussian_bias(nobs)[edges].mean())
    noise = 4 * np.std(corrected) / np.sqrt(150)
    assert abs(np.mean(corrected)) < abs(np.mean(raw)) / 3 + noise
    if power != -1:  # partial correlations have next to no bias
        assert np.mean(raw) > noise
