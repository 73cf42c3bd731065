"""Fits and differences, as the elements of R's lists."""

import inspect
import json
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd
from eigengraph_r_data import MOST_MATRIX_NODES, as_observations, many, on_nodes
from eigengraph_r_values import in_r_words

import eigengraph as eg
from eigengraph._utils.factored import FactoredCovariance
from eigengraph._utils.options import check_choice, listing
from eigengraph.account.steps import values_of
from eigengraph.errors import InputError, SizeLimitError
from eigengraph.estimation.likelihood.steps import ChoseEstimator
from eigengraph.estimation.logarithm.steps import TookLogarithm
from eigengraph.output.encoding import encode

_HEADER = (
    "nobs", "method", "estimator", "process", "cov_type", "normalization", "selection", "contrast",
    "converged", "problem", "preparation",
)  # fmt: skip
_PROCEDURES = {
    "CommutatorModel": ("fit", "efficient", "bagging", "backward", "threshold", "l0"),
    "LikelihoodModel": ("fit", "select"),
}
#: The elements of R's `misfit`, and their fields in the step. Release 0.3 had only the first three.
_MISFIT = {
    "statistic": "ratio",
    "df": "dof",
    "threshold": "threshold",
    "deviations": "deviations",
    "most_deviations": "most_deviations",
}
_UNTESTED = "This fit holds no tests of absent pairs. Fit it again with pair_tests = TRUE."


def reconstruct(data: Any, options: Any, pair_tests: bool) -> dict[str, Any]:
    observations = as_observations(data)
    results = eg.reconstruct(observations, **on_nodes(options, observations.labels))
    return as_fit(results, pair_tests)


def model(
    name: str, data: Any, method: str, options: Any, steps: Any, pair_tests: bool
) -> dict[str, Any]:
    """Run one method of a model. Each option goes to the model if it takes it, else the method."""
    check_choice(method, "method", _PROCEDURES[name])
    observations, maker = as_observations(data), getattr(eg, name)
    options = on_nodes(options, observations.labels)
    of_model, of_method = _option_names(maker), _option_names(getattr(maker, method))
    known = list(dict.fromkeys([*of_model, *of_method]))
    if unknown := [key for key in options if key not in known]:
        raise InputError(f"{method} has no option {listing(unknown)}. It takes {', '.join(known)}.")
    made = maker(observations, **{key: options.pop(key) for key in of_model if key in options})
    found = getattr(made, method)(**options)
    if isinstance(found, eg.Results):
        if steps is not None:
            raise InputError("steps applies to the methods 'backward', 'threshold' and 'l0'.")
        return as_fit(found, pair_tests)
    steps = [] if steps is None else many(steps)
    if outside := [step for step in steps if step not in range(len(found))]:
        raise InputError(f"The path has steps 0 to {len(found) - 1}, not {listing(outside)}.")
    further = {str(step): as_fit(found[step], pair_tests) for step in steps}
    return as_fit(found.selected, pair_tests) | {"path": found.to_frame(), "steps": further or None}


def _option_names(function: Any) -> list[str]:
    return [name for name in inspect.signature(function).parameters if name not in ("self", "data")]


def load(file: str) -> dict[str, Any]:
    return as_fit(eg.load(file), pair_tests=True)


def as_fit(results: Any, pair_tests: bool) -> dict[str, Any]:
    """Return the elements of an R object of class eigengraph."""
    link = results.link
    narrow = len(results.labels) <= MOST_MATRIX_NODES
    covariance = _covariance(results)
    probabilities = None
    if narrow and results.probabilities is not None:
        probabilities = results.edge_probabilities
    # R holds the large fields as matrices, since they would be slow to write as text.
    held = {"covariance": any(part is not None for part in covariance.values())}
    held["probabilities"] = probabilities is not None
    return {
        "edges": results.to_frame(),
        "nodes": results.labels,
        "support": results.pairs + 1,
        **covariance,
        "adjacency": results.adjacency if narrow else None,
        **{name: getattr(results, name) for name in _HEADER},
        "goodness_of_fit": as_test(results.goodness_of_fit),
        "link": link
        and {
            "power": link.power,
            "std_err": link.power_se,
            "scales": link.scales,
            "markov_test": as_test(link.markov_test),
            "terms": np.asarray(link.terms, float),
        },
        "spectrum": results.spectrum,
        "tables": results.tables,
        "pairs": _pair_tests(results) if pair_tests else _UNTESTED,
        "notes": in_r_words(results.summary().extra_txt or "") or None,
        "df_resid": float(results.df_resid),
        "approximate": results.approximate,
        "alerts": results.alerts,
        "criteria": dict(results.criteria),
        "controls": results.controls,
        "edge_probabilities": probabilities,
        "loadings": results.loadings.to_numpy(),
        "misfit": _misfit(results),
        "ridge": _ridge(results),
        "state": _state(results, pair_tests, held),
    }


def _misfit(results: Any) -> dict[str, Any] | None:
    """Return the statistic that chose between the sparse model and the logarithm, if one did."""
    choice = values_of(results.account, ChoseEstimator)
    if choice is None:
        return None
    return {name: choice[field] for name, field in _MISFIT.items() if field in choice}


def _ridge(results: Any) -> float | None:
    logarithm = values_of(results.account, TookLogarithm)
    return None if logarithm is None else logarithm["ridge"]


def _covariance(results: Any) -> dict[str, Any]:
    """Return the covariance of the weights whole, or factored if that is smaller.

    Both are None where a saved file would have the variances alone.
    """
    covariance = results.covariance
    if isinstance(covariance, FactoredCovariance):
        if len(covariance.root) < len(covariance):
            return {"vcov": None, "factored": _factors(covariance)}
        covariance = replace(results, absent=None, explained=None).__getstate__()["covariance"]
    return {"vcov": covariance if covariance.ndim == 2 else None, "factored": None}


def _factors(covariance: FactoredCovariance) -> dict[str, Any]:
    """Return the parts of root rootᵀ + left rightᵀ + diag(diagonal), with a row for each edge."""
    root, factor = covariance.root.astype(float), covariance.factor
    # Each row of this root comes from a row of the data. Its principal axes have the same product,
    # and tell nothing that the covariance does not.
    _, axes = np.linalg.eigh(root @ root.T)
    left, right = np.reshape(covariance.updates, (-1, 2, len(covariance))).transpose(1, 2, 0)
    return {
        "root": root.T @ (axes * np.sqrt(factor)),
        "left": factor * left,
        "right": right,
        "diagonal": factor * covariance.extra,
    }


def _pair_tests(results: Any) -> pd.DataFrame | str:
    try:
        return results.test_pairs().drop(columns=["p_adjusted", "reject"])
    except InputError as error:
        return str(error)


def as_test(test: Any) -> dict[str, Any] | None:
    names = {"null": "null", "statistic": "statistic", "df": "df", "p_value": "pvalue"}
    names |= {"reason": "reason", "df_denom": "df_denom"}
    return test and {key: getattr(test, name) for key, name in names.items()}


def _state(results: Any, pair_tests: bool, held: dict[str, bool]) -> str:
    """Return the fields that R has not `held` itself, in the encoding of a saved file."""
    parts = {field.name: getattr(results, field.name) for field in fields(results)}
    parts["covariance"] = results.variances
    if results.absent is not None:
        try:
            parts["absent"] = results.absent_scores if pair_tests else _UNTESTED
        except SizeLimitError as refusal:
            parts["absent"] = str(refusal)
    return json.dumps({name: encode(part) for name, part in parts.items() if not held.get(name)})
