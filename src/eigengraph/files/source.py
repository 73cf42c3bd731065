"""From a text file in any encoding, or a workbook, to rows of text cells."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any, TypeVar

import numpy as np

from eigengraph._utils.errors import InputError, warn
from eigengraph._utils.options import as_integer
from eigengraph.files import limits
from eigengraph.files.opening import OpenFile
from eigengraph.files.separators import WHITESPACE, detect_separator, split_lines
from eigengraph.files.workbook import read_sheet

T = TypeVar("T")

#: A line number, from 1, and the cells on that line.
Row = tuple[int, list[str]]

#: How many rows decide the layout: this many, or as few as `_LEAST_HEAD` if they are long.
_HEAD = 200
_LEAST_HEAD = 12

#: The bytes handled at a time: few enough to stay in the processor's cache.
_PIECE = 1 << 16

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, r"\s+": WHITESPACE}


@dataclass(frozen=True)
class Text:
    """The bytes of a text file, for reading it in bulk."""

    stream: IO[bytes]
    encoding: str
    lines: int


@dataclass(frozen=True)
class Source:
    """An open file. `rows()` starts again from the top, and leaves out empty rows."""

    name: str
    rows: Callable[[], Iterator[Row]]
    #: A text file has a separator, and a workbook knows its decimal mark.
    sep: str | None = None
    decimal: str | None = None
    text: Text | None = None

    def head(self) -> list[Row]:
        """Return the first rows, from which the layout is worked out."""
        return _first(self.rows(), lambda row: len(row[1]), 20_000)


def as_source(
    file: OpenFile,
    *,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    skiprows: int = 0,
) -> Source:
    """Return the rows of a text file or a workbook."""
    skiprows = as_integer(skiprows, "skiprows", 0)
    name, stream, start = file.name, file.stream, file.start()
    if start.startswith(b"PK\x03\x04"):
        cells, decimal = read_sheet(stream, name, sheet, decimal, skiprows)
        rows = list(enumerate(cells, 1))[skiprows:]
        return Source(name, lambda: _filled(rows), decimal=decimal)
    if sheet is not None:
        raise InputError(f"sheet applies to xlsx, .RData and .npz files, and {name} is not one.")
    encoding = _encoding(stream, start, name, "utf-8" if file.decoded else encoding)
    return _text_source(stream, name, encoding, sep, skiprows)


def _first(items: Iterable[T], size: Callable[[T], int], budget: int) -> list[T]:
    """Return the first items, stopping early once their sizes add up to `budget`."""
    taken = []
    for item in islice(items, _HEAD):
        taken.append(item)
        budget -= size(item)
        if budget <= 0 and len(taken) >= _LEAST_HEAD:
            break
    return taken


def _encoding(stream: Any, start: bytes, name: str, given: str | None) -> str:
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or locked Excel file. Save it as .xlsx or CSV.")
    marked = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)
    if marked or start.startswith(codecs.BOM_UTF8):
        given = marked or "utf-8"
    elif given is None and b"\0" in start:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) < len(start) / 4 or min(even, odd) > len(start) / 20:
            raise InputError(f"{name} is not a text table or an xlsx workbook. Save it as CSV.")
        given = "utf-16-be" if even > odd else "utf-16-le"
    fault = _undecodable(stream, given or "utf-8")
    if fault is None:
        return given or "utf-8"
    line, bad = fault
    partly_utf8 = not start.decode("utf-8", "ignore").isascii()
    if given is not None or partly_utf8 or _undecodable(stream, "cp1252"):
        raise InputError(
            f"Line {line} of {name} is not valid {given or 'UTF-8'}. Repair it, or give the file's "
            "encoding, such as cp1250 or shift_jis."
        )
    warn(
        f"{name} is not UTF-8, so it was read as Windows-1252: line {line} then holds "
        f"{bad.decode('cp1252')!r}. If that is wrong, give the file's encoding."
    )
    return "cp1252"


def _undecodable(stream: Any, encoding: str) -> tuple[int, bytes] | None:
    """Return the line, and the bytes around the place, where `encoding` first fails."""
    try:
        "".encode(encoding)  # refuses the codecs that are not for text
        decoder = codecs.getincrementaldecoder(encoding)()
    except (LookupError, TypeError) as error:
        raise InputError(f"Unknown encoding {encoding!r}.") from error
    stream.seek(0)
    try:
        while block := stream.read(_PIECE):
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        before, after = error.object[: error.start], error.object[error.start :]
        around = before[-12:].split(b"\n")[-1] + after[:12].splitlines()[0]
        return _count_lines(stream, stream.tell() - len(after)), around
    except UnicodeError:
        return 1, b""
    return None


def _count_lines(stream: Any, size: int) -> int:
    """Return the number of lines in the first `size` bytes, from their line feeds."""
    stream.seek(0)
    lines = 1
    while block := stream.read(min(size - stream.tell(), _PIECE)):
        lines += count_bytes(block, "\n")
    return lines


def count_bytes(block: bytes, character: str) -> int:
    """Return `block.count(character)`, several times faster."""
    codes = np.frombuffer(block, np.uint8)
    pieces = (codes[start : start + _PIECE] for start in range(0, len(codes), _PIECE))
    return sum(int(np.count_nonzero(piece == ord(character))) for piece in pieces)


def _text_source(stream: Any, name: str, encoding: str, sep: str | None, skip: int) -> Source:
    def lines() -> Iterator[str]:
        stream.seek(0)
        return islice(_lines(stream, encoding, name), skip, None)

    declared = re.fullmatch(r'"?sep=(.)"?[;,\t]*\s*', next(lines(), ""))
    if declared:
        sep, skip = sep or declared[1], skip + 1
    if sep is None:
        sep = detect_separator(_first(filter(str.strip, lines()), len, 200_000))
    elif isinstance(sep, str):
        sep = _SEPARATOR_NAMES.get(sep, sep)
    if not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n':
        raise InputError(f"sep must be one character, 'tab' or 'space', not {sep!r}.")

    def rows() -> Iterator[Row]:
        line = skip
        try:
            for line, cells in _filled(split_lines(lines(), sep, skip + 1)):
                yield line, cells
        except csv.Error as error:
            raise InputError(
                f"{name} cannot be read after line {line}: {error}. Is a quotation mark left open?"
            ) from error

    text = Text(stream, encoding, _count_lines(stream, limits.size_of(stream)))
    return Source(name, rows, sep, text=text)


def _lines(stream: Any, encoding: str, name: str) -> Iterator[str]:
    """Decoded lines, whatever their endings, without the marks that some programs add."""
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), translate=True)
    rest = ""
    while True:
        block = stream.read(_PIECE)
        text = decoder.decode(block, final=not block).replace("\ufeff", "").replace("\x1a", "")
        *complete, rest = (rest + text).split("\n")
        limits.check_line(len(rest), name)
        yield from (line + "\n" for line in complete)
        if not block:
            yield rest
            return


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if any(map(str.strip, row[1])))
