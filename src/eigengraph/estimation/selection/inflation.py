"""How much noisier each pair of columns is than it would be in independent Gaussian rows."""

from functools import cached_property

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray, correlations_of, spectral
from eigengraph._utils.pairs import entries_of_product
from eigengraph.moments.hidden import completed, outside
from eigengraph.noise.base import Forms, Noise

#: From this size the rows are whitened in single precision, which takes half the time.
_SINGLE_PRECISION_NODES = 150


class Inflation:
    """The variance of the product of two whitened columns, over its value for Gaussian rows.

    It depends on no fitted model, so the penalties that rest on it cannot move during a search.
    """

    def __init__(
        self, covariance: FloatArray, noise: Noise, nobs: int, blind: FloatArray | None = None
    ) -> None:
        self._covariance, self._blind = completed(covariance, blind), blind
        self._noise, self._nobs = noise, nobs

    def of(self, pairs: IntArray) -> FloatArray:
        """Return the inflation of these pairs."""
        if self._noise.gaussian_factor is not None:
            return np.full(len(pairs), self._noise.gaussian_factor)
        whitener, root = self._whitening
        squares = np.einsum("ia,ia->i", root, root)
        gaussian = squares[pairs].prod(axis=1) + entries_of_product(root, root, pairs) ** 2
        forms = Forms([(pairs, [(whitener, whitener)])], np.zeros((0, *root.shape), whitener.dtype))
        return self._noise.form_variances(forms) / gaussian

    @cached_property
    def _whitening(self) -> tuple[FloatArray, FloatArray]:
        """The symmetric whitener of the correlations, and a root of the whitened covariance."""
        size = len(self._covariance)
        values, vectors = np.linalg.eigh(correlations_of(self._covariance))
        values = values.clip(0)
        # The ridge matters only with few rows, where a plain whitener would level them all.
        levels = values + (size / self._nobs) ** 4 + 1e-8
        spread = np.sqrt(np.diag(self._covariance))
        whitener: FloatArray = spectral(vectors, levels**-0.5) / spread
        root = vectors * np.sqrt(values / levels)
        if self._blind is not None:
            root = outside(root, whitener @ self._blind)
            whitener = outside(whitener, whitener @ self._blind)
        float_type = np.float32 if size >= _SINGLE_PRECISION_NODES else np.float64
        return whitener.astype(float_type), root
