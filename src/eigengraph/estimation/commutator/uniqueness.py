"""Whether a second matrix on a support may commute with K, judged by the efficient fit."""

import numpy as np
from scipy.linalg import eigh, null_space, orth
from scipy.special import chdtrc

from eigengraph._utils.arrays import FloatArray, IntArray, spectral
from eigengraph._utils.pairs import triangle
from eigengraph.estimation.commutator.gram import commutators
from eigengraph.estimation.selection.linearisation import Linearisation
from eigengraph.graphs.normalization import trace_constraint
from eigengraph.graphs.supports import multiplicity, to_matrix
from eigengraph.noise.base import Noise


def second_matrix_pvalue(
    linear: Linearisation, pairs: IntArray, levels: FloatArray, noise: Noise
) -> float:
    """Return the p-value of the hypothesis that a second matrix on `pairs` commutes with K.

    The paper's estimator tests this on K̂, whose N²/2 entries all carry noise. Here K is the
    fitted f(Ŵ), with the values `levels`. It varies only with the weights and these values, so far
    less noise can hide the commutator of the second-best matrix.
    """
    vectors, size = linear.vectors, len(levels)
    a, b = np.triu_indices(size, 1)

    def weighted(commutator: FloatArray) -> FloatArray:
        return commutator[:, a, b] / linear.deviation[a, b]

    trace = trace_constraint(pairs, size)
    basis = null_space(trace) if len(trace) else np.eye(len(pairs))
    design = commutators(spectral(vectors, levels), pairs, basis.T)
    design = weighted(vectors.T @ design @ vectors)
    contrasts, directions = eigh(design @ design.T, (basis.T * multiplicity(pairs)) @ basis)
    second = vectors.T @ to_matrix(pairs, basis @ directions[:, 1], size) @ vectors

    # If that matrix commuted with K, its commutator would be the part of the fit's noise that the
    # other matrices on the support cannot absorb.
    changes, covariance = _noise_of_fit(linear, noise)
    effects = weighted(changes @ second - second @ changes)
    absorbed = orth(design.T @ directions[:, 2:]) if len(contrasts) > 2 else design[:0].T
    effects -= effects @ absorbed @ absorbed.T
    product = covariance @ (effects @ effects.T)
    mean, squared_norm = np.trace(product), np.sum(product * product.T)
    if not mean > 0:
        return 1.0
    # Satterthwaite's χ² has the mean and the variance of the sum of squares.
    statistic = linear.nobs * max(contrasts[1], 0) * mean / squared_norm
    return float(chdtrc(mean**2 / squared_norm, statistic))


def _noise_of_fit(linear: Linearisation, noise: Noise) -> tuple[FloatArray, FloatArray]:
    """Return the ways in which the fitted K can change, and n times their covariance.

    Each way is an N × N matrix in the eigenbasis of Ŵ.
    """
    size = len(linear.vectors)
    a, b = triangle(size)
    rows = orth(np.vstack([linear.design, np.where(a == b, np.eye(size)[:, a], 0)]).T, 1e-10).T
    changes = np.zeros((len(rows), size, size))
    entries = rows * linear.deviation[a, b] * np.where(a == b, np.sqrt(2), 1)
    changes[:, a, b] = changes[:, b, a] = entries
    return changes, noise.covariance(linear.functionals(rows))
