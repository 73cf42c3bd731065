"""What is read off the rows behind a `Covariance`, without its N × N matrix."""

from collections.abc import Callable

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph.moments.scaling import weighted_moments
from eigengraph.observations.base import Observations
from eigengraph.observations.covariance import Covariance


def covariance_reader(observations: Observations) -> Callable[[IntArray], FloatArray]:
    """Return a function from a few columns to their covariance matrix.

    It has the units of `noise.unscaled_rows` where there are such rows, and else those of K̂.
    """
    sample = observations.sample if isinstance(observations, Covariance) else None
    if sample is None or observations.noise.unscaled_rows is None:
        return lambda columns: observations.operator[np.ix_(columns, columns)]
    values, weights = sample.values, sample.weights
    return lambda columns: weighted_moments(values[:, columns], weights)[1]
