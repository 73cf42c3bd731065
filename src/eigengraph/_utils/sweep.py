"""The sweep operator, by which parameters enter and leave a quadratic model."""

from dataclasses import dataclass

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray

_BATCH = 128


@dataclass
class Sweep:
    """Pairs that are in the support or might be, in the form that the sweep operator keeps.

    For a pair that is `inside`, `values` holds its weight and the diagonal of `matrix` minus its
    variance. For another, they hold its score and that score's variance, given the pairs inside.
    Either way value²/|diagonal| is the pair's χ² statistic.
    """

    pairs: IntArray
    inside: BoolArray
    values: FloatArray
    matrix: FloatArray


class Sweeper:
    """A copy of a sweep, in which pairs enter and leave.

    Each toggle changes the matrix by a product of two vectors. These are gathered and applied in
    batches, which passes over the matrix far less often.
    """

    def __init__(self, start: Sweep) -> None:
        self.pairs, self.inside, self.values = start.pairs, start.inside.copy(), start.values.copy()
        self.diagonal, self._matrix = np.diag(start.matrix).copy(), start.matrix.copy()
        self._columns, self._ratios = np.zeros((2, _BATCH, len(self.pairs)))
        self._pending = 0

    def rows(self, places: int | IntArray) -> FloatArray:
        """Return these rows of the present matrix."""
        pending = slice(self._pending)
        return self._matrix[places] - self._ratios[pending, places].T @ self._columns[pending]

    def toggle(self, place: int) -> None:
        """Let a pair enter or leave."""
        if self._pending == _BATCH:
            self._matrix -= self._ratios.T @ self._columns
            self._pending = 0
        column, pivot = self.rows(place), self.diagonal[place]
        ratio, sign = column / pivot, -1 if self.inside[place] else 1
        self._columns[self._pending], self._ratios[self._pending] = column, ratio
        self._pending += 1
        # The pair's own row and column are replaced, so no pending change applies to them.
        self._columns[:, place] = self._ratios[:, place] = 0
        self._matrix[place] = self._matrix[:, place] = sign * ratio
        self.diagonal -= column * ratio
        self._matrix[place, place] = self.diagonal[place] = -1 / pivot
        value = self.values[place]
        self.values -= ratio * value
        self.values[place] = sign * value / pivot
        self.inside[place] = not self.inside[place]
