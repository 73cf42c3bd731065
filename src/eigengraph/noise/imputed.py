"""The noise of a covariance that is averaged over multiple imputations.

References
----------
Rubin (1987), "Multiple imputation for nonresponse in surveys".
"""

import copy
from functools import cached_property

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray, correlations_of
from eigengraph._utils.pairs import triangle
from eigengraph.noise.base import ClusterMeans, MatrixNoise, Noise, WrittenCovarianceNoise
from eigengraph.noise.forms import Forms


class ImputedNoise(Noise):
    """Rubin's rule: the mean noise within m imputations, plus 1 + 1/m times that between them.

    Parameters
    ----------
    noises, operators
        The noise and the K̂ (m, N, N) of each imputation, as if it were complete data.
    nobs
        The n of one imputation.
    """

    def __init__(self, noises: list[Noise], operators: FloatArray, nobs: int) -> None:
        count, self._mean = len(operators), operators.mean(axis=0)
        self._noises = noises
        #: The noise between the imputations is the sum of the squares of these matrices.
        self._spreads = (operators - self._mean) * np.sqrt(nobs * (1 + 1 / count) / (count - 1))
        self.pair_shares = noises[0].pair_shares
        self.dof = self._degrees_of_freedom()

    @property
    def design_effect(self) -> float:
        """That of the first imputation, as all have the same weights and dependence."""
        return self._noises[0].design_effect

    @property
    def cluster_means(self) -> ClusterMeans | None:
        return self._noises[0].cluster_means

    def covariance(self, functionals: FloatArray) -> FloatArray:
        between = np.tensordot(functionals, self._spreads, ((1, 2), (1, 2)))
        within = sum(noise.covariance(functionals) for noise in self._for_dense)
        return within / len(self._for_dense) + between @ between.T

    def variance(self, functionals: FloatArray) -> FloatArray:
        between = np.tensordot(functionals, self._spreads, ((1, 2), (1, 2)))
        within = sum(noise.variance(functionals) for noise in self._for_dense)
        return within / len(self._for_dense) + np.sum(between**2, axis=1)

    def mixed_covariance(self, forms: Forms, mix: FloatArray) -> FloatArray:
        between = mix @ self._between(forms)
        within = sum(noise.mixed_covariance(forms, mix) for noise in self._noises)
        return within / len(self._noises) + between @ between.T

    def form_variances(self, forms: Forms) -> FloatArray:
        within = sum(noise.form_variances(forms) for noise in self._noises)
        return within / len(self._noises) + np.sum(self._between(forms) ** 2, axis=1)

    def total_variance(self, whitener: FloatArray) -> float:
        within = np.mean([noise.total_variance(whitener) for noise in self._noises])
        return float(within + np.sum((whitener @ self._spreads @ whitener.T) ** 2))

    def design_inflation(self, pairs: IntArray) -> FloatArray:
        return self._noises[0].design_inflation(pairs)

    def pair_inflation(self, pairs: IntArray) -> FloatArray:
        """The mean within the imputations, plus the variance between them over the Gaussian one."""
        within = sum(noise.pair_inflation(pairs) for noise in self._noises) / len(self._noises)
        i, j = pairs.T
        gaussian = self._mean[i, i] * self._mean[j, j] + self._mean[i, j] ** 2
        return within + np.sum(self._spreads[:, i, j] ** 2, axis=0) / gaussian

    def written_out(self) -> Noise:
        within = self._for_dense[0]
        if not isinstance(within, MatrixNoise):
            return self  # Gaussian noises hold no rows
        i, j = triangle(len(self._mean))
        between = self._spreads[:, i, j]
        sigma = within.sigma + between.T @ between
        return WrittenCovarianceNoise(sigma, self.dof, self, len(self._mean))

    def _between(self, forms: Forms) -> FloatArray:
        """Return the value of each form at each of `_spreads`, with a row for each form."""
        return np.column_stack([forms.of(spread) for spread in self._spreads])

    @cached_property
    def _for_dense(self) -> list[Noise]:
        """The noises for dense functionals: their mean Σ alone, if each would write out its own."""
        matrices = [noise for noise in self._noises if isinstance(noise, MatrixNoise)]
        if not matrices:
            return self._noises
        # A copy is asked, so that each Σ is let go once it is added.
        total = sum(copy.copy(noise).sigma for noise in matrices)
        return [MatrixNoise(np.asarray(total) / len(matrices))]

    def _degrees_of_freedom(self) -> float:
        """Satterthwaite's rule for the sum of the two parts, averaged over the entries of K̂.

        The noise within is shared out among the entries as it would be for Gaussian rows.
        """
        first, units = self._noises[0], np.diag(self._mean) ** -0.5
        within = 1 + correlations_of(self._mean) ** 2
        within *= first.total_variance(np.diag(units)) / within.sum()
        between = np.sum(self._spreads**2, axis=0) * np.outer(units, units) ** 2
        missing = between / (within + between)  # Rubin's fraction of missing information
        inverse = np.mean(missing**2 / (len(self._spreads) - 1) + (1 - missing) ** 2 / first.dof)
        return float(1 / inverse) if inverse else np.inf
