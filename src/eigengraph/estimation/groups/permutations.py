"""The law of the largest studentised difference between groups, from permutations of their units.

The statistics are score tests: the weights are linearised at the pooled correlations, which no
permutation changes. Where the groups have one law, their units are exchangeable and the test is
exact. Where they have only their correlations in common, the studentising keeps it valid in large
samples. Clusters and stretches of a series may be few, and far from alike in the groups, but their
totals are nearly symmetric. So they stay in their groups, and their signs are flipped instead.

References
----------
Westfall and Young (1993), "Resampling-based multiple testing".

Chung and Romano (2013), "Exact and asymptotically robust permutation tests", Annals of
Statistics 41.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.progress import advance
from eigengraph.estimation.groups.terms import ALMOST_ONE
from eigengraph.observations.units import Units

#: Permutations are drawn in batches, up to 999. They stop once so many have reached the observed
#: statistic that the p-value is above 0.05 whatever the rest would give.
_BATCH, _MOST_DRAWS, _ENOUGH = 111, 999, 50
#: Beyond all draws, the law is continued by an exponential tail fitted to this share of them.
_TAIL = 0.1
#: The statistics of so many pairs are held at a time, for a batch of draws.
_PAIRS_AT_ONCE = 4096


class Permutations:
    """The score tests that k groups have the same p weights.

    Parameters
    ----------
    means
        Shape (k, p): the mean of each group's rows, under the derivative of the weights at the
        pooled correlations.
    terms
        For each group, its units' centred terms (u, p) under the same derivative.

    Attributes
    ----------
    statistics
        A row for each two groups: their squared differences over the variance under the hypothesis.
    flips
        Whether signs are flipped, because some units have several rows.
    """

    def __init__(
        self,
        groups: Sequence[Units],
        means: FloatArray,
        terms: Sequence[FloatArray],
        rng: np.random.Generator,
    ) -> None:
        counts = [len(group.masses) for group in groups]
        self._rng, self._labels = rng, np.repeat(np.arange(len(groups)), counts)
        self._contrasts = list(combinations(range(len(groups)), 2))
        self._masses = np.concatenate([group.masses for group in groups]).astype(np.float32)
        self._owners = np.unique(np.concatenate([g.owners for g in groups]), return_inverse=True)[1]
        self._strata = _by_owner(self._owners)
        self.flips = not all(group.single_rows for group in groups)
        self._maxima = np.zeros(0)

        # Each unit gets back its group's departure from the common mean, which it takes along when
        # it is permuted. For flips, the steadier groups count more in that mean.
        masses = np.bincount(self._labels, self._masses)
        squares = [np.median(np.einsum("tk,tk->k", own, own, dtype=float)) for own in terms]
        variances = np.maximum(squares / masses**2, np.finfo(np.float32).tiny)
        precisions = 1 / variances if self.flips else masses
        gaps = (means - precisions @ means / precisions.sum()).astype(np.float32)
        self._terms = np.concatenate(terms)
        self._terms += self._masses[:, None] * gaps[self._labels]

        #: A row for each two units that have one owner.
        links = [one[:, two] for one in self._strata for two in combinations(range(len(one.T)), 2)]
        self._links = np.concatenate([np.zeros((0, 2), np.intp), *links])
        self._squares = self._terms**2
        self._products = self._terms[self._links[:, 0]] * self._terms[self._links[:, 1]]
        observed = [self._coefficients(self._labels[None], *two) for two in self._contrasts]
        self.statistics = self._studentised(np.concatenate(observed)).astype(float)

        # The permutations cannot show all the uncertainty of a variance, such as that between
        # imputations. So a t² on ν degrees of freedom becomes the χ² of its tail, ν log(1 + t²/ν).
        shares = variances / variances.sum()
        if inverse_dof := shares**2 @ [1 / group.unseen_dof for group in groups]:
            self.statistics = np.log1p(self.statistics * inverse_dof) / inverse_dof

    @property
    def draws(self) -> int:
        """The number of permutations that were drawn."""
        return len(self._maxima)

    def pvalues(self, statistics: FloatArray) -> FloatArray:
        """Return, for each statistic, the probability that the largest of all would reach it."""
        statistics = statistics * ALMOST_ONE  # so that rounding breaks no tie
        largest = statistics.max()
        while self.draws < _MOST_DRAWS and np.sum(self._maxima >= largest) < _ENOUGH:
            self._maxima = np.r_[self._maxima, self._draw()]
        maxima = np.sort(self._maxima)
        reached = self.draws - np.searchsorted(maxima, statistics)
        tail = maxima[-round(_TAIL * self.draws) - 1 :]
        decay = max(np.mean(tail[1:] - tail[0]), 1.0)
        beyond = np.exp(-(statistics - maxima[-1]).clip(0) / decay)
        return (1 + reached) / (1 + self.draws) * beyond

    def _draw(self) -> FloatArray:
        """Return the largest statistic in each of a batch of draws."""
        advance("permuting the groups")
        labels, signs = self._labels[None], np.ones(1, np.float32)
        if self.flips:
            both = np.array([-1, 1], np.float32)
            signs = self._rng.choice(both, (_BATCH, self._owners.max() + 1))[:, self._owners]
        else:
            labels = self._permuted()
        maxima = np.zeros(_BATCH)
        for one, other in self._contrasts:
            coefficients = self._coefficients(labels, one, other) * signs
            for start in range(0, self._terms.shape[1], _PAIRS_AT_ONCE):
                statistics = self._studentised(coefficients, slice(start, start + _PAIRS_AT_ONCE))
                maxima = np.maximum(maxima, statistics.max(axis=1))
        return maxima

    def _permuted(self) -> np.ndarray:
        """Let owners trade places with others that have as many units, and shuffle their own."""
        labels = np.empty((_BATCH, len(self._labels)), np.int16)
        for members in self._strata:
            order = self._rng.permuted(np.tile(np.arange(len(members)), (_BATCH, 1)), axis=1)
            places = self._labels[members][order]
            labels[:, members] = (
                self._rng.permuted(places, axis=2) if len(members.T) > 1 else places
            )
        return labels

    def _coefficients(self, labels: np.ndarray, one: int, other: int) -> FloatArray:
        """Return what each unit counts for in the difference, for each row of `labels`."""
        first, second = ((labels == number).astype(np.float32) for number in (one, other))
        return second / (second @ self._masses)[:, None] - first / (first @ self._masses)[:, None]

    def _studentised(self, coefficients: FloatArray, block: slice = slice(None)) -> FloatArray:
        """Return the squared differences over their variances, for each row of coefficients."""
        variances = coefficients**2 @ self._squares[:, block]
        if len(self._links):
            both = coefficients[:, self._links[:, 0]] * coefficients[:, self._links[:, 1]]
            variances += 2 * ALMOST_ONE * both @ self._products[:, block]
        return (coefficients @ self._terms[:, block]) ** 2 / variances.clip(1e-30)


def _by_owner(owners: IntArray) -> list[IntArray]:
    """Return, for each number c of units that an owner has, a row of c units for each owner."""
    order = np.argsort(owners, kind="stable")
    counts = np.bincount(owners)[owners[order]]
    return [order[counts == count].reshape(-1, count) for count in np.unique(counts)]
