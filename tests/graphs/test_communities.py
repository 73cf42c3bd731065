import networkx as nx
import numpy as np
import pandas as pd
import pytest

from eigengraph._utils.errors import InputError
from eigengraph.graphs.communities import staying_nodes
from made_results import made_results

BLOCKS = np.repeat(range(3), [6, 5, 4])


def blocks():
    """Three cliques of falling size that faint edges join, and a node with only a self-loop."""
    weights = np.zeros((16, 16))
    weights[:15, :15] = np.where(BLOCKS[:, None] == BLOCKS, 1.0, 0.05)
    weights[15, 15] = 3
    return weights


def found_in(weights, order=None):
    """The communities of the unlabelled graph with its nodes in this order, put back in place."""
    order = np.arange(len(weights)) if order is None else order
    results = made_results(range(len(weights)), weights[np.ix_(order, order)])
    return results.communities().fillna(0).to_numpy(int)[np.argsort(order)].tolist()


def test_blocks_are_found_whatever_their_signs():
    signs = np.random.default_rng(0).choice([-1, 1], 16)
    assert found_in(blocks() * np.outer(signs, signs)) == [*(BLOCKS + 1), 0]


@pytest.mark.parametrize("weighted", [True, False])
def test_neither_order_nor_rounding_matters_where_many_partitions_are_nearly_best(weighted):
    rng = np.random.default_rng(0)
    upper = np.triu(rng.random((30, 30)) < 0.3, 1) * (rng.random((30, 30)) if weighted else 1.0)
    expected = found_in(upper + upper.T)
    for _ in range(3):
        rounded = upper * (1 + 1e-14 * rng.standard_normal(upper.shape))
        assert found_in(rounded + rounded.T, rng.permutation(30)) == expected


def test_labels_decide_between_nodes_that_are_alike():
    weights, labels = nx.to_numpy_array(nx.cycle_graph(12)), np.array(list("abcdefghijkl"))
    order = np.random.default_rng(0).permutation(12)
    shuffled = made_results(labels[order].tolist(), weights[np.ix_(order, order)]).communities()
    expected = made_results(labels.tolist(), weights).communities()
    pd.testing.assert_series_equal(shuffled.sort_index(), expected)


def test_communities_serve_as_groups_and_state_their_modularity():
    results = made_results(range(16), blocks())
    found = results.communities(seed=4)
    assert results.centrality(groups=found)["bridge_strength"].iloc[0] == pytest.approx(0.45 / 3)
    graph = nx.from_numpy_array(blocks()[:15, :15] - np.eye(15))
    modularity = nx.community.modularity(graph, [np.flatnonzero(k == BLOCKS) for k in range(3)])
    text = results.methods_paragraph(found, found)
    assert text.count(f"3 communities, with a modularity of {modularity:.2f}; 1 node") == 1
    assert "(seed 4)" in text
    assert "Fast Unfolding" in text
    assert "Louvain" not in results.methods_paragraph()
    with pytest.raises(InputError, match="Series carries no such record"):
        results.methods_paragraph(pd.Series([1]))


def test_a_graph_without_edges_has_no_communities():
    assert made_results("abc", np.zeros((3, 3))).communities().isna().all()
    with pytest.raises(InputError, match="finite weights"):
        made_results(weights=np.full(5, np.nan)).communities()


def test_communities_are_matched_one_to_one():
    reference = np.array([1, 1, 1, 2, 2, 3, 3, 0])
    renamed, merged = np.array([2, 2, 3, 3, 3, 1, 0, 0]), np.array([1, 1, 1, 1, 1, 2, 2, 2])
    assert staying_nodes(reference, renamed).tolist() == [1, 1, 0, 1, 1, 1, 0, 0]
    assert staying_nodes(reference, merged).tolist() == [1, 1, 1, 0, 0, 1, 1, 0]
    assert not staying_nodes(reference, 0 * reference).any()
