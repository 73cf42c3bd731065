"""The frozen sample: all that later stages know of a user's table."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph.account.steps import Account, Step
from eigengraph.graphs.supports import Labels
from eigengraph.moments.scaling import Scale
from eigengraph.tables.record import Table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sample:
    """The rows that are used, with their weights. A row of weight 0 is a gap in time.

    Attributes
    ----------
    tables
        The table as it was read or prepared, with all its rows; or one for each imputation.
    values
        n × N, with NaN for the missing values of rows that are kept.
    positions
        Which of the table's rows each row is.
    groups
        The number of each row's group, or None. The rows are then in the order of their groups.
    within
        Whether each group's mean was taken from its rows.
    imputed
        The same rows in each further imputation; `values` is the first.
    spent
        The share of the rows' degrees of freedom that regressions took.
    ordinal
        Marks the ordinal columns; None if there are none.
    missing
        How incomplete rows are kept; None if there are none.
    in_time
        Whether the rows depend on their neighbours, as those of a series do.
    blind
        N × r, for r compositions: the rows are known only up to multiples of these columns.
    """

    tables: tuple[Table, ...]
    values: FloatArray
    weights: FloatArray
    positions: IntArray
    account: Account
    groups: IntArray | None = None
    within: bool = False
    imputed: tuple[FloatArray, ...] = ()
    spent: float = 0.0
    ordinal: BoolArray | None = None
    missing: Literal["em", "pairwise"] | None = None
    in_time: bool = False
    blind: FloatArray | None = None

    @property
    def table(self) -> Table:
        """The table, or its first imputation."""
        return self.tables[0]

    @property
    def labels(self) -> Labels:
        return self.table.labels

    @property
    def blocks(self) -> tuple[Labels, ...]:
        """The parts of each composition."""
        return self.table.blocks

    @property
    def incomplete(self) -> bool:
        """Whether this sample, or the one that it is part of, keeps incomplete rows."""
        return self.missing is not None

    @property
    def scale(self) -> Scale | None:
        """Which variances were set to 1. Latent correlations have unit variances in any case."""
        if self.ordinal is not None and self.table.scale == "marginal":
            return None
        return self.table.scale

    @property
    def identifiers(self) -> pd.DataFrame:
        """The columns that tell whose row it is, for all the table's rows: see `positions`."""
        return self.table.aside[list(self.table.identifiers)]

    @property
    def row_labels(self) -> pd.Index:
        """The rows' names: the index, unless that only counts and an identifier or date exists."""
        table = self.table
        labels = table.index
        if labels.dtype.kind == "i" and labels.name is None:
            if table.identifiers:
                labels = pd.Index(table.aside[table.identifiers[0]])
            elif table.dates is not None:
                labels = table.dates.values
        return labels[self.positions]

    @property
    def lines(self) -> IntArray:
        """Which data row of the user's table each row is, counted from 1."""
        return self.table.lines[self.positions]

    @property
    def dates(self) -> pd.DatetimeIndex | None:
        """The date of each row, if the table has dates."""
        return None if self.table.dates is None else self.table.dates.values[self.positions]

    @property
    def depths(self) -> FloatArray | None:
        """n × r: each row's total in each composition that consists of counts."""
        return None if self.table.depths is None else self.table.depths[self.positions]

    @property
    def count(self) -> int:
        """The number of rows that are used."""
        return int(np.count_nonzero(self.weights))

    @property
    def nobs(self) -> int:
        """The number of rows, less what regressions and the groups' means took."""
        means = len(self.starts) if self.within else 0
        return self.count - round(self.spent * self.count) - means

    @property
    def starts(self) -> IntArray:
        """The first row of each group."""
        groups = np.zeros(0, dtype=np.intp) if self.groups is None else self.groups
        return np.flatnonzero(np.diff(groups, prepend=-1))

    def name_row(self, row: int) -> str:
        """Return a row's label and line for a message, such as "row 'total' (data row 301)"."""
        label = self.row_labels[[row]].tolist()[0]
        if isinstance(label, pd.Timestamp):
            label = str(label).removesuffix(" 00:00:00")
        return f"row {label!r} (data row {self.lines[row]})"

    def after(self, *steps: Step, **changes: Any) -> "Sample":
        """Return the sample with further steps in its account, and the fields that they change."""
        return replace(self, account=(*self.account, *steps), **changes)

    def take(self, rows: BoolArray | IntArray) -> "Sample":
        """Return these rows, with the same account."""
        return replace(
            self,
            values=self.values[rows],
            weights=self.weights[rows],
            positions=self.positions[rows],
            groups=None if self.groups is None else self.groups[rows],
            imputed=tuple(values[rows] for values in self.imputed),
        )

    def completions(self) -> list["Sample"]:
        """Return each imputation as a sample of its own; without imputations, the one sample."""
        return [replace(self, values=values, imputed=()) for values in (self.values, *self.imputed)]

    def without_gaps(self) -> "Sample":
        """Return the rows that have a weight."""
        return self if self.weights.all() else self.take(self.weights > 0)

    def filled(self) -> FloatArray:
        """Return the values, with the mean of its column for each missing one."""
        lost = np.isnan(self.values)
        if not lost.any():
            return self.values
        weights = self.weights[:, None] * ~lost
        totals = np.sum(np.where(lost, 0, self.values) * weights, axis=0)
        return np.where(lost, totals / np.maximum(weights.sum(axis=0), 1e-300), self.values)
