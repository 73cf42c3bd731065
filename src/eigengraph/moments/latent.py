"""The correlation matrix of normal variables behind ordinal and numeric columns, and its noise."""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray, spectral
from eigengraph._utils.pairs import blocks, flatten, triangle
from eigengraph.graphs.supports import to_matrix
from eigengraph.moments.polychoric import Item, Polyserial, polychoric
from eigengraph.noise.base import Forms, MatrixNoise
from eigengraph.noise.long_run import Dependence, long_run_sum

#: Each row has an influence on every pair, so a large graph costs about n N² for each parameter.
MOST_NODES = 200
#: The influences are kept, and not computed anew for each question, up to this many numbers.
_MOST_KEPT = 30_000_000
_LEAST_EIGENVALUE = 1e-3


class LatentCorrelations:
    """Polychoric, polyserial and Pearson correlations, each from the rows that have both values.

    Parameters
    ----------
    rows
        n × N, with NaN for a missing value.
    weights
        A weight for each row, which may be 0.
    ordinal
        Which columns are ordinal.

    Attributes
    ----------
    matrix
        The correlations. As each is estimated alone, the matrix may be indefinite.
    smoothed
        The pairs of positions whose empty cells would have given a correlation of ±1.
    """

    def __init__(self, rows: FloatArray, weights: FloatArray, ordinal: BoolArray) -> None:
        size, self._shares = rows.shape[1], weights / weights.sum()
        self.matrix = np.eye(size)
        self.smoothed: list[tuple[int, int]] = []
        self._places = _places(size)
        self._items = {int(j): Item.of(rows[:, j], self._shares) for j in np.flatnonzero(ordinal)}
        self._codes = np.zeros((size, len(rows)), dtype=np.int16)
        for j, item in self._items.items():
            self._codes[j] = item.codes
        self._tables: list[tuple[IntArray, IntArray, FloatArray]] = []
        self._fit_polychoric()
        self._numeric = np.flatnonzero(~ordinal)
        self._polyserial: dict[int, Polyserial] = {}
        if len(self._numeric):
            self._fit_numeric(rows[:, self._numeric])

    def influence(self, rows: slice) -> FloatArray:
        """Return the influence of these rows on the entries `triangle(N)`: shape (b, q)."""
        codes = self._codes[:, rows]
        total = np.zeros((self._places.max() + 1, codes.shape[1]))
        for i, j, tables in self._tables:
            cells = codes[i] * tables.shape[2] + codes[j]
            starts = np.arange(len(tables))[:, None] * tables[0].size
            total[self._places[i, j]] = tables.take(cells + starts)
        for column, polyserial in self._polyserial.items():
            total[self._places[column, self._numeric]] = polyserial.influence(rows).T
        if len(self._numeric) > 1:
            a, b = np.triu_indices(len(self._numeric), 1)
            total[self._places[self._numeric[a], self._numeric[b]]] = self._pearson(rows, a, b).T
        return total.T

    def _fit_polychoric(self) -> None:
        """Pairs whose tables have one shape are fitted together."""
        widths = np.zeros(len(self.matrix), dtype=np.intp)
        widths[list(self._items)] = [len(item.influence) for item in self._items.values()]
        starts = np.cumsum(widths) - widths
        crossed = self._cross_tabulate(starts, int(widths.sum()))
        by_shape: dict[tuple[int, int], list[tuple[int, int]]] = {}
        for first, second in combinations(sorted(self._items, key=widths.__getitem__), 2):
            by_shape.setdefault((widths[first], widths[second]), []).append((first, second))

        for (height, width), pairs in by_shape.items():
            i, j = np.transpose(pairs)
            down = starts[i, None, None] + np.arange(height)[:, None]
            across = starts[j, None, None] + np.arange(width)
            sides = [self._items[a] for a in i], [self._items[b] for b in j]
            nobs = int(np.count_nonzero(self._shares))
            correlations, influence, smoothed = polychoric(crossed[down, across], *sides, nobs)
            self.matrix[i, j] = self.matrix[j, i] = correlations
            self._tables.append((i, j, influence))
            self.smoothed += [(min(pairs[k]), max(pairs[k])) for k in np.flatnonzero(smoothed)]

    def _cross_tabulate(self, starts: IntArray, width: int) -> FloatArray:
        """The share of the rows that have each two codes, for all the items' codes side by side."""
        crossed, columns = np.zeros((width, width)), list(self._items)
        for block in blocks(len(self._shares), width):
            places = self._codes[columns, block].T + starts[columns]
            marks = np.zeros((len(places), width))
            np.put_along_axis(marks, places, np.sqrt(self._shares[block, None]), axis=1)
            crossed += marks.T @ marks
        return crossed

    def _fit_numeric(self, values: FloatArray) -> None:
        shares, numeric = self._shares, self._numeric
        self._seen = seen = ~np.isnan(values) & (shares[:, None] > 0)
        self._together = (seen.T * shares) @ seen
        observed = np.diag(self._together)
        centred = np.where(seen, values - shares @ np.where(seen, values, 0) / observed, 0)
        self._standard = standard = centred / np.sqrt(shares @ centred**2 / observed)
        self._partner_means = (seen.T * shares) @ standard / self._together
        self.matrix[np.ix_(numeric, numeric)] = (standard.T * shares) @ standard / self._together
        np.fill_diagonal(self.matrix, 1)
        for j, item in self._items.items():
            self._polyserial[j] = Polyserial(item, standard, seen, shares)
            self.matrix[j, numeric] = self.matrix[numeric, j] = self._polyserial[j].correlations

    def _pearson(self, rows: slice, a: IntArray, b: IntArray) -> FloatArray:
        """The influence on the correlations of the numeric columns `a` and `b`."""
        standard, seen, observed = self._standard[rows], self._seen[rows], np.diag(self._together)
        on_mean, on_spread = standard / observed, (standard**2 - seen) / (2 * observed)
        correlations = self.matrix[self._numeric[a], self._numeric[b]]
        total = standard[:, a] * standard[:, b] - correlations * (seen[:, a] & seen[:, b])
        total /= self._together[a, b]
        for one, other in ((a, b), (b, a)):
            total -= self._partner_means[one, other] * on_mean[:, one]
            total -= correlations * on_spread[:, one]
        return total


class LatentNoise(MatrixNoise):
    """Σ as the (long-run) covariance of the rows' influences on latent correlations.

    Σ itself is formed only when dense functionals are asked for, or when it is the smaller.
    `weights` sum to the number of rows with a positive weight.
    """

    def __init__(
        self, correlations: LatentCorrelations, weights: FloatArray, dependence: Dependence
    ) -> None:
        self._correlations = correlations
        self._weights = weights / np.sqrt(np.count_nonzero(weights))
        self._dependence = dependence
        self._size = len(correlations.matrix)
        self._width = self._size * (self._size + 1) // 2
        self._prefers_sigma = self._width < len(weights) and self._width**2 <= _MOST_KEPT
        self.dof = dependence.dof(weights)

    @cached_property
    def sigma(self) -> FloatArray:
        return long_run_sum(self._pieces(), self._dependence)

    def mixed_covariance(self, forms: Forms, mix: FloatArray) -> FloatArray:
        flat = mix @ np.concatenate([flatten(part.dense()) for part in forms.in_parts(16)])
        if self._prefers_sigma:
            return flat @ self.sigma @ flat.T
        total = np.zeros((len(mix), len(mix)))
        for terms in self._terms():
            values = terms @ flat.T
            total += values.T @ values
        return total

    def total_variance(self, whitener: FloatArray) -> float:
        """‖L Ψ Lᵀ‖² is tr(Ψ M Ψ M), with M = LᵀL."""
        if self._prefers_sigma:
            return super().total_variance(whitener)
        metric, places, total = whitener.T @ whitener, _places(self._size), 0.0
        for terms in self._terms():
            for start in range(0, len(terms), 16):
                matrices = terms[start : start + 16].take(places, axis=1)
                products = (matrices.reshape(-1, self._size) @ metric).reshape(matrices.shape)
                total += np.einsum("tij,tji->", products, products)
        return float(total)

    def _terms(self) -> Iterator[FloatArray]:
        if len(self._weights) * self._width <= _MOST_KEPT:
            return iter([self._kept_terms])
        return self._dependence.terms(self._pieces())

    @cached_property
    def _kept_terms(self) -> FloatArray:
        terms = self._dependence.terms(self._pieces())
        return np.concatenate([np.ascontiguousarray(piece) for piece in terms])

    def _pieces(self) -> Iterator[FloatArray]:
        for block in blocks(len(self._weights), self._width):
            yield self._correlations.influence(block) * self._weights[block, None]


def made_definite(correlations: FloatArray) -> tuple[FloatArray, float]:
    """Return a positive definite correlation matrix, and the lowest eigenvalue of the given one.

    A negative eigenvalue shows how large the errors are. Raising it just to zero would make some
    partial correlations ±1, so all eigenvalues are raised to at least its size.
    """
    values, vectors = np.linalg.eigh(correlations)
    if values[0] > 1e-10:
        return correlations, float(values[0])
    raised = spectral(vectors, np.maximum(values, max(-values[0], _LEAST_EIGENVALUE)))
    spread = np.sqrt(np.diag(raised))
    return (raised + raised.T) / 2 / np.outer(spread, spread), float(values[0])


def _places(size: int) -> IntArray:
    """The position in `triangle(size)` of each entry of a symmetric matrix."""
    pairs = np.column_stack(triangle(size))
    return to_matrix(pairs, np.arange(len(pairs)), size)
