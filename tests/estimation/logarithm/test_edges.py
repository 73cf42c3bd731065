"""The logarithm's rule for edges: what it keeps, and how seldom noise passes it."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from statsmodels.stats.multitest import multipletests

import eigengraph as eg
from drawing import G2, draw, sar, traits, weather
from eigengraph.estimation.hypotheses import critical_value
from eigengraph.estimation.logarithm.edges import judge
from eigengraph.estimation.logarithm.estimator import Logarithm
from eigengraph.graphs.priors import Priors

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")


def fit(data, **options):
    return eg.reconstruct(data, method="logarithm", **options)


def no_priors(size):
    allowed = ~np.eye(size, dtype=bool)
    return Priors(allowed, np.zeros_like(allowed))


def series(rng, persistence, nobs):
    return lfilter([1], [1, -persistence], rng.normal(size=(nobs + 50, 20)), axis=0)[50:]


def schools(rng):
    school = np.repeat(np.arange(40), 15)
    rows = rng.normal(size=(40, 20))[school] + rng.normal(size=(600, 20))
    return eg.Covariance(rows, groups=school)


def subjects(rng):
    """Fewer subjects than columns, each with 15 rows that are much alike."""
    subject = np.repeat(np.arange(30), 15)
    rows = 2 * rng.normal(size=(30, 40))[subject] + rng.normal(size=(450, 40))
    return eg.Covariance(rows, groups=subject)


INDEPENDENT_COLUMNS = {
    "plain": lambda rng: eg.Covariance(rng.normal(size=(200, 20))),
    "wide": lambda rng: eg.Covariance(rng.normal(size=(25, 60))),
    "six rows": lambda rng: eg.Covariance(rng.normal(size=(6, 30))),
    "mostly zero": lambda rng: eg.Covariance(
        rng.exponential(size=(400, 30)) * (rng.random((400, 30)) < 0.04)
    ),
    "weights": lambda rng: eg.Covariance(
        rng.normal(size=(600, 20)), weights=np.where(np.arange(600) % 10, 1, 20)
    ),
    "clusters": schools,
    "subjects": subjects,
    "series": lambda rng: eg.Covariance(series(rng, 0.8, 500)),
    "short series": lambda rng: eg.Covariance(series(rng, 0.8, 100)),
    "ordinal": lambda rng: eg.Covariance(rng.integers(4, size=(200, 8)), ordinal=True),
}


@pytest.mark.parametrize("kind", INDEPENDENT_COLUMNS)
def test_at_most_a_tenth_of_tables_of_independent_columns_get_an_edge(kind):
    rng, draws = np.random.default_rng(0), 60
    tables = (INDEPENDENT_COLUMNS[kind](rng) for _ in range(draws))
    wrong = sum(len(Logarithm().graph(t, no_priors(t.size))[0]) > 0 for t in tables)
    assert wrong <= stats.binom.isf(1e-4, draws, 0.1)


@pytest.mark.parametrize("kind", ["weights", "clusters", "subjects", "series", "short series"])
def test_the_variances_count_the_effective_rows(kind):
    """With the plain number of rows in the leverage, the ratio reaches 1.7."""
    rng, ratios = np.random.default_rng(0), []
    for _ in range(20):
        table = INDEPENDENT_COLUMNS[kind](rng)
        verdict = judge(table, no_priors(table.size))
        ratios.append(np.mean(verdict.weights**2) / verdict.log.variances(verdict.pairs).mean())
    error = np.std(ratios) / np.sqrt(len(ratios))
    assert 0.7 < np.mean(ratios) < 1.15 + 3 * error


def test_a_chain_with_few_rows_keeps_few_of_its_indirect_pairs():
    """Smooth spectra: all 80 columns are strongly correlated, and the graph is a chain."""
    steps = np.random.default_rng(0).normal(size=(40, 80))
    results = fit(lfilter([1], [1, -0.95], steps, axis=1))
    lengths = np.diff(results.pairs).ravel()
    assert np.sum(lengths == 1) > 70
    assert np.sum(lengths > 1) < 79


def test_without_a_floor_every_significant_pair_is_an_edge():
    results = fit(weather(0, nobs=200)[0], min_relevance=0, normalization="link")
    tests = judge(eg.Covariance(weather(0, nobs=200)[0]), no_priors(30))
    scores = tests.scores(1.0)[np.triu_indices(30, 1)]
    significant = multipletests(2 * stats.t.sf(np.abs(scores), results.df_resid), 0.1, "fdr_bh")[0]
    assert results.pairs.tolist() == tests.pairs[significant].tolist()
    assert len(results.controls) == 0


@pytest.mark.parametrize("limits", [{}, {"max_degree": 2}, {"nonnegative": True}])
def test_a_higher_floor_never_adds_an_edge(limits):
    rows = weather(1)[0]
    floors = (0.1, 0.4, None, 0.6, 1)
    graphs = [set(fit(rows, min_relevance=floor, **limits).support) for floor in floors]
    assert all(later <= earlier for earlier, later in pairwise(graphs))
    assert 0 < len(graphs[-1]) < len(graphs[0])


def test_a_higher_false_discovery_rate_never_removes_an_edge():
    rows = draw(G2, sar(), 100)
    graphs = [set(fit(rows, fdr=rate).support) for rate in (1e-4, 0.01, 0.1, 0.3)]
    assert all(earlier <= later for earlier, later in pairwise(graphs))
    assert len(graphs[0]) < len(graphs[-1])


def test_edges_are_selected_by_the_law_that_the_table_prints():
    rows = traits(0, nobs=40)[0]
    results, verdict = fit(rows), judge(eg.Covariance(rows), no_priors(12))
    scores = verdict.scores(1.0)[tuple(results.pairs.T)]
    assert len(scores) > 0
    assert np.abs(scores).min() >= critical_value(0.1, results.df_resid)


def test_order_signs_and_units_of_the_columns_change_no_edge():
    """With binary columns and few rows, many correlations tie."""
    rng = np.random.default_rng(0)
    rows = np.sign(lfilter([1], [1, -0.6], rng.normal(size=(50, 70)), axis=1))
    order = rng.permutation(70)
    graph = fit(rows).adjacency.to_numpy() != 0
    other = fit(rows[:, order] * rng.normal(size=70)).adjacency.to_numpy() != 0
    assert graph.any()
    assert np.array_equal(graph[np.ix_(order, order)], other)


def test_the_quick_graph_is_that_of_the_whole_fit():
    observations = eg.Covariance(weather(2, nobs=150)[0])
    edges, weights = Logarithm().graph(observations, no_priors(30))
    results = fit(observations, normalization="link")
    assert np.array_equal(edges, results.pairs)
    np.testing.assert_allclose(weights, results.weights)


def test_the_variances_of_a_composition_allow_for_its_replaced_eigenvalue():
    """Without the slope of the replacement, they are over three times too large for six parts."""
    rng, weights, variances = np.random.default_rng(0), [], []
    for _ in range(100):
        shares = eg.prepare(rng.lognormal(size=(300, 6)), log=True, composition=True)
        verdict = judge(eg.Covariance(shares), no_priors(6))
        weights.append(verdict.weights)
        variances.append(verdict.log.covariance(verdict.pairs).diagonal())
    # Each variance has a relative error of 14%, and the 15 pairs hold 9 independent ones.
    assert np.mean(variances) == pytest.approx(np.var(weights, axis=0).mean(), rel=0.2)


def test_a_series_with_fewer_effective_rows_than_columns_keeps_its_edges():
    rng = np.random.default_rng(0)
    chain = lfilter([1], [1, -0.8], rng.normal(size=(200, 80)), axis=1)
    results = fit(lfilter([1], [1, -0.8], chain, axis=0))
    assert results.cov_type == "hac"
    assert np.sum(np.diff(results.pairs) == 1) > 70
