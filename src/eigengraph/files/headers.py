"""Headers of several rows, as pandas and spreadsheets write columns that have several levels.

The levels of a column are joined into one name, so that "Close" above "AAPL" is "Close_AAPL".
Two things show such a header. Either no single row tells the columns apart, or pandas has written
a further row that holds nothing but the names of its index.
"""

from collections import Counter
from dataclasses import replace
from itertools import islice

from eigengraph._utils.dates import is_date
from eigengraph._utils.text import clean_text
from eigengraph.files.labels import joined_name
from eigengraph.files.layout import Layout, mostly_numbers
from eigengraph.files.numbers import is_missing, is_number

#: A header is followed this many rows up and down from the row that was first taken for it.
_MOST_FURTHER_LEVELS = 3

Cells = list[str]


def with_joined_header(layout: Layout) -> Layout:
    """Return the layout with one name for each column, if its header takes several rows."""
    if layout.headless:
        return layout
    below = _levels_below(layout.sample)
    index_names = _index_names(layout.sample[len(below) :])
    above = [_cleaned(cells) for cells in layout.above[-_MOST_FURTHER_LEVELS:]]
    levels = [_cleaned(layout.first)]
    # pandas names all the levels or none, whereas a row of units starts blank under a name.
    if any(bool(level[0]) != bool(levels[0][0]) for level in below):
        index_names = []
    if index_names:
        levels += below
        while above and above[-1][len(index_names)]:
            levels.insert(0, above.pop())
        skipped = len(below) + 1
    else:
        skipped = 0
        while skipped < len(below) and _needs(levels, below[skipped]):
            levels.append(below[skipped])
            skipped += 1
        while above and _mostly_repeated(_names(levels)):
            levels.insert(0, above.pop())
    names = [*index_names, *_names(levels)[len(index_names) :]]
    filled = list(filter(None, names))
    if len(levels) == 1 or len(set(filled)) < len(filled):
        return layout
    lines = [layout.line, *(line for line, _ in islice(layout.body(), skipped))]
    return replace(layout, line=lines[-1], first=names, marked=True, sample=layout.sample[skipped:])


def _cleaned(cells: Cells) -> Cells:
    return [clean_text(cell) for cell in cells]


def _levels_below(rows: list[Cells]) -> list[Cells]:
    """Return the first rows, as far as they hold names rather than observations."""
    count = 0
    while count < _MOST_FURTHER_LEVELS and _holds_names(rows[count:]):
        count += 1
    return [_cleaned(cells) for cells in rows[:count]]


def _holds_names(rows: list[Cells]) -> bool:
    """Tell whether the first of the rows is a level of the header."""
    if len(rows) < 2:
        return False
    top = _cleaned(rows[0])
    corner, *others = top
    if is_number(corner) or is_date(corner):
        return False
    # Names may be numbers, such as years. The row then stands out by its first cell alone.
    stamps = [cells[0] for cells in rows[1:] if not _is_word(cells[0])]
    if all(cell.isdigit() for cell in others) and others and len(stamps) >= len(rows) - 2:
        is_label = not corner or _is_word(corner)
        return is_label and bool(stamps) and not any(map(is_missing, stamps))
    if any(map(is_number, others)):
        return False
    columns = zip(*rows[1:], strict=True)
    next(columns)
    return any(
        name and not is_missing(name) and mostly_numbers(column)
        for name, column in zip(others, columns, strict=True)
    )


def _is_word(cell: str) -> bool:
    return not (is_missing(cell) or is_number(cell) or is_date(cell))


def _index_names(rows: list[Cells]) -> Cells:
    """Return the words that start the first row, if the rest of it is blank."""
    if len(rows) < 2:
        return []
    top = _cleaned(rows[0])
    count = top.index("") if "" in top else 0
    if any(top[count:]) or not all(map(_is_word, top[:count])):
        return []
    return top[:count]


def _needs(levels: list[Cells], lower: Cells) -> bool:
    """Tell whether these levels leave most of the columns that `lower` names without their own."""
    upper = _names([*levels, lower], depth=len(levels))
    return _mostly_repeated([name for name, part in zip(upper, lower, strict=True) if part])


def _mostly_repeated(names: Cells) -> bool:
    counts = Counter(filter(None, names))
    return 2 * sum(count for count in counts.values() if count > 1) > counts.total()


def _names(levels: list[Cells], depth: int | None = None) -> Cells:
    """Return each column's name from the first `depth` levels, or from all.

    A workbook merges equal neighbours, and leaves all but the first of them blank.
    """
    names, previous = [], [""] * len(levels)
    for place, column in enumerate(zip(*levels, strict=True)):
        parts = list(column)
        for level, part in enumerate(column):
            if part or not any(column[level:]) or place == 0:
                break
            parts[level] = previous[level]
        names.append(joined_name(parts[:depth]))
        previous = parts
    return names
