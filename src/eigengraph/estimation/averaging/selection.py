"""From the probabilities of edges to the graph that is reported, and the controls beside it."""

from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph.estimation import problems
from eigengraph.estimation.averaging.probabilities import edge_probabilities
from eigengraph.estimation.selection.criterion import Criterion
from eigengraph.estimation.selection.scoring import optimise
from eigengraph.estimation.selection.search import most_edges
from eigengraph.estimation.selection.working_fit import AnyFit
from eigengraph.estimation.settings import Settings
from eigengraph.graphs.priors import Priors, relevance
from eigengraph.graphs.supports import entries, pairs_of, to_matrix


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
        N × N: the probability of each edge, or None for a support that was given.
    power_shift
        How far the doubtful pairs moved the link's power from where the search left it.
    """

    fit: AnyFit
    reported: BoolArray
    probabilities: FloatArray | None = None
    notes: tuple[str, ...] = ()
    power_shift: float = 0.0

    @classmethod
    def whole(cls, fit: AnyFit) -> "Selection[AnyFit]":
        """Return the selection that reports all of this fit."""
        return cls(fit, to_matrix(fit.pairs, True, fit.observations.size))

    def limited_by(self, priors: Priors) -> "Selection[AnyFit]":
        """Return the selection with edges that are too weak, or wrongly negative, as controls."""
        pairs, weights, size = self.fit.pairs, self.fit.weights, len(self.reported)
        present = entries(self.reported, pairs)
        exempt = entries(priors.required, pairs) | (pairs[:, 0] == pairs[:, 1])
        if priors.nonnegative:
            present &= exempt | (weights > 0)
        if priors.min_relevance:
            shares = np.abs(relevance(pairs, weights, present, size))
            present &= exempt | (shares >= priors.min_relevance)
        return replace(self, reported=to_matrix(pairs[present], True, size))


def average_over_supports(
    fit: AnyFit, priors: Priors, criterion: Criterion, settings: Settings
) -> Selection[AnyFit]:
    """Return the probable edges, fitted together with the doubtful pairs as controls.

    Around a fit that lacks edges, the quadratic model takes their joint effects for further edges,
    as it does between the leaves of a hub. So it is formed again with the nearly certain pairs in.
    The doubtful ones stay out, since their chance extremes would then count twice.
    """
    notes = (problems.CUT_SHORT,) * fit.cut_short
    searched = to_matrix(fit.pairs, True, fit.observations.size)
    probabilities, notable = edge_probabilities(fit, searched, priors, criterion, settings)
    sure = pairs_of(searched | (notable > 1 - settings.control_probability))
    if len(sure) > len(fit.pairs):
        fit = optimise(fit.on(sure), settings)
        probabilities, notable = edge_probabilities(fit, searched, priors, criterion, settings)
    graph = probable_edges(
        notable if priors.fdr is None else probabilities, priors, searched, settings
    )
    room = most_edges(fit) - len(pairs_of(graph))
    # The most doubtful pairs suffice as controls, and many more would widen every interval.
    room = min(room, max(len(pairs_of(graph)), 20))
    doubt = (probabilities - settings.control_probability) * ~graph
    pairs = pairs_of(graph | _largest(doubt, room))
    if not np.array_equal(pairs, fit.pairs):
        fit.inverse_information = None
        fit = optimise(fit.on(pairs), settings)
    return Selection(fit, graph, probabilities, notes=notes)


def probable_edges(
    probabilities: FloatArray, priors: Priors, preferred: BoolArray, settings: Settings
) -> BoolArray:
    """Return the graph of greatest expected F1, or the largest one within the priors' FDR.

    The false discovery rate of a graph is the mean probability that its edges are none. Where
    `max_degree` forces a choice between equally probable pairs, the `preferred` ones stay.
    """
    size = len(probabilities)
    ranking = probabilities + 1e-3 * preferred
    if priors.fdr is None:
        chosen = priors.strongest(
            np.where(probabilities > _threshold(probabilities), ranking, 0), size**2
        )
    else:
        eligible = np.where(probabilities > settings.control_probability, ranking, 0)
        pairs = pairs_of(
            to_matrix(priors.strongest(eligible, size**2), True, size) & ~priors.required
        )
        doubts = np.sort(1 - entries(probabilities, pairs))
        rates = np.cumsum(doubts) / np.arange(1, len(doubts) + 1)
        chosen = priors.strongest(eligible, int(np.sum(rates <= priors.fdr)))
    return to_matrix(chosen, True, size) | np.diag(np.diag(probabilities) == 1)


def _threshold(probabilities: FloatArray) -> float:
    """Return the probability above which a pair raises the expected F1: half the best such F1.

    Five sure edges are imagined beside the real ones, so that with little evidence of any edge the
    threshold is near ½ and noise gives the empty graph.
    """
    ranked = np.sort(probabilities[np.triu(probabilities > 0.25, 1)])[::-1]
    found = 5 + np.r_[0, np.cumsum(ranked)]
    claimed = 5 + np.arange(len(found))
    expected = 5 + np.triu(probabilities, 1).sum()
    return max(float(np.max(found / (claimed + expected))), 1 / 3)


def _largest(values: FloatArray, most: int) -> BoolArray:
    """Return a symmetric mask of the largest positive values, `most` of them at most."""
    pairs = pairs_of(values > 0)
    order = np.argsort(-entries(values, pairs), kind="stable")
    return to_matrix(pairs[order[: max(most, 0)]], True, len(values))
