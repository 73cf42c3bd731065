"""A group's correlations, with their noise shared out among independent units.

A unit is a row, a cluster, a stretch of a series, or several of these where they are very many.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.pairs import triangle
from eigengraph._utils.progress import advance
from eigengraph.estimation.groups.powers import Weights

#: The slopes of the rows are worked out in pieces of so many numbers.
_PIECE = 1 << 23


@dataclass(frozen=True, eq=False, kw_only=True)
class Units:
    """The units of one group. Their noise is that of `rows` or of `influences`; else Gaussian.

    Attributes
    ----------
    matrix
        The covariance of the columns, which are standardised or nearly so.
    masses
        The total weight of each unit's rows.
    owners
        Units of different groups that have one owner, such as a person, depend on each other.
    single_rows
        Whether each unit is one row.
    rows, shares
        The standardised rows, and the sparse matrix of their weights in each unit.
    influences
        Each unit's total influence on the entries `triangle(N)` of the standardised covariance.
    between
        Further changes of those entries, whose squares add to the noise, as between imputations.
    inflation
        The factor on variances for what the units do not show.
    dof, imputation_dof
        The degrees of freedom of a variance; and those that the number of imputations alone leaves.
    """

    matrix: FloatArray
    nobs: int
    masses: FloatArray
    owners: IntArray
    single_rows: bool = False
    rows: FloatArray | None = None
    shares: sparse.csc_array | None = None
    influences: FloatArray | None = None
    between: FloatArray | None = None
    inflation: float = 1.0
    dof: float = np.inf
    imputation_dof: float = np.inf

    def rescaled(self, factors: FloatArray) -> "Units":
        """Return the same group with its columns multiplied by these factors."""
        products = np.outer(factors, factors)
        flat = products[triangle(len(factors))]
        return replace(
            self,
            matrix=self.matrix * products,
            rows=None if self.rows is None else self.rows * factors,
            influences=None if self.influences is None else self.influences * flat,
            between=None if self.between is None else self.between * flat,
        )

    def terms(self, weights: Weights, rng: np.random.Generator) -> FloatArray:
        """Return a row for each unit; their squares add up to the variances of the weights.

        The rows are centred, and are to be divided by the total mass.
        """
        mass = self.masses.sum()
        if self.rows is not None and self.shares is not None:
            step = max(_PIECE // len(weights.values), 1)
            pieces = (self.rows[start : start + step] for start in range(0, len(self.rows), step))
            raw = totals(self.shares, map(weights.raw_slopes_of_rows, pieces))
            terms = weights.completed(raw, self.shares @ self.rows**2)
        elif self.influences is not None:
            terms = weights.slopes(self.influences.astype(np.float32))
        else:
            terms = weights.slopes(_gaussian(weights.correlations, len(self.masses), rng))
            terms *= mass / np.sqrt(self.nobs)
        centre = terms.sum(axis=0, dtype=float) / mass
        terms -= np.outer(self.masses.astype(np.float32), centre.astype(np.float32))
        terms *= np.sqrt(self.inflation)
        if self.between is not None:
            mixing = _mixing(len(terms), len(self.between), rng)
            terms += mixing @ (mass * weights.slopes(self.between)).astype(np.float32)
        return terms


def totals(shares: sparse.csc_array, pieces: Iterable[FloatArray]) -> FloatArray:
    """Return the product of `shares` with a tall matrix, which arrives in consecutive pieces."""
    total, start = np.zeros((0, 0)), 0
    for piece in pieces:
        advance("computing standard errors")
        if not start:
            total = np.zeros((shares.shape[0], piece.shape[1]), piece.dtype)
        part = shares[:, start : start + len(piece)].tocsr().astype(piece.dtype)
        touched = np.flatnonzero(np.diff(part.indptr))
        total[touched] += part[touched] @ piece
        start += len(piece)
    return total


def _gaussian(correlations: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
    """Return changes whose squares add up to the noise of the covariance of one Gaussian row."""
    size = len(correlations)
    values, vectors = np.linalg.eigh(correlations)
    # The symmetric root does not depend on the signs of the eigenvectors.
    root, places = (vectors * np.sqrt(values.clip(0))) @ vectors.T, triangle(size)
    changes, upper = _mixing(count, len(places[0]), rng), np.zeros((size, size))
    for change in changes:
        upper[places] = change
        half = root @ (upper - np.diag(np.diag(upper)) * (1 - 0.5**0.5)) @ root
        change[:] = (half + half.T)[places]
    return changes


def _mixing(count: int, width: int, rng: np.random.Generator) -> FloatArray:
    """Return random centred columns that are orthonormal, or nearly so if they are too many."""
    normal = rng.standard_normal((count, width), np.float32)
    normal -= normal.mean(axis=0)
    return np.linalg.qr(normal)[0] if width < count else normal / np.linalg.norm(normal, axis=0)
