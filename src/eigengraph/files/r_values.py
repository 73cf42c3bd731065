"""The contents of the objects in an R file, decoded only when they are asked for.

R saves sequences such as 10:1, and numbers that were turned into text, in compact forms. They are
expanded here, because rdata miscounts a falling sequence and spells NA as "nan".
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

_NUMERIC = ("LGL", "INT", "REAL")
_SEQUENCES = {"compact_intseq": "INT", "compact_realseq": "REAL"}
_LATIN1, _UTF8 = 1 << 2, 1 << 3  # R's flags on a string


class RValue:
    """An object that rdata has parsed, whose strings are in `encoding` unless they are marked.

    Attributes
    ----------
    kind
        rdata's name for R's type, such as "REAL", "STR" or "VEC" for a list.
    """

    def __init__(self, parsed: Any, encoding: str) -> None:
        self._encoding = encoding
        if _kind(parsed) == "REF":
            parsed = parsed.referenced_object
        self.kind = _kind(parsed)
        self._content: Any = getattr(parsed, "value", None)
        self._attributes: Any = getattr(parsed, "attributes", None)
        self._compact_form: str | None = None
        if self.kind == "ALTREP":
            self._open_compact_form(*parsed.value)

    def __len__(self) -> int:
        if self._compact_form in _SEQUENCES:
            return int(self._content.value[0])
        if self._compact_form == "deferred_string":
            return len(self._child(self._content.value[0]))
        return len(self._content) if self.is_atomic or self.kind == "VEC" else 0

    @property
    def is_atomic(self) -> bool:
        """Whether this is a vector of numbers, logical values or text."""
        return self.kind in ("STR", *_NUMERIC)

    @cached_property
    def attributes(self) -> dict[str, "RValue"]:
        pairs, rest = {}, self._attributes
        while _kind(rest) == "LIST":
            pairs[self._child(rest.tag).symbol()] = self._child(rest.value[0])
            rest = rest.value[1]
        return pairs

    def attribute(self, name: str) -> list[Any]:
        """Return the values of an attribute, of which an absent one has none."""
        return self.attributes[name].vector().tolist() if name in self.attributes else []

    def symbol(self) -> str:
        return str(self._string(self._content))

    def items(self) -> Iterator[tuple[str, "RValue"]]:
        """Yield the elements of a list by name. One without a name has its position from 1."""
        names = self.attribute("names")
        for k, item in enumerate(self._content if self.kind == "VEC" else ()):
            yield names[k] if names and names[k] else str(k + 1), self._child(item)

    def vector(self) -> np.ndarray:
        """Return an atomic vector as floats or as text. Anything else is empty."""
        if self._compact_form in _SEQUENCES:
            length, start, step = self._content.value
            return start + step * np.arange(length)
        if self._compact_form == "deferred_string":
            unspelt, penalty = map(self._child, self._content.value)
            return unspelt.as_character(int(penalty.vector()[0]))
        if self.kind == "STR":
            return np.array([self._string(item) for item in self._content], dtype=object)
        if self.kind not in _NUMERIC:
            return np.empty(0)
        numbers = np.ma.filled(self._content.astype(float), np.nan)
        return np.where(np.isnan(numbers), np.nan, numbers)  # R's NA would make arithmetic warn

    def bits(self) -> np.ndarray:
        """Return the bits of a vector of doubles as integers, which is how bit64 stores those."""
        return np.ascontiguousarray(self._content, dtype=float).view(np.int64)

    def as_character(self, penalty: int) -> np.ndarray:
        """Return numbers as R spells them, where `penalty` is its option scipen."""
        texts = [
            None if np.isnan(n) else str(int(n)) if self.kind == "INT" else _spelt(n, penalty)
            for n in self.vector()
        ]
        return np.array(texts, dtype=object)

    def _open_compact_form(self, description: Any, state: Any, attributes: Any) -> None:
        """Take on the type and the content of a compact vector. An unknown form stays "ALTREP"."""
        form = self._child(description.value[0]).symbol()
        self._attributes = attributes
        if form.startswith("wrap_"):  # an ordinary vector, with a note on whether it is sorted
            inner = self._child(state.value[0])
            self.kind, self._content = inner.kind, inner._content
            self._compact_form = inner._compact_form
        elif form in _SEQUENCES or form == "deferred_string":
            self.kind, self._content = _SEQUENCES.get(form, "STR"), state
            self._compact_form = form

    def _child(self, parsed: Any) -> "RValue":
        return RValue(parsed, self._encoding)

    def _string(self, parsed: Any) -> str | None:
        if parsed.value is None:
            return None
        flags = parsed.info.gp
        marked = "utf-8" if flags & _UTF8 else "latin-1" if flags & _LATIN1 else None
        return parsed.value.decode(marked or self._encoding)


def _kind(parsed: Any) -> str:
    return "NILVALUE" if parsed is None else parsed.info.type.name


def _spelt(number: float, penalty: int) -> str:
    """Return a double with R's 15 significant digits, in the shorter of the two notations."""
    if np.isinf(number):
        return "Inf" if number > 0 else "-Inf"
    mantissa, exponent = f"{number + 0.0:.14e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    decimals = max(len(mantissa.partition(".")[2]) - int(exponent), 0)
    fixed, scientific = f"{number + 0.0:.{decimals}f}", f"{mantissa}e{exponent}"
    return fixed if len(fixed) <= len(scientific) + penalty else scientific
