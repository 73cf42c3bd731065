"""The one place where a `Fit` and its observations become `Results`."""

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray, contrast
from eigengraph._utils.errors import warn
from eigengraph.estimation.fit import Fit, FittedLink
from eigengraph.graphs.supports import Labels, to_matrix
from eigengraph.observations.base import Observations
from eigengraph.output.link_estimate import LinkEstimate
from eigengraph.output.record import Selection
from eigengraph.results.results import Results

_FALLING = "f mostly falls, so a positive weight stands for a negative entry of K."


def to_results(fit: Fit, observations: Observations, method: str, selection: Selection) -> Results:
    """Return the labelled results of a fit, and warn of whatever makes them doubtful."""
    matrix = to_matrix(fit.pairs, fit.weights, observations.size)
    values, vectors = np.linalg.eigh(matrix)
    levels = np.einsum("ia,ia->a", vectors, fit.operator @ vectors)
    falling = len(fit.pairs) and (values - values.mean()) @ levels < 0
    covariance = _without_rounding(fit.covariance, fit.weights)
    shown = np.flatnonzero(fit.reported)
    controls = ~fit.reported & (fit.pairs[:, 0] != fit.pairs[:, 1])
    trusted = covariance if fit.problem is None else covariance * np.nan
    results = Results(
        labels=observations.labels,
        pairs=fit.pairs[shown],
        weights=fit.weights[shown],
        covariance=covariance[np.ix_(shown, shown)],
        nobs=observations.nobs,
        method=method,
        estimator=fit.estimator,
        process=observations.process,
        cov_type=observations.cov_type,
        normalization=fit.normalization,
        contrast=contrast(matrix, fit.operator),
        eigenvalues=np.column_stack([values, levels]),
        selection=selection,
        problem=fit.problem,
        converged=fit.converged,
        goodness_of_fit=fit.goodness_of_fit,
        link=None if fit.link is None else _labelled_link(fit.link, observations.labels),
        criteria=fit.criteria,
        preparation=observations.preparation,
        notes=(
            *observations.cautions,
            *observations.notes,
            *fit.cautions,
            *fit.notes,
            *[_FALLING] * bool(falling),
        ),
        tables=observations.derived_tables(fit.pairs, fit.weights, trusted, controls),
        absent=fit.absent,
        df_resid=fit.dof,
        approximate=fit.approximate,
        control_pairs=fit.pairs[controls],
        control_weights=fit.weights[controls],
        control_variances=np.diag(covariance)[controls],
        probabilities=fit.probabilities,
        means=observations.means,
        latent=observations.latent,
        factors=fit.loadings,
        recipe=observations.recipe,
    )
    for message in (*fit.cautions, *results.alerts):
        warn(message)
    return results


def _without_rounding(covariance: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the covariance made symmetric, and zero for a weight that the normalisation fixes."""
    variances = np.diag(covariance)
    rounding = np.maximum(1e-13 * variances.max(initial=0), (1e-11 * weights) ** 2)
    free = ~(variances <= rounding)
    symmetric = covariance + covariance.T
    symmetric *= free[:, None] / 2
    symmetric *= free
    return symmetric


def _labelled_link(link: FittedLink, labels: Labels) -> LinkEstimate:
    scales = pd.Series(link.scales, pd.Index(labels, tupleize_cols=False), name="scale")
    return LinkEstimate(link.power, link.power_se, link.terms, link.unit, scales, link.markov_test)
