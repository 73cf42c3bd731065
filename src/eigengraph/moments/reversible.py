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
from scipy.special import chdtrc, expit, log_expit

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError

#: Newton's method stops once no log-odds moves by more, and gives up after so many steps.
_TOLERANCE, _MOST_STEPS = 1e-7, 200
#: The likelihood is nearly quadratic over a step this short, which therefore needs no check.
_SAFE_STEP = 0.1


@dataclass(frozen=True)
class ReversibleChain:
    """The N × N counts c, and the fitted log-odds y of each state."""

    counts: FloatArray
    odds: FloatArray

    @cached_property
    def operator(self) -> FloatArray:
        return self.both_ways * self.per_move

    @cached_property
    def stationary(self) -> FloatArray:
        """The stationary law π, which is proportional to c_i exp(−y_i)."""
        mass = self.departures * np.exp(self.odds.min() - self.odds)
        return mass / mass.sum()

    def reversibility_pvalue(self) -> float:
        """Pearson's test of the fitted shares, which rare moves do not make liberal."""
        i, j = np.nonzero(np.triu(self.both_ways, 1))
        expected = (self.both_ways * self.shares)[i, j]
        statistic = np.sum((self.counts[i, j] - expected) ** 2 / (expected * self.shares[j, i]))
        cycles = len(i) - len(self.counts) + 1
        return float(chdtrc(cycles, statistic)) if cycles else 1.0

    @cached_property
    def both_ways(self) -> FloatArray:
        """The s_ij."""
        return self.counts + self.counts.T

    @cached_property
    def departures(self) -> FloatArray:
        """The c_i."""
        return self.counts.sum(axis=1)

    @cached_property
    def shares(self) -> FloatArray:
        """The p_ij."""
        return expit(np.subtract.outer(self.odds, self.odds))

    @cached_property
    def per_move(self) -> FloatArray:
        """What one move between i and j adds to K̂_ij."""
        return np.sqrt(self.shares * self.shares.T / np.outer(self.departures, self.departures))


def fit_reversible(counts: FloatArray) -> ReversibleChain:
    """Fit the chain by Newton's method. The N × N counts must lead from every state to all."""

    def likelihood(odds: FloatArray) -> float:
        return float(np.sum(counts * log_expit(np.subtract.outer(odds, odds))))

    moves, odds = counts + counts.T, np.zeros(len(counts))
    for _ in range(_MOST_STEPS):
        shares = expit(np.subtract.outer(odds, odds))
        score = (counts - moves * shares).sum(axis=1)
        step = np.linalg.solve(information(moves, shares), score)
        if np.abs(step).max() < _TOLERANCE:
            return ReversibleChain(counts, odds + step)
        start = likelihood(odds)
        while np.abs(step).max() > _SAFE_STEP and likelihood(odds + step) < start:
            step /= 2
        odds = odds + step
    raise InputError("No reversible chain could be fitted to these counts.")


def information(moves: FloatArray, shares: FloatArray) -> FloatArray:
    """Return the N × N information of the log-odds y, from the s_ij and the p_ij.

    It is the Laplacian of the binomial variances, plus a constant that fixes the mean of y.
    """
    variances = moves * shares * shares.T
    return np.diag(variances.sum(axis=1)) - variances + 1
