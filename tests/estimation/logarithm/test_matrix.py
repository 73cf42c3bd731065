"""The noise of the matrix logarithm, against differences, the jackknife and simulation."""

import numpy as np
import pytest
from scipy.linalg import logm

import eigengraph as eg
from drawing import weather
from eigengraph.estimation.logarithm import matrix as logarithm
from eigengraph.estimation.logarithm.matrix import LogCorrelations
from eigengraph.moments.spectrum import Spectrum

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")

PAIRS = np.array([[0, 1], [0, 2], [1, 2], [3, 4], [2, 5], [4, 4]])


def literal(covariance, ridge):
    spread = np.sqrt(np.diag(covariance))
    matrix = covariance / np.outer(spread, spread) + ridge * np.eye(len(spread))
    values, vectors = np.linalg.eigh(matrix)
    return ((vectors * np.log(values)) @ vectors.T)[tuple(PAIRS.T)]


def logarithm_of(observations, ridge):
    spectrum = Spectrum.of_matrix(observations.operator)
    return LogCorrelations(spectrum, observations.noise, observations.nobs, ridge)


def skewed(nobs, size=6):
    rng = np.random.default_rng(0)
    return rng.exponential(size=(nobs, size)) @ rng.normal(size=(size, size))


@pytest.mark.parametrize("scale", [None, "conditional"])
@pytest.mark.parametrize("cov_type", ["robust", "gaussian", "hac"])
def test_the_covariance_is_the_delta_methods(cov_type, scale):
    table = eg.prepare(skewed(5000), scale=scale)
    observations = eg.Covariance(table, cov_type=cov_type, maxlags=3 if cov_type == "hac" else None)
    operator, slopes = observations.operator, np.zeros((len(PAIRS), 6, 6))
    for i, j in np.ndindex(6, 6):
        step = np.zeros((6, 6))
        step[i, j] = 1e-7 * np.sqrt(operator[i, i] * operator[j, j]) / 2
        change = literal(operator + step + step.T, 0.01) - literal(operator - step - step.T, 0.01)
        slopes[:, i, j] = change / (4 * step[i, j])
    expected = observations.noise.covariance(slopes) / 5000
    errors = np.sqrt(np.diag(expected))
    found = logarithm_of(observations, 0.01).covariance(PAIRS)
    assert np.abs((found - expected) / np.outer(errors, errors)).max() < 0.02


def test_with_fewer_rows_than_columns_the_variances_are_those_of_the_entries():
    """The columns are independent, so each entry is pure error. The jackknife is too large here."""
    rng, pairs, ratios = np.random.default_rng(1), np.arange(200).reshape(-1, 2), []
    for _ in range(40):
        log = logarithm_of(eg.Covariance(rng.normal(size=(60, 200))), 0.1 * 200 / 60)
        ratios.append(np.mean(log.entries(pairs) ** 2) / log.variances(pairs).mean())
    error = np.std(ratios) / np.sqrt(len(ratios))
    assert np.mean(ratios) == pytest.approx(1, abs=0.1 + 3 * error)


def test_with_few_rows_the_variances_are_near_the_jackknifes():
    nobs, size = 120, 40
    rows, ridge = np.random.default_rng(1).normal(size=(nobs, size)), 0.1 * size / nobs
    pairs, left_out = np.arange(size).reshape(-1, 2), []
    for row in range(nobs):
        values, vectors = np.linalg.eigh(np.corrcoef(np.delete(rows, row, 0).T))
        left_out.append((vectors[0::2] * vectors[1::2]) @ np.log(values + ridge))
    found = logarithm_of(eg.Covariance(rows), ridge).covariance(pairs).diagonal()
    ratios = found / (np.var(left_out, axis=0) * (nobs - 1))
    # One mean leverage stands for each row's own, which may cost a tenth.
    error = ratios.std() / np.sqrt(len(ratios))
    assert ratios.mean() == pytest.approx(1, abs=0.1 + 3 * error)


def test_a_thin_spectrum_gives_what_the_whole_one_gives():
    observations = eg.Covariance(rows := weather(0, size=50, nobs=20)[0], cov_type="robust")
    spectrum = Spectrum.of_root((rows - rows.mean(axis=0)) / np.sqrt(20))
    thin, whole = (
        LogCorrelations(spectrum, observations.noise, 20, 0.5),
        logarithm_of(observations, 0.5),
    )
    assert spectrum.vectors.shape == (50, 19)
    expected = logm(np.corrcoef(rows.T) + 0.5 * np.eye(50)).real
    np.testing.assert_allclose(thin.rows(slice(10, 20)), expected[10:20], atol=1e-9)
    np.testing.assert_allclose(thin.entries(PAIRS), expected[tuple(PAIRS.T)], atol=1e-9)
    np.testing.assert_allclose(thin.variances(PAIRS), whole.variances(PAIRS), rtol=0.02)


def test_a_factored_covariance_gives_the_same_results(monkeypatch):
    rows = weather(0, nobs=100)[0]
    whole = eg.reconstruct(rows, method="logarithm")
    monkeypatch.setattr(logarithm, "_FEWEST_FACTORED", 0)
    monkeypatch.setattr(logarithm, "_MOST_HELD", 500)
    factored = eg.reconstruct(rows, method="logarithm")
    assert not isinstance(factored.covariance, np.ndarray)
    np.testing.assert_allclose(factored.bse, whole.bse, rtol=1e-5)
    np.testing.assert_allclose(factored.cov_params(), whole.cov_params(), atol=1e-10)
    np.testing.assert_allclose(factored.centrality(), whole.centrality(), rtol=1e-4, atol=1e-7)


def test_the_logarithm_of_a_composition_ignores_its_scaling():
    amounts = np.exp(np.random.default_rng(0).normal(size=(300, 20)).cumsum(axis=1) / 3)
    plain, scaled = (
        eg.reconstruct(
            eg.prepare(amounts, log=True, composition=True, scale=scale), method="logarithm"
        )
        for scale in (None, "marginal")
    )
    np.testing.assert_allclose(scaled.adjacency, plain.adjacency, atol=1e-8)
