"""A comparison's part of the account."""

from collections.abc import Sequence
from dataclasses import dataclass

from eigengraph.account.steps import HeaderRow, Step
from eigengraph.account.wording import counted, joined
from eigengraph.account.works import (
    BENJAMINI_HOCHBERG,
    BENJAMINI_YEKUTIELI,
    HOLM,
    WESTFALL_YOUNG,
    Work,
)
from eigengraph.observations.units import Units

CHUNG_ROMANO = Work(
    "Chung and Romano",
    2013,
    "Exact and Asymptotically Robust Permutation Tests",
    "Annals of Statistics 41",
)
_ADJUSTMENTS = {
    "holm": ("for the family-wise error", HOLM),
    "bonferroni": ("for the family-wise error, by Bonferroni's bound", None),
    "fdr_bh": ("for the false discovery rate", BENJAMINI_HOCHBERG),
    "fdr_by": ("for the false discovery rate", BENJAMINI_YEKUTIELI),
}
#: The adjustments that control the family-wise error.
FAMILY_WISE = ("holm", "bonferroni")


@dataclass(frozen=True)
class OwnLogarithm(Step):
    """Each group's weights are the entries of its own logarithm."""

    ridge: float

    def describe(self) -> str:
        return (
            "That was done in each compared group separately, with one ridge, and the entries of "
            "a group's logarithm are its weights."
        )

    def note(self) -> str:
        return (
            "A group's weights are entries of the logarithm of its own correlation matrix, with a "
            f"ridge of {self.ridge:.2g}. They are not normalised, so all groups have one scale."
        )

    def header(self) -> tuple[HeaderRow, ...]:
        return (("Link f:", "exp (fixed)", "Ridge:", f"{self.ridge:.2g}"),)


@dataclass(frozen=True)
class FittedPool(Step):
    """The pooled groups were fitted by the likelihood, for the power or for hidden factors."""

    power: float
    factors: int
    chose_factors: bool
    chose_power: bool
    converged: bool

    def describe(self) -> str:
        parts = [f"the {'estimated' if self.chose_power else 'given'} power {self.power:.4g}"]
        if self.chose_factors or self.factors:
            how = " chosen by its criterion" if self.chose_factors else ""
            parts.append(counted(self.factors, "hidden factor") + how)
        return (
            "The pooled correlations of the groups were fitted by the sparse model of the method "
            f"'likelihood', with {joined(parts)}."
        )

    def warning(self) -> str:
        if self.converged:
            return ""
        return (
            "The fit of the pooled groups did not converge, so the power and any factors that the "
            "groups share are rough. The default link, without factors, needs no such fit."
        )


@dataclass(frozen=True)
class OwnPower(Step):
    """Each group's weights invert a common link, after any hidden factors are taken out."""

    power: float
    ridge: float
    factors: int
    #: The number of zero eigenvalues, of compositions, that were replaced by 1.
    replaced: int

    def describe(self) -> str:
        function = "log M" if self.power == 0 else f"(M^a - I)/a with a = {self.power:.4g}"
        text = (
            f"A group's weights are the entries of {function}, where M is its own correlation "
            f"matrix with a ridge of {self.ridge:.4g}, scaled so that this function of it has a "
            "zero diagonal."
        )
        if self.replaced:
            text += (
                f" The {counted(self.replaced, 'zero eigenvalue')} of the log-ratios' correlations "
                "had been replaced by 1."
            )
        if self.factors:
            text += (
                f" The covariance of {counted(self.factors, 'hidden factor')} was subtracted "
                "first, with the group's own loadings, which minimised the squared weights of the "
                "pairs that are absent from the pooled fit."
            )
        return text

    def note(self) -> str:
        text = (
            "A group's weights come from its own correlations, on the scale of one link, where "
            "f(0) = f'(0) = 1. With the power -1 they are partial correlations."
        )
        if self.factors:
            text += f" Its {counted(self.factors, 'hidden factor')} had been taken out."
        return text


@dataclass(frozen=True)
class UnsettledLoadings(Step):
    """The least squares for one group's loadings did not converge. Groups count from 1."""

    group: int

    def describe(self) -> str:
        return f"The loadings of group {self.group} did not converge."

    def warning(self) -> str:
        return (
            f"The loadings of the hidden factors did not converge in group {self.group}, so its "
            "weights and their errors are unreliable. Try fewer factors, or none."
        )


@dataclass(frozen=True)
class CorrectedBias(Step):
    """The second-order bias was subtracted from the weights of one group, or of each.

    `rows` holds the effective number of Gaussian rows, or None for a group that was left as it is.
    """

    rows: tuple[float | None, ...]

    def describe(self) -> str:
        counts = [f"{rows:.0f}" for rows in self.rows if rows is not None]
        text = ""
        if counts:
            text = (
                "From the weights we subtracted their second-order bias, as it would be with "
                f"{joined(counts)} independent Gaussian rows, which are as noisy as these data."
            )
        return " ".join(filter(None, [text, self._uncorrected]))

    def note(self) -> str:
        if any(rows is not None for rows in self.rows):
            text = "The weights are corrected for a small bias, which grows with N/n."
            return " ".join(filter(None, [text, self._uncorrected]))
        return self._uncorrected

    @property
    def _uncorrected(self) -> str:
        if None not in self.rows:
            return ""
        return "In a group with no more rows than columns, the bias of the weights is uncorrected."


@dataclass(frozen=True)
class Jackknifed(Step):
    """Standard errors come from leaving out each of so many units, in one group or in each.

    A count is None for a group whose noise is Gaussian, and is simulated.
    """

    units: tuple[int | None, ...]
    single_rows: bool
    #: The factor on each group's variances, for covariates and for the borders of stretches.
    inflations: tuple[float, ...]

    @classmethod
    def of(cls, groups: Sequence[Units]) -> "Jackknifed":
        counts = tuple(None if group.simulated else len(group.masses) for group in groups)
        single_rows = all(group.single_rows or group.simulated for group in groups)
        return cls(counts, single_rows, tuple(float(group.inflation) for group in groups))

    def describe(self) -> str:
        counts, sentences = [str(count) for count in self.units if count is not None], []
        if counts:
            units = "rows"
            if not self.single_rows:
                units = "independent sets of rows (clusters, stretches of time or random batches)"
            sentences.append(
                "The standard errors of the weights are the jackknife's, which left out each of "
                f"{joined(counts)} {units} in turn."
            )
        if any(inflation != 1 for inflation in self.inflations):
            factors = joined([f"{inflation:.3g}" for inflation in self.inflations])
            sentences.append(
                f"Their variances were multiplied by {factors}, to allow for any regressions on "
                "covariates, weights, or dependence between neighbouring stretches."
            )
        if None in self.units:
            sentences.append("Where the noise was taken for Gaussian, it was simulated.")
        return " ".join(sentences)


@dataclass(frozen=True)
class Permuted(Step):
    """The global test. It is `capped` by Wald's statistics if only a part of R is compared."""

    pairs: int
    draws: int
    flips: bool
    paired: bool
    capped: bool

    def describe(self) -> str:
        cap = " (or Wald's, where that was smaller)" if self.capped else ""
        return (
            f"The global test took the largest score statistic{cap} for a difference between any "
            f"two groups in any of {counted(self.pairs, 'pair')}, with the weights linearised at "
            f"the pooled correlations. Its p-value came from {self.draws} {self._draws} "
            f"({WESTFALL_YOUNG}; {CHUNG_ROMANO})."
        )

    def note(self) -> str:
        return f"The global test refers the largest chi2 of any pair to {self._draws}."

    def cites(self) -> tuple[Work, ...]:
        return WESTFALL_YOUNG, CHUNG_ROMANO

    @property
    def _draws(self) -> str:
        if self.flips:
            return "random changes of sign of independent sets of rows"
        if self.paired:
            return "permutations of the groups within each subject"
        return "permutations of the rows between the groups"


@dataclass(frozen=True)
class Adjusted(Step):
    """The tests of single pairs, and their correction for multiple testing."""

    adjust: str
    pairs: int
    groups: int
    dof: float

    def describe(self) -> str:
        purpose, work = _ADJUSTMENTS[self.adjust]
        tests = "a t test" if self.groups == 2 else "t tests and Wald's F test"
        floor = "that of the global test"
        if self.adjust in FAMILY_WISE:
            floor = "the share of draws whose largest statistic reached the pair's own"
        return (
            f"Each pair had {tests} on {self.dof:.0f} degrees of freedom. The p-values were "
            f"adjusted over {counted(self.pairs, 'pair')} {purpose}"
            f"{'' if work is None else f' ({work})'}, and raised to at least {floor}."
        )

    def cites(self) -> tuple[Work, ...]:
        work = _ADJUSTMENTS[self.adjust][1]
        return () if work is None else (work,)


@dataclass(frozen=True)
class ComparedGivenPairs(Step):
    """The user named the pairs to compare."""

    pairs: int

    def describe(self) -> str:
        return f"We named the {counted(self.pairs, 'pair')} to compare, which make up the graph."


@dataclass(frozen=True)
class EdgesOfPooledLogarithm(Step):
    """The edges were selected in the pooled groups, by the rule that follows in the account."""

    ridge: float

    def describe(self) -> str:
        return (
            "The edges were selected in the pooled groups, from the logarithm of their correlation "
            f"matrix with a ridge of {self.ridge:.4g}. In that matrix each group counted in "
            "inverse proportion to the mean variance of its weights."
        )


@dataclass(frozen=True)
class EdgesOfPooledFit(Step):
    """With hidden factors, the edges are those of the pooled groups' sparse model."""

    def describe(self) -> str:
        return "The edges were those that the sparse model selected in the pooled groups."


@dataclass(frozen=True)
class AddedDifferingPairs(Step):
    """Beside the `pooled` edges, the table has the `added` pairs that differ at this `level`."""

    pooled: int
    added: int
    level: float
    compared: int

    def describe(self) -> str:
        return (
            f"That gave {counted(self.pooled, 'edge')}. Any other pair was reported too if its "
            f"difference had an adjusted p-value of {self.level:g} or less, which added "
            f"{counted(self.added, 'pair')}."
        )

    def note(self) -> str:
        return (
            "The table has the edges of the pooled groups, and any other pair whose difference has "
            f"an adjusted p-value of {self.level:g} or less. The adjustment and the global test "
            f"cover all {self.compared} allowed pairs. The tests of a single group's weights do "
            "not allow for this choice."
        )


@dataclass(frozen=True)
class SummedWeights(Step):
    """The strengths are sums over the pooled `edges`, and the pairs `differing` at `level`."""

    edges: int
    differing: int
    level: float

    def describe(self) -> str:
        if not self.edges + self.differing:
            return "There was no pooled edge, and so no strength to compare."
        pairs = counted(self.edges, "pooled edge")
        if self.differing:
            pairs += (
                f" and {counted(self.differing, 'further pair')} that differed at an adjusted "
                f"p-value of {self.level:g} or less"
            )
        return (
            f"A group's total strength is the sum of its weights over the {pairs}, each multiplied "
            "by its sign in the pooled groups. A node's strength is that sum over its own edges, "
            "and its expected influence is the plain sum of their weights. Differences in these "
            "sums had t and F tests, with jackknife errors, and those of the nodes were adjusted "
            "over the nodes."
        )

    def note(self) -> str:
        if not self.edges + self.differing:
            return ""
        return (
            "Total strength is the sum of a group's weights over the pooled edges and any pair "
            f"that differs at an adjusted p-value of {self.level:g}, each with its pooled sign. "
            "strength_test has its interval, and centrality() each node's share."
        )
