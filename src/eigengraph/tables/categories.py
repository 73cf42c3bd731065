"""Columns of categories and of words: which are binary nodes, and how their levels are coded."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.files.numbers import is_missing


def level_name(level: Any) -> str:
    """Return a level as text, the same for a code that is read as 1 or as 1.0."""
    return str(int(level) if isinstance(level, float) and level.is_integer() else level).strip()


def level_codes(column: pd.Series, label: Hashable, levels: list[str]) -> IntArray:
    """Return the position of each cell among the levels, and −1 for a missing value."""
    codes, found = pd.factorize(column)
    names, places = [level_name(level) for level in found], {n: k for k, n in enumerate(levels)}
    if unknown := [name for name in names if name not in places and not is_missing(name)]:
        raise InputError(
            f"Column {label!r} holds {listing(unknown)}, but its levels are {listing(levels)}."
        )
    return np.array([*(places.get(name, -1) for name in names), -1])[codes]
