import io

import numpy as np
import pandas as pd
import pytest

import eigengraph as eg
from eigengraph.account.steps import warnings_of
from eigengraph.diagnostics.codes import codes_in

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
ANSWERS = RNG.integers(1, 6, 300)
AGES = RNG.integers(18, 91, 300)
NORMAL = RNG.standard_normal(300)


def doubts(values, *added):
    return list(warnings_of(codes_in(np.r_[values, added].astype(float)[:, None], ("q",))))


@pytest.mark.parametrize(
    ("values", "added", "shown"),
    [
        *((ANSWERS, [code], str(code)) for code in (99, 88, -77, -9, 9, 999, 9998)),
        (ANSWERS, [-1] * 6, "-1"),
        (ANSWERS, [7, 7, 7, 8, 8, 9], "7, 8, 9"),
        (ANSWERS, [-9, -8, 98, 99], "-9, -8, 98, 99"),
        (RNG.integers(1, 8, 300), [9] * 6 + [99], "9, 99"),
        (RNG.integers(0, 11, 300), [-9], "-9"),
        (ANSWERS % 2, [9, 9], "9"),
        (AGES, [999], "999"),
        (AGES, [-1, -1], "-1"),
        (RNG.integers(0, 101, 300), [-99], "-99"),
        (NORMAL, [-9] * 3, "-9"),
        (NORMAL, [-99.9], "-99.9"),
    ],
)
def test_a_code_is_named_with_its_column(values, added, shown):
    (doubt,) = doubts(values, *added)
    assert doubt.split(" ", 2)[2].startswith(f"{shown} in 'q'")


@pytest.mark.parametrize(
    ("values", "added"),
    [
        (AGES, [99, 99, 98]),
        (RNG.integers(20, 70, 300), [99]),
        (RNG.uniform(40, 98, 300).round(1), [99, 99, 99]),
        (RNG.integers(1, 10, 300), []),
        (RNG.integers(-3, 4, 300), []),
        (2 * RNG.integers(0, 5, 300) + 1, []),
        (33 * RNG.integers(0, 4, 300), []),
        (RNG.choice([-1, 1], 300), []),
        (RNG.geometric(0.2, 300), [88]),
        (NORMAL * 400, [-999, 999]),
    ],
)
def test_real_values_pass(values, added):
    assert doubts(values, *added) == []


@pytest.mark.parametrize("rows", [30, 300])
def test_counts_rarely_raise_a_false_alarm(rows):
    counts = np.random.default_rng(1).poisson(np.linspace(0.5, 6, 1000), (rows, 1000))
    assert sum(bool(doubts(column)) for column in counts.T) <= 2


TEXT = "age,q1,q2,w\n99,1,9,0.5\n41,9,2,n.d.\n35,99,3,1.5\n50,2,4,2.5\n"
CODES = {"q1:q2": 9, "q1": [99], "w": "n.d."}
BLANKED = [[99, 1, np.nan, 0.5], [41, np.nan, 2, np.nan], [35, np.nan, 3, 1.5], [50, 2, 4, 2.5]]


def test_codes_for_each_column():
    np.testing.assert_array_equal(eg.read_table(io.StringIO(TEXT), na_values=CODES), BLANKED)
    frame = pd.read_csv(io.StringIO(TEXT))
    before = frame.copy()
    np.testing.assert_array_equal(eg.prepare(frame, na_values=CODES).values, BLANKED)
    assert frame.equals(before)
    mixed = eg.read_table(io.StringIO(TEXT), na_values={None: [9, "n.d."], "q1": 99})
    np.testing.assert_array_equal(mixed, BLANKED)
    with pytest.raises(eg.EigengraphError, match="Unknown column 'q3' in na_values"):
        eg.prepare(frame, na_values={"q3": 9})


def test_a_code_in_a_covariate_is_pointed_out():
    data = pd.DataFrame({"a": NORMAL, "b": NORMAL[::-1], "age": np.r_[999, AGES[1:]]})
    with pytest.warns(eg.EigengraphWarning, match="999 in 'age'"):
        eg.prepare(data, covariates=["age"])
