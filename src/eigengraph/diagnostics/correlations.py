"""The correlations of a sample, computed once for all the checks and for the estimator."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from eigengraph._utils.arrays import FloatArray, blas_threads, correlations_of
from eigengraph.moments.spectrum import Spectrum
from eigengraph.moments.thin import ThinCovariance


@dataclass(frozen=True, eq=False)
class Correlations:
    """Views of a covariance matrix, each of which is computed when it is first asked for."""

    #: K̂ in the units of the rows: an array, or a `ThinCovariance` for a very wide table.
    covariance: Any

    @property
    def is_thin(self) -> bool:
        """Whether the table is so wide that `matrix` is better avoided."""
        return isinstance(self.covariance, ThinCovariance)

    @cached_property
    def matrix(self) -> FloatArray:
        """The N × N correlations R."""
        return correlations_of(np.asarray(self.covariance))

    @cached_property
    def spectrum(self) -> Spectrum:
        """The eigenvalues of R in rising order, and its eigenvectors."""
        with blas_threads(len(self.covariance)):
            if self.is_thin:
                return Spectrum.of_root(self.covariance.root)
            return Spectrum.of_matrix(self.covariance)
