"""The paragraph, the notes and the warnings are views of one list of steps."""

import re
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pytest

import eigengraph as eg
from drawing import KITE, draw, sar
from eigengraph.account.steps import Finding, find, findings_of, values_of
from eigengraph.account.works import HOLM
from eigengraph.models.seeds import Seeded
from made_results import made_results
from made_tables import dense_table

pytestmark = pytest.mark.filterwarnings("ignore::eigengraph.EigengraphWarning")

ROWS = draw(KITE, sar(), 2000)


def flat(summary):
    return " ".join(str(summary).split())


@dataclass(frozen=True)
class Everything(Finding):
    columns: tuple[str, ...]

    def describe(self):
        return f"It was done ({HOLM})."

    def phrase(self):
        return "did it"

    def note(self):
        return "Mind that."

    def warning(self):
        return "Beware."

    def header(self):
        return (("Done:", "yes", "Seen:", "no"),)

    def cites(self):
        return (HOLM,)


@pytest.mark.parametrize("saved", [False, True])
def test_each_wording_of_a_step_reaches_its_place(saved, tmp_path):
    results = made_results(account=(Everything(("a", "b")),))
    if saved:
        results.save(tmp_path / "fit.json")
        results = eg.load(tmp_path / "fit.json")
    assert (results.alerts, results.notes) == (("Beware.",), ("Beware.", "Mind that."))
    assert results.preparation == ("did it",)
    assert re.search(r"It was done \(Holm, 1979\).*References:.*Holm", results.methods_paragraph())
    assert re.search(r"Done: yes Seen: no.*\[1\] Beware. \[2\] Mind", flat(results.summary()))
    assert values_of(findings_of(results.account), Everything) == {"columns": ("a", "b")}


@pytest.mark.parametrize("options", [{}, {"method": "backward"}, {"method": "l0", "split": 0.5}])
def test_the_warnings_are_the_alerts_each_raised_once(options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = eg.reconstruct(ROWS[:48] * [1, 1, 1000, 1, 1], seed=0, **options)
    assert results.alerts
    assert sorted(str(warning.message) for warning in caught) == sorted(results.alerts)
    assert all(alert in flat(results.summary()) for alert in results.alerts)


@pytest.mark.parametrize(
    "options", [{"split": 0.5}, {"normalization": "random"}, {"method": "backward", "split": 0.5}]
)
def test_the_seed_that_was_drawn_repeats_the_fit(options):
    results = eg.reconstruct(ROWS, **options)
    seed = int(re.search(r"the seed (\d+)\.", results.methods_paragraph())[1])
    again = eg.reconstruct(ROWS, seed=seed, **options)
    assert again.to_frame().equals(results.to_frame())
    assert again.methods_paragraph() == results.methods_paragraph()
    assert f"seed={seed}" in flat(results.summary())
    assert "seed=" not in flat(again.summary())


def test_no_seed_is_named_unless_one_was_used():
    assert find(eg.reconstruct(ROWS, seed=3).account, Seeded) is None
    supplied = eg.reconstruct(ROWS, split=0.5, seed=np.random.default_rng(3))
    assert "generator that we supplied" in supplied.methods_paragraph()
    assert supplied.to_frame().equals(eg.reconstruct(ROWS, split=0.5, seed=3).to_frame())


def test_a_model_without_a_seed_draws_anew_for_each_call():
    model = eg.CommutatorModel(ROWS)
    seeds = {find(model.backward().selected.account, Seeded).seed for _ in range(3)}
    assert len(seeds) > 1


@pytest.mark.parametrize("method", ["auto", "backward"])
def test_a_split_counts_both_its_parts(method):
    results = eg.reconstruct(ROWS, method=method, split=0.6, seed=0)
    paragraph = results.methods_paragraph()
    assert "from 2000 observations" in paragraph
    assert f"{2000 - results.nobs} selected the edges, and the other {results.nobs}" in paragraph
    assert "given" not in paragraph


def test_only_the_papers_rule_is_called_its_algorithm():
    model = eg.CommutatorModel(ROWS, seed=0)
    assert "Algorithm 2" in model.bagging(n_subsamples=9).methods_paragraph()
    vote = model.bagging(n_subsamples=9, rule="vote").methods_paragraph()
    assert "majority vote" in vote
    assert "on the 6 of 9 random halves" in vote
    assert "Algorithm 2" not in vote


def test_another_step_of_a_path_is_not_called_the_selected_one():
    path = eg.CommutatorModel(ROWS, seed=0).backward()
    assert "we report step" not in path.selected.methods_paragraph()
    assert f"chose step {path.selected_step} of" in path[-1].methods_paragraph()
    assert "we report step 9" in path[-1].methods_paragraph()


def test_edges_are_called_given_only_if_the_user_gave_them():
    assert "were given, not selected" in eg.reconstruct(ROWS, support=KITE).methods_paragraph()
    assert "Every allowed pair" in eg.CommutatorModel(ROWS).fit().methods_paragraph()
    chosen = eg.compare(ROWS, methods={"guess": lambda table: KITE}).fit("guess")
    assert "the method 'guess' selected" in chosen.methods_paragraph()
    assert "conditional on the selected edges" in chosen.methods_paragraph()
    assert "given" not in chosen.methods_paragraph()


def test_the_logarithms_summary_explains_its_terms():
    results = eg.reconstruct(dense_table(1200))
    summary, frame = flat(results.summary()), results.to_frame()
    assert f"{len(frame)} edges" in results.methods_paragraph()
    assert f"{len(results.controls)} further pairs" in results.methods_paragraph()
    assert "ontrast" not in summary
    assert "Goodness of fit" not in summary
    for words in ("Controls are the other pairs", "Prob. is", "can have the opposite sign"):
        assert words in summary


def test_the_summary_counts_the_partial_correlations_of_the_opposite_sign():
    # The ends of this chain have a positive logarithm, but a negative partial correlation.
    matrix = [[1, 0.7, 0.44], [0.7, 1, 0.7], [0.44, 0.7, 1]]
    data = eg.Covariance.from_matrix(matrix, 100_000)
    results = eg.reconstruct(data, method="logarithm", support=[(0, 1), (1, 2), (0, 2)])
    assert "opposite sign, as it does for 1 edge here" in flat(results.summary())


def test_the_powers_interval_ends_at_its_bound():
    link = eg.reconstruct(ROWS).link
    assert link.bound == 1
    assert replace(link, power=-0.9, power_se=0.1).conf_int() == (-1, pytest.approx(-0.704, 1e-3))
    assert replace(link, power=1.5, power_se=0.0).conf_int() == (1.5, 1.5)
    assert np.isnan(replace(link, power_se=np.nan).conf_int()).all()
