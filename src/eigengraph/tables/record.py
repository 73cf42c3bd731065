"""Labelled numbers, with the record of how they were made."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Account, Step, phrases_of, warnings_of
from eigengraph.graphs.supports import Labels
from eigengraph.moments.scaling import Scale
from eigengraph.tables.dates import Dates, read_dates
from eigengraph.tables.steps import Transform, transforms_of

#: The key in `DataFrame.attrs` of the transforms that a frame's numbers have been through.
PREPARED = "eigengraph_transforms"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Table:
    """Numbers with a column for each node, and the record of how they were made.

    `prepare` returns one, and whatever takes a table takes this too.

    Attributes
    ----------
    values : numpy.ndarray
        n × N and read-only, with NaN for missing values.
    labels : tuple
        The names of the columns, which are the nodes.
    index : pandas.Index
        The names of the rows.
    weights : numpy.ndarray or None
        A weight for each row.
    steps : tuple of str
        What was done to the data. Summaries list these steps.
    cautions : tuple of str
        The doubts about the data, which were also given as warnings.

    Examples
    --------
    >>> import eigengraph as eg
    >>> data = {"year": [2001, 2002, 2003], "a": [1.0, 4.0, 2.0], "b": [3.0, 1.0, 7.0]}
    >>> table = eg.prepare(data, difference=1)
    >>> table.labels, table.shape
    (('a', 'b'), (2, 2))
    >>> table.steps
    ("set aside 'year' (years)", 'differences at lag 1')
    >>> table.to_frame()
         a    b
    1  3.0 -2.0
    2 -2.0  6.0
    """

    values: FloatArray
    labels: Labels
    index: pd.Index
    #: Which data row of the user's table each row is, counted from 1.
    lines: IntArray
    weights: FloatArray | None = None
    #: The number of each row's group, for repeated measures.
    groups: IntArray | None = None
    #: The labels of the columns that tell the groups apart, if they have any.
    group_columns: Labels = ()
    #: What was done and what was seen, in order.
    account: Account = ()
    #: Whether `prepare` made the table, and so has already checked its raw values and warned.
    is_prepared: bool = False
    #: The degrees of freedom that regressions took, beyond the mean.
    regressors: int = 0
    #: Which variances were set to 1. That changes the noise of the covariance.
    scale: Scale | None = None
    #: Whether a transform was estimated from just the observed part of an incomplete column.
    fitted_on_observed: bool = False
    #: The labels of the columns that were ordered categories.
    ordered: Labels = ()
    #: The labels of the columns that were two unordered categories, and are now 0 and 1.
    binary: Labels = ()
    #: The parts of each composition. They hold centred log-ratios, times `units`.
    blocks: tuple[Labels, ...] = ()
    #: n × r: each row's total in each composition that consists of counts.
    depths: FloatArray | None = None
    #: The columns that are no nodes, as they were given, with the same index.
    aside: pd.DataFrame
    #: The labels of those among them that tell whose row it is.
    identifiers: Labels = ()
    #: The label of the one among them that is known to number stacked imputations.
    imputation_column: Any = None

    def __post_init__(self) -> None:
        self.values.flags.writeable = False

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def steps(self) -> tuple[str, ...]:
        return phrases_of(self.account)

    @property
    def cautions(self) -> tuple[str, ...]:
        return warnings_of(self.account)

    @property
    def transforms(self) -> list[str]:
        """The names of the steps that changed the numbers."""
        return transforms_of(self.account)

    @property
    def row_weights(self) -> FloatArray:
        """The weights, which are 1 if none were given."""
        return np.ones(len(self)) if self.weights is None else self.weights

    @property
    def units(self) -> FloatArray:
        """What scaling has multiplied each column by."""
        units = np.ones(len(self.labels))
        for step in self.account:
            if isinstance(step, Transform) and step.name == "scale":
                factors = step.values()["factors"]
                units *= [factors[label] for label in self.labels]
        return units

    @property
    def members(self) -> FloatArray:
        """N × r: 1 for the parts of each composition, and 0 elsewhere."""
        return membership(self.blocks, self.labels)

    @cached_property
    def dates(self) -> Dates | None:
        """The date of each row, if the index or a column that is no node holds them."""
        return read_dates(self.aside)

    def labels_of(self, marked: BoolArray) -> Labels:
        """Return the labels of the marked columns."""
        return tuple(compress(self.labels, marked))

    def centred(self, logs: FloatArray) -> FloatArray:
        """Return values for these columns with each composition as centred log-ratios."""
        if not self.blocks:
            return logs
        return log_ratios(logs / self.units, self.members) * self.units

    def after(self, *steps: Step, **changes: Any) -> "Table":
        """Return the table with further steps in its account, and the fields that they change."""
        return replace(self, account=(*self.account, *steps), **changes)

    def transformed(self, step: Step, **changes: Any) -> "Table":
        """Return the table after a step that frees any variances which scaling had fixed."""
        return self.after(step, scale=None, **changes)

    def fitted(self, step: Step, **changes: Any) -> "Table":
        """Return the table after a transform that was estimated from each column's values."""
        lost = np.isnan(self.values)
        has_incomplete_rows = bool((lost.any(axis=1) != lost.all(axis=1)).any())
        on_observed = self.fitted_on_observed or has_incomplete_rows
        return self.transformed(step, fitted_on_observed=on_observed, **changes)

    def take(self, rows: Any) -> "Table":
        """Return the rows at these positions, with the same account."""
        by_row = {"weights": self.weights, "groups": self.groups, "depths": self.depths}
        taken: dict[str, Any] = {k: part[rows] for k, part in by_row.items() if part is not None}
        return replace(
            self,
            values=self.values[rows],
            index=self.index[rows],
            lines=self.lines[rows],
            aside=self.aside.iloc[rows],
            **taken,
        )

    def without_columns(self, dropped: BoolArray) -> "Table":
        """Return the table without the marked nodes, which also leave their compositions."""
        labels = self.labels_of(~dropped)
        kept = set(labels)
        blocks = tuple(tuple(label for label in block if label in kept) for block in self.blocks)
        values = self.values.compress(~dropped, axis=1)
        return replace(self, values=values, labels=labels, blocks=blocks)

    def to_frame(self) -> pd.DataFrame:
        """Return the numbers alone.

        Returns
        -------
        pandas.DataFrame
            A copy, with a column for each node. It lacks the record, on which standard errors
            depend, so fit the table itself.
        """
        columns = pd.Index(self.labels, tupleize_cols=False)
        frame = pd.DataFrame(self.values, self.index, columns, copy=True)
        if self.transforms:
            frame.attrs[PREPARED] = self.transforms
        return frame

    def require_complete(self, advice: str = "") -> None:
        """Raise `InputError`, naming the columns, if any value is missing."""
        lost = np.isnan(self.values)
        if lost.any():
            names = listing(self.labels[k] for k in np.flatnonzero(lost.any(axis=0)))
            raise InputError(
                f"Missing values (NaN) in {names}: {lost.any(axis=1).sum()} of {len(lost)} rows, "
                f"the first being data row {self.lines[lost.any(axis=1)][0]}. {advice}".strip()
            )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return self.values.astype(dtype or float, copy=bool(copy))

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        steps = "".join(f"; {step}" for step in self.steps)
        return f"<Table: {len(self)} rows, {len(self.labels)} nodes{steps}>"


def log_ratios(logs: FloatArray, members: FloatArray) -> FloatArray:
    """Return each row less, in each block, the mean of the parts that it has.

    `members` is N × r, with 1 for the parts of each block and 0 elsewhere.
    """
    seen = ~np.isnan(logs)
    levels = np.where(seen, logs, 0) @ members / np.maximum(seen @ members, 1)
    return logs - levels @ members.T


def membership(blocks: tuple[Labels, ...], labels: Labels) -> FloatArray:
    """Return the N × r indicators of the blocks."""
    return np.array([[label in block for label in labels] for block in map(set, blocks)], float).T
