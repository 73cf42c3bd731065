"""The paper's estimator, which weights all entries of the commutator alike."""

from dataclasses import dataclass

import numpy as np

from eigengraph._utils.arrays import FloatArray
from eigengraph.estimation.commutator.least_squares import LeastSquares
from eigengraph.estimation.commutator.requirements import check_observations, unequal_units
from eigengraph.estimation.commutator.steps import DiagonalLeftOut, MinimisedCommutator
from eigengraph.estimation.fit import Estimator, Fit
from eigengraph.graphs.normalization import LinearNormalization
from eigengraph.graphs.priors import Priors
from eigengraph.graphs.supports import pairs_of
from eigengraph.observations.base import Observations


@dataclass(frozen=True)
class Uniform(Estimator):
    """Least squares on the commutator.

    It selects nothing itself: the paper's procedures hand it their supports. Without a support it
    fits every allowed pair.
    """

    normalization: LinearNormalization

    def check(self, observations: Observations) -> None:
        check_observations(observations)

    def estimate(
        self, observations: Observations, priors: Priors, held_out: Observations | None = None
    ) -> Fit:
        observations = held_out or observations
        pairs = pairs_of(priors.allowed) if priors.support is None else priors.support
        weights: FloatArray = np.zeros(0)
        covariance: FloatArray = np.zeros((0, 0))
        problem = None
        if len(pairs):
            solution = LeastSquares(observations, pairs, self.normalization.coefficients(pairs))
            weights, covariance = solution.weights, solution.covariance()
            problem = solution.problem()
        account = (MinimisedCommutator(), *unequal_units(observations))
        if observations.diagonal_caution and not priors.allowed.diagonal().any():
            account += (DiagonalLeftOut(observations.diagonal_caution),)
        return Fit(
            estimator="commutator",
            normalization=self.normalization.name,
            pairs=pairs,
            weights=weights,
            covariance=covariance,
            reported=np.ones(len(pairs), dtype=bool),
            operator=observations.operator,
            problem=problem,
            account=account,
        )
