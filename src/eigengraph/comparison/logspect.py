"""rLogSpecT, of Liu, Zhu and So, solved by a primal-dual interior-point method."""

from typing import Any

import numpy as np
from scipy import linalg, sparse

from eigengraph._utils.arrays import FloatArray, IntArray, blas_threads
from eigengraph._utils.errors import EigengraphError, InputError, SizeLimitError
from eigengraph._utils.options import as_number
from eigengraph.account.steps import raise_warnings
from eigengraph.comparison.estimates import GraphEstimate
from eigengraph.comparison.steps import RadiusTooLarge
from eigengraph.comparison.thresholds import strong_edges
from eigengraph.estimation.commutator.gram import gram, standardize
from eigengraph.observations.base import Observations

_MOST_NODES = 100
_MOST_STEPS = 200
_TOLERANCE = 1e-8
_RIDGE = 1e-12
#: Each step aims at this share of the current duality gap, unless the last step was short.
_GAP_SHARE = 0.1
#: A step goes at most this share of the way to where a variable would be 0.
_BOUNDARY_SHARE = 0.99


def logspect(
    observations: Observations,
    *,
    seed: Any = None,
    radius: float = 0.03,
    threshold: float | None = None,
) -> GraphEstimate:
    """Find a sparse non-negative graph without isolated nodes that nearly commutes with K̂.

    Parameters
    ----------
    radius
        The bound δ on the commutator, as a multiple of ‖K̂‖ √(log n / n), where the norm is the sum
        of the absolute eigenvalues. So the graph does not depend on the unit of K̂.
    threshold
        Keep the weights above this share of the largest. By default they are split into a weak and
        a strong cluster.

    Notes
    -----
    The program minimises Σ S_ij − α Σ_i log (S1)_i over symmetric S ≥ 0 with a zero diagonal and
    ‖K̂S − SK̂‖ ≤ δ in the Frobenius norm. Here α = 1, since multiplying α and δ by one factor only
    rescales S.

    References
    ----------
    Liu, Zhu and So, "LogSpecT: Feasible Graph Learning Model from Stationary Signals with Recovery
    Guarantees", arXiv:2305.01379.
    """
    if as_number(radius, "radius") <= 0:
        raise InputError(f"radius must be positive, not {radius!r}.")
    threshold = None if threshold is None else as_number(threshold, "threshold", 0, 1)
    size, nobs, operator = observations.size, observations.nobs, observations.operator
    if size > _MOST_NODES:
        raise SizeLimitError(f"rLogSpecT takes at most {_MOST_NODES} nodes, not {size}.")
    bound = radius * np.linalg.norm(operator, "nuc") * np.sqrt(np.log(nobs) / nobs)
    pairs = np.column_stack(np.triu_indices(size, 1))
    standard, scale = standardize(operator)
    with blas_threads():
        quadratic = gram(standard, pairs) * (scale / bound) ** 2
        weights = _solve(quadratic, _incidence(pairs, size))
    if size > 3 and weights @ quadratic @ weights < 0.99:
        raise_warnings([RadiusTooLarge()])
    return strong_edges(pairs, weights, size, threshold)


def _incidence(pairs: IntArray, size: int) -> Any:
    """Return the sparse matrix that takes the weights of the pairs to the degrees of the nodes."""
    columns = np.repeat(np.arange(len(pairs)), 2)
    return sparse.csr_array((np.ones(pairs.size), (pairs.ravel(), columns)), (size, len(pairs)))


def _solve(quadratic: FloatArray, incidence: Any) -> FloatArray:
    """Minimise 2 Σ s − Σ log(Bs) over s ≥ 0 with sᵀQs ≤ 1, for the incidence matrix B.

    The primal variables are s and the slack of the quadratic constraint, and each has a multiplier.
    Newton's method solves the optimality conditions, while the products of the variables and their
    multipliers are led to 0.
    """
    size, count = incidence.shape
    # The start has equal weights: degrees of 1, or less if the constraint demands it.
    start = min(1 / (size - 1), 0.5 / np.sqrt(max(quadratic.sum(), 1e-300)))
    primal = np.append(np.full(count, start), 0.5)
    multipliers = size / count / primal
    length = 1.0
    for _ in range(_MOST_STEPS):
        weights, slack = primal[:-1], primal[-1]
        degrees = incidence @ weights
        normal = quadratic @ weights
        pull = incidence.T @ (1 / degrees)
        gradient = 2 - pull + multipliers[-1] * normal
        excess = (weights @ normal - 1) / 2 + slack
        gap = primal @ multipliers
        imbalance = np.abs((gradient - multipliers[:-1]) / pull).max()
        if max(gap / size, imbalance, abs(excess)) < _TOLERANCE:
            # An interior point has no exact zeros: they are where the multiplier is the larger.
            return np.where(weights / degrees.mean() > multipliers[:-1] / pull, weights, 0)

        targets = max(_GAP_SHARE, 1 - length) * gap / len(primal) / primal
        stiffness = multipliers / primal
        hessian = multipliers[-1] * quadratic
        hessian += (incidence.T @ (incidence / degrees[:, None] ** 2)).toarray()
        # The ridge keeps the system solvable where the minimum is not unique.
        hessian[np.diag_indices(count)] += stiffness[:-1] + _RIDGE * hessian.diagonal()
        try:
            factor = linalg.cho_factor(hessian, overwrite_a=True, check_finite=False)
        except linalg.LinAlgError:  # the bound is lost in the rounding of the commutator
            break
        free_step = linalg.cho_solve(factor, targets[:-1] - gradient, check_finite=False)
        response = linalg.cho_solve(factor, normal, check_finite=False)
        # The change in the constraint's multiplier makes the step meet the linearised constraint.
        wanted = excess + normal @ free_step + (targets[-1] - multipliers[-1]) / stiffness[-1]
        change = wanted / (normal @ response + 1 / stiffness[-1])
        slack_step = (targets[-1] - multipliers[-1] - change) / stiffness[-1]
        primal_step = np.append(free_step - change * response, slack_step)
        multiplier_step = targets - multipliers - stiffness * primal_step

        shrinkage = max((-primal_step / primal).max(), (-multiplier_step / multipliers).max())
        length = _BOUNDARY_SHARE / max(shrinkage, _BOUNDARY_SHARE)
        primal = primal + length * primal_step
        multipliers = multipliers + length * multiplier_step
    raise EigengraphError(
        "rLogSpecT did not converge. Raise its radius, or put the columns on like scales."
    )
