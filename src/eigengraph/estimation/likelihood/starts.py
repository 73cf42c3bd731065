"""Starting points: invert the link at a few powers, and keep the entries that stand out."""

from collections.abc import Callable
from functools import partial

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray, correlations_of
from eigengraph._utils.pairs import entries_of_product
from eigengraph._utils.progress import advance
from eigengraph.estimation.likelihood.factors import Factors
from eigengraph.estimation.likelihood.gaussian import Blocks, GaussianFit
from eigengraph.estimation.likelihood.neighbours import forward_regressions
from eigengraph.estimation.likelihood.scales import Scales
from eigengraph.estimation.links import MARKOV, Family, Link
from eigengraph.estimation.selection.criterion import Criterion
from eigengraph.estimation.selection.eigenbasis import inverse_link, z_scores
from eigengraph.estimation.selection.hidden import completed, conditional_variances, without_factors
from eigengraph.estimation.selection.inflation import shrunk
from eigengraph.graphs.normalization import without_trace
from eigengraph.graphs.priors import Priors
from eigengraph.graphs.supports import entries
from eigengraph.observations.base import Observations

#: The powers of the named links, which span the default's range.
_POWERS = (-1.0, -0.5, 0.0, 0.5, 1.0)
#: The updates of D for one start, each of which costs a decomposition: on a small graph, on a large
#: one, and above `_HUGE_NODES`.
_UPDATES_IF_SMALL, _UPDATES_IF_LARGE, _UPDATES_IF_HUGE = 11, 3, 1
_HUGE_NODES = 400
#: The updates stop once no squared scale would move by this share, as scoring does the rest.
_SCALE_TOLERANCE = 0.01

#: Chooses the pairs of a start, given a function that computes the z-scores of all pairs.
SupportRule = Callable[[Callable[[], FloatArray]], IntArray]


def factors_of(observations: Observations, count: int) -> Factors:
    """Return the block for so many factors, and for any blind directions."""
    if not count and observations.blind is None:
        return Factors()
    return Factors(count, conditional_variances(shrunk(observations)))


class Inverter:
    """The dense estimate W = ((D⁻¹K̂D⁻¹)ᵃ − I)/a at any power a, for the last scales D.

    Attributes
    ----------
    logs, vectors
        The eigendecomposition of log D⁻¹K̂D⁻¹.
    """

    def __init__(
        self, observations: Observations, family: Family, common: bool, factors: int
    ) -> None:
        self._observations, self._family = observations, family
        self._common, self._factors = common, factors_of(observations, factors)
        self._operator = without_factors(shrunk(observations), factors)
        self._decompose(np.sqrt(np.diag(self._operator)))
        if common:
            self._decompose(np.full(observations.size, np.sqrt(np.mean(self._scales**2))))

    def starts(self, support_of: SupportRule) -> list[GaussianFit]:
        """Return a start at each power of the family."""
        powers = _POWERS if self._family.power is None else (self._family.power,)
        return [self._start(power, support_of, _UPDATES_IF_SMALL) for power in powers]

    def best_start(self, support_of: SupportRule, criterion: Criterion) -> GaussianFit:
        """Return the best start, found with few decompositions, as a large graph needs.

        The walk over the powers begins at −½, and stops where the next is no better.
        """
        updates = _UPDATES_IF_LARGE if self._observations.size <= _HUGE_NODES else _UPDATES_IF_HUGE
        if self._family.power is not None:
            return self._start(self._family.power, support_of, updates)
        best = self._start(-0.5, support_of, updates)
        markov = self._start(-1.0, support_of, 0)
        if criterion(markov) < criterion(best):
            return markov
        for power in _POWERS[2:]:
            rival = self._start(power, support_of, 0 if power == 0 else updates)
            if not criterion(rival) < criterion(best):
                break
            best = rival
        return best

    def _start(self, power: float, support_of: SupportRule, updates: int) -> GaussianFit:
        """Return the start at this power, after moving D towards a zero diagonal of W."""
        excess = self._excess(power)
        for _ in range(updates):
            if np.abs(excess).max() < _SCALE_TOLERANCE:
                break
            self._decompose(self._scales * np.exp(excess / 2))
            excess = self._excess(power)
        pairs = support_of(
            partial(z_scores, self.vectors, self.logs, power, self._observations.nobs)
        )
        weights = entries_of_product(
            self.vectors * inverse_link(self.logs, power), self.vectors, pairs
        )
        if (pairs[:, 0] == pairs[:, 1]).any():
            excess = np.zeros_like(excess)  # self-loops have taken up the diagonal of W
        # One more update of D needs no decomposition. It is exact for the powers ±1.
        weights *= np.exp(-power * excess[pairs].mean(axis=1))
        scales = Scales(self._scales * np.exp(excess / 2), self._common)
        link = Link(power, free=self._family.power is None, bound=self._family.bound)
        return GaussianFit(
            self._observations,
            pairs,
            without_trace(pairs, weights, len(excess)),
            Blocks(scales, link, self._factors),
            margin=float(np.exp(np.min(power * (self.logs - excess.mean())))) if power else None,
            at_least=True,
        )

    def _decompose(self, scales: FloatArray) -> None:
        advance("finding starting values")
        values, self.vectors = np.linalg.eigh(self._operator / np.outer(scales, scales))
        self._scales, self.logs = scales, np.log(np.maximum(values, 1e-14 * values[-1]))

    def _excess(self, power: float) -> FloatArray:
        """Return the logarithm of the factor by which each squared scale is too small."""
        size = len(self.logs)
        squares = np.full((1, size), 1 / size) if self._common else self.vectors**2
        excess = (
            np.log(squares @ np.exp(power * self.logs)) / power if power else squares @ self.logs
        )
        return excess * np.ones(size)


def forward_start(
    observations: Observations, priors: Priors, penalty: float, most: int
) -> GaussianFit:
    """Return the Markov field on the pairs that either node's forward selection chooses.

    With few rows this finds what no inverse of K̂ can: a node that is nearly a sum of others.
    """
    operator = completed(observations.operator, observations.blind)
    correlations = correlations_of(operator)
    candidates = priors.allowed & ~np.eye(observations.size, dtype=bool)
    coefficients, unexplained = forward_regressions(
        correlations, candidates, observations.nobs, penalty
    )
    errors = np.sqrt(unexplained.clip(1e-10))
    partial = (coefficients * errors / errors[:, None]).clip(-1, 1)
    weights = (partial + partial.T) / 2
    pairs = priors.strongest(weights if priors.nonnegative else np.abs(weights), most)
    # The largest eigenvalue of the scaled K̂ says how near to its pole the fit will come.
    margin = 1 / np.linalg.eigvalsh(correlations / np.outer(errors, errors))[-1]
    blocks = Blocks(
        Scales(errors * np.sqrt(np.diag(operator))), MARKOV, factors_of(observations, 0)
    )
    return GaussianFit(observations, pairs, entries(weights, pairs), blocks, margin=margin)
