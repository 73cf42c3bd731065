"""The noise of a matrix whose entries are estimated pair by pair."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.pairs import blocks, entry_numbers, flatten, triangle
from eigengraph._utils.progress import advance
from eigengraph.moments.latent import LatentCorrelations
from eigengraph.moments.pairwise import PairwiseMoments
from eigengraph.moments.scaling import ZERO_EIGENVALUE
from eigengraph.noise.forms import Forms
from eigengraph.noise.influences import InfluenceNoise
from eigengraph.noise.long_run import Dependence, Window, long_run_sum

#: Beyond this many numbers, Σ is not worth writing out, and the influences are held in single
#: precision, which halves their time and memory and is ample for a variance.
_MOST_IN_DOUBLE = 30_000_000
#: So many influences (1.6 GB) are kept. More are computed anew for each question.
_MOST_KEPT = 400_000_000
#: So many N × N matrices are written out at a time, so that they stay in the cache.
_MATRICES_AT_ONCE = 16
#: So many forms meet the influences in one product, which is enough to make it efficient.
_FORMS_AT_ONCE = 256


class PairwiseNoise(InfluenceNoise):
    """The noise of latent correlations, or of a covariance from pairs of incomplete columns.

    Each pair has its own rows or its own estimator, so a row's influence is no outer product, and
    is written out for all q pairs. A form then costs n q operations, and `total_variance` n N³.

    The repair of pairwise Pearson correlations is a bias. As one more term, it makes Σ/n their mean
    squared error. The n there is `nobs`, by default the number of rows with a positive weight.
    """

    def __init__(
        self,
        fit: LatentCorrelations | PairwiseMoments,
        weights: FloatArray,
        dependence: Dependence,
        nobs: int | None = None,
    ) -> None:
        super().__init__(len(fit.matrix), weights, dependence)
        self._fit, self._nobs = fit, nobs or self.count
        self.pair_shares = fit.pair_shares
        #: What takes the entries `triangle(N)` from the scale of the correlations to that of K̂.
        self._units = np.outer(fit.spread, fit.spread)[triangle(self.size)]
        width = len(self._units)
        self._prefers_sigma = width < len(weights) and width**2 <= _MOST_IN_DOUBLE
        self._float_type = np.float64 if len(weights) * width <= _MOST_IN_DOUBLE else np.float32

    def influences(self) -> Iterator[FloatArray]:
        return (piece * self._units for piece in self._standard_influences(np.float64))

    @cached_property
    def sigma(self) -> FloatArray:
        standard = long_run_sum(self._new_terms(np.float64), Window())
        return standard * np.outer(self._units, self._units) / self.count

    def mixed_covariance(self, forms: Forms, mix: FloatArray) -> FloatArray:
        if self._prefers_sigma:
            flat = mix @ _flattened(forms, np.ones(1), np.float64)
            return flat @ self.sigma @ flat.T
        total = np.zeros((len(mix), len(mix)))
        for values in self._values(forms):
            mixed = values @ mix.T
            total += mixed.T @ mixed
        return total / self.count

    def form_variances(self, forms: Forms) -> FloatArray:
        if self._prefers_sigma:
            return super().form_variances(forms)
        squares = [np.einsum("tk,tk->k", values, values) for values in self._values(forms)]
        return np.sum(squares, axis=0) / self.count

    def total_variance(self, whitener: FloatArray) -> float:
        """A term Ψ adds ‖L Ψ Lᵀ‖², which is tr(Ψ M Ψ M) for M = LᵀL."""
        if self._prefers_sigma:
            return super().total_variance(whitener)
        standard = whitener * self._fit.spread
        metric, entries = standard.T @ standard, entry_numbers(self.size)
        # Without its scale the metric stays in the range of single precision.
        scale, total = np.abs(metric).max(), 0.0
        metric = (metric / scale).astype(self._float_type)
        for terms in self._terms():
            advance("computing standard errors")
            for start in range(0, len(terms), _MATRICES_AT_ONCE):
                matrices = terms[start : start + _MATRICES_AT_ONCE].take(entries, axis=1)
                products = (matrices.reshape(-1, self.size) @ metric).reshape(matrices.shape)
                total += np.einsum("tij,tji->ti", products, products).sum(dtype=float)
        return float(total * scale**2 / self.count)

    def _centred_columns(self, columns: slice) -> FloatArray:
        return self._fit.standard[:, columns]

    def _shares_of(self, pairs: IntArray) -> FloatArray:
        return self._fit.pair_shares[tuple(pairs.T)]

    def _sandwich_inflation(self, pairs: IntArray) -> FloatArray:
        """Return the variance of each correlation r, over the Gaussian (1 − r²)².

        For standardised columns δrᵢⱼ = δKᵢⱼ − rᵢⱼ (δKᵢᵢ + δKⱼⱼ)/2.
        """
        (i, j), entries = pairs.T, entry_numbers(self.size)
        correlations, squares = self._fit.matrix[i, j], np.zeros(len(pairs))
        for terms in self._terms():
            for block in blocks(len(terms), len(pairs)):
                variances = terms[block].take(np.diag(entries), axis=1)
                through_scales = correlations * (variances[:, i] + variances[:, j]) / 2
                changes = terms[block].take(entries[i, j], axis=1) - through_scales
                squares += np.einsum("tk,tk->k", changes, changes)
        gaussian = np.maximum(1 - correlations**2, ZERO_EIGENVALUE) ** 2
        return squares / self.count / gaussian

    def _values(self, forms: Forms) -> Iterator[FloatArray]:
        """Yield the values of m forms at b of the terms at a time: (b, m)."""
        for terms in self._terms():
            values = []
            for part in forms.in_parts(_FORMS_AT_ONCE):
                advance("computing standard errors")
                values.append(terms @ _flattened(part, self._units, self._float_type).T)
            yield np.hstack(values, dtype=float)

    def _standard_influences(self, float_type: type) -> Iterator[FloatArray]:
        """Yield `influences` for the standardised columns."""
        for block in blocks(len(self.weights), len(self._units)):
            advance("computing standard errors")
            piece = self._fit.influence(block)
            piece *= self.weights[block, None]
            yield piece.astype(float_type, copy=False)

    def _terms(self) -> Iterator[FloatArray]:
        """Yield terms (b, q) whose plain products add up to n Σ for the standardised columns."""
        if len(self.weights) * len(self._units) <= _MOST_KEPT:
            return iter([self._kept_terms])
        return self._new_terms(self._float_type)

    def _new_terms(self, float_type: type) -> Iterator[FloatArray]:
        yield from self.dependence.terms(self._standard_influences(float_type))
        if isinstance(self._fit, PairwiseMoments) and self._fit.n_raised:
            bias = (self._fit.repaired - self._fit.matrix)[triangle(self.size)]
            yield (np.sqrt(self.count * self._nobs) * bias[None]).astype(float_type)

    @cached_property
    def _kept_terms(self) -> FloatArray:
        """All the terms as one piece, so that each form is written out once."""
        pieces = list(self._new_terms(self._float_type))
        terms = np.empty((sum(map(len, pieces)), len(self._units)), self._float_type)
        stop = len(terms)
        while pieces:  # each is freed once it is copied
            piece = pieces.pop()
            terms[stop - len(piece) : stop] = piece
            stop -= len(piece)
        return terms


def _flattened(forms: Forms, units: FloatArray, float_type: type) -> FloatArray:
    """Return the coefficients of m forms on the entries `triangle(N)`, times `units`: (m, q)."""
    size = forms.matrices.shape[-1]
    flat: FloatArray = np.empty((len(forms), size * (size + 1) // 2), float_type)
    start = 0
    for part in forms.in_parts(_MATRICES_AT_ONCE):
        np.multiply(flatten(part.dense()), units, out=flat[start : start + len(part)])
        start += len(part)
    return flat
