"""Choosing the likelihood's support, link and scales, for a given number of factors."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.errors import IllConditionedError, SizeLimitError
from eigengraph.estimation.averaging.selection import Selection, average_over_supports
from eigengraph.estimation.likelihood.gaussian import GaussianFit
from eigengraph.estimation.likelihood.misfit import Misfit, within_reach
from eigengraph.estimation.likelihood.starts import Inverter, SupportRule, forward_start
from eigengraph.estimation.links import POWER_BOUND, Family, Link
from eigengraph.estimation.selection.candidates import screen
from eigengraph.estimation.selection.criterion import Criterion
from eigengraph.estimation.selection.quadratic import QuadraticModel
from eigengraph.estimation.selection.scoring import optimise
from eigengraph.estimation.selection.search import bearable_edges, search
from eigengraph.estimation.selection.working_fit import WorkingFit
from eigengraph.estimation.settings import DENSE_NODES, MOST_EDGES, Settings
from eigengraph.graphs.priors import Priors
from eigengraph.observations.base import Observations

#: A search is given up only if it must leave this many times the standard deviations allowed. A
#: poor start can lose half of its χ² by dropping edges, which no score test foresees.
_SAFETY = 2.0
#: The starts that are scored for a few steps before the best is chosen, and those steps. Starts at
#: neighbouring powers end at the same fit, so the worst can be left out.
_SCORED_STARTS, _STEPS_OF_A_START = 3, 6
#: A start has at most so many edges for each node, or so many in all on a small graph.
_START_EDGES_PER_NODE, _START_EDGES = 4, 200
#: Forward selection uses this share of an edge's penalty, since the search drops false edges more
#: easily than it finds missing ones.
_FORWARD_SHARE = 0.75
#: Criteria within this distance are tied, so that rounding does not choose between equal fits.
_TIED = 0.05
#: Eigenvalues of W within this distance count as one.
_SAME_EIGENVALUE = 1e-6
#: The distinct eigenvalues that f needs before any further term: one each for its level, the scale
#: of W and the power, and one to spare.
_EIGENVALUES_WITHOUT_TERMS = 4

Refine = Callable[[GaussianFit], GaussianFit]


@dataclass(frozen=True)
class ModelChoice:
    """The choice among the likelihood's models. `common` lists the kinds of scales to try."""

    observations: Observations
    priors: Priors
    family: Family
    common: tuple[bool, ...]
    criterion: Criterion
    settings: Settings
    factors: int = 0
    #: Whether a gross misfit ends the work, since another estimator then takes over.
    gives_up: bool = False

    def best(self) -> GaussianFit:
        """Return the fit of least criterion, on the given support or on one searched for."""
        if self.priors.support is not None:
            return self._fit(self.priors.support)
        return self._search()

    def misfit(self, fit: WorkingFit) -> Misfit:
        """Return the χ² that this fit leaves, with its threshold."""
        return Misfit.of(fit, self.criterion, self.settings)

    def selection_after(self, searched: GaussianFit) -> Selection[GaussianFit]:
        """Return the probable edges and their controls, given the outcome of `best`."""
        if self.priors.support is not None:
            return Selection.whole(searched)
        found = average_over_supports(searched, self.priors, self.criterion, self.settings)
        return replace(found, power_shift=found.fit.link.power - searched.link.power)

    def _is_in_vain(self, fit: GaussianFit) -> bool:
        """Return whether neither other edges nor further terms can save this fit from a misfit."""
        if not self.gives_up or not np.isfinite(fit.discrepancy):
            return False
        # The search may yet drop any surplus edges, so they are not charged for.
        allowed = _SAFETY * self.settings.misfit_deviations
        excess = replace(self.misfit(fit), penalty=0.0, most_deviations=allowed).excess
        # Other edges can fit the eigenvalues, whose residuals lie on the diagonal.
        of_eigenvalues = fit.observations.nobs / 2 * float(np.sum(np.diag(fit.residual) ** 2))
        if self._most_terms(fit) > len(fit.link.terms):
            of_eigenvalues *= 2  # so can further terms, half of whose gain false edges have taken
        excess -= of_eigenvalues / self.criterion.dispersion
        return excess > 0 and excess > within_reach(fit, self.criterion)

    @property
    def _is_plain(self) -> bool:
        """Whether the scales are free, and there are neither self-loops nor hidden factors."""
        return self.common == (False,) and not self.priors.has_loops and not self.factors

    def _fit(self, pairs: IntArray) -> GaussianFit:
        if len(pairs) > MOST_EDGES:
            raise SizeLimitError(
                f"The likelihood fits up to {MOST_EDGES} edges, not {len(pairs)}. "
                "Give a smaller support, or select one."
            )
        refine = partial(optimise, settings=self.settings)
        return self._best_from_starts(lambda z_scores: pairs, refine)

    def _search(self) -> GaussianFit:
        observations, priors, size = self.observations, self.priors, self.observations.size
        penalty = self.criterion.edge * self.criterion.dispersion
        most = min(
            MOST_EDGES,
            bearable_edges(observations),
            max(_START_EDGES_PER_NODE * size, _START_EDGES),
        )
        refine = partial(
            search,
            priors=priors,
            criterion=self.criterion,
            settings=self.settings,
            in_vain=self._is_in_vain,
        )
        few_rows = observations.nobs <= self.settings.markov_start_rows * size
        if few_rows and self.family.power in (None, -1) and self._is_plain:
            fit = refine(forward_start(observations, priors, _FORWARD_SHARE * penalty, most))
            return fit if self.family.power is not None else self._with_free_power(fit)

        def significant(z_scores: Callable[[], FloatArray]) -> IntArray:
            scores = z_scores() if priors.nonnegative else np.abs(z_scores())
            return priors.strongest(scores - np.sqrt(penalty), most)

        return self._best_from_starts(significant, refine)

    def _with_free_power(self, markov: GaussianFit) -> GaussianFit:
        """Return the fit on the edges of this Markov field, with its power estimated."""
        start = markov.with_blocks(link=Link(-1.0, bound=self.family.bound))
        fit = optimise(start, self.settings)
        fit.search_end = markov.search_end
        return fit

    def _best_from_starts(self, support_of: SupportRule, refine: Refine) -> GaussianFit:
        """Return the best outcome of refining the starts, for each kind of scales."""
        starts = (self._starts(common, support_of) for common in self.common)
        return self._least([self._best_of(some, refine) for some in starts])

    def _starts(self, common: bool, support_of: SupportRule) -> list[GaussianFit]:
        inverter = Inverter(self.observations, self.family, common, self.factors)
        if self.observations.size > DENSE_NODES:
            return [inverter.best_start(support_of, self.criterion)]
        starts = inverter.starts(support_of)
        worst = sorted(starts, key=self.criterion)[_SCORED_STARTS:]
        score = partial(optimise, settings=self.settings, iterations=_STEPS_OF_A_START)
        return [score(start) for start in starts if start not in worst]

    def _best_of(self, starts: list[GaussianFit], refine: Refine) -> GaussianFit:
        """Refine the best start and, unless that leaves a gross misfit, the next best too."""
        first = self._least(starts)
        fits = [refine(first)]
        if fits[0].search_end == "hopeless":
            return fits[0]
        others = [start for start in starts if not np.array_equal(start.pairs, first.pairs)]
        if others and not (self.gives_up and self.misfit(fits[0]).is_gross):
            fits.append(refine(min(others, key=self.criterion)))
        return self._with_terms(self._least(fits), refine)

    def _least(self, fits: list[GaussianFit]) -> GaussianFit:
        """Return the first of the fits that tie for the least criterion."""
        least = min(map(self.criterion, fits))
        if not np.isfinite(least):
            raise IllConditionedError(
                "The likelihood cannot be evaluated: K is too close to singular."
            )
        return next(fit for fit in fits if self.criterion(fit) < least + _TIED)

    def _with_terms(self, plain: GaussianFit, refine: Refine) -> GaussianFit:
        """Add the further terms of the link that the criterion wants.

        False edges can stand in for missing terms, so any sign of them reopens the search.
        """
        most = self._most_terms(plain)
        if most < 1 or not self._wants_terms(plain, most):
            return plain
        # Beside further terms, a large power is only one more coefficient of a bounded f.
        flexible = plain.with_blocks(link=replace(plain.link.with_terms(most), bound=POWER_BOUND))
        if not np.isfinite(flexible.discrepancy):
            return plain
        fits = [refine(flexible)]
        for count in range(most - 1, 0, -1):
            if not np.isfinite(fits[-1].discrepancy):
                break
            fewer = fits[-1].with_blocks(link=fits[-1].link.with_terms(count))
            fits.append(optimise(fewer, self.settings))
        best = self._least([plain, *(fit for fit in fits[::-1] if fit.converged)])
        return best if best is plain or best is fits[0] else refine(best)

    def _wants_terms(self, plain: GaussianFit, count: int) -> bool:
        """Return whether the score test of so many further terms passes a parameter's penalty.

        Chance alone does that in a tenth of all fits, which is too often to search again. After a
        search, the test must pass twice the penalty.
        """
        penalty = self.criterion.parameter * self.criterion.dispersion
        if self.priors.support is None:
            quadratic = screen(plain, self.priors, self.criterion, self.settings).quadratic
            penalty *= 2
        else:
            quadratic = QuadraticModel(plain, plain.pairs[:0])
        directions = plain.values ** np.arange(3, 3 + count)[:, None]
        return quadratic.diagonal_statistic(directions) >= penalty

    def _most_terms(self, fit: GaussianFit) -> int:
        """Return how many further terms the spectrum and the degrees of freedom can bear."""
        size = self.observations.size
        if fit.n_profiled:  # hidden directions would trade off against the terms
            return 0
        if self.priors.support is None and fit.link.power <= -1:
            return 0  # a common factor holds the power there, and terms would only imitate it
        least_rows = self.settings.link_terms_rows * size * self.criterion.dispersion
        if not fit.link.free or fit.power_is_unidentified or self.observations.nobs <= least_rows:
            return 0
        distinct_eigenvalues = 1 + int(np.sum(np.diff(fit.values) > _SAME_EIGENVALUE))
        spare_dof = size * (size + 1) // 2 - len(fit.layout)
        return min(
            self.family.terms, distinct_eigenvalues - _EIGENVALUES_WITHOUT_TERMS, spare_dof - 1
        )
