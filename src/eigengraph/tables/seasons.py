"""The regressors that stand for a seasonal cycle."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import as_integer
from eigengraph.account.steps import Finding
from eigengraph.tables.dates import Dates

Cycle = Literal["year", "week", "day"]

_DAYS = {"year": 365.25, "week": 7.0, "day": 1.0}
#: A cycle with this few places, such as months or hours, gets a mean for each.
_FEW_PLACES = 24
#: So does one with more places, if each has this many rows on average. The means then take at most
#: 5% of the degrees of freedom, and so may the harmonics of a smooth curve.
_ROWS_FOR_A_TERM = 20
#: But no cycle has more means than the days of a year, which bounds the cost of the regression.
_MOST_PLACES = 366
#: A smooth cycle has at most the harmonics that resolve half a month, or else an hour.
_MOST_HARMONICS = {"year": 12, "week": 84, "day": 12}
#: The first two harmonics give a cycle its height and its asymmetry, so even few rows get them.
_FEWEST_HARMONICS = 2
#: Months differ in length by a tenth. A step that differs from another by half is a gap.
_UNEVEN_STEP = 1.5


class Season(NamedTuple):
    """How the mean cycle is described: by a mean at each of some `places`, or by `harmonics`."""

    #: "year", "week", "day", or a period in rows.
    cycle: Any
    #: As shares of the cycle, from 0 to 1.
    places: tuple[float, ...] = ()
    harmonics: int = 0
    #: Whether a row's place in the year is its month, as when the rows are a month or more apart.
    by_month: bool = False
    #: Whether dates such as 01/02/2000 have the day first.
    day_first: bool = False

    @property
    def counts_rows(self) -> bool:
        """Whether the cycle is one in the row number, and not in the dates."""
        return not isinstance(self.cycle, str)

    def __str__(self) -> str:
        length = f"{self.cycle} rows" if self.counts_rows else f"a {self.cycle}"
        form = f"{self.harmonics} harmonics" if self.harmonics else f"{len(self.places)} means"
        return f"the seasonal cycle of {length} as {form}"

    def regressors(self, dates: Dates | None, row_numbers: IntArray) -> FloatArray:
        """Return the indicators or the harmonics of each row, or NaN if its date is missing."""
        phases = self.phases(dates, row_numbers)
        if self.harmonics:
            angles = 2 * np.pi * np.outer(phases, np.arange(1, self.harmonics + 1))
            return np.hstack([np.cos(angles), np.sin(angles)])
        indicators = phases[:, None] == np.array(self.places)
        unknown = ~indicators.any(axis=1) & ~np.isnan(phases)
        if unknown.any():
            assert dates is not None
            raise InputError(
                f"No fitted row has the same place in the {self.cycle} as "
                f"{dates.values[int(unknown.argmax())]}, so the cycle is unknown there."
            )
        return np.where(np.isnan(phases)[:, None], np.nan, indicators)

    def phases(self, dates: Dates | None, row_numbers: IntArray) -> FloatArray:
        """Return each row's place in the cycle, as a share from 0 to 1."""
        if self.counts_rows:
            return row_numbers % self.cycle / self.cycle
        if dates is None:
            raise InputError(
                f"The option season='{self.cycle}' needs dates, in the index or in a column, and "
                "none were found. Give the period as a number of rows, such as 12 for months."
            )
        times = dates.values
        if self.by_month:
            return (times.month.to_numpy(dtype=float) - 1) / 12
        days = ((times - times.normalize()) / pd.Timedelta(days=1)).to_numpy(dtype=float)
        if self.cycle == "week":
            return (times.day_of_week.to_numpy(dtype=float) + days) / 7
        if self.cycle == "year":
            # Every year is laid out as a leap year, so that a date always has the same place.
            skipped = np.where(~times.is_leap_year & (times.month > 2), 1, 0)
            return (times.day_of_year.to_numpy(dtype=float) - 1 + skipped) / 366
        return days


@dataclass(frozen=True)
class GapsInSeason(Finding):
    """A season was given as a period in rows, but the dates show that rows are absent."""

    period: int
    line: int

    def warning(self) -> str:
        return (
            f"The season is counted in {self.period} rows, but the dates have a gap near data row "
            f"{self.line}, which shifts the cycle from there on. Take the season from the dates, "
            "as in season='year', or add the absent rows with missing values."
        )


def read_cycle(season: Any) -> Cycle | int:
    """Return the option `season` of `prepare`, checked."""
    if not isinstance(season, str):
        return as_integer(season, "season, unless it is 'year', 'week' or 'day',", 2)
    if season not in _DAYS:
        raise InputError(
            f"season must be 'year', 'week', 'day' or a number of rows, not {season!r}."
        )
    return season  # type: ignore[return-value]


def choose_season(cycle: Cycle | int, dates: Dates | None, row_numbers: IntArray) -> Season:
    """Return means for a cycle with few places or many rows at each, and else a smooth curve."""
    count = len(row_numbers)
    if not isinstance(cycle, str):
        if 2 * cycle > count:
            raise InputError(f"A season of {cycle} rows needs {2 * cycle} rows, not {count}.")
        return Season(cycle, tuple(np.unique(Season(cycle).phases(None, row_numbers)).tolist()))
    season = Season(cycle)
    if dates is not None:
        step = _usual_step(dates.values, cycle)
        by_month = cycle == "year" and step > 28
        season = Season(cycle, by_month=by_month, day_first=dates.day_first)
    phases = season.phases(dates, row_numbers)
    places = np.unique(phases[~np.isnan(phases)])
    affordable = count // _ROWS_FOR_A_TERM
    if len(places) <= min(_FEW_PLACES, count / 2) or len(places) <= min(affordable, _MOST_PLACES):
        return season._replace(places=tuple(places.tolist()))
    harmonics = max(min(affordable // 2, _MOST_HARMONICS[cycle]), _FEWEST_HARMONICS)
    return season._replace(harmonics=harmonics)


def _usual_step(times: pd.DatetimeIndex, cycle: Cycle) -> float:
    """Return the median number of days between distinct dates, if they can show the cycle."""
    steps = np.diff(np.unique(times.dropna().to_numpy())) / np.timedelta64(1, "D")
    step = float(np.median(steps)) if len(steps) else 0.0
    # The margin allows for years of 365 days, and for a last step that is a weekend.
    length = 0.95 * _DAYS[cycle]
    if step >= length:
        raise InputError(
            f"The dates are {step:.3g} days apart, so they cannot show a cycle within a {cycle}."
        )
    if steps.sum() + step < length:
        raise InputError(
            f"The dates cover {steps.sum():.3g} days, which is less than a {cycle}. Use trend for "
            "a slow change."
        )
    return step


def gaps_in_season(period: int, dates: Dates | None, row_numbers: IntArray) -> list[Finding]:
    """Look whether a period in rows always spans about the same time, as it does without gaps."""
    if dates is None or (np.diff(row_numbers) != 1).any():
        return []
    steps = np.abs(np.diff(dates.values.to_numpy()) / np.timedelta64(1, "D"))
    earlier, later = steps[:-period], steps[period:]
    uneven = np.fmax(earlier, later) > _UNEVEN_STEP * np.fmin(earlier, later)
    if not uneven.any():
        return []
    first = int(uneven.argmax())
    place = first + period if later[first] > earlier[first] else first
    return [GapsInSeason(period, int(row_numbers[place + 1]) + 1)]
