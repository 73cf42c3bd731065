"""Estimates and tests from a fitted likelihood."""

from functools import partial

import numpy as np

from eigengraph._utils.arrays import BoolArray
from eigengraph.account.steps import Account
from eigengraph.estimation import problems
from eigengraph.estimation.averaging.selection import Selection
from eigengraph.estimation.fit import Fit, FittedLink
from eigengraph.estimation.hypotheses import MARKOV_FIELD, HypothesisTest
from eigengraph.estimation.inference.absent import absent_scores
from eigengraph.estimation.inference.rescaling import normalised
from eigengraph.estimation.inference.sandwich import MODEL_FITS, Sandwich
from eigengraph.estimation.inference.weights import selection_variances
from eigengraph.estimation.likelihood import steps
from eigengraph.estimation.likelihood.gaussian import GaussianFit
from eigengraph.estimation.links import MARKOV, Family
from eigengraph.estimation.selection.scoring import final_fit, optimise
from eigengraph.estimation.selection.small_samples import reference_dof
from eigengraph.estimation.selection.steps import account_of_iterations
from eigengraph.estimation.settings import DENSE_NODES, Settings
from eigengraph.graphs.normalization import Normalization
from eigengraph.graphs.supports import entries

#: On a large graph, a Wald statistic beyond this stands in for the likelihood ratio and its refit.
_BEYOND_DOUBT = 400.0
#: The information has about the condition number 1/margin². Within the first margin, rounding
#: reaches the leading digits of standard errors. Within the second, it explains a singular one.
_AT_POLE, _NEAR_POLE = 1e-6, 1e-4
#: The fit of the Markov field stops at this gain, or at this share of the Wald statistic, since a
#: large statistic needs no decimals; and after so many iterations.
_NULL_GAIN, _NULL_SHARE, _NULL_ITERATIONS = 1e-4, 1e-3, 100
_NO_TEST_AT_POLE = HypothesisTest(MODEL_FITS, reason="the fitted covariance is nearly singular")


def report(
    fit: GaussianFit,
    selection: Selection[GaussianFit],
    family: Family,
    allowed: BoolArray,
    normalization: Normalization,
    settings: Settings,
    allow_for_selection: bool,
) -> Fit:
    """Return the final fit of the selected model, with its standard errors and tests."""
    fit = final_fit(fit, settings)
    reported = entries(selection.reported, fit.pairs)
    sandwich = Sandwich(fit)
    at_pole = fit.margin < (_NEAR_POLE if sandwich.singular else _AT_POLE)
    covariance = np.nan * sandwich.of("edges") if at_pole else sandwich.of("edges")
    if allow_for_selection:
        covariance[np.diag_indices(len(covariance))] += selection_variances(
            fit, covariance, selection
        )
    scaled = normalised(fit.pairs, fit.weights, covariance, reported, normalization)
    problem = problems.first_of(
        (at_pole, problems.DOMINANT_FACTOR),
        (sandwich.singular, problems.NOT_UNIQUE),
        (not fit.converged, problems.NOT_CONVERGED),
        (scaled.unstable, problems.ZERO_SUM),
        (scaled.fixed, problems.SINGLE_EDGE),
    )
    scales = fit.blocks.scales.values
    operator = fit.observations.operator / np.outer(scales, scales)
    if fit.n_profiled:  # along the hidden directions, the graph's part of K̂ is as fitted
        root = fit.vectors * np.exp(fit.logs / 2)
        operator = root @ (fit.residual + np.eye(len(root))) @ root.T
    doubt = _link_doubt(fit, sandwich, selection) if allow_for_selection else 1.0
    link = FittedLink(
        power=fit.link.power,
        power_se=_power_error(fit, sandwich, problem) * doubt**0.5,
        terms=fit.link.terms,
        unit=scaled.unit,
        scales=scales,
        markov_test=_markov_test(fit, sandwich, problem, doubt, settings),
        bound=fit.link.bound if fit.link.free else np.inf,
    )
    return Fit(
        estimator="likelihood",
        normalization=scaled.name,
        pairs=fit.pairs,
        weights=scaled.weights,
        covariance=scaled.covariance,
        reported=reported,
        operator=operator,
        problem=problem,
        converged=fit.converged,
        goodness_of_fit=_NO_TEST_AT_POLE if at_pole else sandwich.goodness_of_fit(),
        link=link,
        loadings=fit.loadings,
        dof=reference_dof(fit),
        probabilities=selection.probabilities,
        account=(
            *selection.account,
            *_account_of_blocks(fit, family),
            *account_of_iterations(settings),
            *scaled.account,
        ),
        absent=partial(absent_scores, fit, allowed, np.sign(scaled.unit)),
    )


def _account_of_blocks(fit: GaussianFit, family: Family) -> Account:
    """Return the steps that say which link, scales and factors the final fit has."""
    link, blocks = fit.link, fit.blocks
    fitted = steps.MaximisedLikelihood(
        power=float(link.power),
        bound=link.bound if link.free else None,
        terms=len(link.terms),
        allows_terms=family.terms > 0,
        common_scale=blocks.scales.common,
        factors=blocks.factors.count,
    )
    if not len(fit.pairs):
        return (fitted,)
    if fit.power_is_unidentified:
        return fitted, steps.PowerUnidentified()
    if link.at_bound:
        return fitted, steps.PowerAtBound(link.power)
    return (fitted,)


def _link_doubt(fit: GaussianFit, sandwich: Sandwich, selection: Selection[GaussianFit]) -> float:
    """Return the factor by which the choice of weak edges raises the variance of the link.

    Missing them drives the power down, and choosing them by their size drives it up. So the shift
    between the two fits counts as an error of its own.
    """
    variance = sandwich.of("link")[0, 0] if fit.link.free else 0.0
    return float(1 + selection.power_shift**2 / variance) if variance > 0 else 1.0


def _power_error(fit: GaussianFit, sandwich: Sandwich, problem: str | None) -> float:
    """Return the power's standard error: 0 if it was fixed, and NaN if it has no valid one."""
    if not fit.link.free:
        return 0.0
    if problem or fit.power_is_unidentified:
        return np.nan
    return float(np.sqrt(sandwich.of("link")[0, 0]))


def _markov_test(
    fit: GaussianFit, sandwich: Sandwich, problem: str | None, doubt: float, settings: Settings
) -> HypothesisTest:
    """Return the likelihood ratio against a = −1 with no further terms, scaled to the noise.

    If the bound holds the power at −1, that ratio is 0 whatever the data. The score statistic then
    takes its place, which measures how far the power would go without the bound.
    """
    reason = problems.first_of(
        (problem is not None, "the fit is unsound"),
        (not fit.link.free, "the link was fixed"),
        (fit.power_is_unidentified, "every link fits this support alike"),
        (
            bool((fit.pairs[:, 0] == fit.pairs[:, 1]).any()),
            "self-loops and scales cannot be told apart in a Markov field",
        ),
    )
    if reason is not None:
        return HypothesisTest(MARKOV_FIELD, reason=reason)
    nominal, robust = sandwich.nominal_of_link, sandwich.of("link")
    wald = (fit.link.power + 1) ** 2 / nominal[0, 0]
    dof = len(fit.link)
    inflation = np.trace(np.linalg.lstsq(nominal, robust, rcond=None)[0]) / dof * doubt
    if dof == 1 and fit.link.at_bound and fit.link.power == -1:
        return HypothesisTest(MARKOV_FIELD, float(max(sandwich.gain, 0) / inflation), dof)
    if dof == 1 and fit.observations.size > DENSE_NODES and wald > _BEYOND_DOUBT * inflation:
        return HypothesisTest(MARKOV_FIELD, float(wald / inflation), dof)
    start = fit.with_blocks(link=MARKOV)
    null = optimise(start, settings, max(_NULL_GAIN, _NULL_SHARE * wald), _NULL_ITERATIONS)
    if not null.converged:
        return HypothesisTest(MARKOV_FIELD, reason="the fit of the Markov field did not converge")
    statistic = max(null.discrepancy - fit.discrepancy, 0) / inflation
    return HypothesisTest(MARKOV_FIELD, float(statistic), dof)
