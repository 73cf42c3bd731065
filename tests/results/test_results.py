import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.iolib.summary import Summary

import eigengraph as eg
from drawing import KITE, draw

LABELS = ["<b>", "a_1 & 5%", "=x", "d", "e"]
RESULTS = eg.reconstruct(pd.DataFrame(draw(KITE, np.exp, 2000), columns=LABELS))


def test_the_table_follows_from_estimates_and_errors():
    frame = RESULTS.to_frame(alpha=0.1)
    names = "source target estimate asymptotic_variance std_err tau p_value ci_lower ci_upper"
    assert list(frame) == names.split()
    estimate, error = frame["estimate"], frame["std_err"]
    assert_allclose(error**2, np.diag(RESULTS.cov_params()))
    assert_allclose(frame["asymptotic_variance"], 2000 * error**2)
    assert_allclose(frame["p_value"], 2 * stats.norm.sf(abs(estimate / error)))
    assert frame["p_value"].min() > 0
    assert_allclose(frame[["ci_lower", "ci_upper"]].T, stats.norm.interval(0.9, estimate, error))
    assert RESULTS.adjacency.to_numpy().sum() == pytest.approx(1)


def test_wald_tests():
    single = RESULTS.wald_test([("e", "d")])
    assert single.statistic == pytest.approx(RESULTS.tvalues["d", "e"] ** 2)
    differences = np.diff(np.eye(5), axis=0)
    gap = differences @ RESULTS.weights
    expected = gap @ np.linalg.solve(differences @ RESULTS.covariance @ differences.T, gap)
    for test in (RESULTS.wald_test(differences), RESULTS.wald_test((np.eye(5), np.full(5, 0.1)))):
        assert (test.statistic, test.df) == (pytest.approx(expected), 4)
        assert test.pvalue == pytest.approx(stats.chi2.sf(expected, 4))


def test_what_the_normalisation_fixes_cannot_be_tested():
    assert "normalisation" in RESULTS.wald_test(np.ones(5)).reason
    assert np.isnan(RESULTS.wald_test(np.eye(5)).pvalue)
    with pytest.raises(eg.EigengraphError, match="Not in the support"):
        RESULTS.wald_test([("<b>", "e")])
    with pytest.raises(eg.EigengraphError, match="5 columns"):
        RESULTS.wald_test([1, 2])


def test_pairs_are_adjusted_together():
    table = RESULTS.test_pairs(adjust="bonferroni")
    assert len(table) == 10
    assert_allclose(table["p_adjusted"], np.minimum(10 * table["p_value"], 1))
    assert table["reject"].equals(table["present"])
    expected = stats.false_discovery_control(table["p_value"])
    assert_allclose(RESULTS.test_pairs()["p_adjusted"], expected)


def test_the_summary_has_its_header_and_keeps_labels_as_text():
    summary = RESULTS.summary()
    assert isinstance(summary, Summary)
    text = " ".join(str(summary).split())
    for words in ("(N): 5", "(n): 2000", "edges: 5", "Contrast:", "sum(W) = 1", "type: robust"):
        assert words in text
    assert "conditional on it" in text
    assert "<b> - a_1 & 5%" in text
    assert "&lt;b&gt; - a_1 &amp; 5%" in summary._repr_html_()
    assert r"a\_1 \& 5\%" in summary.as_latex()
    assert "\n'=x - d," in summary.as_csv()
