"""The estimated function f."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.options import as_fraction
from eigengraph.estimation.hypotheses import HypothesisTest
from eigengraph.graphs.functions import log_link


@dataclass(frozen=True, eq=False)
class LinkEstimate:
    """The likelihood's estimate of f in K = D f(W) D. Call it to evaluate f.

    With y = `unit` · x, log f(x) = log(1 + `power` · y)/`power` + `terms` · (y³, y⁴, …).

    Attributes
    ----------
    power, power_se
        The power a and its standard error: 0 if a was fixed, NaN if it has no valid one.
    terms
        The coefficients of the further terms.
    unit
        The factor that takes the reported weights to the scale where f(0) = f′(0) = 1.
    scales
        The diagonal of D.
    markov_test
        The test that the data are a Markov field on this graph: a = −1, with no further terms.
    bound
        The power was sought between −`bound` and `bound`.
    """

    power: float
    power_se: float
    terms: FloatArray
    unit: float
    scales: pd.Series
    markov_test: HypothesisTest
    bound: float = math.inf

    def __call__(self, points: FloatArray) -> FloatArray:
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.exp(log_link(self.unit * np.asarray(points, float), self.power, self.terms))

    def conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """Return an interval of level 1 − `alpha` for the power, which ends at the `bound`."""
        margin = -float(ndtri(as_fraction(alpha, "alpha") / 2)) * self.power_se
        bound = max(self.bound, abs(self.power))  # a power that the user fixed has no bound
        lower, upper = np.clip([self.power - margin, self.power + margin], -bound, bound)
        return float(lower), float(upper)
