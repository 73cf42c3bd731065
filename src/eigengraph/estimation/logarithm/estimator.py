"""The logarithm: W is log R off the diagonal, for the correlations R, so there is no search.

That inverts the link f = exp. `edges.py` decides which pairs are reported, and this module gives
them their standard errors.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.factored import Covariances, FactoredCovariance
from eigengraph._utils.pairs import pair_codes
from eigengraph.account.steps import Account
from eigengraph.estimation import problems
from eigengraph.estimation.fit import Controls, Estimator, Fit, FittedLink
from eigengraph.estimation.hypotheses import NO_MARKOV_TEST, HypothesisTest
from eigengraph.estimation.inference.rescaling import normalised
from eigengraph.estimation.logarithm import steps
from eigengraph.estimation.logarithm.edges import Verdict, judge, selection_bias
from eigengraph.estimation.logarithm.matrix import LogCorrelations
from eigengraph.estimation.settings import DECOMPOSED_NODES, MOST_EDGES
from eigengraph.graphs.normalization import Normalization
from eigengraph.graphs.priors import Priors
from eigengraph.observations.base import Observations

NO_TEST_OF_FIT = HypothesisTest(
    "K is a function of a matrix on this support",
    reason="the logarithm estimates every pair, and does not claim that the absent ones are zero",
)

#: A bias of this many standard errors lowers the coverage of a 95% interval to 90%.
_HARMFUL_SHIFT = 2 / 3
#: Noise spreads the eigenvalues of R apart, which makes all weights too large by about this share,
#: times N/n for n independent rows.
_SPREADING = 1 / 6


@dataclass(frozen=True)
class Logarithm(Estimator):
    """The entries of log(R + δI) at the direct pairs where they are strong and significant."""

    normalization: Normalization = None

    def check(self, observations: Observations) -> None:
        if not observations.is_covariance:
            raise InputError(
                f"The logarithm is that of a covariance, not of this {observations.process}. "
                "Use method='auto'."
            )

    def graph(self, observations: Observations, priors: Priors) -> tuple[IntArray, FloatArray]:
        """Return the edges (m, 2) and their entries of the logarithm, without any inference."""
        verdict = judge(observations, priors, controls=False)
        return verdict.edges, verdict.log.entries(verdict.edges)

    def estimate(
        self, observations: Observations, priors: Priors, held_out: Observations | None = None
    ) -> Fit:
        verdict = judge(observations, priors, controls=held_out is None)
        edges, account = verdict.edges, verdict.account
        excess = np.full(len(edges), np.inf)
        if held_out is None:
            tests = verdict
            if priors.support is None:
                excess = verdict.excess_of(edges)
        else:
            tests = judge(held_out, replace(priors, support=edges))

        log, size = tests.log, observations.size
        weights, everything = log.entries(edges), np.ones(len(edges), dtype=bool)
        covariance = _covariance(log, edges, weights, excess)
        scaled = normalised(edges, weights, covariance, everything, self.normalization)
        account += (steps.WeightsAreLogarithms(log.ridge), *scaled.account)
        account += _ridge_warning(log, edges, covariance.diagonal())
        unit = scaled.unit
        return Fit(
            estimator="logarithm",
            normalization=scaled.name,
            pairs=edges,
            weights=scaled.weights,
            covariance=scaled.covariance,
            reported=everything,
            controls=_controls(tests, edges, unit),
            diagonal=log.entries(np.column_stack(np.diag_indices(size))) / unit,
            operator=log.ridged() if size <= DECOMPOSED_NODES else None,
            problem=problems.first_of(
                (scaled.unstable, problems.ZERO_SUM), (scaled.fixed, problems.SINGLE_EDGE)
            ),
            goodness_of_fit=NO_TEST_OF_FIT,
            link=FittedLink(0.0, 0.0, np.zeros(0), unit, log.spectrum.spread, NO_MARKOV_TEST),
            dof=tests.dof,
            probabilities=verdict.probabilities() if priors.support is None else None,
            approximate=True,
            absent=partial(tests.scores, np.sign(unit)),
            account=account,
        )


def _controls(tests: Verdict, edges: IntArray, unit: float) -> Controls:
    """Return the significant pairs that are no edges, with their weights divided by `unit`."""
    size = tests.log.size
    held = tests.significant & ~np.isin(pair_codes(tests.pairs, size), pair_codes(edges, size))
    return Controls(tests.pairs[held], tests.weights[held] / unit, tests.variances[held] / unit**2)


def _covariance(
    log: LogCorrelations, edges: IntArray, weights: FloatArray, excess: FloatArray
) -> Covariances:
    """Return the mean products of the errors, for edges that passed their thresholds by `excess`.

    They include two biases: that of the selection, and that of `_SPREADING`.
    """
    if log.noise.unscaled_rows is None and len(edges) > MOST_EDGES:
        raise SizeLimitError(
            f"Under this noise the logarithm takes up to {MOST_EDGES} edges, not "
            f"{len(edges)}. Give the rows themselves, or raise min_relevance."
        )
    sandwich = log.covariance(edges)
    variances = np.maximum(sandwich.diagonal(), log.gaussian_variances(edges))
    bias = np.sign(weights) * np.sqrt(variances) * selection_bias(excess)
    effective_rows = log.nobs / log.noise.design_effect
    bias += weights * _SPREADING * min(log.size / effective_rows, 1)
    extra = variances - sandwich.diagonal()
    if isinstance(sandwich, FactoredCovariance):
        return FactoredCovariance(sandwich.root, extra).plus(bias, bias)
    return sandwich + np.diag(extra) + np.outer(bias, bias)


def _ridge_warning(log: LogCorrelations, edges: IntArray, variances: FloatArray) -> Account:
    """Return a warning if the ridge moves the weights so far that their intervals are misled."""
    if not len(edges):
        return ()
    shifts = log.ridge * log.inverse_entries(edges) / np.sqrt(variances)
    typical = float(np.sqrt(np.mean(shifts**2)))
    return (steps.RidgeMatters(log.ridge, typical),) if typical > _HARMFUL_SHIFT else ()
