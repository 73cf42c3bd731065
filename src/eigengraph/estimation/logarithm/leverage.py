"""How much further the logarithm moves when rows are left out than its derivative says.

The derivative of log(R + δI) is an integral over s > 0. Leaving a row out multiplies the integrand
by 1/(1 − h), where h is the row's leverage at s. With that factor at the mean leverage, variances
are close to the jackknife's with a few rows for each column, and hold with fewer rows too.
"""

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph.moments.spectrum import Spectrum
from eigengraph.noise.base import Noise


def leverage_factors(
    spectrum: Spectrum, noise: Noise, nobs: int, resolvents: FloatArray
) -> FloatArray:
    """Return the factor at each of k points s.

    `resolvents` (r, k) holds 1/(μ + δ + s) for the eigenvalues μ of the spectrum, and may have a
    further row for the eigenvalue 0.

    Rows in a series or with unequal weights count as fewer, by their design effect. In clusters,
    the part of the variance that comes from the clusters' means has the leverage of those means,
    which is large once the columns are nearly as many as the clusters.
    """
    resolvents = resolvents[: len(spectrum.values)]
    of_rows = spectrum.values @ resolvents / nobs
    means = noise.cluster_means
    if means is None:
        return _factors(of_rows, nobs, noise.design_effect)

    between = np.sum((means.root @ spectrum.vectors) ** 2, axis=0)
    # Means vary no more than the rows do, though they can seem to if R was not formed from them.
    between = np.minimum(between, spectrum.values / means.count)
    within = _factors(of_rows, nobs, noise.design_effect / means.effect)
    among = _factors(between @ resolvents, means.count)
    share_within = 1 / means.effect
    return share_within * within + (1 - share_within) * among


def _factors(leverages: FloatArray, count: float, design_effect: float = 1.0) -> FloatArray:
    """Return 1 + d h/(1 − h), for the mean leverages h of `count` units with the design effect d.

    For small h that is the factor of count/d independent units, and it stays finite where those
    would be fewer than the columns.
    """
    leverages = np.minimum(leverages, 1 - 1 / count)
    return 1 + design_effect * leverages / (1 - leverages)
