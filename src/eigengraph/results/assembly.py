"""The one place where a `Fit` and its observations become `Results`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray, contrast
from eigengraph.account.steps import Account, raise_warnings
from eigengraph.estimation.fit import Controls, Fit, FittedLink
from eigengraph.graphs.supports import Labels, to_matrix
from eigengraph.observations.base import Observations
from eigengraph.output.link_estimate import LinkEstimate
from eigengraph.output.record import Selection
from eigengraph.output.steps import Opening, conclusions
from eigengraph.results.centrality import Predictability
from eigengraph.results.results import Results


def to_results(
    fit: Fit,
    observations: Observations,
    method: str,
    selection: Selection,
    *,
    selecting_nobs: int = 0,
    seeds: Account = (),
) -> Results:
    """Return the labelled results of a fit, and warn of whatever makes them doubtful.

    After a split, `selecting_nobs` other observations chose the edges. `seeds` end the account.
    """
    results = _labelled(fit, observations, method, selection)
    opening = Opening.of(results, observations.nobs + selecting_nobs)
    of_fit = (*fit.account, *conclusions(results), *seeds)
    raise_warnings(of_fit)  # those of the observations were raised when they were made
    return replace(results, account=(opening, *observations.account, *of_fit))


def _labelled(fit: Fit, observations: Observations, method: str, selection: Selection) -> Results:
    """Return the results without their account."""
    shown = np.flatnonzero(fit.reported)
    held = ~fit.reported & (fit.pairs[:, 0] != fit.pairs[:, 1])
    covariance, tables = fit.covariance, {}
    if isinstance(covariance, np.ndarray):
        covariance = _without_rounding(covariance, fit.weights)
        trusted = covariance if fit.problem is None else covariance * np.nan
        tables = observations.derived_tables(fit.pairs, fit.weights, trusted, held)
    controls = fit.controls or Controls(
        fit.pairs[held], fit.weights[held], covariance.diagonal()[held]
    )
    eigenvalues, commutator = _spectrum(fit)
    explained = Predictability(observations, fit.pairs[shown])
    return Results(
        labels=observations.labels,
        pairs=fit.pairs[shown],
        weights=fit.weights[shown],
        covariance=covariance if fit.reported.all() else covariance[np.ix_(shown, shown)],
        nobs=observations.nobs,
        method=method,
        estimator=fit.estimator,
        process=observations.process,
        cov_type=observations.cov_type,
        normalization=fit.normalization,
        contrast=commutator,
        eigenvalues=eigenvalues,
        selection=selection,
        problem=fit.problem,
        converged=fit.converged,
        goodness_of_fit=fit.goodness_of_fit,
        link=None if fit.link is None else _labelled_link(fit.link, observations.labels),
        criteria=fit.criteria,
        tables=tables,
        absent=fit.absent,
        df_resid=fit.dof,
        approximate=fit.approximate,
        control_pairs=controls.pairs,
        control_weights=controls.weights,
        control_variances=controls.variances,
        probabilities=fit.probabilities,
        means=observations.means,
        latent=observations.latent,
        factors=fit.loadings,
        diagonal=fit.diagonal,
        explained=explained if observations.is_covariance else None,
    )


def _spectrum(fit: Fit) -> tuple[FloatArray, float]:
    """Return each eigenvalue of Ŵ beside vᵀK̂v for its eigenvector v, and the paper's contrast."""
    if fit.operator is None:
        return np.zeros((0, 2)), np.nan
    matrix = to_matrix(fit.pairs, fit.weights, len(fit.operator))
    if fit.controls is not None:
        matrix += to_matrix(fit.controls.pairs, fit.controls.weights, len(matrix))
    if fit.diagonal is not None:
        np.fill_diagonal(matrix, fit.diagonal)
    values, vectors = np.linalg.eigh(matrix)
    levels = np.einsum("ia,ia->a", vectors, fit.operator @ vectors)
    return np.column_stack([values, levels]), contrast(matrix, fit.operator)


def _without_rounding(covariance: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the covariance made symmetric, and zero for a weight that the normalisation fixes."""
    variances = np.diag(covariance)
    rounding = np.maximum(1e-13 * variances.max(initial=0), (1e-11 * weights) ** 2)
    free = ~(variances <= rounding)
    symmetric = covariance + covariance.T
    symmetric /= 2
    symmetric *= free[:, None]  # a product, so that NaN stays NaN
    symmetric *= free
    return symmetric


def _labelled_link(link: FittedLink, labels: Labels) -> LinkEstimate:
    scales = pd.Series(link.scales, pd.Index(labels, tupleize_cols=False), name="scale")
    return LinkEstimate(**vars(link) | {"scales": scales})
