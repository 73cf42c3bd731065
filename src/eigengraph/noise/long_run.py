"""Covariances of sums of dependent rows: rows that are close in time, or that share a group."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import convolution_matrix

from eigengraph._utils.arrays import FloatArray, IntArray

#: The rows that are filtered by one matrix product.
_BAND_ROWS = 48


@dataclass(frozen=True)
class Window:
    """A Bartlett (Newey-West) window over consecutive rows, which may be prewhitened first.

    Attributes
    ----------
    lags
        The last lag L. With 0, and no persistence, the rows are independent.
    persistence
        φ: the window is applied to (u_t − φ u_{t−1})/(1 − φ), which has the same sum as u.
    stride
        Each u_t is the total of this many consecutive rows, which saves time in a long series.
    """

    lags: int = 0
    persistence: float = 0.0
    stride: int = 1

    def terms(self, pieces: Iterable[FloatArray]) -> Iterator[FloatArray]:
        """Turn consecutive pieces of u into rows whose plain products add up to the estimate.

        The Bartlett sum equals the plain sum over moving totals of L + 1 rows, divided by L + 1.
        That takes one product where the usual formula takes one for each lag.
        """
        if not self.lags and not self.persistence:
            return iter(pieces)
        gain, length = self.persistence / (1 - self.persistence), self.lags + 1
        whitening = [1 + gain, -gain] if gain else [1.0]
        return _filtered(pieces, np.convolve(whitening, np.full(length, length**-0.5)))

    def kernel(self) -> FloatArray:
        """Return c, where the estimate is Σ_t Σ_s c[|t − s|] u_t u_sᵀ."""
        length = self.lags + 1
        kernel = 1 - np.arange(length + 1) / length
        correction = self.persistence / (1 - self.persistence) ** 2 / length
        kernel[0] += 2 * correction
        kernel[-1] -= correction
        return kernel if self.persistence else kernel[:-1]

    def dof(self, weights: FloatArray) -> float:
        """Return how many independent terms the estimate from rows with these weights is worth."""
        return bartlett_dof(effective_count(weights) / self.stride, self.lags)


@dataclass(frozen=True, eq=False)
class Clusters:
    """Independent groups of consecutive rows, with any dependence inside each.

    Attributes
    ----------
    starts
        The first row of each group, rising from 0.
    factor
        What the sum of products is multiplied by, to undo its bias.
    """

    starts: IntArray
    factor: float

    def terms(self, pieces: Iterable[FloatArray]) -> Iterator[FloatArray]:
        """Turn consecutive pieces of rows into the totals of the groups, scaled by √factor."""
        root, offset = np.sqrt(self.factor), 0
        unfinished = np.zeros((0, 0))
        for piece in pieces:
            first, last = np.searchsorted(self.starts, [offset, offset + len(piece)])
            cuts = self.starts[first:last] - offset
            if offset:
                piece, cuts = np.concatenate([unfinished, piece]), np.r_[0, cuts + 1]
            totals = np.add.reduceat(piece, cuts)
            offset += len(piece) - len(unfinished)
            unfinished = totals[-1:]
            yield root * totals[:-1]
        yield root * unfinished

    def dof(self, weights: FloatArray) -> float:
        """Return the number of groups less one; fewer if a few of them have most of the weight."""
        return max(effective_count(np.add.reduceat(weights, self.starts)) - 1, 1.0)


Dependence = Window | Clusters


def long_run_sum(pieces: Iterable[FloatArray], dependence: Dependence) -> FloatArray:
    """Estimate the covariance of the sum of centred rows, which arrive in consecutive pieces."""
    terms = dependence.terms(pieces)
    first = next(terms)
    total = first.T @ first
    for piece in terms:
        total += piece.T @ piece
    return total


def bartlett_dof(count: float, lags: int) -> float:
    """Return how many independent terms a Bartlett sum over `count` terms is worth."""
    return float(count / (1 + 2 * np.sum((np.arange(1, lags + 1) / (lags + 1)) ** 2)))


def effective_count(weights: FloatArray) -> float:
    """Return how many equally weighted terms would give as steady a mean (Kish's size)."""
    return float(weights.sum() ** 2 / (weights @ weights))


def _filtered(pieces: Iterable[FloatArray], taps: FloatArray) -> Iterator[FloatArray]:
    """Yield the convolution of consecutive pieces with the taps, with zeros beyond both ends.

    A product with a narrow band matrix is several times quicker than running sums.
    """
    reach = len(taps) - 1
    band = convolution_matrix(taps, _BAND_ROWS + reach, "valid")

    def convolved(joined: FloatArray) -> FloatArray:
        result = np.empty((len(joined) - reach, joined.shape[1]), joined.dtype)
        matrix = band.astype(joined.dtype)
        for start in range(0, len(result), _BAND_ROWS):
            rows = joined[start : start + _BAND_ROWS + reach]
            count = len(rows) - reach
            np.matmul(matrix[:count, : len(rows)], rows, out=result[start : start + count])
        return result

    tail: FloatArray = np.zeros((0, 0))
    for piece in pieces:
        if not len(tail):
            tail = np.zeros_like(piece, shape=(reach, piece.shape[1]))
        joined = np.concatenate([tail, piece])
        tail = joined[-reach:]
        yield convolved(joined)
    yield convolved(np.concatenate([tail, np.zeros_like(tail)]))
