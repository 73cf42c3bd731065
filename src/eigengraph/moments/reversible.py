"""The reversible Markov chain that best fits a table of transition counts c.

Given the number s_ij = c_ij + c_ji of moves between two states, reversibility makes c_ij binomial
with probability p_ij = expit(y_i − y_j): a Bradley-Terry model. Its fit gives the estimate

    K̂_ij = s_ij √(p_ij p_ji / (c_i c_j)),      c_i = Σ_j c_ij,

of diag(π)^½ Q diag(π)^−½. The likelihood is conditional on where the sequences start, so they need
not be stationary. For one long sequence p is nearly ½, and K̂ the symmetrised table.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import chdtrc, expit, log_expit

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.pairs import blocks, triangle


@dataclass(frozen=True)
class ReversibleChain:
    """The counts c, and the fitted log-odds y of each state."""

    counts: FloatArray
    odds: FloatArray

    @cached_property
    def operator(self) -> FloatArray:
        return self._both_ways * self._unit

    @cached_property
    def stationary(self) -> FloatArray:
        mass = self._departures * np.exp(self.odds.min() - self.odds)
        return mass / mass.sum()

    def reversibility_pvalue(self) -> float:
        """Pearson's test of the fitted shares, which rare moves do not make liberal."""
        i, j = np.nonzero(np.triu(self._both_ways, 1))
        expected = (self._both_ways * self._shares)[i, j]
        statistic = np.sum((self.counts[i, j] - expected) ** 2 / (expected * self._shares[j, i]))
        cycles = len(i) - len(self.counts) + 1
        return float(chdtrc(cycles, statistic)) if cycles else 1.0

    def sigma(self, sequence: IntArray | None = None, lags: int = 0) -> FloatArray:
        """The covariance of the distinct entries of √n K̂, by the delta method.

        Scaling a row of c leaves K̂ alone, so each transition's influence has mean zero given the
        past. The counts then act as independent Poisson variables, however dependent the states
        are. Without the Markov property, `sequence` (each transition as i·N + j, in order) gives
        the long-run covariance over `lags` instead.
        """
        count = self.counts.sum()
        cells = sparse.diags_array((self._both_ways * self._shares).ravel())
        if sequence is not None:
            cells = sparse.diags_array(self.counts.ravel())
            for lag in range(1, lags + 1):
                window = np.full(len(sequence) - lag, 1 - lag / (lags + 1))
                later = sparse.coo_array((window, (sequence[:-lag], sequence[lag:])), cells.shape)
                cells = cells + later + later.T
        direct, spread, totals = self._jacobian()
        weighted = cells @ totals.T
        shared = direct @ weighted + spread @ (totals @ weighted) / 2
        sigma = spread @ shared.T
        sigma += sigma.T
        sigma += (direct @ cells @ direct.T).toarray()
        return count * sigma

    @cached_property
    def seen(self) -> IntArray:
        """The pairs i ≤ j between which the chain has moved. K̂ is zero elsewhere."""
        return np.argwhere(np.triu(self._both_ways))

    @cached_property
    def moves(self) -> IntArray:
        """The pairs of `seen`, in both directions."""
        return np.argwhere(self._both_ways)

    @property
    def expected_moves(self) -> FloatArray:
        """The fitted count of each of `moves`."""
        return (self._both_ways * self._shares)[tuple(self.moves.T)]

    def influences(self, entries: FloatArray) -> FloatArray:
        """Return the slope of ⟨C, K̂⟩ in the count of each of `moves`, for several symmetric C.

        Each column of `entries` holds one C at the pairs `seen`. This is `_jacobian` times C.
        """
        size, (i, j), (left, entered) = len(self.counts), self.seen.T, self.moves.T
        columns = np.arange(len(i))

        def at(states: IntArray, values: FloatArray) -> sparse.csr_array:
            return sparse.csr_array((values, (states, columns)), (size, len(i)))

        mass = self.operator[i, j] * np.where(i == j, 1, 2)
        by_total = -((at(i, mass) + at(j, mass)) @ entries) / (2 * self._departures[:, None])
        tilt = mass * (0.5 - self._shares[i, j])
        by_odds = (at(i, tilt) - at(j, tilt)) @ entries
        by_score = np.linalg.solve(_information(self._both_ways, self._shares), by_odds)

        places = np.zeros((size, size), dtype=np.intp)
        places[i, j] = places[j, i] = columns
        slopes = entries[places[left, entered]]
        for block in blocks(len(slopes), entries.shape[1]):
            start, end = left[block], entered[block]
            slopes[block] *= 2 * self._unit[start, end, None]
            slopes[block] += by_total[start]
            slopes[block] += (by_score[start] - by_score[end]) * self._shares[end, start, None]
        return slopes

    def working_variance(self, vectors: FloatArray) -> FloatArray:
        """The variance of √n vₐᵀK̂v_b with y held fixed, which is exact for one long sequence."""
        size, departures = len(vectors), self._departures[:, None]
        a, b = np.triu_indices(size)
        first, second = vectors[:, a], vectors[:, b]

        def mixed(matrix: FloatArray) -> FloatArray:
            moved = matrix @ vectors
            return first * moved[:, b] + second * moved[:, a]

        # The move i → j has influence (a_i b_j + a_j b_i) unit_ij − drain_i.
        square = self._both_ways * self._unit**2 / 2
        products, drain = first * second, mixed(self.operator) / (2 * departures)
        total = 2 * ((vectors**2).T @ square @ vectors**2)[a, b]
        total += 2 * np.einsum("ip,ip->p", products, square @ products)
        rest = departures * drain - 2 * mixed(self._shares * self.operator)
        total += np.einsum("ip,ip->p", drain, rest)
        variance = np.empty((size, size))
        # The floor is the variance that a single transition would bring.
        variance[a, b] = variance[b, a] = np.maximum(total * departures.sum(), 1 / departures.sum())
        return variance

    @cached_property
    def _both_ways(self) -> FloatArray:
        return self.counts + self.counts.T

    @cached_property
    def _departures(self) -> FloatArray:
        return self.counts.sum(axis=1)

    @cached_property
    def _shares(self) -> FloatArray:
        return expit(np.subtract.outer(self.odds, self.odds))

    @cached_property
    def _unit(self) -> FloatArray:
        """What one move adds to K̂."""
        return np.sqrt(self._shares * self._shares.T / np.outer(self._departures, self._departures))

    def _jacobian(self) -> tuple[sparse.csr_array, FloatArray, FloatArray]:
        """∂K̂/∂c = `direct` + `spread` @ `totals`: through s, and through each c_i and y_i."""
        size = len(self.counts)
        i, j = triangle(size)
        entry, states = np.arange(len(i)), np.eye(size)
        places = np.tile(entry, 2), np.concatenate([i * size + j, j * size + i])
        direct = sparse.csr_array((np.tile(self._unit[i, j], 2), places), (len(i), size**2))
        by_total = -(states[i] + states[j]) / (2 * self._departures)
        by_odds = (0.5 - self._shares[i, j])[:, None] * (states[i] - states[j])
        spread = self.operator[i, j][:, None] * np.hstack([by_total, by_odds])
        leaves, enters = np.repeat(states, size, axis=1), np.tile(states, size)
        scores = (leaves - enters) * self._shares.T.ravel()
        odds = np.linalg.solve(_information(self._both_ways, self._shares), scores)
        return direct, spread, np.vstack([leaves, odds])


def fit_reversible(counts: FloatArray) -> ReversibleChain:
    """Newton's method. The counts must lead from every state to every other."""

    def likelihood(odds: FloatArray) -> float:
        return float(np.sum(counts * log_expit(np.subtract.outer(odds, odds))))

    moves, odds = counts + counts.T, np.zeros(len(counts))
    for _ in range(200):
        shares = expit(np.subtract.outer(odds, odds))
        score = (counts - moves * shares).sum(axis=1)
        step = np.linalg.solve(_information(moves, shares), score)
        if np.abs(step).max() < 1e-7:
            return ReversibleChain(counts, odds + step)
        start = likelihood(odds)
        while np.abs(step).max() > 0.1 and likelihood(odds + step) < start:
            step /= 2
        odds = odds + step
    raise InputError("No reversible chain could be fitted to these counts.")


def _information(moves: FloatArray, shares: FloatArray) -> FloatArray:
    """The Laplacian of the binomial variances, plus a constant that fixes the mean of y."""
    variances = moves * shares * shares.T
    return np.diag(variances.sum(axis=1)) - variances + 1
