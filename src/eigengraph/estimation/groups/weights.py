"""The weights of all pairs as a smooth function of a correlation matrix.

Without a power, W = log(R + δI). For a power a, W = (Mᵃ − I)/a, where M is R + δI with its columns
scaled so that W has a zero diagonal. That inverts K = D f(W) D without any support, and gives
partial correlations for a = −1. With hidden factors, LLᵀ is subtracted from R first.

A symmetric matrix is passed as its q = N(N + 1)/2 entries `triangle(N)`. A change of W is called
raw while the scales and the loadings L are held fixed, and `completed` once they have followed.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np
import scipy.linalg
from scipy.special import exprel

from eigengraph._utils.arrays import BoolArray, FloatArray, spectral
from eigengraph._utils.kernels import SignedFactors
from eigengraph._utils.pairs import triangle
from eigengraph.estimation.logarithm.derivative import Derivative, power_derivative
from eigengraph.observations.units import symmetric

#: So many numbers of N × N matrices are held at a time, which the cache has room for.
_MOST_HELD = 1 << 18
#: So many diagonal entries make an efficient product, and their slopes fit in memory.
_DIAGONALS_AT_ONCE = 64
#: Newton's method takes at most so many steps, and none that changes a weight or a logarithm of a
#: scale by more than half, beyond which the derivative says little.
_MOST_STEPS, _LONGEST_STEP = 60, 0.5
#: The scales and the loadings have settled once they are off by less than this in any weight.
_SETTLED = 1e-6
#: A factor that a group lacks keeps this variance, so that its loadings still have a direction.
_FAINTEST_FACTOR = 1e-3
#: Rotations of the loadings change nothing, and show as singular values below this share.
_ROTATIONS = 1e-11
#: Eigenvalues whose logarithms are closer than this count as equal in a second difference.
_TIED = 1e-4
#: Leaving a unit out may shrink the smallest eigenvalue to this share, but not to zero or below,
#: as a linear change of latent correlations could.
_LEAST_SHARE = 0.01


class Weights:
    """W at the matrix `correlations` + δI − LLᵀ, for the `ridge` δ and any `loadings` L (N, r).

    With hidden factors, L follows the correlations so as to keep the `absent` entries of W near
    zero, by least squares. A matrix that has no such W raises `LinAlgError`.

    Attributes
    ----------
    values
        The q entries of W.
    scales
        The factors on the columns that give W a zero diagonal; all 1 without a power.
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
        rows, columns = triangle(self.size)
        self._places, self._loops = rows * self.size + columns, rows == columns
        self.residual = correlations + ridge * np.eye(self.size) - self.loadings @ self.loadings.T
        self.scales = np.ones(self.size)
        self._decompose()
        if power is not None:
            self._clear_diagonal(power)
        self.values = spectral(self._vectors, self._inverse_link(self._levels)).take(self._places)

    def at(self, correlations: FloatArray, ridge: float) -> tuple["Weights", bool]:
        """Return the same function at other correlations, and whether its loadings settled."""
        loadings = self._starting_loadings(correlations + ridge * np.eye(self.size))
        current = Weights(correlations, ridge, self.power, loadings, self._absent)
        if not self.loadings.size:
            return current, True
        for _ in range(_MOST_STEPS):
            slopes, solver = current._factor_slopes
            step = current.values[self._absent] @ solver
            length = np.abs(step @ slopes).max()
            if length < _SETTLED:
                return current, True
            step = step.reshape(-1, self.size).T / current.scales[:, None]
            better = current._improved_along(step * min(_LONGEST_STEP / length, 1))
            if better is None:
                break
            current = better
        return current, False

    def gaussian_bias(self, nobs: float) -> FloatArray:
        """Return the bias of the q weights, to the order N/n, if R comes from n Gaussian rows.

        Noise spreads the eigenvalues μ apart. For the function h that is applied to them, h(μₐ) is
        too large by Σ_b (1 + [a = b]) μₐ μ_b h[μₐ, μₐ, μ_b]/n on average, with the second divided
        difference of h.
        """
        levels, power = self._levels, self.power or 0.0
        own, other = levels[:, None], levels[None, :]
        tied = np.abs(np.log(other / own)) < _TIED
        gaps = np.where(tied, 1, other - own)
        rise = self._inverse_link(other) - self._inverse_link(own) - own ** (power - 1) * gaps
        curvature = np.where(tied, (power - 1) * own ** (power - 2) / 2, rise / gaps**2)
        spread = (levels - self.ridge * self.scales**2 @ self._vectors**2).clip(0)
        variances = (np.outer(spread, spread) + np.diag(spread**2)) / nobs
        raw = spectral(self._vectors, np.sum(variances * curvature, axis=1)).take(self._places)
        return self.completed(raw[None], None)[0]

    def falls(self, changes: FloatArray) -> FloatArray:
        """Return how far W falls if each change (b, N, N) is taken from the covariance: (b, q).

        The function of the matrix is evaluated anew, so the changes need not be small. Only the
        scales of a power and the loadings follow to first order. They are left to `completed`.
        """
        covariances = self.correlations - changes
        variances = np.diagonal(covariances, 0, 1, 2) / np.diag(self.correlations)
        factors = variances.clip(np.finfo(float).eps) ** -0.5
        matrices = covariances * factors[:, :, None] * factors[:, None, :]
        matrices += self.residual - self.correlations
        levels, vectors = np.linalg.eigh(matrices * np.outer(self.scales, self.scales))
        values = self._inverse_link(levels.clip(_LEAST_SHARE * self._levels[0]))
        return self.values - self._flat((vectors * values[:, None, :]) @ vectors.swapaxes(1, 2))

    def slopes(self, changes: FloatArray) -> FloatArray:
        """Return the derivative of W along changes of the covariance: (b, q) → (b, q)."""
        return self.completed(self._raw_slopes(changes), changes[:, self._loops])

    def raw_slopes_of_rows(self, rows: FloatArray) -> FloatArray:
        """Return the raw derivative of W along x xᵀ for each row x: (b, N) → (b, q)."""
        return self._along_outer_products(rows * self.scales, self._derivative.filters)

    def completed(self, raw: FloatArray, variances: FloatArray | None) -> FloatArray:
        """Let the scales and the loadings follow raw changes (b, q) of W, in place.

        `variances` (b, N) are the changes of the columns' variances, or None if they stay.
        """
        changes = self._rescaled(raw, variances)
        if self.loadings.size:
            slopes, solver = (part.astype(raw.dtype) for part in self._factor_slopes)
            changes -= changes[:, self._absent] @ solver @ slopes
        return changes

    def blocks(self, count: int) -> Iterator[slice]:
        """Yield slices of `count` matrices of this size that fit in the cache."""
        step = max(_MOST_HELD // self.size**2, 4)
        return (slice(start, start + step) for start in range(0, count, step))

    def _inverse_link(self, levels: FloatArray) -> FloatArray:
        """Return (μᵃ − 1)/a, which is log μ for a = 0."""
        logs = np.log(levels)
        return logs * exprel(self.power * logs) if self.power else logs

    def _decompose(self) -> None:
        scaled = self.residual * np.outer(self.scales, self.scales)
        self._levels, self._vectors = np.linalg.eigh(scaled)
        if not self._levels[0] > 0:
            raise np.linalg.LinAlgError("The matrix is not positive definite.")
        # The logarithm standardises R before it adds the ridge. A power rescales the whole matrix.
        outside = self.ridge if self.power is None else 0.0
        self._derivative: Derivative = power_derivative(
            self._levels - outside, outside, self.power or 0.0
        )

    def _clear_diagonal(self, power: float) -> None:
        """Find the scales by Newton's method on log(diag Mᵃ)/a, which is nearly linear in logs."""
        longest = np.inf  # the first step, which is nearly exact, may be of any length
        for _ in range(_MOST_STEPS):
            squares = self._vectors**2
            diagonal = squares @ self._levels**power
            gaps = np.log(diagonal) / power if power else squares @ np.log(self._levels)
            if np.abs(gaps).max() < _SETTLED:
                return
            step = np.linalg.solve(self._diagonal_slopes(), -gaps * diagonal) / 2
            self.scales = self.scales * np.exp(step * min(longest / np.abs(step).max(), 1))
            longest = _LONGEST_STEP
            self._decompose()
        raise np.linalg.LinAlgError("No scales give a zero diagonal.")

    def _diagonal_slopes(self) -> FloatArray:
        """Return how each diagonal entry of W moves with the logarithm of each variance: (N, N)."""
        terms = self._derivative.scale_filters
        return np.sum([sign * spectral(self._vectors, values) ** 2 for sign, values in terms], 0)

    def _rescaled(self, raw: FloatArray, variances: FloatArray | None) -> FloatArray:
        """Add to raw changes of W what follows from standardising, and from a power's scales."""
        filters, scale_filters = self._derivative.filters, self._derivative.scale_filters
        if self.power is None:
            if variances is not None:
                self._add_diagonals(raw, -variances, scale_filters)
            return raw
        if variances is not None:  # the ridge is a share of each variance, and grows with it
            self._add_diagonals(raw, variances * self.ridge * self.scales**2, filters)
        shifts = np.linalg.solve(self._diagonal_slopes(), -raw[:, self._loops].T).T
        self._add_diagonals(raw, shifts, scale_filters)
        return raw

    def _starting_loadings(self, ridged: FloatArray) -> FloatArray:
        """Return the likeliest loadings for other ridged correlations, with this residual."""
        count = self.loadings.shape[1]
        if not count:
            return self.loadings
        values, vectors = scipy.linalg.eigh(ridged, self.residual)
        sizes = np.sqrt((values[-count:] - 1).clip(_FAINTEST_FACTOR))
        loadings = self.residual @ vectors[:, -count:] * sizes
        return loadings @ scipy.linalg.orthogonal_procrustes(loadings, self.loadings)[0]

    def _improved_along(self, step: FloatArray) -> "Weights | None":
        """Return W after as much of a step (N, r) of the loadings as lowers the absent entries."""
        misfit = np.linalg.norm(self.values[self._absent])
        while np.abs(step).max() > _SETTLED**2:
            loadings = self.loadings + step
            with suppress(np.linalg.LinAlgError):  # a long step can leave no residual
                moved = Weights(self.correlations, self.ridge, self.power, loadings, self._absent)
                if np.linalg.norm(moved.values[self._absent]) < misfit + _SETTLED:
                    return moved
            step = step / 2
        return None

    @cached_property
    def _factor_slopes(self) -> tuple[FloatArray, FloatArray]:
        """How W moves with the N r scaled loadings (N r, q), and the least squares for them.

        The second matrix takes the absent entries of W to the loadings that best explain them.
        """
        unit, (rows, columns) = np.diag(1 / self.scales), triangle(self.size)
        changes = np.concatenate(
            [unit[:, rows] * one[columns] + unit[:, columns] * one[rows] for one in self.loadings.T]
        )
        slopes = self._rescaled(self._raw_slopes(changes), None)
        design = slopes[:, self._absent]
        return slopes, design.T @ np.linalg.pinv(design @ design.T, _ROTATIONS, hermitian=True)

    def _raw_slopes(self, changes: FloatArray) -> FloatArray:
        """Return U (k ∘ UᵀEU) Uᵀ, for the kernel k and each scaled change E: (b, q) → (b, q)."""
        kernel = sum(sign * np.outer(values, values) for sign, values in self._derivative.filters)
        inward, outward = self._vectors * self.scales[:, None], self._vectors
        slopes = np.empty_like(changes)
        for block in self.blocks(len(changes)):
            turned = inward.T @ symmetric(changes[block], self.size) @ inward
            slopes[block] = self._flat(outward @ (turned * kernel) @ outward.T)
        return slopes

    def _add_diagonals(
        self, total: FloatArray, diagonals: FloatArray, kernel: SignedFactors
    ) -> None:
        """Add to each row of `total` (b, q) what the kernel makes of a diagonal matrix (b, N)."""
        unit = np.eye(self.size)
        for start in range(0, self.size, _DIAGONALS_AT_ONCE):
            block = slice(start, start + _DIAGONALS_AT_ONCE)
            slopes = self._along_outer_products(unit[block], kernel)
            total += diagonals[:, block].astype(total.dtype) @ slopes

    def _along_outer_products(self, rows: FloatArray, kernel: SignedFactors) -> FloatArray:
        """Return Σ ± (g(M) x)(g(M) x)ᵀ over the kernel's terms, for each row: (b, N) → (b, q).

        Once the rows are filtered nothing cancels, so single precision will do.
        """
        signs = np.array([sign for sign, _ in kernel], np.float32)
        filters = np.array([values for _, values in kernel])
        slopes = np.empty((len(rows), len(self._places)), np.float32)
        for block in self.blocks(len(rows)):
            turned = (rows[block] @ self._vectors)[:, None] * filters
            filtered = (turned.reshape(-1, self.size) @ self._vectors.T).astype(np.float32)
            filtered = filtered.reshape(turned.shape)
            slopes[block] = self._flat((filtered.swapaxes(1, 2) * signs) @ filtered)
        return slopes

    def _flat(self, matrices: FloatArray) -> FloatArray:
        return matrices.reshape(len(matrices), -1).take(self._places, axis=1)
