"""What a step of the preparation is, and the steps that choose a table's columns."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Finding, Step
from eigengraph.files.missing import blank_codes
from eigengraph.graphs.supports import Labels
from eigengraph.tables.categories import level_codes


@dataclass(frozen=True)
class Repeatable(Step, ABC):
    """A step that keeps what it learned from the fitted rows, and can take it on new ones.

    Saved results hold the name of its class and its fields, from which `score` rebuilds it. So
    neither may be renamed, and a new field needs a default.
    """

    @abstractmethod
    def repeat(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the new rows after this step. Columns that it does not concern stay."""


@dataclass(frozen=True)
class Transform(Repeatable, ABC):
    """A step that changes the numbers, and so must not be taken twice."""

    @property
    @abstractmethod
    def name(self) -> str:
        """The word by which a prepared frame remembers it, such as "log" or "scale"."""


def transforms_of(steps: Iterable[Step]) -> list[str]:
    """Return the names of the steps that changed the numbers."""
    return [step.name for step in steps if isinstance(step, Transform)]


def with_columns(frame: pd.DataFrame, columns: Mapping[Any, Any]) -> pd.DataFrame:
    """Return the frame with new values in some of its columns."""
    changed = [columns.get(label, column.array) for label, column in frame.items()]
    return pd.DataFrame(dict(enumerate(changed)), frame.index).set_axis(frame.columns, axis=1)


def columns_named(labels: Labels) -> str:
    """Return "column 'a'" or "columns 'a', 'b'", for a sentence."""
    return f"{'column' if len(labels) == 1 else 'columns'} {listing(labels)}"


@dataclass(frozen=True)
class BlankedCodes(Repeatable):
    """Codes were read as missing values. The key None stands for all columns."""

    codes: Mapping[Any, list[Any]]

    def describe(self) -> str:
        parts = [
            f"{listing(codes)} in {'any column' if key is None else repr(key)}"
            for key, codes in self.codes.items()
            if codes
        ]
        return f"We read {' and '.join(parts)} as missing." if parts else ""

    def repeat(self, frame: pd.DataFrame) -> pd.DataFrame:
        for key, codes in self.codes.items():
            with suppress(InputError):  # new rows need not have the columns that are no nodes
                frame = blank_codes(frame, {key: codes})
        return frame


@dataclass(frozen=True)
class Weighted(Step):
    """The rows have sampling weights, from the `column` or given as numbers."""

    column: Hashable | None

    def phrase(self) -> str:
        return "weighted the rows" + ("" if self.column is None else f" by {self.column!r}")

    def describe(self) -> str:
        source = "" if self.column is None else f" in {self.column!r}"
        return f"The rows were weighted by the sampling weights{source}."


@dataclass(frozen=True)
class LeftOut(Step):
    """The user left these columns out."""

    columns: Labels

    def phrase(self) -> str:
        return f"left out {listing(self.columns)}"

    def describe(self) -> str:
        return f"We left out the {columns_named(self.columns)}."


@dataclass(frozen=True)
class SetAside(Step):
    """These columns were found to be no measurements. `contents` says what each holds."""

    contents: Mapping[Hashable, str]

    def phrase(self) -> str:
        return "set aside " + ", ".join(f"{k!r} ({kind})" for k, kind in self.contents.items())

    def describe(self) -> str:
        return f"We {self.phrase()}."


@dataclass(frozen=True)
class CodedBinary(Repeatable):
    """The two `levels` of a column became 0 and 1."""

    column: Hashable
    levels: list[str]

    def phrase(self) -> str:
        return f"coded {self.column!r} as 0 for {self.levels[0]!r} and 1 for {self.levels[1]!r}"

    def describe(self) -> str:
        return f"We {self.phrase()}."

    def repeat(self, frame: pd.DataFrame) -> pd.DataFrame:
        if self.column not in frame.columns or frame[self.column].dtype.kind != "O":
            return frame
        codes = level_codes(frame[self.column], self.column, self.levels)
        return with_columns(frame, {self.column: np.where(codes < 0, np.nan, codes)})


@dataclass(frozen=True)
class TextColumn(Finding):
    """A column of words was set aside. It may mark groups, or hold ratings that lack an order."""

    column: Hashable
    advice_on_order: str

    def warning(self) -> str:
        return (
            f"Column {self.column!r} holds no measurements, and was set aside. To compare its "
            "groups, split the table and use difference. If it marks subjects or sites, give it as "
            "groups, perhaps with within=True, or regress it out with "
            f"covariates.{self.advice_on_order}"
        )


@dataclass(frozen=True)
class NumbersSetAside(Finding):
    """A column of numbers was taken for times or identifiers, but could be a measurement."""

    column: Hashable
    taken_for: str

    def warning(self) -> str:
        return (
            f"Column {self.column!r} was taken for {self.taken_for}. If it is a node, list it in "
            "columns."
        )


@dataclass(frozen=True)
class ShuffledRowNumbers(Finding):
    """A column that takes each of a run of whole numbers once was set aside."""

    column: Hashable

    def warning(self) -> str:
        return (
            f"Column {self.column!r} numbers the rows in a random order, and was set aside. If it "
            "is a node, list it in columns."
        )


@dataclass(frozen=True)
class TimeLikeNode(Finding):
    """A column that is named or sorted like a time was kept as a node."""

    column: Hashable
    by_name: bool
    #: Whether most of its values repeat, as those of an identifier do.
    repeats: bool = False

    def warning(self) -> str:
        sign = "is named like a time" if self.by_name else "is sorted, like a time,"
        grouped = " If it tells people apart, give it as groups." if self.repeats else ""
        return (
            f"Column {self.column!r} {sign} but is used as a node. Leave it out with exclude, or "
            f"confirm it with columns.{grouped}"
        )
