"""`fdr` only says how many of the fitted pairs are reported, or warns that it cannot."""

from itertools import pairwise

import numpy as np
import pytest

import eigengraph as eg
from drawing import G2, draw, sar, traits
from eigengraph.account.steps import find
from eigengraph.estimation import problems
from eigengraph.estimation.averaging import steps
from eigengraph.estimation.likelihood import estimator
from eigengraph.estimation.likelihood.steps import ChoseEstimator
from eigengraph.estimation.polynomial import estimator as polynomial

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")

RATES = (0.001, 0.05, 0.3)
WEAK = draw(G2, sar(), 400)
SERIES = eg.Autoregression(eg.simulate.var(1.6 * G2, 1200, seed=0))


def assert_nested(fits):
    for lower, higher in pairwise(fits):
        assert set(lower.support) <= set(higher.support)
        assert lower.edge_probabilities.equals(higher.edge_probabilities)
        np.testing.assert_equal(lower.goodness_of_fit.statistic, higher.goodness_of_fit.statistic)
    for rate, results in zip(RATES, fits, strict=True):
        assert (1 - results.to_frame()["probability"]).sum() <= rate * len(results.pairs) + 1e-9


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"min_relevance": 0.7},
        {"nonnegative": True, "max_degree": 3},
        {"method": "efficient"},
    ],
)
def test_a_higher_rate_only_adds_edges_to_the_same_fit(monkeypatch, options):
    monkeypatch.setattr(ChoseEstimator, "is_kept", True)  # max_degree forces a misfit
    assert_nested([eg.reconstruct(WEAK, fdr=rate, **options) for rate in RATES])


def test_so_it_does_beside_a_hidden_factor_that_leaves_a_misfit():
    answers = traits(0, nobs=2000)[0]
    fits = [eg.reconstruct(answers, factors=1, fdr=rate) for rate in RATES]
    assert_nested(fits)


def test_so_it_does_with_a_polynomial_f(monkeypatch):
    monkeypatch.setattr(polynomial, "MOST_NODES", 2)
    fits = [eg.reconstruct(SERIES, fdr=rate) for rate in RATES]
    assert fits[0].estimator == "polynomial"
    assert_nested(fits)


def test_the_search_s_own_graph_keeps_the_probabilities_and_warns_of_pairs_left_out(monkeypatch):
    report, calls = estimator.Likelihood._report, []

    def failing_at_first(*arguments):
        calls.append(report(*arguments))
        if len(calls) == 1:
            object.__setattr__(calls[0], "problem", problems.NOT_CONVERGED)
        return calls[-1]

    monkeypatch.setattr(estimator.Likelihood, "_report", failing_at_first)
    rows = WEAK + np.random.default_rng(1).normal(size=(len(WEAK), 1))
    with pytest.warns(eg.EigengraphWarning, match="fdr=0.4 could not be honoured in full"):
        results = eg.reconstruct(rows, factors=1, fdr=0.4)
    assert "did not converge" in find(results.account, steps.KeptSearchedGraph).reason
    assert results.edge_probabilities.shape == (15, 15)


@pytest.mark.parametrize("method", ["likelihood", "efficient"])
def test_a_failed_averaging_is_told_and_names_the_option_that_needed_it(monkeypatch, method):
    def fail(*arguments):
        raise np.linalg.LinAlgError

    monkeypatch.setattr("eigengraph.estimation.averaging.selection.edge_probabilities", fail)
    with pytest.warns(eg.EigengraphWarning, match="fdr=0.1 could not be honoured"):
        results = eg.reconstruct(draw(G2, sar(), 5000), method=method, fdr=0.1)
    assert "could not be computed" in results.methods_paragraph()
    assert "false discovery rate" not in results.methods_paragraph()
