"""Finding what separates the cells of a text table, and splitting on it."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress

from eigengraph.files.numbers import is_number

#: Stands for any run of spaces and tabs.
WHITESPACE = " "

_WORD = re.compile(r'"((?:\\"|""|[^"])*)"(?!\S)|(\S+)')


def split_lines(lines: Iterable[str], sep: str, first: int = 1) -> Iterator[tuple[int, list[str]]]:
    """The number of each row's first line, and its cells."""
    if sep == WHITESPACE:
        for number, line in enumerate(lines, first):
            yield number, _quoted_words(line) if '"' in line else line.split()
        return
    reader = csv.reader(lines, delimiter=sep, skipinitialspace=True)
    number = first
    for cells in reader:
        yield number, cells
        number = first + reader.line_num


def _quoted_words(line: str) -> list[str]:
    return [bare or re.sub(r'\\"|""', '"', quoted) for quoted, bare in _WORD.findall(line)]


def usual_width(rows: Iterable[list[str]]) -> int:
    """The commonest number of cells. Titles come first, so later rows win a tie."""
    return Counter(map(len, reversed(list(rows)))).most_common(1)[0][0]


def detect_separator(lines: list[str]) -> str:
    """The first candidate that splits at least half of the lines. Commas may be decimal marks."""
    lines = [line for line in lines if not line.startswith("#")] or lines
    for sep in ("\t", ";", "|", ",", WHITESPACE):
        if _splits(lines, sep) and not (sep == "," and _commas_are_decimal(lines)):
            return sep
    # One column. A semicolon leaves its decimal commas whole.
    return ";"


def _splits(lines: list[str], sep: str) -> bool:
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(cells for _, cells in split_lines(lines, sep))
    # A tab at the end of each line separates nothing.
    if not any(sum(bool(cell.strip()) for cell in row) > 1 for row in rows):
        return False
    widths = [len(row) for row in rows]
    if sep == WHITESPACE:
        # Names with spaces, in a file of one column, do not make a table.
        several = [width for width in widths if width > 1]
        return len(several) >= len(widths) - 1 or 2 * len(several) > len(widths) > 0 < _numbers(
            rows
        )
    return 2 * sum(width > 1 for width in widths) >= len(widths) and max(widths[-2:]) > 1


def _numbers(rows: list[list[str]]) -> int:
    return sum(is_number(cell) for row in rows for cell in row)


def _commas_are_decimal(lines: list[str]) -> bool:
    """Whether spaces split the lines into words, each comma of which sits inside a number."""
    words = [bare for line in lines for _, bare in _WORD.findall(line) if "," in bare]
    inside = all(word.count(",") == 1 and word[-1] != "," and is_number(word) for word in words)
    return inside and _splits(lines, WHITESPACE)
