import math

import numpy as np
import pandas as pd
import pytest
from numpy.linalg import inv
from scipy import stats
from scipy.linalg import expm, solve_discrete_lyapunov

from eigengraph import simulate
from eigengraph._utils.errors import InputError

W = simulate.graph("kite", weights="uniform", seed=0).to_numpy()
EYE = np.eye(5)
N = 60_000


def autocovariance(table, lag=0):
    rows = table.to_numpy()
    return rows[lag:].T @ rows[: len(rows) - lag] / len(rows)


def assert_near(estimate, truth, tolerance=0.04):
    assert np.linalg.norm(estimate - truth) < tolerance * np.linalg.norm(truth)


@pytest.mark.parametrize(
    ("process", "options", "covariance"),
    [
        (simulate.gaussian, {}, expm(W)),
        (simulate.gaussian, {"link": math.cosh}, (expm(W) + expm(-W)) / 2),
        (simulate.gaussian, {"link": 0.5}, (EYE + W / 2) @ (EYE + W / 2)),
        (simulate.gaussian, {"df": 8, "serial": 0.5}, expm(W)),
        (simulate.markov_field, {}, inv(EYE - 0.9 * W)),
        (
            simulate.spatial_arma,
            {"ar": [0.5, 0.2], "ma": 0.3},
            np.linalg.matrix_power(inv(EYE - 0.5 * W - 0.2 * W @ W) @ (EYE + 0.3 * W), 2),
        ),
    ],
)
def test_fields_have_their_covariance(process, options, covariance):
    assert_near(autocovariance(process(W, N, seed=0, **options)), covariance)


def test_rows_can_be_heavy_tailed_or_dependent():
    assert stats.kurtosis(simulate.gaussian(W, N, df=12, seed=0)).mean() == pytest.approx(0.75, 0.2)
    assert_near(autocovariance(simulate.gaussian(W, N, serial=0.6, seed=0), 1), 0.6 * expm(W))


@pytest.mark.parametrize(
    ("options", "operator"),
    [
        ({}, 0.9 * W @ expm(0.9 * W - EYE)),
        ({"gaps": "geometric"}, 0.45 * W @ inv(EYE - 0.45 * W)),
        ({"gaps": "fixed", "mean_gap": 2}, 0.81 * W @ W),
        ({"gaps": stats.randint(0, 2)}, (EYE + 0.9 * W) / 2),
    ],
)
def test_var_has_its_moments(options, operator):
    innovations = np.diag([1.0, 2, 3, 1, 2]) + 0.5
    series = simulate.var(0.9 * W, N, innovations=innovations, seed=0, **options)
    stationary = solve_discrete_lyapunov(0.9 * W, innovations)
    assert_near(autocovariance(series), stationary, 0.06)
    assert_near(autocovariance(series, 1) @ inv(autocovariance(series)), operator)


def test_ornstein_uhlenbeck_has_its_moments():
    series = simulate.ornstein_uhlenbeck(W, N, decay=1.5, mean_gap=0.5, seed=0)
    drift = 1.5 * EYE - W
    assert_near(autocovariance(series), inv(drift) / 2)
    assert_near(autocovariance(series, 1), inv(EYE + drift / 2) @ inv(drift) / 2)


def test_seasonal_var_has_its_moments():
    series = simulate.seasonal_var(W, N, u=[0.9, 0.5], v=[0.3, 0.1], noise=0.7, seed=0)
    first, second = 0.9 * EYE + 0.3 * W, 0.5 * EYE + 0.1 * W
    hidden = solve_discrete_lyapunov(second @ first, second @ second + EYE)
    assert_near(autocovariance(series), hidden + 0.49 * EYE)
    assert_near(autocovariance(series, 1), second @ first @ hidden)


def test_markov_chain_has_its_transitions():
    holding = np.array([0, 0.2, 0.5, 0, 0.7])
    step = np.diag(holding) + (1 - holding)[:, None] * W / W.sum(axis=1, keepdims=True)
    states = simulate.markov_chain(W, N, holding=holding, seed=0).to_numpy()
    seen = pd.crosstab(states[:-1], states[1:], normalize="index")
    expected, visits = step @ expm(step - EYE), np.bincount(states[:-1])
    errors = np.sqrt(expected * (1 - expected) / visits[:, None])  # each row is multinomial
    assert (np.abs(seen.to_numpy() - expected) < 4.5 * errors).all()


def test_series_start_in_their_stationary_law():
    rng = np.random.default_rng(0)
    starts = [simulate.var(0.9 * W, 1, seed=rng).to_numpy()[0] for _ in range(500)]
    assert_near(np.cov(starts, rowvar=False), inv(EYE - 0.81 * W @ W), 0.2)


@pytest.mark.parametrize("name", sorted(set(simulate.__all__) - {"graph"}))
def test_seeds_repeat(name):
    process = getattr(simulate, name)
    assert process(0.9 * W, 30, seed=1).equals(process(0.9 * W, 30.0, seed=1.0))
    assert not process(0.9 * W, 30, seed=1).equals(process(0.9 * W, 30, seed=2))
    assert len(process(0.9 * W, 30)) == 30


@pytest.mark.parametrize(
    ("process", "weights", "options", "message"),
    [
        (simulate.gaussian, W, {"link": lambda x: x}, "not a covariance"),
        (simulate.gaussian, 2 * W, {"link": -1}, "not finite"),
        (simulate.gaussian, W, {"df": 2}, "exceed 2"),
        (simulate.gaussian, W, {"serial": 1}, "strictly between"),
        (simulate.markov_field, W, {"strength": 1}, "not positive definite"),
        (simulate.spatial_arma, W, {"ar": 1.2}, "unstable"),
        (simulate.spatial_arma, W, {"ma": -1}, "singular"),
        (simulate.var, W, {}, "spectral radius 1"),
        (simulate.var, W / 2, {"gaps": "exponential"}, "whole steps"),
        (simulate.var, W / 2, {"gaps": stats.uniform()}, "whole steps"),
        (simulate.var, W / 2, {"mean_gap": 0.5}, "at least 1"),
        (simulate.var, W / 2, {"innovations": -EYE}, "positive definite"),
        (simulate.ornstein_uhlenbeck, W, {"decay": 1}, "unstable"),
        (simulate.ornstein_uhlenbeck, W, {"gaps": stats.norm()}, "negative"),
        (simulate.seasonal_var, 2 * W, {}, "unstable"),
        (simulate.seasonal_var, W, {"u": 0.5}, "every season"),
        (simulate.markov_chain, -W, {}, "negative"),
        (simulate.markov_chain, [(0, 1), (1, 2), (3, 4)], {}, "3, 4 are cut off"),
        (simulate.markov_chain, W, {"holding": 1}, "below 1"),
    ],
)
def test_invalid_models_are_refused_with_the_reason(process, weights, options, message):
    with pytest.raises(InputError, match=message):
        process(weights, 50, seed=0, **options)
