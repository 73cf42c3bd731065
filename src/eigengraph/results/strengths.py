"""The test that groups are equally strongly connected."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from eigengraph.estimation.groups.contrasts import Contrasts
from eigengraph.estimation.groups.strengths import Strengths
from eigengraph.estimation.hypotheses import HypothesisTest
from eigengraph.graphs.supports import Labels, labelled
from eigengraph.results import contrast_tables


@dataclass(frozen=True, kw_only=True)
class StrengthTest(HypothesisTest):
    """Wald's test that all groups have the same total strength.

    A group's total strength is the sum of its weights over the pooled edges, each multiplied by its
    sign in the pooled groups. The members `pvalue`, `statistic`, `df` and `reason` are those of any
    test. If the pooled groups have no edge, all strengths are 0 and the test is not valid.

    Attributes
    ----------
    support
        The pooled edges, as pairs of labels. They include any pair whose difference has an adjusted
        p-value of 0.01 or less.

    Examples
    --------
    >>> import eigengraph as eg
    >>> kite = eg.simulate.graph("kite")
    >>> weak, strong = (eg.simulate.gaussian(kite / k, 2000, seed=k) for k in (3, 2))
    >>> test = eg.difference(weak, strong).strength_test
    >>> test.pvalue < 0.001 and test.conf_int()[0] > 0
    True
    """

    support: list[tuple] = field(repr=False, compare=False)
    _sums: Contrasts = field(repr=False, compare=False)

    @classmethod
    def of(cls, strengths: Strengths, labels: Labels, adjust: str) -> "StrengthTest":
        """Return the test of the total among these sums."""
        sums, count = strengths.total.corrected(adjust), len(strengths.total.values)
        null = f"the {'two' if count == 2 else count} groups have the same total strength"
        support = labelled(strengths.edges, labels)
        if not support:
            return cls(null, reason="the pooled groups have no edge", support=[], _sums=sums)
        statistic = float(sums.wald[0])
        return cls(null, statistic, count - 1, df_denom=sums.dof, support=support, _sums=sums)

    @property
    def strengths(self) -> pd.Series:
        """Each group's total strength. The groups count from 1."""
        return self._by_group(self._sums.values, "strength")

    @property
    def bse(self) -> pd.Series:
        """The error of each group's total strength, which allows for the selection of the edges.

        That selection affects all groups alike, so it is no part of the error of a difference.
        """
        return self._by_group(self._sums.value_errors, "std_err")

    @property
    def difference(self) -> float:
        """The second group's total strength less the first's. `contrasts` has any others."""
        return float(self._sums.differences[0, 0])

    @property
    def std_err(self) -> float:
        """The standard error of `difference`."""
        return float(self._sums.errors[0, 0])

    def conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """Return the ends of the interval for `difference`, at the level 1 − `alpha`."""
        row = self.contrasts(alpha).iloc[0]
        return float(row["ci_lower"]), float(row["ci_upper"])

    def contrasts(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return a row for each two groups, with the columns of `Difference.contrasts`.

        The intervals have the level 1 − `alpha`, and the p-values are adjusted over the rows.
        """
        return contrast_tables.each_two(self._sums, alpha).reset_index(drop=True)

    def __str__(self) -> str:
        if self.reason is not None:
            return super().__str__()
        text = f"H0: {self.null}. Strengths {', '.join(f'{one:.4g}' for one in self.strengths)}"
        if len(self.strengths) > 2:
            return f"{text}; chi2({self.df:g}) = {self.statistic:.4g}, p = {self.pvalue:.3g}"
        lower, upper = self.conf_int()
        return (
            f"{text}; difference {self.difference:.3g}, 95% interval {lower:.3g} to {upper:.3g}, "
            f"p = {self.pvalue:.3g}"
        )

    def _by_group(self, values: np.ndarray, name: str) -> pd.Series:
        return pd.Series(values[:, 0], pd.RangeIndex(1, len(values) + 1, name="group"), name=name)
