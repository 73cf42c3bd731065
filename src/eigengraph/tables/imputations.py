"""Multiple imputations: several completed tables of the same rows, stacked or in a list."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Step, find
from eigengraph.account.works import RUBIN, Work
from eigengraph.files.labels import IMPUTATIONS
from eigengraph.tables.columns import STATA_IMPUTATION, STATA_ROW
from eigengraph.tables.frames import aligned, are_tables, as_frame, without_polars
from eigengraph.tables.groups import names_columns, read_column, read_groups
from eigengraph.tables.record import Table
from eigengraph.tables.regression import Regressed
from eigengraph.tables.table import as_table

#: Imputations share their observed values, so their columns correlate by far more than this.
_LEAST_LIKENESS = 0.3


@dataclass(frozen=True)
class CompletedImputations(Step):
    """The imputations lacked `count` rows that needed none, which were taken from the original."""

    count: int

    def phrase(self) -> str:
        return f"added the {self.count} complete rows of the original to each imputation"

    def describe(self) -> str:
        return f"We {self.phrase()}."


@dataclass(frozen=True)
class LeftOutOriginal(Step):
    """The rows numbered 0 were the data before imputation."""

    def phrase(self) -> str:
        return "left out the incomplete original rows"


@dataclass(frozen=True)
class PooledImputations(Step):
    """`count` completed tables of the same `rows` were pooled."""

    count: int
    rows: int

    def phrase(self) -> str:
        return f"pooled {self.count} imputations of {self.rows} rows by Rubin's rule"

    def describe(self) -> str:
        return (
            f"The matrix was averaged over {self.count} imputations of the {self.rows} rows, and "
            f"its variance between them was added to that within them ({RUBIN})."
        )

    def cites(self) -> tuple[Work, ...]:
        return (RUBIN,)


def read_tables(table: Any, imputations: Any, weights: Any, groups: Any) -> tuple[Table, ...]:
    """Return the one table, or each imputation with its rows and columns in one order.

    The options are those of `Covariance`. The first table holds the account of them all.
    """
    if are_tables(table):
        if imputations is not None:
            raise InputError("Give either a list of tables or imputations, not both.")
        tables = [_read(one, weights, groups) for one in table]
    elif imputations is not None:
        tables = _unstacked(*_read_stack(table, without_polars(imputations), weights, groups))
    else:
        one = with_marked_imputations(_read(table, weights, groups), table)
        if one.imputation_column is None:
            return (one,)
        tables = _unstacked(one, one.aside[one.imputation_column])
    if len(tables) < 2:
        raise InputError("Multiple imputation needs at least two completed tables.")
    first, *others = tables
    pooled = first.after(PooledImputations(len(tables), len(first)))
    return (pooled, *(_like(first, other) for other in others))


def with_marked_imputations(table: Table, given: Any) -> Table:
    """Note the column of the imputations, if `read_table` stacked those of the `given` frame."""
    column = getattr(given, "attrs", {}).get(IMPUTATIONS)
    if column is None or column not in table.aside or table.aside[column].nunique() < 2:
        return table
    return replace(table, imputation_column=column)


def _read(table: Any, weights: Any, groups: Any, reserved: Any = ()) -> Table:
    numbers, taken, labels = read_groups(table, groups)
    read = as_table(table, weights=weights, reserved=[*reserved, *taken])
    return read if numbers is None else replace(read, groups=numbers, group_columns=tuple(labels))


def _read_stack(table: Any, imputations: Any, weights: Any, groups: Any) -> tuple[Table, pd.Series]:
    """Read the stack as one table, so that all its imputations get the same nodes."""
    frame, reserved = as_frame(table), list[int]()
    if names_columns(imputations, frame):
        columns, reserved = read_column(table, imputations, "imputations")
        if columns.shape[1] != 1:
            raise InputError("imputations must name one column.")
        imputations = columns.iloc[:, 0]
    elif np.ndim(imputations) != 1:
        raise InputError("imputations must be the name of a column, or a value for each row.")
    numbers = pd.Series(aligned(imputations, frame, "imputations"))
    # Weights and groups may be given for the rows of one imputation.
    codes = pd.factorize(numbers)[0]
    place = pd.Series(codes).groupby(codes).cumcount().to_numpy()
    weights, groups = (
        np.asarray(option)[place] if np.shape(option) == (place.max() + 1,) else option
        for option in (without_polars(weights), without_polars(groups))
    )
    return _read(table, weights, groups, reserved), numbers


def _unstacked(stack: Table, numbers: pd.Series) -> list[Table]:
    """Return each imputation of a stack, without the original if that is incomplete."""
    regression = find(stack.account, Regressed)
    if "difference" in stack.transforms or (regression and regression.by_row_number):
        raise InputError(
            "Differences and trends would run across the imputations. Prepare each one alone, and "
            "give the list of the results."
        )
    original, members = _members(numbers)
    if original is None:
        return [stack.take(rows) for rows in members]
    stack, members, was_short = _completed(stack, original, members)
    gaps = [np.isnan(stack.values[rows]).sum() for rows in (original, *members)]
    # A stack that Python numbered may have an imputation 0, but Stata's 0 is always the original.
    if was_short or gaps[0] > min(gaps) or numbers.name == STATA_IMPUTATION:
        stack = stack.after(LeftOutOriginal())
    else:
        members = sorted([original, *members], key=min)
    return [stack.take(rows) for rows in members]


def _members(numbers: pd.Series) -> tuple[IntArray | None, list[IntArray]]:
    """Return the rows that are numbered 0, if any are, and those of each other number."""
    codes, names = pd.factorize(numbers)
    if (codes < 0).any():
        raise InputError("imputations has missing values: every row must belong to one.")
    members = [np.flatnonzero(codes == k) for k in range(len(names))]
    for k, name in enumerate(names):
        if str(name) in ("0", "0.0"):
            return members.pop(k), members
    return None, members


def _completed(
    stack: Table, original: IntArray, members: list[IntArray]
) -> tuple[Table, list[IntArray], bool]:
    """Fill imputations that repeat only the incomplete rows, as in Stata's style mlong.

    Returns the stack with that step, the rows of each imputation, and whether any were added.
    """
    fewest = min(map(len, members), default=len(original))
    if fewest >= len(original):
        return stack, members, False
    names = [STATA_ROW] if STATA_ROW in stack.aside else stack.identifiers
    for name in names:
        keys = pd.Index(stack.aside[name])
        if not (keys[original].is_unique and all(keys[rows].is_unique for rows in members)):
            continue
        places = [keys[original].get_indexer(keys[rows]) for rows in members]
        if all((place >= 0).all() for place in places):
            filled = [original.copy() for _ in members]
            for whole, place, rows in zip(filled, places, members, strict=True):
                whole[place] = rows
            return stack.after(CompletedImputations(len(original) - fewest)), filled, True
    raise InputError(
        f"The original has {len(original)} rows but an imputation has {fewest}, and no identifier "
        f"tells which rows those are. Keep such a column in the table, as Stata's {STATA_ROW!r}."
    )


def with_whole_imputations(table: Table) -> Table:
    """Return a stack in Stata's style mlong as one in its style flong; any other table as it is.

    Ranks and regressions need that, or else each incomplete row would count many times.
    """
    if table.imputation_column is None:
        return table
    numbers = table.aside[table.imputation_column]
    original, members = _members(numbers)
    if original is None:
        return table
    table, filled, was_short = _completed(table, original, members)
    if not was_short:
        return table
    firsts = [rows[0] for rows in (original, *members)]
    whole = table.take(np.concatenate([original, *filled]))
    renumbered = {table.imputation_column: np.repeat(numbers.to_numpy()[firsts], len(original))}
    return replace(whole, aside=whole.aside.assign(**renumbered))


def _like(first: Table, other: Table) -> Table:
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
    other = other.take(_matching_rows(first, other))
    columns = [other.labels.index(label) for label in first.labels]
    values = other.values[:, columns]
    if first.blocks:  # the same scales in all, so that their log-ratios sum to 0 in the same way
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
    if not np.array_equal(first.row_weights, other.row_weights):
        raise InputError("Each row must have the same weight in all imputations.")
    groups = [pd.factorize(one.groups)[0] for one in (first, other) if one.groups is not None]
    if groups and not np.array_equal(*groups):
        raise InputError("Each row must be in the same group in all imputations.")
    return replace(first, values=values)


def _matching_rows(first: Table, other: Table) -> IntArray:
    """Return the position in `other` of each row of `first`: by an identifier, or else the same."""
    for label in first.identifiers:
        if label not in other.identifiers:
            continue
        own, others = pd.Index(first.aside[label]), pd.Index(other.aside[label])
        if own.is_unique and others.is_unique and own.isin(others).all():
            return others.get_indexer(own)
    return np.arange(len(first))


def _likeness(first: FloatArray, second: FloatArray) -> float:
    """Return the mean correlation of a column with its counterpart."""
    a, b = (np.nan_to_num(x - pd.DataFrame(x).mean().to_numpy()) for x in (first, second))
    sizes = np.sqrt(np.sum(a**2, axis=0) * np.sum(b**2, axis=0))
    return float(np.mean(np.sum(a * b, axis=0) / np.where(sizes > 0, sizes, 1)))
