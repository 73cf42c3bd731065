import io
import warnings

import numpy as np
import pandas as pd
import pytest

import eigengraph as eg
from eigengraph._utils.errors import InputError
from eigengraph.tables.layouts import long_doubt

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
WIDE = pd.DataFrame(RNG.standard_normal((30, 4)), columns=["z", "b", "c", "a"])
LONG = WIDE.rename_axis("id").reset_index().melt(id_vars="id")
DAYS = pd.date_range("2020-01-01", periods=30)
ID = LONG["id"].to_numpy()

FORMS = {
    "melted": LONG,
    "by subject": LONG.sort_values("id", kind="stable"),
    "other names": LONG.set_axis(["who", "trait", "level"], axis=1),
    "text ids": LONG.assign(id=[f"s{k}" for k in ID]).set_axis(["x", "y", "z0"], axis=1),
    "dates": LONG.assign(id=DAYS[ID]).set_axis(["when", "station", "rain"], axis=1),
    "categories": LONG.astype({"variable": "category"}),
    "two keys": LONG.assign(id=ID // 3, wave=ID % 3)[["id", "wave", "variable", "value"]],
    "more columns": LONG.assign(age=20 + ID % 7, se=RNG.random(120), unit=LONG["variable"] + "m"),
    "from R": eg.read_table(io.StringIO(LONG.to_csv())),
}


def assert_wide(table):
    assert table.labels == tuple(WIDE.columns)
    np.testing.assert_array_equal(table.values, WIDE)


@pytest.mark.parametrize("form", FORMS)
def test_a_long_table_is_refused_with_the_option_that_reads_it(form):
    with pytest.raises(InputError, match="layout='long'"):
        eg.Covariance(FORMS[form])
    assert_wide(eg.prepare(FORMS[form], layout="long"))


def test_numbered_nodes_give_a_warning():
    long = LONG.assign(variable=pd.factorize(LONG["variable"])[0]).sample(frac=1, random_state=0)
    with pytest.warns(eg.EigengraphWarning) as caught:
        eg.Covariance(long)
    assert "layout='long'" in str(caught[0].message)


def test_a_panel_with_several_measurements_is_not_long():
    panel = WIDE.assign(visit=["pre", "post"] * 15, id=np.arange(30) // 2)
    for columns in (["id", "visit", "z", "b"], panel.columns):
        with pytest.warns(eg.EigengraphWarning, match="'visit'.* set aside"):
            assert eg.prepare(panel[columns]).labels[:2] == ("z", "b")


def test_times_are_put_in_order_and_gaps_are_missing():
    table = eg.prepare(FORMS["dates"].iloc[1:].sample(frac=1, random_state=0), layout="long")
    expected = WIDE.set_index(DAYS)
    expected.iloc[0, 0] = np.nan
    np.testing.assert_array_equal(table.to_frame()[WIDE.columns], expected)
    assert table.index.equals(DAYS)


def test_columns_that_describe_an_observation_can_be_covariates():
    table = eg.prepare(FORMS["more columns"], layout="long", covariates="age")
    expected = eg.prepare(WIDE, covariates=np.arange(30) % 7)
    np.testing.assert_allclose(table.values, expected.values)


def test_doubtful_columns_are_asked_for():
    long = LONG.set_axis(["id", "trait", "x"], axis=1).assign(y=1.5, arm=np.arange(120) % 4)
    with pytest.raises(InputError, match="values_from"):
        eg.prepare(long, layout="long")
    with pytest.raises(InputError, match="names_from"):
        eg.prepare(long, layout="long", values_from="x")
    assert_wide(eg.prepare(long, layout="long", names_from="trait", values_from="x"))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (pd.concat([LONG, LONG[3:4]]), {}, "row 121 gives a second value for id 3, variable z"),
        (LONG[["variable", "value"]], {}, "which values belong to one observation"),
        (LONG.assign(id=LONG["id"].replace(2, np.nan)), {}, "row 3 has no value of 'id'"),
        (LONG, {"layout": "wide", "names_from": "variable"}, "go with layout='long'"),
        (LONG, {"layout": "tall"}, "layout must be one of"),
    ],
)
def test_refusals_name_the_cause(data, options, message):
    with pytest.raises(InputError, match=message):
        eg.prepare(data, **{"layout": "long", **options})


@pytest.mark.parametrize(
    "data",
    [
        WIDE.T,
        WIDE.T.reset_index(),
        WIDE.T.assign(kind=["x", "x", "y", "y"]).rename_axis("gene").reset_index(),
        eg.read_table(io.StringIO(WIDE.T.to_csv())),
        eg.read_table(io.StringIO(WIDE.T.to_csv(header=False))),
    ],
)
def test_a_row_for_each_node(data):
    with warnings.catch_warnings(), pytest.raises(InputError, match="layout='transposed'"):  # noqa: PT012
        warnings.simplefilter("ignore")  # of the column of text
        eg.Covariance(data)
    assert_wide(eg.prepare(data, layout="transposed"))


def test_more_columns_than_rows_suggests_transposing():
    with pytest.warns(eg.EigengraphWarning) as caught:
        eg.Covariance(RNG.standard_normal((6, 40)))
    assert "layout='transposed'" in str(caught[0].message)
    with pytest.raises(InputError, match="layout='transposed'"):
        eg.Covariance(RNG.integers(1, 4, (6, 200)))


def gridded(latitudes=(40.0, 42.5, 45.0), longitudes=(0, 5)):
    levels = pd.MultiIndex.from_product([DAYS, latitudes, longitudes], names=["time", "lat", "lon"])
    values = np.random.default_rng(1).standard_normal(len(levels))
    return pd.DataFrame({"t2m": values}, levels).reset_index()


@pytest.mark.parametrize("names", [["lat", "lon"], "lat,lon", "lat:lon"])
def test_several_columns_name_a_node(names):
    grid = gridded()
    table = eg.prepare(grid, layout="long", names_from=names)
    assert table.labels == ("40_0", "40_5", "42.5_0", "42.5_5", "45_0", "45_5")
    np.testing.assert_array_equal(table.values.ravel(), grid["t2m"])


@pytest.mark.parametrize(
    "grid",
    [
        gridded(),
        gridded([0.5, 1.5], [0.25, 0.5, 0.75]),
        gridded().query("lat > 40 or lon > 0"),
        gridded().sample(frac=0.9, random_state=np.random.default_rng(2)),
    ],
    ids=["full", "fractions", "masked", "shuffled with gaps"],
)
def test_a_grid_is_not_taken_for_a_wide_table(grid):
    with pytest.raises(InputError, match=r"names_from=\['lat', 'lon'\]"):
        eg.prepare(grid, layout="long")
    with pytest.raises(InputError, match=r"names_from=\['lat', 'lon'\]"):
        long_doubt(grid)
    assert "values_from" in long_doubt(grid.assign(rain=grid["t2m"] ** 2))


def test_panels_and_ratings_by_date_are_no_grids():
    rng = np.random.default_rng(3)
    ratings = pd.DataFrame(rng.integers(1, 4, (180, 5))).assign(date=DAYS.repeat(6))
    assert long_doubt(ratings) is None
    assert long_doubt(ratings.assign(id=[1, 2, 3] * 60, beep=[1, 1, 1, 2, 2, 2] * 30)) is None
