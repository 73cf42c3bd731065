"""The commutator estimator and its selection procedures."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray, IntArray, blas_threads
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.options import as_integer, as_number, check_choice
from eigengraph.account.steps import Account
from eigengraph.estimation.commutator.backward import (
    Refits,
    droppable,
    eliminate,
    last_below,
)
from eigengraph.estimation.commutator.bagging import HalfSamples, bag
from eigengraph.estimation.commutator.efficient import Efficient
from eigengraph.estimation.commutator.l0 import best_subsets, default_penalty
from eigengraph.estimation.commutator.least_squares import LeastSquares
from eigengraph.estimation.commutator.requirements import check_observations
from eigengraph.estimation.commutator.steps import FailedHalves
from eigengraph.estimation.commutator.uniform import Uniform
from eigengraph.estimation.settings import as_settings
from eigengraph.graphs.normalization import LinearNormalization, unit_sum
from eigengraph.graphs.priors import known_support
from eigengraph.graphs.supports import allowed_mask, allowed_pairs, labelled, pairs_of, to_matrix
from eigengraph.models.base import Model, run
from eigengraph.models.seeds import Seeded, as_seed, distinct_seeds, seeded_normalization
from eigengraph.models.steps import (
    BackwardOnHalf,
    BackwardToThreshold,
    Bagging,
    BestSubset,
    Procedure,
    Split,
    Thresholding,
)
from eigengraph.models.uniform import Selected
from eigengraph.observations.base import Observations, split
from eigengraph.observations.covariance import as_observations
from eigengraph.results.path import Path
from eigengraph.results.results import Results

#: The most allowed pairs that a procedure takes: those of 8, 40 and 61 nodes.
_MOST_PAIRS = {"l0": 28, "bagging": 780, "backward": 1830}
#: So many halves give the threshold's bound. The number is odd, so that one of them is the median.
_THRESHOLD_SAMPLES = 21


class CommutatorModel(Model):
    """Estimate W as the matrix on a support that most nearly commutes with K̂.

    Parameters
    ----------
    data
        A table with a row for each observation, or observations of any process.
    forbidden
        Pairs known to be absent: with the diagonal, the paper's F.
    self_loops
        True, or the nodes that may have a self-loop.
    normalization
        "sum" for the paper's 1ᵀw = 1 over both triangles; "random", N² numbers or an N × N matrix
        for vᵀw = 1. Efficient weights also take "frobenius", and "absolute" for absolute weights
        that sum to 1. That is their default, and "sum" is the paper's estimator's.
    seed
        Seeds the random normalisation, and the procedures that are given no seed of their own.
    tol, max_iter
        For efficient weights, as in `reconstruct`.

    Notes
    -----
    The paper's estimate Ŵ_S minimises ‖K̂A − AK̂‖ over the normalised A with support in S.

    Examples
    --------
    >>> import eigengraph as eg
    >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 20000, seed=0)
    >>> eg.CommutatorModel(table, seed=0).l0().selected.support
    [(0, 1), (1, 2), (2, 3), (2, 4), (3, 4)]

    References
    ----------
    De Castro, Espinasse and Rochet (2017), "Reconstructing Undirected Graphs from Eigenspaces",
    Journal of Machine Learning Research 18, sections 3 to 5.
    """

    _method = "efficient"

    def __init__(
        self,
        data: Any,
        *,
        forbidden: Any = None,
        self_loops: Any = False,
        normalization: Any = None,
        seed: Any = None,
        tol: float | None = None,
        max_iter: int | None = None,
    ) -> None:
        self._observations = observations = as_observations(data)
        check_observations(observations)
        self._allowed = allowed_mask(observations.labels, forbidden, self_loops)
        self._seed = seed
        self._normalization, self._seeds = seeded_normalization(
            normalization, observations.labels, seed, ("absolute", "frobenius")
        )
        self._estimator = Efficient(self._normalization, as_settings(tol, max_iter))

    def fit(
        self, support: Any = None, *, weighting: Literal["uniform", "efficient"] = "uniform"
    ) -> Results:
        """Estimate and test the weights on one support.

        Parameters
        ----------
        support
            A graph; None stands for every allowed pair.
        weighting
            "uniform" is the paper's. "efficient" divides each component of the commutator by its
            standard deviation, which gives smaller errors and a goodness-of-fit test.

        Returns
        -------
        Results

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 20000, seed=0)
        >>> eg.CommutatorModel(table).fit(eg.simulate.graph("kite")).params.round(1).tolist()
        [0.1, 0.1, 0.1, 0.1, 0.1]
        """
        check_choice(weighting, "weighting", ("uniform", "efficient"))
        if weighting == "efficient":
            return self._fit(support)
        pairs = allowed_pairs(support, self._allowed, self._observations.labels)
        priors = known_support(self._allowed, pairs)
        return run(Uniform(self._linear), "commutator", self._sample, priors, seeds=self._seeds)

    efficient = Model._select

    def backward(
        self,
        *,
        threshold: float | None = None,
        scoring: Literal["refit", "training"] = "refit",
        min_edges: int | None = None,
        seed: Any = None,
    ) -> Path:
        """Algorithm 1: drop the edge of least |τ|, again and again.

        Parameters
        ----------
        threshold
            Run on the whole sample, and select the first support whose |τ| all reach this value.
            By default the path is built on a random half, and the selected support is the last
            whose score is within the first estimate's contrast.
        scoring
            Score a support by its "refit" on the whole sample, or by its "training" estimate.
        min_edges
            The training-sample rule selects no fewer edges. By default N, since smaller graphs are
            all but never identifiable.
        seed
            Seeds the half-sample; by default the model's.

        Returns
        -------
        Path

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 20000, seed=0)
        >>> eg.CommutatorModel(table, seed=0).backward().to_frame()["edges"].tolist()
        [10, 9, 8, 7, 6, 5, 4, 3, 2, 1]
        """
        check_choice(scoring, "scoring", ("refit", "training"))
        samples, whole = self._half_samples("backward", threshold is None), self._sample
        pairs, coefficients = samples.pairs, samples.coefficients
        fewest = self._fewest(min_edges)
        reach = len(pairs) - fewest + 1
        if threshold is None:
            rng, seeded = self._generator(seed)
            training = split(whole, rng, 0.5)[0]
            selected = self._selected("backward", (BackwardOnHalf(scoring, fewest),), seeded)
        else:
            training, threshold = whole, as_number(threshold, "threshold", 0)
            selected = self._selected("backward", (BackwardToThreshold(threshold),))
        with blas_threads():
            path = eliminate(training, whole.operator, pairs, coefficients, 1)
            contrasts = Refits(whole, pairs, coefficients).along(path.dropped)
        steps = self._nested_steps(pairs, path.dropped, contrasts)
        steps["min_tau"] = np.where(np.isinf(path.weakest), np.nan, path.weakest)
        if threshold is None:
            steps["score"] = contrasts if scoring == "refit" else path.scores
            steps["bound"] = path.scores[0]
            chosen = last_below(steps["score"].to_numpy()[: max(reach, 1)], path.scores[0])
        else:
            chosen = int(np.argmax(path.weakest >= threshold))
        return self._path(selected, steps, chosen, partial(_remaining, pairs, path.dropped))

    def threshold(
        self, *, threshold: float | None = None, min_edges: int | None = None, seed: Any = None
    ) -> Path:
        """Drop edges in the order of their absolute weight in the fit on all allowed pairs.

        Parameters
        ----------
        threshold
            Select the weights that exceed this value. By default, select the last support whose
            contrast is within the median bound of 21 half-samples (see `backward`).
        min_edges, seed
            As for `backward`.

        Returns
        -------
        Path

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 20000, seed=0)
        >>> len(eg.CommutatorModel(table, seed=0).threshold(threshold=0.05).selected.support)
        5
        """
        samples, whole = self._half_samples("threshold", threshold is None), self._sample
        pairs, coefficients = samples.pairs, samples.coefficients
        with blas_threads():
            magnitude = np.abs(LeastSquares(whole, pairs, coefficients).weights)
            order = np.argsort(magnitude, kind="stable")
            order = order[droppable(pairs, whole.size)[order]]
            dropped = order[: np.flatnonzero(coefficients[order]).max(initial=0)]
            contrasts = Refits(whole, pairs, coefficients).along(dropped)
        steps = self._nested_steps(pairs, dropped, contrasts)
        steps["threshold"] = np.concatenate([[0], magnitude[dropped]])
        if threshold is None:
            rng, seeded = self._generator(seed)
            bounds, failures = samples.usable_bounds(rng, _THRESHOLD_SAMPLES)
            steps["score"] = contrasts
            steps["bound"] = bound = float(np.median(list(bounds.values())))
            fewest = self._fewest(min_edges)
            chosen = last_below(contrasts[: max(len(pairs) - fewest + 1, 1)], bound)
            rule = Thresholding(float(steps["threshold"][chosen]), len(bounds), fewest)
            selected = self._selected("threshold", (rule, *failures), seeded)
        elif as_number(threshold, "threshold", 0) >= magnitude.max():
            raise InputError(
                f"No weight exceeds the threshold; the largest is {magnitude.max():g}."
            )
        else:
            chosen = last_below(steps["threshold"].to_numpy(), threshold)
            selected = self._selected("threshold", (Thresholding(float(threshold)),))
        return self._path(selected, steps, chosen, partial(_remaining, pairs, dropped))

    def l0(self, *, penalty: float | None = None, min_edges: int | None = None) -> Path:
        """The best support of each size, and the one of least contrast + penalty × entries.

        Parameters
        ----------
        penalty
            The paper's λ, for each entry of W, so that an edge costs 2λ. By default it follows
            from the noise level.
        min_edges
            Select no fewer edges. By default N, as in `backward`; or 1 if `penalty` is given.

        Returns
        -------
        Path

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 20000, seed=0)
        >>> len(eg.CommutatorModel(table, seed=0).l0())
        10
        """
        samples, whole = self._half_samples("l0", False), self._sample
        pairs = samples.pairs
        fewest = 1 if min_edges is None and penalty is not None else self._fewest(min_edges)
        if not droppable(pairs, whole.size).all():
            raise InputError(
                "With a self-loop allowed at every node the identity matrix wins the l0 search. "
                "Forbid one self-loop, or use method='auto'."
            )
        from_noise = penalty is None
        with blas_threads():
            if penalty is None:
                estimate = LeastSquares(whole, pairs, samples.coefficients).matrix
                penalty = default_penalty(whole, estimate)
            penalty = as_number(penalty, "penalty", 0)
            contrasts, subsets = zip(*best_subsets(whole.operator, pairs)[::-1], strict=True)
        supports = [pairs[subset] for subset in subsets]
        counts = np.array([to_matrix(support, True, whole.size).sum() for support in supports])
        steps = pd.DataFrame({"edges": map(len, supports), "contrast": contrasts})
        steps["penalty"], steps["criterion"] = penalty, contrasts + penalty * counts
        chosen = int(steps["criterion"][: max(len(pairs) - fewest + 1, 1)].argmin())
        selected = self._selected("l0", (BestSubset(penalty, from_noise, fewest),))
        return self._path(selected, steps, chosen, supports.__getitem__)

    def bagging(
        self,
        *,
        n_subsamples: int = 100,
        rule: Literal["smallest", "vote"] = "smallest",
        scoring: Literal["refit", "training"] = "refit",
        min_edges: int | None = None,
        seed: Any = None,
        n_jobs: int = 1,
    ) -> Results:
        """Run `backward` on the 2√M most promising of M half-samples.

        Parameters
        ----------
        n_subsamples
            The paper's M.
        rule
            Keep the "smallest" of their supports, which is the paper's Algorithm 2; or, by "vote",
            the edges that more than half of them hold.
        scoring, min_edges, seed
            As for `backward`.
        n_jobs
            Workers, through joblib. The result does not depend on it.

        Returns
        -------
        Results

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 20000, seed=0)
        >>> eg.CommutatorModel(table, seed=0).bagging(n_subsamples=16).edge_frequencies.shape
        (10, 4)
        """
        check_choice(rule, "rule", ("smallest", "vote"))
        check_choice(scoring, "scoring", ("refit", "training"))
        count, fewest = as_integer(n_subsamples, "n_subsamples", 1), self._fewest(min_edges)
        samples = self._half_samples("bagging", True)
        rng, seeded = self._generator(seed)
        bounds, failures = samples.usable_bounds(rng, count, n_jobs)
        smallest, shares = bag(samples, bounds, count, fewest, scoring == "refit", n_jobs)
        kept = smallest if rule == "smallest" else shares > 0.5
        procedure = Bagging(count, len(bounds), rule, scoring, fewest)
        selected = self._selected("bagging", (procedure, *failures), seeded)
        results = selected.results(self._sample, samples.pairs[kept])
        table = pd.DataFrame(labelled(samples.pairs, results.labels), columns=["source", "target"])
        table = table.assign(frequency=shares, selected=kept)
        return replace(results, tables={**results.tables, "edge_frequencies": table})

    @cached_property
    def _sample(self) -> Observations:
        """The observations as the paper takes them, with no kind of noise chosen from the data."""
        return self._observations.uncorrected()

    @property
    def _linear(self) -> LinearNormalization:
        if isinstance(self._normalization, str):
            raise InputError(
                "The paper's estimator needs a linear normalization: 'sum', 'random' or a vector."
            )
        return self._normalization or unit_sum(self._sample.size)

    def _generator(self, seed: Any) -> tuple[np.random.Generator, Seeded]:
        rng, seeded = as_seed(self._seed if seed is None else seed)
        return rng, seeded.used_for("The random halving")

    def _fewest(self, min_edges: int | None) -> int:
        size = self._sample.size
        return size if min_edges is None else as_integer(min_edges, "min_edges", 1)

    def _half_samples(self, method: str, halved: bool) -> HalfSamples:
        """The starting point of a procedure, once it is known to be within reach."""
        pairs, size = pairs_of(self._allowed), self._sample.size
        if len(pairs) > _MOST_PAIRS.get(method, len(pairs)):
            raise SizeLimitError(
                f"method='{method}' takes up to {_MOST_PAIRS[method]} allowed pairs, not "
                f"{len(pairs)}. Use method='auto', or forbid more pairs."
            )
        check_observations(self._sample, 2 if halved else 1)
        if not len(pairs):
            raise InputError("Every pair is forbidden, so there is nothing to select.")
        if len(pairs) - (not droppable(pairs, size).all()) > size * (size - 1) // 2 + 1:
            raise InputError(
                "Too few entries are forbidden for the paper's procedures: several allowed "
                "matrices commute with any K exactly. Forbid more pairs, or use method='auto'."
            )
        return HalfSamples(self._sample, pairs, self._linear.coefficients(pairs))

    def _nested_steps(self, pairs: IntArray, dropped: IntArray, contrasts: FloatArray) -> Any:
        names = labelled(pairs[dropped], self._sample.labels)
        edges = len(pairs) - np.arange(len(contrasts))
        return pd.DataFrame({"edges": edges, "dropped": [None, *names], "contrast": contrasts})

    def _selected(self, method: str, steps: Account, *seeded: Seeded) -> Selected:
        seeds = distinct_seeds((*self._seeds, *seeded))
        return Selected(method, self._linear, self._allowed, steps, seeds)

    def _path(
        self, selected: Selected, steps: Any, chosen: int, support: Callable[[int], IntArray]
    ) -> Path:
        fit = partial(selected.results_on_path, support, chosen)
        return Path(steps, chosen, fit, self._sample)


def refit(model: CommutatorModel, first: Results, seeded: Seeded) -> Results:
    """Return the estimate, on the model's rows, of the edges that `first` selected on others."""
    sample = model._sample
    steps = tuple(step for step in first.account if isinstance(step, Procedure | FailedHalves))
    selected = Selected(first.method, model._linear, model._allowed, steps, (seeded,))
    pairs = allowed_pairs(first.adjacency, model._allowed, sample.labels)
    results = selected.results(sample, pairs, Split(first.nobs, sample.nobs))
    return replace(results, tables={**first.tables, **results.tables})


def _remaining(pairs: IntArray, dropped: IntArray, step: int) -> IntArray:
    return np.delete(pairs, dropped[:step], axis=0)
