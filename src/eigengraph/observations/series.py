"""What processes observed in time have in common: the options for several series and for lags."""

from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import IntArray
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.options import as_integer
from eigengraph.noise.bandwidth import newey_west_lags
from eigengraph.tables.frames import with_indexed_units
from eigengraph.tables.record import Table

#: The size up to which the default method's time and standard errors have been measured.
MAX_NODES = 300
#: The level at which a check of the model becomes a caution.
CAUTION_LEVEL = 1e-3
#: A longer list as `groups` is taken for values, and not for the labels of columns.
_MOST_KEYS = 4


def check_size(size: int, what: str) -> None:
    if size > MAX_NODES:
        raise SizeLimitError(f"There are {size} {what}, and the limit is {MAX_NODES}.")


def take_groups(data: Any, groups: Any) -> tuple[Any, Any]:
    """The data without the column that `groups` may name, and the series of each row."""
    if groups is None or not names_columns(groups, data):
        return data, groups
    names = list(groups) if np.ndim(groups) else [groups]
    known = data.aside if isinstance(data, Table) else pd.DataFrame()
    if isinstance(data, pd.DataFrame):
        known = with_indexed_units(data)
    for name in names:
        if name not in known.columns:
            raise InputError(
                f"groups must name a column or give each row a value; there is no column {name!r}."
            )
    if isinstance(data, Table):
        if "difference" in data.transforms:
            raise InputError("Differences would run across the series. Prepare each one alone.")
        return data, known[names]
    return data.drop(columns=names, errors="ignore"), known[names]


def names_columns(option: Any, table: Any) -> bool:
    """Whether an option is a label or a short list of labels, and not a value for each row."""
    if isinstance(option, str) or not hasattr(option, "__len__"):
        return True
    shape: Any = getattr(table, "shape", ())
    if not isinstance(option, list | tuple) or len(shape) != 2:
        return False
    return 0 < len(option) < min(shape[0], _MOST_KEYS + 1)


def series_numbers(lengths: list[int], groups: Any) -> IntArray:
    """For each row of the stacked parts, the number of its series."""
    if groups is None:
        return np.repeat(np.arange(len(lengths)), lengths)
    if len(lengths) > 1:
        raise InputError("Give either a list of series or groups, not both.")
    if isinstance(groups, pd.DataFrame):
        combined = groups.set_axis(range(groups.shape[1]), axis=1).reset_index(drop=True)
        groups = combined.groupby(list(combined), observed=True, sort=False).ngroup()
    if np.shape(groups) != (lengths[0],):
        raise InputError(f"groups must hold one value for each of the {lengths[0]} rows.")
    numbers = pd.Series(groups).factorize()[0]
    if (numbers < 0).any():
        raise InputError("groups has missing values: every row must belong to one.")
    return numbers


def window_lags(cov_type: str, maxlags: Any, count: int) -> int:
    """The last lag of the Bartlett window over `count` transitions."""
    if cov_type != "hac":
        if maxlags is not None:
            raise InputError("maxlags applies to cov_type='hac' only.")
        return 0
    if maxlags is None:
        return newey_west_lags(count)
    lags = as_integer(maxlags, "maxlags", 0)
    if lags >= count / 2:
        raise InputError(f"maxlags must be below half the {count} transitions.")
    return lags
