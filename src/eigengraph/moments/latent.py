"""The correlation matrix of normal variables behind ordinal and numeric columns."""

from itertools import combinations

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.pairs import blocks, entry_numbers
from eigengraph.moments.pairwise import shared_weights, standardised
from eigengraph.moments.polychoric import Item, Polyserial, polychoric

#: Each row has an influence on every pair, so a large graph costs about n N² for each parameter.
MOST_NODES = 200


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
    standard
        n × N: the z-scores of the codes and numbers, with 0 for a missing value.
    spread
        The standard deviations of the latent variables, which are 1.
    pair_shares
        N × N: the share of the weight that is on rows with both values.
    smoothed
        The pairs of positions whose empty cells would have given a correlation of ±1.
    """

    def __init__(self, rows: FloatArray, weights: FloatArray, ordinal: BoolArray) -> None:
        size, self._shares = rows.shape[1], weights / weights.sum()
        self.matrix = np.eye(size)
        self.spread = np.ones(size)
        self.smoothed: list[tuple[int, int]] = []
        seen = ~np.isnan(rows) & (weights[:, None] > 0)
        self.pair_shares = shared_weights(seen, self._shares)
        self.standard = standardised(rows, seen, self._shares)[2]
        self._places = entry_numbers(size)
        self._items = {int(j): Item.of(rows[:, j], self._shares) for j in np.flatnonzero(ordinal)}
        self._codes = np.zeros((size, len(rows)), dtype=np.int16)
        for j, item in self._items.items():
            self._codes[j] = item.codes
        self._tables: list[tuple[IntArray, IntArray, FloatArray]] = []
        self._fit_polychoric()
        self._numeric = np.flatnonzero(~ordinal)
        self._polyserial: dict[int, Polyserial] = {}
        if len(self._numeric):
            self._fit_numeric(self.standard[:, self._numeric], seen[:, self._numeric])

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
        """Fill in the pairs of ordinal columns, fitting together those with tables of one shape."""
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
        """Return the tables of all pairs of items, as the blocks of one `width` × `width` matrix.

        The codes of column j begin at `starts[j]`. A cell holds the share of the rows in it.
        """
        crossed, columns = np.zeros((width, width)), list(self._items)
        for block in blocks(len(self._shares), width):
            places = self._codes[columns, block].T + starts[columns]
            marks = np.zeros((len(places), width))
            np.put_along_axis(marks, places, np.sqrt(self._shares[block, None]), axis=1)
            crossed += marks.T @ marks
        return crossed

    def _fit_numeric(self, standard: FloatArray, seen: BoolArray) -> None:
        """Fill in the pairs with a numeric column, given the n × C z-scores of those.

        A column's mean and variance come from all its values, as an item's thresholds do.
        """
        shares, numeric = self._shares, self._numeric
        self._standard, self._seen = standard, seen
        self._together = self.pair_shares[np.ix_(numeric, numeric)]
        # Entry (i, j) is the mean of column j on the rows that also have column i.
        self._partner_means = (seen.T * shares) @ standard / self._together
        self.matrix[np.ix_(numeric, numeric)] = (standard.T * shares) @ standard / self._together
        np.fill_diagonal(self.matrix, 1)
        for j, item in self._items.items():
            self._polyserial[j] = Polyserial(item, standard, seen, shares)
            self.matrix[j, numeric] = self.matrix[numeric, j] = self._polyserial[j].correlations

    def _pearson(self, rows: slice, a: IntArray, b: IntArray) -> FloatArray:
        """Return the rows' influence on the correlation of each numeric column `a` with its `b`.

        The correlation is the mean product of the z-scores on the rows that have both. A row moves
        that mean itself, and also the mean and the standard deviation of each column.
        """
        standard, seen, observed = self._standard[rows], self._seen[rows], np.diag(self._together)
        on_mean, on_spread = standard / observed, (standard**2 - seen) / (2 * observed)
        correlations = self.matrix[self._numeric[a], self._numeric[b]]
        total = standard[:, a] * standard[:, b] - correlations * (seen[:, a] & seen[:, b])
        total /= self._together[a, b]
        for one, other in ((a, b), (b, a)):
            total -= self._partner_means[one, other] * on_mean[:, one]
            total -= correlations * on_spread[:, one]
        return total
