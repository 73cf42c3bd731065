"""One interface to our methods, their peers and a user's own function."""

import inspect
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.errors import EigengraphError, InputError
from eigengraph._utils.options import check_choice, listing
from eigengraph.comparison.estimates import GraphEstimate
from eigengraph.comparison.versions import OURS, library_version
from eigengraph.graphs.supports import as_edge_weights
from eigengraph.models.reconstruction import METHODS, reconstruct
from eigengraph.observations.base import Observations
from eigengraph.results.results import Results

#: The module of each peer in this package. It holds a function of the peer's name, with the form
#: `peer(observations, *, seed, option=default, ...) -> GraphEstimate`.
PEERS = {
    "ebicglasso": "r_peers",
    "ggmselect": "r_peers",
    "glasso": "r_peers",
    "huge": "r_peers",
    "logspect": "logspect",
    "sklearn": "sklearn_peer",
    "templates": "templates",
}

_CONSTANTS = {"true": True, "false": False, "none": None}


@dataclass(frozen=True, eq=False)
class Outcome:
    """One run of one method: an estimate, or the error that stopped it."""

    estimate: GraphEstimate | None
    seconds: float
    backend: str | None
    error: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Method:
    """A named way from observations to a graph; see `resolve`."""

    name: str
    #: Called as `select(observations, seed=seed)`. It raises and warns as the method does.
    select: Callable[..., GraphEstimate]
    #: For one of our methods, the options of `reconstruct`, with `method` among them.
    options: Mapping[str, Any] | None = field(default=None, kw_only=True)

    def run(self, observations: Observations, seed: int | None = None) -> Outcome:
        """Time the method, and record its error or warnings instead of raising them."""
        estimate, error = None, None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            start = time.perf_counter()
            try:
                estimate = self.select(observations, seed=seed)
            except Exception as failure:
                error, backend = _describe(failure), getattr(failure, "backend", None)
            seconds = time.perf_counter() - start
        if estimate is not None:
            backend = estimate.backend
            seconds = seconds if estimate.seconds is None else estimate.seconds
        messages = tuple(dict.fromkeys(str(warning.message) for warning in caught))
        return Outcome(estimate, seconds, backend, error, messages)


def resolve(method: Any) -> Method:
    """Return the method that a user means.

    Parameters
    ----------
    method
        A name; a name with options, as `("ggmselect", {"family": "LA", "dmax": 3})` or
        `"ggmselect:family=LA,dmax=3"`; or a function. A function gets the prepared table as a
        DataFrame (the observations themselves if they are no table), and `seed` if it has a
        parameter of that name. It returns a graph in any accepted form, or results.
    """
    if isinstance(method, Method):
        return method
    if callable(method):
        named = method.func if isinstance(method, partial) else method
        name = getattr(named, "__name__", type(named).__name__).strip("<>")
        return Method(name, partial(_call_function, method))
    name, options = _parse(method) if isinstance(method, str) else _unpack(method)
    check_choice(name, "A method", [*METHODS, *PEERS])
    if name in PEERS:
        function = getattr(import_module(f"{__package__}.{PEERS[name]}"), name)
        _check_options(name, options, function)
    else:
        _check_options(name, options, reconstruct)
        function = partial(_reconstruct, method=name)
    settings = ",".join(_setting(key, value) for key, value in options.items())
    select = partial(_call, name, function, options)
    ours = None if name in PEERS else {"method": name, **options}
    return Method(f"{name}:{settings}" if options else name, select, options=ours)


def resolve_all(methods: Any) -> list[Method]:
    """Return methods with distinct names, from one method, a list, or a mapping from names."""
    if isinstance(methods, Mapping):
        resolved = [replace(resolve(m), name=str(name)) for name, m in methods.items()]
    elif isinstance(methods, str) or not isinstance(methods, Iterable) or has_options(methods):
        resolved = [resolve(each) for each in _for_each_k(methods)]
    else:
        resolved = [resolve(each) for method in methods for each in _for_each_k(method)]
    if not resolved:
        raise InputError("Give at least one method.")
    repeated = [name for name, count in Counter(m.name for m in resolved).items() if count > 1]
    if repeated:
        raise InputError(
            f"Several methods are called {listing(repeated)}. Name them: "
            "methods={'first': ..., 'second': ...}."
        )
    return resolved


def has_options(method: Any) -> bool:
    """Tell whether this is a pair of a method's name and its options."""
    return isinstance(method, list | tuple) and len(method) == 2 and isinstance(method[1], Mapping)


def _for_each_k(method: Any) -> list[Any]:
    """Split GGMselect with several values of K into a method for each, as each gives a graph."""
    if has_options(method) and method[0] == "ggmselect" and np.ndim(method[1].get("K")) == 1:
        return [(method[0], {**method[1], "K": k}) for k in method[1]["K"]]
    return [method]


def _unpack(method: Any) -> tuple[str, dict[str, Any]]:
    if not has_options(method):
        raise InputError(
            f"A method is a name, a pair (name, dict of options) or a function, not {method!r}."
        )
    return method[0], dict(method[1])


def _parse(text: str) -> tuple[str, dict[str, Any]]:
    name, _, settings = text.partition(":")
    options = {}
    for setting in filter(None, settings.split(",")):
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(
                f"Cannot read {setting!r} in the method {text!r}. "
                "Write options as in 'ggmselect:family=LA,dmax=3'."
            )
        options[key.strip()] = _value(value.strip())
    return name.strip(), options


def _value(text: str) -> Any:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return _CONSTANTS.get(text.lower(), text)


def _setting(key: str, value: Any) -> str:
    """Return an option as a method's name shows it, which is without its value if that is long.

    The name is for the reader only: a study tells configurations apart by their digests.
    """
    text = f"{value:g}" if isinstance(value, float) else str(value).replace(" ", "")
    return f"{key}={text}" if len(text) <= 24 and "\n" not in text else key


def _check_options(name: str, options: Mapping[str, Any], function: Callable[..., Any]) -> None:
    parameters = inspect.signature(function).parameters.values()
    known = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]
    if function is reconstruct:
        known.remove("method")
    unknown = [key for key in options if key not in known]
    if unknown:
        raise InputError(f"{name} has no option {listing(unknown)}. It takes {', '.join(known)}.")


def _call(
    name: str,
    function: Callable[..., GraphEstimate],
    options: Mapping[str, Any],
    observations: Observations,
    seed: int | None,
) -> GraphEstimate:
    estimate = function(observations, **{"seed": seed, **options})
    return replace(estimate, version=estimate.version or library_version(name) or OURS)


def _reconstruct(observations: Observations, **options: Any) -> GraphEstimate:
    return GraphEstimate.from_results(reconstruct(observations, **options))


def _call_function(
    function: Callable[..., Any], observations: Observations, seed: int | None
) -> GraphEstimate:
    labels = observations.labels
    rows = getattr(observations, "rows", None)
    columns = pd.Index(labels, tupleize_cols=False)
    data = observations if rows is None else pd.DataFrame(rows, columns=columns, copy=True)
    graph = function(data, seed=seed) if _takes_seed(function) else function(data)
    if isinstance(graph, Results) and graph.labels == labels:
        return GraphEstimate.from_results(graph)
    weights = as_edge_weights(graph, labels, "the function's answer")
    unweighted = np.isin(weights, (0, 1)).all()
    return GraphEstimate(weights != 0, None if unweighted else weights)


def _takes_seed(function: Callable[..., Any]) -> bool:
    if isinstance(function, partial) and "seed" in function.keywords:
        return False
    try:
        return "seed" in inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False


def _describe(failure: Exception) -> str:
    ours = isinstance(failure, EigengraphError)
    return str(failure) if ours else f"{type(failure).__name__}: {failure}"
