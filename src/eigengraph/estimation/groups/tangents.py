"""The weights of several groups, from tangents that are laid near their pooled correlations.

A group's own weights are biased by the curvature of W, the more so the fewer its rows, so groups of
unequal size would seem to differ. On the tangent at the pooled correlations there is no such bias,
but a large true difference is distorted. So each group goes a share λ of the way from the pool to
its own correlations, and the change of W is divided by λ: the tangent for λ = 0, and the group's
own weights for λ = 1.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray, correlations_of
from eigengraph._utils.pairs import triangle
from eigengraph.estimation.groups.powers import Weights
from eigengraph.estimation.groups.units import Units

#: Over a smaller share of the way the curvature does not show, and rounding would.
_LEAST_REACH = 0.02
#: The mean leverage N/n of the rows counts up to this, as it does in the fits of one group.
_MOST_LEVERAGE = 0.75
#: The penalty on a change of scale. Only an eigenvalue well below its inverse outweighs it.
_STIFFNESS = 10.0
#: The scales are aligned in so many steps, with this ridge against exact collinearity.
_ALIGNING_STEPS, _LEAST_EIGENVALUE = 8, 1e-7


def leverage(size: int, nobs: int) -> float:
    """Return the share of a weight's variance that the rows do not show at their own estimate."""
    return min(size / nobs, _MOST_LEVERAGE)


def aligned(groups: Sequence[Units]) -> tuple[list[Units], FloatArray]:
    """Return the groups on scales that suit each other, and their pooled correlations.

    Where columns are nearly collinear, the chance errors of each group's standard deviations tilt
    the thin directions of its rows, by more than their width. Every row would then betray its
    group. So the scales are moved a little, to raise the likelihood of one common covariance.
    """
    shares = np.array([group.nobs for group in groups]) / sum(group.nobs for group in groups)
    matrices = np.array([group.matrix for group in groups])
    scales, unit = np.ones(matrices.shape[:2]), np.eye(matrices.shape[1])

    def pooled() -> FloatArray:
        return np.einsum("g,gi,gij,gj->ij", shares, scales, matrices, scales)

    for _ in range(_ALIGNING_STEPS):
        precision = np.linalg.inv(pooled() + _LEAST_EIGENVALUE * unit)
        for own, matrix in zip(scales, matrices, strict=True):
            curvature = precision * matrix
            slope = curvature @ own - 1 / own + _STIFFNESS * (own - 1)
            own -= np.linalg.solve(curvature + unit * (_STIFFNESS + own**-2), slope)
        scales /= np.sqrt(np.diag(pooled()))
    return [group.rescaled(own) for group, own in zip(groups, scales, strict=True)], pooled()


@dataclass(frozen=True, eq=False)
class Tangents:
    """Each group's `weights` at some pairs, their units' `terms`, and the `diagonals` of W."""

    groups: Sequence[Units]
    pooled: Weights
    weights: FloatArray
    diagonals: FloatArray
    terms: list[FloatArray]

    @classmethod
    def of(
        cls,
        groups: Sequence[Units],
        pooled: Weights,
        pairs: IntArray,
        reach: float,
        rng: np.random.Generator,
    ) -> "Tangents":
        """Go the share `reach` of the way, or less if W does not exist that far from the pool."""
        size, (rows, columns) = pooled.size, triangle(pooled.size)
        gaps = np.array([group.matrix - pooled.correlations for group in groups])
        points, reach = _points(pooled, gaps, reach)
        if reach:
            values = np.array([point.values - pooled.values for point in points]) / reach
        else:
            values = pooled.slopes(gaps[:, rows, columns])
        values += pooled.values
        places, terms = np.searchsorted(rows * size + columns, pairs @ (size, 1)), []
        for group, point, gap in zip(groups, points, gaps, strict=True):
            standardised = _allowing_for_loadings(group, pooled).rescaled(
                (1 + reach * np.diag(gap)) ** -0.5
            )
            terms.append(standardised.terms(point, rng).take(places, axis=1))
            # Rows draw a tangent that is laid near them towards themselves, and so look too quiet.
            terms[-1] /= np.sqrt(1 - reach**2 * leverage(size, group.nobs))
        return cls(groups, pooled, values[:, places], values[:, rows == columns], terms)

    def covariance(self, number: int, chosen: BoolArray) -> FloatArray:
        """Return the covariance of one group's weights at the chosen pairs."""
        terms = self.terms[number][:, chosen] / self.groups[number].masses.sum()
        terms = terms.astype(float, copy=False)
        return terms.T @ terms * (len(terms) / (len(terms) - 1))


def _allowing_for_loadings(group: Units, pooled: Weights) -> Units:
    """Count the square of the group's departure from the pooled loadings as a further error.

    The pool has it as a factor of its own, which disturbs the pooled graph by about that much.
    """
    if not pooled.loadings.size:
        return group
    departure = pooled.loadings_in(group.matrix) - pooled.loadings
    square = (departure @ departure.T)[triangle(pooled.size)][None]
    return replace(group, between=square if group.between is None else np.r_[group.between, square])


def _points(pooled: Weights, gaps: FloatArray, reach: float) -> tuple[list[Weights], float]:
    while reach >= _LEAST_REACH:
        with suppress(np.linalg.LinAlgError):
            matrices = (correlations_of(pooled.correlations + reach * gap) for gap in gaps)
            # What the pool leaves in the absent pairs may come from mixing the groups' loadings.
            return [pooled.moved_to(matrix, 1 - reach) for matrix in matrices], reach
        reach /= 2
    return [pooled] * len(gaps), 0.0
