"""The data files of SPSS, Stata and SAS.

pyreadstat reads them. Its conversion of dates is not used, because it stops at one that is out of
range, drops the whole days of a duration, and knows each format in only a few widths.
"""

import re
from collections.abc import Hashable

import pandas as pd

from eigengraph.files import limits
from eigengraph.files.extra import import_extra
from eigengraph.files.labels import VALUE_LABELS, VARIABLE_LABELS
from eigengraph.files.opening import OpenFile
from eigengraph.files.times import (
    SECONDS_IN_A_DAY,
    as_clock_times_or_seconds,
    as_dates,
    seconds_since_1970,
)

#: Each program's formats of time, without their widths: the seconds in one stored unit, and the
#: day from which they count. Without a day they are times, of the clock or of a stopwatch. Formats
#: that show only durations, such as SPSS's DTIME, are absent: their seconds stay as they are.
_TIME_FORMATS: dict[str, list[tuple[str, float, str | None]]] = {
    "SPSS": [
        ("TIME", 1, None),
        ("[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR", 1, "1582-10-14"),
    ],
    "Stata": [
        ("%-?t[cC][Hh].*", 0.001, None),
        ("%-?t[cC].*", 0.001, "1960-01-01"),
        ("%-?t?d.*", SECONDS_IN_A_DAY, "1960-01-01"),
    ],
    "SAS": [
        ("TIME|TIMEAMPM|TOD|HHMM|(IS|[BE])8601TM", 1, None),
        ("DATETIME|DTDATE|DATEAMPM|MDYAMPM|(IS|[BE])8601D[NT]", 1, "1960-01-01"),
        (
            "DATE|(WEEK|WORD)DAT[EX]|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|MONYY|(IS|[BE])8601DA",
            SECONDS_IN_A_DAY,
            "1960-01-01",
        ),
    ],
}


def read_readstat(file: OpenFile, kind: str, program: str, encoding: str | None) -> pd.DataFrame:
    """Return the table, with NaN for declared missing values. Labelled values stay numbers."""
    pyreadstat = import_extra("pyreadstat", f"{file.name} is a file of {program}")
    read = getattr(pyreadstat, f"read_{kind}")
    options = {} if encoding is None or kind == "por" else {"encoding": encoding}
    declared = read(file.stream, metadataonly=True, **options)[1]
    limits.check_shape(max(declared.number_rows or 0, 0), declared.number_columns, file.name)
    file.stream.seek(0)
    frame, metadata = read(file.stream, disable_datetime_conversion=True, **options)
    for label, shown_as in metadata.original_variable_types.items():
        if metadata.readstat_variable_types[label] != "string":
            _convert_times(frame, label, shown_as or "", program)
    described = metadata.column_names_to_labels.items()
    frame.attrs[VARIABLE_LABELS] = {column: label for column, label in described if label}
    frame.attrs[VALUE_LABELS] = dict(metadata.variable_value_labels)
    return frame


def _convert_times(frame: pd.DataFrame, label: Hashable, shown_as: str, program: str) -> None:
    """Turn a column into dates or times, if its format shows it so."""
    for formats, unit, origin in _TIME_FORMATS[program]:
        if re.fullmatch(rf"({formats})[\d.]*", shown_as):
            seconds = frame[label].to_numpy(dtype=float) * unit
            if origin is None:
                frame[label] = as_clock_times_or_seconds(seconds)
            else:
                frame[label] = as_dates(seconds + seconds_since_1970(origin), label)
            return
