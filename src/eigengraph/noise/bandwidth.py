"""The window for the long-run covariance of a series' products, chosen from the series."""

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph.noise.long_run import Window, lagged_products

#: Σ of a long series is formed from totals of a few rows, as long as this many totals remain.
_FEWEST_TOTALS = 2000
#: The longest lag that is looked at, which bounds the cost.
_LONGEST = 100
#: A window is never lengthened beyond this part of the series, so about 20 degrees of freedom stay.
_FEWEST_WINDOWS = 15
#: Memory beyond an AR(1)'s may belong to a few products, as after a change of regime, while
#: prewhitening raises the variance of all. So it adds at most this share of their lag-0 variance.
_MOST_BEYOND_AR = 0.5


def newey_west_lags(count: int) -> int:
    """Return the last lag of the Bartlett window by Newey and West's rule of thumb."""
    return int(4 * (count / 100) ** (2 / 9))


def plain_lags(centred: FloatArray) -> int:
    """The larger of Newey and West's rule of thumb and Andrews' AR(1) plug-in for the products."""
    count = len(centred)
    memory = max(np.mean(autocorrelations(centred) ** 2), autocorrelations(centred**2).mean())
    memory = min(memory, 0.97)
    plug_in = 1.1447 * (4 * memory**2 / (1 - memory**2) ** 2 * count) ** (1 / 3)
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
    reach = max(min(count // 8, _LONGEST), 1)
    memory = _pooled_autocorrelations(centred, weights, reach)
    bias = _mean_square_bias(memory, _persistences(centred, weights))
    balanced = min((1.5 * count * bias) ** (1 / 3), reach, count / _FEWEST_WINDOWS)
    length = int(max(newey_west_lags(count), balanced)) + 1

    stride = max(min(count // _FEWEST_TOTALS, length // 3), 1) if may_stride else 1
    length = round(length / stride)
    memory = _of_totals(np.pad(memory, (0, (length + 1) * stride)), stride)
    lost = np.minimum(np.arange(len(memory)), length) @ memory
    # Centring the products takes a further share (M − 1)/n of their long-run variance.
    lost += length / 2 * (2 * memory.sum() - memory[0]) * (length - 1) * stride / count
    most = float(_gain(min(memory[1] / memory[0], 0.98))) + _MOST_BEYOND_AR * length / 2
    gain = min(lost / (memory[0] - memory[length]), most)
    return Window(length - 1, _persistence_with_gain(gain), stride)


def autocorrelations(rows: FloatArray) -> FloatArray:
    """Return the lag-1 autocorrelation of each column."""
    now, later = rows[:-1], rows[1:]
    level = now.mean(axis=0)
    square, product = (np.einsum("ti,ti->i", now, other) / len(now) for other in (now, later))
    variance = square - level**2
    ratio = np.divide(product - level**2, variance, np.zeros(len(level)), where=variance > 0)
    return np.clip(ratio, -1, 1)


def _whitener(rooted: FloatArray, spread: FloatArray) -> FloatArray:
    """Return A for which `rooted` A is about white, with a ridge that matters if rows are few."""
    values, vectors = np.linalg.eigh(rooted.T @ rooted / np.outer(spread, spread))
    positive = values[values > 1e-10 * values[-1]]
    ridge = np.median(positive) * min(len(values) / len(rooted), 1) if len(positive) else 1.0
    return vectors / np.sqrt(np.maximum(values, 0) + ridge) / spread[:, None]


def _pooled_autocorrelations(centred: FloatArray, weights: FloatArray, reach: int) -> FloatArray:
    """Those of all whitened products together, from lag 0 for as long as they are positive.

    Each half of the series is whitened by the covariance of the other: its own would whiten some
    of its memory away. Each autocorrelation is raised by what centring took from it. As in Geyer's
    initial sequence, they are cut off by pairs, beyond which they are noise.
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
        memory += sums / sums[0] / 2 if sums[0] > 0 else np.eye(1, reach + 1)[0] / 2
    spent = np.flatnonzero(memory[1:-1:2] + memory[2::2] <= 0)
    memory = memory[: 2 * spent[0] + 1] if len(spent) else memory
    memory += (2 * memory.sum() - 1) / (count - 2 * len(memory) + 1)
    return memory / memory[0]


def _persistences(centred: FloatArray, weights: FloatArray) -> FloatArray:
    """The lag-1 autocorrelations along their own axes, without the spread that chance adds."""
    rooted = centred * np.sqrt(weights)[:, None]
    whitener = _whitener(rooted, np.sqrt(np.einsum("ti,ti->i", rooted, rooted)))
    lagged = whitener.T @ (rooted[1:].T @ rooted[:-1]) @ whitener
    values = np.linalg.eigvalsh(lagged + lagged.T) / 2
    chance = (len(values) + 1) * max(1 - values.mean() ** 2, 0) / (2 * len(centred))
    kept = np.sqrt(1 - chance / values.var()) if values.var() > chance else 0.0
    return np.clip(values.mean() + kept * (values - values.mean()), -0.98, 0.98)


def _mean_square_bias(memory: FloatArray, persistences: FloatArray) -> float:
    """b², from memory that outlasts an AR(1), and from products of unequal persistence."""
    first = min(memory[1], 0.98) if len(memory) > 1 else 0.0
    longer = 2 * (np.arange(len(memory)) @ memory - _gain(first)) / (2 * memory.sum() - 1)
    products = np.outer(persistences, persistences)
    unequal = 2 * (_gain(products) - _gain(products).mean()) * (1 - products) / (1 + products)
    return float(max(longer**2, np.mean(unequal**2)))


def _of_totals(memory: FloatArray, stride: int) -> FloatArray:
    """The autocovariances of totals of `stride` consecutive terms."""
    overlap = np.convolve(np.ones(stride), np.ones(stride))
    both_ways = np.convolve(np.r_[memory[:0:-1], memory], overlap, "same")
    return both_ways[len(memory) - 1 :: stride]


def _gain(persistence: FloatArray | float) -> FloatArray:
    return np.asarray(persistence / (1 - persistence) ** 2)


def _persistence_with_gain(gain: float) -> float:
    """The φ with φ/(1 − φ)² = `gain`, but not below 0."""
    return float(1 - 2 / (1 + np.sqrt(1 + 4 * gain))) if gain > 0 else 0.0
