"""How large a file may be. Past these limits a file is refused before it fills the memory."""

import zipfile
from collections.abc import Iterable
from typing import IO

from eigengraph._utils.errors import SizeLimitError

#: 20000 rows of 10000 columns take 4 GB as text at full precision, and have 200 million cells.
MOST_BYTES = 5 * 10**9
MOST_CELLS = 250_000_000
MOST_COLUMNS = 200_000
#: Enough for `MOST_COLUMNS` numbers at full precision.
LONGEST_LINE = 10_000_000

#: Tables of numbers shrink to between a half and a tenth. A file that unpacks to far more than
#: that is refused as soon as it passes this many bytes, which takes about a second.
MOST_EXPANSION = 50
ALWAYS_UNPACKED = 250_000_000


def check_bytes(size: int, name: str) -> None:
    if size > MOST_BYTES:
        raise SizeLimitError(
            f"{name} holds more than {MOST_BYTES / 1e9:g} GB, which is the limit for a file. "
            "Save only the rows and columns that you need."
        )


def check_unpacked(size: int, packed: int, name: str) -> None:
    """Refuse a compressed file of `packed` bytes, of which `size` have been unpacked."""
    check_bytes(size, name)
    if size > max(ALWAYS_UNPACKED, MOST_EXPANSION * packed):
        raise SizeLimitError(
            f"{name} unpacks to more than {ALWAYS_UNPACKED / 1e6:g} MB and {MOST_EXPANSION} times "
            "its size, which is the limit for a compressed file. If it is a table of up to "
            f"{MOST_BYTES / 1e9:g} GB, unpack it first."
        )


def check_archive(members: Iterable[zipfile.ZipInfo], stream: IO[bytes], name: str) -> None:
    """Refuse a zip archive by the sizes that it declares, beyond which nothing is unpacked."""
    check_unpacked(sum(member.file_size for member in members), size_of(stream), name)


def check_shape(rows: int, columns: int, name: str) -> None:
    if columns > MOST_COLUMNS:
        raise SizeLimitError(
            f"{name} has {columns} columns, and the limit for a file is {MOST_COLUMNS}."
        )
    if rows * columns > MOST_CELLS:
        raise SizeLimitError(
            f"{name} has {rows} rows of {columns} columns, and the limit for a file is "
            f"{MOST_CELLS // 10**6} million cells. Save only the rows and columns that you need."
        )


def check_line(length: int, name: str) -> None:
    if length > LONGEST_LINE:
        raise SizeLimitError(
            f"{name} has a line of more than {LONGEST_LINE // 10**6} million characters, which is "
            "the limit. Each row of a table needs a line of its own."
        )


def size_of(stream: IO[bytes]) -> int:
    """Return the number of bytes in a stream, and rewind it."""
    size = stream.seek(0, 2)
    stream.seek(0)
    return size
