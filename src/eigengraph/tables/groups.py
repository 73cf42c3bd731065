"""Repeated measures: rows that come in independent groups, such as the visits of each patient."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Step
from eigengraph.files.labels import column_positions
from eigengraph.graphs.supports import Labels
from eigengraph.tables.frames import aligned, as_frame, with_indexed_units, without_polars
from eigengraph.tables.record import Table
from eigengraph.tables.sample import Sample

#: A row is compared with at most this many others. More would gain under 5% in variance.
_MOST_PARTNERS = 12
#: A longer list as `groups` is taken for values, and not for the labels of columns.
_MOST_KEYS = 4


@dataclass(frozen=True)
class DroppedSingleRows(Step):
    """`count` groups had one row, and so no variation within them."""

    count: int

    def phrase(self) -> str:
        return f"dropped {self.count} groups of one row"

    def describe(self) -> str:
        return f"We {self.phrase()}."


@dataclass(frozen=True)
class RemovedGroupMeans(Step):
    """Each group's mean was taken from its rows. `score` finds new rows' groups in `columns`."""

    columns: Labels
    count: int = 0

    def phrase(self) -> str:
        return f"removed the means of {self.count} groups (n is lower by that)"

    def describe(self) -> str:
        return (
            f"The mean of each of the {self.count} groups was taken from its rows, so the graph is "
            "that of the variation within groups, and each group costs one observation."
        )


def take_groups(data: Any, groups: Any) -> tuple[Any, Any]:
    """Return the data without the column that `groups` may name, and the series of each row."""
    data, groups = without_polars(data), without_polars(groups)
    if groups is None or not names_columns(groups, data):
        return data, groups
    names = list(groups) if np.ndim(groups) else [groups]
    known = data.aside if isinstance(data, Table) else pd.DataFrame()
    if isinstance(data, pd.DataFrame):
        known = with_indexed_units(data)
    for name in names:
        if name not in known.columns:
            raise InputError(
                f"groups must name a column or give each row a value; there is no column {name!r}."
            )
    if isinstance(data, Table):
        if "difference" in data.transforms:
            raise InputError("Differences would run across the series. Prepare each one alone.")
        return data, known[names]
    return data.drop(columns=names, errors="ignore"), known[names]


def names_columns(option: Any, table: Any) -> bool:
    """Whether an option is a label or a short list of labels, and not a value for each row."""
    if isinstance(option, str) or not hasattr(option, "__len__"):
        return True
    shape: Any = getattr(table, "shape", ())
    if not isinstance(option, list | tuple) or len(shape) != 2:
        return False
    return 0 < len(option) < min(shape[0], _MOST_KEYS + 1)


def series_numbers(lengths: list[int], groups: Any) -> IntArray:
    """Return the number of its series for each row of the stacked parts."""
    if groups is None:
        return np.repeat(np.arange(len(lengths)), lengths)
    if len(lengths) > 1:
        raise InputError("Give either a list of series or groups, not both.")
    if isinstance(groups, pd.DataFrame):
        combined = groups.set_axis(range(groups.shape[1]), axis=1).reset_index(drop=True)
        groups = combined.groupby(list(combined), observed=True, sort=False).ngroup()
    if np.shape(groups) != (lengths[0],):
        raise InputError(f"groups must hold one value for each of the {lengths[0]} rows.")
    numbers = pd.Series(groups).factorize()[0]
    if (numbers < 0).any():
        raise InputError("groups has missing values: every row must belong to one.")
    return numbers


def read_column(table: Any, option: Any, name: str) -> tuple[pd.DataFrame, list[int]]:
    """Return the columns that an option names, and the positions of those among the nodes."""
    if not isinstance(table, Table):
        nodes = as_frame(table)
        frame = with_indexed_units(nodes)
    else:
        nodes = table.to_frame()
        frame = pd.concat([nodes, table.aside], axis=1)
    positions = column_positions(frame, option, name)
    reserved = [k for k in positions if k < nodes.shape[1]]
    if (
        reserved
        and isinstance(table, Table)
        and (table.regressors or "difference" in table.transforms)
    ):
        raise InputError(
            f"The prepared table no longer holds the {name} in a column "
            f"{listing(table.labels[k] for k in reserved)}. Leave it out of prepare with exclude."
        )
    return frame.iloc[:, positions], reserved


def read_groups(table: Any, groups: Any) -> tuple[IntArray | None, list[int], list[Any]]:
    """Return the number of each row's group, and the positions and labels of its columns."""
    if groups is None:
        return None, [], []
    if isinstance(table, Table) and "difference" in table.transforms:
        raise InputError(
            "Differences would run across the groups. Take them inside each group beforehand."
        )
    frame, groups, reserved = as_frame(table), without_polars(groups), list[int]()
    if names_columns(groups, frame):
        groups, reserved = read_column(table, groups, "groups")
    elif np.ndim(groups) != 1 and not isinstance(groups, pd.DataFrame):
        raise InputError("groups must be the name of a column or several, or a value for each row.")
    elif _covers_lost_rows(groups, table):
        groups = groups.loc[table.index]
    labels = groups.columns.tolist() if isinstance(groups, pd.DataFrame) else []
    if isinstance(groups, pd.Series) and groups.name is not None:
        labels = [groups.name]
    return series_numbers([len(frame)], aligned(groups, frame, "groups")), reserved, labels


def in_groups(sample: Sample, groups: IntArray) -> Sample:
    """Return the rows that are used, in the order of their groups."""
    sample = replace(sample, groups=groups).without_gaps()
    assert sample.groups is not None
    return sample.take(np.argsort(sample.groups, kind="stable"))


def within_groups(sample: Sample) -> Sample:
    """Take each group's mean from its rows. A group of one row has nothing left, and is dropped.

    The mean takes the share h = 1/m from the covariance of m equally weighted rows. They are scaled
    back up and weighted down by 1 − h, so that each row has the covariance K, whatever its group's
    size. K̂ is then the pooled covariance, with the divisor n − G for G groups.

    Incomplete rows only lose the means of the values seen: their K̂ comes from `differences`.
    """
    complete = not np.isnan(sample.values).any()
    lengths = np.diff(sample.starts, append=len(sample.weights))
    single = lengths == 1
    if single.all():
        raise InputError("Every group has one row, so nothing varies within the groups.")
    if single.any():
        sample = sample.take(np.repeat(~single, lengths))
        sample, lengths = sample.after(DroppedSingleRows(int(single.sum()))), lengths[~single]
    weights, starts = sample.weights, sample.starts

    left = np.ones(len(weights))
    if complete:
        leverages = np.add.reduceat(weights**2, starts) / np.add.reduceat(weights, starts) ** 2
        left -= np.repeat(leverages, lengths)
    first, *others = (_deviations(one) / np.sqrt(left)[:, None] for one in sample.completions())
    return sample.after(
        RemovedGroupMeans(sample.table.group_columns, len(starts)),
        values=first,
        imputed=tuple(others),
        weights=weights * left,
        within=True,
    )


def _deviations(sample: Sample) -> FloatArray:
    starts, seen = sample.starts, ~np.isnan(sample.values)
    values, weights = np.where(seen, sample.values, 0), seen * sample.weights[:, None]
    mass = np.add.reduceat(weights, starts)
    means = np.add.reduceat(values * weights, starts) / np.where(mass > 0, mass, 1)
    deviations = sample.values - np.repeat(means, np.diff(starts, append=len(values)), axis=0)
    constant = ~(np.fmax.reduce(np.abs(deviations)) > 1e-12 * np.abs(values).max(axis=0))
    if constant.any():
        names = listing(sample.table.labels_of(constant))
        raise InputError(f"Nothing varies within the groups in {names}. Leave it out.")
    return deviations


def differences(sample: Sample) -> Sample:
    """Return the differences between the rows of each group, over √2, as weighted rows.

    Each has the covariance K whatever its group's mean, and lacks a value where either row does,
    so EM applies to them. For complete rows their covariance is the pooled one. They depend on
    each other, which the groups' totals allow for.
    """
    starts, weights = sample.starts, sample.weights
    lengths = np.diff(starts, append=len(weights))
    start, length = np.repeat(starts, lengths), np.repeat(lengths, lengths)
    partners = np.minimum(length - 1, _MOST_PARTNERS)
    row = np.repeat(np.arange(len(weights)), partners)
    turn = np.arange(len(row)) - (np.cumsum(partners) - partners)[row]
    stride = (length - 1) / partners
    # Each row's partners lie at even lags round its group. Starting a quarter of a stride in keeps
    # two rows of a long group from choosing each other, which would count that pair twice.
    lag = 1 + ((turn + 0.25) * stride[row]).astype(int)
    other = start[row] + (row - start[row] + lag) % length[row]
    shares = weights * stride / np.repeat(np.add.reduceat(weights, starts), lengths)
    pairs = sample.take(row)
    weights = shares[row] * weights[other]
    values = (pairs.values - sample.values[other]) / np.sqrt(2)
    return replace(pairs, values=values, weights=weights / weights.mean())


def _covers_lost_rows(groups: Any, table: Any) -> bool:
    """Whether `groups` is a column of the table as it was before `prepare` dropped rows."""
    if not (isinstance(table, Table) and isinstance(groups, pd.Series | pd.DataFrame)):
        return False
    known = groups.index.is_unique and table.index.isin(groups.index).all()
    return bool(known) and len(groups) > len(table)
