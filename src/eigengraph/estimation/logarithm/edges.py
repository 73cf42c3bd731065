"""The logarithm's rule for edges: direct pairs whose weights are strong and significant."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import log_ndtr, ndtr

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.errors import SizeLimitError
from eigengraph._utils.pairs import blocks, pair_codes
from eigengraph._utils.progress import advance
from eigengraph.account.steps import Account, Step
from eigengraph.estimation.hypotheses import critical_value, discovery_bar
from eigengraph.estimation.inference.absent import EXACT_NODES, MOST_NODES, check_all_pairs
from eigengraph.estimation.logarithm import steps
from eigengraph.estimation.logarithm.direct import CORRELATES, CORRELATION_RATE, direct_pairs
from eigengraph.estimation.logarithm.matrix import LogCorrelations
from eigengraph.estimation.selection.small_samples import noise_dof
from eigengraph.graphs.priors import Priors
from eigengraph.graphs.supports import entries, pairs_of, to_matrix
from eigengraph.observations.base import Observations

#: An edge needs this share of the strongest direct weight at its weaker end. Real tables give
#: nearly every pair some weight, so significance alone would give a complete graph with many rows.
FLOOR = 0.5
#: The level of the test of a direct pair's weight, and the false discovery rate of the tests among
#: all pairs. The test of the correlations has already guarded against chance, so it can be lenient.
LEVEL = 0.1

#: Limits on time and memory: the pairs that are kept from the scan, the ones that are tested only
#: as controls, and the edges × rows of their influences.
_MOST_KEPT, _MOST_CONTROLS, _MOST_INFLUENCES = MOST_NODES**2 // 2, 10_000, 1_000_000_000
#: An edge can be its own yardstick, so the floor is lowered by this share for rounding.
_ROUNDING = 1e-9
#: On a very large graph, smaller probabilities than this are stored as 0.
_LEAST_PROBABILITY = 1e-3
#: The mean inflation of the variances is taken on about so many pairs, which gives it within 1%.
_SAMPLED_PAIRS = 1000


@dataclass(frozen=True, eq=False)
class Verdict:
    """The m pairs that were judged, in row order, and the graph that they give.

    Attributes
    ----------
    dof
        The degrees of freedom of the t law behind every test of a weight.
    variances
        The larger of the sandwich and the Gaussian variance. A pair that is not `tested` fails
        even under the second, and has only that.
    significant
        Which weights are significant among all pairs.
    excess
        By how many standard errors each weight passes the higher of its two thresholds. It is
        minus infinity for a pair that could not be an edge whatever its weight.
    edges
        The graph, with any required pairs.
    """

    log: LogCorrelations
    priors: Priors
    dof: float
    pairs: IntArray
    weights: FloatArray
    variances: FloatArray
    tested: BoolArray
    significant: BoolArray
    excess: FloatArray
    edges: IntArray
    account: Account

    def excess_of(self, edges: IntArray) -> FloatArray:
        """Return the excess of these edges, which is infinite for a required one."""
        excess, size = np.full(len(edges), np.inf), self.log.size
        free = ~entries(self.priors.required, edges)
        places = np.searchsorted(pair_codes(self.pairs, size), pair_codes(edges[free], size))
        excess[free] = self.excess[places]
        return excess

    def probabilities(self) -> FloatArray | sparse.csr_array:
        """Return the probability, under a flat prior, that each true weight would make an edge."""
        size, chances = self.log.size, ndtr(self.excess)
        if size <= MOST_NODES:
            return np.maximum(to_matrix(self.pairs, chances, size), self.priors.required)
        likely = chances > _LEAST_PROBABILITY
        upper = sparse.csr_array((chances[likely], self.pairs[likely].T), (size, size))
        return (upper + upper.T).maximum(sparse.csr_array(self.priors.required))

    def scores(self, sign: float) -> FloatArray:
        """Return the N × N z-scores of the allowed pairs, times `sign`, and NaN elsewhere."""
        size, variances, rest = self.log.size, self.variances.copy(), ~self.tested
        check_all_pairs(size)
        if size <= EXACT_NODES:
            variances[rest] = self.log.variances(self.pairs[rest])
        else:
            # These pairs are too many for a sandwich each, so they share the mean inflation.
            sample = self.pairs[:: len(self.pairs) // _SAMPLED_PAIRS + 1]
            inflation = self.log.variances(sample) / self.log.gaussian_variances(sample)
            variances[rest] *= inflation.mean()
        scores = to_matrix(self.pairs, sign * self.weights / np.sqrt(variances), size)
        return np.where(to_matrix(self.pairs, True, size), scores, np.nan)


def judge(observations: Observations, priors: Priors, controls: bool = True) -> Verdict:
    """Return the logarithm's graph, and which other pairs are significant.

    Without `controls`, only the pairs that the graph needs are judged, which is quicker.
    """
    dof = noise_dof(observations, observations.nobs - 1)
    return judge_logarithm(LogCorrelations.of(observations), dof, priors, controls)


def judge_logarithm(log: LogCorrelations, dof: float, priors: Priors, controls: bool) -> Verdict:
    """Return the verdict on a logarithm whose variances have `dof` degrees of freedom."""
    count = (np.count_nonzero(priors.allowed) - np.trace(priors.allowed)) // 2
    rate = LEVEL if priors.fdr is None else priors.fdr
    floor = FLOOR if priors.min_relevance is None else priors.min_relevance
    selects = priors.support is None
    among_all = priors.fdr is not None or floor == 0

    direct = np.zeros((0, 2), dtype=np.intp)
    if selects and floor > 0:
        direct = direct_pairs(log, priors.allowed, count)
    if controls or among_all:
        pairs, weights, variances, is_direct = _scan(log, priors.allowed, direct, count, rate)
    else:
        pairs, is_direct = direct, np.ones(len(direct), dtype=bool)
        weights, variances = log.entries(pairs), log.gaussian_variances(pairs)

    eligible = is_direct if floor > 0 else np.full(len(pairs), selects)
    strengths = weights if priors.nonnegative else np.abs(weights)
    yardsticks = _yardsticks(pairs, np.where(eligible, strengths, 0), log.size)
    strong = eligible & (strengths > 0) & (strengths >= floor * (1 - _ROUNDING) * yardsticks)

    # The Gaussian variance is a lower bound, so a pair that fails under it needs no sandwich.
    rough = np.abs(weights) / np.sqrt(variances)
    hopeful = rough >= discovery_bar(rough, count, rate, dof)
    single = critical_value(LEVEL, dof)
    candidates = strong & (hopeful if among_all else rough >= single)
    _check_size(int(candidates.sum()), log.nobs)
    others = np.flatnonzero(hopeful & ~candidates & (controls or among_all))
    tested = candidates.copy()
    tested[others[np.argsort(-rough[others])[:_MOST_CONTROLS]]] = True
    variances[tested] = log.variances(pairs[tested])

    errors = np.sqrt(variances)
    scores = np.abs(weights) / errors
    discovery = discovery_bar(scores[tested], count, rate, dof)
    threshold = discovery if among_all else single
    needed = np.maximum(floor * yardsticks, threshold * errors)
    passed = candidates & (scores >= threshold)
    shares = strengths / np.maximum(yardsticks, np.finfo(float).tiny)

    account: Account = (steps.TookLogarithm(log.ridge, log.replaced),)
    if selects:
        account += (_rule(log.size, floor, priors.fdr, threshold),)
    if selects and log.nobs < log.size:
        account += (steps.FewerRowsThanColumns(),)
    if len(others) > _MOST_CONTROLS:
        account += (steps.LimitedControls(_MOST_CONTROLS, len(others)),)
    return Verdict(
        log=log,
        priors=priors,
        dof=dof,
        pairs=pairs,
        weights=weights,
        variances=variances,
        tested=tested,
        significant=tested & (scores >= discovery),
        excess=np.where(eligible, (strengths - needed) / errors, -np.inf),
        edges=_within_priors(pairs[passed], shares[passed], scores[passed], priors),
        account=account,
    )


def selection_bias(excess: FloatArray) -> FloatArray:
    """Return by how many standard errors an estimate is too large, given that it was selected.

    That is the inverse Mills ratio of its true excess over the threshold, for which the observed
    `excess` stands in once its own bias is taken off.
    """
    return _mills(excess - _mills(excess))


def _mills(excess: FloatArray) -> FloatArray:
    """Return φ(x)/Φ(x), the mean of a standard normal error given that it exceeds −x."""
    return np.exp(-(excess**2) / 2 - log_ndtr(excess)) / np.sqrt(2 * np.pi)


def _scan(
    log: LogCorrelations, allowed: BoolArray, direct: IntArray, count: int, rate: float
) -> tuple[IntArray, FloatArray, FloatArray, BoolArray]:
    """Return the allowed pairs, their weights and Gaussian variances, and which are `direct`.

    Of millions of pairs, only the direct ones are kept and those that could be among the first
    `_MOST_KEPT` discoveries at the false discovery `rate`.
    """
    least = critical_value(rate * _MOST_KEPT / count, np.inf) if count > _MOST_KEPT else 0.0
    nodes, found = np.arange(log.size), []
    marks = sparse.csr_array((np.ones(len(direct), dtype=bool), direct.T), allowed.shape)
    for block in blocks(log.size, log.size):
        advance("scanning the pairs")
        weights, variances = log.rows(block), log.gaussian_variance_rows(block)
        is_direct = marks[block].toarray()
        kept = allowed[block] & (nodes[block, None] < nodes)
        kept &= is_direct | (weights**2 >= least**2 * variances)
        pairs = np.argwhere(kept) + np.array([block.start, 0])
        found.append((pairs, weights[kept], variances[kept], is_direct[kept]))
    pairs, weights, variances, is_direct = map(np.concatenate, zip(*found, strict=True))
    return pairs, weights, variances, is_direct


def _yardsticks(pairs: IntArray, strengths: FloatArray, size: int) -> FloatArray:
    """Return, for each pair, the greatest strength at either end, whichever is smaller."""
    strongest = np.zeros(size)
    for ends in pairs.T:
        np.maximum.at(strongest, ends, strengths)
    return strongest[pairs].min(axis=1)


def _check_size(edges: int, nobs: int) -> None:
    if edges * nobs > _MOST_INFLUENCES:
        raise SizeLimitError(
            f"About {edges} pairs would be edges, too many for standard errors from {nobs} rows. "
            "Raise min_relevance, or choose fewer columns."
        )


def _within_priors(
    pairs: IntArray, shares: FloatArray, scores: FloatArray, priors: Priors
) -> IntArray:
    """Return the required pairs, and those of `pairs` for which `max_degree` leaves room.

    Pairs with a larger share of their yardstick come first, and among equals the more significant.
    """
    ranked = pairs[np.lexsort((-scores, -np.round(shares / _ROUNDING)))]
    chosen = priors.within_degrees(ranked[~entries(priors.required, ranked)])
    return np.unique(np.concatenate([pairs_of(priors.required), chosen]), axis=0)


def _rule(size: int, floor: float, fdr: float | None, threshold: float) -> Step:
    if floor == 0:
        return steps.KeptSignificantPairs(LEVEL if fdr is None else fdr, threshold)
    correlates = CORRELATES if size - 1 > CORRELATES else None
    return steps.KeptDirectPairs(correlates, CORRELATION_RATE, floor, LEVEL, fdr, threshold)
