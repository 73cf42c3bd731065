import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import eigengraph as eg
from eigengraph._utils.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")


def series(count, step):
    values = np.random.default_rng(0).normal(size=(count, 3))
    dates = pd.date_range("2001-01-01", periods=count, freq=step)
    return pd.DataFrame(values, dates, list("abc"))


def anomalies(frame, places):
    return frame - frame.groupby(np.asarray(places)).transform("mean")


MONTHS = series(120, "MS")
DATES = MONTHS.index


@pytest.mark.parametrize(
    ("step", "season", "place", "count"),
    [
        ("MS", "year", "month", 12),
        ("QE", "year", "month", 4),
        ("B", "week", "day_of_week", 5),
        ("h", "day", "hour", 24),
    ],
)
def test_the_mean_cycle_is_removed_whatever_the_gaps(step, season, place, count):
    frame = series(200, step).drop(series(200, step).index[[3, 50, 51]])
    table = eg.prepare(frame, season=season)
    assert_allclose(table.values, anomalies(frame, getattr(frame.index, place)), atol=1e-12)
    assert eg.Covariance(table).nobs == len(frame) - (count - 1)


@pytest.mark.parametrize(
    "columns",
    [
        {"date": DATES},
        {"date": DATES.tz_localize("Europe/Paris")},
        {"date": DATES.to_period("M")},
        {"date": DATES.date},
        {"date": DATES.strftime("%Y%m%d").astype(int)},
        {"year": DATES.year, "month": DATES.month},
        *({"date": DATES.strftime(f)} for f in ("%Y-%m", "%d/%m/%Y", "%m/%d/%Y", "%b %Y")),
    ],
)
def test_dates_are_found_in_any_form(columns):
    table = eg.prepare(MONTHS.reset_index(drop=True).assign(**columns), season="year")
    assert_allclose(table.values, anomalies(MONTHS, DATES.month), atol=1e-12)


def test_a_row_without_a_date_becomes_missing():
    packed = pd.array([None, *DATES[1:].strftime("%Y%m%d").astype(int)], dtype="Int64")
    table = eg.prepare(MONTHS.reset_index(drop=True).assign(date=packed), season="year")
    assert np.isnan(table.values[0]).all()
    assert_allclose(table.values[1:], anomalies(MONTHS[1:], DATES.month[1:]), atol=1e-12)


def test_clock_times_join_their_days():
    hours = series(96, "h")
    spelt = hours.assign(date=hours.index.strftime("%Y-%m-%d"), time=hours.index.strftime("%H:%M"))
    table = eg.prepare(spelt.reset_index(drop=True), season="day")
    assert_allclose(table.values, anomalies(hours, hours.index.hour), atol=1e-12)


def test_a_few_years_of_days_get_a_smooth_cycle():
    days = series(800, "D")
    cycle = 5 * np.exp(np.cos(2 * np.pi * np.arange(800) / 365.25))
    table = eg.prepare(days.add(cycle, axis=0), season="year")
    assert_allclose(table.values, eg.prepare(days, season="year").values, atol=0.1)
    assert eg.Covariance(table, cov_type="robust").nobs == 800 - 24


def test_a_season_a_trend_and_covariates_are_one_regression():
    frame = MONTHS.iloc[:100].assign(z=np.cos(np.arange(100) / 2))
    design = np.c_[np.eye(12)[DATES.month[:100] - 1], np.arange(100), frame.z]
    values = frame[list("abc")].to_numpy()
    expected = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    table = eg.prepare(frame, season=12, trend=1, covariates=["z"])
    assert_allclose(table.values, expected, atol=1e-10)
    assert table.regressors == 13


def test_a_period_in_rows_survives_dropped_rows_but_not_absent_ones():
    zeroed = MONTHS.mul(np.arange(120) != 7, axis=0)
    kept = MONTHS.drop(DATES[7])
    table = eg.prepare(zeroed, season=12, drop_zero_rows=True)
    assert_allclose(table.values, anomalies(kept, kept.index.month), atol=1e-12)
    with pytest.warns(eg.EigengraphWarning, match="gap near data row 8"):
        eg.prepare(kept, season=12)
    eg.prepare(series(100, "B"), season=5)  # weekends are no gaps in a working week


def test_new_rows_lose_the_fitted_cycle(tmp_path):
    frame = MONTHS.add(3.0 * DATES.month, axis=0)
    table = eg.prepare(frame, season="year")
    eg.LikelihoodModel(table, link="markov").fit([("a", "b")]).save(tmp_path / "fit.json")
    results = eg.load(tmp_path / "fit.json")
    law = multivariate_normal(cov=results.fitted_covariance)
    later = frame[5:9].set_axis(DATES[5:9] + pd.DateOffset(years=30))
    assert results.score(later) == pytest.approx(law.logpdf(table.values[5:9]).mean())
    with pytest.raises(InputError, match="lack the dates"):
        results.score(frame.reset_index(drop=True))
    by_rows = eg.LikelihoodModel(eg.prepare(frame, season=12), link="markov").fit([("a", "b")])
    with pytest.raises(InputError, match="no place in it"):
        by_rows.score(frame)


@pytest.mark.parametrize(
    ("frame", "season", "message"),
    [
        (MONTHS.reset_index(drop=True), "year", "needs dates"),
        (MONTHS, "week", "31 days apart"),
        (series(100, "D"), "year", "less than a year"),
        (MONTHS, "month", "must be 'year', 'week', 'day' or a number"),
        (MONTHS, 1, "at least 2"),
        (MONTHS, 61, "needs 122 rows"),
    ],
)
def test_refusals(frame, season, message):
    with pytest.raises(InputError, match=message):
        eg.prepare(frame, season=season)
