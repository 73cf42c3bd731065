"""What a workbook holds besides plain values."""

import io
import zipfile
from datetime import timedelta

import openpyxl
import pytest

import eigengraph as eg
from eigengraph._utils.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")


def workbook(rows, edits=(), formats=()):
    """Return an xlsx file, with replacements made in the XML of its sheet."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for place, shown_as in formats:
        book.active[place].number_format = shown_as
    book.save(written := io.BytesIO())
    edited = io.BytesIO()
    with zipfile.ZipFile(written) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            text = source.read(name).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
            for old, new in edits if name.endswith("sheet1.xml") else ():
                assert old in text
                text = text.replace(old, new)
            target.writestr(name, text)
    return io.BytesIO(edited.getvalue())


FORMULAS = [["a", "b"], [1, "=A2*2"], [2, 7], [3, "=A4*2"]]


def test_formulas_without_values_ask_to_be_recalculated():
    with pytest.raises(InputError, match=r"cell B2 .* recalculate"):
        eg.read_table(workbook(FORMULAS))
    with pytest.warns(eg.EigengraphWarning, match="value 0.*recalculate"):
        eg.read_table(workbook(FORMULAS, [("<v></v>", "<v>0</v>")]))
    titled = workbook([["=TODAY()"], ["a", "b"], [1, 2]])
    assert eg.read_table(titled, skiprows=1).to_dict("list") == {"a": [1], "b": [2]}


def test_formulas_give_their_stored_values():
    edits = [("A2*2</f><v>", "A2*2</f><v>2.5"), ('r="B4"', 'r="B4" t="str"')]
    assert eg.read_table(workbook(FORMULAS, edits))["b"].fillna(-1).tolist() == [2.5, 7, -1]


def test_durations_are_seconds():
    rows = [["a", "spent"], [1, timedelta(hours=51.35)], [2, timedelta(minutes=1)]]
    assert eg.read_table(workbook(rows))["spent"].tolist() == [184860, 60]


def test_only_the_warnings_about_data_are_passed_on():
    extension = '<extLst><ext uri="{78C0D931-6437-407d-A8EE-F0AAD7539E65}"/></extLst></worksheet>'
    rows = [["a", "b"], [1, 1e12], [2, 3]]
    assert len(eg.read_table(workbook(rows, [("</worksheet>", extension)]))) == 2
    with pytest.warns(eg.EigengraphWarning, match="'B2' are formatted as dates") as caught:
        table = eg.read_table(workbook(rows, formats=[("B2", "yyyy-mm-dd")]))
    assert len(caught) == 1
    assert table["b"].isna().tolist() == [True, False]
