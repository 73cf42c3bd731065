import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import eigengraph as eg
from eigengraph._utils.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

ROWS = eg.simulate.markov_field(eg.simulate.graph("kite"), 300, seed=0).add_prefix("x")
HIGH = (ROWS.x0 > 0).to_numpy()
WORDS = np.array(["never", "at times", "often"])[np.digitize(ROWS.x0, [-0.5, 0.5])]


@pytest.mark.parametrize(
    "column",
    [
        pd.Categorical(np.where(HIGH, "a", "b"), ["b", "unused", "a"]),
        pd.Categorical(1 + HIGH),
        np.where(HIGH, "Yes", "No"),
        np.where(HIGH, "correct", "incorrect"),
    ],
)
def test_two_levels_are_a_binary_node(column):
    table, coded = ROWS.assign(x0=column), ROWS.assign(x0=HIGH)
    assert_allclose(eg.Covariance(table).operator, eg.Covariance(coded, ordinal="x0").operator)
    assert_allclose(eg.Covariance(table, missing="em").operator, eg.Covariance(coded).operator)


def test_other_text_with_two_levels_is_a_node_only_if_chosen():
    table = ROWS.assign(x0=np.where(HIGH, "south", "north"))
    with pytest.warns(eg.EigengraphWarning, match="binary node, list it in columns"):
        assert "x0" not in eg.prepare(table).labels
    assert_allclose(eg.prepare(table, columns="x0:x4").values[:, 0], HIGH)


def test_ratings_in_words_are_told_how_to_get_an_order():
    with pytest.warns(eg.EigengraphWarning, match="give their order.*ordered=True"):
        eg.prepare(ROWS.assign(x0=WORDS))
    for table, columns in [
        (pd.DataFrame({"a": WORDS, "b": WORDS[::-1], "c": ROWS.x1, "d": WORDS}), None),
        (ROWS.assign(x0=WORDS), "x0:x4"),
        (ROWS.assign(x0=pd.Categorical(WORDS)), None),
    ]:
        with pytest.raises(InputError, match=r"give their order.*ordered=True"):
            eg.prepare(table, columns=columns)


def test_a_polars_frame_needs_no_pyarrow():
    pl = pytest.importorskip("polars")
    order = ["never", "at times", "often"]
    frame = pl.DataFrame(
        {
            "day": [pd.Timestamp(k, unit="D").date() for k in range(300)],
            "a": pl.Series(WORDS.tolist(), dtype=pl.Enum(order)),
            "b": [None, *HIGH[1:].tolist()],
            "c": [None, *ROWS.x1[1:]],
            "d": pl.Series(np.where(HIGH, "v", "u").tolist(), dtype=pl.Categorical),
        }
    )
    table = eg.prepare(frame)
    assert (table.labels, table.ordered, table.binary) == (tuple("abcd"), ("a",), ("d",))
    assert_allclose(table.values[1:, 1:], np.c_[HIGH, ROWS.x1, HIGH][1:])
    assert np.isnan(table.values[0, 1:3]).all()
