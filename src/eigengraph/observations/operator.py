"""An estimate of K that comes with its own covariance."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import as_integer
from eigengraph._utils.pairs import triangle
from eigengraph.account.steps import Step
from eigengraph.graphs.supports import to_matrix
from eigengraph.noise.base import MatrixNoise, Noise
from eigengraph.observations.base import Observations
from eigengraph.tables.matrices import as_symmetric


@dataclass(frozen=True)
class GivenNoise(Step):
    """The user gave both K̂ and its covariance."""

    def describe(self) -> str:
        return (
            "The matrix was given together with the covariance of its entries, and its errors were "
            "taken to be normal."
        )


class Operator(Observations):
    """Any symmetric, asymptotically Gaussian estimate of K.

    Parameters
    ----------
    matrix
        K̂, an N × N array or DataFrame.
    nobs
        The sample size n.
    cov
        The paper's Σ: the N² × N² covariance of √n vec(K̂).

    Notes
    -----
    There are no rows to subsample. A split adds Gaussian noise of covariance Σ to one part and
    takes it from the other, in the amounts that leave the two independent.

    References
    ----------
    De Castro, Espinasse and Rochet, "Reconstructing undirected graphs from eigenspaces".

    Examples
    --------
    A matrix whose entries were each measured 400 times, with errors of variance 1:

    >>> import numpy as np
    >>> import eigengraph as eg
    >>> matrix = [[2.0, 0.8, 0.1], [0.8, 2.1, 0.7], [0.1, 0.7, 1.9]]
    >>> eg.Operator(matrix, nobs=400, cov=np.eye(9))
    <Operator: 3 nodes, n = 400, given noise>
    """

    process = "operator"
    cov_type = "given"
    account = (GivenNoise(),)

    def __init__(self, matrix: Any, nobs: int, cov: Any) -> None:
        self.operator, self.labels = as_symmetric(matrix, "The operator")
        self.nobs = as_integer(nobs, "nobs", 2)
        size = self.size
        if np.shape(cov) != (size**2, size**2):
            raise InputError(
                f"cov must be the {size**2} × {size**2} covariance of √n vec(K̂), but its shape is "
                f"{np.shape(cov)}."
            )
        full = as_symmetric(np.asarray(cov), "cov")[0].reshape((size,) * 4)
        full = full + full.transpose(1, 0, 2, 3)
        full = (full + full.transpose(0, 1, 3, 2)) / 4
        i, j = triangle(size)
        self._sigma = full[i, j][:, i, j]
        values, vectors = np.linalg.eigh(self._sigma)
        if values[-1] <= 0 or values[0] < -1e-8 * values[-1]:
            raise InputError("cov is zero or indefinite, so it is no covariance matrix.")
        self._root = vectors * np.sqrt(np.maximum(values, 0))
        self._spread = np.einsum("ikjk->ij", full)

    def split(
        self, rng: np.random.Generator, fraction: float = 0.5
    ) -> tuple["Operator", "Operator"]:
        first = min(max(round(fraction * self.nobs), 1), self.nobs - 1)
        draw = self._root @ rng.standard_normal(len(self._root)) / np.sqrt(self.nobs)
        shift = to_matrix(np.column_stack(triangle(self.size)), draw, self.size)
        parts = self._blank(), self._blank()
        for part, count, sign in zip(parts, (first, self.nobs - first), (1, -1), strict=True):
            part.operator = self.operator + sign * np.sqrt(self.nobs / count - 1) * shift
            part.nobs = count
        return parts

    def working_variance(self, vectors: FloatArray) -> FloatArray:
        """Return a product of one factor for each direction, with the total variance of Σ."""
        totals = np.einsum("ia,ia->a", vectors, self._spread @ vectors)
        totals = np.maximum(totals, 1e-8 * totals.max())
        # Σ_b Var(vₐᵀK̂v_b) = sₐ(sₐ + Σ s), as for a Gaussian covariance with eigenvalues s.
        # Each round takes the geometric mean of s and its update, and a few rounds settle it.
        factors = totals / np.sqrt(totals.sum())
        for _ in range(6):
            factors = np.sqrt(factors * totals / (factors + factors.sum()))
        return np.outer(factors, factors)

    def _build_noise(self) -> Noise:
        return MatrixNoise(self._sigma)
