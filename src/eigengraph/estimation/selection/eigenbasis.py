"""Computations in the eigenbasis of W, where a link acts on each entry by a kernel."""

import numpy as np

from eigengraph._utils.arrays import FloatArray, spectral

#: The distances from the pole that are tried, about a factor √2 apart.
_MARGINS = np.geomspace(1e-7, 0.9, 48)
#: A smaller gain in deviance is left to scoring, whose steps the grid would only disturb.
_LARGE_GAIN = 10


def z_scores(vectors: FloatArray, logs: FloatArray, power: float, nobs: int) -> FloatArray:
    """Return each entry of W = (Kᵃ − I)/a over its standard error for Gaussian rows.

    `vectors` U (N, N) and `logs` (N,) are the eigendecomposition of log K. The leading term of the
    variance of √n Wᵢⱼ is Σₐ_b Uᵢₐ² Uⱼ_b² κₐ_b², where κₐ_b is the divided difference of the inverse
    link between two eigenvalues of K, times the root of their product.
    """
    values, gap = inverse_link(logs, power), logs[:, None] - logs
    half_powers = np.exp(power * logs / 2)
    kernel = np.outer(half_powers, half_powers)
    change = values[:, None] - values
    np.divide(change, 2 * np.sinh(gap / 2), out=kernel, where=np.abs(gap) > 1e-6)
    # A screen needs few digits, and single precision takes half the time.
    squares = (vectors**2).astype(np.float32)
    variances = squares @ (kernel**2).astype(np.float32) @ squares.T
    return spectral(vectors, values) * np.sqrt(nobs / variances)


def inverse_link(logs: FloatArray, power: float) -> FloatArray:
    """Return the eigenvalues of W at this power, given the logarithms of those of K."""
    return np.expm1(power * logs) / power if power else logs


def best_factor(eigenvalues: FloatArray, variances: FloatArray, nobs: int) -> float:
    """Return a factor on the W of a Markov field that lowers the deviance much, or else 1.

    Newton's method only halves or doubles the distance from the pole at each step. Along this one
    direction the deviance needs no new eigenvectors, so a grid finds the right distance at once.
    `eigenvalues` (N,) are those of W, rising, and `variances` (N,) the scaled K̂'s along them.
    """
    factors = np.r_[1.0, (1 - _MARGINS) / eigenvalues[-1]]
    precisions = 1 - factors[:, None] * eigenvalues
    with np.errstate(all="ignore"):
        levels = precisions @ variances
        deviances = nobs * (len(variances) * np.log(levels) - np.log(precisions).sum(axis=1))
    deviances = np.nan_to_num(deviances, nan=np.inf, posinf=np.inf)
    return (
        float(factors[deviances.argmin()]) if deviances.min() < deviances[0] - _LARGE_GAIN else 1.0
    )
