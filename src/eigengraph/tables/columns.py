"""What a column of a table holds: numbers for a node, or something that describes the rows."""

import datetime
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.arrays import FloatArray
from eigengraph._utils.dates import is_date
from eigengraph._utils.errors import InputError
from eigengraph.account.steps import Finding
from eigengraph.files.labels import joined_name
from eigengraph.files.numbers import is_missing, is_number
from eigengraph.tables.categories import order_advice
from eigengraph.tables.steps import NumbersSetAside, TimeLikeNode

#: The columns in which Stata numbers its imputations and its rows, and marks the incomplete rows.
STATA_IMPUTATION, STATA_ROW, STATA_INCOMPLETE = "_mi_m", "_mi_id", "_mi_miss"
#: What R's integer NA becomes on its way to Python.
R_INTEGER_NA = -(2**31)

#: This many rows show the pattern of a column.
_SAMPLE = 2000
#: Steps within this share of the median step are even, which allows for times that were rounded.
_STEP_TOLERANCE = 0.02
#: Weekends, and the turn of a year or a day, leave at least this share of a calendar's steps even.
_MOSTLY_EVEN = 0.7
#: So many values are seldom by chance in even steps, in mostly even ones, or in order.
_FEWEST_EVEN, _FEWEST_MOSTLY_EVEN, _FEWEST_SORTED = 5, 20, 12
#: Whole numbers in this range may be years.
_FIRST_YEAR, _LAST_YEAR = 1500, 2200
#: Under a name such as "sample", this many distinct whole numbers are identifiers. If they repeat,
#: there must be more of them than a rating scale has levels.
_FEWEST_DISTINCT, _MOST_RATINGS = 8, 11
#: A run of row numbers has at least this many, and spans at most this many times their count.
_FEWEST_IN_RUN, _WIDEST_RUN = 20, 1.25
#: A correlation of this many standard errors is no accident, even among dozens of columns.
_CLEARLY_CORRELATED = 3.5
_TIME_NAME = re.compile(
    r"(date|datetime|time|timestamp|year|yr|quarter|month|week|weekday|day|doy|hour|minute)"
    r"([ _.(\[]*(s|sec|ms|h|utc|gmt|local|id|no|index|of.?(year|month|week|day))[)\]]?)?",
    re.IGNORECASE,
)
_ROW_NAME = re.compile(
    r"|#|\.\.\.1|unnamed: \d+(\.\d+)?|index|id|obs|row[ _.]?(names?|number|id|no)?|\w*[ _.]id",
    re.IGNORECASE,
)
_COUNTER_NAME = re.compile(r"|#|\.\.\.1|unnamed: .*|index|obs|row.*", re.IGNORECASE)
_IMPUTATION_NAME = re.compile(
    r"\.imp|_mi_m|_mj|_?imputation(_|[ _.]?(no|number|id))?", re.IGNORECASE
)
#: Names of identifiers that might also head a measurement, as "patient" does in a list of traits.
_UNITS = "subj(ect)?|participant|patient|respondent|person|individual|proband|sujet|identifier"
_LOOSE_UNITS = "user|student|pupil|child|animal|case|record|sample|specimen|serial|household"
_UNIT_NAME = re.compile(
    rf"{_UNITS}|({_UNITS}|{_LOOSE_UNITS}|resp(onse)?|id)[ _.#-]*(id|no|nr|num|number|code)\.?"
    r"|[psu]id|uuid|seqn|id[ _.]\w+|(?-i:\w*[a-z]I[Dd])",
    re.IGNORECASE,
)
_LOOSE_UNIT_NAME = re.compile(_LOOSE_UNITS, re.IGNORECASE)
_REMARK_NAME = re.compile(r"(notes?|remarks?|comments?|memo)([ _.]?\d+)?", re.IGNORECASE)
#: A number with a unit, a bound or an error, such as "12 kg", "<0.5" or "1.2±0.1".
_QUANTITY = re.compile(r"[<>≤≥~]?\s*[-−+]?\d+([.,]\d+)?\s*([^\W\d]{1,4}|°\w?|\*+|±.*|\(.*\))?")


def _name(label: Hashable) -> str:
    """Return a label as text. One with several levels, such as ("id", ""), is joined."""
    return (joined_name(label) if isinstance(label, tuple) else str(label)).strip()


def is_ordered(dtype: Any) -> bool:
    return isinstance(dtype, pd.CategoricalDtype) and bool(dtype.ordered)


def node_numbers(column: pd.Series, label: Hashable) -> FloatArray:
    """Return a node's numbers. Ordered categories count from 1, unless they are rising numbers."""
    if not is_ordered(column.dtype):
        return to_numbers(column, label)
    levels = column.cat.categories
    numeric = levels.dtype.kind in "iuf" and levels.is_monotonic_increasing
    numbers = levels.to_numpy(dtype=float) if numeric else np.arange(1.0, len(levels) + 1)
    return np.append(numbers, np.nan)[column.cat.codes.to_numpy()]


def to_numbers(column: pd.Series, label: Hashable) -> FloatArray:
    """Return the column as floats, with NaN for every kind of missing value."""
    advice = "Leave it out with exclude, give it as groups, or regress it out with covariates"
    if isinstance(column.dtype, pd.CategoricalDtype):
        raise InputError(
            f"Column {label!r} is categorical, and a node must be numeric or ordered. {advice}; "
            f"or convert it.{order_advice(column, label)}"
        )
    if column.dtype.kind in "biuf":
        values = column.to_numpy(dtype=float, na_value=np.nan)
    elif column.dtype.kind in "cmM":
        raise InputError(f"Column {label!r} holds {column.dtype} values, not real numbers.")
    else:
        cells = column.to_numpy(dtype=object, na_value=None)
        floats = [_to_float(cell) for cell in cells]
        bad = [row for row, value in enumerate(floats) if value is None]
        if bad:
            row = next((row for row in bad if not is_number(str(cells[row]))), None)
            if row is None:
                row, advice = bad[0], "Write its numbers with one decimal mark, or give decimal"
            elif any(is_number(str(cell)) for cell in cells):
                advice = "Correct the cell, or list it in na_values if it means a missing value"
            raise InputError(
                f"Column {label!r} holds text: {cells[row]!r} in data row {row + 1}. {advice}."
                f"{order_advice(column, label)}"
            )
        values = np.array(floats, dtype=float)
    # R's real NA is a signalling NaN, which would make later arithmetic warn.
    lost = np.isnan(values) | (values == R_INTEGER_NA)
    return np.where(lost, np.nan, values) if lost.any() else values


def _to_float(cell: Any) -> float | None:
    if cell is None or (isinstance(cell, str) and is_missing(cell)):
        return np.nan
    try:
        return None if isinstance(cell, str) and "_" in cell else float(cell)
    except (TypeError, ValueError):
        return None


def is_text(column: pd.Series) -> bool:
    """Whether the column holds strings or categories, rather than numbers or dates."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    if column.dtype.kind != "O":
        return False
    return any(isinstance(cell, str) for cell in column.dropna().iloc[:_SAMPLE].tolist())


def named_like_a_time(label: Hashable) -> bool:
    return _TIME_NAME.fullmatch(_name(label)) is not None


def named_like_an_identifier(label: Hashable) -> bool:
    name = _name(label)
    return bool(
        _ROW_NAME.fullmatch(name) or _UNIT_NAME.fullmatch(name) or _LOOSE_UNIT_NAME.fullmatch(name)
    )


def named_like_a_unit(label: Hashable) -> bool:
    """Whether the name is that of people or things, and not of mere row numbers."""
    return named_like_an_identifier(label) and not _COUNTER_NAME.fullmatch(_name(label))


def numbers_imputations(column: pd.Series, label: Hashable) -> bool:
    """Whether the column is what mice, Stata, SPSS or SAS add to imputations that they stack."""
    return _IMPUTATION_NAME.fullmatch(_name(label)) is not None and not column.is_unique


def repeats_identifiers(column: pd.Series, label: Hashable) -> bool:
    """Whether the column names the person or thing of each row, and some have several rows."""
    if not named_like_a_unit(label) or column.dtype.kind in "bcmM" or is_ordered(column.dtype):
        return False
    codes, levels = pd.factorize(column.dropna())
    if not 1 < len(levels) < len(codes):
        return False
    if column.dtype.kind == "f" and (levels.to_numpy(dtype=float) % 1).any():
        return False
    name = _name(label)
    if not (
        _LOOSE_UNIT_NAME.fullmatch(name)
        or re.fullmatch(rf"{_UNITS}|[psu]id|id[ _.]\w+", name, re.I)
    ):
        return True
    # Such a name might head a measurement, whose values would come in no order.
    in_runs = np.count_nonzero(np.diff(codes)) == len(levels) - 1
    in_turns = (
        len(codes) >= 2 * len(levels) and (codes == np.arange(len(codes)) % len(levels)).all()
    )
    patterned = in_runs or in_turns or _identifies(codes.astype(float), distinct=False)
    return len(levels) > 2 and bool(patterned or is_text(column))


def holds_remarks(column: pd.Series, label: Hashable) -> bool:
    """Whether the column is text without numbers, or is called "notes" and has few of them."""
    named = _REMARK_NAME.fullmatch(_name(label)) is not None
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.CategoricalDtype):
        return named and bool(column.isna().all())
    cells = [cell for cell in column.dropna().astype(str).unique() if not is_missing(cell)]
    if not cells:
        return named
    if named:
        return 2 * sum(map(is_number, cells)) <= len(cells)
    if any(map(is_number, cells)) or not is_text(column):
        return False
    return 2 * sum(_QUANTITY.fullmatch(cell.strip()) is not None for cell in cells) <= len(cells)


def describes_rows(column: pd.Series, label: Hashable) -> str | None:
    """Return "dates", "times" or "row names" for a column that holds such; None for any other."""
    if column.dtype.kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
        return "dates"
    if column.dtype.kind in "biufc":
        return None
    cells = column.dropna().iloc[:_SAMPLE].tolist()
    moments = datetime.date | datetime.time | datetime.timedelta | np.datetime64
    if 2 * sum(isinstance(cell, moments) or is_date(str(cell)) for cell in cells) > len(cells):
        return "dates"
    if 2 * sum(is_number(str(cell)) or is_missing(str(cell)) for cell in cells) >= len(cells):
        return None
    if _TIME_NAME.fullmatch(_name(label)):
        return "times"
    if _REMARK_NAME.fullmatch(_name(label)):
        return None
    if _ROW_NAME.fullmatch(_name(label)) or column.astype(str).is_unique:
        return "row names"
    return None


def counts_rows(
    values: FloatArray, label: Hashable, first: bool
) -> tuple[str | None, Finding | None]:
    """Return what a numeric column holds if it is no node, and any doubt that remains.

    `first` says whether it is the table's first column, where row numbers and times usually stand.
    """
    name = _name(label)
    timed, named = _TIME_NAME.fullmatch(name), _ROW_NAME.fullmatch(name)
    head = values[:_SAMPLE][np.isfinite(values[:_SAMPLE])]
    if len(head) < 3:
        return None, None
    steps = np.diff(head)
    rises, falls = int(np.count_nonzero(steps > 0)), int(np.count_nonzero(steps < 0))
    is_sorted, is_long = (rises == 0) != (falls == 0), len(head) >= _FEWEST_SORTED
    whole = bool((head == np.trunc(head)).all())
    years = whole and head.min() >= _FIRST_YEAR and head.max() <= _LAST_YEAR
    kind = "row numbers" if whole and not timed else "times"
    if years:
        kind = "years"

    # Even steps all go one way, which spares most columns the closer look.
    if max(rises, falls) >= _MOSTLY_EVEN * len(steps) and _are_even(steps):
        return kind, None
    if whole and are_packed_dates(head):
        return "dates", None
    distinct = whole and len(np.unique(head)) == len(head)
    if (named and distinct) or (is_sorted and (timed or named or (years and is_long))):
        return kind, None
    if whole and not named and named_like_an_identifier(label) and _identifies(head, distinct):
        is_sure = distinct and _UNIT_NAME.fullmatch(name)
        return "identifiers", None if is_sure else NumbersSetAside(label, "identifiers")
    if whole and (timed or named or (first and is_sorted and steps.all() and is_long)):
        return kind, NumbersSetAside(label, kind)
    if timed:
        return None, TimeLikeNode(label, by_name=True)
    changes = rises + falls
    if is_sorted and changes + 1 >= _FEWEST_SORTED:
        return None, TimeLikeNode(label, by_name=False, repeats=changes < len(steps) / 2)
    return None, None


def _are_even(steps: FloatArray) -> bool:
    """Whether the steps between consecutive values are those of a counter or a calendar."""
    usual, count = float(np.median(steps)), len(steps) + 1
    share = np.mean(np.abs(steps - usual) <= _STEP_TOLERANCE * abs(usual))
    if share == 1:
        return count >= _FEWEST_EVEN
    return bool(share >= _MOSTLY_EVEN and count >= _FEWEST_MOSTLY_EVEN)


def _identifies(values: FloatArray, distinct: bool) -> bool:
    """Whether each of many values occurs once, or about as often as the others."""
    if distinct:
        return len(values) >= _FEWEST_DISTINCT
    counts = np.unique(values, return_counts=True)[1]
    # Values that fell at random would give Poisson counts, whose variance equals their mean.
    return len(counts) > _MOST_RATINGS and counts.var() < counts.mean() / 2


def shuffled_row_numbers(columns: dict[int, FloatArray], labels: list[Hashable]) -> list[int]:
    """Return the columns that number the rows in a random order, whatever they are called.

    Such a column takes each of a run of whole numbers once, which no measurement does by chance.
    Ranks do too, but they come as several columns or are correlated with the others.
    """
    runs = [k for k, values in columns.items() if _is_a_run(values)]
    if 2 * len(runs) >= len(columns):
        return []
    others = [values[:_SAMPLE] for k, values in columns.items() if k not in runs]
    return [
        k
        for k in runs
        if "rank" not in str(labels[k]).lower()
        and not any(_are_correlated(columns[k][:_SAMPLE], other) for other in others)
    ]


def _is_a_run(values: FloatArray) -> bool:
    """Whether the values are distinct whole numbers that leave few gaps."""
    head = values[:_FEWEST_IN_RUN]  # which rules out most columns at little cost
    if (head != np.trunc(head)).any() or len(set(head.tolist())) < _FEWEST_IN_RUN:
        return False
    dense = np.ptp(values) < _WIDEST_RUN * len(values) and (values == np.trunc(values)).all()
    return bool(dense and len(np.unique(values)) == len(values))


def _are_correlated(first: FloatArray, second: FloatArray) -> bool:
    """Whether the correlation is clearly not zero."""
    seen = ~np.isnan(second)
    if seen.sum() < 3 or not np.ptp(second[seen]):
        return False
    correlation = np.corrcoef(first[seen], second[seen])[0, 1]
    return bool(abs(correlation) > _CLEARLY_CORRELATED / np.sqrt(seen.sum()))


def are_packed_dates(values: FloatArray) -> bool:
    """Whether all values are dates such as 20240131, of the years 1500 to 2199."""
    if not 1.5e7 < values.min() <= values.max() < 2.2e7 or (values % 1).any():
        return False
    month, day = values // 100 % 100, values % 100
    return bool(((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all())
