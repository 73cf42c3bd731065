"""How much noisier a covariance is than that of independent Gaussian rows.

Filter the rows by a matrix L, so that their covariance is S = L K̂ Lᵀ. For Gaussian rows, the entry
(i, j) of √n S has the variance Sᵢᵢ Sⱼⱼ + Sᵢⱼ². The variance under the observations' own noise, over
that one, is the pair's inflation. The same ratio for the sum over all entries is the dispersion.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from eigengraph._utils.arrays import FloatArray, IntArray, correlations_of, spectral
from eigengraph._utils.pairs import entries_of_product
from eigengraph.estimation.selection.hidden import completed, outside
from eigengraph.estimation.selection.linearisation import SINGLE_PRECISION_NODES, Linearisation
from eigengraph.noise.base import Forms
from eigengraph.observations.base import Observations

#: The least share by which K̂ is shrunk, and the least ridge of a whitener. They keep rounding
#: from making a nearly singular matrix indefinite.
_LEAST_SHRINKAGE, _LEAST_RIDGE = 1e-10, 1e-8


class Inflation:
    """The inflation of pairs of filtered columns.

    Parameters
    ----------
    make_filter
        Returns the N × N filter L. It is not called for Gaussian noise, whose inflation is known.
    covariance
        N × N: the covariance of the Gaussian rows that serve for comparison.
    float_type
        The precision in which the rows are filtered.
    """

    def __init__(
        self,
        observations: Observations,
        make_filter: Callable[[], FloatArray],
        covariance: FloatArray,
        float_type: type[np.floating],
    ) -> None:
        self._noise, self._make_filter = observations.noise, make_filter
        self._covariance, self._float_type = covariance, float_type

    @classmethod
    def of_whitened(cls, observations: Observations) -> "Inflation":
        """Return the inflation after whitening by K̂ itself.

        It depends on no fitted model, so the penalties that rest on it cannot move during a search.
        """
        matrix = shrunk(observations) if observations.latent else observations.operator
        covariance = completed(matrix, observations.blind)
        large = observations.size >= SINGLE_PRECISION_NODES
        return cls(
            observations,
            lambda: _symmetric_whitener(covariance, observations.nobs, observations.blind),
            covariance,
            np.float32 if large else np.float64,
        )

    @classmethod
    def of_scores(cls, observations: Observations, linear: Linearisation) -> "Inflation":
        """Return the inflation of the leading term of each pair's score, with nothing profiled out.

        That costs one pass over the rows, however many the pairs are.
        """
        return cls(observations, linear.score_filter, observations.operator, linear.float_type)

    def of(self, pairs: IntArray) -> FloatArray:
        """Return the inflation of these (m, 2) pairs."""
        if self._noise.gaussian_factor is not None:
            return np.full(len(pairs), self._noise.gaussian_factor)
        side, product = self._filter_and_product
        variances = np.einsum("ia,ia->i", product, side)
        gaussian = variances[pairs].prod(axis=1) + entries_of_product(product, side, pairs) ** 2
        side = side.astype(self._float_type, copy=False)
        forms = Forms([(pairs, [(side, side)])], np.zeros((0, *side.shape), side.dtype))
        return self._noise.form_variances(forms) / gaussian

    @cached_property
    def _filter_and_product(self) -> tuple[FloatArray, FloatArray]:
        """L, and L times the covariance."""
        side = self._make_filter()
        return side, side @ self._covariance


def dispersion(observations: Observations, whitener: FloatArray | None = None) -> float:
    """Return the inflation over all entries, after filtering by the N × N `whitener`.

    By default K̂ itself whitens the rows. With few rows that understates heavy tails, since an
    outlier stretches K̂ towards itself.
    """
    if whitener is None:
        whitener = lapack.dtrtri(np.linalg.cholesky(shrunk(observations)), lower=True)[0]
        if observations.blind is not None:
            whitener = outside(whitener, whitener @ observations.blind)
    white = whitener @ observations.operator @ whitener.T
    gaussian = np.trace(white) ** 2 + np.sum(white**2)
    return float(observations.noise.total_variance(whitener) / gaussian)


def shrunk(observations: Observations) -> FloatArray:
    """Return K̂, drawn towards its diagonal so that it can be inverted.

    The diagonal's share is (N/n)⁴/2, up to ½, which matters only as n comes down to N. Correlations
    of latent variables are estimated pair by pair, so even their smallest eigenvalues have errors
    of the order 1/√n, and their share is at least that.
    """
    share = max(min(observations.size / observations.nobs, 1.0) ** 4 / 2, _LEAST_SHRINKAGE)
    if observations.latent:
        share = max(share, observations.nobs**-0.5)
    operator = completed(observations.operator, observations.blind)
    return (1 - share) * operator + share * np.diag(np.diag(operator))


def _symmetric_whitener(covariance: FloatArray, nobs: int, blind: FloatArray | None) -> FloatArray:
    """Return the filter that whitens the columns and keeps each as near to itself as it can.

    Its ridge of (N/n)⁴ matters only with few rows. An exact whitener would then give all rows
    nearly the same length, and hide their heavy tails.
    """
    values, vectors = np.linalg.eigh(correlations_of(covariance))
    levels = values.clip(0) + (len(values) / nobs) ** 4 + _LEAST_RIDGE
    whitener = spectral(vectors, levels**-0.5) / np.sqrt(np.diag(covariance))
    return whitener if blind is None else outside(whitener, whitener @ blind)
