"""What the comparison of groups returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from eigengraph._utils.options import as_flag
from eigengraph._utils.writing import File
from eigengraph.account.steps import Account, notes_of, paragraph_of, warnings_of
from eigengraph.estimation.groups.contrasts import Contrasts
from eigengraph.estimation.groups.strengths import Strengths
from eigengraph.estimation.hypotheses import HypothesisTest
from eigengraph.results import contrast_tables
from eigengraph.results.results import Results
from eigengraph.results.strengths import StrengthTest

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class Difference:
    """The differences between the weights of two or more groups.

    Attributes
    ----------
    groups
        Each group's results, on the same edges and with the same link. A group's weights come
        from its own rows, and are not normalised.
    global_test
        The test that the groups have the same weights. Its statistic is the largest score χ², on
        one degree of freedom, of any pair between any two groups. Its p-value comes from up to 999
        permutations, and is extrapolated below 0.001.
    strength_test
        The test that the groups are equally strongly connected, with each group's total strength
        and an interval for the difference.
    df_resid
        The degrees of freedom of the t law behind the edges' tests.
    adjust
        The correction of their p-values.
    """

    groups: tuple[Results, ...]
    global_test: HypothesisTest
    strength_test: StrengthTest
    df_resid: float
    adjust: str
    _tests: Contrasts
    _strengths: Strengths
    _account: Account

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings, and the remarks on how the groups were paired and compared."""
        return (*warnings_of(self._account), *notes_of(self._account))

    @property
    def first(self) -> Results:
        """The first group's results."""
        return self.groups[0]

    @property
    def second(self) -> Results:
        """The second group's results."""
        return self.groups[1]

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return a table with a row for each edge.

        Parameters
        ----------
        alpha
            The level of the intervals and of `reject`. Only the p-values are adjusted.

        Returns
        -------
        DataFrame
            For two groups: `source`, `target`, `first`, `second`, `difference`, `std_err`, `tau`,
            `p_value`, `p_adjusted`, `ci_lower`, `ci_upper` and `reject`. For more: `source`,
            `target`, the weights `group_1`, `group_2`, ..., and Wald's test that they are equal, as
            `statistic`, `df`, `p_value`, `p_adjusted` and `reject`.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> bool(eg.difference(table[:1000], table[1000:]).to_frame()["reject"].any())
        False
        """
        return self._with_edges(contrast_tables.all_groups(self._tests, alpha))

    def contrasts(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return a table with a row for each edge between each two groups.

        Parameters
        ----------
        alpha
            The level of the intervals and of `reject`. The p-values are adjusted over all
            contrasts together.

        Returns
        -------
        DataFrame
            The columns of `to_frame` for two groups, then `first_group` and `second_group`, which
            count from 1.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 3000, seed=0)
        >>> found = eg.difference(table[:1000], table[1000:2000], table[2000:])
        >>> found.contrasts()[["first_group", "second_group"]].drop_duplicates().values.tolist()
        [[1, 2], [1, 3], [2, 3]]
        """
        return self._with_edges(contrast_tables.each_two(self._tests, alpha))

    def centrality(self, alpha: float = 0.05, *, contrasts: bool = False) -> pd.DataFrame:
        """Return each node's strength and expected influence in each group, with their tests.

        Both are sums of a group's weights over the node's pooled edges. For the strength, each
        weight is multiplied by its sign in the pooled groups. A node without such an edge has sums
        of 0, and no tests.

        Parameters
        ----------
        alpha
            The level of the intervals and of `reject`. The p-values of each measure are adjusted
            over the nodes.
        contrasts
            Give a row for each node between each two groups, as `contrasts` does for edges.

        Returns
        -------
        DataFrame
            A row for each node. It has the columns of `to_frame` twice, after the prefixes
            `strength_` and `expected_influence_`: for example `strength_first`,
            `strength_difference` and `strength_p_adjusted`.

        Examples
        --------
        >>> import eigengraph as eg
        >>> graph = eg.simulate.graph("kite") / 2
        >>> first = eg.simulate.gaussian(graph, 3000, seed=0)
        >>> graph.loc[3, 4] = graph.loc[4, 3] = 0
        >>> found = eg.difference(first, eg.simulate.gaussian(graph, 3000, seed=1))
        >>> found.centrality().query("strength_reject").index.tolist()
        [3, 4]
        """
        contrasts, labels = as_flag(contrasts, "contrasts"), self.first.labels
        return contrast_tables.of_nodes(self._strengths, labels, self.adjust, alpha, contrasts)

    def methods_paragraph(self) -> str:
        """Return a paragraph for the methods section of a paper, with its references.

        Returns
        -------
        str

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> eg.difference(table[:1000], table[1000:]).methods_paragraph()[:46]
        'We compared the graphs of 2 groups, of 1000 an'
        """
        return paragraph_of(self._account)

    def summary(self, alpha: float = 0.05) -> "Summary":
        """Return the regression-style table of the differences, under the overall tests.

        Parameters
        ----------
        alpha
            The intervals have the level 1 − alpha.

        Returns
        -------
        statsmodels.iolib.summary.Summary

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> "Global test" in str(eg.difference(table[:1000], table[1000:]).summary())
        True
        """
        from eigengraph.output.differences import summarize

        return summarize(
            self.groups,
            self._account,
            frame=self.to_frame(alpha),
            contrasts=self.contrasts(alpha),
            tests=(self.global_test, self.strength_test),
            strengths=self.strength_test.contrasts(alpha),
            adjust=self.adjust,
            dof=self.df_resid,
            alpha=alpha,
        )

    def plot(
        self,
        kind: str = "estimates",
        *,
        ax: Any = None,
        coordinates: Any = None,
        alpha: float = 0.05,
        file: File | None = None,
        groups: Any = None,
        titles: Sequence[str] | None = None,
    ) -> Any:
        """Draw the differences, or the groups' graphs.

        Parameters
        ----------
        kind
            "estimates" for each difference with its interval, or "graph" for the significant ones
            on the layout of the common graph. Of three or more groups, each edge shows its most
            significant contrast. "groups" draws the groups' graphs side by side, on one layout and
            one scale of widths, and marks the edges that differ.
        ax, coordinates, alpha, file, groups
            As for `Results.plot`; so `groups` colours the nodes. For "groups", `ax` holds an Axes
            for each group.
        titles
            For "groups", the name of each group.

        Returns
        -------
        matplotlib.axes.Axes
            Or for "groups" the Figure.

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> found = eg.difference(table[:1000], table[1000:])
        >>> ax = found.plot()
        >>> figure = found.plot("groups", titles=["before", "after"])
        """
        from eigengraph.output.plots.differences import plot

        frames = self.to_frame(alpha), self.contrasts(alpha)
        return plot(self.groups, *frames, kind, alpha, ax, coordinates, file, groups, titles)

    def _with_edges(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Put the source and the target before a table whose rows are numbered by edge."""
        return frame.set_axis(self.first.params.index[frame.index]).reset_index()

    def __repr__(self) -> str:
        *counts, last = (str(group.nobs) for group in self.groups)
        return (
            f"<Difference of {len(self.first.pairs)} edges, n = {', '.join(counts)} and {last}: "
            f"p = {self.global_test.pvalue:.3g}; see summary()>"
        )
