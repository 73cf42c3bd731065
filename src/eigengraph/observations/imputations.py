"""Multiple imputations: several completed tables of the same rows, stacked or in a list."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.observations.groups import read_column, read_groups
from eigengraph.observations.series import names_columns
from eigengraph.tables.columns import numbers_imputations
from eigengraph.tables.frames import aligned, are_tables, as_frame
from eigengraph.tables.record import Table
from eigengraph.tables.table import as_table

#: Stacked copies without a telling name are looked for up to this many, on this many rows.
_MOST_COPIES = 100
_SAMPLE = 200
#: In shorter copies, values may agree by chance.
_FEWEST_ROWS = 30
#: Imputations share their observed values, so their columns correlate by far more than this.
_LEAST_LIKENESS = 0.3
#: In copies, the share of equal values exceeds that of neighbouring rows by more than this.
_LEAST_AGREEMENT = 0.35


def read_tables(
    table: Any, imputations: Any, weights: Any, groups: Any
) -> tuple[list[Table], Any, list[Any]]:
    """Return the one table, or each imputation with its rows and columns in one order.

    With them come the number of each row's group, or None, and the labels of the groups' columns.
    """
    if are_tables(table):
        if imputations is not None:
            raise InputError("Give either a list of tables or imputations, not both.")
        read = [_read(one, weights, groups) for one in table]
    elif imputations is not None:
        read = _unstacked(table, imputations, weights, groups)
    else:
        data, numbers, labels = _read(table, weights, groups)
        return [data], numbers, labels
    if len(read) < 2:
        raise InputError("Multiple imputation needs at least two completed tables.")
    first, numbers, labels = read[0]
    tables = [first, *(_like(first, numbers, *other[:2]) for other in read[1:])]
    step = f"pooled {len(tables)} imputations of {len(first)} rows by Rubin's rule"
    return [replace(first, steps=(*first.steps, step)), *tables[1:]], numbers, labels


def doubts(tables: list[Table]) -> str | None:
    """Say that one table looks like stacked imputations, or that several do not look like any."""
    data = tables[0]
    if len(tables) > 1:
        values = data.values[:_SAMPLE]
        if data.transforms or (values == tables[1].values[:_SAMPLE]).any():
            return None
        return (
            "The tables were pooled as imputations of the same rows, but have no value in common. "
            "If they are waves or groups, compare them with difference, or stack them."
        )
    named = [label for label, column in data.aside.items() if numbers_imputations(column, label)]
    if not named and not _holds_copies(data.values):
        return None
    remedy = f"imputations={named[0]!r}" if named else "the column that numbers them as imputations"
    return (
        "The table seems to hold stacked imputations. Each copy of a row counts as a new one, so "
        f"standard errors are too small. Give {remedy}, or a list of the tables."
    )


def _read(
    table: Any, weights: Any, groups: Any, reserved: Any = ()
) -> tuple[Table, Any, list[Any]]:
    numbers, taken, labels = read_groups(table, groups)
    return as_table(table, weights=weights, reserved=[*reserved, *taken]), numbers, labels


def _unstacked(
    table: Any, imputations: Any, weights: Any, groups: Any
) -> list[tuple[Table, Any, list[Any]]]:
    """Read the stack as one table, so that all its imputations get the same nodes."""
    if isinstance(table, Table) and any(
        step["kind"] == "difference" or step.get("trend") for step in table.recipe
    ):
        raise InputError(
            "Differences and trends would run across the imputations. Prepare each one alone, and "
            "give the list of the results."
        )
    frame, reserved = as_frame(table), list[int]()
    if names_columns(imputations, frame):
        columns, reserved = read_column(table, imputations, "imputations")
        if columns.shape[1] != 1:
            raise InputError("imputations must name one column.")
        imputations = columns.iloc[:, 0]
    elif np.ndim(imputations) != 1:
        raise InputError("imputations must be the name of a column, or a value for each row.")
    codes, names = pd.factorize(pd.Series(aligned(imputations, frame, "imputations")))
    if (codes < 0).any():
        raise InputError("imputations has missing values: every row must belong to one.")
    # Weights and groups may be given for the rows of one imputation.
    place = pd.Series(codes).groupby(codes).cumcount().to_numpy()
    weights, groups = (
        np.asarray(option)[place] if np.shape(option) == (place.max() + 1,) else option
        for option in (weights, groups)
    )
    data, numbers, labels = _read(table, weights, groups, reserved)
    members = [np.flatnonzero(codes == k) for k in range(len(names))]
    gaps = [np.isnan(data.values[rows]).sum() for rows in members]
    for k, name in enumerate(names):
        if str(name) in ("0", "0.0") and gaps[k] > min(gaps):
            data = replace(data, steps=(*data.steps, "left out the incomplete original rows"))
            del members[k]
            break
    return [
        (data.take(rows), None if numbers is None else numbers[rows], labels) for rows in members
    ]


def _like(first: Table, groups: Any, other: Table, other_groups: Any) -> Table:
    """Return another imputation in the order of the first, or say why it is none."""
    if odd := set(first.labels) ^ set(other.labels):
        raise InputError(
            f"Imputations must have the same nodes, but some lack {listing(sorted(odd, key=str))}."
        )
    if len(other) != len(first):
        raise InputError(
            f"Imputations must have the same rows, not {len(first)} and {len(other)} of them."
        )
    if other.transforms != first.transforms:
        raise InputError("Imputations must all be prepared in the same way.")
    rows, columns = _matching_rows(first, other), [other.labels.index(k) for k in first.labels]
    other = other.take(rows)
    values = other.values[:, columns]
    if first.blocks:  # one direction must be blind in all
        values = values * (first.units / other.units[columns])
    if (np.isnan(values) != np.isnan(first.values)).any():
        raise InputError(
            "The imputations lack different values. Leave out the incomplete original, or number "
            "it 0."
        )
    if _likeness(first.values, values) < _LEAST_LIKENESS:
        raise InputError(
            "Several tables are taken for imputations of the same rows in one order, but these "
            "hardly agree. Stack different samples in one table, or compare them with difference."
        )
    if not np.array_equal(first.weights, other.weights):  # type: ignore[arg-type]
        raise InputError("Each row must have the same weight in all imputations.")
    if (
        groups is not None
        and (pd.factorize(groups)[0] != pd.factorize(other_groups[rows])[0]).any()
    ):
        raise InputError("Each row must be in the same group in all imputations.")
    return replace(first, values=values)


def _matching_rows(first: Table, other: Table) -> Any:
    """The position in `other` of each row of `first`: by an identifier, or else the same."""
    for label in first.identifiers:
        if (
            label in other.identifiers
            and first.aside[label].is_unique
            and other.aside[label].is_unique
        ):
            rows = pd.Index(other.aside[label]).get_indexer(pd.Index(first.aside[label]))
            if (rows >= 0).all():
                return rows
    return np.arange(len(first))


def _likeness(first: FloatArray, second: FloatArray) -> float:
    """The mean correlation of a column with its counterpart."""
    a, b = (np.nan_to_num(x - pd.DataFrame(x).mean().to_numpy()) for x in (first, second))
    sizes = np.sqrt(np.sum(a**2, axis=0) * np.sum(b**2, axis=0))
    return float(np.mean(np.sum(a * b, axis=0) / np.where(sizes > 0, sizes, 1)))


def _holds_copies(values: FloatArray) -> bool:
    """Whether the rows come again at some period, with most values the same but not all."""
    for copies in range(2, min(_MOST_COPIES, len(values) // _FEWEST_ROWS) + 1):
        period, rest = divmod(len(values), copies)
        if rest:
            continue
        head, again = values[: min(period, _SAMPLE)], values[period : period + min(period, _SAMPLE)]
        same, by_chance = np.mean(head == again), np.mean(head[1:] == again[:-1])
        if by_chance + _LEAST_AGREEMENT < same < np.mean(~np.isnan(head)):
            return True
    return False
