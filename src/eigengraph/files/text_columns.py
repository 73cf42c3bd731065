"""The columns of a text table as arrays, cell by cell. This reads any table, but slowly."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any

import numpy as np

from eigengraph._utils.text import clean_text
from eigengraph.files import limits
from eigengraph.files.layout import Layout
from eigengraph.files.numbers import NumberParser, is_missing

_BLOCK = 1 << 12  # cells converted at a time

#: Floats hold every whole number below this.
EXACT = 2.0**53


def parse_columns(layout: Layout, header: bool, parser: NumberParser) -> list[Any]:
    """Return each column as numbers if all its cells are numbers, and as text otherwise.

    Numbers are stored as they arrive, so that a large file never sits in memory as text.
    """
    width = len(layout.first)
    numbers = {j: array("d") for j in range(width)}
    texts: dict[int, list[str]] = {}
    again = []
    for block in _blocks(layout, header):
        for j in list(numbers):
            try:
                numbers[j].fromlist(parser.many(block[j]))
            except ValueError:
                if numbers.pop(j):
                    again.append(j)
                else:
                    texts[j] = []
        for j, cells in texts.items():
            cells.extend(block[j])

    columns: dict[int, Any] = {j: narrowed(np.frombuffer(numbers.pop(j))) for j in list(numbers)}
    sample = layout.columns(header)
    long = {j for j, values in columns.items() if may_be_long_integers(values)}
    padded = {j for j, values in columns.items() if may_be_zero_padded(values, sample[j])}
    again += long | padded
    texts.update({j: [] for j in again})
    for block in _blocks(layout, header) if again else ():
        for j in again:
            texts[j].extend(block[j])
    for j, cells in texts.items():
        if j not in columns or is_zero_padded(cells):
            columns[j] = as_text(cells, parser)
        elif j in long:
            with suppress(OverflowError, ValueError):
                columns[j] = np.array([int(cell) for cell in cells], dtype=np.int64)
    return [columns[j] for j in range(width)]


def _blocks(layout: Layout, header: bool) -> Iterator[list[tuple[str, ...]]]:
    """Yield the table in blocks of rows, each as a list of columns."""
    rows = chain([] if header else [layout.first], (cells for _, cells in layout.body()))
    width, count = len(layout.first), 0
    while block := list(islice(rows, max(_BLOCK // width, 16))):
        count += len(block)
        limits.check_shape(count, width, layout.source.name)
        yield list(zip(*block, strict=True))


def as_text(cells: Iterable[str], parser: NumberParser) -> np.ndarray:
    """Return a column of text. Beside words, "None" or "-" is still a missing value."""
    cleaned = [None if parser.is_missing(cell) else clean_text(cell) for cell in cells]
    return np.array(cleaned, dtype=object)


def narrowed(values: np.ndarray) -> np.ndarray:
    """Return floats as integers, if they all are."""
    for part in (values[:8], values):  # most columns show a fraction at once
        if not ((np.abs(part) < EXACT) & (part == np.trunc(part))).all():
            return values
    return values.astype(np.int64)


def may_be_long_integers(values: np.ndarray) -> bool:
    """Tell whether the values may be integers of 17 digits or more, which floats would merge."""
    return bool(len(values) and EXACT <= max(values.max(), -values.min()) < 2.0**63)


def is_zero_padded(cells: Iterable[str]) -> bool:
    """Return whether the cells are digits, some with a leading zero: codes, not quantities."""
    padded = False
    for cell in map(str.strip, cells):
        if cell.isdigit():
            padded = padded or (cell[0] == "0" and len(cell) > 1)
        elif not is_missing(cell):
            return False
    return padded


def may_be_zero_padded(values: np.ndarray, first_cells: Sequence[str]) -> bool:
    """Return whether the first cells are padded, or of a width that a later number falls below."""
    if first_cells and not (first_cells[0].strip().isdigit() or is_missing(first_cells[0])):
        return False
    if is_zero_padded(set(first_cells)):
        return True
    cells = [cell.strip() for cell in set(first_cells) if not is_missing(cell)]
    widths = set(map(len, cells))
    if len(widths) != 1 or widths == {1} or not all(map(str.isdigit, cells)):
        return False
    return bool((values < 10.0 ** min(widths.pop() - 1, 300)).any())
