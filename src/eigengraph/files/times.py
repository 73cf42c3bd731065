"""Dates and times that other programs store as numbers."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import warn

SECONDS_IN_A_DAY = 86400


def seconds_since_1970(day: str) -> int:
    return int(np.datetime64(day, "s").astype(np.int64))


# Python's dates, and so pandas' printing, know only these years.
_FIRST, _END = seconds_since_1970("0001-01-01"), seconds_since_1970("10000-01-01")


def as_dates(seconds: FloatArray, label: Hashable) -> Any:
    """Return the dates that lie these seconds after the start of 1970.

    A date beyond the calendar, such as R's infinite one, becomes missing, with a warning.
    """
    known = (seconds >= _FIRST) & (seconds < _END)
    if lost := np.count_nonzero(~known & ~np.isnan(seconds)):
        warn(f"{lost} date(s) in {label!r} lie outside the years 1 to 9999, and count as missing.")
    microseconds = np.rint(np.where(known, seconds, 0) * 1e6).astype(np.int64)
    return np.where(known, microseconds.astype("datetime64[us]"), np.datetime64("NaT", "us"))


def as_clock_times_or_seconds(seconds: FloatArray) -> Any:
    """Return times of day if all fit on a clock. Otherwise they are durations, and stay numbers."""
    if np.any((seconds < 0) | (seconds >= SECONDS_IN_A_DAY)):
        return seconds
    moments = pd.DatetimeIndex(as_dates(seconds, None))
    return np.where(moments.isna(), np.array(None), moments.time)
