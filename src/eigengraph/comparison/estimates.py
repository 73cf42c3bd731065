"""What a method in a comparison reads, and what it answers."""

from dataclasses import dataclass

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph.graphs.supports import to_matrix
from eigengraph.observations.base import Observations
from eigengraph.results.results import Results


@dataclass(frozen=True, eq=False)
class GraphEstimate:
    """One method's graph. Every matrix is symmetric, N × N, in the order of the labels.

    Attributes
    ----------
    edges
        The chosen pairs.
    weights
        The estimate of W up to scale, if the method has one.
    ranking
        The evidence for each pair, larger being stronger, if the method has a measure of its own.
    results
        The full results, for our methods.
    backend
        What ran: "python", "rpy2" or "Rscript".
    seconds
        The method's own time, if it can tell that apart from loading its software.
    version
        The software that ran, with its version; None for a user's function.
    """

    edges: BoolArray
    weights: FloatArray | None = None
    ranking: FloatArray | None = None
    results: Results | None = None
    backend: str = "python"
    seconds: float | None = None
    version: str | None = None

    @classmethod
    def from_results(cls, results: Results) -> "GraphEstimate":
        size = len(results.labels)
        weights = to_matrix(results.pairs, results.weights, size)
        return cls(to_matrix(results.pairs, True, size), weights, results=results)

    def pair_ranking(self) -> FloatArray | None:
        """Return the evidence for each pair, or None if the method has no measure of it.

        Our methods rank an edge by |τ|, and an absent pair by its score statistic (0 where it has
        none). The scores can cost more than the fit, so they are computed only here.
        """
        if self.ranking is not None or self.results is None or self.results.problem is not None:
            return self.ranking
        try:
            absent = self.results.absent_scores
        except SizeLimitError:
            absent = None
        tau = to_matrix(self.results.pairs, self.results.tvalues, len(self.edges))
        return np.nan_to_num(np.abs(np.where(self.edges, tau, 0 if absent is None else absent)))


def rows_for(peer: str, observations: Observations) -> FloatArray:
    """Return the prepared table, for a peer that reads rows."""
    rows = getattr(observations, "rows", None)
    if rows is None:
        raise InputError(
            f"{peer} needs a table of complete, equally weighted rows whose covariance is K; "
            f"these data, {observations!r}, have none."
        )
    return rows
