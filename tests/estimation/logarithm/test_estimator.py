"""The logarithm's graph, intervals and options, and the members of its results."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import logm
from sklearn.covariance import LedoitWolf

import eigengraph as eg
from drawing import G2, draw, edges, f1, sar, traits
from eigengraph._utils.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")

ANSWERS, SAME_TRAIT = traits(0)


def fit(data=ANSWERS, **options):
    return eg.reconstruct(data, method="logarithm", **options)


def test_the_estimand_does_not_depend_on_the_selection():
    few, many = (fit(min_relevance=floor, normalization="link").params for floor in (0.9, 0))
    assert len(few) < len(many)
    np.testing.assert_allclose(few, many[few.index])


def test_intervals_cover_the_logarithm_of_a_population_of_real_looking_rows():
    population, rng = traits(1, nobs=5000)[0] ** 2, np.random.default_rng(0)
    truth, of_edges, of_nodes = logm(np.corrcoef(population.T)).real, [], []
    for _ in range(100):
        results = fit(rng.choice(population, 200), normalization="link")
        weights, (lower, upper) = truth[tuple(results.pairs.T)], results.conf_int().to_numpy().T
        of_edges += list((lower <= weights) & (weights <= upper))
        table = results.centrality().dropna(subset="strength_std_err")
        sums = np.sum(np.abs(truth) * (results.adjacency.to_numpy() != 0), axis=1)[table.index]
        of_nodes += list(
            (table["strength_ci_lower"] <= sums) & (sums <= table["strength_ci_upper"])
        )
    assert 0.92 < np.mean(of_edges) < 0.99
    assert np.mean(of_nodes) > 0.91


def with_gaps(rows):
    return np.where(np.random.default_rng(0).random(rows.shape) < 0.1, np.nan, rows)


@pytest.mark.parametrize(
    "observe",
    [
        lambda rows: eg.Covariance(rows, cov_type="hac"),
        lambda rows: eg.Covariance(rows, cov_type="gaussian"),
        lambda rows: eg.Covariance(rows, groups=np.arange(800) // 4),
        lambda rows: eg.Covariance(rows, groups=np.arange(800) // 20, within=True),
        lambda rows: eg.Covariance(rows, ordinal=True),
        lambda rows: eg.Covariance(with_gaps(rows), missing="em"),
        lambda rows: eg.Covariance(rows, weights=1 + np.arange(800) % 2),
        lambda rows: eg.Covariance(eg.prepare(rows, scale="conditional")),
        lambda rows: eg.Covariance.from_matrix(np.corrcoef(rows.T), nobs=800),
    ],
)
def test_every_kind_of_covariance_gives_about_the_same_errors_on_the_same_rows(observe):
    options = {"support": SAME_TRAIT, "normalization": "link"}
    assert f1(fit(observe(ANSWERS)), SAME_TRAIT) > 0.9
    ratios = fit(observe(ANSWERS), **options).bse / fit(**options).bse
    assert 0.95 < ratios.mean() < 1.25


def test_prior_knowledge_is_kept_to():
    turned = ANSWERS * np.r_[-1, np.ones(11)]
    assert (fit(turned).params < 0).any()
    assert (fit(turned, nonnegative=True).params > 0).all()
    results = fit(forbidden=[(0, 1)], required=[(0, 11)], self_loops=[3], max_degree=2)
    assert {(0, 11), (3, 3)} <= set(results.support)
    assert (0, 1) not in results.support
    assert results.edge_probabilities.loc[0, [1, 11]].tolist() == [0, 1]
    assert np.bincount(np.ravel([e for e in results.support if e != (3, 3)])).max() == 2


def test_a_split_estimates_on_the_other_rows():
    results = fit(split=0.5, seed=0)
    assert (results.selection, 300 < results.nobs < 500) == ("split", True)
    assert str(800 - results.nobs) in results.methods_paragraph()


def test_the_members_agree_with_each_other_and_survive_saving(tmp_path):
    results = fit(pd.DataFrame(ANSWERS * np.arange(1, 13)))
    fitted, at_edges = results.fitted_covariance.to_numpy(), tuple(results.pairs.T)
    precision = np.linalg.inv(fitted)
    partial = -precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    frame, tests = results.to_frame(), results.test_pairs()
    np.testing.assert_allclose(np.diag(fitted), (ANSWERS * np.arange(1, 13)).var(axis=0))
    np.testing.assert_allclose(frame["partial_correlation"], partial[at_edges])
    assert np.array_equal(results.edge_probabilities > 0.5, results.adjacency != 0)
    assert results.adjacency.abs().to_numpy().sum() == pytest.approx(1)
    assert (len(tests), tests["present"].sum()) == (66, len(frame))
    assert results.wald_test(results.support[:1]).pvalue == pytest.approx(frame["p_value"][0])

    results.save(tmp_path / "fit.json")
    loaded = eg.load(tmp_path / "fit.json")
    assert str(loaded.summary()) == str(results.summary())
    assert loaded.methods_paragraph() == results.methods_paragraph()
    assert loaded.controls.equals(results.controls)
    assert loaded.test_pairs().equals(tests)


def test_the_fitted_covariance_predicts_as_well_as_ledoit_and_wolfs():
    gains = []
    for seed in range(6):
        weights = eg.simulate.graph("regular", 30, seed=seed).to_numpy()
        rows = traits(seed, 4, 6, 1200)[0] if seed % 2 else draw(weights, sar(0.7), 1200, seed)
        peer = LedoitWolf().fit(rows[:150]).score(rows[150:])
        gains.append(fit(rows[:150]).score(rows[150:]) - peer)
    assert np.mean(gains) > 0


def test_the_summary_says_when_the_ridge_matters():
    rows = draw(G2, sar(), 2000)
    assert "ridge" not in " ".join(fit(rows).notes)
    rows[:, 1] = rows[:, 0] + 1e-3 * rows[:, 1]
    with pytest.warns(eg.EigengraphWarning, match="ridge of 0.0001 moves the weights"):
        assert (0, 1) in fit(rows).support


def test_the_paragraph_has_the_constants_the_version_and_the_references():
    results = fit(traits(0, nobs=50000)[0])
    text = results.methods_paragraph()
    for phrase in (
        f"eigengraph {eg.__version__}",
        "ridge of 0.0001",
        "reached 0.5 of the largest",
        "false discovery rate of 0.1",
        "'A New Parametrization of Correlation Matrices'",
    ):
        assert phrase in text
    assert "Minka" not in text
    assert "Minka, 2001, 'Expectation" in eg.reconstruct(draw(G2, sar(), 2000)).methods_paragraph()


def test_the_papers_link_is_recovered():
    assert fit(draw(G2, np.exp, 10000)).support == edges(G2)


def test_what_it_cannot_take_is_refused():
    with pytest.raises(InputError, match="factors applies to"):
        fit(factors=1)
    with pytest.raises(InputError, match="not of this autoregression"):
        fit(eg.Autoregression(ANSWERS))


def test_there_is_a_test_of_fit_that_says_why_it_is_not_valid():
    test = fit().goodness_of_fit
    assert np.isnan(test.pvalue)
    assert "estimates every pair" in test.reason
