import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from statsmodels.datasets import elnino

import eigengraph as eg
from eigengraph._utils.errors import InputError
from eigengraph.account.steps import notes_of, warnings_of
from eigengraph.noise.serial import is_time_series
from live_r import need_shared

pytestmark = pytest.mark.filterwarnings("ignore:Column .* is sorted")

ENTRIES = (np.eye(36).reshape(36, 6, 6) + np.eye(36).reshape(36, 6, 6).swapaxes(1, 2)) / 2


def independent(seed, nobs=600, size=6, shared=0.6):
    rng = np.random.default_rng(seed)
    own, common = rng.standard_normal((nobs, size)), rng.standard_normal((nobs, 1))
    return np.sqrt(1 - shared) * own + np.sqrt(shared) * common


def persistent(rows, memory):
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rows, axis=0)


def heavy(seed):
    return independent(seed) / np.sqrt(np.random.default_rng(seed + 99).chisquare(3, (600, 1)))


def answers(seed):
    return np.digitize(independent(seed), [-1, 0, 0.5, 1.2]).astype(float)


def sorted_by(rows, *keys):
    return rows[np.lexsort(keys[::-1])]


SERIES = persistent(independent(0), 0.6)
TIME = np.linspace(0, 1, 600)[:, None]

NO_SERIES = {
    "gaussian": independent,
    "heavy tails": heavy,
    "rare events": lambda seed: (independent(seed) > 2) * 1.0,
    "ascending": lambda seed: sorted_by(x := independent(seed), x[:, 0]),
    "descending, heavy tails": lambda seed: sorted_by(x := heavy(seed), -x[:, 3]),
    "near twins": lambda seed: sorted_by(x := independent(seed, shared=0.999), x[:, 0]),
    "several keys": lambda seed: sorted_by(x := answers(seed), x[:, 0], -x[:, 1], x[:, 2]),
    "every column": lambda seed: sorted_by(x := answers(seed), *x.T),
    "total": lambda seed: sorted_by(x := answers(seed), x.sum(axis=1)),
    "absent column": lambda seed: sorted_by(x := independent(seed), x[:, 0])[:, 1:],
    "within absent groups": lambda seed: sorted_by(x := heavy(seed), np.arange(600) % 3, x[:, 0]),
}
IN_TIME = {
    "weak": lambda seed: persistent(independent(seed), 0.3),
    "strong": lambda seed: persistent(independent(seed), 0.9),
    "negative": lambda seed: persistent(independent(seed), -0.4),
    "two columns": lambda seed: np.c_[persistent(independent(seed, size=2), 0.6), heavy(seed + 50)],
    "under a white factor": lambda seed: (
        persistent(independent(seed, shared=0), 0.6) + 5 * independent(seed + 50, size=1)
    ),
    "under white noise": lambda seed: persistent(independent(seed), 0.9) + independent(seed + 50),
    "volatility": lambda seed: (
        independent(seed) * np.exp(0.6 * persistent(independent(seed + 50, size=1), 0.9))
    ),
    "trend": lambda seed: persistent(independent(seed), 0.5) + 10 * TIME,
    "season": lambda seed: persistent(independent(seed), 0.7) + 20 * np.cos(2 * np.pi * TIME),
    "monotone column": lambda seed: np.c_[persistent(independent(seed), 0.5), np.exp(3 * TIME)],
}


@pytest.mark.filterwarnings("ignore:(In the median column|Single values)")
@pytest.mark.parametrize("kind", NO_SERIES)
def test_independent_rows_are_no_series_in_any_order(kind):
    # Each table is taken for a series with a chance under 0.5%, and so two with one under 0.1%.
    assert [eg.Covariance(NO_SERIES[kind](seed)).cov_type for seed in range(8)].count("hac") <= 1


@pytest.mark.parametrize("kind", IN_TIME)
def test_serial_dependence_is_found_and_is_no_warning(kind):
    for seed in range(4):
        data = eg.Covariance(IN_TIME[kind](seed))
        assert data.cov_type == "hac"
        assert not any("autocorrelated" in caution for caution in warnings_of(data.account))
        assert "time order" in notes_of(data.account)[0]


def test_a_sorted_table_has_the_noise_of_its_shuffled_rows():
    rows = heavy(0)
    ordered, shuffled = eg.Covariance(sorted_by(rows, rows[:, 0])), eg.Covariance(rows)
    assert_allclose(ordered.noise.covariance(ENTRIES), shuffled.noise.covariance(ENTRIES))
    explicit = eg.Covariance(sorted_by(rows, rows[:, 0]), cov_type="robust")
    assert not any("autocorrelated" in caution for caution in warnings_of(explicit.account))


def test_a_questionnaire_sorted_by_any_item_is_no_series():
    folder = need_shared("data/personality_items")
    names = pd.read_csv(folder / "nodes.csv")["name"]
    table = pd.read_csv(folder / "observations.csv")[names].dropna()
    for name in names[7::8]:
        assert eg.Covariance(table.sort_values(name).drop(columns=name)).cov_type == "robust"


def test_a_very_long_table_is_judged_by_its_middle():
    rows = independent(0, nobs=60_000, size=20)
    assert not is_time_series(sorted_by(rows, rows[:, 0])[:, 1:])
    assert is_time_series(persistent(rows, 0.2))


def test_el_ninos_years_are_independent():
    data = eg.Covariance(elnino.load_pandas().data, cov_type=None)
    assert (data.cov_type, notes_of(data.account)) == ("robust", ())


@pytest.mark.parametrize("missing", ["drop", "em"])
def test_a_series_with_gaps_is_a_series(missing):
    gappy = np.where(np.random.default_rng(0).random(SERIES.shape) < 0.02, np.nan, SERIES)
    assert eg.Covariance(gappy, missing=missing).cov_type == "hac"


@pytest.mark.parametrize("cov_type", ["robust", "gaussian"])
def test_an_explicit_noise_overrules_with_a_warning(cov_type):
    with pytest.warns(eg.EigengraphWarning, match="treated as independent"):
        assert eg.Covariance(SERIES, cov_type=cov_type).cov_type == cov_type


@pytest.mark.parametrize("cov_type", ["auto", "robust", "hac"])
def test_random_walks_are_told_to_take_differences(cov_type):
    walks = independent(0).cumsum(axis=0)
    with pytest.warns(eg.EigengraphWarning, match=r"do not help.*difference=1"):
        assert len(warnings_of(eg.Covariance(walks, cov_type=cov_type).account)) == 1
    assert eg.Covariance(eg.prepare(walks, difference=1)).cov_type == "robust"


def test_a_few_walks_among_other_columns_are_named():
    # One walk in ten looks stationary by chance, so only two of the four need to be named.
    walks = independent(3, size=4, shared=0).cumsum(axis=0)
    with pytest.warns(eg.EigengraphWarning, match="that ('[a-d]', )+'[a-d]' wander"):
        eg.Covariance(pd.DataFrame(np.c_[walks, SERIES], columns=list("abcdefghij")))


def test_uncorrected_rows_are_taken_as_independent():
    gappy = SERIES.copy()
    gappy[::40, 2] = np.nan
    with pytest.warns(eg.EigengraphWarning, match="treated as independent"):
        plain = eg.Covariance(gappy, missing="drop").uncorrected()
    with pytest.warns(eg.EigengraphWarning, match="treated as independent"):
        robust = eg.Covariance(gappy, missing="drop", cov_type="robust")
    assert (plain.cov_type, warnings_of(plain.account), notes_of(plain.account)) == (
        "robust",
        warnings_of(robust.account),
        (),
    )
    assert plain.uncorrected() is plain
    assert_array_equal(plain.noise.covariance(ENTRIES), robust.noise.covariance(ENTRIES))
    halves = [data.subsample(np.random.default_rng(1)).operator for data in (plain, robust)]
    assert_array_equal(*halves)


def test_means_are_on_the_scale_of_the_operator():
    data = eg.Covariance(eg.prepare(SERIES + 5, scale="marginal"))
    for sample in (data, data.subsample(np.random.default_rng(0))):
        assert_allclose(sample.means, sample.rows.mean(axis=0))
    assert eg.Covariance.from_matrix(data.operator, 600).means is None


@pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")
@pytest.mark.parametrize(
    "make",
    [
        eg.Covariance,
        lambda rows: eg.Covariance(eg.prepare(rows, scale="marginal"), cov_type="robust"),
        eg.Autoregression,
        lambda rows: eg.MarkovChain(rows.argmax(axis=1), cov_type="hac"),
    ],
)
def test_a_copy_without_rows_is_small_and_has_the_same_noise(make):
    data = make(persistent(independent(0, nobs=5000), 0.5))
    pickled = pickle.dumps(data.without_rows())
    assert len(pickled) < 15_000
    bare, vectors = pickle.loads(pickled), np.linalg.eigh(data.operator)[1]
    assert_allclose(bare.noise.covariance(ENTRIES), data.noise.covariance(ENTRIES))
    assert_allclose(*(np.triu(each.working_variance(vectors), 1) for each in (bare, data)))
    assert (bare.noise.dof, notes_of(bare.account), repr(bare)) == (
        data.noise.dof,
        notes_of(data.account),
        repr(data),
    )
    with pytest.raises(InputError, match="without their rows"):
        bare.split(np.random.default_rng(0))
    assert data.subsample(np.random.default_rng(0)).nobs < data.nobs
