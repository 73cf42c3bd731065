"""Plots of the nodes: their centrality, how far to trust it, and their communities' stability."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from eigengraph._utils.arrays import BoolArray
from eigengraph._utils.writing import File
from eigengraph.graphs.supports import to_matrix
from eigengraph.output.plots import figures
from eigengraph.output.plots.figures import BLUE, GREY, INK, NAMED_ROWS, RED
from eigengraph.output.plots.groups import group_style

_PALE = "#D0D0D0"
#: The matrix of differences names up to so many nodes, and writes the values of so many.
_NAMED_CELLS, _FILLED_CELLS = 100, 30


def centrality(table: pd.DataFrame, alpha: float, ax: Any, file: File | None) -> Axes:
    """Plot the frame of `Results.centrality`, with the strongest nodes at the top."""
    ranked = table.sort_values("strength", ascending=False, kind="stable").head(NAMED_ROWS)
    names, rows = figures.node_names(list(ranked.index)), np.arange(len(ranked))
    measures = [("strength", BLUE, "o")]
    if not np.allclose(ranked["strength"], ranked["expected_influence"]):
        measures.append(("expected_influence", RED, "s"))
    if "bridge_strength" in ranked:
        measures.append(("bridge_strength", INK, "D"))
    height = 1.6 + max(0.2, 0.09 * len(measures)) * len(rows)
    ax = figures.one_axes(ax, 5.5 + 0.06 * max(map(len, names)), height, file)
    for number, (measure, colour, marker) in enumerate(measures):
        places = rows + 0.27 * (number - (len(measures) - 1) / 2)
        ax.hlines(places, ranked[f"{measure}_ci_lower"], ranked[f"{measure}_ci_upper"], colour)
        ax.plot(
            ranked[measure], places, marker, color=colour, ms=4, label=measure.replace("_", " ")
        )
    ax.set_yticks(rows, names, fontsize=figures.font_size(ax, len(rows)))
    ax.set_ylim(len(rows) - 0.3, -0.7)
    if ranked["predictability"].notna().all():
        side, shares = ax.secondary_yaxis("right"), ranked["predictability"].map("{:.0%}".format)
        side.set_ticks(rows, list(shares), fontsize=figures.font_size(ax, len(rows)))
        side.set_ylabel("predictability")
    ax.set_xlabel(
        figures.literal(f"sum of a node's weights, with its {100 * (1 - alpha):g}% interval")
    )
    if len(ranked) < len(table):
        ax.set_ylabel(f"the {len(ranked)} strongest of {len(table)} nodes")
    ax.legend(loc="best", fontsize=8, edgecolor="none")
    return figures.finish(ax, file)


def difference_matrix(
    values: pd.Series, rejected: BoolArray, alpha: float, ax: Any, file: File | None
) -> Axes:
    """Draw which nodes differ in these `values`, with the most central at the top left.

    `rejected` has an entry for every two nodes, in the order of `numpy.triu_indices`.
    """
    size, order = len(values), np.argsort(-values.to_numpy(), kind="stable")
    cells = to_matrix(np.column_stack(np.triu_indices(size, 1)), 1.0 + rejected, size)
    names = figures.node_names(list(values.index[order]))
    longest = max(map(len, names))
    side = float(np.clip(2.6 + 0.2 * size, 4, 10)) + 0.06 * longest
    ax = figures.one_axes(ax, side, side + 0.5, file)
    colours = ListedColormap(["white", _PALE, INK])
    ax.imshow(cells[np.ix_(order, order)], cmap=colours, vmin=0, vmax=2, interpolation="nearest")

    ticks = range(0, size, -(-size // _NAMED_CELLS))
    shown, font = [names[k] for k in ticks], figures.font_size(ax, len(ticks))
    ax.set_xticks(ticks, shown, fontsize=font, rotation=90 if longest > 2 or size > 25 else 0)
    ax.set_yticks(ticks, shown, fontsize=font)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    if size <= _NAMED_CELLS:
        for lines in (ax.hlines, ax.vlines):
            lines(np.arange(size - 1) + 0.5, -0.5, size - 0.5, color="white", lw=min(25 / size, 1))
    if size <= _FILLED_CELLS:
        small = figures.font_size(ax, round(2.4 * size))
        for place, value in enumerate(values.iloc[order]):
            ax.text(place, place, _short(value), ha="center", va="center", fontsize=small)
    measure = str(values.name).replace("_", " ")
    ax.set_title(f"nodes by falling {measure}", fontsize=9)
    level = figures.literal(f"differ (Holm's test at {100 * alpha:g}%)")
    figures.shared_legend([ax], [Patch(color=INK), Patch(color=_PALE)], [level, "may be equal"])
    return figures.finish(ax, file)


def _short(value: float) -> str:
    """Return a number in three digits, without a leading zero, so that it fits in a cell."""
    text = f"{value:.3f}".replace("0.", ".") if abs(value) < 1 else f"{value:.3g}"
    return text.replace("-", "−")


def community_stability(
    communities: pd.Series, shares: pd.Series, ax: Any, file: File | None
) -> Axes:
    """Draw how often each node stays with its community, with one community after the other."""
    table = pd.DataFrame({"community": communities, "share": shares}).dropna()
    table = table.sort_values(["community", "share"], ascending=[True, False], kind="stable")
    count, named = len(table), 0 < len(table) <= _NAMED_CELLS
    names = figures.node_names(list(table.index)) if named else []
    height = 1.3 + min(0.18 * count, 10) if named else 6
    ax = figures.one_axes(ax, 5.5 + 0.06 * max(map(len, names), default=0), height, file)
    if not count:
        figures.say(ax, "no edges, so no communities")
        return figures.finish(ax, file)
    table["row"] = np.arange(count)
    ax.hlines(table["row"], 0, table["share"], color=_PALE, lw=0.8 if named else 0.2)
    for number, members in table.groupby("community"):
        colour, marker = group_style(number - 1)
        size = 6 if count <= NAMED_ROWS else 4
        ax.plot(members["share"], members["row"], marker, mfc=colour, mec=INK, mew=0.6, ms=size)
    # Lines part the communities, and the right side gives the numbers of those that have room.
    blocks = table.groupby("community")["row"].agg(["mean", "max", "size"])
    ax.hlines(blocks["max"].iloc[:-1] + 0.5, 0, 1.04, color=GREY, lw=0.5)
    roomy = blocks[blocks["size"] >= count / NAMED_ROWS]
    side = ax.secondary_yaxis("right")
    side.set_ticks(roomy["mean"], list(map(str, roomy.index)), fontsize=8)
    side.set_ylabel("community")
    ax.set_yticks(range(len(names)), names, fontsize=figures.font_size(ax, count))
    ax.set(xlim=(-0.02, 1.04), ylim=(count - 0.3, -0.7))
    ax.set_xlabel("share of subsamples in which the node stays with its community")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return figures.finish(ax, file)


def case_dropping(
    table: pd.DataFrame, coefficients: pd.Series, least: float, ax: Any, file: File | None
) -> Axes:
    """Draw the frame of `CaseDropping.to_frame`. A refit must correlate above `least`."""
    ax = figures.one_axes(ax, 6.4, 5, file)
    styles = ((INK, "D", ":"), (BLUE, "o", "-"), (RED, "s", "--"))
    for (measure, coefficient), (colour, marker, line) in zip(
        coefficients.items(), styles, strict=True
    ):
        rows = table[table["measure"] == measure]
        name = f"{str(measure).replace('_', ' ')}: coefficient {coefficient:.2f}"
        ax.fill_between(
            rows["dropped"], rows["lower"], rows["upper"], color=colour, alpha=0.12, lw=0
        )
        ax.plot(rows["dropped"], rows["lower"], color=colour, ls=line, lw=0.6)
        ax.plot(
            rows["dropped"], rows["mean"], color=colour, marker=marker, ls=line, ms=4, label=name
        )
    ax.axhline(least, color=GREY, lw=0.8, zorder=0)
    ax.set(
        xlim=(0, table["dropped"].max() + 0.03), ylim=(min(table["lower"].min(), 0) - 0.02, 1.02)
    )
    ax.set_xlabel("share of the data that is dropped")
    ax.set_ylabel(figures.literal("correlation with the full fit (mean and middle 90%)"))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    handles, names = ax.get_legend_handles_labels()
    figures.shared_legend([ax], handles, names, columns=1)
    return figures.finish(ax, file)
