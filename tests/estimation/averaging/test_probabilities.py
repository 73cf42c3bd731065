from functools import cache
from itertools import product

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import eigengraph as eg
from drawing import G2, KITE, draw, edges, f1, sar, tapering, traits, with_settings
from eigengraph.estimation.averaging.mixture import Mixture
from eigengraph.estimation.averaging.propagation import Estimates, propagate
from eigengraph.estimation.settings import Settings
from tolerances import assert_mean_within, assert_rare

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")


@cache
def weak_draws():
    graphs = [tapering(np.random.default_rng(seed)) for seed in range(25)]
    return [(weights, draw(weights, sar(0.8), 500, seed)) for seed, weights in enumerate(graphs)]


def coverage(fits):
    """Each draw's, over all reported edges, with the truth normalised over those same edges."""
    inside = []
    for results, (weights, _) in zip(fits, weak_draws(), strict=True):
        truth = weights[tuple(results.pairs.T)]
        truth /= 2 * np.abs(truth).sum()
        inside.append(np.mean((results.conf_int()[0] <= truth) & (truth <= results.conf_int()[1])))
    return inside


def test_propagation_matches_the_sum_over_all_supports(monkeypatch):
    def fixed_prior(mixture):
        mixture._centres[1], mixture._spreads[1] = 3.0, 1.0
        mixture.observe(mixture._estimates[:, 0], mixture._variances[:, 0])
        return np.r_[0.7, 0.3, np.zeros(len(mixture._centres) - 2)]

    monkeypatch.setattr(Mixture, "_prior_from_the_others", fixed_prior)
    covariance = 0.4 ** np.abs(np.subtract.outer(np.arange(6), np.arange(6)))
    estimates, precision = np.array([3.5, 2.2, 0.1, 1.9, -0.5, 1.2]), np.linalg.inv(covariance)
    supports = np.array(list(product([0, 1], repeat=6)))
    evidence = [
        0.3 ** s.sum() * 0.7 ** (6 - s.sum())
        * stats.multivariate_normal(3 * s, covariance + np.diag(s)).pdf(estimates)
        for s in supports
    ]  # fmt: skip
    start = Estimates(estimates, np.ones(6), estimates > 3, np.ones(6))
    nothing = Estimates(*np.zeros((2, 0)), np.zeros(0, bool), np.zeros(0))
    found = propagate(precision, precision @ estimates, start, nothing, False, Settings())
    assert_allclose(found.probabilities, np.average(supports, axis=0, weights=evidence), atol=0.06)


def test_probabilities_are_calibrated_and_intervals_cover_after_selection():
    fits = [eg.reconstruct(rows) for _, rows in weak_draws()]
    upper = np.triu_indices(20, 1)
    claimed = np.concatenate([results.edge_probabilities.to_numpy()[upper] for results in fits])
    true = np.concatenate([weights[upper] > 0 for weights, _ in weak_draws()])
    for low, high in [(0, 0.2), (0.2, 0.8), (0.8, 1)]:
        band = (low <= claimed) & (claimed <= high)
        gap, error = np.mean(true[band] - claimed[band]), stats.sem(true[band] - claimed[band])
        assert -3 * error < gap < 0.15 + 3 * error  # middling probabilities are known to run low
    assert_mean_within(coverage(fits), low=0.92)


def test_the_faint_weights_of_a_common_factor_are_not_taken_for_edges():
    tables = [traits(seed, 5, 5) for seed in range(3)]
    scores = [
        [
            f1(with_settings(rows, misfit_deviations=np.inf, **changes), truth)
            for rows, truth in tables
        ]
        for changes in ({}, {"negligible_errors": 0.0})
    ]
    assert_mean_within(scores[0], low=0.9)
    assert np.mean(scores[0]) > np.mean(scores[1])


def test_around_hubs_the_false_discovery_rate_is_exceeded_by_no_more_than_the_note_says():
    inside, false, noted = [], [], []
    for seed in range(12):
        weights = nx.to_numpy_array(
            nx.barabasi_albert_graph(25, 1, seed=np.random.default_rng(seed))
        )
        weights /= np.linalg.norm(weights, 2)
        results = eg.reconstruct(draw(weights, lambda x: 1 / (1 - 0.9 * x), 100, seed), fdr=0.1)
        truth = weights[tuple(results.pairs.T)]
        truth /= 2 * truth.sum()
        inside.append(np.mean((results.conf_int()[0] <= truth) & (truth <= results.conf_int()[1])))
        false.append(np.mean(truth == 0))
        noted.append(any("around a hub" in note for note in results.notes))
    assert_mean_within(inside, low=0.89)
    assert_mean_within(false, high=0.15)
    assert np.mean(noted) > 0.5


def test_the_false_discovery_rate_is_held_with_heavy_tails():
    rates = {0.05: [], 0.2: []}
    for seed in range(10):
        rows = draw(G2, sar(), 250, seed, df=5)
        graphs = [set(eg.reconstruct(rows, fdr=rate).support) for rate in rates]
        assert graphs[0] <= graphs[1]
        for realised, graph in zip(rates.values(), graphs, strict=True):
            realised.append(len(graph - set(edges(G2))) / max(len(graph), 1))
    for rate, realised in rates.items():
        assert_mean_within(realised, high=rate)
    assert np.mean(rates[0.05]) < np.mean(rates[0.2])


def test_the_learned_slab_finds_edges_that_no_single_test_would():
    fits = [eg.reconstruct(draw(G2, sar(), 150, seed)) for seed in range(8)]
    assert_mean_within([f1(results, G2) for results in fits], low=0.9)


def test_noise_does_not_teach_the_prior_to_expect_edges():
    tables = np.random.default_rng(0).normal(size=(30, 100, 20))
    expected = [
        [with_settings(rows, **change).probabilities.sum() / 2 for rows in tables]
        for change in ({}, {"uncounted_edges": 0.0})
    ]
    assert_mean_within(expected[0], high=0.4)
    assert np.mean(expected[0]) < np.mean(expected[1])


@pytest.mark.parametrize("nobs", [6, 10])
def test_a_handful_of_independent_rows_seldom_gives_an_edge(nobs):
    tables = np.random.default_rng(0).normal(size=(15, nobs, 20))
    assert_rare([len(eg.reconstruct(rows).pairs) > 0 for rows in tables], 0.1)


def test_a_node_that_is_nearly_a_sum_of_others_is_found_with_as_many_rows_as_nodes():
    scores = {1.5: [], 0.0: []}
    for seed in range(4):
        rows = np.random.default_rng(seed).normal(size=(24, 24))
        rows[:, ::3] = rows[:, 1::3] - rows[:, 2::3] + 0.15 * rows[:, ::3]
        triangles = np.kron(np.eye(8), 1 - np.eye(3))
        for ratio, found in scores.items():
            found.append(f1(with_settings(rows, markov_start_rows=ratio), triangles))
    assert np.mean(scores[1.5]) > np.mean(scores[0.0]) + 0.05


def test_prior_knowledge_fixes_probabilities_and_nothing_is_random():
    rows = draw(KITE, np.exp, 200)
    first, second = (eg.reconstruct(rows, forbidden=[(0, 1)], required=[(0, 4)]) for _ in range(2))
    assert first.edge_probabilities.equals(second.edge_probabilities)
    assert first.edge_probabilities.loc[0, [0, 1, 4]].tolist() == [0, 0, 1]
    with pytest.raises(AttributeError, match="has selected"):
        _ = eg.reconstruct(rows, support=KITE).edge_probabilities
    with pytest.raises(eg.EigengraphError, match="fdr applies to"):
        eg.reconstruct(rows, method="bagging", fdr=0.1)


def test_the_choice_of_weak_edges_does_not_reject_a_true_markov_field():
    """The chosen edges drive the power upwards by several of its plain standard errors."""
    links = []
    for seed in range(10):
        weights = eg.simulate.graph("grid", 25, weights="uniform", seed=seed)
        rows = eg.simulate.gaussian(0.9 * weights, 200, link="markov", seed=seed)
        links.append(eg.reconstruct(rows).link)
    estimated = [link for link in links if link.power_se > 0]
    assert_rare([link.markov_test.pvalue < 0.05 for link in estimated], 0.05)
    assert_rare([abs(link.power + 1) > 2 * link.power_se for link in estimated], 0.05)


def test_doubt_lengthens_an_interval_until_it_holds_zero_and_no_further():
    for seed in range(20):  # take the first draw that reports a very doubtful edge
        rows = draw(G2, sar(), 150, seed)
        results = eg.reconstruct(rows, link="markov", normalization="link")
        if not results.approximate and results.to_frame()["probability"].min() < 0.6:
            break
    whole = eg.reconstruct(
        rows,
        support=[*results.support, *map(tuple, results.control_pairs)],
        link="markov",
        normalization="link",
    )
    doubt = 1 - results.to_frame()["probability"].to_numpy()
    assert (doubt > 0.4).any()
    doubt = np.minimum(doubt, 0.25)
    expected = (1 - doubt) * whole.bse[results.support] ** 2 + doubt * results.params**2
    assert_allclose(results.bse**2, expected, rtol=1e-4)
    assert (results.pvalues[doubt == 0.25] > 0.05).all()
