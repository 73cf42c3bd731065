"""The absent pairs that are worth a place in the quadratic model."""

from dataclasses import dataclass
from typing import Generic

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph._utils.progress import advance
from eigengraph.estimation.selection.criterion import Criterion
from eigengraph.estimation.selection.quadratic import QuadraticModel
from eigengraph.estimation.selection.working_fit import AnyFit
from eigengraph.estimation.settings import Settings
from eigengraph.graphs.priors import Priors
from eigengraph.graphs.supports import entries, pairs_of, to_matrix

#: A rough score statistic of this share of the penalty may pass it once it is computed exactly.
_PROMISING = 0.6
#: The typical standard error is the median over the pairs of at most so many nodes.
_SAMPLED_NODES = 200


@dataclass(frozen=True)
class Screen(Generic[AnyFit]):
    """The quadratic model on a fit's most promising absent pairs, and rough tests of the rest.

    Attributes
    ----------
    rest
        N × N: the allowed pairs that are in neither the fit nor the quadratic model.
    scores, typical_error
        The N × N rough z-scores, and the median of their standard errors.
    """

    quadratic: QuadraticModel[AnyFit]
    rest: BoolArray
    scores: FloatArray
    typical_error: float


def screen(fit: AnyFit, priors: Priors, criterion: Criterion, settings: Settings) -> Screen[AnyFit]:
    """Return the screen of this fit. The search and the averaging after it share the last one."""
    if fit.screen is not None:
        return fit.screen
    advance("scoring the absent pairs")
    size, linear = fit.observations.size, fit.linearise(fit.pairs)
    rest = priors.allowed & ~to_matrix(fit.pairs, True, size)
    absent = pairs_of(rest)
    scores, errors = linear.rough_tests()
    strength = signed_strength(entries(scores, absent), fit.weights, priors)
    most = len(absent)
    if not linear.dense:
        promising = int(np.sum(strength**2 > _PROMISING * criterion.edge * criterion.dispersion))
        most = min(promising + settings.joint_pairs, max(2 * size, settings.joint_pairs))
    if len(absent) > most:
        absent = absent[np.sort(np.argpartition(-strength, most)[:most])]
    rest &= ~to_matrix(absent, True, size)
    stride = size // _SAMPLED_NODES + 1
    typical_error = float(np.median(errors[::stride, ::stride]))
    fit.inverse_information = None  # its memory is needed, and the new one replaces it
    quadratic = QuadraticModel(fit, absent)
    if not len(fit.active_bounds()):
        fit.inverse_information = quadratic.solve
    fit.screen = Screen(quadratic, rest, scores.astype(np.float32), typical_error)
    return fit.screen


def signed_strength(scores: FloatArray, weights: FloatArray, priors: Priors) -> FloatArray:
    """Return how promising each z-score is, given the `weights` of the present edges.

    That is its size, less up to one unit if its sign opposes the sign that most edges have.
    """
    if priors.nonnegative:
        return scores.clip(0)
    usual_sign = np.sign(weights).sum() / (len(weights) + 2)
    return np.abs(scores + usual_sign / 2) - abs(usual_sign) / 2
