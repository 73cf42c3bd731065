import re

import numpy as np
import pandas as pd
import pytest

import eigengraph as eg
from eigengraph._utils.errors import InputError
from eigengraph.account.steps import warnings_of
from eigengraph.diagnostics.shares import shares_in

pytestmark = pytest.mark.filterwarnings("error")

GRAPH = eg.simulate.graph("tree", 20, seed=4)
LOGS = 0.5 * eg.simulate.markov_field(GRAPH, 1500, seed=0).to_numpy() + np.linspace(0, 1, 20)
SHARES = np.exp(LOGS) / np.exp(LOGS).sum(axis=1, keepdims=True)
RATIOS = LOGS - LOGS.mean(axis=1, keepdims=True)
RNG = np.random.default_rng(0)


def doubt(values):
    finding = shares_in(values, tuple(range(values.shape[1])))
    return finding and finding.warning()


@pytest.mark.parametrize(
    ("values", "advice"),
    [
        (SHARES, "table with log=True and composition=True"),
        (SHARES.round(3), "table with log=True and"),
        ((100 * SHARES).round(), "sum to 100 .* log1p=True and"),
        (RNG.multinomial(40, SHARES).astype(float), "sum to 40 .* log1p=True and"),
        ((SHARES**3 / (SHARES**3).sum(axis=1, keepdims=True)).round(2), "zeros replaced"),
        (RATIOS, "log-ratios.* table with composition=True"),
        (RATIOS.round(2), "log-ratios"),
        (np.log(SHARES), "logarithms of shares.* with composition=True"),
        (np.c_[RNG.normal(50, 9, 1500), SHARES.round(4)], "sum to 1 .* their list as composition"),
    ],
)
def test_a_composition_is_named_with_its_remedy(values, advice):
    assert re.search(f"are a composition.*{advice}", doubt(values))


def test_a_covariance_warns_of_a_composition():
    with pytest.warns(eg.EigengraphWarning, match="are a composition"):
        assert "composition=True" in warnings_of(eg.Covariance(SHARES.round(3)).account)[0]


@pytest.mark.parametrize(
    "values",
    [
        LOGS,
        np.exp(LOGS),
        SHARES[:, :5],
        RNG.random((50, 4)),
        np.c_[LOGS, LOGS.sum(axis=1)],
        np.eye(3)[RNG.integers(3, size=50)],
        np.c_[LOGS[:, :3], LOGS[:, 3] * 1e4, 0.2 * LOGS[:, 4] * 1e4 - LOGS[:, 3] * 1e4],
    ],
)
def test_other_tables_are_no_compositions(values):
    assert doubt(values) is None


def test_only_the_ratios_matter():
    table = eg.prepare(SHARES * RNG.lognormal(size=(1500, 1)), log=True, composition=True)
    np.testing.assert_allclose(table.values, RATIOS, atol=1e-10)
    data = eg.Covariance(table)
    np.testing.assert_array_equal(data.blind, np.ones((20, 1)))
    assert warnings_of(data.account) == ()
    assert eg.Covariance(LOGS).blind is None


def test_blocks_have_their_own_totals_and_other_columns_stay():
    frame = pd.DataFrame(np.c_[SHARES, 7 * SHARES[::-1], LOGS[:, 0] ** 3]).add_prefix("x")
    table = eg.prepare(frame, log=True, composition=[["x0:x19"], ["x20", "x21:x39"]])
    np.testing.assert_allclose(table.values, np.c_[RATIOS, RATIOS[::-1], frame.x40], atol=1e-10)
    assert eg.Covariance(table).blind.sum(axis=0).tolist() == [20, 20]
    assert len(eg.prepare(frame, log=True, composition=["x0:x9", "x10:x19"]).blocks) == 1
    with pytest.raises(InputError, match=r"one block .* unlike 'x19'"):
        eg.prepare(frame, log=True, composition=[["x0:x19"], ["x19:x39"]])


@pytest.mark.parametrize("missing", ["drop", "em"])
def test_the_blind_direction_is_on_the_scale_of_the_operator(missing):
    logs = np.where(np.random.default_rng(0).random(LOGS.shape) < 0.02, np.nan, LOGS)
    trend = int(missing == "drop")
    plain, scaled = (
        eg.Covariance(eg.prepare(logs, composition=True, trend=trend, scale=scale), missing=missing)
        for scale in (None, "marginal")
    )
    np.testing.assert_allclose(scaled.blind[:, 0], np.diag(plain.operator) ** -0.5, rtol=1e-6)
    for data in (plain, scaled, scaled.subsample(RNG)):
        np.testing.assert_allclose(data.operator @ (1 / data.blind), 0, atol=1e-10)


@pytest.mark.parametrize("level", [0, 3])
def test_a_constant_part_is_named_and_left_out(level):
    with pytest.warns(eg.EigengraphWarning, match="Constant parts.*: 20"):
        table = eg.prepare(np.c_[SHARES, np.full(1500, level)], log=True, composition=True)
    np.testing.assert_allclose(table.values, RATIOS, atol=1e-10)


def test_more_parts_than_rows_are_taken():
    with pytest.warns(eg.EigengraphWarning, match="only 8 rows"):
        assert eg.Covariance(eg.prepare(RATIOS[:8], composition=True)).size == 20


def test_em_equals_em_on_the_ratios_to_a_part_that_is_always_seen():
    rng = np.random.default_rng(0)
    logs = LOGS[:300] + 5 * rng.normal(size=(300, 1))
    logs[:, 1:][rng.random((300, 19)) < 0.1] = np.nan
    data = eg.Covariance(eg.prepare(logs, composition=True), missing="em")
    ratios = eg.Covariance(logs[:, 1:] - logs[:, :1], missing="em")
    centring = (np.eye(20) - 1 / 20)[:, 1:]
    assert data.nobs == 300
    np.testing.assert_allclose(data.operator, centring @ ratios.operator @ centring.T, atol=1e-6)
    forms = rng.normal(size=(3, 20, 20))
    forms += forms.swapaxes(1, 2)
    expected = ratios.noise.covariance(centring.T @ forms @ centring)
    np.testing.assert_allclose(data.noise.covariance(forms), expected, rtol=1e-4)


def test_em_keeps_a_row_that_lacks_a_whole_block():
    logs = np.c_[LOGS[:300], LOGS[300:600, 0]]
    logs[:30, :20] = np.nan
    data = eg.Covariance(eg.prepare(logs, composition=range(20)), missing="em")
    assert data.operator[20, 20] == pytest.approx(logs[:, 20].var(), rel=1e-6)
    assert np.isfinite(data.noise.total_variance(np.eye(21)))


def test_what_log_ratios_cannot_do():
    table = eg.prepare(RATIOS, composition=True)
    with pytest.raises(InputError, match="Add log=True"):
        eg.prepare(SHARES, composition=True)
    with pytest.raises(InputError, match="before composition"):
        eg.prepare(table, exclude=[0])
    with pytest.raises(InputError, match="takes no composition"):
        eg.Autoregression(table)
    with pytest.warns(eg.EigengraphWarning, match="fewer than 20 parts"):
        eg.prepare(RATIOS[:, :6], composition=True)
    with pytest.warns(eg.EigengraphWarning, match="no conditional variance"):
        assert eg.prepare(table, scale="conditional").scale == "marginal"
