"""The rows behind a covariance: which of a table's are used, with their weights and groups."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.moments import incomplete
from eigengraph.observations import checks
from eigengraph.tables.record import Table

#: Takes a phrase for the record of the preparation, or a caution.
Remark = Callable[[str], None]


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows with their weights. A row of weight 0 keeps the place of a gap in time.

    Attributes
    ----------
    values
        n × N, with NaN for the missing values of rows that are used.
    groups
        The number of each row's group, or None.
    within
        Whether each group's mean was taken from its rows.
    positions
        Which of the table's rows each row is.
    imputed
        The same rows in each further imputation; `values` is the first.
    spent
        The share of the rows' degrees of freedom that regressions took.
    """

    values: FloatArray
    weights: FloatArray
    positions: IntArray
    groups: IntArray | None = None
    within: bool = False
    imputed: tuple[FloatArray, ...] = ()
    spent: float = 0.0

    @property
    def count(self) -> int:
        """The number of rows that are used."""
        return int(np.count_nonzero(self.weights))

    @property
    def nobs(self) -> int:
        """The number of rows, less what regressions and the groups' means took."""
        return self.count - round(self.spent * self.count) - self.within * len(self.starts)

    @property
    def starts(self) -> IntArray:
        """The first row of each group, once the rows are in the order of their groups."""
        groups = np.zeros(0, dtype=np.intp) if self.groups is None else self.groups
        return np.flatnonzero(np.diff(groups, prepend=-1))

    def take(self, rows: BoolArray | IntArray) -> "Sample":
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
        return self if self.weights.all() else self.take(self.weights > 0)

    def filled(self) -> FloatArray:
        """Return the values, with the mean of its column for each missing one."""
        lost = np.isnan(self.values)
        if not lost.any():
            return self.values
        weights = self.weights[:, None] * ~lost
        totals = np.sum(np.where(lost, 0, self.values) * weights, axis=0)
        return np.where(lost, totals / np.maximum(weights.sum(axis=0), 1e-300), self.values)


def usable_rows(
    tables: list[Table], missing: str, latent: bool, record: Remark, caution: Remark
) -> Sample:
    """Return the rows of the table, with weight 0 for those that `missing` leaves out.

    Several `tables` are imputations of the same rows, with the same gaps if they have any.
    `latent` says whether some columns are ordinal, which decides how incomplete rows can be kept.
    """
    data, lost = tables[0], np.isnan(tables[0].values)
    weights = np.ones(len(data)) if data.weights is None else data.weights
    steps = list(data.steps)
    if lost.any():
        _check_missing(data, missing, "pairwise" if latent else "em")
        dropped = lost.any(axis=1) if missing == "drop" else lost.all(axis=1)
        weights = weights * ~dropped
        if dropped.any():
            kind = "incomplete" if missing == "drop" else "empty"
            steps.append(f"dropped {dropped.sum()} {kind} rows of {len(data)}")
            record(steps[-1])
        if lost[weights > 0].any():
            _note_incomplete(data, lost[weights > 0], latent, record, caution)
    count = int(np.count_nonzero(weights))
    checks.check_count(count, tuple(steps))
    values = [table.values for table in tables]
    if not weights.all():
        values = [np.where(weights[:, None] > 0, v, np.nanmean(v, axis=0)) for v in values]
    positions, spent = np.arange(len(data)), data.regressors / count
    return Sample(values[0], weights, positions, imputed=tuple(values[1:]), spent=spent)


def _check_missing(data: Table, missing: str, keeping: str) -> None:
    empty = np.isnan(data.values).all(axis=0)
    if empty.any():
        names = listing(data.labels[k] for k in np.flatnonzero(empty))
        raise InputError(f"Every value is missing (NaN) in {names}. Leave it out.")
    advice = (
        f"Set missing='drop' to leave these rows out of the Covariance, or missing='{keeping}' to "
        "keep them."
    )
    if keeping == "pairwise":
        advice += (
            " Both are biased if the gaps depend on other answers, as when items are skipped. Then "
            "use missing='em' with ordinal=False."
        )
    if missing not in ("raise", "drop", keeping):
        kind = "numeric columns only" if missing == "em" else "tables with ordinal columns"
        advice = f"The option missing='{missing}' is for {kind}. {advice}"
    if missing not in ("drop", keeping):
        data.require_complete(advice)


def _note_incomplete(
    data: Table, lost: BoolArray, latent: bool, record: Remark, caution: Remark
) -> None:
    if not latent:
        incomplete.check_size(len(data.labels))
    record(
        f"kept {lost.any(axis=1).sum()} incomplete rows {'pair by pair' if latent else 'by EM'} "
        f"({lost.mean():.1%} of the values are missing)"
    )
    if data.fitted_on_observed:
        caution(
            "Ranks and regressions used the observed part of each column, so the results hold "
            "only if being missing does not depend on the nodes' values."
        )
