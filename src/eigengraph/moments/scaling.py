"""The mean and covariance of weighted rows, and the factors that standardise their columns."""

from typing import Literal

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.pairs import blocks

#: A correlation matrix with an eigenvalue below this is singular but for rounding.
ZERO_EIGENVALUE = 1e-10

Scale = Literal["conditional", "marginal"]


def weighted_moments(rows: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the mean and the covariance of n × N rows. The divisor is the sum of the n weights."""
    mean = weights @ rows / weights.sum()
    total = np.zeros((rows.shape[1],) * 2)
    for block in blocks(*rows.shape):
        centred = rows[block] - mean
        if (weights[block] != 1).any():
            centred *= np.sqrt(weights[block])[:, None]
        total += centred.T @ centred
    return mean, total / weights.sum()


def scale_factors(covariance: FloatArray, scale: Scale) -> FloatArray:
    """Return what to multiply each column by for a variance of 1: (N, N) → (N,).

    That is 1/√Kᵢᵢ for the marginal variance, and √(K⁻¹)ᵢᵢ for the variance given the other columns.
    """
    factors = covariance.diagonal() ** -0.5
    if scale == "marginal":
        return factors
    values, vectors = np.linalg.eigh(np.asarray(covariance) * np.outer(factors, factors))
    if values[0] < ZERO_EIGENVALUE:
        raise InputError(
            "Conditional variances are zero: there are no more rows than columns, or a column is a "
            "combination of others. Use scale='marginal'."
        )
    return factors * np.sqrt(vectors**2 @ (1 / values))
