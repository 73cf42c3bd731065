"""The law of the largest studentised difference between groups, from permutations of their units.

Where the groups have one law, their units are exchangeable and the test is exact. Where they have
only their means in common, the studentising keeps it valid in large samples. Clusters and stretches
of a series may be few, and far from alike in the groups, but their totals are nearly symmetric. So
they stay in their groups, and their signs are flipped instead.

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
from eigengraph.estimation.groups.units import Units

#: Permutations are drawn in batches, up to 999. They stop once so many have reached the observed
#: statistic that the p-value is above 0.05 whatever the rest would give.
_BATCH, _MOST_DRAWS, _ENOUGH = 111, 999, 50
#: Beyond all draws, the law is continued by an exponential tail fitted to this share of them.
_TAIL = 0.1
#: Differences are taken for noise as far as this quantile of the permutations explains them.
_NOISE_QUANTILE = 0.95
#: The units of one owner count as correlated by a little less than 1, so that rounding never
#: leaves a difference between copies with a variance of zero.
_ALMOST_ONE = 1 - 1e-5
_PAIRS_AT_ONCE = 4096


class Permutations:
    """The tests that some groups have the same `means` (k, p), given their units' centred `terms`.

    Attributes
    ----------
    covariance
        Shape (p, k, k): that of the groups' means, for each of the p quantities.
    statistics
        A row for each two groups: their squared differences over the variance under the hypothesis.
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
        self._flips = not all(group.single_rows for group in groups)
        links = [one[:, two] for one in self._strata for two in combinations(range(len(one.T)), 2)]
        self._links = np.concatenate([np.zeros((0, 2), np.intp), *links])
        self._terms = np.concatenate(terms)
        self.covariance = self._covariance(np.array(counts))

        variances = np.median(np.diagonal(self.covariance, 0, 1, 2), axis=0).clip(1e-300)
        precisions = 1 / variances if self._flips else np.bincount(self._labels, self._masses)
        gaps = (means - precisions @ means / precisions.sum()).astype(np.float32)
        one, other = np.transpose(self._contrasts)
        spreads = self.covariance[:, one, one] + self.covariance[:, other, other]
        spreads -= 2 * self.covariance[:, one, other]
        self._wald = np.sum((means[other] - means[one]) ** 2 / spreads.T.clip(1e-300))
        self._terms += self._masses[:, None] * gaps[self._labels]
        self._squares = self._terms**2
        self._products = self._terms[self._links[:, 0]] * self._terms[self._links[:, 1]]
        self.statistics = np.array(
            [
                self._studentised(self._coefficients(self._labels[None], *two))[0]
                for two in self._contrasts
            ]
        ).astype(float)
        # The permutations cannot show how uncertain the noise between imputations is.
        shares = variances / variances.sum()
        if doubt := shares**2 @ [1 / group.imputation_dof for group in groups]:
            self.statistics = np.log1p(self.statistics * doubt) / doubt
        self._maxima, self._energies = self._draw()

    @property
    def signal(self) -> float:
        """The share of the differences' sum of squares that is surely no noise."""
        bar, observed = np.quantile(self._energies, _NOISE_QUANTILE), self.statistics.sum()
        if observed <= bar:
            return 0.0
        # The variances under the hypothesis grow with a difference, so Wald's sum sets the scale.
        signal = (1 - bar / observed) * self._wald
        return float(signal / (signal + self._energies.mean()))

    def pvalues(self) -> FloatArray:
        """Return, for each statistic, the probability that the largest of all would reach it."""
        statistics = self.statistics * _ALMOST_ONE  # so that rounding breaks no tie
        largest = statistics.max()
        while len(self._maxima) < _MOST_DRAWS and np.sum(self._maxima >= largest) < _ENOUGH:
            self._maxima = np.r_[self._maxima, self._draw()[0]]
        maxima, count = np.sort(self._maxima), len(self._maxima)
        tail = maxima[-round(_TAIL * count) - 1 :]
        decay = max(np.mean(tail[1:] - tail[0]), 1.0)
        beyond = np.exp(-(statistics - maxima[-1]).clip(0) / decay)
        return (1 + count - np.searchsorted(maxima, statistics)) / (1 + count) * beyond

    def _covariance(self, counts: IntArray) -> FloatArray:
        scales = np.sqrt(counts / (counts - 1)) / np.bincount(self._labels, self._masses)
        covariance = np.zeros((self._terms.shape[1], len(counts), len(counts)))
        for number, own in enumerate(np.split(self._terms, np.cumsum(counts)[:-1])):
            covariance[:, number, number] = np.einsum("tk,tk->k", own, own, dtype=float)
        for one, other in self._contrasts:
            shared = self._links[(self._labels[self._links] == (one, other)).all(axis=1)]
            products = np.einsum("tk,tk->k", *self._terms[shared.T], dtype=float)
            covariance[:, one, other] = covariance[:, other, one] = _ALMOST_ONE * products
        return covariance * np.outer(scales, scales)

    def _draw(self) -> tuple[FloatArray, FloatArray]:
        """Return the largest statistic and the sum of all, for a batch of draws."""
        advance("permuting the groups")
        labels, signs = self._labels[None], np.ones(1, np.float32)
        if self._flips:
            signs = self._rng.choice(
                np.array([-1, 1], np.float32), (_BATCH, self._owners.max() + 1)
            )
            signs = signs[:, self._owners]
        else:
            labels = self._permuted()
        maxima, energies = np.zeros(_BATCH), np.zeros(_BATCH)
        for one, other in self._contrasts:
            coefficients = self._coefficients(labels, one, other) * signs
            for start in range(0, self._terms.shape[1], _PAIRS_AT_ONCE):
                statistics = self._studentised(coefficients, slice(start, start + _PAIRS_AT_ONCE))
                maxima = np.maximum(maxima, statistics.max(axis=1))
                energies += statistics.sum(axis=1)
        return maxima, energies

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
        variances = coefficients**2 @ self._squares[:, block]
        if len(self._links):
            both = coefficients[:, self._links[:, 0]] * coefficients[:, self._links[:, 1]]
            variances += 2 * _ALMOST_ONE * both @ self._products[:, block]
        return (coefficients @ self._terms[:, block]) ** 2 / variances.clip(1e-30)


def _by_owner(owners: IntArray) -> list[IntArray]:
    """Return, for each number c of units that an owner has, a row of c units for each owner."""
    order = np.argsort(owners, kind="stable")
    counts = np.bincount(owners)[owners[order]]
    return [order[counts == count].reshape(-1, count) for count in np.unique(counts)]
