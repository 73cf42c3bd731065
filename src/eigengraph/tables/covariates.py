"""The regressors that covariates stand for."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.errors import InputError
from eigengraph._utils.options import listing
from eigengraph.account.steps import Finding
from eigengraph.files.labels import VALUE_LABELS, column_positions
from eigengraph.files.numbers import is_missing, is_number
from eigengraph.tables.categories import level_codes, level_name
from eigengraph.tables.columns import is_text, to_numbers
from eigengraph.tables.frames import aligned, as_frame, without_polars
from eigengraph.tables.record import Table


class Covariate(NamedTuple):
    """How one covariate becomes regressors."""

    #: None for values that came without a name, which cannot be looked up in new rows.
    label: Hashable | None
    #: The categories, each of which has an indicator; None for a number.
    levels: list[str] | None
    #: For dates and durations, the one from which seconds are counted.
    origin: Any = None


@dataclass(frozen=True)
class TextCovariateAsNumber(Finding):
    """A covariate of digits in text has too many distinct values to be taken as categories."""

    covariate: Hashable

    def warning(self) -> str:
        return (
            f"The covariate {self.covariate!r} is text with too many distinct values for "
            "categories, so it was regressed out as a number."
        )


@dataclass(frozen=True, eq=False)
class Covariates:
    """The covariates of a table, as regressors."""

    #: A row for each of the data rows `lines`, and a column for each regressor.
    regressors: FloatArray
    lines: IntArray
    terms: tuple[Covariate, ...]
    #: What to call them in a sentence.
    names: str
    #: The positions of those that are columns of the table, and so are no nodes.
    positions: list[int]
    #: The values of those that are numbers, by label.
    numbers: Mapping[Hashable, FloatArray]
    findings: tuple[Finding, ...]

    def at(self, lines: IntArray) -> FloatArray:
        """Return the regressors of these data rows."""
        places = np.zeros(self.lines.max() + 1, dtype=np.intp)
        places[self.lines] = np.arange(len(self.lines))
        return self.regressors[places[lines]]


def read_covariates(
    table: Any, covariates: Any, value_labels: Mapping[Hashable, Any]
) -> Covariates | None:
    """Return what the option `covariates` of `prepare` stands for, or None if that is nothing.

    `value_labels` has, for some of the table's columns, the values that their file gives names to.
    """
    if covariates is None:
        return None
    frame, covariates, reserved = as_frame(table), without_polars(covariates), []
    if isinstance(covariates, pd.Series | pd.DataFrame) or np.shape(covariates)[:1] == (
        len(frame),
    ):
        value_labels = getattr(covariates, "attrs", {}).get(VALUE_LABELS, {})
        given = pd.DataFrame(aligned(covariates, frame, "covariates"))
        labelled = all(isinstance(label, str) for label in given.columns)
        names = listing(given.columns) if labelled else f"{given.shape[1]} covariate(s)"
    elif np.ndim(covariates) == 2 or np.size(covariates) > frame.shape[1]:
        raise InputError(f"covariates has {len(covariates)} rows, but the table has {len(frame)}.")
    else:
        reserved = column_positions(frame, covariates, "covariates")
        given = frame.iloc[:, reserved]
        names = listing(given.columns.tolist())
    if not given.shape[1]:
        return None
    parts, terms, numbers, findings = [], [], {}, []
    for label, column in given.items():
        origin = None
        if column.dtype.kind in "mM":
            origin = column.min()
            column = (column - origin).dt.total_seconds()
        values, levels = _regressors(column, label, value_labels.get(label, ()))
        parts.append(values)
        terms.append(
            Covariate(label if reserved or isinstance(label, str) else None, levels, origin)
        )
        if levels is None:
            numbers[label] = values[:, 0]
            if is_text(column):
                findings.append(TextCovariateAsNumber(label))
    lines = table.lines if isinstance(table, Table) else np.arange(1, len(frame) + 1)
    return Covariates(
        np.hstack(parts), lines, tuple(terms), names, reserved, numbers, tuple(findings)
    )


def new_regressors(frame: pd.DataFrame, covariate: Covariate) -> FloatArray:
    """Return the regressors of one covariate in new rows, coded as in the fitted ones."""
    label, levels, origin = covariate
    if label is None:
        raise InputError("The covariates were given as unnamed values, which new rows do not have.")
    if label not in frame.columns:
        raise InputError(f"The new rows lack the covariate {label!r}.")
    column = frame[label]
    if origin is not None:
        if column.dtype.kind not in "mM":
            raise InputError(f"The covariate {label!r} held times, but in the new rows does not.")
        column = (column - origin).dt.total_seconds()
    if levels is None:
        return to_numbers(column, label)[:, None]
    return _as_indicators(level_codes(column, label, levels), len(levels))


def _regressors(
    column: pd.Series, label: Hashable, labelled: Collection[Any]
) -> tuple[FloatArray, list[str] | None]:
    """Return indicators and their levels for text or labelled codes, and else the numbers."""
    text = is_text(column)
    if text:
        column = column.mask(_spells_missing(column))
    if text or (len(labelled) and column.dropna().isin(list(labelled)).all()):
        indicators = _indicators(column)
        if indicators is not None:
            return indicators
    try:
        values = to_numbers(column, label)
    except InputError as error:
        indicators = _indicators(column)
        if indicators is None:
            raise InputError(
                f"The covariate {label!r} is not numeric, and its {column.nunique()} distinct "
                "values are too many for categories. For a date, use trend."
            ) from error
        return indicators
    if np.isinf(values).any():
        raise InputError(f"Infinite values in the covariate {label!r}.")
    return values[:, None], None


def _indicators(column: pd.Series) -> tuple[FloatArray, list[str]] | None:
    """Return a column for each category, or None if they would take over half of the rows."""
    codes, levels = pd.factorize(column)
    if len(levels) > len(column) / 2:
        return None
    return _as_indicators(codes, len(levels)), [level_name(level) for level in levels]


def _as_indicators(codes: IntArray, count: int) -> FloatArray:
    return np.where(codes[:, None] < 0, np.nan, codes[:, None] == np.arange(count))


def _spells_missing(column: pd.Series) -> pd.Series:
    """Mark "NA" and its like among digits. Among words, "None" may be a category."""
    cells = column.dropna().unique().tolist()
    gaps = [cell for cell in cells if is_missing(str(cell))]
    digits = all(is_number(str(cell)) for cell in cells if cell not in gaps)
    return column.isin(gaps if digits and column.dtype != "category" else [])
