"""The correlation of two normal variables, when one or both are seen only as ordered categories.

The thresholds come from each column alone, and the correlation then maximises the pair's likelihood
(Olsson 1979; Olsson, Drasgow and Dorans 1982). A row's influence on it is its score, plus what it
does to the mean score through the thresholds, over the observed information (Muthén 1984).

For P pairs of items with A and B categories, the thresholds h have the shape (P, A − 1, 1), the
thresholds k (P, 1, B − 1), the correlations ρ (P, 1, 1), and tables of cells (P, A, B).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, owens_t

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray

#: No estimate is larger than this in size.
BOUND = 0.9999
#: Added to a cell's probability, which is computed to about 1e-16.
_LEAST_PROBABILITY = 1e-13
#: Stands for the infinite thresholds at both ends.
_FAR = 1e3
#: Stands for a threshold of 0, by which Owen's formula would divide.
_NEARLY_ZERO = 1e-17
#: Newton's method starts no nearer to ±1 than this, where the likelihood is far from quadratic.
_MOST_START = 0.95
#: Bisection alone would reach its tolerance in 35 steps.
_MOST_STEPS = 100
#: A step this short is the last. One of Newton's leaves an error of about its square.
_NEWTON_TOLERANCE, _BISECTION_TOLERANCE = 1e-6, 1e-10
#: The influences of a smoothed table are scaled up by at most a million, so they stay finite.
_LEAST_SHOWN = 1e-12


@dataclass(frozen=True)
class Item:
    """An ordinal column with L categories.

    Attributes
    ----------
    codes
        The category of each row, from 0; L for a missing value.
    thresholds
        The L − 1 points at which the normal variable is cut.
    influence
        Shape (L + 1, L − 1): the influence on the thresholds of a row with each code.
    """

    codes: IntArray
    thresholds: FloatArray
    influence: FloatArray

    @classmethod
    def of(cls, column: FloatArray, shares: FloatArray) -> "Item":
        """Return the item whose categories are the values in `column`. The n `shares` sum to 1.

        A threshold is Φ⁻¹(F), for the share F of the answers below it. A row's influence on it is
        (1 − F)/φ if the row is below and −F/φ if not, over the share of the rows that answered.
        """
        levels = np.unique(column[(shares > 0) & ~np.isnan(column)])
        codes = np.searchsorted(levels, column)
        mass = np.bincount(codes, shares, len(levels) + 1)[:-1]
        below = np.cumsum(mass)[:-1] / mass.sum()
        thresholds = ndtri(below)
        is_below = np.arange(len(levels))[:, None] <= np.arange(len(below))
        influence = (is_below - below) / (_density(thresholds) * mass.sum())
        return cls(codes, thresholds, np.pad(influence, ((0, 1), (0, 0))))


def polychoric(
    tables: FloatArray, firsts: list[Item], seconds: list[Item], nobs: int
) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Estimate the correlations of P pairs of items with A and B categories.

    `tables`, of shape (P, A + 1, B + 1), holds the share of the rows with each pair of codes.

    Returns
    -------
    The correlations; the influence of a row in each cell of `tables`; and which pairs had to be
    smoothed, as their empty cells would give a correlation of ±1.
    """
    h, k = (np.array([item.thresholds for item in side]) for side in (firsts, seconds))
    h, k = h[:, :, None], k[:, None, :]
    shares, smoothed = _smoothed(tables[:, :-1, :-1], nobs)

    def slope(rho: FloatArray, which: IntArray) -> tuple[FloatArray, FloatArray]:
        _, scores, changes = _cell_scores(h[which], k[which], rho[:, None, None])
        return _total(shares[which] * scores), -_total(shares[which] * changes)

    correlations = _maximise(slope, _rough_polychoric(shares, h, k))
    rho = correlations[:, None, None]
    probabilities, scores, changes = _cell_scores(h, k, rho)
    ratios = shares / probabilities
    through_first = _through_thresholds(ratios, scores, h, k, rho, firsts)
    swapped = _turned(ratios), _turned(scores), _turned(k), _turned(h)
    through_second = _through_thresholds(*swapped, rho, seconds)
    influence = np.pad(scores, ((0, 0), (0, 1), (0, 1))) + through_first + _turned(through_second)
    influence /= -_total(shares * changes)[:, None, None]

    # No row lies in the cells that smoothing filled, although their influence is large. So the
    # influences of the rows are scaled up, until they have the variance of the smoothed table.
    counted = tables.copy()
    counted[:, :-1, :-1] = shares
    wanted = _total(counted * influence**2)
    influence -= _total(tables * influence)[:, None, None]
    shown = np.maximum(_total(tables * influence**2), _LEAST_SHOWN * wanted)
    influence[smoothed] *= np.sqrt(wanted / shown)[smoothed, None, None]
    return correlations, influence, smoothed


class Polyserial:
    """The correlations of one item with C numeric columns.

    Parameters
    ----------
    item
        The ordinal column.
    standard, seen
        n × C: the standardised columns, with 0 for a missing value, and where they are observed.
    shares
        The rows' weights, which sum to 1.
    """

    def __init__(
        self, item: Item, standard: FloatArray, seen: BoolArray, shares: FloatArray
    ) -> None:
        self._item, self._standard, self._seen = item, standard, seen
        self._cuts = np.r_[-_FAR, item.thresholds, _FAR]
        levels, every = len(self._cuts) - 1, slice(None)
        self._answered = item.codes < levels
        self._codes = np.minimum(item.codes, levels - 1)
        weights = np.where(seen & self._answered[:, None], shares[:, None], 0)

        def slope(rho: FloatArray, which: IntArray) -> tuple[FloatArray, FloatArray]:
            scores, by_rho = self._scores(every, standard[:, which], rho)[:2]
            return _dot(weights[:, which], scores), -_dot(weights[:, which], by_rho)

        # The start takes each category for the mean of the normal variable in it.
        means = (-np.diff(_density(self._cuts)) / np.diff(ndtr(self._cuts)))[self._codes]
        self.correlations = _maximise(slope, means @ (weights * standard) / (means**2 @ weights))
        _, by_rho, by_value, by_lower, by_upper = self._scores(every, standard, self.correlations)
        self._information = -_dot(weights, by_rho)
        members = self._codes == np.arange(levels)[:, None]
        by_threshold = members[:-1] @ (weights * by_upper) + members[1:] @ (weights * by_lower)
        self._through_thresholds = item.influence @ by_threshold
        self._by_mean = -_dot(weights, by_value) / (shares @ seen)
        self._by_variance = -_dot(weights, by_value * standard) / (2 * shares @ seen)

    def influence(self, rows: slice) -> FloatArray:
        """Return the influence of b rows on the C correlations: (b, C).

        A row acts through its score, the numeric column's mean and variance, and the thresholds.
        """
        values = self._standard[rows]
        scores = self._scores(rows, values, self.correlations)[0]
        total = np.where(self._answered[rows, None], scores, 0)
        total += self._by_mean * values + self._by_variance * (values**2 - 1)
        total[~self._seen[rows]] = 0
        return (total + self._through_thresholds[self._item.codes[rows]]) / self._information

    def _scores(self, rows: slice, values: FloatArray, rho: FloatArray) -> list[FloatArray]:
        """Return the score of ρ, and its slopes in ρ, the value, and the two thresholds.

        Each is (b, C), as are the `values` z. A row's likelihood is Φ(e₁) − Φ(e₀), at the ends
        e = (τ − ρz)/√(1 − ρ²) for the thresholds τ of its category. Its score is Σ `pulls` ×
        `speeds` over both ends: the slopes of the log-likelihood in e, times those of e in ρ.
        """
        root, codes = np.sqrt(1 - rho**2), self._codes[rows]
        cuts = np.array([self._cuts[codes], self._cuts[codes + 1]])[:, :, None]
        ends = (cuts - rho * values) / root
        # The probability between the ends, taken in the lower tail, where it keeps its digits.
        low, high = log_ndtr(np.where(ends[0] > 0, -ends[::-1], ends))
        log_probability = high + np.log1p(-np.exp(low - high))
        pulls = np.exp(-(ends**2) / 2 - log_probability) / np.sqrt(2 * np.pi)
        pulls[0] *= -1
        speeds = (rho * cuts - values) / root**3
        scores = (pulls * speeds).sum(axis=0)
        shared = ends * speeds + scores
        by_rho = pulls * (cuts / root**3 + (3 * rho / root**2 - shared) * speeds)
        by_value = pulls * (shared * rho / root - 1 / root**3)
        by_cuts = pulls * (rho / root**3 - shared / root)
        return [scores, by_rho.sum(axis=0), by_value.sum(axis=0), *by_cuts]


def _maximise(
    slope: Callable[[FloatArray, IntArray], tuple[FloatArray, FloatArray]], start: FloatArray
) -> FloatArray:
    """Newton's method on many correlations at once, with bisection where it leaves its bracket.

    `slope` takes the values of some of them and their positions in `start`, and returns their
    scores and their information.
    """
    rho, active = np.clip(start, -_MOST_START, _MOST_START), np.arange(len(start))
    low, high = np.full(len(rho), -BOUND), np.full(len(rho), BOUND)
    for _ in range(_MOST_STEPS):
        now = rho[active]
        score, information = slope(now, active)
        low[active] = np.where(score > 0, now, low[active])
        high[active] = np.where(score < 0, now, high[active])
        # Where the likelihood is not concave, the step is made so long that bisection takes over.
        newton = now + score / np.maximum(information, np.finfo(np.float32).tiny)
        inside = (low[active] <= newton) & (newton <= high[active])
        rho[active] = np.where(inside, newton, (low[active] + high[active]) / 2)
        tolerance = np.where(inside, _NEWTON_TOLERANCE, _BISECTION_TOLERANCE)
        active = active[np.abs(rho[active] - now) > tolerance]
        if not len(active):
            break
    return rho


def _smoothed(shares: FloatArray, nobs: int) -> tuple[FloatArray, BoolArray]:
    """Give half a row to the empty cells of tables that have no discordant or no concordant rows.

    The table is mixed with that of independence, which keeps its margins. The mixture stops at a
    half, where even independence would hardly fill the cells. Return the tables (P, A, B), and
    which of them were smoothed.
    """
    separated = np.zeros(len(shares), dtype=bool)
    for table in (shares, shares[:, :, ::-1]):
        before = table.cumsum(axis=1).cumsum(axis=2)[:, :-1, :-1]
        separated |= _total(before * table[:, 1:, 1:]) == 0
    independent = shares.sum(axis=2, keepdims=True) * shares.sum(axis=1, keepdims=True)
    independent /= _total(shares)[:, None, None]
    expected = nobs * _total(np.where(shares == 0, independent, 0))
    mixture = np.where(separated, 0.5 / np.maximum(expected, 1), 0)
    return shares + mixture[:, None, None] * (independent - shares), separated


def _rough_polychoric(shares: FloatArray, h: FloatArray, k: FloatArray) -> FloatArray:
    """Return the P correlations after one step of Fisher scoring from independence."""
    probabilities, scores, _ = _cell_scores(h, k, np.zeros((len(h), 1, 1)))
    return _total(shares * scores) / _total(probabilities * scores**2) / _total(shares)


def _cell_scores(
    h: FloatArray, k: FloatArray, rho: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the probability of each cell, the score of ρ there, and that score's slope in ρ.

    By Plackett's identity, the slope of P(X ≤ h, Y ≤ k) in ρ is the joint density at (h, k).
    """
    corners = _bordered(_joint_probability(h, k, rho))
    corners[:, 1:-1, -1:], corners[:, -1:, 1:-1], corners[:, -1, -1] = ndtr(h), ndtr(k), 1
    probabilities = np.maximum(_cells(corners), 0) + _LEAST_PROBABILITY
    density, rest = _joint_density(h, k, rho), 1 - rho**2
    bend = density * (rho / rest + (h * k * (1 + rho**2) - rho * (h**2 + k**2)) / rest**2)
    scores = _cells(_bordered(density)) / probabilities
    return probabilities, scores, _cells(_bordered(bend)) / probabilities - scores**2


def _through_thresholds(
    ratios: FloatArray,
    scores: FloatArray,
    h: FloatArray,
    k: FloatArray,
    rho: FloatArray,
    items: list[Item],
) -> FloatArray:
    """Return what a row with each code of the first item does to the mean score by moving `h`.

    `ratios` are the cells' shares over their probabilities. A threshold passes probability from
    the cells on one side of it to those on the other. The result has the shape (P, A + 1, 1).
    """
    rest = 1 - rho**2
    passed = _density(h) * np.diff(ndtr((k - rho * h) / np.sqrt(rest)), prepend=0, append=1)
    turned = np.diff(_joint_density(h, k, rho) * (rho * k - h) / rest, prepend=0, append=0)
    slopes = np.diff(ratios * scores, axis=1) * passed - np.diff(ratios, axis=1) * turned
    return np.array([item.influence for item in items]) @ slopes.sum(axis=2, keepdims=True)


def _joint_probability(h: FloatArray, k: FloatArray, rho: FloatArray) -> FloatArray:
    """P(X ≤ h, Y ≤ k) for standard normal variables with correlation ρ, by Owen's T function."""
    if not rho.any():
        return ndtr(h) * ndtr(k)
    h, k = np.where(h == 0, _NEARLY_ZERO, h), np.where(k == 0, _NEARLY_ZERO, k)
    root = np.sqrt(1 - rho**2)
    wedges = owens_t(h, (k / h - rho) / root) + owens_t(k, (h / k - rho) / root)
    opposite_signs = np.where(h * k < 0, 0.5, 0)
    return (ndtr(h) + ndtr(k)) / 2 - wedges - opposite_signs


def _joint_density(h: FloatArray, k: FloatArray, rho: FloatArray) -> FloatArray:
    root = np.sqrt(1 - rho**2)
    return _density(h) * _density((k - rho * h) / root) / root


def _density(values: FloatArray) -> FloatArray:
    return np.exp(-(values**2) / 2) / np.sqrt(2 * np.pi)


def _bordered(inner: FloatArray) -> FloatArray:
    """Values at the corners of the cells, with zeros at the infinite thresholds."""
    return np.pad(inner, ((0, 0), (1, 1), (1, 1)))


def _cells(corners: FloatArray) -> FloatArray:
    """Return the mass of each cell, from a cumulative function at the corners."""
    return np.diff(np.diff(corners, axis=1), axis=2)


def _turned(tables: FloatArray) -> FloatArray:
    return tables.swapaxes(1, 2)


def _total(tables: FloatArray) -> FloatArray:
    return tables.sum(axis=(1, 2))


def _dot(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.einsum("tc,tc->c", first, second)
