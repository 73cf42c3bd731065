"""Comparing groups on the weights of all pairs, which no selection can disturb.

Each group's weights and their errors are its own. The pooled groups decide only which edges are
shown, any power or factors, and the point at which the permutation test is linearised.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.pairs import triangle
from eigengraph.account.steps import Account
from eigengraph.estimation.fit import Fit
from eigengraph.estimation.groups import steps
from eigengraph.estimation.groups.contrasts import Contrasts, degrees_of_freedom
from eigengraph.estimation.groups.own import OwnWeights, places_of
from eigengraph.estimation.groups.permutations import Permutations
from eigengraph.estimation.groups.pooling import Observe, Pool, pool_of, pooled_edges
from eigengraph.estimation.groups.strengths import Strengths
from eigengraph.estimation.groups.terms import covariance_between, linear_terms
from eigengraph.estimation.groups.weights import Weights
from eigengraph.estimation.hypotheses import PermutationTest
from eigengraph.estimation.likelihood.estimator import Likelihood
from eigengraph.estimation.logarithm.edges import selection_bias
from eigengraph.estimation.logarithm.matrix import LEAST_RIDGE, null_directions, ridge_of
from eigengraph.estimation.logarithm.steps import TookLogarithm
from eigengraph.graphs.priors import Priors
from eigengraph.graphs.supports import entries, pairs_of, to_matrix
from eigengraph.observations.base import Observations
from eigengraph.observations.units import Units

#: Beside the pooled edges, the table shows each pair whose adjusted p-value is at most this.
_SHOWN_LEVEL = 0.1
#: An edge that one group lacks has half its weight in the pool, and so often falls below the floor.
#: The strengths therefore also count each pair that differs at this adjusted level. It is strict,
#: since it adds at most as much to the level of their tests.
_SUMMED_LEVEL = 0.01
#: The least ridge under a power. It only guards against rounding, since a power of −1 magnifies a
#: ridge far more than the logarithm does.
_LEAST_RIDGE_OF_A_POWER = 1e-12


@dataclass(frozen=True, eq=False)
class Comparison:
    """What was found.

    Attributes
    ----------
    fits
        Each group's fit, on the same edges.
    tests
        The tests of these edges, adjusted over all compared pairs.
    account
        The steps that the groups have in common.
    """

    fits: tuple[Fit, ...]
    tests: Contrasts
    global_test: PermutationTest
    strengths: Strengths
    account: Account


def compare(
    observations: Sequence[Observations],
    groups: Sequence[Units],
    observe: Observe,
    priors: Priors,
    estimator: Likelihood,
    adjust: str,
    rng: np.random.Generator,
) -> Comparison:
    """Estimate and test the weights of groups, each given as its `observations` and its units."""
    groups = [_filled(group, data) for group, data in zip(groups, observations, strict=True)]
    size, pool = observations[0].size, pool_of(groups, observe)
    pairs = pairs_of(priors.allowed) if priors.support is None else priors.support
    pooled, fit = _pooled_weights(pool.observations, priors, estimator)
    least = LEAST_RIDGE if pooled.power is None else _LEAST_RIDGE_OF_A_POWER
    ridge = ridge_of(size, min(group.nobs for group in groups), least)
    own = [
        OwnWeights.of(data, group, pooled, ridge, pairs, rng)
        for data, group in zip(observations, groups, strict=True)
    ]
    covariance = covariance_between(groups, [group.terms for group in own])
    dof = degrees_of_freedom(groups, covariance)
    tests = Contrasts.of(np.array([group.values for group in own]), covariance, dof)

    terms = [linear_terms(group, pooled, rng) for group in pool.groups]
    common, curse, choice = _common_edges(pool, pooled, terms, fit, priors, pairs, rng)
    # Unless all of R is compared, it may differ under the hypothesis.
    capped = len(pairs) < size * (size - 1) // 2 or bool(pooled.loadings.size)
    permutations = _permutations(pool, pooled, terms, pairs, rng)
    statistics = permutations.statistics
    if capped:
        # A linearisation would then mistake other differences for one in the compared weights.
        statistics = np.minimum(statistics, (tests.differences / tests.errors) ** 2)
    pvalues = permutations.pvalues(statistics)
    null = f"the {'two' if len(groups) == 2 else len(groups)} groups have the same weights"
    global_test = PermutationTest(
        null, float(statistics.max()), 1, probability=float(pvalues.min())
    )
    # Far in its tail the t law fails for skewed rows, so the permutations have the last word.
    floors = pvalues if adjust in steps.FAMILY_WISE else np.full_like(pvalues, pvalues.min())
    tests = tests.corrected(adjust, floors)

    shown = common | tests.significant(_SHOWN_LEVEL)
    summed = common | tests.significant(_SUMMED_LEVEL)
    signs = np.sign(pooled.values[places_of(pairs, size)])
    replaced = 0 if observations[0].blind is None else observations[0].blind.shape[1]
    estimand = _estimand(pooled, fit, estimator, ridge, replaced)
    added = int(np.sum(shown & ~common))
    if priors.support is None:
        choice += (steps.AddedDifferingPairs(int(common.sum()), added, _SHOWN_LEVEL, len(pairs)),)
    fits = [
        group.fit(data, shown, (*estimand, *_own_steps(group, place), *choice))
        for place, (group, data) in enumerate(zip(own, observations, strict=True), 1)
    ]
    account = (
        *estimand,
        *(steps.UnsettledLoadings(k) for k, group in enumerate(own, 1) if not group.settled),
        steps.CorrectedBias(tuple(group.effective_rows for group in own)),
        steps.Jackknifed.of(groups),
        steps.Permuted(len(pairs), permutations.draws, permutations.flips, _paired(groups), capped),
        steps.Adjusted(adjust, len(pairs), len(groups), dof),
        *choice,
        steps.SummedWeights(int(common.sum()), int(np.sum(summed & ~common)), _SUMMED_LEVEL),
    )
    strengths = Strengths.of(own, summed, signs, dof, curse)
    return Comparison(tuple(fits), tests.take(shown), global_test, strengths, account)


def _filled(group: Units, observations: Observations) -> Units:
    """Give the correlations the eigenvalue 1 along what a composition does not show."""
    if observations.blind is None:
        return group
    unknown = null_directions(observations.blind, np.sqrt(np.diag(observations.operator)))
    return replace(group, matrix=group.matrix + unknown @ unknown.T)


def _pooled_weights(
    pool: Observations, priors: Priors, estimator: Likelihood
) -> tuple[Weights, Fit | None]:
    """Return the pooled weights that the link and the factors call for, and any fit that it took.

    That fit decides the number of factors, the power, and the pairs that are absent.
    """
    power, size = estimator.family.power, pool.size
    if estimator.factors == 0 and power is None and estimator.family.terms:
        return _logarithm(pool), None
    estimator.check(pool)
    ridge = ridge_of(size, pool.nobs, _LEAST_RIDGE_OF_A_POWER)
    if estimator.factors == 0 and power is not None:
        return Weights(pool.operator, ridge, power), None
    fit = estimator.estimate(pool, priors)
    assert fit.link is not None
    absent = ~(to_matrix(fit.pairs, True, size) | np.eye(size, dtype=bool))[triangle(size)]
    return Weights(pool.operator, ridge, fit.link.power, fit.loadings, absent), fit


def _logarithm(pool: Observations) -> Weights:
    return Weights(pool.operator, ridge_of(pool.size, pool.nobs))


def _common_edges(
    pool: Pool,
    pooled: Weights,
    terms: Sequence[FloatArray],
    fit: Fit | None,
    priors: Priors,
    pairs: IntArray,
    rng: np.random.Generator,
) -> tuple[BoolArray, float, Account]:
    """Mark the compared pairs that are pooled edges, and return the steps that chose them.

    Between the two comes the winner's curse: by how much selecting the edges may have raised the
    sum of their sizes. `terms` are the linear terms of the `pooled` weights.
    """
    size = pooled.size
    if priors.support is not None:
        return np.ones(len(pairs), dtype=bool), 0.0, (steps.ComparedGivenPairs(len(pairs)),)
    if fit is not None and fit.loadings is not None:  # the logarithm knows no factors
        graph = to_matrix(fit.pairs[fit.reported], True, size)
        return entries(graph, pairs), 0.0, (steps.EdgesOfPooledFit(),)
    if pooled.power is not None:
        logarithm = _logarithm(pool.observations)
        terms = [linear_terms(group, logarithm, rng) for group in pool.groups]
    rows, columns = triangle(size)
    terms = [own[:, rows != columns] for own in terms]
    verdict = pooled_edges(pool, terms, priors)
    edges = verdict.edges
    curse = selection_bias(verdict.excess_of(edges)) * np.sqrt(verdict.log.variances(edges))
    rule = [step for step in verdict.account if not isinstance(step, TookLogarithm)]
    account = (steps.EdgesOfPooledLogarithm(verdict.log.ridge), *rule)
    return entries(to_matrix(edges, True, size), pairs), float(curse.sum()), account


def _permutations(
    pool: Pool,
    pooled: Weights,
    terms: Sequence[FloatArray],
    pairs: IntArray,
    rng: np.random.Generator,
) -> Permutations:
    places, (rows, columns) = places_of(pairs, pooled.size), triangle(pooled.size)
    gaps = np.array([group.matrix - pooled.correlations for group in pool.groups])
    means = pooled.slopes(gaps[:, rows, columns])[:, places]
    return Permutations(pool.groups, means, [own.take(places, axis=1) for own in terms], rng)


def _estimand(
    pooled: Weights, fit: Fit | None, estimator: Likelihood, ridge: float, replaced: int
) -> Account:
    """Return the steps that say what a group's weights are."""
    if pooled.power is None:
        return TookLogarithm(ridge, replaced), steps.OwnLogarithm(ridge)
    factors = pooled.loadings.shape[1]
    own = steps.OwnPower(pooled.power, ridge, factors, replaced)
    if fit is None:
        return (own,)
    chosen = estimator.factors is None, estimator.family.power is None
    return steps.FittedPool(pooled.power, factors, *chosen, fit.converged), own


def _own_steps(own: OwnWeights, number: int) -> Account:
    unsettled = () if own.settled else (steps.UnsettledLoadings(number),)
    return *unsettled, steps.CorrectedBias((own.effective_rows,)), steps.Jackknifed.of([own.group])


def _paired(groups: Sequence[Units]) -> bool:
    return any(np.intersect1d(a.owners, b.owners).size for a, b in combinations(groups, 2))
