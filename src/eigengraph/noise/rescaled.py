"""The noise of a covariance whose columns were standardised by their estimated variances."""

import copy
from functools import cached_property
from typing import Any

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph.moments.scaling import Scale, scale_factors
from eigengraph.noise.base import ClusterMeans, Noise
from eigengraph.noise.forms import Forms, Terms


class RescaledNoise(Noise):
    """The noise of D K̂ D, where D = `scale_factors(K̂)` is itself estimated.

    Parameters
    ----------
    noise, covariance
        The noise of the unscaled K̂, and that N × N matrix.

    Notes
    -----
    Write K for D K̂ D and E for D (δK̂) D. Then δD/D is −diag(Q E Q)/2, with Q = I for marginal and
    Q = K⁻¹ for conditional variances. So ⟨C, δK⟩ = ⟨C − Q diag(CK) Q, E⟩.
    """

    def __init__(self, noise: Noise, covariance: FloatArray, scale: Scale) -> None:
        self._noise = noise
        self._factors = scale_factors(covariance, scale)
        self._covariance, self._scale = covariance, scale
        self.dof, self.pair_shares = noise.dof, noise.pair_shares

    @property
    def unscaled_rows(self) -> Any:
        return self._noise.unscaled_rows

    @property
    def design_effect(self) -> float:
        return self._noise.design_effect

    @property
    def cluster_means(self) -> ClusterMeans | None:
        return self._noise.cluster_means

    def covariance(self, functionals: FloatArray) -> FloatArray:
        return self._noise.covariance(self._on_unscaled(functionals))

    def variance(self, functionals: FloatArray) -> FloatArray:
        return self._noise.variance(self._on_unscaled(functionals))

    def mixed_covariance(self, forms: Forms, mix: FloatArray) -> FloatArray:
        """Ask the unscaled noise for the same forms, less diag(CK) times the N scale changes."""
        groups = [
            (pairs, [self._unscaled_sides(*sides) for sides in terms])
            for pairs, terms in forms.groups
        ]
        matrices = forms.matrices * np.outer(self._factors, self._factors)
        diagonals = [self._diagonals_of_group(pairs, terms) for pairs, terms in forms.groups]
        through_scales = -mix @ np.vstack([*diagonals, self._diagonals(forms.matrices)])
        longer = Forms([self._scale_changes, *groups], matrices)
        return self._noise.mixed_covariance(longer, np.hstack([through_scales, mix]))

    def total_variance(self, whitener: FloatArray) -> float:
        """Return the mean of ‖L δK Lᵀ‖², from that of ‖L E Lᵀ‖² and the covariance of 2N forms.

        L δK Lᵀ is L E Lᵀ less Σ sᵢ Mᵢ/2, with sᵢ = (QEQ)ᵢᵢ and Mᵢ = L (eᵢeᵢᵀK + K eᵢeᵢᵀ) Lᵀ. Its
        square has the further terms Σ sᵢ sⱼ ⟨Mᵢ, Mⱼ⟩/4 and −Σ sᵢ ⟨Mᵢ, L E Lᵀ⟩.
        """
        size, metric = len(whitener.T), whitener.T @ whitener
        tilted, loops = self._scaled @ metric, self._scale_changes[0]
        halves: Terms = [(metric * self._factors, tilted * self._factors)]  # ⟨Mᵢ, L E Lᵀ⟩/2
        forms = Forms([self._scale_changes, (loops, halves)], np.zeros((0, size, size)))
        joint = self._noise.mixed_covariance(forms, np.eye(2 * size))
        overlaps = metric * (tilted @ self._scaled) + tilted * tilted.T  # ⟨Mᵢ, Mⱼ⟩/2
        change = np.sum(overlaps * joint[:size, :size]) / 2 - 2 * np.trace(joint[:size, size:])
        return self._noise.total_variance(whitener * self._factors) + float(change)

    def pair_inflation(self, pairs: IntArray) -> FloatArray:
        """Correlations are the same on any scale."""
        return self._noise.pair_inflation(pairs)

    def design_inflation(self, pairs: IntArray) -> FloatArray:
        return self._noise.design_inflation(pairs)

    def written_out(self) -> Noise:
        bare = copy.copy(self)
        bare._covariance = np.asarray(self._covariance)
        bare._noise = self._noise.written_out()
        return bare

    @cached_property
    def _scaled(self) -> FloatArray:
        """K."""
        return np.asarray(self._covariance) * np.outer(self._factors, self._factors)

    @cached_property
    def _pivot(self) -> FloatArray:
        """Q D, which takes δK̂ to Q E Q."""
        if self._scale == "marginal":
            return np.diag(self._factors)
        return np.linalg.inv(self._scaled) * self._factors

    @cached_property
    def _scale_changes(self) -> tuple[IntArray, Terms]:
        """The diagonal of Q E Q, as a group of forms."""
        return np.column_stack(np.diag_indices(len(self._pivot))), [(self._pivot, self._pivot)]

    def _unscaled_sides(self, left: FloatArray, right: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the sides that act on the unscaled K̂. Equal sides stay one object."""
        unscaled = left * self._factors
        return unscaled, unscaled if right is left else right * self._factors

    def _diagonals(self, functionals: FloatArray) -> FloatArray:
        """Return the diagonal of C K for each C: (m, N, N) → (m, N)."""
        return np.einsum("eij,ij->ei", functionals, self._scaled)

    def _diagonals_of_group(self, pairs: IntArray, terms: Terms) -> FloatArray:
        """Return `_diagonals` for a group of forms, without writing out their matrices."""
        i, j = pairs.T
        total = np.zeros((len(pairs), len(self._factors)))
        for left, right in terms:
            for one, other in ((left, right @ self._scaled), (right, left @ self._scaled)):
                total += one[i] * other[j] + one[j] * other[i]
        return total / 4

    def _on_unscaled(self, functionals: FloatArray) -> FloatArray:
        """Return D (C − Q diag(CK) Q) D for each C, which acts on δK̂ as C does on δK."""
        shift = (self._pivot.T * self._diagonals(functionals)[:, None, :]) @ self._pivot
        return functionals * np.outer(self._factors, self._factors) - shift
