"""The commutator with efficient weights: choosing its support, and its estimates and tests."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from eigengraph._utils.algebra import NUMERICAL_FAILURES
from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph.account.steps import Account
from eigengraph.estimation.averaging.selection import Selection, average_over_supports
from eigengraph.estimation.commutator import steps
from eigengraph.estimation.commutator.report import report, with_advice
from eigengraph.estimation.commutator.requirements import check_observations
from eigengraph.estimation.commutator.root import nearby_root
from eigengraph.estimation.commutator.starts import Linearised
from eigengraph.estimation.commutator.weighted import WeightedFit
from eigengraph.estimation.fit import Estimator, Fit
from eigengraph.estimation.inference.absent import absent_scores
from eigengraph.estimation.inference.sandwich import Sandwich
from eigengraph.estimation.likelihood.estimator import Likelihood
from eigengraph.estimation.likelihood.misfit import Misfit
from eigengraph.estimation.selection.criterion import Criterion
from eigengraph.estimation.selection.scoring import final_fit, optimise, will_converge
from eigengraph.estimation.selection.search import search
from eigengraph.estimation.selection.steps import account_of_iterations, account_of_search
from eigengraph.estimation.settings import Settings
from eigengraph.graphs.normalization import Normalization
from eigengraph.graphs.priors import Priors
from eigengraph.graphs.supports import entries, pairs_of, to_matrix
from eigengraph.observations.base import Observations

#: So many of the best starts are searched from. A third seldom ends elsewhere.
_SEARCHES = 2
#: The starts are ranked after so many scoring steps.
_STEPS_OF_A_START = 5
#: A start gives a pair this share of its largest weight, where 0 would tie eigenvalues.
_FAINT = 1e-3
#: The level at which the fit of an empty graph counts as rejected.
_REJECTED = 0.05


@dataclass(frozen=True)
class Efficient(Estimator):
    """The commutator with each entry divided by its standard deviation. It assumes nothing of f."""

    normalization: Normalization = None
    settings: Settings = field(default_factory=Settings)

    def check(self, observations: Observations) -> None:
        check_observations(observations)

    def estimate(
        self, observations: Observations, priors: Priors, held_out: Observations | None = None
    ) -> Fit:
        hints = []
        if observations.is_covariance:  # the likelihood's estimate is the most reliable start
            smooth = Likelihood(settings=self.settings).choice(observations, priors).best()
            hints.append(to_matrix(smooth.pairs, smooth.weights, observations.size))
        choice = self.choice(observations, priors)
        searched = choice.best(hints)
        found = self.finish(choice.selection_after(searched), priors, held_out)
        account = choice.account_of(searched)
        selects_here = priors.support is None and held_out is None
        if observations.is_covariance and selects_here and found.reported.any():
            misfit = Misfit.of(searched, choice.criterion, self.settings, searched.distinct - 1)
            if misfit.is_significant:
                account += (steps.MisfitWithFreeLink(misfit.ratio),)
        return replace(found, account=(*account, *found.account))

    def choice(self, observations: Observations, priors: Priors) -> "SupportChoice":
        """Return the means of choosing a support on these observations."""
        vectors = np.linalg.eigh(observations.operator)[1]
        upper = np.triu_indices(observations.size, 1)
        variances = observations.noise.cross_variances(vectors)
        dispersion = np.mean(variances / observations.working_variance(vectors)[upper])
        criterion = Criterion.of(observations, float(dispersion))
        return SupportChoice(observations, priors, criterion, self.settings)

    def finish(
        self, selection: Selection[WeightedFit], priors: Priors, held_out: Observations | None
    ) -> Fit:
        """Return the estimates and tests on the chosen support, under the limits of `priors`."""
        fit = selection.fit
        if held_out is not None:  # these rows must not decide the graph
            selection, fit = selection.limited_by(priors, self.settings), fit.refitted_to(held_out)
        if not np.isfinite(fit.discrepancy):
            raise InputError(
                "No matrix on this support commutes with K, other than a multiple of I."
            )
        pairs = fit.pairs
        if fit.weights[pairs[:, 0] != pairs[:, 1]].sum() < 0:  # the sign is as free as the scale
            fit = fit.moved(pairs, -fit.weights)
        fit = nearby_root(final_fit(fit, self.settings), self.settings)
        selection, sandwich = replace(selection, fit=fit), Sandwich(fit, observed=True)
        if held_out is None:  # only now, since the final fit can turn a sign
            selection = selection.limited_by(priors, self.settings)
        found, unit = report(
            "efficient",
            selection,
            sandwich.covariance,
            sandwich.singular,
            priors.allowed,
            self.normalization,
            same_sample=held_out is None,
            fitting=(steps.MinimisedWeightedCommutator(), *account_of_iterations(self.settings)),
        )
        test = sandwich.goodness_of_fit(fit.used)
        return replace(
            with_advice(found, fit.observations, rejected=test.pvalue < _REJECTED),
            problem=found.problem or (fit.ambiguity if len(pairs) else None),
            goodness_of_fit=test,
            absent=partial(absent_scores, fit, priors.allowed, np.sign(unit)),
        )


def has_valid_tests(fit: WeightedFit, settings: Settings) -> bool:
    """Return whether a trial fit has edges, goes on to converge, and is unique."""
    try:
        return len(fit.pairs) > 0 and will_converge(fit, settings) and not fit.ambiguity
    except NUMERICAL_FAILURES:
        return False


@dataclass(frozen=True)
class SupportChoice:
    """The choice among the efficient commutator's supports and local minima."""

    observations: Observations
    priors: Priors
    criterion: Criterion
    settings: Settings
    #: Says of a start whether it is not worth a search.
    in_vain: Callable[[WeightedFit], bool] = lambda fit: False

    def best(self, hints: Sequence[FloatArray] = ()) -> WeightedFit:
        """Return the fit of least criterion. `hints` are further starts, as N × N matrices."""
        if self.priors.support is not None:
            return min(self._fits(self.priors.support, hints), key=self._value)
        return min(self._selections(hints), key=self._value)

    def account_of(self, searched: WeightedFit) -> Account:
        """Return the steps of the search that ended at this fit, if there was a search."""
        if self.priors.support is not None:
            return ()
        return account_of_search(steps.FREE_MODEL, searched, self.criterion)

    def selection_after(self, searched: WeightedFit) -> Selection[WeightedFit]:
        """Return the model to report, given the outcome of the search.

        A free f can make the fit on more pairs ambiguous. The searched support then stays.
        """
        if self.priors.support is not None or not np.isfinite(searched.discrepancy):
            return Selection.whole(searched)
        averaged = average_over_supports(
            searched, self.priors, self.criterion, self.settings, free_scale=True
        )
        if averaged.fit is searched or has_valid_tests(averaged.fit, self.settings):
            return averaged
        return averaged.back_to(searched, "a free f had no unique, converged fit on those")

    def _value(self, fit: WeightedFit) -> float:
        """Return the criterion, with a parameter for each value of f.

        The empty graph pays nothing for a diagonal, or edges would be bought to imitate one.
        """
        if not np.isfinite(fit.discrepancy):
            return np.inf
        misfit = fit.discrepancy + self.settings.roughness_weight * fit.roughness
        return self.criterion.value(misfit, fit.pairs, fit.distinct - 1 if len(fit.pairs) else 0)

    def _fits(self, pairs: IntArray, hints: Sequence[FloatArray]) -> list[WeightedFit]:
        """Return a fit from each start, with and without a diagonal if the process may hold."""
        supports = [to_matrix(pairs, True, self.observations.size)]
        if self._may_hold(supports[0]) and len(pairs):
            supports.append(supports[0] | np.eye(self.observations.size, dtype=bool))
        fits = []
        for mask in supports:
            starts = [*self._starts(mask, mask), *hints] if len(pairs) else [np.zeros(mask.shape)]
            fits += [optimise(self._at(start, pairs_of(mask)), self.settings) for start in starts]
        return fits

    def _selections(self, hints: Sequence[FloatArray]) -> list[WeightedFit]:
        """Return the outcome of each search, and the empty graph if the priors admit it."""
        priors = self.priors
        fits = self._searches(priors, hints)
        if self._may_hold(priors.allowed):
            loops = np.eye(self.observations.size, dtype=bool)
            holding = replace(
                priors, allowed=priors.allowed | loops, required=priors.required | loops
            )
            fits += self._searches(holding, hints)
        if not priors.required.any():
            fits.append(self._at(np.zeros(priors.required.shape), pairs_of(priors.required)))
        return fits

    def _may_hold(self, mask: BoolArray) -> bool:
        return self.observations.holding and not mask.diagonal().any()

    def _searches(self, priors: Priors, hints: Sequence[FloatArray]) -> list[WeightedFit]:
        if not priors.allowed.any():
            return []
        starts = {}
        for matrix in [*hints, *self._starts(priors.allowed, priors.required)]:
            strength = matrix if priors.nonnegative else np.abs(matrix)
            pairs = priors.strongest(strength, priors.allowed.size)
            if len(pairs) and pairs.tobytes() not in starts:
                start = self._at(matrix, pairs)
                starts[pairs.tobytes()] = optimise(
                    start, self.settings, iterations=_STEPS_OF_A_START
                )
        fits = []
        for start in sorted(starts.values(), key=self._value)[:_SEARCHES]:
            if self.in_vain(start):
                start.search_end = "hopeless"
                fits.append(start)
                break
            fits.append(search(start, priors, self.criterion, self.settings))
            if fits[-1].search_end == "out of iterations":
                break  # no W fits well, and another start will not change that
        return fits

    def _starts(self, allowed: BoolArray, kept: BoolArray) -> list[FloatArray]:
        linear = Linearised(self.observations, pairs_of(allowed))
        penalty = self.criterion.edge * self.criterion.dispersion
        return list(linear.starts(penalty, entries(kept, linear.pairs)))

    def _at(self, matrix: FloatArray, pairs: IntArray) -> WeightedFit:
        weights = entries(matrix, pairs)
        faint = _FAINT * np.abs(weights).max(initial=0)
        return WeightedFit(self.observations, pairs, np.where(weights == 0, faint, weights))
