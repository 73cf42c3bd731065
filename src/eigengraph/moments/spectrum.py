"""A correlation matrix by its eigenvectors, of which a wide table has only a few."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from eigengraph._utils.arrays import FloatArray, correlations_of

#: A singular value below this share of the largest gives an eigenvalue that is rounding error.
_LEAST_SINGULAR_VALUE = 1e-7


@dataclass(frozen=True, eq=False)
class Spectrum:
    """R = U diag(μ) Uᵀ, for r ≤ N orthonormal `vectors` and their `values`.

    Any other direction has the eigenvalue 0. `spread` holds the standard deviations that were
    divided out of the covariance.
    """

    vectors: FloatArray
    values: FloatArray
    spread: FloatArray

    @classmethod
    def of_matrix(cls, covariance: FloatArray) -> "Spectrum":
        """Return the spectrum of the correlations of this N × N covariance matrix."""
        values, vectors = scipy.linalg.eigh(
            correlations_of(covariance).T, overwrite_a=True, check_finite=False, driver="evd"
        )
        return cls(vectors, values.clip(0), np.sqrt(np.diag(covariance)))

    @classmethod
    def of_root(cls, root: FloatArray) -> "Spectrum":
        """Return the spectrum for the covariance XᵀX, from an n × N `root` X with n < N."""
        spread = np.linalg.norm(root, axis=0)
        vectors, singular_values, _ = np.linalg.svd((root / spread).T, full_matrices=False)
        kept = np.flatnonzero(singular_values > _LEAST_SINGULAR_VALUE * singular_values[0])[::-1]
        return cls(vectors[:, kept], singular_values[kept] ** 2, spread)
