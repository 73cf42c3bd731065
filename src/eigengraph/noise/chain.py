"""The noise of a reversible chain's K̂, by the delta method on its counts.

Scaling a row of the counts c leaves K̂ alone, so each transition's influence has mean zero given the
past. The counts then act as independent Poisson variables, however dependent the states are.
Without the Markov property, their long-run covariance is estimated from the sequence instead.

The notation is that of `moments.reversible`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
from scipy import sparse

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.pairs import add_wedge, blocks, entry_numbers, triangle
from eigengraph.graphs.supports import multiplicity
from eigengraph.moments.reversible import ReversibleChain, information
from eigengraph.noise.base import MatrixNoise
from eigengraph.noise.forms import Forms, as_squares
from eigengraph.noise.long_run import Window, bartlett_dof, long_run_sum

#: So many moving windows cover each transition. More would add much time and little precision.
_OVERLAPPING_WINDOWS = 3


@dataclass(frozen=True, eq=False)
class _Jacobian:
    """The slopes of K̂ at s pairs in the counts of m moves: `direct` + `through` `middle` `sums`.

    Attributes
    ----------
    direct
        s × m: the slope through the number of moves between the pair's own two states.
    sums
        2N × m: what a move adds to each state's departures cᵢ, and to the score of its odds yᵢ.
    middle
        2N × 2N: from those sums to the changes of log cᵢ and of yᵢ.
    through
        s × 2N: the slopes of K̂ in log cᵢ and in yᵢ.
    """

    direct: sparse.csr_array
    sums: sparse.csc_array
    middle: FloatArray
    through: sparse.csr_array


class ChainNoise(MatrixNoise):
    """The noise of a fitted chain. Σ is written out only for dense functionals.

    Parameters
    ----------
    sequence
        None for a Markov chain. Otherwise each transition i → j as i·N + j, in order, for a
        Bartlett window over `lags`.
    """

    def __init__(self, fit: ReversibleChain, sequence: IntArray | None, lags: int) -> None:
        self._fit, self._sequence, self._window = fit, sequence, Window(lags)
        #: The pairs i ≤ j between which the chain has moved. K̂ is zero elsewhere.
        self._seen = np.argwhere(np.triu(fit.both_ways))
        #: The same pairs in both directions.
        self._moves = np.argwhere(fit.both_ways)
        self.dof = bartlett_dof(int(fit.counts.sum()), lags)

    @cached_property
    def sigma(self) -> FloatArray:
        """n J C Jᵀ, for the Jacobian J and the covariance C of the counts."""
        jacobian, counts, size = self._jacobian, self._count_covariance(), len(self._fit.counts)
        # K̂ has no noise at the pairs that were never seen, so their rows of J are zero.
        entries = entry_numbers(size)[tuple(self._seen.T)]
        placed = _one_in_each_column(entries, np.ones(len(entries)), len(triangle(size)[0]))
        direct, through = placed @ jacobian.direct, placed @ jacobian.through @ jacobian.middle
        with_sums = counts @ jacobian.sums.T
        half = (direct @ with_sums).toarray() + through @ (jacobian.sums @ with_sums).toarray() / 2
        sigma = through @ half.T
        sigma += sigma.T
        sigma += (direct @ counts @ direct.T).toarray()
        return self._fit.counts.sum() * sigma

    def mixed_covariance(self, forms: Forms, mix: FloatArray) -> FloatArray:
        """Return the covariance of the combinations `mix` (k, m) of `forms`, without Σ."""
        jacobian, root = self._jacobian, self._count_root
        coefficients = self._coefficients(forms, mix)
        indirect = jacobian.middle.T @ (jacobian.through.T @ coefficients)
        slopes = jacobian.direct.T @ coefficients
        for block in blocks(len(slopes), len(mix)):
            slopes[block] += jacobian.sums[:, block].T @ indirect
        terms = (root[block] @ slopes for block in blocks(root.shape[0], len(mix)))
        return self._fit.counts.sum() * long_run_sum(terms, Window())

    def _coefficients(self, forms: Forms, mix: FloatArray) -> FloatArray:
        """Return the coefficient of K̂ at each of the s pairs seen in each combination: (s, k)."""
        groups = [(pairs, as_squares(terms)) for pairs, terms in forms.groups]
        coefficients = np.empty((len(self._seen), len(mix)))
        for block in blocks(len(self._seen), len(forms)):
            cells = self._seen[block]
            values = np.zeros((len(forms), len(cells)))
            for place, (pairs, squares) in zip(forms.places, groups, strict=True):
                for sign, side in squares:
                    add_wedge(values[place], sign / 2, side, pairs, cells)
            values[forms.place_of_matrices] = forms.matrices[:, cells[:, 0], cells[:, 1]]
            coefficients[block] = values.T @ mix.T * multiplicity(cells)[:, None]
        return coefficients

    @cached_property
    def _jacobian(self) -> _Jacobian:
        fit, size = self._fit, len(self._fit.counts)
        (i, j), (left, entered) = self._seen.T, self._moves.T

        def by_state(states: IntArray, values: FloatArray) -> sparse.csr_array:
            return _one_in_each_column(states, values, size)

        pair_of_move = np.zeros((size, size), dtype=np.intp)
        pair_of_move[i, j] = pair_of_move[j, i] = np.arange(len(i))
        # Staying in a state counts twice in s_ii = c_ii + c_ii.
        gains = fit.per_move[left, entered] * np.where(left == entered, 2, 1)
        direct = _one_in_each_column(pair_of_move[left, entered], gains, len(i))

        surprise = fit.shares[entered, left]
        departures = by_state(left, np.ones(len(left)))
        scores = by_state(left, surprise) - by_state(entered, surprise)
        inverse = np.linalg.inv(information(fit.both_ways, fit.shares))
        middle = scipy.linalg.block_diag(np.diag(1 / fit.departures), inverse)

        entries = fit.operator[i, j]
        tilts = entries * (0.5 - fit.shares[i, j])
        by_log_departures = -(by_state(i, entries) + by_state(j, entries)) / 2
        by_odds = by_state(i, tilts) - by_state(j, tilts)
        through = sparse.vstack([by_log_departures, by_odds]).T
        sums = sparse.csc_array(sparse.vstack([departures, scores]))
        return _Jacobian(direct, sums, middle, sparse.csr_array(through))

    def _count_covariance(self) -> sparse.csr_array:
        """Return the m × m covariance of the counts of the moves."""
        if self._sequence is None:
            return self._count_root.T @ self._count_root
        moves, shape = self._moves_in_order(self._sequence), (len(self._moves),) * 2
        total = sparse.diags_array(self._fit.counts[tuple(self._moves.T)]).tocsr()
        for lag, weight in enumerate(self._window.kernel()[1:], 1):
            weights = np.full(len(moves) - lag, weight)
            later = sparse.csr_array((weights, (moves[:-lag], moves[lag:])), shape)
            total = total + later + later.T
        return total

    @cached_property
    def _count_root(self) -> sparse.csr_array:
        """A matrix T with m columns, for which TᵀT is about the covariance of the counts.

        The Bartlett sum is a sum over moving windows, of which only some are taken.
        """
        if self._sequence is None:
            expected = (self._fit.both_ways * self._fit.shares)[tuple(self._moves.T)]
            return sparse.diags_array(np.sqrt(expected)).tocsr()
        moves, length = self._moves_in_order(self._sequence), self._window.lags + 1
        stride = max(length // _OVERLAPPING_WINDOWS, 1)
        times = np.arange(1 - length, len(moves), stride)[:, None] + np.arange(length)
        inside = (times >= 0) & (times < len(moves))
        cells = np.nonzero(inside)[0], moves[times[inside]]
        weights = np.full(len(cells[0]), np.sqrt(stride / length))
        return sparse.csr_array((weights, cells), (len(times), len(self._moves)))

    def _moves_in_order(self, sequence: IntArray) -> IntArray:
        """Return the position in `_moves` of each transition."""
        return np.searchsorted(self._moves @ (len(self._fit.counts), 1), sequence)


def working_variance(fit: ReversibleChain, vectors: FloatArray) -> FloatArray:
    """Return the variance of √n aᵀK̂b for all columns a and b of `vectors`: (N, N) → (N, N).

    The odds y are held fixed, which is exact for one long sequence. The move i → j then has the
    influence (aᵢbⱼ + aⱼbᵢ) uᵢⱼ − dᵢ, where uᵢⱼ is what it adds to K̂ᵢⱼ, and
    dᵢ = (aᵢ (K̂b)ᵢ + bᵢ (K̂a)ᵢ)/2cᵢ is what one more departure from i takes from the others. The
    variance is the sum of the squared influences times the fitted counts.
    """
    size, departures = len(vectors), fit.departures[:, None]
    a, b = np.triu_indices(size)
    first, second = vectors[:, a], vectors[:, b]

    def mixed(matrix: FloatArray) -> FloatArray:
        moved = matrix @ vectors
        return first * moved[:, b] + second * moved[:, a]

    # The squares of the first part of the influence.
    squares, products = fit.both_ways * fit.per_move**2 / 2, first * second
    total = 2 * ((vectors**2).T @ squares @ vectors**2)[a, b]
    total += 2 * np.einsum("ip,ip->p", products, squares @ products)
    # The squares of the second part, less twice the products of the two.
    taken = mixed(fit.operator) / (2 * departures)
    rest = departures * taken - 2 * mixed(fit.shares * fit.operator)
    total += np.einsum("ip,ip->p", taken, rest)

    count, variance = departures.sum(), np.empty((size, size))
    # The floor is the variance that a single transition would bring.
    variance[a, b] = variance[b, a] = np.maximum(total * count, 1 / count)
    return variance


def _one_in_each_column(rows: IntArray, values: FloatArray, height: int) -> sparse.csr_array:
    """Return the sparse matrix whose column k holds `values[k]` in the row `rows[k]`."""
    return sparse.csr_array((values, (rows, np.arange(len(rows)))), (height, len(rows)))
