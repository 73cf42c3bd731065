"""The regressors that covariates stand for."""

from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray, IntArray
from eigengraph._utils.errors import InputError, warn
from eigengraph._utils.options import listing
from eigengraph.files.labels import VALUE_LABELS, column_positions
from eigengraph.files.numbers import is_missing, is_number
from eigengraph.tables.categories import level_codes, level_name
from eigengraph.tables.codes import coded_missing
from eigengraph.tables.columns import is_text, to_numbers
from eigengraph.tables.frames import aligned, as_frame
from eigengraph.tables.record import Step


def design_of(
    table: Any, covariates: Any, value_labels: Mapping[Hashable, Any]
) -> tuple[FloatArray | None, list[int], list[str], list[Step]]:
    """The regressors, the positions of the table's columns among them, their names and coding.

    `value_labels` has, for some of the table's columns, the values that their file gives names to.
    """
    if covariates is None:
        return None, [], [], []
    frame, reserved = as_frame(table), []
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
        return None, [], [], []
    parts: list[FloatArray] = []
    terms: list[Step] = []
    for label, column in given.items():
        # Values that came without names cannot be looked up in new rows.
        term: dict[str, Any] = {"label": label if reserved or isinstance(label, str) else None}
        if column.dtype.kind in "mM":
            term["origin"] = column.min()
            column = (column - term["origin"]).dt.total_seconds()
        values, term["levels"] = _regressors(column, label, value_labels.get(label, ()))
        parts.append(values)
        terms.append(term)
    return np.hstack(parts), reserved, [names], terms


def new_regressors(frame: pd.DataFrame, term: Step) -> FloatArray:
    """Return the regressors of one covariate in new rows, coded as in the fitted ones."""
    label, levels = term["label"], term["levels"]
    if label is None:
        raise InputError("The covariates were given as unnamed values, which new rows do not have.")
    if label not in frame.columns:
        raise InputError(f"The new rows lack the covariate {label!r}.")
    column = frame[label]
    if "origin" in term:
        if column.dtype.kind not in "mM":
            raise InputError(f"The covariate {label!r} held times, but in the new rows does not.")
        column = (column - term["origin"]).dt.total_seconds()
    if levels is None:
        return to_numbers(column, label)[:, None]
    return _as_indicators(level_codes(column, label, levels), len(levels))


def _regressors(
    column: pd.Series, label: Hashable, labelled: Collection[Any]
) -> tuple[FloatArray, list[str] | None]:
    """Indicators, with their levels, for text and for codes that all have labels; else numbers."""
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
    if text:
        warn(
            f"The covariate {label!r} is text with too many distinct values for categories, so it "
            "was regressed out as a number."
        )
    for doubt in coded_missing(values[:, None], (label,)):
        warn(doubt)
    return values[:, None], None


def _indicators(column: pd.Series) -> tuple[FloatArray, list[str]] | None:
    """A column for each category, or None if they would take over half of the rows."""
    codes, levels = pd.factorize(column)
    if len(levels) > len(column) / 2:
        return None
    return _as_indicators(codes, len(levels)), [level_name(level) for level in levels]


def _as_indicators(codes: IntArray, count: int) -> FloatArray:
    return np.where(codes[:, None] < 0, np.nan, codes[:, None] == np.arange(count))


def _spells_missing(column: pd.Series) -> pd.Series:
    """Among digits, "NA" or "" is a missing value. Among words, "None" may be a category."""
    cells = column.dropna().unique().tolist()
    gaps = [cell for cell in cells if is_missing(str(cell))]
    digits = all(is_number(str(cell)) for cell in cells if cell not in gaps)
    return column.isin(gaps if digits and column.dtype != "category" else [])
