"""The noise of a symmetric regression, such as an autoregression, from its residuals.

In the notation of `moments.regression`, row t moves K̂ by V X Vᵀ/n, where

    X_ab = (u_a z_b + z_a u_b)/(d_a + d_b)

for its residuals u and its regressors z in the basis V.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.pairs import add_products, blocks, triangle, wedge
from eigengraph.graphs.supports import multiplicity
from eigengraph.moments.regression import SymmetricRegression
from eigengraph.noise.base import MatrixNoise
from eigengraph.noise.forms import Forms, Squares, as_squares
from eigengraph.noise.long_run import Window, bartlett_dof, long_run_sum

#: Terms below this share of the largest are left out. They move no standard error by 0.1%.
_NEGLIGIBLE = 1e-4
#: Without its eigenvalues below this, each entry of the Cauchy matrix keeps about six digits.
_LEAST_CAUCHY_EIGENVALUE = 1e-9


class RegressionNoise(MatrixNoise):
    """The sandwich of a symmetric regression, with a Bartlett window over `lags`.

    Σ is written out only for the dense functionals of a small graph.
    """

    def __init__(self, fit: SymmetricRegression, lags: int) -> None:
        self._fit, self._window = fit, Window(lags)
        self.dof = bartlett_dof(len(fit.residuals), lags)

    @cached_property
    def sigma(self) -> FloatArray:
        fit = self._fit
        count, size = fit.residuals.shape
        i, j = triangle(size)

        def scores() -> Iterator[FloatArray]:
            for block in blocks(count, len(i)):
                u, z = fit.residuals[block].T.copy(), fit.regressors[block].T.copy()
                yield (u[i] * z[j] + u[j] * z[i]).T

        pairs = np.column_stack([i, j])
        bread = wedge(fit.basis, pairs, pairs)
        bread *= multiplicity(pairs) / 2 / (fit.spread[i] + fit.spread[j])
        return bread @ long_run_sum(scores(), self._window) @ bread.T / fit.residual_dof

    def mixed_covariance(self, forms: Forms, mix: FloatArray) -> FloatArray:
        """Return the covariance of the combinations `mix` (k, m) of `forms`, without Σ.

        As 1/(d_a + d_b) is a short sum of products, a row costs a few products of N × N matrices
        with u and z. Single precision halves their time, and is ample for a variance.
        """
        fit = self._fit
        groups = [(pairs, self._factors(as_squares(terms))) for pairs, terms in forms.groups]
        turned = 2 * fit.basis.T @ forms.matrices @ fit.basis / np.add.outer(fit.spread, fit.spread)
        # Columns in any units must not leave the range of single precision.
        unit = np.sqrt(fit.spread.mean())
        matrices, combinations = (turned * unit).astype(np.float32), mix.astype(np.float32)

        def influences() -> Iterator[FloatArray]:
            for block in blocks(len(fit.residuals), 2 * len(forms)):
                u = np.ascontiguousarray(fit.residuals[block].T, np.float32)
                z = np.ascontiguousarray(fit.regressors[block].T / unit, np.float32)
                values = np.zeros((len(forms), u.shape[1]), np.float32)
                for place, (pairs, factors) in zip(forms.places, groups, strict=True):
                    for sign, factor in factors:
                        first, second = factor @ u, sign * (factor @ z)
                        add_products(values[place], first, second, pairs)
                        add_products(values[place], second, first, pairs)
                values[forms.place_of_matrices] = np.einsum("kit,it->kt", matrices @ z, u)
                yield (combinations @ values).T.astype(float)

        return long_run_sum(influences(), self._window) / fit.residual_dof

    def _factors(self, squares: Squares) -> Squares:
        """Return L V diag(g) for each side L and each Cauchy term g, unless it is negligible."""
        fit, terms = self._fit, self._cauchy_terms
        root_of_unit = fit.spread.mean() ** 0.25
        sizes = terms**2 @ fit.spread
        norms = [np.sum(side**2) for _, side in squares]
        return [
            (sign, (side @ fit.basis * term * root_of_unit).astype(np.float32))
            for (sign, side), norm in zip(squares, norms, strict=True)
            for term, size in zip(terms, sizes, strict=True)
            if norm * size > _NEGLIGIBLE * max(norms) * sizes.max()
        ]

    @cached_property
    def _cauchy_terms(self) -> FloatArray:
        return _cauchy_terms(self._fit.spread)


def working_variance(fit: SymmetricRegression, vectors: FloatArray) -> FloatArray:
    """Return the variance of √n vₐᵀK̂v_b for all columns of `vectors`: (N, N) → (N, N).

    The residuals are taken to be homoscedastic and uncorrelated, so X_ab has the variance
    1/(d_a + d_b), and twice that on the diagonal.
    """
    turned = fit.basis.T @ vectors
    variance = np.zeros((len(turned),) * 2)
    for term in _cauchy_terms(fit.spread):
        product = (turned.T * term) @ turned
        variance += product**2 + np.outer(np.diag(product), np.diag(product))
    return variance


def _cauchy_terms(spread: FloatArray) -> FloatArray:
    """Return a few rows g with Σ g_a g_b = 1/(d_a + d_b), for the N positive d in `spread`."""
    root = np.sqrt(spread)
    values, vectors = np.linalg.eigh(np.outer(root, root) / np.add.outer(root**2, root**2))
    kept = values > _LEAST_CAUCHY_EIGENVALUE
    return (vectors[:, kept] * np.sqrt(values[kept])).T / root
