"""The noise of any estimate to which each row adds its own influence."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph.noise.base import ClusterMeans, MatrixNoise, Noise, WrittenCovarianceNoise
from eigengraph.noise.long_run import Dependence, Window, long_run_sum

#: The effect of clusters is measured on evenly spaced columns. They must be few for the groups, or
#: whitening them would remove what the rows of a group share; and a hundred give 5050 products.
_GROUPS_PER_COLUMN, _MOST_WHITENED_COLUMNS = 4, 100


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

    @property
    def design_effect(self) -> float:
        return self._weighting_effect * self._dependence_effect

    @property
    def cluster_means(self) -> ClusterMeans | None:
        if isinstance(self.dependence, Window):
            return None
        centred = self._centred_columns(slice(None))
        spread = np.sqrt(self.weights @ centred**2 / self.count)
        totals = np.add.reduceat(centred * self.weights[:, None], self.dependence.starts)
        # The triangular factor has the same products, with at most N rows.
        root = np.asarray(np.linalg.qr(totals / spread / self.count, mode="r"))
        return ClusterMeans(self._dependence_effect, root, self.dof + 1)

    def pair_inflation(self, pairs: IntArray) -> FloatArray:
        """The sandwich's inflation, or what the design alone gives if that is more.

        A sandwich is often too small by chance where it rests on few terms, and a test among many
        pairs would pick out just those.
        """
        least = self.design_inflation(pairs) / self._shares_of(pairs)
        return np.maximum(self._sandwich_inflation(pairs), least)

    def design_inflation(self, pairs: IntArray) -> FloatArray:
        if self.dependence == Window():
            return np.full(len(pairs), self._weighting_effect)
        centred = self._centred_columns(slice(None))
        return self._weighting_effect * self.dependence.inflation(centred, self.weights, pairs)

    def written_out(self) -> Noise:
        return WrittenCovarianceNoise(self.sigma, self.dof, self, self.size)

    @abstractmethod
    def _centred_columns(self, columns: slice) -> FloatArray:
        """Return these k columns less their means, with 0 for a missing value: (n, k)."""

    @abstractmethod
    def _sandwich_inflation(self, pairs: IntArray) -> FloatArray:
        """Return `pair_inflation` as the rows' influences alone show it."""

    def _shares_of(self, pairs: IntArray) -> FloatArray:
        """Return the share of the rows that have both values of each pair."""
        return np.ones(len(pairs))

    @property
    def _weighting_effect(self) -> float:
        """Kish's design effect: the factor by which unequal weights raise a variance."""
        return float(self.weights @ self.weights / self.count)

    @cached_property
    def _dependence_effect(self) -> float:
        if isinstance(self.dependence, Window):
            return (1 + self.dependence.persistence) / (1 - self.dependence.persistence)
        most = np.clip(self.dof / _GROUPS_PER_COLUMN, 2, _MOST_WHITENED_COLUMNS)
        some = self._centred_columns(slice(None, None, int(np.ceil(self.size / most))))
        return self.dependence.effect(some, self.weights)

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
