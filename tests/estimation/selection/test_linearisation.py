from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import eigengraph as eg
from drawing import draw, edges, sar
from eigengraph.estimation.likelihood.gaussian import Blocks, GaussianFit
from eigengraph.estimation.likelihood.scales import Scales
from eigengraph.estimation.links import Link

WEIGHTS = eg.simulate.graph("small-world", 30, weights="signed", seed=0).to_numpy()
PAIRS = np.array([(0, 0), *edges(WEIGHTS)])


def point(cov_type, common, power=-0.6):
    data = eg.Covariance(draw(WEIGHTS, sar(0.8), 400, df=7), cov_type=cov_type)
    weights, scales = 1.2 * WEIGHTS[tuple(PAIRS.T)], np.linspace(1, 1 + (not common), 30)
    return GaussianFit(
        data, PAIRS, weights, Blocks(Scales(scales, common), Link(power).with_terms(1))
    )


@pytest.mark.parametrize("cov_type", ["robust", "hac"])
@pytest.mark.parametrize("common", [False, True])
def test_low_rank_forms_equal_the_written_out_design(cov_type, common):
    at = point(cov_type, common)
    dense = at.linearise(PAIRS)
    sparse = replace(dense, dense=False)
    information = dense.information()
    exact = replace(sparse, conditioning=0.0).information()
    assert_allclose(exact, information, atol=1e-7 * information.max())
    mix = np.linalg.inv(information)
    first = dense.score_covariance(at.observations.noise, mix)
    bread = np.linalg.inv(sparse.information(precise=True))
    second = sparse.score_covariance(at.observations.noise, bread)
    assert_allclose(np.diag(second), np.diag(first), rtol=2e-3)  # 0.1% of a standard error


@pytest.mark.parametrize("power", [-0.6, 0.0, 0.3])
def test_the_score_is_the_gradient(power):
    at = point("robust", False, power)
    score = at.linearise(PAIRS).score()
    step = 1e-6 * np.random.default_rng(0).normal(size=len(score))
    slope = (at.stepped(step).discrepancy - at.stepped(-step).discrepancy) / 2
    assert slope == pytest.approx(-2 * score @ step, rel=1e-4)


def test_single_precision_leaves_the_standard_errors_of_a_large_graph(monkeypatch):
    weights = eg.simulate.graph("regular", 60, seed=0).to_numpy()
    rows = draw(weights, sar(0.8), 1000, df=9)
    double = eg.reconstruct(rows)
    monkeypatch.setattr("eigengraph.estimation.selection.linearisation.SINGLE_PRECISION_NODES", 50)
    single = eg.reconstruct(rows)
    assert single.support == double.support == edges(weights)
    assert_allclose(single.bse, double.bse, rtol=1e-3)
    assert not single.bse.equals(double.bse)
