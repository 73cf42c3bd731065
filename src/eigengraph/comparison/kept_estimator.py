"""A method whose refits all use the estimator that the full data got.

The default chooses between estimators by the misfit, which falls with the number of rows. Left to
itself it would estimate one kind of weights on the full data, and another on a small subsample.
"""

from dataclasses import replace
from functools import partial
from typing import Any

from eigengraph.comparison.estimates import GraphEstimate
from eigengraph.comparison.methods import Method, resolve
from eigengraph.estimation.likelihood.estimator import Likelihood
from eigengraph.estimation.links import as_family
from eigengraph.estimation.logarithm.estimator import Logarithm
from eigengraph.estimation.settings import as_settings
from eigengraph.graphs.priors import Priors, as_priors
from eigengraph.graphs.supports import allowed_mask, to_matrix
from eigengraph.observations.base import Observations
from eigengraph.results.results import Results

#: The options of `reconstruct` that limit the graph, with their defaults.
_LIMITS: dict[str, Any] = {
    "required": None,
    "nonnegative": False,
    "max_degree": None,
    "min_relevance": None,
    "fdr": None,
}
#: With any of these options a refit goes the whole way through `reconstruct`.
_NEED_RESULTS = ("support", "split", "normalization")


def keeping_estimator(method: Method, full: Results | None) -> Method:
    """Return the method for the refits, given its results on the full data.

    A peer, a function and the paper's procedures are returned as they are.
    """
    if method.options is None or full is None:
        return method
    options = dict(method.options)
    name = options.pop("method")
    if name not in ("auto", "likelihood", "logarithm"):
        return method
    if "factors" in options:
        options["factors"] = full.loadings.shape[1]
    if estimator := _quick_estimator(full, options):
        return Method(method.name, partial(_graph_alone, estimator, _priors(full, options)))

    if (
        full.estimator == "likelihood"
        and full.approximate
        and options.get("link", "auto") != "auto"
    ):
        name = "logarithm"  # that fits the given link on the logarithm's graph, as the full fit did
    elif full.estimator != "polynomial":  # which the default chooses by the number of nodes alone
        name = full.estimator
    return replace(resolve((name, options)), name=method.name)


def _quick_estimator(full: Results, options: dict[str, Any]) -> Logarithm | Likelihood | None:
    """Return the estimator of the full fit, if it can give a graph without any inference."""
    if any(options.get(name) is not None for name in _NEED_RESULTS):
        return None
    if full.estimator == "logarithm":
        return Logarithm()
    if full.estimator != "likelihood" or full.approximate:
        return None
    return Likelihood(
        settings=as_settings(options.get("tol"), options.get("max_iter")),
        family=as_family(options.get("link", "auto")),
        factors=options.get("factors", 0),
    )


def _priors(full: Results, options: dict[str, Any]) -> Priors:
    allowed = allowed_mask(full.labels, options.get("forbidden"), options.get("self_loops", False))
    limits = {name: options.get(name, default) for name, default in _LIMITS.items()}
    return as_priors(full.labels, allowed, **limits)


def _graph_alone(
    estimator: Logarithm | Likelihood, priors: Priors, observations: Observations, seed: int | None
) -> GraphEstimate:
    """Return the edges and their weights, without the standard errors and tests of results."""
    estimator.check(observations)
    pairs, weights = estimator.graph(observations, priors)
    size = observations.size
    return GraphEstimate(to_matrix(pairs, True, size), to_matrix(pairs, weights, size))
