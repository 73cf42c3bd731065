"""The covariance of numeric columns with gaps, pair by pair, and the record of its repair."""

from dataclasses import dataclass

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph.account.steps import Account, Step
from eigengraph.graphs.supports import Labels
from eigengraph.moments.incomplete import check_overlap, check_variation
from eigengraph.moments.pairwise import STANDARD_ERRORS, PairwiseMoments

#: A repair of more than one standard error is the larger part of the error of a correlation.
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
            "errors that the gaps give them, and were raised to that. The square of this change "
            "was added to the sampling variance."
        )

    def note(self) -> str:
        return (
            f"Of the eigenvalues of the pairwise correlations, {self.count} could not be told from "
            "zero and were raised. Standard errors allow for that, but the test of fit has little "
            "power, so a sparse model may be kept in error. Compare with method='logarithm'."
        )

    def warning(self) -> str:
        if self.change <= _HARMFUL_CHANGE:
            return ""
        return (
            "The correlations, estimated pair by pair, contradict each other. Reconciling them "
            f"moved them by about {self.change:.1f} standard errors, so strong edges come out too "
            "weak, and intervals are wide. Leave out the columns with the most gaps."
        )


def pairwise_covariance(
    rows: FloatArray, weights: FloatArray, labels: Labels
) -> tuple[PairwiseMoments, FloatArray, Account]:
    """Return the pairwise moments of n × N rows, the matrix that serves as K̂, and any repair."""
    used = rows[weights > 0]
    check_overlap(np.isnan(used), labels)
    check_variation(used, labels)
    fit = PairwiseMoments(rows, weights)
    account = (RaisedEigenvalues(fit.n_raised, fit.size_of_repair()),) if fit.n_raised else ()
    return fit, fit.repaired * np.outer(fit.spread, fit.spread), account
