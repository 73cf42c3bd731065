import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.sandwich_covariance import S_hac_simple

import eigengraph as eg
import literal
from drawing import KITE, draw
from eigengraph.noise.long_run import Window, long_run_sum

RNG = np.random.default_rng(0)
ROWS = draw(KITE, np.exp, 1500, df=6)
OPERATOR = eg.Operator(literal.covariance(ROWS), nobs=1500, cov=literal.sigma(ROWS))


@pytest.mark.parametrize("lags", [0, 1, 7])
def test_the_long_run_sum_is_statsmodels(lags):
    rows = RNG.normal(size=(60, 3))
    pieces = np.split(rows, [2, 25, 26])
    assert_allclose(long_run_sum(pieces, Window(lags)), S_hac_simple(rows, nlags=lags))


@pytest.mark.parametrize("kind", ["gaussian", "robust", "hac", "given"])
@pytest.mark.filterwarnings("ignore:The rows have .* the kurtosis")
def test_every_question_agrees_with_sigma(kind):
    sigma = literal.sigma(ROWS, kind)
    if kind == "hac":
        centred = ROWS - ROWS.mean(axis=0)
        products = np.einsum("ti,tj->tij", centred, centred).reshape(len(ROWS), -1)
        sigma = S_hac_simple(products - products.mean(axis=0), nlags=5) / len(ROWS)
    options = {"cov_type": kind, "maxlags": 5 if kind == "hac" else None}
    noise = (OPERATOR if kind == "given" else eg.Covariance(ROWS, **options)).noise
    functionals = RNG.normal(size=(3, 5, 5))
    functionals += functionals.swapaxes(1, 2)
    expected = functionals.reshape(3, -1) @ sigma @ functionals.reshape(3, -1).T
    assert_allclose(noise.covariance(functionals), expected)
    assert_allclose(noise.variance(functionals), np.diag(expected))
    whitener = RNG.normal(size=(5, 5))
    both = np.kron(whitener, whitener)
    assert noise.total_variance(whitener) == pytest.approx(np.trace(both @ sigma @ both.T))


def test_the_parts_of_an_operator_are_independent_with_their_own_noise():
    # Given K̂, a part must gain the variance Σ(1/m − 1/n), and the two must average back to K̂.
    parts = [OPERATOR.split(RNG, 0.2) for _ in range(2000)]
    first, second = (np.array([part[k].operator[0, 1] for part in parts]) for k in (0, 1))
    expected = literal.sigma(ROWS)[1, 1] * (1 / 300 - 1 / 1500)
    assert first.var() == pytest.approx(expected, rel=4 * np.sqrt(2 / len(parts)))
    assert_allclose(0.2 * first + 0.8 * second, OPERATOR.operator[0, 1])


def test_an_operator_needs_no_positive_spectrum():
    shifted = literal.covariance(ROWS) - 3 * np.eye(5)
    results = eg.reconstruct(eg.Operator(shifted, nobs=1500, cov=literal.sigma(ROWS)))
    assert results.support == eg.reconstruct(OPERATOR).support == eg.reconstruct(ROWS).support


@pytest.mark.parametrize(
    ("matrix", "cov", "words"),
    [
        (np.triu(np.ones((2, 2))), np.eye(4), "not symmetric"),
        (np.eye(2), np.eye(3), "4 × 4"),
        (np.eye(2), -np.eye(4), "indefinite"),
    ],
)
def test_a_bad_operator_is_refused(matrix, cov, words):
    with pytest.raises(eg.EigengraphError, match=words):
        eg.Operator(matrix, nobs=10, cov=cov)
