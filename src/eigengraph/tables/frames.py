"""Any table as a DataFrame, and the values that go with its rows."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.tables.columns import named_like_a_unit
from eigengraph.tables.record import Table


def as_frame(data: Any, name: str = "The table") -> pd.DataFrame:
    """Return any two-dimensional data as a DataFrame with distinct labels, without a copy."""
    if isinstance(data, str | os.PathLike):
        raise InputError(f"{name} must be an array or a DataFrame. Read a file with read_table.")
    if isinstance(data, Table):
        return data.to_frame()
    if isinstance(data, list) and data and isinstance(data[0], pd.DataFrame | Table):
        raise InputError(
            f"{name} must be one table, not a list of them. For imputations, prepare each one "
            "and give the list to Covariance or reconstruct."
        )
    data = without_polars(data)
    if hasattr(data, "to_pandas"):
        data = data.to_pandas()
    elif hasattr(data, "toarray"):
        data = data.toarray()
    if not isinstance(data, pd.DataFrame):
        try:
            records = isinstance(data, Mapping) or bool(
                getattr(getattr(data, "dtype", 0), "names", ())
            )
            if not records and np.ndim(data) != 2:
                raise ValueError(f"it has {np.ndim(data)} dimension(s)")
            data = pd.DataFrame(data, copy=False)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{name} must have rows, and a column for each of at least two nodes: {error}."
            ) from error
    if data.attrs:  # pandas would copy them for every column that is taken
        data = pd.DataFrame(data, copy=False)
        data.attrs = {}
    if data.columns.has_duplicates:
        repeated = dict.fromkeys(data.columns[data.columns.duplicated()].tolist())
        raise InputError(f"{name} has repeated column labels: rename {listing(repeated)}.")
    return data


def without_polars(data: Any) -> Any:
    """Return a frame or series of polars as one of pandas, and anything else as it is.

    The conversion of polars itself needs pyarrow, and fails on some types.
    """
    if not type(data).__module__.startswith("polars"):
        return data
    if hasattr(data, "collect"):  # a lazy frame
        data = data.collect()
    if hasattr(data, "get_columns"):
        return pd.DataFrame({column.name: _from_polars(column) for column in data.get_columns()})
    return pd.Series(_from_polars(data), name=data.name) if hasattr(data, "dtype") else data


def _from_polars(column: Any) -> Any:
    """Return the cells of a polars series. An enum has an order."""
    kind = type(column.dtype).__name__
    if kind in ("Int128", "UInt128"):  # NumPy has no such type
        narrow = column.cast(int, strict=False)
        fits = narrow.null_count() == column.null_count()
        # Larger numbers stay exact, since they may be identifiers.
        return narrow.to_numpy() if fits else pd.Series(column.to_list(), dtype=object)
    if kind == "Enum":
        return pd.Categorical(column.to_list(), column.dtype.categories.to_list(), ordered=True)
    if kind == "Categorical":
        return pd.Categorical(column.to_list())
    if kind == "Boolean":
        return pd.array(column.to_list(), dtype="boolean")
    return column.to_numpy() if column.dtype.is_numeric() else pd.Series(column.to_list())


def with_indexed_units(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with a column for each level of its index that is named like a person."""
    names = [name for name in frame.index.names if name and named_like_a_unit(name)]
    levels = {name: frame.index.get_level_values(name) for name in names if name not in frame}
    return pd.concat([frame, pd.DataFrame(levels, frame.index)], axis=1) if levels else frame


def are_tables(data: Any) -> bool:
    """Tell whether this is a list of tables, and not one table as a list of its rows."""
    if not isinstance(data, list | tuple) or not len(data):
        return False
    first = data[0]
    return len(first.shape if hasattr(first, "shape") else np.array(first, dtype=object).shape) == 2


def aligned(rows: Any, frame: pd.DataFrame, option: str) -> Any:
    """Return values that go with the rows of `frame`, in its order."""
    if len(rows) != len(frame):
        raise InputError(f"{option} has {len(rows)} rows, but the table has {len(frame)}.")
    # Row numbers on either side say nothing about which row is which.
    indexes = (getattr(rows, "index", None), frame.index)
    if not isinstance(indexes[0], pd.Index) or indexes[0].equals(frame.index):
        return rows
    if frame.index.is_unique and set(indexes[0]) == set(frame.index):
        if not isinstance(indexes[0], pd.RangeIndex):
            return rows.loc[frame.index]
    elif any(isinstance(index, pd.RangeIndex) for index in indexes):
        return rows
    raise InputError(
        f"{option} and the table have different indexes. Align them, or pass an array."
    )


def stack(columns: list[FloatArray]) -> FloatArray:
    """Return the columns as one array by rows. Short stretches keep the copying in the cache."""
    values = np.empty((len(columns[0]), len(columns)))
    for start in range(0, len(values), 4096):
        stretch = slice(start, start + 4096)
        values[stretch] = np.array([column[stretch] for column in columns]).T
    return values
