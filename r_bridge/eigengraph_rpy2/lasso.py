"""The R packages huge, glasso and qgraph."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eigengraph_rpy2.calls import (
    Answer,
    Backend,
    BoolArray,
    FloatArray,
    as_matrix,
    as_positive,
    as_table,
    call,
    check_choice,
)
from eigengraph_rpy2.errors import BridgeError


@dataclass(frozen=True, eq=False, kw_only=True)
class LassoGraph(Answer):
    """The graph chosen on a path of penalties. The matrices are N × N with a zero diagonal.

    Attributes
    ----------
    adjacency
        The graph.
    partial_correlations
        From the penalised precision matrix; None for neighbourhood selection.
    entry_penalties
        For each pair, the largest penalty at which the path has it, or 0.
    penalty
        The chosen penalty.
    """

    adjacency: BoolArray
    partial_correlations: FloatArray | None
    entry_penalties: FloatArray
    penalty: float


def huge(
    table: Any,
    *,
    method: str = "mb",
    criterion: str | None = None,
    gamma: float = 0.5,
    nlambda: int = 10,
    lambda_min_ratio: float = 0.1,
    sym: str = "or",
    seed: int | None = None,
    backend: Backend = "auto",
) -> LassoGraph:
    """Run `huge` and `huge.select`, with their own defaults.

    Their calls of R's `gc()` are skipped. That changes no result, but on a small table `seconds` is
    then a small part of the time that huge takes in R.

    Parameters
    ----------
    method
        "mb" for neighbourhood selection, or "glasso".
    criterion
        "ric" (the default for "mb"), "stars", or "ebic" (for "glasso" only, and its default).
    gamma
        The parameter of the extended BIC.
    nlambda, lambda_min_ratio
        The number of penalties, and the ratio of the least to the largest.
    sym
        Whether neighbourhood selection needs either end of an edge ("or") or both ("and").
    """
    check_choice(method, "method", ("mb", "glasso"))
    criteria = (None, "ric", "stars", "ebic") if method == "glasso" else (None, "ric", "stars")
    check_choice(criterion, f"The criterion for {method!r}", criteria)
    check_choice(sym, "sym", ("or", "and"))
    options = {"method": method, "criterion": criterion, "sym": sym}
    path = _path(gamma, nlambda, lambda_min_ratio)
    return _graph(*call("huge", seed, backend, x=as_table(table), **options, **path))


def glasso(
    covariance: Any,
    nobs: int,
    *,
    rho: float | None = None,
    gamma: float = 0.5,
    nlambda: int = 100,
    lambda_min_ratio: float = 0.01,
    backend: Backend = "auto",
) -> LassoGraph:
    """Run `glasso` on the correlations, with no penalty on the diagonal.

    Without the penalty `rho`, the extended BIC chooses one; the other options are as in `huge`.
    """
    matrix = _as_covariance(covariance)
    options = {
        "nobs": as_positive(nobs, "nobs"),
        "rho": None if rho is None else as_positive(rho, "rho"),
        **_path(gamma, nlambda, lambda_min_ratio),
    }
    return _graph(*call("glasso", None, backend, covariance=matrix, **options))


def ebicglasso(
    covariance: Any,
    nobs: int,
    *,
    gamma: float = 0.5,
    nlambda: int = 100,
    lambda_min_ratio: float = 0.01,
    threshold: bool = False,
    backend: Backend = "auto",
) -> LassoGraph:
    """Run qgraph's `EBICglasso` on the correlations, with its own defaults.

    With `threshold`, qgraph sets the small entries of each precision matrix to zero before it
    chooses among them. The other options are as in `huge`. qgraph refuses a singular matrix.
    """
    matrix = _as_covariance(covariance)
    check_choice(threshold, "threshold", (False, True))
    options = {
        "nobs": as_positive(nobs, "nobs"),
        "threshold": threshold,
        **_path(gamma, nlambda, lambda_min_ratio),
    }
    return _graph(*call("ebicglasso", None, backend, covariance=matrix, **options))


def partial_correlations(precision: FloatArray) -> FloatArray:
    scale = np.sqrt(np.diag(precision))
    return _hollow(-(precision + precision.T) / 2 / np.outer(scale, scale))


def _as_covariance(values: Any) -> FloatArray:
    matrix = as_matrix(values, "The covariance matrix")
    square = matrix.shape[0] == matrix.shape[1]
    if not square or not np.allclose(matrix, matrix.T) or (np.diag(matrix) <= 0).any():
        raise BridgeError("The covariance matrix must be symmetric, with a positive diagonal.")
    return matrix


def _path(gamma: float, nlambda: int, ratio: float) -> dict[str, FloatArray]:
    path = {
        "gamma": as_positive(gamma, "gamma", zero=True),
        "nlambda": as_positive(nlambda, "nlambda"),
        "ratio": as_positive(ratio, "lambda_min_ratio"),
    }
    if any(len(value) > 1 for value in path.values()) or ratio >= 1 or nlambda % 1:
        raise BridgeError(
            "gamma must be one number, nlambda a whole number and lambda_min_ratio below 1."
        )
    return path


def _graph(reply: dict[str, Any], run: dict[str, Any]) -> LassoGraph:
    adjacency = _hollow((reply["adjacency"] != 0) | (reply["adjacency"].T != 0))
    precision = reply.get("precision")
    weights = None if precision is None else np.where(adjacency, partial_correlations(precision), 0)
    return LassoGraph(
        adjacency=adjacency,
        partial_correlations=weights,
        entry_penalties=_hollow(np.maximum(reply["entry"], reply["entry"].T)),
        penalty=float(reply["penalty"][0]),
        **run,
    )


def _hollow(matrix: Any) -> Any:
    np.fill_diagonal(matrix, 0)
    return matrix
