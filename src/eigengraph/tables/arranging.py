"""The first steps of `prepare`: giving each node a column, and blanking the missing codes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Account, Step
from eigengraph.files.labels import column_positions
from eigengraph.files.missing import blank_codes, split_codes
from eigengraph.graphs.supports import Labels
from eigengraph.tables.frames import as_frame
from eigengraph.tables.layouts import arrange
from eigengraph.tables.record import Table
from eigengraph.tables.steps import BlankedCodes, Repeatable


@dataclass(frozen=True)
class Rearranged(Repeatable):
    """A "long" or "transposed" table was given a column for each node."""

    layout: str
    names_from: Any = None
    values_from: Any = None
    #: The columns that were dropped before transposing.
    excluded: Labels = ()
    #: What the layout did, as a phrase.
    done: str = ""

    def phrase(self) -> str:
        return f"left out {listing(self.excluded)} and {self.done}" if self.excluded else self.done

    def describe(self) -> str:
        return f"We {self.phrase()}."

    def repeat(self, frame: pd.DataFrame) -> pd.DataFrame:
        frame = frame.drop(columns=list(self.excluded), errors="ignore")
        wide: pd.DataFrame = arrange(frame, self.layout, self.names_from, self.values_from).table
        return wide


@dataclass(frozen=True)
class Wide:
    """A frame or Table with a column for each node, and the steps that made it."""

    table: Any
    account: Account
    #: The positions of the columns that describe the rows, and so are no nodes.
    describing: tuple[int, ...]
    #: What is left of the option `exclude`.
    exclude: Any


def widened(
    table: Any, layout: str, names_from: Any, values_from: Any, na_values: Any, exclude: Any
) -> Wide:
    """Return the table after these options of `prepare`."""
    if np.ndim(names_from) and not isinstance(names_from, tuple):
        names_from = pd.Index(names_from, tupleize_cols=False).tolist()
    excluded: list[Any] = []
    if layout == "transposed" and exclude is not None and not isinstance(table, Table):
        table = as_frame(table)
        excluded, exclude = _columns_and_nodes(table, exclude)
        table = table.drop(columns=excluded)
    arranged = arrange(table, layout, names_from, values_from)
    table, steps = arranged.table, list[Step]()
    if layout != "wide":
        done = "; ".join(arranged.steps)
        steps.append(Rearranged(layout, names_from, values_from, tuple(excluded), done))
    if na_values is not None:
        if isinstance(table, Table):
            raise InputError("Give na_values to the first call of prepare.")
        common, named = split_codes(na_values)
        table = blank_codes(table, na_values)
        steps.append(BlankedCodes({None: common, **named}))
    return Wide(table, tuple(steps), arranged.describing, exclude)


def _columns_and_nodes(frame: pd.DataFrame, exclude: Any) -> tuple[list[Any], list[Any]]:
    """Part `exclude` into the columns of a transposed table, and its nodes. A node comes first."""
    try:
        nodes = arrange(frame, "transposed").table
    except InputError:  # the column that is to go may be the cause
        nodes = pd.DataFrame()
    if _finds(nodes, exclude):
        return [], exclude
    is_one = isinstance(exclude, str) or not np.iterable(exclude) or _is_label(frame, exclude)
    names = [exclude] if is_one else list(exclude)
    columns = [name for name in names if not _finds(nodes, name) and _finds(frame, name)]
    dropped = frame.columns[column_positions(frame, columns, "exclude")].tolist()
    return dropped, [name for name in names if name not in columns]


def _is_label(frame: pd.DataFrame, name: Any) -> bool:
    return isinstance(name, tuple) and name in frame.columns


def _finds(frame: pd.DataFrame, names: Any) -> bool:
    try:
        column_positions(frame, names, "exclude")
    except InputError:
        return False
    return True
