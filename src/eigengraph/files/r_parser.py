"""rdata's parser of R's files, taught to pass over the things in a workspace that it does not know.

An R file has no index, so a table can be reached only by parsing all that is saved before it.
Fitted models and plots hold references to packages, and raw bytes, at which rdata would stop.
"""

import warnings
from typing import Any

import numpy as np
from rdata.parser._ascii import ParserASCII
from rdata.parser._parser import BYTECODE_SPECIAL_SET
from rdata.parser._xdr import ParserXDR

# The types of R's serialisation, which are the last byte of an object's flags.
_PAIRLIST, _WEAK_REFERENCE, _RAW, _NULL = 2, 23, 24, 254
_NAMED_ENVIRONMENTS = (247, 248, 249)  # persistent names, packages and namespaces
_CONSTANTS = (250, 252)  # the base namespace, and the unbound value
#: Within byte code, objects of these types have no flags: their type is read ahead, as `info_int`.
_BYTE_CODE = {kind.value for kind in BYTECODE_SPECIAL_SET}
_HAS_ATTRIBUTES = 1 << 9


def parse(content: bytes) -> tuple[list[tuple[Any, Any]], str | None]:
    """Return the symbol and value of each object in a file, and the file's encoding if it has one.

    The one object of an .rds file has no symbol. Compact vectors are not expanded.
    """
    workspace = content.startswith(b"RD")
    start = content.index(b"\n") + 1 if workspace else 0
    kind = _Binary if content[start : start + 1] == b"X" else _Text
    body = memoryview(content)[content.index(b"\n", start) + 1 :]
    parser = kind(body, expand_altrep=False, altrep_constructor_dict={})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the tags of byte code
        encoding = parser.parse_extra_info(parser.parse_versions()).encoding
        objects = parser.workspace() if workspace else [(None, parser.parse_R_object([]))]
    parser.check_complete()
    return objects, encoding


class _Lenient:
    """What both parsers gain. An object that is passed over reads as NULL."""

    _put_back: int | None = None

    def workspace(self: Any) -> list[tuple[Any, Any]]:
        """Parse the pairlist of a workspace in a loop, since it can be too long for a recursion."""
        objects = []
        references: list[Any] = []
        while self.parse_int() & 0xFF == _PAIRLIST:
            symbol = self.parse_R_object(references)
            objects.append((symbol, self.parse_R_object(references)))
        return objects

    def parse_int(self) -> int:
        value, self._put_back = self._put_back, None
        return super().parse_int() if value is None else value  # type: ignore[misc]

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: int | None = None
    ) -> Any:
        if info_int not in _BYTE_CODE:
            flags = self.parse_int()
            self._put_back = _NULL if self._pass_over(flags, reference_list) else flags
            # A function within byte code has its own list of repeated parts, unknown to rdata.
            bytecode_rep_list = info_int = None
        return super().parse_R_object(reference_list, bytecode_rep_list, info_int)  # type: ignore[misc]

    def _pass_over(self: Any, flags: int, references: list[Any]) -> bool:
        """Read to the end of an object if rdata does not know its type, and tell whether so."""
        kind = flags & 0xFF
        if kind in _NAMED_ENVIRONMENTS:
            self.parse_int()  # always zero
            for _ in range(self.parse_int()):
                self.parse_R_object(references)
            references.append(None)
        elif kind == _WEAK_REFERENCE:
            references.append(None)
        elif kind == _RAW:
            self.skip_bytes(self.parse_int())
        elif kind not in _CONSTANTS:
            return False
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(references)
        return True


class _Binary(_Lenient, ParserXDR):
    def skip_bytes(self, count: int) -> None:
        self.file.read(count)

    def parse_string(self, length: int) -> bytes:
        return self._whole(super().parse_string(length), length)

    def _parse_array_values(self, dtype: Any, length: int) -> Any:
        return self._whole(super()._parse_array_values(dtype, length), length)

    @staticmethod
    def _whole(values: Any, length: int) -> Any:
        if len(values) != length:  # rdata would take the part that is there for the whole
            raise EOFError("it ends too early")
        return values


class _Text(_Lenient, ParserASCII):
    def skip_bytes(self, count: int) -> None:
        for _ in range(count):
            self._readline()

    def parse_double_array(self) -> Any:
        """Read NA too, at which rdata stops before its release 1.0."""
        lines = (self._readline() for _ in range(self.parse_int()))
        return np.array([np.nan if line == "NA" else float(line) for line in lines])

    def _readline(self) -> str:
        line = self.file.readline()
        if not line.endswith("\n"):
            raise EOFError("it ends too early")
        return line[:-1]
