"""Graphs to simulate on."""

import math
from typing import Any, Literal

import networkx as nx
import numpy as np
import pandas as pd

from eigengraph._utils.errors import InputError
from eigengraph._utils.options import as_generator, as_integer, as_number, check_choice
from eigengraph.graphs.nodes import labelled_matrix, weights_and_labels
from eigengraph.graphs.supports import pairs_of, to_matrix

KINDS = ("kite", "g2", "erdos-renyi", "regular", "small-world", "grid", "tree")

# The paper's G₂: each node's later neighbours, counted from 0.
_G2 = {
    0: (1, 5), 1: (2, 6), 2: (3, 7, 10), 3: (4, 8), 4: (8,), 5: (6, 9), 6: (7, 10), 7: (8, 11),
    8: (11,), 9: (10, 12), 10: (11, 13), 11: (13,), 12: (13, 14), 13: (14,),
}  # fmt: skip
_SIZES = {"kite": 5, "g2": 15, "grid": 16}
_OPTIONS = {
    "erdos-renyi": ("density", "degree"),
    "regular": ("degree",),
    "small-world": ("degree", "rewiring"),
}


def graph(
    kind: Any,
    size: Any = None,
    *,
    degree: float | None = None,
    density: float | None = None,
    rewiring: float | None = None,
    weights: Literal["uniform", "signed"] | None = None,
    norm: Literal["spectral", "frobenius"] | None = "spectral",
    seed: Any = None,
) -> pd.DataFrame:
    """Build the weighted adjacency matrix W of a graph.

    Parameters
    ----------
    kind
        "kite", "g2" (the paper's G₂), "erdos-renyi", "regular", "small-world", "grid" or "tree",
        whose nodes are 0, 1, …; or a networkx graph, a list of pairs or a square matrix.
    size
        The number of nodes: by default 5 for the kite, 16 for the grid and 20 for a random graph.
        A grid also takes (rows, columns).
    degree
        The mean degree of an Erdős-Rényi, regular or small-world graph; by default 4.
    density
        For Erdős-Rényi, instead of `degree`: the probability of each edge.
    rewiring
        For the small world: the probability that an edge of the ring is moved; by default 0.1.
    weights
        None keeps the graph's own, which are equal for the named kinds. "uniform" draws them
        between 0.5 and 1.5, and "signed" gives those random signs.
    norm
        The norm of W that is then set to 1: "spectral", "frobenius" (as in the paper) or None.
    seed
        A whole number or a NumPy generator.

    Returns
    -------
    pandas.DataFrame
        The symmetric N × N matrix W, with the nodes as its index and columns.

    References
    ----------
    De Castro, Espinasse and Rochet, "Reconstructing Undirected Graphs from Eigenspaces".

    Examples
    --------
    >>> import eigengraph as eg
    >>> eg.simulate.graph("kite", 4, norm=None)
         0    1    2    3
    0  0.0  1.0  0.0  0.0
    1  1.0  0.0  1.0  1.0
    2  0.0  1.0  0.0  1.0
    3  0.0  1.0  1.0  0.0
    >>> eg.simulate.graph("erdos-renyi", 30, degree=3, weights="signed", seed=0).shape
    (30, 30)
    """
    rng = as_generator(seed)
    options = {"degree": degree, "density": density, "rewiring": rewiring}
    named = isinstance(kind, str)
    if named:
        check_choice(kind, "The kind of graph", KINDS)
    accepted = _OPTIONS.get(kind, ()) if named else ()
    for name, value in options.items():
        if value is not None and name not in accepted:
            takers = ", ".join(repr(key) for key, names in _OPTIONS.items() if name in names)
            raise InputError(f"{name} applies only to {takers}.")
    if named:
        built = _named(kind, size, options, int(rng.integers(2**31)))
        matrix, labels = weights_and_labels(built, range(len(built)))
    elif size is None:
        matrix, labels = weights_and_labels(kind, pattern_suffices=weights is not None)
    else:
        raise InputError("size applies only to a named kind of graph.")

    if weights is not None:
        check_choice(weights, "weights", ("uniform", "signed"))
        pairs = pairs_of(matrix != 0)
        values = rng.uniform(0.5, 1.5, len(pairs))
        if weights == "signed":
            values *= rng.choice([-1, 1], len(pairs))
        matrix = to_matrix(pairs, values, len(labels))
    if norm is not None:
        check_choice(norm, "norm", ("spectral", "frobenius"))
        if matrix.any():
            spectrum = np.linalg.eigvalsh(matrix)
            matrix = matrix / np.linalg.norm(spectrum, np.inf if norm == "spectral" else 2)
    return labelled_matrix(matrix, labels)


def _named(kind: str, size: Any, options: dict[str, Any], seed: int) -> nx.Graph:
    size = _SIZES.get(kind, 20) if size is None else size
    if kind == "grid":
        return nx.convert_node_labels_to_integers(nx.grid_2d_graph(*_grid_shape(size)))
    size = as_integer(size, "size", 3)
    if kind == "kite":
        return nx.Graph([*nx.path_graph(size).edges, (size - 3, size - 1)])
    if kind == "g2":
        if size != _SIZES[kind]:
            raise InputError(f"The paper's G₂ has 15 nodes, not {size}.")
        return nx.from_dict_of_lists(_G2)
    if kind == "tree":
        code = np.random.default_rng(seed).integers(size, size=size - 2)
        return nx.from_prufer_sequence(code.tolist())

    if options["density"] is not None:
        if options["degree"] is not None:
            raise InputError("Give either density or degree, not both.")
        return nx.gnp_random_graph(size, as_number(options["density"], "density", 0, 1), seed)
    degree = as_number(4 if options["degree"] is None else options["degree"], "degree", 0, size - 1)
    if kind == "erdos-renyi":
        return nx.gnp_random_graph(size, degree / (size - 1), seed)
    degree = as_integer(degree, "degree", 1)
    if kind == "regular":
        if degree * size % 2:
            raise InputError(f"No graph has {size} nodes of degree {degree}: one must be even.")
        return nx.random_regular_graph(degree, size, seed)
    if degree % 2:
        raise InputError(f"The degree of a small world must be even, not {degree}.")
    rewiring = 0.1 if options["rewiring"] is None else options["rewiring"]
    return nx.watts_strogatz_graph(size, degree, as_number(rewiring, "rewiring", 0, 1), seed)


def _grid_shape(size: Any) -> list[int]:
    if np.shape(size) == (2,):
        return [as_integer(side, "Each side of the grid", 1) for side in size]
    size = as_integer(size, "size", 4)
    if math.isqrt(size) ** 2 != size:
        raise InputError(f"{size} nodes make no square grid: give size=(rows, columns).")
    return [math.isqrt(size)] * 2
