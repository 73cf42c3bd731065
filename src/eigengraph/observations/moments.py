"""K̂ and its noise from one sample of rows: complete or not, numeric or ordinal."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph._utils.errors import InputError
from eigengraph.graphs.supports import Labels
from eigengraph.moments import incomplete, thin
from eigengraph.moments.latent import LatentCorrelations, LatentNoise
from eigengraph.moments.scaling import weighted_moments
from eigengraph.noise.base import GaussianNoise, MatrixNoise, Noise
from eigengraph.noise.long_run import Clusters, Dependence, Window
from eigengraph.noise.rows import RowNoise, pooled_noise
from eigengraph.observations import checks
from eigengraph.observations.groups import differences
from eigengraph.observations.ordinal import latent_correlations
from eigengraph.observations.sample import Sample


@dataclass(frozen=True, eq=False)
class Moments:
    """The mean and the unscaled K̂ of a sample, and what their noise is worked out from."""

    sample: Sample
    mean: FloatArray
    #: An array, or a `ThinCovariance` for a very wide table.
    covariance: Any
    latent: LatentCorrelations | None
    by_em: bool
    blind: FloatArray | None
    cautions: list[str]

    @classmethod
    def of(
        cls,
        sample: Sample,
        labels: Labels,
        gaps: bool,
        ordinal: BoolArray | None,
        blind: FloatArray | None,
    ) -> "Moments":
        """Estimate the moments. `gaps` says whether the sample, or its whole, is incomplete."""
        by_em = gaps and ordinal is None
        if by_em:
            rows = differences(sample) if sample.within else sample
            mean, covariance = incomplete.em_moments(rows.values, rows.weights, labels, blind)
        else:
            values = sample.filled() if gaps else sample.values
            with np.errstate(over="ignore", invalid="ignore"):
                mean, covariance = _moments_of(values, sample.weights)
            if not np.isfinite(covariance.diagonal()).all():
                raise InputError("The values are too large to square. Change their units.")
        constant = np.sqrt(covariance.diagonal()) <= 1e-12 * np.abs(mean)
        checks.check_columns(covariance, constant, labels)
        latent, cautions = None, list[str]()
        if ordinal is not None:
            latent, covariance, cautions = latent_correlations(sample, ordinal, labels)
        return cls(sample, mean, covariance, latent, by_em, blind, cautions)

    def noise(self, dependence: Dependence, gaussian: bool) -> Noise:
        """Return the noise of `covariance`."""
        values, weights = self.sample.values, self.sample.weights
        moments = self.mean, self.covariance
        if self.latent:
            return LatentNoise(self.latent, weights, dependence)
        if self.by_em and self.sample.within:
            return self._noise_of_differences()
        if self.by_em:
            return incomplete.em_noise(values, weights, *moments, dependence, gaussian, self.blind)
        if gaussian:
            return GaussianNoise(
                np.asarray(self.covariance), float(weights @ weights / weights.sum())
            )
        if isinstance(dependence, Window) and dependence.stride > 1:
            return pooled_noise(values, *moments, weights, dependence)
        return RowNoise(values, *moments, weights, dependence)

    def _noise_of_differences(self) -> Noise:
        rows = differences(self.sample)
        clusters = Clusters(rows.starts, len(rows.starts) / (len(rows.starts) - 1))
        moments = self.mean, self.covariance
        noise = incomplete.em_noise(
            rows.values, rows.weights, *moments, clusters, False, self.blind
        )
        return MatrixNoise(noise.sigma * (self.sample.nobs / rows.count), noise.dof)


def _moments_of(values: FloatArray, weights: FloatArray) -> tuple[FloatArray, Any]:
    """Return the weighted mean and covariance, which is left thin for a very wide table."""
    count, size = values.shape
    if size < max(count, thin.FEWEST_COLUMNS):
        return weighted_moments(values, weights)
    shares = weights / weights.sum()
    mean = shares @ values
    return mean, thin.ThinCovariance((values - mean) * np.sqrt(shares)[:, None])
