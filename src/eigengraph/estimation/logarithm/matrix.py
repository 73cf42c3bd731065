"""The matrix logarithm of a correlation matrix, and the noise of its entries.

Let L = log(R + δI). A row x moves an entry of L by a few products of the filtered rows g(R) x, less
what it does through the columns' variances; `derivative.py` has the filters g. These influences
give the sandwich covariance of any chosen entries.

References
----------
Archakov and Hansen (2021), "A new parametrization of correlation matrices", Econometrica 89.
"""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.factored import Covariances, FactoredCovariance
from eigengraph._utils.pairs import add_products, blocks, entries_of_product
from eigengraph._utils.progress import advance
from eigengraph.estimation.logarithm.derivative import Derivative, log_derivative
from eigengraph.estimation.logarithm.leverage import leverage_factors
from eigengraph.moments.spectrum import Spectrum
from eigengraph.noise.base import Forms, Noise
from eigengraph.noise.rows import RowNoise
from eigengraph.observations.base import Observations

#: The ridge is this times (N/n)³, or times N/n with fewer rows than columns. It then steadies the
#: smallest eigenvalues, and is too small to matter with many rows.
RIDGE = 0.2
#: Its least value, which keeps rounding and nearly collinear columns from deciding a graph.
LEAST_RIDGE = 1e-4

#: From this size the rows are filtered in single precision, which halves the time and the memory.
_SINGLE_PRECISION_NODES = 1000
#: So many slopes (3 GB) are held between stretches of rows. More are computed anew for each.
_MOST_HELD = 750_000_000
#: A noise without rows gives the variances of a batch of pairs at a time. Each batch also pays for
#: the N variances of the columns, so it should be several times that long. Its covariance is
#: written out, which sets the upper limit.
_PAIRS_FOR_EACH_COLUMN, _BATCH_LIMITS = 4, (500, 2000)
#: The covariance of fewer entries is written out.
_FEWEST_FACTORED = 2000


def ridge_of(size: int, nobs: int, least: float = LEAST_RIDGE) -> float:
    """Return the δ of log(R + δI), which grows as the rows become few for the columns."""
    ratio = size / nobs
    return max(RIDGE * ratio * min(ratio, 1) ** 2, least)


def null_directions(blind: FloatArray, spread: FloatArray) -> FloatArray:
    """Return orthonormal directions in which the correlations of centred log-ratios vanish.

    The log-ratios of a block add up to 0 once they are divided by `blind`, their units.
    """
    inverse = np.divide(1, blind, out=np.zeros_like(blind), where=blind != 0)
    return np.linalg.qr(inverse * spread[:, None])[0]


class LogCorrelations:
    """L = log(R + δI) for the correlations R of `nobs` rows, with δ the `ridge`.

    Nothing of size N × N is formed unless the spectrum has that size.

    Parameters
    ----------
    noise
        That of the covariance behind R.
    blind
        N × b directions, on the scale of the covariance, along which the rows are unknown, as the
        level of a composition is. R has the eigenvalue 0 in as many directions, and 1 is used.
    """

    def __init__(
        self,
        spectrum: Spectrum,
        noise: Noise,
        nobs: int,
        ridge: float,
        blind: FloatArray | None = None,
    ) -> None:
        self.spectrum, self.noise, self.nobs, self.ridge = spectrum, noise, nobs, ridge
        self.size, rank = spectrum.vectors.shape
        #: The number of eigenvalues that were replaced by 1.
        self.replaced = 0 if blind is None else blind.shape[1]
        self._float_type = np.float32 if self.size >= _SINGLE_PRECISION_NODES else np.float64
        #: The eigenvalues, followed by the 0 of all other directions if there are any.
        self._values = np.r_[spectrum.values, 0.0] if rank < self.size else spectrum.values
        self._unknown: FloatArray = np.zeros((self.size, 0))
        if blind is not None:
            self._unknown = null_directions(blind, spectrum.spread)

    @classmethod
    def of(cls, observations: Observations) -> "LogCorrelations":
        """Return the logarithm of these observations' correlations, with the default ridge."""
        advance("decomposing the correlations")
        ridge = ridge_of(observations.size, observations.nobs)
        spectrum, noise = observations.spectrum(), observations.noise
        return cls(spectrum, noise, observations.nobs, ridge, observations.blind)

    def rows(self, block: slice) -> FloatArray:
        """Return these rows of L."""
        rows = self._rows_of(np.log(self._values + self.ridge), block)
        return rows + self._unknown[block] @ self._unknown.T * np.log1p(1 / self.ridge)

    def correlation_rows(self, block: slice) -> FloatArray:
        """Return these rows of R."""
        return self._rows_of(self._values, block) + self._unknown[block] @ self._unknown.T

    def correlations_among(self, columns: IntArray) -> FloatArray:
        """Return the square part of R for a few columns."""
        vectors, unknown = self.spectrum.vectors[columns], self._unknown[columns]
        return (vectors * self.spectrum.values) @ vectors.T + unknown @ unknown.T

    def ridged(self) -> FloatArray:
        """Return R + δI."""
        return self.correlation_rows(slice(None)) + self.ridge * np.eye(self.size)

    def gaussian_variance_rows(self, block: slice) -> FloatArray:
        """Return these rows of the leading term of each entry's variance for Gaussian rows."""
        return self._gaussian_root[block] @ self._gaussian_root.T

    def gaussian_variances(self, pairs: IntArray) -> FloatArray:
        """Return that term for these entries, or 0 on the diagonal, where it does not lead.

        With gaps, each pair counts only the rows that have both of its values.
        """
        variances = entries_of_product(self._gaussian_root, self._gaussian_root, pairs)
        shares = np.broadcast_to(self.noise.pair_shares, (self.size, self.size))
        first, second = pairs.T
        return np.where(first != second, variances / shares[first, second], 0)

    def entries(self, pairs: IntArray) -> FloatArray:
        """Return these entries of L."""
        values = self._entries_of(np.log(self._values + self.ridge), pairs)
        return values + self._unknown_entries(pairs) * np.log1p(1 / self.ridge)

    def inverse_entries(self, pairs: IntArray) -> FloatArray:
        """Return these entries of the inverse of R + δI, which is the slope of L in the ridge."""
        values = self._entries_of(1 / (self._values + self.ridge), pairs)
        return values + self._unknown_entries(pairs) * (1 / (1 + self.ridge) - 1 / self.ridge)

    def variances(self, pairs: IntArray) -> FloatArray:
        """Return the sandwich variances of these entries of L, or the Gaussian ones if larger.

        A sandwich alone is too small for columns that are mostly zero.
        """
        rows, variances = self.noise.unscaled_rows, np.zeros(len(pairs))
        if rows is None:
            step = int(np.clip(_PAIRS_FOR_EACH_COLUMN * self.size, *_BATCH_LIMITS))
            for start in range(0, len(pairs), step):
                part = slice(start, start + step)
                variances[part] = self.covariance(pairs[part]).diagonal()
        elif len(pairs):
            for terms in self._terms(rows, pairs, rough=True):
                variances += np.einsum("tk,tk->k", terms, terms)
        return np.maximum(variances, self.gaussian_variances(pairs))

    def covariance(self, pairs: IntArray) -> Covariances:
        """Return the sandwich covariance of these entries of L, factored if they are many."""
        rows, count = self.noise.unscaled_rows, len(pairs)
        if not count:
            return np.zeros((0, 0))
        if rows is None:
            return self.noise.mixed_covariance(*self.forms(pairs)) / self.nobs
        if count < max(_FEWEST_FACTORED, self.nobs / 4):
            return sum((t.T @ t for t in self._terms(rows, pairs)), np.zeros((count, count)))
        terms = [t.astype(self._float_type, copy=False) for t in self._terms(rows, pairs)]
        root = np.empty((sum(map(len, terms)), count), self._float_type)
        end = len(root)
        while terms:  # each is freed once it is copied
            term = terms.pop()
            root[end - len(term) : end], end = term, end - len(term)
        return FactoredCovariance(root, np.zeros(count))

    def forms(self, pairs: IntArray) -> tuple[Forms, FloatArray]:
        """Return linear functions of K̂, and their combinations that move as these entries do."""
        scale = 1 / self.spectrum.spread
        sides = [self._rows_of(values, slice(None)) * scale for values in self._filters]
        loops = np.column_stack(np.diag_indices(self.size))
        groups: Any = [(pairs, [(side, side) for side in sides]), (loops, [(np.diag(scale),) * 2])]
        slopes = self._variance_slopes(pairs, self.spectrum.vectors)
        mix = np.hstack([np.eye(len(pairs)), *(-part for _, part in slopes)])
        return Forms(groups, np.zeros((0, self.size, self.size))), mix

    def _terms(self, rows: RowNoise, pairs: IntArray, rough: bool = False) -> Iterator[FloatArray]:
        """Yield the rows' influences on these entries, as terms whose products add up.

        They have single precision if they may be `rough`, or if the nodes are many.
        """
        float_type: Any = np.float32 if rough else self._float_type
        vectors = self.spectrum.vectors.astype(float_type, copy=False)
        filters = self._filters[:, : len(self.spectrum.values)].astype(float_type)
        held = None
        if len(pairs) * self.size <= _MOST_HELD and not rows.is_one_piece(len(pairs)):
            held = list(self._variance_slopes(pairs, vectors))
        unit = (rows.count * self.nobs) ** -0.5

        def shares(columns: FloatArray) -> FloatArray:
            columns = (columns * np.sqrt(unit)).astype(float_type)
            total = np.zeros((len(pairs), columns.shape[1]), float_type)
            for block, slopes in held or self._variance_slopes(pairs, vectors):
                total -= slopes @ (columns[block] ** 2 - float(unit))
            turned = vectors.T @ columns
            for values in filters:
                advance("computing standard errors")
                filtered = vectors @ (turned * values[:, None])
                add_products(total, filtered, filtered, pairs)
            return total

        centre = self._entries_of(np.sum(self._filters**2, axis=0) * self._values, pairs)
        return rows.standardised_terms(shares, centre * unit, self.spectrum.spread)

    def _variance_slopes(
        self, pairs: IntArray, vectors: FloatArray
    ) -> Iterator[tuple[slice, FloatArray]]:
        """Yield runs of columns, with how far each entry falls as each of their variances rises."""
        for block in blocks(self.size, self.size // 4):
            advance("computing standard errors")
            width = block.stop - block.start
            slopes = np.zeros((len(pairs), width), vectors.dtype)
            for sign, values in self._derivative.scale_filters:
                own, rest = self._split(values)
                columns = vectors @ (vectors[block] * own.astype(vectors.dtype)).T
                columns[block][np.diag_indices(width)] += rest
                add_products(slopes, columns, columns if sign > 0 else -columns, pairs)
            if self.replaced:
                slopes -= self._unknown_slopes(pairs, block).astype(slopes.dtype)
            yield block, slopes

    def _unknown_slopes(self, pairs: IntArray, block: slice) -> FloatArray:
        """Return how the term for the replaced eigenvalues rises with these columns' variances.

        That term is c u uᵀ for each composition, and u is proportional to the standard deviations
        of its parts. So the slope of its entry (i, j) in the variance of column k is
        c uᵢuⱼ ((δᵢₖ + δⱼₖ)/2 − uₖ²).
        """
        products = self._unknown[pairs[:, 0]] * self._unknown[pairs[:, 1]]
        ends = np.sum(pairs[:, :, None] == np.arange(self.size)[block], axis=1)
        slopes = products.sum(axis=1, keepdims=True) * ends / 2
        slopes -= products @ self._unknown[block].T ** 2
        return np.log1p(1 / self.ridge) * slopes

    @cached_property
    def _derivative(self) -> Derivative:
        factors = partial(leverage_factors, self.spectrum, self.noise, self.nobs)
        return log_derivative(self._values, self.ridge, factors)

    @cached_property
    def _filters(self) -> FloatArray:
        """A row for each g in the kernel Σ g(μₐ) g(μ_b)."""
        return np.array([values for _, values in self._derivative.filters])

    @cached_property
    def _gaussian_root(self) -> FloatArray:
        """A matrix with a row for each node, whose inner products are the Gaussian variances."""
        rank = len(self.spectrum.values)
        filters = self._filters[:, :rank]
        products = (filters[:, None] * filters).reshape(-1, rank) * self.spectrum.values
        return self.spectrum.vectors**2 @ products.T / np.sqrt(self.nobs)

    def _rows_of(self, values: FloatArray, block: slice) -> FloatArray:
        """Return rows of the function of R that takes these values at its eigenvalues."""
        vectors, (own, rest) = self.spectrum.vectors, self._split(values)
        rows = (vectors[block] * own) @ vectors.T
        rows[np.arange(len(rows)), np.arange(self.size)[block]] += rest
        return rows

    def _entries_of(self, values: FloatArray, pairs: IntArray) -> FloatArray:
        """Return entries of the function of R that takes these values at its eigenvalues."""
        vectors, (own, rest) = self.spectrum.vectors, self._split(values)
        entries = entries_of_product(vectors * own, vectors, pairs)
        entries[pairs[:, 0] == pairs[:, 1]] += rest
        return entries

    def _unknown_entries(self, pairs: IntArray) -> FloatArray:
        return np.sum(self._unknown[pairs[:, 0]] * self._unknown[pairs[:, 1]], axis=1)

    def _split(self, values: FloatArray) -> tuple[FloatArray, float]:
        """Return the d and c with which U diag(d) Uᵀ + cI takes these values."""
        rank = len(self.spectrum.values)
        rest = float(values[rank]) if len(values) > rank else 0.0
        return values[:rank] - rest, rest
