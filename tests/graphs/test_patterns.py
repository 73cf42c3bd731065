"""Graphs whose pattern is symmetric although their weights are not."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import eigengraph as eg
from eigengraph._utils.errors import InputError
from eigengraph.files.graphs import read_graph
from eigengraph.graphs.supports import as_edge_weights, as_mask, as_weights

LABELS = tuple("abcde")
KITE = eg.simulate.graph("kite", norm=None).to_numpy()
ROWS = pd.DataFrame(KITE / KITE.sum(axis=1, keepdims=True), LABELS, LABELS)
DIRECTED = nx.from_pandas_adjacency(ROWS, nx.DiGraph)
EDGES = nx.to_pandas_edgelist(DIRECTED)
FORMS = {
    "array": ROWS.to_numpy(),
    "frame": ROWS,
    "sparse": scipy.sparse.csr_matrix(ROWS.to_numpy()),
    "networkx": DIRECTED,
    "edges": EDGES,
    "matrix file": read_graph(io.StringIO(ROWS.to_csv())),
    "edge file": read_graph(io.StringIO(EDGES.to_csv(index=False))),
}


@pytest.mark.parametrize("graph", FORMS.values(), ids=FORMS)
def test_the_pattern_is_a_graph_but_the_weights_are_none(graph):
    np.testing.assert_array_equal(as_mask(graph, LABELS), KITE != 0)
    np.testing.assert_array_equal(as_edge_weights(graph, LABELS, "the truth"), KITE)
    np.testing.assert_array_equal(as_weights(graph, LABELS, pattern_suffices=True), KITE)
    with pytest.raises(InputError, match=r"symmetric.* 1 from 'a' to 'b' and 0\.5 back"):
        as_weights(graph, LABELS)


def test_a_pair_that_is_joined_one_way_is_named():
    one_way = ROWS.copy()
    one_way.loc["e", "a"] = 0.1
    with pytest.raises(InputError, match="joins 'e' to 'a' and not back"):
        as_mask(one_way, LABELS)


def test_identifiability_and_new_weights_need_only_the_pattern():
    assert eg.identifiability(ROWS).identifiable
    drawn = eg.simulate.graph(ROWS, weights="uniform", seed=0)
    np.testing.assert_array_equal(drawn != 0, KITE != 0)
    for options in ({"weights": "given"}, {"link": "markov"}):
        with pytest.raises(InputError, match="weights are used here"):
            eg.identifiability(ROWS, **options)
