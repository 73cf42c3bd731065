"""The default's choice between a sparse model and the logarithm."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels import datasets

import eigengraph as eg
from drawing import G2, draw, edges, f1, sar, tapering, traits, weather, with_settings
from eigengraph.account.steps import find
from eigengraph.estimation.likelihood.choice import ModelChoice
from eigengraph.estimation.likelihood.steps import ChoseEstimator, ComparedLinks
from eigengraph.estimation.settings import Settings
from live_r import need_shared
from tolerances import assert_mean_within, assert_rare

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")
GRID = (eg.simulate.graph("grid", 49).to_numpy() != 0).astype(float)


def folded(values):
    return 0.05 + (values + 0.15) ** 2


def graph_of(results):
    return set(map(frozenset, results.support))


@pytest.mark.parametrize("seed", range(3))
def test_correlated_traits_go_to_the_logarithm(seed):
    answers, same_trait = traits(seed, 4, 4, nobs=30000)
    results = eg.reconstruct(answers)
    assert (results.estimator, results.approximate) == ("logarithm", True)
    assert results.to_frame().equals(eg.reconstruct(answers, method="logarithm").to_frame())
    assert f1(results, same_trait) > 0.9


@pytest.mark.parametrize("name", ["fair", "randhie", "anes96"])
def test_a_small_survey_with_many_rows_keeps_no_nearly_complete_sparse_model(name):
    table = getattr(datasets, name).load_pandas().data.drop(columns="popul", errors="ignore")
    results = eg.reconstruct(table)
    assert results.estimator == "logarithm"
    assert "too faint or too many" in results.methods_paragraph()


def test_a_composition_is_judged_after_the_search_like_any_table():
    weights = eg.simulate.graph("regular", 40, weights="uniform", seed=0).to_numpy()
    table = eg.prepare(draw(weights, sar(0.5), 200), composition=True)
    results = with_settings(table, misfit_deviations=3.0)
    step = find(results.account, ChoseEstimator)
    assert (results.estimator, step.after_averaging, step.is_kept) == ("logarithm", False, False)


def test_many_rows_turn_a_factor_into_neither_a_full_graph_nor_a_symmetry():
    tables = [traits(seed, nobs=nobs) for seed in range(3) for nobs in (10000, 50000)]
    assert np.mean([f1(eg.reconstruct(rows), same_trait) for rows, same_trait in tables]) > 0.9


@pytest.mark.parametrize("rows", [traits(0, nobs=50000)[0], draw(G2, sar(), 3000)])
def test_the_summary_prints_the_statistic_that_chose_with_its_threshold(rows):
    results = eg.reconstruct(rows)
    step, most = find(results.account, ChoseEstimator), Settings.misfit_deviations
    deviations = (step.ratio - 1) * np.sqrt(step.dof / 2)
    sign, verdict = (">", "given up") if results.approximate else ("<=", "kept")
    text = " ".join(str(results.summary()).split())
    assert (deviations > most) == (step.ratio > step.threshold) == results.approximate
    assert f"{deviations:.1f} {sign} {most:g} Sparse model: {verdict}" in text
    assert f"may leave up to {most:g}" in results.methods_paragraph()


def test_the_statistic_is_the_chi_squared_of_the_fitted_covariance():
    rows = draw(G2, sar(), 20000)
    results = eg.reconstruct(eg.Covariance(rows, cov_type="gaussian"))
    relative = np.linalg.solve(results.fitted_covariance, np.cov(rows.T, bias=True)) - np.eye(15)
    statistic = 19999 / 2 * np.trace(relative @ relative)
    step = find(results.account, ChoseEstimator)
    assert step.dof == 120 - len(results.pairs) - 15 - 1
    assert step.ratio == pytest.approx(statistic / step.dof, rel=0.01)


def directed(seed):
    rng = np.random.default_rng(seed)
    effects = np.tril(rng.random((16, 16)) < 0.15, -1) * rng.uniform(0.3, 0.8, (16, 16))
    return np.linalg.solve(np.eye(16) - effects, rng.normal(size=(16, 3000))).T


@pytest.mark.parametrize(
    "model",
    [
        directed,
        lambda seed: draw(G2, sar(), 5000, seed, df=5),
        lambda seed: draw(GRID, lambda x: 1 / (1 - 0.24 * x), 200, seed, df=5),
        lambda seed: draw(tapering(np.random.default_rng(seed), True), sar(0.8), 50000, seed),
    ],
)
def test_true_fields_stay_with_the_sparse_model(model):
    assert_rare([eg.reconstruct(model(seed)).approximate for seed in range(5)], 0.05)


def test_a_dense_signed_graph_of_strong_edges_is_reported_whole():
    weights = eg.simulate.graph("erdos-renyi", 10, density=0.6, weights="signed", seed=0)
    results = eg.reconstruct(draw(weights.to_numpy(), sar(0.7), 5000))
    assert not results.approximate
    assert results.support == edges(weights.to_numpy())


@pytest.mark.parametrize("nobs", [700, 1574, 1575])
def test_a_free_f_is_tried_with_any_number_of_rows(nobs):
    fits = [eg.reconstruct(draw(G2, folded, nobs, seed)) for seed in range(3)]
    assert all(np.isfinite(results.criteria["efficient"]) for results in fits)
    assert np.median([f1(results, G2) for results in fits]) > 0.9


def test_a_free_f_that_ran_and_lost_has_its_criterion():
    results = eg.reconstruct(traits(0, nobs=50000)[0])
    assert results.estimator == "logarithm"
    assert find(results.account, ComparedLinks).free == results.criteria["efficient"] < np.inf
    assert eg.reconstruct(draw(G2, sar(), 20000)).criteria["efficient"] == np.inf


def test_a_free_f_that_does_not_fit_either_cannot_win():
    for seed in range(4):
        rng = np.random.default_rng(seed)
        upper = np.triu(rng.normal(0, 0.09, (10, 10)), 1) + 0.5 * np.eye(10, k=1)
        results = eg.reconstruct(draw(upper + upper.T, np.exp, 3000, seed))
        assert results.link is not None or results.goodness_of_fit.pvalue > 1e-3


def test_the_default_power_stays_between_a_markov_field_and_a_covariance_graph():
    answers, same_trait = traits(0, nobs=200)
    support = same_trait | np.eye(12, k=4, dtype=bool) | np.eye(12, k=-4, dtype=bool)
    assert eg.reconstruct(answers, support=support, link="power").link.power < -1
    assert eg.reconstruct(answers, support=support).link.power == -1


def test_further_terms_reach_a_power_beyond_the_markov_field():
    results = eg.reconstruct(draw(G2, lambda x: (1 - 1.6 * x) ** (-1 / 1.5), 50000))
    assert results.support == edges(G2)


@pytest.mark.parametrize("method", ["auto", "likelihood", "logarithm"])
def test_after_a_misfit_a_fixed_link_is_fitted_on_the_logarithms_graph(method):
    answers = traits(1, nobs=50000)[0]
    results = eg.reconstruct(answers, method=method, link="markov")
    graph = eg.reconstruct(answers, method="logarithm").support
    given = eg.reconstruct(answers, support=graph, link="markov")
    assert (results.support, results.approximate, results.link.power) == (graph, True, -1)
    np.testing.assert_allclose(results.params, given.params, rtol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_giving_a_search_up_early_gives_the_choice_of_the_whole_search(monkeypatch, seed):
    rows = weather(seed, 16, 700)[0] if seed % 2 else traits(seed, nobs=8000 * (seed + 1))[0]
    early = eg.reconstruct(rows)
    monkeypatch.setattr(ModelChoice, "_is_in_vain", lambda choice, fit: False)
    monkeypatch.setattr("eigengraph.estimation.commutator.contest._SAFETY", np.inf)
    whole = eg.reconstruct(rows)
    assert (early.estimator, early.support) == (whole.estimator, whole.support)


@pytest.mark.parametrize("rows", [traits(2)[0], weather(0)[0], draw(G2, sar(), 300)])
def test_rounding_order_and_units_change_no_graph(rows):
    table, rng = pd.DataFrame(rows), np.random.default_rng(0)
    size = table.shape[1]
    noisy = table * (1 + 1e-14 * rng.normal(size=table.shape))
    changed = (table * 10 ** rng.uniform(-3, 3, size))[rng.permutation(size)]
    graph = graph_of(eg.reconstruct(table))
    assert graph == graph_of(eg.reconstruct(noisy)) == graph_of(eg.reconstruct(changed))


def test_the_papers_estimator_still_takes_rows_as_independent():
    rows = lfilter([1], [1, -0.6], draw(G2, np.exp, 3000), axis=0)
    default, robust = (
        eg.reconstruct(data, method="bagging", support=G2)
        for data in (rows, eg.Covariance(rows, cov_type="robust"))
    )
    assert default.to_frame().equals(robust.to_frame())
    assert "hac" in " ".join(default.notes)


@pytest.mark.parametrize(
    "failing", ["averaging.selection.edge_probabilities", "commutator.efficient.search"]
)
def test_a_numerical_failure_does_not_choose_the_logarithm(monkeypatch, failing):
    def fail(*arguments, **options):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(f"eigengraph.estimation.{failing}", fail)
    results = eg.reconstruct(draw(G2, lambda x: 0.1 + 1 / (1 + np.exp(-12 * x)), 3000))
    assert not results.approximate
    assert f1(results, G2) > 0.9


def test_public_tables_give_their_geography():
    scores = []
    for name, transforms in {
        "mallorca_rain_grid": {"drop_zero_rows": True, "log1p": True},
        "danube_discharge": {"log": True, "difference": 1},
    }.items():
        folder = need_shared(f"data/{name}")
        table = eg.prepare(eg.read_table(folder / "observations.csv"), **transforms)
        found = graph_of(eg.reconstruct(eg.Covariance(table, missing="drop")))
        truth = set(map(frozenset, pd.read_csv(folder / "edges.csv").to_numpy()))
        scores.append(2 * len(found & truth) / (len(found) + len(truth)))
    assert np.mean(scores) > 0.75


def test_a_nearly_singular_polychoric_matrix_gives_neither_a_full_nor_an_empty_graph():
    scores = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        rows = draw(G2 / np.linalg.eigvalsh(G2)[-1], sar(0.8), 500, seed)
        answers = rows > rows.std(axis=0) * rng.choice([-0.6, 0.6], 15)
        scores.append(f1(eg.reconstruct(eg.Covariance(answers, ordinal=True)), G2))
    assert_mean_within(scores, low=0.8)
