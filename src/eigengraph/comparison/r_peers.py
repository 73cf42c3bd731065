"""The peers that run in R. `eigengraph_rpy2` documents their options."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from typing import Any

import numpy as np

import eigengraph_rpy2 as bridge
from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph._utils.errors import EigengraphError, InputError
from eigengraph._utils.options import as_flag, as_integer, as_number
from eigengraph.account.steps import raise_warnings
from eigengraph.comparison.estimates import GraphEstimate, rows_for
from eigengraph.comparison.steps import UnstandardisedForRic
from eigengraph.observations.base import Observations
from eigengraph.observations.covariance import Covariance
from eigengraph_rpy2.calls import Answer


class PeerError(EigengraphError):
    """A peer could not run, or stopped. `backend` is the way that reached R, if any did."""

    backend: str | None = None


Peer = Callable[..., GraphEstimate]


def _with_options_of(function: Callable[..., Any]) -> Callable[[Peer], Peer]:
    """Give a peer the options of the bridge's function, with their defaults, besides its own."""

    def decorate(peer: Peer) -> Peer:
        own = inspect.signature(peer).parameters
        named = [p for p in own.values() if p.kind is not p.VAR_KEYWORD]
        offered = inspect.signature(function).parameters.values()
        added = [p for p in offered if p.kind is p.KEYWORD_ONLY and p.name not in own]

        @wraps(peer)
        def with_defaults(observations: Observations, **options: Any) -> GraphEstimate:
            return peer(observations, **{p.name: p.default for p in added} | options)

        with_defaults.__signature__ = inspect.Signature(named + added)  # type: ignore[attr-defined]
        return with_defaults

    return decorate


@_with_options_of(bridge.ggmselect)
def ggmselect(observations: Observations, *, seed: int | None, **options: Any) -> GraphEstimate:
    rows = rows_for("ggmselect", observations)
    options["K"] = as_number(options["K"], "K", 0)
    with _in_r():
        chosen = bridge.ggmselect(rows, seed=_r_seed(seed), **options)
    return _from_answer(chosen, chosen.adjacency)


@_with_options_of(bridge.huge)
def huge(
    observations: Observations, *, seed: int | None, standardize: bool = False, **options: Any
) -> GraphEstimate:
    rows = rows_for("huge", observations)
    if as_flag(standardize, "standardize"):
        rows = (rows - rows.mean(axis=0)) / rows.std(axis=0, ddof=1)
    criterion = options["criterion"]
    by_ric = criterion == "ric" or (criterion is None and options["method"] == "mb")
    if by_ric and np.abs(np.log2(np.mean(rows**2, axis=0))).max() > 1:
        raise_warnings([UnstandardisedForRic()])
    with _in_r():
        chosen = bridge.huge(rows, seed=_r_seed(seed), **options)
    return _from_lasso(chosen)


@_with_options_of(bridge.glasso)
def glasso(observations: Observations, *, seed: int | None, **options: Any) -> GraphEstimate:
    return _on_covariance(bridge.glasso, observations, options)


@_with_options_of(bridge.ebicglasso)
def ebicglasso(observations: Observations, *, seed: int | None, **options: Any) -> GraphEstimate:
    return _on_covariance(bridge.ebicglasso, observations, options)


def ggmselect_criteria(
    observations: Observations, graphs: Sequence[BoolArray], K: float
) -> FloatArray:
    rows, K = rows_for("GGMselect's criterion", observations), as_number(K, "K", 0)
    with _in_r():
        return bridge.score_graphs(rows, graphs, K=K).criterion


@contextmanager
def _in_r() -> Iterator[None]:
    try:
        yield
    except bridge.BridgeError as error:
        failure = PeerError(str(error))
        failure.backend = error.backend
        raise failure from error


def _r_seed(seed: int | None) -> int | None:
    return None if seed is None else as_integer(seed, "seed", 0) % 2**31


def _on_covariance(
    lasso: Callable[..., bridge.LassoGraph], observations: Observations, options: dict[str, Any]
) -> GraphEstimate:
    if not isinstance(observations, Covariance):
        raise InputError(f"{lasso.__name__} needs a covariance; these data are {observations!r}.")
    with _in_r():
        chosen = lasso(observations.operator, observations.nobs, **options)
    return _from_lasso(chosen)


def _from_lasso(chosen: bridge.LassoGraph) -> GraphEstimate:
    weights, ranking = chosen.partial_correlations, chosen.entry_penalties
    return _from_answer(chosen, chosen.adjacency, weights=weights, ranking=ranking)


def _from_answer(answer: Answer, edges: BoolArray, **matrices: Any) -> GraphEstimate:
    return GraphEstimate(
        edges, **matrices, backend=answer.backend, seconds=answer.seconds, version=answer.version
    )
