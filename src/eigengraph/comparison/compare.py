"""Several methods side by side on the same data."""

import textwrap
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import BoolArray, FloatArray, IntArray
from eigengraph._utils.errors import EigengraphError, InputError
from eigengraph._utils.options import as_generator, as_integer, check_choice
from eigengraph._utils.writing import File
from eigengraph.account.steps import raise_warnings
from eigengraph.comparison.estimates import GraphEstimate
from eigengraph.comparison.methods import Method, resolve, resolve_all
from eigengraph.comparison.r_peers import ggmselect_criteria
from eigengraph.comparison.scores import agreement, score
from eigengraph.comparison.stability import stability
from eigengraph.comparison.steps import NoEstimates, NoFrequencies, OnlyEdgesEstimated, as_choice_of
from eigengraph.comparison.versions import OURS
from eigengraph.graphs.supports import as_edge_weights, entries, labelled, pairs_of, positions
from eigengraph.models.reconstruction import reconstruct
from eigengraph.observations.base import Observations
from eigengraph.observations.covariance import as_observations
from eigengraph.results.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_EVIDENCE = ["estimate", "tau", "p_value"]
_OWN_COLUMNS = {"source", "target", "truth", "votes", *_EVIDENCE}
_WIDTH = 100


class Comparison:
    """What `compare` returns. Print it for a row on each method.

    Attributes
    ----------
    methods
        The methods' names, by which the members below address them.
    """

    def __init__(
        self,
        observations: Observations,
        methods: list[Method],
        truth: FloatArray | None,
        seed: int,
    ) -> None:
        self._observations = observations
        self._truth = truth
        self._seed = seed
        self._methods = {method.name: method for method in methods}
        self._outcomes = {method.name: method.run(observations, seed) for method in methods}
        self._found = {
            name: outcome.estimate for name, outcome in self._outcomes.items() if outcome.estimate
        }
        self.methods = tuple(self._methods)

    def to_frame(self) -> pd.DataFrame:
        """Return a table with a row for each method.

        Returns
        -------
        pandas.DataFrame
            The columns are `method`, `edges` and `seconds`; with a truth, `precision`, `recall`,
            `f1`, `edge_errors`, `exact` and `weight_error`; then `backend`, `error`, `warnings`,
            and the `version` of the software that gave the graph.

        Examples
        --------
        >>> import eigengraph as eg
        >>> kite = eg.simulate.graph("kite")
        >>> data = eg.simulate.spatial_arma(kite, 2000, seed=0)
        >>> table = eg.compare(data, methods="efficient", truth=kite).to_frame()
        >>> table[["method", "precision", "recall"]]
              method  precision  recall
        0  efficient        1.0     1.0
        """
        rows = [
            {
                "method": name,
                "edges": len(self.support(name)) if name in self._found else None,
                "seconds": outcome.seconds,
                **({} if self._truth is None else score(outcome.estimate, self._truth)),
                "backend": outcome.backend,
                "error": outcome.error,
                "warnings": "\n".join(outcome.warnings) or None,
                "version": outcome.estimate and outcome.estimate.version,
            }
            for name, outcome in self._outcomes.items()
        ]
        kinds = {"edges": "Int64", "edge_errors": "Int64", "exact": "boolean"}
        return pd.DataFrame(rows).astype({key: kinds[key] for key in kinds if key in rows[0]})

    def support(self, method: str) -> list[tuple[Hashable, Hashable]]:
        """Return the edges that one method chose.

        Parameters
        ----------
        method
            One of the names in `methods`.

        Returns
        -------
        list of tuple
            The edges, as pairs of labels.

        Examples
        --------
        >>> import eigengraph as eg
        >>> kite = eg.simulate.graph("kite")
        >>> data = eg.simulate.spatial_arma(kite, 2000, seed=0)
        >>> eg.compare(data, methods="efficient").support("efficient")
        [(0, 1), (1, 2), (2, 3), (2, 4), (3, 4)]
        """
        return labelled(pairs_of(self._estimate(method).edges), self._observations.labels)

    def edges(self) -> pd.DataFrame:
        """Return a table with a row for each pair that is true, or that any method chose.

        Our estimates are from the first listed method that tests all pairs, or else from "auto".
        A pair that it left out has the estimate 0 and a score test.

        Returns
        -------
        pandas.DataFrame
            After `source`, `target` and any `truth` come a flag for each method that ran, their sum
            `votes`, and our `estimate`, `tau` and `p_value`.

        Examples
        --------
        >>> import eigengraph as eg
        >>> kite = eg.simulate.graph("kite")
        >>> data = eg.simulate.spatial_arma(kite, 2000, seed=0)
        >>> def chain(table):
        ...     return [(0, 1), (1, 2), (2, 3), (3, 4)]
        >>> comparison = eg.compare(data, methods=["efficient", chain], truth=kite)
        >>> edges = comparison.edges()
        >>> edges.loc[edges["votes"] == 1, ["source", "target", "efficient", "chain"]]
           source  target  efficient  chain
        3       2       4       True  False
        """
        chosen = {name: estimate.edges for name, estimate in self._found.items()}
        pairs, frame = self._pair_table(chosen)
        frame["votes"] = sum((entries(mask, pairs) for mask in chosen.values()), 0)
        frame[_EVIDENCE] = entries(self._evidence, pairs)
        return frame

    def agreement(self) -> pd.DataFrame:
        """Return the Jaccard index of each two methods that ran.

        Returns
        -------
        pandas.DataFrame
            The number of edges that both chose, over the number that either chose.

        Examples
        --------
        >>> import eigengraph as eg
        >>> kite = eg.simulate.graph("kite")
        >>> data = eg.simulate.spatial_arma(kite, 2000, seed=0)
        >>> def chain(table):
        ...     return [(0, 1), (1, 2), (2, 3), (3, 4)]
        >>> comparison = eg.compare(data, methods=["efficient", chain], truth=kite)
        >>> comparison.agreement()
                   efficient  chain
        efficient        1.0    0.8
        chain            0.8    1.0
        """
        masks = [estimate.edges for estimate in self._found.values()]
        shares = [[agreement(first, second) for second in masks] for first in masks]
        return pd.DataFrame(shares, list(self._found), list(self._found), dtype=float)

    def fit(self, name: str, /, **options: Any) -> Results:
        """Return our estimates and tests on the support that one method chose.

        For one of our methods they are its own. For a peer, or with `options`, the support is
        fitted by `reconstruct`, and tested for goodness of fit.

        Parameters
        ----------
        name
            One of the names in `methods`.
        **options
            Options of `reconstruct`.

        Returns
        -------
        Results
            The fit; see its `summary()`.

        Examples
        --------
        >>> import eigengraph as eg
        >>> kite = eg.simulate.graph("kite")
        >>> data = eg.simulate.spatial_arma(kite, 2000, seed=0)
        >>> comparison = eg.compare(data, methods={"guess": lambda table: kite})
        >>> len(comparison.fit("guess", method="efficient").params)
        5
        """
        estimate = self._estimate(name)
        if estimate.results is not None and not options:
            return estimate.results
        labels = self._observations.labels
        loops = [labels[k] for k in np.flatnonzero(np.diag(estimate.edges))]
        options.setdefault("seed", self._seed)
        if loops:
            options.setdefault("self_loops", loops)
        results = reconstruct(self._observations, support=estimate.edges, **options)
        return as_choice_of(name, results)

    def frequencies(self, *, subsamples: int = 100, n_jobs: int = 1) -> pd.DataFrame:
        """Return how often each method that ran chooses each pair, over the same half-samples.

        A method that fails on all of them gets a warning and a column of NaN.

        Parameters
        ----------
        subsamples
            The number of half-samples.
        n_jobs
            The number of workers; -1 for all.

        Returns
        -------
        pandas.DataFrame
            After `source`, `target` and any `truth`, a column of shares for each method.

        Examples
        --------
        >>> import eigengraph as eg
        >>> kite = eg.simulate.graph("kite")
        >>> data = eg.simulate.spatial_arma(kite, 2000, seed=0)
        >>> comparison = eg.compare(data, methods={"guess": lambda table: [(0, 1), (1, 4)]})
        >>> comparison.frequencies(subsamples=5)
           source  target  guess
        0       0       1    1.0
        1       1       4    1.0
        """
        subsamples = as_integer(subsamples, "subsamples", 1)
        options: dict[str, Any] = {"subsamples": subsamples, "seed": self._seed, "n_jobs": n_jobs}
        shares = {}
        for name in self._found:
            try:
                found = stability(self._observations, method=self._methods[name], **options)
                shares[name] = found.frequencies.to_numpy()
            except InputError:
                raise
            except EigengraphError as error:
                raise_warnings([NoFrequencies(str(error))])
                shares[name] = np.full((self._observations.size,) * 2, np.nan)
        return self._pair_table(shares)[1]

    def ggmselect_criterion(self, *, K: float = 2.5) -> pd.Series:
        """Score each method's graph by GGMselect's own criterion (`selectMyFam`), in R.

        Parameters
        ----------
        K
            The factor of GGMselect's penalty.

        Returns
        -------
        pandas.Series
            The criterion of each method that ran. The least is best.

        References
        ----------
        Giraud, Huet and Verzelen, "Graph selection with GGMselect".

        Examples
        --------
        >>> import eigengraph as eg
        >>> kite = eg.simulate.graph("kite")
        >>> data = eg.simulate.spatial_arma(kite, 2000, seed=0)
        >>> comparison = eg.compare(data, methods={"guess": lambda table: [(0, 1), (1, 4)]})
        >>> comparison.ggmselect_criterion()  # doctest: +SKIP
        """
        graphs = [estimate.edges for estimate in self._found.values()]
        values = ggmselect_criteria(self._observations, graphs, K) if graphs else None
        return pd.Series(values, pd.Index(self._found, name="method"), float, "criterion")

    def plot(
        self, *, coordinates: Any = None, ax: Any = None, file: File | None = None
    ) -> "Figure":
        """Draw the methods' graphs on one layout, and mark false and missed edges given a truth.

        Parameters
        ----------
        coordinates
            The nodes' places, as in `Results.plot`. By default they follow the truth, or else the
            edges that at least half of the methods chose.
        ax
            A sequence of matplotlib Axes, with one for each panel.
        file
            An image file to write.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, with a panel for each method after one for any truth.

        Examples
        --------
        >>> import eigengraph as eg
        >>> kite = eg.simulate.graph("kite")
        >>> data = eg.simulate.spatial_arma(kite, 2000, seed=0)
        >>> comparison = eg.compare(data, methods={"guess": lambda table: [(0, 1), (1, 4)]})
        >>> figure = comparison.plot(file="methods.svg")
        """
        from eigengraph.output.plots.graph import side_by_side

        graphs: dict[str, Any] = dict.fromkeys(self.methods)
        for name, estimate in self._found.items():
            graphs[name] = estimate.edges if estimate.weights is None else estimate.weights
        labels, truth = self._observations.labels, self._truth
        return side_by_side(graphs, labels, truth=truth, coordinates=coordinates, ax=ax, file=file)

    def __repr__(self) -> str:
        table = self.to_frame().drop(columns=["error", "warnings", "version"])
        cells = table.astype(object).map(_cell)
        remarks = []
        for name, outcome in self._outcomes.items():
            if outcome.error is not None:
                remarks.append(f"{name} failed: {outcome.error}")
            remarks += [f"{name} warned: {message}" for message in outcome.warnings]
        versions = dict.fromkeys(estimate.version for estimate in self._found.values())
        if peers := [version for version in versions if version and version != OURS]:
            remarks.append(f"Peers: {', '.join(peers)}")
        lines = [textwrap.fill(remark, _WIDTH, subsequent_indent="    ") for remark in remarks]
        text = cells.to_string(index=False)
        return "\n".join([text, "", *lines]) if lines else text

    def _estimate(self, method: str) -> GraphEstimate:
        check_choice(method, "The method", self.methods)
        if method not in self._found:
            raise InputError(f"{method} gave no graph: {self._outcomes[method].error}")
        return self._found[method]

    def _pair_table(self, matrices: dict[str, Any]) -> tuple[IntArray, pd.DataFrame]:
        """Return the pairs that are true or positive in a matrix, and a column for each matrix."""
        labels = self._observations.labels
        columns = {} if self._truth is None else {"truth": self._truth != 0}
        for name, matrix in matrices.items():
            columns[f"{name} (method)" if name in _OWN_COLUMNS else name] = matrix
        pairs = pairs_of(_union((matrix > 0 for matrix in columns.values()), len(labels)))
        frame = pd.DataFrame(labelled(pairs, labels), columns=["source", "target"])
        values = pd.DataFrame({name: entries(matrix, pairs) for name, matrix in columns.items()})
        return pairs, pd.concat([frame, values], axis=1)

    @cached_property
    def _evidence(self) -> FloatArray:
        """Our estimate, τ and p-value of each pair i ≤ j, as N × N × 3; NaN where there is none."""
        labels = self._observations.labels
        evidence = np.full((len(labels), len(labels), len(_EVIDENCE)), np.nan)
        ours = [estimate.results for estimate in self._found.values() if estimate.results]
        testing_all_pairs = [results for results in ours if results.absent is not None]
        results = testing_all_pairs[0] if testing_all_pairs else self._default_results()
        if results is None:
            return evidence
        try:
            tests = results.test_pairs()
        except InputError as error:
            raise_warnings([OnlyEdgesEstimated(results.method, str(error))])
            tests = results.to_frame()
        ends = [positions(tests[end], labels, "the tests") for end in ("source", "target")]
        evidence[ends[0], ends[1]] = tests[_EVIDENCE]
        return evidence

    def _default_results(self) -> Results | None:
        outcome = resolve("auto").run(self._observations, self._seed)
        if outcome.estimate is None:
            raise_warnings([NoEstimates(str(outcome.error))])
            return None
        return outcome.estimate.results


def compare(
    data: Any,
    *,
    methods: Any = ("auto", "bagging", "ggmselect"),
    truth: Any = None,
    seed: Any = 0,
) -> Comparison:
    """Run our methods, their peers and your own functions on the same data.

    A method that fails has its error in its row, and the others still run.

    Parameters
    ----------
    data
        A table or observations, as for `reconstruct`.
    methods
        A list of methods, or a dict that names them. Each is one of

        - a name: a method of `reconstruct`, or a peer such as "ggmselect", "huge" or "ebicglasso";
        - a name with options: `("ggmselect", {"family": "LA"})` or `"ggmselect:family=LA"`;
        - a function from the prepared table (a DataFrame) to a graph. It also gets `seed` if it
          has a parameter of that name.
    truth
        The true graph, to score the methods against.
    seed
        For every method, in Python and in R, that has no `seed` among its options.

    Returns
    -------
    Comparison
        Each method's graph, time and scores. Print it for a row on each method.

    References
    ----------
    De Castro, Espinasse and Rochet (2017), "Reconstructing Undirected Graphs from Eigenspaces".

    Examples
    --------
    >>> import eigengraph as eg
    >>> kite = eg.simulate.graph("kite")
    >>> data = eg.simulate.spatial_arma(kite, 2000, seed=0)
    >>> def chain(table):
    ...     return [(0, 1), (1, 2), (2, 3), (3, 4)]
    >>> comparison = eg.compare(data, methods=["efficient", chain], truth=kite)
    >>> comparison.to_frame()[["method", "edges", "edge_errors"]]
          method  edges  edge_errors
    0  efficient      5            0
    1      chain      4            1
    """
    resolved = resolve_all(methods)
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        seed = as_generator(seed).integers(2**31)
    seed = as_integer(seed, "seed", 0)
    observations = as_observations(data)
    if truth is not None:
        truth = as_edge_weights(truth, observations.labels, "the truth")
    return Comparison(observations, resolved, truth, seed)


def _union(masks: Iterable[BoolArray], size: int) -> BoolArray:
    return np.any([np.zeros((size, size), bool), *masks], axis=0)


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "-"
    return f"{value:.3f}" if isinstance(value, float) else str(value)
