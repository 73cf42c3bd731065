"""The search with hidden factors, for a given number of them or for the best number."""

from dataclasses import replace

import numpy as np

from eigengraph._utils.algebra import NUMERICAL_FAILURES
from eigengraph.estimation.likelihood.choice import ModelChoice
from eigengraph.estimation.likelihood.factors import most_factors
from eigengraph.estimation.likelihood.gaussian import GaussianFit
from eigengraph.estimation.likelihood.neighbours import rival_neighbours
from eigengraph.estimation.likelihood.starts import factors_of
from eigengraph.estimation.selection.scoring import optimise
from eigengraph.estimation.selection.search import search
from eigengraph.graphs.supports import to_matrix

#: Untangling seldom gains more than the penalties of so many edges. It is skipped where even that
#: would leave a gross misfit, since it is slowest there.
_MOST_GAINED = 20
#: Factors may pay only together, so the ascent goes on for so many counts that bring no gain.
_COUNTS_PAST_THE_BEST = 2


def best_with_factors(choice: ModelChoice, count: int | None) -> GaussianFit:
    """Return the fit of least criterion with so many factors; for None, with any number.

    Each count is searched from a fresh start, and from the fit with one factor less. Both can end
    in a local minimum that a spare factor leads out of, so the counts around the best are also
    searched from the fit with one factor more. The ascent ends shortly past the best count, unless
    that leaves a significant misfit for further factors to explain.
    """

    criterion, selects = choice.criterion, choice.priors.support is None
    least, most = count or 0, most_factors(choice.observations.size)
    if count:
        most = min(count + 1, most)
    best = last = above = untangled(choice, replace(choice, factors=least).best())
    for more in range(least + 1, most + 1):
        near = more <= _count(best) + _COUNTS_PAST_THE_BEST
        if not near and not choice.misfit(best).is_significant:
            break
        try:
            fresh = replace(choice, factors=more, gives_up=selects).best()
            last = untangled(choice, min(fresh, _restarted(choice, last, more), key=criterion))
        except NUMERICAL_FAILURES:
            continue  # so many factors cannot be fitted, so that count has lost
        if not count:
            best = min(best, last, key=criterion)
        if near or best is last:
            above = last
    while _count(above) > max(_count(best) - 1, least) and np.isfinite(above.discrepancy):
        above = untangled(choice, _restarted(choice, above, _count(above) - 1))
        best = min(best, above, key=criterion)
    return best


def _count(fit: GaussianFit) -> int:
    return fit.blocks.factors.count


def _restarted(choice: ModelChoice, fit: GaussianFit, count: int) -> GaussianFit:
    """Return the best fit with this many factors that can be reached from the given one."""
    link = replace(fit.link.with_terms(0), bound=choice.family.bound)
    link = link.moved(np.zeros(1))  # a step of length 0 brings the power within that bound
    start = fit.with_blocks(link=link, factors=factors_of(choice.observations, count))
    if choice.priors.support is not None:
        return optimise(start, choice.settings)
    return search(start, choice.priors, choice.criterion, choice.settings)


def untangled(choice: ModelChoice, fit: GaussianFit) -> GaussianFit:
    """Return the fit after each node, once at most, has tried other edges with other loadings.

    A wrong loading and a star of false edges make up for each other, and no one edge undoes that.
    A part's wrong scale does the same in a composition. Any other fit is returned as it is.
    """
    size, criterion, tried = choice.observations.size, choice.criterion, set()
    while fit.n_profiled and choice.priors.support is None and np.isfinite(fit.discrepancy):
        if choice.misfit(fit).excess > _MOST_GAINED * criterion.edge:
            break
        linear, graph = fit.linearise(fit.pairs), to_matrix(fit.pairs, 1.0, size)
        scores, errors = linear.rough_tests()
        scores += to_matrix(fit.pairs, fit.weights, size) / errors
        penalty = criterion.edge * criterion.dispersion
        rivals = rival_neighbours(scores, errors, linear.imitated(), graph > 0, penalty)
        for node, neighbours in (rival for rival in rivals if rival[0] not in tried):
            tried.add(node)
            other = graph.copy()
            other[node] = other[:, node] = neighbours
            start = fit.on(choice.priors.strongest(other, size**2))
            trial = search(start, choice.priors, criterion, choice.settings)
            if criterion(trial) < criterion(fit) - choice.settings.trial_gain:
                fit = trial
                break
        else:
            break
    return fit
