"""From a model whose f absorbs the scale of W to the estimates that are reported."""

from dataclasses import replace

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph.account.steps import Account
from eigengraph.estimation import problems
from eigengraph.estimation.averaging.selection import Selection
from eigengraph.estimation.commutator.requirements import unequal_units
from eigengraph.estimation.commutator.steps import AllowedHolding, EmptyGraph
from eigengraph.estimation.fit import Fit
from eigengraph.estimation.inference.rescaling import rescale
from eigengraph.estimation.inference.weights import selection_variances
from eigengraph.estimation.selection.small_samples import reference_dof
from eigengraph.graphs.normalization import Normalization
from eigengraph.graphs.supports import entries
from eigengraph.observations.base import Observations


def report(
    estimator: str,
    selection: Selection,
    covariance: FloatArray,
    singular: bool,
    allowed: BoolArray,
    normalization: Normalization,
    same_sample: bool,
    fitting: Account,
) -> tuple[Fit, float]:
    """Return the normalised estimates of the selection's fit, and what they were divided by.

    `covariance` is that of the fit's weights. If the support was selected on the `same_sample`,
    the doubt about each edge is added to it. A diagonal that was not `allowed` is not listed.
    `fitting` is the account of the final fit.
    """
    fit, account = selection.fit, (*selection.account, *fitting)
    pairs = fit.pairs
    edges = pairs[:, 0] != pairs[:, 1]
    holding = bool((~edges & ~entries(allowed, pairs)).any())
    reported = entries(selection.reported, pairs)
    if holding:
        account += (AllowedHolding(),)
        reported &= edges
    if same_sample:
        covariance = covariance + np.diag(selection_variances(fit, covariance, selection))
    scaled = rescale(pairs, fit.weights, covariance, reported, normalization)
    problem = problems.first_of(
        (np.sum(reported) == 1, problems.SINGLE_EDGE),
        (singular, problems.NOT_UNIQUE),
        (not fit.converged, problems.NOT_CONVERGED),
        (scaled.unstable, problems.ZERO_SUM),
    )
    probabilities = selection.probabilities
    found = Fit(
        estimator=estimator,
        normalization=scaled.name,
        pairs=pairs,
        weights=scaled.weights,
        covariance=scaled.covariance * (np.nan if problem == problems.SINGLE_EDGE else 1),
        reported=reported,
        operator=fit.observations.operator,
        problem=problem,
        converged=fit.converged,
        dof=reference_dof(fit),
        probabilities=None if probabilities is None else np.where(allowed, probabilities, 0),
        account=(*account, *unequal_units(fit.observations)),
    )
    return found, scaled.unit


def with_advice(fit: Fit, observations: Observations, rejected: bool) -> Fit:
    """Return the fit with the process's advice on an empty graph: a warning if it is `rejected`."""
    advice = observations.empty_graph_advice
    if advice is None or fit.reported.any():
        return fit
    return replace(fit, account=(*fit.account, EmptyGraph(advice, rejected)))
