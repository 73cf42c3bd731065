import numpy as np
import pandas as pd
import pytest

import eigengraph as eg
from eigengraph._utils.errors import InputError
from eigengraph.account.steps import warnings_of
from eigengraph.noise.base import Forms

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
ROWS = RNG.standard_t(8, (80, 4)) @ RNG.standard_normal((4, 4)) + 3
WEIGHTS = RNG.integers(1, 4, len(ROWS))
#: Each entry of K as a functional.
ENTRIES = (np.eye(16).reshape(16, 4, 4) + np.eye(16).reshape(16, 4, 4).swapaxes(1, 2)) / 2


def numerical_sigma(statistic, weights, lags=0):
    """The (long-run) covariance of each row's influence, found by nudging its weight."""
    nudges = 1e-5 * np.diag(weights)
    shares = [(statistic(weights + h) - statistic(weights - h)).ravel() / 2e-5 for h in nudges]
    apart = np.abs(np.subtract.outer(*[np.arange(len(weights))] * 2))
    return len(weights) * np.transpose(shares) @ np.maximum(1 - apart / (lags + 1), 0) @ shares


def covariance(weights):
    return np.cov(ROWS.T, aweights=weights, bias=True)


def rescaled(weights, scale):
    matrix = covariance(weights)
    inverse = 1 / np.diag(matrix) if scale == "marginal" else np.diag(np.linalg.inv(matrix))
    return matrix * np.sqrt(np.outer(inverse, inverse))


def test_weights_give_the_covariance_of_repeated_rows_whatever_their_unit():
    repeated = np.cov(np.repeat(ROWS, WEIGHTS, axis=0).T, bias=True)
    data = eg.Covariance(ROWS, weights=WEIGHTS * 1e6)
    np.testing.assert_allclose(data.operator, repeated)
    assert (data.nobs, data.rows, data.preparation) == (80, None, ("weighted the rows",))


@pytest.mark.parametrize("options", [{}, {"cov_type": "hac", "maxlags": 3}])
@pytest.mark.parametrize("scale", [None, "marginal", "conditional"])
def test_noise_is_the_covariance_of_the_rows_influence(scale, options):
    data = eg.Covariance(eg.prepare(ROWS, weights=WEIGHTS, scale=scale), **options)
    statistic = covariance if scale is None else lambda weights: rescaled(weights, scale)
    expected = numerical_sigma(statistic, WEIGHTS, options.get("maxlags", 0))
    np.testing.assert_allclose(data.operator, statistic(WEIGHTS))
    np.testing.assert_allclose(data.noise.covariance(ENTRIES), expected, atol=1e-6 * expected.max())


@pytest.mark.parametrize("cov_type", ["robust", "gaussian", "hac"])
@pytest.mark.parametrize("scale", ["marginal", "conditional"])
def test_the_shortcuts_of_rescaled_noise_agree_with_its_definition(scale, cov_type):
    rng = np.random.default_rng(1)
    noise = eg.Covariance(eg.prepare(ROWS, scale=scale), cov_type=cov_type).noise
    a, b, c = rng.standard_normal((3, 4, 4))
    forms = Forms([(np.array([[0, 1], [2, 2], [1, 3]]), [(a, b), (c, a)])], (c + c.T)[None])
    mix = rng.standard_normal((2, 4))
    expected = noise.covariance(np.tensordot(mix, forms.dense(), 1))
    np.testing.assert_allclose(noise.mixed_covariance(forms, mix), expected)
    assert noise.total_variance(a) == pytest.approx(noise.variance(a.T @ ENTRIES @ a).sum())


def test_a_correlation_has_its_textbook_variance():
    correlations = np.corrcoef(ROWS.T)
    standardised = (ROWS - ROWS.mean(axis=0)) / ROWS.std(axis=0, ddof=1)
    for data in (
        eg.Covariance.from_matrix(correlations, nobs=80),
        eg.Covariance(standardised, cov_type="gaussian"),
    ):
        variances = data.noise.variance(ENTRIES)
        np.testing.assert_allclose(variances, (1 - correlations.ravel() ** 2) ** 2, atol=1e-12)
        assert "standardised" in data.preparation[0]


def test_weights_are_resampled_with_their_rows():
    kept = np.random.default_rng(5).random(80) < 0.5
    parts = eg.Covariance(ROWS, weights=WEIGHTS).split(np.random.default_rng(5))
    for part, mask in zip(parts, (kept, ~kept), strict=True):
        np.testing.assert_allclose(part.operator, covariance(WEIGHTS * mask))
        assert part.nobs == mask.sum()


@pytest.mark.parametrize("cov_type", ["robust", "hac"])
def test_the_rows_of_a_subsample_give_its_operator(cov_type):
    data = eg.Covariance(eg.prepare(ROWS, scale="conditional"), cov_type=cov_type)
    part = data.subsample(np.random.default_rng(0))
    assert len(part.rows) == part.nobs < 60
    np.testing.assert_allclose(np.cov(part.rows.T, bias=True), part.operator)
    np.testing.assert_allclose(np.diag(np.linalg.inv(part.operator)), 1)


def test_missing_values_are_named_or_dropped():
    frame = pd.DataFrame(ROWS, columns=list("abcd"), copy=True)
    frame.iloc[[3, 9], [1, 3]] = np.nan
    with pytest.raises(InputError, match=r"in 'b', 'd': 2 of 80 rows.*row 4.*missing='drop'"):
        eg.Covariance(frame)
    data, clean = eg.Covariance(frame, missing="drop"), eg.Covariance(frame.dropna())
    assert (data.nobs, data.preparation) == (78, ("dropped 2 incomplete rows of 80",))
    np.testing.assert_array_equal(data.noise.covariance(ENTRIES), clean.noise.covariance(ENTRIES))


def test_under_hac_a_dropped_row_keeps_its_place_in_time():
    gappy, weights = ROWS.copy(), np.arange(80) % 4 > 0
    gappy[~weights, 0] = np.nan
    data = eg.Covariance(gappy, missing="drop", cov_type="hac", maxlags=2)
    expected = numerical_sigma(covariance, weights * 1.0, 2) * 60 / 80
    np.testing.assert_allclose(data.noise.covariance(ENTRIES), expected, atol=1e-6 * expected.max())


def test_later_changes_to_the_array_do_not_reach_the_noise():
    rows = ROWS.copy()
    data = eg.Covariance(rows)
    rows[:] = 0
    expected = eg.Covariance(ROWS).noise.variance(ENTRIES)
    np.testing.assert_array_equal(data.noise.variance(ENTRIES), expected)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (ROWS[:4, :3], {}, "Too few rows: 4"),
        (np.c_[ROWS, np.full(80, 0.1)], {}, "Constant columns.* 4"),
        (np.c_[ROWS, 2 - 3 * ROWS[:, 1]], {}, r"Duplicated.*\(1, 4\)"),
        (np.c_[ROWS, np.full(80, np.nan)], {"missing": "drop"}, "Every value is missing.* 4"),
        (
            np.where(np.arange(80)[:, None] % 20 > np.arange(4) * 20, np.nan, ROWS),
            {"missing": "drop"},
            "Too few.*dropped",
        ),
        (ROWS * 1e200, {}, "too large"),
        (ROWS, {"missing": "mean"}, "missing must be"),
        (ROWS, {"maxlags": 2}, "'hac' only"),
        (ROWS, {"cov_type": "hac", "maxlags": 40}, "below half"),
    ],
)
def test_refusals(rows, options, message):
    with pytest.raises(InputError, match=message):
        eg.Covariance(rows, **options)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 0.5], [0.4, 1]], "not symmetric"),
        ([[1, 2], [2, 1]], "indefinite"),
        ([[1, np.nan], [np.nan, 1]], "missing"),
        (ROWS, "square"),
    ],
)
def test_bad_matrices(matrix, message):
    with pytest.raises(InputError, match=message):
        eg.Covariance.from_matrix(matrix, nobs=50)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (np.random.default_rng(0).standard_normal((30, 40)), "40 columns but only 30 rows"),
        (np.c_[ROWS, ROWS[:, 0] + ROWS[:, 2]], "Column 4 looks like a summary of 0, 2"),
        (np.cumsum(ROWS - 3, axis=0), "autocorrelated"),
    ],
)
def test_doubts_warn_and_are_kept_for_the_summary(rows, message):
    with pytest.warns(eg.EigengraphWarning, match=message):
        assert message in warnings_of(eg.Covariance(rows).account)[0]


def test_a_column_that_turns_constant_in_a_subsample_is_named():
    data = eg.Covariance(pd.DataFrame(ROWS).assign(rare=np.arange(80) == 7))
    with pytest.raises(InputError, match=r"Constant.*'rare'"):
        data.split(np.random.default_rng(0))
