"""A table that is a symmetric matrix, given in full or as one triangle."""

import re
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.files.labels import ROW_NAMES
from eigengraph.files.numbers import NumberParser, without_stars
from eigengraph.graphs.supports import Labels
from eigengraph.tables.columns import describes_rows, is_text, to_numbers
from eigengraph.tables.frames import as_frame, stack

#: The columns that papers print beside their correlations.
_DESCRIPTIVES = re.compile(r"m|mean|sd|s\.d\.|n|α|alpha", re.IGNORECASE)
_NUMBERING = re.compile(r"^\(?\d+[.)]\s+(?=\S)")


def refuse_a_matrix(frame: pd.DataFrame) -> None:
    """Raise if a table that should hold observations is a covariance or correlation matrix."""
    if not 1 < len(frame) <= frame.shape[1] + 1 <= len(frame) + 6:
        return
    try:
        values = _square(frame, "The table")[0]
    except InputError:
        return
    if np.isinf(values).any():
        return
    if np.isnan(values).any() or not np.allclose(values, values.T, 0, 1e-6 * np.abs(values).max()):
        # Observations can form a triangle too, but not one of correlations.
        values = _completed(values)
        spread = np.sqrt(np.abs(np.diag(values)))
        bounded = (np.abs(values) <= 1.001 * np.outer(spread, spread)).all()
        if len(values) < 3 or not bounded or (values != values.T).any():
            return
    if np.ptp(values):
        raise InputError(
            "The table is square and symmetric, or one triangle, so it looks like a covariance or "
            "correlation matrix rather than observations. Use Covariance.from_matrix(matrix, "
            "nobs=...), or --nobs on the command line."
        )


def as_symmetric(matrix: Any, name: str) -> tuple[FloatArray, Labels]:
    """Return a finite symmetric matrix, and the labels of its columns. Row names may come first.

    One triangle may be blank or zero, and a blank diagonal of correlations is 1.
    """
    values, labels = _square(as_frame(_padded(matrix), name), name)
    values = _completed(values)
    bad = np.flatnonzero(~np.isfinite(values).all(axis=0))
    if len(bad):
        raise InputError(
            f"{name} has missing (NaN) or infinite values in {listing(labels[k] for k in bad)}."
        )
    gap = np.abs(values - values.T)
    if gap.max() > 1e-8 * np.abs(values).max():
        i, j = np.unravel_index(gap.argmax(), gap.shape)
        raise InputError(
            f"{name} is not symmetric: it has {values[i, j]:g} at ({labels[i]!r}, {labels[j]!r}) "
            f"but {values[j, i]:g} across the diagonal."
        )
    return (values + values.T) / 2, labels


def _padded(matrix: Any) -> Any:
    """Return lists of lengths 1, 2, …, N, or the reverse, as the rows of a triangle."""
    if not isinstance(matrix, list | tuple) or not all(np.ndim(row) == 1 for row in matrix):
        return matrix
    lengths, size = [len(row) for row in matrix], len(matrix)
    if lengths == list(range(1, size + 1)):
        return [[*row, *[np.nan] * (size - len(row))] for row in matrix]
    if lengths == list(range(size, 0, -1)):
        return [[*[np.nan] * (size - len(row)), *row] for row in matrix]
    return matrix


def _square(frame: pd.DataFrame, name: str) -> tuple[FloatArray, Labels]:
    """Return the numbers, with the rows in the order of the columns, and the labels."""
    frame = _with_named_rows(frame)
    if not isinstance(frame.index, pd.RangeIndex):
        frame = _matched_by_name(frame)
    if frame.shape[0] != frame.shape[1] or len(frame) < 2:
        raise InputError(
            f"{name} must be square, on at least two nodes, not {len(frame)} × {frame.shape[1]}."
        )
    if frame.index.is_unique and set(frame.index) == set(frame.columns):
        frame = frame.loc[frame.columns]
    values = stack([_entries(column, label) for label, column in frame.items()])
    return values, tuple(frame.columns.tolist())


def _with_named_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with its first column as the index, if that holds the names of the rows."""
    if frame.empty:
        return frame
    label, column = frame.columns[0], frame.iloc[:, 0]
    counting = column.tolist() in (list(range(len(frame))), list(range(1, len(frame) + 1)))
    if label == ROW_NAMES or (counting and frame.shape[1] == len(frame) + 1):
        named = True
    else:
        named = describes_rows(column, label) is not None and _as_numbers(column) is None
    if not named:
        return frame
    frame = frame.set_index(label).rename(index=str)
    if frame.shape[0] == frame.shape[1] and isinstance(frame.columns[0], int):
        frame.columns = frame.index  # the file had no header
    return frame


def _matched_by_name(frame: pd.DataFrame) -> pd.DataFrame:
    """Undo the ways in which papers shorten a table whose rows have names."""
    rows = frame.index.tolist()
    kept = [label for label in frame if label in rows or not _DESCRIPTIVES.fullmatch(str(label))]
    if len(kept) >= len(rows) - 1 and frame.shape[1] > len(rows):
        frame = frame[kept]
    columns = frame.columns.tolist()
    numbers = [str(label).strip("(). ").removeprefix("X") for label in columns]
    numbered = numbers == [str(k + 1) for k in range(len(columns))]
    if numbered and len(rows) - len(columns) in (0, 1) and not set(columns) & set(rows):
        # The columns are numbered after the rows.
        names = [_NUMBERING.sub("", str(row)) for row in rows]
        rows = names if len(set(names)) == len(names) else rows
        columns = rows[: len(columns)]
        frame = frame.set_axis(rows, axis=0).set_axis(columns, axis=1)
    # Without the diagonal, a triangle's empty row and column may be left out.
    if len(rows) > 1 and frame.index.is_unique and rows != columns:
        if columns == rows[:-1] or columns == rows[1:]:
            return frame.reindex(columns=rows)
        if rows == columns[1:] or rows == columns[:-1]:
            return frame.reindex(index=columns)
        if rows[:-1] == columns[1:] or rows[1:] == columns[:-1]:
            every = [*columns, rows[-1]] if rows[:-1] == columns[1:] else [rows[0], *columns]
            return frame.reindex(index=every, columns=every)
    return frame


def _as_numbers(column: pd.Series) -> FloatArray | None:
    """Return text such as "−.45**" as numbers, or None if the column holds other text."""
    with suppress(ValueError):
        cells = ["" if pd.isna(cell) else without_stars(str(cell)) for cell in column.tolist()]
        return np.array(NumberParser(".").many(cells))
    return None


def _entries(column: pd.Series, label: Hashable) -> FloatArray:
    numbers = _as_numbers(column) if is_text(column) else None
    return to_numbers(column, label) if numbers is None else numbers


def _completed(values: FloatArray) -> FloatArray:
    """Return the matrix with a blank or zero triangle filled in from the other; else as it was."""
    if np.array_equal(values, values.T):
        return values
    below = np.tri(len(values), k=-1, dtype=bool)
    for side in (below.T, below):
        mirrored = np.where(side, values.T, values)
        if np.isnan(values[side]).all() or (not values[side].any() and _is_covariance(mirrored)):
            values = mirrored
            break
    if np.isnan(np.diag(values)).all() and (np.abs(values[below]) <= 1).all():
        values = np.where(np.eye(len(values), dtype=bool), 1.0, values)
    return values


def _is_covariance(values: FloatArray) -> bool:
    """Tell whether the matrix is positive definite. Otherwise its zeros may be meant as numbers."""
    return bool(np.isfinite(values).all() and np.linalg.eigvalsh(values)[0] > 1e-12 * values.max())
