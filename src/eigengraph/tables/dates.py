"""The date of each row, from the index or from columns that are no nodes."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from eigengraph.tables.columns import are_packed_dates, describes_rows

#: The columns that spell a date between them, by the names that pandas gives its parts.
_PARTS = ("year", "month", "day", "hour", "minute")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?")
#: Dates stand near one end of a table. A wide one is not searched further than this from each.
_SEARCHED_COLUMNS = 50
#: Text in no single format is parsed cell by cell, which is too slow for more rows than this.
_MOST_SPELT_OUT = 5000


class Dates(NamedTuple):
    """The local time of each row, and whether text such as 01/02/2000 was read day first."""

    values: pd.DatetimeIndex
    day_first: bool = False


def read_dates(frame: pd.DataFrame, day_first: bool | None = None) -> Dates | None:
    """Return the dates in the index or the first column that holds some, or None.

    They may also be spread over columns named year, month, day and so on, or over a column of days
    and one of clock times. Unless `day_first` settles it, text that can be read both ways gets the
    reading with the more even steps.
    """
    columns = list(_candidates(frame))
    for column in columns:
        if (dates := _as_dates(column, day_first)) is not None:
            return dates._replace(values=_with_clock_times(dates.values, columns))
    return _from_parts(columns)


def _candidates(frame: pd.DataFrame) -> Iterator[pd.Series]:
    for level in range(frame.index.nlevels):
        yield pd.Series(frame.index.get_level_values(level))
    count = frame.shape[1]
    for k in range(count):
        if min(k, count - 1 - k) < _SEARCHED_COLUMNS:
            yield frame.iloc[:, k]


def _as_dates(column: pd.Series, day_first: bool | None) -> Dates | None:
    seen = column.dropna()
    if seen.empty:
        return None
    if isinstance(column.dtype, pd.PeriodDtype):
        return Dates(pd.DatetimeIndex(column.dt.to_timestamp()))
    if column.dtype.kind == "M":
        return Dates(pd.DatetimeIndex(column).tz_localize(None))
    if column.dtype.kind in "iuf":
        if not are_packed_dates(seen.to_numpy(dtype=float)):
            return None
        return _parsed(column.astype(float).map("{:.0f}".format, na_action="ignore"), ["%Y%m%d"])
    if column.dtype.kind != "O" or describes_rows(column, column.name) != "dates":
        return None
    if _CLOCK.fullmatch(str(seen.iloc[0])):
        return None
    # An offset from UTC may change with the season, and it is the local time that has a cycle.
    text = (
        column.astype(str).str.strip().str.replace(r"(?<=:\d\d)(Z|[+-]\d\d:?\d\d)$", "", regex=True)
    )
    text = text.where(column.notna())
    return _parsed(text, ["ISO8601"]) or _from_text(text, day_first)


def _from_text(text: pd.Series, day_first: bool | None) -> Dates | None:
    readings = []
    for choice in (False, True) if day_first is None else (day_first,):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # pandas warns if the first cell contradicts the choice
            guessed = guess_datetime_format(text.dropna().iloc[0], dayfirst=choice)
        formats = [guessed] if guessed else []
        if not formats and len(text) <= _MOST_SPELT_OUT:
            formats = ["mixed"]
        if (dates := _parsed(text, formats, choice)) is not None:
            readings.append(dates)
    return min(readings, key=_unevenness, default=None)


def _parsed(text: pd.Series, formats: list[str], day_first: bool = False) -> Dates | None:
    for pattern in formats:
        with suppress(ValueError, TypeError, OverflowError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            moments = pd.to_datetime(text, format=pattern, dayfirst=day_first)
            return Dates(pd.DatetimeIndex(moments).tz_localize(None), day_first)
    return None


def _unevenness(dates: Dates) -> float:
    steps = np.diff(dates.values.dropna().to_numpy()) / np.timedelta64(1, "D")
    return float(steps.std()) if len(steps) else 0.0


def _with_clock_times(days: pd.DatetimeIndex, columns: list[pd.Series]) -> pd.DatetimeIndex:
    """Add the time of day from another column, if the dates have none of their own."""
    if (days.dropna() != days.dropna().normalize()).any():
        return days
    for column in columns:
        is_text = column.dtype.kind == "O" and column.count()
        if is_text and _CLOCK.fullmatch(str(column.dropna().iloc[0])):
            text = column.astype(str).str.replace(r"^(\d+:\d+)$", r"\1:00", regex=True)
            return days + pd.TimedeltaIndex(pd.to_timedelta(text, errors="coerce"))
    return days


def _from_parts(columns: list[pd.Series]) -> Dates | None:
    numeric = {str(c.name).strip().lower(): c for c in columns if c.dtype.kind in "iuf"}
    parts = {name: numeric[name].to_numpy(dtype=float) for name in _PARTS if name in numeric}
    if not {"year", "month"} <= set(parts):
        return None
    with suppress(ValueError, OverflowError):
        return Dates(pd.DatetimeIndex(pd.to_datetime(pd.DataFrame({"day": 1, **parts}))))
    return None
