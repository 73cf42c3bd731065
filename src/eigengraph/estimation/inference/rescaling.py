"""Taking estimated weights and their covariance to the normalisation that is reported."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.factored import Covariances, FactoredCovariance
from eigengraph.account.steps import Account, Step
from eigengraph.graphs.normalization import LinearNormalization, Normalization
from eigengraph.graphs.supports import multiplicity

#: Below this, weights are rounding, as are the self-loops of standardised columns without edges.
_ROUNDING = 1e-6
#: The delta method fails for a unit that is within this many standard errors of zero.
_LEAST_UNIT = 3.0


@dataclass(frozen=True)
class TookUnitAsKnown(Step):
    """The standard errors leave out the noise of the number that the weights were divided by."""

    def describe(self) -> str:
        return (
            "The edges are too few or too weak to be their own unit, so their standard errors are "
            "those of the link's scale, divided by the same number as the weights."
        )

    def note(self) -> str:
        return self.describe()


@dataclass(frozen=True)
class Rescaled:
    """Weights divided by `unit`, with their covariance by the delta method.

    `unstable` says that the unit is within three standard errors of zero, where that method fails.
    `fixed` says that the normalisation alone decides a single weight.
    """

    name: str
    unit: float
    weights: FloatArray
    covariance: Any
    unstable: bool = False
    fixed: bool = False
    account: Account = ()


def normalised(
    pairs: IntArray,
    weights: FloatArray,
    covariance: Covariances,
    reported: BoolArray,
    normalization: Normalization,
) -> Rescaled:
    """Return weights that are on a link's own scale on the scale that is reported."""
    vanish = bool(reported.any() and np.abs(weights).max() < _ROUNDING)
    weights = np.zeros_like(weights) if vanish else weights
    if normalization == "link":
        return Rescaled("f(0) = f'(0) = 1", 1.0, weights, covariance, fixed=vanish)
    scaled = rescale(pairs, weights, covariance, reported, normalization)
    if vanish or not reported.any():
        return replace(scaled, covariance=covariance, unstable=False, fixed=vanish)
    if normalization not in (None, "absolute"):
        return replace(scaled, fixed=reported.sum() == 1)
    # The unit can also be uncertain because the power is. The ratios of the weights are sound then.
    evidence = np.sum(weights[reported] ** 2 / covariance.diagonal()[reported].clip(1e-300))
    if reported.sum() == 1 or (scaled.unstable and evidence < _LEAST_UNIT**2 + reported.sum()):
        scaled = replace(
            scaled, covariance=covariance * scaled.unit**-2, account=(TookUnitAsKnown(),)
        )
    return replace(scaled, unstable=False)


def rescale(
    pairs: IntArray,
    weights: FloatArray,
    covariance: Covariances,
    counted: BoolArray,
    normalization: Normalization,
) -> Rescaled:
    """Normalise on the `counted` pairs, by default so that their absolute weights sum to 1.

    For the unit u = g · w and the scaled weights s = w/u, the delta method takes the covariance C
    to (I − s gᵀ) C (I − s gᵀ)ᵀ/u². That is C less an update of rank two.
    """
    entries_per_pair = np.where(counted, multiplicity(pairs), 0)
    gradient: FloatArray
    if isinstance(normalization, LinearNormalization):
        name, gradient = normalization.name, np.where(counted, normalization.coefficients(pairs), 0)
    elif normalization == "frobenius":
        norm = np.sqrt(entries_per_pair @ weights**2)
        name, gradient = "Frobenius norm = 1", entries_per_pair * weights / (norm or 1.0)
    else:
        name, gradient = "sum(|W|) = 1", entries_per_pair * np.sign(weights)
    unit = float(gradient @ weights)
    if abs(unit) <= 1e-10 * (np.abs(gradient) @ np.abs(weights)):
        return Rescaled(name, 1.0, weights, covariance * np.nan, bool(counted.any()))
    scaled = weights / unit
    covariance_with_unit = covariance @ gradient
    unit_variance = float(gradient @ covariance_with_unit)
    correction = covariance_with_unit - unit_variance / 2 * scaled
    if isinstance(covariance, FactoredCovariance):
        moved = covariance.plus(-scaled, correction).plus(correction, -scaled) * unit**-2
    else:
        moved = np.column_stack([scaled, correction]) @ np.array([correction, scaled])
        np.subtract(covariance, moved, out=moved)
        moved /= unit**2
    return Rescaled(name, unit, scaled, moved, unit**2 < _LEAST_UNIT**2 * unit_variance)
