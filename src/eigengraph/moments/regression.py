"""Least squares for y = K x + e with a symmetric K.

The plain regression B̂ has covariance Γ⁻¹ ⊗ Ω, for regressors of covariance Γ and residuals of
covariance Ω. The efficient symmetric estimate therefore solves

    Ω⁻¹ K Γ + Γ K Ω⁻¹ = Ω⁻¹ B̂ Γ + Γ B̂ᵀ Ω⁻¹,

and is consistent whatever Ω is used. In a basis V with VᵀΩ⁻¹V = I and VᵀΓV = diag(d), and with
K = V X Vᵀ, this splits into one equation for each entry of X, whose variance is 1/(d_a + d_b).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.pairs import blocks, triangle, wedge
from eigengraph.graphs.supports import multiplicity
from eigengraph.noise.long_run import Window, long_run_sum


@dataclass(frozen=True)
class SymmetricRegression:
    """K̂; the basis V and the d; and the n × N residuals V⁻¹e and regressors Vᵀx in that basis."""

    operator: FloatArray
    basis: FloatArray
    spread: FloatArray
    residuals: FloatArray
    regressors: FloatArray

    @property
    def residual_dof(self) -> float:
        """The rows, less the mean and the (N + 1)/2 coefficients that each equation spends."""
        count, size = self.residuals.shape
        return count - (size + 3) / 2

    def sigma(self, lags: int) -> FloatArray:
        """The sandwich covariance of the distinct entries of √n K̂."""
        count, size = self.residuals.shape
        i, j = triangle(size)

        def scores() -> Iterator[FloatArray]:
            for block in blocks(count, len(i)):
                u, z = self.residuals[block].T.copy(), self.regressors[block].T.copy()
                yield (u[i] * z[j] + u[j] * z[i]).T

        pairs = np.column_stack([i, j])
        back = wedge(self.basis, pairs, pairs)
        back *= multiplicity(pairs) / 2 / (self.spread[i] + self.spread[j])
        return back @ long_run_sum(scores(), Window(lags)) @ back.T / self.residual_dof

    def working_variance(self, vectors: FloatArray) -> FloatArray:
        """The variance of √n vₐᵀK̂v_b, were the residuals homoscedastic and uncorrelated."""
        turned = self.basis.T @ vectors
        variance = np.zeros((len(turned),) * 2)
        for term in self.cauchy_terms:
            product = (turned.T * term) @ turned
            variance += product**2 + np.outer(np.diag(product), np.diag(product))
        return variance

    def symmetry_pvalue(self) -> float:
        """A check that the plain regression is symmetric, each entry by its own sandwich."""
        u, z = self.residuals, self.regressors / self.spread
        excess, squares, products = u.T @ z, (u**2).T @ z**2, (u * z).T @ (u * z)
        i, j = np.triu_indices(len(excess), 1)
        terms = (excess - excess.T)[i, j] ** 2 / (squares + squares.T - 2 * products)[i, j]
        # In a short series, leverage shrinks the residuals and the lag biases the regression.
        return float(chdtrc(len(terms), terms.sum() * (1 - u.shape[1] / len(u)) ** 2))

    @cached_property
    def cauchy_terms(self) -> FloatArray:
        """A few rows g with Σ g gᵀ = 1/(d_a + d_b), each entry to about six digits."""
        root = np.sqrt(self.spread)
        values, vectors = np.linalg.eigh(np.outer(root, root) / np.add.outer(root**2, root**2))
        kept = values > 1e-9
        return (vectors[:, kept] * np.sqrt(values[kept])).T / root


def fit_symmetric(
    responses: FloatArray, regressors: FloatArray, instrumented: FloatArray
) -> SymmetricRegression:
    """Two-step estimate from centred rows.

    `instrumented` holds the regressors' projections on the instruments, or the regressors again.
    Raises `LinAlgError` if they, or the residuals, are collinear.
    """
    count = len(responses)
    gram, cross = instrumented.T @ instrumented / count, responses.T @ instrumented / count
    residuals = responses
    # The responses stand in for the first residuals: those of the plain regression can be wild
    # under weak instruments.
    for _ in range(3):
        root = np.linalg.cholesky(residuals.T @ residuals / count)
        spread, turn = np.linalg.eigh(root.T @ gram @ root)
        if spread[0] <= 1e-15 * spread[-1]:
            raise np.linalg.LinAlgError("collinear regressors")
        basis = root @ turn
        inverse = np.linalg.inv(basis)
        moments = inverse @ cross @ basis
        operator = basis @ ((moments + moments.T) / np.add.outer(spread, spread)) @ basis.T
        operator = (operator + operator.T) / 2
        residuals = responses - regressors @ operator
    return SymmetricRegression(operator, basis, spread, residuals @ inverse.T, instrumented @ basis)
