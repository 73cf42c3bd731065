"""How often a method finds each edge and each community in subsamples of the data."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eigengraph._utils.errors import EigengraphError
from eigengraph._utils.options import as_fraction, as_integer, check_choice
from eigengraph._utils.writing import File
from eigengraph.account.steps import Account, Step, paragraph_of, raise_warnings
from eigengraph.comparison.community_stability import Agreement, compare_communities
from eigengraph.comparison.methods import resolve
from eigengraph.comparison.refits import drawn_units, full_seed, refit_subsamples
from eigengraph.graphs.nodes import labelled_matrix
from eigengraph.graphs.supports import entries, labelled, pairs_of, to_matrix
from eigengraph.models.seeds import as_seed
from eigengraph.observations.covariance import as_observations

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Subsampled(Step):
    """A method was run on subsamples of one size, of which `fitted` gave a graph."""

    method: str
    subsamples: int
    fitted: int
    fraction: float
    drawn: str

    def describe(self) -> str:
        return (
            f"To judge its stability, the graph was estimated again (method '{self.method}') on "
            f"{self.subsamples} subsamples of {100 * self.fraction:g}% of the data, {self.drawn}."
        )

    def note(self) -> str:
        parts = "half-samples" if self.fraction == 0.5 else "subsamples"
        return f"Stability: {self.fitted} of {self.subsamples} {parts} were fitted."


@dataclass(frozen=True, eq=False, repr=False)
class Stability:
    """How often subsamples gave each edge, and the communities of the full data.

    The communities need a fit of the full data, which is made when they are first read.

    Attributes
    ----------
    method
        The method's name.
    subsamples
        How many were drawn, failures included.
    frequencies
        N × N: the share of the successful subsamples that chose each pair.
    failures
        The number (`subsample`) and the `error` of each one that failed.
    """

    method: str
    subsamples: int
    frequencies: pd.DataFrame
    failures: pd.DataFrame
    #: How the subsamples were drawn, and what went wrong on them.
    account: Account = ()
    #: Compares the communities; or that comparison; or the reason why there is none.
    _compared: Callable[[], Agreement] | Agreement | str = "No communities were compared."

    @property
    def communities(self) -> pd.Series:
        """Each node's community in the full data, as `Results.communities` gives it."""
        return self._agreement.communities.copy()

    @property
    def community_stability(self) -> pd.Series:
        """For each node, the share of the subsamples in which it stays with its community.

        The communities of a subsample are matched one to one with those of the full data, so that
        as many nodes as possible stay. A node that is in no community has NaN.
        """
        return self._agreement.shares.copy()

    @property
    def community_counts(self) -> pd.Series:
        """For each number of communities, the share of the subsamples that have so many."""
        return self._agreement.counts.copy()

    @property
    def analysis_account(self) -> Account:
        """The steps that this analysis adds to a methods paragraph."""
        try:
            return (*self.account, *self._agreement.account)
        except EigengraphError:  # the frequencies of the edges stand without the communities
            return self.account

    def methods_paragraph(self) -> str:
        """Return the sentences on this analysis for the methods section of a paper.

        Returns
        -------
        str
            `results.methods_paragraph(stable)` joins them to those on the graph.

        Examples
        --------
        >>> import eigengraph as eg
        >>> data = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> eg.stability(data, method="logarithm", subsamples=3).methods_paragraph()[:23]
        'To judge its stability,'
        """
        return paragraph_of(self.analysis_account)

    def to_frame(self) -> pd.DataFrame:
        """Return a table of the edges that were ever chosen, the most stable first.

        Returns
        -------
        pandas.DataFrame
            The `source`, `target` and `frequency` of each.

        Examples
        --------
        >>> import eigengraph as eg
        >>> kite = eg.simulate.graph("kite")
        >>> data = eg.simulate.spatial_arma(kite, 2000, seed=0)
        >>> stable = eg.stability(data, method="efficient", subsamples=3)
        >>> stable.to_frame().head(1)
           source  target  frequency
        0       0       1        1.0
        """
        shares = self.frequencies.to_numpy()
        pairs = pairs_of(shares > 0)
        frame = pd.DataFrame(labelled(pairs, list(self.frequencies)), columns=["source", "target"])
        frame["frequency"] = entries(shares, pairs)
        return frame.sort_values("frequency", ascending=False, kind="stable", ignore_index=True)

    def plot(
        self, kind: str = "edges", *, ax: "Axes | None" = None, file: File | None = None
    ) -> "Axes":
        """Draw the stability of the edges or of the communities.

        Parameters
        ----------
        kind
            "edges" for their frequencies in falling order, or "communities" for the
            `community_stability` of each node.
        ax
            The matplotlib Axes to draw on; by default new ones.
        file
            An image file to write.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the plot.

        Examples
        --------
        >>> import eigengraph as eg
        >>> kite = eg.simulate.graph("kite")
        >>> data = eg.simulate.spatial_arma(kite, 2000, seed=0)
        >>> stable = eg.stability(data, method="efficient", subsamples=3)
        >>> ax = stable.plot(file="stability.svg")
        """
        from eigengraph.output.plots.estimates import frequencies
        from eigengraph.output.plots.nodes import community_stability

        check_choice(kind, "kind", ("edges", "communities"))
        if kind == "communities":
            return community_stability(self.communities, self.community_stability, ax, file)
        return frequencies(self.to_frame(), list(self.frequencies), None, ax, file)

    @cached_property
    def _agreement(self) -> Agreement:
        if isinstance(self._compared, str):
            raise EigengraphError(self._compared)
        return self._compared() if callable(self._compared) else self._compared

    def __getstate__(self) -> dict[str, Any]:
        """Return the fields, with the communities compared now, so that no rows travel along."""
        try:
            return {**vars(self), "_compared": self._agreement}
        except EigengraphError as error:
            return {**vars(self), "_compared": str(error)}

    def __repr__(self) -> str:
        frame = self.to_frame()
        return (
            f"Stability of {self.method} over {self.subsamples} subsamples "
            f"({len(self.failures)} failed)\n"
            + (frame.round({"frequency": 3}).to_string(max_rows=60) if len(frame) else "No edges.")
        )


def stability(
    data: Any,
    *,
    method: Any = "auto",
    subsamples: int = 100,
    fraction: float = 0.5,
    seed: Any = 0,
    n_jobs: int = 1,
) -> Stability:
    """Run a method on many subsamples, and count the edges and the communities that it finds.

    Parameters
    ----------
    data
        A table or observations. Subsamples respect their series, groups, weights and imputations.
    method
        One of ours, a peer or a function, with any options, as in `compare`.
    subsamples, fraction
        How many subsamples, and the share of the data in each.
    seed
        The same seed gives every method the same subsamples, with any number of workers.
    n_jobs
        The number of workers; -1 for all.

    Returns
    -------
    Stability
        The share of the subsamples that chose each pair, the `community_stability` of each node,
        and any failures.

    Warns
    -----
    EigengraphWarning
        If some subsamples fail. If all do, their commonest error is raised.

    References
    ----------
    De Castro, Espinasse and Rochet, "Reconstructing Undirected Graphs from Eigenspaces".

    Examples
    --------
    >>> import eigengraph as eg
    >>> kite = eg.simulate.graph("kite")
    >>> data = eg.simulate.spatial_arma(kite, 2000, seed=0)
    >>> stable = eg.stability(data, method="efficient", subsamples=3)
    >>> print(stable.frequencies.loc[0, 1])
    1.0
    """
    method, fraction = resolve(method), as_fraction(fraction, "fraction")
    subsamples = as_integer(subsamples, "subsamples", 1)
    observations = as_observations(data)
    rng, seeded = as_seed(seed)
    refits = refit_subsamples(
        observations, method, [fraction] * subsamples, rng, n_jobs, "left out"
    )
    raise_warnings(refits.account)

    graphs = list(refits.graphs.values())
    counts = np.zeros((observations.size,) * 2)
    for graph in graphs:
        counts += to_matrix(graph.pairs, 1, observations.size)
    shares = labelled_matrix(counts / len(graphs), observations.labels)
    account = (
        Subsampled(method.name, subsamples, len(graphs), fraction, drawn_units(observations)),
        seeded.used_for("These subsamples"),
        *refits.account,
    )
    compared = partial(compare_communities, observations, method, full_seed(seeded, rng), graphs)
    return Stability(method.name, subsamples, shares, refits.failures, account, compared)
