"""The data files of SPSS, Stata, SAS, R and NumPy, known by their first bytes."""

import math
import re
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.errors import InputError, warn
from eigengraph._utils.options import listing
from eigengraph._utils.text import clean_text
from eigengraph.files import limits
from eigengraph.files.extra import import_extra
from eigengraph.files.labels import ROW_NAMES
from eigengraph.files.opening import OpenFile
from eigengraph.files.r_imputations import stacked_imputations
from eigengraph.files.r_objects import r_frame, r_objects, r_shape, r_tables
from eigengraph.files.readstat import read_readstat
from eigengraph.files.text_columns import narrowed

#: The first bytes of each format. The formats of pyreadstat carry the names of its readers.
_SIGNATURES = {
    "sav": rb"\$FL[23]",
    "por": rb".{0,240}SPSS PORT FILE",
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "rdata": rb"RD[XA][23]\r?\n",
    "rds": rb"X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n(131840|197888)\r?\n",
    "npy": rb"\x93NUMPY",
    "npz": rb"PK\x03\x04.{26}[^\x00/]{1,200}\.npy",
    "pickle": rb"\x80[\x02-\x05]",
}
_PROGRAMS = {
    **{"sav": "SPSS", "por": "SPSS", "dta": "Stata", "sas7bdat": "SAS", "xport": "SAS"},
    **{"rdata": "R", "rds": "R", "npy": "NumPy", "npz": "NumPy"},
}


def read_binary(
    file: OpenFile, *, sheet: str | int | None = None, encoding: str | None = None
) -> pd.DataFrame | None:
    """Return the table in a data file, or None if the file is in none of these formats."""
    start, name = file.start(), file.name
    kind = next((k for k, magic in _SIGNATURES.items() if re.match(magic, start, re.DOTALL)), None)
    if kind is None:
        return None
    if kind == "pickle":
        raise InputError(f"{name} is a pickle, which could run code when read. Save it as CSV.")
    if sheet is not None and kind not in ("rdata", "rds", "npz"):
        raise InputError(f"sheet does not apply to {name}, which holds one table.")
    program = _PROGRAMS[kind]
    try:
        if program == "NumPy":
            frame = _read_numpy(file, kind, sheet)
        elif program == "R":
            frame = _read_r(file, sheet, encoding)
        else:
            frame = read_readstat(file, kind, program, encoding)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has its own errors, and lets others through
        raise InputError(
            f"{name} looks like a file of {program}, but cannot be read: "
            f"{str(error).rstrip('.') or type(error).__name__}. It may be damaged, or need its "
            "encoding to be given."
        ) from error
    if frame.empty:
        raise InputError(f"{name} has no rows or no columns.")
    limits.check_shape(len(frame), frame.shape[1], name)
    return _tidy(frame)


def _choose(tables: Mapping[str, Any], sizes: dict[str, int], sheet: Any, name: str) -> Any:
    """Return the table that `sheet` names or counts from 0; by default the largest."""
    if not sizes:
        raise InputError(f"{name} holds no table or matrix.")
    if sheet is None:
        sheet = max(sizes, key=sizes.__getitem__)
        if len(sizes) > 1:
            warn(f"{name} has the tables {listing(sizes)}; {sheet!r} was read. Choose with sheet.")
    by_position = {str(position): key for position, key in enumerate(sizes)}
    key = sheet if sheet in sizes else by_position.get(str(sheet).removesuffix(".0"))
    if key is None:
        raise InputError(f"{name} has no table {sheet!r}. Its tables are {listing(sizes)}.")
    return tables[key]


def _read_r(file: OpenFile, sheet: Any, encoding: str | None) -> pd.DataFrame:
    import_extra("rdata", f"{file.name} is a file of R")
    objects = r_objects(file, encoding)
    tables = r_tables(objects)
    # Imputations are read together, unless `sheet` asks for a single table.
    if sheet in objects:
        stacked = stacked_imputations(objects[sheet], file.name)
    elif sheet is None and len(objects) == 1:
        stacked = stacked_imputations(next(iter(objects.values())), file.name)
    else:
        stacked = None
    if stacked is not None:
        return stacked
    sizes = {key: math.prod(r_shape(table)) for key, table in tables.items()}
    table = _choose(tables, sizes, sheet, file.name)
    limits.check_shape(*r_shape(table), file.name)
    return r_frame(table)


def _read_numpy(file: OpenFile, kind: str, sheet: Any) -> pd.DataFrame:
    if kind == "npy":
        shape, dtype = _numpy_header(file.stream)
        file.stream.seek(0)
        return _from_array(file.stream, shape, dtype, file.name)
    with zipfile.ZipFile(file.stream) as archive:
        limits.check_archive(archive.infolist(), file.stream, file.name)
        headers = {}
        for member in archive.namelist():
            with archive.open(member) as stream:
                headers[member.removesuffix(".npy")] = (member, *_numpy_header(stream))
        # Vectors beside a matrix are names or weights. On their own they are the columns.
        sizes = {
            key: int(np.prod(shape))
            for key, (_, shape, dtype) in headers.items()
            if len(shape) == 2 or dtype.names or key == sheet
        }

        def read(member: str, shape: tuple[int, ...], dtype: np.dtype) -> pd.DataFrame:
            with archive.open(member) as stream:
                return _from_array(stream, shape, dtype, file.name)

        if sizes or sheet is not None or len({header[1] for header in headers.values()}) > 1:
            return read(*_choose(headers, sizes, sheet, file.name))
        return pd.DataFrame({key: read(*header)[0] for key, header in headers.items()})


def _numpy_header(stream: Any) -> tuple[tuple[int, ...], np.dtype]:
    old = np.lib.format.read_magic(stream) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(stream)
    return shape, dtype


def _from_array(stream: Any, shape: tuple[int, ...], dtype: np.dtype, name: str) -> pd.DataFrame:
    if dtype.hasobject:
        raise InputError(
            f"{name} holds pickled Python objects, which could run code when read. Save the array "
            "as numbers, or the table as CSV."
        )
    if len(shape) not in (1, 2):
        raise InputError(f"{name} holds an array of {len(shape)} dimensions, not a table.")
    limits.check_shape(shape[0], shape[1] if len(shape) == 2 else len(dtype.names or "1"), name)
    array = np.lib.format.read_array(stream, allow_pickle=False)
    return pd.DataFrame(array.astype(dtype.newbyteorder("="), copy=False))


def _tidy(frame: pd.DataFrame) -> pd.DataFrame:
    """Give the columns the types that they would have if they came from a text file."""
    labels = {key: value for key, value in frame.attrs.items() if value}
    frame.attrs = {}  # which pandas would copy for every column
    columns = [_tidy_column(column.infer_objects()) for _, column in frame.items()]
    names = [clean_text(name) if isinstance(name, str) else name for name in frame.columns]
    if not isinstance(frame.index, pd.RangeIndex):
        columns, names = [frame.index.to_numpy(dtype=object), *columns], [ROW_NAMES, *names]
    tidy = pd.DataFrame(dict(enumerate(columns)), copy=False).set_axis(names, axis=1)
    tidy.attrs.update(labels)
    return tidy


def _tidy_column(column: pd.Series) -> Any:
    if column.dtype.kind == "f":
        return narrowed(column.to_numpy())
    if column.dtype.kind not in "OS" or isinstance(column.dtype, pd.CategoricalDtype):
        return column.array
    cells = (cell.decode() if isinstance(cell, bytes) else cell for cell in column.tolist())
    # These programs write a missing text as an empty one.
    tidy = [(clean_text(cell) or None) if isinstance(cell, str) else cell for cell in cells]
    return np.array(tidy, dtype=object)
