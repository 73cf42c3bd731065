"""The part of a large graph that a picture can show."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph.graphs.groups import node_groups
from eigengraph.graphs.supports import positions, to_matrix
from eigengraph.output.record import Record

#: A graph is drawn whole up to so many nodes, without and with coordinates.
_MOST_LAID_OUT, _MOST_PLACED = 1000, 5000
#: Of a larger one so many nodes are drawn, which can all be named, and so many around each centre.
_DRAWN, _AROUND_EACH = 80, 20


@dataclass(frozen=True, eq=False)
class Part:
    """The nodes of `results` at the rising `places`, with a `title` unless they are all."""

    results: Record
    places: IntArray
    title: str | None = None

    @classmethod
    def of(cls, results: Record, nodes: Any, placed: bool) -> "Part":
        """Return the part around the `nodes` that a user names, or else the default part."""
        size, pairs = len(results.labels), results.pairs
        if nodes is None and size <= (_MOST_PLACED if placed else _MOST_LAID_OUT):
            return cls(results, np.arange(size))
        if nodes is None:
            places = _around_the_strongest(results)
            why = "those around the strongest; choose others with the option nodes"
        else:
            named = [nodes] if isinstance(nodes, str) or not np.iterable(nodes) else nodes
            chosen = positions(named, results.labels, "nodes")
            places = np.union1d(chosen, pairs[np.isin(pairs, chosen).any(axis=1)])
            why = "those chosen, and their neighbours"
        return cls(results, places, f"{len(places)} of {size} nodes: {why}")

    @property
    def labels(self) -> list[Hashable]:
        return [self.results.labels[k] for k in self.places]

    def matrix(self, values: FloatArray) -> FloatArray:
        """Return the matrix of this part, given a value for each edge of the whole graph."""
        inside = np.isin(self.results.pairs, self.places).all(axis=1)
        pairs = np.searchsorted(self.places, self.results.pairs[inside])
        return to_matrix(pairs, values[inside], len(self.places))

    def coordinates(self, coordinates: Any) -> Any:
        """Return the coordinates of this part, given those of all nodes."""
        in_order = isinstance(coordinates, np.ndarray | list | tuple)
        if in_order and len(coordinates) == len(self.results.labels):
            return [coordinates[k] for k in self.places]
        return coordinates

    def groups(self, groups: Any) -> Any:
        """Return the nodes of each group within this part, given the groups of all nodes."""
        if groups is None or self.title is None:
            return groups
        labels = self.results.labels
        inside = {
            name: [labels[k] for k in np.intersect1d(members, self.places)]
            for name, members in node_groups(groups, labels).items()
        }
        return {name: members for name, members in inside.items() if members} or None


def _around_the_strongest(results: Record) -> IntArray:
    """Return the nodes nearest to the strongest one, then to the strongest of the rest, and on."""
    size = len(results.labels)
    graph = sparse.csr_matrix((np.abs(results.weights), results.pairs.T), (size, size))
    strengths = np.bincount(results.pairs.ravel(), np.repeat(np.abs(results.weights), 2), size)
    drawn: dict[int, None] = {}
    for centre in np.argsort(-strengths, kind="stable"):
        if len(drawn) >= _DRAWN:
            break
        if centre not in drawn:
            nearest = breadth_first_order(graph, centre, directed=False)[0]
            drawn |= dict.fromkeys(nearest[:_AROUND_EACH].tolist())
    return np.sort(list(drawn))
