"""Compositions: rows of shares, in which only the ratios of the parts are known.

The logarithms of shares are those of the amounts, less a level that is common to the row. Centred
log-ratios remove every such level, so their covariance is singular along it.
"""

from typing import Any

import numpy as np
import pandas as pd
import scipy.linalg

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.files.labels import column_positions
from eigengraph.graphs.supports import Labels

#: With fewer parts, several sparse graphs fit the same ratios about equally well.
_ENOUGH_PARTS = 20
#: Two parts have one ratio, and so no pair of nodes.
_FEWEST_PARTS = 3
_SAMPLE = 2000
#: A constant sum shows in this many rows, or in three for each column.
_ENOUGH_ROWS = 300
#: Parts among other columns are looked for by an eigenvector, which is slow beyond this.
_MOST_SEARCHED = 300


def composition_doubt(values: FloatArray, labels: Labels) -> str | None:
    """Return a warning, with a remedy, if some columns are shares or their log-ratios."""
    rows = values[:_SAMPLE]
    rows = rows[~np.isnan(rows).any(axis=1)]
    rows = rows[:: max(len(rows) // max(3 * rows.shape[1], _ENOUGH_ROWS), 1)]
    if len(rows) < 5 or rows.shape[1] < 3:
        return None
    if np.isin(rows, (0, 1)).all():  # the indicators of a category also sum to 1
        return None
    parts = _parts(rows)
    if parts is None:
        if rows.max() > np.log(1e6) or not have_constant_sum(np.exp(rows)):
            return None
        parts, what, options = np.arange(len(labels)), "logarithms of shares", ""
    elif rows[:, parts].min() < 0:
        total = rows[:, parts].sum(axis=1)
        if abs(total.mean()) > total.std() + 1e-6 * np.abs(rows[:, parts]).max():
            return None
        what, options = "centred log-ratios, which sum to 0", ""
    else:
        total = np.median(rows[:, parts].sum(axis=1))
        what = f"shares or counts that sum to {total:.4g}"
        options = "log=True and " if rows[:, parts].all() else "log1p=True and "
        if not rows[:, parts].all() and (rows[:, parts] % 1).any():
            options = "their zeros replaced by a small share, log=True and "
    option = "composition=True" if len(parts) == len(labels) else "their list as composition"
    return (
        f"The columns {listing(labels[k] for k in parts)} are a composition: {what} in every row. "
        "That makes them linearly dependent and gives false edges, even if one is left out. "
        f"Prepare the table with {options}{option}."
    )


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
        candidates.append(np.flatnonzero(np.abs(coefficients / largest - 1) < 0.3))
    for parts in candidates:
        block = rows[:, parts]
        if len(parts) > 2 and have_constant_sum(block) and not np.isin(block, (0, 1)).all():
            return parts
    return None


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


def require_logarithms(parts: FloatArray) -> None:
    """Refuse the columns of a block if they are still shares or counts."""
    rows = parts[~np.isnan(parts).any(axis=1)]
    if not len(rows) or rows.min() < 0:
        return
    if have_constant_sum(rows) or not (rows % 1).any():
        raise InputError(
            "composition needs logarithms, but these are shares or counts. Add log=True or, for "
            "counts with zeros, log1p=True."
        )


def few_parts_caution(blocks: tuple[Labels, ...]) -> str | None:
    """Say that a block has too few parts for its graph to be sure. Raise if it can have none."""
    smallest = min(blocks, key=len)
    if len(smallest) < _FEWEST_PARTS:
        raise InputError(
            f"A composition needs at least {_FEWEST_PARTS} parts that vary, but one has "
            f"{len(smallest)}. Of two parts, use the logarithm of their ratio as one node."
        )
    if len(smallest) >= _ENOUGH_PARTS:
        return None
    return (
        f"With fewer than {_ENOUGH_PARTS} parts, the ratios of a composition fit several graphs "
        "about equally well. Some edges may be wrong, and the intervals are too narrow."
    )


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
