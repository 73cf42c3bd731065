"""The trace that a row's depth, its total count, leaves in the log-ratios of small counts.

Log-ratios remove a factor that multiplies a whole row only if every logarithm follows it fully. A
large count does, but a zero stays zero. So in a deep row all rare parts have low log-ratios
together, which joins them by false edges.

Let X be Poisson with the mean λ, and f(X) the logarithm that is used for it, such as log(1 + X).
Since λ E g(X + 1) = E X g(X) for any g,

    d E f(X) / d log λ = E X (f(X) − f(X − 1)).

So each cell's *response* X (f(X) − f(X − 1)) is an unbiased estimate of how fast its logarithm
follows the depth: 0 for a zero, and near 1 for a large count. That holds for any mixture of
Poisson laws, and so for overdispersed counts. A row's *level* is its mean logarithm. A part's
response over the mean response of its row is the slope of its logarithm in the level. These slopes
are smoothed by a polynomial in the level, whose integral is subtracted from the part's logarithm.

A level is itself an estimate, and its error enters each part times that part's slope. So what is
left is divided by the part's mean slope. The error is then the same in all parts, as the model of a
composition assumes. For large counts every slope is 1, and nothing changes.

A regression on the row's total would do less. The total mostly follows the few largest parts, so it
measures the rare parts' depth with an error that still joins them, even after rarefying.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from eigengraph._utils.arrays import FloatArray
from eigengraph.account.steps import Step
from eigengraph.tables.regression import least_squares

#: A rare part's slope rises with the level and then flattens at 1, which a parabola can follow.
_DEGREE = 2
#: No part is divided by less, or the few rows that have a very rare part would become outliers.
_LEAST_SLOPE = 0.2
#: The exponential of a count's logarithm is within this of a whole number, up to counts of 10⁹.
_WHOLE = 1e-5


@dataclass(frozen=True)
class AdjustedForDepth(Step):
    """The log-ratios of counts lost the trace of the rows' totals, which have this range."""

    smallest: float
    largest: float

    def phrase(self) -> str:
        return "adjusted the log-ratios for the depth, each row's total count"

    def describe(self) -> str:
        return (
            "The log-ratio of a small count depends on its row's depth, or total count, which "
            f"ranged from {self.smallest:.0f} to {self.largest:.0f}. Under Poisson sampling, the "
            "logarithm f(x) of a count x follows the log depth with the slope x (f(x) - f(x - 1)). "
            "For each part we regressed that slope, relative to its row's mean slope, on the row's "
            "mean logarithm and its square. We subtracted the integral of that curve from the "
            f"part's logarithm, and divided by its mean slope, but by at least {_LEAST_SLOPE}."
        )


@dataclass(frozen=True, eq=False)
class Counts:
    """The n × N counts behind some logarithms, and each cell's response to the depth."""

    values: FloatArray
    responses: FloatArray


class DepthCurves(NamedTuple):
    """How the logarithms of N parts follow the level of their row."""

    #: The mean logarithm of each part, from which levels are measured.
    centres: FloatArray
    #: (degree + 2) × N: what each part gains beyond the level, as a polynomial, lowest term first.
    coefficients: FloatArray
    #: The mean slope of each part.
    slopes: FloatArray
    #: The range of the fitted rows' levels. The polynomials are not trusted beyond it.
    lowest: float
    highest: float

    def adjusted(self, logs: FloatArray) -> FloatArray:
        """Return n × N logarithms as they would be at the mean level, up to a constant in a row."""
        levels = _row_means(logs - self.centres)
        gains = polynomial.polyval(np.clip(levels, self.lowest, self.highest), self.coefficients).T
        left = logs - self.centres - levels[:, None] - gains
        return np.asarray(self.centres + left / self.slopes)


def counts_behind(logs: FloatArray, plus_one: bool) -> Counts | None:
    """Return the counts of which these are the logarithms, or None if they are no counts.

    The counts may all have had a constant added, which is known to be 1 if `plus_one`. Or their
    zeros may have been replaced by a fraction.
    """
    seen = logs[~np.isnan(logs)]
    if not len(seen) or not 0 < seen.max() < np.log(1 / np.finfo(float).eps):
        return None
    amounts = np.exp(logs)
    zero = 1.0 if plus_one else min(float(np.exp(seen.min())), 1.0)  # the stand-in for a count of 0
    is_zero = amounts < zero + _WHOLE
    for added in (zero, 0.0) if plus_one or is_zero.any() else (0.0,):
        counts = np.where(is_zero, 0, amounts - added)
        whole = np.round(counts)
        if np.nanmax(np.abs(counts - whole)) <= _WHOLE:
            one_fewer = np.where(whole > 1, whole - 1 + added, zero)
            return Counts(whole, whole * (logs - np.log(one_fewer)))
    return None


def depth_curves(logs: FloatArray, counts: Counts, weights: FloatArray) -> DepthCurves:
    """Fit each part's curve to the n × N logarithms, of rows that have these weights."""
    centres = least_squares(logs, np.ones((len(logs), 1)), weights).coefficients[0]
    levels, typical = _row_means(logs - centres), _row_means(counts.responses)
    # A row with few counts tells little of the slopes, and one with none tells nothing.
    telling = np.where(typical > 0, typical, np.nan)
    slopes = counts.responses / telling[:, None]
    fit = least_squares(
        slopes - 1, polynomial.polyvander(levels, _DEGREE), weights * np.nan_to_num(telling)
    )
    excess = np.nan_to_num(fit.coefficients)
    excess[0] -= fit.centre @ excess
    mean_slopes = np.maximum(1 + np.nan_to_num(fit.coefficients[0]), _LEAST_SLOPE)
    bounds = float(levels.min()), float(levels.max())
    return DepthCurves(centres, polynomial.polyint(excess), mean_slopes, *bounds)


def _row_means(values: FloatArray) -> FloatArray:
    """Return the mean of each row's observed values, or 0 if it has none."""
    return np.nansum(values, axis=1) / np.maximum(np.sum(~np.isnan(values), axis=1), 1)
