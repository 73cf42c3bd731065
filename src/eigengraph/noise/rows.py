"""The noise of a sample covariance, from the fourth moments of its rows."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.pairs import triangle
from eigengraph.noise.forms import Forms
from eigengraph.noise.influences import InfluenceNoise, product_inflation
from eigengraph.noise.long_run import Dependence, Window, long_run_sum

#: The least and the most rows in a piece. Narrow pieces stay in the cache, and wide ones need many
#: rows for an efficient product.
_PIECE_ROWS = 400, 1000
#: So many totals of a long series' rows are formed at a time, which bounds the memory.
_TOTALS_AT_ONCE = 500
#: So many products of two columns stay in the cache; but a window is slow on very few pairs.
_PRODUCTS_AT_ONCE, _FEWEST_PAIRS_AT_ONCE = 100_000, 32

#: Takes b centred rows, as columns, to m linear functions of their outer products: (N, b) → (m, b).
Shares = Callable[[FloatArray], FloatArray]


class RowNoise(InfluenceNoise):
    """The noise of a sample covariance, on which a centred row x has the influence x xᵀ − K̂.

    Σ itself is formed only when dense functionals are asked for, which happens on small graphs.

    Parameters
    ----------
    rows, mean, operator
        The n × N rows, with their weighted mean and covariance (divisor n).
    weights, dependence
        As for `InfluenceNoise`.
    """

    def __init__(
        self,
        rows: FloatArray,
        mean: FloatArray,
        operator: FloatArray,
        weights: FloatArray,
        dependence: Dependence,
    ) -> None:
        super().__init__(len(mean), weights, dependence)
        self._rows = rows
        self._mean = mean
        self._covariance = operator

    @property
    def unscaled_rows(self) -> "RowNoise":
        return self

    def is_one_piece(self, width: int) -> bool:
        """Return whether this many shares are asked for only once, for all rows together."""
        return len(self._rows) <= _rows_in_piece(width)

    def standardised_terms(
        self, shares: Shares, centre: FloatArray, spread: FloatArray
    ) -> Iterator[FloatArray]:
        """Yield terms (b, m) whose plain products estimate the covariance of a sum over the rows.

        The sum is that of m `shares` of the centred rows, once these are divided by `spread` (N,).
        The mean of the shares is `centre` (m,).
        """
        pieces = self._pieces(
            lambda columns: shares(columns / spread[:, None]), centre, len(centre)
        )
        return self.dependence.terms(pieces)

    def influences(self) -> Iterator[FloatArray]:
        i, j = triangle(len(self._mean))

        def products(columns: FloatArray) -> FloatArray:
            values = columns.take(i, axis=0)
            values *= columns.take(j, axis=0)
            return values

        return self._pieces(products, self._operator[i, j], len(i))

    @cached_property
    def sigma(self) -> FloatArray:
        window = self.dependence
        if isinstance(window, Window) and window.stride > 1:
            totals = self._total_influences(window.stride)
            return long_run_sum(totals, replace(window, stride=1)) / self.count
        return long_run_sum(self.influences(), self.dependence) / self.count

    def mixed_covariance(self, forms: Forms, mix: FloatArray) -> FloatArray:
        def shares(columns: FloatArray) -> FloatArray:
            return mix @ forms.of_outer_products(columns)

        centre = mix @ forms.of(self._operator).astype(mix.dtype)
        return long_run_sum(self._pieces(shares, centre, len(forms)), self.dependence) / self.count

    def form_variances(self, forms: Forms) -> FloatArray:
        centre = forms.of(self._operator)
        return self._variances(self._pieces(forms.of_outer_products, centre, len(forms)))

    def total_variance(self, whitener: FloatArray) -> float:
        if isinstance(self.dependence, Window) and self.dependence.stride > 1:
            return super().total_variance(whitener)  # only a narrow table has a stride
        white = (self._rows - self._mean) @ whitener.T
        target = whitener @ self._operator @ whitener.T
        return self.dependence.trace(white, self.weights, target) / self.count

    def _centred_columns(self, columns: slice) -> FloatArray:
        return self._rows[:, columns] - self._mean[columns]

    def _sandwich_inflation(self, pairs: IntArray) -> FloatArray:
        """That takes about n m operations, and no N × N matrix."""
        standard = np.ascontiguousarray((self._rows - self._mean).T)
        standard /= np.sqrt(self._covariance.diagonal())[:, None]
        weighted = standard if (self.weights == 1).all() else standard * self.weights
        inflation = np.empty(len(pairs))
        step = max(_PRODUCTS_AT_ONCE // len(self.weights), _FEWEST_PAIRS_AT_ONCE)
        for start in range(0, len(pairs), step):
            i, j = pairs[start : start + step].T
            products = weighted.take(i, axis=0)
            products *= standard.take(j, axis=0)
            correlations = products.sum(axis=1) / self.weights.sum()
            products -= np.outer(correlations, self.weights)
            variances = self._variances(iter([products.T]))
            inflation[start : start + step] = product_inflation(variances, correlations)
        return inflation

    @cached_property
    def _operator(self) -> FloatArray:
        """K̂ written out, which a very wide table avoids until it is needed."""
        return np.asarray(self._covariance)

    def _pieces(self, shares: Shares, centre: FloatArray, width: int) -> Iterator[FloatArray]:
        """Yield the weighted shares less their `centre`, for b rows at a time: (b, m).

        A row takes `width` numbers while its shares are worked out.
        """
        step = _rows_in_piece(width)
        for start in range(0, len(self._rows), step):
            block = slice(start, start + step)
            values = shares(np.ascontiguousarray((self._rows[block] - self._mean).T))
            values -= centre[:, None].astype(values.dtype)
            if (self.weights[block] != 1).any():
                values *= self.weights[block]
            yield values.T

    def _total_influences(self, stride: int) -> Iterator[FloatArray]:
        """Yield the totals of `influences` over runs of `stride` rows, each by one product XᵀX."""
        size, step = len(self._mean), _TOTALS_AT_ONCE * stride
        i, j = triangle(size)
        for start in range(0, len(self._rows), step):
            weights = self.weights[start : start + step]
            rooted = (self._rows[start : start + step] - self._mean) * np.sqrt(weights)[:, None]
            lacking = -len(weights) % stride
            runs = np.pad(rooted, ((0, lacking), (0, 0))).reshape(-1, stride, size)
            products = (runs.swapaxes(1, 2).copy() @ runs).reshape(len(runs), -1)
            masses = np.pad(weights, (0, lacking)).reshape(-1, stride).sum(axis=1)
            yield products.take(i * size + j, axis=1) - np.outer(masses, self._operator[i, j])


def _rows_in_piece(width: int) -> int:
    return int(np.clip(width, *_PIECE_ROWS))
