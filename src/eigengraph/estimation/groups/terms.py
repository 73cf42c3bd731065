"""The share that each unit has in the error of a group's weights.

Terms have a row for each unit and a column for each quantity. They are centred, and the error of a
quantity is about the sum of its terms over the group's total mass. They have single precision.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.pairs import blocks
from eigengraph._utils.progress import advance
from eigengraph.estimation.groups.weights import Weights
from eigengraph.noise.units import unit_totals
from eigengraph.observations.units import Units, mixing

#: The units of one owner count as correlated by a little less than 1, so that rounding never
#: leaves a difference between copies with a variance of zero.
ALMOST_ONE = 1 - 1e-5
#: The mean leverage N/n of the rows counts up to this, since the ridge then takes over.
_MOST_LEVERAGE = 0.75


def leverage(size: int, nobs: int) -> float:
    """Return the share of a weight's variance that a derivative at the estimate does not show."""
    return min(size / nobs, _MOST_LEVERAGE)


def jackknife_terms(group: Units, weights: Weights, rng: np.random.Generator) -> FloatArray:
    """Return the terms (u, q) of a group's own `weights`, from leaving out each unit in turn.

    If the units have the masses m, with the sum M, a term is (M − m)(W − W without the unit). A
    derivative would understate the units that matter most, as residuals do at a high leverage.
    """
    others = group.masses.sum() - group.masses
    mean = group.mean_product()
    raw = np.empty((len(others), len(weights.values)), np.float32)
    for block in weights.blocks(len(others)):
        advance("computing standard errors")
        changes = group.products(block) - group.masses[block, None, None] * mean
        raw[block] = weights.falls(changes / others[block, None, None]) * others[block, None]
    terms = weights.completed(raw, None)
    if group.simulated:  # these units are no rows, and have no leverage of their own
        terms /= np.sqrt(1 - leverage(weights.size, group.nobs))
    return _finished(terms, group, weights, rng)


def linear_terms(group: Units, weights: Weights, rng: np.random.Generator) -> FloatArray:
    """Return the terms (u, q) that the derivative of `weights` gives the group's units."""
    if group.rows is None or group.shares is None:
        assert group.influences is not None
        terms = weights.slopes(group.influences.astype(np.float32))
    else:
        pieces = (group.rows[block] for block in blocks(len(group.rows), len(weights.values)))
        raw = unit_totals(group.shares.tocsc(), map(weights.raw_slopes_of_rows, pieces))
        terms = weights.completed(raw, group.shares @ group.rows**2)
    return _finished(terms, group, weights, rng)


def covariance_between(groups: Sequence[Units], terms: Sequence[FloatArray]) -> FloatArray:
    """Return the covariance of the k groups' errors in each of p quantities: (p, k, k).

    Two groups covary through the units that have the same owner.
    """
    covariance = np.zeros((terms[0].shape[1], len(groups), len(groups)))
    for number, (group, own) in enumerate(zip(groups, terms, strict=True)):
        covariance[:, number, number] = variances_within(group, own)
    for one, other in combinations(range(len(groups)), 2):
        _, here, there = np.intersect1d(
            groups[one].owners, groups[other].owners, assume_unique=True, return_indices=True
        )
        products = np.einsum("tk,tk->k", terms[one][here], terms[other][there], dtype=float)
        products *= ALMOST_ONE * _scale(groups[one]) * _scale(groups[other])
        covariance[:, one, other] = covariance[:, other, one] = products
    return covariance


def covariance_within(group: Units, terms: FloatArray) -> FloatArray:
    """Return the covariance (p, p) of one group's errors in p quantities."""
    scaled = terms.astype(float) * _scale(group)
    return scaled.T @ scaled


def variances_within(group: Units, terms: FloatArray) -> FloatArray:
    """Return the diagonal of `covariance_within`."""
    return np.einsum("tk,tk->k", terms, terms, dtype=float) * _scale(group) ** 2


def _scale(group: Units) -> float:
    """Return the factor that turns a root sum of squared terms into a standard error."""
    count = len(group.masses)
    return float(np.sqrt(count / (count - 1)) / group.masses.sum())


def _finished(
    terms: FloatArray, group: Units, weights: Weights, rng: np.random.Generator
) -> FloatArray:
    """Centre the terms in place, and add the noise that the units themselves do not show."""
    mass = group.masses.sum()
    centre = terms.sum(axis=0, dtype=float) / mass
    terms -= np.outer(group.masses.astype(np.float32), centre.astype(np.float32))
    terms *= np.sqrt(group.inflation)
    if group.between is not None:
        further = (mass * weights.slopes(group.between)).astype(np.float32)
        terms += mixing(len(terms), len(further), rng) @ further
    return terms
