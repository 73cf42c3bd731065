"""Centred rows and summary columns."""

import numpy as np
import pandas as pd
import pytest

import eigengraph as eg
from eigengraph.diagnostics.dependencies import CentredRows, SummaryColumns
from faulty_tables import findings, on_ring, ratings, row_options, with_gaps, wrong_edges

ITEMS = ratings(600, 20)
SCORED = ITEMS.assign(score=ITEMS.mean(axis=1).round(1))
OPTIONS = row_options(600)


def centred(nobs, size, unseen=1):
    """Return ratings less each row's mean, which also counts some items that are left out."""
    answers = ratings(nobs, size + unseen)
    return answers.sub(answers.mean(axis=1), axis=0).iloc[:, :size]


def of_kind(kind, table, **options):
    return [one for one in findings(table, **options) if isinstance(one, kind)]


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_each_fault_gets_its_one_finding(options):
    (rows,) = findings(centred(600, 20), **options)
    assert "rows were centred" in rows.warning()
    assert "composition=True" in rows.warning()
    (summary,) = findings(SCORED, **options)
    assert (summary.columns, summary.parts) == (("score",), (tuple(ITEMS),))
    assert "exclude='score'" in summary.warning()


def test_the_unexplained_share_is_that_of_a_regression():
    (summary,) = findings(SCORED)
    design = np.column_stack([np.ones(600), ITEMS])
    residual = np.linalg.lstsq(design, SCORED["score"], rcond=None)[1][0]
    expected = residual / (600 * SCORED["score"].var(ddof=0))
    assert summary.unexplained[0] == pytest.approx(expected, rel=0.01)


def test_composition_mends_centred_rows():
    table = on_ring(2000, 20)
    table = table.sub(table.mean(axis=1), axis=0) + 0.1 * on_ring(2000, 20, seed=1)
    assert of_kind(CentredRows, table)
    mended = eg.prepare(table, composition=True)
    assert not findings(mended)
    assert wrong_edges(mended) <= 0.2


@pytest.mark.parametrize("shape", [(600, 20, 2), (60, 100, 1), (60, 1200, 20)])
def test_faint_centring_and_wide_tables(shape):
    (found,) = of_kind(CentredRows, centred(*shape))
    assert found.blocks == ()


def test_centred_blocks_are_listed():
    first, second = centred(600, 20), centred(600, 20)[::-1].reset_index(drop=True).add_prefix("b")
    (found,) = findings(pd.concat([first, second, on_ring(600, 5, 3).add_prefix("c")], axis=1))
    assert set(found.blocks) == {tuple(first), tuple(second)}


def test_the_scores_of_several_scales_and_their_total():
    scales = {f"s{k}": ITEMS.iloc[:, k : k + 4] for k in (0, 4, 8)}
    scores = {name: scale.mean(axis=1).round(1) for name, scale in scales.items()}
    (one,) = findings(ITEMS.assign(s4=scores["s4"]))
    assert (one.columns, one.parts) == (("s4",), (tuple(scales["s4"]),))
    (every,) = findings(ITEMS.assign(**scores, total=ITEMS.sum(axis=1)))
    assert every.columns == (*scales, "total")
    assert every.parts[:3] == tuple(map(tuple, scales.values()))
    assert "exclude=['s0', 's4', 's8', 'total']" in every.warning()


def test_a_score_with_reversed_items():
    signs = np.where(np.arange(20) % 3, 1, -1)
    (found,) = findings(ITEMS.assign(score=(ITEMS @ signs / 20).round(1)))
    assert found.columns == ("score",)


@pytest.mark.parametrize("size", [100, 1200])
def test_an_index_in_a_wide_table(size):
    stocks = on_ring(60, size)
    basket = stocks @ np.random.default_rng(1).uniform(1.5, 2.5, size)
    (found,) = of_kind(SummaryColumns, stocks.assign(market=basket))
    assert found.columns == ("market",)


def test_a_score_among_ordinal_or_incomplete_items():
    items = ITEMS.iloc[:, :8]
    table = items.assign(score=items.mean(axis=1).round(1))
    assert of_kind(SummaryColumns, table, ordinal=list(items))[0].columns == ("score",)
    assert of_kind(SummaryColumns, with_gaps(table), missing="em")[0].columns == ("score",)


@pytest.mark.parametrize("shape", [(600, 20), (60, 100)])
def test_a_hub_a_chain_and_a_factor_are_no_such_faults(shape):
    noise = np.random.default_rng(2).normal(size=shape)
    hub = np.column_stack([noise[:, 0], noise[:, 1:] + noise[:, :1]])
    signs = (-1.0) ** np.arange(shape[1])
    opposed_factor = noise[:, 1:] + 5 * noise[:, :1] * signs[1:]
    for table in (hub, noise.cumsum(axis=1), noise.cumsum(axis=1) * signs, opposed_factor):
        assert not of_kind((CentredRows, SummaryColumns), table)


def test_twin_columns_are_just_a_strong_edge():
    table = on_ring(600, 12)
    assert not findings(table.assign(twin=table["x0"] + 0.01 * on_ring(600, 12, 1)["x0"]))
