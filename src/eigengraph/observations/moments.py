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
from eigengraph.moments.pairwise import PairwiseMoments
from eigengraph.moments.scaling import weighted_moments
from eigengraph.noise.base import GaussianNoise, Noise
from eigengraph.noise.incomplete import EMNoise
from eigengraph.noise.long_run import Clusters, Dependence
from eigengraph.noise.pairwise import PairwiseNoise
from eigengraph.noise.rows import RowNoise
from eigengraph.observations.checks import check_columns
from eigengraph.observations.ordinal import latent_correlations
from eigengraph.observations.pairwise import pairwise_covariance
from eigengraph.tables.groups import differences
from eigengraph.tables.sample import Sample

#: A column whose spread is below this share of its mean is constant up to rounding.
_CONSTANT = 1e-12
_PAIRWISE_ADVICE = "Or set missing='pairwise', which needs fewer values."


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
    #: For numeric columns whose gaps were treated pair by pair.
    pairwise: PairwiseMoments | None = None

    @classmethod
    def of(cls, sample: Sample) -> "Moments":
        """Estimate the moments of a sample that has no further imputations."""
        rows = _rows_behind(sample)
        if sample.missing == "em":
            advice = _PAIRWISE_ADVICE if sample.blind is None else ""
            mean, covariance = em_moments(
                rows.values, rows.weights, sample.labels, sample.blind, advice
            )
        else:
            values = sample.filled() if sample.incomplete else sample.values
            mean, covariance = _plain_moments(values, sample.weights)
        constant = np.sqrt(covariance.diagonal()) <= _CONSTANT * np.abs(mean)
        check_columns(covariance, constant, sample.labels)
        if sample.ordinal is None and sample.missing == "pairwise":
            fit, covariance, account = pairwise_covariance(rows.values, rows.weights, sample.labels)
            return cls(sample, fit.mean, covariance, account=account, pairwise=fit)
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
        rows, moments = _rows_behind(self.sample), (self.mean, self.covariance)
        values, weights = rows.values, rows.weights
        if rows is not self.sample:
            # The differences of a group depend on each other, and stand for `nobs` observations.
            groups = len(rows.starts)
            dependence = Clusters(
                rows.starts, groups / (groups - 1) * self.sample.nobs / rows.count
            )
        if fit := self.latent or self.pairwise:
            return PairwiseNoise(fit, weights, dependence, self.sample.nobs)
        if self.by_em:
            noise = EMNoise(values, weights, *moments, dependence, self.blind)
            return noise.if_gaussian() if gaussian else noise
        if gaussian:
            inflation = float(weights @ weights / weights.sum())
            return GaussianNoise(np.asarray(self.covariance), inflation)
        return RowNoise(values, *moments, weights, dependence)


def _rows_behind(sample: Sample) -> Sample:
    """Return the rows whose covariance is K: the differences, for incomplete rows within groups."""
    return differences(sample) if sample.within and sample.incomplete else sample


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
