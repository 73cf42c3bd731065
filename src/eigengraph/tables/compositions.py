"""Compositions: rows of shares, in which only the ratios of the parts are known.

The logarithms of shares are those of the amounts, less a level that is common to the row. Centred
log-ratios remove every such level, so their covariance is singular along it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Finding
from eigengraph.account.works import AITCHISON, Work
from eigengraph.files.labels import column_positions
from eigengraph.graphs.supports import Labels
from eigengraph.tables.depths import AdjustedForDepth, DepthCurves, counts_behind, depth_curves
from eigengraph.tables.record import Table, log_ratios, membership
from eigengraph.tables.steps import Transform, with_columns
from eigengraph.tables.transforms import numbers_in

#: With fewer parts, several sparse graphs fit the same ratios about equally well.
_ENOUGH_PARTS = 20
#: Two parts have one ratio, and so no pair of nodes.
_FEWEST_PARTS = 3


@dataclass(frozen=True)
class LogRatios(Transform):
    """The parts of each of the `blocks` became centred log-ratios.

    Each block of counts was first adjusted by its `depth_curves`: see `AdjustedForDepth`.
    """

    blocks: tuple[Labels, ...]
    #: By the block's position.
    depth_curves: Mapping[int, DepthCurves] = field(default_factory=dict)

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
            if k in self.depth_curves:
                logs = DepthCurves(*self.depth_curves[k]).adjusted(logs)
            ratios = log_ratios(logs, membership((block,), tuple(parts)))
            frame = with_columns(frame, dict(zip(parts, ratios.T, strict=True)))
        return frame

    def _in_blocks(self) -> str:
        return f" in {len(self.blocks)} blocks" if len(self.blocks) > 1 else ""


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
    if variance > 0.1 * separate or not separate:  # no rounding is as coarse as that
        return False
    # Rounding to a step d adds the variance d²/12 to each part. Find the coarsest step that fits.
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


def centred_log_ratios(table: Table) -> Table:
    """Take each block's logarithms to centred log-ratios, and adjust counts for their depth."""
    if (fewest := _fewest_parts(table)) < _ENOUGH_PARTS:
        table = table.after(FewParts(fewest))
    logs, places = table.values.copy(), {label: k for k, label in enumerate(table.labels)}
    curves, totals = {}, []
    for k, block in enumerate(table.blocks):
        parts = [places[label] for label in block]
        own = logs[:, parts]
        counts = counts_behind(own, plus_one="log1p" in table.transforms)
        if counts is None:
            continue
        curves[k] = depth_curves(own, counts, table.row_weights)
        logs[:, parts] = curves[k].adjusted(own)
        totals.append(np.nansum(counts.values, axis=1))
    table = table.transformed(LogRatios(table.blocks, curves), values=table.centred(logs))
    if not curves:
        return table
    depths = np.column_stack(totals)
    return table.after(AdjustedForDepth(float(depths.min()), float(depths.max())), depths=depths)
