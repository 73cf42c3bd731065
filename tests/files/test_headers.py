"""Headers of several rows."""

import io

import numpy as np
import pandas as pd
import pytest

import eigengraph as eg

pytestmark = pytest.mark.filterwarnings("error::eigengraph.EigengraphWarning")

DAYS = pd.date_range("2020-01-01", periods=8, name="Date")
LEVELS = {
    "two": [["Close", "Volume"], ["a", "b", "c"]],
    "three": [["x", "y"], ["low", "high"], ["a", "b"]],
    "years below": [["gdp", "debt"], [2019, 2020]],
    "years above": [[2019, 2020], ["gdp", "debt"]],
}


def table_with(levels, named=True, index=DAYS):
    names = [f"level{k}" for k in range(len(levels))] if named else None
    columns = pd.MultiIndex.from_product(levels, names=names)
    values = np.random.default_rng(0).normal(size=(len(index), len(columns))).round(3)
    return pd.DataFrame(values, index, columns)


def saved_and_read(table, kind, **options):
    file = io.BytesIO()
    (table.to_csv if kind == "csv" else table.to_excel)(file, **options)
    file.seek(0)
    return eg.read_table(file)


def assert_holds(read, table):
    names = ["_".join(map(str, label)) for label in table.columns]
    assert read.columns.tolist()[-len(names) :] == names
    np.testing.assert_array_equal(read[names], table)


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("levels", LEVELS.values(), ids=LEVELS)
@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("index", [DAYS, DAYS.rename(None)], ids=["Date", "unnamed"])
def test_what_pandas_writes_is_named_by_all_levels(kind, levels, named, index):
    table = table_with(levels, named, index)
    read = saved_and_read(table, kind)
    assert_holds(read, table)
    assert pd.to_datetime(read.iloc[:, 0]).tolist() == DAYS.tolist()
    assert index.name in (None, read.columns[0])


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("levels", [[["Close"], ["a", "b", "c"]], [["Close", "Low"], ["a"]]])
def test_the_row_of_the_index_shows_levels_that_would_each_do_alone(kind, levels):
    table = table_with(levels)
    assert_holds(saved_and_read(table, kind), table)


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_index_of_two_levels_and_an_empty_first_row(kind):
    index = pd.MultiIndex.from_arrays([DAYS, list("stuvwxyz")], names=["Date", "site"])
    table = table_with(LEVELS["two"], index=index).diff().round(3)
    read = saved_and_read(table, kind)
    assert read.columns.tolist()[:2] == ["Date", "site"]
    assert_holds(read, table)


def test_no_index_and_an_index_among_the_columns():
    table = table_with(LEVELS["two"])
    assert_holds(saved_and_read(table, "csv", index=False), table)
    read = saved_and_read(table.reset_index(), "csv", index=False)
    assert read.columns[0] == "Date"
    assert_holds(read, table)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (",Pre,,Post,\nid,a,b,a,b", ["id", "Pre_a", "Pre_b", "Post_a", "Post_b"]),
        ("id,Pre,,Post,\n,a,b,a,b", ["id", "Pre_a", "Pre_b", "Post_a", "Post_b"]),
        (",Fear,,Mood,\nid,a,b,c,d", ["id", "a", "b", "c", "d"]),
    ],
)
def test_merged_headings_count_only_if_the_names_need_them(header, names):
    read = eg.read_table(io.StringIO(header + "\n1,2,3,4,5" * 4))
    assert (read.columns.tolist(), len(read)) == (names, 4)


@pytest.mark.parametrize("names", ["id,a,b,c,d,e", "id,a,a,c,d,e"])
def test_units_are_no_level(names):
    text = f"{names}\n,kg,m,m,s,s\nann,,,,,\n" + "bo,2,3,4,5,6\n" * 4
    with pytest.warns(eg.EigengraphWarning, match="skipped as units"):
        read = eg.read_table(io.StringIO(text))
    assert (read.columns.tolist(), len(read)) == (names.split(","), 5)


def test_a_level_chooses_the_columns_of_a_frame():
    table = table_with(LEVELS["two"])
    assert eg.prepare(table, columns="Close").labels == tuple(table.columns[:3])
    assert eg.prepare(table, columns="a").labels == (("Close", "a"), ("Volume", "a"))
    assert eg.prepare(table, exclude=["Volume", "Close_b"]).labels == tuple(table.columns[[0, 2]])
