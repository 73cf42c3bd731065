"""The cells of an xlsx workbook, as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from itertools import islice
from typing import Any
from xml.etree.ElementTree import iterparse

from eigengraph._utils.errors import EigengraphWarning, InputError, warn
from eigengraph._utils.options import listing
from eigengraph.files import limits
from eigengraph.files.numbers import detect_decimal

_GLANCE = 200  # rows that show which sheet holds the table


def read_sheet(
    stream: Any, name: str, sheet: str | int | None, decimal: str | None, skiprows: int
) -> tuple[list[list[str]], str]:
    """Return rows that are empty or of one width, and the decimal mark of their numbers."""
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(stream) as archive:
            limits.check_archive(archive.infolist(), stream, name)
        with _own_warnings(name):
            book = load_workbook(stream, read_only=True, data_only=True)
            for page in book.worksheets:
                page.reset_dimensions()  # some programs write a wrong size, which cuts the table
            page = _choose({page.title: page for page in book.worksheets}, sheet, name)
            rows, width, filled = [], 0, 0
            for row in page.values:
                rows.append(row)
                width = max(width, len(row))
                if row:
                    filled += 1
                limits.check_shape(filled, width, name)
        _check_formulas(page, name, skiprows)
    except InputError:
        raise
    except (KeyError, OSError, SyntaxError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{name} is not an xlsx workbook, or is damaged. Unzip it, or save it as CSV."
        ) from error
    if decimal is None:
        # Numbers that are stored as text have the mark of whoever typed them.
        typed = ([cell for cell in row if isinstance(cell, str)] for row in rows)
        decimal = detect_decimal(enumerate(typed, 1), None, name)
    texts = [[_text(cell, decimal) for cell in row] for row in rows]
    for cells in filter(None, texts):
        cells += [""] * (width - len(cells))
    return texts, decimal


@contextmanager
def _own_warnings(name: str) -> Iterator[None]:
    """Hold back openpyxl's warnings. All but one are about styles and extensions, not data."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    cells = []
    for warning in caught:
        if warning.category is EigengraphWarning:
            warn(str(warning.message))
        elif found := re.match(r"Cell (\w+) is marked as a date", str(warning.message)):
            cells.append(found[1])
    if cells:
        warn(
            f"In {name}, the cells {listing(sorted(set(cells)))} are formatted as dates but lie "
            "beyond the calendar, and count as missing. If they are numbers, format them as such."
        )


def _check_formulas(page: Any, name: str, skiprows: int) -> None:
    """Refuse a sheet whose formulas were never calculated, and so would read as missing values."""
    advice = "Open the workbook in Excel or LibreOffice, recalculate it, and save it."
    stored = set()
    for cell in _formula_cells(page, skiprows):
        value = cell.findtext("{*}v")
        if value is None or (not value and cell.get("t") != "str"):  # a text may be empty
            raise InputError(
                f"The formula in cell {cell.get('r', '?')} of {name} has no stored value. {advice}"
            )
        stored.add(value)
    if stored == {"0"}:  # which is what some programs store when they cannot calculate
        warn(f"Every formula in {name} has the value 0, as if never calculated. {advice}")


def _formula_cells(page: Any, skiprows: int) -> Iterator[Any]:
    """Yield the XML of each cell with a formula. openpyxl gives either formulas or values."""
    with page._get_source() as source:
        content = source.read()
    if not re.search(rb"[<:]f[ />]", content):
        return
    number = 0
    for _, element in iterparse(io.BytesIO(content)):
        if element.tag.endswith("}row"):
            number = int(element.get("r", number + 1))
            if number > skiprows:
                yield from (cell for cell in element if cell.find("{*}f") is not None)
            element.clear()


def _text(cell: Any, decimal: str) -> str:
    if isinstance(cell, timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float):
        return repr(cell).replace(".", str(decimal))
    return "" if cell is None else str(cell)


def _choose(pages: dict[str, Any], sheet: Any, name: str) -> Any:
    if sheet is None:
        sizes = {
            title: sum(cell is not None for row in islice(page.values, _GLANCE) for cell in row)
            for title, page in pages.items()
        }
        sheet = max(pages, key=lambda title: (pages[title].sheet_state == "visible", sizes[title]))
        used = [title for title, size in sizes.items() if size]
        if len(used) > 1:
            warn(f"{name} has the sheets {listing(used)}; {sheet!r} was read. Choose with sheet.")
    by_position = {str(position): page for position, page in enumerate(pages.values())}
    page = pages.get(sheet, by_position.get(str(sheet).removesuffix(".0")))
    if page is None:
        raise InputError(f"{name} has no sheet {sheet!r}. Its sheets are {listing(pages)}.")
    return page
