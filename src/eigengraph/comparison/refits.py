"""A method's graphs on many subsamples, as `stability` and `case_dropping` need them."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.errors import EigengraphError, InputError
from eigengraph._utils.parallel import run_tasks
from eigengraph.account.steps import Account, Step
from eigengraph.comparison.estimates import GraphEstimate
from eigengraph.comparison.methods import Method
from eigengraph.graphs.supports import entries, pairs_of
from eigengraph.models.seeds import Seeded
from eigengraph.observations.base import Observations


@dataclass(frozen=True)
class FailedSubsamples(Step):
    """A method raised an error on some subsamples. `fate` says how they were counted."""

    method: str
    failed: int
    drawn: int
    fate: str
    commonest: str
    times: int

    def describe(self) -> str:
        return f"The fit failed on {self.failed} of the {self.drawn} subsamples, {self.fate}."

    def warning(self) -> str:
        return (
            f"{self.method} failed on {self.failed} of {self.drawn} subsamples, {self.fate}. The "
            f"commonest error, {self.times} times: {self.commonest}"
        )


@dataclass(frozen=True)
class WarnedOnSubsamples(Step):
    """A method warned on some subsamples, whose graphs count all the same."""

    method: str
    warned: int
    drawn: int
    commonest: str

    def warning(self) -> str:
        return (
            f"{self.method} warned on {self.warned} of {self.drawn} subsamples, for instance: "
            f"{self.commonest}"
        )


@dataclass(frozen=True, eq=False)
class Refit:
    """The m edges (m, 2) and their weights (m,) that a method found in `nobs` observations."""

    pairs: IntArray
    weights: FloatArray
    nobs: int
    warning: str | None = None

    @classmethod
    def of(cls, estimate: GraphEstimate, nobs: int, warning: str | None = None) -> "Refit":
        """Keep the edges of an estimate. They have the weight 1 if the method gives none."""
        pairs = pairs_of(estimate.edges)
        if estimate.weights is None:
            return cls(pairs, np.ones(len(pairs)), nobs, warning)
        return cls(pairs, entries(estimate.weights, pairs), nobs, warning)


@dataclass(frozen=True, eq=False)
class Refits:
    """The `graphs` of the subsamples that were fitted and the `errors` of the others, by number."""

    graphs: dict[int, Refit]
    errors: dict[int, str]
    account: Account

    @property
    def failures(self) -> pd.DataFrame:
        """The number (`subsample`) and the `error` of each one that failed."""
        return pd.DataFrame(list(self.errors.items()), columns=["subsample", "error"])


def refit_subsamples(
    observations: Observations,
    method: Method,
    fractions: Sequence[float],
    rng: np.random.Generator,
    n_jobs: Any,
    fate: str,
) -> Refits:
    """Run the method on one subsample for each of the `fractions`, and raise if all fail.

    `fate` says, for the account, what the caller does with a subsample that fails.
    """
    drawn = len(fractions)
    draws = list(zip(fractions, rng.integers(2**63, size=drawn).tolist(), strict=True))
    task = partial(_refit, observations, method)
    with warnings.catch_warnings():  # workers that are threads can leave the filters changed
        outcomes = dict(enumerate(run_tasks(task, draws, n_jobs, "subsamples")))
    graphs = {number: each for number, each in outcomes.items() if isinstance(each, Refit)}
    errors = {number: each for number, each in outcomes.items() if isinstance(each, str)}

    steps: list[Step] = []
    if errors:
        commonest, times = Counter(errors.values()).most_common(1)[0]
        if not graphs:
            raise EigengraphError(
                f"{method.name} failed on all {drawn} subsamples. The commonest error, {times} "
                f"times: {commonest}"
            )
        steps.append(FailedSubsamples(method.name, len(errors), drawn, fate, commonest, times))
    if remarks := Counter(graph.warning for graph in graphs.values() if graph.warning):
        commonest = remarks.most_common(1)[0][0]
        steps.append(WarnedOnSubsamples(method.name, remarks.total(), drawn, commonest))
    return Refits(graphs, errors, tuple(steps))


def full_seed(seeded: Seeded, rng: np.random.Generator) -> int:
    """Return the seed for the fit of the full data: the user's, if that is a number."""
    return int(rng.integers(2**31)) if seeded.seed is None else seeded.seed


def drawn_units(observations: Observations) -> str:
    """Return what a subsample of these observations is drawn from, for a methods paragraph."""
    sample = getattr(observations, "sample", None)
    if sample is not None and sample.groups is not None:
        return "drawn as whole groups of rows"
    if getattr(observations, "maxlags", 0):
        return "drawn in blocks of consecutive observations"
    if sample is None and (observations.is_covariance or observations.process == "operator"):
        return "simulated from the sampling law of the given matrix"
    return "drawn without replacement"


def _refit(observations: Observations, method: Method, draw: tuple[float, int]) -> Refit | str:
    """Return the graph of the subsample with this fraction and seed, or the error."""
    fraction, seed = draw
    rng = np.random.default_rng(seed)
    try:
        part = observations.subsample(rng, fraction)
    except InputError as error:
        return f"In the subsample: {error}"
    outcome = method.run(part, int(rng.integers(2**31)))
    if outcome.estimate is None:
        return str(outcome.error)
    return Refit.of(outcome.estimate, part.nobs, next(iter(outcome.warnings), None))
