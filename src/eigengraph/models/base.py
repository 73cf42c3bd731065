"""What the public models share: running an estimator, and the options of a selection."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from eigengraph._utils.arrays import BoolArray, blas_threads
from eigengraph._utils.progress import showing_progress
from eigengraph.estimation.fit import Estimator, Fit
from eigengraph.graphs.priors import Priors, as_priors, known_support
from eigengraph.graphs.supports import allowed_pairs
from eigengraph.observations.base import Observations
from eigengraph.output.record import Selection
from eigengraph.results.assembly import to_results
from eigengraph.results.results import Results

_FACTORS_MISFIT = (
    "Beside the hidden factors, the search leaves a chi-squared of {:.2f} per degree of freedom, "
    "which is more than chance. Other factors and edges may fit as well, and the intervals may be "
    "too short: they are for the best approximation by these factors and pairs."
)
_FREE_MISFIT = (
    "Even with a free f, the search leaves a chi-squared of {:.2f} per degree of freedom, which is "
    "more than chance. Other graphs may fit as well, and the intervals may be too short. "
    "method='auto' needs no sparse model to fit."
)


def run(
    estimator: Estimator,
    method: str,
    observations: Observations,
    priors: Priors,
    held_out: Observations | None = None,
) -> Results:
    """Return the results of an estimator, under the name of the method that was asked for."""
    selection: Selection = "given" if priors.support is not None else "selected"
    with blas_threads(observations.size), showing_progress():
        estimator.check(observations)
        if held_out is not None:
            estimator.check(held_out)
            selection = "split"
        fit = estimator.estimate(observations, priors, held_out)
        facts = {**priors.facts, **fit.facts}
        if held_out is not None:
            facts["selecting_nobs"] = observations.nobs
        fit = replace(fit, cautions=(*fit.cautions, *_doubts(fit, observations, selection)))
        return to_results(replace(fit, facts=facts), held_out or observations, method, selection)


def _doubts(fit: Fit, observations: Observations, selection: Selection) -> Iterator[str]:
    """Yield what a misfit means for the intervals."""
    if "factor_misfit" in fit.facts:
        yield _FACTORS_MISFIT.format(fit.facts["factor_misfit"])
    if not fit.reported.any():
        return
    if "free_misfit" in fit.facts and selection == "selected":
        yield _FREE_MISFIT.format(fit.facts["free_misfit"])
    if observations.noise_caution and fit.approximate:
        yield observations.noise_caution


class Model:
    """Observations, the pairs that may be edges, and an estimator that can select among them."""

    _observations: Observations
    _allowed: BoolArray
    _estimator: Estimator
    _method: str

    def _fit(self, support: Any) -> Results:
        pairs = allowed_pairs(support, self._allowed, self._observations.labels)
        priors = known_support(self._allowed, pairs)
        return run(self._estimator, self._method, self._observations, priors)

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
        return run(self._estimator, self._method, self._observations, priors)
