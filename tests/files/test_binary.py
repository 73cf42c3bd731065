import datetime
import gzip
import io
import pickle
import sys

import numpy as np
import pandas as pd
import pytest

import eigengraph as eg
from eigengraph._utils.errors import InputError
from eigengraph.files.graphs import read_graph

pytestmark = pytest.mark.filterwarnings("error::eigengraph.EigengraphWarning")

VALUES = np.array([[0.5, 1], [np.nan, 2], [2.5, 99], [-1.25, -8]])
FRAME = pd.DataFrame(VALUES, columns=["X", "Q"]).assign(SITE=["001", "002", None, "001"])
MEANINGS = {1: "never", 2: "often"}


def saved(save, *arguments, **options):
    save(buffer := io.BytesIO(), *arguments, **options)
    return io.BytesIO(buffer.getvalue())


@pytest.fixture
def pyreadstat():
    return pytest.importorskip("pyreadstat")


@pytest.mark.parametrize("kind", ["sav", "por", "dta", "xport"])
def test_statistical_programs(pyreadstat, tmp_path, kind):
    getattr(pyreadstat, f"write_{kind}")(FRAME, tmp_path / "data", column_labels={"Q": "How often"})
    table = eg.read_table(tmp_path / "data")
    np.testing.assert_allclose(table[["X", "Q"]], VALUES)
    assert table["SITE"].fillna("lost").tolist() == ["001", "002", "lost", "001"]
    assert table.attrs["variable_labels"] == {"Q": "How often"}
    content = (tmp_path / "data").read_bytes()
    packed = eg.read_table(io.BytesIO(gzip.compress(content)), na_values={"Q": [99, -8]})
    assert packed["Q"].isna().tolist() == [False, False, True, True]
    with pytest.raises(InputError, match="cannot be read"):
        eg.read_table(io.BytesIO(content[:300]))


def test_spss_user_missing_values_and_labels(pyreadstat, tmp_path):
    pyreadstat.write_sav(
        FRAME,
        tmp_path / "a.zsav",
        compress=True,
        variable_value_labels={"Q": MEANINGS},
        missing_ranges={"Q": [99, {"lo": -9, "hi": -1}]},
    )
    table = eg.read_table(tmp_path / "a.zsav")
    np.testing.assert_array_equal(table["Q"], [1, 2, np.nan, np.nan])
    assert table.attrs["value_labels"] == {"Q": MEANINGS}


@pytest.mark.parametrize("version", [10, 15])
def test_stata_extended_missing_values(pyreadstat, tmp_path, version):
    frame = pd.DataFrame({"Q": [1, 2, "a", 1]})
    options = {"missing_user_values": {"Q": ["a"]}, "variable_value_labels": {"Q": MEANINGS}}
    pyreadstat.write_dta(frame, tmp_path / "a.dta", version=version, **options)
    column = eg.read_table(tmp_path / "a.dta")["Q"]
    assert column.dtype == float
    np.testing.assert_array_equal(column, [1, 2, np.nan, 1])


@pytest.mark.parametrize(
    ("kind", "shown_as", "per_second"),
    [("sav", "TIME8", 1), ("sav", "TIME11.2", 1), ("dta", "%tcHH:MM", 1000), ("xport", "TIME", 1)],
)
def test_durations_stay_seconds(pyreadstat, tmp_path, kind, shown_as, per_second):
    seconds = pd.DataFrame({"LONG": [184860, 60, np.nan], "CLOCK": [12060, 60, np.nan]})
    formats = dict.fromkeys(seconds, shown_as)
    write = getattr(pyreadstat, f"write_{kind}")
    write(seconds * per_second, tmp_path / "a", variable_format=formats)
    table = eg.read_table(tmp_path / "a")
    np.testing.assert_array_equal(table["LONG"], seconds["LONG"])
    assert table["CLOCK"].tolist() == [datetime.time(3, 21), datetime.time(0, 1), None]


@pytest.mark.parametrize("kind", ["sav", "por", "dta", "xport"])
def test_dates_are_those_that_were_written(pyreadstat, tmp_path, kind):
    days = [datetime.date(1900, 3, 1), datetime.date(2024, 2, 29)]
    moments = pd.to_datetime(["1959-12-31 23:59:58", "2024-02-29 01:02:03"])
    getattr(pyreadstat, f"write_{kind}")(pd.DataFrame({"D": days, "M": moments}), tmp_path / "a")
    table = eg.read_table(tmp_path / "a")
    assert table["D"].dt.date.tolist() == days
    assert table["M"].tolist() == moments.tolist()


def test_one_date_out_of_range_spares_the_rest(pyreadstat, tmp_path):
    frame = pd.DataFrame({"DAY": [86400, 1e15, np.nan], "X": [1.5, 2.5, 3.5]})
    pyreadstat.write_sav(frame, tmp_path / "a", variable_format={"DAY": "DATE11"})
    with pytest.warns(eg.EigengraphWarning, match=r"1 date\(s\) in 'DAY' lie outside"):
        table = eg.read_table(tmp_path / "a")
    assert list(map(str, table["DAY"])) == ["1582-10-15 00:00:00", "NaT", "NaT"]
    assert table["X"].tolist() == [1.5, 2.5, 3.5]


def test_a_missing_library_is_named_with_the_python_that_needs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match="file of SPSS") as caught:
        eg.read_table(io.BytesIO(b"$FL2@(#) SPSS DATA FILE"))
    assert f"{sys.executable} -m pip install pyreadstat" in str(caught.value)


def test_numpy_files():
    for file in (
        saved(np.save, VALUES),
        saved(np.save, np.asfortranarray(VALUES, ">f4")),
        saved(np.savez_compressed, data=VALUES, weights=np.ones(4)),
    ):
        np.testing.assert_array_equal(eg.read_table(file), VALUES)
    records = FRAME[["X", "Q"]].to_records(index=False)
    for file in (saved(np.save, records), saved(np.savez, X=VALUES[:, 0], Q=VALUES[:, 1])):
        pd.testing.assert_frame_equal(eg.read_table(file), FRAME[["X", "Q"]], check_dtype=False)
    with pytest.warns(eg.EigengraphWarning, match="'large' was read"):
        eg.read_table(saved(np.savez, small=VALUES[:2], large=VALUES))
    assert len(eg.read_table(saved(np.savez, small=VALUES[:2], large=VALUES), sheet="small")) == 2
    assert read_graph(saved(np.save, np.eye(4, k=1)), "abcd").has_edge("c", "d")


@pytest.mark.parametrize(
    ("file", "options", "message"),
    [
        (saved(np.save, FRAME.to_numpy()), {}, "pickled Python objects"),
        (saved(np.savez, FRAME.to_numpy()), {}, "pickled Python objects"),
        (io.BytesIO(pickle.dumps(VALUES)), {}, "is a pickle"),
        (saved(np.save, np.ones((2, 2, 2))), {}, "3 dimensions"),
        (saved(np.save, VALUES), {"sep": ";"}, "sep applies to text"),
        (saved(np.savez, a=VALUES), {"sheet": "b"}, "no table 'b'.* 'a'"),
        (io.BytesIO(saved(np.save, VALUES).read()[:-9]), {}, "NumPy, but cannot be read"),
    ],
)
def test_refusals_name_the_cause(file, options, message):
    with pytest.raises(InputError, match=message):
        eg.read_table(file, **options)
