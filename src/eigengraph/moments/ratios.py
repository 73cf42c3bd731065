"""The score, Wald and likelihood-ratio statistics of a correlation, in terms of each other."""

import numpy as np

from eigengraph._utils.arrays import FloatArray


def score_to_ratio(statistics: FloatArray, nobs: int) -> FloatArray:
    """Return the likelihood ratios that go with these score statistics of new edges.

    For a correlation r the score statistic is n r², which cannot exceed n, while the likelihood
    ratio is −n log(1 − r²). With few rows only the second is close to χ².
    """
    return -nobs * np.log1p(-np.minimum(statistics / nobs, 0.99))


def ratio_to_score(ratios: FloatArray, nobs: int) -> FloatArray:
    """Return the score statistics that go with these likelihood ratios."""
    return -nobs * np.expm1(-ratios / nobs)


def wald_to_ratio(statistics: FloatArray, nobs: int) -> FloatArray:
    """Return the likelihood ratios that go with these Wald statistics, n r²/(1 − r²)²."""
    return nobs * np.log((1 + np.sqrt(1 + 4 * statistics / nobs)) / 2)
