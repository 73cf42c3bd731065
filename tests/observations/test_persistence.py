import numpy as np
import pytest

import eigengraph as eg
from eigengraph.estimation.polynomial import estimator

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:The graph is empty")

RING = 0.15 * (np.roll(np.eye(8), 1, axis=0) + np.roll(np.eye(8), -1, axis=0))
OWN = np.diag(np.linspace(0.1, 0.6, 8))


@pytest.fixture(params=[80, 2], ids=["commutator", "polynomial"])
def route(request, monkeypatch):
    monkeypatch.setattr(estimator, "MOST_NODES", request.param)


def series(matrix, nobs=4000):
    rows = np.random.default_rng(0).normal(size=(nobs, len(matrix)))
    for step in range(1, nobs):
        rows[step] += matrix @ rows[step - 1]
    return eg.Autoregression(rows)


@pytest.mark.parametrize("own", [OWN, np.diag([0.6, 0.6, *[0.1] * 10])])
def test_unequal_persistence_makes_no_edges(route, own):
    results = eg.reconstruct(series(own))
    assert (results.support, results.problem) == ([], None)
    assert any("within a time step" in note for note in results.notes)


def test_edges_are_found_beside_unequal_persistence(route):
    np.testing.assert_array_equal(eg.reconstruct(series(OWN + RING)).adjacency != 0, RING != 0)


def test_an_empty_graph_that_is_rejected_warns_and_names_covariance():
    data = series(OWN + 0.03)
    with pytest.warns(eg.EigengraphWarning) as caught:
        eg.reconstruct(data, support=[])
    assert any("Covariance" in str(warning.message) for warning in caught)
