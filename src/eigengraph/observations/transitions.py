"""From an estimate of W back to the one-step transition matrix of a reversible chain."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray, spectral
from eigengraph.graphs.supports import multiplicity, to_matrix


def transition_matrix(
    pairs: IntArray,
    weights: FloatArray,
    covariance: FloatArray,
    stationary: FloatArray,
    controls: BoolArray,
) -> tuple[FloatArray, FloatArray]:
    """Return P and its standard errors, where W ∝ diag(π)^½ P diag(π)^−½ up to a multiple of I.

    The m `weights` stand at the m × 2 `pairs`, and have the m × m `covariance`. Both results are
    N × N, for the N `stationary` probabilities.

    P_ij is proportional to W_ij u_j along each row, for the eigenvector u = √π of W, so the delta
    method needs the covariance of the weights alone. `stationary` only tells which eigenvector u
    is. The diagonal counts if some state is known not to hold; otherwise P is the jump chain. Rows
    that Ŵ does not turn into probabilities, such as that of an isolated state, are NaN.

    The `controls` among the pairs get no transitions. They do count for u, since leaving out a weak
    edge moves it at every state.
    """
    size = len(stationary)
    vector, resolvent = _perron(to_matrix(pairs, weights, size), np.sqrt(stationary))
    matrix = to_matrix(pairs, np.where(controls, 0, weights), size)
    loops = pairs[:, 0] == pairs[:, 1]
    # The diagonal is known only if some state has no loop, which fixes the multiple of I.
    holds = loops.sum() < size and (weights[loops] * weights[~loops].sum() > 0).all()
    if not holds:
        np.fill_diagonal(matrix, 0)

    # N × m: the derivative of u in each weight, by first-order perturbation.
    first, second = pairs.T
    vector_slopes = resolvent[:, first] * vector[second] + resolvent[:, second] * vector[first]
    vector_slopes *= multiplicity(pairs) / 2
    estimates, errors = np.full((2, size, size), np.nan)
    for state in np.flatnonzero(matrix @ vector):
        # The derivatives of W_ij u_j: through u for all weights, and through W for the state's own.
        slopes = matrix[state][:, None] * vector_slopes
        own = np.flatnonzero((pairs == state).any(axis=1) & (holds | ~loops) & ~controls)
        others = pairs[own].sum(axis=1) - state
        slopes[others, own] += vector[others]
        total = matrix[state] @ vector
        estimates[state] = matrix[state] * vector / total + 0.0  # which turns −0 into 0
        # The quotient rule, for the division by the row's total.
        slopes = (slopes - np.outer(estimates[state], slopes.sum(axis=0)))[others] / total
        errors[state] = 0
        variances = np.einsum("je,je->j", slopes @ covariance, slopes)
        errors[state, others] = np.sqrt(np.maximum(variances, 0))
    return estimates, errors


def _perron(matrix: FloatArray, guess: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each component's eigenvector u nearest to `guess`, or 0 if that is not positive.

    With it comes the N × N matrix (λI − W)⁺, which takes dW u to du.
    """
    vector, resolvent = np.zeros(len(matrix)), np.zeros(matrix.shape)
    count, parts = connected_components(matrix != 0)
    for part in range(count):
        nodes = np.flatnonzero(parts == part)
        values, vectors = np.linalg.eigh(matrix[np.ix_(nodes, nodes)])
        overlaps = guess[nodes] @ vectors
        best = np.abs(overlaps).argmax()
        found, gaps = vectors[:, best] * np.sign(overlaps[best]), values[best] - values
        gaps[best] = np.inf
        if (found > 0).all() and gaps.all():
            vector[nodes], resolvent[np.ix_(nodes, nodes)] = found, spectral(vectors, 1 / gaps)
    return vector, resolvent
