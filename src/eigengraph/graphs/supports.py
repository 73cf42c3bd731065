"""Supports: from what users write to positions, and back.

Inside the package a support is an (m, 2) array of positions (i, j) with i ≤ j, in row order.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.errors import InputError, warn
from eigengraph._utils.options import listing

Labels = tuple[Hashable, ...]


def pairs_of(mask: BoolArray) -> IntArray:
    """Return the positions i ≤ j where a symmetric mask holds."""
    return np.argwhere(np.triu(mask))


def to_matrix(pairs: IntArray, values: Any, size: int) -> Any:
    """Return the symmetric matrix that holds `values` at `pairs`; a mask if `values` is True."""
    matrix = np.zeros((size, size), dtype=np.asarray(values).dtype)
    matrix[pairs[:, 0], pairs[:, 1]] = matrix[pairs[:, 1], pairs[:, 0]] = values
    return matrix


def entries(matrix: Any, pairs: IntArray) -> Any:
    return matrix[pairs[:, 0], pairs[:, 1]]


def multiplicity(pairs: IntArray) -> FloatArray:
    """Return how many entries of W each pair stands for: 2 for an edge, 1 for a self-loop."""
    return 2.0 - (pairs[:, 0] == pairs[:, 1])


def labelled(pairs: IntArray, labels: Sequence[Hashable]) -> list[tuple[Hashable, Hashable]]:
    return [(labels[i], labels[j]) for i, j in pairs.tolist()]


def positions(nodes: Iterable[Any], labels: Sequence[Hashable], name: str) -> IntArray:
    """Return the position of each node among the labels."""
    index = {label: position for position, label in enumerate(labels)}
    nodes = [node.item() if isinstance(node, np.generic) else node for node in nodes]
    unknown = [node for node in nodes if not isinstance(node, Hashable) or node not in index]
    if unknown:
        distinct = {repr(node): node for node in unknown}.values()
        raise InputError(
            f"Unknown labels in {name}: {listing(distinct)}. The nodes are {listing(labels)}."
        )
    return np.array([index[node] for node in nodes], dtype=np.intp)


def as_mask(graph: Any, labels: Sequence[Hashable], name: str = "the support") -> BoolArray:
    """Return the pairs of a graph as a symmetric mask, in the order of `labels`.

    A pair that is listed counts whatever its weight: the rows of `test_pairs()` for absent pairs
    have the estimate 0. In a matrix, the pairs are the entries that are not 0.
    """
    read = _read(graph, labels, name)
    if not isinstance(read, _Listed):
        return read != 0
    return to_matrix(read.pairs, True, len(labels))


def as_weights(
    graph: Any,
    labels: Sequence[Hashable],
    name: str = "the graph",
    *,
    pattern_suffices: bool = False,
) -> FloatArray:
    """Return W as a symmetric matrix in the order of `labels`. Unweighted edges count 1.

    A matrix cannot hold an edge of weight 0, so a warning names any that the graph lists.

    A graph whose weights differ between the two directions, as row-standardised ones do, has no W.
    If `pattern_suffices`, it counts as unweighted.
    """
    weights, weightless = _weights(graph, labels, name, pattern_suffices)
    if weightless.any():
        warn(
            f"{name.capitalize()} lists {listing(labelled(pairs_of(weightless), labels))} with "
            "the weight 0, which makes no edge. To keep every pair, give the pairs without weights."
        )
    return weights


def as_edge_weights(graph: Any, labels: Sequence[Hashable], name: str) -> FloatArray:
    """Return a matrix that is not 0 at any edge of a graph which is scored, or scored against.

    An edge listed with the weight 0 gets a weight too small to change any score of the weights.
    """
    weights, weightless = _weights(graph, labels, name, pattern_suffices=True)
    negligible = 1e-100 * np.abs(weights).max() if weights.any() else 1.0
    return np.where(weightless, negligible, weights)


def is_symmetric(matrix: FloatArray) -> bool:
    """Tell whether the two directions of each pair have one weight, but for rounding."""
    return bool(np.abs(matrix - matrix.T).max() <= 1e-8 * np.abs(matrix).max())


class _Listed(NamedTuple):
    """The pairs that a graph lists, as positions, with their weights if it has any."""

    pairs: IntArray
    weights: Any


def _weights(
    graph: Any, labels: Sequence[Hashable], name: str, pattern_suffices: bool
) -> tuple[FloatArray, BoolArray]:
    """Return the matrix of weights, and a mask of the edges that are listed with the weight 0."""
    weights = _read(graph, labels, name)
    weightless = np.zeros((len(labels), len(labels)), bool)
    if isinstance(weights, _Listed):
        weights, weightless = _listed_weights(weights, len(labels), name)
    if is_symmetric(weights):
        return (weights + weights.T) / 2, weightless
    if pattern_suffices:
        return ((weights != 0) | (weights.T != 0)).astype(float), weightless
    i, j = divmod(int(np.abs(weights - weights.T).argmax()), len(weights))
    raise InputError(
        f"{name.capitalize()} must be symmetric, since its weights are used here, but it has "
        f"{weights[i, j]:g} from {labels[i]!r} to {labels[j]!r} and {weights[j, i]:g} back. Give "
        "each pair one weight, or give the pairs without weights."
    )


def _listed_weights(listed: _Listed, size: int, name: str) -> tuple[FloatArray, BoolArray]:
    """Return `_weights` of a list. A pair that is listed both ways keeps both its weights."""
    values = 1.0 if listed.weights is None else _numbers(listed.weights, name)
    sources, targets = listed.pairs.T
    weights = np.zeros((size, size))
    weights[targets, sources] = values
    weights[sources, targets] = values
    mask = to_matrix(listed.pairs, True, size)
    # A list of all pairs is a matrix in long form, whose zeros are the absent edges.
    if (mask | np.eye(size, dtype=bool)).all():
        return weights, np.zeros_like(mask)
    return weights, mask & (weights == 0) & (weights.T == 0)


def _read(graph: Any, labels: Sequence[Hashable], name: str) -> _Listed | FloatArray:
    """Return the pairs that a graph lists; or its matrix, whose pattern is symmetric."""
    if hasattr(graph, "is_directed"):
        edges = list(graph.edges(data="weight", default=1.0))
        if not all(graph.has_edge(target, source) for source, target, _ in edges):
            raise InputError(f"{name.capitalize()} must be undirected: call .to_undirected().")
        return _locate([edge[:2] for edge in edges], [edge[2] for edge in edges], labels, name)
    if isinstance(getattr(graph, "adjacency", None), pd.DataFrame):
        graph = graph.adjacency
    if hasattr(graph, "toarray"):
        graph = graph.toarray()
    if isinstance(graph, pd.DataFrame):
        if {"source", "target"} <= set(graph.columns):
            column = next((c for c in ("weight", "estimate") if c in graph.columns), None)
            values = None if column is None else graph[column]
            return _locate(graph[["source", "target"]].values.tolist(), values, labels, name)
        if graph.shape[1] != 2 or set(graph.columns) == set(labels):
            return _from_frame(graph, labels, name)
        graph = graph.values.tolist()
    if isinstance(graph, str) or not isinstance(graph, Iterable):
        raise InputError(
            f"{name.capitalize()} must be a list of pairs, a square matrix or a networkx graph."
        )
    size, rows = len(labels), list(graph)
    widths = {
        len(row) if hasattr(row, "__len__") and not isinstance(row, str) else 0 for row in rows
    }
    # Two pairs of two nodes also form a 2 × 2 matrix: only an array is read that way.
    if len(rows) == size and widths == {size} and (size != 2 or isinstance(graph, np.ndarray)):
        return both_triangles(rows, labels, name)
    if widths - {2}:
        raise InputError(
            f"{name.capitalize()} must be a list of pairs, such as [({labels[0]!r}, "
            f"{labels[-1]!r})], or a {size} × {size} matrix."
        )
    return _locate(rows, None, labels, name)


def _locate(pairs: Sequence[Any], weights: Any, labels: Sequence[Hashable], name: str) -> _Listed:
    ends = positions([node for pair in pairs for node in pair], labels, name)
    return _Listed(ends.reshape(-1, 2), weights)


def _from_frame(frame: pd.DataFrame, labels: Sequence[Hashable], name: str) -> FloatArray:
    size = len(labels)
    if frame.shape != (size, size) or frame.columns.has_duplicates:
        raise InputError(
            f"{name.capitalize()} must be a {size} × {size} matrix with a column for each node, "
            "or an edge list with the columns 'source' and 'target'."
        )
    if set(frame.index) == set(frame.columns):
        frame = frame.loc[frame.columns]
    order = np.argsort(positions(frame.columns, labels, name))
    return both_triangles(frame.to_numpy()[np.ix_(order, order)], labels, name)


def _numbers(values: Any, name: str) -> FloatArray:
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name.capitalize()} holds values that are not numbers.") from error
    if not np.isfinite(numbers).all():
        raise InputError(f"{name.capitalize()} holds missing or infinite values.")
    return numbers


def both_triangles(rows: Any, labels: Sequence[Hashable], name: str) -> FloatArray:
    """Return a square matrix, with an empty triangle filled in from the other.

    Its pattern must be symmetric. Its values need not be, as in row-standardised spatial weights.
    """
    matrix = _numbers(rows, name)
    if not np.tril(matrix, -1).any() or not np.triu(matrix, 1).any():
        return matrix + matrix.T - np.diag(np.diag(matrix))
    if is_symmetric(matrix):
        return (matrix + matrix.T) / 2
    one_way = np.argwhere((matrix != 0) & (matrix.T == 0))
    if len(one_way):
        source, target = labelled(one_way, labels)[0]
        raise InputError(
            f"{name.capitalize()} must be a symmetric matrix, or one triangle of it, but it joins "
            f"{source!r} to {target!r} and not back. To join such pairs, add its transpose."
        )
    return matrix


def allowed_mask(labels: Sequence[Hashable], forbidden: Any, self_loops: Any) -> BoolArray:
    """Return the pairs that may be edges: the complement of the paper's forbidden set F.

    `self_loops` is a flag, or the nodes that may have one.
    """
    allowed = ~np.eye(len(labels), dtype=bool)
    if self_loops is None or isinstance(self_loops, bool | np.bool_):
        np.fill_diagonal(allowed, bool(self_loops))
    else:
        many = isinstance(self_loops, Iterable) and not isinstance(self_loops, str)
        nodes = positions(self_loops if many else [self_loops], labels, "self_loops")
        allowed[nodes, nodes] = True
    if forbidden is not None:
        allowed &= ~as_mask(forbidden, labels, "the forbidden set")
    return allowed


def allowed_pairs(
    support: Any, allowed: BoolArray, labels: Sequence[Hashable], name: str = "the support"
) -> IntArray:
    """Return a user's support as positions, after checking that none of it is forbidden.

    None stands for every allowed pair.
    """
    if support is None:
        return pairs_of(allowed)
    mask = as_mask(support, labels, name)
    clashes = pairs_of(mask & ~allowed)
    if len(clashes):
        loops = (clashes[:, 0] == clashes[:, 1]).any()
        raise InputError(
            f"{name.capitalize()} meets the forbidden set at {listing(labelled(clashes, labels))}."
            + (" The diagonal is forbidden unless self_loops allows it." if loops else "")
        )
    return pairs_of(mask)
