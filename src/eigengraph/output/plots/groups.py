"""The colour and the shape of each group of nodes."""

from eigengraph._utils.errors import InputError
from eigengraph.output.plots.figures import BLUE, GREEN, INK, ORANGE, PINK, RED, SKY, YELLOW

# The colours of the edges come last. Shapes differ too, so that groups survive in greyscale.
_COLOURS = (ORANGE, SKY, GREEN, YELLOW, PINK, INK, BLUE, RED)
_MARKERS = "osD^v"
_MOST_GROUPS = len(_COLOURS) * len(_MARKERS)


def group_style(number: int) -> tuple[str, str]:
    """Return the colour and the marker of a group. No two groups share both."""
    return _COLOURS[number % len(_COLOURS)], _MARKERS[number % len(_MARKERS)]


def check_group_count(count: int) -> None:
    """Raise if a plot has no look of its own for each of so many groups."""
    if count > _MOST_GROUPS:
        raise InputError(f"A plot can tell {_MOST_GROUPS} groups apart, not {count}.")
