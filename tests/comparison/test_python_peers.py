import sys

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import minimize

import eigengraph as eg
from eigengraph.comparison.methods import resolve
from eigengraph.comparison.scores import score


def test_templates_recover_a_graph_from_exact_eigenvectors():
    pytest.importorskip("clarabel")
    weights = eg.simulate.graph("g2", weights="uniform", seed=0).to_numpy()
    observations = eg.Covariance.from_matrix(expm(weights), 1000)
    scores = score(resolve("templates").run(observations).estimate, weights)
    assert scores["exact"] == 1
    assert scores["weight_error"] < 1e-3


def test_templates_solve_the_stated_programs():
    pytest.importorskip("clarabel")
    observations = eg.Covariance(eg.simulate.gaussian(eg.simulate.graph("kite"), 200, seed=0))
    vectors, upper = np.linalg.eigh(observations.operator)[1], np.triu_indices(5, 1)

    def matrix(entries):
        half = np.zeros((5, 5))
        half[upper] = entries
        return half + half.T

    def squared_distance(entries):
        rotated = vectors.T @ matrix(entries) @ vectors
        return np.sum(rotated**2) - np.sum(np.diag(rotated) ** 2)

    def solve(objective, start, *more):
        rules = [lambda entries: matrix(entries).sum(axis=1) - 1, *more]
        constraints = [{"type": "ineq", "fun": rule} for rule in rules]
        return minimize(
            objective, start, bounds=[(0, None)] * 10, constraints=constraints, tol=1e-12
        )

    nearest = solve(squared_distance, np.ones(10))
    sparsest = solve(
        lambda entries: np.sum(entries / (nearest.x + 0.01)),
        nearest.x,
        lambda entries: 1.5**2 * nearest.fun - squared_distance(entries),
    )
    found = resolve("templates:slack=1.5,reweightings=1,threshold=0.5").run(observations).estimate
    assert found.ranking == pytest.approx(matrix(sparsest.x), abs=2e-3)
    assert np.array_equal(found.edges, found.ranking > found.ranking.max() / 2)


def test_sklearn_estimates_partial_correlations_in_any_units():
    pytest.importorskip("sklearn")
    weights = eg.simulate.graph("kite", weights="signed", seed=0).to_numpy()
    table = eg.simulate.markov_field(weights, 5000, strength=0.6, seed=0)
    found, rescaled = (
        resolve("sklearn").run(eg.Covariance(rows)).estimate
        for rows in (table, table * [1, 10, 100, 0.1, 5])
    )
    assert found.weights == pytest.approx(0.6 * weights, abs=0.05)
    assert rescaled.weights == pytest.approx(found.weights, abs=1e-6)


@pytest.mark.parametrize(
    ("peer", "module"), [("templates", "clarabel"), ("sklearn", "sklearn.covariance")]
)
def test_a_missing_library_is_named(monkeypatch, peer, module):
    monkeypatch.setitem(sys.modules, module, None)
    observations = eg.Covariance(np.random.default_rng(0).normal(size=(30, 3)))
    assert "extra 'compare'" in resolve(peer).run(observations).error
