"""How much noisier a covariance is than that of independent Gaussian rows."""

import numpy as np
from scipy.linalg import lapack

from eigengraph._utils.arrays import FloatArray
from eigengraph.moments.hidden import completed, outside
from eigengraph.observations.base import Observations


def shrunk(observations: Observations) -> FloatArray:
    """Return K̂, drawn towards its diagonal as n comes down to N, so that it can be inverted.

    Correlations of latent variables are estimated pair by pair, so even their smallest eigenvalues
    have errors of the order 1/√n, and the matrix is drawn in at least as far as that.
    """
    share = max(min(observations.size / observations.nobs, 1.0) ** 4 / 2, 1e-10)
    if observations.latent:
        share = max(share, observations.nobs**-0.5)
    operator = completed(observations.operator, observations.blind)
    return (1 - share) * operator + share * np.diag(np.diag(operator))


def dispersion(observations: Observations, whitener: FloatArray | None = None) -> float:
    """Return the noise of K̂ over that of independent Gaussian rows, over all directions.

    These are weighted by the `whitener`, or by default by K̂ itself. With few rows the default
    understates heavy tails, since an outlier stretches K̂ towards itself.
    """
    if whitener is None:
        whitener = lapack.dtrtri(np.linalg.cholesky(shrunk(observations)), lower=True)[0]
        if observations.blind is not None:
            whitener = outside(whitener, whitener @ observations.blind)
    white = whitener @ observations.operator @ whitener.T
    gaussian = np.trace(white) ** 2 + np.sum(white**2)
    return float(observations.noise.total_variance(whitener) / gaussian)
