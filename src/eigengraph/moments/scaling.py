"""The mean and covariance of weighted rows, and how rescaling them changes their noise."""

import copy
from functools import cached_property
from typing import Any, Literal

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.pairs import blocks
from eigengraph.noise.base import Forms, Noise

Scale = Literal["conditional", "marginal"]


def weighted_moments(rows: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean, and the covariance with the sum of the weights as its divisor."""
    mean = weights @ rows / weights.sum()
    total = np.zeros((rows.shape[1],) * 2)
    for block in blocks(*rows.shape):
        centred = rows[block] - mean
        if (weights[block] != 1).any():
            centred *= np.sqrt(weights[block])[:, None]
        total += centred.T @ centred
    return mean, total / weights.sum()


def scale_factors(covariance: FloatArray, scale: Scale) -> FloatArray:
    """What to multiply each column by for a variance of 1, alone or given all the others."""
    factors = covariance.diagonal() ** -0.5
    if scale == "marginal":
        return factors
    values, vectors = np.linalg.eigh(np.asarray(covariance) * np.outer(factors, factors))
    if values[0] < 1e-10:
        raise InputError(
            "Conditional variances are zero: there are no more rows than columns, or a column is a "
            "combination of others. Use scale='marginal'."
        )
    return factors * np.sqrt(vectors**2 @ (1 / values))


class RescaledNoise(Noise):
    """The noise of D K̂ D, where D = `scale_factors(K̂)` is itself estimated.

    Notes
    -----
    Write K for D K̂ D and E for D (δK̂) D. Then δD/D is −diag(Q E Q)/2, with Q = I for marginal and
    Q = K⁻¹ for conditional variances. So ⟨C, δK⟩ = ⟨C − Q diag(CK) Q, E⟩.
    """

    def __init__(self, noise: Noise, covariance: FloatArray, scale: Scale) -> None:
        self._noise = noise
        self._factors = scale_factors(covariance, scale)
        self._covariance, self._scale = covariance, scale
        self.dof = noise.dof

    @cached_property
    def _scaled(self) -> FloatArray:
        return np.asarray(self._covariance) * np.outer(self._factors, self._factors)

    @cached_property
    def _pivot(self) -> FloatArray:
        marginal = self._scale == "marginal"
        return (
            np.eye(len(self._scaled)) if marginal else np.linalg.inv(self._scaled)
        ) * self._factors

    @cached_property
    def _shifts(self) -> tuple[Any, Any]:
        """diag(Q E Q), as a group of forms."""
        return np.column_stack(np.diag_indices(len(self._pivot))), [(self._pivot, self._pivot)]

    @property
    def unscaled_rows(self) -> Any:
        return self._noise.unscaled_rows

    def covariance(self, functionals: FloatArray) -> FloatArray:
        return self._noise.covariance(self._pulled_back(functionals))

    def variance(self, functionals: FloatArray) -> FloatArray:
        return self._noise.variance(self._pulled_back(functionals))

    def mixed_covariance(self, forms: Forms, mix: FloatArray) -> FloatArray:
        diagonals: list[FloatArray] = []
        groups: list[Any] = []
        for pairs, terms in forms.groups:
            i, j = pairs.T
            total = np.zeros((len(pairs), len(self._factors)))
            for left, right in terms:
                for one, other in ((left, right @ self._scaled), (right, left @ self._scaled)):
                    total += one[i] * other[j] + one[j] * other[i]
            diagonals.append(total / 4)
            groups.append((pairs, [self._unscaled_sides(*sides) for sides in terms]))
        diagonals.append(self._diagonals(forms.matrices))
        longer = Forms(
            [self._shifts, *groups],
            forms.matrices * np.outer(self._factors, self._factors),
        )
        return self._noise.mixed_covariance(longer, np.hstack([-mix @ np.vstack(diagonals), mix]))

    def total_variance(self, whitener: FloatArray) -> float:
        """L δK Lᵀ is L E Lᵀ less Σ (QEQ)ᵢᵢ Mᵢ/2, with Mᵢ = L (eᵢeᵢᵀK + K eᵢeᵢᵀ) Lᵀ."""
        size, metric = len(whitener.T), whitener.T @ whitener
        tilted = self._scaled @ metric
        halves: Any = [(metric * self._factors, tilted * self._factors)]  # ⟨Mᵢ, L E Lᵀ⟩ / 2
        forms = Forms([self._shifts, (self._shifts[0], halves)], np.zeros((0, size, size)))
        joint = self._noise.mixed_covariance(forms, np.eye(2 * size))
        overlaps = metric * (tilted @ self._scaled) + tilted * tilted.T  # ⟨Mᵢ, Mⱼ⟩ / 2
        change = np.sum(overlaps * joint[:size, :size]) / 2 - 2 * np.trace(joint[:size, size:])
        return self._noise.total_variance(whitener * self._factors) + float(change)

    def written_out(self) -> Noise:
        bare = copy.copy(self)
        bare._covariance = np.asarray(self._covariance)
        bare._noise = self._noise.written_out()
        return bare

    def _unscaled_sides(self, left: FloatArray, right: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the sides that act on the unscaled K̂. Equal sides stay one object."""
        unscaled = left * self._factors
        return unscaled, unscaled if right is left else right * self._factors

    def _diagonals(self, functionals: FloatArray) -> FloatArray:
        return np.einsum("eij,ij->ei", functionals, self._scaled)

    def _pulled_back(self, functionals: FloatArray) -> FloatArray:
        shift = (self._pivot.T * self._diagonals(functionals)[:, None, :]) @ self._pivot
        return functionals * np.outer(self._factors, self._factors) - shift
