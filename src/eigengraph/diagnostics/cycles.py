"""A yearly, weekly or daily cycle that many columns share, which correlates them all.

A cycle is measured by the first harmonics of its period. Slow random swings also look like a cycle
over a few periods, but they have as much power at the neighbouring frequencies, and a true cycle
has not.
"""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.options import listing
from eigengraph.account.steps import Finding
from eigengraph.diagnostics.correlations import Correlations
from eigengraph.tables.sample import Sample

#: The length of each season of `prepare` in days, and its adjective.
_SEASONS = {"year": (365.2425, "yearly"), "week": (7.0, "weekly"), "day": (1.0, "daily")}
_HARMONICS = (1, 2)
#: The neighbouring frequencies, as further turns over the whole span of the dates.
_NEIGHBOURS = (-2, -1, 1, 2)
#: A cycle has so many times its neighbours' mean power. Were all columns one series of noise, that
#: ratio would follow an F law on 2 and 8 degrees of freedom, and exceed this in 0.2% of tables.
_LEAST_RATIO = 15
#: It explains this share of a column's variance. Two such columns in phase correlate as much.
_LEAST_EXPLAINED = 0.1
#: It is reported if it does so in this share of the columns, and in two at least.
_MANY = 0.25
#: So many rows and columns are enough to show it.
_MOST_ROWS, _MOST_COLUMNS = 1000, 32
#: A wave is told from its aliases up to so many turns from one row to the next.
_FASTEST = 0.45
#: The rows of a longer table are drawn with this seed, so that it always gets the same finding.
_SEED = 365
_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class SharedCycle(Finding):
    """A cycle of the calendar explains much of the variance of many columns."""

    season: str
    #: The share of the columns in which it does, some of them, and its median share of those.
    share_of_columns: float
    examples: tuple[Hashable, ...]
    explained: float

    def warning(self) -> str:
        many = "most" if self.share_of_columns > 0.5 else "many"
        return (
            f"A {_SEASONS[self.season][1]} cycle explains about {self.explained:.0%} of the "
            f"variance in {many} of the columns, such as "
            f"{listing(self.examples)}. Columns that share a cycle get edges even if they are "
            f"otherwise unrelated. To remove it, prepare the table with season={self.season!r}."
        )


def shared_cycles(sample: Sample, correlations: Correlations) -> list[Finding]:
    """Return a finding for each cycle of the calendar that many columns follow."""
    if sample.dates is None:
        return []
    moments = sample.dates.to_numpy()
    rows = np.flatnonzero(~np.isnat(moments))
    step, span = _step_and_span(moments[rows])
    seasons = [
        season
        for season, (period, _) in _SEASONS.items()
        if step < period / 3 and span > 1.5 * period
    ]
    if not seasons:
        return []
    if len(rows) > _MOST_ROWS:  # in rows of any regular spacing, one cycle can pass for another
        rows = np.random.default_rng(_SEED).choice(rows, _MOST_ROWS, replace=False)
    columns = np.arange(0, len(sample.labels), len(sample.labels) // _MOST_COLUMNS + 1)
    days = (moments[rows] - moments[rows[0]]) / _DAY
    root = np.sqrt(sample.weights[rows] / sample.weights[rows].sum())
    series = _without_trend(sample.values[np.ix_(rows, columns)], days, root)

    findings: list[Finding] = []
    for season in seasons:
        explained = _explained(series, days, root, _SEASONS[season][0], step)
        cyclic = np.flatnonzero(explained >= _LEAST_EXPLAINED)
        if len(cyclic) >= max(_MANY * len(columns), 2):
            strongest = columns[cyclic[np.argsort(-explained[cyclic])[:3]]]
            examples = tuple(sample.labels[k] for k in strongest)
            typical = float(np.median(explained[cyclic]))
            findings.append(SharedCycle(season, len(cyclic) / len(columns), examples, typical))
    return findings


def _step_and_span(moments: np.ndarray) -> tuple[float, float]:
    """Return the usual days between distinct dates, and the days from the first to the last."""
    ticks = np.diff(np.sort(moments.view(np.int64)))
    if not ticks.any():
        return np.inf, 0.0
    tick = np.diff(np.arange(2, dtype=np.int64).view(moments.dtype))[0] / _DAY
    return float(np.median(ticks[ticks > 0][:_MOST_ROWS]) * tick), float(ticks.sum() * tick)


def _without_trend(values: FloatArray, days: FloatArray, root: FloatArray) -> FloatArray:
    """Return the weighted columns less a straight line, each scaled by its length before that.

    `root` holds the square roots of the rows' weights, and has unit length.
    """
    if np.isnan(values).any():
        seen = ~np.isnan(values)
        values = np.where(seen, values, np.nansum(values, axis=0) / seen.sum(axis=0).clip(1))
    series = (values - root**2 @ values) * root[:, None]
    lengths = np.sqrt(np.einsum("ti,ti->i", series, series))
    slope = (days - root**2 @ days) * root
    series -= np.outer(slope, slope @ series / (slope @ slope))
    return series / lengths.clip(1e-300)


def _explained(
    series: FloatArray, days: FloatArray, root: FloatArray, period: float, step: float
) -> FloatArray:
    """Return each column's share of variance at those harmonics that stand above their neighbours.

    `series` is n × N with columns of about unit length, and `step` the usual days between rows.
    """
    span, explained = float(np.ptp(days)) + step, np.zeros(series.shape[1])
    for harmonic in _HARMONICS:
        frequency = harmonic / period
        if frequency * step > _FASTEST:
            break
        power = _power(series, days, root, frequency)
        if power.max() < _LEAST_EXPLAINED / len(_HARMONICS):
            continue
        # A wave of less than half a turn is little more than the straight line that was removed.
        turns = [frequency * span + further for further in _NEIGHBOURS]
        beside = [_power(series, days, root, count / span) for count in turns if count > 0.5]
        explained += np.where(power > _LEAST_RATIO * np.mean(beside, axis=0), power, 0)
    return explained


def _power(series: FloatArray, days: FloatArray, root: FloatArray, frequency: float) -> FloatArray:
    """Return each column's sum of squares that a wave of this many turns a day explains."""
    angles = 2 * np.pi * frequency * days
    wave = np.array([np.cos(angles), np.sin(angles)]) * root
    wave -= np.outer(wave @ root, root)
    products = wave @ series
    # The ridge is for dates on which the sine and the cosine are one regressor, or none.
    return np.sum(products * (np.linalg.inv(wave @ wave.T + 1e-9 * np.eye(2)) @ products), axis=0)
