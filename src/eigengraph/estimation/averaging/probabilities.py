"""The probability that each pair is an edge, from the quadratic model around one fit."""

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph.estimation.averaging.propagation import Estimates, propagate
from eigengraph.estimation.selection.candidates import screen, signed_strength
from eigengraph.estimation.selection.criterion import Criterion
from eigengraph.estimation.selection.quadratic import QuadraticModel
from eigengraph.estimation.selection.small_samples import (
    bartlett_factor,
    score_to_ratio,
    wald_to_ratio,
)
from eigengraph.estimation.selection.working_fit import WorkingFit
from eigengraph.estimation.settings import Settings
from eigengraph.graphs.priors import Priors
from eigengraph.graphs.supports import entries, to_matrix

#: The z-scores at which the probability of the less promising pairs is computed.
_GRID = np.linspace(-4, 4, 17)
#: A pair that was not judged jointly is never probable enough to be reported.
_MOST_FOR_REST = 0.2
#: Beyond this z-score an edge is certain, and is treated like a parameter of the link.
_CERTAIN = 7.0
#: Outside these χ², a pair's own inflation is unlikely to change its fate.
_BORDERLINE = (4, 2 * _CERTAIN**2)


def edge_probabilities(
    fit: WorkingFit, searched: BoolArray, priors: Priors, criterion: Criterion, settings: Settings
) -> tuple[FloatArray, FloatArray]:
    """Return the N × N posterior probabilities of an edge, and of one that is not negligible.

    They are 1 where required and 0 where forbidden.
    The fit's support and the most promising absent pairs are judged jointly. The remaining
    pairs are judged by their own rough scores. `searched` marks the edges that the search kept.
    """
    size = fit.observations.size
    in_doubt = priors.allowed & ~priors.required & ~np.eye(size, dtype=bool)
    fitted = to_matrix(fit.pairs, True, size)
    probabilities = (priors.required | (fitted & ~in_doubt)).astype(float)
    if not in_doubt.any():
        return probabilities, probabilities
    screened = screen(fit, priors, criterion, settings)
    fit.screen = None
    quadratic, count = screened.quadratic, len(fit.pairs)
    values, variances = quadratic.separate_estimates()
    statistics = values**2 / variances.clip(1e-300)
    was_fitted = np.arange(len(values)) < count
    judged = entries(in_doubt, quadratic.pairs) & np.isfinite(variances) & (variances > 0)
    promising = was_fitted | _most_promising(quadratic, priors, settings)
    inflation = _inflation(quadratic, np.where(judged & promising, statistics, 0), criterion)
    # A sandwich from few independent terms is often too small, so the design sets a lower bound.
    by_design = fit.observations.noise.design_inflation(quadratic.pairs)
    inflation = np.maximum(inflation, by_design)
    typical_inflation = np.median(inflation)
    statistics = statistics / inflation
    effective_rows = fit.observations.nobs / by_design
    certain = judged & was_fitted & (wald_to_ratio(statistics, effective_rows) > _CERTAIN**2)
    # The search kept each of its edges for a likelihood ratio of at least the penalty.
    least_ratios = np.where(entries(searched, quadratic.pairs), criterion.edge, 0)
    joint = judged & promising & ~certain
    inflation *= _curvature(statistics, was_fitted, effective_rows, least_ratios)
    variances = variances * inflation

    # The remaining pairs' rough scores are inflated together by any edges that the fit lacks. So in
    # learning the prior they all count as the estimate 0. The other points of the grid have no
    # weight in it, and only serve to read off the probability that goes with a score.
    rest = in_doubt & (screened.rest | to_matrix(quadratic.pairs[~promising], True, size))
    rest_variance = screened.typical_error**2 * typical_inflation
    others = Estimates(
        values=np.r_[values[certain], _GRID * np.sqrt(rest_variance)],
        variances=np.r_[variances[certain], np.full(len(_GRID), rest_variance)],
        present=np.r_[np.ones(certain.sum(), bool), np.zeros(len(_GRID), bool)],
        counts=np.r_[np.ones(certain.sum()), np.where(_GRID == 0, rest.sum() / 2, 0)],
    )
    edges, candidates = np.flatnonzero(joint[:count]), np.flatnonzero(joint[count:])
    precision, linear = quadratic.likelihood_of(edges, candidates, inflation[joint])
    start = Estimates(values[joint], variances[joint], was_fitted[joint], np.ones(joint.sum()))
    posterior = propagate(precision, linear, start, others, priors.nonnegative, settings)
    found = posterior.probabilities

    of_pairs = was_fitted.astype(float)
    of_pairs[joint] = found[: joint.sum()]
    probabilities = np.maximum(probabilities, to_matrix(quadratic.pairs, of_pairs, size))
    if rest.any():
        scores = screened.scores[rest].astype(float) / np.sqrt(typical_inflation)
        of_rest = np.interp(scores - scores.mean(), _GRID, found[-len(_GRID) :])
        probabilities[rest] = of_rest.clip(0, _MOST_FOR_REST)
    probabilities = np.minimum(probabilities, probabilities.T).clip(0, 1)
    negligible = to_matrix(quadratic.pairs[joint], posterior.negligible[: joint.sum()], size)
    return probabilities, probabilities - negligible


def _most_promising(quadratic: QuadraticModel, priors: Priors, settings: Settings) -> BoolArray:
    """Return a mask on the quadratic model's pairs, of the candidates to judge jointly."""
    fit = quadratic.fit
    promising = np.ones(len(quadratic.pairs), dtype=bool)
    if quadratic.linear.dense:
        scores = quadratic.scores / np.sqrt(quadratic.variances)
        ranking = np.argsort(-signed_strength(scores, fit.weights, priors))
        promising[len(fit.pairs) + ranking[settings.joint_pairs :]] = False
    return promising


def _curvature(
    statistics: FloatArray, was_fitted: BoolArray, nobs: FloatArray, least_ratios: FloatArray
) -> FloatArray:
    """Return the factors on the variances that turn these statistics into likelihood ratios.

    `nobs` holds, for each pair, the number of independent rows that the sample is worth.
    """
    statistics = statistics.clip(1e-6)
    of_edges = np.maximum(wald_to_ratio(statistics, nobs), np.minimum(statistics, least_ratios))
    ratios = np.where(was_fitted, of_edges, score_to_ratio(statistics, nobs))
    return statistics / (ratios * bartlett_factor(nobs))


def _inflation(
    quadratic: QuadraticModel, statistics: FloatArray, criterion: Criterion
) -> FloatArray:
    """Return each pair's sandwich variance over its nominal one, drawn towards their mean.

    For Gaussian rows these ratios scatter with the variance 8/n, by chance alone. Only the scatter
    beyond that is kept. On a large graph, the pairs whose fate is plain take the mean.
    """
    count = len(quadratic.fit.pairs)
    inflation = np.full(len(statistics), criterion.dispersion)
    scaled = statistics / criterion.dispersion
    measured = statistics > 0
    if not quadratic.linear.dense:
        measured &= (scaled > _BORDERLINE[0]) & (scaled < _BORDERLINE[1])
    places = np.flatnonzero(measured)
    if not len(places):
        return inflation
    own = quadratic.excess_inflation(places[places < count], places[places >= count] - count)
    own = np.nan_to_num(own, nan=criterion.dispersion)
    mean = own.mean() if quadratic.linear.dense else criterion.dispersion
    by_chance = 8 / quadratic.fit.observations.noise.dof * mean**2
    reliability = 1 - by_chance / max(np.mean((own - mean) ** 2), by_chance, 1e-300)
    inflation[places] = np.maximum(mean + reliability * (own - mean), 1)
    return inflation
