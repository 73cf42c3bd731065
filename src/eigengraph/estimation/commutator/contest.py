"""The default's contest between the likelihood's smooth f and the efficient commutator's free f.

Both are judged by the Gaussian deviance over the dispersion, plus their parameters' penalties.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from eigengraph._utils.algebra import NUMERICAL_FAILURES
from eigengraph._utils.arrays import correlations_of
from eigengraph.account.steps import Account
from eigengraph.estimation.commutator.efficient import Efficient, has_valid_tests
from eigengraph.estimation.commutator.requirements import variance_ratio
from eigengraph.estimation.commutator.weighted import WeightedFit
from eigengraph.estimation.likelihood.choice import ModelChoice
from eigengraph.estimation.likelihood.gaussian import GaussianFit
from eigengraph.estimation.likelihood.misfit import Misfit, within_reach
from eigengraph.estimation.likelihood.steps import ComparedLinks, FreeLinkFailed
from eigengraph.estimation.selection.criterion import Criterion
from eigengraph.estimation.selection.scoring import optimise
from eigengraph.estimation.settings import DENSE_NODES, Settings
from eigengraph.graphs.supports import entries, to_matrix
from eigengraph.observations.base import Observations

#: A free f is left untried only if a bound on its criterion misses by this factor, as it is rough.
_SAFETY = 1.1
#: A free f takes the columns to share their units, which variances so far apart rule out.
_MOST_VARIANCE_RATIO = 1e4
#: A smooth f that needs this share of all pairs may only imitate a sparser graph with another f.
_CROWDED = 1 / 3
#: The scoring steps that show whether one common scale fits the columns as well as N scales.
_COMMON_SCALE_STEPS = 5


@dataclass(frozen=True)
class Outcome:
    """The criterion of each estimator, the steps taken, and the fit with a free f if it won."""

    criteria: dict[str, float] = field(default_factory=dict)
    account: Account = ()
    winner: WeightedFit | None = None


def contest(smooth: GaussianFit, choice: ModelChoice, may_be_free: bool) -> Outcome:
    """Return the outcome of trying a free f against this fit.

    It is tried if the smooth f would be given up, or fits only with very many edges. It
    takes the columns to share their units. Where they do, the likelihood is not charged for the N
    scales that it could have done without.
    """
    observations, criterion, settings = choice.observations, choice.criterion, choice.settings
    if not (may_be_free and _admits_free_link(observations)):
        return Outcome()
    size = observations.size
    log_determinant = np.linalg.slogdet(correlations_of(observations.operator))[1]
    saturated = float(observations.nobs * log_determinant / criterion.dispersion)
    crowded = len(smooth.pairs) > _CROWDED * size * (size - 1) / 2
    if not (choice.misfit(smooth).is_gross or crowded):
        return Outcome({"likelihood": criterion(smooth) - saturated, "efficient": np.inf})

    shared = smooth.with_blocks(scales=smooth.blocks.scales.shared())
    shared = optimise(shared, settings, iterations=_COMMON_SCALE_STEPS)
    target = min(criterion(smooth), criterion(shared)) - saturated
    criteria = {"likelihood": target, "efficient": np.inf}
    if choice.priors.support is None and _ideal(size, criterion, settings) > _SAFETY * target:
        return Outcome(criteria)

    def value(fit: WeightedFit) -> float:
        return _free_criterion(fit, criterion, settings) - saturated

    def in_vain(start: WeightedFit) -> bool:
        excess = value(start) - _SAFETY * target
        return bool(np.isfinite(excess) and excess > within_reach(start, criterion))

    try:
        free_choice = Efficient(settings=settings).choice(observations, choice.priors)
        hint = to_matrix(smooth.pairs, smooth.weights, size)
        free = replace(free_choice, in_vain=in_vain).best([hint])
    except NUMERICAL_FAILURES:
        return Outcome(criteria, (FreeLinkFailed(),))
    criteria["efficient"] = value(free)
    if not np.isfinite(value(free)):
        return Outcome(criteria, (FreeLinkFailed(),))
    if value(free) >= target:
        given_up = free.search_end == "hopeless"
        return Outcome(criteria, (ComparedLinks(target, value(free), given_up=given_up),))
    if (objection := _objection(free, choice)) is not None:
        return Outcome(criteria, (ComparedLinks(target, value(free), objection),))
    account = (ComparedLinks(target, value(free)), *free_choice.account_of(free))
    return Outcome(criteria, account, free)


def misfit_of_free_link(fit: WeightedFit, choice: ModelChoice) -> Misfit:
    """Return the χ² that a free f leaves, which spends a parameter on each of its values."""
    return Misfit.of(fit, choice.criterion, choice.settings, spent=fit.distinct - 1)


def _admits_free_link(observations: Observations) -> bool:
    """Return whether the efficient commutator is within reach, and has two rows for each node."""
    return (
        observations.size <= DENSE_NODES
        and observations.nobs > 2 * observations.size
        and variance_ratio(observations) <= _MOST_VARIANCE_RATIO
        and observations.blind is None
    )


def _ideal(size: int, criterion: Criterion, settings: Settings) -> float:
    """Return the criterion of a free f that leaves only noise, on the N edges that identify it."""
    noise = size * (size - 3) / 2
    return noise + (size + settings.free_link_margin) * criterion.edge + size * criterion.parameter


def _objection(fit: WeightedFit, choice: ModelChoice) -> str | None:
    """Return why a free f of lower criterion cannot be believed, if there is a reason.

    Many sparse matrices commute with the covariance of a few common factors, and these fail here.
    """
    edges = fit.pairs[fit.pairs[:, 0] != fit.pairs[:, 1]]
    strengths = np.abs(correlations_of(fit.observations.operator))
    typical = strengths[np.triu_indices(len(strengths), 1)].mean()
    if not len(edges) or entries(strengths, edges).mean() <= typical:
        return "its edges did not join columns that are more correlated than average"
    if choice.priors.support is None and misfit_of_free_link(fit, choice).is_significant:
        return "it left a chi-squared that is more than chance"
    if not has_valid_tests(fit, choice.settings):
        return "it had no unique, converged fit"
    return None


def _free_criterion(fit: WeightedFit, criterion: Criterion, settings: Settings) -> float:
    """Return the Gaussian deviance of a free f, with the likelihood's penalties and the margin."""
    if not (np.isfinite(fit.discrepancy) and fit.levels.min() > 0):
        return np.inf
    log_units = np.log(np.diag(fit.observations.operator)).sum()
    deviance = fit.observations.nobs * (np.log(fit.levels).sum() - log_units)
    deviance += settings.roughness_weight * fit.roughness
    # The weights have lost one parameter to their normalisation, if there are any.
    values_of_f = fit.distinct - 1 if len(fit.pairs) else fit.distinct
    margin = settings.free_link_margin * criterion.edge
    return criterion.value(deviance, fit.pairs, values_of_f) + margin
