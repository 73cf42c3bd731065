"""The default estimator: a sparse model if one fits, and otherwise the logarithm."""

from dataclasses import dataclass, replace

from eigengraph.estimation.commutator.contest import contest, misfit_of_free_link
from eigengraph.estimation.commutator.efficient import Efficient
from eigengraph.estimation.fit import Estimator, Fit
from eigengraph.estimation.likelihood.estimator import Likelihood
from eigengraph.estimation.likelihood.steps import TooLargeToSearch
from eigengraph.estimation.logarithm.estimator import Logarithm
from eigengraph.estimation.settings import DECOMPOSED_NODES
from eigengraph.graphs.priors import Priors
from eigengraph.observations.base import Observations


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
        normalization, settings = self.likelihood.normalization, self.likelihood.settings
        logarithm = Logarithm(normalization)
        if observations.size > DECOMPOSED_NODES:
            found = logarithm.estimate(observations, priors, held_out)
            return replace(found, account=(TooLargeToSearch(DECOMPOSED_NODES), *found.account))
        choice, smooth = self.likelihood.searched(observations, priors)
        account = self.likelihood.account_of_search(choice, smooth)
        if choice.factors:
            found = self.likelihood.conclude(choice, smooth, held_out)
            return replace(found, account=(*account, *found.account))

        # A free f has no scale of its own, so it cannot give the normalisation "link".
        outcome = contest(smooth, choice, may_be_free=normalization != "link")
        account += outcome.account
        if (free := outcome.winner) is None:
            found = self.likelihood.conclude(choice, smooth, held_out, logarithm)
        else:
            efficient = Efficient(normalization, settings)
            selection = efficient.choice(observations, priors).selection_after(free)
            found = efficient.finish(selection, priors, held_out)
            if priors.support is None:
                account += (misfit_of_free_link(free, choice).step(),)
        return replace(found, criteria=outcome.criteria, account=(*account, *found.account))
