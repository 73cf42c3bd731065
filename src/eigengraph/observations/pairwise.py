"""The covariance of numeric columns with gaps, pair by pair, and the record of its repair."""

from dataclasses import dataclass

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph.account.steps import Account, Step
from eigengraph.graphs.supports import Labels
from eigengraph.moments.incomplete import check_overlap, check_variation
from eigengraph.moments.pairwise import STANDARD_ERRORS, PairwiseMoments, raised_above_noise
from eigengraph.moments.scaling import ZERO_EIGENVALUE
from eigengraph.noise.long_run import effective_count

#: A bias of one standard error takes the coverage of a 95% interval down to 83%.
_HARMFUL_CHANGE = 1.0


@dataclass(frozen=True)
class RaisedEigenvalues(Step):
    """Pairwise correlations had `count` eigenvalues that the gaps left too close to zero.

    Raising them moved the correlations by `change` standard errors, in root mean square. There is
    a warning if that is over one, as happens when columns with many gaps are closely correlated.
    """

    count: int
    change: float

    def describe(self) -> str:
        return (
            f"With each column weighted by the square root of its share of the rows, {self.count} "
            f"of the eigenvalues of the correlations were below {STANDARD_ERRORS} of the standard "
            "errors that the gaps give them, and were raised to that."
        )

    def note(self) -> str:
        return (
            f"Of the eigenvalues of the pairwise correlations, {self.count} could not be told from "
            "zero and were raised. That also removes noise, so the test of fit is conservative."
        )

    def warning(self) -> str:
        if self.change <= _HARMFUL_CHANGE:
            return ""
        return (
            "The correlations, estimated pair by pair, contradict each other. Reconciling them "
            f"moved them by about {self.change:.1f} standard errors, so strong edges come out too "
            "weak and their intervals cover too seldom. Leave out the columns with the most gaps."
        )


def pairwise_covariance(
    rows: FloatArray, weights: FloatArray, labels: Labels
) -> tuple[PairwiseMoments, FloatArray, Account]:
    """Return the pairwise moments of n × N rows, the matrix that serves as K̂, and any repair."""
    used = rows[weights > 0]
    check_overlap(np.isnan(used), labels)
    check_variation(used, labels)
    fit, nobs = PairwiseMoments(rows, weights), effective_count(weights)
    correlations, count = raised_above_noise(fit.matrix, fit.pair_shares, nobs)
    covariance = correlations * np.outer(fit.spread, fit.spread)
    if not count:
        return fit, covariance, ()
    errors = np.maximum(1 - fit.matrix**2, ZERO_EIGENVALUE) / np.sqrt(nobs * fit.pair_shares)
    changes = ((correlations - fit.matrix) / errors)[np.triu_indices(len(labels), 1)]
    return fit, covariance, (RaisedEigenvalues(count, float(np.sqrt(np.mean(changes**2)))),)
