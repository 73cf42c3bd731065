"""What R asks of a fit later.

A fit in R holds no Python object. It holds the fields of its results instead, from which `restore`
makes them again, so that whatever is rarely wanted is computed only when it is asked for.
"""

import json
from typing import Any

import numpy as np
import pandas as pd
from eigengraph_r_data import as_data
from eigengraph_r_fits import as_test
from eigengraph_r_values import find_nodes

import eigengraph as eg
from eigengraph._utils.factored import FactoredCovariance
from eigengraph.errors import InputError
from eigengraph.migrations.r_objects import first_release_fields
from eigengraph.migrations.results import upgraded
from eigengraph.observations.base import Observations
from eigengraph.output.encoding import decode


def restore(fit: dict[str, Any]) -> Any:
    """Return the Python results of a fit that this or any earlier release gave to R."""
    if fit["state"] is None:
        parts = first_release_fields(fit)
    else:
        parts = {name: decode(part) for name, part in json.loads(fit["state"]).items()}
    edges, probabilities = len(parts["pairs"]), fit["edge_probabilities"]
    if fit["factored"] is not None:
        parts["covariance"] = _factored(fit["factored"], edges)
    elif fit["vcov"] is not None:
        parts["covariance"] = np.asarray(fit["vcov"], float).reshape(edges, edges)
    if probabilities is not None:
        parts["probabilities"] = np.reshape(probabilities, (len(parts["labels"]), -1))
    return eg.Results(**upgraded(parts))


def _factored(parts: dict[str, Any], edges: int) -> FactoredCovariance:
    root, left, right = (np.reshape(parts[name], (-1, edges)) for name in ("root", "left", "right"))
    return FactoredCovariance(root, parts["diagonal"], list(zip(left, right, strict=True)))


def centrality(fit: Any, alpha: float, groups: Any) -> dict[str, Any]:
    table = restore(fit).centrality(alpha, groups=groups)
    return {"table": table.reset_index(), "note": table.attrs.get("note")}


def wald_test(fit: Any, restrictions: Any, value: Any) -> Any:
    return as_test(restore(fit).wald_test(restrictions.to_numpy(float), value))


def score(fit: Any, rows: Any) -> float:
    """Return the score of a table, or the mean score of several imputations."""
    results, rows = restore(fit), as_data(rows)
    if isinstance(rows, Observations):
        raise InputError("score needs rows: a matrix, a data frame or a result of prepare().")
    scores = []
    for table in rows if isinstance(rows, list) else [rows]:
        if isinstance(table, pd.DataFrame):
            table.columns = find_nodes(table.columns, results.labels)
        scores.append(results.score(table))
    return float(np.mean(scores))


def fitted_covariance(fit: Any) -> pd.DataFrame:
    try:
        return restore(fit).fitted_covariance
    except AttributeError as error:
        raise InputError(str(error)) from None


def link(fit: Any, points: Any) -> Any:
    return restore(fit).link(np.atleast_1d(points))


def write(fit: Any, method: str, file: str | None, options: Any) -> str | None:
    """Call `save` or `export`."""
    return getattr(restore(fit), method)(file, **(options or {}))
