"""The logarithm: W is log R off the diagonal, for the correlations R, so there is no search.

That inverts the link f = exp. A pair is an edge if its weight has the sign of its correlation, is
strong beside its neighbours, and is significant among all pairs.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import sparse
from scipy.special import log_ndtr, ndtr, ndtri

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.factored import Covariances, FactoredCovariance
from eigengraph._utils.pairs import blocks
from eigengraph._utils.progress import advance
from eigengraph.estimation import problems
from eigengraph.estimation.fit import Controls, Estimator, Fit, FittedLink
from eigengraph.estimation.hypotheses import NO_MARKOV_TEST, discovery_bar
from eigengraph.estimation.inference.absent import EXACT_NODES, MOST_NODES, check_all_pairs
from eigengraph.estimation.inference.rescaling import normalised
from eigengraph.estimation.logarithm.matrix import LogCorrelations
from eigengraph.estimation.selection.small_samples import noise_dof
from eigengraph.estimation.settings import DECOMPOSED_NODES, MOST_EDGES, Settings
from eigengraph.graphs.normalization import Normalization
from eigengraph.graphs.priors import Priors
from eigengraph.graphs.supports import entries, pairs_of, to_matrix
from eigengraph.observations.base import Observations

#: Limits on time and memory: the pairs that are kept from the scan, the weak ones that are tested,
#: and the edges × rows of their influences.
_MOST_KEPT, _MOST_CONTROLS, _MOST_INFLUENCES = MOST_NODES**2 // 2, 10_000, 1_000_000_000
_RIDGE_MATTERS = (
    "The correlation matrix is nearly singular, so the ridge of {:.2g} moves the weights by about "
    "{:.1f} standard errors. Intervals are for the logarithm with that ridge, not without it."
)


@dataclass(frozen=True)
class Logarithm(Estimator):
    """The entries of log(R + δI) that are significant, and strong beside their neighbours."""

    normalization: Normalization = None
    settings: Settings = field(default_factory=Settings)

    def check(self, observations: Observations) -> None:
        if not observations.is_covariance:
            raise InputError(
                f"The logarithm is that of a covariance, not of this {observations.process}. "
                "Use method='auto'."
            )

    def estimate(
        self, observations: Observations, priors: Priors, held_out: Observations | None = None
    ) -> Fit:
        verdict = judge(observations, priors, self.settings)
        edges, chosen_here = verdict.edges, held_out is None and priors.support is None
        tests = verdict if held_out is None else judge(held_out, priors, self.settings)
        log, observations = tests.log, held_out or observations
        weights = log.entries(edges)
        excess = verdict.excess_of(edges) if chosen_here else np.full(len(edges), np.inf)
        covariance = self._covariance(log, edges, weights, excess)
        scaled = normalised(
            edges, weights, covariance, np.ones(len(edges), bool), self.normalization
        )
        size, unit = observations.size, scaled.unit
        held = tests.significant & ~np.isin(tests.pairs @ (size, 1), edges @ (size, 1))
        return Fit(
            estimator="logarithm",
            normalization=scaled.name,
            pairs=edges,
            weights=scaled.weights,
            covariance=scaled.covariance,
            reported=np.ones(len(edges), dtype=bool),
            controls=Controls(
                tests.pairs[held], tests.weights[held] / unit, tests.variances[held] / unit**2
            ),
            diagonal=log.entries(np.column_stack(np.diag_indices(size))) / unit,
            operator=log.ridged() if size <= DECOMPOSED_NODES else None,
            problem=problems.first_of(
                (scaled.unstable, problems.ZERO_SUM), (scaled.fixed, problems.SINGLE_EDGE)
            ),
            link=FittedLink(0.0, 0.0, np.zeros(0), unit, log.spectrum.spread, NO_MARKOV_TEST),
            notes=scaled.notes,
            cautions=_ridge_cautions(log, edges, covariance.diagonal()),
            dof=noise_dof(observations, observations.nobs - 1),
            probabilities=verdict.probabilities() if priors.support is None else None,
            approximate=True,
            absent=partial(tests.scores, np.sign(unit)),
            facts=verdict.facts | {"ridge": log.ridge},
        )

    def _covariance(
        self, log: LogCorrelations, edges: IntArray, weights: FloatArray, excess: FloatArray
    ) -> Covariances:
        """Return the mean products of the errors, for edges that passed their bars by `excess`.

        They include two biases. An estimate that had to pass a bar is too large on average, by the
        inverse Mills ratio of its true excess in standard errors. And noise spreads the eigenvalues
        apart, which makes all weights too large by about N/6n.
        """
        if log.noise.unscaled_rows is None and len(edges) > MOST_EDGES:
            raise SizeLimitError(
                f"Under this noise the logarithm takes up to {MOST_EDGES} edges, not "
                f"{len(edges)}. Give the rows themselves, or raise min_relevance."
            )
        sandwich = log.covariance(edges)
        variances = np.maximum(sandwich.diagonal(), log.gaussian_variances(edges))
        bias = np.sign(weights) * np.sqrt(variances) * _mills(excess - _mills(excess))
        bias += weights * min(log.size / log.nobs, 1) / 6
        extra = variances - sandwich.diagonal()
        if isinstance(sandwich, FactoredCovariance):
            return FactoredCovariance(sandwich.root, extra).plus(bias, bias)
        return sandwich + np.diag(extra) + np.outer(bias, bias)


@dataclass(frozen=True, eq=False)
class Verdict:
    """The pairs that were judged, in row order: all allowed ones, unless they are millions.

    Attributes
    ----------
    variances
        The larger of the sandwich and the Gaussian variance. A pair that is not `tested` fails
        even under the second, and has only that.
    excess
        By how many standard errors each weight passes the higher of its two bars.
    edges
        The graph, with any required pairs.
    """

    log: LogCorrelations
    priors: Priors
    pairs: IntArray
    weights: FloatArray
    variances: FloatArray
    tested: BoolArray
    significant: BoolArray
    excess: FloatArray
    edges: IntArray
    facts: dict[str, float]

    def excess_of(self, edges: IntArray) -> FloatArray:
        """Return the excess of these edges, which is infinite for a required one."""
        excess, codes = np.full(len(edges), np.inf), (self.log.size, 1)
        free = ~entries(self.priors.required, edges)
        excess[free] = self.excess[np.searchsorted(self.pairs @ codes, edges[free] @ codes)]
        return excess

    def probabilities(self) -> FloatArray | sparse.csr_array:
        """Return the probability, under a flat prior, that each true weight passes its bars."""
        size, chances = self.log.size, ndtr(self.excess)
        if size <= MOST_NODES:
            return np.maximum(to_matrix(self.pairs, chances, size), self.priors.required)
        likely = chances > 1e-3
        upper = sparse.csr_array((chances[likely], self.pairs[likely].T), (size, size))
        return (upper + upper.T).maximum(sparse.csr_array(self.priors.required))

    def scores(self, sign: float) -> FloatArray:
        """Return the N × N z-scores of the allowed pairs, times `sign`, and NaN elsewhere."""
        size, variances, rest = self.log.size, self.variances.copy(), ~self.tested
        check_all_pairs(size)
        if size <= EXACT_NODES:
            variances[rest] = self.log.variances(self.pairs[rest])
        else:  # none of these is significant, so the mean inflation of a sample serves
            sample = self.pairs[:: len(self.pairs) // 1000 + 1]
            variances[rest] *= np.mean(
                self.log.variances(sample) / self.log.gaussian_variances(sample)
            )
        scores = to_matrix(self.pairs, sign * self.weights / np.sqrt(variances), size)
        return np.where(to_matrix(self.pairs, True, size), scores, np.nan)


def ridge_of(observations: Observations, settings: Settings) -> float:
    """Return the δ of log(R + δI), which grows as the rows become few for the columns."""
    ratio = observations.size / observations.nobs
    return max(settings.ridge * ratio * min(ratio, 1) ** 2, settings.least_ridge)


def logarithm_of(observations: Observations, settings: Settings) -> LogCorrelations:
    """Return log(R + δI)."""
    advance("decomposing the correlations")
    spectrum, ridge = observations.spectrum(), ridge_of(observations, settings)
    return LogCorrelations(
        spectrum, observations.noise, observations.nobs, ridge, observations.blind
    )


def judge(observations: Observations, priors: Priors, settings: Settings) -> Verdict:
    """Return which pairs are significant, and which of them make up the graph."""
    log = logarithm_of(observations, settings)
    level = settings.discovery_rate if priors.fdr is None else priors.fdr
    floor = settings.relevance_floor if priors.min_relevance is None else priors.min_relevance
    count = (np.count_nonzero(priors.allowed) - np.trace(priors.allowed)) // 2
    least = -ndtri(level * _MOST_KEPT / count / 2) if count > _MOST_KEPT else 0.0
    pairs, weights, variances, strengths, yardsticks = _scan(log, priors, least, floor > 0)
    shares = strengths / yardsticks.clip(1e-300)
    strong = shares >= floor * (1 - 1e-9)  # an edge is its own yardstick, up to rounding

    # The Gaussian variance is a lower bound, so a pair that fails under it needs no sandwich.
    scores = np.abs(weights) / np.sqrt(variances)
    tested = scores >= discovery_bar(scores, count, level)
    if np.sum(tested & strong) * observations.nobs > _MOST_INFLUENCES:
        raise SizeLimitError(
            f"About {np.sum(tested & strong)} pairs would be edges, too many for standard errors "
            f"from {observations.nobs} rows. Raise min_relevance, or choose fewer columns."
        )
    weak = np.flatnonzero(tested & ~strong)
    tested[weak[np.argsort(-scores[weak])[_MOST_CONTROLS:]]] = False
    variances[tested] = log.variances(pairs[tested])
    errors = np.sqrt(variances)
    bar = discovery_bar(np.abs(weights[tested]) / errors[tested], count, level)
    significant = tested & (np.abs(weights) >= bar * errors)

    edges = pairs_of(priors.required)
    if priors.support is None:
        eligible = np.flatnonzero(significant & strong & ~entries(priors.required, pairs))
        ranked = pairs[eligible[np.lexsort((-scores[eligible], -shares[eligible].round(9)))]]
        edges = np.unique(np.concatenate([edges, priors.within_degrees(ranked)]), axis=0)
    excess = (strengths - np.maximum(floor * yardsticks, bar * errors)) / errors
    facts = {"floor": floor, "discovery_rate": level, "bar": bar}
    return Verdict(
        log, priors, pairs, weights, variances, tested, significant, excess, edges, facts
    )


def _scan(
    log: LogCorrelations, priors: Priors, least: float, signed: bool
) -> tuple[IntArray, FloatArray, FloatArray, FloatArray, FloatArray]:
    """Return the allowed pairs whose Gaussian z-score reaches `least`, and four values of each.

    These are its weight, its Gaussian variance, its strength, and the greatest strength at its
    weaker end. The strength is the absolute weight, negated if the weight has a sign that the
    priors rule out or, if `signed`, that opposes the correlation.
    """
    nodes, strongest, found = np.arange(log.size), np.zeros(log.size), []
    for block in blocks(log.size, log.size):
        advance("scanning the pairs")
        weights, variances = log.rows(block), log.gaussian_variance_rows(block)
        strengths = weights * np.sign(log.correlation_rows(block) if signed else weights)
        if priors.nonnegative:
            strengths = np.minimum(strengths, weights)
        allowed = priors.allowed[block] & (nodes[block, None] != nodes)
        strongest[block] = strengths.max(axis=1, where=allowed, initial=0)
        kept = allowed & (nodes[block, None] < nodes) & (weights**2 >= least**2 * variances)
        pairs = np.argwhere(kept) + np.array([block.start, 0])
        found.append((pairs, weights[kept], variances[kept], strengths[kept]))
    pairs, weights, variances, strengths = map(np.concatenate, zip(*found, strict=True))
    return pairs, weights, variances, strengths, strongest[pairs].min(axis=1)


def _mills(excess: FloatArray) -> FloatArray:
    return np.exp(-(excess**2) / 2 - log_ndtr(excess)) / np.sqrt(2 * np.pi)


def _ridge_cautions(
    log: LogCorrelations, edges: IntArray, variances: FloatArray
) -> tuple[str, ...]:
    """Warn if the ridge moves the weights so far that 95% intervals would cover under 90%."""
    shifts = log.ridge * log.inverse_entries(edges) / np.sqrt(variances)
    typical = float(np.sqrt(np.mean(shifts**2))) if len(edges) else 0.0
    return (_RIDGE_MATTERS.format(log.ridge, typical),) * (typical > 2 / 3)
