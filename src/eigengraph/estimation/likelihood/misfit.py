"""The one statistic that says whether a sparse model serves: the χ² that its search leaves.

Every covariance is some dense Markov field, so no test tells a misfit from many weak edges. What
matters is which estimator then does better, and this statistic predicts that.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from eigengraph.estimation.selection.criterion import Criterion
from eigengraph.estimation.selection.working_fit import WorkingFit
from eigengraph.estimation.settings import Settings
from eigengraph.graphs.priors import relevance


@dataclass(frozen=True)
class Misfit:
    """The χ² of a fit's residuals, as `squares` over the dispersion, and the `ratio` to its `dof`.

    Above `critical` that is significant, and above `threshold` the sparse model is given up.
    """

    squares: float
    ratio: float
    dof: int
    critical: float
    threshold: float

    @classmethod
    def of(
        cls, fit: WorkingFit, criterion: Criterion, settings: Settings, spent: int = 0
    ) -> "Misfit":
        """Return the misfit of this fit, which has `spent` parameters beyond those that it counts.

        Enough edges fit anything. So faint ones beyond N/2 count as left over, each with the χ²
        that it needed to enter, and so do any that leave fewer than N/2 pairs absent.
        """
        size, nobs = fit.observations.size, fit.observations.nobs
        dof = size * (size + 1) // 2 - len(fit.pairs) - fit.n_others - spent
        noise = max(criterion.dispersion, fit.dispersion)
        squares = nobs / 2 * float(np.sum(fit.residual**2)) / noise * (dof > 0)
        edges = fit.pairs[:, 0] != fit.pairs[:, 1]
        shares = np.abs(relevance(fit.pairs, fit.weights, edges, size))
        faint = int(np.sum(edges & (shares < settings.negligible[1])))
        absent = size * (size - 1) // 2 - int(np.sum(edges))
        surplus = max(faint - size // 2, size // 2 - absent, 0)
        dof = max(dof + surplus, 1)
        ratio = (squares + surplus * criterion.edge) / dof
        critical = float(chdtri(dof, settings.misfit_level)) / dof
        excess = min(settings.misfit_ratio - 1, settings.misfit_deviations * (2 / dof) ** 0.5)
        excess *= 1 if fit.observations.blind is None else settings.composition_leeway
        return cls(squares, ratio, dof, critical, max(critical, 1 + excess))

    @property
    def is_gross(self) -> bool:
        return self.ratio > self.threshold

    @property
    def facts(self) -> dict[str, float]:
        return {"misfit": self.ratio, "misfit_dof": self.dof, "misfit_threshold": self.threshold}


def within_reach(fit: WorkingFit, criterion: Criterion) -> float:
    """Return about the most that a search could still take from a fit's χ², over the dispersion.

    That is the sum of the absent pairs' score statistics that pass the penalty of an edge. It is
    generous, since pairs that stand in for each other all count.
    """
    statistics = fit.linearise(fit.pairs).rough_tests()[0] ** 2 / criterion.dispersion
    statistics[tuple(fit.pairs.T)] = 0
    return float(np.triu(statistics * (statistics > criterion.edge), 1).sum())
