"""The derivative of the logarithm, or of a power, of a correlation matrix with a ridge.

Let R have the eigenvalues μ and the eigenvectors U. A small symmetric change E of R moves a
function h(R + δI) by U (k ∘ UᵀEU) Uᵀ, where the kernel k holds the divided differences of h between
each two eigenvalues (the formula of Daleckii and Krein). The kernel is a short sum of products
± g(μₐ) g(μ_b). So the change is the sum of ± g(R) E g(R), and for E = x xᵀ it takes only the
filtered rows g(R) x.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.kernels import SignedFactors, low_rank, low_rank_of_product

#: The trapezoid rule in log s has this step, and reaches so far beyond the eigenvalues. Its
#: relative error is then about 1e-4.
_STEP, _REACH = 1.5, 10.0
#: Terms of a kernel below this share of the largest move no standard error by half a per cent.
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True, eq=False)
class Derivative:
    """The kernels of a function of R + δI, as signs and the values g(μ) at the eigenvalues of R.

    Attributes
    ----------
    filters
        The terms of k, for any change of R.
    scale_filters
        The terms of k (μₐ + μ_b)/2, for a change of the columns' units. Raising the variances by
        the diagonal matrix V changes R by (VR + RV)/2, and this kernel acts on V alone.
    """

    filters: SignedFactors
    scale_filters: SignedFactors


#: Takes the r × k values of 1/(μ + δ + s), at k points s, to a factor for each point.
LeverageFactors = Callable[[FloatArray], FloatArray]


def log_derivative(
    values: FloatArray, ridge: float, leverage_factors: LeverageFactors | None = None
) -> Derivative:
    """Return the derivative of log(R + δI), given the r eigenvalues of R. All signs of k are +1.

    The kernel is the integral of 1/((μₐ + δ + s)(μ_b + δ + s)) over s > 0, so no r × r array is
    needed.

    With `leverage_factors`, the `filters` include these factors inside the integral; `leverage.py`
    says why.
    """
    levels = values + ridge
    points = np.exp(np.arange(np.log(levels.min()) - _REACH, np.log(levels.max()) + _REACH, _STEP))
    shifted = np.add.outer(levels, points)
    # The kernel is this matrix times its transpose.
    resolvents = np.sqrt(_STEP * points) / shifted
    scale_filters = low_rank_of_product(resolvents, resolvents * values[:, None], _NEGLIGIBLE)

    # On this scale all entries of the kernel are about 1 or less, so one tolerance suits them.
    balance = np.sqrt(levels)
    factors = 1.0 if leverage_factors is None else leverage_factors(1 / shifted)
    balanced = resolvents * balance[:, None] * np.sqrt(factors)
    terms = low_rank_of_product(balanced, balanced, _NEGLIGIBLE)
    return Derivative([(sign, vector / balance) for sign, vector in terms], scale_filters)


def power_derivative(values: FloatArray, ridge: float, power: float) -> Derivative:
    """Return the derivative of ((R + δI)ᵃ − I)/a, given the eigenvalues of R in rising order.

    For a = 0 that is the logarithm.
    """
    if power == 0:
        return log_derivative(values, ridge)
    logs = np.log(values + ridge)
    gaps = np.subtract.outer(logs, logs)
    # This is (xᵃ − yᵃ)/(a (x − y)), in a form that keeps its digits where x is close to y.
    kernel = np.exp((power - 1) * logs) * exprel(power * gaps) / exprel(gaps)
    scale_kernel = kernel * np.add.outer(values, values) / 2
    return Derivative(low_rank(kernel, _NEGLIGIBLE), low_rank(scale_kernel, _NEGLIGIBLE))
