from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests

import eigengraph as eg
from drawing import KITE, draw, sar
from eigengraph._utils.errors import InputError
from eigengraph.output.plots.figures import OffScreen
from made_results import made_results


@pytest.mark.parametrize("measure", ["strength", "expected_influence"])
def test_on_a_given_graph_each_difference_is_a_wald_test(measure):
    results = made_results(df_resid=40.0)
    tests, nodes = results.centrality_differences(measure, alpha=0.1), results.centrality()[measure]
    slopes = np.sign(results.weights) if measure == "strength" else 1
    assert len(tests) == 10
    for row in tests.itertuples():
        contrast = slopes * np.array(
            [(row.second in e) - (row.first in e) for e in results.support]
        )
        assert row.difference == pytest.approx(nodes[row.second] - nodes[row.first])
        assert row.p_value == pytest.approx(results.wald_test(contrast).pvalue)
        assert results.wald_test(contrast, row.ci_upper).pvalue == pytest.approx(0.1)
    assert_allclose(tests["p_adjusted"], multipletests(tests["p_value"], method="holm")[1])
    assert "Holm, 1979" in results.methods_paragraph(tests)


def test_a_graph_beyond_doubt_needs_no_wider_errors():
    selected = eg.reconstruct(eg.Covariance.from_matrix(np.cov(draw(KITE, sar(), 20000).T), 20000))
    certain = replace(selected, probabilities=selected.probabilities.round())
    given = replace(selected, selection="given")
    assert_allclose(certain.centrality_differences()["tau"], given.centrality_differences()["tau"])
    assert selected.centrality_differences().loc[1, "reject"]


def test_a_short_ring_keeps_the_level_although_edges_are_missed():
    following, draws = np.roll(np.eye(12), 1, axis=1), 60
    allowing, ignoring = 0, 0
    for seed in range(draws):
        rows = draw(following + following.T, lambda values: 1 / (1 - 0.22 * values), 200, seed)
        results = eg.reconstruct(rows, method="logarithm")
        allowing += results.centrality_differences()["reject"].any()
        ignoring += replace(results, selection="given").centrality_differences()["reject"].any()
    assert allowing <= stats.binom.ppf(0.999, draws, 0.06) < ignoring


def test_nodes_that_are_equal_by_construction_have_no_test():
    weights = np.zeros((6, 6))
    weights[[0, 1, 2, 3], [1, 0, 3, 2]] = 1, 1, 2, 2
    tests = made_results("abcdef", weights).centrality_differences()
    untested = tests[tests["p_adjusted"].isna()]
    assert list(untested["first"] + untested["second"]) == ["ab", "cd", "ef"]
    assert not untested["reject"].any()
    empty = made_results("abc", np.zeros((3, 3)), selection="selected")
    assert not empty.centrality_differences()["reject"].any()


def test_the_matrix_marks_the_rejected_pairs_in_the_order_of_the_measure():
    results = made_results()
    tests = results.centrality_differences("expected_influence", alpha=0.01)
    ax = results.plot(
        "centrality_differences", measure="expected_influence", alpha=0.01, file=OffScreen()
    )
    names = [text.get_text() for text in ax.get_yticklabels()]
    assert names == list(results.centrality()["expected_influence"].sort_values().index[::-1])
    dark = {(names[i], names[j]) for i, j in np.argwhere(ax.images[0].get_array() == 2)}
    rejected = set(tests.loc[tests["reject"], ["first", "second"]].itertuples(False, None))
    assert 0 < len(rejected) < 10
    assert dark == rejected | {pair[::-1] for pair in rejected}


def test_what_cannot_be_tested_is_refused():
    results = made_results()
    with pytest.raises(InputError, match="measure must be one of"):
        results.centrality_differences("closeness")
    with pytest.raises(InputError, match="measure applies to the kind 'centrality_differences'"):
        results.plot(measure="expected_influence")
    with pytest.raises(InputError, match="no valid tests"):
        made_results(problem="Not identified.").centrality_differences()
    with pytest.raises(InputError, match="without the covariances"):
        replace(results, covariance=results.variances).centrality_differences()
