import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from eigengraph._utils.pairs import triangle
from eigengraph.moments.pairwise import PairwiseMoments, raised_above_noise


def with_gaps(rng, count=80, size=4):
    rows = rng.standard_t(7, (count, size)) + rng.normal(size=(count, 1)) + 3
    return np.where(rng.random(rows.shape) < 0.25, np.nan, rows * np.arange(1, size + 1))


def test_the_moments_are_those_of_pandas():
    rows = with_gaps(np.random.default_rng(0))
    fit, frame = PairwiseMoments(rows, np.ones(len(rows))), pd.DataFrame(rows)
    assert_allclose(fit.matrix, frame.corr())
    assert_allclose(fit.mean, frame.mean())
    assert_allclose(fit.spread, frame.std(ddof=0))


def test_an_influence_is_the_slope_in_the_weight_of_its_row():
    rng = np.random.default_rng(1)
    rows, weights, step = with_gaps(rng), rng.uniform(0.5, 2, 80), 1e-5
    fit = PairwiseMoments(rows, weights)

    def covariance(change):
        other = PairwiseMoments(rows, weights + change)
        spread = other.spread / fit.spread
        return (other.matrix * np.outer(spread, spread))[triangle(4)]

    slopes = [(covariance(one) - covariance(-one)) / (2 * step) for one in step * np.eye(80)]
    assert_allclose(fit.influence(slice(None)), weights.sum() * np.array(slopes), atol=1e-6)


def test_the_repair_falls_on_the_short_column():
    # The last column cannot be this close to two columns that are unrelated.
    correlations = np.array([[1, 0, 0.8], [0, 1, 0.8], [0.8, 0.8, 1]])
    shares = np.minimum.outer([1, 1, 0.02], [1, 1, 0.02])
    repaired, count = raised_above_noise(correlations, shares, 1000)
    assert count == 1
    assert np.linalg.eigvalsh(repaired)[0] > 0.01
    assert np.diag(repaired) == pytest.approx(1)
    assert abs(repaired[0, 1]) < 0.02 < 0.8 - repaired[0, 2]


def test_the_repair_vanishes_with_the_gaps():
    singular = np.corrcoef(np.random.default_rng(2).normal(size=(8, 5)))
    assert raised_above_noise(singular, np.ones((8, 8)), 5)[1] == 0
    repaired, count = raised_above_noise(singular, np.full((8, 8), 1 - 1e-8), 5)
    assert count == 4
    assert_allclose(repaired, singular, atol=1e-3)
