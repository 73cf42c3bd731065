"""Values between R and Python, as plain lists and raw vectors. R/values.R is the other end.

Those pass through every version of reticulate, whereas arrays do not pass between reticulate 1.28
and NumPy 2.
"""

import re
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from eigengraph.errors import EigengraphError
from eigengraph.files.labels import VALUE_LABELS
from eigengraph.files.r_objects import integers64
from eigengraph.files.times import as_dates
from eigengraph.tables.record import PREPARED

#: Whole numbers of a greater size go to R as doubles.
_LARGEST_INTEGER = 2**31 - 1
#: Advice that is Python code, and the same advice for R.
_R_WORDS = {
    r"pandas\.Categorical\(table\[(.+?)\],\s+categories=.+?in\s+a\s+file": (
        r"ordered(table[[\1]], levels = c(...))"
    ),
    r"\bto_frame\(\)": "as.data.frame()",
    r"\bcontrasts\(\)": "$contrasts",
    r"\b(exclude|names_from)=\[([^\]]*)\]": r"\1=c(\2)",
}


@dataclass(frozen=True)
class Graph:
    """A graph from R, whose nodes may be names or positions from 1.

    It has `edges` (source, target and perhaps weight) or a square `matrix`.
    """

    edges: pd.DataFrame | None = None
    matrix: Any = None
    nodes: list[Hashable] | None = None

    def on(self, labels: Sequence[Hashable]) -> Any:
        """The graph as the package takes it, for nodes with these labels."""
        if self.edges is not None:
            ends = {end: find_nodes(self.edges[end], labels) for end in ("source", "target")}
            return self.edges.assign(**ends)
        if self.nodes is None:
            return self.matrix
        nodes = find_nodes(self.nodes, labels)
        return pd.DataFrame(self.matrix, nodes, nodes)

    def own_nodes(self) -> list[Hashable]:
        """The nodes, where no data name them."""
        if self.nodes is not None:
            return self.nodes
        if self.edges is None:
            return list(range(1, len(self.matrix) + 1))
        named = list(dict.fromkeys(map(whole, self.edges[["source", "target"]].to_numpy().flat)))
        numbered = named and all(isinstance(node, int) and node > 0 for node in named)
        return list(range(1, max(named) + 1)) if numbered else named


def find_nodes(nodes: Any, labels: Sequence[Hashable]) -> list[Any]:
    """Text is a node's name. A number is its position from 1, unless the nodes are numbers."""
    known: dict[Any, Hashable] = {str(label): label for label in labels}
    if all(isinstance(label, str) for label in labels):
        known.update(enumerate(labels, 1))
    return [known.get(node, node) for node in map(whole, nodes)]


def whole(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    exact = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if exact else value


def in_r_words(text: str) -> str:
    """Return a message or the notes of a summary, with R's code in place of Python's."""
    for python, r in _R_WORDS.items():
        text = re.sub(python, r, text, flags=re.DOTALL)
    return text


def from_r(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    kind = value["kind"]
    if kind == "list":
        items = [from_r(item) for item in value["items"]]
        return items if value["names"] is None else dict(zip(value["names"], items, strict=True))
    if kind == "frame":
        frame = pd.DataFrame(dict(enumerate(map(_column, value["columns"]))), copy=False)
        names = value["names"]
        frame.columns = range(1, frame.shape[1] + 1) if names is None else names
        if value["rows"] is not None:
            frame.index = _column(value["rows"])
        labelled = zip(frame.columns, map(_column, value["labelled"]), strict=True)
        if labels := {name: codes.tolist() for name, codes in labelled if len(codes)}:
            frame.attrs[VALUE_LABELS] = labels
        if value["transforms"]:
            frame.attrs[PREPARED] = list(value["transforms"])
        return frame
    if kind == "graph":
        matrix, nodes = from_r(value["matrix"]), value["nodes"]
        return Graph(
            from_r(value["edges"]),
            None if matrix is None else matrix.to_numpy(dtype=float),
            None if nodes is None else [whole(node) for node in _column(nodes)],
        )
    if kind == "function":
        return partial(_call_r, value["call"])
    column = _column(value)
    if kind == "logical":
        column = np.array([None if np.isnan(flag) else bool(flag) for flag in column])
    return whole(column[0]) if len(column) == 1 else column


def _call_r(function: Callable[[Any], Any], argument: Any) -> Any:
    reply = function(to_r(argument))
    for message in reply["warnings"]:
        warnings.warn(message, stacklevel=1)
    if "error" in reply:
        raise EigengraphError(reply["error"])
    return from_r(reply["value"])


def _column(value: dict[str, Any]) -> Any:
    numbers, kind = np.frombuffer(value["bytes"] or b"", float), value["kind"]
    if kind == "integer64":
        return integers64(numbers.view(np.int64))
    numbers = np.where(np.isnan(numbers), np.nan, numbers)  # R's NA makes arithmetic warn
    if kind in ("text", "factor", "ordered"):
        codes = np.nan_to_num(numbers).astype(int) - 1
        if kind != "text":
            return pd.Categorical.from_codes(codes, value["levels"], ordered=kind == "ordered")
        return np.array([*value["levels"], None], dtype=object)[codes]
    if kind == "time":
        return as_dates(numbers, "a column of dates")
    return numbers.astype(int) if kind == "integer" and not np.isnan(numbers).any() else numbers


def to_r(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) and abs(value) > _LARGEST_INTEGER:
        return float(value)
    if value is None or isinstance(value, str | bool | int | float):
        return value
    if isinstance(value, Mapping):
        return {"kind": "list", "names": list(value), "items": [to_r(v) for v in value.values()]}
    if isinstance(value, pd.DataFrame):
        names = [str(name) for name in value.columns]
        if value.shape[0] == value.shape[1] and value.index.equals(value.columns):
            return {**to_r(value.to_numpy(dtype=float)), "names": names}
        columns = [_vector(column) for _, column in value.items()]
        return {"kind": "frame", "names": names, "items": columns}
    if isinstance(value, np.ndarray) and value.ndim == 2:
        numbers = bytearray(value.astype(float).tobytes(order="F"))
        return {"kind": "matrix", "bytes": numbers, "shape": list(value.shape)}
    return _vector(pd.Series(value, dtype=None if len(value) else object))


def _vector(column: pd.Series) -> dict[str, Any]:
    kinds = {"b": "logical", "i": "integer", "u": "integer", "f": "double"}
    if column.dtype.kind in kinds:
        numbers = column.to_numpy(dtype=float, na_value=np.nan)
        kind = "double" if np.any(np.abs(numbers) > _LARGEST_INTEGER) else kinds[column.dtype.kind]
        return {"kind": kind, "bytes": bytearray(numbers.tobytes())}
    codes, levels = pd.factorize(column)
    numbers = np.where(codes < 0, np.nan, codes + 1.0)
    levels = [str(level) for level in levels]
    return {"kind": "text", "bytes": bytearray(numbers.tobytes()), "levels": levels}
