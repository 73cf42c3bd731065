"""Least squares for y = K x + e with a symmetric K.

The plain regression B̂ has covariance Γ⁻¹ ⊗ Ω, for regressors of covariance Γ and residuals of
covariance Ω. The efficient symmetric estimate therefore solves

    Ω⁻¹ K Γ + Γ K Ω⁻¹ = Ω⁻¹ B̂ Γ + Γ B̂ᵀ Ω⁻¹,

and is consistent whatever Ω is used. In a basis V with VᵀΩ⁻¹V = I and VᵀΓV = diag(d), and with
K = V X Vᵀ, this splits into one equation for each entry of X, whose variance is 1/(d_a + d_b).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from eigengraph._utils.arrays import FloatArray

#: The estimate is efficient once Ω comes from a consistent one, so the third round changes little.
_ROUNDS = 3
#: Regressors whose d differ by more than this factor are collinear but for rounding.
_LEAST_RATIO = 1e-15


@dataclass(frozen=True)
class SymmetricRegression:
    """A fitted regression.

    Attributes
    ----------
    operator, basis, spread
        K̂ and V, which are N × N, and the N numbers d.
    residuals, regressors
        n × N: the rows u = V⁻¹e and z = Vᵀx.
    """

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

    def symmetry_pvalue(self) -> float:
        """Return the p-value of a χ² test that the plain regression is symmetric.

        In the basis V it differs from K̂ by the sums of u_a z_b/d_b over the rows. Each entry less
        its mirror image is squared and divided by its own sandwich variance.
        """
        u, z = self.residuals, self.regressors / self.spread
        excess, squares, products = u.T @ z, (u**2).T @ z**2, (u * z).T @ (u * z)
        i, j = np.triu_indices(len(excess), 1)
        terms = (excess - excess.T)[i, j] ** 2 / (squares + squares.T - 2 * products)[i, j]
        # In a short series, leverage shrinks the residuals and the lag biases the regression.
        return float(chdtrc(len(terms), terms.sum() * (1 - u.shape[1] / len(u)) ** 2))


def fit_symmetric(
    responses: FloatArray, regressors: FloatArray, instrumented: FloatArray
) -> SymmetricRegression:
    """Return the feasible generalised least-squares estimate from centred n × N rows.

    `instrumented` holds the regressors' projections on the instruments, or the regressors again.
    Raises `LinAlgError` if they, or the residuals, are collinear.
    """
    count = len(responses)
    gram, cross = instrumented.T @ instrumented / count, responses.T @ instrumented / count
    residuals = responses
    # The responses stand in for the first residuals: those of the plain regression can be wild
    # under weak instruments.
    for _ in range(_ROUNDS):
        root = np.linalg.cholesky(residuals.T @ residuals / count)
        spread, turn = np.linalg.eigh(root.T @ gram @ root)
        if spread[0] <= _LEAST_RATIO * spread[-1]:
            raise np.linalg.LinAlgError("collinear regressors")
        basis = root @ turn
        inverse = np.linalg.inv(basis)
        moments = inverse @ cross @ basis
        operator = basis @ ((moments + moments.T) / np.add.outer(spread, spread)) @ basis.T
        operator = (operator + operator.T) / 2
        residuals = responses - regressors @ operator
    return SymmetricRegression(operator, basis, spread, residuals @ inverse.T, instrumented @ basis)
