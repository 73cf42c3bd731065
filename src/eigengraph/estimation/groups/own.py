"""A group's own weights, which owe nothing to the other groups' rows."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.pairs import triangle
from eigengraph.account.steps import Account
from eigengraph.estimation.fit import Controls, Fit, FittedLink
from eigengraph.estimation.groups.terms import covariance_within, jackknife_terms, variances_within
from eigengraph.estimation.groups.weights import Weights
from eigengraph.estimation.hypotheses import NO_MARKOV_TEST
from eigengraph.estimation.logarithm.estimator import NO_TEST_OF_FIT
from eigengraph.estimation.selection.inflation import dispersion
from eigengraph.graphs.supports import to_matrix
from eigengraph.observations.base import Observations
from eigengraph.observations.units import Units

_NO_TEST_OF_FIT = replace(
    NO_TEST_OF_FIT,
    reason="a comparison estimates every pair, and does not claim that the absent ones are zero",
)


@dataclass(frozen=True, eq=False)
class OwnWeights:
    """One group's `values` at the p compared `pairs`, with their jackknife `terms` (u, p).

    Attributes
    ----------
    diagonal
        The diagonal of W.
    effective_rows
        The number of Gaussian rows whose bias was subtracted; None if the rows are too few.
    settled
        Whether the loadings of any factors converged.
    """

    group: Units
    weights: Weights
    pairs: IntArray
    values: FloatArray
    diagonal: FloatArray
    terms: FloatArray
    effective_rows: float | None
    settled: bool

    @classmethod
    def of(
        cls,
        observations: Observations,
        group: Units,
        like: Weights,
        ridge: float,
        pairs: IntArray,
        rng: np.random.Generator,
    ) -> "OwnWeights":
        """Estimate the weights from this group alone, with the link and absent pairs of `like`."""
        weights, settled = like.at(group.matrix, ridge)
        values, size, effective_rows = weights.values, weights.size, None
        if group.nobs > size:  # the formula for the bias is an expansion in N/n
            inflation = max(dispersion(observations), observations.noise.design_effect)
            effective_rows = max(group.nobs / inflation, size)
            values = values - weights.gaussian_bias(effective_rows)
        places, (rows, columns) = places_of(pairs, size), triangle(size)
        terms = jackknife_terms(group, weights, rng).take(places, axis=1)
        diagonal = values[rows == columns]
        return cls(group, weights, pairs, values[places], diagonal, terms, effective_rows, settled)

    def fit(self, observations: Observations, shown: BoolArray, account: Account) -> Fit:
        """Return the group's fit, with the `shown` pairs as its graph."""
        weights, size = self.weights, self.weights.size
        variances = variances_within(self.group, self.terms)
        spread = np.sqrt(np.diag(observations.operator))
        scales = spread * np.sqrt(np.diag(weights.residual) / (1 + weights.ridge))
        return Fit(
            estimator="logarithm" if weights.power is None else "likelihood",
            normalization="f(0) = f'(0) = 1",
            pairs=self.pairs[shown],
            weights=self.values[shown],
            covariance=covariance_within(self.group, self.terms[:, shown]),
            reported=np.ones(shown.sum(), dtype=bool),
            controls=Controls(self.pairs[~shown], self.values[~shown], variances[~shown]),
            diagonal=self.diagonal,
            operator=weights.residual * np.outer(weights.scales, weights.scales),
            converged=self.settled,
            goodness_of_fit=_NO_TEST_OF_FIT,
            link=FittedLink(weights.power or 0.0, 0.0, np.zeros(0), 1.0, scales, NO_MARKOV_TEST),
            loadings=weights.loadings * spread[:, None] if weights.loadings.size else None,
            dof=self.group.dof,
            absent=partial(_scores, self.pairs, self.values, variances, size),
            account=account,
        )


def places_of(pairs: IntArray, size: int) -> IntArray:
    """Return where these pairs stand among the entries `triangle(N)`."""
    rows, columns = triangle(size)
    return np.searchsorted(rows * size + columns, pairs @ (size, 1))


def _scores(pairs: IntArray, values: FloatArray, variances: FloatArray, size: int) -> FloatArray:
    """Return the N × N z-scores of the compared pairs, and NaN elsewhere."""
    scores = to_matrix(pairs, values / np.sqrt(variances.clip(np.finfo(float).tiny)), size)
    return np.where(to_matrix(pairs, True, size), scores, np.nan)
