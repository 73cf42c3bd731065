"""The groups of a comparison: their nodes in one order, and whose their rows are."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Finding, Step
from eigengraph.files.labels import column_positions
from eigengraph.observations.base import Observations
from eigengraph.observations.covariance import Covariance
from eigengraph.observations.partition import is_gaussian
from eigengraph.tables.columns import named_like_a_unit
from eigengraph.tables.frames import are_tables, as_frame, with_indexed_units
from eigengraph.tables.record import Table

#: Fewer shared identifiers than this share of a group change no standard error noticeably.
_NOTABLE_OVERLAP = 0.05


@dataclass(frozen=True)
class Paired(Step):
    """Rows of different groups were matched `by` an identifier, or by their order."""

    by: str
    shared: int
    single: int

    def describe(self) -> str:
        text = (
            f"The groups were paired by {self.by}, and all tests allow for the {self.shared} "
            "subjects who were in more than one."
        )
        if self.single:
            text += f" The {self.single} who were in one group only were used too."
        return text

    def note(self) -> str:
        text = f"The groups are paired by {self.by}: {self.shared} subjects are in more than one."
        if self.single:
            text += f" The {self.single} that are in one group only are used too."
        return text


@dataclass(frozen=True)
class SharedIdentifiers(Finding):
    """Groups that are taken as independent have values of an identifier in common."""

    label: Hashable
    shared: int

    def warning(self) -> str:
        return (
            f"The groups share {self.shared} values of the identifier {self.label!r}, but are "
            f"taken as independent. If these are the same subjects, give paired={self.label!r}; if "
            "not, paired=False."
        )


def read_group(data: Any, paired: Any, first: Covariance | None) -> tuple[Covariance, pd.DataFrame]:
    """Return a group with its nodes in the order of the `first`, and its identifiers.

    If `paired` names columns, those are the identifiers.
    """
    names, keys = not isinstance(paired, bool | None), None
    if isinstance(data, Table):
        keys = data.aside.set_axis(data.index) if data.aside.shape[1] else None
    elif are_tables(data):
        data = [_in_order(table, first) for table in data]
    elif not isinstance(data, Observations):
        data = _in_order(data, first)
        if names:
            frame = _with_index(data, paired)
            keys = frame.iloc[:, column_positions(frame, paired, "paired")]
            data = data.drop(columns=keys.columns, errors="ignore")
    group = data if isinstance(data, Observations) else Covariance(data)
    if not isinstance(group, Covariance):
        raise InputError(f"difference compares covariances, not this {group.process}.")
    if first is not None:
        _check_nodes(first, group)
    if paired is not None and paired is not False and is_gaussian(group):
        raise InputError(
            "Pairs need the noise of single rows. Give the rows, without cov_type='gaussian'."
        )
    if keys is None or not names:
        keys = pd.DataFrame() if group.sample is None else group.sample.identifiers
    keys = with_indexed_units(keys)
    if not names:
        return group, keys
    try:
        return group, keys.iloc[:, column_positions(keys, paired, "paired")]
    except InputError:
        raise InputError(
            f"No identifier {paired!r} was set aside. Give that column a name such as 'id', and "
            "leave it out of the nodes; or use paired=True for rows in the same order."
        ) from None


def people_of(
    groups: Sequence[Covariance], keys: Sequence[pd.DataFrame], in_order: bool
) -> tuple[list[IntArray], Paired]:
    """Return the number of each row's person, table by table, and the record of the pairs."""
    counts = [len(frame) for frame in keys]
    if in_order and len(set(counts)) > 1:
        raise InputError(
            f"paired=True needs the same rows in each table, but they have {listing(counts)} rows. "
            "Name the column that identifies them, as in paired='id'."
        )
    numbers = np.tile(np.arange(counts[0]), len(keys)) if in_order else _numbers(keys)
    people = np.split(numbers, np.cumsum(counts)[:-1])
    used = []
    for place, (group, own) in enumerate(zip(groups, people, strict=True), 1):
        sample = group.sample
        assert sample is not None
        used.append(np.unique(own[sample.positions[sample.weights > 0]]))
        if len(used[-1]) < sample.count and sample.groups is None:
            name = listing(keys[place - 1])
            raise InputError(
                f"The identifier {name} repeats in group {place}. For several rows of one person, "
                f"give Covariance(table, groups={name})."
            )
    waves = np.bincount(np.concatenate(used))
    shared, single = int(np.sum(waves > 1)), int(np.sum(waves == 1))
    if not shared:
        raise InputError(f"The groups have no value of {listing(keys[0])} in common to pair by.")
    how = "the order of the rows" if in_order else listing(keys[0])
    # A series is cut into stretches by these numbers, so they must follow its time.
    series = [own for group, own in zip(groups, people, strict=True) if group.cov_type == "hac"]
    if series:
        order = pd.unique(np.concatenate([*series, np.unique(numbers)]))
        people = [pd.Index(order).get_indexer(pd.Index(own)) for own in people]
    return people, Paired(how, shared, single)


def shared_identifiers(keys: Sequence[pd.DataFrame]) -> SharedIdentifiers | None:
    """Look for an identifier of which two groups have many values in common."""
    for one, other in combinations(keys, 2):
        for label in (label for label in one if label in other and named_like_a_unit(label)):
            numbers = _numbers([one[[label]], other[[label]]])
            first, second = map(np.unique, np.split(numbers, [len(one)]))
            shared = len(np.intersect1d(first, second))
            if shared > _NOTABLE_OVERLAP * min(len(first), len(second)):
                return SharedIdentifiers(label, shared)
    return None


def _numbers(keys: Sequence[pd.DataFrame]) -> IntArray:
    """Number the identifiers of all tables in sorted order. Each missing one is a new person."""
    codes = []
    for place in range(keys[0].shape[1]):
        columns = [frame.iloc[:, place] for frame in keys]
        values = pd.concat([column.astype(object) for column in columns], ignore_index=True)
        if any(column.dtype.kind in "iuf" for column in columns):  # 7, 7.0 and "7" are one
            numbers = pd.to_numeric(values, errors="coerce")
            values = values.where(numbers.isna(), numbers.astype(object))
        codes.append(pd.factorize(values, sort=True)[0])
    lost = np.min(codes, axis=0) < 0
    rows = np.column_stack([np.cumsum(lost) * lost, *codes])
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()


def _with_index(frame: pd.DataFrame, paired: Any) -> pd.DataFrame:
    """Return the frame with any levels of its index that `paired` names as further columns."""
    wanted = paired if isinstance(paired, list) else [paired]
    levels = [name for name in frame.index.names if name in wanted and name not in frame]
    return frame.reset_index(levels) if levels else frame


def _in_order(table: Any, first: Covariance | None) -> Any:
    if isinstance(table, Table):
        return table
    frame = as_frame(table)
    if first is None or not set(first.labels) <= set(frame.columns):
        return frame
    # The nodes trade places among themselves, since a place can mark a column as no node.
    nodes, ordered = set(first.labels), iter(first.labels)
    columns = [next(ordered) if name in nodes else name for name in frame.columns]
    return frame if columns == list(frame.columns) else frame[columns]


def _check_nodes(first: Covariance, other: Covariance) -> None:
    unshared = sorted(set(first.labels) ^ set(other.labels), key=str)
    if unshared:
        raise InputError(
            f"The groups must have the same nodes, but only one has {listing(unshared)}."
        )
    if other.labels != first.labels:
        raise InputError(
            f"The columns of every group must be in the first's order: {listing(first.labels)}."
        )
    if (first.blind is None) != (other.blind is None):
        raise InputError("Either all groups must be prepared as compositions, or none.")
