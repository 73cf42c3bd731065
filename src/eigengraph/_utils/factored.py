"""The covariance of very many estimates, in a form that takes little memory."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from eigengraph._utils.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class FactoredCovariance:
    """The m × m matrix `factor` × (TᵀT + diag(`extra`) + Σ a bᵀ), for the `root` T and `updates`.

    It offers the few operations of an array that results need, and `numpy.asarray` writes it out.
    """

    root: FloatArray
    extra: FloatArray
    updates: list[tuple[FloatArray, FloatArray]] = field(default_factory=list)
    factor: float = 1.0

    ndim = 2

    def diagonal(self) -> FloatArray:
        squares = np.einsum("te,te->e", self.root, self.root, dtype=float)
        return self.factor * (squares + self.extra + sum(a * b for a, b in self.updates))

    def plus(self, left: FloatArray, right: FloatArray) -> "FactoredCovariance":
        """Return this matrix plus the outer product of two vectors."""
        return replace(self, updates=[*self.updates, (left / self.factor, right)])

    def __mul__(self, factor: float) -> "FactoredCovariance":
        return replace(self, factor=self.factor * factor)

    def __matmul__(self, other: FloatArray) -> FloatArray:
        product = self.root.T @ (self.root @ other.astype(self.root.dtype))
        product = product + (other.T * self.extra).T
        for left, right in self.updates:
            product += np.multiply.outer(left, right @ other)
        return self.factor * product

    def __len__(self) -> int:
        return len(self.extra)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        matrix = (self.root.T @ self.root).astype(float)
        matrix[np.diag_indices(len(matrix))] += self.extra
        for left, right in self.updates:
            matrix += np.outer(left, right)
        matrix *= self.factor
        return matrix


Covariances = FloatArray | FactoredCovariance
