"""Sequences of labelled states, and tables of counts, as positions and numbers."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Account, Step
from eigengraph.graphs.nodes import distinct, plain
from eigengraph.graphs.supports import Labels
from eigengraph.observations import series as timing
from eigengraph.observations.subsamples import consecutive_runs
from eigengraph.tables.frames import without_polars
from eigengraph.tables.groups import series_numbers, take_groups


def read_states(states: Any, groups: Any) -> tuple[IntArray, Labels, Account]:
    """Return the n × 2 transitions as positions, the states' labels, and the steps taken."""
    states, groups = take_groups(states, groups)
    several = isinstance(states, list | tuple) and len(states) and _is_sequence(states[0])
    parts = [_sequence(without_polars(part)) for part in (states if several else [states])]
    values = np.concatenate([part.to_numpy(dtype=object) for part in parts])
    try:
        codes, found = pd.factorize(values)
    except TypeError as error:
        raise InputError(f"States must be labels, such as text or numbers: {error}.") from error
    timing.check_size(len(found), "distinct states")
    # Whole numbers turn into floats in R, and beside a missing value.
    seen = [int(x) if isinstance(x, float) and x.is_integer() else x for x in plain(found)]
    levels = plain(getattr(parts[0].dtype, "categories", ()))
    labels = tuple(dict.fromkeys([x for x in levels if x in seen] + distinct(seen)))
    places = np.array([labels.index(state) for state in seen] + [-1])[codes]
    numbers = series_numbers([len(part) for part in parts], groups)
    steps: list[Step] = []
    if numbers.max(initial=0):
        steps.append(timing.SeveralSeries(int(numbers.max()) + 1))
    if (codes < 0).any():
        steps.append(timing.BrokenAtGaps(int(np.sum(codes < 0)), of_states=True))
    return places[consecutive_runs(numbers, codes >= 0, 2)], labels, tuple(steps)


def read_counts(counts: Any) -> tuple[FloatArray, Labels]:
    """Return the counts and the states of a square table.

    Its rows are the states that are left, and are put in the order of its columns.
    """
    if isinstance(counts, pd.DataFrame):
        if counts.index.has_duplicates or counts.columns.has_duplicates:
            raise InputError("The table of counts names a state twice.")
        by_text = {str(label): label for label in counts.columns}
        named = counts.rename(index=lambda label: by_text.get(str(label), label))
        if set(named.index) == set(counts.columns):
            counts = named.loc[counts.columns]
        elif list(counts.index) != list(range(len(counts))):
            odd = sorted(set(named.index) ^ set(counts.columns), key=str)
            raise InputError(
                f"The rows and columns of the counts must name the same states: see {listing(odd)}."
            )
    try:
        values = np.array(counts.toarray() if hasattr(counts, "toarray") else counts, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The table of counts must hold numbers only: {error}.") from error
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise InputError(f"The table of counts must be square, not of shape {values.shape}.")
    timing.check_size(len(values), "states")
    if not np.isfinite(values).all() or (values < 0).any() or (values % 1).any():
        raise InputError(
            "The table must hold counts: whole numbers, none negative or missing. Probabilities do "
            "not tell how many transitions were seen."
        )
    return values, plain(getattr(counts, "columns", range(len(values))))


def _is_sequence(item: Any) -> bool:
    """Tuples are labels, as on a networkx grid."""
    return isinstance(item, Iterable) and not isinstance(item, str | bytes | tuple)


def _sequence(states: Any) -> pd.Series:
    if isinstance(states, str | bytes | set | dict) or not isinstance(states, Iterable):
        raise InputError(f"States must come as a sequence in time, not a {type(states).__name__}.")
    if getattr(states, "ndim", 1) == 2:
        table = pd.DataFrame(states)
        if table.shape[1] != 1:
            raise InputError(
                f"The states must be one column, not {listing(table.columns)}. Give several "
                "sequences as a list or with groups, and counts to MarkovChain.from_counts."
            )
        return table.iloc[:, 0]
    if isinstance(states, pd.Series | pd.Categorical):
        return pd.Series(states)
    return pd.Series(list(states), dtype=object)
