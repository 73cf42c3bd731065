"""Plots of the differences between groups."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eigengraph._utils.errors import InputError
from eigengraph._utils.options import check_choice
from eigengraph._utils.writing import File
from eigengraph.graphs.supports import to_matrix
from eigengraph.output.plots import figures
from eigengraph.output.plots.estimates import edge_axes
from eigengraph.output.plots.figures import BLUE, GREY, RED
from eigengraph.output.plots.graph import graph, on_one_scale
from eigengraph.output.plots.layout import place_nodes
from eigengraph.output.record import Record


def plot(
    fits: Sequence[Record],
    edges: pd.DataFrame,
    contrasts: pd.DataFrame,
    kind: str,
    alpha: float,
    ax: Any,
    coordinates: Any,
    file: File | None,
    groups: Any,
    titles: Sequence[str] | None,
) -> Axes | Figure:
    """Draw a comparison, given the frames of `Difference.to_frame` and `Difference.contrasts`."""
    check_choice(kind, "kind", ("estimates", "graph", "groups"))
    if titles is not None and kind != "groups":
        raise InputError("titles go with the kind 'groups'.")
    first, count, size = fits[0], len(edges), len(fits[0].labels)
    matrices = [to_matrix(fit.pairs, fit.weights, size) for fit in fits]
    if kind == "groups":
        differing = edges["reject"].to_numpy()
        which = "differs" if differing.any() else "no edge differs"
        axes = on_one_scale(
            dict(zip(_titles(fits, titles), matrices, strict=True)),
            first.labels,
            marked=to_matrix(first.pairs, differing, size),
            mark=f"{which} (adjusted p ≤ {alpha:g})",
            coordinates=coordinates,
            groups=groups,
            ax=ax,
            file=file,
        )
        return figures.figure_of(axes[0])

    several = len(fits) > 2
    if several and count:
        strongest = np.abs(contrasts["tau"].to_numpy()).reshape(-1, count).argmax(axis=0)
        contrasts = contrasts.iloc[strongest * count + np.arange(count)]
    if kind == "estimates":
        return _intervals(first, contrasts, several, alpha, ax, file)
    if coordinates is None:
        coordinates = place_nodes(np.abs(matrices).mean(axis=0), first.labels, None).points
    significant = contrasts["difference"].where(contrasts["reject"], 0).to_numpy()
    return graph(
        to_matrix(first.pairs, significant, size),
        first.labels,
        background=to_matrix(first.pairs, True, size),
        background_name="no significant difference",
        coordinates=coordinates,
        groups=groups,
        quantity="significant difference",
        ax=ax,
        file=file,
    )


def _titles(fits: Sequence[Record], names: Sequence[str] | None) -> list[str]:
    """Return the title of each group's panel, with its number of rows."""
    if names is None:
        names = [f"group {number}" for number in range(1, len(fits) + 1)]
    texts = [names] if isinstance(names, str) else [str(name) for name in names]
    if len(set(texts)) != len(fits) or len(texts) != len(fits):
        raise InputError(f"titles must hold a different name for each of the {len(fits)} groups.")
    return [f"{text} (n = {fit.nobs})" for text, fit in zip(texts, fits, strict=True)]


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
