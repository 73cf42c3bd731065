import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import elnino

import eigengraph as eg
from drawing import G2, KITE, draw, edges, sar
from eigengraph.models.reconstruction import METHODS

FRAME = pd.DataFrame(draw(KITE, np.exp, 3000), columns=list("abcde"))
NAMED = [("abcde"[i], "abcde"[j]) for i, j in edges(KITE)]


def test_el_nino_gives_the_chain_of_months():
    results = eg.reconstruct(elnino.load_pandas().data.drop(columns="YEAR"))
    chain = set(zip(results.labels, results.labels[1:], strict=False))
    assert chain <= set(results.support)
    assert len(results.support) <= len(chain) + 2


@pytest.mark.parametrize(
    "support",
    [
        NAMED,
        [pair[::-1] for pair in NAMED] * 2,
        nx.Graph(NAMED),
        KITE,
        np.triu(KITE) > 0,
        pd.DataFrame(KITE, list("abcde"), list("abcde")).iloc[::-1, [2, 0, 1, 4, 3]],
        pd.DataFrame(NAMED, columns=["source", "target"]),
    ],
)
def test_every_form_of_a_support(support):
    assert eg.reconstruct(FRAME, support=support).support == NAMED


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")
def test_a_split_estimates_on_the_other_rows(method):
    results = eg.reconstruct(FRAME, method=method, split=0.6, seed=1)
    rest = eg.Covariance(FRAME).split(np.random.default_rng(1), 0.6)[1]
    name = method if method != "auto" else results.estimator
    refit = eg.reconstruct(rest, method=name, support=results.support)
    assert (results.nobs, results.method) == (rest.nobs, method)
    np.testing.assert_allclose(results.tvalues, refit.tvalues, rtol=1e-4)
    assert "valid after selection" in " ".join(str(results.summary()).split())
    assert "conditional" not in str(results.summary())


def test_results_and_paths_can_be_pickled():
    results, path = eg.reconstruct(FRAME), eg.CommutatorModel(FRAME).backward(seed=0)
    assert pickle.loads(pickle.dumps(results)).test_pairs().equals(results.test_pairs())
    assert pickle.loads(pickle.dumps(path)).selected.support == path.selected.support


def test_whole_floats_count_as_integers():
    results = eg.reconstruct(draw(G2, sar(), 3000), max_degree=5.0, seed=1.0, required=[(0.0, 1.0)])
    assert results.support == edges(G2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "lasso"}, "method must be one of 'auto'"),
        ({"support": [("a", "z")]}, "Unknown labels in the support: 'z'"),
        ({"support": ("a", "b")}, "list of pairs"),
        ({"support": nx.DiGraph(NAMED)}, "undirected"),
        ({"support": np.roll(np.eye(5), 1, axis=1)}, "symmetric"),
        ({"support": NAMED, "forbidden": [("b", "a")]}, r"forbidden set at \('a', 'b'\)"),
        ({"support": [("a", "a")]}, "self_loops"),
        ({"support": NAMED, "nonnegative": True}, "not to a given support"),
        ({"required": NAMED, "forbidden": NAMED[:1]}, "required set meets the forbidden set"),
        ({"required": NAMED, "max_degree": 2}, "exceed max_degree at 'c'"),
        ({"method": "bagging", "nonnegative": True}, "nonnegative applies to"),
        ({"method": "bagging", "self_loops": True}, "Too few entries are forbidden"),
        ({"method": "efficient", "link": "markov"}, "link applies to"),
        ({"method": "l0", "normalization": "frobenius"}, "linear normalization"),
        ({"normalization": [1, 2]}, "vector of 25 numbers"),
        ({"link": "cubic"}, "link must be one of"),
        ({"split": 1}, "strictly between"),
        ({"max_degree": 1.5}, "whole number"),
        ({"seed": -1}, "at least 0"),
    ],
)
def test_bad_options_name_the_cause(options, words):
    with pytest.raises(eg.EigengraphError, match=words):
        eg.reconstruct(FRAME, **options)


@pytest.mark.filterwarnings("ignore:There are 15 columns")
def test_the_commutator_needs_more_rows_than_nodes():
    with pytest.raises(eg.EigengraphError, match=r"Too few rows.*method='likelihood'"):
        eg.reconstruct(draw(G2, sar(), 12), method="bagging")


def test_few_rows_are_warned_of():
    with pytest.warns(eg.EigengraphWarning, match="only 30 observations"):
        eg.reconstruct(FRAME[:30], support=NAMED[:3])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")
def test_self_loops_alone_have_finite_weights(seed):
    rows = np.random.default_rng(seed).normal(size=(300, 4)) * [1, 1.5, 2, 3]
    assert eg.reconstruct(rows, self_loops=True).params.abs().max() < 10
