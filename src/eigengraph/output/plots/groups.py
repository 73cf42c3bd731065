"""The colour and the shape of each group of nodes."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from eigengraph._utils.arrays import IntArray
from eigengraph.graphs.groups import node_groups
from eigengraph.output.plots.figures import BLUE, GREEN, INK, ORANGE, PINK, RED, SKY, YELLOW

# The colours of the edges come last. Shapes differ too, so that groups survive in greyscale.
_COLOURS = (ORANGE, SKY, GREEN, YELLOW, PINK, INK, BLUE, RED)
_MARKERS = "osD^v"
_MOST_GROUPS = len(_COLOURS) * len(_MARKERS)


def group_style(number: int) -> tuple[str, str]:
    """Return the colour and the marker of a group. No two of the first 40 share both."""
    if number >= _MOST_GROUPS:
        return "white", "o"
    return _COLOURS[number % len(_COLOURS)], _MARKERS[number % len(_MARKERS)]


def coloured_groups(groups: Any, labels: Sequence[Hashable]) -> dict[Hashable, IntArray]:
    """Return the nodes behind each entry of the legend.

    Where there are more groups than styles, the smallest share one last entry.
    """
    members = {} if groups is None else node_groups(groups, labels)
    smallest = sorted(members, key=lambda name: -len(members[name]))[_MOST_GROUPS:]
    if smallest:
        pooled = np.concatenate([members.pop(name) for name in smallest])
        members[f"other groups ({len(smallest)})"] = pooled
    return members
