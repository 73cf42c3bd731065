"""Comparing groups on the weights of all pairs, which no selection can disturb."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray, correlations_of
from eigengraph._utils.pairs import triangle
from eigengraph.estimation.fit import Controls, Fit, FittedLink
from eigengraph.estimation.groups.permutations import Permutations
from eigengraph.estimation.groups.powers import Weights
from eigengraph.estimation.groups.tangents import Tangents, leverage
from eigengraph.estimation.groups.units import Units
from eigengraph.estimation.hypotheses import NO_MARKOV_TEST, discovery_bar
from eigengraph.estimation.likelihood.estimator import Likelihood
from eigengraph.estimation.logarithm.estimator import ridge_of
from eigengraph.graphs.priors import Priors, relevance
from eigengraph.graphs.supports import entries, pairs_of, to_matrix
from eigengraph.observations.base import Observations

SHARED_EDGES = (
    "These are the edges of a comparison, and their tests do not allow for how it chose them. "
    "Every other pair is estimated too, as a control."
)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The groups' `weights` (k, p) at the compared `pairs`, with their permutation `test`.

    `common` marks the edges of the pooled groups, which owe nothing to a chance difference.
    """

    pairs: IntArray
    weights: FloatArray
    test: Permutations
    common: BoolArray
    tangents: Tangents

    def fit(self, number: int, observations: Observations, shown: BoolArray) -> Fit:
        """Return one group's fit, with the `shown` pairs as its graph."""
        tangents, variances = self.tangents, self.test.covariance[:, number, number]
        group, pooled, weights = tangents.groups[number], tangents.pooled, self.weights[number]
        loadings = pooled.loadings_in(correlations_of(group.matrix))
        residual = pooled.residual(correlations_of(group.matrix), loadings)
        spread = np.sqrt(np.diag(observations.operator))
        scales = spread * np.sqrt(np.diag(residual) / (1 + pooled.ridge))
        return Fit(
            estimator="logarithm" if pooled.power is None else "likelihood",
            normalization="f(0) = f'(0) = 1",
            pairs=self.pairs[shown],
            weights=weights[shown],
            covariance=tangents.covariance(number, shown),
            reported=np.ones(shown.sum(), dtype=bool),
            controls=Controls(self.pairs[~shown], weights[~shown], variances[~shown]),
            diagonal=tangents.diagonals[number],
            operator=residual * np.outer(pooled.scales, pooled.scales),
            link=FittedLink(pooled.power or 0.0, 0.0, np.zeros(0), 1.0, scales, NO_MARKOV_TEST),
            loadings=loadings * spread[:, None] if loadings.size else None,
            dof=group.dof,
            notes=(SHARED_EDGES,),
            absent=partial(np.full, residual.shape, np.nan),
            facts={"ridge": pooled.ridge},
        )


def compare(
    groups: Sequence[Units],
    pooled: Observations,
    priors: Priors,
    estimator: Likelihood,
    rng: np.random.Generator,
) -> Comparison:
    """Estimate and test the groups' weights, about those of their `pooled` correlations."""
    settings, every = estimator.settings, np.column_stack(np.triu_indices(pooled.size, 1))
    logarithm = Weights(pooled.operator, ridge_of(pooled, settings))
    tangents = Tangents.of(groups, logarithm, every, 0.0, rng)
    test = Permutations(groups, tangents.weights, tangents.terms, rng)

    pairs = pairs_of(priors.allowed) if priors.support is None else priors.support
    weights, graph = _estimand(pooled, priors, estimator) or (logarithm, None)
    if test.signal or weights is not logarithm or len(pairs) < len(every):
        tangents = Tangents.of(groups, weights, pairs, test.signal, rng)
        test = Permutations(groups, tangents.weights, tangents.terms, rng)

    if priors.support is not None:
        common = np.ones(len(pairs), dtype=bool)
    elif graph is not None:
        common = entries(graph, pairs)
    else:
        shares = np.array([group.nobs for group in groups]) / pooled.nobs
        mean = shares @ tangents.weights
        variances = test.covariance @ shares @ shares / (1 - leverage(pooled.size, pooled.nobs))
        scores = np.abs(mean) / np.sqrt(variances.clip(1e-300))
        common = scores >= discovery_bar(scores, len(pairs), settings.discovery_rate)
        strengths = mean * np.sign(
            entries(pooled.operator, pairs) if weights is logarithm else mean
        )
        common &= strengths > 0
        common &= relevance(pairs, strengths, common, pooled.size) >= settings.relevance_floor
    return Comparison(pairs, tangents.weights, test, common, tangents)


def _estimand(
    pooled: Observations, priors: Priors, estimator: Likelihood
) -> tuple[Weights, BoolArray | None] | None:
    """Return the weights that a link or factors call for, and the graph that goes with factors.

    The pooled groups decide the number of factors, the power, and the pairs that are absent.
    """
    power, size, fit = estimator.family.power, pooled.size, None
    if estimator.factors == 0 and power is None and estimator.family.terms:
        return None
    estimator.check(pooled)
    ridge = ridge_of(pooled, replace(estimator.settings, least_ridge=1e-12))
    if estimator.factors != 0 or power is None:
        fit = estimator.estimate(pooled, priors)
        assert fit.link is not None
        power = fit.link.power
    if fit is None or fit.loadings is None:
        return Weights(pooled.operator, ridge, power), None
    absent = ~(to_matrix(fit.pairs, True, size) | np.eye(size, dtype=bool))[triangle(size)]
    graph = to_matrix(fit.pairs[fit.reported], True, size)
    return Weights(pooled.operator, ridge, power, fit.loadings, absent), graph
