"""Score tests of the pairs that a fit leaves out."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.special import ndtri

from eigengraph._utils.arrays import BoolArray, FloatArray, blas_threads
from eigengraph._utils.errors import SizeLimitError
from eigengraph.estimation.selection.inflation import Inflation
from eigengraph.estimation.selection.quadratic import QuadraticModel
from eigengraph.estimation.selection.working_fit import WorkingFit
from eigengraph.graphs.supports import entries, pairs_of, to_matrix

#: A table of all pairs has two million rows at this size.
MOST_NODES = 2000
#: Beyond this size, only the pairs on which it can matter have the fit's parameters profiled out.
EXACT_NODES = 300
#: So many pairs share one quadratic model, whose cost grows with their square.
_PAIRS_AT_ONCE = 800
#: A rough score is large beyond this many typical ones. A common neighbour counts as this many.
_LARGE_SCORE, _NEAR_BONUS = 2.5, 2
#: At most so many pairs for each node are tested exactly.
_EXACT_PER_NODE = 20
#: The typical inflation is the mean over about so many pairs.
_SAMPLED_PAIRS = 1000


def absent_scores(fit: WorkingFit, allowed: BoolArray, sign: float) -> FloatArray:
    """Return the N × N z-scores of the allowed pairs outside the support, and NaN elsewhere.

    `sign` is that of the factor between the fit's weights and the reported ones.
    """
    size = fit.observations.size
    check_all_pairs(size)
    absent = allowed & ~to_matrix(fit.pairs, True, size)
    with blas_threads(size):
        scores = _exact(fit, absent) if size <= EXACT_NODES else _screened(fit, absent)
    return np.where(absent, sign * scores, np.nan)


def check_all_pairs(size: int) -> None:
    """Refuse to test all pairs of too many nodes."""
    if size > MOST_NODES:
        raise SizeLimitError(
            f"Tests of all pairs take up to {MOST_NODES} nodes, not {size}. Add the pairs "
            "of interest to the support and fit it."
        )


def _exact(fit: WorkingFit, absent: BoolArray) -> FloatArray:
    """Return the N × N scores over their sandwich errors, with NaN where a pair has no test."""
    pairs = pairs_of(absent)
    scores = np.full(len(pairs), np.nan)
    for start in range(0, len(pairs), _PAIRS_AT_ONCE):
        quadratic = QuadraticModel(fit, pairs[start : start + _PAIRS_AT_ONCE], precise=True)
        testable = np.flatnonzero(quadratic.distinct)
        if len(testable):
            variances = quadratic.variances[testable] * quadratic.inflation(testable[:0], testable)
            scores[start + testable] = quadratic.scores[testable] / np.sqrt(variances)
    return to_matrix(pairs, scores, len(absent))


def _screened(fit: WorkingFit, absent: BoolArray) -> FloatArray:
    """Return the z-scores of a large graph.

    The fit's parameters hardly affect the score of two nodes that are far apart, so most pairs get
    their rough score, under the typical inflation. The pairs with a common neighbour, and those
    whose rough score is large, get their own profiled variance and their own inflation.
    """
    observations, linear = fit.observations, fit.linearise(fit.pairs)
    size, scores = observations.size, linear.rough_tests()[0]
    graph = csr_matrix(to_matrix(fit.pairs, 1, size))
    near = (graph @ graph).toarray() > 0
    typical = np.median(np.abs(scores)) / ndtri(0.75)
    priority = np.abs(scores) / typical + np.where(near, _NEAR_BONUS, 0)
    pairs = pairs_of(absent & (near | (priority > _LARGE_SCORE)))
    pairs = pairs[np.argsort(-entries(priority, pairs))[: _EXACT_PER_NODE * size]]
    everyone = pairs_of(absent)
    sample = everyone[:: len(everyone) // _SAMPLED_PAIRS + 1]
    measured = np.concatenate([pairs, sample])
    if not len(measured):
        return scores
    inflation = Inflation.of_scores(observations, linear).of(measured)
    scores /= np.sqrt(inflation[len(pairs) :].mean())
    for start in range(0, len(pairs), 2 * size):
        part = slice(start, min(start + 2 * size, len(pairs)))
        quadratic = QuadraticModel(fit, pairs[part])
        first, second = pairs[part].T
        own = quadratic.scores / np.sqrt(quadratic.variances * inflation[part])
        scores[first, second] = scores[second, first] = np.where(quadratic.distinct, own, np.nan)
    return scores
