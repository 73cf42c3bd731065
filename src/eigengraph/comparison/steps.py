"""What a comparison or a study has to say of itself."""

from dataclasses import dataclass, replace

from eigengraph.account.steps import Step
from eigengraph.models.steps import GivenSupport
from eigengraph.output.steps import AfterSelection
from eigengraph.results.results import Results


@dataclass(frozen=True)
class ChosenByMethod(Step):
    """Another method of a comparison selected the edges that were fitted, on the same data."""

    name: str

    def describe(self) -> str:
        return f"The edges are those that the method '{self.name}' selected on the same data."

    def note(self) -> str:
        return f"The support is the choice of {self.name}."


def as_choice_of(name: str, results: Results) -> Results:
    """Return a fit on given edges, with the account that the method `name` selected them."""
    steps: list[Step] = []
    for step in results.account:
        if not isinstance(step, GivenSupport):
            steps.append(step)
            continue
        steps.append(ChosenByMethod(name))
        if len(results.pairs) and results.problem is None:
            steps.append(AfterSelection("conditional"))
    return replace(results, selection="selected", account=tuple(steps))


@dataclass(frozen=True)
class NoFrequencies(Step):
    """A method of a comparison failed on every subsample, so its frequencies are NaN."""

    error: str

    def warning(self) -> str:
        return self.error


@dataclass(frozen=True)
class OnlyEdgesEstimated(Step):
    """Our method could not test every pair, so a comparison has estimates for its edges alone."""

    method: str
    error: str

    def warning(self) -> str:
        return f"Only the edges of {self.method} have our estimates. {self.error}"


@dataclass(frozen=True)
class NoEstimates(Step):
    """The default failed on the data of a comparison, whose table of edges has no estimates."""

    error: str

    def warning(self) -> str:
        return f"The edges come without our estimates, since auto failed: {self.error}"


@dataclass(frozen=True)
class FailedRuns(Step):
    """Some runs of a study raised an error. The last three fields are those of the first."""

    failed: int
    planned: int
    method: str
    scenario: str
    error: str

    def warning(self) -> str:
        return (
            f"{self.failed} of {self.planned} runs failed; see .failures. The first, "
            f"{self.method} on {self.scenario}: {self.error}"
        )


@dataclass(frozen=True)
class OutdatedRuns(Step):
    """A study's file holds runs that another release, method or scenario made.

    `causes` has the number of runs for each difference, and `reused` says whether they stand.
    """

    file: str
    methods: str
    causes: tuple[tuple[str, int], ...]
    reused: bool
    supplied: int
    planned: int

    def warning(self) -> str:
        reasons = "; ".join(f"{count} {cause}" for cause, count in self.causes)
        fate = "They are run again, and also stay in the file; reuse='all' takes them as they are."
        if self.reused:
            fate = "They are reused as reuse='all' asks, though new runs might differ."
        return (
            f"{self.file} holds outdated runs of {self.methods}: {reasons}. {fate} In all, the "
            f"file supplies {self.supplied} of {self.planned} runs."
        )


@dataclass(frozen=True)
class RadiusTooLarge(Step):
    """The peer rLogSpecT was given a bound on the commutator that does not bind."""

    def warning(self) -> str:
        return (
            "rLogSpecT's bound on the commutator is not reached, so every graph within it whose "
            "degrees are all 1 does equally well. Lower the radius."
        )


@dataclass(frozen=True)
class UnstandardisedForRic(Step):
    """The peer huge is to use its criterion RIC on columns that are far from standardised."""

    def warning(self) -> str:
        return (
            "huge's criterion RIC depends on the columns' means and units, and these are far from "
            "standardised. Consider the option standardize."
        )
