"""Expectation propagation for correlated estimates of weights under a spike-and-slab prior.

Each weight's prior is replaced by a normal factor, its site. The other sites and the likelihood
give a weight its cavity: one normal estimate that allows for the doubt about all other pairs. The
site is then chosen to match the mean and variance that the true prior gives with that estimate
(Minka 2001). Nothing is drawn at random.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from eigengraph._utils.arrays import BoolArray, FloatArray
from eigengraph.estimation.averaging.mixture import Mixture
from eigengraph.estimation.settings import Settings

#: The least precision of a site, over that of the weight's first estimate. It keeps the joint law
#: proper where the posterior is wider than the cavity.
_WEAKEST_SITE = 1e-2
#: Its greatest precision, over that of the likelihood. The weight is then as good as fixed.
_STRONGEST_SITE = 1e4
#: All sites move at once, so after the first sweep they take this share of their step.
_DAMPING = 0.6
#: The steps of EM that update the prior in each sweep.
_LEARNING_STEPS = 3


@dataclass(frozen=True)
class Estimates:
    """Independent normal estimates of weights, each standing for `counts` pairs."""

    values: FloatArray
    variances: FloatArray
    present: BoolArray
    counts: FloatArray


def propagate(
    precision: FloatArray,
    linear: FloatArray,
    start: Estimates,
    others: Estimates,
    nonnegative: bool,
    settings: Settings,
) -> Mixture:
    """Return the posterior of each weight: the correlated ones, then the `others`.

    The log-likelihood of the m correlated weights w is linear · w − wᵀ precision w / 2. `start` has
    their estimates under the present support.
    """
    count, present = len(linear), start.present
    weakest, strongest = _WEAKEST_SITE / start.variances, _STRONGEST_SITE * np.diag(precision)
    site_precision = np.where(present, weakest, strongest)
    site_linear = np.where(present, weakest * start.values, 0)

    def all_estimates() -> tuple[FloatArray, FloatArray]:
        means, variances = _cavities(precision, linear, site_precision, site_linear)
        return np.r_[means, others.values], np.r_[variances, others.variances]

    estimates, variances = all_estimates()
    counts = np.r_[start.counts, others.counts]
    edges = np.r_[present, others.present]
    mixture = Mixture(estimates, variances, edges, counts, nonnegative, settings)
    for sweep in range(settings.propagation_sweeps):
        before = mixture.probabilities
        mixture.learn(_LEARNING_STEPS)
        if np.abs(mixture.probabilities - before).max() < settings.propagation_tolerance:
            break
        mean, variance = (moment[:count] for moment in mixture.moments())
        cavity_mean, cavity_precision = estimates[:count], 1 / variances[:count]
        matched = np.clip(1 / (variance + 1e-300) - cavity_precision, weakest, strongest)
        # The sites are damped on the scale of variances, on which they vary between 0 and 1.
        damping = _DAMPING if sweep else 1.0
        old_share = cavity_precision / (cavity_precision + site_precision)
        new_share = cavity_precision / (cavity_precision + matched)
        old_mean = (cavity_mean * cavity_precision + site_linear) * old_share / cavity_precision
        joint_precision = cavity_precision / (old_share + damping * (new_share - old_share))
        site_precision = joint_precision - cavity_precision
        site_linear = (old_mean + damping * (mean - old_mean)) * joint_precision
        site_linear -= cavity_mean * cavity_precision
        estimates, variances = all_estimates()
        mixture.observe(estimates, variances)
    return mixture


def _cavities(
    precision: FloatArray, linear: FloatArray, site_precision: FloatArray, site_linear: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the mean and variance of each weight under the likelihood and all other sites."""
    if not len(linear):
        return linear, linear
    factor, failed = lapack.dpotrf(precision + np.diag(site_precision), lower=True)
    if failed:
        raise np.linalg.LinAlgError("The information of the candidate pairs is indefinite.")
    root = lapack.dtrtri(factor, lower=True)[0]
    variance = np.einsum("ki,ki->i", root, root)
    mean = root.T @ (root @ (linear + site_linear))
    cavity_precision = np.maximum(1 / variance - site_precision, 1e-10 * np.diag(precision))
    return (mean / variance - site_linear) / cavity_precision, 1 / cavity_precision
