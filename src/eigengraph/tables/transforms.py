"""Transforms of each column by itself. Each has a function that takes it, and a record."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Finding
from eigengraph.account.works import Work
from eigengraph.graphs.supports import Labels
from eigengraph.moments.incomplete import em_moments
from eigengraph.moments.scaling import Scale, scale_factors, weighted_moments
from eigengraph.tables.columns import node_numbers
from eigengraph.tables.record import Table
from eigengraph.tables.steps import Repeatable, Transform, with_columns

NONPARANORMAL = Work(
    "Liu, Lafferty and Wasserman",
    2009,
    "The Nonparanormal: Semiparametric Estimation of High Dimensional Undirected Graphs",
    "Journal of Machine Learning Research 10",
)
#: The record keeps this many points of each column's curve of normal scores, and so is within
#: about 0.05 of it whatever the number of rows.
_KNOTS = 200


def numbers_in(frame: pd.DataFrame, labels: Iterable[Hashable]) -> dict[Any, FloatArray]:
    """Return those of the columns that new rows have. A later step may have left out the others."""
    return {label: node_numbers(frame[label], label) for label in labels if label in frame.columns}


@dataclass(frozen=True)
class DroppedZeroRows(Repeatable):
    """`count` rows were 0 in all the `columns`."""

    columns: Labels
    count: int = 0

    def phrase(self) -> str:
        return f"dropped {self.count} all-zero rows"

    def describe(self) -> str:
        return f"We dropped the {self.count} rows in which every node was 0."

    def repeat(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame[np.any([x != 0 for x in numbers_in(frame, self.columns).values()], axis=0)]


def without_zero_rows(table: Table) -> Table:
    """Drop the rows in which every node is 0."""
    kept = np.flatnonzero((table.values != 0).any(axis=1))
    if not len(kept):
        raise InputError("Every row is zero.")
    return table.take(kept).transformed(DroppedZeroRows(table.labels, len(table) - len(kept)))


@dataclass(frozen=True)
class TookLogs(Transform):
    """The `columns` became log x, or log(1 + x). They may be the parts of a composition only."""

    columns: Labels
    plus_one: bool
    parts_only: bool = False

    @property
    def name(self) -> str:
        return "log1p" if self.plus_one else "log"

    def phrase(self) -> str:
        return f"{self.name} of the parts" if self.parts_only else self.name

    def describe(self) -> str:
        value = "Each value x of the composition's parts" if self.parts_only else "Each value x"
        return f"{value} was replaced by {'log(1 + x)' if self.plus_one else 'log x'}."

    def repeat(self, frame: pd.DataFrame) -> pd.DataFrame:
        columns = numbers_in(frame, self.columns)
        function, floor = (np.log1p, -1) if self.plus_one else (np.log, 0)
        if low := [label for label, x in columns.items() if (x <= floor).any()]:
            raise InputError(f"{self.name} needs values above {floor}, unlike {listing(low)}.")
        return with_columns(frame, {label: function(x) for label, x in columns.items()})


def logarithms(table: Table, plus_one: bool) -> Table:
    """Take log x or log(1 + x). Of a table with compositions, only the parts are changed."""
    chosen: BoolArray = np.ones(len(table.labels), dtype=bool)
    if table.blocks:
        chosen = np.asarray(table.members.any(axis=1))
    step = TookLogs(table.labels_of(chosen), plus_one, parts_only=not chosen.all())
    function, floor = (np.log1p, -1) if plus_one else (np.log, 0)
    low = (table.values <= floor).any(axis=0) & chosen
    if low.any():
        advice = "" if plus_one or (table.values < 0).any() else " For counts, use log1p."
        names = listing(table.labels_of(low))
        raise InputError(f"{step.name} needs values above {floor}, unlike {names}.{advice}")
    values = function(table.values, out=table.values.copy(), where=chosen)
    return table.transformed(step, values=values)


@dataclass(frozen=True)
class Differenced(Transform):
    """From each row, the one `lag` places earlier was subtracted."""

    columns: Labels
    lag: int

    name = "difference"

    def phrase(self) -> str:
        return f"differences at lag {self.lag}"

    def describe(self) -> str:
        return f"The rows were replaced by their differences at lag {self.lag}."

    def repeat(self, frame: pd.DataFrame) -> pd.DataFrame:
        lag, columns = self.lag, numbers_in(frame, self.columns)
        if len(frame) <= lag:
            raise InputError(f"Differences at lag {lag} need more than {lag} rows.")
        changes = {label: x[lag:] - x[:-lag] for label, x in columns.items()}
        return with_columns(frame.iloc[lag:], changes)


def differenced(table: Table, lag: int) -> Table:
    """Subtract from each row the one `lag` places earlier."""
    if lag >= len(table):
        raise InputError(f"difference must be below the {len(table)} rows, not {lag}.")
    values = table.values[lag:] - table.values[:-lag]
    return table.take(slice(lag, None)).transformed(Differenced(table.labels, lag), values=values)


@dataclass(frozen=True)
class NormalScores(Transform):
    """Ranks became normal quantiles. Each of the `curves` is 2 × k: values, and their scores."""

    curves: Mapping[Hashable, FloatArray]

    name = "rank_normal"

    def phrase(self) -> str:
        return "normal scores of the ranks"

    def describe(self) -> str:
        return (
            "Each column was replaced by the normal quantiles of its ranks divided by n + 1, with "
            f"ties sharing their mean rank ({NONPARANORMAL})."
        )

    def cites(self) -> tuple[Work, ...]:
        return (NONPARANORMAL,)

    def repeat(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A value beyond those of the fitted rows gets the score of the nearest."""
        columns = numbers_in(frame, self.curves)
        return with_columns(frame, {k: np.interp(x, *self.curves[k]) for k, x in columns.items()})


def normal_scores(table: Table) -> Table:
    """Take Φ⁻¹(rank / (n + 1)), where the ranks of weighted rows count their weights."""
    scores, weights = np.full(table.shape, np.nan), table.row_weights
    curves = {}
    for k, column in enumerate(table.values.T):
        seen = ~np.isnan(column)
        if not weights[seen].any():
            continue
        count = np.count_nonzero(weights[seen])
        levels, level = np.unique(column[seen], return_inverse=True)
        mass = np.bincount(level, weights[seen] * (count / weights[seen].sum()))
        mean_ranks = np.cumsum(mass) - (mass - 1) / 2
        curve = ndtri(mean_ranks / (count + 1))
        scores[seen, k] = curve[level]
        knots = np.arange(len(curve))
        if len(curve) > _KNOTS:
            knots = np.unique(np.searchsorted(curve, np.linspace(curve[0], curve[-1], _KNOTS)))
        curves[table.labels[k]] = np.array([levels[knots], curve[knots]])
    return table.fitted(NormalScores(curves), values=scores)


@dataclass(frozen=True)
class UnitVariance(Transform):
    """Each column was multiplied by its factor. `scale` is None after normal scores."""

    factors: Mapping[Hashable, float]
    scale: Scale | None = None

    name = "scale"

    def phrase(self) -> str:
        return f"scaled to unit {self.scale} variance" if self.scale else ""

    def describe(self) -> str:
        given = " given all the others" if self.scale == "conditional" else ""
        return f"Each column was scaled to unit variance{given}."

    def repeat(self, frame: pd.DataFrame) -> pd.DataFrame:
        columns = numbers_in(frame, self.factors)
        return with_columns(frame, {k: x * self.factors[k] for k, x in columns.items()})


@dataclass(frozen=True)
class NoConditionalVariance(Finding):
    """A composition was to be scaled by its conditional variances, which are zero."""

    def warning(self) -> str:
        return (
            "A centred log-ratio is fixed by the others and has no conditional variance, so the "
            "columns were scaled to unit marginal variance."
        )


def scaled(table: Table, scale: Scale | None) -> Table:
    """Give each column unit variance. `scale` is None for normal scores, which always get it."""
    flat = ~(np.fmin.reduce(table.values) < np.fmax.reduce(table.values))
    if flat.any():
        names = listing(table.labels_of(flat))
        raise InputError(f"Constant or empty columns cannot be scaled: remove {names}.")
    if scale == "conditional" and table.blocks:
        scale, table = "marginal", table.after(NoConditionalVariance())
    weights = table.row_weights
    if scale != "conditional":
        factors = np.array([_variance(column, weights) for column in table.values.T]) ** -0.5
    elif np.isnan(table.values).any():
        advice = "Or use scale='marginal'."
        covariance = em_moments(table.values, weights, table.labels, advice=advice)[1]
        factors = scale_factors(covariance, scale)
    else:
        factors = scale_factors(weighted_moments(table.values, weights)[1], scale)
    step = UnitVariance(dict(zip(table.labels, factors.tolist(), strict=True)), scale)
    return table.after(step, values=table.values * factors, scale=scale or "marginal")


def _variance(column: FloatArray, weights: FloatArray) -> float:
    seen = ~np.isnan(column)
    return float(weighted_moments(column[seen, None], weights[seen])[1][0, 0])
