"""Starting points for the efficient commutator, whose criterion has many local minima."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import nnls

from eigengraph._utils.algebra import ConstrainedSystem
from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray, spectral
from eigengraph._utils.pairs import triangle
from eigengraph.graphs.normalization import trace_constraint
from eigengraph.graphs.priors import relevance
from eigengraph.graphs.supports import entries, multiplicity, to_matrix
from eigengraph.observations.base import Observations

#: The softness of each pass of a refinement. It blurs close eigenvalues and small weights at first.
_SOFTNESS = np.geomspace(0.3, 0.01, 12)
#: A direct start holds the entries with this share of the strongest at their weaker end.
_PROMINENT = 0.25
#: A weight under this share of the largest has died out.
_VANISHED = 1e-3
#: Eigenvalues are raised to this share of the largest, so that they have a logarithm.
_LEAST_LEVEL = 0.02
#: Non-negative least squares is too slow for a start on more pairs than this.
_MOST_COVERED_PAIRS = 800
#: A start is refined on so many of its largest weights for each node, as the cost is their cube.
_MOST_FOR_EACH_NODE = 7


class Linearised:
    """The weighted commutator in K̂'s own eigenbasis, where it is linear in the weights.

    There [K̂, A] has the entries (μₐ − μ_b) uₐᵀAu_b. Their variances depend on the eigenvalues of
    W, which are taken from the last estimate.
    """

    def __init__(self, observations: Observations, pairs: IntArray) -> None:
        self.observations, self.pairs = observations, pairs
        self._levels, self._vectors = np.linalg.eigh(observations.operator)
        a, b = triangle(observations.size)
        self._a, self._b = a, b = a[a != b], b[a != b]
        left, right = self._vectors[pairs[:, 0]], self._vectors[pairs[:, 1]]
        self._count = multiplicity(pairs)
        self._diagonals = left * right * self._count[:, None]
        variance = observations.working_variance(self._vectors)[a, b] / observations.nobs
        self._design = left[:, a] * right[:, b] + right[:, a] * left[:, b]
        self._design *= (self._levels[a] - self._levels[b]) / np.sqrt(variance)
        self._design *= self._count[:, None] / 2
        self._loops = pairs[:, 0] == pairs[:, 1]

    def _gram(self, weights: FloatArray | None, softness: float = 0.0) -> FloatArray:
        """Return the Gram matrix of the commutator, in χ² units, on the support of `weights` (m,).

        Each entry is divided by the gap between two eigenvalues of that W, which `softness` keeps
        off zero. Without weights, all gaps count alike.
        """
        if weights is None:
            return self._design @ self._design.T
        values = weights @ self._diagonals
        gaps = (values[self._a] - values[self._b]) ** 2
        design = self._design[weights != 0] / np.sqrt(gaps + softness * gaps.mean() + 1e-300)
        return design @ design.T

    def starts(self, penalty: float, kept: BoolArray) -> Iterator[FloatArray]:
        """Sparse matrices, mostly positive, that hold the pairs which are `kept`."""
        size, edges = self.observations.size, ~self._loops
        # K̂ itself and its logarithm are near W, up to a multiple of I, if f is near linear or exp.
        logs = np.log(np.maximum(self._levels, _LEAST_LEVEL * np.abs(self._levels).max()))
        direct = [self._centred(values) for values in (self._levels, logs)]
        dense = [weights for weights in (*direct, *self._commuting()) if weights.any()]
        sparse = [self._refined(weights, penalty, kept) for weights in dense]
        for weights in direct:
            prominent = relevance(self.pairs, weights, edges, size)
            sparse.append(np.where(kept | (np.abs(prominent) >= _PROMINENT), weights, 0))
        for weights in sparse:
            yield to_matrix(self.pairs, weights if weights[edges].sum() >= 0 else -weights, size)

    def _commuting(self) -> Iterator[FloatArray]:
        """Dense estimates of least commutator, each of which fails in its own way."""
        size, count = self.observations.size, len(self.pairs)
        gram, trace = self._gram(None), trace_constraint(self.pairs, size)
        if count - len(trace) <= size * (size - 1) // 2 + 1:
            root = np.sqrt(self._count)
            shift = sum(np.outer(row, row) for row in trace)
            vectors = np.linalg.eigh(gram / np.outer(root, root) + np.trace(gram) * shift)[1]
            yield vectors[:, 0] / root
        if not self._loops.any() and count <= _MOST_COVERED_PAIRS:
            yield self._covering(gram)

    def _covering(self, gram: FloatArray) -> FloatArray:
        """The least commutator with weights ≥ 0 that sum to at least 1 at every node.

        This is the one start that cannot collapse onto a few nodes.
        """
        count = len(self.pairs)
        incidence = (np.unique(self.pairs)[:, None, None] == self.pairs).any(axis=2).astype(float)
        nodes = len(incidence)
        root = np.linalg.cholesky(gram / (np.trace(gram) / count or 1) + 1e-10 * np.eye(count)).T
        system = np.block([[root, np.zeros((count, nodes))], [incidence, -np.eye(nodes)]])
        target = np.concatenate([np.zeros(count), np.ones(nodes)])
        return nnls(system, target, maxiter=50 * count)[0][:count]

    def _centred(self, values: FloatArray) -> FloatArray:
        weights = entries(spectral(self._vectors, values), self.pairs)
        if self._loops.any():
            weights[self._loops] -= weights[self._loops].mean()
        return weights

    def _refined(self, weights: FloatArray, penalty: float, kept: BoolArray) -> FloatArray:
        """Reweight and refit again and again, under a ridge that tends to `penalty` an edge.

        The ridge on each weight is the inverse of its last square, so small weights die out. Those
        that are `kept` bear no ridge.
        """
        size = self.observations.size
        least = np.sort(np.abs(weights))[-_MOST_FOR_EACH_NODE * size :][0]
        weights = np.where(kept | (np.abs(weights) >= least), weights, 0)
        weights = np.where(kept & (weights == 0), _VANISHED * np.abs(weights).max(), weights)
        for softness in _SOFTNESS:
            alive = weights != 0
            current = weights[alive] / np.sqrt(self._count @ weights**2)
            weights = np.zeros(len(alive))
            weights[alive] = current
            gram = self._gram(weights, softness)
            blur = 0.1 * softness * np.abs(current).max()
            ridge = penalty / (current**2 + blur**2) / 4
            gram[np.diag_indices(len(gram))] += np.where(kept[alive], 0, ridge)
            rows = [current * self._count[alive], *trace_constraint(self.pairs[alive], size)]
            weights[alive] = ConstrainedSystem(gram, np.array(rows)).minimiser()
            weights[
                ~kept & (np.abs(weights) < _VANISHED * np.abs(weights[~kept]).max(initial=0))
            ] = 0
        return weights
