"""The likelihood estimator."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from eigengraph._utils.algebra import NUMERICAL_FAILURES, is_well_conditioned
from eigengraph._utils.arrays import FloatArray, IntArray, correlations_of
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.options import as_integer, check_choice, listing
from eigengraph.account.steps import Account
from eigengraph.estimation import problems
from eigengraph.estimation.averaging.selection import Selection
from eigengraph.estimation.fit import Estimator, Fit
from eigengraph.estimation.likelihood import steps
from eigengraph.estimation.likelihood.choice import ModelChoice
from eigengraph.estimation.likelihood.counts import best_with_factors, untangled
from eigengraph.estimation.likelihood.factors import most_factors
from eigengraph.estimation.likelihood.gaussian import GaussianFit
from eigengraph.estimation.likelihood.report import report
from eigengraph.estimation.links import MARKOV, Family
from eigengraph.estimation.logarithm.edges import judge
from eigengraph.estimation.selection.criterion import Criterion
from eigengraph.estimation.selection.hidden import completed
from eigengraph.estimation.selection.inflation import dispersion
from eigengraph.estimation.selection.scoring import final_fit
from eigengraph.estimation.selection.steps import account_of_iterations, account_of_search
from eigengraph.estimation.settings import DECOMPOSED_NODES, Settings
from eigengraph.graphs.normalization import Normalization
from eigengraph.graphs.priors import Priors, known_support
from eigengraph.graphs.supports import entries
from eigengraph.observations.base import Observations


@dataclass(frozen=True)
class Likelihood(Estimator):
    """Gaussian likelihood for K = D f(W) D + LL′, with f in `family`.

    `scales` is "free" or "common"; None leaves them free, or tries both where there are self-loops.
    `factors` is the number of hidden factors; None chooses it by the criterion. Unless it
    `searches`, it takes its graph from the logarithm.
    """

    normalization: Normalization = None
    settings: Settings = field(default_factory=Settings)
    family: Family = field(default_factory=Family)
    scales: str | None = None
    factors: int | None = 0
    searches: bool = True

    def check(self, observations: Observations) -> None:
        size = observations.size
        if not observations.is_covariance:
            raise InputError(
                f"The likelihood models a covariance, not this {observations.process}. "
                "Use method='efficient'."
            )
        if size > DECOMPOSED_NODES:
            raise SizeLimitError(
                f"The likelihood takes up to {DECOMPOSED_NODES} nodes, not {size}. Use "
                "method='logarithm'."
            )
        if observations.nobs > 2 * size:
            _refuse_collinear(observations)

    def estimate(
        self, observations: Observations, priors: Priors, held_out: Observations | None = None
    ) -> Fit:
        if not self.searches and priors.support is None:
            return self.on_logarithms_graph(observations, priors, held_out)
        choice, searched = self.searched(observations, priors)
        found = self.conclude(choice, searched, held_out)
        return replace(found, account=(*self.account_of_search(choice, searched), *found.account))

    def graph(self, observations: Observations, priors: Priors) -> tuple[IntArray, FloatArray]:
        """Return the edges (m, 2) and their weights on the link's scale, without any inference.

        They are those of the sparse model, whatever its misfit.
        """
        choice, searched = self.searched(observations, priors, gives_up=False)
        selection = choice.selection_after(searched).limited_by(priors, self.settings)
        fit = final_fit(selection.fit, self.settings)
        reported = entries(selection.reported, fit.pairs)
        return fit.pairs[reported], fit.weights[reported]

    def searched(
        self, observations: Observations, priors: Priors, gives_up: bool = True
    ) -> tuple[ModelChoice, GaussianFit]:
        """Return the best fit. If no factor is chosen, it is as if none had been asked for."""
        choice = self.choice(observations, priors)
        if self.factors != 0:
            searched = best_with_factors(choice, self.factors)
            if searched.blocks.factors.count:
                return replace(choice, factors=searched.blocks.factors.count), searched
        if gives_up and priors.support is None:
            choice = replace(choice, gives_up=True)
        return choice, untangled(choice, choice.best())

    def account_of_search(self, choice: ModelChoice, searched: GaussianFit) -> Account:
        """Return the steps that led to the outcome of `searched`."""
        account: Account = ()
        if choice.priors.support is None:
            account = account_of_search(steps.SMOOTH_MODEL, searched, choice.criterion)
        if self.factors is None:
            most = most_factors(choice.observations.size)
            account += (steps.ChoseFactors(choice.factors, most),)
        return account

    def conclude(
        self,
        choice: ModelChoice,
        searched: GaussianFit,
        held_out: Observations | None,
        fallback: Estimator | None = None,
    ) -> Fit:
        """Return the sparse model; or, after a gross misfit, the estimate of `fallback`.

        By default that is this link on the logarithm's graph. The logarithm knows no factors, so a
        model that has them stays, and warns of any misfit.

        The misfit is judged after the search, and again after the averaging, which can fill a small
        graph with faint pairs.
        """
        observations, priors = choice.observations, choice.priors
        if priors.support is not None:
            return self._report(Selection.whole(searched), priors, held_out)
        misfit = choice.misfit(searched)
        verdict = misfit.step()
        if choice.factors:
            found = self._sparse_model(choice, searched, choice.selection_after(searched), held_out)
            step = steps.MisfitBesideFactors(misfit.ratio) if misfit.is_significant else verdict
            return replace(found, account=(step, *found.account))

        if verdict.is_kept:
            selection = choice.selection_after(searched)
            second = choice.misfit(selection.fit).step(after_averaging=True)
            if second.is_kept:
                found = self._sparse_model(choice, searched, selection, held_out)
                return replace(found, account=(verdict, *found.account))
            verdict = second

        if fallback is None:
            found = self.on_logarithms_graph(observations, priors, held_out)
            return replace(found, account=(verdict, *found.account))
        found = fallback.estimate(observations, priors, held_out)
        # Only the search iterated, and `tol` is for a final fit.
        account = (
            *account_of_iterations(replace(self.settings, tol=None)),
            verdict,
            *found.account,
        )
        return replace(found, goodness_of_fit=misfit.test(), account=account)

    def on_logarithms_graph(
        self, observations: Observations, priors: Priors, held_out: Observations | None
    ) -> Fit:
        """Return the fit of this estimator's link on the graph that the logarithm selects."""
        verdict = judge(observations, priors, controls=False)
        given = known_support(priors.allowed, verdict.edges)
        # Further terms of the link would only stand in for the weak edges that this graph lacks.
        plain = replace(self, settings=replace(self.settings, link_terms_rows=np.inf))
        fit = plain.choice(held_out or observations, given).best()
        selection = Selection.whole(fit, *verdict.account, steps.FittedOnLogarithmsGraph())
        if (
            held_out is None
        ):  # the link can turn a sign, but held-out rows must not decide the graph
            selection = selection.limited_by(replace(priors, min_relevance=None), self.settings)
        found = self._report(selection, given, None)
        return replace(found, approximate=True, probabilities=verdict.probabilities())

    def choice(self, observations: Observations, priors: Priors) -> ModelChoice:
        """Return the means of choosing a model on these observations."""
        # Self-loops nearly imitate free scales, so with loops both kinds of scales are tried.
        both = self.scales is None and priors.has_loops
        common = (True, False) if both else (self.scales == "common",)
        criterion = Criterion.of(observations, dispersion(observations))
        return ModelChoice(observations, priors, self.family, common, criterion, self.settings)

    def _sparse_model(
        self,
        choice: ModelChoice,
        searched: GaussianFit,
        selection: Selection[GaussianFit],
        held_out: Observations | None,
    ) -> Fit:
        """Return the report on the probable edges.

        Beside the doubtful pairs, hidden factors can be lost. The search's own graph must then do.
        """
        priors = choice.priors
        found = self._report(selection.limited_by(priors, self.settings), priors, held_out)
        if choice.factors and found.problem in problems.NUMERICAL and selection.fit is not searched:
            reason = f"with those and the hidden factors {problems.NUMERICAL[found.problem]}"
            selection = selection.back_to(searched, reason)
            found = self._report(selection.limited_by(priors, self.settings), priors, held_out)
        return found

    def _report(
        self, selection: Selection[GaussianFit], priors: Priors, held_out: Observations | None
    ) -> Fit:
        """Return the report, of a Markov field if the estimated link leaves no valid tests."""
        fit = selection.fit if held_out is None else selection.fit.refitted_to(held_out)
        outcome = partial(
            report,
            family=self.family,
            allowed=priors.allowed,
            normalization=self.normalization,
            settings=self.settings,
            allow_for_selection=held_out is None,
        )
        if self.family != Family() or not fit.link.free or priors.has_loops or self.scales:
            return outcome(fit, selection)  # the user chose the link, or a Markov field cannot do
        try:
            found = outcome(fit, selection)
            if found.problem not in problems.NUMERICAL:
                return found
            problem = problems.NUMERICAL[found.problem]
        except NUMERICAL_FAILURES:
            problem = "the fit failed numerically"
        account = (*selection.account, steps.FellBackToMarkovField(problem))
        return outcome(fit.with_blocks(link=MARKOV), replace(selection, account=account))


def _refuse_collinear(observations: Observations) -> None:
    correlations = correlations_of(completed(observations.operator, observations.blind))
    if is_well_conditioned(correlations):
        return
    values, vectors = np.linalg.eigh(correlations)
    if values[0] < 1e-12 * values[-1]:
        involved = np.flatnonzero(np.abs(vectors[:, 0]) > 1e-4)
        raise InputError(
            f"The columns {listing(observations.labels[k] for k in involved)} are collinear, "
            "as totals and shares are, so the likelihood has no maximum. Remove a total; for "
            "shares of a whole, use prepare(..., composition=True)."
        )


def as_factors(factors: Any, size: int) -> int | None:
    """Return the number of hidden factors that a user asks for, or None for "auto"."""
    if isinstance(factors, str):
        check_choice(factors, "factors, unless it is a number,", ("auto",))
        return None
    count = as_integer(factors, "factors", 0)
    if count > most_factors(size):
        raise InputError(
            f"A graph on {size} nodes can be told apart from {most_factors(size)} hidden factor(s) "
            f"at most, not {count}."
        )
    return count
