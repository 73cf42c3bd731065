"""A group's correlations, with their noise shared out among independent units.

A unit is a row, a cluster, a stretch of a series, or several of these where they are very many. A
comparison of groups leaves units out for its standard errors, and permutes them for its test.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.pairs import triangle


@dataclass(frozen=True, eq=False, kw_only=True)
class Units:
    """The u units of one group. Their noise is that of `rows`, or else of `influences`.

    Attributes
    ----------
    matrix
        N × N: the covariance of the columns, which are standardised or nearly so.
    masses
        The total weight of each unit's rows.
    owners
        Rising numbers. Units of different groups that have one owner, such as a person, depend on
        each other.
    single_rows
        Whether each unit is one row.
    simulated
        Whether the units are random numbers that stand for Gaussian noise.
    rows, shares
        The centred rows (n, N) on the scale of `matrix`, and their weights in each unit (u, n).
    influences
        Shape (u, q): each unit's total influence on the entries `triangle(N)` of `matrix`.
    between
        Further changes of those entries, whose squares add to the noise, as between imputations.
    inflation
        The factor on variances for what the units do not show.
    dof
        The degrees of freedom of a variance.
    unseen_dof
        Those of the part of its uncertainty that permutations of the units cannot show.
    """

    matrix: FloatArray
    nobs: int
    masses: FloatArray
    owners: IntArray
    single_rows: bool = False
    simulated: bool = False
    rows: FloatArray | None = None
    shares: sparse.csr_array | None = None
    influences: FloatArray | None = None
    between: FloatArray | None = None
    inflation: float = 1.0
    dof: float = np.inf
    unseen_dof: float = np.inf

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

    def products(self, block: slice) -> FloatArray:
        """Return Σ w x xᵀ over the rows of each of some units, up to a common matrix for each mass.

        The result has the shape (b, N, N).
        """
        if self.rows is None or self.shares is None:
            assert self.influences is not None
            return symmetric(self.influences[block], len(self.matrix))
        shares = self.shares[block]
        rows = self.rows[shares.indices]
        weighted = rows * shares.data[:, None]
        if np.all(np.diff(shares.indptr) == 1):
            return weighted[:, :, None] * rows[:, None, :]
        parts = map(slice, shares.indptr[:-1], shares.indptr[1:])
        return np.array([weighted[part].T @ rows[part] for part in parts])

    def mean_product(self) -> FloatArray:
        """Return the sum of all `products` over the total mass."""
        if self.rows is None or self.shares is None:
            assert self.influences is not None
            total = symmetric(self.influences.sum(axis=0, keepdims=True), len(self.matrix))[0]
        else:
            total = (self.rows.T * self.shares.sum(axis=0)) @ self.rows
        return total / self.masses.sum()


def symmetric(entries: FloatArray, size: int) -> FloatArray:
    """Return the symmetric matrices (b, N, N) that have the entries (b, q) at `triangle(N)`."""
    rows, columns = triangle(size)
    places = np.zeros((size, size), np.intp)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return entries.take(places, axis=1)


def mixing(count: int, width: int, rng: np.random.Generator) -> FloatArray:
    """Return random centred columns (count, width) that are orthonormal, or nearly if too many.

    They spread `width` independent sources of noise over `count` units.
    """
    normal = rng.standard_normal((count, width), np.float32)
    normal -= normal.mean(axis=0)
    return np.linalg.qr(normal)[0] if width < count else normal / np.linalg.norm(normal, axis=0)
