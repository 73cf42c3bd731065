import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import eigengraph as eg
from drawing import KITE, draw, sar

ROWS = pd.DataFrame(draw(KITE, sar(), 600), columns=list("abcde"))
RESULTS = eg.reconstruct(ROWS, support=KITE, link="sar")
SHARES = ["predictability", "predictability_std_err"]


def test_predictability_is_the_adjusted_r_squared_on_the_neighbours():
    for node, share in RESULTS.centrality()["predictability"].items():
        neighbours = ROWS.loc[:, RESULTS.adjacency[node] != 0]
        expected = sm.OLS(ROWS[node], sm.add_constant(neighbours)).fit().rsquared_adj
        assert share == pytest.approx(expected)


@pytest.mark.parametrize("options", [{}, {"cov_type": "hac", "maxlags": 3}])
def test_rows_and_their_written_out_noise_give_one_error(options):
    observations = eg.Covariance(eg.prepare(ROWS**3, scale="marginal"), **options)
    tables = [
        eg.reconstruct(data, method="logarithm", support=KITE).centrality()[SHARES]
        for data in (observations, observations.without_rows())
    ]
    assert_allclose(*tables, rtol=1e-6)


def test_intervals_of_predictability_cover_for_heavy_tails():
    rng = np.random.default_rng(0)
    population = draw(KITE, sar(), 20000) * rng.gamma(3, size=(20000, 1)) ** 0.5
    matrix, inside = np.corrcoef(population.T), []
    for _ in range(100):
        results = eg.reconstruct(rng.choice(population, 400), method="logarithm")
        for node, row in results.centrality().dropna().iterrows():
            others = np.flatnonzero(results.adjacency[node])
            slopes = np.linalg.solve(matrix[np.ix_(others, others)], matrix[node, others])
            share = slopes @ matrix[node, others]
            inside.append(row["predictability_ci_lower"] < share < row["predictability_ci_upper"])
    assert 0.91 < np.mean(inside) < 0.99


def test_predictability_is_saved_without_the_rows(tmp_path):
    RESULTS.save(tmp_path / "fit.json")
    for copy in (eg.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(RESULTS))):
        assert type(copy.explained) is dict
        pd.testing.assert_frame_equal(copy.centrality(0.1), RESULTS.centrality(0.1))


def test_missing_predictability_has_its_reason():
    older = replace(RESULTS, explained=None).centrality()
    assert_allclose(older["predictability"], RESULTS.centrality()["predictability"], atol=0.03)
    assert older["predictability_ci_lower"].isna().all()
    assert "fitted covariance" in older.attrs["note"]
    series = eg.reconstruct(eg.Autoregression(eg.simulate.var(KITE, 3000, seed=0))).centrality()
    assert series["predictability"].isna().all()
    assert "needs a covariance" in series.attrs["note"]


def test_bridges_are_the_edges_to_other_groups():
    table = RESULTS.centrality(groups={"left": ["a", "b", "c"], "right": ["d"]})
    assert list(table)[:12] == list(RESULTS.centrality())
    bridge = RESULTS.params["c", "d"], RESULTS.bse["c", "d"]
    assert_allclose(table["bridge_strength"], [0, 0, bridge[0], bridge[0], np.nan])
    assert table.loc["c", "bridge_expected_influence_std_err"] == pytest.approx(bridge[1])
    apart = RESULTS.centrality(groups=list("vwxyz"))
    assert_allclose(apart.filter(regex="^bridge"), apart.iloc[:, :8])
    legend = RESULTS.plot("centrality", groups=list("xxxyy")).get_legend()
    assert legend.texts[-1].get_text() == "bridge strength"


def test_variances_alone_give_sums_without_errors():
    with pytest.warns(eg.EigengraphWarning, match="without the covariances"):
        table = replace(RESULTS, covariance=RESULTS.variances).centrality()
    assert table["strength_std_err"].isna().all()
    assert_allclose(table[SHARES], RESULTS.centrality()[SHARES])


@pytest.mark.filterwarnings("ignore:The correlation matrix is nearly singular")
def test_bridges_take_more_groups_than_a_plot_could_show():
    results = eg.reconstruct(
        np.random.default_rng(0).normal(size=(200, 45)).cumsum(axis=1), method="logarithm"
    )
    table = results.centrality(groups=list(range(45)))
    np.testing.assert_allclose(table["bridge_strength"], table["strength"])
