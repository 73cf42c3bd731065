"""What every estimator takes and returns."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph.account.steps import Account
from eigengraph.estimation.hypotheses import HypothesisTest
from eigengraph.graphs.priors import Priors
from eigengraph.observations.base import Observations


@dataclass(frozen=True, eq=False)
class FittedLink:
    """The likelihood's f and D. The results' `link` is this, with labels on the scales."""

    power: float
    power_se: float
    terms: FloatArray
    unit: float
    scales: FloatArray
    markov_test: HypothesisTest
    #: The power was sought between minus and plus this.
    bound: float = math.inf


class Controls(NamedTuple):
    """Pairs that are estimated but not reported, with their weights and variances."""

    pairs: IntArray
    weights: FloatArray
    variances: FloatArray


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """An estimate of W with its inference, by position and without labels.

    Attributes
    ----------
    estimator, normalization
        The names of the estimator and of the rule that fixed the scale of W.
    pairs, weights, covariance
        The m entries of W that were fitted: positions (m, 2), estimates (m,) and their
        covariance (m, m), which is a `FactoredCovariance` for very many.
    reported
        Shape (m,): which of these entries make up the graph. The others are controls.
    controls, diagonal
        For the logarithm, whose entries are estimated one by one: its controls and its diagonal.
    operator
        The N × N matrix that the estimate of W should commute with; None for too many nodes.
    problem
        Why the asymptotic law cannot be trusted, or None.
    criteria
        The selection criterion of each estimator that was tried.
    dof
        The degrees of freedom of the t law that τ is referred to; infinite for the normal law.
    probabilities
        N × N: the probability of each edge, if the graph was selected by them. Sparse if huge.
    approximate
        Whether the graph has only the strong edges of a W that need not be sparse.
    loadings
        N × r: the loadings of any hidden factors.
    absent
        Computes the N × N score statistics of the absent pairs, which can cost more than the fit.
    account
        What the estimator chose or fell back on, in order.
    """

    estimator: str
    normalization: str
    pairs: IntArray
    weights: FloatArray
    covariance: Any
    reported: BoolArray
    operator: FloatArray | None
    controls: Controls | None = None
    diagonal: FloatArray | None = None
    problem: str | None = None
    converged: bool = True
    goodness_of_fit: HypothesisTest | None = None
    link: FittedLink | None = None
    criteria: Mapping[str, float] = field(default_factory=dict)
    dof: float = math.inf
    probabilities: Any = None
    approximate: bool = False
    loadings: FloatArray | None = None
    absent: Callable[[], FloatArray] | None = None
    account: Account = ()


class Estimator(ABC):
    """A way from observations and prior knowledge to a `Fit`."""

    @abstractmethod
    def check(self, observations: Observations) -> None:
        """Raise `InputError` if this estimator cannot take these observations."""

    @abstractmethod
    def estimate(
        self, observations: Observations, priors: Priors, held_out: Observations | None = None
    ) -> Fit:
        """Fit the support that `priors` give, or else select one and fit it.

        With `held_out`, the model is chosen on `observations` and estimated on `held_out`.
        """
