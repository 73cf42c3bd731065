"""What the comparison of groups returns."""

from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

import pandas as pd

from eigengraph._utils.options import as_fraction
from eigengraph._utils.writing import File
from eigengraph.estimation.hypotheses import HypothesisTest, critical_value
from eigengraph.results.contrasts import Contrasts
from eigengraph.results.results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class Difference:
    """The differences between the weights of two or more groups.

    Attributes
    ----------
    groups
        Each group's results, on the same edges and with the same link.
    global_test
        The test that the groups have the same weights. Its statistic is the largest χ², on one
        degree of freedom, of any pair between any two groups. Its p-value comes from up to 999
        permutations, and is extrapolated below 0.001.
    df_resid
        The degrees of freedom of the t law behind the edges' tests.
    adjust
        The correction of their p-values.
    notes
        How the groups were paired, and the edges chosen.
    """

    groups: tuple[Results, ...]
    global_test: HypothesisTest
    df_resid: float
    adjust: str
    notes: tuple[str, ...]
    _tests: Contrasts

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
        if len(self.groups) == 2:
            return self.contrasts(alpha).drop(columns=["first_group", "second_group"])
        statistics, pvalues, adjusted = self._tests.edges
        columns = {f"group_{k}": group.weights for k, group in enumerate(self.groups, 1)} | {
            "statistic": statistics,
            "df": len(self.groups) - 1,
            "p_value": pvalues,
            "p_adjusted": adjusted,
            "reject": adjusted <= as_fraction(alpha, "alpha"),
        }
        return pd.DataFrame(columns, self.first.params.index).reset_index()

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
        alpha, tests, frames = as_fraction(alpha, "alpha"), self._tests, []
        for row, (one, other) in enumerate(combinations(range(len(self.groups)), 2)):
            differences, errors = tests.differences[row], tests.errors[row]
            margin = critical_value(alpha, self.df_resid) * errors
            columns = {
                "first": self.groups[one].weights,
                "second": self.groups[other].weights,
                "difference": differences,
                "std_err": errors,
                "tau": differences / errors,
                "p_value": tests.pvalues[row],
                "p_adjusted": tests.adjusted[row],
                "ci_lower": differences - margin,
                "ci_upper": differences + margin,
                "reject": tests.adjusted[row] <= alpha,
                "first_group": one + 1,
                "second_group": other + 1,
            }
            frames.append(pd.DataFrame(columns, self.first.params.index).reset_index())
        return pd.concat(frames, ignore_index=True)

    def summary(self, alpha: float = 0.05) -> "Summary":
        """Return the regression-style table of the differences, under the global test.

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

        alerts = [group.alerts for group in self.groups]
        frames = self.to_frame(alpha), self.contrasts(alpha)
        test = self.global_test
        return summarize(self.groups, alerts, *frames, test, self.adjust, self.notes, alpha)

    def plot(
        self,
        kind: str = "estimates",
        *,
        ax: "Axes | None" = None,
        coordinates: Any = None,
        alpha: float = 0.05,
        file: File | None = None,
        groups: Any = None,
    ) -> "Axes":
        """Draw the differences.

        Parameters
        ----------
        kind
            "estimates" for each difference with its interval, or "graph" for the significant ones
            on the layout of the common graph. Of three or more groups, each edge shows its most
            significant contrast.
        ax, coordinates, alpha, file, groups
            As for `Results.plot`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import eigengraph as eg
        >>> table = eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0)
        >>> ax = eg.difference(table[:1000], table[1000:]).plot()
        """
        from eigengraph.output.plots.differences import plot

        frame = self.contrasts(alpha)
        return plot(self.first, frame, kind, alpha, ax, coordinates, file, groups)

    def __repr__(self) -> str:
        *counts, last = (str(group.nobs) for group in self.groups)
        return (
            f"<Difference of {len(self.first.pairs)} edges, n = {', '.join(counts)} and {last}: "
            f"p = {self.global_test.pvalue:.3g}; see summary()>"
        )
