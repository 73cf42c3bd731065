"""The one reader of tables."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from eigengraph._utils.errors import InputError, warn
from eigengraph._utils.text import clean_text
from eigengraph.files.binary import read_binary
from eigengraph.files.headers import with_joined_header
from eigengraph.files.layout import Layout, find_layout
from eigengraph.files.missing import blank_codes, split_codes
from eigengraph.files.numbers import NumberParser
from eigengraph.files.opening import open_file
from eigengraph.files.plain import read_plain
from eigengraph.files.source import as_source
from eigengraph.files.text_columns import parse_columns


def read_table(
    file: Any,
    *,
    sep: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    skiprows: int = 0,
    na_values: Any = None,
) -> pd.DataFrame:
    """Read a table as it was saved: as text, by a spreadsheet, or by a statistical program.

    What an option leaves open is worked out from the file. Where the file can be read two ways,
    the error names the line and the option that settles it.

    Parameters
    ----------
    file : str, path or file object
        A local path, "-" for standard input, or an open file; compressed or not. It may be a CSV,
        TSV or whitespace table, an xlsx workbook, or a NumPy file. With the extra `formats`, it may
        also be a data file of SPSS, Stata, SAS or R.
    sep : str, optional
        One character, "tab", or "space" for any run of white space.
    decimal : {".", ","}, optional
        The decimal mark.
    header : bool, optional
        Whether the first row of the table names the columns.
    encoding : str, optional
        For text that is neither Unicode nor Windows-1252.
    sheet : str or int, optional
        The name, or the position from 0, of a workbook's sheet or of a table in an .RData or .npz
        file. By default the largest is read.
    skiprows : int
        Lines to pass over before looking for the table.
    na_values : scalar, list or dict, optional
        Further spellings of a missing value, such as -999. A dict gives them for each column, as in
        ``{"age": 999, "q1:q9": [8, 9]}``; its key None stands for all columns.

    Returns
    -------
    pandas.DataFrame
        Every column of the file, as numbers where all its cells are numbers and as text elsewhere.
        Codes with leading zeros, such as 007, stay text. Columns are numbered from 0 if there is no
        header. A header of several rows gives names such as "Close_AAPL". Row names are the column
        "Unnamed: 0". Durations are in seconds. R's imputations are stacked, and numbered in the
        column ".imp". The labels in a statistical program's file are in
        ``attrs["variable_labels"]`` and ``attrs["value_labels"]``.

    Raises
    ------
    EigengraphError
        If the file is no table, can be read two ways, or holds more than 5 GB or 250 million cells.

    See Also
    --------
    prepare : Choose and transform the nodes, and read long or transposed tables.

    Examples
    --------
    >>> import io
    >>> import eigengraph as eg
    >>> file = io.StringIO("site;age;answer\\n001;99;2,5\\n002;41;99\\n")
    >>> eg.read_table(file, na_values={"answer": 99})
      site  age  answer
    0  001   99     2.5
    1  002   41     NaN

    References
    ----------
    Shafranovich (2005), "Common Format and MIME Type for Comma-Separated Values (CSV) Files",
    RFC 4180.
    """
    options: dict[str, Any] = {
        "sep": sep,
        "decimal": decimal,
        "header": header,
        "encoding": encoding,
    }
    return read_checked(file, None, **options, sheet=sheet, skiprows=skiprows, na_values=na_values)


def read_checked(
    file: Any,
    check_width: Callable[[int], None] | None,
    *,
    sep: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    skiprows: int = 0,
    na_values: Any = None,
) -> pd.DataFrame:
    """`read_table`, which first shows the number of columns of a text table to `check_width`."""
    if header is not None and not isinstance(header, bool | np.bool_):
        raise InputError(f"header must be True or False, not {header!r}. See also skiprows.")
    with open_file(file) as opened:
        frame = read_binary(opened, sheet=sheet, encoding=encoding)
        if frame is None:
            source = as_source(
                opened, sep=sep, decimal=decimal, encoding=encoding, sheet=sheet, skiprows=skiprows
            )
            layout = find_layout(source)
            if check_width is not None:
                check_width(len(layout.first))
            return _read_text(layout, decimal, header, na_values)
    for_text = {"sep": sep, "decimal": decimal, "header": header, "skiprows": skiprows or None}
    for option, value in for_text.items():
        if value is not None:
            raise InputError(f"{option} applies to text and workbooks, not to {opened.name}.")
    return frame if na_values is None else blank_codes(frame, na_values)


def _read_text(
    layout: Layout, decimal: str | None, header: bool | None, na_values: Any
) -> pd.DataFrame:
    common, named = split_codes(na_values)
    if header is None or header:
        layout = with_joined_header(layout)
    # To find that a table of whole numbers has no decimal mark takes a slow pass, which is put off.
    if decimal is None and (layout.source.decimal or layout.shows_a_decimal_mark()):
        decimal = layout.decimal()
    mark = "." if decimal is None else decimal
    lenient = NumberParser(mark, [*common, *(code for own in named.values() for code in own)])
    header = layout.has_header(lenient) if header is None else bool(header)
    if header:
        layout = layout.without_units(lenient)

    parser = NumberParser(mark, common)
    columns = read_plain(layout, header, parser, decimal_known=decimal is not None)
    if columns is None:
        parser = NumberParser(decimal or layout.decimal(), common)
        columns = parse_columns(layout, header, parser)
    frame = _as_frame(columns, layout, header)
    return blank_codes(frame, named, parser.decimal) if named else frame


def _as_frame(columns: list[Any], layout: Layout, header: bool) -> pd.DataFrame:
    name = layout.source.name
    if not len(columns[0]):
        raise InputError(f"{name} has a header but no rows.")
    if columns[0].dtype == object:
        cells = list(filter(None, columns[0].tolist()))
        marked = sum(cell.startswith("#") for cell in cells) if "#" in "".join(cells) else 0
        if 0 < marked < len(columns[0]):
            warn(f"{marked} full row(s) of {name} start with #, and were read as data.")

    # Margins and spacers have no name and no content.
    names = [clean_text(cell) if header else "" for cell in layout.first]
    kept = [j for j, name in enumerate(names) if name or not pd.isna(columns[j]).all()] or [0]
    if not header:
        kept = list(range(kept[0], kept[-1] + 1))
    frame = pd.DataFrame({place: columns[j] for place, j in enumerate(kept)}, copy=False)
    if header:
        frame.columns = [names[j] or f"Unnamed: {place}" for place, j in enumerate(kept)]
    return frame
