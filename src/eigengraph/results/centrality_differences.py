"""Which nodes differ in strength or in expected influence.

The joint covariance of the weights takes the edges as known. On a selected graph that is not
enough: a node that lost an edge by chance looks much weaker than the others, and precisely so. The
variance of a difference therefore has two further terms, which vanish once every edge is certain.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from eigengraph._utils.arrays import FloatArray, IntArray, dense
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.options import check_choice
from eigengraph.account.steps import Step
from eigengraph.account.works import BENJAMINI_HOCHBERG, BENJAMINI_YEKUTIELI, HOLM, Work
from eigengraph.estimation.hypotheses import ADJUSTMENTS, critical_value, two_sided_pvalues
from eigengraph.graphs.supports import entries, labelled, to_matrix
from eigengraph.output.record import Record
from eigengraph.results.centrality import MEASURES, sum_gradient

#: The table has N(N − 1)/2 rows, which is two million for so many nodes.
_MOST_NODES = 2000
#: A selection among all pairs misses an edge within about so many standard errors of zero.
_UNSEEN = 3.0
_CORRECTIONS = {
    "holm": ("the family-wise error rate", (HOLM,)),
    "bonferroni": ("the family-wise error rate, by Bonferroni's rule", ()),
    "fdr_bh": ("the false discovery rate", (BENJAMINI_HOCHBERG,)),
    "fdr_by": ("the false discovery rate", (BENJAMINI_YEKUTIELI,)),
}


@dataclass(frozen=True)
class ComparedNodes(Step):
    """Every two nodes were tested for a difference in a measure of centrality."""

    measure: str
    adjust: str
    alpha: float
    selected: bool
    tested: int
    rejected: int

    def describe(self) -> str:
        rate, works = _CORRECTIONS[self.adjust]
        cited = "".join(f" ({work})" for work in works)
        widened = ", widened for the doubt about which pairs are edges" if self.selected else ""
        return (
            f"Differences in {self.measure.replace('_', ' ')} between nodes were tested with "
            f"standard errors from the joint covariance of the weights{widened}. The p-values were "
            f"adjusted for {rate}{cited}, and {self.rejected} of {self.tested} differences were "
            f"significant at the level {self.alpha:g}."
        )

    def cites(self) -> tuple[Work, ...]:
        return _CORRECTIONS[self.adjust][1]


def compare_nodes(
    record: Record, measure: str, alpha: float, adjust: str
) -> tuple[pd.DataFrame, ComparedNodes]:
    """Return the frame of `Results.centrality_differences`, and its record."""
    check_choice(measure, "measure", MEASURES)
    check_choice(adjust, "adjust", ADJUSTMENTS)
    _check(record)
    size, selected = len(record.labels), record.selection != "given"
    pairs = np.column_stack(np.triu_indices(size, 1))
    gradient = sum_gradient(record.pairs, record.weights, size, measure)
    values = gradient @ record.weights
    differences = values[pairs[:, 1]] - values[pairs[:, 0]]

    covariance = gradient @ (record.covariance @ gradient.T.toarray())
    variances = _of_differences(covariance, pairs)
    if selected:
        variances += _of_differences(_doubtful_pairs(record), pairs) + _unseen_edges(record, pairs)
    # A difference that is fixed, as between the ends of a lone edge, has only rounding error.
    rounding = 1e-10 * (abs(gradient) @ record.variances)[pairs].sum(axis=1)
    tested = variances > rounding
    errors = np.sqrt(np.where(tested, variances, np.nan))
    pvalues = two_sided_pvalues(differences / errors, record.df_resid)
    adjusted = pvalues.copy()
    if tested.any():
        adjusted[tested] = _adjusted(pvalues[tested], adjust)

    margins = critical_value(alpha, record.df_resid) * errors
    frame = pd.DataFrame(labelled(pairs, record.labels), columns=["first", "second"]).assign(
        difference=differences,
        std_err=errors,
        tau=differences / errors,
        p_value=pvalues,
        p_adjusted=adjusted,
        ci_lower=differences - margins,
        ci_upper=differences + margins,
        reject=adjusted <= alpha,
    )
    rejected = int(frame["reject"].sum())
    return frame, ComparedNodes(measure, adjust, alpha, selected, int(tested.sum()), rejected)


def _check(record: Record) -> None:
    if record.problem is not None:
        raise InputError(f"This fit has no valid tests. {record.problem}")
    if record.covariance.ndim == 1:
        raise SizeLimitError(
            "These results were saved without the covariances of their edges, which differences "
            "of centrality need. Fit the data again."
        )
    if len(record.labels) > _MOST_NODES:
        raise SizeLimitError(
            f"centrality_differences takes up to {_MOST_NODES} nodes, not {len(record.labels)}. "
            "centrality() gives an interval for each node."
        )


def _adjusted(pvalues: FloatArray, adjust: str) -> FloatArray:
    """Return adjusted p-values.

    Holm's are computed here, since statsmodels collects the garbage of the whole process for them,
    which takes longer than a fit.
    """
    from statsmodels.stats.multitest import multipletests

    if adjust != "holm":
        return multipletests(pvalues, method=adjust)[1]
    order, adjusted = np.argsort(pvalues), np.empty(len(pvalues))
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(pvalues), 0, -1))
    return np.minimum(adjusted, 1)


def _of_differences(covariance: FloatArray, pairs: IntArray) -> FloatArray:
    """Return the variance of the difference within each pair, given the N × N covariance."""
    return np.diag(covariance)[pairs].sum(axis=1) - 2 * entries(covariance, pairs)


def _doubtful_pairs(record: Record) -> FloatArray:
    """Return the N × N covariance of the nodes' errors from pairs that may be on the wrong side.

    With the probability that an edge is none, or that a control is an edge, the sums at both of
    its nodes are off by its whole weight.
    """
    size = len(record.labels)
    if record.probabilities is None:
        return np.zeros((size, size))
    probabilities = dense(record.probabilities)
    squares = to_matrix(record.pairs, record.weights**2, size) * (1 - probabilities)
    squares += to_matrix(record.control_pairs, record.control_weights**2, size) * probabilities
    np.fill_diagonal(squares, 0)
    return squares + np.diag(squares.sum(axis=1))


def _unseen_edges(record: Record, pairs: IntArray) -> FloatArray:
    """Return the squared error of each difference from edges that the selection did not see.

    For each edge that one node has more than the other, the other may have an unseen one of
    `_UNSEEN` standard errors. That is likely only if edges lie near this limit. So the term is
    scaled, up to 1, by the number of reported edges that another sample can be expected to miss.
    """
    proper = (record.pairs[:, 0] != record.pairs[:, 1]) & (record.variances > 0)
    if not proper.any():
        return np.zeros(len(pairs))
    variances = record.variances[proper]
    tau = np.abs(record.weights[proper]) / np.sqrt(variances)
    missed = min(float(ndtr(_UNSEEN - tau).sum()), 1.0)
    degrees = np.bincount(record.pairs[proper].ravel(), minlength=len(record.labels))
    surplus = np.abs(degrees[pairs[:, 0]] - degrees[pairs[:, 1]])
    return missed * surplus * _UNSEEN**2 * np.median(variances)
