"""The share of each column's variance that a few other columns explain, and its noise.

Write y for a standardised column and e for its residual, scaled to a variance of 1. A row moves
log(1 − R²) by e² − y², since the coefficients are at their optimum and so do not matter.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from eigengraph._utils.arrays import FloatArray, IntArray, correlations_of
from eigengraph.noise.base import Forms, Noise

#: Without rows, the variances of so many columns are worked out at a time.
_COLUMNS_AT_ONCE = 500
#: A residual variance below this share is rounding error.
_EXACT_FIT = 1e-12


@dataclass(frozen=True, eq=False)
class Regressions:
    """The regression of each column on its neighbours.

    Attributes
    ----------
    unexplained
        1 − R² for each column.
    residuals
        N × N and sparse: takes the standardised columns to their residuals of variance 1.
    spread
        The standard deviations of the columns.
    """

    unexplained: FloatArray
    residuals: sparse.csr_array
    spread: FloatArray

    @classmethod
    def of(
        cls, covariance_of: Callable[[IntArray], FloatArray], neighbours: sparse.csr_array
    ) -> "Regressions":
        """Regress, given a function that returns the covariance matrix of some columns."""
        size = neighbours.shape[0]
        residuals = sparse.csr_array(neighbours + sparse.identity(size), dtype=float)
        unexplained, spread = np.ones(size), np.ones(size)
        for column in range(size):
            stored = slice(*residuals.indptr[column : column + 2])
            members = residuals.indices[stored].astype(np.intp)
            covariance, others = covariance_of(members), members != column
            matrix, own = correlations_of(covariance), int(np.argmin(others))
            slopes = np.linalg.lstsq(matrix[np.ix_(others, others)], matrix[own, others], 1e-12)[0]
            unexplained[column] = max(1 - slopes @ matrix[own, others], _EXACT_FIT)
            residuals.data[stored] = np.insert(-slopes, own, 1) / np.sqrt(unexplained[column])
            spread[column] = np.sqrt(covariance[own, own])
        return cls(unexplained, residuals, spread)

    def noise_of_logarithms(self, noise: Noise) -> tuple[FloatArray, FloatArray]:
        """Return the variance of each √n log(1 − R²), and the degrees of freedom behind it.

        The variance is at least that for Gaussian rows, 4R². The degrees of freedom follow
        Satterthwaite's rule, so they are few where a few rows make up most of a variance.
        """
        size, rows = len(self.spread), noise.unscaled_rows
        gaussian, dof = 4 * (1 - self.unexplained), np.full(size, noise.dof)
        if noise.gaussian_factor is not None:
            return noise.gaussian_factor * gaussian, dof
        if rows is None:
            starts = range(0, size, _COLUMNS_AT_ONCE)
            parts = [self._variances(noise, slice(k, k + _COLUMNS_AT_ONCE)) for k in starts]
            return np.maximum(np.concatenate(parts), gaussian), dof
        squares, fourths = np.zeros(size), np.zeros(size)
        for terms in rows.standardised_terms(self._influences, np.zeros(size), self.spread):
            squares += np.sum(terms**2, axis=0)
            fourths += np.sum(np.square(terms**2), axis=0)
        dof = np.minimum(dof, 2 * squares**2 / fourths.clip(1e-300)).clip(1)
        return np.maximum(squares / rows.count, gaussian), dof

    def _influences(self, columns: FloatArray) -> FloatArray:
        return (self.residuals @ columns) ** 2 - columns**2

    def _variances(self, noise: Noise, block: slice) -> FloatArray:
        size = len(self.spread)
        residuals = self.residuals[block].toarray() / self.spread
        own = np.eye(len(residuals), size, block.start) / self.spread
        loops, unit = np.column_stack(np.diag_indices(len(own))), np.eye(len(own))
        groups = [(loops, [(side, side)]) for side in (residuals, own)]
        forms = Forms(groups, np.zeros((0, size, size)))
        return np.diag(noise.mixed_covariance(forms, np.hstack([unit, -unit])))
