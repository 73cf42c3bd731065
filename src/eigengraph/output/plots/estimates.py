"""Plots of one set of results, of a path, and of how often edges were chosen."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator, PercentFormatter

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import check_choice
from eigengraph._utils.writing import File
from eigengraph.account.steps import Step, raise_warnings
from eigengraph.graphs.supports import entries, labelled, positions
from eigengraph.output.plots import figures
from eigengraph.output.plots.figures import BLUE, GREY, INK, NAMED_ROWS, RED, OffScreen
from eigengraph.output.plots.graph import graph
from eigengraph.output.plots.part import Part
from eigengraph.output.record import Record, View

KINDS = (
    "graph",
    "adjacency",
    "estimates",
    "frequencies",
    "link",
    "probabilities",
    "centrality",
    "centrality_differences",
)
QUANTITIES = ("weight", "partial_correlation", "probability")

_INCHES_PER_ROW = 0.16

Target = File | OffScreen | None


@dataclass(frozen=True)
class IgnoredPlotOption(Step):
    """The plot of the centrality was given an option of the graph's plot."""

    option: str

    def warning(self) -> str:
        return f"{self.option} has no effect on the kind 'centrality'."


def check_options(kind: str, quantity: str, groups: Any, nodes: Any, measure: str) -> None:
    """Refuse an option of `Results.plot` that this kind of plot would ignore."""
    check_choice(kind, "kind", KINDS)
    check_choice(quantity, "quantity", QUANTITIES)
    scopes = {
        "groups": (groups is not None, ("graph", "centrality")),
        "nodes": (nodes is not None, ("graph", "adjacency")),
        "quantity": (quantity != "weight", ("graph", "adjacency")),
        "measure": (measure != "strength", ("centrality_differences",)),
    }
    for option, (given, kinds) in scopes.items():
        if kind == "centrality" and given and option in ("nodes", "quantity"):
            raise_warnings([IgnoredPlotOption(option)])  # earlier releases accept these
        elif given and kind not in kinds:
            noun = "kinds" if len(kinds) > 1 else "kind"
            raise InputError(f"{option} applies to the {noun} {' and '.join(map(repr, kinds))}.")


def plot(
    view: View,
    kind: str,
    ax: Any,
    coordinates: Any,
    file: Target,
    quantity: str = "weight",
    groups: Any = None,
    nodes: Any = None,
) -> Axes:
    """Draw the graph, its edges or its link, with options that `check_options` has passed."""
    results, name = view.record, quantity.replace("_", " ")
    if kind in ("graph", "adjacency"):
        part = Part.of(results, nodes, placed=coordinates is not None)
        matrix = part.matrix(_values_of(view, quantity))
        if kind == "adjacency":
            return _heat_map(matrix, part, name, ax, file)
        shown = {"coordinates": part.coordinates(coordinates), "groups": part.groups(groups)}
        return graph(
            matrix, part.labels, **shown, quantity=name, title=part.title, ax=ax, file=file
        )
    if kind == "probabilities":
        return _probabilities(results, ax, file)
    if kind == "frequencies":
        if "edge_frequencies" not in results.tables:
            raise InputError(
                "Only results from method='bagging' hold edge frequencies. "
                "For any other method, use eigengraph.stability(data, method=...).plot()."
            )
        support = labelled(results.pairs, results.labels)
        return frequencies(results.tables["edge_frequencies"], results.labels, support, ax, file)
    if kind == "estimates":
        return _intervals(view, ax, file)
    return _link(results, ax, file)


def _values_of(view: View, quantity: str) -> FloatArray:
    """Return one column of the edges' table."""
    values = view.edges["estimate" if quantity == "weight" else quantity]
    if len(values) and values.isna().all():
        raise InputError(f"These results have no {quantity} to draw; see to_frame().")
    return values.fillna(0).to_numpy()


def _probabilities(results: Record, ax: Any, file: Target) -> Axes:
    if results.probabilities is None:
        raise InputError(
            "Only a graph that the method 'auto', 'likelihood', 'logarithm' or 'efficient' has "
            "selected has probabilities to draw."
        )
    pairs = np.column_stack((results.probabilities >= 0.02).nonzero())
    pairs = pairs[pairs[:, 0] <= pairs[:, 1]]
    table = pd.DataFrame(labelled(pairs, results.labels), columns=["source", "target"])
    table["frequency"] = entries(results.probabilities, pairs)
    support = labelled(results.pairs, results.labels)
    return frequencies(table, results.labels, support, ax, file, "probability of an edge")


def frequencies(
    table: pd.DataFrame,
    labels: Sequence[Hashable],
    support: Collection[tuple[Hashable, Hashable]] | None,
    ax: Any,
    file: Target,
    caption: str = "share of subsamples that chose the edge",
) -> Axes:
    """Plot the columns `source`, `target` and `frequency`; edges in `support` are filled."""
    ranked = table[table["frequency"] > 0].sort_values("frequency", ascending=False, kind="stable")
    # Rarely chosen edges make way for names; where even the others are too many, all go by rank.
    nameable = (ranked["frequency"] >= 0.5).sum() <= NAMED_ROWS
    table = ranked.head(NAMED_ROWS) if nameable else ranked
    ends = [positions(table[side], labels, "the edges") for side in ("source", "target")]
    ax = edge_axes(np.column_stack(ends), labels, ax, file)
    rows, shares = np.arange(1, len(table) + 1), table["frequency"].to_numpy()
    edges = zip(table["source"], table["target"], strict=True)
    chosen = set(support or ())
    filled = np.array([support is None or edge in chosen for edge in edges], bool)
    size = 5 if nameable else 3
    if len(table) < len(ranked):
        ax.set_ylabel(f"the {len(table)} first of {len(ranked)} pairs")
    if nameable:
        ax.hlines(rows, 0, shares, color=GREY, linewidth=0.6)
    ax.plot(shares[filled], rows[filled], "o", color=BLUE, ms=size, label="selected")
    ax.plot(shares[~filled], rows[~filled], "o", color=RED, mfc="white", ms=size, label="left out")
    if not filled.all():
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize=8)
    ax.set(xlim=(0, 1.03), xlabel=caption)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return figures.finish(ax, file)


def contrast_path(steps: pd.DataFrame, ax: Any, file: Target) -> Axes:
    """See `Path.plot`. `steps` is the path's frame."""
    ax = figures.one_axes(ax, 6.4, 4, file)
    style = {"ms": 4 if len(steps) <= 60 else 2, "lw": 1}
    ax.plot(steps["edges"], steps["contrast"], "o-", color=BLUE, label="contrast", **style)
    scores = steps.get("score", steps["contrast"]).fillna(steps["contrast"])
    followed = "contrast" if np.allclose(scores, steps["contrast"], atol=0) else "score"
    if followed == "score":
        name = "training estimate's score"
        ax.plot(steps["edges"], steps["score"], "s--", color=RED, mfc="white", label=name, **style)
    if "bound" in steps and steps["bound"].notna().any():
        ax.plot(steps["edges"], steps["bound"], ":", color=INK, label="bound")
    step, values = int(steps["selected"].to_numpy().argmax()), steps[followed].to_numpy()
    edges = steps["edges"].iloc[step]
    ax.axvline(edges, color=GREY, lw=0.8, zorder=0, label=f"selected: {edges} edges")
    if step + 1 < len(steps) and 0 < values[step] < values[step + 1]:
        low, high = values[step : step + 2]
        ratio = f"{high / low:.2g}" if high < 10 * low or high > 1e4 * low else f"{high / low:.0f}"
        ax.axhspan(low, high, color=GREY, alpha=0.15, lw=0, label=f"gap to the next step: ×{ratio}")
    if values.min() > 0 and values.max() > 20 * values.min():
        ax.set_yscale("log")
    ax.xaxis.set_inverted(True)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="edges in the support", ylabel="contrast")
    ax.legend(loc="best", fontsize=8, edgecolor="none")
    return figures.finish(ax, file)


def edge_axes(pairs: Any, labels: Sequence[Hashable], ax: Any, file: Target) -> Axes:
    """Axes with a row for each edge, from row 1 at the top. Too many rows go by rank, unnamed."""
    names, count = figures.node_names(labels), len(pairs)
    rows = [f"{names[i]} – {names[j]}" for i, j in pairs] if count <= NAMED_ROWS else []
    width = 5 + 0.06 * max(map(len, rows), default=0)
    ax = figures.one_axes(ax, width, 1.3 + _INCHES_PER_ROW * len(rows) if rows else 4.5, file)
    if not count:
        figures.say(ax, "no edges")
    elif rows:
        ax.set_yticks(range(1, count + 1), rows, fontsize=figures.font_size(ax, count))
    else:
        ax.set_ylabel(f"the {count} pairs, by rank")
    ax.set_ylim(count + 0.7 + count / 100, 0.3 - count / 100)
    return ax


def _intervals(view: View, ax: Any, file: Target) -> Axes:
    results, alpha = view.record, view.alpha
    order = np.argsort(-results.weights, kind="stable")
    ax = edge_axes(results.pairs[order], results.labels, ax, file)
    rows = np.arange(1, len(order) + 1)
    ends = view.edges[["ci_lower", "ci_upper"]].to_numpy()[order]
    ax.hlines(rows, ends[:, 0], ends[:, 1], color=BLUE, lw=1.4 if len(rows) <= NAMED_ROWS else 0.5)
    ax.plot(results.weights[order], rows, "o", color=INK, ms=3.5 if len(rows) <= NAMED_ROWS else 1)
    if len(rows):
        ax.axvline(0, color=GREY, lw=0.8, zorder=0)
        caption = figures.literal(f"weight, with its {100 * (1 - alpha):g}% interval")
        if not np.isfinite(ends).any():
            caption = "weight (this fit has no valid standard errors)"
        elif results.selection == "selected" and (
            results.probabilities is None
            or (results.approximate and results.estimator != "logarithm")
        ):
            caption += "\n(given the edges, which were selected on the same data)"
        ax.set_xlabel(caption)
        ax.locator_params(axis="x", nbins=6)
    return figures.finish(ax, file)


def _heat_map(weights: FloatArray, part: Part, quantity: str, ax: Any, file: Target) -> Axes:
    names = figures.node_names(part.labels)
    size, longest = len(names), max(map(len, names))
    side = float(np.clip(2.8 + 0.1 * size, 4, 8)) + 0.06 * longest
    ax = figures.one_axes(ax, side + 0.9, side, file)
    if part.title:
        ax.set_title(part.title, fontsize=9)
    largest, signed = np.abs(weights).max() or 1.0, (weights < 0).any()
    colours = ["white", "#4A9BD0", "#023858"]
    colours = ["#7F2704", "#EE8A3C", *colours] if signed else colours
    image = ax.imshow(
        weights,
        cmap=LinearSegmentedColormap.from_list("weights", colours, 255),
        vmin=-largest if signed else 0,
        vmax=largest,
        interpolation="nearest",
    )
    # Both ends of the scale are dark in greyscale, so negative cells also carry a sign.
    rows, columns = np.nonzero(weights < 0)
    strong = weights[rows, columns] < -0.55 * largest
    ax.hlines(rows, columns - 0.28, columns + 0.28, np.where(strong, "white", INK).tolist(), lw=1)
    ticks = range(0, size, -(-size // NAMED_ROWS))
    shown, font = [names[k] for k in ticks], figures.font_size(ax, len(ticks))
    ax.set_xticks(ticks, shown, fontsize=font, rotation=90 if longest > 2 or size > 25 else 0)
    ax.set_yticks(ticks, shown, fontsize=font)
    ax.spines[:].set_visible(True)
    caption = f"{quantity} (− marks a negative one)" if signed else quantity
    ax.figure.colorbar(image, ax=ax, shrink=0.7, label=caption)
    return figures.finish(ax, file)


def _link(results: Record, ax: Any, file: Target) -> Axes:
    ax = figures.one_axes(ax, 5.5, 4, file)
    points, observed = results.eigenvalues.T
    if not results.weights.any() or not len(points):
        figures.say(
            ax, "no edges, so no spectrum" if len(points) else "too many nodes for a spectrum"
        )
        return figures.finish(ax, file)
    if results.link is not None:
        grid = np.linspace(points.min(), points.max(), 200)
        ax.plot(grid, results.link(grid), color=BLUE, label=f"fit, power {results.link.power:.2f}")
    ax.plot(points, observed, "o", color=INK, mfc="white", ms=5, label="observed")
    if observed.min() > 0 and observed.max() > 30 * observed.min():
        ax.set_yscale("log")
    ax.set(xlabel="eigenvalue of the estimated W", ylabel="f")
    ax.legend(frameon=False, fontsize=8)
    return figures.finish(ax, file)
