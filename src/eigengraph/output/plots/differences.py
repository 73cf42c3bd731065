"""Plots of the differences between groups."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from eigengraph._utils.options import check_choice
from eigengraph._utils.writing import File
from eigengraph.graphs.supports import to_matrix
from eigengraph.output.plots import figures
from eigengraph.output.plots.estimates import edge_axes
from eigengraph.output.plots.figures import BLUE, GREY, RED
from eigengraph.output.plots.graph import graph
from eigengraph.output.plots.layout import place_nodes
from eigengraph.output.record import Record


def plot(
    first: Record,
    frame: pd.DataFrame,
    kind: str,
    alpha: float,
    ax: Any,
    coordinates: Any,
    file: File | None,
    groups: Any,
) -> Axes:
    """Draw, for each edge of `first`, its most significant row of `Difference.contrasts`."""
    check_choice(kind, "kind", ("estimates", "graph"))
    count = len(first.pairs)
    several = len(frame) > count
    if several:
        strongest = np.abs(frame["tau"].to_numpy()).reshape(-1, count).argmax(axis=0)
        frame = frame.iloc[strongest * count + np.arange(count)]
    if kind == "estimates":
        return _intervals(first, frame, several, alpha, ax, file)
    size = len(first.labels)
    if coordinates is None:
        strongest = frame[["first", "second"]].abs().max(axis=1).to_numpy()
        coordinates = place_nodes(
            to_matrix(first.pairs, strongest, size), first.labels, None
        ).points
    significant = to_matrix(first.pairs, (frame["difference"] * frame["reject"]).to_numpy(), size)
    quantity = "significant difference"
    return graph(
        significant,
        first.labels,
        coordinates=coordinates,
        groups=groups,
        quantity=quantity,
        ax=ax,
        file=file,
    )


def _intervals(
    first: Record, frame: pd.DataFrame, several: bool, alpha: float, ax: Any, file: File | None
) -> Axes:
    order = np.argsort(-frame["difference"].to_numpy(), kind="stable")
    ranked = frame.iloc[order].assign(row=np.arange(1, len(order) + 1))
    ax = edge_axes(first.pairs[order], first.labels, ax, file)
    styles = {
        "significant after adjustment": (ranked[ranked["reject"]], RED, RED),
        "not significant": (ranked[~ranked["reject"]], BLUE, "white"),
    }
    for name, (edges, colour, fill) in styles.items():
        if len(edges):
            ax.hlines(edges["row"], edges["ci_lower"], edges["ci_upper"], color=colour, lw=1.2)
            ax.plot(
                edges["difference"], edges["row"], "o", color=colour, mfc=fill, ms=4, label=name
            )
    if len(ranked):
        ax.axvline(0, color=GREY, lw=0.8, zorder=0)
        caption = f"second group less first, with its {100 * (1 - alpha):g}% interval"
        if several:
            caption = caption.replace("second group less first", "most significant contrast")
        if several and len(ranked) == len(ax.get_yticks()):
            names = ranked["second_group"].astype(str) + " − " + ranked["first_group"].astype(str)
            side = ax.secondary_yaxis("right")
            side.set_ticks(ranked["row"], list(names), size=ax.get_yticklabels()[0].get_fontsize())
            side.set_ylabel("groups")
        ax.set_xlabel(figures.literal(caption))
        ax.locator_params(axis="x", nbins=6)
        ax.legend(loc="best", fontsize=8, edgecolor="none")
    return figures.finish(ax, file)
