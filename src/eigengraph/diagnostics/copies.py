"""One table that looks like stacked imputations, or several that do not look like any."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph.account.steps import Finding
from eigengraph.diagnostics.correlations import Correlations
from eigengraph.tables.columns import numbers_imputations
from eigengraph.tables.sample import Sample

#: Stacked copies without a telling name are looked for up to this many, on this many rows.
_MOST_COPIES = 100
_SAMPLE = 200
#: In shorter copies, values may agree by chance.
_FEWEST_ROWS = 30
#: In copies, the share of equal values exceeds that of neighbouring rows by more than this.
_LEAST_AGREEMENT = 0.35


@dataclass(frozen=True)
class StackedImputations(Finding):
    """The rows seem to be imputations one below the other, perhaps numbered by a `column`."""

    column: Hashable | None

    def warning(self) -> str:
        remedy = f"imputations={self.column!r}"
        if self.column is None:
            remedy = "the column that numbers them as imputations"
        return (
            "The table seems to hold stacked imputations. Each copy of a row counts as a new one, "
            f"so standard errors are too small. Give {remedy}, or a list of the tables."
        )


@dataclass(frozen=True)
class UnrelatedImputations(Finding):
    """Tables that were pooled as imputations have no value in common."""

    def warning(self) -> str:
        return (
            "The tables were pooled as imputations of the same rows, but have no value in common. "
            "If they are waves or groups, compare them with difference, or stack them."
        )


def stacked_copies(sample: Sample, correlations: Correlations) -> StackedImputations | None:
    """Look for a column that numbers imputations, or for rows that come again."""
    if sample.imputed:
        return None
    for label, column in sample.table.aside.items():
        if numbers_imputations(column, label):
            return StackedImputations(label)
    return StackedImputations(None) if _holds_copies(sample.table.values) else None


def unrelated_imputations(sample: Sample, correlations: Correlations) -> Finding | None:
    """Look whether the first two imputations share observed values, as they must."""
    if not sample.imputed or sample.table.transforms:
        return None
    first, second = (table.values[:_SAMPLE] for table in sample.tables[:2])
    return None if (first == second).any() else UnrelatedImputations()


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
