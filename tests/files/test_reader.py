import bz2
import csv
import gzip
import io
import lzma
import sys
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eigengraph as eg
from eigengraph._utils.errors import InputError
from eigengraph.tables.table import as_table

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ["Zürich", "New York", "c"]
VALUES = [[0.5, -1234.25, 3], [1.125, 2.5, 7], [-0.75, 1e-3, 4], [2.0, 10.5, 1], [8.5, 0.25, 9]]
BODY = "".join(",".join(map(str, row)) + "\n" for row in VALUES)
CLEAN = "Zürich,New York,c\n" + BODY
WORDS = '"Zürich" "New York" "c"\n' + BODY.replace(",", " ")


def read(content, **options):
    raw = content if isinstance(content, bytes) else content.encode()
    return eg.read_table(io.BytesIO(raw), **options)


def each_line(text, change):
    return "".join(change(k, line) + "\n" for k, line in enumerate(text.splitlines()))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "decomposed accent": CLEAN.replace("ü", "u\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces and decimal commas": WORDS.replace(".", ","),
    "quoted decimal commas": each_line(
        CLEAN, lambda _, line: '"' + line.replace(",", '";"').replace(".", ",") + '"'
    ).replace(";", ","),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "aligned": WORDS.replace(" -", "   \t -"),
    "padded": CLEAN.replace(",", " , "),
    "thousands": CLEAN.replace("-1234.25", '"-1,234.25"'),
    "german thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "typographic": CLEAN.replace("-1234", "−1\u202f234"),
    "accounts": CLEAN.replace("-0.75", "(0.75)").replace("2.5", "$2.5").replace("0.25", "25%"),
    "title": "Rainfall by station\n\n" + CLEAN,
    "title with a comma": "Rainfall, in mm\nSecond line\n" + CLEAN,
    "padded title": "Rainfall,,\n,,\n" + CLEAN,
    "title over words": "Rainfall by station in January 2020\n" + WORDS,
    "comments": "# made by hand, twice\n" + CLEAN + "# the end\n",
    "header as a comment": "# " + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in the body": "Zürich,New York,c\n" + BODY.replace("\n", ",\n"),
    "trailing separators in the header": "Zürich,New York,c,,\n" + BODY,
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "xlsx": workbook(data=[NAMES, *VALUES]),
    "xlsx with margins": workbook(
        empty=[], data=[["Rainfall"], [], *([None, *row] for row in [NAMES, *VALUES])]
    ),
    "xlsx with typed numbers": workbook(data=[NAMES, ["0,5", *VALUES[0][1:]], *VALUES[1:]]),
}


@pytest.mark.parametrize("variant", SAME)
def test_variants_give_the_clean_table(variant):
    table = read(SAME[variant])
    assert table.columns.tolist() == NAMES
    assert table.to_numpy().tolist() == VALUES


@pytest.mark.parametrize(
    "content",
    [
        each_line(CLEAN, lambda k, line: f'"{k or ""}",{line}'),
        each_line(CLEAN, lambda k, line: f"{f'day {k}' if k else ''},{line}"),
        each_line(WORDS, lambda k, line: f'"{k * k}" {line}' if k else line),
    ],
    ids=["write.csv", "write.csv with names", "write.table"],
)
def test_row_names_are_kept_by_the_reader_and_set_aside_on_record(content):
    frame = read(content)
    table = as_table(frame)
    assert frame.columns.tolist() == ["Unnamed: 0", *NAMES]
    assert (list(table.labels), table.values.tolist()) == (NAMES, VALUES)
    assert "'Unnamed: 0' (row n" in table.steps[0]


@pytest.mark.parametrize("sep", [",", ";", "\t", " "])
def test_without_a_header_no_row_is_lost(sep):
    table = read(BODY.replace(",", sep))
    assert (table.columns.tolist(), table.to_numpy().tolist()) == ([0, 1, 2], VALUES)


def test_a_first_row_with_dates_or_gaps_is_data():
    assert len(read("2020-01-01,1.5,2\n2020-01-02,2.5,1\n2020-01-03,0.5,7\n")) == 3
    assert len(read("NA,,3.5\n" + BODY)) == len(read(",,3.5\n" + BODY)) == 6


def test_numbers_as_names():
    floats = "0.5,1.5,2.5\n0.25,3.5,0.1\n"
    assert read("0,1,2\n" + floats).columns.tolist() == ["0", "1", "2"]
    assert read("date,7,9\n2020-01-01,1,2\n2020-01-02,5,3\n").columns[1] == "7"
    with pytest.raises(InputError, match=r"Line 1 .* header or data"):
        read("101,205,307\n" + floats)
    assert len(read("101,205,307\n" + floats, header=True)) == 2
    assert len(read("101,205,307\n" + floats, header=False)) == 3


@pytest.mark.parametrize("spelling", ["", "NA", "n/a", "NaN", "NULL", ".", "-", "?", "#DIV/0!"])
def test_spellings_of_missing_values(spelling):
    table = read(CLEAN.replace("10.5", spelling))
    assert np.argwhere(np.isnan(table.to_numpy(dtype=float))).tolist() == [[3, 1]]


def test_further_missing_values_match_as_text_and_as_numbers():
    table = read(CLEAN.replace("10.5", "-999.0").replace("8.5", "n.d."), na_values=[-999, "n.d."])
    assert np.argwhere(np.isnan(table.to_numpy(dtype=float))).tolist() == [[3, 1], [4, 0]]


def test_a_code_page_is_announced_or_asked_for():
    with pytest.warns(eg.EigengraphWarning, match=r"Windows-1252.*Zürich"):
        assert read(CLEAN.encode("cp1252")).columns.tolist() == NAMES
    polish = CLEAN.replace("Zürich", "Łódź").encode("cp1250")
    assert read(polish, encoding="cp1250").columns[0] == "Łódź"
    with pytest.raises(InputError, match=r"Line 7 .* not valid UTF-8"):
        read(CLEAN.encode() + b"\xff,1,2\n")


def test_a_mark_that_can_be_read_two_ways_is_asked_for():
    content = "a;b\n1,234;951\n12;5,678\n"
    with pytest.raises(InputError, match=r"'1,234' on line 2 .* 1\.234 or 1234"):
        read(content)
    assert read(content, decimal=",")["a"].tolist() == [1.234, 12]
    with pytest.warns(eg.EigengraphWarning, match="read as 1234"):
        assert read(content, decimal=".")["a"].tolist() == [1234, 12]


def test_what_comes_late_in_a_file_counts():
    zeros = "a;b\n" + "0;1\n" * 9000
    assert read(zeros + "0,5;1\n")["a"].iloc[-1] == 0.5
    assert read(zeros + "x;1\n")["a"].iloc[[0, -1]].tolist() == ["0", "x"]


def test_text_that_python_would_take_for_a_number_stays_text():
    table = read("a,b\n1_2,123456789012345678\n3_4,123456789012345679\n")
    assert table.to_numpy().tolist() == [["1_2", 123456789012345678], ["3_4", 123456789012345679]]


def test_a_full_row_behind_a_hash_is_not_dropped_or_kept_in_silence():
    assert len(read("#1,0.5,2\n#2,1.5,7\n")) == 2
    with pytest.warns(eg.EigengraphWarning, match="start with #"):
        assert len(read("t,a,b\nx,0.5,2\n#y,1.5,7\n")) == 2


def test_one_column_of_states():
    assert read("state\nup\ndown left\nup\n")["state"].tolist() == ["up", "down left", "up"]
    assert read("up\ndown\nup\n")[0].tolist() == ["up", "down", "up"]


def test_sheets():
    content = workbook(notes=[["Read me"]], data=[NAMES, *VALUES])
    with pytest.warns(eg.EigengraphWarning, match="'data' was read"):
        assert read(content).shape == (5, 3)
    assert read(content, sheet="data").equals(read(content, sheet=1))
    with pytest.raises(InputError, match="sheets are 'notes', 'data'"):
        read(content, sheet="other")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b,c\n", "no rows"),
        (CLEAN + "1,2\n", "Line 7 .* 2 cell"),
        (CLEAN + "1,2,3,4\n", "Line 7 .* 4 cell"),
        (CLEAN + "Source: our survey\n", "Line 7 .*Source"),
        ("a,b\n" + BODY, "Line 1 .* 2 cell"),
        ("New York Los Angeles c\n" + BODY.replace(",", " "), "Line 1 .* 5 cells"),
        (CLEAN.replace("8.5", '"8.5'), "Line 6"),
        ('[{"a": 1, "b": 2}]', "not a table"),
        (bytes(range(256)), "not a text table"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "old or locked Excel"),
        (b"PK\x03\x04" + bytes(99), "not an xlsx"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged"),
    ],
)
def test_refusals_name_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "options",
    [{"sep": "ab"}, {"decimal": ";"}, {"header": 0}, {"encoding": "hex"}, {"sheet": "a"}],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        read(CLEAN, **options)


def test_paths_streams_and_standard_input(tmp_path, monkeypatch):
    (tmp_path / "a.txt").write_text("1,2,3\n" + CLEAN, encoding="utf-8")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    tables = [
        eg.read_table(tmp_path / "a.txt", skiprows=1),
        eg.read_table("-"),
        eg.read_table(io.StringIO(CLEAN)),
    ]
    assert all(table.equals(read(CLEAN)) for table in tables)


def test_a_url_is_not_a_file(tmp_path):
    (tmp_path / "a.csv").write_text(BODY)
    with pytest.raises(InputError, match="Only local files"):
        eg.read_table((tmp_path / "a.csv").as_uri())


LABELS = st.text("abxyzéЖ雨 ,;\"'|$=-", min_size=1, max_size=6).map(lambda text: f"k{text}q")
CELLS = st.one_of(st.floats(allow_infinity=False), st.integers(-9999, 9999).map(float))


@st.composite
def saved_tables(draw):
    names = draw(st.lists(LABELS, min_size=2, max_size=5, unique=True))
    row = st.lists(CELLS, min_size=len(names), max_size=len(names))
    rows = [[0.5] * len(names), *draw(st.lists(row, min_size=2, max_size=8))]
    sep, decimal = draw(st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]))
    text = io.StringIO()
    text.write(draw(st.sampled_from(["", "Survey\n", "# a, b; c\n\n"])))
    ending = draw(st.sampled_from(["\n", "\r\n", "\n\n"]))
    csv.writer(text, delimiter=sep, lineterminator=ending, quoting=csv.QUOTE_ALL).writerow(names)
    gap = draw(st.sampled_from(["NA", "NaN", "."]))
    for values in draw(st.permutations(rows)):
        cells = (gap if np.isnan(x) else repr(x).replace(".", decimal) for x in values)
        text.write(sep.join(cells) + ending)
        rows.append(values)
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
    return names, rows[len(rows) // 2 :], text.getvalue().encode(encoding)


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(saved_tables())
def test_any_saved_table_comes_back_exactly(case):
    names, rows, content = case
    table = read(content)
    assert table.columns.tolist() == names
    np.testing.assert_array_equal(table.to_numpy(dtype=float), rows)


@settings(max_examples=400, deadline=None, derandomize=True, database=None)
@given(
    st.one_of(
        st.binary(max_size=40),
        st.lists(st.sampled_from([*'01,,;.\t "#-a\n\n\n', "NA", "2.5", "2020-01-01", "inf"])).map(
            "".join
        ),
    )
)
def test_any_content_gives_a_table_or_a_clear_error(content):
    warnings.simplefilter("ignore", eg.EigengraphWarning)
    try:
        outcome = read(content)
        as_table(outcome)
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, pd.DataFrame | str)
    assert len(outcome)


@pytest.mark.parametrize(
    "units", ["mm,°C,%", "[mm],,-", "-,-,-", "(m/s),kg,1", 'How far?,How warm?,Why?\n"{""a""}",b,c']
)
@pytest.mark.parametrize("corner", [False, True])
def test_rows_of_units_are_skipped_with_a_warning(units, corner):
    text = CLEAN.replace("\n", f"\n{units}\n", 1)
    if corner:
        text = each_line(text, lambda k, line: f"{f'r{k}' if k > 1 else ''},{line}")
    with pytest.warns(eg.EigengraphWarning, match="Line [23] .* skipped as units"):
        table = read(text)
    assert table[NAMES].to_numpy().tolist() == VALUES


@pytest.mark.parametrize("first", ["NA,-,", "n.d.,2,3", "<0.5,<0.5,<1"])
def test_a_first_row_with_gaps_is_no_row_of_units(first):
    assert len(read(CLEAN.replace("\n", f"\n{first}\n", 1))) == 6


def test_leading_zeros_keep_codes_as_text_even_late_in_a_file():
    table = read("site,n,x\n" + "12,12,0.5\n" * 300 + "07,7,0\n")
    assert table.iloc[-1].tolist() == ["07", 7, 0]
    assert as_table(table, columns=["site", "x"]).values[-1].tolist() == [7, 0]
