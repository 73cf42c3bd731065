"""The calls that run methods side by side or many times, and those that need no data."""

import inspect
import warnings
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from eigengraph_r_data import as_data, as_matrix, as_observations, many, on_nodes
from eigengraph_r_fits import as_fit
from eigengraph_r_session import quietly
from eigengraph_r_values import Graph

import eigengraph as eg
from eigengraph._utils.options import check_choice, listing
from eigengraph.comparison.methods import resolve_all
from eigengraph.errors import EigengraphError, InputError
from eigengraph.results.analyses import as_text

_VERDICT = (
    "identifiable", "weights", "dimension", "commutant_dimension", "matrix", "witness",
    "conditions", "reasons", "remedy", "c0", "c0_bounds",
)  # fmt: skip


def identifiability(graph: Graph, nodes: Any, options: Any) -> dict[str, Any]:
    labels = graph.own_nodes() if nodes is None else many(nodes)
    verdict = eg.identifiability(graph.on(labels), nodes=labels, **on_nodes(options, labels))
    return {name: getattr(verdict, name) for name in _VERDICT} | {"explanation": repr(verdict)}


def simulate_graph(kind: str | Graph, options: Any) -> dict[str, Any]:
    if isinstance(kind, str):
        return {"matrix": eg.simulate.graph(kind, **options).to_numpy(), "nodes": None}
    labels = kind.own_nodes()
    given = as_matrix(kind, labels, pattern_suffices=options.get("weights") is not None)
    weights = eg.simulate.graph(given, **options)
    return {"matrix": weights.to_numpy(), "nodes": labels}


def simulate_data(graph: Graph, nobs: int, process: str, options: Any) -> dict[str, Any]:
    check_choice(process, "process", [name for name in eg.simulate.__all__ if name != "graph"])
    simulator, labels = getattr(eg.simulate, process), graph.own_nodes()
    known = list(inspect.signature(simulator).parameters)[2:]
    if unknown := [key for key in options if key not in known]:
        raise InputError(
            f"{process} has no option {listing(unknown)}. It takes {', '.join(known)}."
        )
    drawn = simulator(as_matrix(graph, labels), nobs, **options)
    return {"values": drawn.to_numpy(), "nodes": labels}


def compare(
    data: Any, methods: Any, options: Any, subsamples: int, criterion: Any, n_jobs: int
) -> dict[str, Any]:
    observations = as_observations(data)
    labels = observations.labels
    resolved = _methods(methods, labels)
    comparison = eg.compare(observations, methods=resolved, **on_nodes(options, labels))
    agreement, frequencies = comparison.agreement(), None
    if subsamples:
        frequencies = comparison.frequencies(subsamples=subsamples, n_jobs=n_jobs)
    return {
        "methods": comparison.to_frame(),
        "edges": comparison.edges(),
        "agreement": agreement,
        "graphs": {name: as_matrix(comparison.support(name), labels) for name in agreement},
        "fits": {name: _fit(comparison, name) for name in comparison.methods},
        "frequencies": frequencies,
        "criterion": _criterion(comparison, criterion) if criterion else None,
    }


def stability(data: Any, methods: Any, options: Any) -> dict[str, Any]:
    observations = as_observations(data)
    method = _one_method("stability", methods, observations.labels)
    found = eg.stability(observations, method=method, **options)
    return {
        "method": found.method,
        "subsamples": found.subsamples,
        "edges": found.to_frame(),
        "frequencies": found.frequencies,
        **_shared_parts(found),
        **_community_parts(found),
    }


def case_dropping(data: Any, methods: Any, options: Any) -> dict[str, Any]:
    observations = as_observations(data)
    method = _one_method("case_dropping", methods, observations.labels)
    found = eg.case_dropping(observations, method=method, **options)
    return {
        "method": found.method,
        "estimator": found.estimator,
        "coefficients": found.coefficients.to_dict(),
        "table": found.to_frame(),
        "correlations": found.correlations,
        "summary": found.summary(),
        **_shared_parts(found),
    }


def _one_method(task: str, methods: Any, labels: Sequence[Hashable]) -> Any:
    method, *others = _methods(methods, labels)
    if others:
        raise InputError(f"{task} takes one method; compare() takes several.")
    return method


def _shared_parts(found: Any) -> dict[str, Any]:
    """Return the elements that both analyses of subsamples have."""
    return {
        "failures": found.failures.assign(subsample=found.failures["subsample"] + 1),
        "methods": found.methods_paragraph(),
        "account": as_text(found.analysis_account),
    }


def _community_parts(found: Any) -> dict[str, Any]:
    """Return the stability of the communities, or why the full data give none."""
    try:
        nodes = found.communities.to_frame().assign(stability=found.community_stability)
    except EigengraphError as error:
        return {"community_stability": str(error)}
    counts = found.community_counts.reset_index()
    return {"community_stability": nodes.reset_index(), "community_counts": counts}


def sample_size(graph: Graph, simulator: Any, fitting: Any, options: Any) -> dict[str, Any]:
    labels = graph.own_nodes()
    plan = eg.sample_size(
        as_matrix(graph, labels),
        simulator=simulator and partial(_r_simulator, simulator),
        options=on_nodes(fitting, labels),
        **options,
    )
    return {"nobs": plan.nobs, "power": plan.power, "trials": plan.to_frame(), "text": repr(plan)}


def study(scenarios: dict[str, Any], methods: Any, options: Any) -> dict[str, Any]:
    scenarios = {
        name: partial(_r_scenario, scenario) if callable(scenario) else scenario
        for name, scenario in scenarios.items()
    }
    # Only the study knows the names that end in "-oracle", so it gets them unresolved.
    found = eg.study(scenarios, _for_study(methods), **options)
    return {
        "scores": found.to_frame(),
        "runs": found.runs,
        "failures": found.failures,
        "precision_recall": found.precision_recall(),
        "text": repr(found),
    }


def _methods(entries: Any, labels: Sequence[Hashable]) -> list[Any]:
    resolved = []
    for entry in entries:
        method, name = _method(entry, labels), entry["name"]
        resolved += resolve_all({name: method} if name else method)
    return resolved


def _for_study(entries: Any) -> Any:
    for entry in entries:
        options = entry["options"] or {}
        graphs = any(isinstance(value, Graph) for value in options.values())
        if graphs or not isinstance(options.get("self_loops", False), bool):
            raise InputError("In a study, a method that names nodes must be a function.")
    methods = [_method(entry, ()) for entry in entries]
    if not any(entry["name"] for entry in entries):
        return methods
    names = [entry["name"] or entry["method"] for entry in entries]
    if len(set(names)) < len(names):
        raise InputError("Several methods have the same name. Give each its own.")
    return dict(zip(names, methods, strict=True))


def _method(entry: dict[str, Any], labels: Sequence[Hashable]) -> Any:
    method = entry["method"]
    if callable(method):
        return partial(_r_method, method)
    return (method, on_nodes(entry["options"], labels)) if entry["options"] else method


def _fit(comparison: Any, name: str) -> Any:
    try:
        with quietly():  # the summary's notes repeat these warnings
            return as_fit(comparison.fit(name), pair_tests=True)
    except EigengraphError as error:
        return str(error)


def _criterion(comparison: Any, penalty: Any) -> dict[str, float] | None:
    try:
        options = {} if penalty is True else {"K": penalty}
        return comparison.ggmselect_criterion(**options).to_dict()
    except EigengraphError as error:
        warnings.warn(f"No criterion: {error}", stacklevel=1)
        return None


def _r_method(call: Callable[[Any], Any], table: Any) -> Any:
    if not isinstance(table, pd.DataFrame):
        raise InputError("An R function needs a table of complete, equally weighted rows.")
    labels = table.columns.tolist()
    if labels != list(range(len(labels))):
        return call({"table": table.to_numpy(), "nodes": labels}).on(labels)
    # A built-in scenario numbers its nodes from 0, and R from 1.
    numbers = [label + 1 for label in labels]
    graph = call({"table": table.to_numpy(), "nodes": numbers})
    return as_matrix(graph, numbers, pattern_suffices=True).to_numpy()


def _r_simulator(call: Callable[[Any], Any], graph: pd.DataFrame, nobs: int, seed: int) -> Any:
    data = as_data(call({"graph": graph, "nobs": int(nobs), "seed": int(seed) % (2**31 - 1)}))
    if isinstance(data, pd.DataFrame) and set(map(str, data)) == set(map(str, graph)):
        return data.rename(columns={str(label): label for label in graph})
    return data


def _r_scenario(call: Callable[[Any], Any], rng: np.random.Generator, nobs: Any = None) -> Any:
    drawn = call({"nobs": nobs, "seed": int(rng.integers(2**31 - 1))})
    observations = as_observations(drawn["data"])
    return observations, as_matrix(drawn["truth"], observations.labels, pattern_suffices=True)
