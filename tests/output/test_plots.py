import itertools
import re
from html import unescape

import matplotlib as mpl
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from eigengraph._utils.errors import InputError
from eigengraph.output.plots.graph import on_one_scale, side_by_side
from eigengraph.output.plots.layout import place_nodes
from eigengraph.results.path import Path
from made_results import AWKWARD, made_results, ring

KINDS = ["graph", "adjacency", "estimates", "link"]


def blank(columns=1, size=(7, 7)):
    figure = Figure(size)
    FigureCanvasAgg(figure)
    return figure.subplots(1, columns)


def strokes(ax):
    """Each drawn line: its points, width and whether it is dashed."""
    return [
        (points, width, lines.get_linestyle()[0][1] is not None)
        for lines in ax.collections
        if isinstance(lines, LineCollection)
        for points, width in zip(lines.get_segments(), itertools.cycle(lines.get_linewidth()))
    ]


@pytest.mark.parametrize("kind", KINDS[:3])
def test_labels_are_shown_as_written(tmp_path, kind):
    with mpl.rc_context({"svg.fonttype": "none"}):
        made_results(AWKWARD).plot(kind, file=tmp_path / "a.svg")
    shown = re.findall("<text[^>]*>([^<]*)", (tmp_path / "a.svg").read_text("utf-8"))
    assert all(label in unescape(" ".join(shown)) for label in AWKWARD[:4])


def test_width_shows_size_and_dashes_show_sign():
    results = made_results()
    points = np.array([[0, 0], [2, 0], [3, 2], [1, 3], [-1, 2]])
    ax = blank()
    assert results.plot(ax=ax, coordinates=points) is ax
    drawn = {(*line[0].round(6), *line[-1].round(6)): rest for line, *rest in strokes(ax)}
    widths, dashed = zip(*(drawn[(*points[i], *points[j])] for i, j in results.pairs), strict=True)
    assert len(drawn) == 5
    assert list(dashed) == list(results.weights < 0)
    assert list(np.argsort(widths)) == list(np.argsort(np.abs(results.weights)))


def test_loops_show_and_edges_bend_around_nodes():
    matrix = np.array([[0, 0, 1.0], [0, 1, 0], [1, 0, 0]])
    ax = made_results("abc", matrix).plot(ax=blank(), coordinates=[[0, 0], [1, 0], [2, 0]])
    (edge, *_), (loop, *_) = strokes(ax)
    assert np.linalg.norm(edge - [1, 0], axis=1).min() > 0.05
    assert np.allclose(loop[[0, -1]], [1, 0])
    assert np.ptp(loop, axis=0).min() > 0.05


@pytest.mark.parametrize("size", [(8, 7), (4, 3)])
def test_labels_never_collide(size):
    matrix = nx.to_numpy_array(nx.gnp_random_graph(40, 0.08, seed=1))
    results = made_results([f"weather station {k}" for k in range(40)], matrix)
    ax = results.plot(ax=blank(size=size))
    ax.figure.canvas.draw()
    *labels, note = ax.texts
    boxes = [text.get_window_extent() for text in labels if text.get_visible()]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert note.get_text() == (f"no room for {40 - len(boxes)} labels" if len(boxes) < 40 else "")
    assert len(boxes) == 40 or size == (4, 3)


def test_a_layout_separates_all_nodes_and_repeats():
    graph = nx.disjoint_union_all([nx.star_graph(6), nx.grid_2d_graph(3, 3), nx.empty_graph(4)])
    edges = nx.to_numpy_array(graph) > 0
    points = place_nodes(edges, range(20), None).points
    assert (np.linalg.norm(points[:, None] - points, axis=2) + np.eye(20)).min() > 0.5
    assert np.array_equal(points, place_nodes(edges, range(20), None).points)


PLACES = pd.DataFrame({"name": list("cab"), "lat": [62, 58, 60], "lon": [3, 1, 2], "height": 0})


@pytest.mark.parametrize(
    "coordinates",
    [
        PLACES,
        PLACES.set_index("name"),
        {"c": (3, 62), "b": (2, 60), "a": (1, 58), "unused": (0, 0)},
        pd.DataFrame([[1, 58], [2, 60], [3, 62]]),
        [[1, 58], [2, 60], [3, 62]],
    ],
)
def test_coordinates_are_matched_by_label(coordinates):
    assert place_nodes(None, "abc", coordinates).points.tolist() == [[1, 58], [2, 60], [3, 62]]


def test_degrees_of_longitude_shrink_with_latitude():
    assert place_nodes(None, "abc", PLACES).aspect == pytest.approx(2)


@pytest.mark.parametrize(
    ("coordinates", "message"),
    [
        (PLACES.iloc[:2], "No coordinates for the nodes 'b'"),
        (PLACES.assign(name=list("xyz")), "No coordinates"),
        (PLACES.assign(lon=[np.nan, 1, 2]), "coordinates of 'c' are missing"),
        (pd.concat([PLACES, PLACES.iloc[:1]], ignore_index=True), "'c' more than once"),
        (PLACES.rename(columns={"lat": "north"}), "Cannot tell which"),
        (np.zeros((3, 3)), "two numbers for each of the 3 nodes"),
    ],
)
def test_bad_coordinates_are_named(coordinates, message):
    with pytest.raises(InputError, match=message):
        made_results("abc").plot(ax=blank(), coordinates=coordinates)


def test_intervals_are_those_of_the_results():
    results = made_results()
    ax = results.plot("estimates", ax=blank(), alpha=0.2)
    expected = results.to_frame(0.2).sort_values("estimate", ascending=False)
    assert np.allclose([line[:, 0] for line, *_ in strokes(ax)], expected[["ci_lower", "ci_upper"]])
    names = [text.get_text() for text in ax.get_yticklabels()]
    assert names == list(expected["source"] + " – " + expected["target"])
    assert "80%" in ax.get_xlabel()


def test_a_fit_without_errors_says_so():
    ax = made_results(problem="Not identified.").plot("estimates", ax=blank())
    assert "no valid standard errors" in ax.get_xlabel()


def test_the_heat_map_marks_negative_cells():
    results = made_results()
    ax = results.plot("adjacency", ax=blank())
    assert np.array_equal(ax.images[0].get_array(), results.adjacency)
    marked = sorted(line.mean(axis=0).round().tolist() for line, *_ in strokes(ax))
    assert marked == np.argwhere(results.adjacency.to_numpy() < 0).tolist()


@pytest.mark.parametrize("kind", KINDS)
def test_an_empty_graph_can_be_drawn(tmp_path, kind):
    made_results("abc", np.zeros((3, 3))).plot(kind, file=tmp_path / "a.pdf")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_frequencies_tell_selected_edges_from_the_rest():
    table = pd.DataFrame({"source": ["a", "a"], "target": ["c", "b"], "frequency": [0.25, 1.0]})
    ax = made_results(tables={"edge_frequencies": table}).plot("frequencies", ax=blank())
    assert {line.get_label(): list(line.get_xdata()) for line in ax.lines} == {
        "selected": [1.0],
        "left out": [0.25],
    }
    with pytest.raises(InputError, match="stability"):
        made_results().plot("frequencies")


def test_a_path_shows_its_choice_and_the_gap():
    steps = pd.DataFrame({"edges": [6, 5, 4, 3], "contrast": [0.01, 0.02, 0.1, 0.3]})
    ax = Path(steps, 1, None, None).plot(ax=blank())
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["contrast", "selected: 5 edges", "gap to the next step: ×5"]
    assert ax.xaxis_inverted()


def test_methods_share_one_layout_and_errors_are_counted():
    truth, wrong = ring(6), ring(6)
    wrong[[0, 1], [1, 0]], wrong[[0, 3, 1, 4], [3, 0, 4, 1]] = 0, 1
    axes = blank(3)
    side_by_side({"wrong": wrong, "broken": None}, "abcdef", truth=truth, ax=axes)
    assert [ax.get_title() for ax in axes] == [
        "truth\n6 edges",
        "wrong\n7 edges: 2 false, 1 missed",
        "broken\nfailed",
    ]
    nodes = [ax.collections[-2].get_offsets() for ax in axes]
    assert len(nodes[0]) == 6
    assert all(np.array_equal(nodes[0], other) for other in nodes)
    with pytest.raises(InputError, match="3 panels"):
        side_by_side({"a": wrong, "b": wrong}, "abcdef", truth=truth, ax=axes[0])


def test_graphs_on_one_scale_give_equal_weights_equal_widths():
    weak = ring(6)
    strong = np.where(weak == weak.max(), 3 * weak, weak)
    axes = on_one_scale({"weak": weak, "strong": strong}, "abcdef", ax=blank(2))
    first, second = (sorted(width for _, width, _ in strokes(ax)) for ax in axes)
    assert [ax.get_title() for ax in axes] == ["weak", "strong"]
    assert first[:4] == second[:4]
    assert first[-1] < second[-1]
    assert np.array_equal(*(ax.collections[-1].get_offsets() for ax in axes))


def test_bad_options_are_refused(tmp_path):
    with pytest.raises(InputError, match="kind must be one of"):
        made_results().plot("pie")
    with pytest.raises(InputError, match="image format"):
        made_results().plot(file=tmp_path / "a.docx")
    with pytest.raises(InputError, match="matplotlib Axes"):
        made_results().plot(ax="left")
