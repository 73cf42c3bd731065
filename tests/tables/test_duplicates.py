import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import eigengraph as eg
from eigengraph._utils.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

ROWS = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 4)), columns=list("abcd"))
TWINS = ROWS.assign(e=ROWS.b, f=3 - 2 * ROWS.b, g=ROWS.d)


def test_the_refusal_names_the_option_that_keeps_the_first_of_each_set():
    with pytest.raises(InputError, match="drop_duplicates=True"):
        eg.Covariance(TWINS)
    data = eg.Covariance(eg.prepare(TWINS, drop_duplicates=True))
    assert_allclose(data.operator, eg.Covariance(ROWS).operator)
    assert "'e' (as 'b'), 'f' (as 'b'), 'g' (as 'd')" in data.preparation[0]
    assert eg.prepare(ROWS, drop_duplicates=True).steps == ()


def test_twins_that_a_transform_makes_are_dropped_too():
    table = eg.prepare(ROWS.assign(e=np.exp(ROWS.a)), rank_normal=True, drop_duplicates=True)
    assert table.labels == tuple("abcd")


def test_twins_must_agree_wherever_both_are_observed():
    gappy = TWINS.copy()
    gappy.loc[0, ["a", "e"]] = np.nan
    gappy.loc[0, "g"] += 1
    assert eg.prepare(gappy, drop_duplicates=True).labels == tuple("abcdg")


def test_a_twin_part_goes_before_the_log_ratios():
    amounts = pd.DataFrame(np.random.default_rng(0).lognormal(size=(60, 20)))
    options = {"log": True, "composition": True}
    table = eg.prepare(amounts.assign(twin=2 * amounts[3]), drop_duplicates=True, **options)
    assert_allclose(table.values, eg.prepare(amounts, **options).values)


def test_a_column_of_codes_can_go_before_transposing():
    frame = ROWS.T.rename_axis("name").reset_index().assign(code=[19001, 19007, 19011, 19013])
    table = eg.prepare(frame, layout="transposed", exclude=["code", "d"])
    assert_allclose(table.values, ROWS[list("abc")])
    results = eg.LikelihoodModel(table, link="markov").fit([("a", "b")])
    assert results.score(frame) == pytest.approx(results.score(ROWS))
    # A name that is both a column and a node means the node.
    assert eg.prepare(ROWS.to_numpy().T, layout="transposed", exclude=[1]).shape == (60, 3)
