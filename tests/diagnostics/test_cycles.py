"""Cycles of the calendar that many columns share."""

import numpy as np
import pandas as pd
import pytest

import eigengraph as eg
from eigengraph.diagnostics.cycles import SharedCycle
from faulty_tables import findings, on_ring, row_options, with_gaps, wrong_edges

DAYS = {"year": 365.25, "week": 7, "day": 1}
OPTIONS = row_options(600)


def cyclic(season, frequency, nobs=600, size=10, amplitude=2.0):
    dates = pd.date_range("1980", periods=nobs, freq=frequency)
    turns = ((dates - dates[0]) / pd.Timedelta(days=DAYS[season])).to_numpy()[:, None]
    waves = amplitude * np.cos(2 * np.pi * turns + np.linspace(0, 1, size))
    return (on_ring(nobs, size) + waves).assign(date=dates)


def seasons(table, **options):
    return [one.season for one in findings(table, **options) if isinstance(one, SharedCycle)]


@pytest.mark.parametrize(
    ("season", "frequency", "nobs"),
    [("year", "MS", 600), ("year", "D", 4000), ("week", "B", 600), ("day", "h", 600)],
)
def test_a_cycle_is_named_and_its_season_removes_it(season, frequency, nobs):
    table = cyclic(season, frequency, nobs, amplitude=5)
    (found,) = findings(table)
    assert f"season={season!r}" in found.warning()
    mended = eg.prepare(table, season=season)
    assert not findings(mended)


def test_the_graph_is_right_without_the_cycle():
    assert wrong_edges(eg.prepare(cyclic("year", "MS"), season="year")) <= 0.3


def test_the_share_is_that_of_the_wave():
    (found,) = findings(cyclic("year", "MS"))
    assert found.explained == pytest.approx(2 / (2 + 1.25), abs=0.05)


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_with_weights_and_groups(options):
    assert seasons(cyclic("year", "MS"), **options) == ["year"]


def test_with_gaps_ratings_many_columns_and_dates_as_text():
    table = cyclic("year", "MS").set_index("date")
    assert seasons(with_gaps(table), missing="em") == ["year"]
    assert seasons(table.round().clip(-2, 2), ordinal=True) == ["year"]
    assert seasons(cyclic("year", "MS", 120, 1200)) == ["year"]
    assert seasons(table.reset_index().astype({"date": str})) == ["year"]


def test_slow_swings_a_faint_cycle_and_one_cyclic_column_pass():
    table = cyclic("year", "W", amplitude=0).set_index("date")
    assert not seasons(table.cumsum())
    assert not seasons(cyclic("year", "MS", amplitude=0.2))
    assert not seasons(table.assign(x0=cyclic("year", "W")["x0"].to_numpy()))


def test_a_long_series_shows_only_its_own_cycle():
    assert seasons(cyclic("year", "D", 18_628, size=3, amplitude=5)) == ["year"]
