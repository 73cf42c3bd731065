"""What every method returns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.options import as_fraction, check_choice
from eigengraph._utils.writing import File
from eigengraph.account.steps import paragraph_of, values_of
from eigengraph.estimation.hypotheses import ADJUSTMENTS, HypothesisTest, two_sided_pvalues, wald
from eigengraph.graphs.communities import FoundCommunities
from eigengraph.graphs.supports import entries, labelled, pairs_of, to_matrix
from eigengraph.output.record import View
from eigengraph.results.analyses import account_of, extended
from eigengraph.results.centrality import node_sums
from eigengraph.results.nodes import Nodes
from eigengraph.results.restrictions import as_restrictions

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary

#: With more edges, a factored covariance would take over 200 MB, and only its diagonal is kept.
_MOST_SAVED_EDGES = 5000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Results(Nodes):
    """Estimates and tests for the edges of one graph, in the vocabulary of statsmodels.

    Attributes
    ----------
    labels
        The nodes.
    nobs
        The number of observations behind the estimates.
    df_resid
        The degrees of freedom of the t law behind p-values and intervals. They are infinite, for
        the normal law, under the paper's estimator.
    method, estimator
        The procedure that was asked for, and the estimator that gave these numbers:
        "commutator", "efficient", "likelihood", "logarithm" or "polynomial".
    process, cov_type, normalization
        What K is, its noise type, and how the scale of W was fixed.
    contrast
        The paper's ‖[K̂, Ŵ]‖/‖Ŵ‖. The likelihood first takes its column scales out of K̂.
    selection
        "given" for a support that the user chose, "selected" for one chosen on the same data,
        "split" for one chosen on other rows.
    approximate
        Whether the graph has only the strong edges of the logarithm, and is no sparse model.
    problem
        Why p-values and intervals are withheld, or None if they are not.
    converged
        Whether the iterations converged.
    goodness_of_fit
        The test that K is a function of some W on the edges and controls, where the estimator has
        such a test.
    link
        The estimate of f, for the likelihood; for the logarithm it is exp.
    criteria
        The selection criterion of a smooth and of a free f under "auto", with infinity for one that
        was not run. The smaller wins, unless it leaves too large a misfit or is not unique.
    preparation, notes
        What was done to the data, and the remarks under the summary.
    tables
        Further tables by name, such as bagging's "edge_frequencies".

    Examples
    --------
    >>> import eigengraph as eg
    >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
    >>> results = eg.reconstruct(table)
    >>> results
    <Results of auto: 5 nodes, 5 edges, n = 2000; see summary()>
    >>> results.edge_probabilities.loc[0].round(1).tolist()
    [0.0, 1.0, 0.0, 0.0, 0.0]

    References
    ----------
    De Castro, Espinasse and Rochet, "Reconstructing Undirected Graphs from Eigenspaces".
    """

    def summary(self, alpha: float = 0.05) -> "Summary":
        """Return the regression-style summary.

        Parameters
        ----------
        alpha
            The intervals have the level 1 − alpha.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It is text when printed and HTML in a notebook, and has `as_latex()`.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> str(eg.reconstruct(table).summary()).split()[:3]
        ['Graph', 'Reconstruction', 'Results']
        """
        from eigengraph.output.summary import summarize

        return summarize(self._view(alpha))

    def methods_paragraph(self, *analyses: Any) -> str:
        """Return a paragraph for the methods section of a paper.

        Parameters
        ----------
        *analyses
            What `communities`, `centrality_differences`, `eigengraph.stability` or
            `eigengraph.case_dropping` returned for these data. Each adds its sentences.

        Returns
        -------
        str
            What was done to these data, with the constants, the version and the references.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> eg.reconstruct(table).methods_paragraph()[:54]
        'We estimated a graph on 5 nodes from 2000 observations'
        """
        return paragraph_of(extended(self.account, analyses))

    def to_networkx(self) -> "nx.Graph":
        """Return the graph on all nodes.

        Returns
        -------
        networkx.Graph
            Edges carry `weight`, `std_err`, `tau` and `p_value`; also `partial_correlation` and
            `probability` where the results have them.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> eg.reconstruct(table).to_networkx().degree[2]
        3
        """
        import networkx as nx

        frame = self.to_frame().rename(columns={"estimate": "weight"})
        further = frame[["partial_correlation", "probability"]].dropna(axis=1, how="all")
        records = frame[["weight", "std_err", "tau", "p_value"]].join(further).to_dict("records")
        graph = nx.Graph()
        graph.add_nodes_from(self.labels)
        graph.add_edges_from((*e, r) for e, r in zip(self.support, records, strict=True))
        return graph

    def plot(
        self,
        kind: str = "graph",
        *,
        ax: "Axes | None" = None,
        coordinates: Any = None,
        alpha: float = 0.05,
        file: File | None = None,
        quantity: str = "weight",
        groups: Any = None,
        nodes: Any = None,
        measure: str = "strength",
    ) -> "Axes":
        """Draw the results.

        Parameters
        ----------
        kind
            "graph", "adjacency", "estimates", "probabilities", "centrality",
            "centrality_differences", "frequencies" (for bagging) or "link" (f).
        ax
            The axes to draw on; by default a new figure's.
        coordinates
            The places of the graph's nodes: a table or dict by label, or an N × 2 array.
        alpha
            The intervals have the level 1 − alpha.
        file
            Write the figure there. No screen is needed then.
        quantity
            What the graph and the adjacency show: "weight", "partial_correlation" or
            "probability".
        groups
            Colours the graph's nodes: a group for each node, in order or by label, or the nodes of
            each group. To "centrality" it adds the bridge strength.
        nodes
            The graph and the adjacency show only these nodes and their neighbours. Above 1000 nodes
            (5000 with `coordinates`), the default is the neighbourhoods of the strongest nodes.
        measure
            What "centrality_differences" compares: "strength" or "expected_influence".

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> results = eg.reconstruct(table)
        >>> ax = results.plot(quantity="partial_correlation", groups=list("aabbb"))
        """
        from eigengraph.output.plots.estimates import check_options, plot
        from eigengraph.output.plots.nodes import centrality, difference_matrix

        check_options(kind, quantity, groups, nodes, measure)
        if kind == "centrality":
            return centrality(self.centrality(alpha, groups=groups), alpha, ax, file)
        if kind == "centrality_differences":
            tests = self.centrality_differences(measure, alpha=alpha)
            values = pd.Series(node_sums(self, measure), self._nodes, name=measure)
            return difference_matrix(values, tests["reject"].to_numpy(), alpha, ax, file)
        return plot(self._view(alpha), kind, ax, coordinates, file, quantity, groups, nodes)

    def export(
        self, file: File | None = None, *, format: str | None = None, alpha: float = 0.05
    ) -> str | None:
        """Write the edges in a format that other programs read.

        Parameters
        ----------
        file
            Where to write.
        format
            "csv", "json", "graphml" or "latex". By default it follows the file's suffix.
        alpha
            The intervals have the level 1 − alpha.

        Returns
        -------
        str or None
            The text, if there is no `file`.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> eg.reconstruct(table).export(format="csv")[:22]
        'source,target,estimate'
        """
        from eigengraph.output.export import export

        return export(self._view(alpha), file, format)

    def report(
        self,
        file: File,
        *,
        coordinates: Any = None,
        alpha: float = 0.05,
        title: str | None = None,
        groups: Any = None,
        analyses: Sequence[Any] = (),
    ) -> None:
        """Write one self-contained HTML page with the summary, communities, diagnostics and plots.

        Any findings about the table stand at its top.

        Parameters
        ----------
        file
            Where to write.
        coordinates, alpha
            As for `plot`.
        title
            The page's heading.
        groups
            Colours the graph's nodes, as for `plot`. By default the communities do.
        analyses
            A list of further analyses, as for `methods_paragraph`.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> eg.reconstruct(table).report("kite.html", title="The kite")
        """
        from eigengraph.output.report import report

        used = list(analyses) if isinstance(analyses, list | tuple) else [analyses]
        if account_of(groups) is not None:
            used.insert(0, groups)
        communities = None
        if np.isfinite(self.weights).all():
            sought = values_of(extended(self.account, used), FoundCommunities)
            communities = self.communities() if sought is None else self.communities(sought["seed"])
            used.insert(0, communities)
        methods = self.methods_paragraph(*used)
        tests: pd.DataFrame | str | None = None
        if self.problem is None and self.absent is not None:
            try:
                tests = self.test_pairs(alpha=alpha)
            except SizeLimitError as refusal:
                tests = str(refusal)
        report(self._view(alpha), methods, tests, communities, file, coordinates, groups, title)

    def save(self, file: File) -> None:
        """Write everything but the data, as JSON, for `eigengraph.load`.

        Parameters
        ----------
        file
            Where to write.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> eg.reconstruct(table).save("kite.json")
        >>> eg.load("kite.json").nobs
        2000
        """
        from eigengraph.output.saving import save

        save(self.__getstate__(), file)

    def wald_test(self, restrictions: Any, value: Any = 0.0) -> HypothesisTest:
        """Test linear restrictions R w = `value` on the weights.

        Parameters
        ----------
        restrictions
            A numeric array R with a column for each edge, in the order of `params`; a tuple
            (R, value) as in statsmodels; or a list of edges, as tuples, to test their weights.
        value
            One number, or one for each restriction.

        Returns
        -------
        HypothesisTest
            Its statistic is the χ² form. Its p-value allows for `df_resid` by the F law.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> eg.reconstruct(table).wald_test([1, -1, 0, 0, 0]).pvalue > 0.01
        True
        """
        matrix, values = as_restrictions(restrictions, value, self.pairs, self.labels)
        covariance = matrix @ (self._whole_covariance() @ matrix.T)
        # What the normalisation fixes has no variance but rounding error.
        rounding = 1e-10 * matrix**2 @ self.variances
        fixed = np.flatnonzero(np.diag(covariance) < rounding)
        covariance[fixed, fixed] = 0
        null = f"{len(matrix)} linear restriction(s) on the weights"
        return wald(null, matrix @ self.weights - values, self._trusted(covariance), self.df_resid)

    def test_pairs(self, adjust: str = "fdr_bh", alpha: float = 0.05) -> pd.DataFrame:
        """Test every allowed pair: an edge or a control by its τ, and any other by its score.

        Parameters
        ----------
        adjust
            "fdr_bh" or "fdr_by" for the false discovery rate; "holm" or "bonferroni" for the
            family-wise error.
        alpha
            The level at which to reject.

        Returns
        -------
        DataFrame
            `source`, `target`, `present`, `estimate` (0 for a pair that is no edge), `tau`,
            `p_value`, `p_adjusted` and `reject`.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> tests = eg.reconstruct(table).test_pairs("holm")
        >>> len(tests), int(tests["reject"].sum())
        (10, 5)

        References
        ----------
        Benjamini and Hochberg (1995), "Controlling the false discovery rate".
        """
        from statsmodels.stats.multitest import multipletests

        check_choice(adjust, "adjust", ADJUSTMENTS)
        alpha = as_fraction(alpha, "alpha")
        if self.problem is not None:
            raise InputError(f"This fit has no valid tests. {self.problem}")
        if self.absent_scores is None:
            raise InputError(
                "These results hold no tests of absent pairs. They come with the methods 'auto', "
                "'likelihood', 'logarithm' and 'efficient'; the paper's estimator tests all pairs "
                "by fit(None)."
            )
        size, tau = len(self.labels), self.absent_scores.copy()
        tau[tuple(self.pairs.T)] = self.tvalues
        tau[tuple(self.control_pairs.T)] = self.controls["tau"]
        pairs = pairs_of(~np.isnan(tau))
        frame = pd.DataFrame(labelled(pairs, self.labels), columns=["source", "target"])
        frame["present"] = entries(to_matrix(self.pairs, True, size), pairs)
        frame["estimate"] = entries(self.adjacency.to_numpy(), pairs)
        frame["tau"] = entries(tau, pairs)
        pvalues = two_sided_pvalues(entries(tau, pairs), self.df_resid)
        frame["p_value"] = pvalues
        frame["p_adjusted"] = multipletests(pvalues, alpha, adjust)[1] if len(pairs) else pvalues
        frame["reject"] = frame["p_adjusted"] <= alpha
        return frame

    @cached_property
    def absent_scores(self) -> FloatArray | None:
        """The N × N score statistics of the pairs outside the fit, where the estimator has them."""
        if isinstance(self.absent, str):
            raise SizeLimitError(self.absent)
        return self.absent() if callable(self.absent) else self.absent

    def __getstate__(self) -> dict[str, Any]:
        """Return the fields, with the lazy ones computed now, so that no rows travel with them."""
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        if not isinstance(self.covariance, np.ndarray):  # its factors come from single rows
            small = len(self.pairs) <= _MOST_SAVED_EDGES
            state["covariance"] = np.asarray(self.covariance) if small else self.variances
        if self.explained is not None:
            state["explained"] = dict(self.explained)
        try:
            state["absent"] = self.absent_scores
        except SizeLimitError as refusal:
            state["absent"] = str(refusal)
        return state

    def __repr__(self) -> str:
        return (
            f"<Results of {self.method}: {len(self.labels)} nodes, {len(self.pairs)} edges, "
            f"n = {self.nobs}; see summary()>"
        )

    def _view(self, alpha: float) -> View:
        return View(self, self.to_frame(alpha), as_fraction(alpha, "alpha"), self.alerts)
