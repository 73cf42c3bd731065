"""The default for large chains and autoregressions: a polynomial f, with sandwich errors."""

from dataclasses import dataclass, field, replace

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph.estimation import problems
from eigengraph.estimation.commutator.report import report, with_advice
from eigengraph.estimation.commutator.requirements import MOST_NODES
from eigengraph.estimation.fit import Estimator, Fit
from eigengraph.estimation.hypotheses import HypothesisTest
from eigengraph.estimation.inference.sandwich import MODEL_FITS, Sandwich
from eigengraph.estimation.polynomial.choice import PolynomialChoice
from eigengraph.estimation.polynomial.least_squares import MOST_TERMS, PolynomialFit
from eigengraph.estimation.polynomial.steps import FittedPolynomial, PolynomialFitsPoorly
from eigengraph.estimation.selection.scoring import final_fit
from eigengraph.estimation.selection.steps import account_of_iterations
from eigengraph.estimation.settings import Settings
from eigengraph.graphs.normalization import Normalization
from eigengraph.graphs.priors import Priors
from eigengraph.graphs.supports import pairs_of
from eigengraph.observations.base import Observations

#: A sum of squares this many times that of the noise is beyond the error of the working variances.
_GROSS_MISFIT = 2.0

_ROUGH = (
    f"No polynomial f of degree up to {MOST_TERMS} fits: f is not smooth, or K is no function of "
    "a matrix on this support."
)
_RIVAL = (
    "The fit on this support is nearly not unique: within the noise, a polynomial of W lies on it "
    "too. This happens if the support holds the paths of two or three steps, or with too few "
    "transitions for so many nodes."
)
_NO_TEST = HypothesisTest(
    MODEL_FITS,
    reason=f"this process has none above {MOST_NODES} nodes",
)


def needs_polynomial(observations: Observations) -> bool:
    """Return whether these are a chain or an autoregression that no commutator can take."""
    return observations.process in ("autoregression", "Markov chain") and (
        observations.size > MOST_NODES
    )


@dataclass(frozen=True)
class Polynomial(Estimator):
    """Least squares of K̂ on a polynomial of W, whose degree the data choose."""

    normalization: Normalization = None
    settings: Settings = field(default_factory=Settings)

    def check(self, observations: Observations) -> None:
        if not observations.operator.any():
            raise InputError("K is zero, so it says nothing of W.")

    def estimate(
        self, observations: Observations, priors: Priors, held_out: Observations | None = None
    ) -> Fit:
        given = len(pairs_of(priors.required))
        if given > PolynomialFit.most_pairs:
            raise SizeLimitError(
                f"Above {MOST_NODES} nodes, a chain or an autoregression is fitted on up to "
                f"{PolynomialFit.most_pairs} pairs, not {given}."
            )
        settings = self.settings
        choice = PolynomialChoice(observations, priors, settings)
        selection = choice.selection()
        fit = selection.fit
        if held_out is not None:
            choice, fit = PolynomialChoice(held_out, priors, settings), fit.refitted_to(held_out)
        if not np.isfinite(fit.discrepancy):
            raise InputError("No matrix on this support fits K, other than a multiple of I.")
        fit = choice.with_best_link(fit)
        if fit.weights[fit.pairs[:, 0] != fit.pairs[:, 1]].sum() < 0:
            fit = fit.moved(fit.pairs, -fit.weights)
        fit = final_fit(fit, settings)
        sandwich = Sandwich(fit)
        covariance = sandwich.of("edges")
        found = report(
            "polynomial",
            replace(selection, fit=fit),
            covariance,
            sandwich.singular,
            priors.allowed,
            self.normalization,
            same_sample=held_out is None,
            fitting=(FittedPolynomial(fit.degree), *account_of_iterations(settings)),
        )[0]
        problem = found.problem
        if problem is None and len(fit.pairs):
            problem = problems.first_of(
                (choice.is_flat(fit), problems.FLAT),
                (fit.degree == MOST_TERMS, _ROUGH),
                (fit.has_rival(covariance), _RIVAL),
            )
        misfit = choice.misfit_ratio(fit)
        if misfit > _GROSS_MISFIT:
            found = replace(found, account=(*found.account, PolynomialFitsPoorly(misfit)))
        found = replace(
            found, problem=problem, goodness_of_fit=_NO_TEST, absent=_refuse_absent_scores
        )
        return with_advice(found, observations, rejected=misfit > _GROSS_MISFIT)


def _refuse_absent_scores() -> FloatArray:
    raise SizeLimitError(
        f"For a chain or an autoregression, tests of all pairs take up to {MOST_NODES} nodes. Add "
        "the pairs of interest to the support and fit it."
    )
