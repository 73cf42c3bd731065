"""The noise of any estimate to which each row adds its own influence."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph.noise.base import MatrixNoise, Noise, WrittenCovarianceNoise
from eigengraph.noise.long_run import Dependence, long_run_sum


class InfluenceNoise(MatrixNoise):
    """K̂ − K is about Σ wₜ ψₜ/n, so Σ is the long-run covariance of the weighted influences wₜ ψₜ.

    The estimator decides the influences, and `dependence` alone decides how they are added up.
    Σ is written out only when it is asked for.

    Parameters
    ----------
    size
        The number N of columns.
    weights
        One for each row. They sum to n, the `count` of rows with a positive weight. A row of weight
        zero keeps the place of a gap in time.
    dependence
        Which rows depend on each other.
    """

    def __init__(self, size: int, weights: FloatArray, dependence: Dependence) -> None:
        self.size = size
        self.weights = weights
        self.dependence = dependence
        self.count = int(np.count_nonzero(weights))
        self.dof = dependence.dof(weights)

    @abstractmethod
    def influences(self) -> Iterator[FloatArray]:
        """Yield wₜ ψₜ at the q entries `triangle(N)`, for consecutive pieces of b rows: (b, q)."""

    @cached_property
    def sigma(self) -> FloatArray:
        return long_run_sum(self.influences(), self.dependence) / self.count

    def written_out(self) -> Noise:
        inflations = self.all_inflations(self.size)
        return WrittenCovarianceNoise(self.sigma, self.dof, inflations, self.pair_shares)

    @property
    def _weighting_effect(self) -> float:
        """Kish's design effect: the factor by which unequal weights raise a variance."""
        return float(self.weights @ self.weights / self.count)

    def _variances(self, pieces: Iterator[FloatArray]) -> FloatArray:
        """Return the m variances that go with weighted influences in consecutive pieces (b, m)."""
        squares = [np.einsum("tk,tk->k", terms, terms) for terms in self.dependence.terms(pieces)]
        return np.sum(squares, axis=0) / self.count


def product_inflation(variances: FloatArray, correlations: FloatArray) -> FloatArray:
    """Return the mean squares of products of standardised columns, over those of Gaussian ones.

    A product with the variance v and the mean r has the mean square v + r², which is 1 + 2r² for
    Gaussian columns. The mean is not taken off, as under the hypothesis r = 0. That keeps a few
    large products, such as those of columns that are mostly zero, from looking significant.
    """
    return (variances + correlations**2) / (1 + 2 * correlations**2)
