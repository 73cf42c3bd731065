"""The noise of K̂: the covariance of linear functions of √n (K̂ − K)."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.pairs import (
    add_products,
    add_wedge,
    entries_of_product,
    flat_triangle,
    flatten,
    triangle,
    wedge,
)


@dataclass(frozen=True)
class Forms:
    """Linear functions of K̂ that are cheap to describe for large N.

    For each `(pairs, terms)` in `groups`, the entries at `pairs` of the symmetric part of
    Σ L K̂ Rᵀ over the `(L, R)` in `terms`; then ⟨C, K̂⟩ for each symmetric C in `matrices`. They are
    evaluated in the precision of `matrices`.
    """

    groups: list[tuple[IntArray, list[tuple[FloatArray, FloatArray]]]]
    matrices: FloatArray

    def __len__(self) -> int:
        return sum(len(pairs) for pairs, _ in self.groups) + len(self.matrices)

    def of(self, matrix: FloatArray) -> FloatArray:
        """The m values at one symmetric matrix."""
        parts, matrix = [], matrix.astype(self.matrices.dtype, copy=False)
        for pairs, terms in self.groups:
            values = np.zeros(len(pairs))
            for left, right in terms:
                product = left @ matrix
                values += entries_of_product(product, right, pairs) / 2
                values += entries_of_product(right, product, pairs) / 2
            parts.append(values)
        return np.concatenate([*parts, np.tensordot(self.matrices, matrix, 2)])

    def of_outer_products(self, columns: FloatArray) -> FloatArray:
        """The values at x xᵀ for each column x: (N, b) → (m, b)."""
        columns = columns.astype(self.matrices.dtype, copy=False)
        values, start = np.zeros((len(self), columns.shape[1]), columns.dtype), 0
        for (pairs, terms), signs in zip(self.groups, self._mirror_signs, strict=True):
            total, start = values[start : start + len(pairs)], start + len(pairs)
            for (left, right), sign in zip(terms, signs, strict=True):
                first = left @ columns
                if sign:
                    add_products(total, first, sign * first, pairs)
                else:
                    second = right @ columns / 2
                    add_products(total, first, second, pairs)
                    add_products(total, second, first, pairs)
        values[start:] = np.einsum("kit,it->kt", self.matrices @ columns, columns)
        return values

    @cached_property
    def _mirror_signs(self) -> list[list[int]]:
        """±1 for each term with R = ±L, which takes half the work; 0 for the others."""
        return [
            [np.array_equal(left, right) - np.array_equal(left, -right) for left, right in terms]
            for _, terms in self.groups
        ]

    def in_parts(self, count: int) -> Iterator["Forms"]:
        """The same functions in their order, at most `count` at a time."""
        for pairs, terms in self.groups:
            for start in range(0, len(pairs), count):
                yield Forms([(pairs[start : start + count], terms)], self.matrices[:0])
        yield Forms([], self.matrices)

    def dense(self) -> FloatArray:
        """Each function as a symmetric matrix C: shape (m, N, N)."""
        parts = []
        for pairs, terms in self.groups:
            left, right = (np.stack(side, axis=2) for side in zip(*terms, strict=True))
            i, j = pairs.T
            outer = left[i] @ right[j].swapaxes(1, 2) + left[j] @ right[i].swapaxes(1, 2)
            parts.append((outer + outer.swapaxes(1, 2)) / 4)
        return np.concatenate([*parts, self.matrices])


class Noise(ABC):
    """The limit law of √n (K̂ − K), the paper's Σ, asked only through linear functions."""

    #: About how many independent terms this estimate of Σ rests on.
    dof: float = np.inf
    #: If Σ is a multiple of that of independent Gaussian rows, the multiple.
    gaussian_factor: float | None = None

    @property
    def unscaled_rows(self) -> Any:
        """The `RowNoise` behind this noise, for functions that ignore the units; or None."""
        return None

    @abstractmethod
    def covariance(self, functionals: FloatArray) -> FloatArray:
        """The covariance of √n ⟨C, K̂⟩ over symmetric matrices C: (m, N, N) → (m, m)."""

    @abstractmethod
    def variance(self, functionals: FloatArray) -> FloatArray:
        """The diagonal of `covariance`."""

    def symmetrised_variance(self, matrices: FloatArray) -> FloatArray:
        """`variance` of A + Aᵀ for each A."""
        return self.variance(matrices + matrices.swapaxes(1, 2))

    def cross_variances(self, vectors: FloatArray) -> FloatArray:
        """The variance of √n vₐᵀK̂v_b for the columns a < b of `vectors`, in row order."""
        a, b = np.triu_indices(len(vectors), 1)
        outer = vectors.T[a, :, None] * vectors.T[b, None, :]
        return self.variance((outer + outer.swapaxes(1, 2)) / 2)

    def mixed_covariance(self, forms: Forms, mix: FloatArray) -> FloatArray:
        """The covariance of the combinations `mix` (k, m) of `forms`."""
        return self.covariance(np.tensordot(mix, forms.dense(), 1))

    def form_variances(self, forms: Forms) -> FloatArray:
        """The variance of each of `forms`, without their covariances."""
        parts = (part for part in forms.in_parts(1000) if len(part))
        return np.concatenate([np.diag(self.mixed_covariance(p, np.eye(len(p)))) for p in parts])

    @abstractmethod
    def total_variance(self, whitener: FloatArray) -> float:
        """The sum of the variances of all N² entries of √n L K̂ Lᵀ."""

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
        metric = whitener.T @ whitener
        pairs = np.column_stack(triangle(len(metric)))
        count = 2.0 - (pairs[:, 0] == pairs[:, 1])
        return float(count @ (wedge(metric, pairs, pairs) * self.sigma) @ count / 2)


class GaussianNoise(Noise):
    """The noise of the covariance of independent Gaussian rows, times `factor`."""

    def __init__(self, covariance: FloatArray, factor: float = 1.0) -> None:
        self._matrix = covariance
        self._factor = self.gaussian_factor = factor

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
        ends = np.cumsum([0, *(len(pairs) for pairs, _ in forms.groups)])
        sides = [
            (slice(start, stop), pairs, side)
            for start, stop, (pairs, terms) in zip(ends, ends[1:], forms.groups, strict=False)
            for side, _ in terms
        ]
        half = np.zeros((len(forms), len(forms)))
        for k, (rows, pairs, side) in enumerate(sides):
            product = side @ self._matrix
            for j, (columns, other_pairs, other) in enumerate(sides[: k + 1]):
                factor = self._factor / (1 + (j == k))
                add_wedge(half[rows, columns], factor, product @ other.T, pairs, other_pairs)
        return mix @ (half + half.T) @ mix.T

    def total_variance(self, whitener: FloatArray) -> float:
        white = whitener @ self._matrix @ whitener.T
        return float(self._factor * (np.trace(white) ** 2 + np.sum(white**2)))
