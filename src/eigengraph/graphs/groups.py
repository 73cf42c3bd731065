"""Groups of nodes, as a user gives them."""

from collections.abc import Collection, Hashable, Mapping, Sequence, Set
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing


def node_groups(groups: Any, labels: Sequence[Hashable]) -> dict[Hashable, IntArray]:
    """Return the positions of the nodes in each group.

    `groups` is a mapping or Series from labels to groups, a sequence of groups in the order of the
    nodes, or a mapping from each group to its nodes. A node that is left out, or whose group is
    missing, belongs to none. Groups keep the order of their categories. Whole numbers are
    sorted, and other names keep the order of their appearance.
    """
    assigned = _assignments(groups, labels)
    categorical = isinstance(getattr(groups, "dtype", None), pd.CategoricalDtype)
    members: dict[Hashable, list[int]] = {}
    if categorical:
        members = {category: [] for category in groups.dtype.categories}
    for position, group in assigned.items():
        if not isinstance(group, Hashable):
            raise InputError(f"The group of {labels[position]!r} must be one name, not {group!r}.")
        if not pd.isna(group):
            members.setdefault(group, []).append(position)
    if not categorical and all(isinstance(group, Integral) for group in members):
        members = dict(sorted(members.items()))
    return {group: np.array(nodes, np.intp) for group, nodes in members.items() if nodes}


def _assignments(groups: Any, labels: Sequence[Hashable]) -> dict[int, Any]:
    """Return the group of each node that has one, by the node's position."""
    # Labels are matched as text, since a file or R may have turned numbers into names.
    positions = {str(label): position for position, label in enumerate(labels)}
    if isinstance(groups, pd.Series):
        numbered = list(groups.index) == list(range(len(groups)))
        if numbered and not set(positions) <= set(map(str, groups.index)):
            groups = list(groups)
    if isinstance(groups, Mapping | pd.Series):
        items = list(groups.items())
        if any(_is_list(value) for _, value in items) and not _names_nodes(items, positions):
            return _from_lists(items, positions)
        return _from_labels(items, positions)
    if not _is_list(groups) or isinstance(groups, Set | pd.DataFrame):
        raise InputError(
            "groups must be a dict or Series from labels to groups, a list with a group for each "
            f"node, or a dict from groups to lists of nodes; not {type(groups).__name__}."
        )
    if len(groups) != len(labels):
        raise InputError(f"groups has {len(groups)} entries for {len(labels)} nodes.")
    return dict(enumerate(groups))


def _is_list(value: Any) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str)


def _names_nodes(items: list[tuple[Any, Any]], positions: Mapping[str, int]) -> bool:
    """Tell whether the keys are nodes, and the values names of groups, which may be tuples."""
    return all(str(key) in positions and isinstance(value, Hashable) for key, value in items)


def _from_labels(items: list[tuple[Any, Any]], positions: Mapping[str, int]) -> dict[int, Any]:
    known = [(node, group) for node, group in items if str(node) in positions]
    assigned = _once_each(known, positions)
    # A table of all nodes may hold more than the graph does. Beside a gap, extras suggest a typo.
    if len(assigned) < len(positions):
        _refuse_unknown([node for node, _ in items], positions)
    return assigned


def _from_lists(items: list[tuple[Any, Any]], positions: Mapping[str, int]) -> dict[int, Any]:
    listed = [
        (node, group) for group, nodes in items for node in (nodes if _is_list(nodes) else [nodes])
    ]
    return _from_labels(listed, positions)


def _refuse_unknown(nodes: list[Any], positions: Mapping[str, int]) -> None:
    unknown = [node for node in nodes if str(node) not in positions]
    if unknown:
        raise InputError(
            f"Unknown labels in groups: {listing(unknown)}. The nodes are {listing(positions)}."
        )


def _once_each(listed: list[tuple[Any, Any]], positions: Mapping[str, int]) -> dict[int, Any]:
    assigned: dict[int, Any] = {}
    for node, group in listed:
        if positions[str(node)] in assigned:
            raise InputError(f"groups lists the node {node!r} more than once.")
        assigned[positions[str(node)]] = group
    return assigned
