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
#: Differences over so few rows have lost any slow trend, and still overlap enough to show memory.
_SHORT_LAG = 4
#: A table with fewer rows has too few such differences to test.
_FEWEST_ROWS = 4 * _SHORT_LAG
#: In a series, the autocorrelation at short lags is over so many times that at long lags. In a
#: sorted table the two are alike.
_FADING = 3
#: The long lags run from n/60 to n/20, over which the trend of a sorted table still changes little.
#: In a short table they are at least 2 and 6.
_LONG_LAGS = (60, 2), (20, 6)
#: Spells of volatility outlast the lag 1, so their autocorrelation is averaged over four lags.
_SPELL_LAGS = 4
#: Averaging the sizes over a row shows the same spells up to so many times more strongly.
_MOST_POOLING_GAIN = 3
#: A key that starts again rises at least 4 times as often as it falls, plus 8 times to rule out
#: chance in a short table; or the other way round.
_STEPS_ALONG_PER_STEP_AGAINST, _FEWEST_STEPS = 4, 8
#: The quantiles for clipping come from about so many rows, which is precise enough.
_QUANTILE_ROWS = 1000
#: Of standardised columns, a variance or a singular value below this is rounding error.
_ROUNDING = 1e-8
#: So is the spread of their residuals below this, and a spread below this share of the mean.
_LEAST_RESIDUAL, _LEAST_RELATIVE_SPREAD = 1e-6, 1e-12
#: About n times the variance of the short differences of a standardised random walk.
_WALK_VARIANCE = 50
#: Differences that overlap make the variance of their autocorrelation so many times 1/n.
_OVERLAP_INFLATION = 1.5
#: Dickey and Fuller's statistic n (1 − r) is about 7 for a random walk, and seldom over this.
_WALK_LIMIT = 20
#: Its median over N random walks is seldom over 10 + 18/√N.
_WALKS_MEDIAN, _WALKS_MEDIAN_MARGIN = 10, 18


def is_time_series(rows: FloatArray) -> bool:
    """Return whether the rows are serially dependent in a way that sorting does not explain.

    The evidence is the lag-1 autocorrelation of the columns, of their principal components, and
    of their absolute values, which shows volatility that comes in spells. The n × N `rows` may
    hold NaN.
    """
    if len(rows) < _FEWEST_ROWS:
        return False
    length = max(_MOST_VALUES // rows.shape[1], _FEWEST_IN_STRETCH)
    start = max(len(rows) - length, 0) // 2
    rows = rows[start : start + length]
    lost = np.isnan(rows)
    levels = _standardised(_clipped(rows), lost)

    # `margin` is by how much a resemblance must fade over long lags to count as that of a series.
    keys, monotone = _sort_keys(rows)
    if not keys.any():
        margin = 0.0
    elif monotone:
        levels[:, keys[:-1]] = 0
        margin = -ndtri(_LEVEL) / np.sqrt(len(rows))
    else:
        # A key that starts again is a sawtooth. It fades over long lags as a series does, and so
        # does the trace of it that a regression leaves. Only short differences can then tell.
        columns = np.column_stack([rows, rows.sum(axis=1)])[:, keys]
        levels = _residuals(levels, _standardised(_clipped(columns), np.isnan(columns)), lost)
        margin = np.inf

    looks_sorted = bool(keys.any())
    for series in _with_components(levels):
        products = series[1:] * series[:-1]
        if _significant(-products, _LEAST_IN_LEVELS).any():
            return True  # sorting never makes neighbours less alike than strangers
        alike = series[:, _significant(products, _LEAST_IN_LEVELS)]
        if _shows_in_differences(alike) or _fading(alike, 1, _FADING) > margin:
            return True
        if alike.size:
            looks_sorted = True
    return monotone and _has_spells(_standardised(np.abs(levels), lost), looks_sorted, margin)


def _has_spells(sizes: FloatArray, looks_sorted: bool, margin: float) -> bool:
    """Return whether the standardised absolute values (n, N), or their row means, have memory."""
    count, size = sizes.shape
    overall = _standardised(sizes.mean(axis=1, keepdims=True))
    least_overall = _LEAST_IN_SIZES * min(np.sqrt(size), _MOST_POOLING_GAIN)
    # Volatility has a long memory, so where nothing speaks for sorting any fading will do.
    factor = _FADING if looks_sorted else 1
    three_standard_errors = 3 / np.sqrt(_SPELL_LAGS * count)
    for series, least in ((sizes, _LEAST_IN_SIZES), (overall, least_overall)):
        alike = series[:, _significant(series[1:] * series[:-1], least)]
        if _fading(alike, _SPELL_LAGS, factor) > max(margin, three_standard_errors):
            return True
    return False


def wandering_columns(rows: FloatArray) -> BoolArray:
    """Mark the columns of a series that wander like random walks; none, unless several do.

    The test is Dickey and Fuller's n (1 − r), for the lag-1 autocorrelation r of each of the n × N
    `rows`' columns. That is also small for a slow season. But a season is shared, so a column must
    still wander once the mean of the other smooth ones is regressed out.
    """
    count, size = rows.shape
    levels = _standardised(rows.copy(), np.isnan(rows))
    seen = ~np.isnan(rows[1:] + rows[:-1])

    def roughness(series: FloatArray) -> FloatArray:
        """Return n (1 − r), which is n/2 times the mean squared step of a standardised column."""
        steps = np.where(seen, np.diff(series, axis=0), 0)
        return count * np.einsum("ti,ti->i", steps, steps) / np.maximum(2 * seen.sum(axis=0), 1)

    statistic = roughness(levels)
    smooth = statistic < _WALK_LIMIT
    if smooth.sum() < 2:
        return np.zeros(size, dtype=bool)
    smooth_only = np.where(smooth, levels, 0)
    others = _standardised(smooth_only.sum(axis=1, keepdims=True) - smooth_only)
    own = _standardised(levels - others * (np.einsum("ti,ti->i", levels, others) / count))
    statistic = np.maximum(statistic, roughness(own))
    wandering, middle = statistic < _WALK_LIMIT, float(np.median(statistic))
    # In a short series even r = 0.75 gives a small statistic, n/4. The median must be below it.
    most_wander = middle < min(_WALKS_MEDIAN + _WALKS_MEDIAN_MARGIN / np.sqrt(size), count / 4)
    # A few persistent columns look like walks by chance. They are believed only if the typical
    # column is twice the limit, and at least two of them are four times smoother than that one.
    stand_out = wandering & (statistic < middle / 4)
    some_wander = middle > 2 * _WALK_LIMIT and stand_out.sum() >= 2
    return wandering if most_wander or some_wander else np.zeros(size, dtype=bool)


def _with_components(levels: FloatArray) -> Iterator[FloatArray]:
    """Yield the columns, and then their principal components, which show what a factor hides."""
    yield levels
    if levels.shape[1] <= _MOST_COMPONENTS:
        values, vectors = np.linalg.eigh(levels.T @ levels / len(levels))
        kept = values > _ROUNDING
        yield levels @ (vectors[:, kept] / np.sqrt(values[kept]))


def _shows_in_differences(series: FloatArray) -> bool:
    """Return whether the short differences of standardised columns are autocorrelated."""
    differences = series[_SHORT_LAG:] - series[:-_SHORT_LAG]
    differences -= differences.mean(axis=0)
    # A column that is all but a function of the key has smooth differences, but tiny ones. Adding
    # the variance of those of a random walk makes them count for nothing.
    differences /= np.sqrt(differences.var(axis=0) + _WALK_VARIANCE / len(series))
    products = differences[1:] * differences[:-1]
    return bool(_significant(products, _LEAST_IN_LEVELS, _OVERLAP_INFLATION).any())


def _fading(series: FloatArray, lags: int, factor: float) -> float:
    """Return the mean autocorrelation up to `lags`, less `factor` times that at the long lags."""
    if not series.size:
        return 0.0
    running = np.cumsum(series, axis=0)

    def mean_over(first: int, last: int) -> float:
        ahead = running[last:] - running[first - 1 : first - 1 - last]
        return float(np.mean(series[:-last] * ahead)) / (last - first + 1)

    first, last = (max(len(series) // divisor, least) for divisor, least in _LONG_LAGS)
    return mean_over(1, lags) - factor * mean_over(first, last)


def _significant(products: FloatArray, least: float, inflation: float = 1.0) -> BoolArray:
    """Mark the columns whose mean product is clearly above `least`; or all, if their average is.

    `products` holds those of consecutive values of standardised columns. Their variance is taken as
    the larger of 1, which independent rows give, and the one that they show. So two rare values
    that are neighbours by chance are not significant.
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
    while len(steps) >= _FEWEST_STEPS:
        rises, falls = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
        along, against = np.maximum(rises, falls), np.minimum(rises, falls)
        found = (along > 0) & (against == 0)
        if not found.any():
            found = along >= _STEPS_ALONG_PER_STEP_AGAINST * against + _FEWEST_STEPS
        running_totals = not keys.any() and np.mean(against[:-1] == 0) > 0.5
        if running_totals or not found.any():
            break
        keys |= found
        steps = steps[(steps[:, found] == 0).all(axis=1)]
    turns = (every_step[:, keys] > 0).any(axis=0) & (every_step[:, keys] < 0).any(axis=0)
    return keys, not turns.any()


def _residuals(levels: FloatArray, keys: FloatArray, lost: BoolArray) -> FloatArray:
    """Return the standardised residuals of the columns (n, N) on the keys (n, k) and their squares.

    The keys' own columns become zero.
    """
    design = np.column_stack([np.ones(len(keys)), keys, keys**2])
    residuals = levels - design @ np.linalg.lstsq(design, levels, rcond=_ROUNDING)[0]
    residuals[lost] = 0
    residuals[:, residuals.std(axis=0) < _LEAST_RESIDUAL] = 0
    return _standardised(residuals, lost)


def _clipped(rows: FloatArray) -> FloatArray:
    """Clip each column at its outer quantiles, unless that would leave it constant."""
    sample = np.sort(rows[:: max(len(rows) // _QUANTILE_ROWS, 1)], axis=0)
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
    values /= np.where(spread > _LEAST_RELATIVE_SPREAD * np.abs(means), spread, np.inf)
    return values
