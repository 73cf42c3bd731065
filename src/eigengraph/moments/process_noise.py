"""The noise of an autoregression and of a chain, from their rows or counts.

Both write Σ out for the dense functionals of a small graph. `mixed_covariance` does without it.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.pairs import add_products, add_wedge, blocks
from eigengraph.moments.regression import SymmetricRegression
from eigengraph.moments.reversible import ReversibleChain
from eigengraph.noise.base import Forms, MatrixNoise
from eigengraph.noise.long_run import Window, bartlett_dof, long_run_sum

#: The signs s and matrices L of a function Σ s L K̂ Lᵀ.
_Squares = list[tuple[float, FloatArray]]

#: Terms below this share of the largest are left out. They move no standard error by 0.1%.
_NEGLIGIBLE = 1e-4


class RegressionNoise(MatrixNoise):
    """The sandwich of a symmetric regression, with a Bartlett window over `lags`."""

    def __init__(self, fit: SymmetricRegression, lags: int) -> None:
        self._fit, self._lags = fit, lags
        self.dof = bartlett_dof(len(fit.residuals), lags)

    @cached_property
    def sigma(self) -> FloatArray:
        return self._fit.sigma(self._lags)

    def mixed_covariance(self, forms: Forms, mix: FloatArray) -> FloatArray:
        """Row t moves K̂ by V X Vᵀ, where X_ab = (u_a z_b + z_a u_b)/(d_a + d_b).

        As 1/(d_a + d_b) is a short sum of products, a row costs a few products of N × N matrices
        with u and z. Single precision halves their time, and is ample for a variance.
        """
        fit = self._fit
        groups = [(pairs, self._factors(_squares(terms))) for pairs, terms in forms.groups]
        turned = 2 * fit.basis.T @ forms.matrices @ fit.basis / np.add.outer(fit.spread, fit.spread)
        # Columns in any units must not leave the range of single precision.
        root = np.sqrt(fit.spread.mean())
        matrices, combinations = (turned * root).astype(np.float32), mix.astype(np.float32)

        def shares() -> Iterator[FloatArray]:
            for block in blocks(len(fit.residuals), 2 * len(forms)):
                u = np.ascontiguousarray(fit.residuals[block].T, np.float32)
                z = np.ascontiguousarray(fit.regressors[block].T / root, np.float32)
                values, start = np.zeros((len(forms), u.shape[1]), np.float32), 0
                for pairs, factors in groups:
                    total, start = values[start : start + len(pairs)], start + len(pairs)
                    for sign, factor in factors:
                        first, second = factor @ u, sign * (factor @ z)
                        add_products(total, first, second, pairs)
                        add_products(total, second, first, pairs)
                values[start:] = np.einsum("kit,it->kt", matrices @ z, u)
                yield (combinations @ values).T.astype(float)

        return long_run_sum(shares(), Window(self._lags)) / fit.residual_dof

    def _factors(self, squares: _Squares) -> _Squares:
        """Return L V diag(g) for each L and each term g gᵀ of 1/(d_a + d_b), if both count."""
        fit = self._fit
        terms, root = fit.cauchy_terms, fit.spread.mean() ** 0.25
        shares = terms**2 @ fit.spread
        norms = [np.sum(side**2) for _, side in squares]
        return [
            (sign, (side @ fit.basis * term * root).astype(np.float32))
            for (sign, side), norm in zip(squares, norms, strict=True)
            for term, share in zip(terms, shares, strict=True)
            if norm * share > _NEGLIGIBLE * max(norms) * shares.max()
        ]


class ChainNoise(MatrixNoise):
    """The delta method on the counts of a chain.

    Without the Markov property, `sequence` (each transition as i·N + j, in order) gives the
    long-run covariance over `lags`.
    """

    def __init__(self, fit: ReversibleChain, sequence: IntArray | None, lags: int) -> None:
        self._fit, self._sequence, self._lags = fit, sequence, lags
        self.dof = bartlett_dof(int(fit.counts.sum()), lags)

    @cached_property
    def sigma(self) -> FloatArray:
        return self._fit.sigma(self._sequence, self._lags)

    def mixed_covariance(self, forms: Forms, mix: FloatArray) -> FloatArray:
        """A function ⟨C, K̂⟩ varies only through the entries of C at the moves that were seen."""
        seen = self._fit.seen
        groups = [(pairs, _squares(terms)) for pairs, terms in forms.groups]
        entries = np.empty((len(seen), len(mix)))
        for block in blocks(len(seen), len(forms)):
            cells = seen[block]
            values, start = np.zeros((len(forms), len(cells))), 0
            for pairs, squares in groups:
                total, start = values[start : start + len(pairs)], start + len(pairs)
                for sign, side in squares:
                    add_wedge(total, sign / 2, side, pairs, cells)
            values[start:] = forms.matrices[:, cells[:, 0], cells[:, 1]]
            entries[block] = values.T @ mix.T
        influences, terms = self._fit.influences(entries), self._terms
        pieces = (terms[block] @ influences for block in blocks(terms.shape[0], len(mix)))
        return self._fit.counts.sum() * long_run_sum(pieces, Window())

    @cached_property
    def _terms(self) -> sparse.csr_array:
        """A matrix T for which TᵀT is the covariance of the counts of the fit's `moves`.

        The Bartlett sum is a sum over moving windows. Windows that overlap by more than two thirds
        add much time and little precision, so they are skipped.
        """
        fit, sequence, length = self._fit, self._sequence, self._lags + 1
        if sequence is None:
            return sparse.diags_array(np.sqrt(fit.expected_moves)).tocsr()
        places = np.zeros(fit.counts.size, dtype=np.intp)
        places[fit.moves @ (len(fit.counts), 1)] = np.arange(len(fit.moves))
        stride = max(length // 3, 1)
        times = np.arange(1 - length, len(sequence), stride)[:, None] + np.arange(length)
        inside = (times >= 0) & (times < len(sequence))
        windows, moves = np.nonzero(inside)[0], places[sequence[times[inside]]]
        weights = np.full(len(moves), np.sqrt(stride / length))
        return sparse.csr_array((weights, (windows, moves)), (len(times), len(fit.moves)))


def _squares(terms: list[tuple[FloatArray, FloatArray]]) -> _Squares:
    """Return the symmetric part of Σ L K̂ Rᵀ as a signed sum of squares."""
    halves = [(sign, (left + sign * right) / 2) for left, right in terms for sign in (1.0, -1.0)]
    return [(sign, side) for sign, side in halves if side.any()]
