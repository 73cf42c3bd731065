"""The search for a support: plan moves on the quadratic model, and keep them if a refit agrees."""

from collections.abc import Callable

import numpy as np

from eigengraph._utils.algebra import NUMERICAL_FAILURES
from eigengraph._utils.arrays import BoolArray, IntArray
from eigengraph.estimation.selection.candidates import screen
from eigengraph.estimation.selection.criterion import Criterion
from eigengraph.estimation.selection.inflation import Inflation
from eigengraph.estimation.selection.quadratic import QuadraticModel
from eigengraph.estimation.selection.scoring import optimise
from eigengraph.estimation.selection.small_samples import ratio_to_score
from eigengraph.estimation.selection.stepwise import plan
from eigengraph.estimation.selection.working_fit import AnyFit, SearchEnd, WorkingFit
from eigengraph.estimation.settings import Settings
from eigengraph.graphs.priors import Priors
from eigengraph.graphs.supports import entries
from eigengraph.observations.base import Observations

#: With one move for so many edges, the quadratic model predicts the refit closely enough.
_EDGES_PER_FREE_MOVE = 200
#: Each edge needs so many values in the data, which holds the mean degree to a third of the rows.
_VALUES_PER_EDGE = 6
#: A candidate is shortlisted if its score statistic reaches this share of an edge's penalty.
_SHORTLISTED = 0.75
#: So many more are listed on a small graph and on a large one, where each is dearer. They can still
#: enter by a swap, or once others have moved.
_SPARE_IF_SMALL, _SPARE_IF_LARGE = 60, 20
#: On a large graph, an edge whose Wald statistic is this many times its penalty is left in place.
_SETTLED = 8


def bearable_edges(observations: Observations) -> int:
    """Return the most edges that the number of values in the data can bear."""
    return observations.size * observations.nobs // _VALUES_PER_EDGE


def most_edges(fit: WorkingFit) -> int:
    """Return the cap on a support, from memory and from the size of the data."""
    return min(fit.most_pairs, bearable_edges(fit.observations))


def search(
    fit: AnyFit,
    priors: Priors,
    criterion: Criterion,
    settings: Settings,
    revise: Callable[[AnyFit], AnyFit] = lambda fit: fit,
    in_vain: Callable[[AnyFit], bool] = lambda fit: False,
) -> AnyFit:
    """Return a local minimum of the discrepancy plus the penalties of its edges.

    Each edge pays in proportion to its own noise, so that heavy tails and serial
    dependence do not pass for signal. Before each round, `revise` returns the fit to go on from.
    The search ends early once `in_vain` says so of a fit.
    """
    fit.screen = None
    state = _Search(fit.observations, priors, criterion, settings)
    fit = state.refit(fit)
    end: SearchEnd = "finished"
    while np.isfinite(fit.discrepancy) and len(fit.layout):
        if in_vain(fit):
            end = "hopeless"
            break
        try:
            fit = revise(fit)
            better = state.improve(fit)
        except NUMERICAL_FAILURES:
            end = "failed"
            break
        if better is None:
            if state.budget <= 0:
                end = "out of iterations"
            elif len(fit.pairs) >= most_edges(fit):
                end = "out of room"
            break
        fit = better
    fit.search_end = end
    return fit


class _Search:
    """The state of one search.

    Attributes
    ----------
    budget
        The scoring iterations that are left.
    penalties
        N × N: each pair's penalty, which is set when it is first considered. If it moved with the
        support, a pair on the border could come and go for ever.
    """

    def __init__(
        self, observations: Observations, priors: Priors, criterion: Criterion, settings: Settings
    ) -> None:
        self.priors, self.criterion, self.settings = priors, criterion, settings
        self.budget = settings.search_budget
        self.penalties = np.zeros(priors.allowed.shape)
        self._inflation = Inflation.of_whitened(observations)

    def refit(self, fit: AnyFit, ceiling: float = np.inf) -> AnyFit:
        """Return the fit without the edges that the priors rule out.

        The work stops once the discrepancy is above `ceiling`, as dropping edges only adds to it.
        """
        while True:
            fit = optimise(fit, self.settings)
            self.budget -= fit.iterations + 1
            if not fit.discrepancy < ceiling:
                return fit
            negative = self.priors.wrongly_negative(fit.pairs, fit.weights)
            if not negative.any():
                return fit
            # The least negative quarter may turn positive once the others are gone.
            kept = ~negative | (fit.weights > np.quantile(fit.weights[negative], 0.75))
            fit = fit.moved(fit.pairs[kept], fit.weights[kept])

    def improve(self, fit: AnyFit) -> AnyFit | None:
        """Return a better fit on a nearby support, or None if there is none."""
        quadratic = screen(fit, self.priors, self.criterion, self.settings).quadratic
        candidates = self._shortlist(quadratic)
        if not len(fit.pairs) + len(candidates):
            return None
        edges = self._update_penalties(quadratic, candidates)
        if not len(edges) + len(candidates):
            return None
        sweep = quadratic.sweep(edges, candidates)
        penalties = entries(self.penalties, sweep.pairs)
        # The plan sees a candidate's score statistic, and the refit its likelihood ratio.
        as_scores = ratio_to_score(penalties, quadratic.linear.nobs)
        penalties = np.where(sweep.inside, penalties, as_scores)
        current = self._value(fit)
        frozen = entries(self.priors.required, sweep.pairs)
        most = most_edges(fit) - (len(fit.pairs) - len(edges))
        moves = plan(sweep, penalties, self.priors, frozen, most)
        for count in _fewer_and_fewer(len(moves)):
            if self.budget <= 0:
                break
            inside = _after(moves[:count], sweep.inside)
            start = quadratic.starting_fit(sweep, edges, candidates, inside)
            settled = self._needs_no_refit(start, count, current)
            trial = start if settled else self.refit(start, current)
            if self._value(trial) < current and not np.array_equal(trial.pairs, fit.pairs):
                fit.screen = fit.inverse_information = None
                return trial
        return None

    def _needs_no_refit(self, start: WorkingFit, moves: int, current: float) -> bool:
        """Return whether a few moves on a large graph have paid already at their starting values.

        The next round's quadratic model takes the small step that is left.
        """
        if moves > len(start.pairs) // _EDGES_PER_FREE_MOVE or not self._value(start) < current:
            return False
        return not self.priors.wrongly_negative(start.pairs, start.weights).any()

    def _value(self, fit: WorkingFit) -> float:
        """Return what the search minimises."""
        if not np.isfinite(fit.discrepancy):
            return np.inf
        misfit = fit.discrepancy + self.settings.roughness_weight * fit.roughness
        return float(misfit + entries(self.penalties, fit.pairs).sum())

    def _shortlist(self, quadratic: QuadraticModel) -> IntArray:
        """Return the places of the candidates that are worth a sandwich variance."""
        candidates = np.flatnonzero(quadratic.distinct)
        statistics = quadratic.statistics[candidates]
        if self.priors.nonnegative:
            statistics = np.where(quadratic.scores[candidates] > 0, statistics, 0)
        shares = statistics / ratio_to_score(np.array(self.criterion.edge), quadratic.linear.nobs)
        spare = _SPARE_IF_SMALL if quadratic.linear.dense else _SPARE_IF_LARGE
        return candidates[np.argsort(-shares)[: np.sum(shares > _SHORTLISTED) + spare]]

    def _update_penalties(self, quadratic: QuadraticModel, candidates: IntArray) -> IntArray:
        """Set the penalties of new edges and candidates, and return the edges that might leave.

        On a large graph an edge far above its penalty is not offered for a swap, unless a limit on
        degrees may force one.
        """
        fit = quadratic.fit
        edges = np.flatnonzero(entries(self.penalties, fit.pairs) == 0)
        candidates = candidates[entries(self.penalties, quadratic.candidates[candidates]) == 0]
        pairs = np.concatenate([fit.pairs[edges], quadratic.candidates[candidates]])
        if len(pairs):
            inflation = (
                self._inflation.of(pairs)
                if fit.observations.is_covariance
                else quadratic.excess_inflation(edges, candidates)
            )
            # An estimate of a variance is too noisy to be trusted below the mean of them all. With
            # few independent rows even that is too small, as whitening removes what rows share.
            by_design = fit.observations.noise.design_inflation(pairs)
            least = np.maximum(by_design, self.criterion.dispersion)
            penalties = self.criterion.edge * np.fmax(inflation, least)
            self.penalties[tuple(pairs.T)] = self.penalties[tuple(pairs.T[::-1])] = penalties
        values, variances = (part[: len(fit.pairs)] for part in quadratic.separate_estimates())
        if quadratic.linear.dense or self.priors.max_degree is not None:
            return np.arange(len(fit.pairs))
        return np.flatnonzero(values**2 < _SETTLED * entries(self.penalties, fit.pairs) * variances)


def _fewer_and_fewer(count: int) -> list[int]:
    """Return how many of the planned moves to try: all, then a third of them, and so on to one."""
    counts = [count] if count else []
    while counts and counts[-1] > 1:
        counts.append(max(counts[-1] // 3, 1))
    return counts


def _after(moves: list[tuple[int, ...]], inside: BoolArray) -> BoolArray:
    """Return which pairs are in the support once each move has toggled its pairs."""
    toggles = np.bincount(np.concatenate(moves), minlength=len(inside))
    return inside ^ (toggles % 2 == 1)
