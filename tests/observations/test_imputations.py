import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import eigengraph as eg
from eigengraph._utils.errors import InputError
from eigengraph.noise.base import Forms

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
FULL = eg.simulate.markov_field(eg.simulate.graph("kite"), 200, seed=0).add_prefix("x")
GAPS = RNG.random(FULL.shape) < 0.15
TABLES = [FULL.mask(GAPS, RNG.normal(size=FULL.shape)) for _ in range(4)]
FORMS = RNG.normal(size=(3, 5, 5))
FORMS += FORMS.swapaxes(1, 2)


def stack(tables, start=1):
    parts = (t.assign(**{".imp": k, ".id": range(200)}) for k, t in enumerate(tables, start))
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"cov_type": "gaussian"},
        {"cov_type": "hac", "maxlags": 2},
        {"weights": RNG.uniform(1, 2, 200)},
        {"groups": np.arange(200) % 40, "within": True},
        {"ordinal": True},
    ],
)
def test_the_noise_is_rubins_rule(options):
    warnings.filterwarnings("ignore", "The rows have .* the kurtosis")
    tables = [1.0 * (t > 0) + (t > 1) for t in TABLES] if "ordinal" in options else TABLES
    each = [eg.Covariance(table, **options) for table in tables]
    values = [np.tensordot(FORMS, one.operator, 2) for one in each]
    expected = np.mean([one.noise.covariance(FORMS) for one in each], axis=0)
    expected += (1 + 1 / 4) * each[0].nobs * np.cov(values, rowvar=False)
    for data in (
        eg.Covariance(tables, **options),
        eg.Covariance(stack(tables), imputations=".imp", **options),
    ):
        assert data.nobs == each[0].nobs
        assert_allclose(data.operator, np.mean([one.operator for one in each], axis=0))
        assert_allclose(data.noise.covariance(FORMS), expected)
        assert_allclose(data.without_rows().noise.variance(FORMS), np.diag(expected))
        assert_allclose(data.noise.mixed_covariance(Forms([], FORMS), np.eye(3)), expected)
        assert_allclose(data.noise.form_variances(Forms([], FORMS)), np.diag(expected))


def test_the_total_variance_is_that_of_all_entries():
    noise, cells = eg.Covariance(TABLES).noise, np.eye(25).reshape(25, 5, 5)
    expected = noise.variance((cells + cells.swapaxes(1, 2)) / 2).sum()
    assert noise.total_variance(np.eye(5)) == pytest.approx(expected)


def test_degrees_of_freedom_fall_with_the_missing_information():
    assert eg.Covariance([FULL, FULL]).noise.dof == pytest.approx(200)
    assert 1 < eg.Covariance(TABLES[:2]).noise.dof < eg.Covariance(TABLES).noise.dof < 200


def test_the_original_is_left_out_and_rows_are_matched_by_identifier():
    stacked = stack([FULL.mask(GAPS), *TABLES], 0).sample(frac=1, random_state=0)
    for table in (stacked, eg.prepare(stacked)):
        assert_allclose(
            eg.Covariance(table, imputations=".imp").operator, eg.Covariance(TABLES).operator
        )
    assert "4 imputations" in eg.Covariance(stack(TABLES, 0), imputations=".imp").preparation[-1]


def test_a_split_keeps_the_copies_of_a_row_together():
    part = eg.Covariance(TABLES).subsample(np.random.default_rng(0))
    expected = eg.Covariance([t.iloc[part.sample.positions] for t in TABLES], cov_type="robust")
    assert_allclose(part.noise.covariance(FORMS), expected.noise.covariance(FORMS))


def test_a_list_of_prepared_tables_is_fitted():
    results = eg.reconstruct([eg.prepare(table, trend=1, scale="marginal") for table in TABLES])
    assert results.nobs == 199


@pytest.mark.parametrize("table", [stack(TABLES), pd.concat(TABLES)])
def test_a_stack_without_the_option_is_pointed_out(table):
    with pytest.warns(eg.EigengraphWarning, match="stacked imputations"):
        assert eg.Covariance(table).size == 5


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        ([FULL], "at least two"),
        ([FULL, FULL[:150]], "same rows"),
        ([FULL, FULL.iloc[:, 1:]], "some lack 'x0'"),
        ([FULL, FULL.mask(GAPS)], "lack different values"),
        ([FULL[:100], FULL[100:]], "hardly agree"),
    ],
)
def test_other_lists_are_refused(tables, reason):
    with pytest.raises(InputError, match=reason):
        eg.Covariance(tables)
