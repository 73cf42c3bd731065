"""A covariance matrix without what is common to its columns: an unknown level, or factors.

Both take the columns to be otherwise independent, so they serve as starting values only.
"""

import numpy as np
from scipy.linalg import eigh

from eigengraph._utils.arrays import FloatArray

#: The iterations stop once no variance moves by this share, or after so many: a start needs no
#: more, and a variance that still moves by then is on its way to zero.
_TOLERANCE, _MOST_ITERATIONS = 0.01, 20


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
    variances = np.diag(covariance)
    return variances / np.diag(np.linalg.inv(covariance / np.sqrt(np.outer(variances, variances))))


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
