import numpy as np
import pytest
from scipy.optimize import minimize

import eigengraph as eg
from drawing import G2, GRID, covered, draw, edges, sar
from tolerances import assert_mean_within, assert_rare


def folded(values):
    return 0.05 + (values + 0.15) ** 2


def test_the_estimate_is_close_to_the_minimum_of_the_deviance():
    rows = draw(G2, sar(), 20000)
    operator, (i, j) = np.cov(rows.T), np.transpose(edges(G2))

    def deviance(weights):
        matrix = np.zeros((15, 15))
        matrix[i, j] = matrix[j, i] = weights
        vectors = np.linalg.eigh(matrix)[1]
        logs = np.log(np.diag(vectors.T @ operator @ vectors))
        return len(rows) * (logs.sum() - np.linalg.slogdet(operator)[1])

    best = minimize(deviance, G2[i, j])
    model = eg.CommutatorModel(eg.Covariance(rows, cov_type="gaussian"))
    results = model.fit(G2, weighting="efficient")
    assert np.abs((results.params - best.x / best.x.sum() / 2) / results.bse).max() < 0.02
    assert results.goodness_of_fit.statistic == pytest.approx(best.fun, rel=0.02)
    assert results.goodness_of_fit.df == 105 - 25 + 1
    assert (results.bse < model.fit(G2).bse).all()


def test_intervals_cover_and_the_fit_test_holds_its_level():
    fits = [
        eg.CommutatorModel(draw(G2, folded, 10000, seed, df=9)).fit(G2, weighting="efficient")
        for seed in range(60)
    ]
    assert_mean_within([covered(results, G2).mean() for results in fits], 0.94, 0.96)
    assert_mean_within([results.goodness_of_fit.pvalue for results in fits], 0.47, 0.53)


@pytest.mark.parametrize("seed", range(2))
def test_auto_turns_to_it_when_f_is_not_monotone(seed):
    weights = eg.simulate.graph("small-world", 14, weights="uniform", seed=seed).to_numpy()
    results = eg.reconstruct(draw(weights, folded, 50000, seed))
    assert (results.estimator, results.support) == ("efficient", edges(weights))
    assert "so the free f won" in results.methods_paragraph()


@pytest.mark.parametrize("seed", range(4))
def test_a_symmetry_of_the_grid_does_not_pass_for_the_grid(seed):
    assert set(edges(GRID)) <= set(eg.reconstruct(draw(GRID, sar(0.8), 950, seed)).support)


def test_independent_columns_give_no_edge():
    tables = np.random.default_rng(0).normal(size=(6, 500, 6))
    fits = [eg.reconstruct(rows, method="efficient") for rows in tables]
    assert_rare([len(results.pairs) > 0 for results in fits], 0.05)
    assert_rare([results.goodness_of_fit.pvalue < 0.01 for results in fits], 0.01)


@pytest.mark.parametrize("seed", range(4))
def test_a_common_factor_does_not_pass_for_a_cycle(seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(2000, 5)) + rng.normal(size=(2000, 1))
    assert len(eg.reconstruct(rows).support) == 10


def test_a_falling_f_is_noted():
    results = eg.reconstruct(draw(-G2, sar(), 3000), nonnegative=True)
    assert results.support == edges(G2)
    assert any("f mostly falls" in note for note in results.notes)


def fit_with_few_rows(weights, support, seed):
    rows = eg.simulate.gaussian(weights, 500, link=sar(), seed=seed)
    data = eg.Covariance(rows, cov_type="robust")
    return data, eg.reconstruct(data, method="efficient", support=support)


@pytest.mark.filterwarnings("ignore::eigengraph.errors.EigengraphWarning")
def test_it_has_tests_where_the_papers_estimator_cannot_exclude_a_second_matrix():
    draws = [fit_with_few_rows(G2, G2, seed) for seed in range(24)]
    doubted = [results for data, results in draws if eg.CommutatorModel(data).fit(G2).problem]
    assert len(doubted) >= 2
    assert_rare([results.problem is not None for results in doubted], 0.05)
    tested = [results for _, results in draws if results.problem is None]
    assert_mean_within([covered(results, G2).mean() for results in tested], low=0.93)


@pytest.mark.filterwarnings("ignore::eigengraph.errors.EigengraphWarning")
@pytest.mark.parametrize("seed", range(3))
def test_it_has_none_where_a_second_matrix_does_commute(seed):
    path = eg.simulate.graph([(i, i + 1) for i in range(7)], weights="uniform", seed=1).to_numpy()
    results = fit_with_few_rows(0.6 * path, np.linalg.matrix_power(path, 3) > 0, seed)[1]
    assert results.problem is not None


@pytest.mark.filterwarnings("ignore::eigengraph.errors.EigengraphWarning")
def test_it_converges_between_two_close_eigenvalues():
    assert fit_with_few_rows(G2, G2, 125)[1].converged


def test_it_converges_where_scoring_crawls():
    walk = eg.simulate.markov_chain(eg.simulate.graph("g2"), 100_000, seed=10011)
    assert eg.reconstruct(eg.MarkovChain(walk), support=G2).converged
