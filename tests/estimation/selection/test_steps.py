"""The account of a search says what really happened."""

import numpy as np
import pytest
from scipy.stats import chi2

import eigengraph as eg
from drawing import G2, KITE, draw, sar, with_settings
from eigengraph.account.steps import find
from eigengraph.estimation.likelihood import estimator
from eigengraph.estimation.likelihood.steps import FellBackToMarkovField
from eigengraph.estimation.selection.steps import Searched, SearchEndedEarly
from made_tables import dense_table

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")


def fail(*arguments, **options):
    raise np.linalg.LinAlgError


@pytest.mark.parametrize(
    ("nobs", "penalty", "named", "unnamed"),
    [
        (5000, np.log(5000) + 2 * np.log(5), "extended BIC", "Bonferroni"),
        (50, chi2.isf(0.05 / 10, 1) / (1 - 2.5 / 50), "Bonferroni", "extended BIC"),
    ],
)
def test_the_penalty_has_its_right_name(nobs, penalty, named, unnamed):
    results = eg.reconstruct(draw(KITE, np.exp, nobs))
    assert find(results.account, Searched).penalty == pytest.approx(penalty)
    assert named in results.methods_paragraph()
    assert unnamed not in results.methods_paragraph()


def test_a_search_says_how_it_ended(monkeypatch):
    rows = draw(G2, sar(), 3000)
    assert find(eg.reconstruct(rows).account, SearchEndedEarly) is None
    short = with_settings(rows, search_budget=0)
    assert "limit on iterations" in short.methods_paragraph()
    monkeypatch.setattr("eigengraph.estimation.selection.search._Search.improve", fail)
    assert "numerical failure" in " ".join(eg.reconstruct(rows).notes)


def test_a_hopeless_search_says_that_it_was_given_up_and_leaves_a_test_of_fit():
    results = eg.reconstruct(dense_table(2000, size=45))
    assert results.estimator == "logarithm"
    assert find(results.account, SearchEndedEarly).end == "hopeless"
    assert results.goodness_of_fit.pvalue < 1e-6


def test_the_markov_field_after_a_numerical_failure_is_told(monkeypatch):
    report = estimator.report

    def failing_unless_fixed(fit, *arguments, **options):
        return fail() if fit.link.free else report(fit, *arguments, **options)

    monkeypatch.setattr(estimator, "report", failing_unless_fixed)
    results = eg.reconstruct(draw(KITE, np.exp, 500), support=KITE)
    assert (results.link.power, results.link.power_se) == (-1, 0)
    assert find(results.account, FellBackToMarkovField).note() in results.notes
