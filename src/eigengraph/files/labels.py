"""The names of columns: finding those that an option lists, and the labels that files attach."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing

#: The name of a column of row names, as pandas has it.
ROW_NAMES = "Unnamed: 0"

#: The keys in `DataFrame.attrs` of each column's description, and of the meanings of its values.
VARIABLE_LABELS = "variable_labels"
VALUE_LABELS = "value_labels"
#: The key of the label of the column that numbers the imputations, if the reader stacked some.
IMPUTATIONS = "imputations"


def joined_name(levels: Iterable[Any]) -> str:
    """Return one name for a column that has several levels, such as "Close_AAPL"."""
    return "_".join(filter(None, map(str, levels)))


def column_positions(frame: pd.DataFrame, names: Any, option: str) -> list[int]:
    """Return the positions of these columns.

    "A:B" stands for the columns from A to B. Where the labels have several levels, the value of one
    level stands for all the columns that have it.
    """
    labels = frame.columns.tolist()
    # The command line knows a label only as text.
    index: dict[Any, int] = {str(label): k for k, label in enumerate(labels)}
    index.update({label: k for k, label in enumerate(labels)})
    single = isinstance(names, Hashable) and names in index
    found: list[int] = []
    for name in [names] if single or isinstance(names, str) or not np.iterable(names) else names:
        start, _, stop = str(name).partition(":")
        if isinstance(name, Hashable) and name in index:
            found.append(index[name])
        elif start in index and stop in index and index[start] <= index[stop]:
            found.extend(range(index[start], index[stop] + 1))
        elif sharing := _with_level(labels, name):
            found.extend(sharing)
        else:
            raise InputError(
                f"Unknown column {name!r} in {option}. The columns are {listing(labels, 12)}."
            )
    return list(dict.fromkeys(found))


def _with_level(labels: list[Hashable], name: Any) -> list[int]:
    """Return the positions of the tuples that hold this name, or whose joined name it is."""
    if not isinstance(name, str | int) or name == "":
        return []
    return [
        k
        for k, label in enumerate(labels)
        if isinstance(label, tuple) and (name in label or name == joined_name(label))
    ]
