"""Communities of a weighted graph, and how far two partitions agree.

A partition is an array with the number of each node's community, from 1. A node without edges is
in none, and has the number 0.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph.account.steps import Step
from eigengraph.account.works import BLONDEL, Work
from eigengraph.graphs.supports import Labels

#: One run of Louvain's method can stop at a poor local maximum, so the best of so many is kept.
_RUNS = 10
#: Weights are counted in so many parts of the largest. Sums of whole numbers are exact, so that
#: rounding error cannot decide between two equally good moves.
_PARTS = 1_000_000


@dataclass(frozen=True)
class FoundCommunities(Step):
    """Communities were sought by Louvain's method."""

    count: int
    modularity: float
    unassigned: int
    runs: int
    seed: int

    def describe(self) -> str:
        method = (
            f"Communities were found by the Louvain method ({BLONDEL}) on the absolute weights, "
            f"keeping the greatest modularity of {self.runs} runs (seed {self.seed})."
        )
        if not self.count:
            return f"{method} There were none, as no two nodes were joined."
        found = "1 community" if self.count == 1 else f"{self.count} communities"
        alone = f"; {self.unassigned} node(s) without edges were in none" if self.unassigned else ""
        return f"{method} That gave {found}, with a modularity of {self.modularity:.2f}{alone}."

    def cites(self) -> tuple[Work, ...]:
        return (BLONDEL,)


def find_communities(
    pairs: IntArray, weights: FloatArray, labels: Labels, seed: int
) -> tuple[IntArray, FoundCommunities]:
    """Return the partition of greatest modularity that Louvain's method finds, and its record.

    `pairs` (m, 2) are the edges and `weights` (m,) their weights, of which only the sizes count.
    Self-loops are ignored. The largest community has the number 1.
    """
    import networkx as nx

    if not np.isfinite(weights).all():
        raise InputError("Communities need finite weights, and some of these are missing.")
    partition = np.zeros(len(labels), np.intp)
    counted = (pairs[:, 0] != pairs[:, 1]) & (weights != 0)
    if not counted.any():
        return partition, FoundCommunities(0, 0.0, len(labels), _RUNS, seed)
    pairs, sizes = pairs[counted], np.abs(weights[counted])
    sizes = np.rint(_PARTS * sizes / sizes.max()).clip(1).astype(np.int64)

    order = _intrinsic_order(pairs, sizes, labels)
    ranks = np.zeros(len(labels), np.intp)
    ranks[order] = np.arange(len(order))
    edges = np.column_stack([np.sort(ranks[pairs], axis=1), sizes])
    graph = nx.empty_graph(len(order))
    graph.add_weighted_edges_from(sorted(edges.tolist()))

    seeds = np.random.default_rng(seed).integers(2**31, size=_RUNS).tolist()
    runs = [nx.community.louvain_communities(graph, seed=each) for each in seeds]
    modularities = np.round([nx.community.modularity(graph, run) for run in runs], 12)
    best = runs[modularities.argmax()]
    for number, members in enumerate(sorted(best, key=lambda set_: (-len(set_), min(set_))), 1):
        partition[order[list(members)]] = number
    unassigned = len(labels) - len(order)
    return partition, FoundCommunities(
        len(best), float(modularities.max()), unassigned, _RUNS, seed
    )


def _intrinsic_order(pairs: IntArray, sizes: IntArray, labels: Labels) -> IntArray:
    """Return the nodes that have edges, in an order that does not depend on that of the columns.

    The strongest come first. Equally strong nodes are told apart by the weights around them, and
    only where those are alike too by their labels.
    """
    import networkx as nx

    graph = nx.Graph()
    graph.add_weighted_edges_from(np.column_stack([pairs, sizes]).tolist())
    strengths = dict(graph.degree(weight="weight"))
    surroundings = nx.weisfeiler_lehman_subgraph_hashes(graph, edge_attr="weight")
    return np.array(sorted(graph, key=lambda k: (-strengths[k], surroundings[k], str(labels[k]))))


def staying_nodes(reference: IntArray, other: IntArray) -> BoolArray:
    """Return which nodes of the `reference` partition are in the same community in the `other`.

    The communities are matched one to one, so that as many nodes as possible stay.
    """
    from scipy.optimize import linear_sum_assignment

    shared = np.zeros((reference.max() + 1, other.max() + 1))
    np.add.at(shared, (reference, other), 1)
    rows, columns = linear_sum_assignment(shared[1:, 1:], maximize=True)
    counterparts = np.full(len(shared), -1)
    counterparts[rows + 1] = columns + 1
    return counterparts[reference] == other


def as_series(partition: IntArray, labels: Labels) -> pd.Series:
    """Return a partition by node, with a missing value for a node that is in no community."""
    nodes = pd.Index(labels, tupleize_cols=False, name="node")
    return pd.Series(partition, nodes, "Int64", "community").mask(partition == 0)
