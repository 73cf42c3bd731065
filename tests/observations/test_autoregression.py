import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

import eigengraph as eg
from eigengraph._utils.errors import InputError, SizeLimitError
from eigengraph._utils.pairs import triangle
from eigengraph.account.steps import warnings_of

pytestmark = pytest.mark.filterwarnings("error::eigengraph._utils.errors.EigengraphWarning")

W = eg.simulate.graph("kite", 4, weights="uniform", seed=0).to_numpy()
EYE, UPPER = np.eye(4), triangle(4)
INNOVATIONS = np.diag([1.0, 4, 0.5, 2]) + 0.5
K = 0.9 * W @ expm(0.9 * W - EYE)
SEASONAL_K = (0.7 * EYE + 0.25 * W) @ (0.8 * EYE + 0.15 * W)


def var(nobs=2000, seed=0, **options):
    return eg.simulate.var(0.9 * W, nobs, innovations=INNOVATIONS, seed=seed, **options)


def test_the_estimate_is_constrained_generalised_least_squares():
    rows = var().to_numpy()
    estimate = eg.Autoregression(rows).operator
    x, y = rows[:-1] - rows[:-1].mean(axis=0), rows[1:] - rows[1:].mean(axis=0)
    whiten = np.linalg.inv(np.linalg.cholesky(np.cov(y - x @ estimate, rowvar=False)))
    basis = [
        np.outer(EYE[i], EYE[j]) + (i != j) * np.outer(EYE[j], EYE[i])
        for i, j in zip(*UPPER, strict=True)
    ]
    design = np.column_stack([(x @ b @ whiten.T).ravel() for b in basis])
    literal = np.linalg.lstsq(design, (y @ whiten.T).ravel(), rcond=None)[0]
    assert_allclose(estimate[UPPER], literal, atol=1e-5)


@pytest.mark.filterwarnings("ignore::eigengraph._utils.errors.EigengraphWarning")
@pytest.mark.parametrize("noisy", [False, True])
def test_the_noise_is_that_of_repeated_samples(noisy):
    series = eg.simulate.seasonal_var(W, 400_000, seed=1) if noisy else var(400_000, seed=1)
    fits = [
        eg.Autoregression(rows, observation_noise=noisy)
        for rows in np.split(series.to_numpy(), 250)
    ]
    errors = np.array([fit.operator - (SEASONAL_K if noisy else K) for fit in fits]) * 40
    distances = [
        e[UPPER] @ np.linalg.solve(f.noise.sigma, e[UPPER])
        for e, f in zip(errors, fits, strict=True)
    ]
    assert np.mean(distances) == pytest.approx(10, abs=1)
    vectors, off = np.linalg.eigh(W)[1], ~np.eye(4, dtype=bool)
    working = np.mean([fit.working_variance(vectors) for fit in fits], axis=0)
    assert_allclose(working[off], np.var(vectors.T @ errors @ vectors, axis=0)[off], rtol=0.4)
    assert sum(bool(warnings_of(fit.account)) for fit in fits) <= 4  # 0.1 are expected


def test_working_variance_is_the_sandwich_under_fixed_gaps():
    data = eg.Autoregression(var(40_000, gaps="fixed"))
    vectors = np.linalg.qr(np.random.default_rng(0).standard_normal((4, 4)))[0]
    outer = np.einsum("ia,jb->abij", vectors, vectors).reshape(16, 4, 4)
    exact = data.noise.variance((outer + outer.swapaxes(1, 2)) / 2).reshape(4, 4)
    assert_allclose(data.working_variance(vectors), exact, rtol=0.05)


def test_the_instrument_removes_the_bias_of_observation_noise():
    series = eg.simulate.seasonal_var(W, 30_000, noise=1, seed=0)
    with pytest.warns(eg.EigengraphWarning, match="observation_noise=True"):
        # The bias is about 0.13, and an entry's standard error under 0.01.
        assert np.abs(eg.Autoregression(series).operator - SEASONAL_K).max() > 0.09
    assert_allclose(
        eg.Autoregression(series, observation_noise=True).operator, SEASONAL_K, atol=0.04
    )


def test_several_series_and_missing_rows_are_never_spliced():
    first, second = (var(300, seed).set_axis(list("abcd"), axis=1) for seed in (0, 1))
    listed = eg.Autoregression([first, second[list("dcba")]])
    assert (listed.nobs, listed.labels) == (598, tuple("abcd"))
    interleaved = pd.concat([first.assign(id="x"), second.assign(id="y")]).sort_index(kind="stable")
    gap = pd.concat([first, first[:1] * np.nan, second], ignore_index=True)
    for other in (
        eg.Autoregression(interleaved, groups="id"),
        eg.Autoregression(interleaved[list("abcd")].to_numpy(), groups=interleaved["id"].tolist()),
        eg.Autoregression(gap + 100),
    ):
        assert_allclose(other.operator, listed.operator, atol=1e-10)


@pytest.mark.parametrize("cov_type", ["robust", "hac"])
def test_a_split_keeps_transitions_whole(cov_type):
    data = eg.Autoregression(var(20_000), cov_type=cov_type)
    first, second = data.split(np.random.default_rng(0), 0.3)
    assert first.nobs + second.nobs == data.nobs
    assert first.nobs == pytest.approx(6000, rel=0.02)
    assert_allclose(first.operator, K, atol=0.05)
    assert np.trace(first.noise.sigma) == pytest.approx(np.trace(data.noise.sigma), rel=0.15)
    assert_allclose(data.subsample(np.random.default_rng(0), 0.3).operator, first.operator)


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        (var().cumsum(), {}, "not be stationary"),
        (var() * [1, 5, 1, 1], {}, "different units"),
        ([var(), var(seed=1) + 2], {}, "different means"),
        (np.random.default_rng(0).normal(size=(500, 4)), {"observation_noise": True}, "weak"),
    ],
)
def test_doubtful_series_raise_a_caution(series, options, message):
    with pytest.warns(eg.EigengraphWarning) as caught:
        data = eg.Autoregression(series, **options)
    assert warnings_of(data.account) == tuple(str(warning.message) for warning in caught)
    assert message in " ".join(warnings_of(data.account))


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        (var(10), {}, "Too few transitions"),
        (var().assign(flat=1.5), {}, "flat"),
        (var().assign(total=var().sum(axis=1)), {}, "collinear"),
        ([var(), var()[[0, 1, 2]]], {}, "same columns"),
        (var(), {"groups": "id"}, "no column 'id'"),
        (var(), {"groups": [1, 2] * 5}, "each of the 2000 rows"),
        (eg.prepare(var(), scale="marginal"), {}, "no scaled table"),
        (eg.prepare(var(), weights=np.arange(2000)), {}, "no row weights"),
        (var(), {"maxlags": 3}, "'hac' only"),
        (var(), {"observation_noise": True, "cov_type": "robust"}, "use cov_type='hac'"),
    ],
)
def test_bad_input_is_refused(series, options, message):
    with pytest.raises(InputError, match=message):
        eg.Autoregression(series, **options)


def test_the_size_limit_is_stated():
    with pytest.raises(SizeLimitError, match="limit is 300"):
        eg.Autoregression(np.random.default_rng(0).normal(size=(700, 301)))


@pytest.mark.parametrize("process", ["var", "ornstein_uhlenbeck", "seasonal_var"])
def test_the_default_method_recovers_the_graph(process):
    series = getattr(eg.simulate, process)(0.9 * W, 20_000, seed=0)
    results = eg.reconstruct(eg.Autoregression(series, observation_noise="seasonal" in process))
    assert results.support == [(0, 1), (1, 2), (1, 3), (2, 3)]
    assert (abs(results.weights - W[np.triu(W) > 0] / W.sum()) < 4 * results.bse).all()
