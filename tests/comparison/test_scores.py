import numpy as np
import pytest

from eigengraph.comparison.estimates import GraphEstimate
from eigengraph.comparison.scores import SCORES, agreement, score, weight_error
from eigengraph.graphs.supports import as_weights


def graph(*pairs):
    return as_weights(pairs, range(5))


def test_counts_undirected_edges_and_ignores_self_loops():
    truth = graph((0, 1), (1, 2), (2, 3), (3, 4), (4, 4))
    scores = score(GraphEstimate(graph((1, 0), (1, 2), (0, 4), (2, 2)) != 0), truth)
    assert tuple(scores) == SCORES
    assert scores["precision"] == pytest.approx(2 / 3)
    assert scores["recall"] == 0.5
    assert scores["f1"] == pytest.approx(4 / 7)
    assert (scores["edge_errors"], scores["exact"]) == (3, 0)
    assert np.isnan(scores["weight_error"])


def test_empty_graphs_and_failures():
    empty = GraphEstimate(graph() != 0, graph())
    assert list(score(empty, graph((0, 1))).values()) == [1, 0, 0, 1, 0, 1]
    assert list(score(empty, graph()).values())[:5] == [1, 1, 1, 0, 1]
    assert np.isnan(list(score(None, graph((0, 1))).values())).all()


def test_weight_error_is_the_residual_of_the_best_rescaling():
    first, second = (m + m.T for m in np.random.default_rng(0).normal(size=(2, 5, 5)))
    upper = np.triu_indices(5, 1)
    residual = np.linalg.lstsq(first[upper][:, None], second[upper], rcond=None)[1][0]
    expected = np.sqrt(residual) / np.linalg.norm(second[upper])
    assert weight_error(first, second) == pytest.approx(expected)
    assert weight_error(-1e9 * second + np.eye(5), second) < 1e-12


def test_agreement_is_the_jaccard_index():
    assert agreement(graph((0, 1), (1, 2)) != 0, graph((1, 2), (2, 3)) != 0) == pytest.approx(1 / 3)
    assert agreement(graph() != 0, graph() != 0) == 1
