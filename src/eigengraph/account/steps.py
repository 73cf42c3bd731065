"""The records of which an account consists.

Whatever transforms the data, chooses between methods or falls back returns one frozen record with
typed fields. The methods paragraph, the summary's notes and the warnings are all read from the same
list of records, so a branch that was taken cannot go unmentioned.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from eigengraph._utils.errors import warn
from eigengraph.account.works import Work

#: A line of the summary's header: a label and a value on the left, and another two on the right.
HeaderRow = tuple[str, str, str, str]


@dataclass(frozen=True)
class Step:
    """One thing that was done or seen. A subclass words itself wherever it has something to say."""

    def describe(self) -> str:
        """Return its sentences of the methods paragraph, in the past tense."""
        return ""

    def phrase(self) -> str:
        """Return its entry in `preparation`, the short list of what was done to the raw data."""
        return ""

    def note(self) -> str:
        """Return its remark below the summary."""
        return ""

    def warning(self) -> str:
        """Return the warning that it raises, which the summary repeats."""
        return ""

    def header(self) -> tuple[HeaderRow, ...]:
        """Return its lines of the summary's header."""
        return ()

    def cites(self) -> tuple[Work, ...]:
        """Return the works that `describe` names."""
        return ()

    @property
    def kind(self) -> str:
        """The name of the record's class, which a saved file keeps."""
        return type(self).__name__

    def values(self) -> dict[str, Any]:
        """Return the fields by name."""
        return {part.name: getattr(self, part.name) for part in fields(self)}

    def saved(self) -> "SavedStep":
        """Return its fields and its words, as a file keeps them."""
        return SavedStep(
            name=self.kind,
            data=self.values(),
            is_finding=isinstance(self, Finding),
            description=self.describe(),
            preparation=self.phrase(),
            remark=self.note(),
            caution=self.warning(),
            rows=self.header(),
            works=self.cites(),
        )


@dataclass(frozen=True)
class Finding(Step, ABC):
    """Something that a user should know about a sample. It never changes the data."""

    @abstractmethod
    def warning(self) -> str:
        """Return what was seen, in which rows or columns, and what to do."""


@dataclass(frozen=True, kw_only=True)
class SavedStep(Step):
    """A step as a file holds it: its fields, and the words of the release that took it.

    The words are kept because a later release may change the method, and an old fit must still
    describe the one that made it.
    """

    name: str
    data: Mapping[str, Any] = field(default_factory=dict)
    is_finding: bool = False
    description: str = ""
    preparation: str = ""
    remark: str = ""
    caution: str = ""
    rows: tuple[HeaderRow, ...] = ()
    works: tuple[Work, ...] = ()

    def describe(self) -> str:
        return self.description

    def phrase(self) -> str:
        return self.preparation

    def note(self) -> str:
        return self.remark

    def warning(self) -> str:
        return self.caution

    def header(self) -> tuple[HeaderRow, ...]:
        return self.rows

    def cites(self) -> tuple[Work, ...]:
        return self.works

    @property
    def kind(self) -> str:
        return self.name

    def values(self) -> dict[str, Any]:
        return dict(self.data)

    def saved(self) -> "SavedStep":
        return self


#: The steps in the order in which they were taken.
Account = tuple[Step, ...]

AnyStep = TypeVar("AnyStep", bound=Step)


def find(account: Iterable[Step], kind: type[AnyStep]) -> AnyStep | None:
    """Return the first step of this class, or None."""
    return next((step for step in account if isinstance(step, kind)), None)


def values_of(account: Iterable[Step], kind: type[Step]) -> dict[str, Any] | None:
    """Return the fields of the first step of this class, be it new or from a file; or None."""
    return next((step.values() for step in account if step.kind == kind.__name__), None)


def findings_of(account: Iterable[Step]) -> Account:
    """Return the findings, be they new or from a file."""
    return tuple(step for step in account if step.saved().is_finding)


def phrases_of(account: Iterable[Step]) -> tuple[str, ...]:
    """Return what was done to the raw data, with a phrase for each step."""
    return tuple(phrase for step in account if (phrase := step.phrase()))


def notes_of(account: Iterable[Step]) -> tuple[str, ...]:
    """Return the distinct remarks for the summary."""
    return tuple(dict.fromkeys(note for step in account if (note := step.note())))


def warnings_of(account: Iterable[Step]) -> tuple[str, ...]:
    """Return the distinct warnings."""
    return tuple(dict.fromkeys(text for step in account if (text := step.warning())))


def raise_warnings(account: Iterable[Step]) -> None:
    """Issue each warning of these steps. Only a public call does this, for the steps it added."""
    for text in warnings_of(account):
        warn(text)


def paragraph_of(account: Iterable[Step]) -> str:
    """Return the steps' descriptions in order, followed by the works that they cite."""
    steps = list(account)
    text = " ".join(description for step in steps if (description := step.describe()))
    works = dict.fromkeys(work for step in steps for work in step.cites())
    if not works:
        return text
    return f"{text} References: {'; '.join(work.reference for work in works)}."
