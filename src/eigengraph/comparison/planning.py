"""How many observations a graph needs, by simulation."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from math import sqrt
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats.proportion import proportion_confint

from eigengraph._utils.errors import EigengraphError, EigengraphWarning, InputError
from eigengraph._utils.options import as_fraction, as_generator, as_integer
from eigengraph._utils.parallel import run_tasks
from eigengraph.graphs.nodes import labelled_matrix, weights_and_labels
from eigengraph.graphs.supports import as_mask
from eigengraph.models.reconstruction import reconstruct
from eigengraph.simulate import gaussian

_BATCH = 10  # runs between looks at whether a size has already failed
_RESOLUTION = 1.25

Simulator = Callable[[pd.DataFrame, int, int], Any]


@dataclass(frozen=True, eq=False, repr=False)
class SampleSize:
    """The outcome of `sample_size`.

    Attributes
    ----------
    nobs
        The smallest size tried that reached `power`, or None if none did.
    power
        The share of exact recoveries that was asked for.
    """

    nobs: int | None
    power: float
    _trials: Mapping[int, tuple[int, int]]

    def to_frame(self) -> pd.DataFrame:
        """Return a table with a row for each sample size that was tried.

        Returns
        -------
        pandas.DataFrame
            `nobs`, the number of `runs`, how many `recovered` the graph exactly, and their `rate`
            with Wilson's 95% interval.

        Examples
        --------
        >>> import eigengraph as eg
        >>> kite = eg.simulate.graph("kite")
        >>> plan = eg.sample_size(kite, method="efficient", power=0.5, runs=2, max_nobs=20)
        >>> plan.to_frame()[["nobs", "runs", "rate"]]
           nobs  runs  rate
        0    20     2   0.0
        """
        rows = [(nobs, *counts) for nobs, counts in sorted(self._trials.items())]
        frame = pd.DataFrame(rows, columns=["nobs", "runs", "recovered"])
        lower, upper = proportion_confint(frame["recovered"], frame["runs"], method="wilson")
        return frame.assign(rate=frame["recovered"] / frame["runs"], ci_lower=lower, ci_upper=upper)

    def __repr__(self) -> str:
        goal = f"exact recovery in {100 * self.power:g}% of runs"
        if self.nobs is None:
            head = f"No size up to {max(self._trials)} gave {goal}; see identifiability()."
        else:
            head = f"About {self.nobs} observations give {goal}."
        return f"{head}\n{self.to_frame().round(2).to_string(index=False)}"


def sample_size(
    graph: Any,
    *,
    link: Any = None,
    simulator: Simulator | None = None,
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    power: float = 0.9,
    runs: int = 50,
    max_nobs: int = 200_000,
    seed: Any = 0,
    n_jobs: int = 1,
) -> SampleSize:
    """Find, to within 25% and the Monte-Carlo error, how many rows recover a graph exactly.

    Parameters
    ----------
    graph
        W, used as it is: a matrix, a list of pairs or a networkx graph.
    link
        f, for Gaussian rows of covariance f(W), as in `simulate.gaussian`; by default "heat".
    simulator
        Instead of `link`, for any other process: a function of (W, nobs, seed) that returns data
        for `reconstruct`, labelled as W is.
    method, options
        The method of `reconstruct`, and a dict of its other options.
    power
        The share of runs that must find every edge and no other.
    runs
        The data sets at each size. A size is left as soon as it has failed too often.
    max_nobs
        The largest size to try.
    seed, n_jobs
        The seed of all runs, and the number of workers, on which the answer does not depend.

    Returns
    -------
    SampleSize
        The number of rows as `nobs`, which is None if `max_nobs` is not enough, and the rate of
        recovery at each size that was tried.

    References
    ----------
    De Castro, Espinasse and Rochet (2017), "Reconstructing Undirected Graphs from Eigenspaces".

    Examples
    --------
    >>> import eigengraph as eg
    >>> kite = eg.simulate.graph("kite")
    >>> plan = eg.sample_size(kite, method="efficient", power=0.5, runs=2, max_nobs=20)
    >>> print(plan.nobs)  # 20 rows are too few
    None
    """
    matrix, labels = weights_and_labels(graph)
    if simulator is None:
        simulator = partial(_gaussian, "heat" if link is None else link)
    elif link is not None or not callable(simulator):
        raise InputError("Give either link, or as simulator a function of (W, nobs, seed).")
    power, runs = as_fraction(power, "power"), as_integer(runs, "runs", 1)
    fewest = 2 * len(labels) + 10
    max_nobs = as_integer(max_nobs, "max_nobs", fewest)
    seeds = as_generator(seed).integers(2**31, size=runs).tolist()
    settings = {"method": method, **(options or {})}
    recovers = partial(_recovers, labelled_matrix(matrix, labels), simulator, settings)
    # At a comfortable size an error is the caller's, not the sample's, and must be seen.
    recovers(100 * fewest, seeds[0], tolerate=())

    trials: dict[int, tuple[int, int]] = {}

    def enough(nobs: int) -> bool:
        """Tell whether this size reaches the power. Stop as soon as it no longer can."""
        outcomes: list[bool] = []
        while len(outcomes) < runs and (runs - outcomes.count(False)) / runs >= power:
            batch = seeds[len(outcomes) : len(outcomes) + _BATCH]
            outcomes += run_tasks(partial(recovers, nobs), batch, n_jobs, f"n = {nobs}")
        trials[nobs] = len(outcomes), sum(outcomes)
        return sum(outcomes) / runs >= power

    # Triple the size until it is enough, then bisect between it and the last that was not.
    failed, nobs = None, fewest
    while not enough(nobs):
        if nobs == max_nobs:
            return SampleSize(None, power, trials)
        failed = nobs
        nobs = min(_round(3 * nobs), max_nobs)
    while failed is not None and nobs > _RESOLUTION * failed:
        middle = _round(sqrt(failed * nobs))
        if enough(middle):
            nobs = middle
        else:
            failed = middle
    return SampleSize(nobs, power, trials)


def _round(nobs: float) -> int:
    """Round to two significant digits."""
    return int(float(f"{nobs:.2g}"))


def _gaussian(link: Any, weights: pd.DataFrame, nobs: int, seed: int) -> pd.DataFrame:
    return gaussian(weights, nobs, link=link, seed=seed)


def _recovers(
    weights: pd.DataFrame,
    simulator: Simulator,
    settings: Mapping[str, Any],
    nobs: int,
    seed: int,
    tolerate: tuple[type[Exception], ...] = (EigengraphError,),
) -> bool:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EigengraphWarning)
        try:
            results = reconstruct(simulator(weights, nobs, seed), **{"seed": seed + 1, **settings})
        except tolerate:
            return False
    return np.array_equal(as_mask(results.support, tuple(weights), "the data"), weights != 0)
