"""Faults of a table as a whole, and what to do about each."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.options import listing
from eigengraph.files.numbers import is_missing, is_number
from eigengraph.tables.compositions import composition_doubt, membership
from eigengraph.tables.layouts import TRANSPOSED_ADVICE
from eigengraph.tables.record import Table

#: Checked before any N × N matrix is made. Each method has its own limit too. A wider table takes
#: gigabytes for its masks of pairs alone, and more rows too much for its eigenvectors.
MOST_NODES, MOST_NODES_AND_ROWS = 30_000, 12_000
#: With fewer rows, a table of far more columns is likelier to be transposed than to be a genome.
_FEWEST_WIDE_ROWS = 50

_SUMMARY_ROWS = ("total", "totals", "grand total", "sum", "mean", "average")


def refuse_too_many_nodes(count: int, rows: int = 0) -> None:
    """Raise if this many columns are too many, even with a few of dates and names among them."""
    most = max(min(MOST_NODES, MOST_NODES_AND_ROWS**2 // max(rows, 1)), MOST_NODES_AND_ROWS)
    if count > most + 10:
        raise SizeLimitError(
            f"The table has {count} columns, and the limit is {most} nodes (less with many rows, "
            f"and for some methods). Choose the nodes with columns. {TRANSPOSED_ADVICE}"
        )


def refuse_a_row_of_units(frame: pd.DataFrame, wanted: list[int]) -> None:
    """Raise if the first row has words where the rows under it have numbers."""
    dtypes = frame.dtypes.tolist()
    units = {}
    for k in (k for k in wanted if dtypes[k].kind == "O"):
        cells = frame.iloc[:20, k].astype(object)
        top, *below = np.where(cells.isna(), "", cells.map(str)).tolist()
        numbers = 2 * sum(map(is_number, below)) > len(below)
        if numbers and not (is_missing(top) or is_number(top)):
            units[k] = top
    if not units:
        return
    others = (frame.iat[0, k] for k in wanted if k not in units)
    if not any(is_number(str(cell)) for cell in others):
        raise InputError(
            f"The first row holds units or descriptions, not an observation: "
            f"{listing(units.values())}. Remove it, or read the file with read_table, which does."
        )


def refuse_infinite(columns: dict[Hashable, FloatArray]) -> None:
    bad = [label for label, column in columns.items() if np.isinf(column).any()]
    if bad:
        raise InputError(f"There are infinite values in {listing(bad)}.")


def refuse_a_summary_row(values: FloatArray, names: list[Any]) -> None:
    named = any(
        isinstance(name, str) and name.lower().strip(" :") in _SUMMARY_ROWS for name in names
    )
    last = values[-1]
    if named or (
        len(values) > 5
        and np.count_nonzero(last) > 1
        and np.allclose(values[:-1].sum(axis=0), last, rtol=1e-6, atol=0)
    ):
        raise InputError("The last row holds totals or means, not an observation. Remove it.")


def covariance_doubts(table: Table) -> list[str]:
    """Return the doubts about taking the covariance of the rows as they are.

    Raises if there are many more columns than rows and no covariance could be fitted, as happens
    when the nodes are in the rows.
    """
    rows, columns = table.shape
    doubts = []
    if columns >= 5 * rows and rows < _FEWEST_WIDE_ROWS and not np.isnan(table.values).any():
        centred = table.values - table.values[0]
        constant = not centred.any(axis=0).all()
        if rows < 5 or constant or np.unique(centred, axis=1).shape[1] < columns:
            fault = "Too few rows" if rows < 5 else "Constant or duplicated columns"
            raise InputError(
                f"{fault}: the table has {rows} rows of {columns} columns. {TRANSPOSED_ADVICE}"
            )
        if not table.blocks:  # far more parts than samples are usual
            doubts.append(f"The table has far more columns than rows. {TRANSPOSED_ADVICE}")
    values, labels = table.values, table.labels
    if table.blocks:
        others = np.flatnonzero(~membership(table.blocks, labels).any(axis=1))
        values, labels = values[:, others], tuple(labels[k] for k in others)
    if doubt := composition_doubt(values, labels):
        doubts.append(doubt)
    return doubts
