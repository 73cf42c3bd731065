"""The logarithm's part of the account."""

from dataclasses import dataclass

from eigengraph.account.steps import HeaderRow, Step
from eigengraph.account.works import ARCHAKOV_HANSEN, BENJAMINI_HOCHBERG, SLAWSKI_HEIN, Work


@dataclass(frozen=True)
class TookLogarithm(Step):
    """The logarithm of the correlations was taken, with `replaced` zero eigenvalues set to 1."""

    ridge: float
    replaced: int

    def describe(self) -> str:
        sentences = []
        if self.replaced:
            sentences.append(
                "The correlation matrix of the log-ratios has a zero eigenvalue for each "
                "composition, which we replaced by 1."
            )
        sentences.append(
            f"We added a ridge of {self.ridge:.4g} to the diagonal of the correlation matrix and "
            f"took its matrix logarithm ({ARCHAKOV_HANSEN})."
        )
        return " ".join(sentences)

    def cites(self) -> tuple[Work, ...]:
        return (ARCHAKOV_HANSEN,)


@dataclass(frozen=True)
class WeightsAreLogarithms(Step):
    """The entries of the logarithm serve as the weights."""

    ridge: float

    def describe(self) -> str:
        return "The weights are the entries of that logarithm, which is the inverse of f = exp."

    def note(self) -> str:
        return (
            "The weights are entries of the logarithm of the correlation matrix, so their ratios "
            "do not depend on which pairs are reported; normalization='link' shows the entries "
            "themselves."
        )

    def header(self) -> tuple[HeaderRow, ...]:
        return (("Link f:", "exp (fixed)", "Ridge:", f"{self.ridge:.2g}"),)


@dataclass(frozen=True)
class KeptDirectPairs(Step):
    """The edges are the direct pairs whose entries of the logarithm are strong and significant.

    An entry had to be `threshold` standard errors from zero. That is the point for the false
    discovery rate `fdr` if the user gave one, and otherwise for a single test at `level`.
    `correlates` is None if the table has too few columns for that limit to matter.
    """

    correlates: int | None
    correlation_rate: float
    floor: float
    level: float
    fdr: float | None
    threshold: float

    def describe(self) -> str:
        regressors = "the columns whose correlation with it was"
        if self.correlates is not None:
            regressors = f"those of its {self.correlates} strongest correlates that were"
        return (
            f"Each column was regressed on {regressors} "
            f"significant at a false discovery rate of {self.correlation_rate:g} "
            f"({BENJAMINI_HOCHBERG}), with each coefficient restricted to the sign of its "
            f"correlation ({SLAWSKI_HEIN}). A pair was direct if it kept a coefficient in both of "
            "its regressions. A direct pair became an edge if its entry of the logarithm reached "
            f"{self.floor:g} of the largest direct entry at one or both of its nodes, in absolute "
            f"value, and was significant {self._test} (at least {self.threshold:.3f} standard "
            "errors from zero)."
        )

    def note(self) -> str:
        return (
            "A pair is an edge if its correlation is significant, other columns do not explain it "
            f"away, and its weight reaches {self.floor:g} of the strongest such weight at one or "
            f"both of its nodes and is significant {self._test}."
        )

    def cites(self) -> tuple[Work, ...]:
        return BENJAMINI_HOCHBERG, SLAWSKI_HEIN

    @property
    def _test(self) -> str:
        if self.fdr is None:
            return f"at the {100 * self.level:g}% level"
        return f"among all pairs at a false discovery rate of {self.fdr:g}"


@dataclass(frozen=True)
class KeptSignificantPairs(Step):
    """With `min_relevance=0`, every significant entry of the logarithm is an edge."""

    fdr: float
    threshold: float

    def describe(self) -> str:
        return (
            "A pair became an edge if its entry of the logarithm was significant among all pairs "
            f"at a false discovery rate of {self.fdr:g} ({BENJAMINI_HOCHBERG}; at least "
            f"{self.threshold:.3f} standard errors from zero)."
        )

    def note(self) -> str:
        return (
            f"With min_relevance=0 every pair that is significant at a false discovery rate of "
            f"{self.fdr:g} is an edge, even if it only shares a neighbour."
        )

    def cites(self) -> tuple[Work, ...]:
        return (BENJAMINI_HOCHBERG,)


@dataclass(frozen=True)
class FewerRowsThanColumns(Step):
    """Edges were selected with so few rows that the regressions cannot remove all indirect ones."""

    def note(self) -> str:
        return (
            "With fewer rows than columns, some edges are indirect even so: they join nodes that "
            "only share a neighbour."
        )


@dataclass(frozen=True)
class LimitedControls(Step):
    """So many weak pairs might be significant that only the likeliest were tested."""

    tested: int
    hopeful: int

    def describe(self) -> str:
        return self.note()

    def note(self) -> str:
        return (
            f"Of {self.hopeful} further pairs that might be significant, only the {self.tested} "
            "likeliest were tested; the rest count as not significant."
        )


@dataclass(frozen=True)
class RidgeMatters(Step):
    """The ridge moves the weights by `shift` standard errors, in root mean square."""

    ridge: float
    shift: float

    def warning(self) -> str:
        return (
            f"The correlation matrix is nearly singular, so the ridge of {self.ridge:.2g} moves "
            f"the weights by about {self.shift:.1f} standard errors. Intervals are for the "
            "logarithm with that ridge, not without it."
        )
