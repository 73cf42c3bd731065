import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_hex
from scipy.spatial.distance import pdist, squareform
from scipy.stats import spearmanr

import eigengraph as eg
from eigengraph._utils.errors import InputError
from eigengraph.graphs.groups import node_groups
from eigengraph.output.plots.figures import OffScreen
from eigengraph.output.plots.graph import graph
from eigengraph.output.plots.groups import group_style
from eigengraph.output.plots.layout import place_nodes
from made_results import made_results


def distances(weights):
    return squareform(pdist(place_nodes(weights, range(len(weights)), None).points))


def planted(seed):
    """Five groups of six. Edges are as common between groups as within, but weaker."""
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.repeat(range(5), 6))
    same = groups[:, None] == groups
    sizes = np.where(same, rng.uniform(0.15, 0.35, same.shape), rng.uniform(0.02, 0.1, same.shape))
    upper = np.triu(sizes * rng.choice([-1, 1, 0], same.shape, p=[0.3, 0.4, 0.3]), 1)
    return upper + upper.T, groups


@pytest.mark.parametrize("seed", range(3))
def test_planted_clusters_separate(seed):
    weights, groups = planted(seed)
    apart = distances(weights)
    same = (groups[:, None] == groups) & ~np.eye(30, dtype=bool)
    assert apart[same].mean() < 0.4 * apart[groups[:, None] != groups].mean()
    nearest = (apart + 1e9 * np.eye(30)).argmin(axis=1)
    assert np.mean(groups[nearest] == groups) >= 0.9
    assert squareform(apart).min() > 0.055 * apart.max()
    assert np.array_equal(apart, distances(weights))
    assert distances(-1024 * weights) == pytest.approx(apart)


@pytest.mark.parametrize(
    "shape", [nx.path_graph(12), nx.balanced_tree(2, 3), nx.grid_2d_graph(5, 5)]
)
def test_strong_edges_are_short_and_shapes_stay_unfolded(shape):
    weights = eg.simulate.graph(shape, weights="signed", seed=0).to_numpy()
    apart, edges = distances(weights), weights != 0
    assert spearmanr(np.abs(weights[edges]), apart[edges]).statistic < -0.6
    hops = squareform(nx.floyd_warshall_numpy(shape))
    assert np.corrcoef(hops, squareform(apart))[0, 1] > 0.88
    assert squareform(apart).min() > 0.5


@pytest.mark.parametrize("extreme", [1e-9, 1e9])
def test_one_extreme_weight_does_not_crush_the_picture(extreme):
    weights = nx.to_numpy_array(nx.path_graph(8))
    weights[0, 1] = weights[1, 0] = extreme
    apart = squareform(distances(weights))
    assert apart.max() < 12 * apart.min()


@pytest.mark.parametrize(
    "groups",
    [
        ["x", "y", "x", None],
        pd.Series(["x", "y", "x", np.nan]),
        pd.Series({"c": "x", "b": "y", "a": "x"}, dtype="category"),
        {"a": "x", "b": "y", "c": "x", "d": None, "unused": "z"},
        {"x": ["a", "c"], "y": "b"},
    ],
)
def test_groups_are_matched_by_label(groups):
    found = {name: sorted(nodes) for name, nodes in node_groups(groups, "abcd").items()}
    assert list(found.items()) == [("x", [0, 2]), ("y", [1])]


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (["x", "y"], "2 entries for 4 nodes"),
        ("trait", "must be a dict or Series"),
        ({"a": "x", "B": "y"}, "Unknown labels in groups: 'B'"),
        ({"x": ["a", "e"]}, "Unknown labels in groups: 'e'"),
        ({"x": ["a", "b"], "y": ["b"]}, "'b' more than once"),
        ([["x"], "y", "x", "y"], "group of 'a' must be one name"),
    ],
)
def test_bad_groups_are_named(groups, message):
    with pytest.raises(InputError, match=message):
        node_groups(groups, "abcd")


def test_the_layout_is_that_of_the_plot():
    results = made_results([("a", 1), "b", 3, 0, "e"])
    places = results.layout()
    assert list(places.index) == list(results.labels)
    for coordinates in (None, places, places.iloc[::-1]):
        ax = results.plot(coordinates=coordinates, file=OffScreen())
        *_, nodes = (marks for marks in ax.collections if isinstance(marks, PathCollection))
        assert np.array_equal(nodes.get_offsets(), places[["x", "y"]])


def test_every_group_has_a_look_of_its_own():
    assert len({group_style(number) for number in range(40)}) == 40


def test_beyond_forty_groups_the_smallest_share_an_entry():
    groups = [42, *range(41, -1, -1), 42]
    ax = graph(np.zeros((44, 44)), range(44), groups=groups, file=OffScreen())
    names = [text.get_text() for text in ax.figure.legends[0].get_texts() if text.get_text()]
    assert names == ["no edges", *map(str, range(39)), "42", "other groups (3)"]


def test_the_legend_explains_widths_and_colours():
    weights = np.array([[0, 0.5, 0], [0.5, 0, 0.05], [0, 0.05, 0]])
    points = [[0, 0], [1, 1], [2, 0]]
    options = {"groups": ["_x", "y", "_x"], "quantity": "partial correlation", "file": OffScreen()}
    ax = graph(weights, "abc", coordinates=points, **options)
    legend = ax.figure.legends[0]
    names = [text.get_text() for text in legend.get_texts()]
    assert names == ["partial correlation 0.5", "partial correlation 0.05", "_x", "y"]
    drawn = {
        to_hex(marks.get_facecolor()[0]): marks.get_offsets().tolist()
        for marks in ax.collections
        if isinstance(marks, PathCollection) and len(marks.get_offsets())
    }
    first, second = (to_hex(handle.get_mfc()) for handle in legend.legend_handles[2:])
    assert drawn == {first: [[0, 0], [2, 0]], second: [[1, 1]]}
    edges = [lines for lines in ax.collections if isinstance(lines, LineCollection)][1]
    weak, strong = edges.get_color()[:, 3]
    assert 0.2 < weak < 0.5 < strong == 1
