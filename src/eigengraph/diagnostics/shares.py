"""Columns that are a composition, but were not prepared as one."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy.linalg

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.options import listing
from eigengraph.account.steps import Finding
from eigengraph.diagnostics.correlations import Correlations
from eigengraph.graphs.supports import Labels
from eigengraph.tables.compositions import have_constant_sum
from eigengraph.tables.ordinal import MOST_LEVELS
from eigengraph.tables.sample import Sample

#: Only this many rows at the top of the table are looked at.
_SAMPLE = 2000
#: A constant sum shows in this many rows, or in three for each column.
_ENOUGH_ROWS = 300
#: Parts among other columns are looked for by an eigenvector, which is slow beyond this.
_MOST_SEARCHED = 300
#: Parts have coefficients within this share of each other in the combination that is constant.
_ALIKE_COEFFICIENTS = 0.3
#: Shares are at most parts per million.
_LARGEST_SHARE = 1e6

#: Totals are very unequal if their upper decile is this many times the lower one.
_UNEQUAL = 4.0
#: With fewer columns, counts are seldom shares of one whole, and their log-ratios are of no use.
_FEWEST_COUNTS = 10
#: A depth multiplies all of a row's counts, so that the log counts correlate by at least this.
_LEAST_SHARED = 0.15
#: Depth is an accident of each sample. Totals that are autocorrelated beyond this are a series.
_MOST_PERSISTENT = 0.5
#: The totals of a wider table show in this many evenly spaced columns.
_MOST_COUNTS = 500


@dataclass(frozen=True)
class ConstantSum(Finding):
    """The `parts` have the same sum in every row, or are logarithms of such shares."""

    parts: Labels
    form: Literal["shares", "logarithms", "log-ratios"]
    are_all_columns: bool
    total: float = 0.0
    has_zeros: bool = False
    are_whole: bool = False

    def warning(self) -> str:
        what = {
            "shares": f"shares or counts that sum to {self.total:.4g}",
            "logarithms": "logarithms of shares",
            "log-ratios": "centred log-ratios, or values less their row's mean, which sum to 0",
        }[self.form]
        option = "composition=True" if self.are_all_columns else "their list as composition"
        return (
            f"The columns {listing(self.parts)} are a composition: {what} in every row. That makes "
            "them linearly dependent and gives false edges, even if one is left out. Prepare the "
            f"table with {self._logarithm()}{option}."
        )

    def _logarithm(self) -> str:
        if self.form != "shares":
            return ""
        if not self.has_zeros:
            return "log=True and "
        if self.are_whole:
            return "log1p=True and "
        return "their zeros replaced by a small share, log=True and "


@dataclass(frozen=True)
class UnequalTotals(Finding):
    """Counts rise and fall together with their rows' totals, whose deciles are `low` and `high`."""

    low: float
    high: float

    def warning(self) -> str:
        return (
            f"The columns are counts whose rows have very unequal totals: a tenth are below "
            f"{self.low:.0f}, and a tenth above {self.high:.0f}. If a total reflects only the "
            "effort of counting, as the depth of sequencing does, it joins all columns by false "
            "edges. Then prepare the counts with log1p=True and composition=True."
        )


def constant_sum(sample: Sample, correlations: Correlations) -> Finding | None:
    """Look for shares, or their logarithms, among the columns that are in no composition yet."""
    table = sample.table
    if not table.blocks:
        return shares_in(table.values, table.labels)
    others = np.asarray(~table.members.any(axis=1))
    return shares_in(table.values[:_SAMPLE, others], table.labels_of(others))


def shares_in(values: FloatArray, labels: Labels) -> ConstantSum | None:
    """Return the columns that are shares, their logarithms or their log-ratios, if any are."""
    rows = _complete_rows(values)
    rows = rows[:: max(len(rows) // max(3 * rows.shape[1], _ENOUGH_ROWS), 1)]
    if len(rows) < 5 or rows.shape[1] < 3 or _are_indicators(rows):
        return None
    parts = _parts(rows)
    if parts is None:
        if rows.max() > np.log(_LARGEST_SHARE) or not have_constant_sum(np.exp(rows)):
            return None
        return ConstantSum(labels, "logarithms", are_all_columns=True)
    names, block = tuple(labels[k] for k in parts), rows[:, parts]
    are_all, totals = len(parts) == len(labels), block.sum(axis=1)
    if block.min() >= 0:
        total, are_whole = float(np.median(totals)), not (block % 1).any()
        return ConstantSum(names, "shares", are_all, total, not block.all(), are_whole)
    if abs(totals.mean()) > totals.std() + 1e-6 * np.abs(block).max():
        return None
    return ConstantSum(names, "log-ratios", are_all)


def unequal_totals(sample: Sample, correlations: Correlations) -> Finding | None:
    """Look for counts, or their logarithms, that share a very unequal factor in each row."""
    table = sample.table
    if table.transforms not in ([], ["log"], ["log1p"]) or len(table.labels) < _FEWEST_COUNTS:
        return None
    undo = {"log": np.exp, "log1p": np.expm1}.get("".join(table.transforms), np.asarray)
    some = slice(None, None, (len(table.labels) - 1) // _MOST_COUNTS + 1)
    counts = undo(_complete_rows(table.values[:, some]))
    if len(counts) < 5 or counts.min() < 0 or not np.allclose(counts, counts.round(), 1e-9, 0):
        return None
    if len(np.unique(counts)) <= MOST_LEVELS:  # ratings
        return None
    totals = np.nansum(undo(table.values[:_SAMPLE]), axis=1)
    low, high = np.quantile(totals, [0.1, 0.9])
    # Many rows without any count, such as dry days, are no samples of one whole.
    if low < 1 or high < _UNEQUAL * low:
        return None
    logs = np.log1p(counts)
    levels, size = logs.mean(axis=1), logs.shape[1]
    # The mean covariance of two different columns, as a share of the mean variance.
    shared = (size * levels.var() / logs.var(axis=0).mean() - 1) / (size - 1)
    levels -= levels.mean()
    is_series = sample.in_time and levels[1:] @ levels[:-1] > _MOST_PERSISTENT * (levels @ levels)
    if shared < _LEAST_SHARED or is_series:
        return None
    return UnequalTotals(float(low), float(high))


def _complete_rows(values: FloatArray) -> FloatArray:
    rows = values[:_SAMPLE]
    return rows[~np.isnan(rows).any(axis=1)]


def _are_indicators(rows: FloatArray) -> bool:
    """Whether all values are 0 or 1. The indicators of a category also sum to 1."""
    return bool(np.isin(rows, (0, 1)).all())


def _parts(rows: FloatArray) -> IntArray | None:
    """Return the positions of three or more columns with a constant sum."""
    size = rows.shape[1]
    candidates = [np.arange(size)]
    with np.errstate(over="ignore", invalid="ignore"):
        spread = rows.std(axis=0)
    if not np.isfinite(spread).all():
        return None
    if size <= _MOST_SEARCHED and len(rows) > 2 * size and spread.all():
        vector = scipy.linalg.eigh(np.corrcoef(rows.T), subset_by_index=(0, 0))[1][:, 0]
        coefficients = vector / spread
        largest = coefficients[np.abs(vector).argmax()]
        candidates.append(np.flatnonzero(np.abs(coefficients / largest - 1) < _ALIKE_COEFFICIENTS))
    for parts in candidates:
        block = rows[:, parts]
        if len(parts) > 2 and have_constant_sum(block) and not _are_indicators(block):
            return parts
    return None
