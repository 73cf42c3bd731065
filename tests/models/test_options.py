"""Options that hold on their own simulations, but must also hold together and on awkward rows."""

import warnings

import numpy as np
import pytest

import eigengraph as eg

KITE = eg.simulate.graph("kite")


def messages(function, *args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*args, **options)
    return " ".join(str(warning.message) for warning in caught)


def test_gaussian_noise_warns_of_heavy_tails_in_any_units():
    rng = np.random.default_rng(0)
    rows = eg.simulate.markov_field(KITE, 20000, seed=rng).to_numpy()
    # A common scale s multiplies the kurtosis by E s⁴ / (E s²)², which is 8.5 / 2.5² here.
    heavy = rows * rng.choice([1, 2], (len(rows), 1)) * [1e-9, 1, 1, 1, 1e9]
    assert "1.4 times the kurtosis" in messages(eg.Covariance, heavy, cov_type="gaussian")
    assert not messages(eg.Covariance, heavy)


@pytest.mark.parametrize("nobs", [12, 40, 400])
def test_gaussian_noise_leaves_normal_rows_in_peace(nobs):
    for seed in range(20):
        rows = eg.simulate.markov_field(KITE, nobs, seed=seed)
        assert "kurtosis" not in messages(eg.Covariance, rows, cov_type="gaussian")


def test_a_matrix_warns_only_where_no_sparse_model_bears_out_its_noise():
    exact = eg.Covariance.from_matrix(np.linalg.inv(np.eye(5) - 0.3 * (KITE != 0)), 2000)
    assert not messages(eg.reconstruct, exact)
    assert "taken for normal" in " ".join(eg.reconstruct(exact).notes)
    assert "Give the rows" in messages(eg.reconstruct, exact, method="logarithm")


@pytest.mark.parametrize("normalization", [None, "sum", "link"])
@pytest.mark.parametrize("preparation", [{"rank_normal": True}, {"scale": "marginal"}])
def test_self_loops_of_standardised_noise_are_not_tested(preparation, normalization):
    table = eg.prepare(np.random.default_rng(0).normal(size=(500, 6)), **preparation)
    loops = [(k, k) for k in range(6)]
    model = eg.LikelihoodModel(
        table, self_loops=True, scales="common", link="exp", normalization=normalization
    )
    with pytest.warns(eg.EigengraphWarning, match="withheld"):
        results = model.fit(loops)
    assert (results.params == 0).all()
    assert results.pvalues.isna().all()
    assert "0 edges and 6 self-loops" in results.methods_paragraph()


def test_a_link_on_the_logarithms_graph_reports_no_negative_weight():
    # The pair (1, 3) has a positive logarithm, but a negative weight in the Markov field.
    matrix = [[1, 0.5, 0.5, -0.2], [0.5, 1, 0.5, 0.1], [0.5, 0.5, 1, 0.3], [-0.2, 0.1, 0.3, 1]]
    options = {"method": "logarithm", "min_relevance": 0.1, "nonnegative": True}
    observations = eg.Covariance.from_matrix(matrix, 100_000)
    with pytest.warns(eg.EigengraphWarning, match="Give the rows"):
        plain = eg.reconstruct(observations, **options)
    with pytest.warns(eg.EigengraphWarning, match="Give the rows"):
        markov = eg.reconstruct(observations, link="markov", **options)
    assert (1, 3) in plain.support
    assert markov.support == [(0, 1), (0, 2), (1, 2), (2, 3)]
    assert markov.controls["estimate"].item() < 0
    assert "no negative weight" in " ".join(str(markov.summary()).split())


def test_a_link_on_the_logarithms_graph_has_no_further_terms_and_a_free_f_warns():
    # Strong edges along a ring, and weaker ones at all other pairs.
    noise = np.triu(np.random.default_rng(0).normal(0, 0.05, (10, 10)), 1)
    upper = noise + 0.5 * (np.eye(10, k=1) + np.eye(10, k=9))
    table = eg.simulate.gaussian(upper + upper.T, 5000, seed=0)
    results = eg.reconstruct(table, method="likelihood", max_degree=2)
    assert results.approximate
    assert not len(results.link.terms)
    assert "Even with a free f" in messages(eg.reconstruct, table, method="efficient", max_degree=2)
