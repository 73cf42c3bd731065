"""Repeated measures: rows that come in independent groups, such as the visits of each patient."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.files.labels import column_positions
from eigengraph.graphs.supports import Labels
from eigengraph.noise.long_run import Clusters, effective_count
from eigengraph.observations.sample import Sample
from eigengraph.observations.series import names_columns, series_numbers
from eigengraph.tables.columns import repeats_identifiers
from eigengraph.tables.frames import aligned, as_frame, with_indexed_units
from eigengraph.tables.record import Table

#: With fewer groups, cluster-robust standard errors are too small and too variable.
_FEW_GROUPS = 30
#: A row is compared with at most this many others. More would gain under 5% in variance.
_MOST_PARTNERS = 12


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
    frame, reserved = as_frame(table), list[int]()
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


def repeats_caution(data: Table, within: bool = True) -> str | None:
    """Say that an identifier repeats, in a table whose rows are about to be taken as ungrouped."""
    for label in data.identifiers:
        column = data.aside[label]
        if repeats_identifiers(column, label):
            advice = (
                ", and within=True for the graph of the changes within each. As it is, the graph "
                "mixes those with the differences between them, and its errors may be too small"
            )
            return (
                f"The identifier {label!r} repeats: {column.count()} rows have {column.nunique()} "
                f"values. If these are repeated measures, give groups={label!r}"
                f"{advice if within else ''}. If it is a node, list it in columns."
            )
    return None


def in_groups(sample: Sample, groups: IntArray) -> Sample:
    """Return the rows that are used, in the order of their groups."""
    sample = replace(sample, groups=groups).without_gaps()
    assert sample.groups is not None
    return sample.take(np.argsort(sample.groups, kind="stable"))


def within_groups(sample: Sample, labels: Labels) -> Sample:
    """Take each group's mean from its rows. A group of one row has nothing left, and is dropped.

    The mean takes the share h = 1/m from the covariance of m equally weighted rows. They are scaled
    back up and weighted down by 1 − h, so that each row has the covariance K, whatever its group's
    size. K̂ is then the pooled covariance, with the divisor n − G for G groups.

    Incomplete rows only lose the means of the values seen: their K̂ comes from `differences`.
    """
    complete = not np.isnan(sample.values).any()
    lengths = np.diff(sample.starts, append=len(sample.weights))
    if (lengths == 1).all():
        raise InputError("Every group has one row, so nothing varies within the groups.")
    sample, lengths = sample.take(np.repeat(lengths > 1, lengths)), lengths[lengths > 1]
    weights, starts = sample.weights, sample.starts

    left = np.ones(len(weights))
    if complete:
        squares = np.add.reduceat(weights**2, starts) / np.add.reduceat(weights, starts) ** 2
        left -= np.repeat(squares, lengths)
    first, *others = (
        _deviations(one, labels) / np.sqrt(left)[:, None] for one in sample.completions()
    )
    return replace(sample, values=first, imputed=tuple(others), weights=weights * left, within=True)


def _deviations(sample: Sample, labels: Labels) -> FloatArray:
    starts, seen = sample.starts, ~np.isnan(sample.values)
    values, weights = np.where(seen, sample.values, 0), seen * sample.weights[:, None]
    mass = np.add.reduceat(weights, starts)
    means = np.add.reduceat(values * weights, starts) / np.where(mass > 0, mass, 1)
    deviations = sample.values - np.repeat(means, np.diff(starts, append=len(values)), axis=0)
    constant = ~(np.fmax.reduce(np.abs(deviations)) > 1e-12 * np.abs(values).max(axis=0))
    if constant.any():
        names = listing(labels[k] for k in np.flatnonzero(constant))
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
    # The lags are spread evenly round the group; the quarter keeps them from mirroring each other.
    lag = 1 + ((turn + 0.25) * stride[row]).astype(int)
    other = start[row] + (row - start[row] + lag) % length[row]
    shares = weights * stride / np.repeat(np.add.reduceat(weights, starts), lengths)
    pairs = sample.take(row)
    weights = shares[row] * weights[other]
    values = (pairs.values - sample.values[other]) / np.sqrt(2)
    return replace(pairs, values=values, weights=weights / weights.mean())


def clusters_of(sample: Sample) -> Clusters:
    """Return the groups with the usual correction G/(G − 1).

    Within groups, the noise is stated for n − G rows, which the totals already allow for.
    """
    count = len(sample.starts)
    if count < 2:
        raise InputError("Cluster-robust standard errors need at least two groups.")
    return Clusters(sample.starts, count / (count - 1) * (1 - sample.within * count / sample.count))


def few_groups_caution(sample: Sample) -> str | None:
    """Say that the groups are too few, or that a few of them have most of the rows."""
    count = len(sample.starts)
    worth = effective_count(np.add.reduceat(sample.weights, sample.starts))
    if count >= _FEW_GROUPS and worth >= _FEW_GROUPS * 2 / 3:
        return None
    few = f"There are only {count} groups"
    if count >= _FEW_GROUPS:
        few = f"The {count} groups are so unequal that they count as about {worth:.0f}"
    return (
        f"{few}. Cluster-robust standard errors need about {_FEW_GROUPS}, and tend to be too small "
        "with fewer."
    )


def draw_groups(sample: Sample, rng: np.random.Generator, fraction: float) -> BoolArray:
    """Mark the rows of a share of the groups."""
    count = len(sample.starts)
    chosen = rng.permutation(count) + rng.random() < fraction * count
    return np.repeat(chosen, np.diff(sample.starts, append=len(sample.weights)))


def _covers_lost_rows(groups: Any, table: Any) -> bool:
    """Whether `groups` is a column of the table as it was before `prepare` dropped rows."""
    if not (isinstance(table, Table) and isinstance(groups, pd.Series | pd.DataFrame)):
        return False
    known = groups.index.is_unique and table.index.isin(groups.index).all()
    return bool(known) and len(groups) > len(table)
