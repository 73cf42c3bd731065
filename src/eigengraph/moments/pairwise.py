"""The covariance of incomplete rows, with each correlation from the rows that have both values.

That uses every value and takes any number of columns. It is consistent if the gaps do not depend on
the values (missing completely at random).

References
----------
Little and Rubin (2002), "Statistical analysis with missing data", section 3.4.
"""

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray, correlations_of, spectral
from eigengraph.moments.scaling import ZERO_EIGENVALUE

#: Each row has an influence on every pair, so standard errors cost about n N² for each edge.
MOST_NODES = 500
#: An eigenvalue within so many standard errors of zero could be noise alone.
STANDARD_ERRORS = 2
#: Repaired latent correlations have about this eigenvalue at least, so that they can be inverted.
_LEAST_EIGENVALUE = 1e-3


class PairwiseMoments:
    """Pearson correlations from the rows that have both values, and each column's own variance.

    The correlations are those of R's `cor(use = "pairwise.complete.obs")`.

    Parameters
    ----------
    rows
        n × N, with NaN for a missing value. No column may be constant beside another.
    weights
        A weight for each row, which may be 0.

    Attributes
    ----------
    mean, spread
        The mean and the standard deviation of each column, over all its values.
    standard
        n × N: the z-scores, with 0 for a missing value.
    matrix
        The N × N correlations. As each is estimated alone, the matrix may be indefinite.
    repaired, n_raised
        What `raised_above_noise` makes of that matrix, and how many eigenvalues it raised.
    pair_shares
        N × N: the share of the weight that is on rows with both values.
    """

    def __init__(self, rows: FloatArray, weights: FloatArray) -> None:
        shares = weights / weights.sum()
        self._seen = seen = ~np.isnan(rows) & (shares[:, None] > 0)
        self.pair_shares = shared_weights(seen, shares)
        self.mean, self.spread, self.standard = standardised(rows, seen, shares)

        # Entry (i, j) describes column i on the rows that also have column j.
        weighted = self.standard.T * shares
        self._means = weighted @ seen / self.pair_shares
        squares = (weighted * self.standard.T) @ seen / self.pair_shares
        self._spreads = np.sqrt(squares - self._means**2)
        products = weighted @ self.standard / self.pair_shares - self._means * self._means.T
        correlations = products / (self._spreads * self._spreads.T)
        self.matrix = (correlations + correlations.T) / 2
        np.fill_diagonal(self.matrix, 1)
        self._nobs = 1 / (shares @ shares)  # Kish's effective number of rows
        self.repaired, self.n_raised = raised_above_noise(self.matrix, self.pair_shares, self._nobs)

    def size_of_repair(self) -> float:
        """Return the root mean square change of the correlations, in Gaussian standard errors."""
        errors = np.maximum(1 - self.matrix**2, ZERO_EIGENVALUE)
        errors /= np.sqrt(self._nobs * self.pair_shares)
        changes = ((self.repaired - self.matrix) / errors)[np.triu_indices(len(errors), 1)]
        return float(np.sqrt(np.mean(changes**2)))

    def influence(self, rows: slice) -> FloatArray:
        """Return the influence of b rows on the covariance of `standard`, as `triangle(N)`: (b, q).

        Let a and b be a row's values in the columns i and j, standardised on the rows that have
        both. If it has both, its influence on their correlation r is (ab − r (a² + b²)/2)/p, for
        the pair's share p. Its influence on the logarithm of a variance is vᵢ = (z² − 1)/pᵢ, where
        z is standardised on the whole column. The covariance therefore moves by the first
        influence plus r (vᵢ + vⱼ)/2.
        """
        standard, seen = self.standard[rows], self._seen[rows]
        on_variances = (standard**2 - seen) / np.diag(self.pair_shares)
        parts = []
        for i in range(len(self.matrix)):
            later = slice(i, None)
            a = (standard[:, [i]] - self._means[i, later]) / self._spreads[i, later]
            b = (standard[:, later] - self._means[later, i]) / self._spreads[later, i]
            half = self.matrix[i, later] / 2
            part = (a * b - half * (a**2 + b**2)) / self.pair_shares[i, later]
            part *= seen[:, [i]] & seen[:, later]
            part += half * (on_variances[:, [i]] + on_variances[:, later])
            parts.append(part)
        return np.concatenate(parts, axis=1)


def shared_weights(seen: BoolArray, weights: FloatArray) -> FloatArray:
    """Return the total weight of the rows that have both values: (n, N), (n,) → (N, N)."""
    return (seen.T * weights) @ seen


def standardised(
    rows: FloatArray, seen: BoolArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the mean and standard deviation of what is `seen` of each column, and the z-scores.

    `rows` and `seen` are n × N. The score of a value that is not seen is 0.
    """
    mass = weights @ seen
    mean = weights @ np.where(seen, rows, 0) / mass
    centred = np.where(seen, rows - mean, 0)
    spread = np.sqrt(weights @ centred**2 / mass)
    return mean, spread, centred / spread


def raised_above_noise(
    correlations: FloatArray, pair_shares: FloatArray, nobs: float
) -> tuple[FloatArray, int]:
    """Raise the eigenvalues of pairwise Pearson correlations that their gaps leave in doubt.

    Return the new N × N correlation matrix, and how many eigenvalues were raised. Otherwise an
    eigenvalue near or below zero, which may be noise alone, would decide the whole graph.

    Notes
    -----
    The eigenvalues are those of D R D, where D² holds each column's share p of the `nobs` rows. So
    the change falls on the columns with few values. The gaps add about (1 − r²)² (1/pᵢⱼ − 1)/n to
    the variance of a correlation. Taken as independent, these errors give the eigenvalue with the
    vector u the variance 2 Σ uᵢ² uⱼ² pᵢ pⱼ times that. Each eigenvalue is raised to at least
    `STANDARD_ERRORS` times its standard error, which vanishes with the gaps.
    """
    root = np.sqrt(np.diag(pair_shares))
    weights = np.outer(root, root)
    values, vectors = np.linalg.eigh(correlations * weights)
    added = (1 - correlations**2) ** 2 * np.maximum(1 / pair_shares - 1, 0) / nobs
    variances = 2 * np.einsum("ia,ia->a", vectors**2, (added * weights**2) @ vectors**2)
    least = STANDARD_ERRORS * np.sqrt(variances)
    count = int(np.sum(values < least - ZERO_EIGENVALUE))
    if not count:
        return correlations, 0
    raised = spectral(vectors, np.maximum(values, least))
    return correlations_of((raised + raised.T) / 2), count


def made_definite(correlations: FloatArray) -> tuple[FloatArray, float]:
    """Return positive definite latent correlations, and the lowest eigenvalue of the given ones.

    A negative eigenvalue shows how large the errors are. Raising it just to zero would make some
    partial correlations ±1, so all eigenvalues are raised to at least its size.
    """
    values, vectors = np.linalg.eigh(correlations)
    if values[0] > ZERO_EIGENVALUE:
        return correlations, float(values[0])
    raised = spectral(vectors, np.maximum(values, max(-values[0], _LEAST_EIGENVALUE)))
    spread = np.sqrt(np.diag(raised))
    return (raised + raised.T) / 2 / np.outer(spread, spread), float(values[0])
