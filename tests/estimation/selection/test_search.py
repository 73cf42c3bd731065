import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import eigengraph as eg
from drawing import G2, draw, edges, sar
from eigengraph._utils.sweep import Sweep, Sweeper
from tolerances import assert_rare

ROWS = draw(G2, sar(), 3000)


@pytest.mark.parametrize("detours", [0, 200])
def test_sweeping_is_least_squares_on_the_pairs_inside(detours):
    rng = np.random.default_rng(0)
    design, response = rng.normal(size=(30, 5)), rng.normal(size=30)
    start = Sweep(np.zeros((5, 2), int), np.zeros(5, bool), design.T @ response, design.T @ design)
    sweep = Sweeper(start)
    for place in (0, 3, 1, *np.tile(rng.integers(5, size=detours), 2), 4, 3):
        sweep.toggle(place)
    inside = design[:, [0, 1, 4]]
    assert_allclose(sweep.values[sweep.inside], np.linalg.lstsq(inside, response, rcond=None)[0])
    covariance = np.linalg.inv(inside.T @ inside)
    assert_allclose(-sweep.diagonal[sweep.inside], np.diag(covariance))
    assert_allclose(-sweep.rows(np.array([0, 1, 4]))[:, sweep.inside], covariance)


def test_units_change_neither_the_graph_nor_tau():
    units = 10.0 ** np.random.default_rng(0).uniform(-3, 3, 15)
    plain, scaled = eg.reconstruct(ROWS, method="likelihood"), eg.reconstruct(ROWS * units)
    assert plain.support == scaled.support == edges(G2)
    assert_allclose(scaled.tvalues, plain.tvalues, rtol=1e-6)
    assert_allclose(scaled.link.scales, plain.link.scales * units, rtol=1e-6)


def test_independent_columns_give_the_empty_graph():
    rng = np.random.default_rng(0)
    fits = [eg.reconstruct(rng.standard_t(4, (150, 10))) for _ in range(20)]
    assert_rare([len(results.pairs) > 0 for results in fits], 0.05)
    assert "no edges" in str(next(results for results in fits if not results.support).summary())


def short_series(rng):
    return eg.Covariance(lfilter([1], [1, -0.7], rng.normal(size=(130, 45)), axis=0)[50:])


def few_subjects(rng):
    subject = np.repeat(np.arange(20), 15)
    rows = 2 * rng.normal(size=(20, 45))[subject] + rng.normal(size=(300, 45))
    return eg.Covariance(rows, groups=subject)


@pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")
@pytest.mark.parametrize("table", [short_series, few_subjects])
def test_few_independent_rows_for_the_columns_make_no_edges(table):
    rng = np.random.default_rng(0)
    counts = np.array([len(eg.reconstruct(table(rng)).pairs) for _ in range(15)])
    assert_rare(counts > 0, 0.1)


def eight_traits(rows, rng):
    subject = np.repeat(np.arange(30), 20)
    rows[:, 2:] += 3 * rng.normal(size=(30, 8))[subject]
    return eg.Covariance(rows, groups=subject)


def eight_slow_series(rows, rng):
    rows[:, 2:] = lfilter([1], [1, -0.95], rows[:, 2:], axis=0)
    return eg.Covariance(rows[100:])


@pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")
@pytest.mark.parametrize("dependent", [eight_traits, eight_slow_series])
def test_each_pair_is_judged_by_the_dependence_of_its_own_columns(dependent):
    rng, graphs = np.random.default_rng(0), []
    for _ in range(15):
        rows = rng.normal(size=(600, 10))
        rows[:, 1] += 0.5 * rows[:, 0]
        graphs.append(set(eg.reconstruct(dependent(rows, rng)).support))
    assert_rare([(0, 1) not in graph for graph in graphs], 0.1)
    assert_rare([bool(graph - {(0, 1)}) for graph in graphs], 0.1)


@pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")
@pytest.mark.parametrize("cov_type", ["robust", "hac"])
def test_heavy_tails_and_memory_pass_for_dependence_only_under_the_wrong_noise(cov_type):
    errors = {cov_type: 0, "gaussian": 0}
    for seed in range(4):
        rows = draw(G2, sar(), 5000, seed, df=4 if cov_type == "robust" else None)
        rows = lfilter([1], [1, -0.8], rows, axis=0) if cov_type == "hac" else rows
        for noise in errors:
            found = eg.reconstruct(eg.Covariance(rows, cov_type=noise), method="likelihood")
            errors[noise] += len(set(found.support) ^ set(edges(G2))) + 5 * found.approximate
    assert errors[cov_type] <= 4  # a fit has a false edge in about one draw of five
    assert errors["gaussian"] > errors[cov_type]


def test_a_large_signed_graph():
    weights = eg.simulate.graph("regular", 60, weights="signed", seed=0).to_numpy()
    results = eg.reconstruct(draw(weights, sar(0.8), 3000))
    assert results.support == edges(weights)
    assert (np.sign(results.adjacency) == np.sign(weights)).all(axis=None)
    assert 0.001 < results.goodness_of_fit.pvalue < 0.999
    absent = results.test_pairs().query("not present")["tau"]
    assert absent.std() == pytest.approx(1, abs=0.05)


def test_the_screened_tests_of_pairs_are_close_to_the_exact_ones(monkeypatch):
    weights = eg.simulate.graph("regular", 70, seed=0).to_numpy()
    rows = draw(weights, sar(0.7), 1500, df=10)
    exact = eg.reconstruct(rows).test_pairs()["tau"]
    monkeypatch.setattr("eigengraph.estimation.inference.absent.EXACT_NODES", 50)
    screened = eg.reconstruct(rows).test_pairs()["tau"]
    assert np.std(screened - exact) < 0.1
    assert_allclose(screened[exact.abs() > 2.8], exact[exact.abs() > 2.8], rtol=0.1)


@pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")
def test_more_nodes_than_rows():
    weights = nx.to_numpy_array(nx.cycle_graph(70)) / 2
    found = set(eg.reconstruct(draw(weights, sar(0.8), 60)).support)
    assert len(found ^ set(edges(weights))) <= 12


@pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")
@pytest.mark.parametrize("method", ["likelihood", "efficient"])
class TestPriors:
    def test_forbidden_and_required(self, method):
        found = eg.reconstruct(ROWS, method=method, forbidden=[(0, 1)], required=[(0, 14)]).support
        assert (0, 1) not in found
        assert (0, 14) in found
        assert len(set(found) & set(edges(G2))) >= 22

    def test_max_degree(self, method):
        graph = eg.reconstruct(ROWS, method=method, max_degree=3).to_networkx()
        assert max(degree for _, degree in graph.degree) == 3

    def test_nonnegative(self, method):
        signed = G2.copy()
        signed[0, 1] = signed[1, 0] = -G2[0, 1]
        rows = draw(signed, sar(), 3000)
        assert eg.reconstruct(rows, method=method).params[0, 1] < 0
        assert (eg.reconstruct(rows, method=method, nonnegative=True).params > 0).all()

    def test_min_relevance(self, method):
        faint = G2.copy()
        faint[0, 14] = faint[14, 0] = 0.1 * G2.max()
        rows = draw(faint, sar(), 100000)
        assert eg.reconstruct(rows, method=method).support == edges(faint)
        assert eg.reconstruct(rows, method=method, min_relevance=0.2).support == edges(G2)

    def test_a_laplacians_diagonal(self, method):
        laplacian = np.diag(G2.sum(axis=1)) - G2
        rows = draw(laplacian, lambda values: np.exp(-3 * values), 5000)
        results = eg.reconstruct(rows, method=method, self_loops=True)
        assert results.support == edges(laplacian)
        assert np.corrcoef(np.diag(results.adjacency), np.diag(laplacian))[0, 1] < -0.95
