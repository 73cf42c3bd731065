"""Whether the rows of a table depend on their neighbours, as those of a time series do.

Neighbours also resemble each other in a table of independent rows that was sorted. But sorting
only makes the expected row change slowly with its position. The resemblance then lasts over long
lags and leaves short differences uncorrelated, and it is never negative.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from eigengraph._utils.arrays import BoolArray, FloatArray

#: The level of each test. With about ten, independent rows fail one in at most 0.2% of tables.
_LEVEL = 2e-4
#: An autocorrelation r in two columns inflates the variance of their product by 2r², and one in
#: the sizes of the values by 2r. Below these, standard errors change by about 2% and 5%.
_LEAST_IN_LEVELS, _LEAST_IN_SIZES = 0.15, 0.05
#: The share of values that is clipped at each end, so that outliers decide nothing.
_CLIPPED = 0.05
#: Principal components cost n N², and are not looked at in wider tables.
_MOST_COMPONENTS = 200
#: Of a larger table only the middle rows are tested, which are plenty to show what matters.
_MOST_VALUES, _FEWEST_IN_STRETCH = 1_000_000, 1000
_SHORT_LAG = 4


def is_time_series(rows: FloatArray) -> bool:
    """Whether the rows are serially dependent in a way that sorting does not explain.

    The evidence is the lag-1 autocorrelation of the columns, of their principal components, and
    of their absolute values, which shows volatility that comes in spells. `rows` may hold NaN.
    """
    if len(rows) < 4 * _SHORT_LAG:
        return False
    length = max(_MOST_VALUES // rows.shape[1], _FEWEST_IN_STRETCH)
    rows = rows[max(len(rows) - length, 0) // 2 :][:length]
    lost = np.isnan(rows)
    levels = _standardised(_clipped(rows), lost)
    keys, monotone = _sort_keys(rows)
    # The resemblance must fade further over long lags if the table is seen to be sorted.
    margin = -ndtri(_LEVEL) / np.sqrt(len(rows)) if keys.any() else 0.0
    if monotone:
        levels[:, keys[:-1]] = 0
    else:
        # A key that starts again is a sawtooth. It fades over long lags as a series does, and so
        # does the trace of it that a regression leaves: only short differences can tell.
        columns = np.column_stack([rows, rows.sum(axis=1)])[:, keys]
        levels = _residuals(levels, _standardised(_clipped(columns), np.isnan(columns)), lost)
        margin = np.inf

    looks_sorted = keys.any()
    for series in _with_components(levels):
        products = series[1:] * series[:-1]
        found = _significant(products, _LEAST_IN_LEVELS)
        if _significant(-products, _LEAST_IN_LEVELS).any():
            return True
        alike = series[:, found]
        if _shows_in_differences(alike) or _fading(alike, (1, 1), 3) > margin:
            return True
        looks_sorted |= found.any()
    if not monotone:
        return False

    sizes = _standardised(np.abs(levels), lost)
    overall = _standardised(sizes.mean(axis=1, keepdims=True))
    # Averaging over a row removes noise, so the same spells show more strongly there.
    least_overall = _LEAST_IN_SIZES * min(np.sqrt(rows.shape[1]), 3)
    for series, least in ((sizes, _LEAST_IN_SIZES), (overall, least_overall)):
        found = _significant(series[1:] * series[:-1], least)
        # Volatility has a long memory, so where nothing speaks for sorting any fading will do.
        # Its spells outlast lag 1, and 1.5/√n is three standard errors over four lags.
        fading = _fading(series[:, found], (1, 4), 3 if looks_sorted else 1)
        if fading > max(margin, 1.5 / np.sqrt(len(rows))):
            return True
    return False


def wandering_columns(rows: FloatArray) -> BoolArray:
    """Mark the columns of a series that wander like random walks; none, unless several do.

    n (1 − r), for the lag-1 autocorrelation r, is Dickey and Fuller's statistic: about 7 for a
    random walk, and seldom over 20. It is also small for a slow season, but a season is
    shared, so a column must still wander once the other smooth ones' mean is regressed out.
    """
    count, size = rows.shape
    levels = _standardised(rows.copy(), np.isnan(rows))
    seen = ~np.isnan(rows[1:] + rows[:-1])

    def roughness(series: FloatArray) -> FloatArray:
        steps = np.diff(series, axis=0) * seen
        return count * np.einsum("ti,ti->i", steps, steps) / np.maximum(2 * seen.sum(axis=0), 1)

    statistic = roughness(levels)
    smooth = statistic < 20
    if smooth.sum() < 2:
        return np.zeros(size, dtype=bool)
    others = _standardised((levels @ smooth)[:, None] - levels * smooth)
    own = _standardised(levels - others * (np.einsum("ti,ti->i", levels, others) / count))
    statistic = np.maximum(statistic, roughness(own))
    # The median over many walks is near 8. A few persistent columns look like walks by chance, so
    # a few are believed only if the others are far from it.
    middle = float(np.median(statistic))
    most = middle < min(10 + 18 / np.sqrt(size), count / 4)
    some = middle > 40 and np.sum(statistic < min(middle / 4, 20)) >= 2
    return (statistic < 20) & (most or some)


def _with_components(levels: FloatArray) -> Iterator[FloatArray]:
    """The columns, and then their principal components, which see what a common factor hides."""
    yield levels
    if levels.shape[1] <= _MOST_COMPONENTS:
        values, vectors = np.linalg.eigh(levels.T @ levels / len(levels))
        kept = values > 1e-8
        yield levels @ (vectors[:, kept] / np.sqrt(values[kept]))


def _shows_in_differences(series: FloatArray) -> bool:
    """Whether short differences of standardised columns, which lose a trend, are autocorrelated."""
    differences = series[_SHORT_LAG:] - series[:-_SHORT_LAG]
    differences -= differences.mean(axis=0)
    # A column that is all but a function of the key has smooth differences, but tiny ones. Adding
    # the variance of those of a random walk, about 50/n, makes them count for nothing.
    differences /= np.sqrt(differences.var(axis=0) + 50 / len(series))
    # Differences that overlap make the variance of their autocorrelation 1.5/n.
    products = differences[1:] * differences[:-1]
    return bool(_significant(products, _LEAST_IN_LEVELS, inflation=1.5).any())


def _fading(series: FloatArray, near: tuple[int, int], factor: float) -> float:
    """The mean autocorrelation over the lags `near`, less `factor` times that at n/60 to n/20."""
    if not series.size:
        return 0.0
    running = np.cumsum(series, axis=0)

    def mean_over(first: int, last: int) -> float:
        ahead = running[last:] - running[first - 1 : first - 1 - last]
        return float(np.mean(series[:-last] * ahead)) / (last - first + 1)

    distant = max(len(series) // 60, 2), max(len(series) // 20, 6)
    return mean_over(*near) - factor * mean_over(*distant)


def _significant(products: FloatArray, least: float, inflation: float = 1.0) -> BoolArray:
    """Mark the columns whose mean product is clearly above `least`; or all, if their average is.

    The variance is the larger of the one for independent rows and the one that the products show.
    A chance meeting of two rare values then counts for little, and so does the lack of one.
    """
    count, size = products.shape
    if not size:
        return np.zeros(0, dtype=bool)
    means = products.mean(axis=0)
    variances = np.maximum(np.einsum("ti,ti->i", products, products) / count - means**2, 1)
    errors = np.sqrt(inflation * variances / count)
    found = means > np.maximum(-ndtri(_LEVEL / size) * errors, least)
    pooled = products.mean(axis=1)
    error = np.sqrt(inflation * max(pooled.var(), 1 / size) / count)
    return found | (pooled.mean() > max(-ndtri(_LEVEL) * error, least))


def _sort_keys(rows: FloatArray) -> tuple[BoolArray, bool]:
    """Mark the keys that the table is sorted by, and say whether all of them are monotone.

    There is a mark for each column and one for the row total. Later keys order the ties.
    A key may start again now and then, as it does within the groups of a column that is not here.
    Where most columns only rise or only fall, they are running totals and not keys.
    """
    steps = every_step = np.diff(np.column_stack([rows, rows.sum(axis=1)]), axis=0)
    keys = np.zeros(steps.shape[1], dtype=bool)
    while len(steps) >= 8:
        rises, falls = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
        along, against = np.maximum(rises, falls), np.minimum(rises, falls)
        found = (along > 0) & (against == 0)
        if not found.any():
            found = along >= 4 * against + 8
        running_totals = not keys.any() and np.mean(against[:-1] == 0) > 0.5
        if running_totals or not found.any():
            break
        keys |= found
        steps = steps[(steps[:, found] == 0).all(axis=1)]
    turns = (every_step[:, keys] > 0).any(axis=0) & (every_step[:, keys] < 0).any(axis=0)
    return keys, not turns.any()


def _residuals(levels: FloatArray, keys: FloatArray, lost: BoolArray) -> FloatArray:
    """What the keys and their squares leave of each column. The keys' own columns become zero."""
    design = np.column_stack([np.ones(len(keys)), keys, keys**2])
    residuals = levels - design @ np.linalg.lstsq(design, levels, rcond=1e-8)[0]
    residuals[lost] = 0
    residuals[:, residuals.std(axis=0) < 1e-6] = 0
    return _standardised(residuals, lost)


def _clipped(rows: FloatArray) -> FloatArray:
    """Clip each column at its outer quantiles, unless that would leave it constant."""
    sample = np.sort(rows[:: max(len(rows) // 1000, 1)], axis=0)
    last = np.maximum(np.sum(~np.isnan(sample), axis=0) - 1, 0)
    outer = (_CLIPPED * last).astype(int)
    low, high = np.take_along_axis(sample, np.array([outer, last - outer]), axis=0)
    return np.clip(rows, np.where(low < high, low, -np.inf), np.where(low < high, high, np.inf))


def _standardised(values: FloatArray, lost: BoolArray | None = None) -> FloatArray:
    """Give each column mean 0 and variance 1, in place. Lost cells and constants become 0."""
    lost = lost if lost is not None and lost.any() else None
    counts = len(values) if lost is None else np.maximum(len(values) - lost.sum(axis=0), 1)
    if lost is not None:
        values[lost] = 0
    means = values.sum(axis=0) / counts
    values -= means
    if lost is not None:
        values[lost] = 0
    spread = np.sqrt(np.einsum("ti,ti->i", values, values) / counts)
    values /= np.where(spread > 1e-12 * np.abs(means), spread, np.inf)
    return values
