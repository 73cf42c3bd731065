"""Columns of categories and of words: which are binary nodes, and how their levels are coded."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.files.numbers import is_missing, is_number

#: Two words that are an answer rather than the names of two groups, with the one that is 0 first.
_ANSWERS = [
    ("no", "yes"),
    ("n", "y"),
    ("false", "true"),
    ("absent", "present"),
    ("negative", "positive"),
    ("incorrect", "correct"),
    ("wrong", "right"),
    ("disagree", "agree"),
    ("fail", "pass"),
    ("off", "on"),
    ("low", "high"),
]
#: A rating scale in words has at most this many levels.
_MOST_WORDS = 11


def few_levels(column: pd.Series) -> list[str]:
    """Return the levels that a column of unordered categories or words uses, if they are few."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = [] if column.cat.ordered else column.cat.remove_unused_categories().cat.categories
        names = [level_name(level) for level in levels]
    elif column.dtype.kind == "O":
        names = sorted({cell.strip() for cell in column.dropna().astype(str).unique()})
        answers = [name for name in names if not is_missing(name)]
        # Beside one other word, or among several, "none" is an answer.
        names = [name for name in names if name in answers or name.lower() == "none"]
        if any(map(is_number, names)) or not answers:
            return []
        names = answers if _are_answers(answers) else names
    else:
        return []
    return names if 2 <= len(names) <= min(_MOST_WORDS, column.count() / 2) else []


def binary_levels(column: pd.Series, chosen: bool) -> list[str] | None:
    """Return the levels that become 0 and 1, if the column is a binary node.

    Text may as well name two groups, so it must be an answer such as yes or no, or be `chosen`.
    """
    levels = few_levels(column)
    if len(levels) != 2:
        return None
    if _are_answers(levels) and column.dtype != "category":
        return sorted(levels, key=lambda level: level.lower() not in dict(_ANSWERS))
    return levels if chosen or column.dtype == "category" else None


def order_advice(column: pd.Series, label: Hashable) -> str:
    """Return a sentence on how to make a node of a column with few levels, or else nothing."""
    levels = few_levels(column)
    if len(levels) < 2:
        return ""
    if len(levels) == 2:
        return " To make it a binary node, list it in columns or make it categorical."
    return (
        f" If {listing(levels, _MOST_WORDS)} are ratings, give their order, lowest first: "
        f"pandas.Categorical(table[{label!r}], categories=[...], ordered=True), an ordered factor "
        "in R, or numbers in a file."
    )


def _are_answers(levels: list[str]) -> bool:
    return {level.lower() for level in levels} in map(set, _ANSWERS) and len(levels) == 2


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
