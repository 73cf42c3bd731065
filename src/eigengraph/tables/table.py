"""Checks that turn a user's table into labelled numbers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError, warn
from eigengraph._utils.options import listing
from eigengraph.files.labels import column_positions
from eigengraph.tables import checks
from eigengraph.tables.categories import binary_levels, level_codes, order_advice
from eigengraph.tables.codes import coded_missing
from eigengraph.tables.columns import (
    counts_rows,
    describes_rows,
    holds_remarks,
    is_ordered,
    is_text,
    named_like_a_unit,
    node_numbers,
    numbers_imputations,
    repeats_identifiers,
    shuffled_row_numbers,
)
from eigengraph.tables.frames import as_frame, stack, weights_of, with_indexed_units
from eigengraph.tables.layouts import LONG_ADVICE, long_columns
from eigengraph.tables.matrices import refuse_a_matrix
from eigengraph.tables.record import Table

#: What the record calls the columns that tell whose row it is.
_NAMING = ("identifiers", "row numbers", "row names")


def as_table(
    data: Any,
    *,
    columns: Any = None,
    exclude: Any = None,
    weights: Any = None,
    reserved: Sequence[int] = (),
) -> Table:
    """The nodes' columns of any table, as a copy. Missing values stay in.

    Unless `columns` names the nodes, columns of dates, times, years, identifiers and remarks are
    set aside, and the record says so. `reserved` are positions of columns with another use.
    """
    if isinstance(data, Table):
        return _narrow(data, columns, exclude, weights, reserved)
    frame = as_frame(data)
    labels, dtypes = frame.columns.tolist(), frame.dtypes.tolist()
    steps: list[str] = []
    row_weights, reserved = weights_of(frame, weights, steps, reserved)
    wanted = _wanted(frame, columns, exclude, reserved, steps)
    if not len(frame):
        raise InputError("The table has no rows.")

    checks.refuse_too_many_nodes(len(wanted), len(frame))
    chosen = frame if len(wanted) == len(labels) else frame.iloc[:, wanted]
    refuse_a_matrix(chosen)
    checks.refuse_a_row_of_units(frame, wanted)

    doubts = _long_doubts(chosen) if columns is None else []
    frame, binary = _with_binary_codes(frame, wanted, columns is not None)
    steps += [
        f"coded {label!r} as 0 for {no!r} and 1 for {yes!r}" for label, (no, yes) in binary.items()
    ]
    if columns is None:
        numbers, aside = _find_nodes(frame, wanted, doubts)
    else:
        aside = {}
        numbers = {k: node_numbers(frame.iloc[:, k], labels[k]) for k in wanted}
        checks.refuse_infinite({labels[k]: column for k, column in numbers.items()})
    if aside:
        steps.append("set aside " + ", ".join(f"{labels[k]!r} ({aside[k]})" for k in sorted(aside)))
    if len(numbers) < 2:
        done = f" ({'; '.join(steps)})" if steps else ""
        words = (order_advice(frame.iloc[:, k], labels[k]) for k in aside if aside[k] == "text")
        advice = max(words, key=len, default="")
        advice += f" {LONG_ADVICE}" if len(numbers) == 1 and aside else ""
        raise InputError(
            f"The table needs columns for at least two nodes, but has {len(numbers)}{done}.{advice}"
        )

    nodes = tuple(labels[k] for k in numbers)
    values = stack(list(numbers.values()))
    checks.refuse_a_summary_row(values, [frame.index[-1], *(frame.iat[-1, k] for k in aside)])
    doubts += coded_missing(values, nodes)
    for doubt in doubts:
        warn(doubt)
    frame = with_indexed_units(frame)
    labels = frame.columns.tolist()
    others = [k for k in range(frame.shape[1]) if k not in numbers]
    return Table(
        values=values,
        labels=nodes,
        index=frame.index,
        weights=row_weights,
        steps=tuple(steps),
        cautions=tuple(doubts),
        ordered=tuple(labels[k] for k in numbers if is_ordered(dtypes[k])),
        binary=tuple(binary),
        recipe=({"kind": "binary", "levels": binary},) if binary else (),
        aside=frame.iloc[:, others].copy(),
        identifiers=tuple(
            labels[k] for k in others if aside.get(k) in _NAMING or _names_units(frame.iloc[:, k])
        ),
    )


def _with_binary_codes(
    frame: pd.DataFrame, wanted: list[int], chosen: bool
) -> tuple[pd.DataFrame, dict[Any, list[str]]]:
    """The frame with 0 and 1 for the categories of its binary nodes, and their levels by label."""
    binary, dtypes = {}, frame.dtypes.tolist()
    for k in (k for k in wanted if dtypes[k].kind == "O"):
        column, label = frame.iloc[:, k], frame.columns.tolist()[k]
        describing = not chosen and (
            describes_rows(column, label) or repeats_identifiers(column, label)
        )
        if not describing and (levels := binary_levels(column, chosen)):
            codes, binary[label] = level_codes(column, label, levels), levels
            frame = frame.copy(deep=False)
            frame.isetitem(k, np.where(codes < 0, np.nan, codes))
    return frame, binary


def _names_units(column: pd.Series) -> bool:
    """Whether a column that is no node holds identifiers, by its name and its values."""
    if not named_like_a_unit(column.name) or numbers_imputations(column, column.name):
        return False
    return column.dropna().is_unique or repeats_identifiers(column, column.name)


def _find_nodes(
    frame: pd.DataFrame, wanted: list[int], doubts: list[str]
) -> tuple[dict[int, FloatArray], dict[int, str]]:
    """The numbers of the nodes, and what the other columns hold, by position. Adds to `doubts`."""
    labels = frame.columns.tolist()
    numbers: dict[int, FloatArray] = {}
    aside: dict[int, str] = {}
    columns = [column for _, column in frame.items()]
    for k in wanted:
        column = columns[k]
        if numbers_imputations(column, labels[k]):
            aside[k] = "imputations"
        elif repeats_identifiers(column, labels[k]):
            aside[k] = "identifiers"
        elif reason := describes_rows(column, labels[k]):
            aside[k] = reason
        elif holds_remarks(column, labels[k]):
            aside[k] = "text"
            doubts.append(
                f"Column {labels[k]!r} holds no measurements, and was set aside. If it marks "
                "groups of rows, give it as groups, perhaps with within=True, or regress it out "
                f"with covariates.{order_advice(column, labels[k])}"
            )
        else:
            numbers[k] = node_numbers(column, labels[k])
    checks.refuse_infinite({labels[k]: column for k, column in numbers.items()})

    for k in list(numbers):
        reason, doubt = counts_rows(numbers[k], labels[k], k == 0)
        if doubt:
            doubts.append(doubt)
        if reason:
            aside[k] = reason
            del numbers[k]
    for k in shuffled_row_numbers(numbers, labels):
        aside[k] = "identifiers"
        del numbers[k]
        doubts.append(
            f"Column {labels[k]!r} numbers the rows in a random order, and was set aside. If it is "
            "a node, list it in columns."
        )
    return numbers, aside


def _long_doubts(frame: pd.DataFrame) -> list[str]:
    """Refuse a long table whose nodes have names. Numbers there might be a node themselves."""
    found = long_columns(frame)
    if found is None:
        return []
    names, values = found
    message = f"The table looks long, with nodes in {names!r} and values in {values!r}. "
    if is_text(frame[names]):
        raise InputError(message + LONG_ADVICE)
    return [message + LONG_ADVICE]


def _narrow(
    table: Table, columns: Any, exclude: Any, weights: Any, reserved: Sequence[int]
) -> Table:
    """A prepared table with fewer columns or with weights, and the rest of its record."""
    if columns is None and exclude is None and weights is None and not reserved:
        return table
    if weights is not None and table.weights is not None:
        raise InputError("The table already has weights.")
    if weights is not None and (table.regressors or table.scale):
        raise InputError("Give the weights to prepare, so that its transforms use them too.")
    frame, steps = table.to_frame(), list(table.steps)
    row_weights, reserved = weights_of(frame, weights, steps, reserved)
    wanted = _wanted(frame, columns, exclude, reserved, steps)
    if len(wanted) < 2:
        raise InputError("The table needs a column for each of at least two nodes.")
    if len(wanted) < len(table.labels) and table.scale == "conditional":
        raise InputError("Conditional variances depend on the columns: choose them before scaling.")
    labels = tuple(table.labels[k] for k in wanted)
    if not all(set(block) <= set(labels) for block in table.blocks):
        raise InputError("Log-ratios depend on all the parts: choose them before composition.")
    return replace(
        table,
        values=np.ascontiguousarray(table.values[:, wanted]),
        labels=labels,
        aside=_with_left_out(table, wanted),
        weights=table.weights if weights is None else row_weights,
        steps=tuple(steps),
    )


def _with_left_out(table: Table, wanted: list[int]) -> pd.DataFrame:
    """The columns that are no nodes, with those now left out if no transform has changed them."""
    if table.transforms:
        return table.aside
    left = np.setdiff1d(np.arange(len(table.labels)), wanted)
    return pd.concat([table.aside, table.to_frame().iloc[:, left]], axis=1)


def _wanted(
    frame: pd.DataFrame, columns: Any, exclude: Any, reserved: Sequence[int], steps: list[str]
) -> list[int]:
    every = range(frame.shape[1])
    chosen = every if columns is None else column_positions(frame, columns, "columns")
    unwanted = {
        *reserved,
        *([] if exclude is None else column_positions(frame, exclude, "exclude")),
    }
    wanted = [k for k in chosen if k not in unwanted]
    left = sorted(set(every) - {*wanted, *reserved})
    if left:
        steps.append(f"left out {listing(frame.columns[left].tolist())}")
    return wanted
