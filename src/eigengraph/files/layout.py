"""Where the table lies in a file: below its title, with or without a header and row names."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, dropwhile, takewhile

from eigengraph._utils.dates import is_date
from eigengraph._utils.errors import InputError, warn
from eigengraph.files import limits
from eigengraph.files.numbers import DASHES, NumberParser, detect_decimal, is_missing, is_number
from eigengraph.files.separators import WHITESPACE, count_filled, usual_width
from eigengraph.files.source import Row, Source
from eigengraph.files.triangles import square_up

#: Data loggers and survey programs write up to this many rows between the header and the data.
_MOST_UNIT_ROWS = 3


@dataclass(frozen=True)
class Layout:
    """The first row of the table, which may be a header, and the rows under it."""

    source: Source
    line: int
    first: list[str]
    #: Whether the first row is a header by its shape: behind a #, or short of a row name.
    marked: bool
    #: The lines above that are no comments and have several cells: perhaps rows that do not fit.
    misfits: list[Row]
    sample: list[list[str]]
    #: Whether the first row is data by its shape: it starts a triangle.
    headless: bool = False
    #: The rows of full width just above the first, which may be upper levels of the header.
    above: Sequence[list[str]] = ()

    def columns(self, header: bool) -> list[tuple[str, ...]]:
        """Return the first cells of each column."""
        rows = self.sample if header else [self.first, *self.sample]
        return list(zip(*rows, strict=True)) or [()] * len(self.first)

    def shows_a_decimal_mark(self) -> bool:
        """Tell whether a number in the first rows has a point or a comma."""
        cells = chain(self.first, *self.sample)
        return any(("." in cell or "," in cell) and is_number(cell) for cell in cells)

    def body(self) -> Iterator[Row]:
        """Return the rows under the first, all of its width."""
        width = len(self.first)
        for line, cells in dropwhile(lambda row: row[0] <= self.line, self.source.rows()):
            if len(cells) != width:
                if _is_comment(cells):
                    continue
                if len(cells) < width or any(map(str.strip, cells[width:])):
                    raise InputError(
                        f"Line {line} of {self.source.name} has {len(cells)} cell(s) where the "
                        f"table has {width}: {_excerpt(cells)}. Complete or remove the line."
                    )
                cells = cells[:width]
            yield line, cells

    def decimal(self) -> str:
        if self.source.decimal:
            return self.source.decimal
        rows = self.body() if self.sample else iter([(self.line, self.first)])
        return detect_decimal(rows, self.source.sep, self.source.name)

    def has_header(self, parser: NumberParser) -> bool:
        """Tell whether the first row names the columns. Raises if it could as well be data."""
        if self.headless:
            return False
        header = self.marked or self._first_is_header(parser)
        if not header and self.misfits:
            line, cells = self.misfits[-1]
            raise InputError(
                f"Line {line} of {self.source.name} has {len(cells)} cells but the rows under it "
                f"have {len(self.first)}: {_excerpt(cells)}. If it is the header, give each column "
                "one name, in quotes if it holds the separator. If not, set header=False."
            )
        return header

    def without_units(self, parser: NumberParser) -> "Layout":
        """Return the layout without the rows of units or descriptions that follow the header."""
        layout = self
        for _ in range(_MOST_UNIT_ROWS):
            if len(layout.sample) < 3 or not _holds_units(layout.sample, parser):
                break
            line, cells = next(layout.body())
            warn(f"Line {line} of {self.source.name} was skipped as units: {_excerpt(cells)}.")
            layout = replace(layout, line=line, sample=layout.sample[1:])
        return layout

    def _first_is_header(self, parser: NumberParser) -> bool:
        columns = self.columns(header=True)
        tops = [cell.strip() for cell in self.first]
        numeric = {j for j, column in enumerate(columns) if mostly_numbers(column)}
        words = {j for j, top in enumerate(tops) if not (parser.is_missing(top) or is_number(top))}
        if not numeric:
            recurs = any(top in map(str.strip, columns[j]) for j, top in enumerate(tops))
            return bool(words) and not recurs and not any(map(is_date, tops))
        if any(is_date(columns[j][0]) and not is_date(tops[j]) for j in words):
            return True
        numbers = [j for j in sorted(numeric) if is_number(tops[j])]
        if len(words & numeric) >= max(len(numbers), 1):
            return True
        verdict = _numbers_as_names(
            [tops[j] for j in numbers], [columns[j] for j in numbers], parser
        )
        corner = not tops[0] and _could_name_rows(columns[0])
        if verdict is not False and (corner or words & numeric):
            return True
        if verdict is None or words & numeric:
            raise InputError(
                f"Line {self.line} of {self.source.name} may be a header or data: "
                f"{_excerpt(self.first)}. Say which, with header=True or header=False."
            )
        return verdict


def find_layout(source: Source) -> Layout:
    head = source.head()
    if not head:
        raise InputError(f"{source.name} is empty.")
    if head[0][1][0].lstrip().startswith(("{", "[{", "[[", "<?xml", "<!", "<html")):
        raise InputError(f"{source.name} is not a table of rows and columns. Save it as CSV.")
    limits.check_shape(len(head), max(len(cells) for _, cells in head), source.name)
    if triangle := square_up(source, head):
        source, header = triangle
        (line, first), *rows = source.rows()
        return Layout(source, line, first, header, [], [cells for _, cells in rows], not header)
    plain = [cells for _, cells in head if not _is_comment(cells)] or [head[-1][1]]
    width = usual_width(plain)
    start = 0
    while start < len(head) - 1 and _is_title(head[start][1], head[start + 1][1], width):
        start += 1
    for line, cells in head[:start]:
        if source.sep != WHITESPACE and not _is_comment(cells) and any(map(is_number, cells)):
            warn(f"Line {line} of {source.name} was skipped as a title: {_excerpt(cells)}.")

    line, first = head[start]
    sample = [cells for _, cells in head[start + 1 :] if len(cells) == width]
    marked = _is_comment(first) and len(_uncommented(first)) == width
    marked = marked and not _is_data(first, strictly=True)
    if marked:
        first = _uncommented(first)
    used = max((_extent(cells) for cells in sample), default=0)
    if len(first) == width - 1 and used == width and _could_name_rows([c[0] for c in sample]):
        first, marked = ["", *first], True  # R's write.table
    elif used <= len(first) < width or _extent(first) <= width < len(first):
        width = min(width, len(first))  # a separator ends some of the lines
        first, sample = first[:width], [cells[:width] for cells in sample]
    elif len(first) != width:
        raise InputError(
            f"Line {line} of {source.name} has {len(first)} cell(s) but the rows under it have "
            f"{width}: {_excerpt(first)}. Give each column one name, or set skiprows."
        )
    if source.text is not None:
        limits.check_shape(source.text.lines, width, source.name)
    misfits = [row for row in head[:start] if count_filled(row[1]) > 1 and not _is_comment(row[1])]
    upwards = (cells for _, cells in reversed(head[:start]))
    above = list(takewhile(lambda cells: len(cells) == width and not _is_comment(cells), upwards))
    return Layout(source, line, first, marked, misfits, sample, above=above[::-1])


def _is_title(cells: list[str], below: list[str], width: int) -> bool:
    if _is_comment(cells):
        # NumPy writes its header as a comment, and # also heads a column of row numbers.
        names = len(cells) == width or len(_uncommented(cells)) == width
        return not (names and count_filled(cells) >= width - 1 and _is_data(below))
    if _is_data(cells, strictly=True):
        return False
    if width > 1 and count_filled(cells) == 1 and not (width == 2 and not cells[0].strip()):
        return True
    if not (len(cells) in (width - 1, width) or _extent(cells) <= width < len(cells)):
        return True
    if any(map(is_number, cells)) and len(cells) == width:
        return False
    if len(cells) < width > len(below) and count_filled(below) == 1:
        return True
    if len(cells) == width > 2 and all(map(str.strip, cells[1:])):
        return False  # a header with a blank corner, perhaps above a row of units
    return count_filled(below) > count_filled(cells) and not any(map(is_number, below))


def _holds_units(rows: list[list[str]], parser: NumberParser) -> bool:
    """Whether the first row has words or dashes, and no value, above the columns of numbers."""
    filled = {cell.strip() for cell in rows[0]} - {""}
    # A dash stands for "no unit", unless the rows below use it for a missing value.
    if filled & set(DASHES) and all(c in DASHES or c.lower() in ("unit", "units") for c in filled):
        return not any(cell.strip() in DASHES for row in rows[1:] for cell in row)
    if any(map(is_date, rows[0])):
        return False
    words = 0
    for top, *below in zip(*rows, strict=True):
        if parser.is_missing(top) or top.strip() == "1":  # the unit of a ratio
            continue
        if not mostly_numbers(tuple(below)):
            continue
        # The likes of "<0.5" are measurements, and "n.d." down a column is a missing value.
        if is_number(top.lstrip("<>≤≥~ ")) or top in below[_MOST_UNIT_ROWS:]:
            return False
        words += 1
    return words > sum(top.strip() == "1" for top in rows[0])


def _numbers_as_names(
    tops: list[str], columns: list[tuple[str, ...]], parser: NumberParser
) -> bool | None:
    """Tell whether a row of numbers heads these columns: True, False, or None if it may."""
    try:
        names = parser.many(tops)
        values = [[v for v in parser.many(column) if v == v] for column in columns]
    except ValueError:
        return False
    if len(names) < 2 or len(set(names)) < len(names) or not all(values):
        return False
    digits = all(top.isdigit() for top in tops)
    cells = [value for column in values for value in column]
    unlike = digits and 2 * sum(not value.is_integer() for value in cells) > len(cells)
    counting = digits and names[0] in (0, 1) and names == [names[0] + j for j in range(len(names))]
    if counting and (unlike or len(names) >= 12):
        return True
    apart = len(cells) >= 10 * len(names) and all(
        not 2 * min(column) - max(column) <= name <= 2 * max(column) - min(column)
        for name, column in zip(names, values, strict=True)
    )
    return None if unlike or apart or (counting and len(names) > 2) else False


def mostly_numbers(column: tuple[str, ...]) -> bool:
    """Tell whether more than half of the cells that are not missing are numbers."""
    if len(column) > 20 and all(map(is_number, column[:: len(column) // 10])):
        return True
    present = [cell for cell in column if not is_missing(cell)]
    return 2 * sum(map(is_number, present)) > len(present)


def _could_name_rows(column: list[str] | tuple[str, ...]) -> bool:
    cells = [cell.strip() for cell in column]
    plain = all(cell.isdigit() or (cell and not is_number(cell)) for cell in cells)
    return all(map(is_date, cells)) or (plain and len(set(cells)) == len(cells))


def _is_data(cells: list[str], strictly: bool = False) -> bool:
    values = sum(
        is_number(cell) or is_date(cell) or is_missing(cell) for cell in cells if cell.strip()
    )
    return 2 * values > count_filled(cells) if strictly else 2 * values >= count_filled(cells)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not is_missing(cells[0])


def _uncommented(cells: list[str]) -> list[str]:
    name = cells[0].lstrip("# ")
    return [name, *cells[1:]] if name else cells[1:]


def _extent(cells: list[str]) -> int:
    return next((j for j in range(len(cells), 0, -1) if cells[j - 1].strip()), 0)


def _excerpt(cells: list[str]) -> str:
    text = " | ".join(cells)
    return repr(text if len(text) <= 60 else text[:57] + "...")
