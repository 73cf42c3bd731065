import numpy as np
import pytest
from numpy.testing import assert_allclose

import eigengraph as eg
from eigengraph.noise.forms import Forms

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.errors.EigengraphWarning")

W = eg.simulate.graph("grid", (2, 3), weights="uniform", seed=0).to_numpy()
SERIES = eg.simulate.var(0.9 * W, 3000, innovations=np.diag(np.arange(1, 7) ** 2.0) + 1, seed=0)
STATES = eg.simulate.markov_chain(W, 6000, holding=[0.5, 0, 0, 0, 0, 0.2], gaps="fixed", seed=0)
UNEVEN = np.random.default_rng(0).poisson(30 * W * np.arange(1, 7)[:, None] + np.eye(6))


@pytest.mark.parametrize(
    ("make", "tolerance"),
    [
        (lambda: eg.Autoregression(SERIES), 1e-3),
        (lambda: eg.Autoregression(1e12 * SERIES, cov_type="hac"), 1e-3),
        (lambda: eg.Autoregression(SERIES, observation_noise=True), 1e-3),
        (lambda: eg.MarkovChain(STATES), 1e-9),
        (lambda: eg.MarkovChain.from_counts(UNEVEN), 1e-9),
        (lambda: eg.MarkovChain(STATES, cov_type="hac", maxlags=3), 1e-9),
        (lambda: eg.MarkovChain(STATES, cov_type="hac", maxlags=11), 0.04),  # skips some windows
    ],
)
def test_the_rows_and_counts_give_what_sigma_does(make, tolerance):
    noise, rng = make().noise, np.random.default_rng(0)
    first, second, third, square = rng.normal(size=(4, 6, 6))
    pairs = np.array([[0, 1], [2, 2], [1, 5], [3, 4]])
    terms = [(first, first), (second, -second), (first, third)]
    forms, mix = Forms([(pairs, terms)], (square + square.T)[None]), rng.normal(size=(4, 5))
    found = noise.mixed_covariance(forms, mix.copy())
    assert "sigma" not in vars(noise)
    literal = noise.covariance(np.tensordot(mix, forms.dense(), 1))
    scale = np.sqrt(np.outer(np.diag(literal), np.diag(literal)))
    assert_allclose(found / scale, literal / scale, atol=tolerance)
