"""The window for the long-run covariance of a series' products, chosen from the series.

Throughout, `centred` is n × N with 0 for a missing value, and there is a weight for each row.

References
----------
Andrews (1991), "Heteroskedasticity and autocorrelation consistent covariance matrix estimation",
Econometrica 59.

Geyer (1992), "Practical Markov chain Monte Carlo", Statistical Science 7.

Newey and West (1994), "Automatic lag selection in covariance matrix estimation", Review of Economic
Studies 61.
"""

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph.moments.scaling import ZERO_EIGENVALUE
from eigengraph.noise.long_run import Window, lagged_products

#: Σ of a long series is formed from totals of a few rows, as long as this many totals remain.
_FEWEST_TOTALS = 2000
#: And as long as the window still spans this many totals, so that it keeps its shape.
_FEWEST_TOTALS_IN_WINDOW = 3
#: The longest lag that is looked at, which bounds the cost; and as a share of the series, a quarter
#: of each half, beyond which autocorrelations are mostly noise.
_LONGEST, _LONGEST_SHARE = 100, 1 / 8
#: A window is never lengthened beyond this part of the series, so about 20 degrees of freedom stay.
_FEWEST_WINDOWS = 15
#: Memory beyond an AR(1)'s may belong to a few products, as after a change of regime, while
#: prewhitening raises the variance of all. So it adds at most this share of their lag-0 variance.
_MOST_BEYOND_AR = 0.5
#: The formulas diverge at a unit root, so autocorrelations are cut off here. The plain window has
#: Andrews and Monahan's limit.
_MOST_PERSISTENCE, _MOST_PLAIN_PERSISTENCE = 0.98, 0.97
#: Andrews' constant for the Bartlett window, 1.5^⅓.
_ANDREWS = 1.1447


def newey_west_lags(count: int) -> int:
    """Return the last lag of the Bartlett window by Newey and West's rule, 4 (n/100)^(2/9)."""
    return int(4 * (count / 100) ** (2 / 9))


def plain_lags(centred: FloatArray) -> int:
    """Return the larger of Newey and West's rule and Andrews' AR(1) plug-in, but at most n/4.

    The autocorrelation φ of a product is the square of the columns' own, or that of their squares
    if volatility comes in spells. The plug-in is 1.1447 (4 φ² n/(1 − φ²)²)^⅓.
    """
    count = len(centred)
    memory = max(np.mean(autocorrelations(centred) ** 2), autocorrelations(centred**2).mean())
    memory = min(memory, _MOST_PLAIN_PERSISTENCE)
    plug_in = _ANDREWS * (4 * memory**2 / (1 - memory**2) ** 2 * count) ** (1 / 3)
    return int(min(max(newey_west_lags(count), plug_in), count / 4))


def unbiased_window(centred: FloatArray, weights: FloatArray, may_stride: bool) -> Window:
    """Return a prewhitened window that has no bias on average over the whitened products.

    Notes
    -----
    Let a_k be the autocovariances of the products, summed over all of them. A Bartlett window of
    length M loses (2/M) Σ min(k, M) a_k, and prewhitening by φ gives back (2/M) g (a_0 − a_M), with
    g = φ/(1 − φ)². So φ is chosen to make the two equal; if a_k = φ^k, that is this φ. Products
    that are more or less persistent than the average keep a relative bias b/M, and
    M = (1.5 n b²)^⅓ is Andrews' balance of that against the variance.
    """
    count = len(centred)
    reach = max(min(int(_LONGEST_SHARE * count), _LONGEST), 1)
    memory = _pooled_autocorrelations(centred, weights, reach)
    bias = _mean_square_bias(memory, _persistences(centred, weights))
    balanced = min((1.5 * count * bias) ** (1 / 3), reach, count / _FEWEST_WINDOWS)
    length = int(max(newey_west_lags(count), balanced)) + 1

    stride = 1
    if may_stride:
        stride = max(min(count // _FEWEST_TOTALS, length // _FEWEST_TOTALS_IN_WINDOW), 1)
    length = round(length / stride)
    memory = _of_totals(np.pad(memory, (0, (length + 1) * stride)), stride)
    lost = np.minimum(np.arange(len(memory)), length) @ memory
    # Centring the products takes a further share (M − 1)/n of their long-run variance.
    lost += length / 2 * (2 * memory.sum() - memory[0]) * (length - 1) * stride / count
    first = min(memory[1] / memory[0], _MOST_PERSISTENCE)
    most = float(_gain(first)) + _MOST_BEYOND_AR * length / 2
    gain = min(lost / (memory[0] - memory[length]), most)
    return Window(length - 1, _persistence_with_gain(gain), stride)


def autocorrelations(rows: FloatArray) -> FloatArray:
    """Return the lag-1 autocorrelation of each column, or 0 if it is constant: (n, N) → (N,)."""
    now, later = rows[:-1], rows[1:]
    level = now.mean(axis=0)
    square, product = (np.einsum("ti,ti->i", now, other) / len(now) for other in (now, later))
    variance = square - level**2
    ratio = np.divide(product - level**2, variance, np.zeros(len(level)), where=variance > 0)
    return np.clip(ratio, -1, 1)


def _whitener(rooted: FloatArray, spread: FloatArray) -> FloatArray:
    """Return an N × N matrix A for which the columns of `rooted` A are about white.

    `rooted` holds centred rows times the roots of their weights, and `spread` its columns' units.
    The ridge is N/n times the median eigenvalue, so it matters only if the rows are few.
    """
    values, vectors = np.linalg.eigh(rooted.T @ rooted / np.outer(spread, spread))
    positive = values[values > ZERO_EIGENVALUE * values[-1]]
    ridge = np.median(positive) * min(len(values) / len(rooted), 1) if len(positive) else 1.0
    return vectors / np.sqrt(np.maximum(values, 0) + ridge) / spread[:, None]


def _pooled_autocorrelations(centred: FloatArray, weights: FloatArray, reach: int) -> FloatArray:
    """Return the autocorrelations of all whitened products together, from the lag 0 on.

    Each half of the series is whitened by the covariance of the other, since its own would whiten
    some of its memory away. As in Geyer's initial positive sequence, the autocorrelations end where
    two consecutive ones first add up to 0 or less, or else at the lag `reach`.
    """
    count, rooted = len(centred), centred * np.sqrt(weights)[:, None]
    covariance = rooted.T @ rooted / weights.sum()
    middle = int(np.median(np.flatnonzero(weights))) + 1
    halves = slice(middle), slice(middle, None)
    memory = np.zeros(reach + 1)
    for own, other in (halves, halves[::-1]):
        whitener = _whitener(rooted[other], np.sqrt(np.diag(covariance)))
        target = whitener.T @ covariance @ whitener
        sums = lagged_products(centred[own] @ whitener, weights[own], target, reach)
        if sums[0] > 0:
            memory += sums / sums[0] / 2
        else:  # constant products have no memory
            memory[0] += 1 / 2
    ended = np.flatnonzero(memory[1:-1:2] + memory[2::2] <= 0)
    memory = memory[: 2 * ended[0] + 1] if len(ended) else memory
    # Centring took about 1/n of the long-run variance from each autocovariance.
    memory += (2 * memory.sum() - 1) / (count - 2 * len(memory) + 1)
    return memory / memory[0]


def _persistences(centred: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the lag-1 autocorrelations of the N uncorrelated combinations of the columns.

    They are the eigenvalues of the whitened, symmetrised lag-1 covariance. Chance alone adds about
    (N + 1)(1 − φ²)/2n to their variance, so they are drawn towards their mean φ by that much.
    """
    rooted = centred * np.sqrt(weights)[:, None]
    whitener = _whitener(rooted, np.sqrt(np.einsum("ti,ti->i", rooted, rooted)))
    lagged = whitener.T @ (rooted[1:].T @ rooted[:-1]) @ whitener
    values = np.linalg.eigvalsh(lagged + lagged.T) / 2
    chance = (len(values) + 1) * max(1 - values.mean() ** 2, 0) / (2 * len(centred))
    kept = np.sqrt(1 - chance / values.var()) if values.var() > chance else 0.0
    shrunk = values.mean() + kept * (values - values.mean())
    return np.clip(shrunk, -_MOST_PERSISTENCE, _MOST_PERSISTENCE)


def _mean_square_bias(memory: FloatArray, persistences: FloatArray) -> float:
    """Return the b² of `unbiased_window`, as the larger of two.

    A Bartlett window has b = 2 Σ k a_k over the long-run variance, and Σ k a_k = g(φ) for an AR(1).
    The first b is what the pooled `memory` has beyond its own AR(1). The second comes from products
    whose persistence φₐφ_b, for the `persistences` of their two factors, differs from the average.
    """
    first = min(memory[1], _MOST_PERSISTENCE) if len(memory) > 1 else 0.0
    longer = 2 * (np.arange(len(memory)) @ memory - _gain(first)) / (2 * memory.sum() - 1)
    products = np.outer(persistences, persistences)
    unequal = 2 * (_gain(products) - _gain(products).mean()) * (1 - products) / (1 + products)
    return float(max(longer**2, np.mean(unequal**2)))


def _of_totals(memory: FloatArray, stride: int) -> FloatArray:
    """Return the autocovariances of totals of `stride` consecutive terms, from those of terms."""
    overlap = np.convolve(np.ones(stride), np.ones(stride))
    both_ways = np.convolve(np.r_[memory[:0:-1], memory], overlap, "same")
    return both_ways[len(memory) - 1 :: stride]


def _gain(persistence: FloatArray | float) -> FloatArray:
    """Return g(φ) = φ/(1 − φ)², which is Σ k φᵏ."""
    return np.asarray(persistence / (1 - persistence) ** 2)


def _persistence_with_gain(gain: float) -> float:
    """Return the φ with φ/(1 − φ)² = `gain`, but not below 0."""
    return float(1 - 2 / (1 + np.sqrt(1 + 4 * gain))) if gain > 0 else 0.0
