import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import eigengraph as eg
from eigengraph._utils.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
FULL = pd.DataFrame(RNG.normal(size=(90, 3)), columns=list("abc")).assign(_mi_id=range(1, 91))
GAP = FULL.a > 0.5
ORIGINAL = FULL.assign(b=FULL.b.mask(GAP), _mi_m=0, _mi_miss=GAP.astype(float))
COPIES = [
    FULL.assign(b=FULL.b.mask(GAP, RNG.normal(size=90)), _mi_m=m, _mi_miss=np.nan)
    for m in (1, 2, 3)
]
FLONG = pd.concat([ORIGINAL, *COPIES], ignore_index=True)
MLONG = pd.concat([ORIGINAL, *(copy[GAP][::-1] for copy in COPIES)], ignore_index=True)


def assert_same(found, expected):
    assert found.nobs == expected.nobs
    assert_allclose(found.operator, expected.operator)
    whitener = np.eye(found.size)
    assert_allclose(found.noise.total_variance(whitener), expected.noise.total_variance(whitener))


@pytest.mark.parametrize("stack", [MLONG, FLONG], ids=["mlong", "flong"])
@pytest.mark.parametrize("option", [None, "_mi_m"])
def test_all_people_are_used(stack, option):
    assert_same(
        eg.Covariance(stack, imputations=option), eg.Covariance([c[list("abc")] for c in COPIES])
    )
    for columns in (["a", "b"], ["a", "c"]):
        found = eg.Covariance(eg.prepare(stack, columns=columns), imputations=option)
        assert_same(found, eg.Covariance([copy[columns] for copy in COPIES]))


@pytest.mark.parametrize("options", [{"rank_normal": True}, {"covariates": ["c"]}])
def test_incomplete_rows_count_no_more_than_others_in_a_fitted_transform(options):
    assert_same(*(eg.Covariance(eg.prepare(stack, **options)) for stack in (MLONG, FLONG)))


def test_rows_that_cannot_be_matched_are_refused_and_not_lost():
    with pytest.raises(InputError, match=r"original has 90 rows .* no identifier"):
        eg.Covariance(MLONG.drop(columns="_mi_id"), imputations="_mi_m")
    wide = ORIGINAL.drop(columns=["_mi_m", "_mi_id"]).assign(_1_b=COPIES[0].b, _2_b=COPIES[1].b)
    with pytest.raises(InputError, match="mi convert"):
        eg.Covariance(wide)


def test_a_list_that_the_reader_stacked_needs_no_option():
    tables = [copy[list("abc")] for copy in COPIES]
    stack = pd.concat([table.assign(**{".imp": k}) for k, table in enumerate(tables, 1)])
    stack.attrs["imputations"] = ".imp"
    for given in (stack, eg.prepare(stack, columns="a:c")):
        assert_same(eg.Covariance(given), eg.Covariance(tables))
    assert eg.Covariance(stack[stack[".imp"] == 1].drop(columns=".imp")).nobs == 90
