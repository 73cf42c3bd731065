"""Python values as strict JSON and back, exactly and without pickle.

Whatever JSON has no word for is an object whose "type" names one of the kinds in `_DECODERS`.
Saved files must open for ever: add kinds, but never change one.
"""

import base64
import datetime as dt
import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import asdict, fields
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from eigengraph._utils.errors import InputError
from eigengraph.account.steps import SavedStep, Step
from eigengraph.account.works import Work
from eigengraph.estimation.hypotheses import HypothesisTest
from eigengraph.output.link_estimate import LinkEstimate

_READABLE_NUMBERS = 2500  # larger arrays are packed


def encode(value: Any) -> Any:
    """`value` as lists, dicts, text and finite numbers."""
    if isinstance(value, np.generic) and not isinstance(value, float | str):
        item = value.astype("int64").item() if value.dtype.kind in "mM" else value.item()
        return _tagged("numpy", dtype=value.dtype.name, value=item)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else _tagged("float", value=str(value))
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, tuple | frozenset):
        return _tagged("tuple" if isinstance(value, tuple) else "frozenset", items=list(value))
    if isinstance(value, Mapping):
        return _tagged("mapping", items=[list(item) for item in value.items()])
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return _encode_array(value)
    if isinstance(value, sparse.csr_array):
        arrays = value.data, value.indices, value.indptr
        return _tagged("sparse", arrays=arrays, shape=value.shape)
    if isinstance(value, HypothesisTest | LinkEstimate):
        kind = "test" if isinstance(value, HypothesisTest) else "link"
        return _tagged(kind, **{field.name: getattr(value, field.name) for field in fields(value)})
    if isinstance(value, Step):
        return _tagged("step", **vars(value.saved()))
    if isinstance(value, Work):
        return _tagged("work", **asdict(value))
    if isinstance(value, pd.DataFrame | pd.Series | pd.Index):
        return _encode_table(value)
    return _encode_label(value)


def decode(value: Any) -> Any:
    """The inverse of `encode`."""
    if isinstance(value, list):
        return [decode(item) for item in value]
    if isinstance(value, dict):
        parts = {name: decode(part) for name, part in value.items() if name != "type"}
        return _DECODERS[value["type"]](**parts)
    return value


def _tagged(kind: str, /, **parts: Any) -> dict[str, Any]:
    return {"type": kind} | {name: encode(part) for name, part in parts.items()}


def _encode_label(value: Any) -> dict[str, Any]:
    if value is pd.NA or value is pd.NaT:
        return _tagged("NA" if value is pd.NA else "NaT")
    if isinstance(value, dt.datetime):
        zone = getattr(value.tzinfo, "key", None) or getattr(value.tzinfo, "zone", None)
        unit = value.unit if isinstance(value, pd.Timestamp) else None
        return _tagged("datetime", value=value.isoformat(), zone=zone, unit=unit)
    if isinstance(value, dt.date | dt.time):
        return _tagged("date" if isinstance(value, dt.date) else "time", value=value.isoformat())
    if isinstance(value, pd.Timedelta):
        return _tagged("Timedelta", value=value.to_timedelta64())
    if isinstance(value, dt.timedelta):
        return _tagged("timedelta", parts=[value.days, value.seconds, value.microseconds])
    if isinstance(value, pd.Period):
        return _tagged("period", ordinal=value.ordinal, freq=value.freqstr)
    if isinstance(value, pd.Interval):
        return _tagged("interval", left=value.left, right=value.right, closed=value.closed)
    if isinstance(value, Decimal):
        return _tagged("decimal", value=str(value))
    if isinstance(value, bytes):
        return _tagged("bytes", value=value.hex())
    raise InputError(
        f"Cannot save {value!r}, of type {type(value).__name__}: labels must be text, numbers, "
        "dates, or tuples of these."
    )


def _decode_datetime(value: str, zone: str | None, unit: str | None) -> Any:
    moment = pd.Timestamp(value)
    if zone is not None:
        moment = moment.tz_convert(zone)
    return moment.to_pydatetime() if unit is None else moment.as_unit(unit)


def _encode_array(array: Any) -> dict[str, Any]:
    about = {"dtype": array.dtype.name, "shape": list(array.shape)}
    if array.size <= _READABLE_NUMBERS:
        values = [v if math.isfinite(v) else str(v) for v in array.ravel().tolist()]
        return _tagged("array", **about, values=values)
    little = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    planes = np.moveaxis(little.view(np.uint8).reshape(*array.shape, array.itemsize), -1, 0)
    packed = zlib.compress(_fold(planes).tobytes(), 1)
    return _tagged("packed", **about, values=base64.b64encode(packed).decode())


def _fold(planes: Any) -> Any:
    """Swap a square matrix's lower triangle for its XOR with the upper one; and back again.

    A matrix that is symmetric up to rounding then costs one triangle, and loses no bit.
    """
    if planes.ndim != 3 or planes.shape[1] != planes.shape[2]:
        return planes
    return planes ^ np.tril(planes.swapaxes(1, 2), -1)


def _decode_packed(dtype: str, shape: list[int], values: str) -> Any:
    little = np.dtype(dtype).newbyteorder("<")
    data = zlib.decompressobj().decompress(
        base64.b64decode(values), math.prod(shape) * little.itemsize + 1
    )
    planes = _fold(np.frombuffer(data, np.uint8).reshape(little.itemsize, *shape))
    return np.moveaxis(planes, 0, -1).copy().view(little).reshape(shape).astype(dtype, copy=False)


def _decode_array(dtype: str, shape: list[int], values: list[Any]) -> Any:
    numbers = [float(value) if isinstance(value, str) else value for value in values]
    return np.array(numbers, dtype).reshape(shape)


def _encode_table(table: Any) -> dict[str, Any]:
    if isinstance(table, pd.DataFrame):
        data = [_column(column) for _, column in table.items()]
        return _tagged("frame", index=table.index, columns=table.columns) | {"data": data}
    if isinstance(table, pd.Series):
        return _tagged("series", index=table.index, name=table.name) | {"data": _column(table)}
    if isinstance(table, pd.RangeIndex):
        return _tagged(
            "range", start=table.start, stop=table.stop, step=table.step, name=table.name
        )
    if isinstance(table, pd.MultiIndex):
        levels, codes, names = list(table.levels), list(table.codes), list(table.names)
        return _tagged("multiindex", levels=levels, codes=codes, names=names)
    return _tagged("index", name=table.name) | {"data": _column(table)}


def _column(column: Any) -> dict[str, Any]:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        codes, categories = column.array.codes, dtype.categories
        return _tagged("categorical", codes=codes, categories=categories, ordered=dtype.ordered)
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        return _encode_array(column.to_numpy())
    return _tagged("column", dtype=str(dtype), values=column.tolist())


def _decode_frame(index: pd.Index, columns: pd.Index, data: list[Any]) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(data)), index=range(len(index)))
    return frame.set_axis(index).set_axis(columns, axis=1)


_DECODERS: dict[str, Callable[..., Any]] = {
    "float": lambda value: float(value),
    "numpy": lambda dtype, value: np.array(value).astype(dtype)[()],
    "tuple": lambda items: tuple(items),
    "frozenset": lambda items: frozenset(items),
    "mapping": lambda items: dict(items),
    "NA": lambda: pd.NA,
    "NaT": lambda: pd.NaT,
    "datetime": _decode_datetime,
    "date": lambda value: dt.date.fromisoformat(value),
    "time": lambda value: dt.time.fromisoformat(value),
    "Timedelta": pd.Timedelta,
    "timedelta": lambda parts: dt.timedelta(*parts),
    "period": pd.Period,
    "interval": pd.Interval,
    "decimal": Decimal,
    "bytes": lambda value: bytes.fromhex(value),
    "array": _decode_array,
    "sparse": lambda arrays, shape: sparse.csr_array(arrays, shape),
    "packed": _decode_packed,
    "column": lambda dtype, values: pd.Series(values, dtype=dtype),
    "categorical": pd.Categorical.from_codes,
    "range": pd.RangeIndex,
    "index": lambda name, data: pd.Index(data, data.dtype, name=name, tupleize_cols=False),
    "multiindex": pd.MultiIndex,
    "series": lambda index, name, data: pd.Series(data, name=name).set_axis(index),
    "frame": _decode_frame,
    "test": HypothesisTest,
    "link": LinkEstimate,
    "step": SavedStep,
    "work": Work,
}
