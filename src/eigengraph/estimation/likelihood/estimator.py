"""The likelihood estimator."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from eigengraph._utils.algebra import NUMERICAL_FAILURES, is_well_conditioned
from eigengraph._utils.arrays import correlations_of
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.options import as_integer, check_choice, listing
from eigengraph.estimation import problems
from eigengraph.estimation.averaging.selection import Selection
from eigengraph.estimation.fit import Estimator, Fit
from eigengraph.estimation.likelihood.choice import ModelChoice
from eigengraph.estimation.likelihood.counts import best_with_factors, untangled
from eigengraph.estimation.likelihood.factors import most_factors
from eigengraph.estimation.likelihood.gaussian import GaussianFit
from eigengraph.estimation.likelihood.report import report
from eigengraph.estimation.links import MARKOV, Family
from eigengraph.estimation.logarithm.estimator import judge
from eigengraph.estimation.selection.criterion import Criterion
from eigengraph.estimation.selection.hidden import completed
from eigengraph.estimation.selection.inflation import dispersion
from eigengraph.estimation.settings import DECOMPOSED_NODES, Settings
from eigengraph.graphs.normalization import Normalization
from eigengraph.graphs.priors import Priors, known_support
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
        return self.conclude(choice, searched, held_out)

    def searched(
        self, observations: Observations, priors: Priors
    ) -> tuple[ModelChoice, GaussianFit]:
        """Return the best fit. If no factor is chosen, it is as if none had been asked for."""
        choice = self.choice(observations, priors)
        if self.factors != 0:
            searched = best_with_factors(choice, self.factors)
            if searched.blocks.factors.count:
                return replace(choice, factors=searched.blocks.factors.count), searched
        choice = replace(choice, gives_up=priors.support is None)
        return choice, untangled(choice, choice.best())

    def conclude(
        self, choice: ModelChoice, searched: GaussianFit, held_out: Observations | None
    ) -> Fit:
        """Return the sparse model; or, after a gross misfit, the fit on the logarithm's graph.

        The logarithm knows no factors, so a model that has them stays, and warns of any misfit.
        """
        facts, misfit = self.facts(choice, searched), choice.misfit(searched)
        priors, selects = choice.priors, choice.priors.support is None
        if selects and misfit.is_gross and not choice.factors:
            found = self.on_logarithms_graph(choice.observations, priors, held_out)
            return replace(found, facts=facts | dict(found.facts))
        found = self._report(choice.selection_after(searched), priors, held_out)
        if choice.factors and found.problem in problems.NUMERICAL:
            # Beside the doubtful pairs the factors are lost, so the search's own graph must do.
            found = self._report(Selection.whole(searched).limited_by(priors), priors, held_out)
        if not (selects and choice.factors and misfit.ratio > misfit.critical):
            return replace(found, facts=facts)
        facts = {name: value for name, value in facts.items() if name not in misfit.facts}
        return replace(found, facts=facts | {"factor_misfit": misfit.ratio})

    def facts(self, choice: ModelChoice, searched: GaussianFit) -> dict[str, Any]:
        """Return what an account of the method needs to know of the search and of the factors."""
        return choice.facts(searched) | {"chose_factors": self.factors is None}

    def on_logarithms_graph(
        self, observations: Observations, priors: Priors, held_out: Observations | None
    ) -> Fit:
        """Return the fit of this estimator's link on the graph that the logarithm selects."""
        verdict = judge(observations, priors, self.settings)
        given = known_support(priors.allowed, verdict.edges)
        # Further terms of the link would only stand in for the weak edges that this graph lacks.
        plain = replace(self, settings=replace(self.settings, link_terms_rows=np.inf))
        fit = plain.choice(held_out or observations, given).best()
        # The link can turn a sign. Held-out rows must not decide the graph, so theirs may stay.
        signs = replace(priors, min_relevance=None) if held_out is None else given
        return replace(
            self._report(Selection.whole(fit).limited_by(signs), given, None),
            approximate=True,
            probabilities=verdict.probabilities(),
            facts=verdict.facts | {"ridge": verdict.log.ridge},
        )

    def choice(self, observations: Observations, priors: Priors) -> ModelChoice:
        """Return the means of choosing a model on these observations."""
        # Self-loops nearly imitate free scales, so with loops both kinds of scales are tried.
        both = self.scales is None and priors.has_loops
        common = (True, False) if both else (self.scales == "common",)
        criterion = Criterion.of(observations, dispersion(observations))
        return ModelChoice(observations, priors, self.family, common, criterion, self.settings)

    def _report(
        self, selection: Selection[GaussianFit], priors: Priors, held_out: Observations | None
    ) -> Fit:
        """Return the report, of a Markov field if the estimated link leaves no valid tests."""
        fit = selection.fit if held_out is None else selection.fit.refitted_to(held_out)
        outcome = partial(
            report,
            selection=selection,
            allowed=priors.allowed,
            normalization=self.normalization,
            settings=self.settings,
            allow_for_selection=held_out is None,
        )
        if self.family != Family() or not fit.link.free or priors.has_loops or self.scales:
            return outcome(fit)
        with suppress(*NUMERICAL_FAILURES):
            found = outcome(fit)
            if found.problem not in problems.NUMERICAL:
                return found
        return outcome(fit.with_blocks(link=MARKOV))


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
