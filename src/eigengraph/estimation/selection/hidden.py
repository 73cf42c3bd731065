"""What is common to the columns of a covariance matrix: an unknown level, or factors.

The columns are taken to be otherwise independent, as whitened ones are, or as a start may assume.
"""

import numpy as np
from scipy.linalg import eigh

from eigengraph._utils.arrays import FloatArray, correlations_of

#: The iterations stop once no variance moves by this share, or after so many: a start needs no
#: more, and a variance that still moves by then is on its way to zero.
_TOLERANCE, _MOST_ITERATIONS = 0.01, 20
#: A level below this share of the whitened trace is only rounding error.
_LEAST_LEVEL = 1e-9


def fit_hidden(
    white: FloatArray, count: int, blind: FloatArray, penalty: FloatArray
) -> tuple[float, FloatArray, tuple[FloatArray, FloatArray, float]]:
    """Fit a multiple of I and `count` factors to a covariance that is unknown along `blind`.

    The deviance of a row also has the trace of `penalty` over that multiple.

    Returns
    -------
    level, residual
        The multiple, or 0 if the factors leave nothing; and the residuals on that scale.
    (directions, variances, log_volume)
        Orthonormal directions for the factors and then for `blind`; the factors' variances over
        the level; and what both kinds add to the log determinant.
    """
    size, values = len(white), np.ones(0)
    directions, lengths = np.linalg.qr(blind)
    if count:
        values, vectors = eigh(
            projected(white, directions), subset_by_index=(size - count, size - 1)
        )
        directions = np.hstack([vectors[:, ::-1], directions])
    rest = projected(white, directions)
    if not np.trace(rest) > _LEAST_LEVEL * np.trace(white):
        return 0.0, rest, (directions, values, 0.0)
    rest += penalty
    level = float(np.trace(rest) / (size - directions.shape[1]))
    log_volume = float(np.log(np.r_[values, np.diag(lengths) ** 2] / level).sum())
    residual = rest / level - np.eye(size) + directions @ directions.T
    return level, residual, (directions, values[::-1] / level, log_volume)


def outside(matrix: FloatArray, directions: FloatArray) -> FloatArray:
    """Return the columns of `matrix` less their parts along these directions."""
    basis = np.linalg.qr(directions)[0]
    return matrix - basis @ (basis.T @ matrix)


def projected(matrix: FloatArray, directions: FloatArray) -> FloatArray:
    """Return P M P for a symmetric M, where P removes these orthonormal directions."""
    half = matrix - directions @ (directions.T @ matrix)
    return half - (half @ directions) @ directions.T


def completed(covariance: FloatArray, blind: FloatArray | None) -> FloatArray:
    """Return the expected covariance of rows that are known only up to the directions `blind`.

    The standardised rows get the variance 1 along those directions. The standard deviations are
    found by EM, since those of log-ratios would blur the steadiest parts with the others' noise.
    """
    if blind is None:
        return covariance
    whole = covariance
    for _ in range(_MOST_ITERATIONS):
        spread = np.sqrt(np.diag(whole))
        units, unknown = np.outer(spread, spread), np.linalg.qr(blind / spread[:, None])[0]
        whole = (projected(covariance / units, unknown) + unknown @ unknown.T) * units
        if np.allclose(np.diag(whole), spread**2, _TOLERANCE, 0):
            break
    return whole


def conditional_variances(covariance: FloatArray) -> FloatArray:
    """Return the variance of each column given all the others."""
    return np.diag(covariance) / np.diag(np.linalg.inv(correlations_of(covariance)))


def without_factors(covariance: FloatArray, count: int) -> FloatArray:
    """Return K − LL′, for the loadings L of a maximum-likelihood factor analysis.

    Given the uniquenesses, L comes from the leading principal components of K over them. The
    result is positive definite if K is, and its diagonal holds the next uniquenesses.
    """
    if not count:
        return covariance
    size, unique = len(covariance), conditional_variances(covariance)
    for _ in range(_MOST_ITERATIONS):
        spread = np.sqrt(unique)
        white = covariance / np.outer(spread, spread)
        values, vectors = eigh(white, subset_by_index=(size - count, size - 1))
        loadings = spread[:, None] * vectors * np.sqrt(np.maximum(values - 1, 0))
        rest = covariance - loadings @ loadings.T
        if np.allclose(np.diag(rest), unique, _TOLERANCE, 0):
            break
        unique = np.diag(rest)
    return rest
