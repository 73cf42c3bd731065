"""Direct pairs: those whose correlation no other columns explain away.

With few rows for each column, log R is little more than R, so its strong entries include pairs that
only share a neighbour. A regression of each column on its correlates tells these apart. Each
coefficient may have only the sign of its correlation, and that constraint alone makes the
regression sparse, with no penalty to tune.

References
----------
Slawski and Hein (2013), "Non-negative least squares for high-dimensional linear models:
consistency and sparse recovery without regularization", Electronic Journal of Statistics 7.
"""

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls
from scipy.special import stdtr

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.pairs import blocks, pair_codes, pairs_from_codes
from eigengraph._utils.progress import advance
from eigengraph.estimation.hypotheses import discovery_level
from eigengraph.estimation.logarithm.matrix import LogCorrelations

#: Each column proposes this many of its strongest correlates. That is more neighbours than a
#: readable graph has, and it bounds the cost of the regressions.
CORRELATES = 30
#: Correlations must be significant at this false discovery rate. It is also the most that the
#: share of tables of independent columns with any edge can be.
CORRELATION_RATE = 0.1

#: Added to the diagonal of the regressors' correlations, which are singular with very few rows.
_JITTER = 1e-8
#: Correlations are compared to so many decimals, so that rounding breaks no tie.
_DECIMALS = 10
#: The active-set method needs about one step for each regressor. This limit is never in reach.
_MOST_STEPS = 100 * CORRELATES


def direct_pairs(log: LogCorrelations, allowed: BoolArray, count: int) -> IntArray:
    """Return the direct pairs (m, 2) in row order, among the `count` pairs that are `allowed`."""
    proposals, correlations = _strongest_correlates(log, allowed)
    codes, first, places = np.unique(
        pair_codes(proposals, log.size), return_index=True, return_inverse=True
    )
    pairs = pairs_from_codes(codes, log.size)
    significant = _are_correlated(log, pairs, correlations[first], count)
    proposals = proposals[significant[places]]

    kept = np.zeros(len(proposals), dtype=bool)
    nodes, starts = np.unique(proposals[:, 0], return_index=True)
    for node, start, stop in zip(nodes, starts, np.r_[starts, len(kept)][1:], strict=True):
        advance("regressing each column on its correlates")
        matrix = log.correlations_among(np.r_[node, proposals[start:stop, 1]])
        kept[start:stop] = _keeps_a_coefficient(matrix[1:, 1:], matrix[0, 1:])
    codes, ends = np.unique(pair_codes(proposals[kept], log.size), return_counts=True)
    return pairs_from_codes(codes[ends == 2], log.size)


def _strongest_correlates(log: LogCorrelations, allowed: BoolArray) -> tuple[IntArray, FloatArray]:
    """Return each column beside each of its strongest correlates (k, 2), and their correlation.

    Correlates that tie for the last place are all left out, so the order of the columns is no
    matter. Only a block of rows of R is held at a time.
    """
    proposals, values = [], []
    for block in blocks(log.size, log.size):
        advance("scanning the correlations")
        correlations = log.correlation_rows(block)
        sizes = np.abs(correlations).round(_DECIMALS)
        sizes[~allowed[block]] = 0
        sizes[:, block][np.diag_indices(len(sizes))] = 0
        next_best = np.zeros(len(sizes))
        if log.size > CORRELATES:
            next_best = np.partition(sizes, -CORRELATES - 1, axis=1)[:, -CORRELATES - 1]
        nodes, others = np.nonzero(sizes > next_best[:, None])
        proposals.append(np.column_stack([nodes + block.start, others]))
        values.append(correlations[nodes, others])
    return np.concatenate(proposals), np.concatenate(values)


def _are_correlated(
    log: LogCorrelations, pairs: IntArray, correlations: FloatArray, count: int
) -> BoolArray:
    """Return which correlations are significant, in a family of `count` tests.

    Each pair has its own effective number of rows, which heavy tails, weights, gaps and dependence
    between the rows all lower. It is never above n, so a pair that fails with n rows is done with.
    """
    pvalues = _pvalues(correlations, np.full(len(pairs), float(log.nobs)), log.noise.dof)
    hopeful = pvalues <= discovery_level(pvalues, count, CORRELATION_RATE)
    if hopeful.any():
        rows = log.nobs / np.maximum(log.noise.pair_inflation(pairs[hopeful]), 1)
        pvalues[hopeful] = _pvalues(correlations[hopeful], rows, log.noise.dof)
    return pvalues <= discovery_level(pvalues, count, CORRELATION_RATE)


def _pvalues(correlations: FloatArray, rows: FloatArray, most_dof: float) -> FloatArray:
    """Return the p-values of Student's test, t = r √((n − 2)/(1 − r²)), for n effective `rows`.

    The law has n − 2 degrees of freedom, or `most_dof` if the estimate of the noise has fewer.
    """
    dof = np.maximum(rows - 2, np.finfo(float).eps)
    unexplained = np.maximum(1 - correlations**2, np.finfo(float).eps)
    statistics = np.abs(correlations) * np.sqrt(dof / unexplained)
    return 2 * stdtr(np.minimum(dof, most_dof), -statistics)


def _keeps_a_coefficient(among: FloatArray, with_node: FloatArray) -> BoolArray:
    """Return which of k regressors keep a coefficient that has the sign of their correlation.

    `among` (k, k) holds their correlations, and `with_node` (k,) those with the response. Once each
    regressor is turned to correlate positively, this is non-negative least squares: with the
    Cholesky factor C of their correlations, minimise ‖Cᵀb − C⁻¹|r|‖ over b ≥ 0.
    """
    signs = np.sign(with_node)
    gram = among * np.outer(signs, signs) + _JITTER * np.eye(len(signs))
    root = cholesky(gram, lower=True, check_finite=False)
    target = solve_triangular(root, np.abs(with_node), lower=True, check_finite=False)
    # A coefficient that should be exactly 0 can come out at the size of the jitter.
    return nnls(root.T, target, maxiter=_MOST_STEPS)[0] > 100 * _JITTER
