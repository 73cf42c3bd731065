"""The block of hidden factors: the L in K = D f(W) D + LL′, and the level of a composition.

Given the other parameters, the best L is known in closed form. Whiten K̂ by D f(W) D; the factors
are then its leading principal components (Tipping and Bishop 1999). So L is profiled out, and
scoring sees only the part of K̂ that is orthogonal to those components. The likelihood of log-ratios
leaves out the blind directions in the same way.

Along either kind of direction D f(W) D could shrink to nothing (a Heywood case). So the deviance
gains the mean over the columns of C (D f(W) D)⁻¹, for their variances C given all other columns.
That is about 1, and moves no estimate, unless a column is all but explained by what is hidden.
"""

from dataclasses import dataclass, field

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph.estimation.selection.hidden import fit_hidden
from eigengraph.estimation.selection.linearisation import Derivatives
from eigengraph.observations.base import Observations


@dataclass(frozen=True)
class Factors:
    """`count` factors, and the variances C of the penalty if anything is hidden.

    Once profiled, they have their whitened `variances` and `directions`, which any blind ones
    follow. Together these add `log_volume` to the log determinant of K.
    """

    count: int = 0
    conditional: FloatArray | float = 0.0
    directions: FloatArray | None = None
    variances: FloatArray = field(default_factory=lambda: np.ones(0))
    log_volume: float = 0.0

    def __len__(self) -> int:
        return 0

    def moved(self, step: FloatArray) -> "Factors":
        return self

    def derivatives(self, eigenvalues: FloatArray, logs: FloatArray) -> Derivatives:
        return Derivatives([], np.zeros((0, len(logs))))

    @property
    def n_parameters(self) -> int:
        """The number of entries of K̂ that the directions take: N for each, less rotations."""
        size, count = (0, 0) if self.directions is None else self.directions.shape
        return size * count - count * (count - 1) // 2

    def profiled(
        self, white: FloatArray, whitener: FloatArray, observations: Observations
    ) -> tuple["Factors", float, FloatArray]:
        """Return the best factors, the level of the rest (0 if none is left), and the residuals.

        `white` is TᵀK̂T, for the `whitener` T.
        """
        size, blind = len(white), observations.blind
        if not self.count and blind is None:
            level = float(np.trace(white) / size)
            return Factors(), level, white / level - np.eye(size)
        unknown = np.zeros((size, 0)) if blind is None else whitener.T @ blind
        penalty = (whitener.T * self.conditional) @ whitener / (size * observations.nobs)
        level, residual, found = fit_hidden(white, self.count, unknown, penalty)
        return Factors(self.count, self.conditional, *found), level, residual

    def loadings(self, root: FloatArray) -> FloatArray:
        """Return L, given the R with D f(W) D = RR′ that whitened K̂. Its columns sum to ≥ 0."""
        assert self.directions is not None
        loadings = root @ self.directions[:, : self.count] * np.sqrt((self.variances - 1).clip(0))
        standardised = loadings / np.linalg.norm(root, axis=1, keepdims=True)
        return loadings * np.where(standardised.sum(axis=0) < 0, -1, 1)


def most_factors(size: int) -> int:
    """Return the most factors that N nodes can bear beside a graph: a quarter of N, up to 10."""
    return min(size // 4, 10)
