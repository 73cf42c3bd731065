"""What the public models share: running an estimator, and the options of a selection."""

from dataclasses import replace
from typing import Any

from eigengraph._utils.arrays import BoolArray, blas_threads
from eigengraph._utils.progress import showing_progress
from eigengraph.account.steps import Account, Step
from eigengraph.estimation.fit import Estimator
from eigengraph.graphs.priors import Priors, as_priors, known_support
from eigengraph.graphs.supports import allowed_pairs
from eigengraph.models.steps import GivenSupport, Split
from eigengraph.observations.base import Observations
from eigengraph.output.record import Selection
from eigengraph.results.assembly import to_results
from eigengraph.results.results import Results


def run(
    estimator: Estimator,
    method: str,
    observations: Observations,
    priors: Priors,
    held_out: Observations | None = None,
    seeds: Account = (),
) -> Results:
    """Return the results of an estimator, under the name of the method that was asked for.

    With `held_out`, the edges are selected on `observations` and estimated on `held_out`. `seeds`
    record whatever was drawn at random.
    """
    with blas_threads(observations.size), showing_progress():
        estimator.check(observations)
        if held_out is not None:
            estimator.check(held_out)
        fit = estimator.estimate(observations, priors, held_out)

        selection: Selection
        if priors.support is not None:
            selection = "given"
            complete = len(priors.support) == priors.allowed_count
            steps: list[Step] = [*fit.account, GivenSupport(complete)]
        else:
            selection = "selected"
            steps = [priors.knowledge, *fit.account]
        # Only a sparse model that fits bears out a noise that was assumed.
        if observations.noise_caution and fit.approximate and fit.reported.any():
            steps.append(observations.noise_caution)

        if held_out is None:
            fit = replace(fit, account=tuple(steps))
            return to_results(fit, observations, method, selection, seeds=seeds)
        fit = replace(fit, account=(Split(observations.nobs, held_out.nobs), *steps))
        return to_results(
            fit, held_out, method, "split", selecting_nobs=observations.nobs, seeds=seeds
        )


class Model:
    """Observations, the pairs that may be edges, and an estimator that can select among them."""

    _observations: Observations
    _allowed: BoolArray
    _estimator: Estimator
    _method: str
    #: The seed of a random normalisation, if there is one.
    _seeds: Account

    def _fit(self, support: Any) -> Results:
        pairs = allowed_pairs(support, self._allowed, self._observations.labels)
        priors = known_support(self._allowed, pairs)
        return run(self._estimator, self._method, self._observations, priors, seeds=self._seeds)

    def _select(
        self,
        *,
        required: Any = None,
        nonnegative: bool = False,
        max_degree: int | None = None,
        min_relevance: float | None = None,
        fdr: float | None = None,
    ) -> Results:
        """Select a support with this model's efficient estimator, and fit it.

        Parameters
        ----------
        required, nonnegative, max_degree, min_relevance, fdr
            As for `reconstruct`.

        Returns
        -------
        Results

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> eg.LikelihoodModel(table).select(nonnegative=True).support
        [(0, 1), (1, 2), (2, 3), (2, 4), (3, 4)]
        >>> eg.CommutatorModel(table).efficient().support
        [(0, 1), (1, 2), (2, 3), (2, 4), (3, 4)]

        References
        ----------
        Chen and Chen (2008), "Extended Bayesian information criteria for model selection with
        large model spaces".
        """
        labels = self._observations.labels
        priors = as_priors(
            labels, self._allowed, required, nonnegative, max_degree, min_relevance, fdr
        )
        return run(self._estimator, self._method, self._observations, priors, seeds=self._seeds)
