import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, expm
from scipy.optimize import minimize
from statsmodels.tools.numdiff import approx_fprime

import eigengraph as eg
from drawing import draw, edges, f1, sar
from eigengraph.account.steps import find
from eigengraph.estimation.likelihood.steps import ChoseEstimator
from eigengraph.estimation.selection.inflation import Inflation
from tolerances import assert_mean_within

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")


def ring(size):
    """Return a ring in which every third edge is negative."""
    upper = np.roll(np.diag(np.where(np.arange(size) % 3, 0.2, -0.2)), 1, axis=1)
    return upper + upper.T


def logs(size, nobs, seed, df=None):
    return draw(ring(size), sar(), nobs, seed, df) * np.geomspace(0.3, 2, size)


def fit(rows, blocks=True, **options):
    return eg.reconstruct(eg.prepare(rows, composition=blocks), **options)


@pytest.mark.parametrize("dense_nodes", [40, 0])
def test_equals_a_general_optimiser_on_the_ratios_to_one_part_of_each_block(
    monkeypatch, dense_nodes
):
    monkeypatch.setattr("eigengraph.estimation.likelihood.gaussian.DENSE_NODES", dense_nodes)
    rows = pd.DataFrame(draw(ring(10), sar(), 4000, 0, 12) * np.linspace(1, 2, 10)).add_prefix("x")
    contrasts = block_diag(*[np.c_[-np.ones(4), np.eye(4)]] * 2)
    ratios = (rows - rows.mean()).to_numpy() @ contrasts.T
    i, j = np.transpose(edges(ring(10)))

    def covariance(parameters):
        weights, log_scales = np.zeros((10, 10)), parameters[10:]
        weights[i, j] = weights[j, i] = parameters[:10]
        amounts = expm(weights) * np.exp(np.add.outer(log_scales, log_scales))
        return contrasts @ amounts @ contrasts.T

    def log_likelihoods(parameters):
        matrix = covariance(parameters)
        squares = np.sum(ratios @ np.linalg.inv(matrix) * ratios, axis=1)
        return -(np.linalg.slogdet(matrix)[1] + squares) / 2

    best = minimize(lambda p: -log_likelihoods(p).mean(), np.zeros(20), tol=1e-8, jac="3-point").x
    slopes = approx_fprime(best, lambda p: covariance(p).ravel(), centered=True)
    precision = np.linalg.inv(covariance(best))
    bread = np.linalg.inv(len(rows) / 2 * slopes.T @ np.kron(precision, precision) @ slopes)
    scores = approx_fprime(best, log_likelihoods, centered=True)
    errors = np.sqrt(np.diag(bread @ scores.T @ scores @ bread))

    blocks = [list(rows)[:5], list(rows)[5:]]
    results = fit(rows, blocks, link="heat", normalization="link", support=ring(10))
    assert_allclose(results.params, best[:10], atol=errors.min() / 8)  # for the penalty
    assert_allclose(results.bse, errors[:10], rtol=0.02)
    assert results.goodness_of_fit.df == 36 - 20
    constant = (np.log(25) - 8 * np.log(2 * np.pi)) / 2
    assert results.score(rows) == pytest.approx(log_likelihoods(best).mean() + constant)


def test_the_default_does_about_as_well_as_on_the_amounts_and_covers():
    samples, truth = [logs(24, 400, seed) for seed in range(10)], ring(24)
    fits = [fit(rows) for rows in samples]
    assert_mean_within([f1(results, truth) for results in fits], low=0.96)
    true = [truth[tuple(results.pairs.T)] for results in fits]
    errors = [(r.params - w / np.abs(2 * w).sum()) / r.bse for r, w in zip(fits, true, strict=True)]
    assert_mean_within([np.mean(np.abs(some) < 2) for some in errors], low=0.94)
    assert_mean_within([find(results.account, ChoseEstimator).ratio for results in fits], 0.95, 1.1)


def test_neither_the_levels_nor_the_units_matter():
    rows = logs(20, 500, 0)
    plain, shifted = fit(rows), fit(rows + 5 * rows[:, :1] ** 2)
    scaled = eg.reconstruct(eg.prepare(rows, composition=True, scale="marginal"))
    assert plain.support == shifted.support == scaled.support
    assert_allclose(shifted.bse, plain.bse, rtol=1e-4)
    assert_allclose(scaled.params, plain.params, rtol=1e-2)
    assert_allclose(scaled.bse, plain.bse, rtol=0.05)


def test_uneven_spreads_do_not_raise_the_penalties():
    data = eg.Covariance(eg.prepare(logs(20, 5000, 0), composition=True))
    inflation = Inflation.of_whitened(data)
    assert_allclose(inflation.of(np.array(edges(ring(20)))), 1, atol=0.2)


def test_more_parts_than_rows():
    rows = logs(90, 70, 0)
    results = fit(rows)
    assert results.problem is None
    assert f1(results, ring(90)) > f1(eg.reconstruct(rows), ring(90)) - 0.1


def test_a_part_that_others_determine_is_still_refused():
    rows = logs(20, 200, 0)
    with pytest.raises(eg.EigengraphError, match="are collinear"):
        fit(np.c_[rows, rows[:, :2].mean(axis=1)])


@pytest.mark.parametrize("method", ["efficient", "bagging", "backward", "threshold", "l0"])
def test_the_commutator_methods_refuse(method):
    with pytest.raises(eg.EigengraphError, match="cannot take a composition"):
        fit(logs(6, 200, 0), method=method)
