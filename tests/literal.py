"""The paper's section 4, formula by formula, with Kronecker products and no code of the package.

De Castro, Espinasse and Rochet, "Reconstructing Undirected Graphs from Eigenspaces".
"""

import numpy as np
from scipy.linalg import null_space


def delta(matrix):
    identity = np.eye(len(matrix))
    return np.kron(identity, matrix) - np.kron(matrix, identity)


def covariance(rows):
    return np.cov(rows.T, ddof=0)


def sigma(rows, cov_type="robust"):
    """The covariance of √n vec(K̂)."""
    count, size = rows.shape
    if cov_type == "gaussian":
        swap = np.eye(size**2).reshape(size, size, -1).transpose(1, 0, 2).reshape(size**2, -1)
        return (np.eye(size**2) + swap) @ np.kron(covariance(rows), covariance(rows))
    centred = rows - rows.mean(axis=0)
    return covariance((centred[:, :, None] * centred[:, None, :]).reshape(count, -1))


def basis(support, size):
    """vec(B_e) in columns."""
    columns = np.zeros((size * size, len(support)))
    for place, (i, j) in enumerate(support):
        columns[[i * size + j, j * size + i], place] = 1
    return columns


def solve(operator, support, vector=None):
    """Ŵ_S, Φ_S and (Δ(K̂) Φ_S)†."""
    size = len(operator)
    span = basis(support, size)
    weights = (np.ones(size**2) if vector is None else vector) @ span
    start, phi = span @ weights / (weights @ weights), span @ null_space(weights[None])
    inverse = np.linalg.pinv(delta(operator) @ phi)
    return (start - phi @ inverse @ delta(operator) @ start).reshape(size, size), phi, inverse


def fit(operator, noise, support, vector=None):
    """Ŵ_S and the asymptotic covariance of its weights, in the order of `support`."""
    estimate, phi, inverse = solve(operator, support, vector)
    # The paper prints the two outer factors the other way round, where their shapes do not fit.
    omega = inverse @ delta(estimate) @ noise @ delta(estimate) @ inverse.T
    places = [i * len(operator) + j for i, j in support]
    return estimate, (phi @ omega @ phi.T)[np.ix_(places, places)]


def contrast(estimate, operator):
    return np.linalg.norm(estimate @ operator - operator @ estimate) / np.linalg.norm(estimate)


def backward(rows, fewest, cov_type="robust"):
    """Algorithm 1: (support, estimate, least |τ|) at each step."""
    size = rows.shape[1]
    operator, noise = covariance(rows), sigma(rows, cov_type)
    support, steps = [(i, j) for i in range(size) for j in range(i + 1, size)], []
    while len(support) >= fewest:
        estimate, variance = fit(operator, noise, support)
        tau = np.abs([estimate[edge] for edge in support]) * np.sqrt(len(rows) / np.diag(variance))
        steps.append((list(support), estimate, tau.min()))
        support.pop(tau.argmin())
    return steps


def bagging(rows, masks, refit=True):
    """Algorithm 2 on the subsamples `masks`: the supports of the 2√M with the least threshold."""
    whole, size, chosen = covariance(rows), rows.shape[1], []
    for mask in masks:
        steps = backward(rows[mask], size)
        bound = contrast(steps[0][1], whole)
        scores = [contrast(solve(whole, s)[0] if refit else w, whole) for s, w, _ in steps]
        chosen.append((bound, steps[np.flatnonzero(np.less_equal(scores, bound))[-1]][0]))
    return [support for _, support in sorted(chosen)[: int(np.ceil(2 * np.sqrt(len(masks))))]]
