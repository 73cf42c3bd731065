"""Tests of hypotheses."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtr, ndtri, stdtr, stdtrit

from eigengraph._utils.arrays import FloatArray

#: The corrections for multiple tests, by their names in statsmodels.
ADJUSTMENTS = ("fdr_bh", "fdr_by", "holm", "bonferroni")


def two_sided_pvalues(tau: FloatArray, dof: float) -> FloatArray:
    """Return p-values from the t law, or from the normal law if `dof` is infinite."""
    return 2 * (ndtr(-np.abs(tau)) if np.isinf(dof) else stdtr(dof, -np.abs(tau)))


def critical_value(alpha: float, dof: float) -> float:
    """Return the |τ| at which a two-sided test of level `alpha` rejects."""
    return -float(ndtri(alpha / 2) if np.isinf(dof) else stdtrit(dof, alpha / 2))


@dataclass(frozen=True)
class HypothesisTest:
    """A χ² test.

    Attributes
    ----------
    null
        The hypothesis, in words.
    statistic, df
        The statistic and its degrees of freedom; NaN if the test is not valid.
    reason
        Why the test is not valid, or None.
    df_denom
        If finite, the variance behind the statistic has so many degrees of freedom, and the
        statistic over `df` is referred to the F law.
    """

    null: str
    statistic: float = np.nan
    df: float = np.nan
    reason: str | None = None
    df_denom: float = np.inf

    @property
    def pvalue(self) -> float:
        """The probability of a larger statistic under the null hypothesis."""
        if np.isfinite(self.df_denom):
            return float(fdtrc(self.df, self.df_denom, self.statistic / self.df))
        return float(chdtrc(self.df, self.statistic))

    def __str__(self) -> str:
        if self.reason is not None:
            return f"H0: {self.null}. No valid test: {self.reason}."
        return f"H0: {self.null}. chi2({self.df:.6g}) = {self.statistic:.4g}, p = {self.pvalue:.3g}"


@dataclass(frozen=True)
class PermutationTest(HypothesisTest):
    """A test of the largest of many χ² statistics, whose `probability` comes from permutations."""

    probability: float = np.nan

    @property
    def pvalue(self) -> float:
        """The probability of a larger statistic under the null hypothesis."""
        return self.probability

    def __str__(self) -> str:
        return f"H0: {self.null}. Largest chi2 = {self.statistic:.4g}, p = {self.pvalue:.3g}"


MARKOV_FIELD = "the data are a Markov field on this graph (f = 1/(1 - x))"
NO_MARKOV_TEST = HypothesisTest(MARKOV_FIELD, reason="the link was fixed")


def discovery_level(pvalues: FloatArray, count: int, rate: float) -> float:
    """Return the p-value up to which Benjamini and Hochberg's procedure rejects, of `count` tests.

    `pvalues` are those that might pass. The tests that are left out count as failed.
    """
    levels = rate * np.arange(1, len(pvalues) + 2) / max(count, 1)
    return float(levels[np.flatnonzero(np.sort(pvalues) <= levels[:-1]).max(initial=0)])


def discovery_bar(scores: FloatArray, count: int, rate: float, dof: float = np.inf) -> float:
    """Return the |τ| that the same procedure demands, given the `scores` that might pass."""
    hopeful = scores[scores >= critical_value(rate, dof)]
    return critical_value(discovery_level(two_sided_pvalues(hopeful, dof), count, rate), dof)


def wald(null: str, gap: FloatArray, covariance: FloatArray, dof: float = np.inf) -> HypothesisTest:
    """Return the test that `gap`, an estimate with this covariance, has mean zero.

    Redundant restrictions lower the degrees of freedom.
    """
    variance = np.diag(covariance)
    if not np.isfinite(covariance).all():
        return HypothesisTest(null, reason="the estimates have no valid standard errors")
    fixed = HypothesisTest(null, reason="the restrictions conflict, or the normalisation fixes one")
    if (variance <= 0).any():
        return fixed
    scale = np.sqrt(variance)
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    kept = values > 1e-10 * values[-1]
    rotated = vectors.T @ (gap / scale)
    if np.abs(rotated[~kept]).max(initial=0) > 1e-6 * max(np.abs(rotated).max(), 1):
        return fixed
    statistic = float(np.sum(rotated[kept] ** 2 / values[kept]))
    return HypothesisTest(null, statistic, int(kept.sum()), df_denom=dof)
