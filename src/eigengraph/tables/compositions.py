"""Compositions: rows of shares, in which only the ratios of the parts are known.

The logarithms of shares are those of the amounts, less a level that is common to the row. Centred
log-ratios remove every such level, so their covariance is singular along it.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Finding, Step
from eigengraph.account.works import AITCHISON, Work
from eigengraph.files.labels import column_positions
from eigengraph.graphs.supports import Labels
from eigengraph.tables.record import Table, log_ratios, membership
from eigengraph.tables.regression import Design, least_squares
from eigengraph.tables.steps import Transform, with_columns
from eigengraph.tables.transforms import numbers_in

#: With fewer parts, several sparse graphs fit the same ratios about equally well.
_ENOUGH_PARTS = 20
#: Two parts have one ratio, and so no pair of nodes.
_FEWEST_PARTS = 3
#: The degree of the polynomial in the logarithm of the depth.
_DEPTH_DEGREE = 2
#: The exponential of a count's logarithm is within this of a whole number, up to counts of 10⁹.
_WHOLE = 1e-5


@dataclass(frozen=True)
class LogRatios(Transform):
    """The parts of each of the `blocks` became centred log-ratios.

    For a block of counts, the parts' `depth_slopes` times the powers of the log depth, less the
    block's `depth_centres`, were subtracted too. Both are described by `AdjustedForDepth`.
    """

    blocks: tuple[Labels, ...]
    depth_centres: Mapping[int, FloatArray] = field(default_factory=dict)
    depth_slopes: Mapping[Hashable, FloatArray] = field(default_factory=dict)

    name = "composition"

    def phrase(self) -> str:
        return f"took centred log-ratios{self._in_blocks()}"

    def describe(self) -> str:
        parts = sum(map(len, self.blocks))
        return (
            f"The {parts} parts were taken as a composition{self._in_blocks()}, and each row's "
            f"mean logarithm was subtracted to give centred log-ratios ({AITCHISON})."
        )

    def cites(self) -> tuple[Work, ...]:
        return (AITCHISON,)

    def repeat(self, frame: pd.DataFrame) -> pd.DataFrame:
        for k, block in enumerate(self.blocks):
            parts = numbers_in(frame, block)
            logs = np.column_stack(list(parts.values()))
            if k in self.depth_centres:
                slopes = np.column_stack([self.depth_slopes[label] for label in parts])
                logs = logs - (_depth_terms(logs) - self.depth_centres[k]) @ slopes
            ratios = log_ratios(logs, membership((block,), tuple(parts)))
            frame = with_columns(frame, dict(zip(parts, ratios.T, strict=True)))
        return frame

    def _in_blocks(self) -> str:
        return f" in {len(self.blocks)} blocks" if len(self.blocks) > 1 else ""


@dataclass(frozen=True)
class AdjustedForDepth(Step):
    """The log-ratios of counts were regressed on the rows' totals, which took `dof` from n."""

    smallest: float
    largest: float
    dof: int

    def phrase(self) -> str:
        return (
            "regressed out the depth, as the log of each row's total count and its square (n is "
            f"lower by {self.dof})"
        )

    def describe(self) -> str:
        return (
            "The log-ratio of a small count depends on the row's total, or depth, which ranged "
            f"from {self.smallest:.0f} to {self.largest:.0f}. So each log-ratio was regressed on "
            "the logarithm of that total (with any constant that was added to the counts) and on "
            f"its square, which lowered the number of observations by {self.dof}."
        )


@dataclass(frozen=True)
class ConstantParts(Finding):
    """Parts of a composition that never vary were left out."""

    parts: Labels

    def phrase(self) -> str:
        return f"left out the constant parts {listing(self.parts)}"

    def describe(self) -> str:
        return f"We {self.phrase()}."

    def warning(self) -> str:
        return f"Constant parts can have no edges, and were left out: {listing(self.parts)}."


@dataclass(frozen=True)
class FewParts(Finding):
    """A composition has so few parts that its ratios do not settle the graph."""

    count: int

    def warning(self) -> str:
        return (
            f"With fewer than {_ENOUGH_PARTS} parts, the ratios of a composition fit several "
            "graphs about equally well. Some edges may be wrong, and the intervals are too narrow."
        )


def have_constant_sum(rows: FloatArray) -> bool:
    """Return whether the rows' sums vary no more than rounding can explain."""
    variance, separate = rows.sum(axis=1).var(), rows.var(axis=0).sum()
    if variance > 0.1 * separate or not separate:
        return False
    steps = [10.0**-digits for digits in range(5) if 10.0**-digits < np.abs(rows).max()]
    exact = (step for step in steps if np.allclose(rows / step, np.round(rows / step), 0, 1e-3))
    rounding = rows.shape[1] * next(exact, 0) ** 2 / 12
    # The second term covers rounding to two significant digits.
    return bool(variance <= 2 * rounding + 1e-3 * separate)


def read_blocks(composition: Any, labels: Labels) -> tuple[Labels, ...]:
    """Return the labels of the parts in each block that the option `composition` stands for."""
    if isinstance(composition, bool | np.bool_):
        return (labels,) if composition else ()
    if not np.iterable(composition) or not len(named := _as_list(composition)):
        raise InputError(
            "composition must be True or False, a list of columns, or a list of such lists, not "
            f"{composition!r}."
        )
    nested = [_is_block(item, labels) for item in named]
    if any(nested) and not all(nested):
        raise InputError(
            "composition mixes columns with lists of columns. Give a list for each block."
        )
    nodes = pd.DataFrame(columns=pd.Index(labels, tupleize_cols=False))
    blocks = [
        column_positions(nodes, b, "composition") for b in (named if any(nested) else [named])
    ]
    if not all(blocks):
        raise InputError("composition has a block without columns.")
    shared = np.flatnonzero(np.bincount([k for block in blocks for k in block]) > 1)
    if len(shared):
        names = listing(labels[k] for k in shared)
        raise InputError(f"A part belongs to one block of a composition, unlike {names}.")
    return tuple(tuple(labels[k] for k in block) for block in blocks)


def _as_list(names: Any) -> list[Any]:
    return [names] if isinstance(names, str) else list(names)


def _is_block(item: Any, labels: Labels) -> bool:
    is_label = isinstance(item, str) or (isinstance(item, tuple) and item in labels)
    return np.iterable(item) and not is_label


def _require_logarithms(parts: FloatArray) -> None:
    """Refuse the columns of a block if they are still shares or counts."""
    rows = parts[~np.isnan(parts).any(axis=1)]
    if not len(rows) or rows.min() < 0:
        return
    if have_constant_sum(rows) or not (rows % 1).any():
        raise InputError(
            "composition needs logarithms, but these are shares or counts. Add log=True or, for "
            "counts with zeros, log1p=True."
        )


def check_steps(table: Table, blocks: tuple[Labels, ...], logs: bool, ranks: bool) -> None:
    """Refuse the steps that would leave something other than log-ratios."""
    if table.blocks and (blocks or logs):
        raise InputError("The table holds log-ratios already: give log and composition only once.")
    if (table.blocks or blocks) and (ranks or "rank_normal" in table.transforms):
        raise InputError("composition needs logarithms, so it does not go with rank_normal.")
    if blocks and "scale" in table.transforms:
        raise InputError("Scaled columns have no common level: give composition before scale.")
    if blocks and not logs:
        for parts in membership(blocks, table.labels).T:
            _require_logarithms(table.values[:, parts > 0])


def with_blocks(table: Table, blocks: tuple[Labels, ...]) -> Table:
    """Mark the parts, and leave out the constant ones, whose log-ratios would follow the others."""
    table = replace(table, blocks=blocks)
    used = table.values[table.row_weights > 0]
    constant = (np.fmin.reduce(used) == np.fmax.reduce(used)) & table.members.any(axis=1)
    if constant.any():
        table = table.without_columns(constant).after(ConstantParts(table.labels_of(constant)))
    _fewest_parts(table)
    return table


def _fewest_parts(table: Table) -> int:
    fewest = min(map(len, table.blocks))
    if fewest < _FEWEST_PARTS:
        raise InputError(
            f"A composition needs at least {_FEWEST_PARTS} parts that vary, but one has "
            f"{fewest}. Of two parts, use the logarithm of their ratio as one node."
        )
    return fewest


def centred_log_ratios(table: Table, design: Design) -> Table:
    """Take the logarithms in each block to centred log-ratios, and adjust counts for their depth.

    A zero count has a higher log-ratio in a shallow row than in a deep one. So the depth would be a
    common cause of all rare parts, and join them. Its slopes are fitted beside the `design` that
    is regressed out later, so that the two steps together are one multiple regression.
    """
    if (fewest := _fewest_parts(table)) < _ENOUGH_PARTS:
        table = table.after(FewParts(fewest))
    ratios = table.centred(table.values)
    depths, centres, slopes, dof = [], {}, {}, 0
    for k, parts in enumerate(table.members.T > 0):
        logs = table.values[:, parts]
        counts = counts_behind(logs, "log1p" in table.transforms)
        if counts is None:
            continue
        depths.append(np.nansum(counts, axis=1))
        terms, others = _depth_terms(logs), design.on(table)[0]
        fit = least_squares(ratios[:, parts], np.hstack([others, terms]), table.row_weights)
        gained = fit.rank - least_squares(ratios[:, parts], others, table.row_weights).rank
        if gained:  # equal totals, as after rarefying, leave nothing to adjust for
            centres[k] = fit.centre[-_DEPTH_DEGREE:]
            own = np.nan_to_num(fit.coefficients[-_DEPTH_DEGREE:])
            ratios[:, parts] -= (terms - centres[k]) @ own
            slopes.update(zip(table.labels_of(parts), own.T, strict=True))
            dof = max(dof, gained)
    step = LogRatios(table.blocks, centres, slopes)
    totals = np.column_stack(depths) if depths else None
    if totals is None or not dof:
        return table.transformed(step, values=ratios, depths=totals)
    table = table.fitted(step, values=table.centred(ratios), depths=totals)
    adjusted = AdjustedForDepth(float(totals.min()), float(totals.max()), dof)
    return table.after(adjusted, regressors=table.regressors + dof)


def counts_behind(logs: FloatArray, plus_one: bool) -> FloatArray | None:
    """Return the counts of which these are the logarithms, or None if they are no counts.

    The counts may have had a constant added, which is known to be 1 if `plus_one`.
    """
    seen = logs[~np.isnan(logs)]
    if not len(seen) or seen.max() > np.log(1 / np.finfo(float).eps):
        return None
    smallest = np.exp(seen.min())
    added = 1.0 if plus_one else smallest - np.floor(smallest + _WHOLE)
    counts = np.exp(logs) - added
    whole = np.round(counts)
    if np.nanmax(np.abs(counts - whole)) > _WHOLE or np.nanmax(whole) < 1:
        return None
    return whole


def _depth_terms(logs: FloatArray) -> FloatArray:
    """Return the powers of the logarithm of each row's total, for the n × N logarithms of parts."""
    totals = np.nansum(np.exp(logs), axis=1)
    log_depths = np.log(np.where(totals > 0, totals, np.nan))
    return log_depths[:, None] ** np.arange(1, _DEPTH_DEGREE + 1)
