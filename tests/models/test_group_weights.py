"""A comparison's estimates: each group's own weights, their errors, and their sums."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.linalg import logm
from scipy.signal import lfilter
from statsmodels.stats.multitest import multipletests

import eigengraph as eg
from drawing import KITE, draw, edges, sar
from tolerances import assert_mean_within

SIGNS = np.array([1, 1, 1, 1, -1])
FIRST = draw(KITE, sar(), 400) * SIGNS
SECOND = draw(0.6 * KITE, sar(), 300, 1) * SIGNS
THIRD = draw(KITE, sar(), 200, 2) * SIGNS


def logarithm(rows, pairs):
    return logm(np.corrcoef(rows.T) + 1e-4 * np.eye(rows.shape[1])).real[tuple(pairs.T)]


def near(share, expected, count):
    """Whether a share of independent draws is within four standard errors of its expectation."""
    return abs(share - expected) <= 4 * np.sqrt(expected * (1 - expected) / count)


@pytest.mark.parametrize("link", ["auto", "markov"])
def test_a_groups_weights_do_not_move_with_the_other_group(link):
    one, other = (
        eg.difference(FIRST, rows, support=KITE, link=link, seed=seed).first
        for seed, rows in enumerate((SECOND, draw(-KITE, sar(), 300, 1) ** 3))
    )
    assert_array_equal(one.weights, other.weights)
    assert_array_equal(one.bse, other.bse)


def test_the_weights_are_the_logarithms_less_a_small_bias():
    found = eg.difference(FIRST, SECOND, support=KITE)
    for group, rows in zip(found.groups, (FIRST, SECOND), strict=True):
        own = logarithm(rows, group.pairs)
        assert np.abs(group.weights - own).max() < 5 / len(rows)
        assert np.abs(group.weights).sum() < np.abs(own).sum()


@pytest.mark.parametrize("size", [1, 5])
def test_the_errors_are_those_of_a_literal_jackknife(size):
    rows, units = FIRST[:200] ** 3, np.arange(200) // size
    group = eg.Covariance(rows, groups=units) if size > 1 else rows
    found = eg.difference(group, SECOND, support=KITE)
    left_out = np.array([logarithm(rows[units != k], found.first.pairs) for k in np.unique(units)])
    # The comparison keeps the means as they are, which changes an error by about 1/units.
    expected = np.sqrt(len(left_out) - 1) * left_out.std(axis=0)
    assert_allclose(found.first.bse, expected, rtol=0.05)
    total = np.sqrt(len(left_out) - 1) * np.std(left_out @ np.sign(found.first.weights))
    assert found.strength_test.bse[1] == pytest.approx(total, rel=0.05)


def test_intervals_cover_a_large_change_of_one_pair_among_many():
    rng, scores = np.random.default_rng(0), []
    for _ in range(40):
        first, second = rng.normal(size=(250, 10)), rng.normal(size=(80, 10))
        second[:, 1] = 0.9 * second[:, 0] + np.sqrt(0.19) * second[:, 1]
        found = eg.difference(first, second)
        row, own = found.to_frame().set_index(["source", "target"]).loc[0, 1], found.first
        error = (row["difference"] - np.arctanh(0.9)) / row["std_err"]
        scores.append([error, own.params[0, 1] / own.bse[0, 1]])
    assert np.abs(np.mean(scores, axis=0)).max() < 4 / np.sqrt(40)
    assert near(np.mean(np.abs(scores) < 1.96), 0.95, 80)


def test_gross_cells_are_no_difference(recwarn):
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(40):
        rows = draw(KITE, sar(), 400, rng)
        rows[rng.random(rows.shape) < 0.005] *= 30
        pvalues.append(eg.difference(rows[:200], rows[200:]).global_test.pvalue)
    assert near(np.mean(np.array(pvalues) <= 0.1), 0.1, 40)


def test_the_strengths_are_signed_sums_and_their_test_is_the_t_test():
    found = eg.difference(FIRST, SECOND, support=KITE)
    test, signs = found.strength_test, np.sign(found.first.weights)
    assert test.support == edges(KITE)
    assert_allclose(test.strengths, [group.weights @ signs for group in found.groups])
    variances = [signs @ group.cov_params().to_numpy() @ signs for group in found.groups]
    assert test.std_err == pytest.approx(np.sqrt(sum(variances)), rel=1e-5)
    law = stats.t(found.df_resid, test.difference, test.std_err)
    assert_allclose(test.conf_int(0.1), law.interval(0.9))
    assert test.pvalue == pytest.approx(2 * law.sf(0))
    assert test.conf_int()[1] < 0
    assert "95% interval" in str(test)


def test_the_centralities_are_sums_at_each_node():
    support = edges(KITE)[1:]  # the first node keeps no edge
    found = eg.difference(FIRST, SECOND, support=support)
    table, weights = found.centrality(), found.second.adjacency.to_numpy()
    signs = np.sign(found.first.adjacency.to_numpy())
    assert_allclose(table["strength_second"], (weights * signs).sum(axis=1))
    assert_allclose(table["expected_influence_second"], weights.sum(axis=1))
    assert table["strength_difference"].sum() == pytest.approx(2 * found.strength_test.difference)
    holm = multipletests(table["strength_p_value"][1:], method="holm")[1]
    assert_allclose(table["strength_p_adjusted"][1:], holm)
    assert np.isnan(table.loc[0, "strength_std_err"])
    assert not table.loc[0, "strength_reject"]


def test_three_groups_have_a_test_and_contrasts_of_each_sum():
    found = eg.difference(FIRST, SECOND, THIRD, support=KITE)
    test = found.strength_test
    mean = np.average(test.strengths, weights=test.bse**-2)
    assert test.statistic == pytest.approx(np.sum(((test.strengths - mean) / test.bse) ** 2))
    assert test.df == 2
    assert_allclose(test.contrasts()["difference"][2], test.strengths[3] - test.strengths[2])
    table, contrasts = found.centrality(), found.centrality(contrasts=True)
    last = contrasts.query("first_group == 2")
    assert_allclose(last["strength_difference"], table.eval("strength_group_3 - strength_group_2"))


def test_paired_strengths_have_errors_that_allow_for_the_pairs():
    later = 0.95 * FIRST + 0.3 * draw(KITE, sar(), 400, 1) * SIGNS
    paired, apart = (eg.difference(FIRST, later, paired=p, support=KITE) for p in (True, False))
    assert paired.strength_test.difference == apart.strength_test.difference
    assert paired.strength_test.std_err < 0.6 * apart.strength_test.std_err


def heavy_tailed(rows, rng):
    return rows / np.sqrt(rng.chisquare(5, (len(rows), 1)))


def persistent(rows, rng):
    return eg.Covariance(lfilter([1], [1, -0.7], rows, axis=0), cov_type="hac")


@pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")
@pytest.mark.parametrize("noisier", [heavy_tailed, persistent])
def test_the_choice_of_edges_does_not_make_the_noisier_group_the_stronger(noisier):
    rng, scores = np.random.default_rng(0), []
    for _ in range(20):
        # One factor gives every pair the same weak weight, so that noise decides which are edges.
        first, second = rng.normal(size=(2, 260, 16)) + 0.7 * rng.normal(size=(2, 260, 1))
        test = eg.difference(first, noisier(second, rng)).strength_test
        scores.append(test.difference / test.std_err)
    assert_mean_within(scores, -0.3, 0.3)


def test_groups_without_edges_have_no_strength_test():
    rows = np.linalg.qr(np.c_[np.ones(200), np.random.default_rng(0).normal(size=(200, 4))])[0]
    found = eg.difference(rows[:, 1:], rows[:, :0:-1])
    assert found.strength_test.reason == "the pooled groups have no edge"
    assert not found.centrality()["strength_reject"].any()
    assert "no valid test" in str(found.summary())
    for kind in ("estimates", "graph", "groups"):
        assert found.plot(kind).figure.axes


def test_a_column_that_is_ordinal_in_one_group_only_is_numeric_in_both():
    first, second = (pd.DataFrame(rows > 0) for rows in (FIRST, SECOND))
    with pytest.warns(eg.EigengraphWarning, match="ordinal in only some groups"):
        found = eg.difference(first.astype("category"), second)
    pd.testing.assert_frame_equal(found.to_frame(), eg.difference(first, second).to_frame())
    assert "taken as numeric in all" in found.methods_paragraph()


def test_a_count_with_few_values_in_the_small_group_is_numeric_in_both():
    tables = [(rows > 0) * 1.0 for rows in (FIRST, SECOND)]
    for rows, source, scale in zip(tables, (FIRST, SECOND), (10, 1), strict=True):
        rows[:, 0] = np.round(scale * source[:, 0])
    with pytest.warns(eg.EigengraphWarning, match="columns 0 are ordinal in only some"):
        found = eg.difference(*(eg.Covariance(rows, ordinal=True) for rows in tables))
    alike = eg.difference(*(eg.Covariance(rows, ordinal=[1, 2, 3, 4]) for rows in tables))
    pd.testing.assert_frame_equal(found.to_frame(), alike.to_frame())


def test_unequal_depths_are_named():
    rng = np.random.default_rng(0)

    def counts(depth):
        reads = rng.multinomial(depth, rng.dirichlet(np.full(20, 3.0), 100))
        return eg.prepare(reads, log1p=True, composition=True)

    with pytest.warns(eg.EigengraphWarning, match="median row totals are 500 and 700"):
        eg.difference(counts(500), counts(700))
    assert not any("depth" in note for note in eg.difference(counts(500), counts(550)).notes)


def test_a_short_group_beside_a_long_one_gets_a_warning(recwarn):
    eg.difference(FIRST, SECOND[:9])
    assert any("only 9 rows for 5 columns" in str(caught.message) for caught in recwarn)


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ({"paired": True}, "paired by the order of the rows"),
        ({"support": KITE}, "We named the 5 pairs"),
        ({"forbidden": [(0, 4)]}, "ruled out 1 pair"),
        ({"link": "markov"}, "a = -1"),
        ({"link": "power"}, "the estimated power"),
        ({"adjust": "fdr_by"}, "Benjamini and Yekutieli, 2001"),
        ({"seed": 7}, "the seed 7"),
    ],
)
def test_each_option_is_in_the_paragraph(option, words):
    assert words in eg.difference(FIRST[:300], SECOND, **option).methods_paragraph()


def test_the_paragraphs_say_how_the_edges_and_the_noise_were_found():
    found = eg.difference(eg.Covariance(FIRST, groups=np.arange(400) // 4), SECOND)
    assert "In group 1:" in found.methods_paragraph()
    assert "each of 100 and 300 independent sets of rows" in found.methods_paragraph()
    own = found.first.methods_paragraph()
    assert "selected in the pooled groups" in own
    assert "given, not selected" not in own
    assert "every pair" in found.first.goodness_of_fit.reason


def test_the_groups_are_drawn_on_one_layout_and_one_scale():
    weak = draw(0.1 * KITE, sar(), 400, 1) * SIGNS
    found = eg.difference(FIRST, weak, support=KITE)
    figure = found.plot("groups", titles=["men", "women"])
    assert [ax.get_title() for ax in figure.axes] == ["men (n = 400)", "women (n = 400)"]
    assert_array_equal(*(ax.collections[-1].get_offsets() for ax in figure.axes))
    assert "differs (adjusted p ≤ 0.05)" in [text.get_text() for text in figure.legends[0].texts]
    with pytest.raises(eg.EigengraphError, match="each of the 2 groups"):
        found.plot("groups", titles=["men"])
