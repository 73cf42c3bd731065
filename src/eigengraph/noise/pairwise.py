"""The noise of a matrix whose entries are estimated pair by pair."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.pairs import blocks, flatten
from eigengraph.moments.latent import LatentCorrelations
from eigengraph.moments.pairwise import PairwiseMoments, entry_numbers
from eigengraph.moments.scaling import ZERO_EIGENVALUE
from eigengraph.noise.forms import Forms
from eigengraph.noise.influences import InfluenceNoise
from eigengraph.noise.long_run import Dependence

#: The influences are kept, and not computed anew for each question, up to this many numbers.
_MOST_KEPT = 30_000_000
#: So many N × N matrices are written out at a time.
_MATRICES_AT_ONCE = 16


class PairwiseNoise(InfluenceNoise):
    """The noise of latent correlations, or of a covariance from pairs of incomplete columns."""

    def __init__(
        self, fit: LatentCorrelations | PairwiseMoments, weights: FloatArray, dependence: Dependence
    ) -> None:
        super().__init__(len(fit.matrix), weights, dependence)
        self._fit = fit
        self.pair_shares = fit.pair_shares
        self._width = self.size * (self.size + 1) // 2
        self._prefers_sigma = self._width < len(weights) and self._width**2 <= _MOST_KEPT

    def influences(self) -> Iterator[FloatArray]:
        for block in blocks(len(self.weights), self._width):
            yield self._fit.influence(block) * self.weights[block, None]

    def mixed_covariance(self, forms: Forms, mix: FloatArray) -> FloatArray:
        parts = forms.in_parts(_MATRICES_AT_ONCE)
        flat = mix @ np.concatenate([flatten(part.dense()) for part in parts])
        if self._prefers_sigma:
            return flat @ self.sigma @ flat.T
        total = np.zeros((len(mix), len(mix)))
        for terms in self._terms():
            values = terms @ flat.T
            total += values.T @ values
        return total / self.count

    def total_variance(self, whitener: FloatArray) -> float:
        """‖L Ψ Lᵀ‖² is tr(Ψ M Ψ M), with M = LᵀL."""
        if self._prefers_sigma:
            return super().total_variance(whitener)
        metric, places, total = whitener.T @ whitener, entry_numbers(self.size), 0.0
        for terms in self._terms():
            for start in range(0, len(terms), _MATRICES_AT_ONCE):
                matrices = terms[start : start + _MATRICES_AT_ONCE].take(places, axis=1)
                products = (matrices.reshape(-1, self.size) @ metric).reshape(matrices.shape)
                total += np.einsum("tij,tji->", products, products)
        return float(total) / self.count

    def _centred_columns(self, columns: slice) -> FloatArray:
        return self._fit.standard[:, columns]

    def _shares_of(self, pairs: IntArray) -> FloatArray:
        return self._fit.pair_shares[tuple(pairs.T)]

    def _sandwich_inflation(self, pairs: IntArray) -> FloatArray:
        """The variance of each correlation r, over the Gaussian (1 − r²)².

        It follows from δrᵢⱼ = δKᵢⱼ/√(Kᵢᵢ Kⱼⱼ) − rᵢⱼ (δKᵢᵢ/Kᵢᵢ + δKⱼⱼ/Kⱼⱼ)/2.
        """
        (i, j), entries, spread = pairs.T, entry_numbers(self.size), self._fit.spread
        correlations, squares = self._fit.matrix[i, j], np.zeros(len(pairs))
        for terms in self._terms():
            relative = terms[:, np.diag(entries)] / spread**2
            changes = terms[:, entries[i, j]] / (spread[i] * spread[j])
            changes -= correlations * (relative[:, i] + relative[:, j]) / 2
            squares += np.einsum("tk,tk->k", changes, changes)
        gaussian = np.maximum(1 - correlations**2, ZERO_EIGENVALUE) ** 2
        return squares / self.count / gaussian

    def _terms(self) -> Iterator[FloatArray]:
        if len(self.weights) * self._width <= _MOST_KEPT:
            return iter([self._kept_terms])
        return self.dependence.terms(self.influences())

    @cached_property
    def _kept_terms(self) -> FloatArray:
        terms = self.dependence.terms(self.influences())
        return np.concatenate([np.ascontiguousarray(piece) for piece in terms])
