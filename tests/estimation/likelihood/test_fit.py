import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import fractional_matrix_power
from scipy.optimize import minimize
from statsmodels.tools.numdiff import approx_fprime

import eigengraph as eg
from drawing import G2, KITE, covered, draw, edges, exact, function_of, sar
from eigengraph.estimation.likelihood.choice import ModelChoice
from tolerances import assert_mean_within, assert_rare

UNITS = np.array([1.0, 2.0, 0.5, 3.0, 1.5])


def kite_covariance(parameters):
    """Five weights, five log scales and the power."""
    weights, (i, j) = np.zeros((5, 5)), np.transpose(edges(KITE))
    weights[i, j] = weights[j, i] = parameters[:5]
    scales, power = np.exp(parameters[5:10]), parameters[10]
    inner = fractional_matrix_power(np.eye(5) + power * weights, 1 / power).real
    return inner * np.outer(scales, scales)


@pytest.mark.parametrize("cov_type", ["gaussian", "robust"])
@pytest.mark.filterwarnings("ignore:The rows have .* the kurtosis")
def test_equals_a_general_optimiser_with_a_numerical_sandwich(cov_type):
    rows = draw(KITE, sar(0.7), 3000, df=12) * UNITS
    rows -= rows.mean(axis=0)

    def log_likelihoods(parameters):
        matrix = kite_covariance(parameters)
        squares = np.sum(rows @ np.linalg.inv(matrix) * rows, axis=1)
        return -(np.linalg.slogdet(matrix)[1] + squares) / 2

    start = np.r_[[0.4] * 5, np.log(UNITS), -0.5]
    bounds = [(0.2, 0.6)] * 5 + [(None, None)] * 5 + [(-0.7, -0.1)]
    options = {"bounds": bounds, "tol": 1e-15, "jac": "3-point"}
    best = minimize(lambda p: -log_likelihoods(p).mean(), start, **options).x
    slopes = approx_fprime(best, lambda p: kite_covariance(p).ravel(), centered=True)
    precision = np.linalg.inv(kite_covariance(best))
    expected = np.linalg.inv(len(rows) / 2 * slopes.T @ np.kron(precision, precision) @ slopes)
    if cov_type == "robust":
        scores = approx_fprime(best, log_likelihoods, centered=True)
        expected = expected @ scores.T @ scores @ expected
    expected *= 3000 / (3000 - 3)  # the intercept, and two neighbours on average

    data = eg.Covariance(rows, cov_type=cov_type)
    results = eg.LikelihoodModel(data, normalization="link").fit(KITE)
    assert_allclose(results.params, best[:5], rtol=1e-4)
    assert_allclose(results.link.scales, np.exp(best[5:10]), rtol=1e-4)
    assert results.link.power == pytest.approx(best[10], abs=1e-4)
    assert_allclose(results.cov_params(), expected[:5, :5], atol=1e-3 * expected[0, 0])
    assert results.link.power_se == pytest.approx(np.sqrt(expected[10, 10]), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "power", "link"),
    [
        ("markov", -1, lambda x: 1 / (1 - x)),
        ("sar", -0.5, sar(0.5)),
        ("heat", 0, np.exp),
        ("moving_average", 0.5, lambda x: (1 + x / 2) ** 2),
        ("linear", 1, lambda x: 1 + x),
    ],
)
def test_each_named_link_is_recovered_exactly(name, power, link):
    for choice in (name, "auto"):
        results = eg.LikelihoodModel(exact(G2, link), link=choice).fit(G2)
        assert results.link.power == pytest.approx(power, abs=1e-6)
        assert_allclose(
            function_of(results.adjacency, results.link), function_of(G2, link), atol=1e-6
        )
    assert (results.link.markov_test.pvalue > 0.9) == (name == "markov")


def test_all_pairs_give_the_partial_correlations():
    rows = draw(KITE, np.exp, 300) * UNITS
    results = eg.LikelihoodModel(rows, normalization="link").fit()
    precision = np.linalg.inv(np.cov(rows.T))
    scale = np.sqrt(np.diag(precision))
    assert_allclose(results.adjacency, np.eye(5) - precision / np.outer(scale, scale), atol=1e-6)
    assert results.pvalues.notna().all()
    assert results.goodness_of_fit.reason
    assert results.link.markov_test.reason


@pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")
def test_intervals_and_tests_hold_their_levels():
    fits = [
        eg.LikelihoodModel(draw(G2, lambda x: 1 / (1 - 1.6 * x), 500, seed), link="power").fit(G2)
        for seed in range(150)
    ]
    assert_mean_within([covered(results, G2).mean() for results in fits], 0.945, 0.955)
    for pvalues in (
        [results.goodness_of_fit.pvalue for results in fits],
        [results.link.markov_test.pvalue for results in fits],
    ):
        assert_mean_within(pvalues, 0.48, 0.52)
        assert_rare(np.less(pvalues, 0.05), 0.05)
    intervals = np.array([results.link.conf_int() for results in fits])
    assert_rare((intervals[:, 0] > -1) | (intervals[:, 1] < -1), 0.05)
    absent = [fit.test_pairs().query("not present")["tau"] for fit in fits[:40]]
    assert_mean_within([np.mean(tau**2) for tau in absent], 0.97, 1.03)


@pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")
def test_the_markov_test_holds_its_level_where_the_power_stands_at_its_bound():
    samples = (draw(KITE, lambda x: 1 / (1 - x), 2000, seed) for seed in range(80))
    links = [eg.reconstruct(rows, support=KITE).link for rows in samples]
    pvalues = [link.markov_test.pvalue for link in links if link.power == -1]
    assert len(pvalues) > 20
    assert_mean_within(pvalues, 0.5, 0.5)


def test_a_missing_edge_fails_the_fit_test_and_stands_out():
    with pytest.warns(eg.EigengraphWarning, match="fits badly"):
        results = eg.LikelihoodModel(draw(G2, sar(), 3000)).fit(edges(G2)[1:])
    absent = results.test_pairs(adjust="holm").query("not present").set_index(["source", "target"])
    assert len(absent) == 105 - 24
    assert absent["tau"].idxmax() == edges(G2)[0]
    assert absent["reject"][edges(G2)[0]]


@pytest.mark.filterwarnings("ignore:The model fits badly")  # four terms only approximate it
def test_a_sigmoid_link_gets_further_terms():
    def sigmoid(values):
        return 0.1 + 1 / (1 + np.exp(-10 * values))

    results = eg.LikelihoodModel(draw(G2, sigmoid, 20000)).fit(G2)
    assert len(results.link.terms) > 0
    assert_allclose(results.spectrum["fitted"], results.spectrum["observed"], rtol=0.1)


@pytest.mark.parametrize(("signs", "support"), [(1, KITE), (-1, KITE), (1, [(0, 1)])])
@pytest.mark.filterwarnings("ignore:The model fits badly")
def test_the_one_default_normalisation_keeps_signs_and_tests(signs, support):
    results = eg.LikelihoodModel(draw(signs * KITE, np.exp, 2000)).fit(support)
    assert results.normalization == "sum(|W|) = 1"
    assert np.abs(results.adjacency.to_numpy()).sum() == pytest.approx(1)
    assert (signs * results.tvalues > 5).all()


def test_on_positive_weights_it_is_the_papers_normalisation():
    rows = draw(KITE, np.exp, 2000)
    default, papers = (eg.reconstruct(rows, support=KITE, normalization=n) for n in (None, "sum"))
    assert_allclose(default.params, papers.params)
    assert_allclose(default.cov_params(), papers.cov_params())


def test_weights_that_are_all_zero_keep_the_tests_of_the_links_scale():
    rows, support = np.random.default_rng(0).normal(size=(500, 4)), [(0, 1), (2, 3)]
    default, link = (eg.reconstruct(rows, support=support, normalization=n) for n in (None, "link"))
    assert_allclose(default.pvalues, link.pvalues)


@pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")
def test_intervals_cover_with_fifty_rows():
    fits = [eg.reconstruct(draw(G2, sar(), 50, seed), support=G2, link="sar") for seed in range(80)]
    assert_mean_within([covered(results, G2).mean() for results in fits], 0.94, 0.96)


@pytest.mark.filterwarnings("ignore:The model fits badly")
def test_tol_and_max_iter_are_the_users():
    rows = draw(G2, sar(), 500)
    exact, rough = (eg.reconstruct(rows, support=G2, tol=tol) for tol in (None, 0.5))
    assert 1e-4 < np.abs((rough.params - exact.params) / exact.bse).max() < 1
    with pytest.warns(eg.EigengraphWarning, match="did not converge"):
        assert not eg.reconstruct(rows, support=edges(G2)[5:], link="linear", max_iter=1).converged


@pytest.mark.filterwarnings("ignore:The columns")
@pytest.mark.filterwarnings("ignore:Column 4 looks like a summary")
def test_collinear_columns_are_named():
    rows = draw(KITE, np.exp, 100)
    rows[:, 4] = rows[:, 0] + rows[:, 1]
    with pytest.raises(eg.EigengraphError, match="0, 1, 4 are collinear"):
        eg.reconstruct(rows)


def test_a_fit_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(
        "eigengraph.estimation.selection.working_fit.WorkingFit.stepped", lambda point, step: point
    )
    with pytest.warns(eg.EigengraphWarning, match="did not converge"):
        results = eg.LikelihoodModel(draw(G2, sar(), 500)).fit(G2)
    assert not results.converged
    assert results.pvalues.isna().all()


@pytest.mark.filterwarnings("ignore:The model fits badly")
def test_on_its_bound_the_power_keeps_a_real_markov_test_and_its_interval_is_cut(monkeypatch):
    monkeypatch.setattr(ModelChoice, "_most_terms", lambda choice, fit: 0)
    rows = draw(G2, lambda x: (1 - 1.6 * x) ** (-1 / 1.6), 20000)
    bounded, free = (
        eg.LikelihoodModel(rows).fit(G2).link,
        eg.reconstruct(rows, support=G2, link="power").link,
    )
    assert bounded.power == bounded.conf_int()[0] == -1
    assert bounded.markov_test.pvalue < 1e-3
    assert 0.4 < bounded.markov_test.statistic / free.markov_test.statistic < 2.5
