"""Tables that do not have a column for each node: long ones, and transposed ones."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import check_choice, listing
from eigengraph.files import limits
from eigengraph.files.labels import ROW_NAMES, column_positions, joined_name
from eigengraph.files.numbers import is_number
from eigengraph.tables.columns import (
    describes_rows,
    is_text,
    named_like_a_time,
    named_like_a_unit,
    named_like_an_identifier,
)
from eigengraph.tables.frames import as_frame
from eigengraph.tables.record import Table

_NAMES = re.compile(r"(variable|var|name|node|item|measure|feature|key)s?([ _.]?(name|id))?", re.I)
_VALUES = re.compile(r"values?|val|score|response|answer|measurement|result|reading", re.I)
_ISO_DATE = re.compile(r"\d{4}-\d\d")
_SAMPLE = 200
#: A long table has a few columns that describe each value. Wider ones are not examined.
_WIDEST_LONG = 12
#: A table is taken for long only if this share of its nodes' values is there.
_LEAST_FILLED = 0.75

LONG_ADVICE = "If each row holds one value of one node, prepare the table with layout='long'."
TRANSPOSED_ADVICE = "If the nodes are in the rows, prepare the table with layout='transposed'."


@dataclass(frozen=True)
class Arranged:
    """A table with a column for each node, and how it was made."""

    table: Any
    steps: tuple[str, ...] = ()
    #: The positions of the columns that describe the rows, and so are no nodes.
    describing: tuple[int, ...] = ()


def arrange(table: Any, layout: str, names_from: Any = None, values_from: Any = None) -> Arranged:
    """Return the table with a row for each observation. See `prepare` for the options."""
    check_choice(layout, "layout", ("wide", "long", "transposed"))
    if layout != "long" and not (names_from is None and values_from is None):
        raise InputError("names_from and values_from go with layout='long'.")
    if layout == "wide":
        return Arranged(table if isinstance(table, Table) else as_frame(table))
    if isinstance(table, Table):
        raise InputError("Give layout to the first call of prepare.")
    frame = as_frame(table)
    if frame.empty:
        raise InputError("The table has no rows.")
    return _transposed(frame) if layout == "transposed" else _wide(frame, names_from, values_from)


def _transposed(frame: pd.DataFrame) -> Arranged:
    """Return the transposed table. One column of text names the nodes, and others are left out."""
    labels = frame.columns.tolist()
    describing = [label for label in labels if _mostly_words(frame[label])]
    first = labels[0]
    numbered = first == ROW_NAMES or named_like_an_identifier(first) or _NAMES.fullmatch(str(first))
    if numbered and first not in describing and _is_discrete(frame[first]):
        describing.insert(0, first)
    step = "transposed the table"
    if describing:
        distinct = [label for label in describing if frame[label].is_unique] or describing
        names = next((label for label in distinct if is_text(frame[label])), distinct[0])
        step += f", naming the nodes by {names!r}"
        if others := [label for label in describing if label != names]:
            step += f" and leaving out {listing(others)}"
        if frame[names].isna().any():
            raise InputError(f"Data row {frame[names].isna().argmax() + 1} names no node.")
        frame = frame.drop(columns=others).set_index(names)
    return Arranged(as_frame(frame.T.infer_objects(), "The transposed table"), (step,))


def _mostly_words(column: pd.Series) -> bool:
    if not is_text(column):
        return False
    cells = column.dropna().iloc[:_SAMPLE].astype(str).tolist()
    return 2 * sum(map(is_number, cells)) < len(cells)


def _is_discrete(column: pd.Series) -> bool:
    if column.dtype.kind != "f":
        return True
    head = column.iloc[:_SAMPLE].dropna()
    return bool((head == np.trunc(head)).all())


def _is_time(column: pd.Series) -> bool:
    if named_like_a_time(column.name):
        return True
    return describes_rows(column.iloc[:_SAMPLE], column.name) == "dates"


def _wide(frame: pd.DataFrame, names_from: Any, values_from: Any) -> Arranged:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    names = [] if names_from is None else _columns(frame, names_from, "names_from")
    if values_from is None:
        values = _values_column(frame, names)
    else:
        values, *more = _columns(frame, values_from, "values_from")
        if more:
            raise InputError("values_from must name one column.")
    names = names or [_names_column(frame, values)]
    if values in names:
        raise InputError("names_from and values_from must be different columns.")
    nodes, labels = _nodes(frame, names)
    keys, rows = _observations(frame, names, values, nodes)
    count = int(rows.max()) + 1
    limits.check_shape(count, len(labels), "The widened table")

    column = frame[values]
    numeric = column.dtype.kind in "biuf"
    cells = np.full((count, len(labels)), np.nan, dtype=float if numeric else object)
    cells[rows, nodes] = column.to_numpy(dtype=cells.dtype, na_value=np.nan)
    others = [label for label in frame.columns.tolist() if label not in (*names, values)]
    carried = [label for label in others if _is_fixed_by(frame[label], rows)]
    described = frame[carried].iloc[np.unique(rows, return_index=True)[1]].reset_index(drop=True)
    wide = pd.concat([described, pd.DataFrame(cells, columns=labels)], axis=1)
    wide = wide.iloc[_in_time_order(described[keys])].set_index(keys, drop=False)

    step = f"spread {values!r} over a column for each {listing(names)}"
    step += f" and a row for each {listing(keys)}"
    if dropped := [label for label in others if label not in carried]:
        step += f", leaving out {listing(dropped)}"
    return Arranged(as_frame(wide, "The widened table"), (step,), tuple(range(len(carried))))


def _columns(frame: pd.DataFrame, names: Any, option: str) -> list[Hashable]:
    """Return the labels that an option lists. On the command line, commas separate them."""
    if isinstance(names, str) and names not in frame.columns:
        names = [name.strip() for name in names.split(",")]
    labels = frame.columns[column_positions(frame, names, option)].tolist()
    if not labels:
        raise InputError(f"{option} must name a column.")
    return labels


def _nodes(frame: pd.DataFrame, names: list[Hashable]) -> tuple[IntArray, list[Hashable]]:
    """Return the node of each row, and the nodes' labels. Several columns give joined labels."""
    for name in names:
        if (unnamed := frame[name].isna()).any():
            raise InputError(f"Data row {unnamed.argmax() + 1} names no node in {name!r}.")
    nodes = _combinations(frame, names)
    first = frame[names].iloc[np.unique(nodes, return_index=True)[1]]
    if len(names) == 1:
        return nodes, first[names[0]].tolist()
    spelt = ([_spelt(cell) for cell in first[name].tolist()] for name in names)
    return nodes, [joined_name(parts) for parts in zip(*spelt, strict=True)]


def _spelt(cell: Any) -> str:
    """Spell a whole number alike whether a file or a frame held it as an integer or a float."""
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _combinations(frame: pd.DataFrame, labels: Sequence[Hashable]) -> IntArray:
    """Number the distinct combinations of these columns' values, in the order of appearance."""
    numbers = np.zeros(len(frame), dtype=np.intp)
    for label in labels:
        codes, levels = pd.factorize(frame[label], use_na_sentinel=False)
        numbers = pd.factorize(numbers * len(levels) + codes)[0]
    return numbers


def _values_column(frame: pd.DataFrame, names: list[Hashable]) -> Hashable:
    """Return the column called "value", or else the only one that could hold measurements."""
    labels = [label for label in frame.columns.tolist() if label not in names]
    grid = [] if names else _grid_columns(frame)
    numeric = [
        label
        for label in labels
        if frame[label].dtype.kind in "biufO"
        and label not in grid
        and not (_mostly_words(frame[label]) or _is_time(frame[label]))
        and not (named_like_an_identifier(label) or _NAMES.fullmatch(str(label)))
    ]
    named = [label for label in labels if _VALUES.fullmatch(str(label).strip())]
    fractional = [label for label in numeric if not _is_discrete(frame[label])]
    if not named and not fractional and len(labels) <= 3 and labels[-1] in numeric:
        return labels[-1]
    for candidates in (named, numeric, [label for label in fractional if label == labels[-1]]):
        if len(candidates) == 1 and (candidates is named or len(fractional) <= 1):
            return candidates[0]
    raise InputError(f"Say which of {listing(labels)} holds the values, with values_from.")


def _names_column(frame: pd.DataFrame, values: Hashable) -> Hashable:
    """The column called "variable", or else the one whose few values recur in each observation."""
    labels = [label for label in frame.columns.tolist() if label != values]
    repeating = [
        label
        for label in labels
        if _is_discrete(frame[label]) and 1 < frame[label].nunique() <= len(frame) / 2
    ]
    named = [label for label in repeating if _NAMES.fullmatch(str(label).strip())]
    if len(named) == 1:
        return named[0]
    grid = _grid_columns(frame[labels])
    if grid and not any(is_text(frame[label]) for label in grid):
        raise InputError(
            f"Say which columns name the nodes, with names_from. For a node at each combination "
            f"of {listing(grid)}, that is names_from={grid!r}."
        )
    free = [label for label in repeating if not _is_time(frame[label])]
    if len(free) > 1:
        units = [label for label in free if named_like_an_identifier(label)]
        groups = [pd.factorize(frame[unit], use_na_sentinel=False)[0] for unit in units]
        free = [c for c in free if not any(_is_fixed_by(frame[c], group) for group in groups)]
    if len(free) == 1:
        return free[0]
    if len(free) == len(labels) == 2:  # there are fewer nodes than observations
        return min(free, key=lambda label: frame[label].nunique())
    raise InputError(f"Say which of {listing(labels)} names the nodes, with names_from.")


def _is_fixed_by(column: pd.Series, groups: IntArray) -> bool:
    """Tell whether the column has a single value in each group."""
    codes = pd.factorize(column)[0]
    of_group = np.empty(groups.max() + 1, dtype=codes.dtype)
    of_group[groups] = codes
    return bool((of_group[groups] == codes).all())


def _observations(
    frame: pd.DataFrame, names: list[Hashable], values: Hashable, nodes: IntArray
) -> tuple[list[Hashable], IntArray]:
    """Return the columns that tell the observations apart, and the observation of each row.

    Columns are added, the likeliest first, until no node occurs twice in one observation.
    """
    candidates = [
        label
        for label, column in frame.items()
        if label not in (*names, values)
        and (_is_discrete(column) or _is_time(column))
        and not (column.is_unique or _is_fixed_by(column, nodes))
    ]
    candidates.sort(
        key=lambda c: (
            not named_like_an_identifier(c),
            not _is_time(frame[c]),
            not is_text(frame[c]),
        )
    )
    if not candidates:
        raise InputError(
            f"Besides {listing(names)} and {values!r}, a long table needs a column that tells "
            "which values belong to one observation, such as an identifier or a date."
        )
    keys: list[Hashable] = []
    rows = np.zeros(len(frame), dtype=np.intp)
    for label in candidates:
        if keys and _is_fixed_by(frame[label], rows):
            continue
        codes, levels = pd.factorize(frame[label])
        if (codes < 0).any():
            if named_like_an_identifier(label) or _is_time(frame[label]):
                raise InputError(f"Data row {np.argmin(codes) + 1} has no value of {label!r}.")
            continue
        keys.append(label)
        rows = pd.factorize(rows * len(levels) + codes)[0]
        repeated = pd.Series(rows * (nodes.max() + 1) + nodes).duplicated()
        if not repeated.any():
            return keys, rows
    if not keys:
        raise InputError(f"Some rows have no value of {listing(candidates)}.")
    row = int(repeated.argmax())
    place = ", ".join(f"{label} {frame[label].iloc[row]}" for label in (*keys, *names))
    raise InputError(
        f"Data row {row + 1} gives a second value for {place}. Remove or average such rows, or add "
        "a column that tells them apart. If several columns name a node, give all as names_from."
    )


def _in_time_order(keys: pd.DataFrame) -> IntArray:
    """The rows as they first appear; or series by series in time, if one key is a sortable time."""
    times = [label for label, column in keys.items() if _is_time(column)]
    if len(times) == 1:
        time = keys[times[0]]
        if not is_text(time) or all(_ISO_DATE.match(str(cell)) for cell in time.iloc[:_SAMPLE]):
            series = [pd.factorize(column)[0] for _, column in keys.drop(columns=times).items()]
            return np.lexsort([pd.factorize(time, sort=True)[0], *reversed(series)])
    return np.arange(len(keys))


def _grid_columns(frame: pd.DataFrame) -> list[Hashable]:
    """Return the columns that together name a place which has one row at each time.

    Such are the latitude and longitude of a grid. The list is empty if one column is enough.
    """
    times = [label for label, column in frame.items() if _is_time(column)]
    count = int(_combinations(frame, times).max()) + 1
    if not 2 < count <= len(frame) / 4:
        return []
    grid: list[Hashable] = []
    complete = False
    for label, column in frame.items():
        if label in times or not 1 < column.nunique() <= 2 * len(frame) / count:
            continue
        if _combinations(frame, [*times, label]).max() + 1 == len(frame):
            if column.nunique() * count * _LEAST_FILLED <= len(frame):
                return []
            continue
        places = _combinations(frame, [*grid, label]).max() + 1
        seen = _combinations(frame, [*times, *grid, label]).max() + 1
        if not complete and seen >= _LEAST_FILLED * count * places:
            grid.append(label)
            complete = seen == len(frame)
    return grid if complete and not any(map(named_like_a_unit, grid)) else []


def long_doubt(frame: pd.DataFrame) -> str | None:
    """Return a warning if a table that was given as wide looks long.

    Raises where it can only be long: if its nodes have names in words, or form a grid with one
    column of values. Otherwise the numbers that seem to name nodes might be a node themselves.
    """
    if not 3 <= frame.shape[1] <= _WIDEST_LONG or len(frame) < 10:
        return None
    if found := long_columns(frame):
        names, values = found
        message = f"The table looks long, with nodes in {names!r} and values in {values!r}. "
        if is_text(frame[names]):
            raise InputError(message + LONG_ADVICE)
        return message + LONG_ADVICE
    grid = _grid_columns(frame)
    if not grid:
        return None
    others = [
        label
        for label, column in frame.items()
        if label not in (*grid, ROW_NAMES) and not (_is_time(column) or is_text(column))
    ]
    message = (
        f"The table looks long: it has a row for each time and each combination of "
        f"{listing(grid)}. If those combinations are the nodes, prepare it with layout='long' and "
        f"names_from={grid!r}"
    )
    if len(others) == 1:
        raise InputError(f"{message}. If the columns are, list them in columns.")
    if all(is_text(frame[label]) for label in grid):
        return None
    return f"{message}, and choose values_from. If not, leave those columns out with exclude."


def long_columns(frame: pd.DataFrame) -> tuple[Hashable, Hashable] | None:
    """Return the columns of names and of values, if a table that was given as wide looks long."""
    if not 3 <= frame.shape[1] <= _WIDEST_LONG or len(frame) < 10:
        return None
    head = frame.iloc[:_SAMPLE]
    if sum(_is_discrete(column) or _is_time(column) for _, column in head.items()) < 2:
        return None
    try:
        values = _values_column(frame, [])
        if head.drop(columns=[values]).duplicated().mean() > 0.1:
            return None
        names = _names_column(frame, values)
        if _NAMES.fullmatch(str(names)) and _VALUES.fullmatch(str(values)):
            return names, values
        nodes, labels = pd.factorize(frame[names], use_na_sentinel=False)
        rows = _observations(frame, [names], values, nodes)[1]
    except InputError:
        return None
    # Any further column that varies within an observation is a second measurement.
    for label, column in frame.items():
        if label in (names, values, ROW_NAMES) or is_text(column):
            continue
        if not (_is_fixed_by(column, rows) or _is_fixed_by(column, nodes)):
            return None
    full = len(frame) >= _LEAST_FILLED * (rows.max() + 1) * len(labels)
    return (names, values) if full else None
