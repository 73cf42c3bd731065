"""Which columns are ordinal."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import BoolArray
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Step
from eigengraph.account.works import MUTHEN, OLSSON, Work
from eigengraph.files.labels import column_positions
from eigengraph.graphs.supports import Labels
from eigengraph.moments import latent
from eigengraph.tables.record import Table

#: A column with more distinct values is as good as numeric, and its tables are mostly empty.
MOST_LEVELS = 20


@dataclass(frozen=True)
class TookAsOrdinal(Step):
    """The `ordinal` columns were taken for normal variables that were cut into categories."""

    ordinal: Labels
    numeric: Labels

    def phrase(self) -> str:
        return f"took {self._which()} as ordinal ({self._correlations()})"

    def describe(self) -> str:
        return (
            f"We took {self._which()} as ordinal, that is, as normal variables cut at unknown "
            f"thresholds. The matrix was that of their {self._correlations()}, estimated pair by "
            f"pair after the thresholds ({OLSSON}; {MUTHEN})."
        )

    def cites(self) -> tuple[Work, ...]:
        return OLSSON, MUTHEN

    def _which(self) -> str:
        if not self.numeric:
            return "all columns"
        if len(self.ordinal) > len(self.numeric):
            return f"all columns but {listing(self.numeric)}"
        return listing(self.ordinal)

    def _correlations(self) -> str:
        return f"polychoric{' and polyserial' if self.numeric else ''} correlations"


def ordinal_columns(table: Table, ordinal: Any, numeric: bool = False) -> BoolArray:
    """Mark the columns that the option `ordinal` of `Covariance` stands for.

    Binary categories are ordinal too, unless other options need `numeric` columns: 0 and 1 then do.
    """
    numeric |= bool(table.regressors or table.blocks) or len(table.labels) > latent.MOST_NODES
    categories = set(table.ordered if numeric else table.ordered + table.binary)
    marked = np.array([label in categories for label in table.labels])
    if isinstance(ordinal, bool | np.bool_):
        if not ordinal:
            return np.zeros(len(marked), dtype=bool)
        _refuse_transformed(table)
        marked = _has_few_levels(table)
        if not marked.any():
            raise InputError(f"No column is ordinal: all have over {MOST_LEVELS} distinct values.")
    elif ordinal is not None:
        marked[column_positions(table.to_frame(), ordinal, "ordinal")] = True
    check_ordinal(table, marked)
    return marked


def check_ordinal(table: Table, marked: BoolArray) -> None:
    """Refuse marks on columns that cannot be ordinal."""
    if not marked.any():
        return
    _refuse_transformed(table)
    many = marked & ~_has_few_levels(table)
    if many.any():
        raise InputError(
            f"An ordinal column may have up to {MOST_LEVELS} distinct values, unlike "
            f"{listing(table.labels_of(many))}. Treat it as numeric, or merge categories."
        )
    if len(marked) > latent.MOST_NODES:
        raise SizeLimitError(
            f"A table with ordinal columns may have {latent.MOST_NODES} nodes, not {len(marked)}. "
            "Treat the codes as numbers with ordinal=False."
        )


def _refuse_transformed(table: Table) -> None:
    if table.blocks:
        raise InputError(
            "Ordinal columns do not go with a composition. Treat the codes as numbers with "
            "ordinal=False."
        )
    if table.regressors:
        raise InputError(
            "Ordinal columns have no categories left once covariates, a trend or a season are "
            "regressed out. Keep the covariates as nodes, or treat the codes as numbers with "
            "ordinal=False."
        )


def _has_few_levels(table: Table) -> BoolArray:
    return np.array([pd.Series(column).nunique() <= MOST_LEVELS for column in table.values.T])
