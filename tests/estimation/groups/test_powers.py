import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import logm

from drawing import G2, function_of, sar
from eigengraph._utils.arrays import correlations_of
from eigengraph._utils.pairs import triangle
from eigengraph.estimation.groups.powers import Weights

PLACES = triangle(15)
MATRIX = correlations_of(function_of(G2, sar()))


def test_the_weights_invert_their_link():
    assert_allclose(Weights(MATRIX, 0, -0.5).values, 2 * G2[PLACES], atol=1e-5)
    assert_allclose(Weights(MATRIX, 0).values, logm(MATRIX).real[PLACES], atol=1e-10)
    partial = np.eye(15) - correlations_of(np.linalg.inv(MATRIX))
    assert_allclose(Weights(MATRIX, 0, -1).values, partial[PLACES], atol=1e-5)


@pytest.mark.parametrize("power", [None, -1, -0.5, 0, 1])
@pytest.mark.parametrize("factors", [0, 1])
def test_the_slopes_are_finite_differences(power, factors):
    rng = np.random.default_rng(0)
    loadings, row = rng.uniform(-0.6, 0.6, (15, factors)), rng.normal(size=(1, 15))
    spread = np.sqrt(1 - np.sum(loadings**2, axis=1))
    matrix = MATRIX * np.outer(spread, spread) + loadings @ loadings.T
    weights = Weights(matrix, 0.02, power, loadings, ((G2 == 0) & (np.eye(15) == 0))[PLACES])
    ends = [
        weights.moved_to(correlations_of(matrix + step * row.T @ row)) for step in (2e-3, -2e-3)
    ]
    expected = (ends[0].values - ends[1].values) / 4e-3
    assert_allclose(weights.slopes((row.T @ row)[PLACES][None])[0], expected, atol=0.02)
    from_rows = weights.completed(weights.raw_slopes_of_rows(row), row**2)
    assert_allclose(from_rows[0], expected, atol=0.02)
