"""The averaging's part of the account."""

from dataclasses import dataclass

from eigengraph.account.steps import Step
from eigengraph.account.wording import counted
from eigengraph.account.works import MINKA, Work


@dataclass(frozen=True)
class WeighedPairs(Step):
    """Each pair got its probability of being an edge."""

    def describe(self) -> str:
        return (
            "Each pair's probability of being an edge was then computed under a spike-and-slab "
            f"prior learned from the other pairs, by expectation propagation ({MINKA})."
        )

    def cites(self) -> tuple[Work, ...]:
        return (MINKA,)


@dataclass(frozen=True)
class TookProbableEdges(Step):
    """The graph of greatest expected F1 was fitted, with the doubtful pairs beside it."""

    threshold: float
    control_probability: float

    def describe(self) -> str:
        return (
            "We took the graph of greatest expected F1, which has the pairs whose weight is more "
            f"than negligible with a probability above {self.threshold:.2f}, and fitted it "
            "together with the likeliest other pairs whose probability is above "
            f"{self.control_probability:g}."
        )


@dataclass(frozen=True)
class KeptSearchedGraph(Step):
    """The probabilities were computed, but the search's own edges were fitted, for a `reason`."""

    reason: str

    def describe(self) -> str:
        return (
            f"The search's own graph was used in place of the probable edges, since {self.reason}."
        )

    def note(self) -> str:
        return self.describe()


@dataclass(frozen=True)
class AveragingFailed(Step):
    """The probabilities of the edges could not be computed. It warns if `fdr` needed them."""

    reason: str
    fdr: float | None

    def describe(self) -> str:
        return (
            f"The probabilities of the edges could not be computed, since {self.reason}, so the "
            "search's own graph was used."
        )

    def note(self) -> str:
        return self.describe()

    def warning(self) -> str:
        if self.fdr is None:
            return ""
        return (
            f"fdr={self.fdr:g} could not be honoured: it needs the probabilities of the edges, "
            "which could not be computed. The graph is that of the stepwise search."
        )


@dataclass(frozen=True)
class LeftOutNegativeEdges(Step):
    """So many edges turned negative in the fit, which `nonnegative` rules out."""

    count: int

    def describe(self) -> str:
        return f"We left out {counted(self.count, 'edge')} whose fitted weight was not positive."


@dataclass(frozen=True)
class LeftOutWeakEdges(Step):
    """Edges under the share `min_relevance` of their strongest neighbours were left out."""

    min_relevance: float

    def describe(self) -> str:
        return (
            f"Edges under {self.min_relevance:g} of the strongest edge at both of their nodes were "
            "left out."
        )


@dataclass(frozen=True)
class HeldDiscoveryRate(Step):
    """The graph has as many of the fitted pairs as the false discovery rate allows."""

    fdr: float

    def describe(self) -> str:
        return (
            "Of the fitted pairs we report the most probable, as many as keep the expected false "
            f"discovery rate within {self.fdr:g}."
        )


@dataclass(frozen=True)
class DiscoveryRateNotReached(Step):
    """`fdr` would admit so many more pairs, but they are not in the fit."""

    fdr: float
    unfitted: int

    def describe(self) -> str:
        return f"That rate would also admit {counted(self.unfitted, 'pair')} outside the fit."

    def warning(self) -> str:
        return (
            f"fdr={self.fdr:g} could not be honoured in full: it would also admit "
            f"{counted(self.unfitted, 'pair')} outside the fit. The graph is within that rate, but "
            "is not the largest such graph; edge_probabilities has all pairs."
        )


@dataclass(frozen=True)
class FaintEdges(Step):
    """The reported edges have a low mean probability."""

    mean_probability: float

    def note(self) -> str:
        return (
            "Many edges are faint. Their probabilities then run high, most of all around a hub, "
            "where the share of false edges can be half as large again as they imply."
        )
