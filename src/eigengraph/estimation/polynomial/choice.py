"""The choice of a start, a support, a diagonal and a degree for a polynomial f."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray, spectral
from eigengraph.estimation.averaging.selection import Selection, average_over_supports
from eigengraph.estimation.averaging.steps import AveragingFailed
from eigengraph.estimation.polynomial.least_squares import PolynomialFit
from eigengraph.estimation.polynomial.steps import POLYNOMIAL_MODEL
from eigengraph.estimation.selection.criterion import Criterion
from eigengraph.estimation.selection.scoring import optimise
from eigengraph.estimation.selection.search import search
from eigengraph.estimation.selection.steps import account_of_search
from eigengraph.estimation.settings import Settings
from eigengraph.graphs.priors import Priors, strongest_at_weaker_end
from eigengraph.graphs.supports import entries, pairs_of, to_matrix
from eigengraph.observations.base import Observations

#: A start holds the entries with this share of the strongest at their weaker end. It is generous,
#: since false edges are easily dropped, while missing ones lead to poor local minima.
_PROMINENT = 0.15
#: While edges are missing, a flexible f would imitate them with weights that run away. So in a
#: search each term of f must also explain this share of the misfit.
_CAUTION = 0.1
#: The working variance is at least this share of a typical edge's. No pair is taken to be more
#: precise than that, since a chain's few moves between two states are far from normal.
_LEAST_VARIANCE = 0.25
#: The search allows for a diagonal if that gains this many times what it would gain by chance.
_HOLDING_GAIN = 1.5
#: A diagonal that gains no more has run away if it stretches the spectrum by this factor.
_MOST_STRETCH = 1.08
#: A start without a diagonal is given up if it leaves this many times the residuals of one with it.
_HOPELESS = 3.0
#: The degree and the weights are fitted in turn so many times at most.
_ALTERNATIONS = 4
#: A start begins at this degree, and is ranked after so many scoring steps.
_FIRST_DEGREE, _STEPS_OF_A_START = 3, 5
#: The least eigenvalue is lifted to this share of their range, so that all can be inverted.
_LIFT = 0.1
#: The probabilities of edges rest on a quadratic model. It has failed if the probable edges leave
#: this many times the discrepancy of the search.
_FAR_WORSE = 2.0


class PolynomialChoice:
    """The means of choosing a model on these observations."""

    def __init__(self, observations: Observations, priors: Priors, settings: Settings) -> None:
        self.observations, self.priors, self.settings = observations, priors, settings
        #: The working variance of each entry of √n K̂.
        self._variances = variances = observations.working_variance(np.eye(observations.size))
        apart = ~np.eye(observations.size, dtype=bool)
        squares = np.where(apart, observations.operator**2, 0)
        # The entries of a chain are noisiest where they are largest, which is at the edges.
        typical = np.average(variances[apart], weights=squares[apart] + 1e-300)
        self._variance = float(max(variances[apart].mean(), _LEAST_VARIANCE * typical))
        self.criterion = Criterion.of(observations, float(typical / self._variance))
        self._significant = observations.nobs * squares > self.criterion.edge * variances

    def selection(self) -> Selection[PolynomialFit]:
        """Return the fit on the given support, or else the selected model."""
        priors, criterion, settings = self.priors, self.criterion, self.settings
        fit = self._best()
        if self.observations.holding and priors.support is None and not priors.required.any():
            fit = min(fit, fit.moved(fit.pairs[:0], fit.weights[:0]), key=criterion)
        if priors.support is not None or not np.isfinite(fit.discrepancy):
            return Selection.whole(fit)
        averaged = average_over_supports(fit, priors, criterion, settings, free_scale=True)
        if not averaged.fit.discrepancy < _FAR_WORSE * fit.discrepancy + criterion.edge:
            reason = "the quadratic approximation behind them failed"
            averaged = Selection.whole(fit, AveragingFailed(reason, priors.fdr))
        account = (*account_of_search(POLYNOMIAL_MODEL, fit, criterion), *averaged.account)
        return replace(averaged, account=account).limited_by(priors, settings)

    def with_best_link(self, fit: PolynomialFit, caution: float = 0.0) -> PolynomialFit:
        """Return the fit once its degree and its weights suit each other."""
        for _ in range(_ALTERNATIONS):
            better = fit.with_best_degree(self._term_penalty(fit, caution))
            if better is fit:
                break
            fit = optimise(better, self.settings)
        return fit

    def misfit_ratio(self, fit: PolynomialFit) -> float:
        """Return the fit's sum of squared residuals over that of the noise."""
        return float(2 * fit.discrepancy * fit.variance / self._variances.sum())

    def is_flat(self, fit: PolynomialFit) -> bool:
        """Return whether f, apart from its largest value, varies too little to pay for the edges.

        That is so for a chain that forgets its state between observations. Almost any connected
        graph can imitate its one large eigenvalue.
        """
        levels, edges = np.sort(fit.levels)[:-1], np.sum(fit.pairs[:, 0] != fit.pairs[:, 1])
        explained = fit.observations.nobs / 2 * len(levels) * levels.var() / fit.variance
        return bool(explained / self.criterion.dispersion < edges * self.criterion.edge / 2)

    def _best(self) -> PolynomialFit:
        """Return the best fit, with a diagonal if the process may hold and the data want one."""
        priors = self.priors
        start = self._best_start(priors)
        if not self.observations.holding or priors.has_loops or not len(start.pairs):
            return self._searched(start, priors)
        loops = np.eye(self.observations.size, dtype=bool)
        holding = replace(priors, allowed=priors.allowed | loops, required=priors.required | loops)
        holding_start = self._best_start(holding)
        # Where the diagonal is plainly needed, a search without it would add edges without end.
        if self.misfit_ratio(start) < _HOPELESS * max(self.misfit_ratio(holding_start), 1):
            fit = self._searched(start, priors)
            pairs = pairs_of(to_matrix(fit.pairs, True, len(loops)) | loops)
            wider = optimise(fit.on(pairs), self.settings)
            by_chance = np.maximum(np.diag(self._variances) / 2 / self._variance, 1).sum()
            steady = np.ptp(wider.values) < _MOST_STRETCH * np.ptp(fit.values)
            wider.search_end = fit.search_end
            if fit.discrepancy - wider.discrepancy < _HOLDING_GAIN * by_chance:
                # A diagonal too slight to be seen can still bias the edges, so it stays in the fit
                # unless the data hardly fix it, as at the leaves of a tree.
                return wider if steady and wider.converged else fit
            if not steady:  # it may only imitate edges that are missing, so it has to pay its way
                return min(fit, self._searched(holding_start, holding), key=self.criterion)
        return self._searched(holding_start, holding)

    def _searched(self, start: PolynomialFit, priors: Priors) -> PolynomialFit:
        """Return the outcome of the search, or the fit on a support that was given."""
        if priors.support is not None:
            return self.with_best_link(optimise(start, self.settings))

        def revise(fit: PolynomialFit) -> PolynomialFit:
            return self.with_best_link(fit, _CAUTION)

        fit = search(start, priors, self.criterion, self.settings, revise)
        closer = self.with_best_link(fit)
        return fit if closer is fit else search(closer, priors, self.criterion, self.settings)

    def _term_penalty(self, fit: PolynomialFit, caution: float) -> float:
        """Return the criterion's penalty, plus the share `caution` of what noise cannot explain."""
        misfit = max(fit.discrepancy - self._variances.sum() / 2 / fit.variance, 0)
        return float(self.criterion.parameter * self.criterion.dispersion + caution * misfit)

    @cached_property
    def _guesses(self) -> list[FloatArray]:
        """Matrices that are near W if f is near linear, exponential or a resolvent."""
        levels, vectors = np.linalg.eigh(self.observations.operator)
        height = levels - levels[0] + _LIFT * (np.ptp(levels) or 1.0)
        guesses = [
            spectral(vectors, values - values.mean())
            for values in (levels, np.log(height), -1 / height)
        ]
        return [-guess if guess[self._significant].sum() < 0 else guess for guess in guesses]

    def _best_start(self, priors: Priors) -> PolynomialFit:
        return min((self._start(guess, priors) for guess in self._guesses), key=self.criterion)

    def _start(self, guess: FloatArray, priors: Priors) -> PolynomialFit:
        """Return a rough fit on the given support, or on the prominent entries of `guess`."""
        pairs = pairs_of(priors.required)
        if priors.support is None:
            pairs = self._prominent(guess, priors)
        fit = PolynomialFit(
            self.observations, pairs, entries(guess, pairs), _FIRST_DEGREE, self._variance
        )
        fit = fit.with_best_degree(self._term_penalty(fit, _CAUTION))
        return optimise(fit, self.settings, iterations=_STEPS_OF_A_START)

    def _prominent(self, guess: FloatArray, priors: Priors) -> IntArray:
        strength = guess if priors.nonnegative else np.abs(guess)
        strength = np.where(self._significant & priors.allowed, strength, 0)
        prominent = strength >= _PROMINENT * strongest_at_weaker_end(strength)
        return priors.strongest(np.where(prominent, strength, 0), PolynomialFit.most_pairs // 2)
