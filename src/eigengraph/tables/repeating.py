"""The recorded steps of a preparation, repeated on new rows with what was fitted to the old."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Step
from eigengraph.graphs.supports import Labels
from eigengraph.tables.arranging import Rearranged
from eigengraph.tables.compositions import LogRatios
from eigengraph.tables.regression import Regressed
from eigengraph.tables.steps import BlankedCodes, CodedBinary, Repeatable, Transform
from eigengraph.tables.transforms import (
    Differenced,
    DroppedZeroRows,
    NormalScores,
    TookLogs,
    UnitVariance,
)


@dataclass(frozen=True)
class Unrepeatable(Transform):
    """A transform that an early release saved as a phrase, without what it had fitted."""

    transform: str
    done: str

    @property
    def name(self) -> str:
        return self.transform

    def repeat(self, frame: pd.DataFrame) -> pd.DataFrame:
        raise InputError(
            f"The fit was saved without what it takes to repeat the step {self.done!r}."
        )


_REPEATABLE: dict[str, type[Repeatable]] = {
    kind.__name__: kind
    for kind in (
        Rearranged,
        BlankedCodes,
        CodedBinary,
        DroppedZeroRows,
        TookLogs,
        LogRatios,
        Differenced,
        NormalScores,
        Regressed,
        UnitVariance,
        Unrepeatable,
    )
}


def repeatable_steps(account: Iterable[Step]) -> list[Repeatable]:
    """Return the steps that new rows must take too. Those from a file are rebuilt by their name."""
    return [_REPEATABLE[step.kind](**step.values()) for step in account if step.kind in _REPEATABLE]


def repeat_steps(
    steps: Iterable[Repeatable], frame: pd.DataFrame, labels: Labels, own_trend: bool = False
) -> pd.DataFrame:
    """Return the frame after the steps, with the nodes `labels` and any other columns it had.

    New rows have no place in a trend or a season that counts rows. With `own_trend`, those are
    fitted to the new rows, and else they are refused.
    """
    steps = list(steps)
    for step in steps:
        if isinstance(step, Rearranged) and not _is_wide(frame, labels):
            frame = step.repeat(frame)
    unlabelled = frame.columns.tolist() == list(range(frame.shape[1]))
    if unlabelled and frame.shape[1] == len(labels) and set(frame.columns) != set(labels):
        frame = frame.set_axis(pd.Index(labels, tupleize_cols=False), axis=1)
    if missing := [label for label in labels if label not in frame.columns]:
        raise InputError(f"The new rows lack the columns {listing(missing)}.")
    for step in steps:
        if own_trend and isinstance(step, Regressed) and step.by_row_number:
            frame = step.repeat_with_own_trend(frame)
        elif not isinstance(step, Rearranged):
            frame = step.repeat(frame)
    return frame


def _is_wide(frame: pd.DataFrame, labels: Labels) -> bool:
    if frame.columns.tolist() == list(range(frame.shape[1])):
        return frame.shape[1] == len(labels)
    return set(labels) <= set(frame.columns)
