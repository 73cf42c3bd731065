"""The block of hidden factors: the L in K = D f(W) D + LL′.

Given the other parameters, the best L is known in closed form. Whiten K̂ by D f(W) D; the factors
are then its leading principal components (Tipping and Bishop 1999). So L is profiled out, and
scoring sees only the part of K̂ that is orthogonal to those components.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import eigh

from eigengraph._utils.arrays import FloatArray, correlations_of, spectral
from eigengraph.estimation.selection.linearisation import Derivatives


@dataclass(frozen=True)
class Factors:
    """`count` factors; once profiled, with their whitened `directions` and `variances`."""

    count: int = 0
    directions: FloatArray | None = None
    variances: FloatArray = field(default_factory=lambda: np.ones(0))

    def __len__(self) -> int:
        return 0

    def moved(self, step: FloatArray) -> "Factors":
        return self

    def derivatives(self, eigenvalues: FloatArray, logs: FloatArray) -> Derivatives:
        return Derivatives([], np.zeros((0, len(logs))))

    def n_parameters(self, size: int) -> int:
        """Return the number of loadings, less those that a rotation can set to zero."""
        return size * self.count - self.count * (self.count - 1) // 2

    def profiled(self, white: FloatArray) -> tuple["Factors", float, FloatArray]:
        """Return the best factors for a whitened K̂, the level of the rest, and the residuals."""
        size = len(white)
        if not self.count:
            level = float(np.trace(white) / size)
            return self, level, white / level - np.eye(size)
        values, directions = eigh(white, subset_by_index=(size - self.count, size - 1))
        level = float((np.trace(white) - values.sum()) / (size - self.count))
        residual = (white - spectral(directions, values - level)) / level - np.eye(size)
        return Factors(self.count, directions[:, ::-1], values[::-1] / level), level, residual

    def loadings(self, root: FloatArray) -> FloatArray:
        """Return L, given the R with D f(W) D = RR′ that whitened K̂. Its columns sum to ≥ 0."""
        assert self.directions is not None
        loadings = root @ self.directions * np.sqrt(np.maximum(self.variances - 1, 0))
        standardised = loadings / np.linalg.norm(root, axis=1, keepdims=True)
        return loadings * np.where(standardised.sum(axis=0) < 0, -1, 1)


def most_factors(size: int) -> int:
    """Return the most factors that N nodes can bear beside a graph: a quarter of N, up to 10."""
    return min(size // 4, 10)


def deflated(operator: FloatArray, count: int) -> FloatArray:
    """Return K̂ with its `count` largest principal components lowered to the next one."""
    scale = np.sqrt(np.diag(operator))
    values, vectors = np.linalg.eigh(correlations_of(operator))
    return spectral(vectors, np.minimum(values, values[-count - 1])) * np.outer(scale, scale)
