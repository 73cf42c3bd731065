"""The tests that some quantities, such as weights or strengths, are the same in several groups."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import fdtrc

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph.estimation.hypotheses import two_sided_pvalues
from eigengraph.observations.units import Units

_TINY = np.finfo(float).tiny


@dataclass(frozen=True, eq=False)
class Contrasts:
    """The tests of p quantities in k groups, which make c = k(k − 1)/2 contrasts.

    Attributes
    ----------
    values, value_errors
        Shape (k, p): each group's estimates, and their standard errors.
    differences, errors, pvalues, adjusted
        Shape (c, p): a later group less an earlier one, in the order (1, 2), (1, 3), ..., (2, 3).
    wald, joint, joint_adjusted
        Shape (p,): Wald's statistic for the equality of all groups, and its p-values.
    dof
        The degrees of freedom of the t and F laws behind the p-values.
    """

    values: FloatArray
    value_errors: FloatArray
    differences: FloatArray
    errors: FloatArray
    pvalues: FloatArray
    adjusted: FloatArray
    wald: FloatArray
    joint: FloatArray
    joint_adjusted: FloatArray
    dof: float

    @classmethod
    def of(cls, values: FloatArray, covariance: FloatArray, dof: float) -> "Contrasts":
        """Test `values` (k, p) that have the `covariance` (p, k, k), with no adjustment."""
        count = len(values)
        earlier, later = np.triu_indices(count, 1)
        rows = np.eye(count)[later] - np.eye(count)[earlier]
        differences = rows @ values
        errors = np.sqrt(np.einsum("cg,pgh,ch->cp", rows, covariance, rows).clip(_TINY))
        pvalues = two_sided_pvalues(differences / errors, dof)
        wald, joint = (differences[0] / errors[0]) ** 2, pvalues[0]
        if count > 2:
            basis, gaps = rows[: count - 1], differences[: count - 1].T
            inverse = np.linalg.pinv(basis @ covariance @ basis.T, hermitian=True)
            wald = np.einsum("pg,pgh,ph->p", gaps, inverse, gaps)
            joint = fdtrc(count - 1, dof, wald / (count - 1))
        own_errors = np.sqrt(np.diagonal(covariance, 0, 1, 2).T)
        return cls(
            values, own_errors, differences, errors, pvalues, pvalues, wald, joint, joint, dof
        )

    def corrected(self, adjust: str, floors: FloatArray | None = None) -> "Contrasts":
        """Adjust the p-values over all quantities, but to no less than any `floors` (c, p)."""
        if floors is None:
            floors = np.zeros_like(self.pvalues)
        adjusted = np.maximum(_adjusted(self.pvalues, adjust), floors)
        joint = adjusted[0]
        if len(self.values) > 2:
            joint = np.maximum(_adjusted(self.joint, adjust), floors.min(axis=0))
        return replace(self, adjusted=adjusted, joint_adjusted=joint)

    def significant(self, level: float) -> BoolArray:
        """Return the quantities that any adjusted test rejects at this level."""
        return np.minimum(self.joint_adjusted, self.adjusted.min(axis=0)) <= level

    def take(self, chosen: BoolArray) -> "Contrasts":
        """Return the tests of the chosen quantities, still adjusted for all."""
        arrays = {name: part[..., chosen] for name, part in vars(self).items() if name != "dof"}
        return replace(self, **arrays)

    def placed(self, places: IntArray, count: int) -> "Contrasts":
        """Return the tests at these `places` among `count` quantities, the rest of which are 0."""
        arrays: dict[str, Any] = {}
        for name, part in vars(self).items():
            if name != "dof":
                blank = 0.0 if name in ("values", "differences") else np.nan
                arrays[name] = np.full((*part.shape[:-1], count), blank)
                arrays[name][..., places] = part
        return replace(self, **arrays)


def degrees_of_freedom(groups: Sequence[Units], covariance: FloatArray) -> float:
    """Return Welch's for the two groups that have the fewest, or fewer if they share owners.

    `covariance` (p, k, k) is that of the groups' weights, and the median pair stands for all.
    """
    variances = np.median(np.diagonal(covariance, 0, 1, 2), axis=0)
    first, second = np.triu_indices(len(groups), 1)
    spreads = variances**2 / [group.dof for group in groups]
    welch = (variances[first] + variances[second]) ** 2 / (spreads[first] + spreads[second])
    owners = len(np.unique(np.concatenate([group.owners for group in groups])))
    return float(np.fmin(welch.min(), owners - 1))


def _adjusted(pvalues: FloatArray, adjust: str) -> FloatArray:
    from statsmodels.stats.multitest import multipletests

    flat = pvalues.ravel()
    if len(flat) < 2:
        return pvalues
    if adjust != "holm":
        return multipletests(flat, method=adjust)[1].reshape(pvalues.shape)
    # For Holm's method statsmodels collects the garbage, which takes longer than a comparison.
    order, adjusted = np.argsort(flat), np.empty_like(flat)
    adjusted[order] = np.maximum.accumulate(flat[order] * np.arange(len(flat), 0, -1))
    return np.minimum(adjusted, 1).reshape(pvalues.shape)
