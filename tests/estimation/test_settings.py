"""Each rule of selection, on a case that goes wrong without it."""

import numpy as np
import pandas as pd
import pytest

import eigengraph as eg
from drawing import G2, GRID, draw, edges, f1, sar, with_settings
from eigengraph.estimation.likelihood.estimator import Likelihood
from eigengraph.estimation.settings import Settings
from eigengraph.graphs.priors import known_support
from eigengraph.graphs.supports import pairs_of
from tolerances import assert_rare

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")


def test_the_penalty_on_a_rough_f_keeps_symmetries_from_passing_for_the_grid():
    series = [eg.Autoregression(eg.simulate.var(0.8 * GRID, 5000, seed=seed)) for seed in range(3)]
    charged = [f1(eg.reconstruct(one), GRID) for one in series]
    uncharged = [f1(with_settings(one, "efficient", roughness_weight=0.0), GRID) for one in series]
    assert np.median(charged) > 0.95
    assert np.mean(charged) >= np.mean(uncharged)


def test_a_free_f_does_not_win_on_four_nodes():
    for seed in range(12):
        weights = eg.simulate.graph("erdos-renyi", 4, density=0.8, weights="uniform", seed=seed)
        assert (
            eg.reconstruct(draw(weights.to_numpy(), sar(0.7), 2000, seed)).estimator != "efficient"
        )


def test_fifty_rows_cannot_bear_further_terms_of_the_link():
    def with_terms(**changes):
        samples = (draw(G2, sar(), 50, seed) for seed in range(12))
        return sum(len(given_fit(rows, G2, **changes).link.terms) > 0 for rows in samples)

    assert with_terms() == 0
    assert with_terms(link_terms_rows=0) > 0


def given_fit(rows, support, **changes):
    allowed = ~np.eye(len(support), dtype=bool)
    estimator = Likelihood(settings=Settings(**changes))
    return estimator.choice(eg.Covariance(rows), known_support(allowed, pairs_of(support))).best()


@pytest.mark.parametrize("seed", range(3))
def test_rounding_does_not_steer_the_search_on_a_nearly_singular_table(seed):
    rng = np.random.default_rng(seed)
    places = rng.random((24, 2))
    kernel = np.exp(-np.sum((places[:, None] - places) ** 2, axis=2)) + 1e-6 * np.eye(24)
    rows = rng.normal(size=(62, 24)) @ np.linalg.cholesky(kernel).T
    table = pd.DataFrame(rows + 10 * rng.normal(size=(62, 2)) @ rng.normal(size=(2, 24)))
    other = (table * 10 ** rng.uniform(-2, 2, 24))[rng.permutation(24)]
    first, second = (set(map(frozenset, with_settings(rows).support)) for rows in (table, other))
    assert first == second


@pytest.mark.parametrize("distance", [1e-2, 3e-3, 3e-4, 1e-4, 1e-5])
def test_standard_errors_are_withheld_before_rounding_reaches_them(distance):
    rows = draw(G2, sar(), 400)
    rows[:, 1] = rows[:, 0] + distance * rows[:, 1]
    table = pd.DataFrame(rows)
    other = (table * np.geomspace(0.01, 100, 15))[np.random.default_rng(0).permutation(15)]
    first, second = (
        eg.reconstruct(rows, support=edges(G2), link="markov") for rows in (table, other)
    )
    assert set(map(frozenset, first.support)) == set(map(frozenset, second.support))
    assert (first.problem is None) == (second.problem is None) == (distance > 1e-3)
    np.testing.assert_allclose(np.sort(first.bse), np.sort(second.bse), rtol=1e-3)


def test_a_true_model_near_its_pole_is_not_given_up_for_a_slight_misfit():
    graphs = [
        eg.simulate.graph("erdos-renyi", 60, density=0.07, weights="uniform", seed=seed).to_numpy()
        for seed in range(4)
    ]
    samples = [draw(weights, sar(0.98), 200, seed) for seed, weights in enumerate(graphs)]
    assert_rare([eg.reconstruct(rows).approximate for rows in samples], 0.05)
