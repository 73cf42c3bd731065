import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import eigengraph as eg
from eigengraph._utils.errors import InputError
from eigengraph.account.steps import notes_of

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
SUBJECTS = RNG.permutation(np.repeat(np.arange(40), RNG.integers(2, 9, 40)))
ROWS = RNG.standard_normal((len(SUBJECTS), 4)) + RNG.standard_normal((40, 4))[SUBJECTS]
FRAME = pd.DataFrame(ROWS, columns=list("abcd")).assign(who=[f"s{k}" for k in SUBJECTS])
AB = np.zeros((1, 4, 4))
AB[0, 0, 1] = AB[0, 1, 0] = 0.5


def standard_error(data):
    return np.sqrt(data.noise.variance(AB)[0] / data.nobs)


@pytest.mark.parametrize("weights", [np.ones(len(ROWS)), RNG.uniform(1, 3, len(ROWS))])
def test_errors_are_statsmodels_cluster_robust_ones(weights):
    data = eg.Covariance(FRAME, groups="who", weights=weights)
    centred = ROWS - np.average(ROWS, axis=0, weights=weights)
    model = sm.WLS(centred[:, 0] * centred[:, 1], np.ones(len(ROWS)), weights)
    expected = model.fit(cov_type="cluster", cov_kwds={"groups": SUBJECTS})
    assert (data.cov_type, data.labels, data.nobs) == ("cluster", tuple("abcd"), len(ROWS))
    assert data.operator[0, 1] == pytest.approx(expected.params[0])
    assert standard_error(data) == pytest.approx(expected.bse[0])
    assert "40 groups" in notes_of(data.account)[0]


def test_groups_are_found_however_they_are_given():
    expected = standard_error(eg.Covariance(FRAME, groups="who"))
    prepared = eg.prepare(FRAME, exclude="who")
    for data in (
        eg.Covariance(ROWS, groups=SUBJECTS.tolist(), cov_type="cluster"),
        eg.Covariance(np.c_[SUBJECTS, ROWS], groups=0),
        eg.Covariance(prepared, groups=FRAME["who"].iloc[::-1].set_axis(list(FRAME.index[::-1]))),
    ):
        assert standard_error(data) == pytest.approx(expected)


def test_groups_follow_the_rows_that_prepare_keeps():
    frame = FRAME.copy()
    frame.iloc[:3, :4] = 0
    prepared = eg.prepare(frame, exclude="who", drop_zero_rows=True)
    found, expected = eg.Covariance(prepared, groups=frame["who"]), FRAME[3:]
    assert standard_error(found) == standard_error(eg.Covariance(expected, groups="who"))


def test_within_groups_k_is_the_pooled_covariance():
    deviations = (FRAME[list("abcd")] - FRAME.groupby("who").transform("mean")).to_numpy()
    alone = pd.DataFrame([[9.0, 9, 9, 9, "alone"]], columns=FRAME.columns)
    data = eg.Covariance(pd.concat([FRAME, alone], ignore_index=True), groups="who", within=True)
    assert (data.nobs, data.means) == (len(ROWS) - 40, None)
    assert_allclose(data.operator, deviations.T @ deviations / data.nobs)
    assert data.preparation[0] == "dropped 1 groups of one row"


@pytest.mark.parametrize("cov_type", ["cluster", "robust"])
def test_errors_within_groups_match_the_scatter_of_repeated_samples(cov_type):
    rng, groups = np.random.default_rng(1), np.repeat(np.arange(90), [2, 2, 3] * 30)
    fits = []
    for _ in range(120):
        rows = rng.standard_normal((210, 4)) + rng.standard_normal((90, 4))[groups]
        fits.append(eg.Covariance(rows, groups=groups, within=True, cov_type=cov_type))
    error = np.mean([standard_error(fit) for fit in fits])
    assert error == pytest.approx(np.std([fit.operator[0, 1] for fit in fits]), rel=0.15)
    assert error == pytest.approx((210 - 90) ** -0.5, rel=0.04)


def test_em_leaves_the_errors_of_complete_columns_as_they_are():
    gappy = FRAME.assign(d=FRAME["d"].where(np.arange(len(FRAME)) % 9 > 0))
    found, complete = (eg.Covariance(x, groups="who", missing="em") for x in (gappy, FRAME))
    assert standard_error(found) == pytest.approx(standard_error(complete), rel=1e-4)


def test_a_split_keeps_groups_whole():
    parts = eg.Covariance(FRAME, groups="who").split(np.random.default_rng(0))
    members = [set(SUBJECTS[np.isin(ROWS[:, 0], part.rows[:, 0])]) for part in parts]
    assert [len(each) for each in members] == [20, 20]
    assert not members[0] & members[1]
    fresh = FRAME[np.isin(SUBJECTS, list(members[0]))]
    with pytest.warns(eg.EigengraphWarning, match="only 20 groups"):
        assert standard_error(parts[0]) == pytest.approx(
            standard_error(eg.Covariance(fresh, groups="who"))
        )


def test_one_large_group_makes_many_count_as_few():
    with pytest.warns(eg.EigengraphWarning, match="so unequal"):
        eg.Covariance(ROWS, groups=np.minimum(np.arange(len(ROWS)), 50))


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (ROWS, {"within": True}, "within=True needs groups"),
        (ROWS, {"cov_type": "cluster"}, "needs groups"),
        (FRAME, {"groups": "who", "cov_type": "hac"}, "use cov_type='cluster'"),
        (FRAME, {"groups": "who", "cov_type": "robust"}, "no effect"),
        (FRAME, {"groups": "whom"}, "Unknown column 'whom' in groups"),
        (eg.prepare(ROWS, trend=1), {"groups": 0}, "no longer holds"),
        (ROWS, {"groups": SUBJECTS[1:]}, "groups has .* rows"),
        (eg.prepare(ROWS, difference=1), {"groups": SUBJECTS[1:]}, "across the groups"),
        (ROWS, {"groups": ROWS}, "a value for each row"),
        (ROWS, {"groups": np.where(SUBJECTS, SUBJECTS, np.nan)}, "missing values"),
        (ROWS, {"groups": SUBJECTS * 0}, "at least two groups"),
        (ROWS, {"groups": np.arange(len(ROWS)), "within": True}, "Every group has one row"),
        (FRAME.assign(age=SUBJECTS / 7), {"groups": "who", "within": True}, "groups in 'age'"),
        (
            np.where(ROWS > 3, np.nan, ROWS),
            {"groups": SUBJECTS, "within": True, "missing": "em", "cov_type": "robust"},
            "need cluster-robust",
        ),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(InputError, match=message):
        eg.Covariance(table, **options)


def test_repeating_each_subjects_row_leaves_the_standard_errors():
    kite = eg.simulate.graph("kite")
    rows = eg.simulate.spatial_arma(kite, 120, seed=0).to_numpy()
    repeated = eg.Covariance(np.repeat(rows, 10, axis=0), groups=np.repeat(np.arange(120), 10))
    once, often = (eg.reconstruct(data, support=kite, link="sar") for data in (rows, repeated))
    np.testing.assert_allclose(often.bse, once.bse, rtol=0.02)
