"""The default estimator: a sparse model if one fits, and otherwise the logarithm."""

from dataclasses import dataclass, replace

import numpy as np

from eigengraph._utils.algebra import NUMERICAL_FAILURES
from eigengraph._utils.arrays import correlations_of
from eigengraph.estimation.commutator.efficient import Efficient
from eigengraph.estimation.commutator.requirements import variance_ratio
from eigengraph.estimation.commutator.weighted import WeightedFit
from eigengraph.estimation.fit import Estimator, Fit
from eigengraph.estimation.likelihood.choice import ModelChoice
from eigengraph.estimation.likelihood.estimator import Likelihood
from eigengraph.estimation.likelihood.gaussian import GaussianFit
from eigengraph.estimation.likelihood.misfit import Misfit, within_reach
from eigengraph.estimation.logarithm.estimator import Logarithm
from eigengraph.estimation.selection.criterion import Criterion
from eigengraph.estimation.selection.scoring import optimise, will_converge
from eigengraph.estimation.settings import DECOMPOSED_NODES, DENSE_NODES, Settings
from eigengraph.graphs.priors import Priors
from eigengraph.graphs.supports import entries, to_matrix
from eigengraph.observations.base import Observations

#: A free f is left untried only if a bound on its criterion misses by this factor, as it is rough.
_SAFETY = 1.1


@dataclass(frozen=True)
class Automatic(Estimator):
    """The better of a smooth and a free f by the criterion, or the logarithm if neither fits."""

    likelihood: Likelihood

    def check(self, observations: Observations) -> None:
        if observations.size <= DECOMPOSED_NODES or self.likelihood.factors != 0:
            self.likelihood.check(observations)

    def estimate(
        self, observations: Observations, priors: Priors, held_out: Observations | None = None
    ) -> Fit:
        options = self.likelihood.normalization, self.likelihood.settings
        if observations.size > DECOMPOSED_NODES:
            found = Logarithm(*options).estimate(observations, priors, held_out)
            return replace(found, facts={"most_nodes": DECOMPOSED_NODES, **found.facts})
        choice, smooth = self.likelihood.searched(observations, priors)
        if choice.factors:
            return self.likelihood.conclude(choice, smooth, held_out)
        facts, misfit = self.likelihood.facts(choice, smooth), choice.misfit(smooth)
        selects, free = priors.support is None, None
        criteria: dict[str, float] = {}
        if self._free_link_is_possible(observations):
            criteria, free = self._contest(smooth, choice)
        if free is not None:
            efficient = Efficient(*options)
            selection = efficient.choice(observations, priors).selection_after(free)
            found = efficient.finish(selection, priors, held_out)
            facts |= _misfit(free, choice).facts if selects else {}
        elif selects and misfit.is_gross:
            found = Logarithm(*options).estimate(observations, priors, held_out)
        else:
            found = self.likelihood.conclude(choice, smooth, held_out)
        return replace(found, criteria=criteria, facts=facts | dict(found.facts))

    def _free_link_is_possible(self, observations: Observations) -> bool:
        """Return whether the efficient commutator is within reach, and the options admit it."""
        return (
            observations.size <= DENSE_NODES
            and observations.nobs > 2 * observations.size
            and variance_ratio(observations) <= 1e4
            and self.likelihood.normalization != "link"
            and observations.blind is None
        )

    def _contest(
        self, smooth: GaussianFit, choice: ModelChoice
    ) -> tuple[dict[str, float], WeightedFit | None]:
        """Return the criterion of a smooth and of a free f, and the second fit if it wins.

        The free f is tried if a power link is rejected, or fits only with further terms or a third
        of all pairs. It takes the columns to share their units. Where they do, the likelihood is
        not charged for the N scales that it could have done without.
        """
        observations, criterion, settings = choice.observations, choice.criterion, choice.settings
        size, misfit = observations.size, choice.misfit(smooth)
        log_determinant = np.linalg.slogdet(correlations_of(observations.operator))[1]
        saturated = observations.nobs * log_determinant / criterion.dispersion
        criteria = {"likelihood": float(criterion(smooth) - saturated), "efficient": np.inf}
        crowded = len(smooth.pairs) > size * (size - 1) / 6
        if not (misfit.ratio > misfit.critical or len(smooth.link.terms) or crowded):
            return criteria, None
        shared = smooth.with_blocks(scales=smooth.blocks.scales.shared())
        target = min(criterion(smooth), criterion(optimise(shared, settings, iterations=5)))
        criteria["likelihood"] = target = float(target - saturated)
        # At best a free f leaves noise alone, on the N edges that identify a graph.
        ideal = size * (size - 3) / 2 + (size + settings.free_link_margin) * criterion.edge
        if choice.priors.support is None and ideal + size * criterion.parameter > _SAFETY * target:
            return criteria, None

        def value(fit: WeightedFit) -> float:
            return _free_criterion(fit, criterion, settings) - saturated

        def in_vain(start: WeightedFit) -> bool:
            excess = value(start) - _SAFETY * target
            return np.isfinite(excess) and excess > within_reach(start, criterion)

        try:
            free_choice = Efficient(settings=settings).choice(observations, choice.priors)
            hint = to_matrix(smooth.pairs, smooth.weights, size)
            free = replace(free_choice, in_vain=in_vain).best([hint])
            criteria["efficient"] = float(value(free))
            wins = criteria["efficient"] < target and _is_credible(free, choice)
        except NUMERICAL_FAILURES:
            return criteria, None
        return criteria, free if wins else None


def _misfit(fit: WeightedFit, choice: ModelChoice) -> Misfit:
    return Misfit.of(fit, choice.criterion, choice.settings, spent=fit.distinct - 1)


def _is_credible(fit: WeightedFit, choice: ModelChoice) -> bool:
    """Return whether a free f fits, has valid tests, and joins the more correlated columns.

    Many sparse matrices commute with the covariance of a few common factors, and these fail here.
    """
    edges = fit.pairs[fit.pairs[:, 0] != fit.pairs[:, 1]]
    strengths = np.abs(correlations_of(fit.observations.operator))
    typical = strengths[np.triu_indices(len(strengths), 1)].mean()
    if not len(edges) or entries(strengths, edges).mean() <= typical:
        return False
    misfit = _misfit(fit, choice)
    if choice.priors.support is None and misfit.ratio > misfit.critical:
        return False
    return will_converge(fit, choice.settings) and not fit.ambiguity


def _free_criterion(fit: WeightedFit, criterion: Criterion, settings: Settings) -> float:
    """Return the Gaussian deviance of a free f, with the likelihood's penalties and the margin."""
    if not (np.isfinite(fit.discrepancy) and fit.levels.min() > 0):
        return np.inf
    log_units = np.log(np.diag(fit.observations.operator)).sum()
    deviance = fit.observations.nobs * (np.log(fit.levels).sum() - log_units)
    deviance += settings.roughness_weight * fit.roughness
    values_of_f = fit.distinct - (len(fit.pairs) > 0)
    margin = settings.free_link_margin * criterion.edge
    return criterion.value(deviance, fit.pairs, values_of_f) + margin
