"""The plain data of one set of results: what is shown, and what a saved file holds."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph.account.steps import Account, notes_of, phrases_of, warnings_of
from eigengraph.estimation.hypotheses import HypothesisTest
from eigengraph.graphs.supports import Labels
from eigengraph.output.link_estimate import LinkEstimate

Selection = Literal["given", "selected", "split"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """The fields of `Results`, which documents the public ones.

    A new field needs a default, since saved files must open in every later release.
    """

    labels: Labels
    #: Positions (i ≤ j) of the m edges, their weights, and the m × m covariance of the estimates.
    #: For very many edges that is factored, and a saved file has only the m variances.
    pairs: IntArray
    weights: FloatArray
    covariance: Any
    nobs: int
    method: str
    estimator: str
    process: str
    cov_type: str
    normalization: str
    contrast: float
    #: Shape (N, 2): each eigenvalue of Ŵ, in rising order, and vᵀK̂v for its eigenvector v.
    eigenvalues: FloatArray
    selection: Selection = "given"
    problem: str | None = None
    converged: bool = True
    goodness_of_fit: HypothesisTest | None = None
    link: LinkEstimate | None = None
    criteria: Mapping[str, float] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    #: The N × N score statistics of the absent pairs, NaN elsewhere. As they can cost more than
    #: the fit, this may be a function that computes them, or the reason why they are out of reach.
    absent: FloatArray | Callable[[], FloatArray] | str | None = None

    df_resid: float = math.inf
    approximate: bool = False
    #: The pairs that are in the fit but not in the graph, on the scale of `weights`.
    control_pairs: IntArray = field(default_factory=lambda: np.zeros((0, 2), dtype=np.intp))
    control_weights: FloatArray = field(default_factory=lambda: np.zeros(0))
    control_variances: FloatArray = field(default_factory=lambda: np.zeros(0))
    #: N × N: the probability of each edge. For very many nodes it is a sparse array.
    probabilities: Any = None
    #: The means of the columns, and whether K is that of latent variables behind them.
    means: FloatArray | None = None
    latent: bool = False
    #: N × r: the loadings of the hidden factors.
    factors: FloatArray | None = None
    #: The logarithm's own diagonal, on the scale of `weights`.
    diagonal: FloatArray | None = None
    #: For a covariance, each node's R² on its neighbours: its "estimate", "std_err" and "dof". They
    #: may be computed only when they are read.
    explained: Mapping[str, FloatArray] | None = None
    #: Every step that was taken, in order.
    account: Account = ()

    @property
    def preparation(self) -> tuple[str, ...]:
        """What was done to the raw data, with a phrase for each step."""
        return phrases_of(self.account)

    @property
    def alerts(self) -> tuple[str, ...]:
        """What makes these results doubtful. Each was raised as a warning."""
        return warnings_of(self.account)

    @property
    def notes(self) -> tuple[str, ...]:
        """The remarks under the summary, which begin with the `alerts`."""
        return tuple(dict.fromkeys((*self.alerts, *notes_of(self.account))))

    @cached_property
    def variances(self) -> FloatArray:
        """The variances of the m estimates."""
        return self.covariance if self.covariance.ndim == 1 else self.covariance.diagonal()


@dataclass(frozen=True, eq=False)
class View:
    """A record with its table of edges at the level 1 − `alpha`, and its `alerts`."""

    record: Record
    edges: pd.DataFrame
    alpha: float
    alerts: tuple[str, ...]
