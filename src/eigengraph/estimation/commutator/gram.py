"""The commutator A ↦ [K, A] on a support, without N² × N² matrices."""

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.pairs import wedge
from eigengraph.graphs.supports import multiplicity


def standardize(operator: FloatArray) -> tuple[FloatArray, float]:
    """K without its trace and with unit norm, and the factor that was divided out.

    Neither step changes what commutes with K, and both keep the Gram matrix well conditioned.
    """
    centred = operator - np.trace(operator) / len(operator) * np.eye(len(operator))
    scale = float(np.linalg.norm(centred)) or 1.0
    return centred / scale, scale


def gram(operator: FloatArray, pairs: IntArray) -> FloatArray:
    """The inner products of the [K, B_e]: 2(K²∧I + I∧K²) − 4 K∧K, halved for each self-loop.

    `operator` is K (N, N), and `pairs` (m, 2) give the result the shape (m, m). Here
    (A∧B) has the entry Aᵢₖ Bⱼₗ + Aᵢₗ Bⱼₖ for the pairs (i, j) and (k, l).
    """
    square = operator @ operator
    matrix = -4 * wedge(operator, pairs, pairs)
    for near, far in (pairs.T, pairs.T[::-1]):
        for other_near, other_far in (pairs.T, pairs.T[::-1]):
            e, f = np.nonzero(near[:, None] == other_near)
            matrix[e, f] += 2 * square[far[e], other_far[f]]
    half = multiplicity(pairs) / 2
    return matrix * np.outer(half, half)


def commutators(operator: FloatArray, pairs: IntArray, weights: FloatArray) -> FloatArray:
    """[K, A] for the matrix A of each row of `weights`: (k, m) → (k, N, N)."""
    size = len(operator)
    matrices = np.zeros((len(weights), size, size))
    matrices[:, pairs[:, 0], pairs[:, 1]] = matrices[:, pairs[:, 1], pairs[:, 0]] = weights
    product = (matrices.reshape(-1, size) @ operator).reshape(matrices.shape)
    return product.swapaxes(1, 2) - product


def brackets(antisymmetric: FloatArray, matrix: FloatArray) -> FloatArray:
    """The symmetric [Z, W] for each antisymmetric Z: (k, N, N) → (k, N, N)."""
    product = (antisymmetric.reshape(-1, len(matrix)) @ matrix).reshape(antisymmetric.shape)
    return product + product.swapaxes(1, 2)
