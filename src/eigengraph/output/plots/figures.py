"""What all plots share: colours, literal text, new figures and image files."""

import io
import math
import warnings
from collections.abc import Hashable, Sequence
from contextlib import nullcontext
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from eigengraph._utils.errors import InputError
from eigengraph._utils.text import printable
from eigengraph._utils.writing import File, as_path, check_writable, write_file
from eigengraph.account.steps import raise_warnings
from eigengraph.output.export import label_texts, latex_text
from eigengraph.output.plots import fonts

# From the palette of Okabe and Ito.
BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
PINK = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
YELLOW = "#F0E442"
INK, GREY = "#222222", "#808080"

#: A plot with a row for each node or edge names at most so many.
NAMED_ROWS = 60

_LONGEST_LABEL = 30
_DOTS_PER_INCH = 200


class OffScreen:
    """Passed as `file` for a figure that is neither shown nor written."""


def literal(value: Any) -> str:
    """Return text that matplotlib shows as it is written, not as mathematics."""
    if mpl.rcParams["text.usetex"]:
        return latex_text(value)
    text = printable(value)
    return text.replace("$", r"\$") if mpl.rcParams["text.parse_math"] else text


def node_names(labels: Sequence[Hashable]) -> list[str]:
    """Return the nodes' names. Long ones lose their middle, unless two would then look alike."""
    texts, half = label_texts(labels), _LONGEST_LABEL // 2
    short = [t if len(t) <= _LONGEST_LABEL else f"{t[:half]}…{t[1 - half :]}" for t in texts]
    return [literal(text) for text in (short if len(set(short)) == len(short) else texts)]


def new_figure(width: float, height: float, file: File | OffScreen | None) -> Figure:
    """Return a figure that pyplot shows; or, if it goes to a file, one that needs no screen."""
    if file is None:
        import matplotlib.pyplot as plt

        return plt.figure(figsize=(width, height), layout="constrained")
    figure = Figure((width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def one_axes(ax: Any, width: float, height: float, file: File | OffScreen | None) -> Axes:
    """Return the user's axes, or new ones of this size in inches."""
    if ax is None:
        ax = new_figure(width, height, file).add_subplot()
        ax.spines[["top", "right"]].set_visible(False)
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    return ax


def several_axes(ax: Any, count: int, width: float, height: float, file: File | None) -> list[Axes]:
    """Return the user's axes, or a grid of `count` new panels, each of this size."""
    if ax is None:
        columns = count if count <= 3 else min(math.ceil(math.sqrt(count)), 4)
        rows = math.ceil(count / columns)
        figure = new_figure(columns * width, rows * height + 0.5, file)
        return [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    axes = list(ax) if isinstance(ax, list | tuple) else list(getattr(ax, "flat", [ax]))
    if len(axes) < count or not all(isinstance(each, Axes) for each in axes):
        raise InputError(f"This plot has {count} panels: ax must hold a matplotlib Axes for each.")
    return axes[:count]


def figure_of(ax: Axes) -> Figure:
    """Return the whole figure, also from within a subfigure."""
    figure: Any = ax.figure
    return figure.figure


def font_size(ax: Axes, rows: int) -> float:
    """Return the size at which this many lines of text fit down the axes."""
    height = 72 * ax.bbox.height / figure_of(ax).dpi
    return min(max(0.9 * height / rows, 3.0), 8.0)


def shared_legend(
    axes: Sequence[Axes], handles: Sequence[Any], names: Sequence[str], columns: int | None = None
) -> None:
    """Put one legend below all panels if the figure is theirs alone, else below the first.

    By default it has as many columns as fit.
    """
    figure = figure_of(axes[0])
    own = figure.get_constrained_layout() and len(figure.axes) == len(axes)
    if columns is None:
        width = figure.get_figwidth() * (1 if own else axes[0].get_position().width)
        column_width = 0.7 + 0.07 * max(map(len, names))
        columns = max(1, min(len(names), int(width / column_width)))
    style = {"ncols": columns, "frameon": False, "fontsize": 8, "handlelength": 3}
    # Names are set afterwards: matplotlib skips those that start with an underscore.
    blanks = ["-"] * len(names)
    if own:
        legend = figure.legend(handles, blanks, loc="outside lower center", **style)
    else:
        below = (0.5, -0.18 if axes[0].axison else 0)
        legend = axes[0].legend(handles, blanks, loc="upper center", bbox_to_anchor=below, **style)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)


def say(ax: Axes, message: str) -> None:
    """Stand in for a plot that has nothing to show."""
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set(xticks=[], yticks=[])


def image_format(file: File) -> str:
    """Return the image format that a file's name stands for, and check that it can be written."""
    suffix = as_path(file).suffix.lower().removeprefix(".")
    if suffix not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(
            f"Cannot tell the image format of {str(file)!r}: end its name in .png, .pdf or .svg."
        )
    check_writable(file)
    return suffix


def render(figure: Figure, format: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=format, dpi=_DOTS_PER_INCH, bbox_inches="tight")
    return buffer.getvalue()


def finish(ax: Axes, file: File | OffScreen | None) -> Axes:
    """Write the figure if a file was asked for, and warn once of letters that its font lacks."""
    if isinstance(file, OffScreen):
        return ax
    letters = fonts.missing_letters(figure_of(ax))
    viewer_sets_text = str(file).lower().endswith(".svg") and mpl.rcParams["svg.fonttype"] == "none"
    if letters and not viewer_sets_text:
        raise_warnings([fonts.MissingLetters(tuple(letters))])
    # A figure without a file is drawn later, so the silence must outlast this call.
    with nullcontext() if file is None else warnings.catch_warnings():
        if letters:
            fonts.silence_matplotlib(letters)
        if file is not None:
            write_file(file, render(figure_of(ax), image_format(file)))
    return ax
