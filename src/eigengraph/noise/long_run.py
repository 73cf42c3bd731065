"""Covariances of sums of dependent rows: rows that are close in time, or that share a group.

`Window` and `Clusters` are all that the package knows about dependence between rows. Every
estimator hands them its rows' influences.

References
----------
Newey and West (1987), "A simple, positive semi-definite, heteroskedasticity and autocorrelation
consistent covariance matrix", Econometrica 55.

Andrews and Monahan (1992), "An improved heteroskedasticity and autocorrelation consistent
covariance matrix estimator", Econometrica 60.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.linalg import convolution_matrix

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.pairs import blocks, entries_of_product
from eigengraph.moments.scaling import ZERO_EIGENVALUE

#: The rows that are filtered by one matrix product.
_BAND_ROWS = 48
#: The rows whose inner products with their neighbours are formed by one matrix product.
_INNER_PRODUCT_ROWS = 96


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
        """Turn consecutive pieces of rows (b, m) into terms whose plain products are the estimate.

        The Bartlett sum equals the plain sum over moving totals of L + 1 rows, divided by L + 1.
        That takes one product where the usual formula takes one for each lag.
        """
        if self.stride > 1:
            pieces = _run_totals(pieces, self.stride)
        if not self.lags and not self.persistence:
            return iter(pieces)
        gain, length = self.persistence / (1 - self.persistence), self.lags + 1
        whitening = [1 + gain, -gain] if gain else [1.0]
        return _filtered(pieces, np.convolve(whitening, np.full(length, length**-0.5)))

    def kernel(self) -> FloatArray:
        """Return c, where the estimate is Σ_t Σ_s c[|t − s|] u_t u_sᵀ.

        Prewhitening adds g/M times the second difference of the Bartlett kernel, negated, where
        M = L + 1 and g = φ/(1 − φ)². That is 2 at the lag 0, −1 at the lag M, and 0 elsewhere.
        """
        length = self.lags + 1
        kernel = 1 - np.arange(length + 1) / length
        correction = self.persistence / (1 - self.persistence) ** 2 / length
        kernel[0] += 2 * correction
        kernel[-1] -= correction
        return kernel if self.persistence else kernel[:-1]

    def trace(self, rows: FloatArray, weights: FloatArray, target: FloatArray) -> float:
        """Return the trace of the estimate for the u_t of `lagged_products`, with no stride."""
        kernel = self.kernel()
        if len(kernel) == 1 and (weights == 1).all():
            # The target is the mean of the x xᵀ, so their variance is a difference of squares.
            lengths = np.einsum("ti,ti->t", rows, rows)
            return float(lengths @ lengths - len(rows) * np.sum(target**2))
        sums = lagged_products(rows, weights, target, len(kernel) - 1)
        return float(2 * kernel @ sums - kernel[0] * sums[0])

    def inflation(self, centred: FloatArray, weights: FloatArray, pairs: IntArray) -> FloatArray:
        """Return the factor, at least 1, by which memory raises the variance of each correlation.

        It holds for the (m, 2) `pairs` of the n × N `centred` columns if they are independent.
        """
        return np.maximum(bartlett_inflation(centred * weights[:, None], pairs), 1)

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
        """Turn consecutive pieces of rows (b, m) into the groups' totals, scaled by √factor."""

        def starts_between(first: int, stop: int) -> IntArray:
            return self.starts[slice(*np.searchsorted(self.starts, [first, stop]))]

        return (self.factor**0.5 * totals for totals in _totals(pieces, starts_between))

    def trace(self, rows: FloatArray, weights: FloatArray, target: FloatArray) -> float:
        """Return the trace of the estimate for the u_t of `lagged_products`.

        A group of the mass m adds ‖XᵀX − m T‖², where X holds its rows times the roots of their
        weights, and T is the target.
        """
        starts = self.starts
        masses = np.add.reduceat(weights, starts)
        overlaps = np.add.reduceat(weights * np.einsum("ti,ti->t", rows @ target, rows), starts)
        total = masses @ (masses * np.sum(target**2) - 2 * overlaps)
        rooted, lengths = rows * np.sqrt(weights)[:, None], np.diff(starts, append=len(rows))
        for length in np.unique(lengths):
            groups = rooted[starts[lengths == length, None] + np.arange(length)]
            # XXᵀ and XᵀX have one norm, so the smaller will do.
            groups = groups if length < rows.shape[1] else groups.swapaxes(1, 2)
            total += np.sum((groups @ groups.swapaxes(1, 2)) ** 2)
        return self.factor * float(total)

    def effect(self, centred: FloatArray, weights: FloatArray) -> float:
        """Return the factor, at least 1, by which the groups raise the variance of a product.

        It is the ratio of two `trace`s, with and without the groups, for the n × k `centred` rows
        once they are whitened. That is Moulton's 1 + (m − 1) ρ, for groups of m rows in which the
        products have the correlation ρ.
        """
        rooted = centred * np.sqrt(weights / weights.sum())[:, None]
        spread = np.linalg.norm(rooted, axis=0)
        values, vectors = np.linalg.eigh(rooted.T @ rooted / np.outer(spread, spread))
        kept = values > ZERO_EIGENVALUE
        white = centred / spread @ (vectors[:, kept] / np.sqrt(values[kept]))
        target = np.eye(white.shape[1])
        independent = Window().trace(white, weights, target)
        if independent <= ZERO_EIGENVALUE * len(white):  # the products are constant
            return 1.0
        return max(self.trace(white, weights, target) / independent, 1.0)

    def inflation(self, centred: FloatArray, weights: FloatArray, pairs: IntArray) -> FloatArray:
        """Return the factor by which the groups raise the variance of each correlation: (m,).

        This is Moulton's 1 + (m − 1) ρᵢρⱼ for independent columns, with the intraclass correlations
        ρ of the n × N `centred` columns. A negative ρ counts as 0. With weights or unequal
        groups, m − 1 is the sum of wₜwₛ over different rows of one group, divided by Σ w².
        """
        masses = np.add.reduceat(weights, self.starts)
        companions = masses @ masses / (weights @ weights) - 1
        if companions <= ZERO_EIGENVALUE:  # every group has one row
            return np.ones(len(pairs))
        weighted = centred * weights[:, None]
        totals = np.add.reduceat(weighted, self.starts)
        excess = np.sum(totals**2, axis=0) / np.sum(weighted**2, axis=0) - 1
        intraclass = (excess / companions).clip(0, 1)
        return 1 + companions * intraclass[pairs].prod(axis=1)

    def dof(self, weights: FloatArray) -> float:
        """Return the number of groups less one; fewer if a few of them have most of the weight."""
        return max(effective_count(np.add.reduceat(weights, self.starts)) - 1, 1.0)


Dependence = Window | Clusters


def long_run_sum(pieces: Iterable[FloatArray], dependence: Dependence) -> FloatArray:
    """Estimate the m × m covariance of the sum of centred rows, from consecutive pieces (b, m)."""
    terms = dependence.terms(pieces)
    first = next(terms)
    total = first.T @ first
    for piece in terms:
        total += piece.T @ piece
    return total


def lagged_products(
    rows: FloatArray, weights: FloatArray, target: FloatArray, lags: int
) -> FloatArray:
    """Return Σ_t ⟨u_t, u_{t+k}⟩ for k from 0 to `lags`, where u_t = w_t (x_t x_tᵀ − T).

    The x_t are the n × N `rows`, and the N × N `target` T is their covariance. As
    ⟨x xᵀ − T, y yᵀ − T⟩ = (x·y)² − o(x) − o(y), with o(x) = xᵀT x − ‖T‖²/2, that takes only a band
    of the rows' inner products.
    """
    overlaps = np.einsum("ti,ti->t", rows @ target, rows) - np.sum(target**2) / 2
    if not lags:
        return np.array([weights**2 @ (np.einsum("ti,ti->t", rows, rows) ** 2 - 2 * overlaps)])
    rooted = np.pad(rows * np.sqrt(weights)[:, None], ((0, lags), (0, 0)))
    sums = np.zeros(lags + 1)
    for start in range(0, len(rows), _INNER_PRODUCT_ROWS):
        stop = min(start + _INNER_PRODUCT_ROWS, len(rows))
        inner = rooted[start:stop] @ rooted[start : stop + lags].T
        # Row t of the band starts at column t, which is one further on in memory with each row.
        band = sliding_window_view(inner.ravel(), lags + 1)[:: inner.shape[1] + 1]
        sums += np.einsum("tk,tk->k", band, band)
    for first, second in ((weights, weights * overlaps), (weights * overlaps, weights)):
        sums -= np.correlate(np.pad(first, (0, lags)), second)
    return sums


def bartlett_inflation(centred: FloatArray, pairs: IntArray) -> FloatArray:
    """Return n times the variance of the correlation of two independent series: (m, 2) → (m,).

    This is Bartlett's formula 1 + 2 Σ ρᵢ(k) ρⱼ(k), for the autocorrelations ρ of the n × N
    `centred` columns. The sum is over the lags below n/4, beyond which they are mostly noise.
    """
    count, size = centred.shape
    reach = max(count // 4, 2)
    length = fft.next_fast_len(count + reach, real=True)  # the zeros keep the ends apart
    autocorrelations = np.empty((size, reach - 1))
    for block in blocks(size, length):
        power = np.abs(fft.rfft(centred[:, block].T, length)) ** 2
        sums = fft.irfft(power, length)[:, :reach]
        autocorrelations[block] = sums[:, 1:] / sums[:, :1]
    return 1 + 2 * entries_of_product(autocorrelations, autocorrelations, pairs)


def bartlett_dof(count: float, lags: int) -> float:
    """Return how many independent terms a Bartlett sum over `count` terms is worth.

    That is the count over the sum of the squares of the kernel, on both sides of the lag 0.
    """
    return float(count / (1 + 2 * np.sum((np.arange(1, lags + 1) / (lags + 1)) ** 2)))


def effective_count(weights: FloatArray) -> float:
    """Return how many equally weighted terms would give as steady a mean (Kish's size)."""
    return float(weights.sum() ** 2 / (weights @ weights))


def _run_totals(pieces: Iterable[FloatArray], stride: int) -> Iterator[FloatArray]:
    """Yield the totals of runs of `stride` rows, of which the last may be shorter."""
    return _totals(pieces, lambda first, stop: np.arange(first + -first % stride, stop, stride))


def _totals(
    pieces: Iterable[FloatArray], starts_between: Callable[[int, int], IntArray]
) -> Iterator[FloatArray]:
    """Yield the totals of consecutive groups of rows, which may straddle the pieces.

    `starts_between` gives the rows at which a group starts, from one row up to before another.
    """
    first = 0
    unfinished: FloatArray = np.zeros((0, 0))
    for piece in pieces:
        stop = first + len(piece)
        cuts = starts_between(first, stop) - first
        if first:
            # The total so far of the last group goes in front, as one more row.
            piece, cuts = np.concatenate([unfinished, piece]), np.r_[0, cuts + 1]
        totals = np.add.reduceat(piece, cuts)
        first, unfinished = stop, totals[-1:]
        if len(totals) > 1:
            yield totals[:-1]
    yield unfinished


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
