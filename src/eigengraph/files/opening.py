"""From a path or an open file, compressed or not, to bytes that can be read again and again."""

import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO, Any

from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph.files import limits
from eigengraph.files.extra import import_extra

_COMPRESSED = {
    rb"\x1f\x8b": "gzip",
    rb"BZh[1-9]1AY": "bz2",
    rb"\xfd7zXZ": "lzma",
    rb"\x28\xb5\x2f\xfd": "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd",
}
_BLOCK = 1 << 20


@dataclass(frozen=True)
class OpenFile:
    """The unpacked content of a file, with its name for messages."""

    name: str
    stream: IO[bytes]
    #: Whether the caller gave text, which `stream` then holds as UTF-8.
    decoded: bool

    def start(self) -> bytes:
        """Return the first bytes, which tell the format, and rewind the stream."""
        return _start(self.stream)


@contextmanager
def open_file(file: Any) -> Iterator[OpenFile]:
    """Open a local path, "-" for standard input, or a file object."""
    with ExitStack() as stack:
        name, stream = _locate(file, stack)
        decoded = isinstance(stream.read(0), str)
        if not (_is_path(file) and stream.seekable()):
            stream = _copy(stream, stack, lambda size: limits.check_bytes(size, name))
        limits.check_bytes(limits.size_of(stream), name)
        try:
            yield OpenFile(name, _unpacked(stream, name, stack), decoded)
        except MemoryError:
            raise SizeLimitError(
                f"{name} does not fit within the limit on this process's memory. Allow it more, "
                "or save only the rows and columns that you need."
            ) from None


def _is_path(file: Any) -> bool:
    return isinstance(file, str | os.PathLike) and file != "-"


def _locate(file: Any, stack: ExitStack) -> tuple[str, Any]:
    """Return a name for messages, and a stream of bytes or text."""
    if _is_path(file):
        name = os.fsdecode(file)
        if re.match(r"[A-Za-z][\w+.-]+://", name):
            raise InputError(f"Only local files are read, not URLs. Download {name} first.")
        return name, stack.enter_context(open(os.path.expanduser(name), "rb"))
    if isinstance(file, str):
        stream = getattr(sys.stdin, "buffer", sys.stdin)
        if stream is None or stream.isatty():
            raise InputError("Nothing is piped to standard input. Give a file, or pipe a table.")
        return "standard input", stream
    if hasattr(file, "read"):
        return str(getattr(file, "name", "the file")), file
    raise InputError(f"Expected a path or an open file, not {type(file).__name__}.")


def _start(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    start = stream.read(4096)
    stream.seek(0)
    return start


def _unpacked(stream: IO[bytes], name: str, stack: ExitStack) -> IO[bytes]:
    start, packed = _start(stream), limits.size_of(stream)
    module = next((m for magic, m in _COMPRESSED.items() if re.match(magic, start)), None)
    if module is None:
        return stream
    library = import_extra(module, f"{name} is compressed")
    try:
        with library.open(stream) as content:
            return _copy(content, stack, lambda size: limits.check_unpacked(size, packed, name))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has its own errors
        if getattr(error, "errno", None):  # a fault of the disk, not of the content
            raise
        raise InputError(f"{name} is a damaged archive: {error}.") from error


def _copy(stream: Any, stack: ExitStack, check: Callable[[int], None]) -> IO[bytes]:
    """Copy a stream to a temporary file, calling `check` with the size as it grows."""
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    while block := stream.read(_BLOCK):
        copy.write(block.encode() if isinstance(block, str) else block)
        check(copy.tell())
    copy.seek(0)
    return copy
