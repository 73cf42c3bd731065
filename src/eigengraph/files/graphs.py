"""Edge lists, adjacency matrices and tables of nodes, through the same reader as data."""

import io
import re
from collections.abc import Hashable, Sequence
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph._utils.text import clean_text, unguard
from eigengraph.files.binary import read_binary
from eigengraph.files.layout import Layout, find_layout
from eigengraph.files.numbers import NumberParser, detect_decimal, is_missing, is_number
from eigengraph.files.opening import OpenFile, open_file
from eigengraph.files.source import Row, as_source
from eigengraph.graphs.supports import both_triangles

_ENDS = (("source", "target"), ("from", "to"), ("node1", "node2"), ("start", "end"))
_WEIGHTS = ("weight", "estimate", "weights")
_NAMES = ("name", "node", "label", "id")
_AXES = (
    (("x",), ("y",)),
    (("longitude", "lon", "long", "lng"), ("latitude", "lat")),
    (("easting",), ("northing",)),
)


def read_graph(file: Any, labels: Sequence[Hashable] | None = None) -> nx.Graph:
    """Read an edge list or a square matrix.

    Parameters
    ----------
    file
        As for `read_table`. An edge list has the columns source and target, or two columns of
        nodes first; then perhaps a weight. A matrix may have names above it, beside it, or both.
    labels
        The nodes, if they are known. The file's names must be among them.

    Returns
    -------
    networkx.Graph
        Its edges have a `weight` if the file has weights. If those differ between the two
        directions of a pair, it is a directed graph that has each edge both ways.
    """
    grid = _read_grid(file, labels)
    graph = nx.DiGraph()
    graph.add_nodes_from(() if labels is None else labels)
    if not _add_matrix(graph, grid):
        _add_edges(graph, grid)
    edges = list(graph.edges(data=True))
    graph.add_edges_from((b, a, data) for a, b, data in edges if not graph.has_edge(b, a))
    is_undirected = all(graph[b][a] == data for a, b, data in edges)
    return graph.to_undirected() if is_undirected else graph


def read_coordinates(file: Any, labels: Sequence[Hashable]) -> pd.DataFrame:
    """Return two coordinates for each of `labels`, from a table of nodes that may hold more."""
    grid = _read_grid(file, labels)
    header = grid.layout.marked or not is_number(grid.rows[0][1][-1])
    titles = grid.rows[0][1] if header else [""] * grid.width
    keys = [_key(title) for title in titles]
    rows = grid.rows[1:] if header else grid.rows
    axes = _axis_columns(keys)
    others = [j for j in range(grid.width) if j not in (axes or range(grid.width)[-2:])]
    # The column that names the most nodes; one called "name" wins a tie.
    known = {j: sum(grid.is_node(cells[j]) for _, cells in rows) for j in others}
    names = max(others, key=lambda j: (known[j], keys[j] in _NAMES), default=None)
    if axes is None:
        has_row_numbers = header and keys[0] == ""
        if grid.width < 2 or len(others) > (2 if has_row_numbers else 1):
            raise InputError(
                f"{grid.name} must have a column of node names and two of coordinates, called x "
                "and y, or longitude and latitude."
            )
        axes, titles = [grid.width - 2, grid.width - 1], [*titles[:-2], "x", "y"]
    if names is None:
        if len(rows) != len(labels):
            raise InputError(f"{grid.name} names no nodes, so it needs {len(labels)} rows.")
        by_node = dict(zip(labels, rows, strict=True))
    else:
        by_node = {}
        for row in rows:
            name = row[1][names]
            if grid.is_node(name) and by_node.setdefault(grid.node(name, row[0]), row) is not row:
                raise InputError(f"Line {row[0]} of {grid.name} repeats the node {name!r}.")
    absent = [label for label in labels if label not in by_node]
    if absent:
        raise InputError(f"{grid.name} has no coordinates for {listing(absent)}.")
    values = grid.numbers([by_node[label] for label in labels], axes)
    return pd.DataFrame(
        values, pd.Index(list(labels), tupleize_cols=False), [titles[j] for j in axes]
    )


def read_node_groups(file: Any, labels: Sequence[Hashable]) -> dict[Hashable, str]:
    """The group of each node, from a table of two columns. It may hold more nodes, or fewer."""
    grid = _read_grid(file, labels)
    if grid.width != 2:
        raise InputError(f"{grid.name} must have two columns: a node's name, then its group.")
    header = not grid.is_node(grid.rows[0][1][0])
    rows = grid.rows[1:] if header else grid.rows
    known = [(line, cells) for line, cells in rows if grid.is_node(cells[0])]
    groups: dict[Hashable, str] = {}
    # Beside a node without a group, an unknown name suggests a typo, which `node` refuses.
    for line, (name, group) in known if len(known) >= len(labels) else rows:
        if groups.setdefault(grid.node(name, line), group) != group:
            raise InputError(f"Line {line} of {grid.name} gives {name!r} a second group.")
    return {node: group for node, group in groups.items() if group}


def _read_grid(file: Any, labels: Sequence[Hashable] | None) -> "_Grid":
    with open_file(file) as opened:
        frame = read_binary(opened)
        if frame is not None:
            # A data file has typed columns, but the rules for graphs are written for text.
            named = isinstance(frame.columns[0], str)
            frame = frame.rename(columns={"Unnamed: 0": ""})
            text = frame.to_csv(index=False, header=named).encode()
            opened = OpenFile(opened.name, io.BytesIO(text), decoded=True)
        return _Grid(find_layout(as_source(opened)), labels)


class _Grid:
    """All the cells of a small table, as text: 01 and NA are good names for nodes."""

    def __init__(self, layout: Layout, labels: Sequence[Hashable] | None) -> None:
        rows = [(layout.line, layout.first), *layout.body()]
        used = [j for j in range(len(layout.first)) if any(cells[j].strip() for _, cells in rows)]
        if not used:
            raise InputError(f"{layout.source.name} is empty.")
        self.rows = [(line, [clean_text(cells[j]) for j in used]) for line, cells in rows]
        self.layout, self.name, self.width = layout, layout.source.name, len(used)
        self.labels = labels
        self._nodes = {
            clean_text(str(label)): label for label in (() if labels is None else labels)
        }

    def _spelling(self, cell: str) -> str | None:
        spellings = (cell, unguard(cell), cell.removesuffix(".0"))
        return next((text for text in spellings if text in self._nodes), None)

    def is_node(self, cell: str) -> bool:
        return self._spelling(cell) is not None

    def node(self, cell: str, line: int) -> Hashable:
        if not cell:
            raise InputError(f"Line {line} of {self.name} lacks the name of a node.")
        if self.labels is None:
            return unguard(cell)
        spelling = self._spelling(cell)
        if spelling is None:
            raise InputError(
                f"Unknown label {cell!r} on line {line} of {self.name}. "
                f"The nodes are {listing(self.labels)}."
            )
        return self._nodes[spelling]

    def numbers(self, rows: list[Row], columns: Sequence[Any], blank: str = "") -> np.ndarray:
        rows = [(line, [cells[j] or blank for j in columns]) for line, cells in rows]
        source = self.layout.source
        try:
            parser = NumberParser(source.decimal or detect_decimal(rows, source.sep, self.name))
        except InputError as error:
            cause = str(error).partition(" Give ")[0]
            raise InputError(f"{cause} Write it with four decimals, or with none.") from error
        values = np.empty((len(rows), len(columns)))
        for i, (line, cells) in enumerate(rows):
            try:
                values[i] = parser.many(cells)
            except ValueError as error:
                raise InputError(
                    f"Line {line} of {self.name} holds {error.args[0]!r} in place of a number."
                ) from error
            if not np.isfinite(values[i]).all():
                raise InputError(f"Line {line} of {self.name} has a missing or infinite number.")
        return values


def _add_matrix(graph: nx.DiGraph, grid: _Grid) -> bool:
    """Add the edges of a matrix, if that is what the file holds."""
    top = grid.rows[0][1]
    if _end_columns(top):
        return False
    height, width = len(grid.rows), grid.width
    side = [cells[0] for _, cells in grid.rows]
    # The numbers of rows of names above, and of columns of names beside: each is 0 or 1.
    if height == width:
        has_corner = not is_number(top[0]) and (top[0] or top[1:])
        above = beside = 1 if has_corner else 0
    elif abs(height - width) == 1:
        above, beside = (1, 0) if height > width else (0, 1)
    else:
        return False
    rows, size = grid.rows[above:], width - beside
    cells = [cell for _, row in rows for cell in row[beside:]]
    named = above and beside and set(top[1:]) == set(side[1:])
    if size < 2 or not (named or all(is_number(cell) or is_missing(cell) for cell in cells)):
        return False
    if width <= 3 and not named and not _small_matrix(grid, rows, beside):
        return False

    across, down = top[beside:] if above else None, side[above:] if beside else None
    matrix = grid.numbers(rows, range(beside, width), blank="0")
    if across and down and set(across) == set(down):
        matrix = matrix[[down.index(name) for name in across]]
    names = across or down
    if names and len(set(names)) < size:
        raise InputError(f"The matrix in {grid.name} repeats a name.")
    if names:
        nodes = [grid.node(name, grid.rows[0][0]) for name in names]
    elif grid.labels is None or len(grid.labels) == size:
        nodes = list(range(size) if grid.labels is None else grid.labels)
    else:
        raise InputError(
            f"The matrix in {grid.name} is {size} × {size}, but there are {len(grid.labels)} nodes."
        )
    weights = both_triangles(matrix, nodes, "the file's matrix")
    graph.add_nodes_from(nodes)
    weighted = not np.isin(weights, (0, 1)).all()
    for i, j in np.argwhere(weights):
        graph.add_edge(nodes[i], nodes[j], **({"weight": float(weights[i, j])} if weighted else {}))
    return True


def _small_matrix(grid: _Grid, rows: list[Row], beside: int) -> bool:
    """Tell whether up to three columns of numbers are a matrix, and not numbered edges."""
    if beside or grid.width == 2 or (grid.labels is not None and len(grid.labels) != 3):
        return False
    matrix = grid.numbers(rows, range(3), blank="0")
    pattern = matrix != 0
    mutual = (pattern == pattern.T).all() and not pattern.diagonal().any()
    one_triangle = not np.tril(matrix).any() or not np.triu(matrix).any()
    return bool((matrix == matrix.T).all() or mutual or one_triangle)


def _add_edges(graph: nx.DiGraph, grid: _Grid) -> None:
    top = grid.rows[0][1]
    ends = _end_columns(top)
    header = ends is not None or _heads_edges(grid)
    keys = [_key(cell) for cell in top] if header else [""] * grid.width
    first = 1 if header and top[0] == "" else 0  # after any row names
    weight = _find(keys, _WEIGHTS)
    if ends is None:
        if grid.width - first not in (2, 3):
            raise InputError(
                f"{grid.name} has {len(grid.rows)} lines of {grid.width} cells. It must be a "
                "square matrix, named in its first row and column if at all, or an edge list with "
                "the columns source, target and perhaps weight."
            )
        ends, weight = (first, first + 1), first + 2 if grid.width - first == 3 else None
    if not header and grid.layout.misfits:
        raise InputError(
            f"Line {grid.layout.misfits[-1][0]} of {grid.name} lacks the {grid.width} cells "
            "of the edges under it. Complete or remove it."
        )
    rows = grid.rows[1:] if header else grid.rows
    weights = None if weight is None else grid.numbers(rows, [weight])[:, 0].tolist()
    for i, (line, cells) in enumerate(rows):
        pair = [grid.node(cells[j], line) for j in ends]
        graph.add_nodes_from(pair)
        if weights is None:
            graph.add_edge(*pair)
        elif graph.has_edge(*pair) and graph.edges[pair]["weight"] != weights[i]:
            raise InputError(f"Line {line} of {grid.name} gives {tuple(pair)} a second weight.")
        else:
            graph.add_edge(*pair, weight=weights[i])


def _heads_edges(grid: _Grid) -> bool:
    """Tell whether the first row is a header. Raises if it could as well be an edge."""
    line, top = grid.rows[0]
    below = {cell for _, cells in grid.rows[1:] for cell in cells}
    if not top[0] and below & set(top[1:]):
        raise InputError(f"Line {line} of {grid.name} lacks a cell. Complete or remove it.")
    if grid.layout.marked or not top[0] or grid.width not in (2, 3):
        return True
    if grid.width == 3:
        return not is_number(top[2])
    if grid.labels is not None and any(map(grid.is_node, top)):
        return False
    if not below or below & set(top) or all(map(is_number, top)):
        return False
    if all(map(is_number, below)) or [_key(cell) for cell in top] == ["v1", "v2"]:
        return True
    raise InputError(
        f"Line {line} of {grid.name} may be a header or an edge between {listing(top)}, which are "
        "named nowhere else. Start the file with the header source,target."
    )


def _key(title: str) -> str:
    return re.sub(r"[\W_]", "", title.lower())


def _find(keys: list[str], names: Sequence[str]) -> int | None:
    return next((keys.index(name) for name in names if name in keys), None)


def _axis_columns(keys: list[str]) -> list[int] | None:
    for across, up in _AXES:
        x, y = _find(keys, across), _find(keys, up)
        if x is not None and y is not None:
            return [x, y]
    return None


def _end_columns(top: list[str]) -> tuple[int, int] | None:
    keys = [_key(cell) for cell in top]
    return next(((keys.index(a), keys.index(b)) for a, b in _ENDS if {a, b} <= set(keys)), None)
