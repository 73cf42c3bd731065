import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import eigengraph as eg
from drawing import KITE, draw, sar, traits
from eigengraph._utils.errors import InputError
from eigengraph.comparison.kept_estimator import keeping_estimator
from eigengraph.comparison.methods import resolve

ROWS = pd.DataFrame(draw(KITE, sar(), 800) * [1, -1, 1, 1, 1], columns=list("abcde"))
SHARES = np.linspace(0.05, 0.75, 10)


def test_the_coefficients_follow_their_definition(tmp_path):
    graphs = []

    def method(part):
        weights = part.corr().to_numpy() - np.eye(5)
        graphs.append(weights * (np.abs(weights) > 0.1))
        return graphs[-1]

    dropped = eg.case_dropping(
        eg.Covariance(ROWS[:60], cov_type="robust"), method=method, subsamples=200
    )
    measures = {
        "edges": lambda weights: weights[np.triu_indices(5, 1)],
        "strength": lambda weights: np.abs(weights).sum(axis=1),
        "expected_influence": lambda weights: weights.sum(axis=1),
    }
    for name, measure in measures.items():
        found = [np.corrcoef(measure(graphs[0]), measure(graph))[0, 1] for graph in graphs[1:]]
        assert_allclose(dropped.correlations[name], found)
        stable = (np.reshape(found, (20, 10)) > 0.7).mean(axis=0)
        assert dropped.coefficients[name] == max(SHARES[stable > 0.95], default=0)
        assert_allclose(dropped.to_frame().query("measure == @name")["stable"], stable)
    assert "tend to be too high" in dropped.summary()
    assert f"{dropped.coefficients['strength']:.2f} for strength" in dropped.methods_paragraph()
    line = dropped.plot(file=tmp_path / "a.svg").lines[1]
    assert_allclose(line.get_ydata(), dropped.to_frame()["mean"][:10])


def test_constant_values_and_failed_refits_are_unstable():
    def ring_or_error(part):
        if len(part) < 0.6 * len(ROWS):
            raise ValueError("too few")
        return nodes_in_a_ring

    nodes_in_a_ring = list(zip("abcde", "bcdea", strict=True))
    with pytest.warns(eg.EigengraphWarning, match="counted as unstable.*too few"):
        dropped = eg.case_dropping(ROWS, method=ring_or_error, subsamples=10)
    fitted = dropped.correlations.dropna()
    assert dropped.coefficients.tolist() == [fitted["dropped"].max(), 0, 0]
    assert len(fitted) + len(dropped.failures) == 10
    assert "The fit failed on" in dropped.methods_paragraph()
    with pytest.raises(InputError, match="subsamples"):
        eg.case_dropping(ROWS, subsamples=9)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "logarithm", "forbidden": [("a", "b")], "max_degree": 2},
        {"method": "likelihood", "link": "sar", "required": [("a", "e")]},
        {"method": "logarithm", "link": "markov"},
        {"method": "logarithm", "support": [("a", "b"), ("b", "e")]},
    ],
)
def test_a_refit_has_the_weights_of_reconstruct(options):
    observations, full = eg.Covariance(ROWS), eg.reconstruct(ROWS, **options)
    method = resolve((options["method"], {k: v for k, v in options.items() if k != "method"}))
    weights = keeping_estimator(method, full).select(observations, seed=0).weights
    assert_allclose(weights / np.abs(weights).sum(), full.adjacency, atol=1e-7)


def test_the_default_keeps_the_estimator_of_the_full_data():
    dense = eg.reconstruct(traits(0, nobs=5000)[0])
    assert dense.estimator == "logarithm"
    sparse = eg.Covariance(draw(0.2 * (np.eye(12, k=1) + np.eye(12, k=-1)), sar(), 3000))
    weights = keeping_estimator(resolve("auto"), dense).select(sparse, seed=0).weights
    expected = eg.reconstruct(sparse, method="logarithm").adjacency
    assert_allclose(weights / np.abs(weights).sum(), expected, atol=1e-7)


DESIGNS = {
    "whole groups": lambda: eg.Covariance(ROWS, groups=ROWS.index // 10),
    "blocks": lambda: eg.Covariance(ROWS, cov_type="hac", maxlags=1),
    "without replacement": lambda: eg.Covariance([ROWS, ROWS.assign(a=ROWS.a + ROWS.b / 9)]),
    "drawn without": lambda: eg.Covariance(ROWS, weights=1 + ROWS.index % 3),
    "sampling law": lambda: eg.Covariance.from_matrix(ROWS.cov(), 60),
}


@pytest.mark.filterwarnings("ignore:.*normal noise")
@pytest.mark.parametrize("words", DESIGNS)
def test_every_design_can_drop_every_share(words):
    observations = DESIGNS[words]()
    dropped = eg.case_dropping(observations, method="logarithm", subsamples=10)
    assert dropped.failures.empty
    # The share of 800 rows that are kept one by one has a standard deviation below 0.018.
    assert_allclose(dropped.correlations["nobs"] / observations.nobs, 1 - SHARES, atol=0.08)
    assert words in dropped.methods_paragraph()
