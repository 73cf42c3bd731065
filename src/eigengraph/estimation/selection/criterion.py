"""The penalised discrepancy by which supports and links are compared."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from eigengraph._utils.arrays import IntArray
from eigengraph.estimation.selection.small_samples import bartlett_factor
from eigengraph.estimation.selection.working_fit import WorkingFit
from eigengraph.observations.base import Observations

#: Independent columns give an edge in about this share of samples at most.
_BONFERRONI_LEVEL = 0.05


@dataclass(frozen=True)
class Criterion:
    """The discrepancy over `dispersion`, plus a penalty for each parameter.

    Attributes
    ----------
    edge, parameter
        The penalty for an edge, and for any other parameter.
    dispersion
        How much noisier K̂ is, on average, than the model's working variance says.
    is_bonferroni
        Whether an edge's penalty is the Bonferroni point, and not that of the extended BIC.
    """

    edge: float
    parameter: float
    dispersion: float
    is_bonferroni: bool = False

    @classmethod
    def of(cls, observations: Observations, dispersion: float) -> "Criterion":
        """Charge an edge log n + 2 log N, or the Bonferroni 5% point if that is more."""
        size, nobs = observations.size, observations.nobs
        parameter = float(np.log(nobs))
        extended_bic = parameter + 2 * float(np.log(size))
        n_pairs = size * (size - 1) / 2
        bonferroni = float(chdtri(1, _BONFERRONI_LEVEL / n_pairs) / bartlett_factor(nobs))
        edge = max(extended_bic, bonferroni)
        return cls(edge, parameter, max(dispersion, 1.0), bonferroni > extended_bic)

    def value(self, discrepancy: float, pairs: IntArray, others: int) -> float:
        """Return the criterion of a model with these pairs and so many other parameters."""
        loops = int(np.sum(pairs[:, 0] == pairs[:, 1]))
        penalty = self.edge * (len(pairs) - loops) + self.parameter * (others + loops)
        return float(discrepancy / self.dispersion + penalty)

    def __call__(self, fit: WorkingFit) -> float:
        return self.value(fit.discrepancy, fit.pairs, fit.n_others)
