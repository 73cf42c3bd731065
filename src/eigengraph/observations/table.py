"""Checks that turn a user's table or matrix into labelled numbers."""

from typing import Any

import numpy as np
import pandas as pd

from eigengraph.arrays import FloatArray
from eigengraph.errors import InputError
from eigengraph.graphs.supports import Labels
from eigengraph.options import listing


def as_table(table: Any, name: str = "The table") -> tuple[FloatArray, Labels]:
    """Finite values with a column for each node, and the columns' labels."""
    try:
        values = np.asarray(table, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only: {error}.") from error
    if values.ndim != 2 or values.shape[1] < 2:
        raise InputError(f"{name} needs a column for each of at least two nodes.")
    labels = tuple(table.columns if isinstance(table, pd.DataFrame) else range(values.shape[1]))
    bad = np.flatnonzero(~np.isfinite(values).all(axis=0))
    if len(bad):
        raise InputError(
            f"{name} has missing or infinite values in {listing(labels[k] for k in bad)}."
        )
    return values, labels


def as_symmetric(matrix: Any, name: str) -> tuple[FloatArray, Labels]:
    """A finite symmetric matrix, and the labels of its columns."""
    values, labels = as_table(matrix, name)
    if values.shape[0] != values.shape[1]:
        raise InputError(f"{name} must be square, not {values.shape[0]} × {values.shape[1]}.")
    gap = np.abs(values - values.T)
    if gap.max() > 1e-8 * np.abs(values).max():
        i, j = np.unravel_index(gap.argmax(), gap.shape)
        raise InputError(
            f"{name} is not symmetric: it has {values[i, j]:g} at ({labels[i]!r}, {labels[j]!r}) "
            f"but {values[j, i]:g} across the diagonal."
        )
    return (values + values.T) / 2, labels
