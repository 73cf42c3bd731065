"""Where the selection of a graph and the standard errors of its weights meet."""

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph.estimation.averaging.selection import Selection
from eigengraph.estimation.selection.working_fit import WorkingFit
from eigengraph.graphs.supports import entries

#: With this doubt |τ| is under 2, so a 95% interval reaches zero and need grow no longer.
_MOST_DOUBT = 0.25


def selection_variances(
    fit: WorkingFit, covariance: FloatArray, selection: Selection
) -> FloatArray:
    """Return what the doubt about each reported edge adds to its squared error.

    With the probability that it is no edge, the whole estimate is the error, in place of its noise.
    """
    if selection.probabilities is None:
        return np.zeros(len(fit.weights))
    doubt = entries(np.where(selection.reported, 1 - selection.probabilities, 0), fit.pairs)
    return np.minimum(doubt, _MOST_DOUBT) * (fit.weights**2 - np.diag(covariance)).clip(0)
