"""The noise of a sample covariance, from the fourth moments of its rows."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.pairs import triangle
from eigengraph.noise.base import Forms, MatrixNoise
from eigengraph.noise.long_run import Clusters, Dependence, Window, long_run_sum

#: The least and the most rows in a piece. Narrow pieces stay in the cache, and wide ones need many
#: rows for an efficient product.
_PIECE_ROWS = 400, 1000
_BAND_ROWS = 96  # rows whose inner products with their neighbours are formed at a time


class RowNoise(MatrixNoise):
    """Row t moves K̂ by w_t (x_t x_tᵀ − K̂)/n; Σ is the (long-run) covariance of these shares.

    Σ itself is formed only when dense functionals are asked for, which happens on small graphs.

    Parameters
    ----------
    rows, mean, operator
        The rows, with their weighted mean and covariance (divisor n).
    weights
        They sum to n, the number of rows with a positive weight. A row of weight zero keeps the
        place of a gap in time.
    dependence
        Which rows depend on each other.
    """

    def __init__(
        self,
        rows: FloatArray,
        mean: FloatArray,
        operator: FloatArray,
        weights: FloatArray,
        dependence: Dependence,
    ) -> None:
        self._rows = rows
        self._mean = mean
        self._covariance = operator
        self._weights = weights
        self._dependence = dependence
        self.count = np.count_nonzero(weights)
        self.dof = dependence.dof(weights)

    @cached_property
    def _operator(self) -> FloatArray:
        """K̂ written out, which a very wide table avoids until it is needed."""
        return np.asarray(self._covariance)

    @property
    def unscaled_rows(self) -> "RowNoise":
        return self

    def is_one_piece(self, width: int) -> bool:
        """Return whether this many shares are asked for only once, for all rows together."""
        return len(self._rows) <= np.clip(width, *_PIECE_ROWS)

    def standardised_terms(
        self, shares: Callable[[FloatArray], FloatArray], centre: FloatArray, spread: FloatArray
    ) -> Iterator[FloatArray]:
        """Yield terms whose plain products estimate the covariance of the sum of some `shares`.

        These take the rows, centred and divided by `spread`, as columns: (N, b) → (m, b). Their
        mean is `centre`.
        """
        pieces = self._pieces(
            lambda columns: shares(columns / spread[:, None]), centre, len(centre)
        )
        return self._dependence.terms(pieces)

    @cached_property
    def sigma(self) -> FloatArray:
        i, j = triangle(len(self._mean))

        def products(columns: FloatArray) -> FloatArray:
            values = columns.take(i, axis=0)
            values *= columns.take(j, axis=0)
            return values

        return self._long_run(products, self._operator[i, j], len(i))

    def mixed_covariance(self, forms: Forms, mix: FloatArray) -> FloatArray:
        def shares(columns: FloatArray) -> FloatArray:
            return mix @ forms.of_outer_products(columns)

        centre = mix @ forms.of(self._operator).astype(mix.dtype)
        return self._long_run(shares, centre, len(forms))

    def form_variances(self, forms: Forms) -> FloatArray:
        pieces = self._pieces(forms.of_outer_products, forms.of(self._operator), len(forms))
        terms = self._dependence.terms(pieces)
        return np.sum([np.einsum("tk,tk->k", term, term) for term in terms], axis=0) / self.count

    def total_variance(self, whitener: FloatArray) -> float:
        white = (self._rows - self._mean) @ whitener.T
        target, dependence = whitener @ self._operator @ whitener.T, self._dependence
        if isinstance(dependence, Clusters):
            squares = _group_squares(white, self._weights, target, dependence.starts)
            return dependence.factor * squares / self.count
        kernel = dependence.kernel()
        if len(kernel) == 1 and (self._weights == 1).all():
            lengths = np.einsum("ti,ti->t", white, white)
            return float(np.mean(lengths**2) - np.sum(target**2))
        sums = lagged_products(white, self._weights, target, len(kernel) - 1)
        return float(2 * kernel @ sums - kernel[0] * sums[0]) / self.count

    def _long_run(
        self, shares: Callable[[FloatArray], FloatArray], centre: FloatArray, width: int
    ) -> FloatArray:
        return long_run_sum(self._pieces(shares, centre, width), self._dependence) / self.count

    def _pieces(
        self, shares: Callable[[FloatArray], FloatArray], centre: FloatArray, width: int
    ) -> Iterator[FloatArray]:
        """Yield the rows' centred and weighted shares, for one stretch of rows at a time."""
        step = int(np.clip(width, *_PIECE_ROWS))
        for start in range(0, len(self._rows), step):
            block = slice(start, start + step)
            values = shares(np.ascontiguousarray((self._rows[block] - self._mean).T))
            values -= centre[:, None].astype(values.dtype)
            if (self._weights[block] != 1).any():
                values *= self._weights[block]
            yield values.T


def pooled_noise(
    rows: FloatArray, mean: FloatArray, operator: FloatArray, weights: FloatArray, window: Window
) -> MatrixNoise:
    """What `RowNoise` is for single rows, for a window over totals of `window.stride` rows."""
    stride, size = window.stride, len(mean)
    i, j = triangle(size)

    def totals() -> Iterator[FloatArray]:
        for start in range(0, len(rows), 500 * stride):
            shares = weights[start : start + 500 * stride]
            rooted = (rows[start : start + 500 * stride] - mean) * np.sqrt(shares)[:, None]
            short = -len(shares) % stride
            cells = np.pad(rooted, ((0, short), (0, 0))).reshape(-1, stride, size)
            products = (cells.swapaxes(1, 2).copy() @ cells).reshape(len(cells), -1)
            mass = np.pad(shares, (0, short)).reshape(-1, stride).sum(axis=1)
            yield products.take(i * size + j, axis=1) - np.outer(mass, operator[i, j])

    sigma = long_run_sum(totals(), window) / np.count_nonzero(weights)
    return MatrixNoise(sigma, window.dof(weights))


def lagged_products(
    rows: FloatArray, weights: FloatArray, target: FloatArray, lags: int
) -> FloatArray:
    """Σ_t ⟨u_t, u_{t+k}⟩ for k from 0 to `lags`, where u_t = w_t (x_t x_tᵀ − `target`).

    As ⟨x xᵀ, y yᵀ⟩ = (x·y)², that takes only a band of the rows' inner products.
    """
    overlap = np.einsum("ti,ti->t", rows @ target, rows) - np.sum(target**2) / 2
    if not lags:
        return np.array([weights**2 @ (np.einsum("ti,ti->t", rows, rows) ** 2 - 2 * overlap)])
    rooted = np.pad(rows * np.sqrt(weights)[:, None], ((0, lags), (0, 0)))
    sums = np.zeros(lags + 1)
    for start in range(0, len(rows), _BAND_ROWS):
        stop = min(start + _BAND_ROWS, len(rows))
        inner = rooted[start:stop] @ rooted[start : stop + lags].T
        # Row t of the band starts at column t, which is one further on in memory with each row.
        band = sliding_window_view(inner.ravel(), lags + 1)[:: inner.shape[1] + 1]
        sums += np.einsum("tk,tk->k", band, band)
    for first, second in ((weights, weights * overlap), (weights * overlap, weights)):
        sums -= np.correlate(np.pad(first, (0, lags)), second)
    return sums


def _group_squares(
    rows: FloatArray, weights: FloatArray, target: FloatArray, starts: IntArray
) -> float:
    """Σ_g ‖Σ u_t‖² over the groups, for the u_t of `lagged_products`."""
    mass = np.add.reduceat(weights, starts)
    overlap = np.add.reduceat(weights * np.einsum("ti,ti->t", rows @ target, rows), starts)
    total = mass @ (mass * np.sum(target**2) - 2 * overlap)
    rooted, lengths = rows * np.sqrt(weights)[:, None], np.diff(starts, append=len(rows))
    for length in np.unique(lengths):
        groups = rooted[starts[lengths == length, None] + np.arange(length)]
        # XXᵀ and XᵀX have one norm, so the smaller will do.
        groups = groups if length < rows.shape[1] else groups.swapaxes(1, 2)
        total += np.sum((groups @ groups.swapaxes(1, 2)) ** 2)
    return float(total)
