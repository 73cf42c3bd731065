"""Columns that repeat an earlier one, up to their units and their sign."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph.account.steps import Step
from eigengraph.moments.thin import ThinCovariance
from eigengraph.tables.record import Table

DUPLICATES_ADVICE = "To keep the first of each set, prepare the table with drop_duplicates=True."

#: A phrase names this many of the columns. The record holds them all.
_MOST_NAMED = 20
#: Fewer rows can be proportional by chance, and no covariance is estimated from them.
_FEWEST_ROWS = 5


@dataclass(frozen=True)
class DroppedDuplicates(Step):
    """Each key of `originals` was dropped, because it repeats the column that is its value."""

    originals: Mapping[Hashable, Hashable]

    def phrase(self) -> str:
        return f"set aside the duplicated columns {self._named()}"

    def describe(self) -> str:
        return (
            "Of each set of columns that were equal up to their units we kept the first, and set "
            f"aside {self._named()}."
        )

    def _named(self) -> str:
        names = [f"{copy!r} (as {kept!r})" for copy, kept in self.originals.items()]
        rest = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        return ", ".join(names[:_MOST_NAMED]) + rest


def without_duplicates(table: Table) -> Table:
    """Keep the first of each set of columns whose correlation is ±1.

    The parts of a composition are compared by their centred log-ratios.
    """
    values = table.centred(table.values)[table.row_weights > 0]
    pairs, size = _twins(values), len(table.labels)
    if not len(pairs):
        return table
    ties = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (size, size))
    sets = connected_components(ties, directed=False)[1]
    firsts = np.unique(sets, return_index=True)[1][sets]
    copies = firsts != np.arange(size)
    if size - copies.sum() < 2:
        raise InputError("All the columns repeat one another, which leaves a single node.")
    originals = {table.labels[k]: table.labels[firsts[k]] for k in np.flatnonzero(copies)}
    return table.without_columns(copies).after(DroppedDuplicates(originals))


def _twins(values: FloatArray) -> IntArray:
    """Return pairs of columns that are proportional on all the rows where both are observed."""
    lost = np.isnan(values)
    if not lost.any():
        return _complete_twins(values)
    # Twins with the same gaps show once the gaps are filled, and others on the complete rows.
    means = np.nansum(values, axis=0) / np.maximum(np.sum(~lost, axis=0), 1)
    candidates = [*_complete_twins(np.where(lost, means, values))]
    candidates += [*_complete_twins(values[~lost.any(axis=1)])]
    confirmed = [
        pair
        for pair in candidates
        if len(_complete_twins(values[:, pair][~lost[:, pair].any(axis=1)]))
    ]
    return np.array(confirmed, dtype=np.intp).reshape(-1, 2)


def _complete_twins(values: FloatArray) -> IntArray:
    if len(values) < _FEWEST_ROWS:
        return np.zeros((0, 2), dtype=np.intp)
    varying = np.flatnonzero(np.ptp(values, axis=0) > 0)
    centred = values[:, varying] - values[:, varying].mean(axis=0)
    return varying[ThinCovariance(centred).twins()]
