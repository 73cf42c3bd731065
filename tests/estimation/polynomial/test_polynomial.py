import pickle

import numpy as np
import pytest
from scipy.optimize import least_squares

import eigengraph as eg
from drawing import covered, edges, f1, function_of
from eigengraph.account.steps import find
from eigengraph.errors import SizeLimitError
from eigengraph.estimation.polynomial import estimator
from eigengraph.estimation.polynomial.steps import FittedPolynomial
from tolerances import assert_mean_within, assert_rare

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.errors.EigengraphWarning")

GRAPH = eg.simulate.graph("small-world", 24, weights="uniform", seed=0).to_numpy()


@pytest.fixture
def forced(monkeypatch):
    """The default takes the route of large graphs on a small one."""
    monkeypatch.setattr(estimator, "MOST_NODES", 2)


def chain(flux, nobs, seed, holding=0.0, **options):
    """A walk, and its W off the diagonal."""
    states = eg.simulate.markov_chain(flux, nobs, holding=holding, seed=seed, **options)
    totals = flux.sum(axis=1) / (1 - holding)
    return eg.MarkovChain(states), flux / np.sqrt(np.outer(totals, totals))


def series(nobs, seed):
    return eg.Autoregression(eg.simulate.var(0.9 * GRAPH, nobs, seed=seed)), GRAPH


def test_the_estimate_is_least_squares_on_a_polynomial(forced):
    data = series(10_000, 0)[0]
    data.holding = False  # the literal fit below has no diagonal
    results = eg.reconstruct(data, support=GRAPH, tol=1e-10)
    degree, (i, j) = find(results.account, FittedPolynomial).degree, np.transpose(edges(GRAPH))

    def residuals(parameters):
        matrix = np.zeros(GRAPH.shape)
        matrix[i, j] = matrix[j, i] = parameters[: len(i)]
        coefficients = [parameters[len(i)], 0.4, *parameters[len(i) + 1 :]]
        return (data.operator - function_of(matrix, np.polynomial.Polynomial(coefficients))).ravel()

    best = least_squares(residuals, np.r_[GRAPH[i, j], np.zeros(degree)]).x[: len(i)]
    assert np.abs((results.params - best / best.sum() / 2) / results.bse).max() < 0.01


@pytest.mark.parametrize(
    "draw",
    [
        lambda seed: series(8000, seed),
        lambda seed: chain(GRAPH, 20_000, seed),
        lambda seed: chain(GRAPH, 20_000, seed, np.linspace(0.3, 0.8, 24)),
    ],
)
def test_it_finds_the_graph_and_its_intervals_cover(forced, draw):
    inside, errors = [], []
    for seed in range(8):
        data, weights = draw(seed)
        results = eg.reconstruct(data)
        errors.append(len(set(results.support) ^ set(edges(weights))))
        inside.append(covered(results, weights).mean())
    assert_mean_within(errors, high=0.5)
    assert_mean_within(inside, 0.94, 0.96)


def test_long_gaps_get_a_higher_degree(forced):
    data, weights = chain(GRAPH, 60_000, 0, gaps="geometric", mean_gap=5)
    results = eg.reconstruct(data)
    assert f1(results, weights) > 0.95
    assert covered(results, weights).mean() > 0.75
    assert find(results.account, FittedPolynomial).degree > 4


def test_priors_and_a_split_hold(forced):
    data, (first, *others) = series(16_000, 0)[0], edges(GRAPH)
    assert first not in eg.reconstruct(data, forbidden=[first]).support
    assert (0, 12) in eg.reconstruct(data, required=[(0, 12)], nonnegative=True).support
    assert np.bincount(eg.reconstruct(data, max_degree=3).pairs.ravel()).max() <= 3
    halved = eg.reconstruct(data, split=0.5, seed=0)
    assert set(others) <= set(halved.support)
    assert halved.nobs == pytest.approx(8000, abs=2)


def test_noise_gives_no_edge(forced):
    tables = np.random.default_rng(0).normal(size=(5, 2000, 12))
    assert_rare([len(eg.reconstruct(eg.Autoregression(rows)).pairs) > 0 for rows in tables], 0.05)


def test_a_chain_without_memory_has_no_tests(forced):
    states = np.random.default_rng(2).integers(20, size=5000)
    assert eg.reconstruct(eg.MarkovChain(states)).problem is not None


def test_a_support_that_holds_the_square_of_w_has_no_tests(forced):
    results = eg.reconstruct(series(10_000, 0)[0], support=GRAPH + GRAPH @ GRAPH, self_loops=True)
    assert "not unique" in results.problem


def test_a_support_that_lacks_edges_is_called_a_poor_fit(forced):
    with pytest.warns(eg.EigengraphWarning, match="fits poorly"):
        eg.reconstruct(series(10_000, 0)[0], support=edges(GRAPH)[::2])


def test_a_large_chain_takes_this_route_and_states_its_limits():
    flux = eg.simulate.graph("tree", 90, weights="uniform", seed=0).to_numpy()
    data, weights = chain(flux, 100_000, 0)
    results = pickle.loads(pickle.dumps(eg.reconstruct(data)))
    assert (results.estimator, results.support) == ("polynomial", edges(weights))
    assert "polynomial of degree" in str(results.summary())
    gaps = results.transition_matrix - flux / flux.sum(axis=1, keepdims=True)
    assert (gaps.abs() <= 4.5 * results.transition_bse + 1e-9).all(axis=None)
    for refused, message in [
        (results.test_pairs, "up to 80 nodes"),
        (lambda: eg.reconstruct(data, method="efficient"), "method='auto'"),
        (lambda: eg.reconstruct(data, support=1 - np.eye(90)), "3000 pairs"),
    ]:
        with pytest.raises(SizeLimitError, match=message):
            refused()
