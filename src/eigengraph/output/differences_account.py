"""The steps with which the account of a comparison opens."""

from collections.abc import Sequence
from dataclasses import dataclass

from eigengraph._utils.version import __version__
from eigengraph.account.steps import Account, Step
from eigengraph.account.wording import counted, joined
from eigengraph.account.works import EIGENSPACES, Work
from eigengraph.output.steps import software


@dataclass(frozen=True)
class ComparedGroups(Step):
    """What was compared, from how many observations, and with which release."""

    size: int
    nobs: tuple[int, ...]
    version: str = __version__

    def describe(self) -> str:
        return (
            f"We compared the graphs of {len(self.nobs)} groups, of "
            f"{joined([str(count) for count in self.nobs])} observations on {self.size} nodes, "
            f"with {software(self.version)}, which takes the covariance matrix, up to the units of "
            f"the columns, to be a function of the graph's matrix of weights ({EIGENSPACES})."
        )

    def cites(self) -> tuple[Work, ...]:
        return (EIGENSPACES,)


@dataclass(frozen=True)
class DataOfGroups(Step):
    """What was done to the data of the groups with these `numbers`, or of all if there are none."""

    numbers: tuple[int, ...]
    sentences: tuple[str, ...]
    works: tuple[Work, ...]

    def describe(self) -> str:
        which = "In each group"
        if self.numbers:
            names = joined([str(number) for number in self.numbers])
            which = f"In group {names}" if len(self.numbers) == 1 else f"In groups {names}"
        return f"{which}: {' '.join(self.sentences)}"

    def cites(self) -> tuple[Work, ...]:
        return self.works


@dataclass(frozen=True)
class ForbadePairs(Step):
    """The user ruled pairs out of the comparison."""

    count: int

    def describe(self) -> str:
        return f"We ruled out {counted(self.count, 'pair')} beforehand."


def of_data(accounts: Sequence[Account]) -> Account:
    """Return the descriptions in the groups' accounts, once for all groups that share them."""
    groups: dict[tuple[str, ...], list[int]] = {}
    for number, account in enumerate(accounts, 1):
        sentences = tuple(text for step in account if (text := step.describe()))
        groups.setdefault(sentences, []).append(number)
    return tuple(
        DataOfGroups(
            tuple(numbers) if len(groups) > 1 else (),
            sentences,
            tuple(work for step in accounts[numbers[0] - 1] for work in step.cites()),
        )
        for sentences, numbers in groups.items()
        if sentences
    )
