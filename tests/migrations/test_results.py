"""Results that earlier releases saved open whole, and describe the methods that made them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eigengraph as eg
from eigengraph.account.steps import paragraph_of
from eigengraph.migrations.results import upgraded
from eigengraph.output.encoding import decode

SAVED = Path(__file__).parents[1] / "output" / "saved"
FILES = sorted(SAVED.glob("version-*.json"))
NEW_ROWS = pd.DataFrame(np.eye(9, 8) + np.arange(9)[:, None] / 18 + 1, columns=list("abcdefgh"))


def fields_in(file):
    return {key: decode(part) for key, part in json.loads(file.read_text())["results"].items()}


def paragraph(name):
    return eg.load(SAVED / f"version-3-{name}.json").methods_paragraph()


# The files in saved/ stand for those that users hold. Never write them again: add new ones.
@pytest.mark.parametrize(
    ("name", "edges", "last_weight", "corner"),
    [
        ("likelihood", 5, 0.10012783802387785, -7.507365468013385e-06),
        ("bagging", 6, 0.10678480170315946, -1.0791859230367316e-05),
        ("chain", 5, 0.1037885639539586, -2.7255984802037057e-06),
        ("packed", 55, 0.039588331134481035, -0.0006695570298104042),
    ],
)
def test_files_of_version_1_open(name, edges, last_weight, corner):
    results = eg.load(SAVED / f"version-1-{name}.json")
    assert (len(results.params), results.params.iloc[-1]) == (edges, last_weight)
    assert results.cov_params().iloc[-1, 0] == corner
    assert f"{last_weight:.4f}" in str(results.summary())


def test_files_of_version_1_keep_their_labels_tables_and_tests():
    results = eg.load(SAVED / "version-1-likelihood.json")
    assert results.labels == ("é$", 2, 2.5, ("t", 1), pd.Timestamp("2020-01-02"))
    assert results.link.power == -0.09555296156668007
    assert results.goodness_of_fit.statistic == 3.6143578613730636
    assert results.test_pairs()["tau"][1] == -1.2522740955300322
    assert eg.load(SAVED / "version-1-bagging.json").edge_frequencies["frequency"][0] == 1
    chain = eg.load(SAVED / "version-1-chain.json")
    assert chain.transition_matrix.iloc[1, 2] == 0.45687202886255207


def test_files_of_version_2_keep_their_controls_probabilities_and_loadings():
    summary = eg.load(SAVED / "version-2-approximate.json")
    assert (summary.approximate, len(summary.params), len(summary.controls)) == (True, 18, 10)
    assert summary.params.iloc[-1] == 0.02300599263022851
    assert summary.edge_probabilities.iloc[0, 1] == 1
    assert summary.to_frame()["partial_correlation"].iloc[-1] == pytest.approx(0.2212505951576)
    factor = eg.load(SAVED / "version-2-factor.json")
    assert (factor.loadings.iloc[0, 0], factor.df_resid) == (1.0361277800027833, 375)
    assert factor.bse.iloc[-1] == pytest.approx(0.0022421176406631)


def test_files_of_version_3_keep_their_method_and_preparation():
    results = eg.load(SAVED / "version-3-logarithm.json")
    assert (results.estimator, results.approximate, len(results.params)) == ("logarithm", True, 12)
    assert results.params.iloc[-1] == 0.033669126401567974
    assert "0.5 of the" in results.methods_paragraph()
    assert results.score(np.exp(np.eye(9, 8) + 0.5)) == pytest.approx(-5.10002466)


@pytest.mark.parametrize("file", sorted(SAVED.glob("version-[12]-*.json")), ids=lambda f: f.stem)
def test_older_files_have_a_paragraph_that_names_their_own_release(file):
    results = eg.load(file)
    assert f"{results.nobs} observations with eigengraph 0.2 or" in results.methods_paragraph()


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_a_file_keeps_its_words_and_can_be_saved_again(file, tmp_path):
    results, fields = eg.load(file), fields_in(file)
    assert results.preparation == fields.get("preparation", results.preparation)
    assert set(fields.get("notes", ())) <= set(results.notes)
    results.save(tmp_path / "again.json")
    again = eg.load(tmp_path / "again.json")
    assert str(again.summary()) == str(results.summary())
    assert again.methods_paragraph() == results.methods_paragraph()


@pytest.mark.parametrize(
    ("name", "last_weight", "score"),
    [
        ("sparse", 0.10158258631086399, -6.828866682323184),
        ("prepared", 0.09438875540292307, -6.3581053189643155),
        ("vote", 0.10481305789247727, -6.917198881380913),
        ("composition", 0.0222425862456827, -6.042636404389768),
        ("group", 0.46266895737192254, -7.097761040958663),
    ],
)
@pytest.mark.filterwarnings("ignore:The new rows were taken as prepared")  # as 0.3 took them
def test_files_of_version_3_score_new_rows_as_that_release_did(name, last_weight, score):
    results = eg.load(SAVED / f"version-3-{name}.json")
    assert results.params.iloc[-1] == last_weight
    rows = NEW_ROWS**3 / 2 if name == "prepared" else NEW_ROWS  # as spread out as the raw ones
    assert results.score(rows) == pytest.approx(score)


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("sparse", "with eigengraph 0.3.0 (method 'auto')", "0.4"),
        ("sparse", "we excluded 1 pair", "required"),
        ("sparse", "the larger of the extended BIC's penalty", "used the extended BIC"),
        ("sparse", "false discovery rate of 0.1", "F1"),
        ("prepared", "from 239 observations", "conditional on"),
        ("prepared", "2 further pairs", "seed"),
        ("vote", "majority vote", "Algorithm 2"),
        ("composition", "with 1 in place of each eigenvalue 0", "likelihood"),
        ("group", "of a comparison of several groups", "given, not selected"),
    ],
)
def test_the_paragraph_of_version_3_says_only_what_is_true(name, said, unsaid):
    assert said in paragraph(name)
    assert unsaid not in paragraph(name)


@pytest.mark.parametrize(
    ("name", "last_weight", "said"),
    [
        ("logarithm", 0.09095381615811458, "normal quantiles of its ranks"),
        ("clusters", 0.09734734216944795, "totals of 50 independent groups"),
        ("group", 0.4842581068213769, "left out each of 200 rows"),
    ],
)
def test_files_of_version_4_keep_their_weights_and_their_account(name, last_weight, said):
    results = eg.load(SAVED / f"version-4-{name}.json")
    assert results.params.iloc[-1] == last_weight
    assert said in results.methods_paragraph()


def test_a_search_that_was_cut_short_is_not_reported_as_finished():
    note = "The search stopped at its limit on iterations; a better support may exist."
    fields = fields_in(SAVED / "version-3-sparse.json") | {"notes": (note,)}
    assert "before it had finished" in paragraph_of(upgraded(fields)["account"])
    assert "before it had finished" not in paragraph("sparse")


@pytest.mark.parametrize("name", ["logarithm", "group"])
def test_an_old_logarithm_has_a_test_of_fit_that_says_why_it_is_invalid(name):
    test = eg.load(SAVED / f"version-3-{name}.json").goodness_of_fit
    assert np.isnan(test.pvalue)
    assert test.reason


def test_an_old_power_on_its_bound_has_an_interval_within_it():
    link = eg.load(SAVED / "version-3-bound.json").link
    assert link.conf_int() == (-1, pytest.approx(-0.8056786067921944))
