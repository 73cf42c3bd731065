"""Rows and single cells that lie so far out that they decide the graph.

A value is far out only if a t law on five degrees of freedom would hardly ever give it, since the
standard errors allow for tails as heavy as that. It is reported only if it also matters.
"""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph.account.steps import Finding, find
from eigengraph.diagnostics.correlations import Correlations
from eigengraph.diagnostics.wording import some_of
from eigengraph.graphs.supports import Labels
from eigengraph.tables.arranging import Rearranged
from eigengraph.tables.sample import Sample

#: The degrees of freedom of the heaviest tails that count as ordinary.
_TAILS = 5
#: The share of tables in which such tails reach the bound for a row, and for a cell. A row must
#: reach it in most of its columns, which is rarer still.
_CHANCE_OF_A_ROW, _CHANCE_OF_A_CELL = 0.01, 0.002
#: A wild row holds at least this share of the median column's sum of squares. Among independent
#: columns that is the correlation which it makes. No row of an ordinary real table holds as much.
_LEAST_SHARE = 0.15
#: So many evenly spaced columns show the median column of a wider table.
_MOST_COLUMNS = 200
#: Several wild values would hide each other, so scales are first found without this share of the
#: rows, or of a column's cells.
_MOST_WILD, _MOST_GROSS = 0.1, 0.02
#: Gross cells are reported if they make or remove half of a correlation, and so many standard
#: errors of it.
_LEAST_SHIFT = 3
#: Only the columns with the grossest cells are examined.
_MOST_EXAMINED = 20
#: Most tables are cleared by a quick look, with a scale from so many rows and, for a wild row, at
#: so many columns. That scale is rough, so the look asks for only this share of the distance.
_GLANCED_ROWS, _GLANCED_COLUMNS, _SLACK = 200, 10, 0.5
#: NumPy's reductions reach their full speed on rows of this length.
_LONG_ROW = 1000


@dataclass(frozen=True)
class WildRows(Finding):
    """One row or a few lie far from the others in most columns."""

    #: The rows by label and line, the wildest first.
    rows: tuple[str, ...]
    #: The first row's distance from the others in the median column, in their standard deviations.
    distance: float
    #: Their labels, if they were columns before the table was transposed.
    former_columns: Labels

    def warning(self) -> str:
        first, *others = self.rows
        also = f" Far out too: {some_of(others)}." if others else ""
        if self.former_columns:
            option = list(self.former_columns) if others else self.former_columns[0]
            remedy = (
                "It was a column before transposing. If it holds codes, totals or other units, "
                f"leave it out with exclude={option!r}."
            )
        else:
            remedy = (
                "If it holds totals, codes or other units, remove or correct it. If it is a true "
                "observation, prepare the table with rank_normal=True."
            )
        return (
            f"In the median column, {first} lies {self.distance:.0f} standard deviations from the "
            f"other rows.{also} Such a row correlates all columns, and can decide the graph. "
            f"{remedy}"
        )


@dataclass(frozen=True)
class GrossCells(Finding):
    """A few single values lie so far out that they change whether two columns correlate."""

    #: The cells by column, row label and line, the grossest first.
    cells: tuple[str, ...]
    distance: float
    #: The pair whose correlation they move most, and that correlation with and without them.
    pair: tuple[Hashable, Hashable]
    with_cells: float
    without_cells: float
    are_log_ratios: bool

    def warning(self) -> str:
        remedy = "" if self.are_log_ratios else ", or prepare the table with rank_normal=True"
        return (
            f"Single values lie up to {self.distance:.0f} standard deviations from the rest of "
            f"their column: {some_of(self.cells)}. That is enough to make or hide an edge: "
            f"{self.pair[0]!r} and {self.pair[1]!r} correlate at {self.with_cells:.2f}, but at "
            f"{self.without_cells:.2f} without such values. Correct them if they are "
            f"errors{remedy}."
        )


def wild_rows(sample: Sample, correlations: Correlations) -> WildRows | None:
    """Return the rows that lie far out in most columns and hold much of their sums of squares."""
    columns = _numeric_columns(sample)
    glanced = columns[:: len(columns) // _GLANCED_COLUMNS + 1]
    if len(columns) < 2 or not _may_have_a_wild_row(sample.values[:, glanced]):
        return None
    columns = columns[:: len(columns) // _MOST_COLUMNS + 1]
    values, weights = sample.values[:, columns], sample.weights / sample.weights.mean()
    rows = np.arange(len(values))
    distances: dict[int, float] = {}
    # The wildest rows hide milder ones, so the search is repeated without them.
    while len(distances) < _MOST_WILD * len(values):
        found = _wild_among(values[rows], weights[rows])
        if not found:
            break
        distances.update({int(rows[place]): distance for place, distance in found.items()})
        rows = np.delete(rows, list(found))
    if not distances:
        return None
    wild = sorted(distances, key=distances.__getitem__, reverse=True)
    if sample.within and sample.groups is not None:
        # Removing a group's mean passes a part of its wild row on to the others.
        wild = [wild[k] for k in np.sort(np.unique(sample.groups[wild], return_index=True)[1])]
    names = tuple(sample.name_row(row) for row in wild)
    layout = find(sample.account, Rearranged)
    was_transposed = layout is not None and layout.layout == "transposed"
    former_columns = tuple(sample.row_labels[wild].tolist()) if was_transposed else ()
    return WildRows(names, distances[wild[0]], former_columns)


def _may_have_a_wild_row(values: FloatArray) -> bool:
    """Tell by a quick look whether some row lies far out in a third of these few columns."""
    centre, spread = _rough_scale(values)
    reach = _SLACK * _far_out(_CHANCE_OF_A_ROW / len(values), len(values) - 1) * spread
    beyond = np.zeros(len(values), dtype=np.int8)
    for column, middle, limit in zip(values.T, centre, reach, strict=True):
        beyond += np.abs(column - middle) > limit
    return bool(3 * beyond.max() >= values.shape[1])


def _wild_among(values: FloatArray, weights: FloatArray) -> dict[int, float]:
    """Return the wild rows of n × N `values`, each with its distance in the median column."""
    count = len(values)
    squares = _deviations(values) ** 2
    scores = squares @ (1 / squares.sum(axis=0).clip(1e-300))
    suspects = int(np.ceil(_MOST_WILD * count))
    rows = np.argpartition(scores, -suspects)[-suspects:]
    # Suspects that prove ordinary go back among the others, which widens the others' spread.
    while len(rows):
        centre, spread = _mean_and_spread(np.delete(values, rows, axis=0))
        # A column that is otherwise constant has no scale, and a missing value is not far out.
        scaled = np.abs(values[rows] - centre) / np.where(spread > 0, spread, np.inf)
        distances = np.median(np.nan_to_num(scaled), axis=1)
        far = distances > _far_out(_CHANCE_OF_A_ROW / count, count - len(rows) - 1)
        held = weights[rows[far]] @ distances[far] ** 2
        if held < _LEAST_SHARE * (held + count):
            break
        if far.all():
            return dict(zip(rows.tolist(), distances.tolist(), strict=True))
        rows = rows[far]
    return {}


def gross_cells(sample: Sample, correlations: Correlations) -> GrossCells | None:
    """Return the cells that lie far out, if they move a correlation enough to decide an edge."""
    columns = _spiky_columns(sample)
    if not len(columns):
        return None
    values = sample.values[:, columns]
    distances = _robust_distances(values)
    gross = distances > _far_out(_CHANCE_OF_A_CELL / sample.values.size, len(values) - 1)
    examined = np.argsort(-distances.max(axis=0))[: min(gross.any(axis=0).sum(), _MOST_EXAMINED)]
    if not len(examined):
        return None
    columns, distances, gross = columns[examined], distances[:, examined], gross[:, examined]
    before, after = _correlations_without(sample, columns, gross)
    decided = _decided(before, after, sample.weights)
    if not decided.any():
        return None
    place, other = np.unravel_index(np.argmax(np.abs(before - after) * decided), decided.shape)
    distances = distances * (gross & decided.any(axis=1))
    cells = sorted(np.argwhere(distances).tolist(), key=lambda cell: -distances[tuple(cell)])
    return GrossCells(
        cells=tuple(f"{sample.labels[columns[k]]!r} in {sample.name_row(t)}" for t, k in cells),
        distance=float(distances.max()),
        pair=(sample.labels[columns[place]], sample.labels[other]),
        with_cells=float(before[place, other]),
        without_cells=float(after[place, other]),
        are_log_ratios=bool(sample.blocks),
    )


def _spiky_columns(sample: Sample) -> IntArray:
    """Return the numeric columns that may hold a gross cell, by a quick look at their extremes."""
    values = sample.values
    centre, spread = _rough_scale(values)
    reach = _SLACK * _far_out(_CHANCE_OF_A_CELL / values.size, len(values) - 1) * spread
    lowest, highest = _extremes(values)
    columns = _numeric_columns(sample)
    return columns[((lowest < centre - reach) | (highest > centre + reach))[columns]]


def _extremes(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each column's least and greatest observed value.

    NumPy reduces short rows slowly, so runs of rows are first laid end to end.
    """
    count, size = values.shape
    run = min(max(_LONG_ROW // size, 1), count)
    whole = count - count % run
    long_rows, rest = values[:whole].reshape(-1, run * size), values[whole:]
    lowest, highest = (
        extreme.reduce(np.vstack([extreme.reduce(long_rows).reshape(run, size), rest]))
        for extreme in (np.fmin, np.fmax)
    )
    return lowest, highest


def _rough_scale(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return a centre and a standard deviation of each column, from the quantiles of some rows.

    A sixth of a normal law lies beyond one standard deviation on each side.
    """
    ordered = np.sort(values[:: len(values) // _GLANCED_ROWS + 1], axis=0)
    last = np.count_nonzero(~np.isnan(ordered), axis=0).clip(1) - 1
    places, columns = (last + 3) // 6, np.arange(ordered.shape[1])
    # A column that was not seen in these rows gets the spread 0, and so is examined in full.
    low, high = np.nan_to_num([ordered[places, columns], ordered[last - places, columns]])
    return (low + high) / 2, (high - low) / 2


def _robust_distances(values: FloatArray) -> FloatArray:
    """Return each cell's distance from the rest of its column, in the rest's standard deviations.

    The rest is the column without its most extreme cells. It is 0 where that rest is constant.
    """
    trimmed = _trimmed_count(len(values))
    extreme = np.argpartition(np.abs(_deviations(values)), -trimmed, axis=0)[-trimmed:]
    rest = values.copy()
    np.put_along_axis(rest, extreme, np.nan, axis=0)
    centre, spread = _mean_and_spread(rest)
    varies = np.fmax.reduce(rest) > np.fmin.reduce(rest)
    return np.nan_to_num(np.abs(values - centre) / np.where(varies, spread, np.inf))


def _correlations_without(
    sample: Sample, columns: IntArray, gross: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Return the correlations of `columns` with all, as they are and without the `gross` cells."""
    if sample.within and sample.groups is not None:  # a group's mean holds a part of its cells
        sizes = np.diff(sample.starts, append=len(gross))
        gross = np.repeat(np.logical_or.reduceat(gross, sample.starts), sizes, axis=0)
    root = np.sqrt(sample.weights)[:, None]
    before = _deviations(sample.values) * root
    after = before.copy()
    after[:, columns] = _deviations(np.where(gross, np.nan, sample.values[:, columns])) * root
    for rows in (before, after):
        rows /= np.linalg.norm(rows, axis=0).clip(1e-300)
    return before[:, columns].T @ before, after[:, columns].T @ after


def _decided(before: FloatArray, after: FloatArray, weights: FloatArray) -> BoolArray:
    """Return which correlations differ clearly, of those that either version would call an edge."""
    root_count = weights.sum() / np.linalg.norm(weights)
    # Fisher's z, in standard errors. A column's correlation with itself stays finite.
    first, second = (root_count * np.arctanh(r.clip(-0.999, 0.999)) for r in (before, after))
    largest_by_chance = 2 * np.sqrt(np.log(before.shape[1]))  # √(2 log N²)
    is_edge = np.maximum(np.abs(first), np.abs(second)) > largest_by_chance
    is_halved = np.abs(before - after) > np.maximum(np.abs(before), np.abs(after)) / 2
    return is_edge & is_halved & (np.abs(first - second) > _LEAST_SHIFT)


def _numeric_columns(sample: Sample) -> IntArray:
    """Return the columns whose values count as they are. Only the order of ordinal ones does."""
    if sample.ordinal is None:
        return np.arange(len(sample.labels))
    return np.flatnonzero(~sample.ordinal)


def _trimmed_count(count: int) -> int:
    return int(np.ceil(_MOST_GROSS * count))


def _far_out(chance: float, dof: int) -> float:
    """Return the distance, in standard deviations, that an ordinary value exceeds by this chance.

    A standard deviation that is estimated on few degrees of freedom makes the tails heavier still.
    """
    quantile = -stdtrit(1 / (1 / _TAILS + 1 / dof), chance / 2)
    return float(quantile * np.sqrt((_TAILS - 2) / _TAILS))


def _deviations(values: FloatArray) -> FloatArray:
    """Return the values less their columns' means, with 0 for a missing one."""
    mean = values.mean(axis=0)
    if not np.isnan(mean).any():
        return values - mean
    seen = ~np.isnan(values)
    return np.where(seen, values - np.nansum(values, axis=0) / seen.sum(axis=0).clip(1), 0)


def _mean_and_spread(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the mean and the standard deviation of each column's observed values."""
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    deviations = _deviations(values)
    variances = np.einsum("ti,ti->i", deviations, deviations) / (counts - 1).clip(1)
    return np.nansum(values, axis=0) / counts.clip(1), np.sqrt(variances)
