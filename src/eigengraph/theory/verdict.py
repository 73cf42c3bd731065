"""Whether the eigenvectors of W determine it."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import BoolArray, FloatArray, blas_threads, spectral
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.options import check_choice
from eigengraph.graphs.functions import link_values
from eigengraph.graphs.nodes import labelled_matrix, weights_and_labels
from eigengraph.graphs.supports import allowed_mask, allowed_pairs, pairs_of
from eigengraph.theory import rank as solver
from eigengraph.theory import reasons
from eigengraph.theory.signal import signal_strength

MAX_NODES = 1000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Identifiability:
    """The verdict on a graph. Print it for the explanation.

    Attributes
    ----------
    identifiable
        Whether the multiples of W are the only solutions: symmetric matrices that commute with W
        and vanish on the forbidden set.
    weights
        "generic" for the exact verdict on the support, "given" for the numerical one on `matrix`.
    dimension, commutant_dimension
        The dimension of the solutions, and what it would be if nothing were forbidden.
    matrix
        W, as it was given.
    witness
        If not identifiable: a solution for `matrix` that is orthogonal to it, of unit norm.
    conditions
        The paper's "invertible_subgraphs" (necessary), "nested_sequence" and "spanning_kite"
        (sufficient), each True, False or None for unknown. They concern the support, and are
        empty below 4 nodes or if a self-loop is allowed.
    reasons, remedy
        The explanation, and what can still recover a graph that is not identifiable.
    c0_bounds
        With a `link`: a lower and an upper bound on `c0`.
    """

    identifiable: bool
    weights: Literal["generic", "given"]
    dimension: int
    commutant_dimension: int
    matrix: pd.DataFrame
    witness: pd.DataFrame | None
    conditions: Mapping[str, bool | None]
    reasons: tuple[str, ...]
    remedy: str | None
    c0_bounds: tuple[float, float] | None

    @property
    def c0(self) -> float | None:
        """The paper's signal strength c₀: how far K is from commuting with any rival support.

        Returns
        -------
        float or None
            None without a `link`, or if only the bounds `c0_bounds` are known.

        References
        ----------
        De Castro, Espinasse and Rochet, "Reconstructing Undirected Graphs from Eigenspaces".

        Examples
        --------
        >>> import eigengraph as eg
        >>> kite = eg.simulate.graph("kite", norm="frobenius")
        >>> round(eg.identifiability(kite, link="heat").c0, 2)
        0.12
        """
        if self.c0_bounds is None or self.c0_bounds[0] != self.c0_bounds[1]:
            return None
        return self.c0_bounds[0]

    def to_frame(self) -> pd.DataFrame:
        """Return the verdict as a table.

        Returns
        -------
        pandas.DataFrame
            One row, with the verdict, the conditions, the bounds on c₀ and the explanation.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.identifiability(eg.simulate.graph("kite")).to_frame()
        >>> table[["nodes", "edges", "identifiable", "spanning_kite"]]
           nodes  edges  identifiable  spanning_kite
        0      5      5          True           True
        """
        lower, upper = self.c0_bounds or (np.nan, np.nan)
        row = {
            "nodes": len(self.matrix),
            "edges": len(pairs_of(self.matrix.to_numpy() != 0)),
            "weights": self.weights,
            "identifiable": self.identifiable,
            "dimension": self.dimension,
            "commutant_dimension": self.commutant_dimension,
            **{name: self.conditions.get(name) for name in reasons.CONDITIONS},
            "c0_lower": lower,
            "c0_upper": upper,
            "reasons": " ".join(self.reasons),
            "remedy": self.remedy,
        }
        return pd.DataFrame([row])

    def __bool__(self) -> bool:
        return self.identifiable

    def __repr__(self) -> str:
        row = self.to_frame().iloc[0]
        how = "exact, for almost all" if self.weights == "generic" else "numerical, for the given"
        lines = [
            f"{'Identifiable' if self else 'Not identifiable'} ({how} weights): "
            f"{row['nodes']} nodes, {row['edges']} edges.",
            f"The solutions have dimension {self.dimension}, within a commutant of dimension "
            f"{self.commutant_dimension}.",
            *(f"- {reason}" for reason in self.reasons),
        ]
        if self.c0 is not None:
            lines.append(f"Signal strength: c₀ = {self.c0:.4g}.")
        elif self.c0_bounds is not None:
            span = "{:.4g} ≤ c₀ ≤ {:.4g}".format(*self.c0_bounds)
            lines.append(f"Signal strength: {span} (bounds: the exact search is too large).")
        lines += [self.remedy] if self.remedy else []
        return "\n".join(
            textwrap.fill(line, 88, subsequent_indent="  " * line.startswith("-")) for line in lines
        )


def identifiability(
    graph: Any,
    *,
    forbidden: Any = None,
    self_loops: Any = False,
    nodes: Any = None,
    weights: Literal["generic", "given"] = "generic",
    link: Any = None,
) -> Identifiability:
    """Decide whether W is determined, up to scale, by its eigenspaces and the forbidden set.

    Parameters
    ----------
    graph
        A list of pairs, a square matrix, a networkx graph or results, on at most 1000 nodes.
    forbidden, self_loops
        As in `reconstruct`. By default just the diagonal is forbidden.
    nodes
        All the labels, where a list of pairs leaves out isolated nodes.
    weights
        "generic" gives the exact verdict that holds for almost all weights on the support.
        "given" gives a numerical one for the graph's own weights: equal weights, say, can fail
        on an identifiable support.
    link
        f, to get the signal strength c₀ of K = f(W) at the graph's own weights: a function, a power
        or its name, as in `simulate.gaussian`. It is exact up to 21 allowed pairs, and bounded up
        to 2000.

    Returns
    -------
    Identifiability
        The verdict as `identifiable`, with its reasons, and a second solution if there is one.
        Print it for the explanation.

    References
    ----------
    De Castro, Espinasse and Rochet, "Reconstructing Undirected Graphs from Eigenspaces".

    Examples
    --------
    >>> import eigengraph as eg
    >>> eg.identifiability(eg.simulate.graph("kite")).identifiable
    True
    >>> chain = eg.identifiability([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)])
    >>> chain.identifiable, chain.dimension
    (False, 3)
    """
    check_choice(weights, "weights", ("generic", "given"))
    pattern_suffices = weights == "generic" and link is None
    matrix, labels = weights_and_labels(graph, nodes, pattern_suffices=pattern_suffices)
    if len(labels) > MAX_NODES:
        raise SizeLimitError(f"The graph has {len(labels)} nodes, and the limit is {MAX_NODES}.")
    support = matrix != 0
    allowed = allowed_mask(labels, forbidden, self_loops)
    allowed_pairs(matrix, allowed, labels, "the graph")  # raises if an edge is forbidden

    with blas_threads(len(labels)):
        bounds = None if link is None else _signal(matrix, allowed, link)
        dimension = solver.generic_dimension(support, allowed)
        commutant = solver.generic_commutant(support)
        generic = bool(dimension == 1 and support.any())
        conditions, sentences = reasons.paper_conditions(support, allowed, generic)
        try:
            numerical = solver.numerical_solutions(matrix, allowed)
        except SizeLimitError:
            if weights == "given":
                raise
            numerical = None
            sentences.append("The given weights were not examined: their commutant is too large.")
        if numerical is not None and generic and numerical.dimension > 1:
            why = " (eigenvalues repeat)" if numerical.commutant > commutant else ""
            sentences.append(
                "The support is identifiable for almost all weights, but numerically not for the "
                f"given ones{why}: their solutions have dimension {numerical.dimension}."
            )
        if numerical is not None and weights == "given":
            dimension, commutant = numerical.dimension, numerical.commutant

        identifiable = bool(dimension == 1 and support.any())
        remedy = None
        if not support.any():
            sentences.append("The graph has no edges, so every matrix commutes with W = 0.")
        elif not identifiable:
            sentences = reasons.causes(support, allowed, commutant, labels) + sentences
            alone = numerical is None or solver.numerical_solutions(matrix, support).dimension == 1
            remedy = reasons.remedy(support, alone)

    witness = None if identifiable or numerical is None else numerical.witness
    return Identifiability(
        identifiable=identifiable,
        weights=weights,
        dimension=dimension,
        commutant_dimension=commutant,
        matrix=labelled_matrix(matrix, labels),
        witness=None if witness is None else labelled_matrix(witness, labels),
        conditions=conditions,
        reasons=tuple(sentences),
        remedy=remedy,
        c0_bounds=bounds,
    )


def _signal(matrix: FloatArray, allowed: BoolArray, link: Any) -> tuple[float, float]:
    if not matrix.any():
        raise InputError("A graph without edges has no signal strength.")
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return signal_strength(spectral(vectors, link_values(link, eigenvalues)), matrix != 0, allowed)
