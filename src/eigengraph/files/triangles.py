"""One triangle of a matrix, as papers print it: rows of growing or shrinking length."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from eigengraph.files import limits
from eigengraph.files.numbers import DASHES, is_number, without_stars
from eigengraph.files.separators import WHITESPACE, count_filled
from eigengraph.files.source import Row, Source

_NOTE = re.compile(r"note|source|[*†‡#]|[np] ?[=<]", re.IGNORECASE)
_FEWEST_ROWS = 3


@dataclass(frozen=True)
class _Line:
    """A row as its label and its entries, without the blank cells at the end."""

    number: int
    cells: list[str]
    label: list[str]
    entries: list[str]
    #: Whether the row ended in blank cells.
    ends_blank: bool

    @property
    def count(self) -> int:
        """The number of entries, or -1 for a row with gaps or a header that numbers the columns."""
        filled = [entry for entry in self.entries if entry]
        if len(filled) > 1 and filled == [str(k + 1) for k in range(len(filled))]:
            return -1
        return len(filled) if all(self.entries[len(self.entries) - len(filled) :]) else -1


def square_up(source: Source, head: list[Row]) -> tuple[Source, bool] | None:
    """If the file holds a triangle, return it with rows of one width, and whether it has a header.

    The other triangle stays blank. Titles above, notes below and marks of significance are dropped.
    """
    counts = [_split(row, source).count for row in _distinct_end(head)]
    if not any(_step(counts[k : k + _FEWEST_ROWS]) for k in range(len(counts))):
        return None
    lines: list[_Line] = []
    for row in source.rows():
        lines.append(_split(row, source))
        if len(lines) > len(head) + max(counts) and lines[-1].count == lines[-2].count > 0:
            return None  # an ordinary table, which need not be read to its end
        limits.check_shape(len(lines), len(row[1]), source.name)

    while lines and _is_note(lines[-1]):
        lines.pop()
    stop = max((k + 1 for k, line in enumerate(lines) if line.count > 0), default=0)
    step = _step([line.count for line in lines[max(stop - _FEWEST_ROWS, 0) : stop]])
    if not step:
        return None
    start = stop - 1
    while start and 0 < lines[start - 1].count == lines[start].count - step:
        start -= 1
    # Means and standard deviations may stand before a lower triangle.
    shortest = min(lines[start].count, lines[stop - 1].count)
    if shortest > (3 if step > 0 else 1) or any(line.count > 0 for line in lines[2:start][:-1]):
        return None
    # Rows that lose their last cells one by one are observations that drop out.
    if step < 0 and lines[stop - 1].ends_blank and all(lines[stop - 1].entries):
        return None

    # Without the diagonal, the first or last variable has a row with just its name.
    labelled = all(line.label for line in lines[start:stop])
    if labelled and _lacks_diagonal(lines[start:stop], step):
        if step > 0 and start and _is_name(lines[start - 1], lines[start]):
            start -= 1
        elif step < 0 and stop < len(lines) and _is_name(lines[stop], lines[stop - 1]):
            stop += 1
    rows = _padded(lines[start:stop], step)
    header = _header(lines[start - 1], rows, labelled) if start else None
    # What is left must be titles. A row with a faulty cell must not be dropped for one.
    above = lines[: start - 1] if header else lines[:start]
    if stop < len(lines) or (source.sep != WHITESPACE and any(line.entries for line in above)):
        return None
    if not header and above and source.sep != WHITESPACE and count_filled(above[-1].cells) > 1:
        return None
    if header:
        width = len(header[1])
        rows = [header, *((line, cells + [""] * (width - len(cells))) for line, cells in rows)]
    return replace(source, rows=lambda: iter(rows), text=None), header is not None


def _distinct_end(head: list[Row]) -> list[Row]:
    """Return the last rows, or none if they are all equally full, as in most tables."""
    end = head[-8:]
    return end if len({count_filled(cells) for _, cells in end}) >= _FEWEST_ROWS else []


def _split(row: Row, source: Source) -> _Line:
    cells = [without_stars(cell) for cell in row[1]]
    while not cells[-1]:
        cells.pop()
    words = [j for j, cell in enumerate(cells) if cell and not _is_entry(cell)]
    end = words[-1] + 1 if words else 0
    line = _Line(row[0], cells, cells[:end], cells[end:], len(cells) < len(row[1]))
    # Only white space can split a label into several cells.
    return line if end <= 1 or source.sep == WHITESPACE else replace(line, entries=[])


def _is_entry(cell: str) -> bool:
    return cell in DASHES or is_number(cell)


def _step(counts: list[int]) -> int:
    """Return 1 or -1 if the numbers of entries rise or fall by one from row to row, else 0."""
    if len(counts) < _FEWEST_ROWS or min(counts) < 1:
        return 0
    steps = {after - before for before, after in pairwise(counts)}
    return steps.pop() if steps in ({1}, {-1}) else 0


def _lacks_diagonal(lines: list[_Line], step: int) -> bool:
    """Return whether the entries along the slope are correlations rather than ones or dashes."""
    slope = [line.entries[-1 if step > 0 else -line.count] for line in lines]
    return all(re.fullmatch(r"[-−–+]?0?[.,]\d+|0", entry) for entry in slope)


def _is_note(line: _Line) -> bool:
    """Return whether the row is a footnote, rather than a variable and its entries."""
    text = " ".join(line.cells)
    return line.count < 2 and len(text.split()) > 1 and _NOTE.match(text) is not None


def _is_name(line: _Line, neighbour: _Line) -> bool:
    return line.count == 0 and 0 < len(line.label) <= len(neighbour.label) + 1 and all(line.label)


def _padded(lines: list[_Line], step: int) -> list[Row]:
    width = max(len(line.entries) for line in lines)
    labelled = any(line.label for line in lines)
    if labelled:
        width = max(width, len(lines))
    # An upper triangle is pushed to the right, unless blank cells already hold its places.
    right = step < 0 and not any("" in line.entries for line in lines)
    rows = []
    for line in lines:
        blanks = [""] * (width - len(line.entries))
        entries = blanks + line.entries if right else line.entries + blanks
        rows.append((line.number, [" ".join(line.label)] * labelled + entries))
    return rows


def _header(line: _Line, rows: list[Row], labelled: bool) -> Row | None:
    """Return the row above the triangle as its header, unless it is too short to be one."""
    names, width = line.cells, len(rows[0][1])
    if line.count > 0 or any(name in DASHES for name in names[1:]):
        return None
    if labelled and names[0]:
        # The column of labels has a name if the row is full, or if the numbering starts after it.
        named = len(names) >= width or (len(names) > 1 and names[1] in ("1", "1.", "M"))
        names = names if named and names[0] != "M" else ["", *names]
    most = width if labelled else width + 1
    if not width - 1 <= len(names) <= most or count_filled(names) < 2:
        return None
    return line.number, names + [""] * (width - len(names))
