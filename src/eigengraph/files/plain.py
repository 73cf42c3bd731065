"""The columns of a plain text table, read in bulk by pandas.

The result is that of `parse_columns`. Whatever pandas might read in another way, or let pass, makes
this module give up: a short row, a comment, a word among numbers. The slow reader then takes over,
and names the line if there is a fault.
"""

import codecs
import io
import os
import re
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from itertools import chain, islice, product
from typing import Any

import numpy as np
import pandas as pd

from eigengraph.files.layout import Layout
from eigengraph.files.numbers import MISSING, NumberParser, is_number
from eigengraph.files.separators import WHITESPACE
from eigengraph.files.source import Text, count_bytes
from eigengraph.files.text_columns import (
    as_text,
    is_zero_padded,
    may_be_long_integers,
    may_be_zero_padded,
    narrowed,
)

#: The bytes handed to pandas at a time, and the most blocks that it converts at once.
_BLOCK = 1 << 22
_MOST_THREADS = 4
#: Encodings in which a byte below 128 is always that ASCII character.
_ENCODINGS = re.compile(r"utf-8|ascii|cp125\d|iso8859-\d+")
#: Before 3.1, pandas' default conversion can be wrong in the last digits.
_PANDAS = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2]))
_PRECISION = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


class _NotPlain(Exception):
    """The table needs the slow reader."""


def read_plain(
    layout: Layout, header: bool, parser: NumberParser, *, decimal_known: bool = True
) -> list[Any] | None:
    """Return the table's columns, or None if it is not plain.

    Unless `decimal_known`, a number that could be read with another decimal mark gives None too.
    """
    text, sep = layout.source.text, layout.source.sep
    if text is None or sep is None or not sep.isascii() or sep == parser.decimal:
        return None
    if len(layout.first) < 2 or not layout.sample:
        return None
    if not _ENCODINGS.fullmatch(codecs.lookup(text.encoding).name):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # such a column is not plain
            return _columns(layout, text, sep, header, parser, decimal_known)
    except _NotPlain:
        return None


def _columns(
    layout: Layout, text: Text, sep: str, header: bool, parser: NumberParser, decimal_known: bool
) -> list[Any]:
    sample, width = layout.columns(header), len(layout.first)
    numeric = [j for j in range(width) if _holds_bare_numbers(sample[j], parser)]
    texts: dict[int, list[Any]] = {j: [] for j in sorted(set(range(width)) - set(numeric))}
    numbers = np.empty((len(numeric), text.lines))
    whole = [True] * len(numeric)
    count = 0

    def convert(block: bytes) -> list[np.ndarray]:
        # Among semicolons, a point may group thousands.
        if not decimal_known and sep == ";" and b"." in block:
            raise _NotPlain
        frame = _parse(block, sep, text.encoding, parser, list(texts))
        if frame.shape[1] != width:
            raise _NotPlain
        arrays = [np.asarray(column.array) for _, column in frame.items()]
        _check_rows(block, sep, [arrays[j] for j in numeric], [arrays[j] for j in texts])
        return arrays

    # Each column of a block has a cost of its own, so a wide table gets larger blocks.
    size = _BLOCK * min(1 + width // 200, 8)
    blocks = _blocks(text, next(layout.body())[0] if header else layout.line, size)
    for arrays in _in_threads(convert, blocks):
        if count + len(arrays[0]) > text.lines:
            raise _NotPlain
        for k, j in enumerate(numeric):
            whole[k] = _store(arrays[j], numbers[k], count, whole[k])
        for j, parts in texts.items():
            parts.append(arrays[j])
        count += len(arrays[0])

    columns = {}
    for k, j in enumerate(numeric):
        values = numbers[k, :count].view(np.int64 if whole[k] else float)
        if may_be_long_integers(values) or may_be_zero_padded(values, sample[j]):
            raise _NotPlain
        if parser.codes and (coded := np.isin(values, list(parser.codes))).any():
            values = np.where(coded, np.nan, values)
        columns[j] = narrowed(values) if values.dtype == float else values
    for j, parts in texts.items():
        columns[j] = _from_text(np.concatenate(parts), parser, decimal_known)
    return [columns[j] for j in range(width)]


def _holds_bare_numbers(cells: tuple[str, ...], parser: NumberParser) -> bool:
    """Return whether pandas can convert a column that starts with these cells."""
    if parser.decimal == ",":
        cells = tuple(cell.replace(".", "_").replace(",", ".") for cell in cells)
    present = [cell for cell in set(cells) if not parser.is_missing(cell)]
    try:
        list(map(float, present))
    except ValueError:
        return False
    return bool(present) and "_" not in "".join(present) and not is_zero_padded(present)


def _blocks(text: Text, first_line: int, size: int) -> Iterator[bytes]:
    """Yield the file from this line on, in blocks of whole lines."""
    stream = text.stream
    stream.seek(0)
    if stream.read(3) != codecs.BOM_UTF8:
        stream.seek(0)
    for _ in range(first_line - 1):
        line = stream.readline(_BLOCK)
        if not line.endswith(b"\n") or b"\r" in line[:-2]:
            raise _NotPlain
    while block := stream.read(size):
        rest = stream.readline(_BLOCK)
        if len(rest) == _BLOCK:
            raise _NotPlain
        block += rest
        if b"\0" in block or b"\x1a" in block or (b"\xef" in block and codecs.BOM_UTF8 in block):
            raise _NotPlain
        if b"\r" in block and count_bytes(block, "\r") > count_bytes(block, "\n"):
            raise _NotPlain
        if not block.isspace():
            yield block


def _in_threads(
    convert: Callable[[bytes], list[np.ndarray]], blocks: Iterator[bytes]
) -> Iterator[list[np.ndarray]]:
    """Yield the converted blocks in order, reading only a few ahead to keep the memory low."""
    first = list(islice(blocks, 2))
    if len(first) < 2:
        yield from map(convert, first)
        return
    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[list[np.ndarray]]] = deque()
        for block in chain(first, blocks):
            try:
                pending.append(pool.submit(convert, block))
            except RuntimeError as error:  # no room for another thread
                raise _NotPlain from error
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _parse(
    block: bytes, sep: str, encoding: str, parser: NumberParser, texts: list[int]
) -> pd.DataFrame:
    if sep == WHITESPACE and (b"\\" in block or b"\x0c" in block or not block.isascii()):
        raise _NotPlain
    # Numeric codes are applied afterwards, as they must also match 99.0 and 099.
    words = [word for word in parser.missing - MISSING if not is_number(word)]
    # Skipping spaces is slow, and matters only before a quotation mark or a missing value.
    spaced = b" " in block and (b'"' in block or f"{sep} ".encode() in block[:10_000])
    try:
        return pd.read_csv(
            io.BytesIO(block),
            sep=r"\s+" if sep == WHITESPACE else sep,
            header=None,
            decimal=parser.decimal,
            encoding=encoding,
            dtype=dict.fromkeys(texts, object) or None,
            na_values=[*_spellings_of_missing(), *words, *map(str.upper, words)],
            keep_default_na=False,
            skipinitialspace=spaced,
            **_PRECISION,
        )
    except (ValueError, OverflowError) as error:
        if "out of memory" in str(error):
            raise MemoryError from error
        raise _NotPlain from error


@cache
def _spellings_of_missing() -> list[str]:
    """Return `MISSING` in every mixture of upper and lower case."""
    letters = ([{letter, letter.upper()} for letter in word] for word in MISSING)
    return ["".join(spelling) for word in letters for spelling in product(*word)]


def _store(values: np.ndarray, column: np.ndarray, start: int, whole: bool) -> bool:
    """Write values into a column from `start`, and return whether it is still of integers.

    While `whole`, the column's memory holds integers. That saves converting them there and back.
    """
    if whole and values.dtype.kind == "i":
        column.view(np.int64)[start : start + len(values)] = values
        return True
    if whole:
        column[:start] = column[:start].view(np.int64).astype(float)
    column[start : start + len(values)] = values
    return False


def _check_rows(block: bytes, sep: str, values: list[np.ndarray], cells: list[np.ndarray]) -> None:
    """Give up on words among numbers, and on empty or short rows, which pandas fills with NaN."""
    width, rows = len(values) + len(cells), len((values or cells)[0])
    if any(column.dtype.kind not in "if" for column in values):
        raise _NotPlain
    empty = np.ones(rows, dtype=bool)
    for column in values:
        empty &= np.isnan(column)
        if not empty.any():
            break
    for row in np.flatnonzero(empty):
        if all(pd.isna(column[row]) or column[row].isspace() for column in cells):
            raise _NotPlain
    # pandas refuses long rows, so none is short if the block has the right number of cells.
    if sep == WHITESPACE:
        blank = np.frombuffer(block, np.uint8) <= ord(" ")
        # A cell starts wherever a blank is followed by something else, or at the very start.
        found = int(np.count_nonzero(blank[:-1] > blank[1:])) + (0 if blank[0] else 1)
    else:
        found = count_bytes(block, sep) + rows
    if sep != WHITESPACE and b'"' in block:
        found -= sum("".join(column[pd.notna(column)]).count(sep) for column in cells)
    if found != rows * width:
        raise _NotPlain
    # A space in quotes could make up for a lost cell.
    if sep == WHITESPACE and b'"' in block and any(pd.isna(c).any() for c in (*values, *cells)):
        raise _NotPlain


def _from_text(cells: np.ndarray, parser: NumberParser, decimal_known: bool) -> np.ndarray:
    """Return a column that pandas left as text: as numbers if it spells them, such as 25%."""
    present = cells.tolist()
    try:
        joined, missing = "\0".join(present), np.zeros(len(cells), dtype=bool)
    except TypeError:  # which is quicker than to look for missing values first
        missing = pd.isna(cells)
        present = cells[~missing].tolist()
        joined = "\0".join(present)
    if not is_zero_padded(present):
        doubtful = not decimal_known and any(map(is_number, present[:200]))
        if doubtful and any("," in cell or "." in cell for cell in present):
            raise _NotPlain
        values = _spelled_numbers(present, parser)
        if values is not None:
            if may_be_long_integers(values):
                raise _NotPlain
            column = np.full(len(cells), np.nan)
            column[~missing] = values
            return narrowed(column)
    tidy = joined.isascii() and not any(mark in joined for mark in "\n\r\t")
    if " " in joined and (" \0" in joined or "\0 " in joined or joined.strip() != joined):
        tidy = False
    if not tidy or parser.missing != MISSING:
        if "\r" in joined:
            raise _NotPlain
        cells[~missing] = as_text(present, parser)
    cells[missing] = None
    return cells


def _spelled_numbers(cells: list[str], parser: NumberParser) -> np.ndarray | None:
    if cells and not (is_number(cells[0]) or parser.is_missing(cells[0])):
        return None
    codes, distinct = pd.factorize(np.array(cells, dtype=object))
    try:
        return np.array(parser.many(distinct.tolist()) if cells else [], dtype=float)[codes]
    except ValueError:
        return None
