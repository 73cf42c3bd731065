"""The data frames and matrices in R's .rds and .RData files.

rdata parses the file. Its own conversion is not used, because it stops at objects that a workspace
often holds beside the table, and drops the attributes that mark dates and missing values.
"""

import math
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph.files.labels import VALUE_LABELS, VARIABLE_LABELS
from eigengraph.files.opening import OpenFile
from eigengraph.files.r_values import RValue
from eigengraph.files.times import SECONDS_IN_A_DAY, as_clock_times_or_seconds, as_dates

#: The seconds in each unit of R's durations.
_SECONDS = {
    "secs": 1,
    "mins": 60,
    "hours": 3600,
    "days": SECONDS_IN_A_DAY,
    "weeks": 7 * SECONDS_IN_A_DAY,
}


def r_objects(file: OpenFile, encoding: str | None) -> dict[str, RValue]:
    """Return the objects in a file by name, unconverted. That of an .rds file has the name ""."""
    from eigengraph.files.r_parser import parse  # rdata is optional

    try:
        objects, declared = parse(file.stream.read())
    except (AssertionError, LookupError, NotImplementedError, RecursionError, ValueError) as error:
        raise InputError(
            f"{file.name} is a file of R that the package rdata cannot parse "
            f"({str(error) or type(error).__name__}). If R can load it, save the table by itself "
            'with saveRDS(table, "table.rds").'
        ) from error
    encoding = encoding or declared or "utf-8"
    if encoding in ("ANSI_X3.4-1968", "US-ASCII"):
        encoding = "utf-8"
    return {
        "" if symbol is None else RValue(symbol, encoding).symbol(): RValue(value, encoding)
        for symbol, value in objects
    }


def r_tables(objects: dict[str, RValue]) -> dict[str, RValue]:
    """Return the tables among the objects. Those in a list are called "list$name"."""
    return dict(table for name, value in objects.items() for table in _tables_in(name, value))


def r_shape(table: RValue) -> tuple[int, int]:
    """Return the numbers of rows and columns of a table, without expanding it."""
    if "data.frame" in table.attribute("class"):
        shapes = [r_shape(column) for _, column in table.items()]
        return max((rows for rows, _ in shapes), default=0), sum(width for _, width in shapes)
    if "POSIXlt" in table.attribute("class"):
        return max(len(field) for _, field in table.items()), 1
    rows, *others = map(int, table.attribute("dim") or [len(table)])
    return rows, math.prod(others)


def r_frame(table: RValue) -> pd.DataFrame:
    """Return one of the tables of `r_tables` as a frame."""
    if "data.frame" in table.attribute("class"):
        return _data_frame(table)
    if len(table.attribute("dim")) == 2:
        return _matrix(table)
    return pd.DataFrame({0: _column(table, 0)})


def integers64(bits: np.ndarray) -> np.ndarray:
    """Return bit64's integers, as floats if any is missing."""
    lost = bits == np.iinfo(np.int64).min
    return np.where(lost, np.nan, bits) if lost.any() else bits


def _tables_in(name: str, value: RValue) -> Iterator[tuple[str, RValue]]:
    if value.is_atomic:
        if len(value.attribute("dim")) == 2 or not name:  # or a file with just one series
            yield name, value
    elif value.kind == "VEC" and "data.frame" in value.attribute("class"):
        yield name, value
    elif value.kind == "VEC" and not value.attribute("class"):
        for own, item in value.items():
            yield from _tables_in(f"{name}${own}" if name else own, item)


def _matrix(value: RValue) -> pd.DataFrame:
    cells = np.asarray(_column(value, "the matrix"))
    frame = pd.DataFrame(cells.reshape(r_shape(value), order="F"))
    rows, columns = _dimnames(value)
    if rows:
        frame.index = pd.Index(rows)
    if columns:
        frame.columns = pd.Index(columns)
    return frame


def _dimnames(matrix: RValue) -> list[list[str]]:
    names = matrix.attributes.get("dimnames")
    return [[], []] if names is None else [side.vector().tolist() for _, side in names.items()]


def _data_frame(value: RValue) -> pd.DataFrame:
    names, columns, descriptions, meanings = [], [], {}, {}
    for name, item, cells in _flat_columns(value):
        names.append(name)
        columns.append(cells)
        if description := item.attribute("label"):
            descriptions[name] = description[0]
        if (labels := item.attributes.get("labels")) is not None:
            codes, words = labels.vector().tolist(), labels.attribute("names")
            meanings[name] = dict(zip(codes, words, strict=False))
    frame = pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)
    rows = value.attributes.get("row.names")
    if rows is not None and rows.kind == "STR":
        frame.index = pd.Index(rows.vector())
    frame.attrs = {VARIABLE_LABELS: descriptions, VALUE_LABELS: meanings}
    return frame


def _flat_columns(frame: RValue, prefix: str = "") -> Iterator[tuple[str, RValue, Any]]:
    """Yield the name, the object and the cells of each column.

    A column that is itself a matrix or a frame becomes several, named as by R's write.csv.
    """
    for own, item in frame.items():
        name, classes = prefix + own, item.attribute("class")
        if "data.frame" in classes:
            yield from _flat_columns(item, f"{name}.")
        elif "POSIXlt" in classes:
            yield name, item, as_dates(_clock_seconds(item), name)
        elif not item.is_atomic or len(item.attribute("dim")) > 2:
            raise InputError(
                f"R's column {name!r} holds a list, or something else than numbers, text or dates. "
                "Save the table without it, with saveRDS."
            )
        elif r_shape(item)[1] == 1:
            yield name, item, _column(item, name)
        else:
            parts = _dimnames(item)[1] or range(1, r_shape(item)[1] + 1)
            for part, (_, cells) in zip(parts, _matrix(item).items(), strict=True):
                yield f"{name}.{part}", item, cells.array


def _column(value: RValue, name: Hashable) -> Any:
    values, classes = value.vector(), value.attribute("class")
    if "factor" in classes:
        levels = value.attribute("levels")
        cells = np.array([None, *levels], dtype=object)[np.nan_to_num(values).astype(int)]
        known = [level for level in levels if level is not None]
        return pd.Categorical(cells, known, ordered="ordered" in classes)
    if "Date" in classes or "POSIXct" in classes:
        return as_dates(values * (SECONDS_IN_A_DAY if "Date" in classes else 1), name)
    if "difftime" in classes:
        seconds = values * _SECONDS[value.attribute("units")[0]]
        return as_clock_times_or_seconds(seconds) if "hms" in classes else seconds
    if "integer64" in classes:
        return integers64(value.bits())
    # haven keeps the values that SPSS declares missing, and lists them in attributes.
    missing = np.isin(values, value.attribute("na_values"))
    if bounds := value.attribute("na_range"):
        missing |= (bounds[0] <= values) & (values <= bounds[1])
    values[missing] = None
    return values


def _clock_seconds(times: RValue) -> FloatArray:
    """Return the seconds since 1970 of a POSIXlt, by the clock of its own time zone."""
    fields = {name: field.vector() for name, field in times.items()}
    months = 12 * (fields["year"] - 70) + fields["mon"]  # R counts the years from 1900
    first_days = np.nan_to_num(months).astype(np.int64).astype("datetime64[M]")
    days = first_days.astype("datetime64[D]").astype(float) + fields["mday"] - 1
    seconds = SECONDS_IN_A_DAY * days + 3600 * fields["hour"] + 60 * fields["min"] + fields["sec"]
    return np.where(np.isnan(months), np.nan, seconds)
