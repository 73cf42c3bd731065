"""The covariance matrix that a fit implies, and what is read off it."""

import numpy as np

from eigengraph._utils.arrays import FloatArray, correlations_of, spectral
from eigengraph.graphs.supports import to_matrix
from eigengraph.output.record import Record


def covariance(record: Record) -> FloatArray:
    """Return D f(W) D + LL′."""
    vectors, levels = _spectrum(record)
    matrix = spectral(vectors, levels)
    if record.diagonal is not None:  # the logarithm's scales are the standard deviations
        matrix = correlations_of(matrix)
    if record.link is not None:
        scales = record.link.scales.to_numpy()
        matrix *= np.outer(scales, scales)
    return matrix if record.factors is None else matrix + record.factors @ record.factors.T


def partial_correlations(record: Record) -> FloatArray:
    """Return the correlation of each pair given all other columns and any hidden factors.

    The diagonal is NaN, as is everything if K is not a covariance.
    """
    size = len(record.labels)
    matrix = np.full((size, size), np.nan)
    if record.process == "covariance" and np.isfinite(record.weights).all():
        vectors, levels = _spectrum(record)
        if (levels > 0).all() and np.isfinite(levels).all():
            matrix = -correlations_of(spectral(vectors, 1 / levels))
            np.fill_diagonal(matrix, np.nan)
    return matrix


def _spectrum(record: Record) -> tuple[FloatArray, FloatArray]:
    """Return the eigenvectors of W, controls included, and f at each eigenvalue."""
    pairs = np.concatenate([record.pairs, record.control_pairs])
    weights = np.concatenate([record.weights, record.control_weights])
    matrix = to_matrix(pairs, weights, len(record.labels))
    if record.diagonal is not None:
        np.fill_diagonal(matrix, record.diagonal)
    values, vectors = np.linalg.eigh(matrix)
    observed = record.diagonal is not None and len(record.eigenvalues)
    if record.link is not None and not observed:
        return vectors, record.link(values)
    # A free f is observed at each eigenvalue, and equal eigenvalues share its value. So is the
    # logarithm's, which restores what the many small entries that it leaves out add up to.
    tie = np.r_[0, np.cumsum(np.diff(values) > 1e-7 * np.abs(values).max())]
    return vectors, (np.bincount(tie, record.eigenvalues[:, 1]) / np.bincount(tie))[tie]
