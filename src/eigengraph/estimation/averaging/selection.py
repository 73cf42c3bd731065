"""From the probabilities of edges to the graph that is reported, and the controls beside it.

The pairs that are fitted never depend on `fdr`. That option only says how many of them are
reported, in the order of their probabilities, so a higher rate cannot give fewer edges.
"""

from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from eigengraph._utils.algebra import NUMERICAL_FAILURES
from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph.account.steps import Account, Step
from eigengraph.estimation.averaging import steps
from eigengraph.estimation.averaging.probabilities import edge_probabilities
from eigengraph.estimation.selection.criterion import Criterion
from eigengraph.estimation.selection.scoring import optimise
from eigengraph.estimation.selection.search import most_edges
from eigengraph.estimation.selection.working_fit import AnyFit
from eigengraph.estimation.settings import Settings
from eigengraph.graphs.priors import Priors, relevance
from eigengraph.graphs.supports import entries, pairs_of, to_matrix

#: A fit has as many controls as edges, or this many if that is more. The most doubtful pairs
#: suffice, and many more would widen every interval.
_CONTROLS_OF_A_SMALL_GRAPH = 20
#: So many sure edges are imagined beside the real ones. With little evidence of any edge, the
#: threshold of greatest expected F1 is then near ½, and noise gives the empty graph.
_IMAGINED_EDGES = 5
#: A pair that is twice as likely to be no edge is not reported by default, whatever the F1.
_LEAST_THRESHOLD = 1 / 3
#: This is added to the probability of a preferred pair, to settle ties under `max_degree`.
_PREFERENCE = 1e-3
#: Edges count as faint if their mean probability is below this.
_FAINT_PROBABILITY = 0.95


@dataclass(frozen=True)
class Selection(Generic[AnyFit]):
    """A chosen model.

    Attributes
    ----------
    fit
        The fit on the graph's edges and on the controls.
    reported
        N × N: the graph. The fit's other pairs are the controls.
    probabilities
        N × N: the probability of each edge, or None if there are none.
    account
        What was done between the search and this graph.
    power_shift
        How far the doubtful pairs moved the link's power from where the search left it.
    """

    fit: AnyFit
    reported: BoolArray
    probabilities: FloatArray | None = None
    account: Account = ()
    power_shift: float = 0.0

    @classmethod
    def whole(cls, fit: AnyFit, *account: Step) -> "Selection[AnyFit]":
        """Return the selection that reports all of this fit."""
        return cls(fit, to_matrix(fit.pairs, True, fit.observations.size), account=account)

    def back_to(self, searched: AnyFit, reason: str) -> "Selection[AnyFit]":
        """Return the selection of the search's own graph, which keeps these probabilities."""
        plain = Selection.whole(searched, steps.WeighedPairs(), steps.KeptSearchedGraph(reason))
        return replace(plain, probabilities=self.probabilities)

    def limited_by(self, priors: Priors, settings: Settings) -> "Selection[AnyFit]":
        """Return the selection under `nonnegative`, `min_relevance` and `fdr`.

        The pairs that these rule out stay in the fit, as controls.
        """
        pairs, weights, size = self.fit.pairs, self.fit.weights, len(self.reported)
        probabilities, account = self.probabilities, list(self.account)
        kept = entries(self.reported, pairs)
        if priors.fdr is not None and probabilities is not None:
            kept = np.ones(len(pairs), dtype=bool)  # the rate may admit a control too
        exempt = entries(priors.required, pairs) | (pairs[:, 0] == pairs[:, 1])
        if priors.nonnegative:
            negative = ~exempt & (weights <= 0)
            if count := int(np.sum(negative & entries(self.reported, pairs))):
                account.append(steps.LeftOutNegativeEdges(count))
            kept &= ~negative
        if priors.min_relevance:
            kept &= exempt | (np.abs(relevance(pairs, weights, kept, size)) >= priors.min_relevance)
            account.append(steps.LeftOutWeakEdges(priors.min_relevance))
        graph = to_matrix(pairs[kept], True, size)
        if probabilities is None:
            return replace(self, reported=graph, account=tuple(account))

        if priors.fdr is not None:
            eligible = probabilities * (probabilities > settings.control_probability)
            outside = ~to_matrix(pairs, True, size)
            largest = _within_rate(eligible * (graph | outside), priors, priors.fdr, self.reported)
            graph = _within_rate(eligible * graph, priors, priors.fdr, self.reported)
            account.append(steps.HeldDiscoveryRate(priors.fdr))
            if unfitted := len(pairs_of(largest & outside)):
                account.append(steps.DiscoveryRateNotReached(priors.fdr, unfitted))
        if graph.any() and (mean := float(probabilities[graph].mean())) < _FAINT_PROBABILITY:
            account.append(steps.FaintEdges(mean))
        return replace(self, reported=graph, account=tuple(account))


def average_over_supports(
    searched: AnyFit,
    priors: Priors,
    criterion: Criterion,
    settings: Settings,
    free_scale: bool = False,
) -> Selection[AnyFit]:
    """Return the probable edges, fitted together with the doubtful pairs as controls.

    If that fails, the selection is the search's own graph, and says so. `free_scale` says that f
    absorbs the scale of W, as a free or a polynomial f does. An empty graph then stays empty.
    """
    try:
        if free_scale and not len(searched.pairs):
            empty = Selection.whole(searched)
            found = edge_probabilities(searched, empty.reported, priors, criterion, settings)[0]
            reason = "the search found no edge, and a few weak ones cannot determine f"
            return replace(empty, probabilities=found).back_to(searched, reason)
        averaged = _averaged(searched, priors, criterion, settings)
    except NUMERICAL_FAILURES:
        reason = "the information on the candidate pairs was numerically singular"
        return Selection.whole(searched, steps.AveragingFailed(reason, priors.fdr))
    if not np.isfinite(averaged.fit.discrepancy):
        return averaged.back_to(searched, "the model had no finite fit on those")
    return averaged


def _averaged(
    fit: AnyFit, priors: Priors, criterion: Criterion, settings: Settings
) -> Selection[AnyFit]:
    """Return the graph of greatest expected F1 and its controls, given the search's fit.

    Around a fit that lacks edges, the quadratic model takes their joint effects for further edges,
    as it does between the leaves of a hub. So it is formed again with the nearly certain pairs in.
    The doubtful ones stay out, since their chance extremes would then count twice.
    """
    size = fit.observations.size
    searched = to_matrix(fit.pairs, True, size)
    probabilities, notable = edge_probabilities(fit, searched, priors, criterion, settings)
    sure = pairs_of(searched | (notable > 1 - settings.control_probability))
    if len(sure) > len(fit.pairs):
        fit = optimise(fit.on(sure), settings)
        probabilities, notable = edge_probabilities(fit, searched, priors, criterion, settings)

    threshold = _threshold(notable)
    ranking = np.where(notable > threshold, notable + _PREFERENCE * searched, 0)
    graph = to_matrix(priors.strongest(ranking, size**2), True, size) | _self_loops(probabilities)
    count = len(pairs_of(graph))
    room = min(most_edges(fit) - count, max(count, _CONTROLS_OF_A_SMALL_GRAPH))
    doubt = np.where(graph, 0, probabilities - settings.control_probability)
    pairs = pairs_of(graph | _largest(doubt, room))
    if not np.array_equal(pairs, fit.pairs):
        fit.inverse_information = None
        fit = optimise(fit.on(pairs), settings)
    account = steps.WeighedPairs(), steps.TookProbableEdges(threshold, settings.control_probability)
    return Selection(fit, graph, probabilities, account)


def _within_rate(
    probabilities: FloatArray, priors: Priors, rate: float, preferred: BoolArray
) -> BoolArray:
    """Return the largest graph of the most probable pairs whose false discovery rate is `rate`.

    That rate is the mean probability that its edges are none. A pair of probability 0 is never
    taken. Where `max_degree` forces a choice between equal pairs, the `preferred` ones stay.
    """
    size = len(probabilities)
    ranking = np.where(probabilities > 0, probabilities + _PREFERENCE * preferred, 0)
    possible = to_matrix(priors.strongest(ranking, size**2), True, size)
    doubts = np.sort(1 - entries(probabilities, pairs_of(possible & ~priors.required)))
    rates = np.cumsum(doubts) / np.arange(1, len(doubts) + 1)
    edges = priors.strongest(ranking, int(np.sum(rates <= rate)))
    return to_matrix(edges, True, size) | _self_loops(probabilities)


def _self_loops(probabilities: FloatArray) -> BoolArray:
    """Return the mask of the fit's self-loops, which are never selected and so are certain."""
    return np.diag(np.diag(probabilities) == 1)


def _threshold(probabilities: FloatArray) -> float:
    """Return the probability above which a pair raises the expected F1: half the best such F1."""
    upper = np.triu(probabilities, 1)
    ranked = np.sort(upper[upper > _LEAST_THRESHOLD])[::-1]
    found = _IMAGINED_EDGES + np.r_[0, np.cumsum(ranked)]
    claimed = _IMAGINED_EDGES + np.arange(len(found))
    expected = _IMAGINED_EDGES + upper.sum()
    return max(float(np.max(found / (claimed + expected))), _LEAST_THRESHOLD)


def _largest(values: FloatArray, most: int) -> BoolArray:
    """Return a symmetric mask of the largest positive values, `most` of them at most."""
    pairs = pairs_of(values > 0)
    order = np.argsort(-entries(values, pairs), kind="stable")
    return to_matrix(pairs[order[: max(most, 0)]], True, len(values))
