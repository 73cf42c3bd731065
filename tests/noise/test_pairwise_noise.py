import numpy as np
import pytest
from numpy.testing import assert_allclose

import eigengraph as eg
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.pairs import triangle
from eigengraph.account.steps import find
from eigengraph.moments.pairwise import PairwiseMoments
from eigengraph.noise import pairwise
from eigengraph.noise.base import MatrixNoise
from eigengraph.noise.forms import Forms
from eigengraph.noise.long_run import Clusters, Window
from eigengraph.observations.pairwise import RaisedEigenvalues


def chain(size, correlation):
    return correlation ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


def listed_late(covariance, count, fewest, rng):
    """Every third column starts late, the last with only `fewest` rows left."""
    rows = rng.normal(size=(count, len(covariance))) @ np.linalg.cholesky(covariance).T
    starts = np.zeros(len(covariance))
    starts[2::3] = np.linspace(count / 10, count - fewest, len(starts[2::3]))
    return np.where(np.arange(count)[:, None] < starts, np.nan, rows)


@pytest.mark.parametrize("dependence", [Window(), Window(3, 0.2), Clusters(np.arange(0, 30, 4), 2)])
@pytest.mark.parametrize(
    "limits", [{}, {"_MOST_IN_DOUBLE": 0}, {"_MOST_IN_DOUBLE": 0, "_MOST_KEPT": 0}]
)
def test_the_influences_give_what_sigma_does(dependence, limits, monkeypatch):
    for name, value in limits.items():
        monkeypatch.setattr(pairwise, name, value)
    rng, units = np.random.default_rng(0), np.geomspace(1e-12, 1e12, 9)
    rows, weights = listed_late(chain(9, 0.5), 30, 15, rng) * units, np.tile([0.5, 1.5], 15)
    noise = pairwise.PairwiseNoise(PairwiseMoments(rows, weights), weights, dependence)
    left, right, square = rng.normal(size=(3, 9, 9)) / units
    groups = [(np.array([[0, 1], [2, 2], [4, 8]]), [(left, left), (left, right)])]
    forms, mix = Forms(groups, (square.T @ square)[None]), rng.normal(size=(2, 4))

    def answers(one):
        mixed = one.mixed_covariance(forms, mix)
        return [*np.diag(mixed), *one.form_variances(forms), one.total_variance(left)]

    found = answers(noise)
    assert "sigma" not in vars(noise)
    assert_allclose(found, answers(MatrixNoise(noise.sigma)), rtol=1e-4)


@pytest.mark.filterwarnings("ignore::eigengraph.errors.EigengraphWarning")
@pytest.mark.parametrize("within", [False, True])
def test_intervals_for_the_covariances_cover(within):
    rng, truth, draws = np.random.default_rng(1), chain(6, 0.6), 100
    groups, hits = np.arange(600) // 4, []
    for _ in range(draws):
        rows, options = listed_late(truth, 600, 300, rng), {"cov_type": "robust"}
        if within:
            rows, options = rows + rng.normal(size=(150, 6))[groups], {"groups": groups}
        data = eg.Covariance(rows, missing="pairwise", within=within, **options)
        errors = np.sqrt(np.diag(data.noise.sigma) / data.nobs)
        hits.append(np.mean(np.abs(data.operator - truth)[triangle(6)] < 1.96 * errors))
    assert np.mean(hits) == pytest.approx(0.95, abs=4 * np.std(hits) / np.sqrt(draws))


def test_a_wide_table_with_late_listings_gives_its_graph():
    rows = listed_late(chain(100, 0.35), 1000, 60, np.random.default_rng(2))
    data = eg.Covariance(rows, missing="pairwise")
    found, truth = set(eg.reconstruct(data).support), {(k, k + 1) for k in range(99)}
    assert data.nobs == 1000
    assert 2 * len(found & truth) / (len(found) + len(truth)) > 0.85
    assert find(data.account, RaisedEigenvalues).count > 0


def test_a_repair_that_biases_the_weights_is_a_warning():
    rows = listed_late(chain(60, 0.995), 1000, 10, np.random.default_rng(3))
    with pytest.warns(eg.errors.EigengraphWarning) as caught:
        eg.Covariance(rows, missing="pairwise")
    assert any("contradict each other" in str(one.message) for one in caught)


@pytest.mark.filterwarnings("ignore::eigengraph.errors.EigengraphWarning")
@pytest.mark.parametrize(("size", "fewest"), [(6, 60), (30, 12), (90, 60), (6, 3), (510, 60)])
@pytest.mark.parametrize("missing", ["raise", "em"])
def test_no_refusal_recommends_what_is_refused(size, fewest, missing):
    rows = listed_late(np.eye(size), 100, fewest, np.random.default_rng(4))
    try:
        assert eg.Covariance(rows, missing=missing).nobs == 100
    except (InputError, SizeLimitError) as error:
        for other in {"drop", "em", "pairwise"} - {missing}:
            if f"missing='{other}'" in str(error):
                assert eg.Covariance(rows, missing=other).size == size


def test_a_column_that_is_constant_beside_another_is_refused():
    rows = listed_late(np.eye(3), 40, 10, np.random.default_rng(5))
    rows[~np.isnan(rows[:, 2]), 0] = 1
    with pytest.raises(InputError, match=r"\(0, 2\), one column is constant"):
        eg.Covariance(rows, missing="pairwise")


def test_the_errors_include_the_repair():
    rows, weights = listed_late(chain(12, 0.99), 100, 6, np.random.default_rng(6)), np.ones(100)
    fit = PairwiseMoments(rows, weights)
    noise = pairwise.PairwiseNoise(fit, weights, Window())
    influences = np.concatenate(list(noise.influences()))
    bias = ((fit.repaired - fit.matrix) * np.outer(fit.spread, fit.spread))[triangle(12)]
    assert bias.any()
    assert_allclose(np.diag(noise.sigma) / 100, np.sum(influences**2, axis=0) / 100**2 + bias**2)
