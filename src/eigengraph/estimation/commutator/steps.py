"""The part of the account that comes from the commutator estimators and the polynomial's report."""

from dataclasses import dataclass

from eigengraph.account.steps import Step

#: The model in the sentence on the search.
FREE_MODEL = "the efficient commutator, whose f is free"


@dataclass(frozen=True)
class MinimisedCommutator(Step):
    """The paper's estimate."""

    def describe(self) -> str:
        return (
            "The weights minimise the Frobenius norm of the commutator of W with the observed "
            "matrix."
        )


@dataclass(frozen=True)
class MinimisedWeightedCommutator(Step):
    """The efficient commutator's estimate."""

    def describe(self) -> str:
        return (
            "The weights minimise the commutator of W with the observed matrix, with each entry "
            "divided by its standard deviation, which assumes nothing of f."
        )


@dataclass(frozen=True)
class MisfitWithFreeLink(Step):
    """The efficient commutator leaves a significant χ², of `ratio` per degree of freedom."""

    ratio: float

    def describe(self) -> str:
        return (
            f"The search left a chi-squared of {self.ratio:.2f} per degree of freedom, so the "
            "model is an approximation."
        )

    def warning(self) -> str:
        return (
            f"Even with a free f, the search leaves a chi-squared of {self.ratio:.2f} per degree "
            "of freedom, which is more than chance. Other graphs may fit as well, and the "
            "intervals may be too short. method='auto' needs no sparse model to fit."
        )


@dataclass(frozen=True)
class AllowedHolding(Step):
    """The fit has a diagonal that the user did not ask for, since the process may hold."""

    def describe(self) -> str:
        return "W was allowed an uneven diagonal (holding), which is not listed."

    def note(self) -> str:
        return self.describe()


@dataclass(frozen=True)
class UnequalUnits(Step):
    """One column has `ratio` times the variance of another, which no commutator allows for."""

    widest: str
    narrowest: str
    ratio: float

    def warning(self) -> str:
        return (
            f"Column {self.widest} has {self.ratio:.3g} times the variance of column "
            f"{self.narrowest}. The commutator takes all columns to share their units; if they do "
            "not, use method='likelihood'."
        )


@dataclass(frozen=True)
class DiagonalLeftOut(Step):
    """The paper's estimator was given no self-loops for a process that seems to need them."""

    advice: str

    def warning(self) -> str:
        return self.advice


@dataclass(frozen=True)
class EmptyGraph(Step):
    """No edge was found for a process. That is a warning if the empty graph is `rejected`."""

    advice: str
    rejected: bool

    def note(self) -> str:
        return "" if self.rejected else self.advice

    def warning(self) -> str:
        return self.advice if self.rejected else ""


@dataclass(frozen=True)
class FailedHalves(Step):
    """So many of the `drawn` half-samples could not be fitted, most often for this `reason`."""

    failed: int
    drawn: int
    reason: str

    def describe(self) -> str:
        return f"{self.failed} of the {self.drawn} halves could not be fitted, and were left out."

    def warning(self) -> str:
        return f"{self.failed} of {self.drawn} half-samples failed. {self.reason}"
