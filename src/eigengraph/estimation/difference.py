"""Comparing the graphs of two independent samples."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph.estimation.averaging.selection import Selection
from eigengraph.estimation.fit import Fit
from eigengraph.estimation.hypotheses import HypothesisTest, two_sided_pvalues
from eigengraph.estimation.likelihood.estimator import Likelihood
from eigengraph.estimation.likelihood.gaussian import GaussianFit
from eigengraph.estimation.links import Family
from eigengraph.estimation.selection.quadratic import QuadraticModel
from eigengraph.graphs.priors import Priors, known_support
from eigengraph.graphs.supports import entries, pairs_of, to_matrix
from eigengraph.observations.base import Observations

_SAME = "the two groups have the same weights"
#: A pair whose pooled z-score passes this is compared, whichever group selected it.
_POOLED_Z = 3.0
#: So is one that passes this in a single group, as an edge whose sign differs does. Between equal
#: groups such a pair nearly always passes the pooled test too.
_OWN_Z = 4.5
#: The share of the level that goes to the other pairs, so that both kinds together about keep it.
_SHARE_OF_LEVEL = 0.1


@dataclass(frozen=True)
class Contrast:
    """The comparison of two samples.

    Attributes
    ----------
    fits
        They report the same pairs.
    dof
        The degrees of freedom of the t law for a difference.
    test
        The test that all differences are zero.
    selection_factors
        For each reported pair that stood out in one group only, the least factor on its p-value,
        which allows for its choice among all pairs; 0 for the others.
    """

    fits: tuple[Fit, Fit]
    dof: float
    test: HypothesisTest
    selection_factors: FloatArray


def contrast(
    samples: tuple[Observations, Observations], priors: Priors, estimator: Likelihood
) -> Contrast:
    """Fit both samples on the same pairs, with one fixed link and on that link's own scale.

    An edge that only one sample selected looks more different than it is. So the global test takes
    the pairs that the pooled evidence supports, which is independent of the differences if the
    groups are alike, and the edges that either sample is sure of.
    """
    size = samples[0].size
    searches = [estimator.searched(sample, priors) for sample in samples]
    selections = [choice.selection_after(searched) for choice, searched in searches]
    fitted = pairs_of(np.any([to_matrix(s.fit.pairs, True, size) for s in selections], axis=0))
    power = estimator.family.power
    shared = replace(
        estimator,
        normalization="link",
        family=Family(_common_power(selections) if power is None else power, 0),
        factors=max(selection.fit.blocks.factors.count for selection in selections),
    )
    first, second = (shared.estimate(s, known_support(priors.allowed, fitted)) for s in samples)

    tested = shown = np.ones(len(fitted), dtype=bool)
    if priors.support is None:
        shown = entries(selections[0].reported | selections[1].reported, fitted)
        pooled = np.abs(_pooled_scores(first, second)) > _POOLED_Z
        strong = [fit.weights**2 > _OWN_Z**2 * np.diag(fit.covariance) for fit in (first, second)]
        tested = pooled | strong[0] | strong[1]
        # Where the graphs are summaries, the weak but significant pairs stay controls.
        shown |= tested
        tested &= shown
    first, second = (replace(f, reported=shown) for f in (first, second))
    dof = _welch_dof(first, second)
    factors = len(pairs_of(priors.allowed)) / _SHARE_OF_LEVEL * ~tested[shown]
    return Contrast((first, second), dof, _global_test(first, second, tested, dof), factors)


def _common_power(selections: list[Selection[GaussianFit]]) -> float:
    """Return the precision-weighted mean of the estimated powers, or −1 if either has none."""
    fits = [selection.fit for selection in selections]
    if any(not fit.link.free or fit.power_is_unidentified for fit in fits):
        return -1.0
    variances = [QuadraticModel(fit, fit.pairs[:0]).variance_of("link")[0] for fit in fits]
    precisions = 1 / np.clip(variances, 1e-12, None)
    return float(np.clip(np.average([fit.link.power for fit in fits], weights=precisions), -1, 1))


def _pooled_scores(first: Fit, second: Fit) -> FloatArray:
    """Return the z-score of each pair's precision-weighted mean weight."""
    precisions = [1 / np.diag(fit.covariance).clip(1e-300) for fit in (first, second)]
    total = first.weights * precisions[0] + second.weights * precisions[1]
    return total / np.sqrt(precisions[0] + precisions[1])


def _welch_dof(first: Fit, second: Fit) -> float:
    """Return Welch's degrees of freedom for a difference with the typical two variances."""
    variances = np.array([np.trace(fit.covariance) for fit in (first, second)])
    if not variances.sum() > 0:
        return min(first.dof, second.dof)
    return float(variances.sum() ** 2 / np.sum(variances**2 / [first.dof, second.dof]))


def _global_test(first: Fit, second: Fit, tested: BoolArray, dof: float) -> HypothesisTest:
    """Return the sum of the squared z-scores of the differences, matched to a χ² law.

    Unlike a Wald test this inverts no estimated covariance, so it keeps its level with many edges.
    """
    if first.problem or second.problem:
        return HypothesisTest(_SAME, reason="one of the fits has no valid standard errors")
    count = int(tested.sum())
    if not count:
        return HypothesisTest(_SAME, reason="neither group has an edge to compare")
    covariance = (first.covariance + second.covariance)[np.ix_(tested, tested)]
    errors = np.sqrt(np.diag(covariance))
    tau = (second.weights - first.weights)[tested] / errors
    scores = np.minimum(-ndtri(two_sided_pvalues(tau, dof) / 2), np.abs(tau))
    squared_correlations = np.sum((covariance / np.outer(errors, errors)) ** 2)
    # Each estimated correlation has a variance of about 1/(4 dof), which is taken out again.
    squared_correlations = max(squared_correlations - count * (count - 1) / (4 * dof), count)
    matched_dof = count**2 / squared_correlations
    return HypothesisTest(_SAME, float(scores @ scores * matched_dof / count), float(matched_dof))
