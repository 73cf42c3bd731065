"""A spike-and-slab prior on the weights, learned from the weights' own estimates.

The spike is the weight 0. The slab is a mixture of narrow normal laws on a grid of sizes, with
either sign. The share of edges, the share of each sign and the mass of each size are estimated by
EM. Each pair is judged under the prior that the other pairs give, so that a chance extreme cannot
vouch for itself.
"""

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph.estimation.settings import Settings

#: The sizes on the grid, which reaches the largest edge or at least so many standard errors.
_SIZES, _LEAST_REACH = 16, 5
#: The standard deviation of each component, over their spacing. Their sum is then nearly smooth.
_OVERLAP = 0.6
#: The mean size of the smooth law is at least so many standard errors.
_LEAST_MEAN = 2
#: This share of the smooth law is spread evenly, so that no size is ruled out.
_EVEN_SHARE = 0.1


class Mixture:
    """The prior, and each pair's posterior given one normal estimate of its weight.

    Parameters
    ----------
    estimates, variances
        The first estimates, which set the grid.
    present
        The pairs that start as edges.
    counts
        How many pairs each estimate stands for.
    nonnegative
        Whether the slab has positive weights only.

    Attributes
    ----------
    memberships
        For each pair, the posterior probability of the spike, each positive size and each
        negative size.
    """

    def __init__(
        self,
        estimates: FloatArray,
        variances: FloatArray,
        present: BoolArray,
        counts: FloatArray,
        nonnegative: bool,
        settings: Settings,
    ) -> None:
        self._counts, self._nonnegative, self._settings = counts, nonnegative, settings
        self._error = float(np.sqrt(np.median(variances)))
        largest = max(np.abs(estimates[present]).max(initial=0), _LEAST_REACH * self._error)
        spacing = largest / (_SIZES - 1)
        self._sizes = spacing * (np.arange(_SIZES) + 0.5)
        self._centres = np.concatenate([[0], self._sizes, -self._sizes])
        self._spreads = np.where(self._centres == 0, 0, (_OVERLAP * spacing) ** 2)
        self.observe(estimates, variances)
        # A present pair starts in the slab, and any other in the spike.
        is_slab = self._centres != 0
        start = np.where(present[:, None] == is_slab, self._likelihoods + 1e-300, 0)
        self.memberships = start / start.sum(axis=1, keepdims=True)

    def observe(self, estimates: FloatArray, variances: FloatArray) -> None:
        """Take these estimates in place of the last ones."""
        self._estimates, self._variances = estimates[:, None], variances[:, None]
        total = self._variances + self._spreads
        logs = -((self._estimates - self._centres) ** 2 / total + np.log(total)) / 2
        if self._nonnegative:
            logs[:, self._centres < 0] = -np.inf
        self._likelihoods = np.exp(logs - logs.max(axis=1, keepdims=True))

    def learn(self, steps: int) -> None:
        """Update the prior and the memberships by so many steps of EM."""
        for _ in range(steps):
            joint = self._prior_from_the_others() * self._likelihoods
            self.memberships = joint / joint.sum(axis=1, keepdims=True)

    @property
    def probabilities(self) -> FloatArray:
        """The posterior probability that each weight is not zero."""
        return 1 - self.memberships[:, 0]

    @property
    def negligible(self) -> FloatArray:
        """The posterior probability that each weight is negligible, though not zero.

        A common factor gives every pair a weight too faint to be told from zero. The prior learns
        that such weights abound, but they are not worth reporting.
        """
        settings, spacing = self._settings, 2 * self._sizes[0]
        least = min(
            settings.negligible_errors * self._error, settings.faint_share * self._sizes[-1]
        )
        counted = np.clip((least - self._sizes) / spacing + 0.5, 0, 1)
        return self.memberships @ np.r_[0, counted, counted]

    def moments(self) -> tuple[FloatArray, FloatArray]:
        """Return the posterior mean and variance of each weight."""
        # These are its posterior mean and variance within each component.
        trust = self._spreads / (self._spreads + self._variances)
        means = self._centres + trust * (self._estimates - self._centres)
        variances = trust * self._variances
        mean = np.sum(self.memberships * means, axis=1)
        spread = variances + (means - mean[:, None]) ** 2
        return mean, np.sum(self.memberships * spread, axis=1)

    def _prior_from_the_others(self) -> FloatArray:
        """Return, for each pair, the mass of each component as all other pairs estimate it."""
        settings = self._settings
        positive, negative = np.split(self.memberships[:, 1:], 2, axis=1)
        own_sizes, own_edge = positive + negative, self.probabilities
        size_counts = self._counts @ own_sizes
        other_edges = np.maximum(size_counts.sum() - own_edge, 0)
        share = (np.maximum(other_edges - settings.uncounted_edges, 0) + settings.prior_edges) / (
            self._counts.sum() + settings.prior_edges
        )

        masses = np.maximum(size_counts - own_sizes, 0)
        masses += settings.slab_smoothing * self._smooth_slab(size_counts)
        masses *= (share / masses.sum(axis=1))[:, None]

        own_positive = positive.sum(axis=1)
        other_positive = np.maximum(self._counts @ own_positive - own_positive, 0)
        positive_share = ((other_positive + 0.5) / (other_edges + 1))[:, None]
        if self._nonnegative:
            positive_share = np.ones_like(positive_share)
        return np.column_stack([1 - share, masses * positive_share, masses * (1 - positive_share)])

    def _smooth_slab(self, size_counts: FloatArray) -> FloatArray:
        """Return the gamma law with the moments of the sizes, and a little mass on every size.

        Its mean is at least two standard errors, as smaller weights cannot be told from zero.
        """
        total = size_counts.sum() + 1e-12
        mean = max(size_counts @ self._sizes / total, _LEAST_MEAN * self._error)
        variance = size_counts @ (self._sizes - mean) ** 2 / total
        shape = np.clip(mean**2 / (variance + 1e-12 * mean**2), *self._settings.slab_shapes)
        logs = (shape - 1) * np.log(self._sizes) - shape * self._sizes / mean
        density = np.exp(logs - logs.max())
        return (1 - _EVEN_SHARE) * density / density.sum() + _EVEN_SHARE / _SIZES
