"""The groups as one sample: their pooled correlations, and the edges that these give."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray, correlations_of
from eigengraph.estimation.groups.terms import covariance_between, leverage
from eigengraph.estimation.logarithm.edges import Verdict, judge_logarithm
from eigengraph.estimation.logarithm.matrix import LogCorrelations, ridge_of
from eigengraph.graphs.priors import Priors
from eigengraph.graphs.supports import entries, to_matrix
from eigengraph.noise.base import GaussianNoise
from eigengraph.observations.base import Observations
from eigengraph.observations.units import Units

#: The penalty on a change of scale. Only an eigenvalue well below its inverse outweighs it.
_STIFFNESS = 10.0
#: The scales are aligned in so many steps, with this ridge against exact collinearity.
_ALIGNING_STEPS, _LEAST_EIGENVALUE = 8, 1e-7

#: Makes observations of a correlation matrix, given the number of its rows.
Observe = Callable[[FloatArray, int], Observations]


@dataclass(frozen=True, eq=False)
class Pool:
    """The `groups` on a common scale, and `observations` of their pooled correlations.

    `observe` made those, and can make the like of any other correlations.
    """

    groups: Sequence[Units]
    observations: Observations
    observe: Observe


def pool_of(groups: Sequence[Units], observe: Observe) -> Pool:
    """Return the groups on scales that suit each other, with their pooled correlations.

    The columns' units may differ between the groups, so each group is scaled before its rows can
    trade places with another's. A chance error in a scale marks every row of its group, and a
    permutation test would take that for a difference. Two kinds are large enough to matter: those
    from a gross cell, and those that tilt a nearly collinear direction.
    """
    matrices = np.array([group.matrix for group in groups])
    robust = matrices
    if all(group.rows is not None for group in groups):
        # One limit serves all groups. It grows with the rows, so large samples keep every cell.
        limit = min(group.nobs for group in groups) ** 0.25
        robust = np.array([_robust_covariance(group, limit) for group in groups])
    shares = _shares(groups)
    scales = _aligned(robust, shares)
    scales /= np.sqrt(np.diag(_mean(matrices, scales, shares)))
    matrix = _mean(matrices, scales, shares)
    return Pool(
        [group.rescaled(own) for group, own in zip(groups, scales, strict=True)],
        observe(matrix, sum(group.nobs for group in groups)),
        observe,
    )


def _shares(groups: Sequence[Units]) -> FloatArray:
    """Return each group's share of all rows."""
    counts = np.array([group.nobs for group in groups])
    return counts / counts.sum()


def pooled_edges(pool: Pool, terms: Sequence[FloatArray], priors: Priors) -> Verdict:
    """Apply the logarithm's rule for edges to the groups, each weighted by its precision.

    That mean is uncorrelated with the differences between independent groups. If the groups counted
    by their rows, the chance extremes of a noisier one would choose edges, and it would look the
    stronger. `terms` are those of the pool's logarithm, at all pairs in row order.
    """
    groups = pool.groups
    covariance = covariance_between(groups, terms)
    precisions = 1 / np.diag(covariance.mean(axis=0))
    shares = precisions / precisions.sum()
    matrix = np.tensordot(shares, [group.matrix for group in groups], 1)
    data = pool.observe(correlations_of(matrix), pool.observations.nobs)
    variances = covariance @ shares @ shares
    variances /= 1 - leverage(data.size, data.nobs)
    owners = len(np.unique(np.concatenate([group.owners for group in groups])))
    log = _PooledLogarithm(data, variances, owners - 1)
    return judge_logarithm(log, owners - 1, priors, controls=False)


class _PooledLogarithm(LogCorrelations):
    """The logarithm of pooled correlations, whose entries have known `variances`, in row order."""

    def __init__(self, pool: Observations, variances: FloatArray, dof: float) -> None:
        noise = _InflatedNoise(pool.operator)
        super().__init__(pool.spectrum(), noise, pool.nobs, ridge_of(pool.size, pool.nobs))
        pairs = np.column_stack(np.triu_indices(pool.size, 1))
        # The entry of two independent columns moves as their correlation does, so one factor on the
        # Gaussian variance serves both.
        inflation = np.maximum(variances / self.gaussian_variances(pairs), 1)
        noise.inflation, noise.dof = to_matrix(pairs, inflation, pool.size), dof
        self._inflation = noise.inflation

    def variances(self, pairs: IntArray) -> FloatArray:
        return self.gaussian_variances(pairs) * entries(self._inflation, pairs)


class _InflatedNoise(GaussianNoise):
    """Gaussian noise, with an N × N matrix of factors on the variances of single correlations."""

    inflation: FloatArray

    def pair_inflation(self, pairs: IntArray) -> FloatArray:
        return entries(self.inflation, pairs)


def _robust_covariance(group: Units, limit: float) -> FloatArray:
    """Return the covariance with each row shrunk until no cell is over `limit` deviations out.

    Standard deviations are judged from the mean absolute ones, which a gross cell hardly moves.
    Whole rows are shrunk, so that collinear columns stay collinear.
    """
    assert group.rows is not None
    assert group.shares is not None
    weights, sizes = group.shares.sum(axis=0) / group.masses.sum(), np.abs(group.rows)
    deviations = np.sqrt(np.pi / 2) * (weights @ sizes)
    excess = np.maximum((sizes / deviations).max(axis=1) / limit, 1)
    return (group.rows.T * (weights / excess**2)) @ group.rows


def _aligned(matrices: FloatArray, shares: FloatArray) -> FloatArray:
    """Return scales (k, N) under which the groups' covariances (k, N, N) are nearly the same.

    Each group is standardised. The scales then move to raise the Gaussian likelihood of one common
    covariance, less a quadratic penalty on the move, by Newton's method for each group in turn.
    """
    spread = np.sqrt(np.diagonal(matrices, 0, 1, 2))
    correlations = matrices / spread[:, :, None] / spread[:, None, :]
    scales, unit = np.ones_like(spread), np.eye(matrices.shape[1])
    for _ in range(_ALIGNING_STEPS):
        precision = np.linalg.inv(_mean(correlations, scales, shares) + _LEAST_EIGENVALUE * unit)
        for own, matrix in zip(scales, correlations, strict=True):
            curvature = precision * matrix
            slope = curvature @ own - 1 / own + _STIFFNESS * (own - 1)
            own -= np.linalg.solve(curvature + unit * (_STIFFNESS + own**-2), slope)
    return scales / spread


def _mean(matrices: FloatArray, scales: FloatArray, shares: FloatArray) -> FloatArray:
    """Return the weighted mean of the covariances (k, N, N), with their columns scaled (k, N)."""
    return np.einsum("g,gi,gij,gj->ij", shares, scales, matrices, scales)
