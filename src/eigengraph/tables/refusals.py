"""Tables that cannot be used, and what to do about each."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Account, phrases_of
from eigengraph.files.numbers import is_missing, is_number
from eigengraph.tables.duplicates import DUPLICATES_ADVICE
from eigengraph.tables.layouts import TRANSPOSED_ADVICE
from eigengraph.tables.record import Table

#: Checked before any N × N matrix is made. Each method has its own limit too. A wider table takes
#: gigabytes for its masks of pairs alone, and more rows too much for its eigenvectors.
MOST_NODES, MOST_NODES_AND_ROWS = 30_000, 12_000
#: With fewer rows, a table of far more columns is likelier to be transposed than to be a genome.
_FEWEST_WIDE_ROWS = 50
#: Fewer rows give no covariance with a usable standard error.
FEWEST_ROWS = 5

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


def refuse_too_few_rows(count: int, account: Account) -> None:
    """Raise if the rows are too few, naming the steps that may have lost some."""
    if count < FEWEST_ROWS:
        steps = phrases_of(account)
        done = f" ({'; '.join(steps)})" if steps else ""
        raise InputError(f"Too few rows: {count}{done}, where at least {FEWEST_ROWS} are needed.")


def looks_transposed(table: Table) -> bool:
    """Whether a complete table has few rows, and five times as many columns."""
    rows, columns = table.shape
    return columns >= 5 * rows and rows < _FEWEST_WIDE_ROWS and not np.isnan(table.values).any()


def refuse_a_transposed_table(table: Table) -> None:
    """Raise if the table looks transposed, and no covariance could be fitted to it as it is."""
    if not looks_transposed(table):
        return
    rows, columns = table.shape
    shape = f"the table has {rows} rows of {columns} columns. {TRANSPOSED_ADVICE}"
    if rows < FEWEST_ROWS:
        raise InputError(f"Too few rows: {shape}")
    centred = table.values - table.values[0]
    duplicated = np.unique(centred, axis=1).shape[1] < columns
    if duplicated or not centred.any(axis=0).all():
        advice = f" {DUPLICATES_ADVICE}" if duplicated else ""
        raise InputError(f"Constant or duplicated columns: {shape}{advice}")
