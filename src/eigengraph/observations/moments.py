"""K̂ and its noise from one sample of rows: complete or not, numeric or ordinal."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph.account.steps import Account
from eigengraph.moments import thin
from eigengraph.moments.incomplete import em_moments
from eigengraph.moments.latent import LatentCorrelations
from eigengraph.moments.scaling import weighted_moments
from eigengraph.noise.base import GaussianNoise, Noise
from eigengraph.noise.incomplete import em_noise
from eigengraph.noise.long_run import Clusters, Dependence
from eigengraph.noise.pairwise import PairwiseNoise
from eigengraph.noise.rows import RowNoise
from eigengraph.observations.checks import check_columns
from eigengraph.observations.ordinal import latent_correlations
from eigengraph.tables.groups import differences
from eigengraph.tables.sample import Sample

#: A column whose spread is below this share of its mean is constant up to rounding.
_CONSTANT = 1e-12


@dataclass(frozen=True, eq=False)
class Moments:
    """The mean and the unscaled K̂ of a sample, and what their noise is worked out from."""

    sample: Sample
    mean: FloatArray
    #: An array, or a `ThinCovariance` for a very wide table.
    covariance: Any
    latent: LatentCorrelations | None = None
    #: What had to be mended in the estimate.
    account: Account = ()

    @classmethod
    def of(cls, sample: Sample) -> "Moments":
        """Estimate the moments of a sample that has no further imputations."""
        if sample.missing == "em":
            rows = differences(sample) if sample.within else sample
            mean, covariance = em_moments(rows.values, rows.weights, sample.labels, sample.blind)
        else:
            values = sample.filled() if sample.incomplete else sample.values
            mean, covariance = _plain_moments(values, sample.weights)
        constant = np.sqrt(covariance.diagonal()) <= _CONSTANT * np.abs(mean)
        check_columns(covariance, constant, sample.labels)
        if sample.ordinal is None:
            return cls(sample, mean, covariance)
        latent, covariance, account = latent_correlations(sample, sample.ordinal)
        return cls(sample, mean, covariance, latent, account)

    @property
    def by_em(self) -> bool:
        return self.sample.missing == "em"

    @property
    def blind(self) -> FloatArray | None:
        return self.sample.blind

    def noise(self, dependence: Dependence, gaussian: bool) -> Noise:
        """Return the noise of `covariance`."""
        values, weights = self.sample.values, self.sample.weights
        moments = self.mean, self.covariance
        if self.latent:
            return PairwiseNoise(self.latent, weights, dependence)
        if self.by_em and self.sample.within:
            return self._noise_of_differences()
        if self.by_em:
            return em_noise(values, weights, *moments, dependence, gaussian, self.blind)
        if gaussian:
            inflation = float(weights @ weights / weights.sum())
            return GaussianNoise(np.asarray(self.covariance), inflation)
        return RowNoise(values, *moments, weights, dependence)

    def _noise_of_differences(self) -> Noise:
        rows = differences(self.sample)
        clusters = Clusters(rows.starts, len(rows.starts) / (len(rows.starts) - 1))
        moments = self.mean, self.covariance
        return em_noise(
            rows.values, rows.weights, *moments, clusters, False, self.blind, nobs=self.sample.nobs
        )


def _plain_moments(values: FloatArray, weights: FloatArray) -> tuple[FloatArray, Any]:
    """Return the weighted mean and covariance, which is left thin for a very wide table."""
    count, size = values.shape
    covariance: Any
    with np.errstate(over="ignore", invalid="ignore"):
        if size < max(count, thin.FEWEST_COLUMNS):
            mean, covariance = weighted_moments(values, weights)
        else:
            shares = weights / weights.sum()
            mean = shares @ values
            covariance = thin.ThinCovariance((values - mean) * np.sqrt(shares)[:, None])
        if not np.isfinite(covariance.diagonal()).all():
            raise InputError("The values are too large to square. Change their units.")
    return mean, covariance
