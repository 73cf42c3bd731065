"""The one statistic that says whether a sparse model serves: the χ² that its search leaves.

Every covariance is some dense Markov field, so no test tells a misfit from many weak edges. What
matters is which estimator then does better, and this statistic predicts that.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from eigengraph.estimation.hypotheses import HypothesisTest
from eigengraph.estimation.likelihood.steps import ChoseEstimator
from eigengraph.estimation.selection.criterion import Criterion
from eigengraph.estimation.selection.working_fit import WorkingFit
from eigengraph.estimation.settings import Settings
from eigengraph.graphs.priors import relevance

#: A χ² below this p-value is more than chance. That prompts a richer model, or a warning.
_SIGNIFICANT = 0.01


@dataclass(frozen=True)
class Misfit:
    """The χ² that a fit leaves.

    Enough edges fit anything. So each surplus edge counts as left over, with one degree of freedom
    and the χ² that it needed to enter.

    Attributes
    ----------
    squares, residual_dof
        (n − 1)/2 times the sum of the squared residuals, over the dispersion; and the entries of K̂
        less the parameters.
    surplus, penalty
        The number of surplus edges, and the χ² of each.
    most_deviations
        The standard deviations by which the χ² may lie above its degrees of freedom.
    """

    squares: float
    residual_dof: int
    surplus: int
    penalty: float
    most_deviations: float

    @classmethod
    def of(
        cls, fit: WorkingFit, criterion: Criterion, settings: Settings, spent: int = 0
    ) -> "Misfit":
        """Return the misfit of a fit that has `spent` parameters beyond those that it counts."""
        size, nobs = fit.observations.size, fit.observations.nobs
        dof = size * (size + 1) // 2 - len(fit.pairs) - fit.n_others - spent
        squares = 0.0  # a model without degrees of freedom leaves only the optimiser's error
        if dof > 0:
            # Heavy tails show more along the fitted covariance than along K̂, which they stretch.
            noise = max(criterion.dispersion, fit.dispersion)
            squares = (nobs - 1) / 2 * float(np.sum(fit.residual**2)) / noise
        surplus = _surplus_edges(fit, settings)
        return cls(squares, dof, surplus, criterion.edge, settings.misfit_deviations)

    @property
    def chi_squared(self) -> float:
        """The statistic."""
        return self.squares + self.surplus * self.penalty

    @property
    def dof(self) -> int:
        """Its degrees of freedom."""
        return max(self.residual_dof + self.surplus, 1)

    @property
    def ratio(self) -> float:
        """The χ² per degree of freedom."""
        return self.chi_squared / self.dof

    @property
    def deviations(self) -> float:
        """The standard deviations by which the χ² lies above its degrees of freedom."""
        return (self.chi_squared - self.dof) / (2 * self.dof) ** 0.5

    @property
    def excess(self) -> float:
        """The amount by which the χ² lies above the largest one that keeps the sparse model."""
        return (self.deviations - self.most_deviations) * (2 * self.dof) ** 0.5

    @property
    def is_gross(self) -> bool:
        """Whether the sparse model is given up."""
        return self.deviations > self.most_deviations

    @property
    def is_significant(self) -> bool:
        """Whether the χ² is more than chance."""
        return bool(chdtrc(self.dof, self.chi_squared) < _SIGNIFICANT)

    def step(self, after_averaging: bool = False) -> ChoseEstimator:
        """Return the record of the choice that this statistic makes."""
        threshold = (self.chi_squared - self.excess) / self.dof
        return ChoseEstimator(
            ratio=self.ratio,
            dof=self.dof,
            threshold=threshold,
            deviations=self.deviations,
            most_deviations=self.most_deviations,
            surplus=self.surplus,
            after_averaging=after_averaging,
        )

    def test(self) -> HypothesisTest:
        """Return the test of the fit's residuals, with no charge for surplus edges."""
        null = "the sparse model at which the search stopped fits"
        if self.residual_dof <= 0:
            return HypothesisTest(null, reason="no degrees of freedom are left")
        return HypothesisTest(null, self.squares, self.residual_dof)


def _surplus_edges(fit: WorkingFit, settings: Settings) -> int:
    """Return the number of edges that only stand in for a misfit.

    These are the faint ones beyond N/2, or else those that leave fewer than N/2 pairs absent.
    """
    size = fit.observations.size
    edges = fit.pairs[:, 0] != fit.pairs[:, 1]
    shares = np.abs(relevance(fit.pairs, fit.weights, edges, size))
    faint = int(np.sum(edges & (shares < settings.faint_share)))
    absent = size * (size - 1) // 2 - int(np.sum(edges))
    return max(faint - size // 2, size // 2 - absent, 0)


def within_reach(fit: WorkingFit, criterion: Criterion) -> float:
    """Return about the most that a search could still take from a fit's χ², over the dispersion.

    That is the sum of the absent pairs' score statistics that pass the penalty of an edge. It is
    generous, since pairs that stand in for each other all count.
    """
    statistics = np.triu(fit.linearise(fit.pairs).rough_tests()[0], 1) ** 2 / criterion.dispersion
    statistics[tuple(fit.pairs.T)] = 0
    return float(statistics[statistics > criterion.edge].sum())
