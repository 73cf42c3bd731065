"""Data, graphs and options from R, as the package takes them."""

from collections.abc import Hashable, Sequence
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from eigengraph_r_session import quietly
from eigengraph_r_values import Graph, find_nodes, whole

import eigengraph as eg
from eigengraph.errors import InputError
from eigengraph.estimation.settings import DECOMPOSED_NODES
from eigengraph.files.labels import VALUE_LABELS, VARIABLE_LABELS
from eigengraph.graphs.supports import as_weights
from eigengraph.observations.base import Observations

#: Above this many nodes, R is given no matrix with a row and a column for each.
MOST_MATRIX_NODES = DECOMPOSED_NODES


def describe(recipe: dict[str, Any]) -> dict[str, Any]:
    made = _build(recipe)
    if isinstance(made, Observations):
        operator = None
        if made.size <= MOST_MATRIX_NODES:
            operator = pd.DataFrame(made.operator, made.labels, made.labels)
        own = {"operator": operator, "process": made.process, "cov_type": made.cov_type}
        return {"nodes": made.labels, "nobs": made.nobs, "steps": made.preparation, **own}
    tables = made if isinstance(made, list) else [made]
    first = tables[0]
    if any(table.labels != first.labels or len(table) != len(first) for table in tables):
        raise InputError("Imputations must have the same rows, and the same nodes in one order.")
    return {
        "nodes": first.labels,
        "nobs": len(first),
        "steps": first.steps,
        "values": np.vstack([table.values for table in tables]),
        "transforms": first.transforms,
        "imputations": len(tables) if isinstance(made, list) else None,
    }


def read_table(file: str, options: Any) -> dict[str, Any]:
    frame = eg.read_table(file, **_with_codes(options))
    descriptions, meanings = (frame.attrs.pop(key, {}) for key in (VARIABLE_LABELS, VALUE_LABELS))
    if not all(isinstance(name, str) for name in frame.columns):
        frame.columns = [f"V{k}" for k in range(1, frame.shape[1] + 1)]
    categories = frame.select_dtypes("category")
    return {
        "table": frame,
        "descriptions": descriptions,
        "meanings": {
            name: {"codes": list(labels), "words": list(labels.values())}
            for name, labels in meanings.items()
        },
        "factors": {
            name: {"levels": column.cat.categories.tolist(), "ordered": column.cat.ordered}
            for name, column in categories.items()
        },
    }


def as_data(data: Any) -> Any:
    """Return a table, observations, or a list of imputed tables."""
    if not isinstance(data, dict | list):
        return data
    if _is_recipe(data):
        with quietly():  # R showed these warnings when it made the object
            return _build(data)
    items = list(data.values()) if isinstance(data, dict) else data
    if not items or not all(map(_is_table, items)):
        raise InputError(
            "The data must be a matrix or a data frame, not a list; or else a list of imputations, "
            "each of them a table."
        )
    return [as_data(item) for item in items]


def _is_recipe(data: Any) -> bool:
    return isinstance(data, dict) and isinstance(data.get("maker"), str)


def _is_table(data: Any) -> bool:
    return isinstance(data, pd.DataFrame) or (_is_recipe(data) and data["maker"] == "prepare")


def as_observations(data: Any) -> Any:
    data = as_data(data)
    return data if isinstance(data, Observations) else eg.Covariance(data)


def many(value: Any) -> list[Any]:
    """R has no scalars: a vector of length 1 arrives as one."""
    return [value] if pd.api.types.is_scalar(value) else [whole(item) for item in value]


def on_nodes(options: Any, labels: Sequence[Hashable]) -> dict[str, Any]:
    options = {k: v.on(labels) if isinstance(v, Graph) else v for k, v in (options or {}).items()}
    if not isinstance(options.get("self_loops", False), bool):
        options["self_loops"] = find_nodes(many(options["self_loops"]), labels)
    return options


def as_matrix(
    graph: Any, labels: Sequence[Hashable], pattern_suffices: bool = False
) -> pd.DataFrame:
    """Return the labelled matrix of the weights of a graph."""
    graph = graph.on(labels) if isinstance(graph, Graph) else graph
    weights = as_weights(graph, labels, pattern_suffices=pattern_suffices)
    return pd.DataFrame(weights, labels, labels)


def _build(recipe: dict[str, Any]) -> Any:
    """Call the maker that an R object of class eigengraph_data names."""
    data, options = recipe["data"], _with_codes(recipe["options"])
    several = isinstance(data, list) and recipe["maker"] in ("Autoregression", "MarkovChain")
    data = [as_data(series) for series in data] if several else as_data(data)
    if recipe["maker"] == "prepare" and isinstance(data, list):
        return [eg.prepare(table, **options) for table in data]
    return attrgetter(recipe["maker"])(eg)(data, **options)


def _with_codes(options: Any) -> dict[str, Any]:
    """The options, with `na_values` as the package takes it. The name "" is for all columns."""
    options = dict(options or {})
    if "na_values" in options:
        options["na_values"] = {name or None: codes for name, codes in options["na_values"].items()}
    return options
