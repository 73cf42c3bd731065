"""Numbers and missing values as people write them."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from eigengraph._utils.errors import InputError, warn
from eigengraph._utils.options import check_choice

#: In lower case; a cell matches in any case.
MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "null", "none", "nil", "missing", "<na>"}
    | {".", "..", "...", "-", "--", "–", "—", "?", "\\n"}
    | {"#n/a", "#na", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "#nv"}
)

DASHES = ("-", "--", "–", "—")

_PLAIN_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}
)
_UNIT = re.compile(r"^([+-]?)[$€£¥] ?| ?[$€£¥]$")
_TRUTH = {"true": 1.0, "false": 0.0}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_VOTES = 100
_PLAIN = re.compile(r"[+-]?\d+(?:\.\d+)?")
_STARS = re.compile(r"(?<=\d) ?[*†‡⁎∗]+$")


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<group>[{group} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def _bare(cell: str) -> tuple[str, float]:
    """The cell without its sign of currency, per cent or debt, and the factor these stand for."""
    text, factor = cell.translate(_PLAIN_SIGNS).strip(), 1.0
    if text.startswith("(") and text.endswith(")") and text[1:2] not in "+-":
        text, factor = text[1:-1], -1.0
    if text.endswith("%"):
        text, factor = text[:-1].rstrip(), factor * 100
    return _UNIT.sub(lambda match: match[1] or "", text), factor


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def is_number(cell: str) -> bool:
    """Tell whether the cell is a number with one decimal mark or the other."""
    if _PLAIN.fullmatch(cell):
        return True
    text = _bare(cell)[0]
    special = text.lower().lstrip("+-") in ("inf", "infinity", *_TRUTH)
    return special or any(grammar.fullmatch(text) for grammar in _GRAMMARS.values())


def without_stars(cell: str) -> str:
    """Return the cell without the marks of significance that papers print after a correlation."""
    return _STARS.sub("", cell.strip())


def as_list(values: Any) -> list[Any]:
    """One value, several or None, as a list."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return list(values)
    return [] if values is None else [values]


def detect_decimal(rows: Iterable[tuple[int, list[str]]], sep: str | None, name: str) -> str:
    """Return the decimal mark, from the first cells that can be read only one way."""
    votes: Counter[str] = Counter()
    doubt = None
    # A point is taken at its word, except among semicolons, where it often groups thousands.
    suspects = ",." if sep == ";" else ","
    for line, cells in rows:
        joined = "".join(cells)
        if "," not in joined and "." not in joined:
            continue
        for text in (_bare(cell)[0] for cell in cells if "," in cell or "." in cell):
            fitting = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(text)]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
            elif fitting and text[-4] in suspects:
                doubt = doubt or (line, text)
            elif fitting:
                votes["."] += 1
        if votes.total() >= _VOTES:
            break
    if doubt and not votes:
        line, text = doubt
        raise InputError(
            f"{text!r} on line {line} of {name} may be {text.replace(',', '.')} or "
            f"{text[:-4] + text[-3:]}. Give the decimal mark: decimal='.' or decimal=','."
        )
    return "," if votes[","] > votes["."] else "."


class NumberParser:
    """Turns cells into floats, with NaN for missing values. Raises `ValueError` on text."""

    def __init__(self, decimal: str, na_values: Any = None) -> None:
        check_choice(decimal, "decimal", (".", ","))
        extra = as_list(na_values)
        self.decimal = decimal
        #: The spellings of a missing value, in lower case, and the numbers that stand for one.
        self.missing = MISSING | {str(value).strip().lower() for value in extra}
        signed = (v.translate(_PLAIN_SIGNS) if isinstance(v, str) else v for v in extra)
        self.codes = {float(value) for value in signed if _is_float(value)}
        self._warned = False

    def is_missing(self, cell: str) -> bool:
        return cell.strip().lower() in self.missing

    def many(self, cells: Sequence[str]) -> list[float]:
        joined = "\0".join(cells)
        # `float` would take 1_000, and the point of 1.000 in a file of decimal commas.
        if "_" in joined or (self.decimal == "," and "." in joined):
            values = [self._spelled(cell) for cell in cells]
        else:
            plain = joined.replace(",", ".").split("\0") if self.decimal == "," else cells
            try:
                values = list(map(float, plain))
            except ValueError:
                values = [self._one(*pair) for pair in zip(plain, cells, strict=True)]
        if self.codes:
            return [math.nan if value in self.codes else value for value in values]
        return values

    def _one(self, plain: str, cell: str) -> float:
        try:
            return float(plain)
        except ValueError:
            return self._spelled(cell)

    def _spelled(self, cell: str) -> float:
        if self.is_missing(cell):
            return math.nan
        text, factor = _bare(cell)
        if text.lower() in _TRUTH:
            return _TRUTH[text.lower()]
        match = _GRAMMARS[self.decimal].fullmatch(text)
        if match is None:
            if text.lower().lstrip("+-") in ("inf", "infinity"):
                return float(text)
            raise ValueError(cell)
        if match["group"]:
            text, grouped = text.replace(match["group"], ""), text
            if _EITHER_WAY.fullmatch(grouped) and not self._warned:
                self._warned = True
                warn(f"The decimal mark is {self.decimal!r}, so {grouped!r} was read as {text}.")
        return float(text.replace(",", ".")) / factor


def _is_float(value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError):
        return False
    return True
