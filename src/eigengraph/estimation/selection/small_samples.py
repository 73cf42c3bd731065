"""Corrections of the asymptotic standard errors and tests for few rows."""

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph.estimation.selection.working_fit import WorkingFit
from eigengraph.observations.base import Observations

#: The leverage is capped, so that a graph that is too dense for its rows keeps finite errors.
_MOST_LEVERAGE = 0.75
#: With fewer degrees of freedom the t law has no variance.
_FEWEST_DOF = 3.0
#: A score statistic can pass n where the model is wrong, so the r² behind it is capped.
_LARGEST_SQUARE = 0.99


def leverage_factor(fit: WorkingFit) -> float:
    """Return n/(n − k), the factor by which variances are raised for the rows' mean leverage.

    An edge is estimated much like a coefficient in the regression of a node on its neighbours. So
    k counts the intercept and the mean degree, as MacKinnon and White's HC1 does for a regression.
    Where rows depend on each other in groups, n counts the groups.
    """
    observations = fit.observations
    edges = np.sum(fit.pairs[:, 0] != fit.pairs[:, 1])
    coefficients = 1 + 2 * edges / observations.size
    count = observations.noise.dof + 1 if observations.cov_type == "cluster" else observations.nobs
    return float(1 / (1 - min(coefficients / count, _MOST_LEVERAGE)))


def reference_dof(fit: WorkingFit) -> float:
    """Return the degrees of freedom of the t law that this fit's τ is referred to."""
    return noise_dof(fit.observations, fit.observations.nobs / leverage_factor(fit))


def noise_dof(observations: Observations, gaussian: float) -> float:
    """Return the degrees of freedom of a variance, which are `gaussian` for Gaussian noise.

    They follow Satterthwaite's rule. A sandwich variance rests on `noise.dof` independent terms,
    and each row's share is a product of two normal variables, whose excess kurtosis is 6. For
    independent rows that makes n/4.
    """
    if np.isinf(observations.noise.dof):
        return gaussian
    return max(1 / (1 / observations.noise.dof + 3 / observations.nobs), _FEWEST_DOF)


def bartlett_factor(nobs: float | FloatArray) -> FloatArray:
    """Return 1 − 2.5/n, but at least ½: the factor that brings −n log(1 − r²) close to χ².

    That is Bartlett's correction of the likelihood ratio, for one correlation r.
    """
    return np.asarray(np.maximum(1 - 2.5 / nobs, 0.5))


def score_to_ratio(statistics: FloatArray, nobs: float | FloatArray) -> FloatArray:
    """Return the likelihood ratios that go with these score statistics of new edges.

    For a correlation r the score statistic is n r², which cannot exceed n, while the likelihood
    ratio is −n log(1 − r²). With few rows only the second is close to χ².
    """
    return -nobs * np.log1p(-np.minimum(statistics / nobs, _LARGEST_SQUARE))


def ratio_to_score(ratios: FloatArray, nobs: float | FloatArray) -> FloatArray:
    """Return the score statistics that go with these likelihood ratios."""
    return -nobs * np.expm1(-ratios / nobs)


def wald_to_ratio(statistics: FloatArray, nobs: float | FloatArray) -> FloatArray:
    """Return the likelihood ratios that go with these Wald statistics, n r²/(1 − r²)²."""
    return nobs * np.log((1 + np.sqrt(1 + 4 * statistics / nobs)) / 2)
