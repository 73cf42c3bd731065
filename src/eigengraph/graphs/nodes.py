"""The nodes of a graph that comes without data to name them."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph.graphs.supports import Labels, as_weights


def weights_and_labels(
    graph: Any, nodes: Any = None, *, pattern_suffices: bool = False
) -> tuple[FloatArray, Labels]:
    """Return W and its nodes, from any graph. `nodes`, if given, replaces the graph's own.

    See `as_weights` for `pattern_suffices`.
    """
    if isinstance(graph, Iterable) and iter(graph) is graph:
        graph = list(graph)
    if isinstance(nodes, str) or not isinstance(nodes, Iterable | None):
        raise InputError(f"nodes must be a list of labels, not {nodes!r}.")
    labels = plain(_nodes_of(graph) if nodes is None else nodes)
    if len(set(labels)) < len(labels):
        raise InputError("The nodes must have distinct labels.")
    if len(labels) < 2:
        raise InputError(f"The graph must have at least 2 nodes, not {len(labels)}.")
    return as_weights(graph, labels, pattern_suffices=pattern_suffices), labels


def labelled_matrix(matrix: FloatArray, labels: Labels) -> pd.DataFrame:
    nodes = pd.Index(labels, tupleize_cols=False)
    return pd.DataFrame(matrix, nodes, nodes)


def plain(labels: Iterable[Any]) -> Labels:
    """Return the labels as Python's own types."""
    return tuple(label.item() if isinstance(label, np.generic) else label for label in labels)


def distinct(labels: Iterable[Any]) -> list[Any]:
    """Return each label once: sorted if they can be, or else in the order of appearance."""
    found = list(dict.fromkeys(labels))
    with suppress(TypeError):
        return sorted(found)
    return found


def _nodes_of(graph: Any) -> Iterable[Any]:
    if hasattr(graph, "is_directed"):
        return graph.nodes
    if isinstance(getattr(graph, "adjacency", None), pd.DataFrame):
        return graph.adjacency.columns
    if isinstance(graph, pd.DataFrame):
        if {"source", "target"} <= set(graph.columns):
            return distinct(graph[["source", "target"]].to_numpy().ravel())
        if graph.shape[1] != 2 or set(graph.columns) == set(graph.index):
            return graph.columns
        return distinct(graph.to_numpy().ravel())
    shape: tuple[int, ...] = getattr(graph, "shape", ())
    if len(shape) == 2 and shape[0] == shape[1]:
        return range(shape[0])
    with suppress(TypeError):
        widths = {0 if isinstance(row, str) else len(row) for row in graph}
        if widths <= {2}:
            return distinct(node for pair in graph for node in pair)
        if widths == {len(graph)}:
            return range(len(graph))
    raise InputError("The graph must be a list of pairs, a square matrix or a networkx graph.")
