"""The weights of all pairs as a smooth function of a correlation matrix, and their derivative.

For a power a, W = (Mᵃ − I)/a, where M is the matrix with its columns scaled so that W has a zero
diagonal. That inverts K = D f(W) D without any support, and gives partial correlations for a = −1.
Without a power, W = log R. A small change of M moves W, in the eigenbasis, by that change times a
kernel: the divided differences of the function that is applied to the eigenvalues.

Symmetric matrices are passed as their entries `triangle(N)`.
"""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
from scipy.special import exprel

from eigengraph._utils.arrays import BoolArray, FloatArray, spectral
from eigengraph._utils.pairs import triangle

#: The parts of a kernel that are left out move no derivative by more than this share.
_NEGLIGIBLE = 1e-3
#: So many numbers of N × N matrices are held at a time, which the cache has room for.
_MOST_HELD = 1 << 18
#: So many diagonal entries make an efficient product, and their slopes fit in memory.
_DIAGONALS_AT_ONCE = 64
#: Newton's method takes at most so many steps, and none that changes a weight or a logarithm of a
#: scale by more than half, beyond which the derivative says little.
_MOST_STEPS, _LONGEST_STEP = 60, 0.5
#: The loadings have settled once a step moves no weight by this much.
_SETTLED = 1e-6

Kernel = tuple[FloatArray, FloatArray]


class Weights:
    """W at the matrix `correlations` + δI − LLᵀ, for the `ridge` δ and any `loadings` L.

    With hidden factors, L follows the correlations so as to keep the `absent` entries of W as still
    as it can, by least squares. A matrix that has no such W raises `LinAlgError`.
    """

    def __init__(
        self,
        correlations: FloatArray,
        ridge: float,
        power: float | None = None,
        loadings: FloatArray | None = None,
        absent: BoolArray | None = None,
    ) -> None:
        self.correlations, self.ridge, self.power = correlations, ridge, power
        self.size, self._absent = len(correlations), absent
        self.loadings = np.zeros((self.size, 0)) if loadings is None else loadings
        self._rows, self._columns = triangle(self.size)
        self._places = self._rows * self.size + self._columns
        self._loops = self._rows == self._columns
        self._matrix = self.residual(correlations, self.loadings)
        self.scales = np.ones(self.size)
        self._decompose()
        if power is not None:
            self._clear_diagonal(power)
        matrix = spectral(self._vectors, self._logs * exprel((power or 0) * self._logs))
        self.values = matrix.take(self._places)

    def residual(self, correlations: FloatArray, loadings: FloatArray) -> FloatArray:
        """Return the matrix whose graph is sought, before its columns are scaled."""
        return correlations + self.ridge * np.eye(self.size) - loadings @ loadings.T

    def moved_to(self, correlations: FloatArray, misfit: float = 1.0) -> "Weights":
        """Return the same function at other correlations.

        With factors, the absent entries are drawn to this share, `misfit`, of their values here.
        """
        loadings = self.loadings_in(correlations)
        for _ in range(_MOST_STEPS):
            moved = Weights(correlations, self.ridge, self.power, loadings, self._absent)
            if not loadings.size:
                return moved
            slopes, solver = moved._factor_slopes
            step = (moved.values - misfit * self.values)[self._absent] @ solver
            length = np.abs(step @ slopes).max()
            if length < _SETTLED:
                return moved
            step *= min(_LONGEST_STEP / length, 1)
            loadings = loadings + step.reshape(-1, self.size).T / moved.scales[:, None]
        raise np.linalg.LinAlgError("The loadings did not settle.")

    def loadings_in(self, correlations: FloatArray) -> FloatArray:
        """Return the most likely loadings for other correlations with this residual matrix."""
        count = self.loadings.shape[1]
        if not count:
            return self.loadings
        whole = self.residual(correlations, self.loadings[:, :0])
        values, vectors = scipy.linalg.eigh(whole, self._matrix)
        loadings = self._matrix @ vectors[:, -count:] * np.sqrt((values[-count:] - 1).clip(1e-3))
        return loadings @ scipy.linalg.orthogonal_procrustes(loadings, self.loadings)[0]

    def raw_slopes_of_rows(self, rows: FloatArray) -> FloatArray:
        """Return, for each row x, how W moves along x xᵀ while the scales and loadings stand."""
        return self._along_outer_products(rows * self.scales, self._row_kernel)

    def raw_slopes(self, changes: FloatArray) -> FloatArray:
        """Return the same along any symmetric matrices: (b, q) → (b, q)."""
        places = np.zeros((self.size, self.size), np.intp)
        places[self._rows, self._columns] = places[self._columns, self._rows] = range(
            len(changes.T)
        )
        inward, outward = self._vectors * self.scales[:, None], self._vectors
        slopes = np.empty_like(changes)
        for block in self._blocks(len(changes)):
            turned = inward.T @ changes[block].take(places, axis=1) @ inward * self._kernel
            matrices = outward @ turned @ outward.T
            slopes[block] = matrices.reshape(len(matrices), -1).take(self._places, axis=1)
        return slopes

    def completed(self, raw: FloatArray, variances: FloatArray) -> FloatArray:
        """Turn raw slopes into whole ones, in place, for changes with the diagonals `variances`."""
        slopes = self._rescaled(raw, variances)
        if self.loadings.size:
            directions, solver = (part.astype(raw.dtype) for part in self._factor_slopes)
            slopes -= slopes[:, self._absent] @ solver @ directions
        return slopes

    def slopes(self, changes: FloatArray) -> FloatArray:
        """Return the derivative of W along changes of a covariance whose variances are 1."""
        return self.completed(self.raw_slopes(changes), changes[:, self._loops])

    def _rescaled(self, raw: FloatArray, variances: FloatArray) -> FloatArray:
        """Add what follows from the ridge, which grows with a variance, and from the scales."""
        if self.power is None:
            kernel = self._factored(self.ridge * self._kernel - self._scale_kernel, 0)
            return self._add_diagonals(raw, variances, kernel)
        self._add_diagonals(raw, variances * self.ridge * self.scales**2, self._row_kernel)
        kernel = self._factored(self._scale_kernel, self.power)
        shifts = np.linalg.solve(self._diagonal_slopes(kernel), -raw[:, self._loops].T).T
        return self._add_diagonals(raw, shifts, kernel)

    @cached_property
    def _factor_slopes(self) -> tuple[FloatArray, FloatArray]:
        """How W moves with each scaled loading, and the least squares on its absent entries."""
        unit, rows, columns = np.diag(1 / self.scales), self._rows, self._columns
        changes = np.concatenate(
            [unit[:, rows] * one[columns] + unit[:, columns] * one[rows] for one in self.loadings.T]
        )
        slopes = self._rescaled(self.raw_slopes(changes), np.zeros((len(changes), self.size)))
        design = slopes[:, self._absent]
        # Rotations of the loadings change nothing, so the normal equations are singular.
        return slopes, design.T @ np.linalg.pinv(design @ design.T, 1e-11, hermitian=True)

    def _decompose(self) -> None:
        values, self._vectors = np.linalg.eigh(self._matrix * np.outer(self.scales, self.scales))
        if not values[0] > 0:
            raise np.linalg.LinAlgError("The matrix is not positive definite.")
        self._logs, power = np.log(values), self.power or 0
        gaps = np.subtract.outer(self._logs, self._logs)
        self._kernel = values ** (power - 1) * exprel(power * gaps) / exprel(gaps)
        self._scale_kernel = self._kernel * np.add.outer(values, values) / 2

    def _clear_diagonal(self, power: float) -> None:
        """Find the scales by Newton's method on log(diag Mᵃ)/a, which is nearly linear in logs."""
        longest = np.inf
        for _ in range(_MOST_STEPS):
            squares = self._vectors**2
            levels = squares @ np.exp(power * self._logs)
            gaps = np.log(levels) / power if power else squares @ self._logs
            if np.abs(gaps).max() < _SETTLED:
                return
            slopes = self._diagonal_slopes(self._factored(self._scale_kernel, power))
            step = np.linalg.solve(slopes, -gaps * levels) / 2
            self.scales = self.scales * np.exp(step * min(longest / np.abs(step).max(), 1))
            longest = _LONGEST_STEP
            self._decompose()
        raise np.linalg.LinAlgError("No scales give a zero diagonal.")

    @cached_property
    def _row_kernel(self) -> Kernel:
        return self._factored(self._kernel, (self.power or 0) - 1)

    def _factored(self, kernel: FloatArray, degree: float) -> Kernel:
        """Return the signs and the few g of Σ ± g gᵀ, for a kernel of about the size μ^`degree`."""
        balance = np.exp(self._logs * degree / 2)
        weights, vectors = np.linalg.eigh(kernel / np.outer(balance, balance))
        kept = np.abs(weights) > _NEGLIGIBLE
        return np.sign(weights[kept]), (vectors * np.sqrt(np.abs(weights)))[:, kept].T * balance

    def _diagonal_slopes(self, kernel: Kernel) -> FloatArray:
        signs, filters = kernel
        return np.tensordot(signs, [spectral(self._vectors, one) ** 2 for one in filters], 1)

    def _add_diagonals(self, total: FloatArray, diagonals: FloatArray, kernel: Kernel) -> Any:
        """Add what the kernel makes of a diagonal matrix to each row of `total`."""
        unit = np.eye(self.size)
        for start in range(0, self.size, _DIAGONALS_AT_ONCE):
            block = slice(start, start + _DIAGONALS_AT_ONCE)
            slopes = self._along_outer_products(unit[block], kernel)
            total += diagonals[:, block].astype(total.dtype) @ slopes
        return total

    def _along_outer_products(self, rows: FloatArray, kernel: Kernel) -> FloatArray:
        """Once the rows are filtered nothing cancels, so single precision will do."""
        signs, filters = kernel
        slopes = np.empty((len(rows), len(self._places)), np.float32)
        for block in self._blocks(len(rows)):
            turned = (rows[block] @ self._vectors)[:, None] * filters
            filtered = (turned.reshape(-1, self.size) @ self._vectors.T).astype(np.float32)
            filtered = filtered.reshape(turned.shape)
            products = (filtered.swapaxes(1, 2) * signs.astype(np.float32)) @ filtered
            slopes[block] = products.reshape(len(products), -1).take(self._places, axis=1)
        return slopes

    def _blocks(self, count: int) -> list[slice]:
        step = max(_MOST_HELD // self.size**2, 4)
        return [slice(start, start + step) for start in range(0, count, step)]
