"""Drawings of weighted graphs: width and opacity show a weight's size, dashes a negative sign."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.writing import File
from eigengraph.graphs.supports import entries, pairs_of
from eigengraph.output.plots import figures
from eigengraph.output.plots.figures import BLUE, GREY, INK, PINK, RED, YELLOW, OffScreen
from eigengraph.output.plots.groups import coloured_groups, group_style
from eigengraph.output.plots.labels import NodeLabels
from eigengraph.output.plots.layout import Layout, place_nodes

_LABELLED_NODES = 150
_DASHED, _DOTTED = (0, (2.5, 1.2)), (0, (1, 2))
_NO_EDGES = "no edges"
_STEPS = np.linspace(0, 1, 25)[:, None]


def graph(
    weights: FloatArray,
    labels: Sequence[Hashable],
    *,
    coordinates: Any = None,
    groups: Any = None,
    quantity: str = "weight",
    title: str | None = None,
    background: BoolArray | None = None,
    background_name: str = "",
    ax: Any = None,
    file: File | OffScreen | None = None,
) -> Axes:
    """Draw the graph of an N × N matrix of weights.

    `groups` colours the nodes; see `node_groups`. `quantity` says in the legend what the widths
    of the edges show. The pairs of the N × N `background` are dotted where they have no weight.
    """
    members = coloured_groups(groups, labels)
    layout = place_nodes(weights, labels, coordinates)
    side = float(np.clip(3.6 + 0.6 * np.sqrt(len(labels)), 5, 10))
    ax = figures.one_axes(ax, *_panel_size(side, layout, labels), file)
    _draw(ax, weights, labels, layout, groups=list(members.values()))
    keys = _edge_keys(weights, _widest(len(labels)), quantity)
    if background is not None and (background & (weights == 0)).any():
        dotted: dict[str, Any] = {"color": GREY, "linestyle": _DOTTED, "linewidth": 0.9}
        _underlay(ax, layout, background & (weights == 0), dotted)
        keys.pop(_NO_EDGES, None)
        keys[background_name] = Line2D([], [], **dotted)
    if title:
        ax.set_title(title, fontsize=9)
    _legend([ax], keys, list(members))
    return figures.finish(ax, file)


def on_one_scale(
    graphs: Mapping[str, FloatArray],
    labels: Sequence[Hashable],
    *,
    coordinates: Any = None,
    groups: Any = None,
    quantity: str = "weight",
    marked: BoolArray | None = None,
    mark: str = "",
    ax: Any = None,
    file: File | None = None,
) -> list[Axes]:
    """Draw a panel for each named N × N matrix, with one layout and one scale of widths.

    The pairs that are `marked` lie on a yellow band, which the legend calls `mark`.
    """
    members, stack = coloured_groups(groups, labels), np.array(list(graphs.values()), float)
    layout = place_nodes(np.abs(stack).mean(axis=0), labels, coordinates)
    side = float(np.clip(3.2 + 0.6 * np.sqrt(len(labels)), 3.5, 9))
    width, height = _panel_size(side, layout, labels)
    if members:  # their legend has a row for each
        height += 0.22 * max(len(members), 4)
    axes = figures.several_axes(ax, len(stack), width, height, file)
    largest = float(np.abs(stack).max())
    for panel, title, weights in zip(axes, graphs, stack, strict=True):
        _draw(panel, weights, labels, layout, groups=list(members.values()), largest=largest)
        panel.set_title(figures.literal(title), fontsize=9)
    keys = _edge_keys(stack, _widest(len(labels)), quantity)
    if marked is not None and marked.any():
        band: dict[str, Any] = {"color": YELLOW, "linewidth": 2.6 * _widest(len(labels))}
        for panel in axes:
            _underlay(panel, layout, marked, band | {"capstyle": "round"})
        keys[mark] = Line2D([], [], **band)
    elif marked is not None:
        keys[mark] = Line2D([], [], linestyle="none")
    _legend(axes, keys, list(members))
    figures.finish(axes[0], file)
    return axes


def _underlay(ax: Axes, layout: Layout, mask: BoolArray, style: dict[str, Any]) -> None:
    """Draw the pairs of an N × N mask beneath the edges."""
    curves = _curves(layout.flat, pairs_of(mask)) / np.array([1.0, layout.aspect])
    ax.add_collection(LineCollection(list(curves), zorder=0.5, **style))


def _legend(axes: Sequence[Axes], edge_keys: dict[str, Line2D], groups: list[Hashable]) -> None:
    """Give the edges the legend's first column, and any groups the further ones."""
    if not groups:
        figures.shared_legend(axes, list(edge_keys.values()), list(edge_keys))
        return
    group_keys = []
    for number, name in enumerate(groups):
        colour, marker = group_style(number)
        handle = Line2D([], [], linestyle="none", marker=marker, mfc=colour, mec=INK, ms=7)
        group_keys.append((figures.literal(name), handle))
    rows = max(len(edge_keys), len(groups) if len(groups) <= 6 else math.ceil(len(groups) / 2))
    blank = ("", Line2D([], [], linestyle="none"))
    keys = []
    for block in (list(edge_keys.items()), group_keys):
        keys += block + [blank] * (-len(block) % rows)
    names, handles = zip(*keys, strict=True)
    figures.shared_legend(axes, handles, names, columns=len(keys) // rows)


def _edge_keys(weights: FloatArray, widest: float, quantity: str) -> dict[str, Line2D]:
    """Return the legend's entries for the strongest and the weakest edge of each sign."""
    keys = {}
    for sign in (1, -1):
        sizes = (sign * weights)[sign * weights > 0]
        if not sizes.size:
            continue
        for size in (sizes.max(), sizes.min()):
            share = size / np.abs(weights).max()
            number = f"{sign * size:.2g}".replace("-", "−")
            keys[f"{figures.literal(quantity)} {number}"] = Line2D(
                [],
                [],
                linewidth=_widths(share, widest),
                alpha=_opacities(share),
                **_sign_style(sign),
            )
    return keys or {_NO_EDGES: Line2D([], [], linestyle="none")}


def side_by_side(
    graphs: Mapping[str, FloatArray | None],
    labels: Sequence[Hashable],
    *,
    truth: FloatArray | None = None,
    coordinates: Any = None,
    ax: Any = None,
    file: File | None = None,
) -> Figure:
    """Draw several N × N matrices of weights on one layout; None stands for a method that failed.

    With `truth`, that graph comes first and sets the layout, and false and missed edges are marked.
    Widths are relative to each panel's largest weight, since methods differ in scale.
    """
    size = len(labels)
    # Each panel has a title, its weights, and the graph against which errors are marked.
    panels = [
        (title, None if weights is None else np.asarray(weights, float), truth)
        for title, weights in graphs.items()
    ]
    found = [weights for _, weights, _ in panels if weights is not None]
    if truth is not None:
        panels.insert(0, ("truth", np.asarray(truth, float), None))
    layout = place_nodes(_consensus(found, size) if truth is None else truth, labels, coordinates)
    side = float(np.clip(1.8 + 0.4 * np.sqrt(size), 3, 6))
    axes = figures.several_axes(ax, len(panels), *_panel_size(side, layout, labels), file)
    for panel, (title, weights, reference) in zip(axes, panels, strict=True):
        _draw(panel, weights, labels, layout, reference, thinner=0.75)
        panel.set_title(f"{figures.literal(title)}\n{_edge_counts(weights, reference)}", fontsize=9)
    keys = {"positive": Line2D([], [], **_sign_style(1))}
    if any((weights < 0).any() for _, weights, _ in panels if weights is not None):
        keys["negative"] = Line2D([], [], **_sign_style(-1))
    if truth is not None:
        keys["false"] = Line2D([], [], color=PINK, marker="x", markeredgecolor=INK)
        keys["missed"] = Line2D(
            [], [], color=GREY, linestyle=_DOTTED, marker="s", mfc="white", ms=4
        )
    if len(keys) > 1:
        figures.shared_legend(axes, list(keys.values()), list(keys))
    return figures.figure_of(figures.finish(axes[0], file))


def _consensus(graphs: Sequence[FloatArray], size: int) -> FloatArray:
    """Return the summed relative weight of each edge that at least half of the graphs have."""
    votes, total = np.zeros((size, size)), np.zeros((size, size))
    for weights in graphs:
        votes += weights != 0
        total += np.abs(weights) / (np.abs(weights).max() or 1)
    return np.where(2 * votes >= len(graphs), total, 0.0)


def _edge_counts(weights: FloatArray | None, truth: FloatArray | None) -> str:
    if weights is None:
        return "failed"
    chosen = np.triu(weights != 0, 1)
    text = f"{chosen.sum()} edge{'' if chosen.sum() == 1 else 's'}"
    if truth is None:
        return text
    true = np.triu(truth != 0, 1)
    return f"{text}: {np.sum(chosen & ~true)} false, {np.sum(true & ~chosen)} missed"


def _margins(layout: Layout, labels: Sequence[Hashable]) -> FloatArray:
    """Return the room for labels around the nodes, in the layout's equal units."""
    longest = min(max(map(len, figures.node_names(labels))), 30)
    return _span(layout.flat) * np.array([0.06 + 0.006 * longest, 0.08])


def _panel_size(side: float, layout: Layout, labels: Sequence[Hashable]) -> tuple[float, float]:
    """Return the width and height of a panel in inches, with the shape of the layout."""
    extent = np.ptp(layout.flat, axis=0) + 2 * _margins(layout, labels)
    width, height = side * np.maximum(extent / (1.16 * _span(layout.flat)), [0.7, 0.45])
    return width, height + 0.4


def _span(points: FloatArray) -> float:
    return float(np.ptp(points, axis=0).max()) or 1.0


def _widest(size: int) -> float:
    return float(np.clip(20 / np.sqrt(size), 0.6, 4))


def _widths(shares: Any, widest: float) -> Any:
    return widest * (0.12 + 0.88 * shares)


def _opacities(shares: Any) -> Any:
    """Edges below half of the largest weight fade, though never out of sight."""
    return np.minimum(0.2 + 1.6 * shares, 1.0)


def _sign_style(sign: float) -> dict[str, Any]:
    return {"color": BLUE, "linestyle": "-"} if sign > 0 else {"color": RED, "linestyle": _DASHED}


def _draw(
    ax: Axes,
    weights: FloatArray | None,
    labels: Sequence[Hashable],
    layout: Layout,
    truth: FloatArray | None = None,
    thinner: float = 1.0,
    groups: Sequence[IntArray] = (),
    largest: float | None = None,
) -> None:
    """Draw one panel.

    `groups` holds the positions of the nodes in each group. `largest` is the weight that gets the
    widest line, by default the largest in this panel.
    """
    size, points = len(labels), layout.points
    if weights is None:
        weights, truth = np.zeros((size, size)), None
    pairs = pairs_of(weights != 0 if truth is None else (weights != 0) | (truth != 0))
    # The strongest edges are drawn last, and so lie on top.
    pairs = pairs[np.argsort(np.abs(entries(weights, pairs)), kind="stable")]
    curves = _curves(layout.flat, pairs) / np.array([1.0, layout.aspect])
    values = entries(weights, pairs)
    loops = pairs[:, 0] == pairs[:, 1]
    false = np.zeros(len(pairs), bool) if truth is None else (entries(truth, pairs) == 0) & ~loops
    missed = curves[(values == 0) & ~loops]
    ax.add_collection(LineCollection(list(missed), color=GREY, linestyle=_DOTTED, linewidth=1.1))
    if largest is None:
        largest = np.abs(values).max(initial=0)
    _draw_edges(ax, curves, values / (largest or 1), false, thinner * _widest(size))

    radius = thinner * float(np.clip(22 / np.sqrt(size), 1, 4.5))
    if groups:
        radius *= 1.4  # a colour needs more room than an outline

    def mark(places: FloatArray, width: float, marker: str, **colours: str) -> None:
        x, y = places.T
        ax.scatter(x, y, width**2, marker=marker, lw=min(radius / 4, 1.1), zorder=4).set(**colours)

    middle = len(_STEPS) // 2
    mark(curves[false, middle], 1.5 * radius, "x", color=INK)
    mark(missed[:, middle], radius, "s", fc="white", ec=GREY)
    ungrouped = np.ones(size, bool)
    for number, nodes in enumerate(groups):
        colour, marker = group_style(number)
        mark(points[nodes], 2 * radius, marker, fc=colour, ec=INK)
        ungrouped[nodes] = False
    mark(points[ungrouped], 2 * radius, "o", fc="white", ec=INK)

    margin = _margins(layout, labels) / [1, layout.aspect]
    ax.update_datalim([points.min(axis=0) - margin, points.max(axis=0) + margin])
    ax.margins(0)
    shared = ax.get_shared_x_axes().get_siblings(ax) + ax.get_shared_y_axes().get_siblings(ax)
    ax.set_aspect(layout.aspect, adjustable="box" if len(shared) > 2 else "datalim")
    ax.set_axis_off()
    if size <= _LABELLED_NODES:
        names = figures.node_names(labels)
        ax.add_artist(NodeLabels(ax, points, names, curves.reshape(-1, 2), radius))


def _draw_edges(
    ax: Axes, curves: FloatArray, values: FloatArray, false: BoolArray, widest: float
) -> None:
    """Draw the edges, whose `values` are signed shares of the weight with the widest line."""
    shares = np.abs(values)
    for sign in (1, -1):
        drawn = sign * values > 0
        if not drawn.any():
            continue
        style = _sign_style(sign)
        colours = [PINK if wrong else style["color"] for wrong in false[drawn]]
        # A false edge is an error whatever its weight, so it does not fade.
        opacities = np.where(false, 1.0, _opacities(shares))[drawn]
        lines = LineCollection(
            list(curves[drawn]),
            linewidths=_widths(shares[drawn], widest),
            colors=to_rgba_array(colours, opacities),
            linestyle=style["linestyle"],
        )
        ax.add_collection(lines)


def _curves(points: FloatArray, pairs: IntArray) -> FloatArray:
    """Return the line to draw for each of the m pairs, with the shape (m, steps, 2)."""
    span = _span(points)
    curves = np.empty((len(pairs), len(_STEPS), 2))
    for k, (i, j) in enumerate(pairs):
        if i == j:
            neighbours = pairs[(pairs == i).any(axis=1)].ravel()
            curves[k] = _loop(points[i], points[neighbours[neighbours != i]], 0.025 * span)
        else:
            curves[k] = _arc(points[i], points[j], points, 0.012 * span)
    return curves


def _arc(start: FloatArray, end: FloatArray, points: FloatArray, clearance: float) -> FloatArray:
    """Return a straight line, or a bent one if it would cross a node and seem to end there."""
    along = end - start
    line, length = start + _STEPS * along, float(np.hypot(*along))
    if length < 4 * clearance or len(points) > _LABELLED_NODES:
        return line
    normal = np.array([-along[1], along[0]]) / length
    ahead, aside = (points - start) @ along / length, (points - start) @ normal
    between = (clearance < ahead) & (ahead < length - clearance)
    if not (np.abs(aside[between]) < clearance).any():
        return line
    heights = np.outer([0.04, 0.08, 0.12, 0.16], [length, -length]).ravel()
    heights += np.sign(heights) * clearance
    share = ahead[between] / length
    room = np.abs(np.outer(heights, 4 * share * (1 - share)) - aside[between]).min(axis=1)
    height = heights[np.minimum(room, 2 * clearance).argmax()]  # the flattest with room enough
    return line + normal * height * 4 * _STEPS * (1 - _STEPS)


def _loop(node: FloatArray, neighbours: FloatArray, radius: float) -> FloatArray:
    """Return a circle through the node, in the widest opening between its edges."""
    angles = np.sort(np.arctan2(*(neighbours - node).T[::-1])) if len(neighbours) else [-np.pi / 2]
    openings = np.diff(angles, append=angles[0] + 2 * np.pi)
    angle = angles[openings.argmax()] + openings.max() / 2
    turn = angle + np.pi + 2 * np.pi * _STEPS
    circle = np.hstack([np.cos(turn), np.sin(turn)])
    return node + radius * (circle - circle[0])
