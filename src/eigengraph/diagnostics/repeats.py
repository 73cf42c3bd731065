"""Repeated measures that are taken as independent, and groups that are too few."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from eigengraph.account.steps import Finding
from eigengraph.diagnostics.copies import stacked_copies
from eigengraph.diagnostics.correlations import Correlations
from eigengraph.noise.long_run import effective_count
from eigengraph.tables.columns import repeats_identifiers
from eigengraph.tables.record import Table
from eigengraph.tables.sample import Sample

#: With fewer groups, cluster-robust standard errors are too small and too variable.
_FEW_GROUPS = 30
#: Groups of ordinary, unequal sizes count as about two thirds of their number.
_FEW_EQUAL_GROUPS = 20


@dataclass(frozen=True)
class RepeatedIdentifier(Finding):
    """An identifier has the same value in several rows, which were not given as groups."""

    column: Hashable
    rows: int
    distinct: int
    #: Whether the process can remove the groups' means.
    offers_within: bool = True

    def warning(self) -> str:
        within = (
            ", and within=True for the graph of the changes within each. As it is, the graph "
            "mixes those with the differences between them, and its errors may be too small"
        )
        return (
            f"The identifier {self.column!r} repeats: {self.rows} rows have {self.distinct} "
            f"values. If these are repeated measures, give groups={self.column!r}"
            f"{within if self.offers_within else ''}. If it is a node, list it in columns."
        )


@dataclass(frozen=True)
class FewGroups(Finding):
    """There are under 30 groups, or a few have most of the rows, so that all are `worth` few."""

    count: int
    worth: float

    def warning(self) -> str:
        few = f"There are only {self.count} groups"
        if self.count >= _FEW_GROUPS:
            few = (
                f"The {self.count} groups are so unequal that they count as about {self.worth:.0f}"
            )
        return (
            f"{few}. Cluster-robust standard errors need about {_FEW_GROUPS}, and tend to be too "
            "small with fewer."
        )


def repeated_identifier(sample: Sample, correlations: Correlations) -> Finding | None:
    """Look for an identifier that repeats, unless groups or stacked imputations explain that."""
    if sample.groups is not None:
        return None
    finding = repeats_in(sample.table)
    return finding if finding and not stacked_copies(sample, correlations) else None


def repeats_in(table: Table, offers_within: bool = True) -> Finding | None:
    """Return the first identifier that repeats, if any does."""
    for label in table.identifiers:
        column = table.aside[label]
        if repeats_identifiers(column, label):
            return RepeatedIdentifier(label, int(column.count()), column.nunique(), offers_within)
    return None


def few_groups(sample: Sample, correlations: Correlations) -> Finding | None:
    """Look whether there are enough groups for cluster-robust standard errors."""
    count = len(sample.starts)
    worth = effective_count(np.add.reduceat(sample.weights, sample.starts))
    return None if count >= _FEW_GROUPS and worth >= _FEW_EQUAL_GROUPS else FewGroups(count, worth)
