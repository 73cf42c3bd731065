"""Where nodes stand: on the user's coordinates, or in a layout that follows the weights."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.sparse import csgraph, csr_matrix
from scipy.spatial.distance import pdist, squareform

from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing

_AXIS_NAMES = [
    ({"lon", "long", "lng", "longitude"}, {"lat", "latitude"}),
    ({"x", "easting"}, {"y", "northing"}),
]
_REFINED_NODES = 300
#: Bounds on an edge's relative weight. They keep a node with only a faint edge from flying off the
#: page, and the strongest pairs from merging.
_WEAKEST, _STRONGEST = 0.15, 1.5
#: The share of its edges that must lie in triangles for a graph to have clusters worth showing.
_CLUSTERED = 1 / 3
#: Two of N nodes stand at least this share of the graph's width over √N apart, which leaves room
#: to see the edge between their markers. So many rounds of pushing come close enough to that.
_ROOM, _PUSHES = 0.36, 50


@dataclass(frozen=True)
class Layout:
    """N × 2 points, and how much longer a unit of y is than a unit of x."""

    points: FloatArray
    aspect: float = 1.0

    @property
    def flat(self) -> FloatArray:
        """The points in equal units."""
        return self.points * [1, self.aspect]


def place_nodes(
    weights: FloatArray | BoolArray, labels: Sequence[Hashable], coordinates: Any
) -> Layout:
    """Return the user's coordinates, or else a layout in which strong edges are short."""
    return Layout(_arrange(weights)) if coordinates is None else _given(coordinates, labels)


def _given(coordinates: Any, labels: Sequence[Hashable]) -> Layout:
    degrees = False
    if isinstance(coordinates, pd.DataFrame):
        columns, degrees = _coordinate_columns(coordinates)
        coordinates = _by_label(coordinates, columns, labels)
    if isinstance(coordinates, Mapping):
        known = {str(key): point for key, point in coordinates.items()}
        missing = [
            label for label in labels if label not in coordinates and str(label) not in known
        ]
        if missing:
            raise InputError(f"No coordinates for the nodes {listing(missing)}.")
        coordinates = [coordinates.get(label, known.get(str(label))) for label in labels]
    try:
        points = np.array(coordinates, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.shape != (len(labels), 2):
        raise InputError(
            f"coordinates must hold two numbers for each of the {len(labels)} nodes: "
            "a table indexed by label, a dict from labels to (x, y), or an array."
        )
    unknown = [label for label, p in zip(labels, points, strict=True) if not np.isfinite(p).all()]
    if unknown:
        raise InputError(f"The coordinates of {listing(unknown)} are missing or infinite.")
    if degrees and np.abs(points[:, 1]).max() < 90:
        return Layout(points, 1 / np.cos(np.radians(points[:, 1].mean())))
    return Layout(points)


def _coordinate_columns(table: pd.DataFrame) -> tuple[list[Hashable], bool]:
    """Return the columns of x and y, and whether they are longitude and latitude."""
    for kind, names in enumerate(_AXIS_NAMES):
        found = [[c for c in table.columns if str(c).lower() in side] for side in names]
        if all(found):
            return [found[0][0], found[1][0]], kind == 0
    numeric = list(table.select_dtypes("number").columns)
    if len(numeric) != 2:
        raise InputError(
            f"Cannot tell which of the columns {listing(table.columns)} are the coordinates: "
            "call them x and y, or lon and lat."
        )
    return numeric, False


def _by_label(table: pd.DataFrame, columns: list[Hashable], labels: Sequence[Hashable]) -> Any:
    """Return the points by node, from the index or the column that names the most nodes.

    If nothing names them, they are returned in the order of the rows.
    """
    points, wanted = table[columns].to_numpy(), {str(label) for label in labels}
    others = [column for name, column in table.items() if name not in columns]
    numbered = list(table.index) == list(range(len(table)))
    keys = max(
        [*others, table.index] if numbered else [table.index, *others],
        key=lambda names: len(wanted & set(map(str, names))),
    )
    if numbered and not others and not wanted <= set(map(str, keys)):
        return points
    repeated = [key for key in keys[keys.duplicated()] if str(key) in wanted]
    if repeated:
        raise InputError(f"The coordinates list {listing(repeated)} more than once.")
    return dict(zip(keys, points, strict=True))


def _arrange(weights: FloatArray | BoolArray) -> FloatArray:
    """Lay out each connected part of the graph, and set the parts in rows, the largest first."""
    strengths = np.abs(np.asarray(weights, float))
    np.fill_diagonal(strengths, 0)
    count, component = csgraph.connected_components(strengths > 0, directed=False)
    groups = sorted((np.flatnonzero(component == k) for k in range(count)), key=len, reverse=True)
    parts = [_connected(strengths[np.ix_(nodes, nodes)]) for nodes in groups]
    boxes = np.array([np.ptp(part, axis=0) + 1 for part in parts])
    width = max(boxes[:, 0].max(), 1.15 * np.sqrt(boxes.prod(axis=1).sum()))
    points = np.empty((len(weights), 2))
    x, y, row_height = 0.0, 0.0, 0.0
    for nodes, part, box in zip(groups, parts, boxes, strict=True):
        if x and x + box[0] > width:
            x, y, row_height = 0.0, y - row_height, 0.0
        top_left = np.array([part[:, 0].min(), part[:, 1].max()])
        points[nodes] = part - top_left + [x, y]
        x += box[0]
        row_height = max(row_height, box[1])
    return points


def _connected(strengths: FloatArray) -> FloatArray:
    """Place the nodes of a connected graph, with its longest axis level and edges about 1 long.

    Distances on the page follow the shortest paths, along which a strong edge is short (Kamada and
    Kawai). That suits chains, grids and trees. In a graph with many triangles, forces then move the
    nodes. Unlike shortest paths they add up, so that a group with many strong edges contracts.
    """
    size = len(strengths)
    if size <= 2:
        return np.column_stack([np.arange(size), np.zeros(size)])
    # The yardstick is a typical node's strongest edge, which one huge weight cannot move.
    relative = np.minimum(strengths / np.median(strengths.max(axis=1)), _STRONGEST)
    relative = np.where(strengths > 0, np.maximum(relative, _WEAKEST), 0)
    lengths = csr_matrix(relative).power(-0.5)
    distances = csgraph.shortest_path(lengths, directed=False)
    # The jitter parts nodes that have the same neighbours.
    jitter = np.random.default_rng(0).normal(scale=0.05, size=(size, 2))
    points: FloatArray = _classical_scaling(distances) + jitter
    if size <= _REFINED_NODES:
        points = _least_stress(points, distances)
        if _share_in_triangles(strengths > 0) >= _CLUSTERED:
            points = _make_room(_balance_forces(points, relative**2))
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    return points / _mean_length(points, relative)


def _share_in_triangles(edges: BoolArray) -> float:
    common_neighbours = edges.astype(float) @ edges
    return float(np.mean(common_neighbours[edges] > 0))


def _mean_length(points: FloatArray, strengths: FloatArray) -> float:
    first, second = np.nonzero(strengths)
    lengths = np.linalg.norm(points[first] - points[second], axis=1)
    return float(np.average(lengths, weights=strengths[first, second]))


def _balance_forces(points: FloatArray, springs: FloatArray) -> FloatArray:
    """Return a nearby equilibrium, in which springs along the edges resist a repulsion.

    At a distance d, two nodes repel with the force 1/d, and a spring of stiffness k pulls with kd.
    """

    def energy(flat: FloatArray) -> tuple[float, FloatArray]:
        places = flat.reshape(-1, 2)
        apart = squareform(pdist(places)) + np.eye(len(places))
        total = np.sum(springs * apart**2 / 2 - np.log(apart)) / 2
        pull = springs - apart**-2
        gradient = pull.sum(axis=1, keepdims=True) * places - pull @ places
        return total, gradient.ravel()

    # The start has the size at which the two forces balance overall.
    apart = pdist(points)
    start = points * np.sqrt(len(apart) / np.sum(squareform(springs, checks=False) * apart**2))
    found = minimize(energy, start.ravel(), jac=True, method="L-BFGS-B", options={"maxiter": 500})
    return found.x.reshape(-1, 2)


def _make_room(points: FloatArray) -> FloatArray:
    """Push apart the nodes that the forces have drawn too close together."""
    least = _ROOM * pdist(points).max() / np.sqrt(len(points))
    for _ in range(_PUSHES):
        apart = squareform(pdist(points)) + least * np.eye(len(points))
        push = np.maximum(least / apart - 1, 0) / 4
        points = points + push.sum(axis=1, keepdims=True) * points - push @ points
    return points


def _classical_scaling(distances: FloatArray) -> FloatArray:
    squares = distances**2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(-squares / 2)
    leading = [-1, -2]
    return vectors[:, leading] * np.sqrt(np.abs(values[leading]))


def _least_stress(points: FloatArray, distances: FloatArray) -> FloatArray:
    nodes = range(len(points))
    found = nx.kamada_kawai_layout(
        nx.empty_graph(len(points)),
        dist={node: dict(enumerate(distances[node])) for node in nodes},
        pos=dict(enumerate(points)),
    )
    return np.array([found[node] for node in nodes])
