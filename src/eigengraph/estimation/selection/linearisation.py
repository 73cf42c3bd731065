"""A model of K, linearised in the eigenbasis of W.

There the entries of K̂ are close to uncorrelated. Divided by their standard deviations they form a
residual R, and a step θ changes the discrepancy as in the regression (n/2)‖R − Σ θ_k J_k‖².
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray, spectral
from eigengraph._utils.kernels import low_rank
from eigengraph._utils.pairs import add_wedge, entries_of_product, triangle
from eigengraph.graphs.supports import multiplicity
from eigengraph.noise.base import Forms, Noise

#: From this size products are taken in single precision where they can be, in half the time.
SINGLE_PRECISION_NODES = 150
#: The relative error of low-rank forms, for standard errors and for steps and selection, where the
#: problem is well conditioned.
_FINE, _COARSE = 1e-4, 1e-2
#: No form is more accurate than this, since its further terms would be rounding.
_FINEST = 1e-8
#: Single precision keeps about four digits of a problem with this `conditioning`.
_WELL_CONDITIONED = 1e-3


@dataclass(frozen=True)
class Derivatives:
    """The J_k of a block of parameters, in the two forms that `Linearisation` describes."""

    kernels: list[tuple[IntArray, FloatArray]]
    diagonals: FloatArray


@dataclass(frozen=True)
class Linearisation:
    """The regression at one value of the parameters.

    Attributes
    ----------
    vectors
        U, the eigenvectors of W.
    basis, deviation
        R is (BᵀK̂B − its fitted value)/deviation for this B; all are N × N.
    kernels
        `(pairs, kernel)`: a parameter for each pair e, with J = kernel ∘ UᵀB_eU. Edges come first.
    diagonals
        Shape (k, N): the last parameters, whose J is diagonal.
    dense
        Whether to write the J_k out.
    hidden
        N × r orthonormal directions V in which K̂ is unknown or fitted exactly, or None. Each J_k
        then acts as P J_k P, with P = I − VVᵀ; `basis` and `residual` already include P.
    conditioning
        The factor, at most 1, by which low-rank forms must be more accurate than usual.
    """

    vectors: FloatArray
    basis: FloatArray
    deviation: FloatArray
    residual: FloatArray
    kernels: list[tuple[IntArray, FloatArray]]
    diagonals: FloatArray
    nobs: int
    dense: bool
    hidden: FloatArray | None = None
    conditioning: float = 0.0

    @property
    def whitener(self) -> FloatArray:
        """The matrix that turns the fitted covariance into I."""
        return self.basis.T / np.sqrt(np.diag(self.deviation))[:, None]

    def score(self) -> FloatArray:
        """Return minus half the gradient of the discrepancy."""
        parts = [
            entries_of_product(self.vectors @ (kernel * self.residual), self.vectors, pairs)
            * multiplicity(pairs)
            for pairs, kernel in self.kernels
        ]
        return self.nobs / 2 * np.concatenate([*parts, self.diagonals @ np.diag(self.residual)])

    def rough_tests(self) -> tuple[FloatArray, FloatArray]:
        """Return the N × N z-scores and standard errors of every pair as a new edge.

        They are rough, since they take all other parameters as known. The score of a pair (i, j) is
        n [U (kernel ∘ R) Uᵀ]ᵢⱼ, and its information about n Σₐ_b Uᵢₐ² Uⱼ_b² kernelₐ_b².
        """
        kernel, squares = self.kernels[0][1], self.vectors**2
        information = self.nobs * np.maximum(squares @ kernel**2 @ squares.T, 1e-150)
        errors = information**-0.5
        return self.nobs * self._back(kernel * self.residual) * errors, errors

    def imitated(self) -> FloatArray:
        """Return N × r changes in any one node's weights that `hidden` all but makes up for."""
        assert self.hidden is not None
        return self.vectors / np.sqrt(np.abs(np.diag(self.kernels[0][1]))) @ self.hidden

    def information(self, precise: bool = False) -> FloatArray:
        """Return half the expected second derivative of the discrepancy.

        Standard errors need it `precise`, but steps and selection do not.
        """
        float_type = np.float64 if precise else self.float_type
        information = self._unprojected_information(self._tolerance(precise), float_type)
        if self.hidden is not None:
            images = np.stack([self._times(direction) for direction in self.hidden.T], axis=1)
            inner = (images @ self.hidden).reshape(len(images), -1)
            # Projecting takes 2⟨J V, J′ V⟩ − ⟨VᵀJV, VᵀJ′V⟩ from ⟨J, J′⟩. The residual VᵀRV comes
            # only from the penalty of `factors.py`, whose curvature gives some of that back.
            lost = images - self.hidden.T @ self.residual @ self.hidden @ images / 2
            images, lost = images.reshape(len(images), -1), lost.reshape(len(images), -1)
            information -= self.nobs * (lost @ images.T - inner @ inner.T / 2)
        return information

    def _times(self, direction: FloatArray) -> FloatArray:
        """Return each J_k times one vector: shape (m, N)."""
        parts = []
        for pairs, kernel in self.kernels:
            first, second = pairs.T
            smoothed = (self.vectors * direction) @ kernel
            rows = self.vectors[first] * smoothed[second] + self.vectors[second] * smoothed[first]
            parts.append(rows * multiplicity(pairs)[:, None] / 2)
        return np.concatenate([*parts, self.diagonals * direction])

    @property
    def float_type(self) -> type[np.floating]:
        """Single precision for the products of a large, well-conditioned problem; else double.

        Its rounding is then below the error of the low-rank forms, and it takes half the time.
        """
        large = not self.dense and len(self.vectors) >= SINGLE_PRECISION_NODES
        return np.float32 if large and self.conditioning > _WELL_CONDITIONED else np.float64

    def _tolerance(self, precise: bool) -> float:
        return max((_FINE if precise else _COARSE) * self.conditioning, _FINEST)

    def diagonal_information(self, rows: FloatArray) -> FloatArray:
        """Return the information between further diagonal J, given as `rows`, and each J_k."""
        parts = []
        for pairs, kernel in self.kernels:
            products = self.vectors[pairs[:, 0]] * self.vectors[pairs[:, 1]]
            parts.append((rows * np.diag(kernel)) @ products.T * multiplicity(pairs))
        return self.nobs / 2 * np.hstack([*parts, rows @ self.diagonals.T])

    def _unprojected_information(
        self, tolerance: float, float_type: type[np.floating]
    ) -> FloatArray:
        """Return n/2 ⟨J, J′⟩ for all m parameters, shape (m, m), as if nothing were hidden.

        Write the product of two kernels as Σ s vvᵀ, and M = U diag(v) Uᵀ for each term. Two pairs
        (i, j) and (k, l) then have the information n Σ s (Mᵢₖ Mⱼₗ + Mᵢₗ Mⱼₖ), halved for each
        self-loop.
        """
        if self.dense:
            return self.nobs * (self.design @ self.design.T)
        ends = np.cumsum([0] + [len(pairs) for pairs, _ in self.kernels])
        vectors = self.vectors.astype(self.float_type)
        total = np.zeros((ends[-1] + len(self.diagonals),) * 2, float_type)
        for k, (pairs, kernel) in enumerate(self.kernels):
            rows, half = slice(ends[k], ends[k + 1]), multiplicity(pairs) / 2
            for j, (other_pairs, other_kernel) in enumerate(self.kernels[k:], k):
                columns = slice(ends[j], ends[j + 1])
                block = total[rows, columns]
                for sign, factor in low_rank(kernel * other_kernel, tolerance):
                    matrix = spectral(vectors, factor.astype(vectors.dtype))
                    add_wedge(block, float(sign), matrix, pairs, other_pairs)
                block *= self.nobs * half[:, None]
                block *= multiplicity(other_pairs) / 2
                if j > k:
                    total[columns, rows] = block.T
        total[ends[-1] :] = self.diagonal_information(self.diagonals)
        total[:, ends[-1] :] = total[ends[-1] :].T
        return total

    def score_covariance(self, noise: Noise, mix: FloatArray) -> FloatArray:
        """Return the covariance of `mix` (k, m) times the score, under the observations' noise.

        `mix` may be overwritten.
        """
        if self.dense:
            return self.nobs * noise.covariance(self.functionals(mix @ self.design))
        groups: list[tuple[IntArray, list[tuple[FloatArray, FloatArray]]]] = []
        halves = []
        vectors, basis = self.vectors.astype(self.float_type), self.basis.astype(self.float_type)
        for pairs, kernel in self.kernels:
            terms: list[tuple[FloatArray, FloatArray]] = []
            for sign, factor in low_rank(kernel / self.deviation, self._tolerance(precise=True)):
                side = (vectors * factor.astype(self.float_type)) @ basis.T
                terms.append((side, side if sign > 0 else -side))
            groups.append((pairs, terms))
            halves.append(multiplicity(pairs) / 2)
        matrices = [
            spectral(basis, (row / np.diag(self.deviation)).astype(self.float_type))
            for row in self.diagonals
        ]
        forms = Forms(groups, np.array(matrices, self.float_type).reshape(-1, *basis.shape))
        scale = np.concatenate([*halves, np.full(len(matrices), 0.5)])
        mix *= scale
        return np.multiply(noise.mixed_covariance(forms, mix), self.nobs, dtype=float)

    def score_variances(self, noise: Noise, mix: FloatArray) -> FloatArray:
        """Return the diagonal of `score_covariance`."""
        if self.dense:
            return self.nobs * noise.variance(self.functionals(mix @ self.design))
        return np.diag(self.score_covariance(noise, mix))

    def score_filter(self) -> FloatArray:
        """Return the L for which the leading term of each edge's score is an entry of L K̂ Lᵀ."""
        factor = np.sqrt(np.abs(np.diag(self.kernels[0][1]) / np.diag(self.deviation)))
        return (self.vectors * factor) @ self.basis.T

    @cached_property
    def design(self) -> FloatArray:
        """The J_k as rows over `triangle(N)`, scaled so that a dot product is ⟨J, J′⟩/2."""
        a, b = triangle(len(self.vectors))
        weight = np.where(a == b, np.sqrt(0.5), 1.0)
        left, right = self.vectors[:, a], self.vectors[:, b]
        parts = []
        for pairs, kernel in self.kernels:
            i, j = pairs.T
            rows = left[i] * right[j]
            rows += left[j] * right[i]
            rows *= kernel[a, b] * weight
            rows[i == j] /= 2
            parts.append(rows)
        parts.append(self.diagonals[:, a] * np.where(a == b, weight, 0))
        return np.concatenate(parts)

    def functionals(self, rows: FloatArray) -> FloatArray:
        """For rows like those of `design`, the C for which ⟨C, K̂⟩ is the row's product with R."""
        size = len(self.vectors)
        a, b = triangle(size)
        place = np.zeros((size, size), dtype=np.intp)
        place[a, b] = place[b, a] = np.arange(len(a))
        scaled = rows * (np.where(a == b, np.sqrt(0.5), 0.5) / self.deviation[a, b])
        half = (scaled.take(place, axis=1).reshape(-1, size) @ self.basis.T).reshape(-1, size, size)
        return (half.swapaxes(1, 2).reshape(-1, size) @ self.basis.T).reshape(half.shape)

    def _back(self, matrix: FloatArray) -> FloatArray:
        return self.vectors @ matrix @ self.vectors.T
