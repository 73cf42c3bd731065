import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import eigengraph as eg
from eigengraph.tables.groups import differences

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
PERSON = np.repeat(np.arange(40), 6)
ROWS = pd.DataFrame(RNG.normal(size=(240, 3)) + RNG.normal(size=(40, 3))[PERSON]).add_prefix("x")


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("id", PERSON),
        ("id", np.arange(240) % 120),
        ("subject", np.sort(RNG.integers(6, size=240))),
        ("participant_id", RNG.permutation(PERSON)),
        ("person", [f"p{k}" for k in PERSON]),
        ("ID", pd.Categorical(PERSON)),
    ],
)
def test_a_repeating_identifier_is_named_with_its_remedy(name, values):
    table = ROWS.assign(**{name: values})
    for given in (table, eg.prepare(table, scale="marginal")):
        with pytest.warns(eg.EigengraphWarning, match=f"groups='{name}'.*within=True"):
            data = eg.Covariance(given)
        assert data.preparation[0] == f"set aside '{name}' (identifiers)"


def test_a_rating_with_such_a_name_stays_a_node():
    assert eg.Covariance(ROWS.assign(patient=RNG.integers(1, 6, 240))).size == 4


def test_groups_may_be_several_columns_also_after_prepare():
    table = ROWS.assign(site=PERSON // 8, id=PERSON % 8)
    expected = eg.Covariance(ROWS, groups=PERSON, within=True).operator
    for given in (table, eg.prepare(table, exclude="site")):
        assert_allclose(eg.Covariance(given, groups=["site", "id"], within=True).operator, expected)


def test_each_row_keeps_its_identifier_when_groups_reorder_them():
    table = ROWS.assign(id=PERSON).sample(frac=1, random_state=0)
    data = eg.Covariance(table, groups="id")
    assert_allclose(data.sample.values, table.to_numpy()[data.sample.positions, :3])
    assert data.sample.identifiers["id"].tolist() == table["id"].tolist()
    assert data.without_rows().sample is None


def test_differences_of_complete_rows_have_the_pooled_covariance():
    options = {"groups": PERSON, "weights": RNG.uniform(1, 3, 240)}
    rows = differences(eg.Covariance(ROWS, **options).sample)
    found = np.cov(rows.values.T, aweights=rows.weights, bias=True)
    assert_allclose(found, eg.Covariance(ROWS, within=True, **options).operator)


def test_one_gap_changes_little_within_groups():
    gappy, form = ROWS.copy(), np.ones((1, 3, 3))
    gappy.iloc[0, 0] = np.nan
    data, full = (eg.Covariance(t, groups=PERSON, within=True, missing="em") for t in (gappy, ROWS))
    assert data.nobs == full.nobs
    assert_allclose(data.noise.variance(form), full.noise.variance(form), rtol=0.05)


def test_em_within_short_groups_is_unbiased_when_gaps_depend_on_a_value():
    rng, truth = np.random.default_rng(1), 0.4 * np.eye(3) + 0.6
    person = np.arange(15000) // 3
    rows = rng.multivariate_normal(np.zeros(3), truth, 15000)
    rows[rows[:, 0] > 0.5, 1] = np.nan
    rows += 3 * rng.normal(size=(5000, 3))[person]
    data = eg.Covariance(rows, groups=person, within=True, missing="em")
    assert_allclose(data.operator, truth, atol=0.06)


@pytest.mark.filterwarnings("ignore:The (residuals|series)")
def test_an_identifier_in_the_index_serves_like_a_column():
    table = ROWS.set_axis(
        pd.MultiIndex.from_arrays([PERSON, np.arange(240) % 6], names=["id", "day"])
    )
    with pytest.warns(eg.EigengraphWarning, match="groups='id'"):
        eg.Covariance(table)
    for given in (table, eg.prepare(table)):
        assert eg.Covariance(given, groups="id", within=True).nobs == 200
        assert eg.Autoregression(given, groups="id").nobs == 200
