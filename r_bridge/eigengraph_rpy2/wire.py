"""Named arrays as bytes, the one thing that passes between Python and R.

So no value is ever parsed as code, no converter of the caller's is involved, and both backends
give the same digits. `R/wire.R` is the other end. A message is a count, then for each value its
name, kind, number of dimensions, dimensions, and elements in column order. Integers take 4 bytes
and numbers 8, little-endian; text is UTF-8 and ends with a zero byte.
"""

import math
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np

from eigengraph_rpy2.errors import BridgeError

_NUMBERS, _TEXT = 0, 1


def encode(values: Mapping[str, Any]) -> bytes:
    """Values that are None are left out: R reads them as NULL."""
    present = {name: value for name, value in values.items() if value is not None}
    parts = [_integers(len(present))]
    for name, value in present.items():
        array = np.atleast_1d(value)
        if array.dtype.kind == "U" and not any("\0" in text for text in array.tolist()):
            kind, elements = _TEXT, b"".join(map(_text, array.tolist()))
        elif array.dtype.kind in "biuf":
            kind, elements = _NUMBERS, array.astype("<f8", copy=False).tobytes(order="F")
        else:
            raise BridgeError(f"{name} must hold numbers or plain text, not {value!r}.")
        parts += [_text(name), _integers(kind, array.ndim, *array.shape), elements]
    return b"".join(parts)


def decode(message: bytes) -> dict[str, Any]:
    """Numbers come back as arrays, and text as lists of strings."""
    reader = _Reader(message)
    values: dict[str, Any] = {}
    for _ in range(reader.integers(1)[0]):
        name = reader.text()
        kind, dimensions = reader.integers(2)
        shape = reader.integers(dimensions)
        if kind == _TEXT:
            values[name] = [reader.text() for _ in range(math.prod(shape))]
        else:
            numbers = np.frombuffer(reader.take(8 * math.prod(shape)), "<f8")
            values[name] = numbers.reshape(shape, order="F").copy()
    return values


def _integers(*values: int) -> bytes:
    return struct.pack(f"<{len(values)}i", *values)


def _text(text: str) -> bytes:
    return text.encode() + b"\0"


class _Reader:
    def __init__(self, message: bytes) -> None:
        self._message, self._position = message, 0

    def take(self, count: int) -> bytes:
        self._position += count
        return self._message[self._position - count : self._position]

    def integers(self, count: int) -> tuple[int, ...]:
        return struct.unpack(f"<{count}i", self.take(4 * count))

    def text(self) -> str:
        length = self._message.index(b"\0", self._position) - self._position
        return self.take(length + 1)[:-1].decode(errors="replace")
