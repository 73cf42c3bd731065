"""A covariance matrix with the moments behind it, and the scale on which it is shown."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph.account.steps import Account, Step
from eigengraph.diagnostics.correlations import Correlations
from eigengraph.moments.scaling import Scale, scale_factors
from eigengraph.noise.base import GaussianNoise, Noise
from eigengraph.noise.imputed import ImputedNoise
from eigengraph.noise.long_run import Dependence
from eigengraph.noise.rescaled import RescaledNoise
from eigengraph.observations.moments import Moments
from eigengraph.tables.refusals import refuse_too_few_rows
from eigengraph.tables.sample import Sample


@dataclass(frozen=True)
class AlreadyStandardised(Step):
    """All variances are 1, so they must have been set to 1, which changes the noise."""

    def phrase(self) -> str:
        return "the variances are all 1, so the data are taken as standardised"

    def describe(self) -> str:
        return "All variances were 1, so the matrix was taken for one of correlations."


@dataclass(frozen=True)
class ScaleOfFit(Step):
    """What `score` must know of K̂'s scale. Saved results hold it, so its fields may only grow.

    The prepared columns were multiplied by the `factors`, which are None if an early release saved
    none. `blind` is that of the observations.
    """

    factors: FloatArray | float | None = 1.0
    blind: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class Estimate:
    """K̂ is D `covariance` D, for the diagonal matrix D of `factors`.

    Each subsample is scaled by its own variances, as a fresh sample would be.
    """

    #: In the units of the rows: an array, or a `ThinCovariance` for a very wide table.
    covariance: Any
    nobs: int
    scale: Scale | None = None
    #: The rows, with weights that average 1. None if only their covariance is known.
    sample: Sample | None = None
    #: The moments of each imputation, or of the one sample.
    moments: tuple[Moments, ...] = ()

    @classmethod
    def of(cls, sample: Sample, scale: Scale | None) -> "Estimate":
        """Estimate K from the sample. That of several imputations is the mean of theirs."""
        refuse_too_few_rows(sample.nobs, sample.account)
        sample = replace(sample, weights=sample.weights * (sample.count / sample.weights.sum()))
        moments = tuple(Moments.of(one) for one in sample.completions())
        covariances = [one.covariance for one in moments]
        covariance = np.mean(covariances, axis=0) if sample.imputed else covariances[0]
        return cls(covariance, sample.nobs, scale, sample, moments)

    @property
    def account(self) -> Account:
        """What had to be mended. Other imputations would say the same with other figures."""
        return max((one.account for one in self.moments), key=len, default=())

    @property
    def mean(self) -> FloatArray:
        """The means of the columns, in the units of the rows."""
        return np.asarray(np.mean([one.mean for one in self.moments], axis=0))

    @cached_property
    def factors(self) -> FloatArray:
        if self.scale is None:
            return np.ones(len(self.covariance))
        return scale_factors(self.covariance, self.scale)

    @cached_property
    def correlations(self) -> Correlations:
        return Correlations(self.covariance)

    def has_unit_variances(self) -> bool:
        """Whether all variances are 1: with either divisor, and to the digits that a file keeps."""
        variances = self.covariance.diagonal()
        return any(np.abs(variances - level).max() < 1e-6 for level in (1, 1 - 1 / self.nobs))

    def noise(self, dependence: Dependence, gaussian: bool) -> Noise:
        """Return the noise of K̂."""
        noises = [one.noise(dependence, gaussian) for one in self.moments]
        noise: Noise
        if not noises:
            noise = GaussianNoise(self.covariance)
        elif len(noises) == 1:
            noise = noises[0]
        else:
            noise = ImputedNoise(noises, np.array([m.covariance for m in self.moments]), self.nobs)
        return RescaledNoise(noise, self.covariance, self.scale) if self.scale else noise
