"""The search's part of the account."""

from dataclasses import dataclass

from eigengraph.account.steps import Account, Step
from eigengraph.account.wording import counted, joined
from eigengraph.account.works import CHEN_CHEN, Work
from eigengraph.estimation.selection.criterion import Criterion
from eigengraph.estimation.selection.working_fit import SearchEnd, WorkingFit
from eigengraph.estimation.settings import Settings

_EARLY_ENDS = {
    "out of iterations": (
        "The search stopped at its limit on iterations, so a better support may exist."
    ),
    "out of room": (
        "The search reached the most edges that it takes for so many nodes and observations, so a "
        "better support may exist."
    ),
    "failed": "The search stopped at a numerical failure, so a better support may exist.",
    "hopeless": (
        "The search was given up before its end, since the score tests of the absent pairs "
        "promised too little to make the model fit."
    ),
}


@dataclass(frozen=True)
class Searched(Step):
    """A stepwise search chose the pairs of a `model`.

    An edge cost `penalty` in χ² units, times an inflation of at least `dispersion`.
    """

    model: str
    penalty: float
    is_bonferroni: bool
    dispersion: float

    def describe(self) -> str:
        if self.is_bonferroni:
            source = (
                "the Bonferroni 5% point of chi-squared over all pairs, with Bartlett's correction"
            )
        else:
            source = (
                "log n + 2 log N for n observations and N nodes, as in the extended BIC "
                f"({CHEN_CHEN})"
            )
        floor = f", and by at least {self.dispersion:.2f}" if round(self.dispersion, 2) > 1 else ""
        return (
            f"A stepwise search added, dropped and swapped edges to fit {self.model}. An edge had "
            f"to lower the chi-squared by {self.penalty:.1f}, which is {source}. Where an edge was "
            "noisier than the model assumes, that penalty was multiplied by the ratio of the "
            f"variances{floor}."
        )

    def cites(self) -> tuple[Work, ...]:
        return () if self.is_bonferroni else (CHEN_CHEN,)


@dataclass(frozen=True)
class SearchEndedEarly(Step):
    """The search stopped before it had reached a local minimum."""

    end: SearchEnd

    def describe(self) -> str:
        return _EARLY_ENDS[self.end]

    def note(self) -> str:
        return self.describe()


@dataclass(frozen=True)
class LimitedIterations(Step):
    """The user's tolerance and limit on iterations, each None where the default was used."""

    tol: float | None
    max_iter: int | None

    def describe(self) -> str:
        limits = []
        if self.tol is not None:
            limits.append(
                f"the final fit stopped once a step would lower its chi-squared by less than "
                f"{self.tol:g}"
            )
        if self.max_iter is not None:
            limits.append(f"no fit took more than {counted(self.max_iter, 'iteration')}")
        return f"As requested, {joined(limits)}."


def account_of_search(model: str, searched: WorkingFit, criterion: Criterion) -> Account:
    """Return the steps of the search for this `model` that ended at the fit `searched`."""
    search = Searched(model, criterion.edge, criterion.is_bonferroni, criterion.dispersion)
    if searched.search_end == "finished":
        return (search,)
    return search, SearchEndedEarly(searched.search_end)


def account_of_iterations(settings: Settings) -> Account:
    """Return the step that records the user's limits on iterations, if there were any."""
    max_iter = None if settings.max_iter == Settings.max_iter else settings.max_iter
    if settings.tol is None and max_iter is None:
        return ()
    return (LimitedIterations(settings.tol, max_iter),)
