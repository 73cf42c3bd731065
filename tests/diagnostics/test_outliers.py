"""Wild rows and gross cells."""

import numpy as np
import pytest

import eigengraph as eg
from eigengraph.diagnostics.outliers import GrossCells, WildRows
from faulty_tables import findings, on_ring, ratings, row_options, with_gaps, wrong_edges

TABLE = on_ring(500, 10)
OPTIONS = row_options(500)


def with_values(value, rows, columns=slice(None), table=TABLE):
    table = table.copy()
    table.iloc[rows, columns] = value
    return table


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
@pytest.mark.parametrize("value", [50, 1e7])
def test_a_wild_row_is_named_and_nothing_else_is_blamed(options, value):
    (found,) = findings(with_values(value, 123).rename(index="p{}".format), **options)
    assert found.rows == ("row 'p123' (data row 124)",)


def test_the_distance_is_from_the_other_rows():
    (found,) = findings(with_values(50, 7))
    others = TABLE.drop(index=7)
    assert found.distance == pytest.approx(np.median((50 - others.mean()) / others.std()))


def test_wild_rows_do_not_hide_each_other():
    table = with_values(1e6, 499, table=with_values(50, slice(0, 400, 20)))
    (found,) = findings(table)
    assert len(found.rows) == 21
    assert "(data row 500)" in found.rows[0]


def test_a_wild_row_among_gaps_and_in_a_wide_table():
    for missing in ("em", "drop"):
        (found,) = findings(with_values(50, 400, table=with_gaps(TABLE)), missing=missing)
        assert "(data row 401)" in found.rows[0]
    wide = findings(with_values(50, 3, table=on_ring(60, 1200)))
    assert [one.rows for one in wide if isinstance(one, WildRows)] == [("row 3 (data row 4)",)]


def test_a_row_without_weight_does_no_harm():
    assert not findings(with_values(50, 0), weights=np.r_[1e-4, np.ones(499)])


def test_a_column_of_codes_in_a_transposed_table():
    table = TABLE.T.add_prefix("t").assign(code=19000 + np.arange(10) ** 2)
    (found,) = findings(eg.prepare(table, layout="transposed"))
    assert "exclude='code'" in found.warning()
    assert not findings(eg.prepare(table, layout="transposed", exclude="code"))


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_two_gross_cells_make_an_edge(options):
    (found,) = findings(with_values(100, 9, [0, 5]), **options)
    assert set(found.cells) == {"'x0' in row 9 (data row 10)", "'x5' in row 9 (data row 10)"}
    assert set(found.pair) == {"x0", "x5"}
    assert found.with_cells > 0.8 > 0.2 > abs(found.without_cells)


def test_a_gross_cell_hides_an_edge_which_ranks_bring_back():
    table = with_values(1234.5, 9, 2, on_ring(1500, 10))
    (found,) = findings(table)
    assert found.pair in [("x2", "x1"), ("x2", "x3")]
    assert found.without_cells == pytest.approx(
        table.drop(index=9).corr().loc[found.pair], abs=0.01
    )
    assert "rank_normal=True" in found.warning()
    mended = eg.prepare(table, rank_normal=True)
    assert not findings(mended)
    assert wrong_edges(mended) <= 0.2


def test_a_gross_cell_that_decides_nothing_passes():
    unrelated = np.random.default_rng(1).normal(size=500)
    assert not findings(with_values(1234.5, 9, 10, TABLE.assign(other=unrelated)))


def test_only_the_order_of_an_ordinal_column_counts():
    table = with_values(60, 9, [0, 3], ratings(500, 6))
    assert [type(one) for one in findings(table)] == [GrossCells]
    assert not findings(table, ordinal=True)


def test_a_code_for_a_missing_value_is_not_also_a_gross_cell():
    (found,) = findings(with_values(999, [9, 20], 0, ratings(1500, 6)))
    assert "na_values" in found.warning()


def test_heavy_tails_are_seldom_faults():
    """At the aim of 1%, more than 3 alarms in 40 tables have a probability below 0.001."""
    rng = np.random.default_rng(3)
    scales = np.sqrt(rng.chisquare(5, (40, 80, 1)) / 5)
    tables = (on_ring(80, 8, rng) / scale for scale in scales)
    assert sum(bool(findings(table)) for table in tables) <= 3
