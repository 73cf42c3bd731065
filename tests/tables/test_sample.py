import dataclasses

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import eigengraph as eg
from eigengraph._utils.errors import InputError
from eigengraph.account.steps import paragraph_of
from eigengraph.tables.steps import LeftOut

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
ANSWERS = pd.DataFrame(RNG.binomial(3, 0.5, (200, 3)), columns=list("abc")).astype(float)


def test_rows_keep_their_names_lines_and_dates_through_every_step():
    dates = pd.date_range("2020-01-01", periods=200)
    frame = (ANSWERS + 1).assign(date=dates).set_axis([f"r{k}" for k in range(200)])
    frame.loc["r0", list("abc")] = 0
    frame.loc["r2", "a"] = np.nan
    table = eg.prepare(frame, drop_zero_rows=True)
    sample = eg.Covariance(table, missing="drop", cov_type="robust").sample
    assert (sample.name_row(1), sample.dates[1]) == ("row 'r3' (data row 4)", dates[3])
    with pytest.raises(InputError, match="the first being data row 3"):
        eg.Covariance(table)
    with pytest.raises(dataclasses.FrozenInstanceError):
        sample.values = None


def test_changing_the_frame_afterwards_changes_nothing():
    frame = ANSWERS.assign(id=np.arange(200))
    data = eg.Covariance(frame)
    frame.iloc[:] = 0
    assert_allclose(data.sample.values, ANSWERS)
    assert data.sample.identifiers["id"].tolist() == list(range(200))


def test_other_ordinal_marks_give_what_the_option_would():
    options = {"groups": np.arange(200) // 4, "weights": RNG.uniform(1, 2, 200)}
    data = eg.Covariance(ANSWERS, **options).preceded_by(LeftOut(("z",)))
    found = data.with_ordinal(np.array([True, False, True]))
    expected = eg.Covariance(ANSWERS, ordinal=["a", "c"], **options).preceded_by(LeftOut(("z",)))
    assert_allclose(found.operator, expected.operator)
    assert paragraph_of(found.account) == paragraph_of(expected.account)
    assert not data.latent


@pytest.mark.parametrize("share", [0.25, 0.99])
def test_a_subsample_of_a_matrix_or_a_chain_may_have_any_share(share):
    matrix = eg.Covariance.from_matrix(ANSWERS.cov(), 200)
    assert matrix.subsample(RNG, share).nobs == round(200 * share)
    chain = eg.MarkovChain.from_counts([[50, 50], [50, 50]])
    assert abs(chain.subsample(RNG, share).nobs - 200 * share) < 5 * np.sqrt(50)
