"""The noise of K̂: the covariance of linear functions of √n (K̂ − K)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.pairs import add_wedge, flat_triangle, flatten, triangle, wedge
from eigengraph.graphs.supports import to_matrix
from eigengraph.noise.forms import Forms

__all__ = [
    "ClusterMeans",
    "Forms",
    "GaussianNoise",
    "MatrixNoise",
    "Noise",
    "WrittenCovarianceNoise",
]

#: Where variances come from whole covariance matrices, these are of so many forms at a time.
_FORMS_AT_ONCE = 1000


@dataclass(frozen=True, eq=False)
class ClusterMeans:
    """What the rows of each cluster have in common.

    Attributes
    ----------
    effect
        The factor by which that raises the variance of a typical product of whitened columns.
    root
        A matrix M with N columns. MᵀM is the sum over the clusters of t tᵀ, where t is a cluster's
        weighted total of the standardised rows, divided by the number of all rows.
    count
        The effective number of clusters.
    """

    effect: float
    root: FloatArray
    count: float


class Noise(ABC):
    """The limit law of √n (K̂ − K), the paper's Σ, asked only through linear functions."""

    #: About how many independent terms this estimate of Σ rests on.
    dof: float = np.inf
    #: If Σ is a multiple of that of independent Gaussian rows, the multiple.
    gaussian_factor: float | None = None
    #: For entries that are estimated pair by pair, N × N: the share of the rows behind each.
    pair_shares: FloatArray | float = 1.0

    @property
    def unscaled_rows(self) -> Any:
        """The `RowNoise` behind this noise, for functions that ignore the units; or None."""
        return None

    @property
    def design_effect(self) -> float:
        """The factor by which weights and dependence raise the variance of a typical product.

        The product is of two whitened columns. Heavy tails alone leave the factor at 1.
        """
        return 1.0

    @property
    def cluster_means(self) -> ClusterMeans | None:
        """What the rows of each cluster share, or None if the rows are not in clusters."""
        return None

    @abstractmethod
    def covariance(self, functionals: FloatArray) -> FloatArray:
        """The covariance of √n ⟨C, K̂⟩ over symmetric matrices C: (m, N, N) → (m, m)."""

    @abstractmethod
    def variance(self, functionals: FloatArray) -> FloatArray:
        """The diagonal of `covariance`: (m, N, N) → (m,)."""

    def symmetrised_variance(self, matrices: FloatArray) -> FloatArray:
        """The `variance` of A + Aᵀ for each matrix A: (m, N, N) → (m,)."""
        return self.variance(matrices + matrices.swapaxes(1, 2))

    def cross_variances(self, vectors: FloatArray) -> FloatArray:
        """The variance of √n vₐᵀK̂v_b for the columns a < b of `vectors`, in row order."""
        a, b = np.triu_indices(len(vectors), 1)
        outer = vectors.T[a, :, None] * vectors.T[b, None, :]
        return self.variance((outer + outer.swapaxes(1, 2)) / 2)

    def mixed_covariance(self, forms: Forms, mix: FloatArray) -> FloatArray:
        """The covariance of the combinations `mix` (k, m) of `forms`: (k, k)."""
        return self.covariance(np.tensordot(mix, forms.dense(), 1))

    def form_variances(self, forms: Forms) -> FloatArray:
        """The variance of each of `forms`, without their covariances."""
        parts = (part for part in forms.in_parts(_FORMS_AT_ONCE) if len(part))
        return np.concatenate([np.diag(self.mixed_covariance(p, np.eye(len(p)))) for p in parts])

    @abstractmethod
    def total_variance(self, whitener: FloatArray) -> float:
        """The sum of the variances of all entries of √n L K̂ Lᵀ, for the `whitener` L (k, N)."""

    def pair_inflation(self, pairs: IntArray) -> FloatArray:
        """How many times noisier each correlation is than in n independent Gaussian rows.

        This serves the test that the correlation is zero: (m, 2) → (m,), for pairs of different
        columns. It is never below what the rows' weights and gaps alone would give.
        """
        raise TypeError("This is not the noise of a covariance, so it has no correlations.")

    def design_inflation(self, pairs: IntArray) -> FloatArray:
        """The factor by which weights and dependence alone raise each correlation's variance.

        It is at least 1, and holds if the two columns are independent: (m, 2) → (m,).
        """
        return np.full(len(pairs), self.design_effect)

    def written_out(self) -> "Noise":
        """The same noise, holding none of the rows that it was estimated from."""
        return self


class MatrixNoise(Noise):
    """Σ written out, as the q × q covariance of the entries `triangle(N)` of √n K̂."""

    def __init__(self, sigma: FloatArray, dof: float = np.inf) -> None:
        self._sigma = sigma
        self.dof = dof

    @property
    def sigma(self) -> FloatArray:
        return self._sigma

    def written_out(self) -> Noise:
        return MatrixNoise(self.sigma, self.dof)

    def covariance(self, functionals: FloatArray) -> FloatArray:
        flat = flatten(functionals)
        return flat @ self.sigma @ flat.T

    def variance(self, functionals: FloatArray) -> FloatArray:
        return self._flat_variance(flatten(functionals))

    def symmetrised_variance(self, matrices: FloatArray) -> FloatArray:
        size = matrices.shape[-1]
        (rows, columns), (places, counts) = triangle(size), flat_triangle(size)
        entries = matrices.reshape(len(matrices), -1)
        flat = entries.take(places, axis=1)
        flat += entries.take(columns * size + rows, axis=1)
        flat *= counts
        return self._flat_variance(flat)

    def _flat_variance(self, flat: FloatArray) -> FloatArray:
        return np.einsum("eq,eq->e", flat @ self.sigma, flat)

    def total_variance(self, whitener: FloatArray) -> float:
        """The mean of ‖L E Lᵀ‖² = tr(E M E M), for the error E and M = LᵀL."""
        metric = whitener.T @ whitener
        pairs, counts = np.column_stack(triangle(len(metric))), flat_triangle(len(metric))[1]
        return float(counts @ (wedge(metric, pairs, pairs) * self.sigma) @ counts / 2)


class WrittenCovarianceNoise(MatrixNoise):
    """Σ of a covariance matrix written out, with all else that its `source` knew from the rows."""

    def __init__(self, sigma: FloatArray, dof: float, source: Noise, size: int) -> None:
        super().__init__(sigma, dof)
        pairs = np.column_stack(np.triu_indices(size, 1))
        self._inflations = to_matrix(pairs, source.pair_inflation(pairs), size)
        self._design_inflations = to_matrix(pairs, source.design_inflation(pairs), size)
        self._design_effect, self.pair_shares = source.design_effect, source.pair_shares
        self._cluster_means = source.cluster_means

    @property
    def cluster_means(self) -> ClusterMeans | None:
        return self._cluster_means

    @property
    def design_effect(self) -> float:
        return self._design_effect

    def pair_inflation(self, pairs: IntArray) -> FloatArray:
        return self._inflations[tuple(pairs.T)]

    def design_inflation(self, pairs: IntArray) -> FloatArray:
        return np.maximum(self._design_inflations[tuple(pairs.T)], 1)

    def written_out(self) -> Noise:
        return self


class GaussianNoise(Noise):
    """The noise of the covariance of independent Gaussian rows, times `factor`.

    For such rows, √n ⟨C, K̂⟩ and √n ⟨D, K̂⟩ have the covariance 2 tr(C K D K).
    """

    def __init__(self, covariance: FloatArray, factor: float = 1.0) -> None:
        self._matrix = covariance
        self._factor = self.gaussian_factor = factor

    @property
    def design_effect(self) -> float:
        return self._factor

    def _times_matrix(self, functionals: FloatArray) -> FloatArray:
        return (functionals.reshape(-1, len(self._matrix)) @ self._matrix).reshape(
            functionals.shape
        )

    def covariance(self, functionals: FloatArray) -> FloatArray:
        product = self._times_matrix(functionals)
        shape = (len(product), self._matrix.size)
        return 2 * self._factor * product.reshape(shape) @ product.swapaxes(1, 2).reshape(shape).T

    def variance(self, functionals: FloatArray) -> FloatArray:
        product = self._times_matrix(functionals)
        return 2 * self._factor * np.einsum("eij,eji->e", product, product)

    def mixed_covariance(self, forms: Forms, mix: FloatArray) -> FloatArray:
        """Entries of L K̂ Lᵀ and M K̂ Mᵀ have the covariances A∧A, for A = L K Mᵀ."""
        mirrored = all(left is right for _, terms in forms.groups for left, right in terms)
        if len(forms.matrices) or not mirrored:
            return super().mixed_covariance(forms, mix)
        sides = [
            (place, pairs, side)
            for place, (pairs, terms) in zip(forms.places, forms.groups, strict=True)
            for side, _ in terms
        ]
        # Each two sides are taken once and the transpose is added, so a side with itself is halved.
        half = np.zeros((len(forms), len(forms)))
        for k, (rows, pairs, side) in enumerate(sides):
            product = side @ self._matrix
            for j, (columns, other_pairs, other) in enumerate(sides[: k + 1]):
                factor = self._factor / 2 if j == k else self._factor
                add_wedge(half[rows, columns], factor, product @ other.T, pairs, other_pairs)
        return mix @ (half + half.T) @ mix.T

    def total_variance(self, whitener: FloatArray) -> float:
        white = whitener @ self._matrix @ whitener.T
        return float(self._factor * (np.trace(white) ** 2 + np.sum(white**2)))

    def pair_inflation(self, pairs: IntArray) -> FloatArray:
        return np.full(len(pairs), self._factor)
