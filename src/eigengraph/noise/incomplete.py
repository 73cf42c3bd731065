"""The noise of the covariance that EM estimates from incomplete rows: the sandwich H⁻¹ M H⁻¹.

Let Q be the inverse of a row's observed block of K, padded with zeros, and u = Q (x − μ). The row's
scores are u for μ and (uuᵀ − Q)/2 for K. M is their long-run covariance, or H for Gaussian rows.
H is the observed information of μ and K together. The expected one, which has no cross terms, is
wrong when what is missing depends on what is observed.

Along the directions `blind` the likelihood is flat. The parameters of one part in each block are
then held still, as for ratios to that part, and the result is carried over to centred log-ratios.

References
----------
Kenward and Molenberghs (1998), "Likelihood based frequentist inference when data are missing at
random", Statistical Science 13.
"""

import copy
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import scipy.linalg

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.pairs import blocks, entry_numbers, triangle, wedge
from eigengraph.moments import incomplete
from eigengraph.moments.pairwise import shared_weights
from eigengraph.noise.base import MatrixNoise, WrittenCovarianceNoise
from eigengraph.noise.influences import InfluenceNoise, product_inflation
from eigengraph.noise.long_run import Dependence, long_run_sum


class EMNoise(InfluenceNoise):
    """The sandwich for the n × N `rows`, from which EM gave this `mean` and `covariance`.

    The parameters are the q entries `triangle(N)` of K and then the N means, for columns that are
    scaled to the variance 1. `blind` is as for `em_moments`.
    """

    def __init__(
        self,
        rows: FloatArray,
        weights: FloatArray,
        mean: FloatArray,
        covariance: FloatArray,
        dependence: Dependence,
        blind: FloatArray | None = None,
    ) -> None:
        super().__init__(len(mean), weights, dependence)
        self._rows, self._mean, self._blind = rows, mean, blind
        self._covariance = covariance
        self._unit = unit = np.sqrt(np.diag(covariance))
        contrasts = incomplete.contrast_basis(blind, unit)
        self._precision = incomplete.precision_of(covariance / np.outer(unit, unit), contrasts)
        i, j = triangle(len(mean))
        #: An entry off the diagonal stands twice in K, which doubles its score.
        self._halves = np.where(i == j, 0.5, 1.0)
        self._information = self._observed_information()
        self._bread = self._inverse_information()

    def influences(self) -> Iterator[FloatArray]:
        return (scores @ self._bread * self.count for scores in self._scores())

    @cached_property
    def sigma(self) -> FloatArray:
        """Σ from the scores' covariance, which is quicker than from each row's influence."""
        return self._sandwich(long_run_sum(self._scores(), self.dependence))

    def if_gaussian(self) -> MatrixNoise:
        """Return the noise that independent Gaussian rows with these gaps and weights have."""
        gaussian = copy.copy(self)
        gaussian.sigma = self._sandwich(self._information * self._weighting_effect)
        return WrittenCovarianceNoise(gaussian.sigma, np.inf, gaussian, self.size)

    def _centred_columns(self, columns: slice) -> FloatArray:
        return np.nan_to_num(self._rows[:, columns] - self._mean[columns])

    def _sandwich_inflation(self, pairs: IntArray) -> FloatArray:
        i, j = pairs.T
        units, entries = self._unit[i] * self._unit[j], entry_numbers(self.size)[i, j]
        variances = np.diag(self.sigma)[entries] / units**2
        return product_inflation(variances, self._covariance[i, j] / units)

    def _shares_of(self, pairs: IntArray) -> FloatArray:
        return shared_weights(~np.isnan(self._rows), self.weights / self.count)[tuple(pairs.T)]

    def _sandwich(self, meat: FloatArray) -> FloatArray:
        sigma = self.count * self._bread.T @ meat @ self._bread
        return (sigma + sigma.T) / 2

    def _row_terms(self) -> Iterator[tuple[FloatArray, FloatArray, FloatArray, FloatArray]]:
        """Yield the weights (b,), u (b, N), and uuᵀ and Q as (b, q), for b rows at a time."""
        size, precision = len(self._mean), self._precision
        i, j = triangle(size)
        for block in blocks(len(self._rows), size**2):
            rows = incomplete.anchored(self._rows[block], self._blind)
            centred = (rows - self._mean) / self._unit
            gaps = incomplete.gaps_of(np.isnan(centred))
            filled, spreads = incomplete.conditioned(centred, gaps, precision)
            # Q = P − P C P, for the precision P and the conditional covariance C of the gaps.
            inverses = np.tile(precision[i, j], (len(filled), 1))
            for (members, places), spread in zip(gaps, spreads, strict=True):
                sides = precision[places]
                inverses[members] -= (sides.swapaxes(1, 2) @ spread @ sides)[:, i, j]
            u = filled @ precision
            yield self.weights[block], u, u[:, i] * u[:, j], inverses

    def _scores(self) -> Iterator[FloatArray]:
        """Yield the weighted scores of b rows at a time: (b, q + N)."""
        for weights, u, products, inverses in self._row_terms():
            yield np.hstack([(products - inverses) * self._halves, u]) * weights[:, None]

    def _observed_information(self) -> FloatArray:
        """Return H, of size q + N.

        For changes E and F of K, and e and f of μ, a row adds tr(E Q F (uuᵀ − Q/2)), then
        eᵀQ F u + fᵀQ E u, and eᵀQ f.
        """
        size, halves = len(self._mean), self._halves
        (i, j), at = triangle(size), entry_numbers(size)
        # The sums over the rows of Q ⊗ (uuᵀ − Q/2), of Q ⊗ u, and of Q.
        fourth, third = np.zeros((len(i), len(i))), np.zeros((len(i), size))
        second = np.zeros(len(i))
        for weights, u, products, inverses in self._row_terms():
            weighted = inverses.T * weights
            fourth += weighted @ (products - inverses / 2)
            third += weighted @ u
            second += weighted.sum(axis=1)
        of_covariances = sum(
            fourth[at[np.ix_(a, c)], at[np.ix_(b, d)]]
            for a, b in ((i, j), (j, i))
            for c, d in ((i, j), (j, i))
        )
        cross = (third[at[:, i], j] + third[at[:, j], i]) * halves
        return np.block([[of_covariances * np.outer(halves, halves), cross.T], [cross, second[at]]])

    def _inverse_information(self) -> FloatArray:
        """Return the (q + N) × q matrix that takes a score to the change of K̂ in its own units."""
        size, blind = len(self._mean), self._blind
        i, j = triangle(size)
        bread = np.eye(len(i) + size, len(i)) * (self._unit[i] * self._unit[j])
        moving = np.ones(size, dtype=bool)
        if blind is not None:
            moving[blind.argmax(axis=0)] = False
            pairs = np.column_stack([i, j])
            bread = bread @ (wedge(incomplete.centring(blind), pairs, pairs) * self._halves).T
        free = np.r_[moving[i] & moving[j], moving]
        try:
            factor = scipy.linalg.cho_factor(self._information[np.ix_(free, free)])
        except np.linalg.LinAlgError as error:
            raise InputError(incomplete.TOO_SPARSE) from error
        bread[free] = scipy.linalg.cho_solve(factor, bread[free])
        bread[~free] = 0
        return bread
