import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import eigengraph as eg
from eigengraph._utils.errors import InputError
from eigengraph.tables.matrices import as_symmetric

pytestmark = pytest.mark.filterwarnings("error")

ROWS = 40
VALUES = np.random.default_rng(0).standard_normal((ROWS, 3))
DAYS = pd.bdate_range("2020-01-01", periods=ROWS)


def frame(**first):
    return pd.DataFrame({**first, **dict(zip("abc", VALUES.T, strict=True))})


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("when", DAYS),
        ("when", DAYS.tz_localize("UTC")),
        ("when", DAYS.to_period("D")),
        ("when", DAYS.date),
        ("when", pd.Categorical(DAYS.astype(str))),
        ("when", [datetime.time(k % 24) for k in range(ROWS)]),
        *(
            ("when", DAYS.strftime(form))
            for form in ("%d/%m/%Y", "%d.%m.%y", "%b %Y", "%d-%b-%Y", "%Y-%m", "%FT%H:%M:%SZ")
        ),
        ("when", DAYS.strftime("%Y%m%d").astype(int)),
        ("when", (DAYS - pd.Timestamp("1899-12-30")).days),
        ("when", (2000 + np.arange(ROWS) / 12).round(3)),
        ("YEAR", np.arange(1950.0, 1950 + ROWS)),
        ("annee", 1990 + np.arange(ROWS) // 12),
        ("mois", np.arange(ROWS) % 12 + 1),
        ("month", ["Jan", "Feb"] * (ROWS // 2)),
        ("time_s", np.cumsum(np.abs(VALUES[:, 0]))),
        ("X", np.arange(ROWS, 0, -1)),
        ("Unnamed: 0", np.arange(ROWS) ** 2),
        ("Unnamed: 0", np.random.default_rng(0).permutation(ROWS)),
        ("sample", [f"s{k}" for k in range(ROWS)]),
    ],
)
def test_what_describes_the_rows_is_set_aside_on_record(name, column):
    table = eg.prepare(frame(**{name: column}))
    assert table.labels == ("a", "b", "c")
    assert table.steps[0].startswith(f"set aside {name!r}")
    np.testing.assert_array_equal(table.values, VALUES)


def test_a_guess_warns_and_columns_overrules_it():
    data = frame(day=np.random.default_rng(1).poisson(9, ROWS))
    with pytest.warns(eg.EigengraphWarning, match="'day' was taken for times"):
        assert "day" not in eg.prepare(data).labels
    assert eg.prepare(data, columns=["day", "a"]).labels == ("day", "a")


@pytest.mark.parametrize("first", [{"time": VALUES[:, 0] ** 2}, {"z": np.sort(VALUES[:, 0])}])
def test_a_doubtful_column_stays_with_a_warning(first):
    with pytest.warns(eg.EigengraphWarning, match="is used as a node"):
        assert len(eg.prepare(frame(**first)).labels) == 4


@pytest.mark.parametrize("mean", [0.3, 1, 5, 1900])
def test_counts_are_not_taken_for_times(mean):
    counts = np.random.default_rng(2).poisson(mean, (25, 300))
    assert eg.prepare(counts).shape == (25, 300)


def test_choosing_columns():
    data = frame(group=["x", "y"] * (ROWS // 2))
    assert eg.prepare(data, columns="a:c").steps == ("left out 'group'",)
    assert eg.prepare(data, exclude=["group", "b"]).labels == ("a", "c")
    assert eg.prepare(VALUES, columns=["2", 0.0]).labels == (2, 0)
    with pytest.raises(InputError, match="Unknown column 'z' in exclude"):
        eg.prepare(data, exclude="z")


@pytest.mark.parametrize(
    "column",
    [
        pd.array([1, None, 0] * 2, dtype="Int64"),
        pd.array([1, None, 0] * 2, dtype="Float32"),
        pd.array([True, None, False] * 2, dtype="boolean"),
        pd.array(["1", None, "0.0"] * 2, dtype="string"),
        np.array([Decimal(1), pd.NA, 0, True, None, "0"], dtype=object),
        np.array([0x3FF << 52, (0x7FF << 52) + 1954, 0] * 2).view(float),  # R's NA_real_
        np.array([1, -(2**31), 0] * 2, dtype=np.int32),
    ],
)
def test_kinds_of_missing_value(column):
    table = eg.prepare(pd.DataFrame({"a": VALUES[:6, 0], "b": column}))
    np.testing.assert_array_equal(table.values[:, 1], [1, np.nan, 0] * 2)


def test_kinds_of_array_are_copied():
    frozen = np.asfortranarray(VALUES)
    frozen.flags.writeable = False
    for data in (VALUES, frozen, VALUES.tolist(), VALUES.astype(">f8"), frame().to_records(False)):
        values = eg.prepare(data).values
        np.testing.assert_array_equal(values, VALUES)
        assert values.flags.c_contiguous
        assert not np.shares_memory(values, VALUES)
    masked = eg.prepare(np.ma.masked_greater(VALUES, 1)).values
    np.testing.assert_array_equal(np.isnan(masked), VALUES > 1)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (frame().assign(z=pd.Categorical(np.arange(ROWS) % 3)), "'z' is categorical"),
        (frame(z=["1 kg", "2.5 kg"] * 20), "'z' holds text: '1 kg'"),
        (frame().astype(object).shift(1, fill_value="mm"), "first row holds units.*'mm'"),
        (np.zeros((3, 40_000)), "limit is 30000 nodes.*layout='transposed'"),
        (frame(z=[*map(str, VALUES[1:, 0]), "1..2"]), r"'1\.\.2' in data row 40"),
        (frame(z=VALUES[:, 0] * 1j), "not real"),
        (frame(z=[np.inf, *VALUES[1:, 0]]), "infinite values in 'z'"),
        (frame().set_axis(["a", "b", "a"], axis=1), "repeated column labels: rename 'a'"),
        (frame(date=DAYS)[["date", "a"]], "at least two nodes.*set aside 'date'"),
        (frame().iloc[:0], "no rows"),
        (VALUES[:, 0], "1 dimension"),
        ([[1, 2], [3]], "a column for each"),
        ("data.csv", "read_table"),
        (np.cov(VALUES.T), "from_matrix"),
        (frame().corr().reset_index(), "from_matrix"),
        (np.vstack([VALUES, VALUES.sum(axis=0)]), "last row holds totals"),
        (frame(date=[*DAYS.astype(str)[1:], "Mean"]), "last row holds totals"),
    ],
)
def test_refusals_name_the_cause(data, message):
    with pytest.raises(InputError, match=message):
        eg.prepare(data)


def test_a_code_for_missing_values_is_pointed_out():
    with pytest.warns(eg.EigengraphWarning, match="-999 in 'z'"):
        eg.prepare(frame(z=[-999, *VALUES[1:, 0]]))


def test_weights_follow_their_rows():
    data = frame().set_index(DAYS)
    weights = pd.Series(np.arange(1.0, ROWS + 1), DAYS)
    np.testing.assert_array_equal(eg.prepare(data, weights=weights[::-1]).weights, weights)
    table = eg.prepare(data.assign(w=weights), weights="w")
    assert (table.labels, table.steps) == (("a", "b", "c"), ("weighted the rows by 'w'",))
    for bad in (weights[1:], -weights, 0 * weights, weights * np.nan, weights.shift(1, freq="YS")):
        with pytest.raises(InputError, match="weights"):
            eg.prepare(data, weights=bad)


def test_a_matrix_is_matched_by_its_row_names():
    matrix = frame().cov()
    for form in (matrix, matrix.iloc[::-1], matrix.iloc[::-1].reset_index()):
        values, labels = as_symmetric(form, "It")
        assert labels == ("a", "b", "c")
        np.testing.assert_allclose(values, matrix)


ORDER = np.random.default_rng(3).permutation(ROWS)


@pytest.mark.parametrize("name", ["subject", "Participant", "SubjectID", "case_no", "patient nr"])
@pytest.mark.parametrize("numbers", [ORDER + 1001, ORDER**2 * 17])
def test_a_shuffled_identifier_is_known_by_its_name(name, numbers):
    assert eg.prepare(frame().assign(**{name: numbers})).labels == ("a", "b", "c")


@pytest.mark.parametrize(("name", "numbers"), [("Vp", ORDER + 1001), ("sample", ORDER**2)])
def test_a_likely_identifier_is_set_aside_with_a_warning(name, numbers):
    with pytest.warns(eg.EigengraphWarning, match=f"'{name}'.* list it in columns"):
        assert eg.prepare(frame().assign(**{name: numbers})).labels == ("a", "b", "c")


@pytest.mark.parametrize(
    "columns",
    [
        {"reads": np.random.default_rng(0).choice(5000, ROWS, replace=False)},
        {"response": ORDER**2},
        {"patient": ORDER % 5 + 1},
        {"place": (VALUES[:, 0] + VALUES[:, 1]).argsort().argsort()},
        {"rank": ORDER},
        dict(zip("abc", VALUES.argsort(axis=0).argsort(axis=0).T, strict=True)),
    ],
)
def test_counts_and_ranks_are_no_identifiers(columns):
    data = frame().assign(**columns)
    assert eg.prepare(data).labels == tuple(data.columns)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("z", ["x", "y"] * 20),
        ("z", ["sensor 2 replaced", None, "", "late"] * 10),
        ("z", ["late", *[None] * 39]),
        ("Notes", [f"visit {k}" for k in range(ROWS)]),
        ("comment", ["late", "12", "ill", None] * 10),
        ("remarks", np.full(ROWS, np.nan)),
    ],
)
def test_remarks_are_set_aside_with_a_warning(name, cells):
    with pytest.warns(eg.EigengraphWarning, match=f"'{name}'.* set aside"):
        table = eg.prepare(frame().assign(**{name: cells}))
    np.testing.assert_array_equal(table.values, VALUES)
